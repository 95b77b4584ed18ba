"""Tables of valves and of their settings through the day."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from pressure_tool.hydraulics.run import Run
from pressure_tool.network.edits import SetValve
from pressure_tool.network.model import Network
from pressure_tool.network.valves import Site
from pressure_tool.studies.common.options.groups import StationPriceOptions
from pressure_tool.studies.common.records import Cost, Flow, Head, NominalSize, Pressure
from pressure_tool.studies.common.results.table import RowTable
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.common.valves.duty import duty
from pressure_tool.units import DAY, HOUR, clock


class Action(StrEnum):
    REGULATE = "regulate"
    CLOSE = "close"


@dataclass(frozen=True, kw_only=True)
class ValveRow:
    """A PRV, or a shut pipe. That leads from its higher head to its lower, and has the setting of a PRV that stays shut."""

    link: str  # the user's own pipe or valve
    valve: str  # in design.inp
    new: bool
    from_node: str
    to_node: str
    at_node: str
    setting: Pressure  # the highest, where it varies
    outlet_head: Head
    min_setting: Pressure
    min_flow: Flow
    max_flow: Flow
    min_head_drop: Head
    max_head_drop: Head
    size: NominalSize
    warning: str
    action: Action = Action.REGULATE
    cost: Cost = 0.0  # of a new station, or of shutting the pipe


@dataclass(frozen=True, kw_only=True)
class ScheduleRow:
    """The flow and the elapsed time are None at a clock time that the run does not reach."""

    time_h: float  # by the clock
    link: str
    setting: Pressure
    outlet_head: Head
    flow: Flow | None
    clock: str
    elapsed_h: float | None


def valve_table(
    scenario: Scenario,
    prices: StationPriceOptions,
    network: Network,
    sites: Sequence[Site],
    settings: Sequence[SetValve],
    written: Run,
) -> RowTable[ValveRow]:
    """From the run of design.inp. Also warns of each valve's troubles."""
    rows = []
    for site, edit in zip(sites, settings, strict=True):
        valve = duty(network, site, written)
        troubles = valve.troubles()
        scenario.warnings += [f"The valve on '{valve.link}' {trouble}." for trouble in troubles]
        settings_m = [edit.setting_m, *(setting_m for _, setting_m in edit.changes)]
        rows.append(
            ValveRow(
                link=valve.link,
                valve=valve.valve,
                new=site.is_new,
                from_node=valve.from_node,
                to_node=valve.to_node,
                at_node=valve.at_node,
                setting=max(settings_m),
                outlet_head=max(settings_m) + site.elevation_m,
                min_setting=min(settings_m),
                min_flow=valve.flow.min(),
                max_flow=valve.flow.max(),
                min_head_drop=valve.drop_m.min(),
                max_head_drop=valve.drop_m.max(),
                size=valve.size_m,
                warning="; ".join(troubles),
                cost=valve.cost(prices),
            )
        )
    return RowTable(ValveRow, rows)


def closure_row(network: Network, link: int, written: Run, cost: float) -> ValveRow:
    """`network` is the user's, whose junctions have the same places in the run of design.inp."""
    ends = [int(network.start[link]), int(network.end[link])]
    head_m = np.nan_to_num(written.head_m[:, [written.network.node_index[network.node_ids[node]] for node in ends]])
    lower = int((written.share @ head_m).argmin())
    drop_m = head_m[:, 1 - lower] - head_m[:, lower]
    setting_m = max(head_m[:, lower].min() - network.elevation_m[ends[lower]], 0.0)
    return ValveRow(
        link=network.link_ids[link],
        valve=network.link_ids[link],
        new=False,
        from_node=network.node_ids[ends[1 - lower]],
        to_node=network.node_ids[ends[lower]],
        at_node=network.node_ids[ends[lower]],
        setting=setting_m,
        outlet_head=setting_m + network.elevation_m[ends[lower]],
        min_setting=setting_m,
        min_flow=0.0,
        max_flow=0.0,
        min_head_drop=drop_m.min(),
        max_head_drop=drop_m.max(),
        size=network.diameter_m[link],
        warning="",
        action=Action.CLOSE,
        cost=cost,
    )


def schedule_table(
    run: Run, sites: Sequence[Site], settings: Sequence[SetValve], interval_s: int
) -> RowTable[ScheduleRow]:
    """A day of a timer's settings, or every step of a feedback run. In `run` the valves are installed, not written."""
    start_clock_s = run.network.settings.start_clock_s
    if all(edit.daily for edit in settings):
        elapsed_times_s = [(clock_s - start_clock_s) % DAY for clock_s in range(0, DAY, interval_s)]
    else:
        elapsed_times_s = run.time_s.tolist()
    rows = [
        _schedule_row(run, site, edit, elapsed_s)
        for elapsed_s in elapsed_times_s
        for site, edit in zip(sites, settings, strict=True)
    ]
    return RowTable(ScheduleRow, rows)


def _schedule_row(run: Run, site: Site, edit: SetValve, elapsed_s: int) -> ScheduleRow:
    start_clock_s = run.network.settings.start_clock_s
    clock_s = (elapsed_s + start_clock_s) % DAY
    setting_m = edit.setting_at(elapsed_s, start_clock_s)
    step = np.searchsorted(run.time_s, elapsed_s, "right") - 1
    is_simulated = elapsed_s <= run.time_s[-1]
    return ScheduleRow(
        time_h=clock_s / HOUR,
        link=run.network.link_ids[site.link],
        setting=setting_m,
        outlet_head=setting_m + site.elevation_m,
        flow=site.direction * run.flow[step, site.link] if is_simulated else None,
        clock=clock(clock_s),
        elapsed_h=elapsed_s / HOUR if is_simulated else None,
    )
