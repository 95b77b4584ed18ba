"""Conditions beyond the model's own demand: a higher demand, and fire flows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pressure_tool.errors import InputError, SolverError, counted
from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.limits import TOLERANCE_M, Limits
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.solver import Solver
from pressure_tool.network.model import Network
from pressure_tool.network.valves import Site
from pressure_tool.search.valves.design import Design
from pressure_tool.search.valves.loads import Load
from pressure_tool.search.valves.plans import wide_open
from pressure_tool.search.valves.policy import Timetable
from pressure_tool.search.valves.problem import Problem
from pressure_tool.studies.common.options.groups import SafetyOptions
from pressure_tool.studies.common.records import Pressure
from pressure_tool.studies.common.results.checks import Check, Outcome
from pressure_tool.studies.common.results.run_warnings import junctions_in_words
from pressure_tool.studies.common.results.violations import Violation, ViolationKind
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.units import DAY, HOUR

_MORE_DEMAND_FACTOR = 1.1
_MORE_DEMAND = "10 % more demand"


class SafeProblem(NamedTuple):
    problem: Problem
    unmet: list[Violation]  # fire flows that no setting can serve


@dataclass(frozen=True, kw_only=True)
class MoreDemand:
    """A design under a higher demand than it was made for, with its controllers left as they are."""

    demand_factor: float
    critical_node: str
    pressure: Pressure  # the least at that node
    normal_pressure: Pressure  # and under normal demand
    nodes_below: int
    shortfall_m3_per_day: float


def with_safety_loads(
    scenario: Scenario, options: SafetyOptions, problem: Problem, sites: Sequence[Site], interval_s: int = HOUR
) -> SafeProblem:
    """The problem with the loads of --robust-factor and --fire-flow."""
    loads = []
    if options.robust_factor != 1:
        name = f"demand × {options.robust_factor:g}"
        loads.append(Load(name, problem.baseline, problem.limits, demand_factor=options.robust_factor))
    loads += _fires(scenario.network, options, problem.baseline, interval_s)
    if not loads:
        return SafeProblem(problem, [])

    loads = _with_open_baselines(problem, loads, sites)
    unmet = []
    for load in loads:
        is_fire = bool(load.instants)
        below = load.limits.below(load.baseline)
        if is_fire and (violation := _fire_out_of_reach(scenario.network, load)):
            unmet.append(violation)
        elif below.any():
            scenario.warnings.append(
                f"Below the minimum with {load.name} whatever the valves do, and not allowed to get worse: "
                f"{junctions_in_words(load.baseline, below)}."
            )
    return SafeProblem(replace(problem, loads=(*problem.loads, *loads)), unmet)


def _fires(network: Network, options: SafetyOptions, baseline: Run, interval_s: int) -> list[Load]:
    """One load for each fire, which may break out at the busiest step of any interval of the day."""
    residual_m = network.units.positive(options.fire_pressure, "pressure", "--fire-pressure")
    interval = (baseline.time_s + network.settings.start_clock_s) % DAY // interval_s
    demand = baseline.required.sum(axis=1)
    busiest_steps = [int(np.where(interval == each, demand, -np.inf).argmax()) for each in np.unique(interval)]

    loads = []
    for entry in options.fire_flow:
        name, _, flow = entry.rpartition("=" if "=" in entry else ":")
        if not name:
            raise InputError(f"--fire-flow: '{entry}' does not name a junction and a flow. Write it as J12=30lps.")
        node = network.find_junction(name, "--fire-flow")
        draws = {node: network.units.positive(flow, "flow", "--fire-flow")}
        instants = tuple(replace(baseline.instant(step, 0.0), draws=draws) for step in busiest_steps)
        at_fire = np.arange(network.junction_count) == node
        limits = Limits(at_fire, min_m=np.where(at_fire, residual_m, 0.0), max_m=np.full(len(at_fire), np.inf))
        loads.append(Load(f"a fire at {name}", baseline, limits, instants=instants))
    return loads


def _with_open_baselines(problem: Problem, loads: Sequence[Load], sites: Sequence[Site]) -> list[Load]:
    """What "already below" means in these loads is judged with the tuned PRVs wide open.

    Otherwise valves that are now set too low would excuse themselves.
    """
    opened = wide_open(site for site in sites if not site.is_new)
    policy = Timetable.fixed(problem.model.network, list(opened))
    heads = np.array(list(opened.values()))
    with Solver(problem.model) as solver:
        solver.install(policy.sites)
        return [replace(load, baseline=policy.run(solver, load, heads).without_valves()) for load in loads]


def _fire_out_of_reach(network: Network, fire: Load) -> Violation | None:
    limits, run = fire.limits, fire.baseline
    all_of_it_m = limits.min_m.max()  # what a cut-off hydrant lacks
    short_m = np.nan_to_num(limits.min_m - limits.pressure(run), nan=all_of_it_m) * limits.holds
    if short_m.max() <= TOLERANCE_M:
        return None
    step, node = np.unravel_index(short_m.argmax(), short_m.shape)
    return Violation(
        kind=ViolationKind.BELOW_FIRE_PRESSURE,
        node=network.node_ids[node],
        by_m=short_m.max(),
        time_h=run.time_s[step] / HOUR,
        load=fire.name,
    )


def with_more_demand(scenario: Scenario, problem: Problem, design: Design) -> MoreDemand | None:
    """None where that has no solution, or no junction is supplied."""
    scenario.time_budget.tell(f"Trying {_MORE_DEMAND}")
    load = replace(problem.loads[0], demand_factor=_MORE_DEMAND_FACTOR)
    try:
        with Solver(problem.model) as solver:
            solver.install(design.policy.sites)
            run = design.policy.run(solver, load, design.heads)
    except SolverError:
        scenario.warnings.append(f"With {_MORE_DEMAND} the design has no solution.")
        return None

    critical = metrics.critical(run, scenario.limits)
    if critical is None:
        return None
    step, node = critical
    figures = metrics.figures(run, scenario.limits)
    return MoreDemand(
        demand_factor=_MORE_DEMAND_FACTOR,
        critical_node=run.network.node_ids[node],
        pressure=run.pressure_m[step, node],
        normal_pressure=np.fmin.reduce(design.outcome.runs[0].pressure_m[:, node]),
        nodes_below=figures.nodes_below,
        shortfall_m3_per_day=figures.shortfall_m3_per_day,
    )


def more_demand_checks(scenario: Scenario, found: MoreDemand | None) -> list[Check]:
    if found is None:
        return [Check(_MORE_DEMAND, Outcome.CAUTION, "the model has no solution")]
    lowest = f"{scenario.display.show(found.pressure, 'pressure')} at {found.critical_node}"
    if not found.nodes_below:
        return [Check(_MORE_DEMAND, Outcome.PASSED, lowest)]
    return [
        Check(_MORE_DEMAND, Outcome.CAUTION, f"{counted(found.nodes_below, 'junction')} below the minimum; {lowest}")
    ]


def more_demand_in_words(scenario: Scenario, found: MoreDemand | None) -> list[str]:
    if not found:
        return []
    normal = scenario.display.show(found.normal_pressure, "pressure")
    higher = scenario.display.show(found.pressure, "pressure")
    text = f"With {_MORE_DEMAND}, critical node {found.critical_node} goes from {normal} to {higher}"
    if found.nodes_below:
        return [f"{text}, with {counted(found.nodes_below, 'junction')} below the minimum (see --robust-factor)."]
    return [f"{text}, and the minimum still holds."]
