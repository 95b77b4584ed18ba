"""From all the explanations that fit: each leak's size interval and search area."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from pressure_tool.arrays import Floats, Ints
from pressure_tool.network import graph
from pressure_tool.network.model import Network
from pressure_tool.search.leaks.alternatives import Explanation, Shortlist

_STANDARD_ERRORS = 2.0  # to each side of a size
# An onset cancels the model's error in the readings, but not in how strongly a leak moves them.
_UNCALIBRATED_SIZE_SHARE = 0.25
_UNCONNECTED_M = 1e9  # stands for an infinite distance, which cannot be matched
_LEAST_SERVED_LENGTH_M = 1e-9  # of a junction without pipes


@dataclass(frozen=True, eq=False, kw_only=True)
class SearchArea:
    """The pipes on which a leak may lie. Those with the most likelihood for each metre come first."""

    pipes: Ints
    likelihoods: Floats  # that the leak is on each


@dataclass(frozen=True, eq=False, kw_only=True)
class LeakEstimate:
    """Flows are in m³/s."""

    node: int
    flow: float
    flow_low: float
    flow_high: float
    likelihood: float  # that this leak is at that very junction
    search_area: SearchArea


def estimate_leaks(network: Network, shortlist: Shortlist, has_onset: bool) -> list[LeakEstimate]:
    """Largest first. Each explanation's leaks are matched to the estimate's by their distance along the pipes."""
    estimate = shortlist.explanations[0]
    if not estimate.nodes:
        return []
    distance_m = np.minimum(graph.distances_m(network, np.array(estimate.nodes)), _UNCONNECTED_M)

    likelihood = np.zeros(distance_m.shape)  # by leak and node
    low = estimate.flows
    high = estimate.flows
    for explanation, probability in zip(shortlist.explanations, shortlist.probabilities, strict=True):
        leaks, counterparts = linear_sum_assignment(distance_m[:, explanation.nodes])
        nodes = np.array(explanation.nodes)[counterparts]
        likelihood[leaks, nodes] += probability

        flows = explanation.flows[counterparts]
        margins = _margins(explanation, shortlist.inflation, has_onset)[counterparts]
        low = np.minimum(low, flows - margins)
        high = np.maximum(high, flows + margins)

    return [
        LeakEstimate(
            node=estimate.nodes[leak],
            flow=estimate.flows[leak],
            flow_low=max(low[leak], 0.0),
            flow_high=high[leak],
            likelihood=likelihood[leak, estimate.nodes[leak]],
            search_area=_search_area(network, likelihood[leak]),
        )
        for leak in estimate.largest_first
    ]


def _margins(explanation: Explanation, inflation: float, has_onset: bool) -> Floats:
    """How far each of its sizes may be off, in m³/s."""
    from_noise = _STANDARD_ERRORS * explanation.errors * np.sqrt(inflation)
    if not has_onset:
        return from_noise
    return np.hypot(from_noise, _UNCALIBRATED_SIZE_SHARE * explanation.flows)


def _search_area(network: Network, node_likelihood: Floats) -> SearchArea:
    """A junction's likelihood is spread evenly over the nearer half of each of its pipes."""
    source_count = network.node_count - network.junction_count
    served_length_m = np.pad(network.served_length_m, (0, source_count))
    node_per_metre = node_likelihood / np.maximum(served_length_m, _LEAST_SERVED_LENGTH_M)

    length_m = np.where(network.is_pipe & ~network.is_stub, network.length_m, 0.0)
    at_start = node_per_metre[network.host_of[network.start]]
    at_end = node_per_metre[network.host_of[network.end]]
    per_metre = np.where(length_m > 0, (at_start + at_end) / 2, 0.0)

    likeliest_first = np.argsort(-per_metre, kind="stable")
    pipes = likeliest_first[: np.count_nonzero(per_metre)]
    return SearchArea(pipes=pipes, likelihoods=per_metre[pipes] * length_m[pipes])
