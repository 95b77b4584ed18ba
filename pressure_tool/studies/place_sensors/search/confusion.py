"""How far from a leak some sensors would put it, as a smooth function of those sensors.

With the signatures s in units of the noise, junction k passes for a leak at j with the misfit Δ = min |s_j − a s_k|²
over sizes a ≥ 0. It is weighed by exp(−Δ / T), and the miss is the weighted mean of the distance from j to k.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.studies.place_sensors.search.signatures import Signatures, Singles

_TEMPERATURE = 3.0  # T: between the 2 of a likelihood and the 4 of its mean over the noise
_LEAST_EXPONENT = -30.0  # smaller weights count for nothing, and are slow to compute
# The leak's size is taken as known to within its own value. That settles what the sensors leave open.
_SIZE_INFORMATION = 1.0


class _Weighed(NamedTuple):
    """By leak and by the junction that may pass for it."""

    sizes: Singles
    weights: Singles  # each leak's add up to 1
    misses_m: Singles  # by leak


class Confusion:
    """A sensor is a column of the signatures."""

    def __init__(self, signatures: Signatures) -> None:
        self._changes = signatures.changes
        self._distances_m = signatures.distances_m

    def miss_m(self, sensors: Sequence[int]) -> float:
        return float(np.mean([self._weighed(changes[:, sensors]).misses_m.mean() for changes in self._changes]))

    def promise(self, sensors: Sequence[int]) -> Floats:
        """By sensor, in proportion: how fast the miss falls as that one begins to count beside these."""
        promise = np.zeros(self._changes.shape[2])
        for changes in self._changes:
            sizes, weights, misses_m = self._weighed(changes[:, sensors])
            # A sensor adds (s_j − a s_k)² to each misfit, which lowers that junction's weight.
            stakes = weights * (self._distances_m - misses_m[:, None])
            squares = changes * changes
            promise += (stakes.sum(axis=1) + (stakes * sizes * sizes).sum(axis=0)) @ squares
            promise -= 2 * (changes * ((stakes * sizes) @ changes)).sum(axis=0)
        return promise

    def _weighed(self, changes: Singles) -> _Weighed:
        # In double precision, since a misfit of 1 is the difference of squares that may be 1e8.
        exact = changes.astype(float)
        products = exact @ exact.T
        products += _SIZE_INFORMATION
        squares = products.diagonal().copy()
        sizes = np.maximum(products, 0.0) / squares

        products *= sizes
        products -= squares[:, None]
        exponents = products.astype(np.float32) / np.float32(_TEMPERATURE)
        weights = np.exp(exponents.clip(_LEAST_EXPONENT, 0.0))
        weights /= weights.sum(axis=1, keepdims=True)
        return _Weighed(sizes.astype(np.float32), weights, np.einsum("jk,jk->j", weights, self._distances_m))
