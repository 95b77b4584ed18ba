"""Where leaks are put when noise is drawn: at the junction whose signature, of any size, is nearest to the readings."""

from collections.abc import Iterator, Sequence

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.studies.place_sensors.search.signatures import Signatures

_TRIALS = 4000  # leaks that are drawn at each instant, or just over
_MOST_DRAWS = 200  # of each
_UNSEEN_SIGMAS = 1e-3  # a smaller signature is the solver's own noise
_TIE_SHARE = 1e-9  # junctions that fit alike to within this are picked among at random


def misses_m(signatures: Signatures, existing: Sequence[int], added: Sequence[int], seed: int) -> Floats:
    """By how many sensors are added, from none on, and by leak: the mean distance to where it is put."""
    leaks = len(signatures.junctions)
    draws = min(-(-_TRIALS // leaks), _MOST_DRAWS)
    random = np.random.default_rng(seed)
    total_m = np.zeros((len(added) + 1, leaks))
    for changes in signatures.changes[:, :, [*existing, *added]].astype(float):
        for _ in range(draws):
            picks = _picks(changes, len(existing), random)
            total_m += [signatures.distances_m[np.arange(leaks), each] for each in picks]
    means_m = total_m / (draws * len(signatures.changes))
    if not existing:
        means_m[0] = signatures.distances_m.mean(axis=1)  # what guessing comes to
    return means_m


def _picks(changes: Floats, existing: int, random: np.random.Generator) -> Iterator[Ints]:
    """By leak, for the first `existing` sensors and then with each further one. The noise of each stays the same."""
    readings = changes + random.standard_normal(changes.shape[::-1]).T
    tie_breaks = random.random((len(changes),) * 2) * _TIE_SHARE
    for count in range(existing, changes.shape[1] + 1):
        lengths = np.linalg.norm(changes[:, :count], axis=1, keepdims=True)
        directions = changes[:, :count] / np.where(lengths > _UNSEEN_SIGMAS, lengths, np.inf)
        fits = np.maximum(readings[:, :count] @ directions.T, 0.0)
        yield (fits + tie_breaks * (1 + fits)).argmax(axis=1)
