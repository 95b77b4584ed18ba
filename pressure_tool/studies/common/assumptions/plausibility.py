"""What EPANET will solve, but no real system is like. Each is a warning, since the user may know better."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.errors import counted, listing
from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.limits import HIGHEST_REAL_PRESSURE_M
from pressure_tool.hydraulics.long_run.record import LongRun
from pressure_tool.hydraulics.run import Run
from pressure_tool.network import geometry
from pressure_tool.network.model import Network, Tank
from pressure_tool.studies.common.options.groups import CommonOptions
from pressure_tool.studies.common.options.spec import Quantity
from pressure_tool.units import Display, is_bare_number, readable

_NOTABLE_LEAKAGE_SHARE = 0.01

# A limit outside its plausible range is taken for a slip of the unit. The unit meant puts it in the usual range.
_PLAUSIBLE_M = {"--min-pressure": (7.0, 100.0), "--max-pressure": (7.0, 300.0)}
_USUAL_M = {"--min-pressure": (10.0, 70.0), "--max-pressure": (30.0, 160.0)}
_LIKELY_UNITS = ("bar", "m", "kPa")


def about_inputs(network: Network, options: CommonOptions, display: Display) -> list[str]:
    return [
        *_odd_limit(network, "--min-pressure", options.min_pressure, display),
        *_odd_limit(network, "--max-pressure", options.max_pressure, display),
        *_falling_volume_curves(network),
        *_lengths_in_degrees(network),
    ]


def _odd_limit(network: Network, option: str, given: Quantity | None, display: Display) -> Iterator[str]:
    """A low limit that comes with its unit is meant, and so is one of zero."""
    if given is None:
        return
    limit_m = network.units.parse(given, "pressure", option)
    least_m, most_m = _PLAUSIBLE_M[option]
    is_bare = is_bare_number(given)
    if limit_m <= most_m and not (is_bare and 0 < limit_m < least_m):
        return

    how = "high" if limit_m > most_m else "low"
    warning = f"{option} {given} is read as {display.show(limit_m, 'pressure')}, which is unusually {how}."
    low_m, high_m = _USUAL_M[option]
    for unit in _LIKELY_UNITS if is_bare else ():
        if low_m <= network.units.parse(f"{given}{unit}", "pressure", option) <= high_m:
            yield f"{warning} If you mean {unit}, write {float(given):g}{unit}."
            return
    yield f"{warning} Check its unit."


def _falling_volume_curves(network: Network) -> Iterator[str]:
    names = [network.node_ids[tank.node] for tank in network.tanks if _holds_less_when_higher(tank)]
    if names:
        yield (
            f"The volume curve falls as the level rises in {counted(len(names), 'tank')} ({listing(names)}), so "
            "EPANET's levels mean nothing there. Give the curve as level and volume, both rising."
        )


def _holds_less_when_higher(tank: Tank) -> bool:
    return any(higher_m3 < lower_m3 for (_, lower_m3), (_, higher_m3) in pairwise(tank.volume_curve))


def _lengths_in_degrees(network: Network) -> Iterator[str]:
    if geometry.has_lengths_in_degrees(network):
        typical = np.median(network.length_m[network.is_pipe]) / network.units.factor("length")
        yield (
            f"The typical pipe has a length of {typical:.2g}: the lengths seem to be in degrees, like the coordinates. "
            "Head losses and leakage are then far too small. Measure the lengths in a projected system."
        )


def about_pressures(run: Run, display: Display) -> list[str]:
    highest_m = np.nan_to_num(run.pressure_m).max(axis=0)
    too_high = _too_high(run.network, highest_m)
    if not len(too_high):
        return []

    sentences = [f"Implausible pressures {_in_words(run.network, highest_m, display)}."]
    leakage = metrics.per_day(run, run.leakage)
    share = metrics.per_day(run, run.leakage[:, too_high]) / leakage if leakage else 0.0
    if share > _NOTABLE_LEAKAGE_SHARE:
        sentences.append(f"They make {readable(100 * share)} % of the leakage, so any saving is in doubt.")
    return [" ".join([*sentences, "Check the elevations, the units and the pumps."])]


def about_later_pressures(own_period: Run, long_run: LongRun, display: Display) -> list[str]:
    """Unless the file's own period has shown some already."""
    network = own_period.network
    highest_m = long_run.extremes.highest_m
    if about_pressures(own_period, display) or not len(_too_high(network, highest_m)):
        return []
    return [
        f"Implausible pressures in the long run, {_in_words(network, highest_m, display)}. Any saving is in doubt. "
        "Check the pumps: one that runs on against full tanks needs a control, or a curve in place of constant power."
    ]


def _too_high(network: Network, highest_m: Floats) -> Ints:
    """The junctions, the highest first."""
    junctions = np.flatnonzero((highest_m > HIGHEST_REAL_PRESSURE_M) & network.is_users_junction)
    return junctions[np.argsort(-highest_m[junctions], kind="stable")]


def _in_words(network: Network, highest_m: Floats, display: Display) -> str:
    junctions = _too_high(network, highest_m)
    names = listing(network.node_ids[junction] for junction in junctions)
    highest = display.show(highest_m[junctions[0]], "pressure")
    return f"of up to {highest} at {counted(len(junctions), 'junction')} ({names})"
