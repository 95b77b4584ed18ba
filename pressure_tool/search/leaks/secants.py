"""Signatures from real solves, for where tangents mislead: a leak can outweigh the flow in the pipes around it."""

from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.errors import SolverError
from pressure_tool.search.leaks.fit import LeakFit, Trial

_MOVING_BUDGET = 500_000  # links × steps × moves that are solved for real


class _Move(NamedTuple):
    """One leak put at another junction. Moves sort by rank, so that the leaks take turns."""

    rank: int  # of the junction among those for this leak
    leak: int  # an index into the trial's leaks
    node: int


def secant_signatures(fit: LeakFit, around: Trial) -> Floats:
    """Each leak is moved to its likeliest other junctions, whose signatures are replaced by what EPANET then gives."""
    tangents = fit.signatures(around.run)
    secants = tangents.copy()
    done = set(around.nodes)
    for move in _likeliest_moves(fit, around, tangents):
        if move.node in done or fit.time_budget.spent():
            continue
        done.add(move.node)

        nodes = list(around.nodes)
        nodes[move.leak] = move.node
        try:
            moved = fit.solve(tuple(nodes), around.flows, near=around)
        except SolverError:
            continue

        change_per_flow = (around.residual - moved.residual) / around.flows[move.leak]
        secants[:, move.node] = tangents[:, around.nodes[move.leak]] + change_per_flow
    return secants


def _likeliest_moves(fit: LeakFit, around: Trial, tangents: Floats) -> list[_Move]:
    model = fit.linear_model(around, tangents)
    members = np.searchsorted(fit.candidates, around.nodes)
    work_of_moving_each = fit.network.link_count * len(around.run) * len(members)
    moves_per_leak = min(_MOVING_BUDGET // work_of_moving_each, fit.most_moves_per_leak)

    moves = []
    for leak in range(len(members)):
        staying = np.delete(members, leak)
        nodes = fit.nodes_of(model.partners(staying, moves_per_leak))
        moves += [_Move(rank, leak, node) for rank, node in enumerate(nodes)]
    return sorted(moves)
