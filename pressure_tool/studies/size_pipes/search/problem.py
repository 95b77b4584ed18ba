"""The sizing problem: from a choice of sizes to a design that is solved and held against the limits."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.errors import SolverError
from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.solver import Solver
from pressure_tool.network.edits import Edit, PipeSize, ResizePipes, SetEmitters
from pressure_tool.network.model import Network
from pressure_tool.studies.size_pipes.search.choices import PipeChoices, classes_among
from pressure_tool.studies.size_pipes.search.design import Design
from pressure_tool.studies.size_pipes.search.limits import DesignLimits, LimitKind, Slacks, higher_end_pressure_m

_DIAMETER_EXPONENT = 0.205  # about 1 / 4.871: by Hazen-Williams, head loss falls with that power of the diameter


class ClassCap(NamedTuple):
    """A cap on the number of distinct diameters, or of materials, among the new pipes."""

    classes: Ints  # by choice
    most: int


@dataclass(frozen=True, eq=False, kw_only=True)
class SizingProblem:
    choices: PipeChoices
    limits: DesignLimits
    leak_coefficient: float  # of the background leakage: the emitter of a metre of pipe

    def solve(self, solver: Solver, blend: Floats) -> Design | None:
        """None where EPANET finds no solution."""
        network = self._sized_network(blend)
        solver.apply(self.edits(network))
        try:
            runs = [solver.run(demand_factor=factor) for factor in self.limits.demand_factors]
        except SolverError:
            return None
        return self.assess(blend, network, tuple(replace(run, network=network) for run in runs))

    def edits(self, sized: Network) -> list[Edit]:
        """What turns the network into this sized one: in the solver during the search, and in design.inp at the end."""
        before = self.choices.network
        links = self.choices.links
        names = [before.link_ids[link] for link in links.tolist()]
        diameters_m = sized.diameter_m[links].tolist()
        roughnesses = sized.roughness[links].tolist()
        sizes = map(PipeSize, diameters_m, roughnesses)
        resizing = ResizePipes(dict(zip(names, sizes, strict=True)))

        # This edit is given even when it is empty: a solver that is left without one reopens the model.
        junctions = np.flatnonzero(sized.emitters != before.emitters).tolist()
        emitters = {before.node_ids[junction]: sized.emitters[junction] for junction in junctions}
        return [resizing, SetEmitters(emitters, before.settings.emitter_exponent)]

    def _sized_network(self, blend: Floats) -> Network:
        """A blended pipe has the roughness of its main choice, and the diameter that gives the blend's resistance."""
        choices = self.choices
        main = (np.arange(choices.pipe_count), blend.argmax(axis=1))
        resistance_ratio = choices.resistance[main] / choices.blend_resistance(blend)

        diameter_m = choices.network.diameter_m.copy()
        diameter_m[choices.links] = choices.diameter_m[main] * resistance_ratio**_DIAMETER_EXPONENT
        roughness = choices.network.roughness.copy()
        roughness[choices.links] = choices.roughness[main]
        return replace(choices.network, diameter_m=diameter_m, roughness=roughness, emitters=self._emitters(blend))

    def _emitters(self, blend: Floats) -> Floats:
        """By junction, with each pipe's background leakage scaled by its leakage factor."""
        network = self.choices.network
        links = self.choices.links
        leak_factor = blend @ self.choices.leak_factor
        change_at_each_end = self.end_emitter(links) * (leak_factor - 1)

        ends = np.concatenate([network.start[links], network.end[links]])
        by_node = np.bincount(network.host_of[ends], np.tile(change_at_each_end, 2), network.node_count)
        return np.maximum(network.emitters + by_node[: network.junction_count], 0.0)

    def end_emitter(self, links: Ints) -> Floats:
        """The background leakage that each of these pipes, as it was, adds to the emitter at either of its ends."""
        return self.leak_coefficient * self.choices.network.length_m[links] / 2

    def assess(self, blend: Floats, network: Network, runs: tuple[Run, ...]) -> Design:
        """The design that these runs belong to, with its cost and how far it is outside the limits."""
        normal_run = runs[0]
        design = Design(
            blend=blend,
            network=network,
            runs=runs,
            cost=float((blend * self.choices.cost).sum()),
            leakage_m3_per_day=metrics.per_day(normal_run, normal_run.leakage),
        )
        slacks = self.slacks(design, design.all_loads)
        shortfalls = {kind: _total_shortfall(slack) for kind, slack in slacks.items()}
        excess_m = shortfalls.pop(LimitKind.MAX_PRESSURE)
        breach = sum(shortfalls.values()) + self.surplus_classes(design.picks)
        return replace(design, breach=breach, excess_m=excess_m)

    def reassess(self, design: Design) -> Design:
        """A design that was solved under other limits, held against these."""
        return self.assess(design.blend, design.network, design.runs)

    def slacks(self, design: Design, run: Run) -> Slacks:
        """At the steps of `run`, which are some of the design's. What is cut off has infinite slack."""
        limits = self.limits
        network = design.network
        normal_run = design.runs[0]
        pressure_m = limits.service.pressure(run)

        slacks = {
            LimitKind.MIN_PRESSURE: pressure_m - limits.min_pressure_m,
            LimitKind.MAX_PRESSURE: limits.service.max_m - pressure_m,
        }
        if np.isfinite(limits.max_velocity_m_per_s).any():
            slacks[LimitKind.VELOCITY] = limits.velocity_slack(run, network)
        if np.isfinite(self.choices.rating_m).any():
            borne_m = higher_end_pressure_m(pressure_m, network, self.choices.links)
            slacks[LimitKind.RATING] = self.choices.rating_m[design.picks] - borne_m
        if network.tanks and len(normal_run) > 1:
            slacks[LimitKind.TANK_LEVEL] = limits.tank_slack(normal_run)
        if np.isfinite(limits.max_inflow_m3_per_day):
            slacks[LimitKind.INFLOW] = limits.inflow_slack(normal_run)
        if np.isfinite(limits.budget):
            slacks[LimitKind.BUDGET] = limits.budget_slack(design.cost)
        return {kind: np.where(np.isnan(slack), np.inf, slack) for kind, slack in slacks.items()}

    @property
    def class_caps(self) -> list[ClassCap]:
        """Those that the user has set, the materials first."""
        caps = []
        if self.limits.max_materials:
            caps.append(ClassCap(self.choices.material_class, self.limits.max_materials))
        if self.limits.max_sizes:
            caps.append(ClassCap(self.choices.size_class, self.limits.max_sizes))
        return caps

    def surplus_classes(self, picks: Ints) -> int:
        """How many more diameters and materials these picks use than the caps allow."""
        surplus = 0
        for cap in self.class_caps:
            used = classes_among(cap.classes[picks])
            surplus += max(len(used) - cap.most, 0)
        return surplus

    def without_class_caps(self) -> "SizingProblem":
        return replace(self, limits=replace(self.limits, max_sizes=None, max_materials=None))

    def without_budget(self) -> "SizingProblem":
        return replace(self, limits=replace(self.limits, budget=np.inf))


def _total_shortfall(slack: Floats) -> float:
    """The sum over the elements of what each lacks at its worst step."""
    shortfall = np.maximum(-slack, 0.0)
    return float(shortfall.max(axis=0, initial=0.0).sum())
