"""Flow tables and remote nodes: the shape of each controller is chosen here, and its numbers are tuned."""

from collections.abc import Sequence

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.errors import InputError
from pressure_tool.network.model import Network
from pressure_tool.network.valves import Site, valve_id
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.placement import best_of
from pressure_tool.search.valves.problem import Problem
from pressure_tool.search.valves.response import Response
from pressure_tool.search.valves.tuning import Design, Precision, tune
from pressure_tool.studies.rule_curve.search.feedback_policies import FlowModulation, RemoteControl

_POINTS = 6
_MOST_LOOP_GAIN = 0.7  # above 1, a rise in setting draws the flow that calls for a further rise
_LEAST_INFLUENCE = 0.25
_PRECISION = Precision(gain=2e-4, violation_m=0.0, most_runs=25, radius_m=0.01)


def _settings(fixed: Design) -> tuple[float, ...]:
    return tuple(np.round(fixed.heads - fixed.policy.lowest, 4).tolist())


def flow_control(solver: SearchSolver, problem: Problem, fixed: Design, time_budget: TimeBudget) -> Design | None:
    """Starts from level tables, which are the fixed settings."""
    response = Response(solver, problem, fixed.policy, fixed.heads, fixed.outcome)
    flow_per_m = np.abs(response.flow_rows()).sum(axis=2)
    flows, steepest = [], []
    for valve, site in enumerate(fixed.policy.sites):
        ordinary, *others = (np.maximum(site.direction * run.flow[:, site.link], 0.0) for run in fixed.outcome.runs)
        points = np.linspace(ordinary.min(), ordinary.max(), _POINTS).tolist()
        points += [flow.max() for flow in others if flow.max() > 1.02 * ordinary.max()]
        flows.append(np.unique(np.round(points, 5)))
        throttling = flow_per_m[response.active[:, valve], valve]
        steepest.append(_MOST_LOOP_GAIN / max(np.quantile(throttling, 0.9) if len(throttling) else 1.0, 1e-6))
    policy = FlowModulation(problem.model.network, fixed.policy.sites, _settings(fixed), tuple(flows), tuple(steepest))
    return tune(solver, problem, policy, policy.level(fixed.heads.tolist()), time_budget, _PRECISION)


def named_nodes(network: Network, sites: Sequence[Site], entries: Sequence[str]) -> dict[int, int | None]:
    """For each junction of --node, the valve that it is named for, if any."""
    valves = {
        name: place
        for place, site in enumerate(sites)
        for name in (network.link_ids[site.link], valve_id(network, site))
    }
    named: dict[int, int | None] = {}
    for entry in entries:
        link, _, name = ("", "", entry) if entry in network.node_index else entry.rpartition("=")
        if link and link not in valves:
            raise InputError(f"--node: '{link}' is not one of the controlled valves. Use one of {', '.join(valves)}.")
        node, valve = network.find_junction(name, "--node"), valves.get(link)
        if node in named or (link and valve in named.values()) or len(named) == len(sites):
            raise InputError(f"--node: '{entry}' is one too many. Each valve holds one junction of its own.")
        named[node] = valve
    return named


def node_control(
    solver: SearchSolver,
    problem: Problem,
    fixed: Design,
    timed: Design,
    named: dict[int, int | None],
    time_budget: TimeBudget,
) -> Design | None:
    """Each valve gets the critical junction of its zone under the best timetable.

    If that does no better than fixed settings: the junctions whose pressure that timetable keeps steadiest, then one
    valve at a time with the others fixed.
    """
    network, sites, run = problem.model.network, fixed.policy.sites, timed.outcome.runs[0]
    response = Response(solver, problem, timed.policy, timed.heads, timed.outcome)
    throttling = (response.run.share[:, None] + 1e-9) * response.active
    influence = np.einsum(
        "vtj,tv->vj", response.columns[: len(sites)], throttling / np.maximum(throttling.sum(axis=0), 1e-12)
    )
    highest = np.fmax.reduce(run.head_m, axis=0)

    def attempt(nodes: Sequence[int | None]) -> Design | None:
        policy = RemoteControl(network, sites, _settings(fixed), tuple(nodes))
        heads = np.array(
            [head if node is None else highest[node] for head, node in zip(fixed.heads, nodes, strict=True)]
        )
        return tune(solver, problem, policy, heads, time_budget, _PRECISION)

    def choose(cost: Floats) -> list[int | None]:
        """For each valve that throttles much of the day, the cheapest junction of those that it rules."""
        chosen = list(told)
        for valve in np.argsort(-throttling.sum(axis=0), kind="stable"):
            fit = (
                problem.limits.holds
                & np.isfinite(cost)
                & (influence[valve] >= np.maximum(influence.max(axis=0), _LEAST_INFLUENCE))
            )
            fit[[node for node in chosen if node is not None]] = False
            if chosen[valve] is None and fit.any() and throttling[:, valve].sum() > 0.25:
                chosen[valve] = int(np.flatnonzero(fit)[np.argmin(cost[fit] / influence[valve, fit])])
        return chosen

    told = _told(network, sites, named, influence)
    margin = run.pressure_m - problem.limits.min_m
    critical = choose(run.share @ margin)
    steady = choose(margin.max(axis=0) - 0.95 * run.share @ margin)
    alone = [[*told[:valve], node, *told[valve + 1 :]] for valve, node in enumerate(critical)]
    best = None
    for nodes in dict.fromkeys(map(tuple, [critical, steady, *alone, told])):
        best = best_of([best, attempt(nodes)])
        if best and best.feasible and (best.score < fixed.score or time_budget.spent()):
            break
    return best


def _told(network: Network, sites: Sequence[Site], named: dict[int, int | None], influence: Floats) -> list[int | None]:
    nodes: list[int | None] = [None] * len(sites)
    for node, valve in sorted(named.items(), key=lambda item: item[1] is None):
        if valve is None:
            valve = max(
                (place for place, taken in enumerate(nodes) if taken is None), key=lambda place: influence[place, node]
            )
        if influence[valve, node] < 0.02:
            raise InputError(
                f"--node: the valve on '{network.link_ids[sites[valve].link]}' has no hold on the pressure at "
                f"'{network.node_ids[node]}'. Name a junction in the zone that it feeds."
            )
        nodes[valve] = node
    return nodes
