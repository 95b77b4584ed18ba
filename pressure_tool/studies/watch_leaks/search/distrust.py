"""Readings in a memory that are to count for less, or for nothing."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.studies.watch_leaks.search.calendar import QUARTER_S
from pressure_tool.studies.watch_leaks.search.changes import TIMING_ERROR_S
from pressure_tool.studies.watch_leaks.search.memory import Memory
from pressure_tool.studies.watch_leaks.search.spells import Spell
from pressure_tool.studies.watch_leaks.search.window import Fit
from pressure_tool.units import DAY

_BREAK_ERROR_SHARE = 0.2  # of a change's effect on a sensor
_LEAST_SHARE_JUDGED = 0.25  # of a quarter's slots
_MIXED_SCATTERS = 10.0  # times the usual variance
_MIXED_SHARE = 0.15  # of the excess, by which the mean is then off
_WILD_MISFIT = 2.0  # χ² for each reading
_FEWEST_READINGS_JUDGED = 10


def without_readings(memory: Memory, start_s: float, end_s: float, column: int | None = None) -> Memory:
    """Those of one sensor, or of all."""
    columns = np.arange(memory.instruments.fitted_count)
    is_dropped = np.isin(columns, columns if column is None else column)
    return _changed(
        memory, start_s, end_s, lambda spell: replace(spell, values=np.where(is_dropped, np.nan, spell.values))
    )


def blurred_at(memory: Memory, time_s: float, effect: Floats) -> Memory:
    """A spell in which something changes at once is no one state of the network. `effect` is by spell and sensor."""
    variance = _BREAK_ERROR_SHARE**2 * np.square(effect).max(axis=0)
    return _changed(
        memory,
        time_s - TIMING_ERROR_S,
        time_s + TIMING_ERROR_S,
        lambda spell: replace(spell, gap_variance=spell.gap_variance + variance),
    )


def with_mixed_spells_blurred(memory: Memory, today: int) -> Memory:
    """A spell whose slots differ far more than is usual holds something that the model does not know.

    The last quarter of a day is judged a day later, since a burst in it has nothing else to show it.
    """
    spells = [spell for day in memory.days for spell in day.spells if spell.share >= _LEAST_SHARE_JUDGED]
    if not spells:
        return memory
    usual = _MIXED_SCATTERS * np.median([spell.scatter for spell in spells], axis=0)

    def blurred(spell: Spell) -> Spell:
        excess = np.maximum(spell.scatter - usual, 0.0)
        return replace(spell, gap_variance=spell.gap_variance + _MIXED_SHARE * excess) if excess.any() else spell

    return _changed(memory, today * DAY - QUARTER_S, (today + 1) * DAY - QUARTER_S, blurred)


def with_wildness(memory: Memory, fit: Fit, number: int) -> Memory:
    """The days up to that with this number count for less from now on, if they have stayed far from the fit."""
    days = list(memory.days)
    for index, (linear, span) in enumerate(zip(fit.window.days, fit.window.spans, strict=True)):
        misfit = (fit.pull * fit.unexplained)[span].sum() / max(linear.present.sum(), _FEWEST_READINGS_JUDGED)
        if linear.day.number <= number and misfit > _WILD_MISFIT:
            days[index] = replace(days[index], wildness=days[index].wildness * float(misfit))
    return replace(memory, days=tuple(days))


def _changed(memory: Memory, start_s: float, end_s: float, change: Callable[[Spell], Spell]) -> Memory:
    """In the spells that reach into this time."""
    days = []
    for day in memory.days:
        spells = tuple(
            change(spell) if spell.end_s > start_s and spell.start_s < end_s else spell for spell in day.spells
        )
        days.append(day if spells == day.spells else replace(day, spells=spells))
    return replace(memory, days=tuple(days))
