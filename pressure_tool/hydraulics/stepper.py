"""One trustworthy solution at the engine's present time.

EPANET returns code 0 with cut-off nodes drawing water, with small emitters far from converged, and with a
sustaining valve's false solution. Each is found here and solved again.
"""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.convergence import Convergence
from pressure_tool.hydraulics.demands import Demands
from pressure_tool.hydraulics.dry_part import DryPart
from pressure_tool.hydraulics.installed_valves import InstalledValves
from pressure_tool.hydraulics.leakage import LEAST_PRESSURE_M, has_cracks
from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.project import Project
from pressure_tool.hydraulics.solution import NO_FLOW, Solution, SolutionReader, failure
from pressure_tool.hydraulics.toolkit import Link, Node, Option, Status
from pressure_tool.network.model import LinkKind

_ABSURD_PRESSURE_M = 1e4
_MOST_REPEATS = 60
_PRESSURE_DRIVEN_TRICKLE = NO_FLOW * 100  # m³/s: with pressure-driven demand, this much gets through a closed link
_BACKFLOW = -1e-12  # m³/s: an emitter with less draws water in
# The emitters agree with their law when their misses add up to no more than a share of their flow, and a little.
_EMITTER_MISS_SHARE = 1e-5
_EMITTER_MISS_FLOW = 1e-13  # m³/s


class Stepper:
    def __init__(self, project: Project, model: Model, installed: InstalledValves) -> None:
        network = model.network
        self._project = project
        self._network = network
        self._installed = installed
        self._demands = Demands(project, network.units.factor("flow"))
        self._has_cracks = has_cracks(network)
        self._noticeable_flow = _PRESSURE_DRIVEN_TRICKLE if network.settings.pressure_driven else NO_FLOW
        self._emitter_unit = network.units.emitter_factor(network.settings.emitter_exponent)
        self._allows_backflow = True
        self.reader = SolutionReader(project, network, installed)
        self.convergence = Convergence(project, network, self.reader.supplied_links)
        self._dry_part = DryPart(project, network, installed, self.reader, self._demands)
        self.law = model.leakage  # that the emitters are adjusted to
        self.emitters = network.emitters  # as the engine now has them

    def set_emitters(self, coefficients: Floats) -> None:
        changed = np.flatnonzero(coefficients != self.emitters)
        values = coefficients[changed] / self._emitter_unit
        for node, value in zip(changed.tolist(), values.tolist(), strict=True):
            self._project.set_node(node, Node.EMITTER, value)
        self.emitters = coefficients

    def allow_backflow(self, allowed: bool) -> None:
        """It is allowed until an emitter does draw water in.

        EPANET converges faster that way, and where a model has two solutions it then finds plain EPANET's.
        """
        self._allows_backflow = allowed
        self._project.set_option(Option.EMITTER_BACKFLOW, allowed)

    def solve(self, draws: Mapping[int, float] | None = None) -> Solution:
        """`draws` are m³/s taken at junctions whatever their pressure."""
        junctions = self._network.junction_count
        muted = np.zeros(junctions, bool)
        starved = np.zeros(self._network.node_count, bool)
        with ExitStack() as until_solved, self._dry_part:
            if draws:
                until_solved.enter_context(self._demands.drawing(draws))
            solution = self._first_solution()
            required = self._dry_part.full_demands(solution.required)  # before any demand is muted

            for _ in range(_MOST_REPEATS):
                solution.head_m[starved] = np.nan  # without their demand, an empty tank would seem to supply them
                pressure = solution.head_m[:junctions] - self._network.elevation_m[:junctions]
                cut_off = np.isnan(pressure)
                falsely_served = cut_off & (np.abs(solution.delivered) > self._noticeable_flow) & ~muted

                if self._emitters_draw_water_in(solution):
                    self.allow_backflow(False)
                elif falsely_served.any():
                    if not self._dry_part.update():  # then a self-acting link has shut them off
                        until_solved.enter_context(self._demands.muted(np.flatnonzero(falsely_served)))
                        muted |= falsely_served
                        starved |= np.isnan(solution.head_m)
                elif (np.abs(pressure) > _ABSURD_PRESSURE_M).any():
                    until_solved.enter_context(self._sustaining_valve_open(solution.time_s, pressure))
                elif self._settle_outflows(solution, pressure):
                    return self._tidied(solution, required, cut_off, draws)
                solution = self._converge()
        raise failure(self._network, solution.time_s, int(np.argmax(solution.leakage)), "the outflows do not settle")

    def solve_plainly(self) -> Solution:
        """What plain EPANET gives, with none of the safeguards."""
        solution = self.reader.read(self.convergence.solve_plainly())
        cut_off = np.isnan(solution.head_m[: self._network.junction_count])
        return self._tidied(solution, solution.required, cut_off, draws=None)

    def _first_solution(self) -> Solution:
        """When a dry part fills again, EPANET may not get its emitters going unless they can flow both ways."""
        try:
            return self._converge()
        except SolverError:
            if self._allows_backflow:
                raise
        self.allow_backflow(True)
        return self._converge()

    def _converge(self) -> Solution:
        dry_part = self._dry_part
        for _ in range(_MOST_REPEATS):
            time_s = self._solve_or_vent()
            if dry_part.is_set_aside:
                dry_junction = dry_part.first_junction
                if dry_part.update():  # a control on a pressure has opened a way to it
                    continue
            solution = self.reader.read(time_s)
            dry_part.show_in(solution)
            return solution
        raise failure(self._network, time_s, dry_junction, "the supply comes and goes")

    def _solve_or_vent(self) -> int:
        try:
            return self.convergence.solve(self._dry_part.update)
        except SolverError:
            if not self._dry_part.vent():
                raise
        self.allow_backflow(True)
        return self.convergence.solve(self._dry_part.update)

    def _emitters_draw_water_in(self, solution: Solution) -> bool:
        if not self._allows_backflow:
            return False
        return bool(((solution.leakage < _BACKFLOW) & (self.emitters > 0)).any())

    def _settle_outflows(self, solution: Solution, pressure: Floats) -> bool:
        """Whether emitters and draws are as they should be. Each that is not is adjusted for the next solution."""
        emitters_agree = self._settle_emitters(solution.leakage, pressure)
        draws_are_met = self._demands.settle_draws(solution.required, solution.delivered)
        return emitters_agree and draws_are_met

    def _settle_emitters(self, flow: Floats, pressure: Floats) -> bool:
        if not self.emitters.any():
            return True
        wanted = self.law.emitters_at(self._network, pressure) if self.law else self.emitters
        expected = wanted * np.fmax(pressure, 0.0) ** self._network.settings.emitter_exponent
        miss = np.abs(flow - expected)[pressure > LEAST_PRESSURE_M].sum()
        if miss <= _EMITTER_MISS_SHARE * expected.sum() + _EMITTER_MISS_FLOW:
            return True
        if self.law:
            self.set_emitters(wanted)
        return False

    def _tidied(
        self, solution: Solution, required: Floats, cut_off: Flags, draws: Mapping[int, float] | None
    ) -> Solution:
        """With every outflow within its bounds, and nothing flowing where there is no source."""
        leakage = np.maximum(solution.leakage, 0.0)
        if self._has_cracks:
            self._add_crack_flows(leakage)

        for node in draws or ():
            required[node] = solution.required[node]
        within_demand = np.clip(solution.delivered, 0.0, np.abs(required))
        delivered = np.where(required > 0, within_demand, required)

        if cut_off.any():
            delivered[cut_off] = 0.0
            leakage[cut_off] = 0.0
            dry = np.isnan(solution.head_m)
            solution.flow[dry[self._network.start] | dry[self._network.end]] = 0.0
        return solution._replace(required=required, delivered=delivered, leakage=leakage)

    def _add_crack_flows(self, leakage: Floats) -> None:
        """What is lost at a valve's new node counts at the junction beside it, or at the last if that is a source."""
        junctions = len(leakage)
        hosts = self._installed.hosts
        cracks = self.reader.crack_flows()
        leakage += cracks[:junctions]
        np.add.at(leakage, np.minimum(hosts, junctions - 1), cracks[junctions : junctions + len(hosts)])

    @contextmanager
    def _sustaining_valve_open(self, time_s: int, pressure: Floats) -> Iterator[None]:
        """EPANET 2.3.5 starves fixed demands behind a PSV that cannot reach its setting; 2.2 opens the valve."""
        absurd = np.abs(pressure) > _ABSURD_PRESSURE_M
        valve = self._starving_valve(absurd)
        if valve is None:
            node = int(np.argmax(absurd))
            cause = f"EPANET gives an impossible pressure of {pressure[node]:.3g} m"
            raise failure(self._network, time_s, node, cause)

        remark = (
            f"Sustaining valve '{self._network.link_ids[valve]}' cannot reach its setting and is taken as open, as in "
            "EPANET 2.2. Plain EPANET 2.3.5 gives a false solution there."
        )
        self.reader.remarks[remark] = None
        setting = self._project.link_value(valve, Link.SETTING)
        self._project.set_link(valve, Link.STATUS, Status.OPEN)
        try:
            yield
        finally:
            self._project.set_link(valve, Link.SETTING, setting)

    def _starving_valve(self, absurd: Flags) -> int | None:
        """The first PSV with a setting that has an absurd pressure behind it, but not before it."""
        network = self._network
        for link in network.links_of_kind(LinkKind.PSV):
            begins_here = absurd[network.end[link]] and not absurd[network.start[link]]
            if begins_here and self._project.link_value(link, Link.SETTING):
                return link
        return None
