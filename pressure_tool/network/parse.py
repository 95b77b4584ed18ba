"""A document to a network, or to one refusal that lists every fault."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.errors import Fault, InputError, refusal
from pressure_tool.network import controls
from pressure_tool.network.document import LINK_SECTIONS, MARK, Document, Line
from pressure_tool.network.fields import Fields
from pressure_tool.network.model import Demand, LinkKind, Network, Pump, Tank
from pressure_tool.network.settings import read_settings

MOST_NODES = 500_000
MOST_LINKS = 750_000
HOST_NOTE = f"{MARK}: beside "
_VALVE_KINDS = {kind.name: kind for kind in LinkKind if kind > LinkKind.PUMP}


def parse(document: Document, earlier_faults: Sequence[Fault] = ()) -> Network:
    parser = _Parser(document, Fields(list(earlier_faults)))
    parts = parser.read_nodes() | parser.read_links()
    if parser.fields.faults:
        raise refusal(document.name, parser.fields.faults)
    return Network(document=document, settings=parser.settings, **parts)


class _Parser:
    def __init__(self, document: Document, fields: Fields) -> None:
        self.document, self.fields = document, fields
        junctions, sources = document.rows("JUNCTIONS"), document.rows("RESERVOIRS", "TANKS")
        link_lines = document.rows(*LINK_SECTIONS)
        if not junctions and not link_lines:
            raise InputError(f"{document.name}: no [JUNCTIONS] and no [PIPES] found. Give an EPANET .inp text file.")
        if len(junctions) + len(sources) > MOST_NODES or len(link_lines) > MOST_LINKS:
            raise InputError(
                f"{document.name}: over the limit of {MOST_NODES:,} nodes or {MOST_LINKS:,} links. Simplify the model."
            )
        for lines, what in ((junctions, "junction"), (sources, "reservoir or tank")):
            if not lines:
                fields.faults.append(Fault(0, f"the network has no {what}", "Add one"))
        self.settings = read_settings(document, fields)
        self.units = self.settings.units
        self.junction_count = len(junctions)
        self.node_lines, self.link_lines = junctions + sources, link_lines
        self.nodes, self.links = self._index(self.node_lines, "node"), self._index(link_lines, "link")
        self.patterns = self._series("PATTERNS", "multiplier")
        self.curves = self._series("CURVES", "curve value")

    def _index(self, lines: list[Line], what: str) -> dict[str, int]:
        index: dict[str, int] = {}
        for place, line in enumerate(lines):
            first = index.setdefault(line.tokens[0], place)
            if first != place:
                cause = f"{what} '{line.tokens[0]}' is already defined on line {lines[first].number}"
                self.fields.refuse(line, cause, "Rename or remove one of them")
        return index

    def _series(self, section: str, what: str) -> dict[str, list[float]]:
        series: dict[str, list[float]] = {}
        for line in self.document.rows(section):
            places = range(1, 3 if section == "CURVES" else len(line.tokens))
            series.setdefault(line.tokens[0], []).extend(self.fields.number(line, place, what) for place in places)
        return series

    def _pattern(self, line: Line, place: int) -> str:
        if place >= len(line.tokens):
            return ""
        return self.fields.named(line, place, "pattern", self.patterns) or ""

    def _curve(self, line: Line, place: int, x_factor: float, y_factor: float) -> tuple[tuple[float, float], ...]:
        values = self.curves.get(self.fields.named(line, place, "curve", self.curves) or "", [])
        return tuple((x * x_factor, y * y_factor) for x, y in zip(values[::2], values[1::2], strict=True))

    def _node(self, line: Line, place: int) -> int:
        return self.nodes.get(self.fields.named(line, place, "node", self.nodes) or "", -1)

    def _link(self, line: Line, place: int) -> int:
        return self.links.get(self.fields.named(line, place, "link", self.links) or "", -1)

    def read_nodes(self) -> dict[str, Any]:
        number, metres = self.fields.number, self.units.factor("length")
        elevation = [
            number(line, 1, "elevation", 0.0 if line.section == "JUNCTIONS" else None) for line in self.node_lines
        ]
        tanks, head_patterns = [], {}
        for node, line in enumerate(self.node_lines[self.junction_count :], self.junction_count):
            if len(line.tokens) <= 3:
                head_patterns[node] = self._pattern(line, 2)
            elif tank := self._tank(node, line):
                tanks.append(tank)
        hosts = {
            node: self.nodes[host]
            for node, line in enumerate(self.node_lines[: self.junction_count])
            if HOST_NOTE in line.text and (host := line.comment.removeprefix(HOST_NOTE)) in self.nodes
        }
        return {
            "node_ids": tuple(self.nodes),
            "junction_count": self.junction_count,
            "elevation_m": np.array(elevation) * metres,
            "hosts": hosts,
            "tanks": tuple(tanks),
            "head_patterns": {node: pattern for node, pattern in head_patterns.items() if pattern},
            "demands": self._demands(),
            "patterns": {name: tuple(values) or (1.0,) for name, values in self.patterns.items()},
            "emitters": self._emitters(),
        }

    def _tank(self, node: int, line: Line) -> Tank | None:
        metres = self.units.factor("length")
        names = ("initial level", "minimum level", "maximum level", "diameter")
        level, low, high, diameter = (self.fields.number(line, at, name) * metres for at, name in enumerate(names, 2))
        self.fields.number(line, 6, "minimum volume", 0.0)
        if not low <= level <= high:
            cause = f"the initial level of tank '{line.tokens[0]}' is not between its minimum and its maximum"
            self.fields.refuse(line, cause, "Correct the levels")
        area = math.pi * diameter**2 / 4
        if len(line.tokens) > 7 and line.tokens[7] != "*":
            curve = self._curve(line, 7, metres, metres**3)
            if len(curve) > 1 and curve[-1][0] > curve[0][0]:
                area = (curve[-1][1] - curve[0][1]) / (curve[-1][0] - curve[0][0])
        return Tank(node, level, low, high, area) if area > 0 else None  # without an area, EPANET holds the level

    def _demands(self) -> tuple[Demand, ...]:
        number, flow = self.fields.number, self.units.factor("flow")
        categories = [
            Demand(self._node(line, 0), number(line, 1, "demand") * flow, self._pattern(line, 2))
            for line in self.document.rows("DEMANDS")
            if line.tokens[0].upper() != "MULTIPLY"
        ]
        replaced = {demand.junction for demand in categories}
        own = [
            Demand(node, number(line, 2, "demand", 0.0) * flow, self._pattern(line, 3))
            for node, line in enumerate(self.node_lines[: self.junction_count])
        ]
        kept = [demand for demand in own if demand.junction not in replaced] + categories
        return tuple(demand for demand in kept if demand.base_m3_per_s and demand.junction < self.junction_count)

    def _emitters(self) -> Floats:
        coefficients = np.zeros(len(self.node_lines) + 1)
        for line in self.document.rows("EMITTERS"):
            coefficients[self._node(line, 0)] = self.fields.number(line, 1, "emitter coefficient")
        exponent = self.settings.emitter_exponent
        if exponent > 10:
            self.fields.faults.append(Fault(0, f"EMITTER EXPONENT is {exponent:g}", "Give a value near 0.5 to 2.5"))
        return coefficients[: self.junction_count] * self.units.emitter_factor(min(exponent, 10))

    def read_links(self) -> dict[str, Any]:
        status: dict[int, str] = {}
        pumps, loss_curves, rows, ends = {}, {}, [], []
        for link, line in enumerate(self.link_lines):
            first, second = self._node(line, 1), self._node(line, 2)
            if first == second >= 0:
                cause = f"link '{line.tokens[0]}' starts and ends at the same node"
                self.fields.refuse(line, cause, "Correct one end, or remove the link")
            ends.append((first, second))
            if line.section == "PIPES":
                rows.append(self._pipe(link, line, status))
            elif line.section == "PUMPS":
                pumps[link] = self._pump(line)
                rows.append((LinkKind.PUMP, 0.0, 0.0, 0.0, 0.0, 0.0))
            else:
                rows.append(self._valve(line))
                if rows[-1][0] == LinkKind.GPV:
                    loss_curves[link] = self._loss_curve(line)
        kind, length, diameter, roughness, minor_loss, setting = np.array(rows, float).reshape(-1, 6).T
        start, end = np.array(ends, int).reshape(-1, 2).T
        self._read_status(status, setting)
        self._check_connected({*start.tolist(), *end.tolist()})
        metres = self.units.factor("length")
        cracks = np.zeros((2, len(rows) + 1))
        for line in self.document.rows("LEAKAGE"):
            cracks[:, self._link(line, 0)] = [self.fields.number(line, place, "leak area") for place in (1, 2)]
        cracks = cracks[:, :-1] * 1e-6 * length / 100  # mm² per 100 length units
        return {
            "link_ids": tuple(self.links),
            "link_kind": kind.astype(int),
            "start": np.ascontiguousarray(start),
            "end": np.ascontiguousarray(end),
            "length_m": length * metres,
            "diameter_m": diameter * self.units.factor("diameter"),
            "roughness": roughness * self.settings.roughness_unit,
            "minor_loss": minor_loss,
            "valve_setting": setting,
            "fixed_status": status,
            "pumps": pumps,
            "loss_curves": loss_curves,
            "crack_area": cracks[0],
            "crack_expansion": cracks[1],
            "controlled": frozenset(
                self._link(line, 1) for line in controls.checked_actions(self.document, self.fields)
            ),
        }

    def _pipe(self, link: int, line: Line, status: dict[int, str]) -> tuple[float, ...]:
        positive = self.fields.positive
        extras = line.tokens[6:8]
        word = extras[-1].upper() if len(extras) == 2 or (extras and extras[0].isalpha()) else "OPEN"
        if word.startswith("CLOSED"):
            status[link] = "CLOSED"
        elif not word.startswith(("OPEN", "CV")):
            self.fields.refuse(line, f"pipe status '{extras[-1][:40]}' is unknown", "Use OPEN, CLOSED or CV")
        has_loss = len(extras) == 2 or (extras and not extras[0].isalpha())
        return (
            LinkKind.CHECK_PIPE if word.startswith("CV") else LinkKind.PIPE,
            positive(line, 3, "length"),
            positive(line, 4, "diameter"),
            positive(line, 5, "roughness"),
            self.fields.number(line, 6, "minor loss") if has_loss else 0.0,
            0.0,
        )

    def _pump(self, line: Line) -> Pump:
        curve: tuple[tuple[float, float], ...] = ()
        power, pattern = 0.0, ""
        for place in range(3, len(line.tokens) - 1, 2):
            word = line.tokens[place].upper()
            if word.startswith("HEAD"):
                curve = self._curve(line, place + 1, self.units.factor("flow"), self.units.factor("length"))
            elif word.startswith("POWE"):
                power = self.fields.positive(line, place + 1, "power") * (0.7457 if self.units.system == "us" else 1)
            elif word.startswith("PATT"):
                pattern = self._pattern(line, place + 1)
            else:
                self.fields.number(line, place + 1, "pump speed")
        if not any(token.upper().startswith(("HEAD", "POWE")) for token in line.tokens[3:-1]):
            cause = f"pump '{line.tokens[0]}' has neither a head curve nor a power"
            self.fields.refuse(line, cause, "Write HEAD and a curve's ID, or POWER and a value, after its nodes")
        return Pump(() if power else curve, power, pattern)

    def _valve(self, line: Line) -> tuple[float, ...]:
        word = "".join(line.tokens[4:5]).upper()
        if word[:3] not in _VALVE_KINDS:
            self.fields.refuse(line, f"valve type '{word[:40]}' is unknown", f"Use one of {', '.join(_VALVE_KINDS)}")
            return (LinkKind.TCV, 0.0, 1.0, 0.0, 0.0, 0.0)
        kind = _VALVE_KINDS[word[:3]]
        setting = 0.0 if kind == LinkKind.GPV else self.fields.number(line, 5, "setting")
        diameter = self.fields.positive(line, 3, "diameter")
        return (kind, 0.0, diameter, 0.0, self.fields.number(line, 6, "minor loss", 0.0), setting)

    def _loss_curve(self, line: Line) -> tuple[tuple[float, float], ...]:
        curve = self._curve(line, 5, self.units.factor("flow"), self.units.factor("length"))
        if len(curve) == 1 or any(after[1] < before[1] for before, after in pairwise(curve)):
            cause = f"the head-loss curve of valve '{line.tokens[0]}' has one point or falls, and EPANET misreads both"
            self.fields.refuse(line, cause, "Give two or more points whose loss rises with the flow")
        return curve

    def _read_status(self, status: dict[int, str], setting: Floats) -> None:
        for line in self.document.rows("STATUS"):
            if len(line.tokens) > 2:
                self.fields.refuse(line, "a [STATUS] line for a range of links", "Write one line for each link")
            elif (link := self._link(line, 0)) >= 0:
                word = line.tokens[-1].upper()
                if word.startswith(("OPEN", "CLOSED")):
                    status[link] = "OPEN" if word.startswith("OPEN") else "CLOSED"
                elif not word.startswith("ACTIVE"):
                    setting[link] = self.fields.number(line, 1, "status or setting")
                    status.pop(link, None)

    def _check_connected(self, linked: set[int]) -> None:
        for node, line in enumerate(self.node_lines):
            if node not in linked and self.nodes[line.tokens[0]] == node and line.section == "JUNCTIONS":
                self.fields.refuse(line, f"junction '{line.tokens[0]}' has no link", "Connect it or remove it")
