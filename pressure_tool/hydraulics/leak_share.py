"""The leakage coefficient that gives a wanted share of the supply, and the emitters nearest to a law."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.errors import InputError
from pressure_tool.hydraulics.leakage import LEAST_PRESSURE_M, Leakage
from pressure_tool.hydraulics.metrics import per_day
from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.solver import Solver

_NO_DELIVERY = 1e-9  # m³/s
_ALMOST_ZERO = 1e-12  # stands for zero in a division or a logarithm

# The secant search, on the logarithms of the coefficient and of the leakage that it adds.
_MOST_TRIES = 40
_LOG_TOLERANCE = 2e-5
_LEAST_SLOPE = 0.1
_MOST_SLOPE = 3.0
_LONGEST_LOG_STEP = 2.0


class _Try(NamedTuple):
    log_coefficient: float
    miss: float  # log of (leakage added / leakage to add)


def calibrate(model: Model, law: Leakage, share: float, out_of_demand: bool) -> tuple[Leakage, float]:
    """The law with which leakage is `share` of demand plus leakage, and the demand multiplier to go with it.

    `model` must already have the law's emitter exponent. `out_of_demand` says that its demands include the leakage.
    """
    multiplier = model.network.settings.demand_multiplier
    if out_of_demand:
        multiplier *= 1 - share

    with Solver(model) as solver:

        def run_with(coefficient: float) -> Run:
            solver.set_leakage(replace(law, coefficient=coefficient), multiplier)
            return solver.run()

        without_law = run_with(0.0)
        own_ratio = _leakage_per_delivery(without_law)
        ratio_to_add = share / (1 - share) - own_ratio
        first_guess = _first_guess(without_law, law, own_ratio, ratio_to_add)

        def miss_with(coefficient: float) -> float:
            added = _leakage_per_delivery(run_with(coefficient)) - own_ratio
            return math.log(max(added, _ALMOST_ZERO) / ratio_to_add)

        coefficient = _secant_search(miss_with, first_guess)

    if coefficient is None:
        raise InputError(f"--leak-share: no coefficient gives {share:.1%} in this network. Try a smaller share.")
    return replace(law, coefficient=coefficient), multiplier


def _leakage_per_delivery(run: Run) -> float:
    delivered = per_day(run, np.maximum(run.delivered, 0.0))
    return per_day(run, run.leakage) / max(delivered, _ALMOST_ZERO)


def _first_guess(without_law: Run, law: Leakage, own_ratio: float, ratio_to_add: float) -> float:
    """The coefficient that would do if the pressures stayed as they are. Refuses a share that none can give."""
    run = without_law
    delivered = run.share @ np.maximum(run.delivered, 0.0).sum(axis=1)
    leak_per_metre = np.fmax(run.pressure_m, 0.0) ** law.exponent
    leakage_per_coefficient = run.share @ (leak_per_metre @ run.network.served_length_m)

    if delivered < _NO_DELIVERY or leakage_per_coefficient <= 0:
        raise InputError("--leak-share: the model delivers no water to take a share of. Use --leak-coefficient.")
    if ratio_to_add <= 0:
        own_share = own_ratio / (1 + own_ratio)
        raise InputError(
            f"--leak-share: the file's own emitters and [LEAKAGE] already lose {own_share:.1%} of the "
            "supply. Give a larger share, or leave the option out."
        )
    return ratio_to_add * delivered / leakage_per_coefficient


def _secant_search(miss_with: Callable[[float], float], first_guess: float) -> float | None:
    """The added leakage is nearly proportional to the coefficient, so a secant on the logarithms settles fast."""
    log_coefficient = math.log(first_guess)
    slope = 1.0
    previous = None
    for _ in range(_MOST_TRIES):
        coefficient = math.exp(log_coefficient)
        miss = miss_with(coefficient)
        if abs(miss) < _LOG_TOLERANCE:
            return coefficient

        if previous and log_coefficient != previous.log_coefficient:
            secant = (miss - previous.miss) / (log_coefficient - previous.log_coefficient)
            slope = min(max(secant, _LEAST_SLOPE), _MOST_SLOPE)
        previous = _Try(log_coefficient, miss)
        log_coefficient -= max(min(miss / slope, _LONGEST_LOG_STEP), -_LONGEST_LOG_STEP)
    return None


def nearest_emitters(model: Model, run: Run) -> Floats:
    """By junction, the constant emitter that loses the same volume over this run as the model's law."""
    law = model.leakage
    if not law:
        return model.network.emitters
    by_step = np.array([law.emitters_at(model.network, pressure) for pressure in run.pressure_m])

    time_share = run.share[:, None] + _ALMOST_ZERO
    weights = time_share * np.fmax(run.pressure_m, LEAST_PRESSURE_M) ** law.exponent
    return (by_step * weights).sum(axis=0) / weights.sum(axis=0)
