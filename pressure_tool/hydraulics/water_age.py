"""The age of the water at the junctions, by EPANET's own quality solver."""

from collections.abc import Generator
from contextlib import closing
from ctypes import byref, c_long
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.errors import SolverError
from pressure_tool.hydraulics import toolkit
from pressure_tool.hydraulics.opening import open_project
from pressure_tool.hydraulics.project import Project
from pressure_tool.hydraulics.toolkit import Node, Option
from pressure_tool.network.model import Network
from pressure_tool.units import DAY, HOUR

_QUALITY_STEP_S = HOUR  # at most. Ages then come within about 2 % of those at five minutes, in a tenth of the time
_QUALITY_TOLERANCE_H = 0.01  # parcels of water that differ by less are merged
_ACCURACY = 1e-5
_EXTRA_TRIALS = 10  # so that a step which does not converge is no reason to stop
_SPARE_STEPS_A_DAY = 2000  # more than this, and controls must be switching back and forth

_SETTLED_GROWTH = 0.01  # of a junction's highest age, in a day
_SETTLED_GROWTH_H = 0.1
_LONGEST_PATTERN_DAYS = 7  # that is waited for


@dataclass(frozen=True, eq=False, kw_only=True)
class WaterAge:
    """In hours. All water is new at the start."""

    highest_h: Floats  # by junction; zero but at the consumers
    mean_h: float  # of the water that consumers draw on the last day
    days: int
    is_settled: bool  # otherwise it was still rising


class _Step(NamedTuple):
    time_s: int
    age_h: Floats
    drawn: Floats  # a volume, by junction


def water_age(network: Network, consumers: Flags, most_days: int, stops_once_settled: bool = True) -> WaterAge:
    """On the model's own patterns and controls. `consumers` are by junction, and may leave out the last ones."""
    consumers = np.pad(consumers, (0, network.junction_count - len(consumers)))
    highest_h = np.zeros(network.junction_count)
    earlier_h = highest_h
    is_settled = False
    day: list[_Step] = []
    with open_project(network) as project, closing(_steps(project, network, most_days)) as steps:
        for step in steps:
            highest_h = np.maximum(highest_h, step.age_h * consumers)
            days = step.time_s // DAY
            if day and days > day[0].time_s // DAY:
                growth_h = highest_h - (1 + _SETTLED_GROWTH) * earlier_h
                is_settled = bool(days > _pattern_days(network) and growth_h.max() < _SETTLED_GROWTH_H)
                if (is_settled and stops_once_settled) or days >= most_days:
                    break
                earlier_h = highest_h
                day = []
            day.append(step)

    drawn = consumers * np.array([step.drawn for step in day])
    weights = drawn if drawn.any() else np.broadcast_to(consumers, drawn.shape)
    mean_h = float(np.average([step.age_h for step in day], weights=weights))
    return WaterAge(highest_h=highest_h, mean_h=mean_h, days=days, is_settled=is_settled)


def _pattern_days(network: Network) -> float:
    longest = max(map(len, network.patterns.values()), default=0)
    return min(longest * network.settings.pattern_step_s / DAY, _LONGEST_PATTERN_DAYS)


def _steps(project: Project, network: Network, days: int) -> Generator[_Step, None, None]:
    project.call("setqualtype", toolkit.WATER_AGE, b"", b"", b"")
    for node in range(project.node_count):
        project.set_node(node, Node.INITIAL_QUALITY, 0.0)  # the file's may be of a chemical
    project.set_duration(days * DAY)
    project.call("settimeparam", toolkit.QUALITY_STEP, c_long(min(_QUALITY_STEP_S, network.settings.hydraulic_step_s)))
    project.set_option(Option.QUALITY_TOLERANCE, _QUALITY_TOLERANCE_H)
    project.set_option(Option.ACCURACY, _ACCURACY)
    project.set_option(Option.EXTRA_TRIALS, _EXTRA_TRIALS)
    project.set_option(Option.EMITTER_BACKFLOW, False)

    project.restart()
    project.call("openQ")
    try:
        project.call("initQ", toolkit.NOT_SAVED)
        time_s = c_long()
        for _ in range(days * (DAY // network.settings.hydraulic_step_s + _SPARE_STEPS_A_DAY)):
            project.call("runH", byref(time_s))
            project.call("runQ", byref(time_s))
            age_h = project.node_values(Node.QUALITY)[: network.junction_count]
            flow = np.maximum(project.node_values(Node.DEMAND_FLOW)[: network.junction_count], 0.0)
            step_s = project.advance()
            yield _Step(time_s.value, age_h, flow * step_s)
            if not step_s:
                return
            project.call("nextQ", byref(c_long()))
        raise SolverError(f"{network.name}: EPANET takes too many steps to find the age of the water.")
    finally:
        project.call("closeQ")
