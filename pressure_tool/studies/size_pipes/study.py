from dataclasses import replace
from pathlib import Path

import numpy as np

from pressure_tool.errors import InputError, counted
from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.leakage import Model
from pressure_tool.hydraulics.solver import Solver
from pressure_tool.network.edits import Edit, ResizePipes, SetEmitters
from pressure_tool.network.model import Network
from pressure_tool.network.patch import patched
from pressure_tool.search.solver_pool import SolverPool
from pressure_tool.studies.common import design_file, step_tables
from pressure_tool.studies.common.options import Listener
from pressure_tool.studies.common.result import Excerpt, Result
from pressure_tool.studies.common.scenario import load, prepare
from pressure_tool.studies.common.valve_design import violations_in_words
from pressure_tool.studies.common.valve_facts import saving_in_words
from pressure_tool.studies.size_pipes import tables
from pressure_tool.studies.size_pipes.catalog import read_products
from pressure_tool.studies.size_pipes.limits import sizing_for
from pressure_tool.studies.size_pipes.options import SizePipesOptions
from pressure_tool.studies.size_pipes.search.pipe_choices import Sizing, Trial
from pressure_tool.studies.size_pipes.stages import find_designs, model_for_search

_PLACEHOLDER_M = 0.003


def run(path: Path, options: SizePipesOptions, listener: Listener) -> Result:
    if options.catalog is None:
        raise InputError("--catalog: it is missing. Name a CSV or xlsx file with columns diameter and cost.")
    network, sha256 = load(path, options)
    products = read_products(Path(options.catalog), network, options.encoding)
    is_blank = network.is_pipe & (network.diameter_m < _PLACEHOLDER_M)
    largest = {
        network.link_ids[k]: (products[-1].diameter_m, network.roughness[k] / network.roughness_unit)
        for k in np.flatnonzero(is_blank)
    }
    scenario = prepare(path, options, listener, (patched(network, [ResizePipes(largest)] * bool(largest)), sha256))
    if largest:
        scenario.warnings.append(
            f"{counted(len(largest), 'pipe')} had placeholder diameters. In the baseline they have the largest size."
        )
    baseline = design_file.settle_emitters(scenario, scenario.solve())
    if options.objective == "leakage" and not scenario.model.leaks:
        raise InputError("--objective leakage: the model does not leak. Add --leak-coefficient or --leak-share.")
    sizing = sizing_for(scenario, options, products, baseline, is_blank)
    with SolverPool(model_for_search(scenario), scenario.time_budget, outside_python=True) as pool:
        best, *others = find_designs(pool, scenario, options, sizing)
        solves = pool.solves

    written = design_file.write_and_solve(scenario, scenario.network, _edits(sizing, best))
    with Solver(Model(written.network)) as solver:
        loaded = [solver.run((), factor) for factor in sizing.demand_factors[1:]]
    final = sizing.judge(best.blend, best.network, (written, *loaded))
    violations = tables.violations(sizing, final)
    shown = {
        "pipes": tables.pipes(sizing, products, final, is_blank),
        "totals": tables.totals(sizing, products, final),
        "front": tables.front(
            replace(best, leakage=final.leakage), [each for each in others if (each.picks != best.picks).any()]
        ),
        "over_pressure": tables.over_pressure(baseline, written, scenario.limits),
        "pressures": step_tables.pressures(baseline, written, scenario.limits),
        "steps": step_tables.steps(written, scenario.limits),
    }
    totals = list(shown["totals"].records())
    laid, sizes = sum(each["pipes"] for each in totals), len({each["diameter_mm"] for each in totals})
    answer = (
        f"Laying {counted(laid, 'pipe')} in {counted(sizes, 'size')} costs {best.cost:,.0f}"
        if laid
        else "No pipe is changed"
    )
    if scenario.model.leaks and laid:
        before, after = (metrics.figures(each, scenario.limits) for each in (baseline, written))
        answer += f"; {saving_in_words(before, after, scenario.display)}"
    answer += "."
    if violations:
        answer = f"No design meets the limits; the closest leaves {violations_in_words(scenario, violations)}. {answer}"
    if any(each["kind"] == "above the maximum" for each in violations):
        answer += " Pipes alone cannot hold the maximum: run optimize-prv on design.inp."
    return scenario.result(
        "size-pipes",
        answer,
        baseline,
        written,
        feasible=not violations,
        tables=shown,
        details={"cost": best.cost, "totals": totals, "violations": violations, "solves": solves},
        excerpts=[
            Excerpt("New pipes by size", "totals", "", 20),
            *[Excerpt("Cost against leakage", "front")] * scenario.model.leaks,
        ],
    )


def _edits(sizing: Sizing, trial: Trial) -> list[Edit]:
    before: Network = sizing.choices.network
    after = trial.network
    sizes = {
        before.link_ids[k]: (after.diameter_m[k], after.roughness[k] / after.roughness_unit)
        for k in sizing.choices.pipes
    }
    emitters = {
        before.node_ids[node]: after.emitters[node] for node in np.flatnonzero(after.emitters != before.emitters)
    }
    return [ResizePipes(sizes), *[SetEmitters(emitters, before.settings.emitter_exponent)] * bool(emitters)]
