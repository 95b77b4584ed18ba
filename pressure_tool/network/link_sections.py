"""[PIPES], [PUMPS], [VALVES], [STATUS] and [LEAKAGE], read into values by link."""

from itertools import pairwise

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.errors import excerpt
from pressure_tool.network.columns import (
    ID,
    LeakageColumn,
    LinkColumn,
    PipeColumn,
    PumpColumn,
    StatusColumn,
    ValveColumn,
)
from pressure_tool.network.definitions import UNDEFINED, Definitions
from pressure_tool.network.document import Line
from pressure_tool.network.model import Curve, FixedStatus, LinkKind, Pump
from pressure_tool.units import FileUnits

_KW_PER_HORSEPOWER = 0.7457
_SQUARE_MILLIMETRE = 1e-6
_LEAKAGE_REFERENCE_LENGTH = 100  # [LEAKAGE] gives mm² for this many of the file's units of length

_VALVE_KINDS = {kind.name: kind for kind in LinkKind if kind > LinkKind.PUMP}
_VALVE_TYPE_LETTERS = 3


class LinkSections:
    """Reads them all when made. A value that a kind of link does not have stays zero.

    The lists are in the file's units. Pumps, curves and cracks are in SI, as Network holds them.
    """

    def __init__(self, defined: Definitions, units: FileUnits) -> None:
        self._defined = defined
        self._fields = defined.fields
        self._units = units

        count = len(defined.link_lines)
        self.start = [UNDEFINED] * count
        self.end = [UNDEFINED] * count
        self.kind = [LinkKind.PIPE.value] * count
        self.length = [0.0] * count
        self.diameter = [0.0] * count
        self.roughness = [0.0] * count
        self.minor_loss = [0.0] * count
        self.setting = [0.0] * count
        self.fixed_status: dict[int, FixedStatus] = {}
        self.pumps: dict[int, Pump] = {}
        self.loss_curves: dict[int, Curve] = {}

        for link, line in enumerate(defined.link_lines):
            self._read_link(link, line)
        for line in defined.document.rows("STATUS"):
            self._read_status(line)

        self.crack_area = self._cracks(LeakageColumn.AREA)
        self.crack_expansion = self._cracks(LeakageColumn.EXPANSION)

    def _read_link(self, link: int, line: Line) -> None:
        start = self._defined.node(line, LinkColumn.START)
        end = self._defined.node(line, LinkColumn.END)
        if start == end and start != UNDEFINED:
            cause = f"link '{line.id}' starts and ends at the same node"
            self._fields.refuse(line, cause, "Correct one end, or remove the link")
        self.start[link] = start
        self.end[link] = end

        if line.section == "PIPES":
            self._read_pipe(link, line)
        elif line.section == "PUMPS":
            self._read_pump(link, line)
        else:
            self._read_valve(link, line)

    def _read_pipe(self, link: int, line: Line) -> None:
        self.length[link] = self._fields.positive(line, PipeColumn.LENGTH, "length")
        self.diameter[link] = self._fields.positive(line, PipeColumn.DIAMETER, "diameter")
        self.roughness[link] = self._fields.positive(line, PipeColumn.ROUGHNESS, "roughness")

        # A minor loss may follow, or a status, or both.
        extras = line.tokens[PipeColumn.MINOR_LOSS : PipeColumn.STATUS + 1]
        if not extras:
            return
        has_both = len(extras) > 1
        if has_both or not extras[0].isalpha():
            self.minor_loss[link] = self._fields.number(line, PipeColumn.MINOR_LOSS, "minor loss")
        if has_both or extras[0].isalpha():
            self._read_pipe_status(link, line, status=extras[-1])

    def _read_pipe_status(self, link: int, line: Line, status: str) -> None:
        word = status.upper()
        if word.startswith("OPEN"):
            return
        if word.startswith("CLOSED"):
            self.fixed_status[link] = "CLOSED"
        elif word.startswith("CV"):
            self.kind[link] = LinkKind.CHECK_PIPE
        else:
            self._fields.refuse(line, f"pipe status '{excerpt(status)}' is unknown", "Use OPEN, CLOSED or CV")

    def _read_pump(self, link: int, line: Line) -> None:
        curve: Curve = ()
        power_kw = 0.0
        pattern = ""
        last_column = len(line.tokens) - 1
        for column in range(PumpColumn.FIRST_KEYWORD, last_column, 2):
            keyword = line.word(column)
            value_column = column + 1
            if keyword.startswith("HEAD"):
                curve = self._flow_head_curve(line, value_column)
            elif keyword.startswith("POWE"):
                power_kw = self._power_kw(line, value_column)
            elif keyword.startswith("PATT"):
                pattern = self._defined.optional_pattern(line, value_column)
            else:
                self._fields.number(line, value_column, "pump speed")  # checked, but not needed

        words = [line.word(column) for column in range(PumpColumn.FIRST_KEYWORD, last_column)]
        if not any(word.startswith(("HEAD", "POWE")) for word in words):
            cause = f"pump '{line.id}' has neither a head curve nor a power"
            self._fields.refuse(line, cause, "Write HEAD and a curve's ID, or POWER and a value, after its nodes")

        self.kind[link] = LinkKind.PUMP
        # Given both, EPANET follows the curve.
        self.pumps[link] = Pump(curve=curve, power_kw=0.0 if curve else power_kw, pattern=pattern)

    def _power_kw(self, line: Line, column: int) -> float:
        power = self._fields.positive(line, column, "power")
        if self._units.system == "us":
            return power * _KW_PER_HORSEPOWER
        return power

    def _flow_head_curve(self, line: Line, column: int) -> Curve:
        flow_unit = self._units.factor("flow")
        head_unit = self._units.factor("length")
        return self._defined.curve(line, column, x_unit=flow_unit, y_unit=head_unit)

    def _read_valve(self, link: int, line: Line) -> None:
        word = line.word(ValveColumn.TYPE)
        kind = _VALVE_KINDS.get(word[:_VALVE_TYPE_LETTERS])
        if kind is None:
            remedy = f"Use one of {', '.join(_VALVE_KINDS)}"
            self._fields.refuse(line, f"valve type '{excerpt(word)}' is unknown", remedy)
            return

        self.kind[link] = kind
        self.diameter[link] = self._fields.positive(line, ValveColumn.DIAMETER, "diameter")
        self.minor_loss[link] = self._fields.number(line, ValveColumn.MINOR_LOSS, "minor loss", default=0.0)
        if kind == LinkKind.GPV:
            self.loss_curves[link] = self._loss_curve(line)
        else:
            self.setting[link] = self._fields.number(line, ValveColumn.SETTING, "setting")

    def _loss_curve(self, line: Line) -> Curve:
        curve = self._flow_head_curve(line, ValveColumn.SETTING)
        losses = [loss for _, loss in curve]
        falls = any(after < before for before, after in pairwise(losses))
        if len(curve) == 1 or falls:
            cause = f"the head-loss curve of valve '{line.id}' has one point or falls, and EPANET misreads both"
            self._fields.refuse(line, cause, "Give two or more points whose loss rises with the flow")
        return curve

    def _read_status(self, line: Line) -> None:
        """A line of [STATUS] overrides the link's own. A setting puts a valve back to work."""
        if len(line.tokens) > StatusColumn.VALUE + 1:
            self._fields.refuse(line, "a [STATUS] line for a range of links", "Write one line for each link")
            return
        link = self._defined.link(line, ID)
        if link == UNDEFINED:
            return

        word = line.word(len(line.tokens) - 1)
        if word.startswith("OPEN"):
            self.fixed_status[link] = "OPEN"
        elif word.startswith("CLOSED"):
            self.fixed_status[link] = "CLOSED"
        elif not word.startswith("ACTIVE"):
            self.setting[link] = self._fields.number(line, StatusColumn.VALUE, "status or setting")
            self.fixed_status.pop(link, None)

    def _cracks(self, column: int) -> Floats:
        """One column of [LEAKAGE], for the whole length of each pipe and with m² in place of mm²."""
        values = np.zeros(len(self.length))
        lines = self._defined.document.rows("LEAKAGE")
        if not lines:
            return values

        for line in lines:
            link = self._defined.link(line, ID)
            value = self._fields.number(line, column, "leak area")
            if link != UNDEFINED:
                values[link] = value
        return values * _SQUARE_MILLIMETRE * np.array(self.length) / _LEAKAGE_REFERENCE_LENGTH
