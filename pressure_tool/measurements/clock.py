"""The clock of a set of readings."""

import datetime
from dataclasses import dataclass

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.errors import InputError
from pressure_tool.measurements.zones import Zone
from pressure_tool.tables.times import DateOrder, read_moment
from pressure_tool.units import DAY, clock

_LAST_DAY = datetime.date.max.toordinal() - 1


@dataclass(frozen=True, kw_only=True)
class Clock:
    """Its seconds are counted as in a Moment. With a zone they are in UTC, and so never jump with summer time."""

    dated: bool
    by_clock: bool  # times of day, as opposed to time elapsed
    order: DateOrder | None
    zone: Zone | None  # the network's, where it is known
    first_s: float
    last_s: float

    def on_the_wall(self, seconds: Floats | float) -> Floats:
        """The local time, which demand follows."""
        return np.asarray(seconds) + (self.zone.offset_s(seconds) if self.zone else 0.0)

    def parse(self, text: str, option: str, inside: bool) -> float:
        """An option's time on this clock.

        A time of day alone is on the first day. If it should lie `inside` the readings, it may be on the second.
        """
        try:
            moment = read_moment(text, self.order)
        except ValueError as error:
            raise InputError(
                f"{option}: '{text}' {error}. Write it as 2025-03-14T06:30, or as in the readings."
            ) from None
        if moment.dated and not self.dated:
            raise InputError(f"{option}: '{text}' has a date, and the readings have none. Write it as they do.")

        if self.zone and moment.zone_s is not None:
            return moment.seconds - moment.zone_s
        if moment.dated or not self.by_clock:
            return self._from_the_wall(moment.seconds)

        first_midnight_s = float(self.on_the_wall(self.first_s)) // DAY * DAY
        on_first_day = self._from_the_wall(first_midnight_s + moment.seconds)
        on_second_day = self._from_the_wall(first_midnight_s + DAY + moment.seconds)
        if inside and on_first_day < self.first_s and on_second_day <= self.last_s:
            return on_second_day
        return on_first_day

    def _from_the_wall(self, wall_s: float) -> float:
        return float(self.zone.in_utc(np.array([wall_s])).seconds[0]) if self.zone else wall_s

    def text(self, seconds: float) -> str:
        """The local time, for a report: with its date where the readings have dates."""
        return wall_text(float(self.on_the_wall(seconds))) if self.dated else clock(seconds)


def date_text(wall_s: float) -> str:
    return wall_text(wall_s).split()[0]


def wall_text(wall_s: float) -> str:
    midnight = datetime.datetime.fromordinal(min(max(int(wall_s // DAY), 1), _LAST_DAY))
    return str(midnight + datetime.timedelta(seconds=round(wall_s % DAY)))
