"""All that may change the readings for good. A leak is believed only where it explains more than the others do."""

from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from pressure_tool.arrays import TINY, Floats, Ints

_MOST_REPRESENTED = 120  # junctions, and as many pipes
_ALIKE_COSINE = 0.995  # between signatures, of which one can stand for the other
_UNSEEN_SHARE = 0.01  # of a strong signature: with a weaker one, any error passes for a vast leak
_STRONG_QUANTILE = 0.75


class Kind(StrEnum):
    LEAK = "leak"
    LESS_DRAWN = "less drawn"  # as after the repair of a leak that is older than the watch
    CONSUMPTION = "consumption"  # more is drawn at one place, but only when people draw water
    THROTTLE = "throttle"  # a valve on a pipe is shut or opened
    SOURCE_HEAD = "source head"  # of a tank or a reservoir
    SETTING = "setting"  # of a regulating valve
    SENSOR = "sensor"
    UNKNOWN = "unknown"  # no one cause explains it. Its junction is that which comes nearest


AT_A_JUNCTION = (Kind.LEAK, Kind.LESS_DRAWN, Kind.CONSUMPTION, Kind.UNKNOWN)


class Cause(NamedTuple):
    kind: Kind
    element: int  # a node, a link, or a fitted sensor's column


@dataclass(frozen=True, eq=False, kw_only=True)
class Suspects:
    """The elements that are tried each day, in the order of the columns of a day's signatures."""

    junctions: tuple[int, ...]  # each stands for those that the sensors cannot tell from it
    pipes: tuple[int, ...]  # likewise
    sources: tuple[int, ...]
    regulators: tuple[int, ...]
    sensor_count: int
    districts: Ints  # by way of dividing the network, and junction: its district, whose demand may change together
    # By link and then junction, and by mode: the errors of head loss and demand that the readings can tell apart.
    error_modes: Floats | None  # None for each on its own

    @cached_property
    def district_weights(self) -> csr_array:
        """By junction, and by district of any division. The divisions count alike."""
        divisions, junctions = self.districts.shape
        rows = np.tile(np.arange(junctions), divisions)
        columns = self.districts + (self.districts.max() + 1) * np.arange(divisions)[:, None]
        used = np.unique(columns.ravel(), return_inverse=True)[1]
        return csr_array((np.full(len(rows), divisions**-0.5), (rows, used)))

    @cached_property
    def causes(self) -> list[Cause]:
        return [
            *(Cause(Kind.LEAK, junction) for junction in self.junctions),
            *(Cause(Kind.SOURCE_HEAD, node) for node in self.sources),
            *(Cause(Kind.SETTING, link) for link in self.regulators),
            *(Cause(Kind.SENSOR, column) for column in range(self.sensor_count)),
            *(Cause(Kind.THROTTLE, pipe) for pipe in self.pipes),
        ]

    def column_of(self, cause: Cause) -> int:
        return self.causes.index(cause)

    def columns_of(self, kind: Kind) -> Ints:
        return np.flatnonzero([cause.kind == kind for cause in self.causes])


def representatives(whitened: Floats) -> list[int]:
    """Columns such that every other is nearly parallel to one of them. Each is the least like all before it."""
    lengths = np.linalg.norm(whitened, axis=0)
    directions = whitened / np.maximum(lengths, TINY)
    is_seen = lengths > _UNSEEN_SHARE * np.quantile([0.0, *lengths], _STRONG_QUANTILE)
    likeness = np.where(is_seen, -lengths / lengths.max(initial=TINY), np.inf)

    chosen: list[int] = []
    while len(chosen) < _MOST_REPRESENTED and likeness.min(initial=np.inf) < _ALIKE_COSINE:
        chosen.append(int(np.argmin(likeness)))
        likeness = np.maximum(likeness, directions[:, chosen[-1]] @ directions)
    return sorted(chosen)
