"""How watch-leaks shows its result."""

import datetime
from collections.abc import Iterator, Sequence

from pressure_tool.studies.common.presentation.base import Merit, Presentation
from pressure_tool.studies.common.presentation.charts import BLUE, GREEN, GREY, RED, Chart, Plot, Series
from pressure_tool.studies.common.presentation.designs import grouped
from pressure_tool.studies.common.presentation.parts import Card, Excerpt, MapLayer, MapValue, Mark
from pressure_tool.studies.common.search_area import likelihood_layer, search_area_marks
from pressure_tool.studies.watch_leaks.findings import Event, WatchLeaksFindings
from pressure_tool.studies.watch_leaks.rows import EventAreaRow, EventRow, EvidenceRow, NightFlowRow
from pressure_tool.units import DAY

_MOST_EVENTS_SHOWN = 60
_MOST_EVENTS_CHARTED = 30  # the latest
_MOST_ZONES_CHARTED = 12
_MIDDAY = 0.5


class WatchLeaksPresentation(Presentation[WatchLeaksFindings]):
    title = "Leak watch"
    is_about_service = False

    @classmethod
    def merit(cls, saves_money: bool, leaks: bool) -> Merit:
        return Merit("smallest_leak_at_half_lps", "the smallest leak that would be found")

    def cards(self) -> list[Card]:
        findings = self.findings
        show = self.display.show
        running = self._running()
        lost_m3 = sum(event.water_lost for event in findings.events)
        return [
            Card("New leaks", str(findings.new_events), is_bad=bool(findings.new_events)),
            Card("Running", str(len(running)), show(sum(event.flow for event in running), "flow") if running else ""),
            Card("Repaired", str(len(findings.events) - len(running))),
            Card("Lost so far", show(lost_m3, "volume")),
            Card("Sensor faults", str(len(findings.sensor_faults))),
        ]

    def excerpts(self) -> list[Excerpt]:
        columns = "event onset detected node flow flow_low flow_high kind repaired water_lost search_length"
        return [
            Excerpt("Leaks", "events", columns, most_rows=_MOST_EVENTS_SHOWN),
            Excerpt("Sensor faults", "sensor_faults", "sensor kind fault onset ended remark"),
            Excerpt("Other changes", "other_changes", "onset near remark"),
        ]

    def charts(self) -> list[Chart]:
        events = self.result.shown_rows("events", EventRow)
        evidence = grouped(self.result.shown_rows("evidence", EvidenceRow), lambda row: row.event)
        by_event = [self._evidence(event, evidence.get(event.event, [])) for event in events[-_MOST_EVENTS_CHARTED:]]
        return [*self._time_line(events), *self._night_flows(), *by_event]

    def marks(self) -> list[Mark]:
        on_links = ("flow", "status")
        marks = [Mark("link" if each.kind in on_links else "node", each.id, "sensor") for each in self.findings.sensors]
        marks += search_area_marks(self._areas_to_search())
        for event in self._running():
            flow = MapValue("leak_flow", event.flow, "flow", label="Leak")
            onset = MapValue("leak_onset", event.onset, label="Since")
            marks.append(Mark("node", event.node, "leak", values=(flow, onset), label=f"Leak {event.node}"))
        return marks

    def map_layer(self) -> MapLayer:
        return likelihood_layer(self._areas_to_search())

    def _running(self) -> list[Event]:
        return [event for event in self.findings.events if event.repaired is None]

    def _areas_to_search(self) -> list[EventAreaRow]:
        running = {event.event for event in self._running()}
        return [row for row in self.result.rows("search_area", EventAreaRow) if row.event in running]

    def _time_line(self, events: Sequence[EventRow]) -> Iterator[Plot]:
        if not events:
            return
        now = _days(self.findings.watched_until)
        runs = [
            Series(
                "Running" if event is events[0] else "",
                [_days(event.onset), _days(event.repaired) if event.repaired else now],
                [event.event] * 2,
            )
            for event in events
        ]
        repaired = {event.event: _days(event.repaired) for event in events if event.repaired}
        learning = [_days(self.findings.learned_from), _days(self.findings.watched_from)]
        yield Plot(
            title="Time line",
            x_label="",
            y_label="Event",
            x_kind="date",
            y_kind="count",
            series=[
                Series("Learning", learning, [0, 0], "band", GREY, upper=[len(events) + 1] * 2),
                *runs,
                Series(
                    "Detected", [_days(each.detected) for each in events], [each.event for each in events], "dots", RED
                ),
                *([Series("Repaired", list(repaired.values()), list(repaired), "dots", GREEN)] if repaired else []),
            ],
        )

    def _night_flows(self) -> Iterator[Plot]:
        by_zone = grouped(self.result.shown_rows("night_flow", NightFlowRow), lambda row: row.zone)
        for zone, rows in list(by_zone.items())[:_MOST_ZONES_CHARTED]:
            yield Plot(
                title=f"Night flow of the zone behind {zone}",
                x_label="",
                y_label=self.axis("02:00 to 04:30", "flow"),
                x_kind="date",
                series=[Series("", [_days(row.date) for row in rows], [row.night_flow for row in rows], "dots")],
            )

    def _evidence(self, event: EventRow, rows: Sequence[EvidenceRow]) -> Plot:
        days = [_days(row.date) + _MIDDAY for row in rows]
        measured = [row.measured for row in rows]
        span = [min([0, *measured]), max([0, *measured])]
        return Plot(
            title=f"Event {event.event}: {event.kind} near {event.node}",
            x_label="",
            y_label=self.axis("Lost there", "flow"),
            x_kind="date",
            series=[
                Series("Each day's readings", days, measured, "dots", GREY),
                Series("Fitted", days, [row.fitted for row in rows], "line", BLUE),
                Series("Detected", [_days(event.detected)] * 2, span, "dashes", RED),
            ],
        )


def _days(iso_time: str) -> float:
    """As a chart's axis counts them."""
    time = datetime.datetime.fromisoformat(iso_time)
    return (time - datetime.datetime.min).total_seconds() / DAY + 1
