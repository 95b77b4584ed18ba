"""The machines to choose from: the user's table, or generic sizes."""

import math
from dataclasses import replace
from enum import StrEnum
from pathlib import Path

from pressure_tool.errors import InputError
from pressure_tool.hydraulics.turbines import Catalogue, Machine
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.site_pat.options import SitePatOptions
from pressure_tool.tables.cells import Row
from pressure_tool.tables.headings import Field
from pressure_tool.tables.prices import money_factor
from pressure_tool.tables.reader import read_table
from pressure_tool.units import FileUnits, parse_share

_FIELDS = (
    Field("flow", "flow|flow ?rate|discharge|q|capacity"),
    Field("head", "head|h"),
    Field("efficiency", "efficiency|eff|eta"),
    Field("cost", "cost|price"),
    Field("speed", "speed|rpm|n", required=False),
    Field("mode", "mode", required=False, is_number=False),
    Field("model", "model|name|id|type|pump|turbine", is_number=False),
)
_MOST_MACHINES = 500
_LEAST_EFFICIENCY = 0.1

# Relative to the catalogue's speed.
_LEAST_SPEED = 0.1
_MOST_SPEED = 3

# Sharma (1985): a pump's best flow and head, over these powers of its efficiency, are those as a turbine.
_SHARMA_FLOW_EXPONENT = 0.8
_SHARMA_HEAD_EXPONENT = 1.2

# The generic machines have each of these flows with each of these heads.
_GENERIC_FLOWS_LPS = (5, 10, 20, 40, 80, 160, 320, 640)
_GENERIC_HEADS_M = (10, 20, 40, 80)
_GENERIC_SPEED_RPM = 1500
_GENERIC_LEAST_EFFICIENCY = 0.6
_GENERIC_EFFICIENCY_PER_DOUBLING = 0.04  # of the flow
_GENERIC_MOST_EFFICIENCY = 0.84
_GENERIC_BASE_COST = 2000
_GENERIC_COST_OF_ONE_KW = 1500  # of best-point power
_GENERIC_COST_EXPONENT = 0.7
_GENERIC_COST_DECIMALS = -1  # to the nearest ten
_LITRES_PER_M3 = 1000


class _Mode(StrEnum):
    """Whose best point a row gives."""

    PUMP = "pump"
    TURBINE = "turbine"


def catalogue_for(scenario: Scenario, options: SitePatOptions) -> Catalogue:
    """Warns where the machines' data are only estimates."""
    generator_efficiency = parse_share(options.generator_efficiency, "--generator-efficiency")
    if not generator_efficiency:
        raise InputError("--generator-efficiency: it is zero. Give a share such as 90%.")
    speeds = _speed_range(options.speed_range)

    if options.catalog:
        table = _MachineTable(Path(options.catalog), options, scenario.network.units)
        machines = table.machines(scenario.warnings)
    else:
        machines = _generic_machines()
        scenario.warnings.append(
            "The turbines are generic sizes at estimated costs, not any maker's. "
            "Give real ones with --catalog before you buy."
        )
    return Catalogue(machines, speeds, generator_efficiency)


def _speed_range(text: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.split(":"))
    except ValueError:
        low = high = math.nan
    if not _LEAST_SPEED <= low <= high <= _MOST_SPEED:
        raise InputError(
            f"--speed-range: '{text}' cannot be used. "
            f"Give LOW:HIGH between {_LEAST_SPEED} and {_MOST_SPEED}, such as 0.5:1.2."
        )
    return low, high


def _generic_machines() -> list[Machine]:
    machines = []
    for doublings, flow_lps in enumerate(_GENERIC_FLOWS_LPS):
        efficiency = _GENERIC_LEAST_EFFICIENCY + _GENERIC_EFFICIENCY_PER_DOUBLING * doublings
        for head_m in _GENERIC_HEADS_M:
            unpriced = Machine(
                name=f"generic-{flow_lps}lps-{head_m}m",
                flow=flow_lps / _LITRES_PER_M3,
                head_m=head_m,
                efficiency=min(efficiency, _GENERIC_MOST_EFFICIENCY),
                speed_rpm=_GENERIC_SPEED_RPM,
                cost=0.0,
            )
            cost = _GENERIC_BASE_COST + _GENERIC_COST_OF_ONE_KW * unpriced.power_kw**_GENERIC_COST_EXPONENT
            machines.append(replace(unpriced, cost=round(cost, _GENERIC_COST_DECIMALS)))
    return machines


def _as_turbine(pump: Machine) -> Machine:
    """By Sharma's correlation, which keeps the efficiency."""
    return replace(
        pump,
        flow=pump.flow / pump.efficiency**_SHARMA_FLOW_EXPONENT,
        head_m=pump.head_m / pump.efficiency**_SHARMA_HEAD_EXPONENT,
    )


class _MachineTable:
    """The user's catalogue. A heading without a unit means the network file's own."""

    def __init__(self, path: Path, options: SitePatOptions, units: FileUnits) -> None:
        self._table = read_table(path, _FIELDS, options.encoding)
        self._units = units
        if len(self._table.rows) > _MOST_MACHINES:
            raise InputError(f"{path}: over the limit of {_MOST_MACHINES} models. Keep those that could suit.")

        self._usual_mode = options.catalog_mode or self._mode_of_headings()
        # A head may be given in any unit of pressure, but a bare one is a length: feet, not psi.
        has_unit = bool(self._table.heading("head").unit)
        self._head_unit_m = self._table.factor("head", "pressure" if has_unit else "length", units)

    def machines(self, warnings: list[str]) -> list[Machine]:
        """All in turbine mode."""
        by_name: dict[str, Machine] = {}
        has_pumps = False
        for row in self._table.rows:
            name = self._table.identifier(row, "model")
            efficiency = self._efficiency(row)
            mode = self._mode(row)
            if not _LEAST_EFFICIENCY <= efficiency <= 1:
                raise self._table.fault(row, f"the efficiency is {efficiency:.1%}", "Give it as 0.75 or 75%")
            if name in by_name:
                raise self._table.fault(row, f"the model '{name}' is listed twice", "Give each its own name")

            machine = self._as_listed(row, name, efficiency)
            if mode == _Mode.PUMP:
                machine = _as_turbine(machine)
                has_pumps = True
            by_name[name] = machine

        if has_pumps:
            warnings.append(
                "Pump-mode data were converted by Sharma's correlation, which is rough. "
                "Ask the maker for turbine-mode tests."
            )
        return list(by_name.values())

    def _mode_of_headings(self) -> _Mode:
        headings = [self._table.heading(field).text.lower() for field in ("flow", "head", "efficiency")]
        return _Mode.PUMP if any("pump" in heading for heading in headings) else _Mode.TURBINE

    def _mode(self, row: Row) -> _Mode:
        text = self._table.text(row, "mode").lower() or self._usual_mode
        if text not in list(_Mode):
            raise self._table.fault(row, f"the mode '{text}' is unknown", "Write pump or turbine")
        return _Mode(text)

    def _efficiency(self, row: Row) -> float:
        """A number above 1 is a percentage."""
        number = self._table.number(row, "efficiency", above=0)
        return number / 100 if number > 1 else number

    def _as_listed(self, row: Row, name: str, efficiency: float) -> Machine:
        table = self._table
        flow = table.number(row, "flow", above=0) * table.factor("flow", "flow", self._units)
        head_m = table.number(row, "head", above=0) * self._head_unit_m
        has_speed = table.optional(row, "speed") is not None
        return Machine(
            name=name,
            flow=flow,
            head_m=head_m,
            efficiency=efficiency,
            speed_rpm=table.number(row, "speed", above=0) if has_speed else math.nan,
            cost=table.number(row, "cost", least=0) * money_factor(table, "cost"),
        )
