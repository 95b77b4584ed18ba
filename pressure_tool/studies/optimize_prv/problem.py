"""From the options to what the search is asked: where valves may go, and the limits that they must keep."""

from functools import partial
from pathlib import Path

import numpy as np

from pressure_tool.arrays import Flags
from pressure_tool.errors import InputError, listing
from pressure_tool.hydraulics.run import Run
from pressure_tool.network.model import LinkKind
from pressure_tool.network.ways import Ways
from pressure_tool.search.valves.plans import Scope
from pressure_tool.search.valves.problem import Problem
from pressure_tool.search.zones.layouts import ZoneScope
from pressure_tool.studies.common.harm.check import HarmCheck
from pressure_tool.studies.common.named_links import read_links
from pressure_tool.studies.common.options.spec import File
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.common.valves.problem import (
    allowed_pipes,
    free_links,
    given_valves,
    own_prvs,
    problem_for,
    released,
)
from pressure_tool.studies.common.valves.safety import SafeProblem, with_safety_loads
from pressure_tool.studies.optimize_prv.freshness import Freshness
from pressure_tool.studies.optimize_prv.options import NO_TOLERANCE, OptimizePrvOptions
from pressure_tool.studies.optimize_prv.payback import must_pay
from pressure_tool.units import DAYS_PER_YEAR

_DEFAULT_NEW_VALVES = 3
_LEAST_CLOSURE_GAIN = 1e-4  # as a share of the objective


def allowed_shortfalls_m(scenario: Scenario, options: OptimizePrvOptions) -> list[float]:
    """Those of --tolerance, the least first."""
    units = scenario.network.units
    entries = options.tolerance or NO_TOLERANCE
    shortfalls_m = sorted(units.parse(entry, "pressure", "--tolerance") for entry in entries)
    if shortfalls_m[0] < 0:
        raise InputError("--tolerance: a shortfall cannot be negative. Give values such as 0,1,2,5.")
    return shortfalls_m


def valve_scope(scenario: Scenario, options: OptimizePrvOptions, baseline: Run) -> Scope:
    """The valves of --at and --retune, and the pipes that are left for further ones."""
    given = given_valves(scenario, baseline, options.at, with_own=options.retune)
    if options.retune and not own_prvs(scenario.network):
        scenario.warnings.append("--retune: the file has no PRV in service.")

    allowed = allowed_pipes(scenario, baseline, options.candidates)
    allowed[[site.link for site in given]] = False
    return Scope(
        given=given,
        allowed=allowed,
        most_new=_most_new_valves(options),
        service_pressure_m=scenario.min_pressure_m,
    )


def _most_new_valves(options: OptimizePrvOptions) -> int:
    """Besides those of --at."""
    if options.valves is not None:
        return options.valves
    return 0 if options.at else _DEFAULT_NEW_VALVES


def zone_scope(
    check: HarmCheck, options: OptimizePrvOptions, valves: Scope, problem: Problem, freshness: Freshness
) -> ZoneScope:
    baseline = check.baseline
    network = problem.model.network
    return ZoneScope(
        valves=valves,
        ways=Ways.through(network, baseline.ever_open()),
        closable=_closable_links(check.scenario, baseline, options.closable),
        most_closed=options.closures,
        closure_price=_closure_price(options, problem),
        least_feeds=options.min_feeds,
        keeps_water_fresh=partial(freshness.is_kept_by, network=network) if options.max_age else None,
    )


def _closable_links(scenario: Scenario, baseline: Run, closable: File | None) -> Flags:
    """Open pipes that no control acts on. A list may name throttle valves too, as which many models have their gates."""
    network = scenario.network
    is_free = free_links(network, baseline)
    is_free[list(network.controlled)] = False
    if not closable:
        return is_free & (network.link_kind == LinkKind.PIPE)

    listed = read_links(Path(closable), network, scenario.options.encoding)
    can_shut = is_free & np.isin(network.link_kind, (LinkKind.PIPE, LinkKind.TCV))
    unusable = [network.link_ids[link] for link in listed if not can_shut[link]]
    if unusable:
        scenario.warnings.append(
            f"--closable: only open pipes and TCVs without a check valve, PRV or controls can be shut. Left out: {listing(unusable)}."
        )
    return can_shut & np.isin(np.arange(network.link_count), listed)


def _closure_price(options: OptimizePrvOptions, problem: Problem) -> float:
    """The share of the objective that a closure must save."""
    worth_of_all = options.lifetime * DAYS_PER_YEAR * options.water_price * problem.scale
    if problem.objective.is_leakage and must_pay(options) and worth_of_all:
        return max(options.closure_cost / worth_of_all, _LEAST_CLOSURE_GAIN)
    return _LEAST_CLOSURE_GAIN


def valve_problem(check: HarmCheck, options: OptimizePrvOptions, scope: Scope) -> SafeProblem:
    """With the minimum pressure in full, before any tolerance eases it."""
    scenario = check.scenario
    given_sites = list(scope.given)
    model = released(scenario, given_sites)
    problem = problem_for(check, options, model, options.objective)
    return with_safety_loads(scenario, options, problem, given_sites)
