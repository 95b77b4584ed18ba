"""Runs of a small chain with whatever pressures and levels a test needs."""

from dataclasses import fields, replace
from functools import cache

import numpy as np

from pressure_tool.hydraulics.balance import Balance
from pressure_tool.hydraulics.limits import Limits
from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.solver import simulate
from pressure_tool.network.reader import network_from_bytes
from pressure_tool.studies.common.economics.saving import Difference

# R - A - B - C - T, in three steps. The junctions serve 300, 500 and 400 m of pipe.
# The tank's range is 1 to 6 m, and its floor is 25π m².
CHAIN = """
[JUNCTIONS]
A 10 1
B 20 1
C 5 0
[RESERVOIRS]
R 60
[TANKS]
T 50 3 1 6 10 0
[PIPES]
RA R A 200 100 120
AB A B 400 100 120
BC B C 600 100 120
CT C T 200 100 120
[TIMES]
DURATION 2:00
[OPTIONS]
UNITS LPS
[END]
"""
# 20 m at A and B. C has no demand, and must only not go negative.
LIMITS = Limits(holds=np.array([True, True, False]), min_m=np.array([20.0, 20.0, 0.0]), max_m=np.full(3, np.inf))
BEFORE_M = [[50, 40, 55], [46, 36, 50], [48, 38, 52]]  # by step and junction
AFTER_M = [[30, 24, 35], [26, 21, 30], [28, 22, 32]]
DRY = np.nan


@cache
def solved():
    return simulate(Model(network_from_bytes(CHAIN.encode(), "chain.inp")))


def made_up(pressure_m, level_m=(3, 4, 5), leakage_lps=(0, 0, 0)):
    """The first step lasts a quarter of the time, and the last none."""
    head_m = np.column_stack([np.add(pressure_m, [10.0, 20.0, 5.0]), np.full(3, 60.0), np.add(level_m, 50.0)])
    leakage = np.outer(leakage_lps, [0.5, 0.3, 0.2]) / 1000
    seconds = np.array([1800.0, 5400.0, 0.0])
    return replace(solved(), head_m=head_m, leakage=leakage, duration_s=seconds, flow=np.zeros((3, 4)))


def with_pressure(pressures_m, step, junction, value):
    changed = np.array(pressures_m, float)
    changed[step, "ABC".index(junction)] = value
    return changed


def difference(before, after):
    """Of two balances, each given by those of its fields that are not zero."""
    zeros = {field.name: 0.0 for field in fields(Balance)}
    return Difference(Balance(**zeros | before), Balance(**zeros | after))
