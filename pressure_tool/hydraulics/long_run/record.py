"""A long run's figures, and the run that makes them."""

from collections.abc import Callable, Iterable
from copy import deepcopy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.balance import Balance, balance_of, mean_balance
from pressure_tool.hydraulics.long_run.extremes import Extremes
from pressure_tool.hydraulics.long_run.repetition import Repetition
from pressure_tool.hydraulics.long_run.state_log import StateLog, joined_logs
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.tariff import Tariff
from pressure_tool.units import DAY

DAYS_PER_WEEK = 7


@dataclass(frozen=True, kw_only=True)
class LongRunSpec:
    """What is the same in the long runs of a baseline and of its designs."""

    days: int
    own_period_s: int  # the file's own duration, with which the long run begins
    junctions: int  # the user's
    controlled_links: tuple[str, ...]
    slot_s: int  # see Extremes
    tariff: Tariff


class Span(NamedTuple):
    """The figures of a stretch of time."""

    seconds: float
    balance: Balance
    tank_lowest_m: Floats


def _joined_spans(spans: list[Span]) -> Span:
    seconds = [span.seconds for span in spans]
    return Span(
        seconds=sum(seconds),
        balance=mean_balance([span.balance for span in spans], seconds),
        tank_lowest_m=np.min([span.tank_lowest_m for span in spans], axis=0),
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class LongRun:
    """Where the tanks repeat, the figures are those of all the days, but the log ends with the last that was solved."""

    by_day: tuple[Span, ...]
    repeats_after_days: int | None
    cycle_days: int | None  # the length of what repeats
    extremes: Extremes
    own_period: Extremes
    log: StateLog
    failure: SolverError | None  # that ended it early

    @property
    def days(self) -> int:
        return len(self.by_day)

    @property
    def whole(self) -> Span:
        return _joined_spans(list(self.by_day))

    @property
    def settled(self) -> Span:
        """The last week, or the later half of a run shorter than two."""
        return self.days_before_the_end(0)

    @property
    def share(self) -> Floats:
        """Of the time, by step of the log. The steps of a cycle stand for the days that were not solved, too."""
        steps, time_s = self.unrolled_steps()
        seconds = np.bincount(steps, self.log.duration_s[steps] * (time_s < self.days * DAY), len(self.log))
        return seconds / seconds.sum()

    def unrolled_steps(self) -> tuple[Ints, Ints]:
        """The steps of the log and their times, with those of a cycle again and again until the last day is over."""
        steps = [np.arange(len(self.log))]
        times_s = [self.log.time_s]
        if self.repeats_after_days and self.cycle_days:
            cycle = np.flatnonzero(self.log.time_s >= (self.repeats_after_days - self.cycle_days) * DAY)
            for later_days in range(self.cycle_days, self.days + 1, self.cycle_days):
                steps.append(cycle)
                times_s.append(self.log.time_s[cycle] + later_days * DAY)

        time_s = np.concatenate(times_s)
        in_run = time_s <= self.days * DAY
        return np.concatenate(steps)[in_run], time_s[in_run]

    def days_before_the_end(self, days: int) -> Span:
        """A stretch as long as `settled`, which ends so many days sooner."""
        length = max(min(DAYS_PER_WEEK, self.days // 2), 1)
        end = max(self.days - days, length)
        return _joined_spans(list(self.by_day[end - length : end]))


def record(pieces: Iterable[Run], spec: LongRunSpec, is_hopeless: Callable[[LongRun], bool] | None = None) -> LongRun:
    """From `Solver.run_in_pieces`. `is_hopeless` is asked after each week, and can end the run there.

    A run that EPANET cannot finish is recorded as far as its last whole day, and raises only if there is none.
    """
    tally = _Tally(spec)
    repetition = None
    try:
        for piece in pieces:
            day = int(piece.time_s[0] // DAY)
            log = StateLog.of(piece, spec.controlled_links)
            if day == spec.days:
                tally.note_pressures(piece, log)
                break

            repetition = repetition or Repetition(piece.network, spec.days)
            if tally.starts_day(day):
                cycle_days = repetition.cycle_days(day, log)
                if cycle_days and day * DAY > spec.own_period_s:
                    return tally.repeated(cycle_days)
                if is_hopeless and day and day % DAYS_PER_WEEK == 0 and is_hopeless(tally.so_far()):
                    break
            tally.add(day, piece, log)
    except SolverError as error:
        return tally.until(error)
    return tally.so_far()


class _Tally:
    def __init__(self, spec: LongRunSpec) -> None:
        self._spec = spec
        self._spans_by_day: list[list[Span]] = []
        self._logs: list[StateLog] = []
        self._extremes = Extremes(spec.junctions, spec.slot_s)
        self._own_period = Extremes(spec.junctions, spec.slot_s)

    def starts_day(self, day: int) -> bool:
        return day >= len(self._spans_by_day)

    def add(self, day: int, piece: Run, log: StateLog) -> None:
        span = Span(piece.duration_s.sum(), balance_of(piece, self._spec.tariff), piece.tank_level_m.min(axis=0))
        while self.starts_day(day):  # more than once only for steps longer than a day
            self._spans_by_day.append([] if len(self._spans_by_day) == day else self._spans_by_day[-1])
        self._spans_by_day[day].append(span)
        self.note_pressures(piece, log)

    def note_pressures(self, piece: Run, log: StateLog) -> None:
        self._logs.append(log)
        self._extremes.add(piece)
        in_own_period = np.flatnonzero(piece.time_s <= self._spec.own_period_s)
        if len(in_own_period):
            self._own_period.add(piece.take(in_own_period))

    def so_far(self) -> LongRun:
        return self._long_run(self._days())

    def repeated(self, cycle_days: int) -> LongRun:
        days = self._days()
        solved_days = len(days)
        while len(days) < self._spec.days:
            days.append(days[-cycle_days])
        self._extremes.cut_off_s *= len(days) / solved_days
        return self._long_run(days, repeats_after_days=solved_days, cycle_days=cycle_days)

    def until(self, failure: SolverError) -> LongRun:
        whole_days = [day for day in self._days() if day.seconds >= DAY]
        if not whole_days:
            raise failure
        return self._long_run(whole_days, failure=failure)

    def _days(self) -> list[Span]:
        return [spans[0] if len(spans) == 1 else _joined_spans(spans) for spans in self._spans_by_day]

    def _long_run(
        self,
        days: list[Span],
        repeats_after_days: int | None = None,
        cycle_days: int | None = None,
        failure: SolverError | None = None,
    ) -> LongRun:
        return LongRun(
            by_day=tuple(days),
            repeats_after_days=repeats_after_days,
            cycle_days=cycle_days,
            extremes=deepcopy(self._extremes),
            own_period=self._own_period,
            log=joined_logs(self._logs),
            failure=failure,
        )
