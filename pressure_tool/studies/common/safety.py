"""Conditions beyond the model's own demand: a higher demand, and fire flows."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pressure_tool.errors import InputError, SolverError, counted
from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.limits import TOLERANCE_M, Limits
from pressure_tool.hydraulics.run import Instant, Run
from pressure_tool.hydraulics.solver import Solver
from pressure_tool.network.valves import Site
from pressure_tool.search.valves.placement import wide_open
from pressure_tool.search.valves.policy import Timetable
from pressure_tool.search.valves.problem import Load, Problem
from pressure_tool.search.valves.tuning import Design
from pressure_tool.studies.common import run_warnings
from pressure_tool.studies.common.options import SafetyOptions
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.units import DAY, HOUR

MORE_DEMAND = 1.1


def with_safety_loads(
    scenario: Scenario, options: SafetyOptions, problem: Problem, sites: Sequence[Site], interval_s: int = HOUR
) -> tuple[Problem, list[dict[str, Any]]]:
    """The problem with the further loads, and the fire flows that no setting can serve.

    What "already below" means in these loads is judged with the tuned PRVs wide open. Otherwise valves that are
    now set too low would excuse themselves.
    """
    loads = (
        [Load(f"demand × {options.robust_factor:g}", problem.baseline, problem.limits, options.robust_factor)]
        if options.robust_factor != 1
        else []
    )
    fires = _fires(scenario, options, problem.baseline, interval_s)
    if not loads and not fires:
        return problem, []
    opened = wide_open(site for site in sites if not site.is_new)
    policy = Timetable.fixed(problem.model.network, list(opened))
    with Solver(problem.model) as solver:
        solver.install(policy.sites)
        loads = [
            replace(load, baseline=policy.run(solver, load, np.array(list(opened.values()))).without_valves())
            for load in loads + fires
        ]
    unmet = []
    for load in loads:
        short = (
            np.nan_to_num(load.limits.min_m - load.limits.pressure(load.baseline), nan=load.limits.min_m.max())
            * load.limits.holds
        )
        step, node = np.unravel_index(short.argmax(), short.shape)
        if load.instants and short.max() > TOLERANCE_M:
            place = {
                "node": scenario.network.node_ids[node],
                "by_m": short.max(),
                "time_h": load.baseline.time_s[step] / HOUR,
            }
            unmet.append({"kind": "below the fire pressure whatever the valves do", **place, "load": load.name})
        elif (below := load.limits.below(load.baseline)).any():
            scenario.warnings.append(
                f"Below the minimum with {load.name} whatever the valves do, and not allowed to get worse: "
                f"{run_warnings.junctions(load.baseline, below)}."
            )
    return replace(problem, loads=(*problem.loads, *loads)), unmet


def _fires(scenario: Scenario, options: SafetyOptions, baseline: Run, interval_s: int) -> list[Load]:
    """One load for each fire, which may break out at the busiest step of any interval of the day."""
    network = scenario.network
    residual = network.units.positive(options.fire_pressure, "pressure", "--fire-pressure")
    slot = (baseline.time_s + network.settings.start_clock_s) % DAY // interval_s
    demand = baseline.required.sum(axis=1)
    busiest = [int(np.where(slot == each, demand, -np.inf).argmax()) for each in np.unique(slot)]
    loads = []
    for entry in options.fire_flow:
        name, _, flow = entry.rpartition("=" if "=" in entry else ":")
        if not name:
            raise InputError(f"--fire-flow: '{entry}' does not name a junction and a flow. Write it as J12=30lps.")
        node, draw = network.find_junction(name, "--fire-flow"), network.units.positive(flow, "flow", "--fire-flow")
        holds = np.arange(network.junction_count) == node
        instants: list[Instant] = [replace(baseline.instant(step, 0.0), draws={node: draw}) for step in busiest]
        limits = Limits(holds, residual * holds, np.full(len(holds), np.inf))
        loads.append(Load(f"a fire at {name}", baseline, limits, instants=tuple(instants)))
    return loads


def with_more_demand(scenario: Scenario, problem: Problem, design: Design) -> dict[str, Any] | None:
    """The critical node when demand is a tenth higher and the controllers are left as they are."""
    scenario.time_budget.tell("Trying 10 % more demand")
    try:
        with Solver(problem.model) as solver:
            solver.install(design.policy.sites)
            run = design.policy.run(solver, replace(problem.loads[0], demand_factor=MORE_DEMAND), design.heads)
    except SolverError:
        scenario.warnings.append("With 10 % more demand the design has no solution.")
        return None
    figures, worst = metrics.figures(run, scenario.limits), metrics.critical(run, scenario.limits)
    if worst is None:
        return None
    return {
        "demand_factor": MORE_DEMAND,
        "critical_node": figures.critical_node,
        "pressure_m": run.pressure_m[worst],
        "normal_pressure_m": np.fmin.reduce(design.outcome.runs[0].pressure_m[:, worst[1]]),
        "nodes_below": figures.nodes_below,
        "shortfall_m3_per_day": figures.shortfall_m3_per_day,
    }


def more_demand_in_words(scenario: Scenario, found: dict[str, Any] | None) -> list[str]:
    if not found:
        return []
    normal, higher = (scenario.display.show(found[key], "pressure") for key in ("normal_pressure_m", "pressure_m"))
    text = f"With 10 % more demand, critical node {found['critical_node']} goes from {normal} to {higher}"
    if found["nodes_below"]:
        return [f"{text}, with {counted(found['nodes_below'], 'junction')} below the minimum (see --robust-factor)."]
    return [f"{text}, and the minimum still holds."]
