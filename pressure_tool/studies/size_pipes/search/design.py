"""A solved design, and the objective by which designs are ranked."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.hydraulics.run import Run, joined
from pressure_tool.network.model import Network
from pressure_tool.search.optimisers.fronts import front_of
from pressure_tool.studies.size_pipes.search.long_run import PipesLongRun

EXCESS_PRICE_PER_M = 0.1  # at each junction above the maximum; the whole objective is worth about 1

_BREACH_DECIMALS = 2  # breaches that agree this far are a tie, which the score decides
_CLEAR_GAIN_SHARE = 2e-4  # of the score


@dataclass(frozen=True, eq=False, kw_only=True)
class Design:
    """Sizes for the pipes, with EPANET's solutions for them.

    The maximum pressure is kept apart from the other limits, since pipes alone often cannot hold it.
    """

    blend: Floats
    network: Network  # with these sizes
    runs: tuple[Run, ...]  # one for each load, the normal demand first
    long_run: PipesLongRun | None = None  # where the limits have weeks
    cost: float
    leakage_m3_per_day: float  # in the long run, if there is one
    unpaid_pumping: float = 0.0  # in money a day: the extra pumping, beyond the worth of the water saved
    dips: int = 0  # the junctions that are below the minimum at some time in the long run
    breach: float = 0.0  # the sum of what each element lacks in slack at its worst, and of the classes too many
    excess_m: float = 0.0  # the same sum for the maximum pressure, which `breach` leaves out

    @cached_property
    def picks(self) -> Ints:
        """By pipe: the choice with the largest share."""
        return self.blend.argmax(axis=1)

    @cached_property
    def all_loads(self) -> Run:
        """The steps of all its runs, in one."""
        return replace(joined(self.runs), network=self.network)

    @property
    def is_discrete(self) -> bool:
        """Whether every pipe is of one choice along its whole length."""
        return bool((self.blend.max(axis=1) == 1).all())

    @property
    def is_feasible(self) -> bool:
        return not self.breach and not self.excess_m


class FoundDesigns(NamedTuple):
    """What a search returns."""

    best: Design
    others: list[Design]  # met on the way, for the front of cost against leakage; the best may be among them


class Compliance(NamedTuple):
    """How well a design keeps the limits. Lower is better, and the first field decides first."""

    has_breach: bool
    breach: float
    dips: int
    is_above_maximum: bool

    @classmethod
    def of(cls, design: Design) -> "Compliance":
        return cls(
            has_breach=design.breach > 0,
            breach=round(design.breach, _BREACH_DECIMALS),
            dips=design.dips,
            is_above_maximum=design.excess_m > 0,
        )


class Rank(NamedTuple):
    """A key that sorts designs from the best: by the limits first, and then by the score."""

    compliance: Compliance
    score: float


NO_DESIGN_RANK = Rank(Compliance(has_breach=True, breach=np.inf, dips=0, is_above_maximum=True), score=0.0)


@dataclass(frozen=True, kw_only=True)
class Objective:
    """A weighted sum of cost, leakage and unpaid pumping, to be lowered. The weights make it about 1."""

    cost_weight: float
    leakage_weight: float  # for each m³/day
    pumping_weight: float  # for each unit of money a day

    def value(self, design: Design) -> float:
        pipes_and_leakage = self.cost_weight * design.cost + self.leakage_weight * design.leakage_m3_per_day
        return pipes_and_leakage + self.pumping_weight * design.unpaid_pumping

    def score(self, design: Design) -> float:
        """The value, with a penalty for pressure above the maximum."""
        return self.value(design) + EXCESS_PRICE_PER_M * design.excess_m

    def rank(self, design: Design) -> Rank:
        return Rank(Compliance.of(design), self.score(design))

    def is_better(self, design: Design, other: Design) -> bool:
        return self.rank(design) < self.rank(other)

    def is_clearly_better(self, design: Design, other: Design) -> bool:
        """Better in the limits that it keeps, or in score by more than a trifle."""
        if not self.is_better(design, other):
            return False
        if Compliance.of(design) < Compliance.of(other):
            return True
        return self.score(design) <= self.score(other) * (1 - _CLEAR_GAIN_SHARE)


def cost_and_leakage(design: Design) -> tuple[float, float]:
    return design.cost, design.leakage_m3_per_day


def feasible_front(designs: Iterable[Design]) -> list[Design]:
    """By rising cost, the feasible designs that leak less than any cheaper one."""
    feasible = (design for design in designs if design.is_feasible)
    return front_of(feasible, cost_and_leakage)
