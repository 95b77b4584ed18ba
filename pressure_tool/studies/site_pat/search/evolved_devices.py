"""The first stage of evolution: devices, their pipes and their models, at the hours of least and greatest demand."""

from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.network.valves import Site, site_on
from pressure_tool.search.optimisers.evolution import FAILED, Population, evolve
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.design import Design, evaluate
from pressure_tool.search.valves.genes import head_from
from pressure_tool.search.valves.policy import Timetable
from pressure_tool.search.valves.problem import Problem
from pressure_tool.studies.site_pat.search.equipment import EquipmentChoices
from pressure_tool.studies.site_pat.search.hour_slots import HourSlots
from pressure_tool.studies.site_pat.search.layouts import Layout, Station, models_of
from pressure_tool.studies.site_pat.search.scheme import Scheme, front_coordinates, trade_off

_EXISTS_ABOVE = 0.5
_HIGHEST_GENE = 1 - 1e-9  # so that a gene times a count, rounded down, is an index


class _DeviceGenes(NamedTuple):
    """Each lies between 0 and 1."""

    exists: float
    link: float
    model: float
    head_at_least_demand: float
    head_at_most_demand: float


_GENES_PER_DEVICE = len(_DeviceGenes._fields)
_GENES_PER_OWN_PRV = 2  # its two heads


def evolve_devices(
    solver: SearchSolver, problem: Problem, equipment: EquipmentChoices, population: Population, time_budget: TimeBudget
) -> list[Scheme]:
    """The front of all members seen, each with settings for those two hours alone."""
    search = _DeviceSearch(solver, problem, equipment)
    if search.gene_count:
        evolve(search.judge, search.gene_count, population, time_budget, objectives=2)
    return search.front


def untuned_design(solver: SearchSolver, problem: Problem, policy: Timetable, heads: Floats) -> Design | None:
    """With just these heads. The sites must be installed. None where EPANET fails."""
    outcome = evaluate(solver, problem, policy, heads)
    if outcome is None:
        return None
    return Design(policy, heads, outcome, feasible=outcome.violation_m <= 0, score=outcome.cost)


class _DeviceSearch:
    """A member has the genes of each turbine, then of each new valve, then of each of the file's own PRVs."""

    def __init__(self, solver: SearchSolver, problem: Problem, equipment: EquipmentChoices) -> None:
        self.front: list[Scheme] = []
        self._solver = solver
        self._problem = problem
        self._equipment = equipment

        baseline = problem.baseline
        demand = baseline.required.sum(axis=1)
        extreme_steps = np.array([demand.argmin(), demand.argmax()])
        self._extremes = problem.at_steps(extreme_steps)
        self._slots = HourSlots(problem.model.network, baseline.time_s[extreme_steps])

        self._links = np.flatnonzero(equipment.scope.allowed)
        self._directions = np.where(baseline.share @ baseline.flow >= 0, 1, -1)
        device_count = equipment.most_devices if len(self._links) else 0
        self._device_gene_count = _GENES_PER_DEVICE * device_count
        self.gene_count = self._device_gene_count + _GENES_PER_OWN_PRV * len(equipment.scope.given)

    def judge(self, genes: Floats) -> tuple[list[float], float]:
        layout = self._layout(np.minimum(genes, _HIGHEST_GENE))
        sites = tuple(sorted(layout))
        heads = np.ravel([layout[site].outlet_heads_m for site in sites])

        self._solver.install(sites)
        design = untuned_design(self._solver, self._extremes, self._slots.timetable(sites), heads)
        if design is None:
            return [FAILED, FAILED], FAILED

        scheme = self._equipment.scheme_with(self._extremes, design, models_of(layout))
        self.front = trade_off([*self.front, scheme])
        return list(front_coordinates(scheme)), scheme.breach_m

    def _layout(self, genes: Floats) -> Layout:
        by_device = genes[: self._device_gene_count].reshape(-1, _GENES_PER_DEVICE)
        by_own_prv = genes[self._device_gene_count :].reshape(-1, _GENES_PER_OWN_PRV)

        layout = {}
        for site, head_genes in zip(self._equipment.scope.given, by_own_prv, strict=True):
            layout[site] = Station(None, self._heads_m(site, head_genes.tolist()))

        # Backwards, so that of two devices on one link the first stays, and a turbine goes before a valve.
        for index in reversed(range(len(by_device))):
            device = _DeviceGenes(*by_device[index])
            if device.exists > _EXISTS_ABOVE:
                site = self._site(device.link)
                is_turbine = index < self._equipment.most_turbines
                model = int(device.model * len(self._equipment.catalogue.machines)) if is_turbine else None
                heads_m = self._heads_m(site, [device.head_at_least_demand, device.head_at_most_demand])
                layout[site] = Station(model, heads_m)
        return layout

    def _site(self, gene: float) -> Site:
        link = int(self._links[int(gene * len(self._links))])
        direction = int(self._directions[link])
        return site_on(self._problem.model.network, link, direction, self._equipment.scope.service_pressure_m)

    def _heads_m(self, site: Site, genes: list[float]) -> Floats:
        """By slot, from the genes for the least and the greatest demand. If those share an hour, the second holds."""
        heads_m = np.zeros(self._slots.count)
        for slot, gene in zip(self._slots.slot_of_step, genes, strict=True):
            heads_m[slot] = head_from(self._problem, site, gene)
        return heads_m
