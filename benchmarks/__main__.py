import argparse
import compileall
import os
import platform
import tempfile
from pathlib import Path

from benchmarks import calibration, leaks, outages, readings, reports, scale, sizing, turbines, valves, watching
from benchmarks.measure import SEEDS, Bench

BENCHMARKS = {
    "simulate": scale.simulate,
    "calibrate": calibration.real_zone,
    "calibrate-large": calibration.large,
    "placement": valves.placement,
    "zones": valves.zones,
    "rule-curve": valves.rule_curve,
    "turbines": turbines.fronts,
    "ties": outages.ties,
    "ties-ky4": outages.with_tanks,
    "sizing-classics": sizing.classics,
    "sizing": sizing.against_evolution,
    "sizing-leakage": sizing.leakage,
    "pages": reports.pages,
    "large": scale.large,
    "growth": scale.growth,
    "sweep": scale.sweep,
    "leaks": leaks.random_leaks,
    "bursts": leaks.bursts,
    "leak-methods": leaks.against_evolution,
    "watch": watching.year,
    "loggers": watching.loggers,
    "readings": readings.against_pandas,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of: {', '.join(BENCHMARKS)}; by default all")
    parser.add_argument("--data", type=Path, help="folder of public data; see docs/benchmarks.md")
    parser.add_argument("--seeds", type=int, default=len(SEEDS), help="how many seeds each baseline gets")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - BENCHMARKS.keys():
        parser.error(f"no such benchmark: {', '.join(unknown)}")
    compileall.compile_dir(Path(__file__).parent.parent / "pressure_tool", quiet=1)  # as an installation does
    print(f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in arguments.names or BENCHMARKS:
        with tempfile.TemporaryDirectory() as scratch:
            BENCHMARKS[name](Bench(Path(scratch), arguments.data, range(arguments.seeds)))


main()
