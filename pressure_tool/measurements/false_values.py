"""Numbers that a logger writes when it has no reading: error codes, its full scale, and zero."""

import re
from collections.abc import Sequence

import numpy as np

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.hydraulics.limits import HIGHEST_REAL_PRESSURE_M
from pressure_tool.hydraulics.sensors import Sensor
from pressure_tool.measurements.gaps import Gap
from pressure_tool.measurements.series import Series
from pressure_tool.network.model import LinkKind, Network

# Their digits, wherever the point stands: 999, 99999.9, 6999, and the ends of binary ranges.
_CODE_DIGITS = re.compile(r"9{3,}|[678]9{3,}|8{4,}|3276[678]|6553[456]|214748364[678]|429496729[456]")
_CERTAIN_CODE = re.compile(r"9{4,}|32767|32768")  # if it is negative and whole
_BEYOND_ANY_READING = 1e9  # in any unit
_LOWEST_REAL_PRESSURE_M = -10.4  # a vacuum

_MOST_FALSE_LEVELS = 3  # distinct values at either end of a sensor's range
_LEAST_TRUE_LEVELS = 4  # that must be left, to tell what that range is
_LEAST_JUMP = {False: 1.0, True: 1e-3}  # in m or m³/s, by whether it is a flow
_ROUND_DIGITS = 2  # as of 16 bar, 100 m or 250 L/s
_CODE_TIMES_LARGER = 3  # than any other reading

_LEAST_USUAL_PRESSURE_M = 5.0  # of a logger whose zero is a drop-out
_LEAST_READINGS_OF_A_DEAD_LOGGER = 3
_SMALLEST_FLOW_SHARE = 0.05  # of the usual flow: a meter that reads less at times may well read zero
_SMALLEST_LEVEL_SHARE = 0.25  # of the highest: a tank that gets lower may well run empty
_MOST_ZERO_SHARE = 0.5


def mark_false_values(network: Network, sensor: Sensor, parts: Sequence[Series]) -> None:
    """In the `gaps` of one sensor's series. Those in one unit are judged together, as one logger's files for each day."""
    for source in dict.fromkeys(series.source for series in parts):
        own = [series for series in parts if series.source == source]
        written = np.concatenate([series.values[series.gaps == Gap.NONE] for series in own])
        levels, gaps = judged_levels(network, sensor, written, source.factor)
        for series in own if gaps.any() else ():
            is_good = series.gaps == Gap.NONE
            series.gaps[is_good] = gaps[np.searchsorted(levels, series.values[is_good])]


def judged_levels(network: Network, sensor: Sensor, written: Floats, factor: float) -> tuple[Floats, Ints]:
    """The distinct values among these, rising, and a `Gap` for each. `factor` takes them to SI."""
    levels, counts = np.unique(written, return_counts=True)
    gaps = np.where(_is_impossible(levels, factor, sensor), Gap.SENTINEL, Gap.NONE)
    if _zero_is_a_drop_out(network, sensor, levels[gaps == Gap.NONE] * factor, counts[gaps == Gap.NONE]):
        gaps[levels == 0] = Gap.ZERO
    left = np.flatnonzero(gaps == Gap.NONE)
    gaps[left[_stand_apart(levels[left], counts[left], abs(factor), sensor)]] = Gap.SENTINEL
    return levels, gaps


def _digits(value: float) -> str:
    """Without the sign, the point and the zeros at either end."""
    return f"{abs(value):.6f}".replace(".", "").strip("0")


def _is_impossible(levels: Floats, factor: float, sensor: Sensor) -> Flags:
    """A code that no reading can be. Other values out of range may be in another unit, and are refused as that."""
    is_impossible = np.abs(levels) >= _BEYOND_ANY_READING
    in_si = levels * factor
    is_unreal = (in_si < _LOWEST_REAL_PRESSURE_M) | (in_si > HIGHEST_REAL_PRESSURE_M)
    for index in _ends(len(levels)):
        digits = _digits(levels[index])
        is_certain = levels[index] < 0 and levels[index].is_integer() and _CERTAIN_CODE.fullmatch(digits)
        is_code = sensor.kind in ("pressure", "level") and is_unreal[index] and _CODE_DIGITS.fullmatch(digits)
        is_impossible[index] |= bool(is_certain or is_code)
    return is_impossible


def _ends(count: int) -> set[int]:
    return {*range(min(_MOST_FALSE_LEVELS, count)), *range(max(count - _MOST_FALSE_LEVELS, 0), count)}


def _stand_apart(levels: Floats, counts: Ints, factor: float, sensor: Sensor) -> Flags:
    """Values at an end of the range, farther from the others than those are from each other, that look made up."""
    is_apart = np.zeros(len(levels), bool)
    for _ in range(2 * _MOST_FALSE_LEVELS):
        left = np.flatnonzero(~is_apart)
        found = [
            end for end in (0, -1) if len(left) > 1 and _ends_apart(levels[left], counts[left], end, factor, sensor)
        ]
        if not found:
            break
        is_apart[left[found]] = True
    return is_apart


def _ends_apart(levels: Floats, counts: Ints, end: int, factor: float, sensor: Sensor) -> bool:
    """A burst moves a flow up and a pressure down, as far as it likes, but not to a code, nor twice to the same digit."""
    value = levels[end]
    others = levels[1:] if end == 0 else levels[:-1]
    digits = _digits(value)
    is_code = bool(_CODE_DIGITS.fullmatch(digits))
    if is_code and abs(value) > _CODE_TIMES_LARGER * np.median(np.abs(others)) > 0:
        return np.abs(others - value).min() > np.ptp(np.percentile(others, [25, 75]))
    if len(others) < _LEAST_TRUE_LEVELS or value == 0:
        return False

    jump = np.abs(others - value).min()
    if jump <= np.ptp(others) or jump * factor < _LEAST_JUMP[sensor.is_flow]:
        return False
    is_round = len(digits) <= _ROUND_DIGITS
    if sensor.is_flow:
        return is_code or (is_round and (counts[end] > 1 or len(digits) == 1))
    if end == 0:
        return is_code or value < 0
    return is_code or is_round or counts[end] > 1


def _zero_is_a_drop_out(network: Network, sensor: Sensor, levels_si: Floats, counts: Ints) -> bool:
    is_zero = levels_si == 0
    if not is_zero.any():
        return False
    others = np.abs(levels_si[~is_zero])
    if not sensor.is_flow:
        if not len(others):
            return sensor.kind != "level" and counts.sum() >= _LEAST_READINGS_OF_A_DEAD_LOGGER
        if sensor.kind == "level":
            return bool(others.min() > _SMALLEST_LEVEL_SHARE * others.max())
        return bool(np.median(others) > _LEAST_USUAL_PRESSURE_M)

    is_seldom = counts[is_zero].sum() <= _MOST_ZERO_SHARE * counts.sum()
    is_far = len(others) > 0 and others.min() > _SMALLEST_FLOW_SHARE * np.median(others)
    return bool(is_seldom and is_far and not _can_stop(network, sensor.index))


def _can_stop(network: Network, link: int) -> bool:
    """Whether it is, or lies in one line of pipes with, a pump, a valve, a controlled link or a tank."""
    for node in (int(network.start[link]), int(network.end[link])):
        line = [link]
        while True:
            beside = network.links_at(node)
            is_switched = (network.link_kind[each] != LinkKind.PIPE or each in network.controlled for each in beside)
            if node in network.tank_nodes or any(is_switched):
                return True
            onward = [each for each in beside if each not in line]
            if len(onward) != 1 or node >= network.junction_count or network.has_demand[node]:
                break
            line += onward
            node = int(network.start[onward[0]] + network.end[onward[0]] - node)
    return False
