"""The age of the water before and after a design, and the limit of --max-age on it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pressure_tool.arrays import Flags
from pressure_tool.errors import InputError, SolverError, listing
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.water_age import WaterAge, water_age
from pressure_tool.network.model import Network
from pressure_tool.network.patch import patched
from pressure_tool.network.valves import valve_edits
from pressure_tool.search.valves.plans import fixed_settings
from pressure_tool.search.zones.layouts import Layout, closing
from pressure_tool.studies.common.results.violations import NORMAL_DEMAND, Violation, ViolationKind
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.units import HOURS_PER_DAY

_MOST_DAYS = 28
_MOST_DAYS_IF_LARGE = 7
_LARGE_LINKS = 5000
_DAYS_PER_DAY_OF_LIMIT = 1.5  # no water is older than the run, so that must outlast the limit
_NO_OLDER = 1.01  # times the age before: the quality solver is no more exact


@dataclass(frozen=True, kw_only=True)
class AgeFigures:
    """At the supplied junctions with demand."""

    mean_h: float  # weighted by demand
    max_h: float
    oldest_node: str
    days: int  # that were simulated
    settled: bool  # otherwise the ages were still rising


@dataclass(frozen=True, eq=False)
class Freshness:
    scenario: Scenario
    baseline: Run
    max_age_h: float | None

    @cached_property
    def _consumers(self) -> Flags:
        is_ever_supplied = ~np.isnan(self.baseline.pressure_m).all(axis=0)
        return self.scenario.network.has_demand & is_ever_supplied

    @cached_property
    def before(self) -> WaterAge | None:
        return self.age_in(self.scenario.network)

    def age_in(self, network: Network) -> WaterAge | None:
        """None where EPANET fails, or nobody draws water. Ages can creep up for weeks, which a limit must allow for."""
        if not self._consumers.any():
            return None
        days = _MOST_DAYS_IF_LARGE if network.link_count > _LARGE_LINKS else _MOST_DAYS
        days_for_limit = math.ceil(_DAYS_PER_DAY_OF_LIMIT * (self.max_age_h or 0.0) / HOURS_PER_DAY)
        self.scenario.time_budget.tell("Finding the age of the water")
        try:
            return water_age(network, self._consumers, max(days, days_for_limit), stops_once_settled=not self.max_age_h)
        except SolverError:
            return None

    def check_baseline(self) -> None:
        """Where there is a limit."""
        if self.max_age_h is None:
            return
        network = self.scenario.network
        if self.before is None:
            raise InputError(
                f"--max-age: {network.name} has no consumers, or EPANET cannot run it for long enough. Drop the option."
            )
        older = [network.node_ids[node] for node in np.flatnonzero(self.before.highest_h > self.max_age_h)]
        if older:
            warning = (
                f"Already over --max-age, and not allowed to get older: {listing(older)}. "
                "Water that leaks less moves more slowly, so that can rule out every design."
            )
            self.scenario.warn_at_once([warning])

    def is_kept_by(self, layout: Layout, network: Network) -> bool:
        """`network` is that of the search."""
        policy, heads = fixed_settings(network, layout.plan)
        edits = [*closing(network, layout.closed), *valve_edits(network, policy.sites, policy.settings(heads))]
        after = self.age_in(patched(network, edits))
        return after is not None and not self._too_old(after).any()

    def violations(self, after: WaterAge | None) -> list[Violation]:
        if self.max_age_h is None or after is None:
            return []
        names = self.scenario.network.node_ids
        oldest_first = sorted(np.flatnonzero(self._too_old(after)), key=lambda node: -after.highest_h[node])
        return [
            Violation(kind=ViolationKind.TOO_OLD, node=names[node], by_m=None, time_h=None, load=NORMAL_DEMAND)
            for node in oldest_first
        ]

    def _too_old(self, after: WaterAge) -> Flags:
        assert self.before and self.max_age_h
        before_h = self.before.highest_h
        allowed_h = np.where(before_h > self.max_age_h, _NO_OLDER * before_h, self.max_age_h)
        return after.highest_h[: len(before_h)] > allowed_h

    def figures(self, age: WaterAge) -> AgeFigures:
        oldest = int(age.highest_h.argmax())
        return AgeFigures(
            mean_h=age.mean_h,
            max_h=age.highest_h[oldest],
            oldest_node=self.scenario.network.node_ids[oldest],
            days=age.days,
            settled=age.is_settled,
        )
