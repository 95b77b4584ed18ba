"""Why readings were not used, counted by sensor."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

from pressure_tool.errors import counted, listing
from pressure_tool.hydraulics.sensors import Sensor, SensorKind


class Gap(IntEnum):
    NONE = 0
    FLAGGED = 1
    NO_NUMBER = 2
    SENTINEL = 3
    ZERO = 4
    STUCK = 5


_IN_WORDS = {
    Gap.FLAGGED: "flagged as bad",
    Gap.NO_NUMBER: "without a number",
    Gap.SENTINEL: "at an error code or full scale",
    Gap.ZERO: "dropped to zero",
    Gap.STUCK: "stuck",
}


@dataclass(frozen=True, kw_only=True)
class SensorGaps:
    """A row of gaps.csv. An empty cell is no reading, and is not counted."""

    id: str
    kind: SensorKind
    good: int
    bad: int  # the sum of the following
    flagged: int  # by a column of quality or status
    no_number: int  # a dash, or a text such as "Comm Fail"
    sentinel: int  # an error code such as -9999, or full scale
    zero: int
    stuck: int

    @classmethod
    def of(cls, sensor: Sensor, good: int, counts: Counter[Gap]) -> "SensorGaps":
        by_name = {gap.name.lower(): counts[gap] for gap in _IN_WORDS}
        return cls(id=sensor.id, kind=sensor.kind, good=good, bad=sum(by_name.values()), **by_name)


def gaps_in_words(gaps: Sequence[SensorGaps]) -> list[str]:
    """A warning, or none where all readings are good."""
    worst_first = sorted((each for each in gaps if each.bad), key=lambda each: -each.bad)
    if not worst_first:
        return []
    total = counted(sum(each.bad for each in gaps), "bad reading")
    return [f"Left out as gaps, {total}: {listing(map(_of_one_sensor, worst_first))}."]


def _of_one_sensor(gaps: SensorGaps) -> str:
    counts = {text: getattr(gaps, gap.name.lower()) for gap, text in _IN_WORDS.items()}
    causes = ", ".join(f"{count} {text}" for text, count in counts.items() if count)
    return f"{gaps.id} ({causes}{'' if gaps.good else '; none is good'})"
