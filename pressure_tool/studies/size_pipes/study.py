from dataclasses import replace
from pathlib import Path

import numpy as np

from pressure_tool.arrays import Flags
from pressure_tool.errors import InputError, SolverError, listing
from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.leakage import Model
from pressure_tool.hydraulics.limits import tank_floors
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.solver import Solver
from pressure_tool.network.edits import Edit, ResizePipes, SetEmitters, SetOptions
from pressure_tool.network.model import Network
from pressure_tool.network.patch import patched
from pressure_tool.search.evolution import Population
from pressure_tool.search.evolved_pipes import evolve_sizes
from pressure_tool.search.pipe_choices import Aim, Ceilings, Sizing, Trial
from pressure_tool.search.pipe_ranges import search_within_caps
from pressure_tool.search.pipe_search import widest
from pressure_tool.search.workbench import Workbench
from pressure_tool.studies.common import design_file, inputs, step_tables
from pressure_tool.studies.common.cautions import counted
from pressure_tool.studies.common.options import Listener
from pressure_tool.studies.common.result import Excerpt, Result
from pressure_tool.studies.common.scenario import Scenario, load, prepare
from pressure_tool.studies.common.valve_design import violations_in_words
from pressure_tool.studies.common.valve_facts import saving_in_words
from pressure_tool.studies.size_pipes import tables
from pressure_tool.studies.size_pipes.catalog import Product, choices_from, read_products
from pressure_tool.studies.size_pipes.options import SizePipesOptions
from pressure_tool.units import DAY, parse_share

_PLACEHOLDER_M = 0.003
_PATIENCE = 2000  # pipes × tries without a gain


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
    sizing = _sizing(scenario, options, products, baseline, is_blank)
    with Workbench(_for_search(scenario), scenario.effort, outside_python=True) as workbench:
        best, *others = _search(workbench, scenario, options, sizing)
        solves = workbench.solves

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


def _sizing(
    scenario: Scenario, options: SizePipesOptions, products: list[Product], baseline: Run, is_blank: Flags
) -> Sizing:
    network, limits, units = scenario.network, scenario.limits, scenario.network.units
    free = network.is_pipe & ~network.is_stub
    if options.pipes:
        listed = inputs.read_links(Path(options.pipes), network, options.encoding)
        if others := [network.link_ids[link] for link in listed if not network.is_pipe[link]]:
            raise InputError(f"{options.pipes}: {listing(others)} is not a pipe. List only pipes.")
        free = np.isin(np.arange(network.link_count), listed)
        if unsized := [network.link_ids[link] for link in np.flatnonzero(is_blank & ~free)]:
            raise InputError(
                f"{options.pipes}: pipes with placeholder diameters are not listed: {listing(unsized)}. Add them."
            )
    if not free.any():
        raise InputError(f"{network.name} has no pipe to size. Add some.")
    pipes = np.flatnonzero(free)
    choices = choices_from(products, network, pipes, ~is_blank[pipes] & bool(options.pipes or options.renew))
    coefficient = scenario.settled["leak_coefficient"] or 0.0
    if not coefficient and (choices.leak_factor != 1).any():
        scenario.warnings.append(
            "The catalogue's leakage factors scale background leakage, and there is none: see --leak-coefficient."
        )

    # What is not being designed, and breaks a limit already, only may not get worse.
    velocity = np.full(network.link_count, np.inf)
    if options.max_velocity is not None:
        usual = np.abs(baseline.flow).max(axis=0) / np.maximum(np.pi / 4 * network.diameter_m**2, 1e-12)
        most = units.positive(options.max_velocity, "velocity", "--max-velocity")
        velocity[network.is_pipe] = np.where(
            free, most, np.maximum(most, 1.01 * usual * max(options.load_factor, default=1))
        )[network.is_pipe]
    floor = np.where(limits.holds, limits.min_m, np.where(baseline.pressure_m.min(axis=0) >= 0, 0.0, -np.inf))
    lowest, final = tank_floors(baseline, parse_share(options.tank_tolerance, "--tank-tolerance"))
    final -= np.maximum(baseline.tank_level_m[-1] - baseline.tank_level_m[0], 0.0)
    inflow = np.inf if options.max_inflow is None else DAY * units.positive(options.max_inflow, "flow", "--max-inflow")
    ceilings = Ceilings(
        velocity, inflow, np.inf if options.budget is None else options.budget, options.max_sizes, options.max_materials
    )
    return Sizing(
        choices,
        limits,
        floor,
        tuple(dict.fromkeys((1.0, *options.load_factor))),
        (lowest, final),
        ceilings,
        coefficient,
    )


def _for_search(scenario: Scenario) -> Model:
    """Where every design within the limits gets its full demand, fixed demands judge it alike, and have truer slopes."""
    network, limits = scenario.network, scenario.limits
    if (
        network.settings.pressure_driven
        and (limits.min_m[network.has_demand] >= network.settings.required_pressure_m - 1e-6).all()
    ):
        return Model(patched(network, [SetOptions({"DEMAND MODEL": "DDA"})]))
    return scenario.model


def _search(workbench: Workbench, scenario: Scenario, options: SizePipesOptions, sizing: Sizing) -> list[Trial]:
    """The design, then others for the front."""
    choices, effort, leaks = sizing.choices, scenario.effort, scenario.model.leaks
    sizing = replace(sizing, choices=replace(choices, network=workbench.bench.solver.network))
    wide = widest(sizing, choices.allowed)
    firsts = (
        np.where(choices.allowed[:, -1], len(choices.rating_m) - 1, wide),
        choices.nearest(choices.resistance[:, -1], choices.allowed),
        wide,
    )
    starts = [trial for picks in firsts if (trial := sizing.attempt(workbench.bench.solver, choices.blend(picks)))]
    if not starts:
        raise SolverError(
            f"{scenario.network.name}: EPANET finds no solution even with the largest pipes. Check the catalogue's units."
        )
    per_cost = 1 / max(np.sqrt(choices.cost[:, :-1].min(axis=1).sum() * choices.cost.max(axis=1).sum()), 1e-9)
    per_leak = leaks / max(starts[0].leakage, 1e-9)
    by_cost, by_leakage = Aim(per_cost, 1e-6 * per_leak), Aim(1e-6 * per_cost, per_leak)
    wanted = by_cost if options.objective == "cost" else by_leakage
    if options.method == "evolution":
        population = Population(options.population, options.generations)
        return evolve_sizes(workbench.bench, sizing, wanted, min(starts, key=wanted.rank), population, effort)
    patience = min(max(_PATIENCE // (len(choices.pipes) * len(sizing.demand_factors)), 4), 60) * (
        10 if options.time_limit else 1
    )
    patience = min(
        patience, 2 + 30 * (scenario.network.link_count - scenario.network.junction_count)
    )  # only loops need luck
    # From the cheapest design to the tightest. The cheapest is lean everywhere and hard to leave, so the main search starts afresh.
    fresh = starts[:]
    stages = [(by_cost, wanted is by_cost)]
    stages += [(Aim(weight * per_cost, per_leak), False) for weight in (0.5,)] * leaks
    stages += [(Aim(0.03 * per_cost, per_leak), wanted is by_leakage), (Aim(0.001 * per_cost, per_leak), False)] * leaks
    for done, (aim, is_main) in enumerate(stages):
        share = (1 + 4 * is_main) / sum(1 + 4 * main for _, main in stages[done:])
        starts += search_within_caps(
            workbench,
            sizing,
            aim,
            min(fresh if is_main else starts, key=aim.rank),
            patience if is_main else 1,
            effort.part(share),
        )
    return sorted(starts, key=wanted.rank)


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
