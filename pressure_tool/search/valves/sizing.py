"""A tuning takes new valves as ideal. Here they get a diameter and an open loss, and the design is made good again."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.hydraulics.long_run.state_log import StateLog
from pressure_tool.hydraulics.run import Run
from pressure_tool.network.edits import ValveSize
from pressure_tool.network.model import Network
from pressure_tool.network.valves import Site, valve_id
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.design import Design, evaluate
from pressure_tool.search.valves.problem import Problem
from pressure_tool.search.valves.tuning import FINE, tune
from pressure_tool.units import INCH, MILLIMETRE, NOMINAL_INCHES, System

_MM_PER_M = 1000
_SIZES_M: dict[System, list[float]] = {
    "si": [size_mm / _MM_PER_M for size_mm in NOMINAL_INCHES],
    "us": [size_in * INCH for size_in in NOMINAL_INCHES.values()],
}
_SIZING_VELOCITY_M_PER_S = 2.5  # at the greatest flow

_NEGLIGIBLE_LOSS_M = 0.002
_AFTER_SIZING = replace(FINE, most_runs=15, first_radius_m=2.0)


class _Upsizing(NamedTuple):
    overlooked_m: float  # of open loss, beyond the head to spare
    may_exceed_pipe: bool = False  # by one size; only where a limit is broken otherwise


_UPSIZINGS = (_Upsizing(0.2), _Upsizing(_NEGLIGIBLE_LOSS_M), _Upsizing(0.0), _Upsizing(0.0, may_exceed_pipe=True))


def valve_size_m(greatest_flow: float, system: System) -> float:
    """The smallest standard size that passes this flow at the sizing velocity; beyond them, the exact size."""
    return _standard_size_m(math.sqrt(4 * greatest_flow / (math.pi * _SIZING_VELOCITY_M_PER_S)), system)


def _standard_size_m(needed_m: float, system: System) -> float:
    return next((size_m for size_m in _SIZES_M[system] if size_m >= needed_m), needed_m)


def size_of_pipe_m(network: Network, link: int) -> float:
    """The standard size that is no smaller than the pipe, to a millimetre."""
    return _standard_size_m(network.diameter_m[link] - MILLIMETRE, network.units.system)


def _next_size_m(size_m: float, system: System) -> float:
    return _standard_size_m(size_m + MILLIMETRE, system)


def sized(solver: SearchSolver, problem: Problem, design: Design, time_budget: TimeBudget) -> Design:
    """With the smallest valves that pass the flows of every load, and do as well as the tuned ones did.

    Where new settings cannot make up for the open losses, each valve whose loss is more than the head that it has to
    spare goes up in size. This runs to its end, even past the time limit.
    """
    sites = design.policy.sites
    run = design.outcome.steps
    least = [_passing_its_flow(site, run, problem.valve_loss) for site in sites]
    if _sizes(least) == _sizes(sites):
        return design

    best = _made_good(solver, problem, design, least, time_budget)
    tried = least
    for upsizing in _UPSIZINGS:
        if upsizing.may_exceed_pipe and best and best.feasible:
            break
        larger = [_within_its_head(site, valve, run, upsizing) for valve, site in enumerate(least)]
        if _is_as_good(problem, best, design) or _sizes(larger) == _sizes(tried):
            continue
        tried = larger
        upsized = _made_good(solver, problem, design, larger, time_budget)
        if upsized and not _is_as_good(problem, best, upsized):
            best = upsized
    return best or design


def _made_good(
    solver: SearchSolver, problem: Problem, design: Design, sites: Sequence[Site], time_budget: TimeBudget
) -> Design | None:
    """With these valves, and with other settings if they need them."""
    resized = _with_sites(solver, problem, design, sites)
    if _is_as_good(problem, resized, design):
        return resized

    unlimited = replace(time_budget, deadline=np.inf)
    retuned = tune(solver, problem, design.policy.with_sites(sites), design.heads, unlimited, _AFTER_SIZING)
    if retuned is None:
        return None

    for_new_flows = [_passing_its_flow(site, retuned.outcome.steps, problem.valve_loss) for site in sites]
    if _sizes(for_new_flows) == _sizes(sites):
        return retuned
    return _made_good(solver, problem, retuned, for_new_flows, time_budget)


def _sizes(sites: Sequence[Site]) -> list[ValveSize | None]:
    return [site.size for site in sites]


def sized_for_long_run(network: Network, sites: Sequence[Site], log: StateLog) -> list[Site] | None:
    """None unless a valve passed more in the long run than its size is for."""
    greatest_flow = dict(zip(log.prvs, log.prv_flow.max(axis=0).tolist(), strict=True))
    larger = list(sites)
    for valve, site in enumerate(sites):
        needed_m = valve_size_m(greatest_flow.get(valve_id(network, site), 0.0), network.units.system)
        if site.size and site.size.diameter_m < needed_m:
            larger[valve] = replace(site, size=site.size._replace(diameter_m=needed_m))
    return None if _sizes(larger) == _sizes(sites) else larger


def _flow_through(site: Site, run: Run) -> Floats:
    return np.maximum(site.direction * run.flow[:, site.link], 0.0)


def _passing_its_flow(site: Site, run: Run, open_loss: float) -> Site:
    """A valve that has been sized before never shrinks, so that tuning and sizing by turns come to an end."""
    if not site.is_new:
        return site
    needed_m = valve_size_m(_flow_through(site, run).max(), run.network.units.system)
    diameter_m = max(needed_m, site.size.diameter_m if site.size else 0.0)
    return replace(site, size=ValveSize(diameter_m, open_loss))


def _within_its_head(site: Site, valve: int, run: Run, upsizing: _Upsizing) -> Site:
    if site.size is None:
        return site
    system = run.network.units.system
    largest_m = size_of_pipe_m(run.network, site.link)
    if upsizing.may_exceed_pipe:
        largest_m = _next_size_m(largest_m, system)

    flow = _flow_through(site, run)
    spare_m = np.fmax(run.inlet_head_m[:, valve] - run.outlet_head_m[:, valve], 0.0) + upsizing.overlooked_m
    size = site.size
    while size.diameter_m < largest_m and (size.resistance * flow**2 > spare_m).any():
        size = size._replace(diameter_m=_next_size_m(size.diameter_m, system))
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


def _is_as_good(problem: Problem, resized: Design | None, design: Design) -> bool:
    if resized is None:
        return False
    if not design.feasible:
        return resized.outcome.violation_m <= design.outcome.violation_m + _NEGLIGIBLE_LOSS_M
    negligible = problem.objective.negligible_cost * max(abs(design.outcome.cost), 1.0)
    return resized.feasible and resized.outcome.cost <= design.outcome.cost + negligible
