"""The command line in a process of its own, and the baseline file that the four-week judge wants of it."""

import subprocess
import sys

DESIGN_WRITTEN = (0, 3)  # exit codes


class NoDesign(RuntimeError):
    def __init__(self, code, message):
        super().__init__(" ".join(message.split()) or f"exit code {code}")
        self.code = code


def design_file(command, model, folder, *options):
    """Runs a study into `folder`, and returns the path of its design.inp."""
    arguments = map(str, [command, model, *options, "--no-html", "--quiet", "--out", folder])
    finished = subprocess.run(
        [sys.executable, "-m", "pressure_tool", *arguments], capture_output=True, encoding="utf-8", errors="replace"
    )
    design = folder / "design.inp"
    if finished.returncode not in DESIGN_WRITTEN or not design.exists():
        raise NoDesign(finished.returncode, finished.stderr)
    return design


def baseline_file(model, folder, *common_options):
    """The model with no design, but with the leakage and the demand model that these options give to a design."""
    return design_file("optimize-prv", model, folder, "--valves", 0, *common_options)
