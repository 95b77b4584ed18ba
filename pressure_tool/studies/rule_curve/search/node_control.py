"""Remote-node control: each valve holds the pressure at a junction of its zone, at a target that is tuned."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.hydraulics.feedback import FlowTable, Law, RemoteTarget
from pressure_tool.hydraulics.run import Run
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.design import Design, best_of
from pressure_tool.search.valves.policy import Holding
from pressure_tool.search.valves.problem import Problem
from pressure_tool.search.valves.tuning import tune
from pressure_tool.studies.rule_curve.search.feedback_policy import FEEDBACK_PRECISION, FeedbackPolicy, fixed_settings_m
from pressure_tool.studies.rule_curve.search.remote_nodes import NamedNode, RemoteNodes, remote_nodes_to_try


@dataclass(frozen=True, eq=False, kw_only=True)
class RemoteControl(FeedbackPolicy):
    """The variables are the heads held at the remote nodes. A valve without one holds its own outlet."""

    nodes: RemoteNodes

    @property
    def lowest(self) -> Floats:
        """A target of zero pressure: the head is the elevation of the node that is held."""
        elevations_m = [
            site.elevation_m if node is None else self.network.elevation_m[node]
            for site, node in zip(self.sites, self.nodes, strict=True)
        ]
        return np.array(elevations_m)

    def laws(self, heads: Floats) -> list[Law]:
        return [_law(node, head_m) for node, head_m in zip(self.nodes, heads.tolist(), strict=True)]

    def holding(self, run: Run, heads: Floats) -> Holding:
        """At every step, each valve holds its own variable."""
        weights = np.tile(np.eye(len(heads)), (len(run), 1, 1))
        return Holding(weights=weights, remote=self.nodes)

    def rules(self) -> tuple[Floats, Floats]:
        """There are none."""
        return np.zeros((0, len(self.sites))), np.zeros(0)


def _law(node: int | None, head_m: float) -> Law:
    if node is None:
        # A table of one point is a fixed setting.
        return FlowTable(flows=np.zeros(1), heads_m=np.array([head_m]))
    return RemoteTarget(node, head_m)


def design_node_control(
    solver: SearchSolver,
    problem: Problem,
    fixed: Design,
    timed: Design,
    named: Sequence[NamedNode],
    time_budget: TimeBudget,
) -> Design | None:
    """Tries choices of remote nodes until one beats the fixed settings. None where no controllers come to rest.

    `timed` has the best setting for every interval, and so shows what the controllers should achieve.
    """
    best = None
    for nodes in remote_nodes_to_try(solver, problem, timed, named):
        policy = RemoteControl(
            network=problem.model.network,
            sites=fixed.policy.sites,
            first_settings_m=fixed_settings_m(fixed),
            nodes=nodes,
        )
        heads = _first_targets_m(nodes, fixed, timed)
        design = tune(solver, problem, policy, heads, time_budget, FEEDBACK_PRECISION)
        best = best_of([best, design])

        if best is None or not best.feasible:
            continue
        if best.score < fixed.score or time_budget.spent():
            break
    return best


def _first_targets_m(nodes: RemoteNodes, fixed: Design, timed: Design) -> Floats:
    """The tuning comes from above: it starts at the highest head that each remote node has under the timer."""
    highest_head_m = np.fmax.reduce(timed.outcome.runs[0].head_m, axis=0)
    targets_m = [
        outlet_head_m if node is None else highest_head_m[node]
        for outlet_head_m, node in zip(fixed.heads, nodes, strict=True)
    ]
    return np.array(targets_m)
