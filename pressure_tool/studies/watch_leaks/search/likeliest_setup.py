"""Which way the network stood in a slot, where its own sensors leave that open."""

from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.sensors import would_read
from pressure_tool.hydraulics.solver import Solver
from pressure_tool.studies.watch_leaks.search.instruments import Instruments
from pressure_tool.studies.watch_leaks.search.setup import Setup

_MODEL_ERRORS = (0.5, 0.2)  # in m for a logger, and as a share of its typical flow for a meter
# Another way must leave this share of the misfit, and be better by so much besides.
_PLAIN_MISFIT_SHARE = 0.5
_PLAIN_LEAD = 1.0
_MOST_TANKS_TRIED = 4


class Solved(NamedTuple):
    setup: Setup
    modelled: Floats  # by fitted sensor
    misfit: float


def likeliest_setup(solver: Solver, instruments: Instruments, setup: Setup, values: Floats) -> Solved | None:
    """The given one, unless the readings show another through all that may be wrong with the model.

    A tank that reads full may not be quite, and its pipes are then open. None if EPANET solves none of them.
    """
    network = solver.network
    best = _solved(solver, instruments, setup, values)
    others = [
        _solved(solver, instruments, setup.in_other_state(number), values) for number in range(len(setup.other_states))
    ]
    best = _plainest(best, others)

    for tank in np.flatnonzero(setup.at_the_brim(network))[:_MOST_TANKS_TRIED].tolist():
        inside = (best.setup if best else setup).off_the_brim(network, tank)
        best = _plainest(best, [_solved(solver, instruments, inside, values)])
    return best


def _plainest(given: Solved | None, others: list[Solved | None]) -> Solved | None:
    other = min((each for each in others if each), key=lambda each: each.misfit, default=None)
    if given is None or (other and other.misfit + _PLAIN_LEAD < _PLAIN_MISFIT_SHARE * given.misfit):
        return other
    return given


def _solved(solver: Solver, instruments: Instruments, setup: Setup, values: Floats) -> Solved | None:
    try:
        modelled = would_read(instruments.fitted, solver.solve([setup.instant]))[0]
    except SolverError:
        return None
    return Solved(setup, modelled, float(np.nansum(((values - modelled) / instruments.by_kind(*_MODEL_ERRORS)) ** 2)))
