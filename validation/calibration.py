"""calibrate on seeded twins of L-TOWN and Net3: what it names, and whether its intervals hold the truth."""

import argparse
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import pressure_tool
from tests import twins

SITES = {"L-TOWN": twins.L_TOWN, "Net3": twins.NET3}
SIGMAS_FOR_95_PERCENT = 1.96
LEAKAGE_TOLERANCE = 0.1


class Draw(NamedTuple):
    is_named: bool  # the shut pipe, or one of a suspect's equals
    links_listed: int
    false_valves: int
    logger_is_named: bool
    false_others: int  # sensors and inlets
    leakage_error: float  # as a share
    leakage_sigmas: float
    roughness_sigmas: list[float]  # by group
    determined_sigmas: list[float]
    offset_sigmas: float


def calibrated(site: twins.Site, truth: twins.Truth, seed: int, folder: Path, with_groups: bool = True) -> Any:
    readings, groups = folder / "readings.csv", folder / "groups.csv"
    readings.write_text(twins.as_csv(site, twins.logged(site, truth, seed)))
    groups.write_text(twins.groups_csv(site))
    return pressure_tool.calibrate(
        site.path, readings=readings, groups=groups if with_groups else None, duration=site.hours, units="si", jobs=1
    )


def faulty_draw(name: str, seed: int) -> Draw:
    site = SITES[name]
    truth = twins.drawn(site, seed)
    with tempfile.TemporaryDirectory() as scratch:
        result = calibrated(site, truth, seed, Path(scratch))
        design = Path(scratch) / "design.inp"
        design.write_bytes(result.design_inp)
        leakage = twins.run(site, path=design).leakage_m3_per_day
    summary = result.summary
    true_leakage = twins.run(site, truth).leakage_m3_per_day
    rows = {(row["parameter"], row["id"]): row for row in result.tables["parameters"]}

    def sigmas(parameter: str, element: str, true: float) -> float:
        row = rows[parameter, element]
        return float((row["after"] - true) / row["standard_error"]) if row["standard_error"] else np.inf

    lists = [[each["link"], *each["equals"]] for each in summary["throttled"]]
    right = [links for links in lists if truth.shut[0] in links]
    ((logger, offset_m),) = truth.offsets_m.items()
    named = [each["id"] for each in summary["faulty_sensors"]]
    by_group = {group: sigmas("roughness", group, true) for group, true in twins.true_roughness(site, truth).items()}
    stated = summary["leakage"]
    return Draw(
        is_named=bool(right),
        links_listed=len(right[0]) if right else 0,
        false_valves=len(lists) - len(right),
        logger_is_named=logger in named,
        false_others=len(set(named) - {logger}) + len(summary["inlets"]),
        leakage_error=leakage / true_leakage - 1,
        leakage_sigmas=(leakage - true_leakage) / stated["standard_error_m3_per_day"] if stated else np.inf,
        roughness_sigmas=list(by_group.values()),
        determined_sigmas=[each for group, each in by_group.items() if rows["roughness", group]["determined"]],
        offset_sigmas=sigmas("logger offset", logger, offset_m),
    )


def sound_draw(name: str, seed: int) -> bool:
    """Whether anything is named. Every other twin has rough pipes and uneven demands, but no fault either."""
    site = SITES[name]
    truth = twins.Truth()
    if seed % 2:
        drawn = twins.drawn(site, seed)
        truth = twins.Truth(roughness_factors=drawn.roughness_factors, demand_factors=drawn.demand_factors)
    with tempfile.TemporaryDirectory() as scratch:
        summary = calibrated(site, truth, seed, Path(scratch), with_groups=False).summary
    return any(summary[key] for key in ("throttled", "faulty_sensors", "inlets", "leakage"))


def _covered(sigmas: list[float]) -> str:
    return f"{100 * np.mean(np.abs(sigmas) <= SIGMAS_FOR_95_PERCENT):.0f} % of {len(sigmas)}"


def _figures(draws: list[Draw], sound: list[bool]) -> dict[str, object]:
    errors = np.abs([draw.leakage_error for draw in draws])
    return {
        "twins with faults": len(draws),
        "the shut pipe is named, or among the equals": sum(draw.is_named for draw in draws),
        "median length of that list": np.median([draw.links_listed for draw in draws if draw.is_named]),
        "a suspect without it is named": sum(draw.false_valves > 0 for draw in draws),
        "the logger is named": sum(draw.logger_is_named for draw in draws),
        "another sensor, or an inlet, is named": sum(draw.false_others > 0 for draw in draws),
        "leakage within 10 %": int(np.sum(errors <= LEAKAGE_TOLERANCE)),
        "its median error": f"{100 * np.median(errors):.1f} %",
        "95 % intervals that hold the truth: leakage": _covered([draw.leakage_sigmas for draw in draws]),
        "roughness of a group": _covered([each for draw in draws for each in draw.roughness_sigmas]),
        "the same, where it is determined": _covered([each for draw in draws for each in draw.determined_sigmas]),
        "the logger's offset": _covered([draw.offset_sigmas for draw in draws]),
        "twins without faults in which anything is named": f"{sum(sound)} of {len(sound)}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m validation.calibration", description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--faulty", type=int, default=40, help="twins with faults, for each network")
    parser.add_argument("--sound", type=int, default=20, help="and without")
    parser.add_argument("--only", choices=list(SITES), help="one network")
    parser.add_argument("--each", action="store_true", help="print every draw")
    arguments = parser.parse_args()

    by_site = {}
    with ProcessPoolExecutor() as pool:
        for name in [arguments.only] if arguments.only else SITES:
            draws = list(
                pool.map(partial(faulty_draw, name), range(arguments.first, arguments.first + arguments.faulty))
            )
            sound = list(pool.map(partial(sound_draw, name), range(arguments.first, arguments.first + arguments.sound)))
            by_site[name] = _figures(draws, sound)
            for seed, draw in enumerate(draws if arguments.each else (), arguments.first):
                print(name, seed, *(f"{each:.2f}" for each in draw if not isinstance(each, list)))

    print("| | " + " | ".join(by_site) + " |\n|---|" + "---|" * len(by_site))
    for label in next(iter(by_site.values())):
        print(f"| {label} | " + " | ".join(str(figures[label]) for figures in by_site.values()) + " |")


if __name__ == "__main__":
    main()
