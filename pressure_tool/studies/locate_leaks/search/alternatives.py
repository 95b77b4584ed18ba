"""All the explanations that fit about as well as the best, and the one among them to report."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from pressure_tool.arrays import Floats
from pressure_tool.errors import SolverError
from pressure_tool.network import graph
from pressure_tool.studies.locate_leaks.search.fit import LeakFit, Point

MOST_LISTED = 1000
_SCANNING = 500_000  # the same, for leaks moved to other junctions
_MOST_CENTRES = 60
_FAR_M = 500.0  # beyond this, a crew is in the wrong place however far it is


@dataclass(frozen=True, eq=False)
class Explanation:
    nodes: tuple[int, ...]
    flows: Floats  # means over the leaking steps
    errors: Floats
    misfit: float  # χ²
    confirmed: bool


@dataclass(frozen=True, eq=False)
class Finding:
    best: Point
    explanations: list[Explanation]  # those within the noise of the best, which comes first
    inflation: float  # by which the misfit exceeds what the noise allows; at least 1


def alternatives_to(fit: LeakFit, best: Point, may_improve: bool = True) -> Finding:
    """Every explanation of that size within the 99 % region, with two degrees of freedom for each place."""
    count = len(best.nodes)
    inflation = 1.0 if fit.fits(best) else fit.inflation(best)
    if not count:
        return Finding(best, [Explanation((), best.flows, best.flows, best.misfit, True)], inflation)
    window = float(chdtri(2 * count, 0.01)) * inflation
    columns = _secants(fit, best, fit.columns(best.run))
    model, centre = fit.linear_model(best, columns), best
    errors = np.sqrt(np.abs(np.diag(np.linalg.pinv(columns[:, best.nodes].T @ columns[:, best.nodes]))))
    found = {best.nodes: Explanation(best.nodes, best.flows, errors, best.misfit, True)}
    sets, doubt = model.best(count, MOST_LISTED + 1), 2 * window
    for rank, (members, flows, errors, misfit) in enumerate(
        zip(sets.members, sets.sizes, sets.errors, sets.misfit, strict=True)
    ):
        nodes = tuple(fit.candidates[members].tolist())
        if misfit > best.misfit + window + doubt:
            break
        if rank >= fit.affordable or fit.time_budget.spent():
            found.setdefault(nodes, Explanation(nodes, flows, errors, max(misfit, best.misfit), False))
        elif nodes not in found and (point := fit.confirmed(fit.candidates[members], flows, centre, columns)):
            found[nodes] = Explanation(nodes, point.flows, errors, point.misfit, True)
            doubt = max(doubt, 3 * (misfit - point.misfit))
            best = point if may_improve and point.misfit < best.misfit - 1e-6 else best
    ranked = sorted(found.values(), key=lambda each: (each.nodes != best.nodes, each.misfit))
    return Finding(best, [each for each in ranked if each.misfit <= best.misfit + window], inflation)


def centred(fit: LeakFit, finding: Finding) -> Finding:
    """Puts first the explanation with the least expected distance to the true leaks.

    Where many fit, the least misfit is an accident of the noise, and often lies at the edge of them. Readings
    that fit far better than their stated noise are trusted accordingly.
    """
    listed, best = finding.explanations, finding.best
    spread = best.misfit / max(fit.evidence.freedom - len(best.nodes), 1)
    if len(listed) < 3 or spread < 0.1:
        return finding
    weights = np.exp((best.misfit - np.array([each.misfit for each in listed])) / (2 * spread))
    choices = [each for each in listed[:_MOST_CENTRES] if each.confirmed]
    nodes, others = np.array([each.nodes for each in choices]), np.array([each.nodes for each in listed])
    used, rows = np.unique(nodes, return_inverse=True)
    distance = np.minimum(graph.distances_m(fit.network, used)[:, others], _FAR_M) ** 2
    apart = distance[rows.reshape(nodes.shape)]  # by choice, its leak, explanation, and that one's leak
    centre = choices[int(np.argmin((apart.min(axis=1).sum(axis=2) + apart.min(axis=3).sum(axis=1)) @ weights))]
    if centre is listed[0]:
        return finding
    point = fit.solved(centre.nodes, centre.flows, best.unknowns, best.run)
    if fit.fits(point) != fit.fits(best):
        return finding
    return Finding(point, [centre, *(each for each in listed if each is not centre)], finding.inflation)


def _secants(fit: LeakFit, centre: Point, columns: Floats) -> Floats:
    """A leak can outweigh the flow in the pipes around it, and then tangents mislead.

    So each leak is moved to its likeliest other places, and those columns are replaced by what EPANET gives.
    """
    model, sharper = fit.linear_model(centre, columns), columns.copy()
    places = np.searchsorted(fit.candidates, centre.nodes)
    most = min(_SCANNING // (fit.network.link_count * len(centre.run) * len(places)), 300)
    moves = sorted(
        (rank, leak, node)
        for leak in range(len(places))
        for rank, node in enumerate(fit.candidates[model.partners(np.delete(places, leak), most)].tolist())
    )
    done = set(centre.nodes)
    for _, leak, node in moves:
        if node not in done and not fit.time_budget.spent():
            done.add(node)
            nodes = (*centre.nodes[:leak], node, *centre.nodes[leak + 1 :])
            with suppress(SolverError):
                change = centre.residual - fit.solved(nodes, centre.flows, centre.unknowns, centre.run).residual
                sharper[:, node] = columns[:, centre.nodes[leak]] + change / centre.flows[leak]
    return sharper
