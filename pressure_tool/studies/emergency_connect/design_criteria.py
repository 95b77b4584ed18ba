"""From the options to what the search may build, with the defaults that depend on the file's units."""

from collections.abc import Sequence

from pressure_tool.errors import InputError
from pressure_tool.network.model import Network
from pressure_tool.search.optimisers.evolution import Population
from pressure_tool.studies.common.options.spec import Quantity
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.emergency_connect.options import EmergencyConnectOptions
from pressure_tool.studies.emergency_connect.search.criteria import DesignCriteria, TiePrices
from pressure_tool.units import INCH

_USUAL_DIAMETERS_M = (0.08, 0.1, 0.15, 0.2, 0.25, 0.3)
_USUAL_DIAMETERS_IN = (3, 4, 6, 8, 10, 12)
_SMALLEST_DIAMETER_M = 0.01
_LARGEST_DIAMETER_M = 5

# Of a new pipe, under each law of head loss.
_HAZEN_WILLIAMS_C = 130.0
_MANNING_N = 0.011
_ROUGHNESS_HEIGHT_MM = 0.1
_ROUGHNESS_DECIMALS = 3


def design_criteria(scenario: Scenario, options: EmergencyConnectOptions) -> DesignCriteria:
    network = scenario.network
    return DesignCriteria(
        diameters_m=_diameters_m(network, options.diameters),
        roughness=(options.tie_roughness or _new_pipe_roughness(network)) * network.roughness_unit,
        max_velocity_m_per_s=network.units.positive(options.max_velocity, "velocity", "--max-velocity"),
        most_ties=options.ties,
        service_pressure_m=scenario.min_pressure_m,
        valve_loss=options.valve_loss,
        tie_prices=TiePrices(per_m=options.tie_cost, per_m_and_mm=options.tie_cost_per_mm),
        station_prices=options,
    )


def population_of(options: EmergencyConnectOptions) -> Population | None:
    """None unless the method is evolution."""
    if options.method != "evolution":
        return None
    return Population(size=options.population, generations=options.generations)


def _diameters_m(network: Network, given: Sequence[Quantity]) -> tuple[float, ...]:
    units = network.units
    if not given:
        if units.system == "us":
            return tuple(INCH * inches for inches in _USUAL_DIAMETERS_IN)
        return _USUAL_DIAMETERS_M

    diameters_m = {units.positive(each, "diameter", "--diameters") for each in given}
    if min(diameters_m) < _SMALLEST_DIAMETER_M or max(diameters_m) > _LARGEST_DIAMETER_M:
        raise InputError(f"--diameters: sizes must be from 10 mm to 5 m. Bare numbers are in {units.name('diameter')}.")
    return tuple(sorted(diameters_m))


def _new_pipe_roughness(network: Network) -> float:
    """In the file's units. For Darcy-Weisbach those are thousandths of its unit of length."""
    if network.settings.headloss == "H-W":
        return _HAZEN_WILLIAMS_C
    if network.settings.headloss == "C-M":
        return _MANNING_N
    return round(_ROUGHNESS_HEIGHT_MM / network.units.factor("length"), _ROUGHNESS_DECIMALS)
