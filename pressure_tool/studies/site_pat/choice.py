"""Which scheme is written, and the others that stand beside it in the report."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

from pressure_tool.errors import InputError, counted
from pressure_tool.search.optimisers.fronts import knee
from pressure_tool.studies.site_pat.economics import Appraisal
from pressure_tool.studies.site_pat.search.scheme import Scheme, front_coordinates, generating
from pressure_tool.studies.site_pat.siting import AppraisedScheme, Siting

_LEAST_NET_KWH = 0.01  # in a day: a scheme with no more recovers nothing


class PickRule(StrEnum):
    KNEE = "knee"
    ENERGY = "energy"
    NPV = "npv"


Pick = PickRule | int  # or a row of front.csv, counted from 1


def parse_pick(given: str | int) -> Pick:
    text = str(given).lower()
    if text in list(PickRule):
        return PickRule(text)
    if text.isdecimal() and int(text) > 0:
        return int(text)
    raise InputError(f"--pick: '{given}' cannot be used. Give knee, energy, npv, or a row number of front.csv.")


@dataclass(frozen=True, eq=False, kw_only=True)
class Choice:
    """`picked` is one of the others. It is `prv_only` exactly where the front is empty."""

    front: tuple[AppraisedScheme, ...]  # cheapest first
    on_best_prvs: AppraisedScheme | None  # turbines in the stations of `prv_only`, if worth more than any row
    prv_only: AppraisedScheme
    picked: AppraisedScheme

    def is_picked(self, other: AppraisedScheme) -> bool:
        return other.scheme is self.picked.scheme

    @property
    def picked_row(self) -> int | None:
        """Counted from 1. None where the pick is not on the front."""
        for row, each in enumerate(self.front, start=1):
            if self.is_picked(each):
                return row
        return None

    @property
    def turbines_pay(self) -> bool:
        """Whether the pick is worth more than valves alone. Where those miss the limits, more than nothing."""
        if not self.front:
            return False
        to_beat = self.prv_only.appraisal.npv if self.prv_only.scheme.meets_limits else 0.0
        return bool(self.picked.appraisal.npv > to_beat)

    @property
    def best_with_turbines(self) -> AppraisedScheme | None:
        """By net present value."""
        others = [self.on_best_prvs] if self.on_best_prvs else []
        return max([*self.front, *others], key=_npv, default=None)

    def with_verdict(self, appraisal: Appraisal) -> "Choice":
        """With the appraisal of design.inp for the pick. `prv_only` keeps that of the search."""
        picked = AppraisedScheme(self.picked.scheme, appraisal)
        front = tuple(picked if self.is_picked(each) else each for each in self.front)
        on_best_prvs = picked if self.on_best_prvs is self.picked else self.on_best_prvs
        return replace(self, front=front, on_best_prvs=on_best_prvs, picked=picked)


def choose(siting: Siting, found: Sequence[Scheme], prv_only: AppraisedScheme, pick: Pick) -> Choice:
    """Of the front that was found, those count that recover energy and keep the limits as well as valves alone do."""
    front = tuple(
        siting.appraised(scheme)
        for scheme in found
        if scheme.net_kwh > _LEAST_NET_KWH and scheme.comes_as_close_as(prv_only.scheme.breach_m)
    )
    if not front:
        return Choice(front=(), on_best_prvs=None, prv_only=prv_only, picked=prv_only)

    picked = _picked_from(front, pick)
    on_best_prvs = _turbines_on_best_prvs(siting, prv_only.scheme, to_beat=max(front, key=_npv).appraisal)
    if on_best_prvs and pick == PickRule.NPV:
        picked = on_best_prvs
    return Choice(front=front, on_best_prvs=on_best_prvs, prv_only=prv_only, picked=picked)


def _picked_from(front: Sequence[AppraisedScheme], pick: Pick) -> AppraisedScheme:
    if isinstance(pick, int):
        if pick > len(front):
            rows = counted(len(front), "row")
            raise InputError(f"--pick: the front has {rows}. Give a number from 1 to {len(front)}.")
        return front[pick - 1]
    if pick == PickRule.ENERGY:
        return front[-1]
    if pick == PickRule.NPV:
        return max(front, key=_npv)
    return knee(front, lambda each: front_coordinates(each.scheme))


def _turbines_on_best_prvs(siting: Siting, prv_only: Scheme, to_beat: Appraisal) -> AppraisedScheme | None:
    """The front counts no water, so turbines on the best valves may be worth more than any of its rows."""
    schemes = generating(siting.equipment.schemes(siting.problem, prv_only.design))
    best = max((siting.appraised(scheme) for scheme in schemes), key=_npv, default=None)
    if best and best.appraisal.is_worth_more_than(to_beat):
        return best
    return None


def _npv(appraised: AppraisedScheme) -> float:
    return appraised.appraisal.npv
