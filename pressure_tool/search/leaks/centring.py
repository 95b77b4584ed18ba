"""Which explanation to report. Where many fit, the least misfit is an accident of the noise, and often lies at their edge."""

from collections.abc import Sequence

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.network import graph
from pressure_tool.network.model import Network
from pressure_tool.search.leaks.alternatives import Explanation, Shortlist
from pressure_tool.search.leaks.fit import LeakFit

_FEWEST_WITH_A_CENTRE = 3  # explanations
_LEAST_REDUCED_MISFIT = 0.1  # below it the readings are all but exact, and the least misfit is no accident
_MOST_CENTRES_TRIED = 60
_FAR_M = 500.0  # beyond this, a crew is in the wrong place however far it is


def centred(fit: LeakFit, shortlist: Shortlist) -> Shortlist:
    """With the explanation that has the least expected distance to the true leaks as its estimate.

    Readings that fit far better than their stated noise are trusted accordingly.
    """
    explanations = shortlist.explanations
    best = shortlist.estimate
    reduced_misfit = fit.reduced_misfit(best)
    if len(explanations) < _FEWEST_WITH_A_CENTRE or reduced_misfit < _LEAST_REDUCED_MISFIT:
        return shortlist

    weights = np.exp((best.misfit - shortlist.misfits) / (2 * reduced_misfit))
    choices = [each for each in explanations[:_MOST_CENTRES_TRIED] if each.confirmed]
    expected_miss = _squared_misses(fit.network, choices, explanations) @ weights
    centre = choices[int(np.argmin(expected_miss))]
    if centre is explanations[0]:
        return shortlist

    estimate = fit.solve(centre.nodes, centre.flows, near=best)
    changes_the_verdict = fit.fits(estimate) != fit.fits(best)
    if changes_the_verdict:
        return shortlist

    others = [each for each in explanations if each is not centre]
    return Shortlist(estimate=estimate, explanations=[centre, *others], inflation=shortlist.inflation)


def _squared_misses(network: Network, choices: Sequence[Explanation], truths: Sequence[Explanation]) -> Floats:
    """By choice and truth, in m²: summed from each leak of either, along the pipes, to the nearest leak of the other."""
    chosen_nodes = np.array([each.nodes for each in choices])
    true_nodes = np.array([each.nodes for each in truths])
    distinct_nodes, index_in_distinct = np.unique(chosen_nodes, return_inverse=True)

    distance_m = graph.distances_m(network, distinct_nodes)[:, true_nodes]
    squared = np.minimum(distance_m, _FAR_M) ** 2
    apart = squared[index_in_distinct.reshape(chosen_nodes.shape)]  # by choice, its leak, truth, and that one's leak

    from_true_leaks = apart.min(axis=1).sum(axis=-1)
    from_chosen_leaks = apart.min(axis=-1).sum(axis=1)
    return from_true_leaks + from_chosen_leaks
