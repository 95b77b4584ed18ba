"""Small towns for the tests of emergency-connect, which can be changed by hand and solved in plain EPANET."""

import math
import tempfile
from dataclasses import dataclass, field, replace
from pathlib import Path

from tests import plain_epanet

C = 130  # Hazen-Williams, of every pipe; a new tie has the same


@dataclass(frozen=True)
class Town:
    """In metres, L/s and mm. Demand is full from 20 m, and follows the hourly factors of the pattern."""

    junctions: dict  # elevation, demand
    reservoirs: dict  # head
    pipes: dict  # start, end, length, diameter, and perhaps a status
    tanks: dict = field(default_factory=dict)  # elevation, level, greatest level, diameter
    prvs: dict = field(default_factory=dict)  # start, end, setting, and perhaps diameter and minor loss
    pumps: dict = field(default_factory=dict)  # start, end, duty flow, duty head, and perhaps further keywords
    operation: str = ""  # further sections, such as [STATUS] and [CONTROLS]
    points: dict = field(default_factory=dict)  # x, y
    pattern: tuple = (1,)
    hours: int = 0
    demand_model: str = "PDA"

    def plus(self, **more):
        """With further elements, or other values for some: plus(pipes={...})."""
        return replace(self, **{section: getattr(self, section) | elements for section, elements in more.items()})

    def shut(self, pipe):
        return self.plus(pipes={pipe: (*self.pipes[pipe][:4], "Closed")})

    def tied(self, donor, receiver, length, diameter):
        return self.plus(pipes={"TIE": (donor, receiver, length, diameter)})

    def text(self):
        lines = ["[JUNCTIONS]"]
        lines += [f"{name} {elevation} {demand} day" for name, (elevation, demand) in self.junctions.items()]
        lines += ["[RESERVOIRS]", *(f"{name} {head}" for name, head in self.reservoirs.items()), "[TANKS]"]
        for name, (elevation, level, top, diameter) in self.tanks.items():
            lines.append(f"{name} {elevation} {level} 0 {top} {diameter} 0")
        lines.append("[PIPES]")
        for name, (start, end, length, diameter, *status) in self.pipes.items():
            lines.append(f"{name} {start} {end} {length} {diameter} {C} 0 {status[0] if status else 'Open'}")
        lines.append("[VALVES]")
        for name, (start, end, setting, *size) in self.prvs.items():
            diameter, minor_loss = size or (100, 0)
            lines.append(f"{name} {start} {end} {diameter} PRV {setting} {minor_loss}")
        for name, (start, end, flow, head, *keywords) in self.pumps.items():
            lines += [
                "[PUMPS]",
                " ".join([name, start, end, "HEAD", name, *keywords]),
                "[CURVES]",
                f"{name} {flow} {head}",
            ]
        lines.append(self.operation)
        lines += ["[PATTERNS]", *(f"day {factor}" for factor in self.pattern)]
        lines += ["[TIMES]", f"DURATION {self.hours}"]
        lines += ["[OPTIONS]", "UNITS LPS", "ACCURACY 0.00001"]
        lines += [f"DEMAND MODEL {self.demand_model}", "REQUIRED PRESSURE 20"]
        lines += ["[COORDINATES]", *(f"{name} {x} {y}" for name, (x, y) in self.points.items())]
        return "\n".join([*lines, "[END]", ""])

    def solve(self):
        return solve_text(self.text().encode())


def solve_text(text):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "town.inp")
        path.write_bytes(text)
        return plain_epanet.solve(path)


def routes_csv(*routes):
    """From rows of from, to, length, and perhaps cost."""
    return "from,to,length,cost\n" + "".join(",".join(map(str, route)) + "\n" for route in routes)


def head_loss_m(flow_lps, length_m, diameter_mm):
    """Hazen-Williams, in SI."""
    return 10.667 * length_m * (flow_lps / 1000 / C) ** 1.852 / (diameter_mm / 1000) ** 4.871


def flow_lps(head_loss, length_m, diameter_mm):
    """That which loses this many metres."""
    return (head_loss / head_loss_m(1, length_m, diameter_mm)) ** (1 / 1.852)


def velocity_m_per_s(flow_lps, diameter_mm):
    return flow_lps / 1000 / (math.pi * (diameter_mm / 2000) ** 2)
