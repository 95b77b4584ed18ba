"""The harm that a design does, as the violations of summary.json."""

from collections.abc import Iterator

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.hydraulics.limits import TOLERANCE_M, Limits
from pressure_tool.hydraulics.long_run.record import LongRun
from pressure_tool.hydraulics.run import Run
from pressure_tool.network.model import Network
from pressure_tool.search.harm.losses import Losses, Tolerances
from pressure_tool.search.harm.weeks import Verdict, Weeks
from pressure_tool.search.valves.balances import Balances
from pressure_tool.studies.common.results.violations import LONG_RUN, NORMAL_DEMAND, Violation, ViolationKind
from pressure_tool.units import HOUR, HOURS_PER_DAY

_MOST_SHARE = 1.005  # of what may be lost: a search aims at 1, and design.inp differs by the solver's noise


def in_own_period(baseline: Run, written: Run, tolerances: Tolerances) -> list[Violation]:
    """For a model without a long run. Its pressures and its tanks' levels are not judged here."""
    shares = Balances.over(baseline, tolerances).shares_lost(written)
    return list(_of_losses(baseline.network, shares, NORMAL_DEMAND))


def in_long_run(weeks: Weeks, long_run: LongRun | None, limits: Limits, tolerances: Tolerances) -> list[Violation]:
    """`long_run` is None where EPANET cannot solve even a day."""
    if long_run is None:
        return [_of_design(ViolationKind.UNSOLVED, LONG_RUN, time_h=0.0)]

    network = weeks.model.network
    verdict = weeks.judge(long_run, limits, tolerances)
    found = [
        *_of_junctions(network, verdict, limits),
        *_of_tank_levels(network, verdict),
        *_of_losses(network, verdict.shares, LONG_RUN),
    ]
    if long_run.failure:
        found.append(_of_design(ViolationKind.UNSOLVED, LONG_RUN, time_h=float(long_run.days * HOURS_PER_DAY)))
    return found


def _of_junctions(network: Network, verdict: Verdict, limits: Limits) -> Iterator[Violation]:
    extremes = verdict.long_run.extremes

    def at(junction: int, kind: ViolationKind, by_m: float | None, time_s: float) -> Violation:
        return Violation(kind=kind, node=network.node_ids[junction], by_m=by_m, time_h=time_s / HOUR, load=LONG_RUN)

    for junction in np.flatnonzero(verdict.newly_cut_off).tolist():
        yield at(junction, ViolationKind.CUT_OFF, None, extremes.first_cut_off_s[junction])
    for junction in _worst_first(verdict.short_m, TOLERANCE_M):
        yield at(junction, ViolationKind.BELOW_MINIMUM, verdict.short_m[junction], extremes.when_lowest_s(junction))

    above_m = extremes.highest_m - limits.max_m
    for junction in _worst_first(above_m, TOLERANCE_M):
        yield at(junction, ViolationKind.ABOVE_MAXIMUM, above_m[junction], extremes.when_highest_s(junction))


def _of_tank_levels(network: Network, verdict: Verdict) -> Iterator[Violation]:
    too_low_m = np.maximum(verdict.emptied_m, verdict.lowered_m)
    for tank in _worst_first(too_low_m, 0.0):
        name = network.node_ids[network.tank_nodes[tank]]
        yield Violation(kind=ViolationKind.DRAINED, node=name, by_m=too_low_m[tank], time_h=None, load=LONG_RUN)


def _of_losses(network: Network, shares: Losses, load: str) -> Iterator[Violation]:
    at_nodes = (
        (ViolationKind.STALE, np.maximum(shares.turnover, shares.refill), network.tank_nodes),
        (ViolationKind.EXPORT_CUT, shares.export, network.reservoir_nodes),
    )
    for kind, share, nodes in at_nodes:
        for node in nodes[_worst_first(share, _MOST_SHARE)]:
            yield Violation(kind=kind, node=network.node_ids[node], by_m=None, time_h=None, load=load)

    if shares.demand[0] > _MOST_SHARE:
        yield _of_design(ViolationKind.DEMAND_LOST, load)
    if shares.pumping[0] > _MOST_SHARE:
        yield _of_design(ViolationKind.PUMPING_DEARER, load)


def _of_design(kind: ViolationKind, load: str, time_h: float | None = None) -> Violation:
    return Violation(kind=kind, node=None, by_m=None, time_h=time_h, load=load)


def _worst_first(amounts: Floats, allowed: float) -> Ints:
    """The indices of those that are over what is allowed."""
    over = np.flatnonzero(amounts > allowed)
    return over[np.argsort(-amounts[over], kind="stable")]
