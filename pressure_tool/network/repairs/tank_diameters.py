"""Tanks that have a volume curve but no diameter. EPANET 2.2 and 2.3.5 hold their level, as in a reservoir."""

from pressure_tool.errors import listing
from pressure_tool.network.columns import TankColumn
from pressure_tool.network.document import Line

_TOKEN_DIAMETER = "1"  # any will do: the curve alone then gives the volume
_NO_CURVE = ("", "*")


def with_tank_diameters(lines: list[Line], notes: list[str]) -> list[Line]:
    mended = list(lines)
    tanks = []
    for index, line in enumerate(lines):
        if line.section == "TANKS" and _has_only_a_curve(line):
            mended[index] = line.with_tokens({TankColumn.DIAMETER: _TOKEN_DIAMETER})
            tanks.append(line.id)
    if tanks:
        notes.append(
            f"Tanks with a volume curve and diameter 0 ({listing(tanks)}) follow their curves here, and get diameter "
            f"{_TOKEN_DIAMETER} in design.inp. Plain EPANET holds their levels still: give them any diameter above 0."
        )
    return mended


def _has_only_a_curve(line: Line) -> bool:
    if line.word(TankColumn.VOLUME_CURVE) in _NO_CURVE:
        return False
    try:
        return float(line.tokens[TankColumn.DIAMETER]) == 0
    except ValueError:  # refused when the tank is read
        return False
