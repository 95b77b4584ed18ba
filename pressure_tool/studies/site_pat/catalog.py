"""The machines to choose from: the user's table, or generic sizes."""

import math
from dataclasses import replace
from pathlib import Path

from pressure_tool.errors import InputError
from pressure_tool.hydraulics.turbines import Catalogue, Machine
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.site_pat.options import SitePatOptions
from pressure_tool.tables.reader import Field, read_table
from pressure_tool.units import parse_share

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


def catalogue_for(scenario: Scenario, options: SitePatOptions) -> Catalogue:
    efficiency = parse_share(options.generator_efficiency, "--generator-efficiency")
    if not efficiency:
        raise InputError("--generator-efficiency: it is zero. Give a share such as 90%.")
    speeds = _speeds(options.speed_range)
    if options.catalog:
        return Catalogue(_read(Path(options.catalog), scenario, options), speeds, efficiency)
    scenario.warnings.append(
        "The turbines are generic sizes at estimated costs, not any maker's. Give real ones with --catalog before you buy."
    )
    return Catalogue(_generic(), speeds, efficiency)


def _speeds(text: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.split(":"))
    except ValueError:
        low = high = math.nan
    if not 0.1 <= low <= high <= 3:
        raise InputError(f"--speed-range: '{text}' cannot be used. Give LOW:HIGH between 0.1 and 3, such as 0.5:1.2.")
    return low, high


def _generic() -> list[Machine]:
    machines = [
        Machine(f"generic-{lps}lps-{head}m", lps / 1000, head, min(0.6 + 0.04 * size, 0.84), 1500, 0.0)
        for size, lps in enumerate((5, 10, 20, 40, 80, 160, 320, 640))
        for head in (10, 20, 40, 80)
    ]
    return [replace(each, cost=round(2000 + 1500 * each.power_kw**0.7, -1)) for each in machines]


def _read(path: Path, scenario: Scenario, options: SitePatOptions) -> list[Machine]:
    table, units = read_table(path, _FIELDS, options.encoding), scenario.network.units
    if len(table.rows) > _MOST_MACHINES:
        raise InputError(f"{path}: over the limit of {_MOST_MACHINES} models. Keep those that could suit.")
    says_pump = any("pump" in table.heading(field).text.lower() for field in ("flow", "head", "efficiency"))
    head_unit = table.factor("head", "pressure" if table.heading("head").unit else "length", units)
    machines: dict[str, Machine] = {}
    converted = False
    for row in table.rows:
        name, efficiency = table.identifier(row, "model"), table.number(row, "efficiency", above=0)
        efficiency /= 100 if efficiency > 1 else 1
        mode = table.text(row, "mode").lower() or options.catalog_mode or ("pump" if says_pump else "turbine")
        if mode not in ("pump", "turbine"):
            raise table.fault(row, f"the mode '{mode}' is unknown", "Write pump or turbine")
        if not 0.1 <= efficiency <= 1:
            raise table.fault(row, f"the efficiency is {efficiency:.1%}", "Give it as 0.75 or 75%")
        if name in machines:
            raise table.fault(row, f"the model '{name}' is listed twice", "Give each its own name")
        flow = table.number(row, "flow", above=0) * table.factor("flow", "flow", units)
        head = table.number(row, "head", above=0) * head_unit
        if mode == "pump":  # Sharma (1985)
            flow, head, converted = flow / efficiency**0.8, head / efficiency**1.2, True
        speed = math.nan if table.optional(row, "speed") is None else table.number(row, "speed", above=0)
        machines[name] = Machine(name, flow, head, efficiency, speed, table.number(row, "cost", least=0))
    if converted:
        scenario.warnings.append(
            "Pump-mode data were converted by Sharma's correlation, which is rough. Ask the maker for turbine-mode tests."
        )
    return list(machines.values())
