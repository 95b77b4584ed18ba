"""What a reader should know about the long run, and about losses that stay within their limits."""

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.errors import counted, listing
from pressure_tool.hydraulics.limits import TOLERANCE_M
from pressure_tool.hydraulics.long_run.record import DAYS_PER_WEEK, LongRun
from pressure_tool.hydraulics.run import Run
from pressure_tool.search.harm.losses import is_customer, noise_m3_per_day
from pressure_tool.studies.common.economics import Saving
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.units import readable

_EMPTY_WITHIN_M = 1e-3  # of a tank's lowest level
_SINKING_SHARE = 0.01  # of a tank's range, in a week


def about_baseline(scenario: Scenario, own_period: Run, long_run: LongRun) -> list[str]:
    """The troubles that the model has without any design, and that its own period does not show."""
    network = scenario.network
    limits = scenario.limits
    found = []

    dips = limits.holds & (long_run.extremes.lowest_m < limits.min_m - TOLERANCE_M)
    dips_later = np.flatnonzero(dips & ~limits.below(own_period).any(axis=0))
    if len(dips_later):
        names = listing(network.node_ids[junction] for junction in dips_later)
        found.append(
            "Below the minimum in the long run even without a design, and not allowed to dip lower: "
            f"{counted(len(dips_later), 'junction')} ({names})."
        )

    bottom_m = np.array([tank.min_level_m for tank in network.tanks])
    empties = long_run.settled.tank_lowest_m < bottom_m + _EMPTY_WITHIN_M
    if empties.any():
        names = listing(network.node_ids[node] for node in network.tank_nodes[empties])
        found.append(
            f"Empty at times in the long run even without a design: {counted(int(empties.sum()), 'tank')} ({names}). "
            "Check that the file's controls and patterns are how the system is run."
        )
    return found


def about_losses(scenario: Scenario, saving: Saving) -> list[str]:
    """Any fall in the demand delivered, or in an export."""
    network = scenario.network
    show = scenario.display.show
    longest = saving.long_run or saving.own_period
    before, after = longest.before, longest.after
    noise = noise_m3_per_day(before)
    found = []

    demand_lost = saving.demand_lost_m3_per_day
    if demand_lost > noise:
        found.append(f"Consumers get {show(demand_lost, 'daily')} less than before.")

    export_lost = before.reservoir_intake - after.reservoir_intake
    for each in np.flatnonzero(is_customer(before) & (export_lost > noise)):
        name = network.node_ids[network.reservoir_nodes[each]]
        percent = readable(100 * export_lost[each] / before.reservoir_intake[each])
        found.append(f"Reservoir '{name}' receives {show(export_lost[each], 'daily')} less than before ({percent} %).")
    return found


def about_tanks(scenario: Scenario, baseline: LongRun, design: LongRun) -> list[str]:
    """The tanks that were still falling behind the baseline's when the long run ended."""
    network = scenario.network
    if design.days != baseline.days or design.repeats_after_days:
        return []

    def lower_m(days_before_the_end: int) -> Floats:
        before, after = (each.days_before_the_end(days_before_the_end).balance for each in (baseline, design))
        return before.tank_level_m - after.tank_level_m

    sinking_m = _SINKING_SHARE * network.tank_range_m
    is_sinking = (lower_m(0) > sinking_m) & (lower_m(0) - lower_m(DAYS_PER_WEEK) > sinking_m)
    if not is_sinking.any():
        return []
    names = listing(network.node_ids[node] for node in network.tank_nodes[is_sinking])
    return [
        f"Still sinking against the baseline when the long run ends: {counted(int(is_sinking.sum()), 'tank')} "
        f"({names}). Check with a longer --long-run."
    ]
