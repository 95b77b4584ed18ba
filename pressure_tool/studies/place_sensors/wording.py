"""What place-sensors says."""

from collections.abc import Iterator, Sequence

import numpy as np

from pressure_tool.arrays import Flags, Ints
from pressure_tool.errors import counted, listing
from pressure_tool.network.model import Network
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.place_sensors.findings import CoverageRow, PlaceSensorsFindings
from pressure_tool.studies.place_sensors.options import PlaceSensorsOptions
from pressure_tool.studies.place_sensors.tables import BLIND_BELOW_SIGMAS

_MOST_NAMED = 5
_HARDLY_LESS = 0.99  # of the miss


def answer(scenario: Scenario, options: PlaceSensorsOptions, findings: PlaceSensorsFindings) -> str:
    show = scenario.display.show
    size = show(scenario.network.units.positive(options.leak_size, "flow", "--leak-size"), "flow")
    placed = f"a leak of {size} is put {show(round(findings.miss_after), 'length')} from where it is, on average"
    in_place = f"the {counted(len(findings.existing), 'sensor')} in place"
    if not findings.sensors:
        return f"With {in_place}, {placed}."
    before = f"with {in_place}" if findings.existing else "by guessing"
    if findings.miss_after > _HARDLY_LESS * findings.miss_before:
        return (
            f"{counted(len(findings.sensors), 'logger')} more would hardly help to place a leak of {size}: at the best places "
            f"found, it is put about {show(round(findings.miss_before), 'length')} from where it is, as {before}."
        )
    return (
        f"Put {counted(len(findings.sensors), 'logger')} at {listing((row.node for row in findings.sensors), _MOST_NAMED)}. "
        f"Then {placed}, against {show(round(findings.miss_before), 'length')} {before}."
    )


def about_what_is_left_out(network: Network, is_wet: Flags, tried: Ints, solved: Ints) -> Iterator[str]:
    if dry := [network.node_ids[junction] for junction in np.flatnonzero(network.is_users_junction & ~is_wet)]:
        yield f"{counted(len(dry), 'junction')} without pressure by day, and so in no figure: {listing(dry)}."
    if unsolved := [network.node_ids[junction] for junction in np.setdiff1d(tried, solved)]:
        yield f"EPANET cannot solve a leak of this size at {listing(unsolved)}. Lower --leak-size."


def notes(findings: PlaceSensorsFindings, coverage: Sequence[CoverageRow]) -> list[str]:
    notes = [
        "These distances are for one reading of each sensor, by day, on an exact model. "
        "Many readings do better, and a model that is not calibrated does worse."
    ]
    if findings.blind_junctions:
        notes.append(
            f"{findings.blind_junctions:,} of {len(coverage):,} junctions stay blind: such a leak there moves the "
            f"sensors by less than {BLIND_BELOW_SIGMAS} times their noise."
        )
    if findings.leaks_tried < len(coverage):
        notes.append(f"Leaks were tried at {findings.leaks_tried:,} junctions. Each other one counts as its nearest.")
    return notes
