"""One more valve, tried on the long run itself.

A valve on a tank's feed may save nothing on instants, which hold the levels, and yet save water over weeks: the tank
stands lower, and so do the pressures that it sets. Where long runs are cheap, such valves are found by bisection.
"""

from collections.abc import Callable, Iterator

import numpy as np

from pressure_tool.hydraulics.run import inflow_to
from pressure_tool.network.valves import Site, site_on
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.acceptance import as_it_stands
from pressure_tool.search.valves.candidates import flow_directions
from pressure_tool.search.valves.design import Design, best_of
from pressure_tool.search.valves.extensions import linear_model_of
from pressure_tool.search.valves.plans import Plan, Scope, fixed_settings
from pressure_tool.search.valves.problem import Problem
from pressure_tool.search.valves.response import Response

_CHEAP_WORK = 500_000  # of one long run
_MOST_PIPES = 3
_MOST_PIPES_EXAMINED = 60  # those with most flow

_FIRST_CUT_M = 1.0  # below the highest head that the valve would pass on
_DEEPEST_CUT_M = 64.0
_BISECTIONS = 5
_LEAST_GAIN = 5e-4  # in score

_BACKFLOW_SHARE = 0.01  # of a pipe's forward flow: more than this makes it two-way


def with_a_valve_on_a_feed(
    solver: SearchSolver, sample: Problem, scope: Scope, plan: Plan, score: float, time_budget: TimeBudget
) -> Design | None:
    """The best harmless design that adds a valve to a plan with this score, which keeps its own settings."""
    assert sample.weeks
    response = linear_model_of(solver, sample, plan) if sample.weeks.work <= _CHEAP_WORK else None
    if response is None:
        return None

    def probed(site: Site) -> Design | None:
        highest_m = np.nanmax(response.run.head_m[:, site.node])

        def cut_by(cut_m: float) -> Design | None:
            if time_budget.spent():
                return None
            policy, heads = fixed_settings(sample.model.network, {**plan, site: highest_m - cut_m})
            design = as_it_stands(solver, sample, policy, np.maximum(heads, policy.lowest), time_budget)
            return design if design and design.feasible else None

        return best_of(_harmless_cuts(cut_by, score))

    return best_of(probed(site) for site in _feeds(response, scope, plan))


def _harmless_cuts(cut_by: Callable[[float], Design | None], score: float) -> Iterator[Design]:
    """Ever deeper until one does harm, and then by bisection. `score` is that without the valve."""
    harmless_m = 0.0
    harmful_m = _FIRST_CUT_M
    while harmful_m <= _DEEPEST_CUT_M and (design := cut_by(harmful_m)):
        if design.score > score + _LEAST_GAIN:
            return
        yield design
        harmless_m, harmful_m = harmful_m, 2 * harmful_m

    for _ in range(_BISECTIONS):
        middle_m = (harmless_m + harmful_m) / 2
        if design := cut_by(middle_m):
            yield design
            harmless_m = middle_m
        else:
            harmful_m = middle_m


def _feeds(response: Response, scope: Scope, plan: Plan) -> list[Site]:
    """The one-way pipes in which a metre of head loss takes most from the tanks."""
    run = response.run
    network = run.network
    direction = flow_directions(response)
    forward = run.flow * direction
    is_one_way = forward.min(axis=0) > -_BACKFLOW_SHARE * forward.max(axis=0)
    is_free = scope.allowed & ~np.isin(np.arange(network.link_count), [site.link for site in plan])
    busiest = np.argsort(-(run.share @ forward), kind="stable")

    taken = {}
    for link in busiest[(is_one_way & is_free)[busiest]][:_MOST_PIPES_EXAMINED].tolist():
        loss = np.zeros(run.flow.shape)
        loss[:, link] = direction[link]
        change = response.linear.respond(head_loss=loss)
        taken[link] = -run.share @ inflow_to(network, change.flow, network.tank_nodes).sum(axis=1)

    feeds = sorted((link for link in taken if taken[link] > 0), key=lambda link: -taken[link])[:_MOST_PIPES]
    return [site_on(network, link, int(direction[link]), scope.service_pressure_m) for link in feeds]
