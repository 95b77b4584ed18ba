"""How small a leak the watch would find, were it to start now."""

import numpy as np

from pressure_tool.arrays import TINY, Floats
from pressure_tool.studies.watch_leaks.search import scan
from pressure_tool.studies.watch_leaks.search.changes import Course
from pressure_tool.studies.watch_leaks.search.fitting import Fitter
from pressure_tool.studies.watch_leaks.search.memory import Memory
from pressure_tool.studies.watch_leaks.search.terms import known_terms
from pressure_tool.studies.watch_leaks.search.window import Fit
from pressure_tool.units import DAY

REACH_DAYS = 5


def smallest_leaks(fitter: Fitter, memory: Memory, least_gain: float) -> Floats:
    """By junction of the user's, in m³/s: the sudden leak that has an even chance to be found within those days."""
    junctions = np.flatnonzero(fitter.solver.network.is_users_junction)
    if len(memory.days) < REACH_DAYS:
        return np.full(len(junctions), np.inf)
    window = fitter.window(memory)
    days = window.days[len(window.days) // 2 :][-REACH_DAYS:]
    signatures = np.concatenate([day.to_draws[:, :, junctions] for day in days], dtype=float)
    fit = Fit(window, known_terms(memory, window).terms)
    information = scan.tried(fit, signatures, Course(float(days[0].day.number * DAY))).information
    return np.sqrt(least_gain / np.maximum(information, TINY**0.5))
