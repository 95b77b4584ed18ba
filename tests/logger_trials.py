"""How far off a set of loggers puts a leak, by plain EPANET and drawn noise. It shares no code with the product."""

from functools import cache

import networkx
import numpy as np

from tests.leak_trials import pipe_graph, with_leaks


@cache
def falls_m(path, leak_lps):
    """The junctions; and by leak and junction, the fall of pressure at the start of the run."""
    dry = with_leaks(path)
    names = dry.junctions
    runs = (with_leaks(path, {name: leak_lps}) for name in names)
    return names, np.array([[dry.pressure[each][0] - run.pressure[each][0] for each in names] for run in runs])


@cache
def _distances_m(path, names):
    by_start = dict(networkx.all_pairs_dijkstra_path_length(pipe_graph(path), weight="length"))
    return np.array([[by_start[start][end] for end in names] for start in names])


def mean_miss_m(path, loggers, leak_lps, sigma_m, draws=100, seed=1):
    """With a leak at each junction in turn, which is put where the signature of any size is nearest to the readings."""
    names, falls = falls_m(path, leak_lps)
    signatures = falls[:, [names.index(logger) for logger in loggers]]
    directions = signatures / np.maximum(np.linalg.norm(signatures, axis=1, keepdims=True), 1e-12)
    random = np.random.default_rng(seed)
    picks = [
        ((signatures + random.normal(0, sigma_m, signatures.shape)) @ directions.T).argmax(axis=1) for _ in range(draws)
    ]
    return float(_distances_m(path, tuple(names))[np.arange(len(names)), picks].mean())
