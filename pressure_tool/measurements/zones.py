"""Time zones as tables of offsets, between UTC and the clock on the wall. Times are counted as in a Moment."""

import datetime
import re
from bisect import bisect_left
from dataclasses import dataclass
from difflib import get_close_matches
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.errors import InputError, excerpt
from pressure_tool.tables.times import UNIX_EPOCH_S, zone_seconds
from pressure_tool.units import DAY, HOUR

_TABULATED_UNIX_S = range(0, 4_200_000_000, 7 * DAY)  # 1970 to 2103; no zone changes twice in a week
_SHORTEST_SEASON_S = 28 * DAY
_OFFSET_IN_A_TEXT = re.compile(r"\b(?:utc|gmt)(?: ?[-+]\d\d?(?::?\d\d)?)?(?!\w)", re.IGNORECASE)


class InUtc(NamedTuple):
    seconds: Floats
    is_skipped: Flags  # the clock never showed that time


@dataclass(frozen=True, eq=False)
class Zone:
    changes_s: Floats  # in UTC, rising
    offsets_s: Floats  # before the first change, and after each

    @classmethod
    def fixed(cls, offset_s: float) -> "Zone":
        return cls(np.zeros(0), np.array([offset_s]))

    def offset_s(self, utc_s: Floats | float) -> Floats:
        return self.offsets_s[np.searchsorted(self.changes_s, utc_s, side="right")]

    def in_utc(self, wall_s: Floats, is_second_pass: Flags | bool = False) -> InUtc:
        """`is_second_pass` settles the hour that the clock shows twice."""
        earlier = self.offset_s(wall_s - DAY)
        later = self.offset_s(wall_s + DAY)
        fits_earlier = self.offset_s(wall_s - earlier) == earlier
        fits_later = self.offset_s(wall_s - later) == later
        is_later = fits_later & (~fits_earlier | is_second_pass)
        return InUtc(wall_s - np.where(is_later, later, earlier), ~fits_earlier & ~fits_later)


def named_zone(name: str, option: str) -> Zone:
    """Such as Europe/Madrid, UTC or +01:00."""
    offset_s = zone_seconds(name)
    if offset_s is not None:
        return Zone.fixed(offset_s)

    known = {each.casefold(): each for each in available_timezones()}
    if name.casefold() not in known:
        by_city = {each.rpartition("/")[2]: known[each] for each in sorted(known, key=len)}
        near = get_close_matches(name.casefold().rpartition("/")[2], by_city, n=1)
        remedy = f"Did you mean {by_city[near[0]]}?" if near else "Give one such as Europe/Madrid, UTC or +01:00."
        raise InputError(f"{option}: '{excerpt(name)}' is no time zone. {remedy}")
    return _tabulated(ZoneInfo(known[name.casefold()]))


def _tabulated(zone: ZoneInfo) -> Zone:
    def offset_s(unix_s: int) -> float:
        return (datetime.datetime.fromtimestamp(unix_s, zone).utcoffset() or datetime.timedelta()).total_seconds()

    changes_s = []
    offsets_s = [offset_s(0)]
    for unix_s in _TABULATED_UNIX_S[1:]:
        if offset_s(unix_s) != offsets_s[-1]:
            week = range(unix_s - _TABULATED_UNIX_S.step, unix_s + 1)
            change = bisect_left(week, True, key=lambda each: offset_s(each) != offsets_s[-1])
            changes_s.append(UNIX_EPOCH_S + week[change])
            offsets_s.append(offset_s(unix_s))
    return Zone(np.array(changes_s, float), np.array(offsets_s))


def written_zone(utc_s: Floats, offsets_s: Floats) -> Zone:
    """From the offsets that a file writes: all of them if they change as summer time does, and otherwise the first."""
    order = np.argsort(utc_s, kind="stable")
    in_order = offsets_s[order]
    changes = np.flatnonzero(np.diff(in_order)) + 1
    changes_s = utc_s[order][changes]
    is_summer_time = np.ptp(in_order) <= HOUR and (np.diff(changes_s) >= _SHORTEST_SEASON_S).all()
    return Zone(changes_s, in_order[[0, *changes]]) if is_summer_time else Zone.fixed(offsets_s[0])


def offset_in(text: str) -> int | None:
    """From a heading such as "Date Time, GMT+01:00"."""
    found = _OFFSET_IN_A_TEXT.search(text.replace("_", " "))
    return zone_seconds(found[0]) if found else None
