"""What watch-leaks says."""

import math
from collections.abc import Iterator

from pressure_tool.errors import counted, listing
from pressure_tool.measurements.clock import date_text, wall_text
from pressure_tool.network.model import Network
from pressure_tool.studies.common.results.checks import Check, Outcome
from pressure_tool.studies.watch_leaks.findings import Event, WatchLeaksFindings
from pressure_tool.studies.watch_leaks.gathering import end_day
from pressure_tool.studies.watch_leaks.method import Watch
from pressure_tool.studies.watch_leaks.search.reach import REACH_DAYS
from pressure_tool.studies.watch_leaks.state import State
from pressure_tool.units import DAY, Display

_MOST_NAMED = 3
_BEYOND_ANY_LEAK = 10.0  # m³/s
_FEWEST_TO_PLACE = 3  # sensors


def answer(findings: WatchLeaksFindings, watch: Watch, display: Display, has_state: bool) -> str:
    until = date_text(watch.memory.last_read_day * DAY)
    if findings.watched_until <= findings.watched_from:
        return f"The readings up to {until} have shown what is normal. No later day has been watched yet."
    since = findings.watched_from.partition("T")[0]
    if not findings.events:
        return f"No leak was found to begin from {since} to {until}."

    running = [event for event in findings.events if event.repaired is None]
    total = display.show(sum(event.flow for event in running), "flow")
    still = (
        f"{len(running)} still {'runs' if len(running) == 1 else 'run'}, at {total}" if running else "none still runs"
    )
    so_far = f"{counted(len(findings.events), 'leak')} found from {since} to {until}; {still}."
    if not has_state:
        return f"{so_far} {_named('The largest', sorted(running, key=lambda event: -event.flow), display)}".rstrip()
    new = findings.events[len(findings.events) - findings.new_events :]
    return f"{_named(counted(len(new), 'new leak'), list(new), display) or 'No new leak.'} {so_far}"


def _named(heading: str, events: list[Event], display: Display) -> str:
    places = (f"{display.show(event.flow, 'flow')} near {event.node}" for event in events)
    return f"{heading}: {listing(places, _MOST_NAMED)}." if events else ""


def notes(findings: WatchLeaksFindings, display: Display) -> list[str]:
    if math.isinf(findings.smallest_leak_at_half):
        reach = "After the latest change, the next days must show what is normal now."
    elif findings.smallest_leak_at_half > _BEYOND_ANY_LEAK:
        reach = "These sensors would see no leak at most of the junctions."
    else:
        most = "and at a tenth of them these sensors would see none"
        if findings.smallest_leak_at_most < _BEYOND_ANY_LEAK:
            most = f"and one of {display.show(findings.smallest_leak_at_most, 'flow')} at nine in ten"
        reach = (
            f"A burst of {display.show(findings.smallest_leak_at_half, 'flow')} has an even chance to be found within "
            f"{REACH_DAYS} days at half of the junctions, {most}."
        )
    return [f"{reach} Leaks that ran before the first reading count as normal."]


def warnings(
    network: Network, kept: State | None, state: State, watch: Watch, findings: WatchLeaksFindings
) -> Iterator[str]:
    instruments = watch.memory.instruments
    if unused := [log.source.sensor.id for log in state.logs if log.source.sensor not in instruments.sensors]:
        yield (
            f"Not used, since they were read too seldom while the watch learned: {listing(unused)}. "
            "A watch that starts later would take them in."
        )
    unread = [f"the level of tank {network.node_ids[tank]}" for tank in watch.unread_tanks]
    unread += [f"the state of link {network.link_ids[link]}" for link in watch.unread_links]
    if unread:
        yield (
            f"No reading gives {listing(unread)}, so the other sensors must. "
            "Leaks are found sooner and placed better where every tank and pump is logged."
        )
    if findings.events and instruments.fitted_count < _FEWEST_TO_PLACE:
        yield f"With {counted(instruments.fitted_count, 'sensor')}, a leak's junction says little. Go by its search area."

    memory = watch.memory
    if upheavals := [date_text(each.detected_s) for each in memory.other_changes if each.is_upheaval]:
        yield (
            f"The network changed so much that the watch began afresh, after {listing(upheavals)}. A leak that began "
            "within two days of that counts as normal, and places are less sure until the model has the change too."
        )
    if doubt := memory.doubt:
        yield (
            f"Something has changed since about {wall_text(doubt.onset_s)}, perhaps near {network.node_ids[doubt.junction]}. "
            "The next days must show whether it is a leak."
        )
    last_read = date_text(memory.last_read_day * DAY)
    if memory.last_read_day + 1 < memory.next_day:
        yield f"Nothing new was watched: no day after {last_read} has a reading that could be used."
    elif kept is not None and end_day(kept) == end_day(state):
        yield f"Nothing new was watched: no day after {last_read} is read to its end."


def checks(findings: WatchLeaksFindings) -> list[Check]:
    faulty = dict.fromkeys(fault.sensor for fault in findings.sensor_faults if fault.ended is None)
    changes = [f"{change.cause} near {change.near}" for change in findings.other_changes]
    return [
        Check(
            "Sensors",
            Outcome.CAUTION if faulty else Outcome.PASSED,
            f"look at {listing(faulty)}" if faulty else "none is faulty now",
        ),
        Check("Other changes", Outcome.CAUTION if changes else Outcome.PASSED, listing(changes)),
    ]
