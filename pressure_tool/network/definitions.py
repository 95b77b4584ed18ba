"""The nodes, links, patterns and curves that a file defines, for the lines that refer to them by ID."""

from pressure_tool.errors import InputError
from pressure_tool.network.columns import PatternColumn, PointColumn
from pressure_tool.network.document import LINK_SECTIONS, Document, Line
from pressure_tool.network.fields import Fields
from pressure_tool.network.model import Curve

MOST_NODES = 500_000
MOST_LINKS = 750_000
UNDEFINED = -1  # the index of a node or a link that the file lacks


class Definitions:
    """Each look-up reads an ID from a column of a line, and notes a fault if the file does not define it."""

    def __init__(self, document: Document, fields: Fields) -> None:
        self.document = document
        self.fields = fields

        self.junction_lines = document.rows("JUNCTIONS")
        self.source_lines = document.rows("RESERVOIRS", "TANKS")
        self.node_lines = self.junction_lines + self.source_lines
        self.link_lines = document.rows(*LINK_SECTIONS)
        self.junction_count = len(self.junction_lines)
        self._check_counts()

        self.node_index = self._index(self.node_lines, "node")
        self.link_index = self._index(self.link_lines, "link")
        self.patterns = self._read_patterns()
        self._curves = self._read_curves()

    def node(self, line: Line, column: int) -> int:
        name = self.fields.named(line, column, "node", self.node_index)
        return self.node_index.get(name, UNDEFINED)

    def link(self, line: Line, column: int) -> int:
        name = self.fields.named(line, column, "link", self.link_index)
        return self.link_index.get(name, UNDEFINED)

    def optional_pattern(self, line: Line, column: int) -> str:
        """The pattern's ID; empty where the line ends before it, or has empty quotes there."""
        if column >= len(line.tokens) or not line.tokens[column]:
            return ""
        return self.fields.named(line, column, "pattern", self.patterns)

    def curve(self, line: Line, column: int, x_unit: float, y_unit: float) -> Curve:
        """The curve in SI. Only its use tells its units, so the caller gives their SI values."""
        name = self.fields.named(line, column, "curve", self._curves)
        points = self._curves.get(name, [])
        return tuple((x * x_unit, y * y_unit) for x, y in points)

    def _check_counts(self) -> None:
        name = self.document.name
        if not self.junction_lines and not self.link_lines:
            raise InputError(f"{name}: no [JUNCTIONS] and no [PIPES] found. Give an EPANET .inp text file.")
        if len(self.node_lines) > MOST_NODES or len(self.link_lines) > MOST_LINKS:
            raise InputError(
                f"{name}: over the limit of {MOST_NODES:,} nodes or {MOST_LINKS:,} links. Simplify the model."
            )

        if not self.junction_lines:
            self.fields.refuse_file("the network has no junction", "Add one")
        if not self.source_lines:
            self.fields.refuse_file("the network has no reservoir or tank", "Add one")

    def _index(self, lines: list[Line], what: str) -> dict[str, int]:
        """By ID: the index of the first line that defines it."""
        indices: dict[str, int] = {}
        for index, line in enumerate(lines):
            first = indices.setdefault(line.id, index)
            if first != index:
                cause = f"{what} '{line.id}' is already defined on line {lines[first].number}"
                self.fields.refuse(line, cause, "Rename or remove one of them")
        return indices

    def _read_patterns(self) -> dict[str, tuple[float, ...]]:
        """A pattern may run over many lines. One without multipliers is a constant 1."""
        patterns: dict[str, list[float]] = {}
        for line in self.document.rows("PATTERNS"):
            multipliers = patterns.setdefault(line.id, [])
            for column in range(PatternColumn.FIRST_MULTIPLIER, len(line.tokens)):
                multipliers.append(self.fields.number(line, column, "multiplier"))
        return {name: tuple(multipliers) or (1.0,) for name, multipliers in patterns.items()}

    def _read_curves(self) -> dict[str, list[tuple[float, float]]]:
        curves: dict[str, list[tuple[float, float]]] = {}
        for line in self.document.rows("CURVES"):
            x = self.fields.number(line, PointColumn.X, "curve value")
            y = self.fields.number(line, PointColumn.Y, "curve value")
            curves.setdefault(line.id, []).append((x, y))
        return curves
