import argparse
import compileall
import difflib
import hashlib
import io
import os
import re
import shutil
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from validation.comparison.cases import ROOT, command_lines, write_inputs

_TIMED = "optimize-prv @KL.inp --leak-coefficient 2e-9 --limits-at all"
_PRINTED = "printed.txt"
_LINES_SHOWN = 8
_WIDTH_SHOWN = 200
_VERSION = re.compile(rb'(?<="version": ")[^"]*|(?<=Made by pressure-tool )\S+')
_HASH = re.compile(rb'"[0-9a-f]{64}"')


@dataclass(frozen=True)
class Version:
    source: Path  # the folder that holds pressure_tool/
    results: Path  # beside the inputs, so that both versions are given the same relative paths

    def run(self, line: str) -> Path:
        """The folder of all that the command wrote and printed. One that is there from an earlier run is kept."""
        folder = self.results / hashlib.sha256(line.encode()).hexdigest()[:12]
        if not (folder / _PRINTED).exists():
            self._run_in(folder, line)
        return folder

    def seconds(self, line: str) -> float:
        started = time.perf_counter()
        self._run_in(self.results / "timed", line)
        return time.perf_counter() - started

    def _run_in(self, folder: Path, line: str) -> None:
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        words = line.replace("@", "../../inputs/").split()
        done = subprocess.run(
            [sys.executable, "-m", "pressure_tool", *words, "--out", "out"],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(self.source)},
            capture_output=True,
            check=False,
        )
        (folder / _PRINTED).write_bytes(
            b"exit %d\n%b\nstandard error:\n%b" % (done.returncode, done.stdout, done.stderr)
        )


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m validation.comparison")
    parser.add_argument("ref", help="a commit, tag or branch")
    parser.add_argument("--only", default="", metavar="REGEX", help="run the command lines that match")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the ref's results here, and reuse them")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--timings", type=int, default=0, metavar="N", help="then time KL N times, by turns")
    arguments = parser.parse_args()
    lines = [line for line in command_lines() if re.search(arguments.only, line)]

    with tempfile.TemporaryDirectory() as scratch:
        folder = (arguments.keep or Path(scratch)).absolute()
        if not (folder / "inputs").exists():
            write_inputs(folder / "inputs")
        theirs = _checked_out(arguments.ref, folder)
        with tempfile.TemporaryDirectory(prefix="working-tree-", dir=folder) as results:
            ours = Version(ROOT, Path(results))
            different = _compare(theirs, ours, lines, arguments.jobs)
            print(f"{len(lines) - different} of {len(lines)} command lines give the same bytes as {arguments.ref}.")
            if arguments.timings:
                _time(theirs, ours, arguments.timings)
    return 1 if different or not lines else 0


def _checked_out(ref: str, folder: Path) -> Version:
    def git(*words: str) -> bytes:
        return subprocess.run(["git", *words], cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout

    commit = git("rev-parse", "--short", f"{ref}^{{commit}}").decode().strip()
    source = folder / f"source-{commit}"
    if not source.exists():
        with tarfile.open(fileobj=io.BytesIO(git("archive", commit))) as archive:
            archive.extractall(source, filter="data")
    return Version(source, folder / f"results-{commit}")


def _compare(theirs: Version, ours: Version, lines: list[str], jobs: int) -> int:
    """Prints what differs, and returns in how many command lines."""
    different = 0
    with ThreadPoolExecutor(jobs) as pool:
        reports = pool.map(lambda line: _differences(theirs.run(line), ours.run(line)), lines)
        for line, report in zip(lines, reports, strict=True):
            if report:
                different += 1
                print(f"DIFFERS: {line}", *report, sep="\n", flush=True)
    return different


def _differences(theirs: Path, ours: Path) -> list[str]:
    before, after = _contents(theirs), _contents(ours)
    report = []
    for name in sorted(before.keys() | after.keys(), key=lambda name: (name != _PRINTED, name)):
        if name not in before or name not in after:
            report.append(f"  {name} is {'missing' if name in before else 'new'}")
        elif before[name] != after[name]:
            texts = (side[name].decode(errors="replace").splitlines() for side in (before, after))
            changes = [line for line in difflib.unified_diff(*texts, n=0) if not line.startswith(("---", "+++"))]
            report += [f"  {name}:", *(f"    {line[:_WIDTH_SHOWN]}" for line in changes[:_LINES_SHOWN])]
    return report


def _contents(folder: Path) -> dict[str, bytes]:
    """Without the version, and without the hashes that follow from it."""
    files = (path for path in folder.rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): _HASH.sub(b'""', _VERSION.sub(b"", path.read_bytes())) for path in files}


def _time(theirs: Version, ours: Version, repeats: int) -> None:
    for version in (theirs, ours):
        compileall.compile_dir(version.source / "pressure_tool", quiet=1)  # as an installation does
        version.seconds(_TIMED)  # fills the disk's cache
    pairs = [(theirs.seconds(_TIMED), ours.seconds(_TIMED)) for _ in range(repeats)]
    before, after = (statistics.median(side) for side in zip(*pairs, strict=True))
    print(f"KL, median of {repeats}: {after:.3f} s against {before:.3f} s, a ratio of {after / before:.3f}.")


if __name__ == "__main__":
    sys.exit(main())
