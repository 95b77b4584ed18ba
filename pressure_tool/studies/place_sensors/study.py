"""The loggers that would put a leak nearest to where it is."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pressure_tool.arrays import Ints
from pressure_tool.errors import InputError
from pressure_tool.hydraulics.run import Instant
from pressure_tool.hydraulics.sensors import Sensor
from pressure_tool.network import graph
from pressure_tool.search.solver_pool import SolverPool
from pressure_tool.studies.common.conclusion import conclude
from pressure_tool.studies.common.listener import Listener
from pressure_tool.studies.common.observed.operating_state import without_overriding_controls
from pressure_tool.studies.common.results.result import StudyResult
from pressure_tool.studies.common.results.table import RowTable
from pressure_tool.studies.common.scenario import Scenario, prepare_with_files_demand_model
from pressure_tool.studies.place_sensors import wording
from pressure_tool.studies.place_sensors.findings import CoverageRow, PlaceSensorsFindings, SensorRow
from pressure_tool.studies.place_sensors.options import PlaceSensorsOptions
from pressure_tool.studies.place_sensors.places import existing_sensors, free_candidates
from pressure_tool.studies.place_sensors.search import trials
from pressure_tool.studies.place_sensors.search.choice import Choice
from pressure_tool.studies.place_sensors.search.confusion import Confusion
from pressure_tool.studies.place_sensors.search.signatures import Signatures, solved_signatures, telling_instants
from pressure_tool.studies.place_sensors.tables import coverage_rows, findings_of

# Of more junctions, so many are drawn at random.
_MOST_LEAKS = 1000
_MOST_CANDIDATES = 1500


def run(path: Path, options: PlaceSensorsOptions, listener: Listener) -> StudyResult[PlaceSensorsFindings]:
    count = options.sensor_count()
    scenario = prepare_with_files_demand_model(path, options, listener)
    network = scenario.network
    existing = existing_sensors(scenario, options)
    baseline = scenario.solve_baseline()
    instants = telling_instants(baseline)

    steps = np.searchsorted(baseline.time_s, [instant.time_s for instant in instants])
    is_wet = (baseline.pressure_m[steps] > 0).all(axis=0) & network.is_users_junction
    random = np.random.default_rng(options.seed)
    candidates = _sample(free_candidates(scenario, options, existing, is_wet), max(_MOST_CANDIDATES, count), random)
    leaks = _sample(np.flatnonzero(is_wet), _MOST_LEAKS, random)
    loggers = [Sensor(network.node_ids[junction], "pressure", junction) for junction in candidates.tolist()]
    signatures = _signatures(scenario, options, instants, leaks, [*loggers, *existing])

    scenario.warnings += wording.about_what_is_left_out(network, is_wet, leaks, signatures.junctions)

    in_place = list(range(len(loggers), len(loggers) + len(existing)))
    chosen: list[int] = []
    if count:
        apart_m = graph.distances_m(network, candidates)[:, candidates]
        chosen = Choice(Confusion(signatures), apart_m, in_place, scenario.time_budget).best(count)

    scenario.time_budget.tell("Trying leaks with noise")
    misses_m = trials.misses_m(signatures, in_place, chosen, options.seed)
    coverage = coverage_rows(network, signatures, [*in_place, *chosen], misses_m[-1], is_wet)
    findings = findings_of([loggers[each] for each in chosen], existing, misses_m, coverage)
    return conclude(
        scenario,
        answer=wording.answer(scenario, options, findings),
        notes=wording.notes(findings, coverage),
        before=baseline,
        feasible=True,
        findings=findings,
        tables={"sensors": RowTable(SensorRow, findings.sensors), "coverage": RowTable(CoverageRow, coverage)},
    )


def _sample(junctions: Ints, most: int, random: np.random.Generator) -> Ints:
    return junctions if len(junctions) <= most else np.sort(random.choice(junctions, most, replace=False))


def _signatures(
    scenario: Scenario,
    options: PlaceSensorsOptions,
    instants: Sequence[Instant],
    leaks: Ints,
    sensors: Sequence[Sensor],
) -> Signatures:
    if not len(leaks):
        raise InputError(
            f"{scenario.network.name}: no junction has pressure, so none can leak. Check the sources' heads."
        )
    units = scenario.network.units
    flow = units.positive(options.leak_size, "flow", "--leak-size")
    logger_sigma_m = units.positive(options.pressure_sigma, "pressure", "--pressure-sigma")
    meter_sigma = units.positive(options.flow_sigma, "flow", "--flow-sigma")
    sigma = np.array([meter_sigma if sensor.is_flow else logger_sigma_m for sensor in sensors])

    scenario.time_budget.tell("Solving a leak at each junction")
    with SolverPool(without_overriding_controls(scenario.model, (), of_pipes=True), scenario.time_budget) as pool:
        return solved_signatures(pool, instants, leaks, flow, sensors, sigma)
