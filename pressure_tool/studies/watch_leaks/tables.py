"""What a watch has found, as rows."""

from collections.abc import Iterator
from dataclasses import fields

import numpy as np

from pressure_tool.measurements.clock import date_text, wall_text
from pressure_tool.network.model import Network
from pressure_tool.studies.common.results.table import RowTable, Table
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.common.search_area import search_area_rows
from pressure_tool.studies.watch_leaks.findings import Event, WatchedSensor, WatchLeaksFindings
from pressure_tool.studies.watch_leaks.method import Watch
from pressure_tool.studies.watch_leaks.rows import (
    ChangeRow,
    EventAreaRow,
    EventRow,
    EvidenceRow,
    FaultRow,
    NightFlowRow,
)
from pressure_tool.studies.watch_leaks.search.calendar import SLOT_S, WINDOW_DAYS
from pressure_tool.studies.watch_leaks.search.causes import Cause, Kind
from pressure_tool.studies.watch_leaks.search.changes import Leak, OtherChange
from pressure_tool.studies.watch_leaks.search.memory import Memory
from pressure_tool.units import DAY, Display

_MOST_SHARE = 0.9
_CAUSES_IN_WORDS = {
    Kind.LEAK: "A leak near",
    Kind.LESS_DRAWN: "Less drawn near",
    Kind.CONSUMPTION: "A consumer near",
    Kind.THROTTLE: "A valve on pipe",
    Kind.SOURCE_HEAD: "Another water level in",
    Kind.SETTING: "Another setting of",
    Kind.SENSOR: "A fault of sensor",
}


def findings_of(scenario: Scenario, watch: Watch, learn_days: int, events_reported: int) -> WatchLeaksFindings:
    memory = watch.memory
    events = [_event(scenario.network, memory, number, leak) for number, leak in enumerate(memory.leaks, 1)]
    changes = [each for each in memory.other_changes if each.cause.kind != Kind.SENSOR]
    faults = [*_outages(memory), *_offsets(scenario.network, memory, scenario.display)]
    return WatchLeaksFindings(
        events=tuple(events),
        new_events=max(len(events) - events_reported, 0),
        sensor_faults=tuple(sorted(faults, key=lambda row: row.detected)),
        other_changes=tuple(_change(scenario.network, memory, each, scenario.display) for each in changes),
        learned_from=_iso(memory.first_day * DAY),
        watched_from=_iso((memory.first_day + learn_days) * DAY),
        watched_until=_iso((memory.last_read_day + 1) * DAY),
        sensors=tuple(WatchedSensor(id=sensor.id, kind=sensor.kind) for sensor in memory.instruments.sensors),
        smallest_leak_at_half=float(np.median(watch.smallest_leaks)),
        smallest_leak_at_most=float(np.quantile(watch.smallest_leaks, _MOST_SHARE, method="higher")),
    )


def tables_of(network: Network, watch: Watch, findings: WatchLeaksFindings) -> dict[str, Table]:
    leaks = list(enumerate(watch.memory.leaks, 1))
    areas = [
        EventAreaRow(event=number, **vars(row))
        for number, leak in leaks
        for row in search_area_rows(network, leak.estimate)
    ]
    names = [field.name for field in fields(EventRow)]
    return {
        "events": RowTable(
            EventRow, (EventRow(**{name: getattr(each, name) for name in names}) for each in findings.events)
        ),
        "search_area": RowTable(EventAreaRow, areas),
        "evidence": RowTable(EvidenceRow, (row for number, leak in leaks for row in _evidence(number, leak))),
        "sensor_faults": RowTable(FaultRow, findings.sensor_faults),
        "other_changes": RowTable(ChangeRow, findings.other_changes),
        "night_flow": RowTable(NightFlowRow, _night_flows(watch)),
    }


def _iso(wall_s: float) -> str:
    return wall_text(wall_s).replace(" ", "T")


def _date(day: int) -> str:
    return date_text(day * DAY)


def _event(network: Network, memory: Memory, number: int, leak: Leak) -> Event:
    end_s = leak.repair.at_s if leak.repair else (memory.last_read_day + 1) * DAY
    flow = float(leak.flow_at(end_s))
    estimate = leak.estimate
    pipes = estimate.search_area.pipes
    return Event(
        event=number,
        onset=_iso(leak.onset_s),
        detected=_iso(leak.detected_s),
        node=network.node_ids[leak.node],
        flow=flow,
        kind="burst" if leak.is_sudden else "growing",
        repaired=_iso(leak.repair.at_s) if leak.repair else None,
        repair_detected=_iso(leak.repair.detected_s) if leak.repair else None,
        water_lost=_lost_m3(leak, leak.times_s[0], end_s),
        flow_low=flow * estimate.flow_low / estimate.flow,
        flow_high=flow * estimate.flow_high / estimate.flow,
        sigmas=leak.sigmas,
        search_pipes=len(pipes),
        search_length=float(network.length_m[pipes].sum()),
        search_area=tuple(network.link_ids[pipe] for pipe in pipes),
    )


def _lost_m3(leak: Leak, start_s: float, end_s: float) -> float:
    """Between these times, and before any repair."""
    end_s = min(end_s, leak.repair.at_s) if leak.repair else end_s
    return float(leak.flow_at(np.arange(start_s + SLOT_S / 2, end_s, SLOT_S)).sum() * SLOT_S)


def _evidence(number: int, leak: Leak) -> Iterator[EvidenceRow]:
    for day, flow in sorted(leak.daily_flows.items()):
        fitted = _lost_m3(leak, day * DAY, (day + 1) * DAY) / DAY
        yield EvidenceRow(event=number, date=_date(day), measured=flow, fitted=fitted)


def _outages(memory: Memory) -> Iterator[FaultRow]:
    for outage in memory.outages:
        sensor = memory.instruments.sensors[outage.column]
        yield FaultRow(
            sensor=sensor.id,
            kind=sensor.kind,
            fault="silent" if outage.stuck_at is None else "stuck",
            onset=_iso(outage.start_s),
            detected=_iso(outage.detected_s),
            ended=None if outage.end_s is None else _iso(outage.end_s),
            remark="",
        )


def _offsets(network: Network, memory: Memory, display: Display) -> Iterator[FaultRow]:
    """What follows a sensor's fault within a few weeks, as when it is set right, belongs to that fault."""
    last_found_s: dict[int, float] = {}
    for change in memory.other_changes:
        kind, column = change.cause
        if kind != Kind.SENSOR:
            continue
        is_new = change.detected_s - last_found_s.get(column, -np.inf) > WINDOW_DAYS * DAY
        last_found_s[column] = change.detected_s
        sensor = memory.instruments.sensors[column]
        amount = f"{abs(max(change.size, -1.0)):.1%}" if sensor.is_flow else display.show(abs(change.size), "pressure")
        remark = f"It read about {amount} too {'high' if change.size > 0 else 'low'} when it was found."
        if is_new:
            yield FaultRow(
                sensor=sensor.id,
                kind=sensor.kind,
                fault="drift" if change.course.rise_s else "jump",
                onset=_iso(change.course.onset_s),
                detected=_iso(change.detected_s),
                ended=None,
                remark=remark + _about_rival(network, memory, change.rival),
            )


def _change(network: Network, memory: Memory, change: OtherChange, display: Display) -> ChangeRow:
    flow = display.show(abs(change.size), "flow")
    by_head = f"{display.show(abs(change.size), 'head')} {'higher' if change.size > 0 else 'lower'}"
    remark = {
        Kind.LESS_DRAWN: f"{flow} less is drawn, as after the repair of an older leak.",
        Kind.CONSUMPTION: f"{flow} more is drawn, but mostly by day, as by a consumer.",
        Kind.THROTTLE: f"As if a valve on or near this pipe had been {'shut' if change.size > 0 else 'opened'}.",
        Kind.SOURCE_HEAD: f"Its water stands {by_head} than the model or its sensor has it.",
        Kind.UNKNOWN: "No one cause explains it. It may be several leaks or valves at once.",
        Kind.SETTING: f"The valve holds a pressure that is {by_head}.",
    }[change.cause.kind]
    return ChangeRow(
        onset=_iso(change.course.onset_s),
        detected=_iso(change.detected_s),
        cause=change.cause.kind.value,
        near=_id_of(network, memory, change.cause),
        remark=remark + _about_rival(network, memory, change.rival),
    )


def _id_of(network: Network, memory: Memory, cause: Cause) -> str:
    if cause.kind == Kind.SENSOR:
        return memory.instruments.sensors[cause.element].id
    return (network.link_ids if cause.kind in (Kind.THROTTLE, Kind.SETTING) else network.node_ids)[cause.element]


def _about_rival(network: Network, memory: Memory, rival: Cause | None) -> str:
    """To follow a sentence."""
    if rival is None:
        return ""
    return f" {_CAUSES_IN_WORDS[rival.kind]} {_id_of(network, memory, rival)} would explain the readings about as well."


def _night_flows(watch: Watch) -> Iterator[NightFlowRow]:
    for day, flows in enumerate(watch.memory.night_flows, watch.memory.first_day):
        for zone, flow in zip(watch.zones, flows, strict=True):
            if not np.isnan(flow):
                yield NightFlowRow(date=_date(day), zone=zone.name, night_flow=flow)
