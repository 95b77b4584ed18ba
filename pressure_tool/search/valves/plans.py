"""A plan is a set of valves, each with one outlet head for the whole day. This is how plans are tuned."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.network.model import Network
from pressure_tool.network.valves import Site
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.design import Design, best_of
from pressure_tool.search.valves.feeds import with_a_sole_feed, with_one_turned
from pressure_tool.search.valves.policy import Timetable
from pressure_tool.search.valves.problem import Problem
from pressure_tool.search.valves.tuning import FINE, Precision, tune

Plan = Mapping[Site, float]

_WIDE_OPEN_M = 2000.0  # a setting that no network reaches
MOST_LINKS_FOR_RESTARTS = 30
_MOST_LINKS_FOR_SOLE_FEEDS = 1000  # in a fine tuning
_MOST_VALVES_FOR_SOLE_FEEDS = 6
_WORTH_ANOTHER_FEED = 3e-4  # in score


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
        given_links = {site.link for site in self.given}  # a given valve may have been turned
        return sorted(site for site in sites if site.link not in given_links)

    def neutral(self, sites: Iterable[Site]) -> dict[Site, float]:
        """The plan with these valves that changes the network least: the given ones as given, the new ones open."""
        return {site: self.given.get(site, head) for site, head in wide_open(sites).items()}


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
    """The best fixed settings for the plan's valves, starting from its heads.

    Each valve that ends up shut is then tried facing the other way. Where few valves share a zone, and that is
    affordable, each is tried as its only feed.
    """
    network = problem.model.network

    def tuned(start: Plan, to_beat: float) -> Design | None:
        policy, heads = fixed_settings(network, start)
        return tune(solver, problem, policy, np.maximum(heads, policy.lowest), time_budget, precision, to_beat)

    design = tuned(plan, to_beat)
    if design is None:
        return None

    other_starts = [with_one_turned]
    most_links = _MOST_LINKS_FOR_SOLE_FEEDS if precision is FINE else MOST_LINKS_FOR_RESTARTS
    if len(plan) <= _MOST_VALVES_FOR_SOLE_FEEDS and network.link_count <= most_links and design.score < to_beat:
        other_starts.append(with_a_sole_feed)
    for other_start, valve in product(other_starts, range(len(plan))):
        start = None if time_budget.spent() else other_start(network, design, valve)
        other = tuned(start, design.score if design.feasible else np.inf) if start else None
        if other and other.feasible and (not design.feasible or other.score < design.score - _WORTH_ANOTHER_FEED):
            design = other
    return design


def tune_with_fallback(
    solver: SearchSolver, problem: Problem, plan: Plan, safe: Plan, time_budget: TimeBudget
) -> Design | None:
    """Where the tuning cannot recover from an infeasible start, it starts again from settings that change little."""
    first = tune_plan(solver, problem, plan, time_budget)
    if (first and first.feasible) or plan == safe:
        return first

    second = tune_plan(solver, problem, safe, time_budget)
    return best_of([first, second])
