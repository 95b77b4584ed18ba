"""What a reader should know about the long run, and about losses that stay within their limits."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.errors import counted, listing
from pressure_tool.hydraulics.limits import EMPTY_WITHIN_M, TOLERANCE_M
from pressure_tool.hydraulics.long_run.record import DAYS_PER_WEEK, LongRun
from pressure_tool.hydraulics.run import Run
from pressure_tool.network.model import Network
from pressure_tool.search.harm.losses import is_customer, noise_m3_per_day
from pressure_tool.search.harm.settling import days_until_empty
from pressure_tool.studies.common.economics.saving import Saving
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.units import HOUR, readable

_NOTICEABLY_MORE_DEMAND = 1.02  # times the greatest of the run
_SINKING_SHARE = 0.01  # of a tank's range, in a week
_NOTICEABLE_TIME_SHARE = 0.01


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

    bottom_m = network.tank_min_level_m
    empties = long_run.settled.tank_lowest_m < bottom_m + EMPTY_WITHIN_M
    if empties.any():
        names = listing(network.node_ids[node] for node in network.tank_nodes[empties])
        found.append(
            f"Empty at times in the long run even without a design: {counted(int(empties.sum()), 'tank')} ({names}). "
            "Check that the file's controls and patterns are how the system is run."
        )
    return found


def about_unseen_peak(scenario: Scenario) -> list[str]:
    """For a model that gets no long run: its patterns may call for more water later than in its own period."""
    network = scenario.network
    settings = network.settings
    periods = max(map(len, network.patterns.values()), default=1)
    period = np.arange(periods) + settings.pattern_start_s // settings.pattern_step_s

    base_by_pattern: defaultdict[str, float] = defaultdict(float)
    for demand in network.demands:
        base_by_pattern[demand.pattern or settings.default_pattern] += max(demand.base_m3_per_s, 0.0)
    total = np.zeros(periods)
    for pattern, base in base_by_pattern.items():
        total += base * np.take(network.patterns.get(pattern) or (1.0,), period, mode="wrap")

    seen = total[: settings.duration_s // settings.pattern_step_s + 1].max()
    if total.max() <= _NOTICEABLY_MORE_DEMAND * seen or not seen:
        return []
    hours = math.ceil(periods * settings.pattern_step_s / HOUR)
    return [
        f"The file's patterns later call for {readable(100 * (total.max() / seen - 1))} % more water than at any time "
        f"of this run, and the design is not checked then. Use --duration {hours} to design for that peak."
    ]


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
    """What the limits allow, but an engineer would want to know."""
    if design.days != baseline.days:
        return []
    network = scenario.network
    return [
        *_falling_behind(network, baseline, design),
        *_heading_for_empty(network, baseline, design),
        *_empty_for_longer(network, baseline, design),
    ]


def _falling_behind(network: Network, baseline: LongRun, design: LongRun) -> Iterator[str]:
    def lower_m(days_before_the_end: int) -> Floats:
        before, after = (each.days_before_the_end(days_before_the_end).balance for each in (baseline, design))
        return before.tank_level_m - after.tank_level_m

    sinking_m = _SINKING_SHARE * network.tank_range_m
    is_sinking = (lower_m(0) > sinking_m) & (lower_m(0) - lower_m(DAYS_PER_WEEK) > sinking_m)
    if is_sinking.any() and not design.repeats_after_days:
        names = listing(network.node_ids[node] for node in network.tank_nodes[is_sinking])
        yield (
            f"Still sinking against the baseline when the long run ends: {counted(int(is_sinking.sum()), 'tank')} "
            f"({names}). Check with a longer --long-run."
        )


def _heading_for_empty(network: Network, baseline: LongRun, design: LongRun) -> Iterator[str]:
    """A tank that would empty in any case is not newly emptied."""
    for node, before, after in zip(
        network.tank_nodes, days_until_empty(network, baseline), days_until_empty(network, design), strict=True
    ):
        if np.isfinite(before) and np.isfinite(after):
            yield (
                f"Tank '{network.node_ids[node]}' is heading for empty even without a design: at its last rate, after "
                f"about {before:.0f} days, and {after:.0f} with the design. Check that the model refills it."
            )


def _empty_for_longer(network: Network, baseline: LongRun, design: LongRun) -> Iterator[str]:
    empty_below_m = network.tank_min_level_m + EMPTY_WITHIN_M
    shares_before, shares_after = (each.share @ (each.log.tank_level_m < empty_below_m) for each in (baseline, design))
    for node, before, after in zip(network.tank_nodes, shares_before, shares_after, strict=True):
        if before and after > before + _NOTICEABLE_TIME_SHARE:
            yield (
                f"Tank '{network.node_ids[node]}' is empty for {readable(100 * after)} % of the long run, against "
                f"{readable(100 * before)} % without the design."
            )
