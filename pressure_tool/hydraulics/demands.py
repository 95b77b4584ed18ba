"""Changes to the engine's demands. Most last for one solution."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from ctypes import c_double
from dataclasses import dataclass
from typing import NamedTuple

from pressure_tool.arrays import Floats, Ints
from pressure_tool.hydraulics.project import Project
from pressure_tool.hydraulics.toolkit import Option

_STEADY_PATTERN = b"~steady"
_MOST_BOOST = math.log(100)  # no more than a hundred times a draw is asked for
_DRAW_TOLERANCE = 1e-5  # as a share of the draw
_LEAST_SHARE_DELIVERED = 1e-6  # keeps its logarithm finite
_LEAST_SECANT_SLOPE = 0.01


class _BaseDemand(NamedTuple):
    node: int
    category: int  # counted from 1
    value: float  # in the file's units


@dataclass(slots=True)
class _Draw:
    """Pressure-driven demand would throttle a draw, so more is asked for, by the secant rule, until it arrives."""

    flow: float  # m³/s wanted
    boost: float = 0.0  # log of (flow asked for / flow wanted)
    earlier_boost: float = 0.0
    earlier_shortfall: float = 0.0

    def adjust(self, required: float, delivered: float) -> bool:
        """Given the flows of the draw's junction. Returns whether another solution is needed."""
        if not required > 0:
            return False
        share_delivered = min(max(delivered / required, _LEAST_SHARE_DELIVERED), 1.0)
        shortfall = -self.boost - math.log(share_delivered)  # log of (flow wanted / flow that arrives)
        can_mend = self.boost < _MOST_BOOST or shortfall < 0
        if not (abs(shortfall) > _DRAW_TOLERANCE and can_mend):
            return False

        slope = 1.0
        if self.boost != self.earlier_boost:
            slope = (self.earlier_shortfall - shortfall) / (self.boost - self.earlier_boost)
            slope = min(max(slope, _LEAST_SECANT_SLOPE), 1.0)
        self.earlier_boost = self.boost
        self.earlier_shortfall = shortfall
        self.boost = min(max(self.boost + shortfall / slope, 0.0), _MOST_BOOST)
        return True


class Demands:
    def __init__(self, project: Project, flow_unit: float) -> None:
        self._project = project
        self._flow_unit = flow_unit
        self._draw_category: dict[int, int] = {}  # at each junction that has had a draw
        self._draws: dict[int, _Draw] = {}
        self._unscaled: dict[int, list[_BaseDemand]] = {}  # of each junction that has been scaled

    def scale(self, factors: Mapping[int, float]) -> None:
        """Until the next call. The other junctions get their own demands back."""
        for node in factors.keys() - self._unscaled.keys():
            self._unscaled[node] = list(self._base_demands(node))
        for node, demands in self._unscaled.items():
            for demand in demands:
                self._set(node, demand.category, factors.get(node, 1.0) * demand.value)

    @contextmanager
    def muted(self, nodes: Ints, share_left: float = 0.0) -> Iterator[None]:
        """A closed link is only a high resistance to EPANET, so fixed demands behind one would still be met."""
        saved = [demand for node in nodes.tolist() for demand in self._base_demands(node)]
        try:
            for demand in saved:
                self._set(demand.node, demand.category, share_left * demand.value)
            yield
        finally:
            for demand in saved:
                self._set(demand.node, demand.category, demand.value)

    @contextmanager
    def drawing(self, draws: Mapping[int, float]) -> Iterator[None]:
        """Further demands by junction, in m³/s, which follow neither a pattern nor the demand multiplier."""
        self._draws = {int(node): _Draw(flow) for node, flow in draws.items() if flow}
        for node in self._draws:
            if node not in self._draw_category:
                self._add_draw_category(node)
        try:
            self._ask_for_draws()
            yield
        finally:
            for node in self._draws:
                self._set(node, self._draw_category[node], 0.0)
            self._draws = {}

    def settle_draws(self, required: Floats, delivered: Floats) -> bool:
        """Whether every draw arrives. If not, what is asked for is adjusted for the next solution."""
        all_arrive = True
        for node, draw in self._draws.items():
            if draw.adjust(required[node], delivered[node]):
                all_arrive = False
        if not all_arrive:
            self._ask_for_draws()
        return all_arrive

    def _add_draw_category(self, node: int) -> None:
        if not self._draw_category:
            self._project.call("addpattern", _STEADY_PATTERN)
        self._project.call("adddemand", node + 1, c_double(0.0), _STEADY_PATTERN, b"")
        self._draw_category[node] = self._project.integer("getnumdemands", node + 1)

    def _ask_for_draws(self) -> None:
        scale = self._flow_unit * self._project.option(Option.DEMAND_MULTIPLIER)
        for node, draw in self._draws.items():
            self._set(node, self._draw_category[node], draw.flow * math.exp(draw.boost) / scale)

    def _base_demands(self, node: int) -> Iterator[_BaseDemand]:
        count = self._project.integer("getnumdemands", node + 1)
        for category in range(1, count + 1):
            yield _BaseDemand(node, category, self._project.number("getbasedemand", node + 1, category))

    def _set(self, node: int, category: int, value: float) -> None:
        self._project.call("setbasedemand", node + 1, category, c_double(value))
