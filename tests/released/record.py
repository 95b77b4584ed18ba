"""Records the installed version as a release: `python -m tests.released.record`."""

import json
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import pressure_tool
from tests.released import surface

HERE = Path(__file__).parent
INPUTS = HERE / "inputs"
SAMPLES = HERE.parents[1] / "sample_networks"
LEAKY = "--leak-coefficient 1e-8"
CONTROL = f"rule-curve single_main.inp {LEAKY} --at P2 --control"

# Between them they write every table, key and comment.
RUNS = {
    "simulate": "simulate single_main.inp --cross-check",
    "simulate-us": "simulate single_main.inp --units us --check --min-pressure 100m",
    "optimize-prv": f"optimize-prv parallel_mains.inp {LEAKY} --valves 2 --pattern day_pattern.csv",
    "optimize-prv-us": f"optimize-prv single_main.inp {LEAKY} --at P2 --tolerance 0,1 --max-pressure 21 --units us",
    "optimize-prv-emitters": f"optimize-prv sprinkler.inp {LEAKY} --retune --valves 0",
    "optimize-prv-config": "optimize-prv --config options.toml",
    "rule-curve-time": f"{CONTROL} time",
    "rule-curve-flow": f"{CONTROL} flow",
    "rule-curve-node": f"{CONTROL} node",
    "site-pat": "site-pat single_main.inp --catalog single_main_pats.csv --turbines 1 --valves 0",
    "locate-leaks": "locate-leaks poulakis.inp --readings poulakis_readings.csv --leaks 2 --roughness-error 2%",
    "emergency-connect": "emergency-connect two_zone.inp --outage LOWER --ties 1 --diameters 102.2",
    "emergency-connect-all": "emergency-connect two_zone.inp --outage all --ties 1 --diameters 102.2",
    "size-pipes": f"size-pipes single_main.inp --catalog pipe_prices.csv {LEAKY} --max-velocity 0.1 --max-pressure 30",
}
KEPT_DESIGNS = ("optimize-prv", "optimize-prv-emitters")


def with_inputs(folder):
    shutil.copytree(SAMPLES, folder)
    return shutil.copytree(INPUTS, folder, dirs_exist_ok=True)


def _run(line):
    return subprocess.run([sys.executable, "-m", "pressure_tool", *line.split()], capture_output=True).returncode


def main():
    release = HERE / pressure_tool.__version__
    release.mkdir()
    shutil.copy(Path(pressure_tool.__file__).parent / "summary.schema.json", release)
    with tempfile.TemporaryDirectory() as scratch, chdir(with_inputs(Path(scratch, "inputs"))):
        runs = {}
        for name, line in RUNS.items():
            exit_code = _run(f"{line} --out {name}")
            runs[name] = {"line": line, "exit_code": exit_code, "output": surface.output_surface(Path(name))}
            shutil.copy(Path(name, "summary.json"), release / f"{name}.summary.json")
        for name in KEPT_DESIGNS:
            shutil.copy(Path(name, "design.inp"), release / f"{name}.design.inp")
        _run("sweep study.toml --out sweep")
        shutil.copytree("sweep", release / "sweep")
        promised = {"python": surface.python_surface(), "command_line": surface.command_line_surface(), "runs": runs}
    (release / "surface.json").write_text(_one_entry_a_line(promised, depth=3) + "\n")


def _one_entry_a_line(value, depth, indent=""):
    if not depth or not isinstance(value, dict) or not value:
        return json.dumps(value)
    lines = [
        f"{indent} {json.dumps(key)}: {_one_entry_a_line(each, depth - 1, indent + ' ')}" for key, each in value.items()
    ]
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


if __name__ == "__main__":
    main()
