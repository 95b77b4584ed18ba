"""A random change of the flows around the loops, which takes a local search out of its local optimum."""

import numpy as np

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.studies.size_pipes.search.design import Design
from pressure_tool.studies.size_pipes.search.linear_model import LinearModel
from pressure_tool.studies.size_pipes.search.problem import SizingProblem

_BRANCH_WEIGHT = 1e-9  # lets pipes outside loops be drawn where there are too few inside
_NEARLY_NARROWEST_SHARE = 0.5  # of the pipe's highest resistance: above it, the pipe can only be widened
_CHANCE_OF_WIDENING = 0.25  # for any other
# A drawn pipe's resistance changes by a factor of e to a power between these.
_LEAST_LOG_CHANGE = 2
_MOST_LOG_CHANGE = 7

# The other pipes follow their new flows, so that each keeps about the head loss that it had.
_FOLLOWING_SOLVES = 3
_FOLLOWING_EXPONENT = -1.7  # of the resistance in the flow
_LEAST_FLOW_RATIO = 0.2  # that is followed after one solve
_MOST_FLOW_RATIO = 5.0
_TRICKLE_M3_PER_S = 1e-4  # added to each flow, so that still water has a ratio


def perturbed(
    solver: SearchSolver,
    problem: SizingProblem,
    design: Design,
    *,
    allowed: Flags,
    pipe_count: int,
    random: np.random.Generator,
) -> Design | None:
    """Chokes or widens so many pipes in loops, and lets the others follow. None where EPANET finds no solution."""
    choices = problem.choices
    allowed_resistance = np.where(allowed, choices.resistance, np.nan)
    lowest = np.nanmin(allowed_resistance, axis=1)
    highest = np.nanmax(allowed_resistance, axis=1)

    drawn = _draw_looped_pipes(LinearModel(solver, problem, design), pipe_count, random)
    resistance = choices.blend_resistance(design.blend)
    resistance[drawn] *= _random_factors(resistance[drawn], highest[drawn], random)

    for _ in range(_FOLLOWING_SOLVES):
        resistance = np.clip(resistance, lowest, highest)
        moved = problem.solve(solver, choices.blend_with_resistance(resistance, allowed))
        if moved is None:
            return None

        flow_ratio = _peak_flow(moved, choices.links) / _peak_flow(design, choices.links)
        flow_ratio = np.clip(flow_ratio, _LEAST_FLOW_RATIO, _MOST_FLOW_RATIO)
        flow_ratio[drawn] = 1.0
        resistance = resistance * flow_ratio**_FOLLOWING_EXPONENT
        design = moved
    return design


def _draw_looped_pipes(model: LinearModel, count: int, random: np.random.Generator) -> Ints:
    """The more freely a pipe's flow gives way, the likelier it is drawn."""
    freedom = model.flow_freedom.max(axis=0)
    weights = np.sqrt(freedom) * model.is_in_loop + _BRANCH_WEIGHT
    chances = weights / weights.sum()
    return random.choice(len(chances), min(count, len(chances)), replace=False, p=chances)


def _random_factors(resistance: Floats, highest: Floats, random: np.random.Generator) -> Floats:
    """For these resistances: above 1 chokes the pipe, and below 1 widens it."""
    count = len(resistance)
    must_widen = resistance > _NEARLY_NARROWEST_SHARE * highest
    happens_to_widen = random.random(count) < _CHANCE_OF_WIDENING
    log_change = random.uniform(_LEAST_LOG_CHANGE, _MOST_LOG_CHANGE, count)
    return np.exp(np.where(must_widen | happens_to_widen, -log_change, log_change))


def _peak_flow(design: Design, links: Ints) -> Floats:
    return np.abs(design.all_loads.flow[:, links]).max(axis=0) + _TRICKLE_M3_PER_S
