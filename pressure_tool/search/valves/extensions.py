"""The plans that are worth trying after a given one: with one more valve, or with a district sealed off."""

from dataclasses import replace

import numpy as np

from pressure_tool.arrays import Flags
from pressure_tool.errors import SolverError
from pressure_tool.network.edits import ValveSize
from pressure_tool.network.model import Network
from pressure_tool.network.valves import Site, site_on
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.valves.candidates import flow_directions, promising
from pressure_tool.search.valves.design import evaluate
from pressure_tool.search.valves.districts import LEAST_INLETS, District, districts
from pressure_tool.search.valves.plans import Plan, Scope, fixed_settings, wide_open, wide_open_head_m
from pressure_tool.search.valves.problem import Problem
from pressure_tool.search.valves.response import Response
from pressure_tool.search.valves.search_width import SearchWidth
from pressure_tool.search.valves.sizing import size_of_pipe_m

_FIRST_CUT_SHARE = 0.5  # of a district's spare pressure, which its valves take at the start of their tuning


def linear_model_of(solver: SearchSolver, problem: Problem, plan: Plan) -> Response | None:
    """None where the plan cannot be solved or linearised."""
    policy, heads = fixed_settings(problem.model.network, plan)
    solver.install(policy.sites)
    outcome = evaluate(solver, problem, policy, heads)
    if outcome is None:
        return None

    try:
        return Response(solver, problem, policy, heads, outcome)
    except SolverError:
        return None


def with_one_more_valve(plan: Plan, response: Response, scope: Scope, width: SearchWidth) -> list[Plan]:
    """The likeliest first. The new valve starts wide open."""
    free = free_pipes(plan, scope)
    candidates = promising(response, free, width.tuned_per_round, width.pipes_examined)
    sites = [
        new_site(response.problem.model.network, scope, candidate.link, candidate.direction) for candidate in candidates
    ]

    can_try_all = free.sum() <= width.tuned_per_round
    if can_try_all:
        directions = flow_directions(response)
        for link in np.flatnonzero(free).tolist():
            sites.append(new_site(response.problem.model.network, scope, link, int(directions[link])))

    return [{**plan, **wide_open([site])} for site in sites]


def with_a_district_sealed(plan: Plan, response: Response, scope: Scope, width: SearchWidth) -> list[Plan]:
    """Valves that only work together: one on each inlet. Those with fewest inlets come first."""
    valves_left = scope.most_new - len(scope.new_sites(plan))
    if valves_left < LEAST_INLETS:
        return []

    found = districts(
        response, free_pipes(plan, scope), valves_left, width.district_levels, is_thorough=width.is_thorough
    )
    plans: list[Plan] = []
    for inlet_count in range(LEAST_INLETS, valves_left + 1):
        of_this_size = [district for district in found if len(district.inlets) == inlet_count]
        for district in of_this_size[: width.districts_tuned]:
            plans.append({**plan, **valves_on_inlets(district, response, scope)})
    return plans


def valves_on_inlets(district: District, response: Response, scope: Scope) -> Plan:
    """They all throttle from the start, since one alone would only send the water through the others."""
    cut_m = _FIRST_CUT_SHARE * district.spare_m
    valves = {}
    for inlet in district.inlets:
        site = new_site(response.problem.model.network, scope, inlet.link, inlet.direction)
        lowest_head_m = np.nan_to_num(response.run.head_m[:, site.downstream], nan=np.inf).min()
        valves[site] = min(lowest_head_m - cut_m, wide_open_head_m(site))
    return valves


def free_pipes(plan: Plan, scope: Scope) -> Flags:
    free = scope.allowed.copy()
    free[[site.link for site in plan]] = False
    return free


def new_site(network: Network, scope: Scope, link: int, direction: int) -> Site:
    site = site_on(network, link, direction, scope.service_pressure_m)
    if not scope.open_loss:
        return site
    return replace(site, size=ValveSize(size_of_pipe_m(network, link), scope.open_loss))
