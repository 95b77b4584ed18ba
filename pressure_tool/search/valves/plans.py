"""A plan is a set of valves, each with one outlet head for the whole day. This is how plans are tuned."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.network.model import Network
from pressure_tool.network.valves import Site
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.design import Design, best_of
from pressure_tool.search.valves.policy import Timetable
from pressure_tool.search.valves.problem import Problem
from pressure_tool.search.valves.tuning import FINE, Precision, tune

Plan = Mapping[Site, float]

_WIDE_OPEN_M = 2000.0  # a setting that no network reaches


@dataclass(frozen=True, eq=False)
class Scope:
    """Where valves may go."""

    given: Plan  # in every design, and tuned with the new ones
    allowed: Flags  # by link: the pipes that may get a new valve
    most_new: int
    service_pressure_m: float  # decides at which end of its pipe a new valve stands
    open_loss: float = 0.0  # if any, new valves are tried with it and at their pipes' size, and not as ideal ones

    def new_sites(self, sites: Iterable[Site]) -> list[Site]:
        """Those that are not given, in order."""
        return sorted(site for site in sites if site not in self.given)

    def neutral(self, sites: Iterable[Site]) -> dict[Site, float]:
        """The plan with these valves that changes the network least: the given ones as given, the new ones open."""
        return wide_open(sites) | dict(self.given)


class FixedSettings(NamedTuple):
    """A plan in the form that a tuning takes."""

    policy: Timetable
    heads: Floats


def fixed_settings(network: Network, plan: Plan) -> FixedSettings:
    sites = sorted(plan)
    return FixedSettings(Timetable.fixed(network, sites), np.array([plan[site] for site in sites]))


def plan_of(design: Design) -> dict[Site, float]:
    """For a design with fixed settings."""
    return dict(zip(design.policy.sites, design.heads.tolist(), strict=True))


def wide_open_head_m(site: Site) -> float:
    return site.elevation_m + _WIDE_OPEN_M


def wide_open(sites: Iterable[Site]) -> dict[Site, float]:
    """The plan in which none of these valves throttles."""
    return {site: wide_open_head_m(site) for site in sites}


def without(plan: Plan, left_out: Site) -> dict[Site, float]:
    return {site: head for site, head in plan.items() if site != left_out}


def tune_plan(
    solver: SearchSolver,
    problem: Problem,
    plan: Plan,
    time_budget: TimeBudget,
    precision: Precision = FINE,
    to_beat: float = np.inf,
) -> Design | None:
    """The best fixed settings for the plan's valves, starting from its heads."""
    policy, heads = fixed_settings(problem.model.network, plan)
    return tune(solver, problem, policy, np.maximum(heads, policy.lowest), time_budget, precision, to_beat)


def tune_with_fallback(
    solver: SearchSolver, problem: Problem, plan: Plan, safe: Plan, time_budget: TimeBudget
) -> Design | None:
    """Where the tuning cannot recover from an infeasible start, it starts again from settings that change little."""
    first = tune_plan(solver, problem, plan, time_budget)
    if (first and first.feasible) or plan == safe:
        return first

    second = tune_plan(solver, problem, safe, time_budget)
    return best_of([first, second])
