"""Whether locate-leaks invents leaks or blames the wrong sensor, on seeded readings from plain EPANET."""

import argparse
import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

from scipy.stats import chi2

from pressure_tool import InputError
from tests.leak_draws import Survey, draw, located, surveys

_MOST_FALSE_SHARE = 0.02
_LEAST_BLAMED_SHARE = 0.9
_LEAST_CHANCE_OF_A_FIT = 1e-3


class Verdict(NamedTuple):
    invents: bool  # more leaks than there are
    misses: bool  # fewer
    blames_rightly: bool  # the faulty sensor, or where all are sound, none
    lists_a_misfit: bool  # as an explanation that fits


def judged(survey: Survey, is_faulty: bool, seed: int) -> Verdict:
    drawn = draw(survey, seed, is_faulty)
    with tempfile.TemporaryDirectory() as folder:
        try:
            summary = located(survey, drawn.readings, Path(folder))
        except InputError as refusal:  # an offset can make a small flow look like one in another unit
            is_named = f"the readings of {drawn.faulty} seem" in str(refusal)
            return Verdict(invents=False, misses=drawn.leak is not None, blames_rightly=is_named, lists_a_misfit=False)
    true_count = int(drawn.leak is not None)
    most_misfit = chi2.isf(_LEAST_CHANCE_OF_A_FIT, max(summary["degrees_of_freedom"], 1))
    return Verdict(
        invents=len(summary["leaks"]) > true_count,
        misses=len(summary["leaks"]) < true_count,
        blames_rightly=summary["worst_sensor"] == drawn.faulty,
        lists_a_misfit=summary["alternatives_fit"]
        and any(each["misfit"] > most_misfit for each in summary["alternatives"]),
    )


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m validation.leak_verdicts", description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--sound", type=int, default=200, help="draws with sound sensors, for each survey")
    parser.add_argument("--faulty", type=int, default=100, help="and with one faulty sensor")
    parser.add_argument("--only", default="", help="the surveys with this in their name")
    parser.add_argument("--jobs", type=int, help="draws at a time; by default one for each core")
    arguments = parser.parse_args()

    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    print(
        "| readings | sound: false leak | leak missed | sensor doubted | misfit listed | faulty: named | false leak |"
    )
    print("|---|---|---|---|---|---|---|", flush=True)
    passes = True
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for name, survey in surveys().items():
            if arguments.only in name:
                sound, faulty = (
                    list(pool.map(partial(judged, survey, is_faulty), range(arguments.first, arguments.first + count)))
                    for is_faulty, count in ((False, arguments.sound), (True, arguments.faulty))
                )
                passes &= _report(name, sound, faulty)
    return 0 if passes else 1


def _report(name: str, sound: list[Verdict], faulty: list[Verdict]) -> bool:
    false_leaks = sum(each.invents for each in sound)
    misfits = sum(each.lists_a_misfit for each in sound)
    named = sum(each.blames_rightly for each in faulty)
    missed = sum(each.misses for each in sound)
    doubted = sum(not each.blames_rightly for each in sound)
    misled = sum(each.invents for each in faulty)
    print(f"| {name} | {false_leaks} | {missed} | {doubted} | {misfits} | {named} | {misled} |", flush=True)
    return false_leaks <= _MOST_FALSE_SHARE * len(sound) and not misfits and named >= _LEAST_BLAMED_SHARE * len(faulty)


if __name__ == "__main__":
    sys.exit(main())
