"""The network in its outage with some steps taken and ties laid, held open for trying valves."""

from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.run import Run
from pressure_tool.network.patch import patched
from pressure_tool.network.valves import Site
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.studies.common.valves.duty import station_cost
from pressure_tool.studies.emergency_connect.search.criteria import DesignCriteria
from pressure_tool.studies.emergency_connect.search.outage import Outage
from pressure_tool.studies.emergency_connect.search.plans import Plan, RuleCurve
from pressure_tool.studies.emergency_connect.search.ties import Tie, tie_edits

_OVERSPEED_TOLERANCE = 1e-3  # a share of the velocity limit


class TiedNetwork:
    """The ties are written into the text before it is opened, as EPANET must read a new pipe from there anyway."""

    def __init__(self, outage: Outage, criteria: DesignCriteria, ties: tuple[Tie, ...]) -> None:
        self.outage = outage
        self.criteria = criteria
        self.ties = ties

        laying = tie_edits(outage.network, ties, criteria.roughness)
        self.network = patched(outage.network, laying.edits)
        self.tie_links = [self.network.link_index[link_id] for link_id in laying.link_ids]
        self.solver = SearchSolver(Model(self.network))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.solver.close()

    @cached_property
    def open_run(self) -> Run:
        """With the ties alone, and no valve."""
        if not self.ties:
            return self.outage.unaided
        self.solver.install(())
        return self.solver.run()

    def regulated_run(self, rule_curve: RuleCurve) -> Run:
        self.solver.install(rule_curve.timetable.sites)
        return self.solver.run(rule_curve.settings())

    @cached_property
    def velocity_limits_m_per_s(self) -> Floats:
        """By tie. One of the file's own links may run as fast as it does without the plan."""
        limits = np.full(len(self.ties), self.criteria.max_velocity_m_per_s)
        for index, tie in enumerate(self.ties):
            if tie.route.closed_link is not None:
                for run in (self.outage.normal, self.outage.unaided):
                    [own_m_per_s] = _greatest_velocities_m_per_s(run, [tie.route.closed_link])
                    limits[index] = max(limits[index], own_m_per_s)
        return limits

    def highest_inlet_heads_m(self, sites: Sequence[Site]) -> Floats:
        """By site: the outlet head at which a valve there would never throttle."""
        inlets = [site.upstream for site in sites]
        return np.nan_to_num(self.open_run.head_m[:, inlets]).max(axis=0)

    def plan(self, run: Run, rule_curve: RuleCurve | None = None) -> Plan:
        """Prices and judges the ties with this rule curve, from its run."""
        velocities_m_per_s = _greatest_velocities_m_per_s(run, self.tie_links)

        cost = self.criteria.tie_prices.of_ties(self.ties)
        if rule_curve:
            cost += sum(self._station_cost(site, run) for site in rule_curve.timetable.sites)

        return Plan(
            ties=self.ties,
            rule_curve=rule_curve,
            cost=cost,
            service=self.outage.service(run, self._overspeed(velocities_m_per_s)),
            shortfalls=self.outage.shortfalls(run),
            velocities_m_per_s=tuple(velocities_m_per_s.tolist()),
            pumping_kwh_per_day=metrics.pumping_kwh(run),
            worst_instant=self.outage.worst_instant(run),
        )

    def _station_cost(self, site: Site, run: Run) -> float:
        greatest_flow = np.abs(run.flow[:, site.link]).max()
        return station_cost(self.criteria.station_prices, site, greatest_flow, self.network.units.system)

    def _overspeed(self, velocities_m_per_s: Floats) -> float:
        overspeed = (velocities_m_per_s / self.velocity_limits_m_per_s).max(initial=0.0) - 1
        return float(overspeed) if overspeed > _OVERSPEED_TOLERANCE else 0.0


def _greatest_velocities_m_per_s(run: Run, links: list[int]) -> Floats:
    """Zero for a pump, which has no bore."""
    area_m2 = run.network.area_m2[links]
    greatest_flows = np.abs(run.flow[:, links]).max(axis=0)
    return greatest_flows / np.where(area_m2 > 0, area_m2, np.inf)
