"""Which scheme is written, and the others that stand beside it in the report."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

from pressure_tool.errors import InputError, counted
from pressure_tool.search.optimisers.fronts import knee
from pressure_tool.studies.site_pat.appraisal import Appraisal, TurbinesAdd
from pressure_tool.studies.site_pat.search.scheme import Scheme, front_coordinates, generating
from pressure_tool.studies.site_pat.siting import AppraisedScheme, Siting, npv_of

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
    rivals: tuple[AppraisedScheme, ...]  # without turbines, and as near to the limits as the front is
    picked: AppraisedScheme

    @property
    def prv_only(self) -> AppraisedScheme:
        """The design that turbines have to beat."""
        return max(self.rivals, key=npv_of)

    @property
    def same_places(self) -> AppraisedScheme:
        """The best of plain PRVs in the pick's own stations."""
        return max((each for each in self.rivals if each.scheme.sites == self.picked.scheme.sites), key=npv_of)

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
        """Whether the pick is worth more than valves alone. Where those miss the limits, more than nothing too."""
        if not self.front:
            return False
        rival = self.prv_only
        to_beat = rival.appraisal.npv if rival.scheme.meets_limits else max(rival.appraisal.npv, 0.0)
        return bool(self.picked.appraisal.npv > to_beat)

    @property
    def turbines_add(self) -> TurbinesAdd | None:
        return TurbinesAdd.between(self.picked.appraisal, self.same_places.appraisal) if self.front else None

    @property
    def best_with_turbines(self) -> AppraisedScheme | None:
        """By net present value."""
        others = [self.on_best_prvs] if self.on_best_prvs else []
        return max([*self.front, *others], key=npv_of, default=None)

    def with_verdict(self, appraisal: Appraisal, without_machines: AppraisedScheme) -> "Choice":
        """With the appraisals of design.inp for the pick and for its bare stations. The others keep the search's."""
        picked = AppraisedScheme(self.picked.scheme, appraisal)
        if not self.front:
            return replace(self, rivals=(picked,), picked=picked)

        front = tuple(picked if self.is_picked(each) else each for each in self.front)
        on_best_prvs = picked if self.on_best_prvs is self.picked else self.on_best_prvs
        others = [each for each in self.rivals if each.scheme.design is not picked.scheme.design]
        return replace(self, front=front, on_best_prvs=on_best_prvs, rivals=(*others, without_machines), picked=picked)


def worth_listing(siting: Siting, found: Sequence[Scheme], valves_alone: AppraisedScheme) -> list[AppraisedScheme]:
    """Of the front that was found, those count that recover energy and keep the limits as well as valves alone do."""
    return [
        siting.appraised(scheme)
        for scheme in found
        if scheme.net_kwh > _LEAST_NET_KWH and scheme.comes_as_close_as(valves_alone.scheme.breach_m)
    ]


def without_a_front(valves_alone: AppraisedScheme) -> Choice:
    return Choice(front=(), on_best_prvs=None, rivals=(valves_alone,), picked=valves_alone)


def choose(siting: Siting, front: Sequence[AppraisedScheme], rivals: Sequence[AppraisedScheme], pick: Pick) -> Choice:
    breach_m = max(each.scheme.breach_m for each in front)
    as_near = tuple(each for each in rivals if each.scheme.comes_as_close_as(breach_m))
    on_best_prvs = _turbines_on_best_prvs(
        siting, max(as_near, key=npv_of).scheme, to_beat=max(front, key=npv_of).appraisal
    )
    picked = on_best_prvs if on_best_prvs and pick == PickRule.NPV else picked_from(front, pick)
    return Choice(front=tuple(front), on_best_prvs=on_best_prvs, rivals=as_near, picked=picked)


def picked_from(front: Sequence[AppraisedScheme], pick: Pick) -> AppraisedScheme:
    if isinstance(pick, int):
        if pick > len(front):
            rows = counted(len(front), "row")
            raise InputError(f"--pick: the front has {rows}. Give a number from 1 to {len(front)}.")
        return front[pick - 1]
    if pick == PickRule.ENERGY:
        return front[-1]
    if pick == PickRule.NPV:
        return max(front, key=npv_of)
    return knee(front, lambda each: front_coordinates(each.scheme))


def _turbines_on_best_prvs(siting: Siting, prv_only: Scheme, to_beat: Appraisal) -> AppraisedScheme | None:
    """The front counts no water, so turbines on the best valves may be worth more than any of its rows."""
    schemes = generating(siting.equipment.schemes(siting.problem, prv_only.design))
    best = max((siting.appraised(scheme) for scheme in schemes), key=npv_of, default=None)
    if best and best.appraisal.is_worth_more_than(to_beat):
        return best
    return None
