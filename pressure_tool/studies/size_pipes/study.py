from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pressure_tool.errors import InputError, counted
from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.leakage import Model
from pressure_tool.hydraulics.solver import Solver
from pressure_tool.network.edits import Edit, ResizePipes, SetEmitters
from pressure_tool.network.model import Network
from pressure_tool.network.patch import patched
from pressure_tool.search.solver_pool import SolverPool
from pressure_tool.studies.common import design_file
from pressure_tool.studies.common.conclusion import conclude
from pressure_tool.studies.common.economics import saving_in_words
from pressure_tool.studies.common.listener import Listener
from pressure_tool.studies.common.results import step_tables
from pressure_tool.studies.common.results.pressure_table import pressure_table
from pressure_tool.studies.common.results.result import StudyResult
from pressure_tool.studies.common.results.violations import violations_in_words
from pressure_tool.studies.common.scenario import LoadedNetwork, load, prepare
from pressure_tool.studies.size_pipes import tables
from pressure_tool.studies.size_pipes.catalog import read_products
from pressure_tool.studies.size_pipes.findings import SizePipesFindings
from pressure_tool.studies.size_pipes.limits import sizing_for
from pressure_tool.studies.size_pipes.options import SizePipesOptions
from pressure_tool.studies.size_pipes.search.pipe_choices import Sizing, Trial
from pressure_tool.studies.size_pipes.stages import find_designs, model_for_search

_PLACEHOLDER_M = 0.003


def run(path: Path, options: SizePipesOptions, listener: Listener) -> StudyResult[SizePipesFindings]:
    if options.catalog is None:
        raise InputError("--catalog: it is missing. Name a CSV or xlsx file with columns diameter and cost.")
    network, sha256 = load(path, options)
    products = read_products(Path(options.catalog), network, options.encoding)
    is_blank = network.is_pipe & (network.diameter_m < _PLACEHOLDER_M)
    largest = {
        network.link_ids[k]: (products[-1].diameter_m, network.roughness[k] / network.roughness_unit)
        for k in np.flatnonzero(is_blank)
    }
    scenario = prepare(
        path, options, listener, LoadedNetwork(patched(network, [ResizePipes(largest)] * bool(largest)), sha256)
    )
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
    shown: dict[str, Any] = {
        "pipes": tables.pipes(sizing, products, final, is_blank),
        "totals": tables.totals(sizing, products, final),
        "front": tables.front(
            replace(best, leakage=final.leakage), [each for each in others if (each.picks != best.picks).any()]
        ),
        "over_pressure": tables.over_pressure(baseline, written, scenario.limits),
        "pressures": pressure_table(baseline, written, scenario.limits),
        "steps": step_tables.steps(written, scenario.limits),
    }
    totals = shown["totals"].rows
    laid, sizes = sum(each.pipes for each in totals), len({each.diameter for each in totals})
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
        answer = f"No design meets the limits; the closest leaves {violations_in_words(violations, scenario.display)}. {answer}"
    if any(each.kind == "above the maximum" for each in violations):
        answer += " Pipes alone cannot hold the maximum: run optimize-prv on design.inp."
    return conclude(
        scenario,
        answer=answer,
        before=baseline,
        after=written,
        feasible=not violations,
        tables=shown,
        findings=SizePipesFindings(cost=best.cost, totals=totals, violations=tuple(violations), solves=solves),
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
