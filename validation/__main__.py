import argparse
import os
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from importlib.util import find_spec
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def main() -> int:
    from validation.outcomes import ACCURACY, AGREED_M, outcome

    parser = argparse.ArgumentParser(prog="python -m validation")
    parser.add_argument(
        "folders", nargs="*", type=Path, help="of .inp files; by default those that epyt and wntr install"
    )
    parser.add_argument("--time-limit", type=float, default=10, help="for each optimize-prv, in seconds")
    arguments = parser.parse_args()
    folders = arguments.folders or [Path(str(spec.origin)).parent for spec in map(find_spec, ("epyt", "wntr")) if spec]
    files = sorted(
        path for folder in folders for path in ([folder] if folder.is_file() else folder.rglob("*.[iI][nN][pP]"))
    )
    print(f"Plain EPANET runs at an accuracy of {ACCURACY:g}. Heads agree within {AGREED_M} m.\n")
    print(
        "| model | nodes | verdict | simulate against plain EPANET | optimize-prv --valves 1 |\n|---|---|---|---|---|"
    )
    verdicts: Counter[str] = Counter()
    with ProcessPoolExecutor() as pool:
        for path, cells in zip(files, pool.map(partial(outcome, time_limit=arguments.time_limit), files), strict=True):
            print(f"| {path.parent.name}/{path.name} | {' | '.join(cells)} |", flush=True)
            verdicts[cells.verdict] += 1
    print("\n" + ", ".join(f"{count} {verdict}" for verdict, count in verdicts.most_common()))
    return int("DIFFERS" in verdicts or not files)


if __name__ == "__main__":
    sys.exit(main())
