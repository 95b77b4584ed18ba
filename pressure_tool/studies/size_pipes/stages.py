"""The searches that give the design, and the front of cost against leakage."""

from dataclasses import replace

import numpy as np

from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.leakage import Model
from pressure_tool.network.edits import SetOptions
from pressure_tool.network.patch import patched
from pressure_tool.search.optimisers.evolution import Population
from pressure_tool.search.solver_pool import SolverPool
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.size_pipes.options import SizePipesOptions
from pressure_tool.studies.size_pipes.search.evolution import evolve_sizes
from pressure_tool.studies.size_pipes.search.pipe_choices import Aim, Sizing, Trial
from pressure_tool.studies.size_pipes.search.pipe_ranges import search_within_caps
from pressure_tool.studies.size_pipes.search.pipe_search import widest

_PATIENCE = 2000  # pipes × tries without a gain


def model_for_search(scenario: Scenario) -> Model:
    """Where every design within the limits gets its full demand, fixed demands judge it alike, and have truer slopes."""
    network, limits = scenario.network, scenario.limits
    if (
        network.settings.pressure_driven
        and (limits.min_m[network.has_demand] >= network.settings.required_pressure_m - 1e-6).all()
    ):
        return Model(patched(network, [SetOptions({"DEMAND MODEL": "DDA"})]))
    return scenario.model


def find_designs(pool: SolverPool, scenario: Scenario, options: SizePipesOptions, sizing: Sizing) -> list[Trial]:
    """The design, then others for the front."""
    choices, time_budget, leaks = sizing.choices, scenario.time_budget, scenario.model.leaks
    sizing = replace(sizing, choices=replace(choices, network=pool.solver.network))
    wide = widest(sizing, choices.allowed)
    firsts = (
        np.where(choices.allowed[:, -1], len(choices.rating_m) - 1, wide),
        choices.nearest(choices.resistance[:, -1], choices.allowed),
        wide,
    )
    starts = [trial for picks in firsts if (trial := sizing.attempt(pool.solver, choices.blend(picks)))]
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
        return evolve_sizes(pool.solver, sizing, wanted, min(starts, key=wanted.rank), population, time_budget)
    loops = scenario.network.link_count - scenario.network.junction_count  # without any, luck plays no part
    patience = min(max(_PATIENCE // (len(choices.pipes) * len(starts[0].steps)), 4), 120)
    patience = min(patience * (10 if options.time_limit else 1), 2 + 30 * loops**2)
    # From the cheapest design to the tightest. A lean design is hard to leave, so the main search starts afresh.
    fresh, stages = starts[:], [(by_cost, wanted is by_cost)]
    for weight, is_main in ((0.5, False), (0.03, wanted is by_leakage), (0.001, False)) if leaks else ():
        stages.append((Aim(weight * per_cost, per_leak), is_main))
    budget, unbounded = sizing.ceilings.budget, replace(sizing, ceilings=sizing.ceilings._replace(budget=np.inf))
    for done, (aim, is_main) in enumerate(stages):
        share = (1 + 4 * is_main) / sum(1 + 4 * main for _, main in stages[done:])
        # The cheapest design is sought whatever the budget, so that one too small is answered with the true price.
        problem = sizing if done else unbounded
        first = min(
            (problem.judge(each.blend, each.network, each.runs) for each in (fresh if is_main else starts)),
            key=aim.rank,
        )
        found = search_within_caps(pool, problem, aim, first, patience if is_main else 1, time_budget.part(share))
        if not done and found[0].cost > budget:
            return found[:1]
        starts += [each for each in found if each.cost <= budget]
    return sorted(starts, key=wanted.rank)
