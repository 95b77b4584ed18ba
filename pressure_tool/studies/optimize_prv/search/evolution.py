"""Sites and settings by differential evolution: the same problem as `placement`, without derivatives."""

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.network.valves import Site, site_on
from pressure_tool.search.optimisers.evolution import FAILED, Population, evolve
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.design import Design, best_of, evaluate
from pressure_tool.search.valves.genes import head_from
from pressure_tool.search.valves.plans import Plan, Scope, fixed_settings, plan_of, without
from pressure_tool.search.valves.problem import Problem


def evolve_places(
    solver: SearchSolver, problem: Problem, scope: Scope, population: Population, time_budget: TimeBudget
) -> list[Design | None]:
    """For each number of new valves, the best design found.

    There is one search, with all the valves. Smaller designs are what remains as its least useful ones are taken out.
    """
    genome = _Genome(problem, scope)
    record = _BestDesigns(solver, problem, scope)

    def judge(genes: Floats) -> tuple[list[float], float]:
        design = record.attempt(genome.plan(genes))
        if design is None:
            return [FAILED], FAILED
        return [design.score], design.outcome.violation_m

    record.attempt(scope.given)
    if genome.length:
        evolve(judge, genome.length, population, time_budget)

    for count in range(genome.new_valves, 0, -1):
        record.attempt_with_one_fewer(count)
    return record.by_count


class _Genome:
    """A gene for the pipe of each new valve, then one for the head of each valve: the new ones, then the given."""

    def __init__(self, problem: Problem, scope: Scope) -> None:
        self._problem = problem
        self._scope = scope
        self._pipes = np.flatnonzero(scope.allowed)
        mean_flow = problem.baseline.share @ problem.baseline.flow
        self._directions = np.where(mean_flow >= 0, 1, -1)

        self.new_valves = scope.most_new if len(self._pipes) else 0
        self.length = 2 * self.new_valves + len(scope.given)

    def plan(self, genes: Floats) -> Plan:
        """Genes that choose the same pipe give one valve."""
        pipe_genes = genes[: self.new_valves]
        head_genes = genes[self.new_valves :]
        sites = [self._site(gene) for gene in pipe_genes] + list(self._scope.given)
        return {site: head_from(self._problem, site, gene) for site, gene in zip(sites, head_genes, strict=True)}

    def _site(self, gene: float) -> Site:
        choices = len(self._pipes)
        link = int(self._pipes[min(int(gene * choices), choices - 1)])
        network = self._problem.model.network
        return site_on(network, link, int(self._directions[link]), self._scope.service_pressure_m)


class _BestDesigns:
    """Solves plans as they are, untuned, and keeps the best for each number of new valves."""

    def __init__(self, solver: SearchSolver, problem: Problem, scope: Scope) -> None:
        self._solver = solver
        self._problem = problem
        self._scope = scope
        self.by_count: list[Design | None] = [None] * (scope.most_new + 1)

    def attempt(self, plan: Plan) -> Design | None:
        """None where EPANET finds no solution."""
        policy, heads = fixed_settings(self._problem.model.network, plan)
        self._solver.install(policy.sites)
        outcome = evaluate(self._solver, self._problem, policy, heads)
        if outcome is None:
            return None

        design = Design(policy, heads, outcome, feasible=outcome.violation_m <= 0, score=outcome.cost)
        count = len(plan) - len(self._scope.given)
        self.by_count[count] = best_of([self.by_count[count], design])
        return design

    def attempt_with_one_fewer(self, count: int) -> None:
        """Takes each new valve in turn out of the best design with this many."""
        larger = self.by_count[count]
        if larger is None:
            return

        plan = plan_of(larger)
        for site in self._scope.new_sites(plan):
            self.attempt(without(plan, site))
