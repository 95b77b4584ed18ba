"""All that a watch carries from one day to the next."""

from dataclasses import dataclass

from pressure_tool.studies.watch_leaks.search.causes import Suspects
from pressure_tool.studies.watch_leaks.search.changes import Doubt, Leak, OtherChange, Outage
from pressure_tool.studies.watch_leaks.search.instruments import Instruments
from pressure_tool.studies.watch_leaks.search.noise import Noise
from pressure_tool.studies.watch_leaks.search.spells import Day


@dataclass(frozen=True, eq=False, kw_only=True)
class Memory:
    instruments: Instruments
    suspects: Suspects
    noise: Noise
    first_day: int
    noise_day: int  # on which the noise was last learned
    next_day: int
    last_read_day: int  # that had a reading which could be used
    days: tuple[Day, ...]  # the latest that have readings

    leaks: tuple[Leak, ...] = ()
    other_changes: tuple[OtherChange, ...] = ()
    outages: tuple[Outage, ...] = ()
    doubt: Doubt | None = None  # on the last day that was read
    night_flows: tuple[tuple[float, ...], ...] = ()  # by day and metered zone; NaN where it is not read
