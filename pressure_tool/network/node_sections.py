"""[JUNCTIONS], [RESERVOIRS], [TANKS], [DEMANDS] and [EMITTERS], read into SI."""

import math

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.network.columns import (
    ID,
    DemandColumn,
    EmitterColumn,
    JunctionColumn,
    NodeColumn,
    ReservoirColumn,
    TankColumn,
)
from pressure_tool.network.definitions import UNDEFINED, Definitions
from pressure_tool.network.document import HOST_NOTE, Line
from pressure_tool.network.model import Curve, Demand, Settings, Tank

_LARGEST_EMITTER_EXPONENT = 10
_NO_CURVE = ("", "*")


class NodeSections:
    """Each public method reads the field of Network that has its name."""

    def __init__(self, defined: Definitions, settings: Settings) -> None:
        self._defined = defined
        self._fields = defined.fields
        self._settings = settings
        self._length_unit = settings.units.factor("length")
        self._flow_unit = settings.units.factor("flow")
        self._sources = list(enumerate(defined.source_lines, start=defined.junction_count))

    def elevation_m(self) -> Floats:
        """Only a junction may leave its elevation out."""
        number = self._fields.number
        junctions = [number(line, NodeColumn.ELEVATION, "elevation", 0.0) for line in self._defined.junction_lines]
        sources = [number(line, NodeColumn.ELEVATION, "elevation") for line in self._defined.source_lines]
        return np.array(junctions + sources) * self._length_unit

    def hosts(self) -> dict[int, int]:
        """From the comments that an earlier run left on the junctions that it added."""
        node_index = self._defined.node_index
        hosts = {}
        for node, line in enumerate(self._defined.junction_lines):
            if HOST_NOTE not in line.text:
                continue
            host = line.text.partition(HOST_NOTE)[2]
            if host not in node_index:  # a quoted ID may end in a space, and so may any line
                host = host.strip()
            if host in node_index:
                hosts[node] = node_index[host]
        return hosts

    def head_patterns(self) -> dict[int, str]:
        patterns = {}
        for node, line in self._sources:
            if not _is_reservoir(line):
                continue
            pattern = self._defined.optional_pattern(line, ReservoirColumn.PATTERN)
            if pattern:
                patterns[node] = pattern
        return patterns

    def tanks(self) -> tuple[Tank, ...]:
        """Those with an area. Without one, EPANET holds the level, as in a reservoir."""
        tanks = [self._tank(node, line) for node, line in self._sources if not _is_reservoir(line)]
        return tuple(tank for tank in tanks if tank.area_m2 > 0)

    def _tank(self, node: int, line: Line) -> Tank:
        initial_m = self._metres(line, TankColumn.INITIAL_LEVEL, "initial level")
        min_m = self._metres(line, TankColumn.MIN_LEVEL, "minimum level")
        max_m = self._metres(line, TankColumn.MAX_LEVEL, "maximum level")
        if not min_m <= initial_m <= max_m:
            cause = f"the initial level of tank '{line.id}' is not between its minimum and its maximum"
            self._fields.refuse(line, cause, "Correct the levels")

        self._fields.number(line, TankColumn.MIN_VOLUME, "minimum volume", default=0.0)  # checked, but not needed
        curve = self._volume_curve(line)
        return Tank(
            node,
            initial_level_m=initial_m,
            min_level_m=min_m,
            max_level_m=max_m,
            area_m2=self._tank_area_m2(line, curve),
            volume_curve=curve,
        )

    def _tank_area_m2(self, line: Line, curve: Curve) -> float:
        """The mean slope of the volume curve where there is a usable one; otherwise a cylinder's."""
        diameter_m = self._metres(line, TankColumn.DIAMETER, "diameter")
        if curve:
            low_m, low_m3 = curve[0]
            high_m, high_m3 = curve[-1]
            if high_m > low_m:
                return abs(high_m3 - low_m3) / (high_m - low_m)
        return math.pi * diameter_m**2 / 4

    def _volume_curve(self, line: Line) -> Curve:
        column = TankColumn.VOLUME_CURVE
        if line.word(column) in _NO_CURVE:
            return ()
        return self._defined.curve(line, column, x_unit=self._length_unit, y_unit=self._length_unit**3)

    def _metres(self, line: Line, column: int, what: str) -> float:
        return self._fields.number(line, column, what) * self._length_unit

    def demands(self) -> tuple[Demand, ...]:
        """A junction's lines in [DEMANDS] replace the demand on its own line. Zero demands are left out."""
        categories = self._demand_categories()
        replaced = {demand.junction for demand in categories}

        demands = []
        for junction, line in enumerate(self._defined.junction_lines):
            base = self._fields.number(line, JunctionColumn.DEMAND, "demand", 0.0) * self._flow_unit
            pattern = self._defined.optional_pattern(line, JunctionColumn.PATTERN)
            if base and junction not in replaced:
                demands.append(Demand(junction, base, pattern))

        for demand in categories:
            is_at_junction = demand.junction < self._defined.junction_count
            if demand.base_m3_per_s and is_at_junction:
                demands.append(demand)
        return tuple(demands)

    def _demand_categories(self) -> list[Demand]:
        categories = []
        for line in self._defined.document.rows("DEMANDS"):
            node = self._defined.node(line, ID)
            base = self._fields.number(line, DemandColumn.BASE, "demand") * self._flow_unit
            pattern = self._defined.optional_pattern(line, DemandColumn.PATTERN)
            categories.append(Demand(node, base, pattern))
        return categories

    def emitters(self) -> Floats:
        """One on a tank or a reservoir is left out."""
        coefficients = np.zeros(len(self._defined.node_lines))
        for line in self._defined.document.rows("EMITTERS"):
            node = self._defined.node(line, ID)
            coefficient = self._fields.number(line, EmitterColumn.COEFFICIENT, "emitter coefficient")
            if node != UNDEFINED:
                coefficients[node] = coefficient

        exponent = self._settings.emitter_exponent
        if exponent > _LARGEST_EMITTER_EXPONENT:
            self._fields.refuse_file(f"EMITTER EXPONENT is {exponent:g}", "Give a value near 0.5 to 2.5")
            exponent = _LARGEST_EMITTER_EXPONENT  # a larger power could overflow
        return coefficients[: self._defined.junction_count] * self._settings.units.emitter_factor(exponent)


def _is_reservoir(line: Line) -> bool:
    """EPANET goes by the number of items, not by the section."""
    return len(line.tokens) <= ReservoirColumn.PATTERN + 1
