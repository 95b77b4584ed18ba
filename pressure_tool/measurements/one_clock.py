"""Puts the times of all series on one clock."""

from collections.abc import Sequence

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.errors import InputError
from pressure_tool.measurements.clock import Clock, wall_text
from pressure_tool.measurements.series import Series
from pressure_tool.measurements.settings import ReadingSettings
from pressure_tool.measurements.zones import Zone, named_zone, written_zone
from pressure_tool.tables.times import DateOrder

_FORMS = {
    (None, False): "no times",
    (False, False): "the time elapsed",
    (False, True): "times of day",
    (True, True): "dates",
}


def on_one_clock(
    all_series: Sequence[Series], settings: ReadingSettings, order: DateOrder | None, warnings: list[str]
) -> Clock | None:
    """Changes their `seconds` to those of the clock. None for readings without times."""
    first = all_series[0]
    _refuse_mixed_forms(all_series)
    zone = named_zone(settings.timezone, "--timezone") if settings.timezone else None
    of_loggers = named_zone(settings.logger_timezone, "--logger-timezone") if settings.logger_timezone else zone
    if of_loggers and not zone:
        raise InputError("--logger-timezone: it needs the network's own zone too. Add --timezone.")
    if zone and not first.dated:
        warnings.append("--timezone is not used, since the readings have no dates.")
    if first.dated is None:
        return None

    zone = (zone or _written_zone(all_series, warnings)) if first.dated else None
    if zone:
        for series in all_series:
            series.seconds = _in_utc(series, of_loggers or zone, is_named=of_loggers is not None)
            series.offsets_s = None
    return Clock(
        dated=first.dated,
        by_clock=first.by_clock,
        order=order,
        zone=zone,
        first_s=min(float(series.seconds.min()) for series in all_series),
        last_s=max(float(series.seconds.max()) for series in all_series),
    )


def _refuse_mixed_forms(all_series: Sequence[Series]) -> None:
    by_form = {_FORMS[series.dated, series.by_clock]: series.name for series in all_series}
    if len(by_form) > 1:
        (form, name), (other_form, other_name), *_ = by_form.items()
        raise InputError(f"{name} gives {form}, and {other_name} gives {other_form}. Write all times alike.")


def _written_zone(all_series: Sequence[Series], warnings: list[str]) -> Zone | None:
    """From the first sensor whose offsets are not all zero. UTC tells nothing of where the network is."""
    stating = [(series, series.offsets_s) for series in all_series if series.offsets_s is not None]
    local = [(series, offsets_s) for series, offsets_s in stating if np.nan_to_num(offsets_s).any()]
    if not local:
        if stating:
            warnings.append(
                "The readings' times are in UTC, which is taken as the network's local time. "
                "If it is not, give --timezone, such as Europe/Madrid."
            )
        return Zone.fixed(0.0) if stating else None

    of_one_sensor = [(series, offsets_s) for series, offsets_s in stating if series.source == local[0][0].source]
    wall_s = np.concatenate([series.seconds for series, _ in of_one_sensor])
    offsets_s = np.concatenate([each for _, each in of_one_sensor]).astype(float)
    has_one = ~np.isnan(offsets_s)
    return written_zone((wall_s - offsets_s)[has_one], offsets_s[has_one])


def _in_utc(series: Series, zone: Zone, is_named: bool) -> Floats:
    utc_s, is_skipped = zone.in_utc(series.seconds, _is_second_pass(series.seconds))
    if series.offsets_s is not None:
        has_offset = ~np.isnan(series.offsets_s)
        utc_s = np.where(has_offset, series.seconds - series.offsets_s, utc_s)
        is_skipped &= ~has_offset

    is_skipped &= ~np.isnan(series.values)
    if is_named and is_skipped.any():
        row = is_skipped.argmax()
        raise InputError(
            f"{series.name}, line {series.lines[row]}: the clocks skipped {wall_text(series.seconds[row])}, as summer "
            "time began. If the logger keeps one time all year, name it, as in --logger-timezone +01:00."
        )
    return utc_s


def _is_second_pass(wall_s: Floats) -> Flags:
    """By reading: whether the clock had been there before. A file may list the latest first."""
    direction = -1 if wall_s[-1] < wall_s[0] else 1
    in_time = wall_s[::direction]
    latest_before_s = np.maximum.accumulate(np.concatenate([[-np.inf], in_time[:-1]]))
    return (in_time <= latest_before_s)[::direction]
