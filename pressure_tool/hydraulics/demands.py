"""Changes to the engine's demands that last for one solution."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from ctypes import c_double

from pressure_tool.arrays import Floats, Ints
from pressure_tool.hydraulics.project import Option, Project

_MOST_BOOST = math.log(100)


class Demands:
    def __init__(self, project: Project, flow_unit: float) -> None:
        self._project, self._flow_unit = project, flow_unit
        self._category: dict[int, int] = {}  # of the draw, at each junction that has had one
        self._draws: Mapping[int, float] = {}
        self._boost: dict[int, float] = {}  # log of (flow asked for / flow wanted)
        self._previous: dict[int, tuple[float, float]] = {}

    def _set(self, node: int, category: int, value: float) -> None:
        self._project.call("setbasedemand", node + 1, category, c_double(value))

    @contextmanager
    def muted(self, nodes: Ints) -> Iterator[None]:
        """A closed link is only a high resistance to EPANET, so fixed demands behind one would still be met."""
        project = self._project
        saved = [
            (node, category, project.number("getbasedemand", node + 1, category))
            for node in nodes.tolist()
            for category in range(1, project.integer("getnumdemands", node + 1) + 1)
        ]
        try:
            for node, category, _ in saved:
                self._set(node, category, 0.0)
            yield
        finally:
            for node, category, value in saved:
                self._set(node, category, value)

    @contextmanager
    def drawing(self, draws: Mapping[int, float]) -> Iterator[None]:
        project = self._project
        self._draws = {int(node): flow for node, flow in draws.items() if flow}
        if self._draws and not self._category:
            project.call("addpattern", b"~steady")
        for node in self._draws.keys() - self._category.keys():
            project.call("adddemand", node + 1, c_double(0.0), b"~steady", b"")
            self._category[node] = project.integer("getnumdemands", node + 1)
        self._boost, self._previous = dict.fromkeys(self._draws, 0.0), {}
        try:
            self._ask()
            yield
        finally:
            for node in self._draws:
                self._set(node, self._category[node], 0.0)
            self._draws = {}

    def _ask(self) -> None:
        scale = self._flow_unit * self._project.number("getoption", Option.DEMAND_MULTIPLIER)
        for node, flow in self._draws.items():
            self._set(node, self._category[node], flow * math.exp(self._boost[node]) / scale)

    def draws_met(self, required: Floats, delivered: Floats) -> bool:
        """Pressure-driven demand would throttle a draw, so more is asked for, by the secant rule, until it arrives."""
        met = True
        for node, boost in self._boost.items() if self._draws else ():
            short = (
                -boost - math.log(min(max(delivered[node] / required[node], 1e-6), 1.0)) if required[node] > 0 else 0.0
            )
            if abs(short) > 1e-5 and (boost < _MOST_BOOST or short < 0):
                earlier_boost, earlier_short = self._previous.get(node, (boost, short))
                slope = (earlier_short - short) / (boost - earlier_boost) if boost != earlier_boost else 1.0
                self._previous[node] = boost, short
                self._boost[node] = min(max(boost + short / min(max(slope, 0.01), 1.0), 0.0), _MOST_BOOST)
                met = False
        if not met:
            self._ask()
        return met
