"""What the long run shows, without the design and with it."""

from dataclasses import dataclass
from typing import NamedTuple

from pressure_tool.arrays import Floats
from pressure_tool.hydraulics.metrics import Figures
from pressure_tool.studies.common.records import DailyVolume, Length


@dataclass(frozen=True, kw_only=True)
class TankFigures:
    node: str
    mean_level: Length  # once settled, above the tank's floor
    percent_full: float  # that level, within the tank's range
    lowest_level: Length  # at any time
    turnover: DailyVolume  # all that is drawn from it


@dataclass(frozen=True, kw_only=True)
class Export:
    node: str  # a reservoir that receives water without the design
    received: DailyVolume


@dataclass(frozen=True, kw_only=True)
class LongRunFigures(Figures):
    pumping_cost_per_day: float
    tanks: tuple[TankFigures, ...]
    exports: tuple[Export, ...]


@dataclass(frozen=True, kw_only=True)
class LongRunSummary:
    """`long_run` in summary.json."""

    days: int
    repeats_after_days: int | None  # from then on both runs repeat themselves, and were not solved further
    gives_headline: bool  # it saves less than the file's own period, so the answer and the money use it
    baseline: LongRunFigures
    design: LongRunFigures


@dataclass(frozen=True, kw_only=True)
class TankRow:
    """A row of tanks.csv."""

    tank: str
    full_before_percent: float
    full_after_percent: float
    lowest_level_before: Length
    lowest_level_after: Length
    turnover_before: DailyVolume
    turnover_after: DailyVolume


class TankLevels(NamedTuple):
    time_s: Floats
    level_m: Floats  # by time and tank


@dataclass(frozen=True, eq=False, kw_only=True)
class LongRunResult:
    summary: LongRunSummary
    levels_before: TankLevels
    levels_after: TankLevels

    def tank_rows(self) -> list[TankRow]:
        return [
            TankRow(
                tank=before.node,
                full_before_percent=before.percent_full,
                full_after_percent=after.percent_full,
                lowest_level_before=before.lowest_level,
                lowest_level_after=after.lowest_level,
                turnover_before=before.turnover,
                turnover_after=after.turnover,
            )
            for before, after in zip(self.summary.baseline.tanks, self.summary.design.tanks, strict=True)
        ]
