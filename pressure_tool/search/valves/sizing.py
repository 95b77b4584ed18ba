"""A tuning takes new valves as ideal. Here they get a diameter and an open loss, and the design is made good again."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.hydraulics.long_run.state_log import StateLog
from pressure_tool.hydraulics.run import Run
from pressure_tool.network.edits import ValveSize
from pressure_tool.network.model import Network
from pressure_tool.network.valves import Site, valve_id
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.design import Design, best_of, evaluate
from pressure_tool.search.valves.problem import Problem
from pressure_tool.search.valves.tuning import FINE, tune

_MM_PER_M = 1000
_SIZES_MM = (25, 32, 40, 50, 65, 80, 100, *range(150, 501, 50), *range(600, 1001, 100), 1200, 1400, 1600, 2000)
_SIZING_VELOCITY_M_PER_S = 2.5  # at the greatest flow
_GRAVITY_M_PER_S2 = 9.81

_NEGLIGIBLE_LOSS_M = 0.002
_NEGLIGIBLE_COST = 1e-4  # a larger valve must win back more of the objective than this
_MOST_SIZES_OVER_PIPE = 3
_AFTER_SIZING = replace(FINE, most_runs=15, first_radius_m=2.0)


def valve_size_m(greatest_flow: float) -> float:
    """The smallest standard size that passes this flow at the sizing velocity; beyond them, the exact size."""
    return _standard_size_m(math.sqrt(4 * greatest_flow / (math.pi * _SIZING_VELOCITY_M_PER_S)))


def _standard_size_m(needed_m: float) -> float:
    needed_mm = _MM_PER_M * needed_m
    return next((size for size in _SIZES_MM if size >= needed_mm), needed_mm) / _MM_PER_M


def _next_size_m(size_m: float) -> float:
    return _standard_size_m(size_m + 1 / _MM_PER_M)


def open_loss_m(size: ValveSize, flow: Floats) -> Floats:
    velocity = flow / (math.pi / 4 * size.diameter_m**2)
    return size.open_loss * velocity**2 / (2 * _GRAVITY_M_PER_S2)


def sized(solver: SearchSolver, problem: Problem, design: Design, time_budget: TimeBudget) -> Design:
    """With the smallest valves that pass the flows of every load, and do as well as the tuned ones did.

    A valve whose open loss is more than the head that it has to spare goes up in size: to its pipe's, and if the
    design is still the worse for it, a little further. This runs to its end, even past the time limit.
    """
    sites = design.policy.sites
    run = design.outcome.steps
    least = [_passing_its_flow(site, run, problem.valve_loss) for site in sites]
    if [site.size for site in least] == [site.size for site in sites]:
        return design

    unlimited = replace(time_budget, deadline=np.inf)
    tried = [_with_sites(solver, problem, design, least)]
    for sizes_over_pipe in range(_MOST_SIZES_OVER_PIPE + 1):
        if _is_as_good(tried[-1], design):
            break
        larger = [_within_its_head(site, valve, run, sizes_over_pipe) for valve, site in enumerate(least)]
        resized = _with_sites(solver, problem, design, larger)
        if not _is_as_good(resized, design):
            policy = design.policy.with_sites(larger)
            resized = tune(solver, problem, policy, design.heads, unlimited, _AFTER_SIZING)
        tried.append(resized)
    return tried[-1] if tried[-1] and _is_as_good(tried[-1], design) else best_of(tried) or design


def sized_for_long_run(network: Network, sites: Sequence[Site], log: StateLog) -> list[Site] | None:
    """None unless a valve passed more in the long run than its size is for."""
    greatest_flow = dict(zip(log.prvs, log.prv_flow.max(axis=0).tolist(), strict=True))
    larger = list(sites)
    for valve, site in enumerate(sites):
        needed_m = valve_size_m(greatest_flow.get(valve_id(network, site), 0.0))
        if site.size and site.size.diameter_m < needed_m:
            larger[valve] = replace(site, size=site.size._replace(diameter_m=needed_m))
    return None if [site.size for site in larger] == [site.size for site in sites] else larger


def _flow_through(site: Site, run: Run) -> Floats:
    return np.maximum(site.direction * run.flow[:, site.link], 0.0)


def _passing_its_flow(site: Site, run: Run, open_loss: float) -> Site:
    """A valve that has been sized before never shrinks, so that tuning and sizing by turns come to an end."""
    if not site.is_new:
        return site
    diameter_m = max(valve_size_m(_flow_through(site, run).max()), site.size.diameter_m if site.size else 0.0)
    return replace(site, size=ValveSize(diameter_m, open_loss))


def _within_its_head(site: Site, valve: int, run: Run, sizes_over_pipe: int) -> Site:
    if site.size is None:
        return site
    largest_m = _standard_size_m(run.network.diameter_m[site.link] - 1 / _MM_PER_M)
    for _ in range(sizes_over_pipe):
        largest_m = _next_size_m(largest_m)

    flow = _flow_through(site, run)
    spare_m = np.fmax(run.inlet_head_m[:, valve] - run.outlet_head_m[:, valve], 0.0) + _NEGLIGIBLE_LOSS_M
    size = site.size
    while size.diameter_m < largest_m and (open_loss_m(size, flow) > spare_m).any():
        size = size._replace(diameter_m=_next_size_m(size.diameter_m))
    return replace(site, size=size)


def _with_sites(solver: SearchSolver, problem: Problem, design: Design, sites: Sequence[Site]) -> Design | None:
    """At the same settings."""
    policy = design.policy.with_sites(sites)
    solver.install(sites)
    outcome = evaluate(solver, problem, policy, design.heads)
    if outcome is None:
        return None
    feasible = outcome.violation_m <= max(design.outcome.violation_m, 0.0) and design.feasible
    score = design.score + outcome.cost - design.outcome.cost
    return Design(policy, design.heads, outcome, feasible=feasible or outcome.violation_m <= 0, score=score)


def _is_as_good(resized: Design | None, design: Design) -> bool:
    if resized is None:
        return False
    if not design.feasible:
        return resized.outcome.violation_m <= design.outcome.violation_m + _NEGLIGIBLE_LOSS_M
    return resized.feasible and resized.outcome.cost <= design.outcome.cost + _NEGLIGIBLE_COST
