"""One trustworthy solution at the engine's present time.

EPANET returns code 0 with cut-off nodes drawing water, with small emitters far from converged, and with a
sustaining valve's false solution. Each is found here and solved again.
"""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.convergence import Convergence
from pressure_tool.hydraulics.demands import Demands
from pressure_tool.hydraulics.installed_valves import InstalledValves
from pressure_tool.hydraulics.leakage import Model
from pressure_tool.hydraulics.project import Link, Node, Option, Project
from pressure_tool.hydraulics.run import State
from pressure_tool.network import graph
from pressure_tool.network.model import LinkKind
from pressure_tool.units import clock

ABSURD_PRESSURE_M = 1e4
_MOST_REPEATS = 60
_NO_FLOW = 1e-7  # m³/s
_STALLED_FLOW = 1e-6
_ONE_WAY = (LinkKind.CHECK_PIPE, LinkKind.PUMP, LinkKind.PRV, LinkKind.PSV)

Solution = dict[str, Any]  # one row of each of a Run's arrays


class Stepper:
    def __init__(self, project: Project, model: Model, installed: InstalledValves) -> None:
        self._project, self._installed = project, installed
        self._network = network = model.network
        self.convergence = Convergence(project, network)
        self.remarks: dict[str, None] = {}
        self._metres, self._flow = network.units.factor("length"), network.units.factor("flow")
        self._devices = np.flatnonzero(~network.is_pipe)
        self._one_way = np.isin(network.link_kind, _ONE_WAY)
        self._cracked = network.crack_area.any() or network.crack_expansion.any()
        self._supplied: dict[bytes, Flags] = {}
        self._demands = Demands(project, self._flow)
        self._powered = [link for link, pump in network.pumps.items() if pump.power_kw]
        self._backflow = True
        self.law = model.leakage
        self.emitters = network.emitters

    def set_emitters(self, coefficients: Floats) -> None:
        factor = self._network.units.emitter_factor(self._network.settings.emitter_exponent)
        changed = np.flatnonzero(coefficients != self.emitters)
        for node, value in zip(changed.tolist(), (coefficients[changed] / factor).tolist(), strict=True):
            self._project.set_node(node, Node.EMITTER, value)
        self.emitters = coefficients

    def allow_backflow(self, allowed: bool) -> None:
        """It is allowed until an emitter does draw water in.

        EPANET converges faster that way, and where a model has two solutions it then finds plain EPANET's.
        """
        self._backflow = allowed
        self._project.set_option(Option.EMITTER_BACKFLOW, allowed)

    def solve(self, draws: Mapping[int, float] | None = None) -> Solution:
        with ExitStack() as until_solved:
            if draws:
                until_solved.enter_context(self._demands.drawing(draws))
            solution = self._read(self.convergence.solve(self._supplied_links))
            required = solution["required"]
            muted, starved = np.zeros(len(required), bool), np.zeros(self._network.node_count, bool)
            # With pressure-driven demand, only a trickle gets through a closed link.
            noticeable = _NO_FLOW * (100 if self._network.settings.pressure_driven else 1)
            for _ in range(_MOST_REPEATS):
                solution["head_m"][starved] = np.nan  # without their demand, an empty tank would seem to supply them
                pressure = solution["head_m"][: len(required)] - self._network.elevation_m[: len(required)]
                phantom = np.isnan(pressure) & (np.abs(solution["delivered"]) > noticeable) & ~muted
                if self._backflow and ((solution["emitter_flow"] < -1e-12) & (self.emitters > 0)).any():
                    self.allow_backflow(False)
                elif phantom.any():
                    until_solved.enter_context(self._demands.muted(np.flatnonzero(phantom)))
                    muted |= phantom
                    starved |= np.isnan(solution["head_m"])
                elif (np.abs(pressure) > ABSURD_PRESSURE_M).any():
                    until_solved.enter_context(self._sustaining_valve_open(solution, pressure))
                elif self._emitters_agree(solution["emitter_flow"], pressure) & self._demands.draws_met(
                    solution["required"], solution["delivered"]
                ):
                    return self._tidied(solution, required, np.isnan(pressure), draws)
                solution = self._read(self.convergence.solve(self._supplied_links))
        raise self._failure(solution, int(np.argmax(solution["emitter_flow"])), "the outflows do not settle")

    def _read(self, time_s: int, checked: bool = True) -> Solution:
        project, network, installed = self._project, self._network, self._installed
        junctions, links = network.junction_count, network.link_count
        heads = project.node_values(Node.HEAD) * self._metres
        states = project.link_values(Link.STATE).astype(np.int8)
        flow = project.link_values(Link.FLOW)[:links] * self._flow
        state, valve_state = states[:links], states[installed.valves]
        shut = installed.links[valve_state <= State.CLOSED]
        state[shut], flow[shut] = State.CLOSED, 0.0
        for link in self._powered:
            if checked and state[link] > State.CLOSED and flow[link] < _STALLED_FLOW:
                state[link] = State.PUMP_STALLED
                self.remarks[
                    f"Constant-power pump '{network.link_ids[link]}' is on, yet has no flow in EPANET's solution; it is "
                    "taken as stopped. Give it a head curve if it should run."
                ] = None
        required = project.node_values(Node.FULL_DEMAND)[:junctions] * self._flow
        head = heads[installed.nodes]
        solution = {
            "time_s": time_s,
            "head_m": head,
            "required": required,
            "delivered": project.node_values(Node.DEMAND_FLOW)[:junctions] * self._flow,
            "emitter_flow": project.node_values(Node.EMITTER_FLOW)[:junctions] * self._flow,
            "flow": flow,
            "state": state,
            "device_setting": np.array([project.link_value(link, Link.SETTING) for link in self._devices.tolist()])
            if len(self._devices) < 10
            else project.link_values(Link.SETTING)[self._devices],
            "pump_power_kw": sum(project.link_value(link, Link.ENERGY) for link in network.pumps),
            "inlet_head_m": heads[installed.inlets],
            "outlet_head_m": heads[installed.outlets],
            "valve_state": valve_state,
            "valve_setting_m": np.full(len(valve_state), np.nan),
        }
        if checked and not np.isfinite(head.sum()):
            raise self._failure(solution, int(np.argmin(np.isfinite(head))), "EPANET's result is not a number")
        head[~self._supplied_nodes(state, flow, required)] = np.nan
        return solution

    def _supplied_links(self) -> Flags:
        dry = np.isnan(self._read(0, checked=False)["head_m"])
        return ~(dry[self._network.start] | dry[self._network.end])

    def _supplied_nodes(self, state: Ints, flow: Floats, required: Floats) -> Flags:
        passable = state > State.CLOSED
        forward, backward = passable.copy(), passable & (~self._one_way | (flow < -10 * _NO_FLOW))
        for site in self._installed.sites:
            (backward if site.direction > 0 else forward)[site.link] = False
        inflows = required < 0
        key = np.packbits(np.concatenate([forward, backward, inflows])).tobytes()
        if key not in self._supplied:
            if len(self._supplied) > 256:
                self._supplied.clear()
            self._supplied[key] = graph.supplied_nodes(self._network, forward, backward, inflows)
        return self._supplied[key]

    def _emitters_agree(self, flow: Floats, pressure: Floats) -> bool:
        if not self.emitters.any():
            return True
        wanted = self.law.emitters_at(self._network, pressure) if self.law else self.emitters
        expected = wanted * np.fmax(pressure, 0.0) ** self._network.settings.emitter_exponent
        miss = np.abs(flow - expected)[pressure > 0.01].sum()
        if miss <= 1e-5 * expected.sum() + 1e-13:
            return True
        if self.law:
            self.set_emitters(wanted)
        return False

    def _tidied(
        self, solution: Solution, required: Floats, cut_off: Flags, draws: Mapping[int, float] | None
    ) -> Solution:
        leakage = np.maximum(solution.pop("emitter_flow"), 0.0)
        if self._cracked:
            cracks = np.maximum(self._project.node_values(Node.LEAKAGE_FLOW), 0.0) * self._flow
            leakage += cracks[: len(leakage)]
            hosts = self._installed.hosts
            np.add.at(leakage, np.minimum(hosts, len(leakage) - 1), cracks[len(leakage) :][: len(hosts)])
        for node in draws or ():
            required[node] = solution["required"][node]
        delivered = np.where(required > 0, np.clip(solution["delivered"], 0.0, np.abs(required)), required)
        delivered[cut_off] = leakage[cut_off] = 0.0
        if cut_off.any():
            dry = np.isnan(solution["head_m"])
            solution["flow"][dry[self._network.start] | dry[self._network.end]] = 0.0
        return solution | {"required": required, "delivered": delivered, "leakage": leakage}

    @contextmanager
    def _sustaining_valve_open(self, solution: Solution, pressure: Floats) -> Iterator[None]:
        """EPANET 2.3.5 starves fixed demands behind a PSV that cannot reach its setting; 2.2 opens the valve."""
        network, absurd = self._network, np.abs(pressure) > ABSURD_PRESSURE_M
        for link in network.links_of_kind(LinkKind.PSV):
            setting = self._project.link_value(link, Link.SETTING)
            if absurd[network.end[link]] and not absurd[network.start[link]] and setting:
                self.remarks[
                    f"Sustaining valve '{network.link_ids[link]}' cannot reach its setting and is taken as open, as in "
                    "EPANET 2.2. Plain EPANET 2.3.5 gives a false solution there."
                ] = None
                self._project.set_link(link, Link.STATUS, 1)
                try:
                    yield
                finally:
                    self._project.set_link(link, Link.SETTING, setting)
                return
        node = int(np.argmax(absurd))
        raise self._failure(solution, node, f"EPANET gives an impossible pressure of {pressure[node]:.3g} m")

    def _failure(self, solution: Solution, node: int, cause: str) -> SolverError:
        return SolverError(
            f"{self._network.name}: at {clock(solution['time_s'])} h {cause}, at node '{self._network.node_ids[node]}'. "
            "Check the pipe sizes, valves and pumps that feed it; with fixed demands, try --demand-model pda."
        )
