"""Which junction each valve should hold, judged on how the network responds under the best timer."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.errors import InputError
from pressure_tool.network.model import Network
from pressure_tool.network.valves import Site
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.valves.design import Design
from pressure_tool.search.valves.problem import Problem
from pressure_tool.search.valves.response import Response

RemoteNodes = tuple[int | None, ...]  # by valve: its junction, or None where it keeps a fixed setting

# A valve's influence on a junction is the rise in pressure there for a metre on its setting.
_LEAST_INFLUENCE = 0.25  # on a junction that the search chooses
_LEAST_NAMED_INFLUENCE = 0.02  # on one that the user names

_LEAST_THROTTLING_SHARE = 0.25  # of the time: a valve that throttles no longer than this keeps a fixed setting
_MEAN_MARGIN_WEIGHT = 0.95  # below 1, so that of two steady junctions the one with less margin wins
_LEAST_STEP_WEIGHT = 1e-9  # lets steps that stand for no time count for a valve that throttles only in them
_LEAST_TOTAL_WEIGHT = 1e-12  # gives a valve that never throttles an influence of zero


class NamedNode(NamedTuple):
    """An entry of --node."""

    junction: int
    valve: int | None  # None where the entry does not say which


@dataclass(frozen=True, eq=False, kw_only=True)
class _Influence:
    """How much hold the valves have on the junctions."""

    per_m: Floats  # by valve and junction: the mean over the steps at which the valve throttles
    throttling: Floats  # by step and valve: the step's share of the time, or zero where the valve is idle

    def zone_of(self, valve: int) -> Flags:
        """The junctions on which this valve has a good hold, and no other valve a better one."""
        return self.per_m[valve] >= np.maximum(self.per_m.max(axis=0), _LEAST_INFLUENCE)

    def busiest_first(self) -> list[int]:
        """The valves, by how long they throttle."""
        return np.argsort(-self.throttling.sum(axis=0), kind="stable").tolist()

    def throttles_often(self, valve: int) -> bool:
        return self.throttling[:, valve].sum() > _LEAST_THROTTLING_SHARE


def remote_nodes_to_try(
    solver: SearchSolver, problem: Problem, timed: Design, named: Sequence[NamedNode]
) -> list[RemoteNodes]:
    """The most promising first. Each choice includes the junctions that the user named.

    First comes the critical junction of each zone, then the one whose pressure the timer keeps steadiest, then the
    critical junction for one valve at a time with the others fixed, and last the named junctions alone.
    """
    influence = _influence(solver, problem, timed)
    given = _assign_named(problem.model.network, timed.policy.sites, named, influence)

    run = timed.outcome.runs[0]
    margin_m = run.pressure_m - problem.limits.min_m
    mean_margin_m = run.share @ margin_m
    unsteadiness_m = margin_m.max(axis=0) - (_MEAN_MARGIN_WEIGHT * run.share) @ margin_m

    critical = _lowest_in_each_zone(mean_margin_m, problem.limits.holds, influence, given)
    steady = _lowest_in_each_zone(unsteadiness_m, problem.limits.holds, influence, given)
    one_at_a_time = [(*given[:valve], node, *given[valve + 1 :]) for valve, node in enumerate(critical)]

    without_repeats = dict.fromkeys([critical, steady, *one_at_a_time, given])
    return list(without_repeats)


def _influence(solver: SearchSolver, problem: Problem, timed: Design) -> _Influence:
    response = Response(solver, problem, timed.policy, timed.heads, timed.outcome)
    throttling = (response.run.share[:, None] + _LEAST_STEP_WEIGHT) * response.active
    step_weights = throttling / np.maximum(throttling.sum(axis=0), _LEAST_TOTAL_WEIGHT)

    # By valve (v), step (t) and junction (j). The columns after these belong to tanks.
    pressure_per_m = response.columns[: len(timed.policy.sites)]
    return _Influence(per_m=np.einsum("vtj,tv->vj", pressure_per_m, step_weights), throttling=throttling)


def _assign_named(
    network: Network, sites: Sequence[Site], named: Sequence[NamedNode], influence: _Influence
) -> RemoteNodes:
    """A junction that is named without a valve goes to the remaining valve with most hold on it."""
    nodes: list[int | None] = [None] * len(sites)
    with_a_valve_first = sorted(named, key=lambda entry: entry.valve is None)
    for junction, named_valve in with_a_valve_first:
        valve = named_valve
        if valve is None:
            valve = _strongest_free_valve(influence.per_m[:, junction], nodes)

        if influence.per_m[valve, junction] < _LEAST_NAMED_INFLUENCE:
            raise InputError(
                f"--node: the valve on '{network.link_ids[sites[valve].link]}' has no hold on the pressure at "
                f"'{network.node_ids[junction]}'. Name a junction in the zone that it feeds."
            )
        nodes[valve] = junction
    return tuple(nodes)


def _strongest_free_valve(influence_by_valve: Floats, nodes: Sequence[int | None]) -> int:
    free_valves = [valve for valve, node in enumerate(nodes) if node is None]
    return max(free_valves, key=lambda valve: influence_by_valve[valve])


def _lowest_in_each_zone(score_m: Floats, has_limits: Flags, influence: _Influence, given: RemoteNodes) -> RemoteNodes:
    """Gives each valve that throttles often, and has no junction yet, the one of its zone with the lowest score.

    Scores are by junction. Each is divided by the valve's influence, which turns it into metres of setting.
    """
    nodes = list(given)
    for valve in influence.busiest_first():
        if nodes[valve] is not None or not influence.throttles_often(valve):
            continue

        eligible = has_limits & np.isfinite(score_m) & influence.zone_of(valve)
        taken = [node for node in nodes if node is not None]
        eligible[taken] = False

        junctions = np.flatnonzero(eligible)
        if len(junctions):
            in_setting_m = score_m[junctions] / influence.per_m[valve, junctions]
            nodes[valve] = int(junctions[np.argmin(in_setting_m)])
    return tuple(nodes)
