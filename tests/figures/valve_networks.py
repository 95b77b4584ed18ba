"""A network small enough to design valves for by hand, and the figures that plain EPANET gives for a file.

    R ──P1── A ──P2── B        B and C each have a demand and a leak
             └──P3── C

P3 is drawn against its flow, and falls so far that a valve on it stands at C. A valve on P2 stands at A. The day has
four periods of six hours, and every pipe has a Hazen-Williams C of 100.
"""

from typing import NamedTuple

import numpy as np
import pytest

from tests import plain_epanet

DEMAND_FACTORS = np.array([0.3, 1.0, 0.7, 0.5, 0.3])  # at 0, 6, 12, 18 and 24 h
PIPE_LENGTH_AT_M = {"A": (400 + 1000 + 600) / 2, "B": 1000 / 2, "C": 600 / 2}
ELEVATION_OF_A_M = 30


def head_loss_m(flow_lps, length_m, diameter_mm):
    """By Hazen-Williams."""
    return 10.667 * length_m * (flow_lps / 1000) ** 1.852 / (100**1.852 * (diameter_mm / 1000) ** 4.871)


class Consumer(NamedTuple):
    elevation_m: float
    peak_demand_lps: float
    leak_lps_per_m: float

    def inflow_lps(self, pressure_m, demand_factor=1.0):
        """Wagner's law, with full demand from 20 m."""
        delivered_share = np.sqrt(np.minimum(pressure_m / 20, 1.0))
        return self.peak_demand_lps * demand_factor * delivered_share + self.leak_lps_per_m * pressure_m


B = Consumer(elevation_m=22, peak_demand_lps=18, leak_lps_per_m=0.1)
C = Consumer(elevation_m=5, peak_demand_lps=4, leak_lps_per_m=0.02)


def setting_on_p2_m(pressure_at_b_m, demand_factor=1.0):
    loss_m = head_loss_m(B.inflow_lps(pressure_at_b_m, demand_factor), length_m=1000, diameter_mm=150)
    return B.elevation_m + pressure_at_b_m + loss_m - ELEVATION_OF_A_M


def fork(on_p2_m=None, on_p3_m=None, more=""):
    """The file's text, with valves of these settings if any. The one on P2 may have a setting for each period."""
    junctions = [
        f"A {ELEVATION_OF_A_M} 0",
        f"B {B.elevation_m} {B.peak_demand_lps} DAY",
        f"C {C.elevation_m} {C.peak_demand_lps} DAY",
    ]
    valves = []
    controls = []
    start_of_p2 = "A"
    start_of_p3 = "C"
    if on_p2_m is not None:
        settings_m = np.atleast_1d(on_p2_m)
        start_of_p2 = "outlet"
        junctions.append(f"outlet {ELEVATION_OF_A_M} 0")
        valves.append(f"V2 A outlet 150 PRV {settings_m[0]} 0")
        controls += [f"LINK V2 {setting} AT TIME {6 * period}" for period, setting in enumerate(settings_m)]
    if on_p3_m is not None:
        start_of_p3 = "inlet"
        junctions.append(f"inlet {C.elevation_m} 0")
        valves.append(f"V3 inlet C 100 PRV {on_p3_m} 0")

    lines = [
        "[JUNCTIONS]",
        *junctions,
        "[RESERVOIRS]\nR 75",
        "[PIPES]\nP1 R A 400 250 100",
        f"P2 {start_of_p2} B 1000 150 100",
        f"P3 {start_of_p3} A 600 100 100",
        "[VALVES]",
        *valves,
        "[CONTROLS]",
        *controls,
        f"[EMITTERS]\nB {B.leak_lps_per_m}\nC {C.leak_lps_per_m}",
        f"[PATTERNS]\nDAY {' '.join(map(str, DEMAND_FACTORS[:4]))}",
        "[TIMES]\nDURATION 24\nHYDRAULIC TIMESTEP 6\nPATTERN TIMESTEP 6\nREPORT TIMESTEP 6",
        "[OPTIONS]\nUNITS LPS\nEMITTER EXPONENT 1\nACCURACY 0.00001\nDEMAND MODEL PDA\nREQUIRED PRESSURE 20",
        more,
        "[END]\n",
    ]
    return "\n".join(lines)


def about(expected, **tolerances):
    """Like `pytest.approx`, but a row may also hold text, flags and gaps, which must be equal."""
    if isinstance(expected, dict):
        return {heading: about(cell, **tolerances) for heading, cell in expected.items()}
    if expected is None or isinstance(expected, str | bool):
        return expected
    return pytest.approx(expected, **tolerances)


def saved_as(path, text):
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def in_plain_epanet(folder, text):
    return plain_epanet.solve(saved_as(folder / "plain.inp", text))


def by_pipe_length(value_at):
    """The mean of a function of the junction's ID."""
    total_m = sum(PIPE_LENGTH_AT_M.values())
    return sum(length_m * value_at(node) for node, length_m in PIPE_LENGTH_AT_M.items()) / total_m


def mean_pressure_m(plain):
    return by_pipe_length(lambda node: plain.weight @ plain.pressure[node])


def delivered_m3_per_day(plain):
    return plain.weight @ (plain.demand["B"] + plain.demand["C"]) * 86400
