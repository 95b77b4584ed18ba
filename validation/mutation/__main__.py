import argparse
import os
import sys
from collections import Counter
from pathlib import Path

from validation.mutation.mutants import Mutant, mutants_of
from validation.mutation.targets import TARGETS
from validation.mutation.trials import ROOT, Verdict, load_libraries, verdicts


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m validation.mutation")
    parser.add_argument("names", nargs="*", metavar="NAME", help="try the modules whose path holds one of these")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    arguments = parser.parse_args()
    chosen = [module for module in TARGETS if any(name in module for name in arguments.names or [""])]
    if not chosen:
        parser.error("no module in validation/mutation/targets.py matches")

    load_libraries()
    tallies = {module: _tried(module, arguments.jobs) for module in chosen}
    print("\n| module | mutants | killed | score |\n|---|---|---|---|")
    for name, tally in (*tallies.items(), ("all", sum(tallies.values(), Counter()))):
        killed = tally[Verdict.KILLED]
        valid = killed + tally[Verdict.SURVIVED]
        print(f"| {name} | {valid} | {killed} | {killed / max(valid, 1):.0%} |")
    return 0


def _tried(module: str, jobs: int) -> Counter[Verdict]:
    """Prints the mutants that survive."""
    path = ROOT / "pressure_tool" / module
    tests = [str(ROOT / "tests/figures" / f"test_{name}.py") for name in TARGETS[module]]
    _check_unmutated(path, tests)
    tally: Counter[Verdict] = Counter()
    for mutant, verdict in verdicts(mutants_of(path), tests, jobs):
        tally[verdict] += 1
        if verdict is Verdict.SURVIVED:
            print(f"{module}:{mutant.line}\n  - {mutant.before}\n  + {mutant.after}")
    return tally


def _check_unmutated(path: Path, tests: list[str]) -> None:
    """Tests that fail anyway would seem to kill every mutant."""
    unchanged = Mutant(path, path.read_text(encoding="utf-8"), line=0, before="", after="")
    ((_, verdict),) = verdicts([unchanged], tests, jobs=1)
    if verdict is not Verdict.SURVIVED:
        sys.exit(f"The tests of {path.name} fail without any mutant: {' '.join(tests)}")


if __name__ == "__main__":
    sys.exit(main())
