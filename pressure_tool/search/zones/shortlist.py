"""Which of many ideas for a zone to try next.

An idea's promise ignores the head that its closures cost, and may be far out. But zones that cut the same busy pipes
fare alike, so each one that is tried tells of its neighbours. One that is unlike all those gets the benefit of the doubt.
"""

from collections.abc import Sequence

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.search.zones.layouts import Layout
from pressure_tool.search.zones.new_zones import ZoneIdea

_HOPED_FOR_SHARE = 1.3  # of its promise, from an idea unlike any that was tried
_THRIFT = 0.5  # every other choice pays for closures: the most that any idea has cost this share of the best promise
_LEAST_FLOW_SHARE = 0.1  # of the mean flow; it is added to each, so that idle pipes count too
_LEAST_FLOW_M3_S = 1e-12


class Shortlist:
    def __init__(self, parent: Layout, ideas: Sequence[ZoneIdea], flow: Floats) -> None:
        """`flow` is the parent's mean, by link. Every idea must promise some gain."""
        self._promise = np.array([idea.gain for idea in ideas])
        closures = np.array([len(idea.layout.closed - parent.closed) for idea in ideas])
        self._closure_charge = _THRIFT * self._promise.max() * closures / max(closures.max(), 1)
        self._likeness = _likeness(parent, ideas, flow)
        self._share_kept = np.ones(len(ideas))  # of its promise, by each idea that has been tried
        self._chosen: list[int] = []

    def next(self) -> int | None:
        """The index of an idea. None once all have been chosen."""
        if len(self._chosen) == len(self._promise):
            return None
        hope = self._promise * self._expected_share()
        if len(self._chosen) % 2:
            hope -= self._closure_charge
        hope[self._chosen] = -np.inf
        self._chosen.append(int(hope.argmax()))
        return self._chosen[-1]

    def learn(self, choice: int, gain: float) -> None:
        self._share_kept[choice] = max(gain, 0.0) / self._promise[choice]

    def _expected_share(self) -> Floats | float:
        """By idea: between the hope, and what the most similar one kept."""
        if not self._chosen:
            return _HOPED_FOR_SHARE
        likeness = self._likeness[:, self._chosen]
        nearest = np.array(self._chosen)[likeness.argmax(axis=1)]
        trust = likeness.max(axis=1)
        return trust * self._share_kept[nearest] + (1 - trust) * _HOPED_FOR_SHARE


def _likeness(parent: Layout, ideas: Sequence[ZoneIdea], flow: Floats) -> Floats:
    """From 0 to 1, for each pair: the share of the flow that they stop or regulate in the same way."""
    devices = [_new_devices(parent, idea.layout) for idea in ideas]
    every_device = sorted(set().union(*devices))
    flows = np.abs(flow[[link for link, _ in every_device]])
    weights = np.sqrt(flows + _LEAST_FLOW_SHARE * flows.mean() + _LEAST_FLOW_M3_S)

    vectors = weights * np.array([[device in own for device in every_device] for own in devices])
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    return vectors @ vectors.T


def _new_devices(parent: Layout, layout: Layout) -> set[tuple[int, bool]]:
    """Each as its link, and whether it is a valve."""
    closures = {(link, False) for link in layout.closed - parent.closed}
    return closures | {(site.link, True) for site in layout.plan if site not in parent.plan}
