"""The searches that give the design, and the front of cost against leakage: one for each weighting of the two."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.balance import balance_of
from pressure_tool.hydraulics.model import Model
from pressure_tool.network.edits import SetOptions
from pressure_tool.network.patch import patched
from pressure_tool.search.optimisers.evolution import Population
from pressure_tool.search.solver_pool import SearchSolver, SolverPool
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.studies.common.economics.prices import Prices
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.size_pipes.options import SizePipesOptions
from pressure_tool.studies.size_pipes.search.choices import PipeChoices
from pressure_tool.studies.size_pipes.search.design import Design, FoundDesigns, Objective
from pressure_tool.studies.size_pipes.search.evolution import evolve_sizes
from pressure_tool.studies.size_pipes.search.lasting_search import LastingSearch
from pressure_tool.studies.size_pipes.search.limits import minimum_gives_full_demand
from pressure_tool.studies.size_pipes.search.problem import SizingProblem
from pressure_tool.studies.size_pipes.search.product_range import search_within_caps
from pressure_tool.units import DAYS_PER_YEAR

# Spare the weights a division by zero.
_LEAST_USUAL_COST = 1e-9
_LEAST_USUAL_LEAKAGE_M3_PER_DAY = 1e-9
# The weight of a usual cost against a usual leakage, or the other way round for the tie-break.
_TIE_BREAKING_WEIGHT = 1e-6
_BALANCED_COST_WEIGHT = 0.5
_LOW_LEAKAGE_COST_WEIGHT = 0.03
_LEAST_LEAKAGE_COST_WEIGHT = 0.001
# Against a usual leakage. It is steep, so that a design takes unpaid pumping only where a limit needs it.
_WEIGHT_OF_PUMPING_BILL = 10.0
_LEAST_BILL_PER_DAY = 1e-9

# Patience is the number of tries without a gain after which a search ends.
_PATIENCE_TIMES_WORK = 2000  # the work of a try is counted as pipes × steps
_LEAST_PATIENCE = 4
_MOST_PATIENCE = 120
_PATIENCE_FACTOR_WITH_TIME_LIMIT = 10
_PATIENCE_WITHOUT_LOOPS = 2  # luck then plays no part
_PATIENCE_PER_SQUARED_LOOP = 30
_USUAL_INSTANTS = 16  # that stand for a long run
_SIDE_SEARCH_PATIENCE = 1
_MAIN_SEARCH_TIME_WEIGHT = 5  # against 1 for each side search


class SearchResult(NamedTuple):
    best: Design
    others: list[Design]  # for the front
    solves: int


class _Weighting(NamedTuple):
    objective: Objective
    is_main: bool  # the search for what the user asked; the side searches fill in the front

    @property
    def time_weight(self) -> int:
        return _MAIN_SEARCH_TIME_WEIGHT if self.is_main else 1


class _Scales(NamedTuple):
    """The weights that make a usual cost, and a usual leakage, worth 1."""

    per_cost: float
    per_leakage: float  # zero where nothing leaks
    per_pumping_bill: float  # of a day
    present_value: float  # of a unit of money a day

    def objective(self, *, cost: float, leakage: float) -> Objective:
        cost_weight = cost * self.per_cost
        against_leakage = leakage * _WEIGHT_OF_PUMPING_BILL * self.per_pumping_bill
        return Objective(
            cost_weight=cost_weight,
            leakage_weight=leakage * self.per_leakage,
            pumping_weight=cost_weight * self.present_value + against_leakage,
        )

    def lowest(self, what: str) -> Objective:
        """`what` is the option --objective. The other of the two only breaks ties."""
        if what == "cost":
            return self.objective(cost=1.0, leakage=_TIE_BREAKING_WEIGHT)
        return self.objective(cost=_TIE_BREAKING_WEIGHT, leakage=1.0)


def find_designs(scenario: Scenario, options: SizePipesOptions, problem: SizingProblem) -> SearchResult:
    with SolverPool(_model_for_search(scenario, problem), scenario.time_budget, outside_python=True) as pool:
        problem = replace(problem, choices=replace(problem.choices, network=pool.solver.network))
        starts = _starting_designs(pool.solver, problem)
        if not starts:
            raise SolverError(
                f"{scenario.network.name}: EPANET finds no solution even with the largest pipes. "
                "Check the catalogue's units."
            )
        scales = _scales(problem, starts[0], scenario.model, options)
        wanted = scales.lowest(options.objective)

        if options.method == "evolution":
            population = Population(options.population, options.generations)
            found = _evolve(pool, problem, wanted, starts, population, scenario.time_budget)
        else:
            weightings = _weightings(scales, options, scenario.model)
            patience = _patience(scenario, problem.choices, steps=_steps_solved(problem, starts[0]))
            designs = _search_each(pool, problem, weightings, starts, patience, scenario.time_budget)
            best, *others = sorted(designs, key=wanted.rank)
            found = FoundDesigns(best, others)
        return SearchResult(best=found.best, others=found.others, solves=pool.solves)


def _model_for_search(scenario: Scenario, problem: SizingProblem) -> Model:
    """Where every design within the limits gets its full demand, fixed demands judge it alike, with truer slopes."""
    network = scenario.network
    may_fall_short = problem.limits.weeks or not minimum_gives_full_demand(network, scenario.limits)
    if may_fall_short or not network.settings.pressure_driven:
        return scenario.model
    return Model(patched(network, [SetOptions({"DEMAND MODEL": "DDA"})]))


def _starting_designs(solver: SearchSolver, problem: SizingProblem) -> list[Design]:
    """Those of three plain designs that EPANET can solve."""
    choices = problem.choices
    widest = choices.widest(choices.allowed)
    kept_where_allowed = np.where(choices.allowed[:, choices.keep], choices.keep, widest)
    like_the_present = choices.nearest(choices.resistance[:, choices.keep], choices.allowed)

    all_picks = (kept_where_allowed, like_the_present, widest)
    designs = [problem.solve(solver, choices.as_blend(picks)) for picks in all_picks]
    return [design for design in designs if design]


def _scales(problem: SizingProblem, start: Design, model: Model, options: SizePipesOptions) -> _Scales:
    """The usual cost is the geometric mean of laying the cheapest pipes and the dearest. The leakage is the start's."""
    choices = problem.choices
    cheapest = choices.cost[:, : choices.keep].min(axis=1).sum()
    dearest = choices.cost.max(axis=1).sum()
    usual_cost = max(np.sqrt(cheapest * dearest), _LEAST_USUAL_COST)
    usual_leakage_m3_per_day = max(start.leakage_m3_per_day, _LEAST_USUAL_LEAKAGE_M3_PER_DAY)

    tolerances = problem.limits.tolerances
    balance = start.long_run.record.whole.balance if start.long_run else balance_of(start.runs[0], tolerances.tariff)
    bills_per_day = balance.pumping_cost_per_day + tolerances.water_price * balance.leakage
    return _Scales(
        per_cost=1 / usual_cost,
        per_leakage=1 / usual_leakage_m3_per_day if model.leaks else 0.0,
        per_pumping_bill=1 / max(bills_per_day, _LEAST_BILL_PER_DAY),
        present_value=DAYS_PER_YEAR * Prices.of(options).annuity,
    )


def _weightings(scales: _Scales, options: SizePipesOptions, model: Model) -> list[_Weighting]:
    """From the cheapest design to the one that leaks least."""
    cheapest = _Weighting(scales.lowest("cost"), is_main=options.objective == "cost")
    if not model.leaks:
        return [cheapest]
    return [
        cheapest,
        _Weighting(scales.objective(cost=_BALANCED_COST_WEIGHT, leakage=1.0), is_main=False),
        _Weighting(scales.objective(cost=_LOW_LEAKAGE_COST_WEIGHT, leakage=1.0), is_main=not cheapest.is_main),
        _Weighting(scales.objective(cost=_LEAST_LEAKAGE_COST_WEIGHT, leakage=1.0), is_main=False),
    ]


def _steps_solved(problem: SizingProblem, start: Design) -> int:
    """For each design that a search tries."""
    if problem.limits.weeks is None:
        return len(start.all_loads)
    return _USUAL_INSTANTS + sum(len(run) for run in start.runs[1:])


def _patience(scenario: Scenario, choices: PipeChoices, steps: int) -> int:
    """Of the main search: more where tries are cheap, and no more than the network's loops call for."""
    affordable = _PATIENCE_TIMES_WORK // (choices.pipe_count * steps)
    patience = min(max(affordable, _LEAST_PATIENCE), _MOST_PATIENCE)
    if scenario.options.time_limit:
        patience *= _PATIENCE_FACTOR_WITH_TIME_LIMIT

    loops = scenario.network.link_count - scenario.network.junction_count
    return min(patience, _PATIENCE_WITHOUT_LOOPS + _PATIENCE_PER_SQUARED_LOOP * loops**2)


def _evolve(
    pool: SolverPool,
    problem: SizingProblem,
    objective: Objective,
    starts: list[Design],
    population: Population,
    time_budget: TimeBudget,
) -> FoundDesigns:
    def search(posed: SizingProblem, start: Design, budget: TimeBudget) -> FoundDesigns:
        return evolve_sizes(pool.solver, posed, objective, start, population, budget)

    if problem.limits.weeks is None:
        return search(problem, min(starts, key=objective.rank), time_budget)
    return LastingSearch(pool.solver, problem, objective, starts, time_budget).run(search, starts, is_brief=False)


def _search_each(
    pool: SolverPool,
    problem: SizingProblem,
    weightings: list[_Weighting],
    starts: list[Design],
    main_patience: int,
    time_budget: TimeBudget,
) -> list[Design]:
    """The starts, and all the designs found within the budget. Only the cheapest, if even that is over it."""
    budget = problem.limits.budget
    designs = list(starts)
    for index, weighting in enumerate(weightings):
        # The cheapest design is sought whatever the budget, so that one too small is answered with the true price.
        seeks_cheapest = index == 0
        posed = problem.without_budget() if seeks_cheapest else problem.for_leakage()

        # A lean design is hard to leave, so the main search starts afresh.
        known = starts if weighting.is_main else designs

        patience = main_patience if weighting.is_main else _SIDE_SEARCH_PATIENCE
        time_share = weighting.time_weight / sum(each.time_weight for each in weightings[index:])
        found = _search_one(pool, posed, weighting, known, starts, patience, time_budget.part(time_share))
        if seeks_cheapest and found.best.cost > budget:
            return [found.best]
        designs += [design for design in (found.best, *found.others) if design.cost <= budget]
    return designs


def _search_one(
    pool: SolverPool,
    problem: SizingProblem,
    weighting: _Weighting,
    known: list[Design],
    starts: list[Design],
    patience: int,
    time_budget: TimeBudget,
) -> FoundDesigns:
    objective = weighting.objective

    def search(posed: SizingProblem, start: Design, budget: TimeBudget) -> FoundDesigns:
        return search_within_caps(pool, posed, objective, start, patience, budget)

    weeks = problem.limits.weeks
    if weeks is None:
        return search(problem, min(map(problem.reassess, known), key=objective.rank), time_budget)
    lasting = LastingSearch(pool.solver, problem, objective, known, time_budget)
    return lasting.run(search, starts, is_brief=not weighting.is_main)
