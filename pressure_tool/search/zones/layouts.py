"""A layout is a plan of valves, and the pipes that are shut beside them."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from pressure_tool.arrays import Flags
from pressure_tool.network.edits import CloseLinks
from pressure_tool.network.model import Network
from pressure_tool.network.patch import patched
from pressure_tool.network.valves import Site
from pressure_tool.network.ways import Ways
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.valves.design import Design
from pressure_tool.search.valves.plans import Plan, Scope, plan_of
from pressure_tool.search.valves.problem import Problem

LayoutKey = tuple[frozenset[Site], frozenset[int]]

_INNER_CLOSURE_PRICE = 3e-4  # in score


@dataclass(frozen=True, eq=False)
class Layout:
    plan: Plan
    closed: frozenset[int] = frozenset()

    @property
    def key(self) -> LayoutKey:
        """What tells it from other layouts, whatever its settings."""
        return frozenset(self.plan), self.closed


@dataclass(frozen=True, eq=False, kw_only=True)
class ZoneScope:
    """Where valves may go, and which pipes may be shut."""

    valves: Scope
    ways: Ways  # without any design
    closable: Flags  # by link
    most_closed: int
    closure_price: float  # in score: what a closure must gain
    least_feeds: int  # of a zone, unless its junctions had fewer
    keeps_water_fresh: Callable[[Layout], bool] | None = None  # where the age of water has a limit. It is slow

    def ways_with(self, layout: Layout) -> Ways:
        return self.ways.with_design(layout.plan, layout.closed)

    def price_of(self, layout: Layout) -> float:
        """Of its closures, in score. One within a zone saves only by friction, and so must gain more."""
        if not layout.closed:
            return 0.0
        inner = inner_closures(self.ways_with(layout), layout.closed)
        return self.closure_price * len(layout.closed) + _INNER_CLOSURE_PRICE * len(inner)

    def free_of(self, layout: Layout) -> Scope:
        """Where further valves may go."""
        allowed = self.valves.allowed.copy()
        allowed[list(layout.closed)] = False
        return replace(self.valves, allowed=allowed)

    def allows(self, layout: Layout) -> bool:
        """By its numbers and its ways alone, without solving it."""
        closed = list(layout.closed)
        if len(closed) > self.most_closed or not self.closable[closed].all():
            return False
        if len(self.valves.new_sites(layout.plan)) > self.valves.most_new:
            return False
        devices = [*closed, *(site.link for site in layout.plan)]
        if len(set(devices)) < len(devices):
            return False

        ways = self.ways_with(layout)
        return bool(ways.supplied[self.ways.supplied].all()) and self.keeps_feeds(layout)

    def keeps_feeds(self, layout: Layout) -> bool:
        """Where more than one is asked for, no pipe may be shut within a zone either: part of it might hang on one."""
        if self.least_feeds == 1:
            return True
        ways = self.ways_with(layout)
        if inner_closures(ways, layout.closed):
            return False

        network = ways.network
        changed = [*layout.closed, *(site.link for site in layout.plan)]
        ends = np.concatenate([network.start[changed], network.end[changed]])
        for zone in np.unique(ways.zone_of[ends[ends < network.junction_count]]):
            members = ways.zone_of == zone
            if len(ways.inlets(members)) < min(self.least_feeds, len(self.ways.inlets(members))):
                return False
        return True


def inner_closures(ways: Ways, closed: Iterable[int]) -> set[int]:
    """Those with the same zone on both sides."""
    network = ways.network
    return {link for link in closed if ways.zone_of[network.start[link]] == ways.zone_of[network.end[link]]}


def layout_of(design: Design) -> Layout:
    """For a design with fixed settings."""
    return Layout(plan_of(design), design.closed)


def with_closures(problem: Problem, closed: frozenset[int]) -> Problem:
    """They are written into its model. What is owed to junctions and tanks stays as it was without them."""
    network = problem.model.network
    model = replace(problem.model, network=patched(network, closing(network, closed)))
    return replace(problem, model=model, has_closures=bool(closed))


def closing(network: Network, closed: Iterable[int]) -> list[CloseLinks]:
    """The edit that shuts them, if there are any."""
    names = tuple(network.link_ids[link] for link in sorted(closed))
    return [CloseLinks(names)] if names else []


@contextmanager
def shut_in(solver: SearchSolver, closed: Iterable[int]) -> Iterator[None]:
    solver.apply(closing(solver.topology, closed))
    try:
        yield
    finally:
        solver.apply(())
