"""The sizing problem: from a choice of sizes to a design that is solved and held against the limits."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.errors import SolverError
from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.run import Instant, Run
from pressure_tool.hydraulics.solver import Solver
from pressure_tool.network.edits import Edit, PipeSize, ResizePipes, SetEmitters
from pressure_tool.network.model import Network
from pressure_tool.search.harm.weeks import Weeks
from pressure_tool.studies.size_pipes.search.choices import PipeChoices, classes_among
from pressure_tool.studies.size_pipes.search.design import Design
from pressure_tool.studies.size_pipes.search.harm import harm_done, pumping_to_spare
from pressure_tool.studies.size_pipes.search.limits import (
    DesignLimits,
    LimitKind,
    Slacks,
    balance_slacks,
    higher_end_pressure_m,
    inflow_m3_per_day,
    tank_slack,
)
from pressure_tool.studies.size_pipes.search.long_run import PipesLongRun, run_long

_DIAMETER_EXPONENT = 0.205  # about 1 / 4.871: by Hazen-Williams, head loss falls with that power of the diameter


class ClassCap(NamedTuple):
    """A cap on the number of distinct diameters, or of materials, among the new pipes."""

    classes: Ints  # by choice
    most: int


class Sample(NamedTuple):
    """A few instants that stand for the long run."""

    instants: tuple[Instant, ...]
    floor_m: Floats  # by instant and junction


@dataclass(frozen=True, eq=False, kw_only=True)
class SizingProblem:
    choices: PipeChoices
    limits: DesignLimits
    leak_coefficient: float  # of the background leakage: the emitter of a metre of pipe
    sample: Sample | None = None  # is solved in place of the normal demand's run

    def solve(self, solver: Solver, blend: Floats) -> Design | None:
        """None where EPANET finds no solution."""
        network = self._sized_network(blend)
        solver.apply(self.edits(network))
        try:
            runs = [self._normal_run(solver)]
            runs += [solver.run(demand_factor=factor) for factor in self.limits.demand_factors[1:]]
        except SolverError:
            return None

        long_run = None
        if self.limits.weeks:
            long_run = run_long(solver, self.limits.weeks.spec)
            if long_run is None:
                return None
        return self.assess(blend, network, tuple(replace(run, network=network) for run in runs), long_run)

    def _normal_run(self, solver: Solver) -> Run:
        if self.sample is None:
            return solver.run()
        solver.install(())  # a cold start, so that the answer does not depend on the solver's earlier work
        return solver.solve(self.sample.instants)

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

    def assess(
        self, blend: Floats, network: Network, runs: tuple[Run, ...], long_run: PipesLongRun | None = None
    ) -> Design:
        """The design that these runs belong to, with its cost and how far it is outside the limits."""
        normal_run = runs[0]
        design = Design(
            blend=blend,
            network=network,
            runs=runs,
            long_run=long_run,
            cost=float((blend * self.choices.cost).sum()),
            leakage_m3_per_day=metrics.per_day(normal_run, normal_run.leakage),
        )
        slacks = self.slacks(design, design.all_loads)
        shortfalls = {kind: _total_shortfall(slack) for kind, slack in slacks.items()}
        excess_m = shortfalls.pop(LimitKind.MAX_PRESSURE)
        unpaid_pumping = shortfalls.get(LimitKind.PUMPING, 0.0) * self.pumping_unit
        if not self.limits.pumping_must_pay:
            shortfalls.pop(LimitKind.PUMPING, None)

        breach = sum(shortfalls.values()) + self.surplus_classes(design.picks)
        design = replace(design, breach=breach, excess_m=excess_m, unpaid_pumping=unpaid_pumping)
        if self.limits.weeks and long_run:
            return self._with_long_run(design, self.limits.weeks, long_run)
        return design

    @property
    def pumping_unit(self) -> float:
        """The money a day that is 1 in the slack of pumping."""
        balances = self.limits.balances
        return float(balances.units.pumping[0]) if balances else 0.0

    def _with_long_run(self, design: Design, weeks: Weeks, long_run: PipesLongRun) -> Design:
        limits = self.limits
        record = long_run.record
        shortfalls = {kind: _total_shortfall(slack) for kind, slack in self.long_run_slacks(design, long_run).items()}
        excess_m = shortfalls.pop(LimitKind.MAX_PRESSURE)
        return replace(
            design,
            leakage_m3_per_day=record.whole.balance.leakage,
            unpaid_pumping=max(-pumping_to_spare(weeks, record, limits.tolerances), 0.0),
            dips=int(limits.dips(record).sum()),
            breach=design.breach + sum(shortfalls.values()) + harm_done(weeks, record, limits),
            excess_m=max(design.excess_m, excess_m),
        )

    def reassess(self, design: Design) -> Design:
        """A design that was solved under other limits, held against these."""
        return self.assess(design.blend, design.network, design.runs, design.long_run)

    def slacks(self, design: Design, run: Run) -> Slacks:
        """At the steps of `run`, which are some of the design's, and begin with all those of any sample.

        What is cut off has infinite slack.
        """
        limits = self.limits
        normal_run = design.runs[0]
        pressure_m = limits.service.pressure(run)

        slacks = {LimitKind.MIN_PRESSURE: pressure_m - limits.min_pressure_m}
        if self.sample:
            in_sample = slice(len(self.sample.instants))
            slacks[LimitKind.MIN_PRESSURE][in_sample] = pressure_m[in_sample] - self.sample.floor_m
        slacks |= self._slacks_of_peaks(design, pressure_m, run.flow)
        if limits.tank_floors:
            slacks[LimitKind.TANK_LEVEL] = tank_slack(limits.tank_floors, normal_run)
        if limits.balances:
            slacks |= balance_slacks(limits.balances, normal_run)
        if np.isfinite(limits.max_inflow_m3_per_day):
            slacks[LimitKind.INFLOW] = limits.inflow_slack(inflow_m3_per_day(normal_run))
        if np.isfinite(limits.budget):
            slacks[LimitKind.BUDGET] = limits.budget_slack(design.cost)
        return {kind: np.where(np.isnan(slack), np.inf, slack) for kind, slack in slacks.items()}

    def long_run_slacks(self, design: Design, long_run: PipesLongRun) -> Slacks:
        """Of the limits that the check for harm does not know. Each has one row, which is its worst."""
        record = long_run.record
        highest_m = np.nan_to_num(record.extremes.highest_m, neginf=0.0)
        slacks = self._slacks_of_peaks(design, highest_m[None, :], long_run.peak_flow[None, :])
        if np.isfinite(self.limits.max_inflow_m3_per_day):
            slacks[LimitKind.INFLOW] = self.limits.inflow_slack(record.whole.balance.supply)
        return slacks

    def _slacks_of_peaks(self, design: Design, pressure_m: Floats, flow: Floats) -> Slacks:
        """Of the limits from above on pressures and flows."""
        limits = self.limits
        slacks = {LimitKind.MAX_PRESSURE: limits.service.max_m - pressure_m}
        if np.isfinite(limits.max_velocity_m_per_s).any():
            slacks[LimitKind.VELOCITY] = limits.velocity_slack(flow, design.network)
        if np.isfinite(self.choices.rating_m).any():
            borne_m = higher_end_pressure_m(pressure_m, design.network, self.choices.links)
            slacks[LimitKind.RATING] = self.choices.rating_m[design.picks] - borne_m
        return slacks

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

    def for_leakage(self) -> "SizingProblem":
        max_velocity_m_per_s = self.limits.max_velocity_for_leakage_m_per_s
        return replace(self, limits=replace(self.limits, max_velocity_m_per_s=max_velocity_m_per_s))


def _total_shortfall(slack: Floats) -> float:
    """The sum over the elements of what each lacks at its worst step."""
    shortfall = np.maximum(-slack, 0.0)
    return float(shortfall.max(axis=0, initial=0.0).sum())
