"""A limit that a design breaks, in the one shape that all studies report."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from pressure_tool.errors import counted, listing
from pressure_tool.hydraulics.limits import TOLERANCE_M
from pressure_tool.studies.common.records import Omittable
from pressure_tool.units import Display, Measure

NORMAL_DEMAND = "normal demand"
LONG_RUN = "the long run"
IN_PLAIN_EPANET = "the long run as plain EPANET solves it"
_MOST_NAMED = 4  # elements in a sentence


class ViolationKind(StrEnum):
    """Each value is the `kind` in summary.json, and reads on from "3 junctions" or "the design"."""

    CUT_OFF = "cut off"
    BELOW_MINIMUM = "below the minimum"
    ABOVE_MAXIMUM = "above the maximum"
    BELOW_FIRE_PRESSURE = "below the fire pressure whatever the valves do"
    DRAINED = "drained"
    STALE = "left with under half of the turnover"
    EXPORT_CUT = "short of the export"
    DEMAND_LOST = "delivering less of the demand"
    PUMPING_DEARER = "costing more in pumping than it saves"
    TOO_OLD = "with water older than allowed"
    TOO_FEW_FEEDS = "leaving a zone with too few feeds"
    UNSOLVED = "without a solution"
    OVER_VELOCITY = "over the velocity limit"
    OVER_RATING = "over their pressure rating"
    OVER_INFLOW = "over the inflow cap"
    OVER_BUDGET = "over the budget"
    OVER_CLASSES = "over the number of sizes or materials"


_NOUNS = {ViolationKind.DRAINED: "tank", ViolationKind.STALE: "tank", ViolationKind.EXPORT_CUT: "reservoir"}


@dataclass(frozen=True, kw_only=True)
class Violation:
    """At a node, at a link, or with neither, of the design as a whole."""

    kind: ViolationKind
    node: str | None
    link: Omittable[str] = None
    by_m: float | None  # None where the limit is no pressure or level
    time_h: float | None  # of the worst step
    load: str


def not_among(known: Sequence[Violation], further: Sequence[Violation]) -> list[Violation]:
    """The long run starts with the file's own period, so it finds again what that has shown, unless it is worse."""
    known_m = {(each.kind, each.node): each.by_m or 0.0 for each in known if each.load == NORMAL_DEMAND}
    return [each for each in further if (each.by_m or 0.0) > known_m.get((each.kind, each.node), -np.inf) + TOLERANCE_M]


def none_in_words(subject: str, predicate: str, is_complete: bool) -> str:
    """Such as "No design meets the limits". A search that was cut short cannot say that there is none."""
    return f"No {subject} {predicate}" if is_complete else f"A {subject} that {predicate} was not found in the time"


def unmet_in_words(violations: Sequence[Violation], display: Display, is_complete: bool) -> str:
    broken = violations_in_words(violations, display)
    return f"{none_in_words('design', 'meets the limits', is_complete)}; the closest leaves {broken}."


def violations_in_words(violations: Sequence[Violation], display: Display) -> str:
    """Such as "2 junctions below the minimum (J1, J7) by up to 3 m". The worst of each kind must come first."""
    groups: dict[tuple[ViolationKind, str], list[Violation]] = {}
    for violation in violations:
        groups.setdefault((violation.kind, violation.load), []).append(violation)
    return "; ".join(_group_in_words(alike, display) for alike in groups.values())


def _group_in_words(alike: Sequence[Violation], display: Display) -> str:
    worst = alike[0]
    is_tank = worst.kind == ViolationKind.DRAINED
    noun = _NOUNS.get(worst.kind, "junction")
    if worst.link is not None:
        noun = "pipe"

    names = [each.link or each.node for each in alike if each.link or each.node]
    text = f"the design {worst.kind}"
    if names:
        text = f"{counted(len(names), noun)} {worst.kind} ({listing(names, _MOST_NAMED)})"
    if worst.by_m is not None:
        measure: Measure = "head" if is_tank else "pressure"
        text += f" by up to {display.show(worst.by_m, measure)}"
    if worst.load in (LONG_RUN, IN_PLAIN_EPANET):
        text += f" in {worst.load}"
    elif worst.load != NORMAL_DEMAND:
        text += f" with {worst.load}"
    return text
