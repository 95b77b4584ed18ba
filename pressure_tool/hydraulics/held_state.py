"""Tanks, reservoirs and controlled links put as they are at an instant, so that it can be solved without the steps before it."""

from collections.abc import Container, Mapping, Sequence

from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.installed_valves import InstalledValves
from pressure_tool.hydraulics.project import Project
from pressure_tool.hydraulics.run import Instant
from pressure_tool.hydraulics.toolkit import NO_INDEX, Link, Node, Status
from pressure_tool.network.model import LinkKind, Network

_AT_BOUND_M = 1e-6  # a level this close to a tank's minimum or maximum is on it
_INWARDS_M = 1e-9


class HeldState:
    def __init__(self, project: Project, network: Network, installed: InstalledValves) -> None:
        self._project = project
        self._network = network
        self._installed = installed
        self._metres = network.units.factor("length")
        self._levels_moved = False
        self._own_patterns: dict[int, float] = {}  # the engine's number, by reservoir whose head is held

    def hold(self, instant: Instant, closed: Container[int]) -> None:
        """The `closed` links stay so, whatever they did in the run that the instant was taken from."""
        self._project.set_time(instant.time_s)
        self._levels_moved = True
        self._set_levels(instant.tank_levels_m)
        self._set_inlet_heads(instant.inlet_heads_m)
        for name, is_open, setting in instant.link_states:
            link = self._network.link_index[name]
            if link not in closed:
                self._hold_link(link, is_open, setting)

    def restore_levels(self) -> None:
        """A restart resets the clock and the links, but takes the levels last set for the initial ones."""
        if self._levels_moved:
            self._set_levels([tank.initial_level_m for tank in self._network.tanks])
        self._levels_moved = False
        self._set_inlet_heads({})

    def _set_inlet_heads(self, heads_m: Mapping[int, float]) -> None:
        """The other reservoirs go back to their own heads and patterns."""
        nodes = self._installed.nodes
        for reservoir in self._own_patterns.keys() - heads_m.keys():
            self._project.set_node(nodes[reservoir], Node.PATTERN, self._own_patterns.pop(reservoir))
            self._project.set_node(
                nodes[reservoir], Node.TANK_LEVEL, self._network.elevation_m[reservoir] / self._metres
            )
        for reservoir, head_m in heads_m.items():
            if reservoir not in self._own_patterns:
                self._own_patterns[reservoir] = self._project.number(
                    "getnodevalue", int(nodes[reservoir]) + 1, Node.PATTERN
                )
                self._project.set_node(nodes[reservoir], Node.PATTERN, NO_INDEX)
            self._project.set_node(nodes[reservoir], Node.TANK_LEVEL, head_m / self._metres)

    def _set_levels(self, levels_m: Sequence[float]) -> None:
        """To EPANET a tank is full or empty only at exactly the file's number, so rounding must give that back."""
        for tank, level_m in zip(self._network.tanks, levels_m, strict=False):
            if level_m < tank.min_level_m + _AT_BOUND_M:
                level_m = tank.min_level_m
            if level_m > tank.max_level_m - _AT_BOUND_M:
                level_m = tank.max_level_m

            node = self._installed.nodes[tank.node]
            try:
                self._project.set_node(node, Node.TANK_LEVEL, float(f"{level_m / self._metres:.14g}"))
            except SolverError:  # the file has more digits than that
                inwards_m = _INWARDS_M if level_m == tank.min_level_m else -_INWARDS_M
                self._project.set_node(node, Node.TANK_LEVEL, (level_m + inwards_m) / self._metres)

    def _hold_link(self, link: int, is_open: bool, setting: float) -> None:
        kind = self._network.link_kind[link]
        if kind == LinkKind.PRV and link in self._installed.links:
            return  # the tuner sets it

        # A valve with a setting opens and shuts by itself. A GPV's setting is only the number of its curve.
        is_resting_pump = kind == LinkKind.PUMP and not is_open
        if setting and kind != LinkKind.GPV and not is_resting_pump:
            self._project.set_link(link, Link.SETTING, setting)
        else:
            self._project.set_link(link, Link.STATUS, Status.OPEN if is_open else Status.CLOSED)
