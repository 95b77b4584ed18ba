"""What place-sensors says."""

from collections.abc import Sequence

from pressure_tool.errors import counted, listing
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.place_sensors.findings import CoverageRow, PlaceSensorsFindings
from pressure_tool.studies.place_sensors.options import PlaceSensorsOptions
from pressure_tool.studies.place_sensors.tables import BLIND_BELOW_SIGMAS

_MOST_NAMED = 5


def answer(scenario: Scenario, options: PlaceSensorsOptions, findings: PlaceSensorsFindings) -> str:
    show = scenario.display.show
    size = show(scenario.network.units.positive(options.leak_size, "flow", "--leak-size"), "flow")
    placed = f"a leak of {size} is put {show(round(findings.miss_after), 'length')} from where it is, on average"
    in_place = f"the {counted(len(findings.existing), 'sensor')} in place"
    if not findings.sensors:
        return f"With {in_place}, {placed}."
    before = f"with {in_place}" if findings.existing else "by guessing"
    return (
        f"Put {counted(len(findings.sensors), 'logger')} at {listing((row.node for row in findings.sensors), _MOST_NAMED)}. "
        f"Then {placed}, against {show(round(findings.miss_before), 'length')} {before}."
    )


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
