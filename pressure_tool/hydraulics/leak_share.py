"""The leakage coefficient that gives a wanted share of the supply, and the emitters nearest to a law."""

import math
from dataclasses import replace

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.errors import InputError
from pressure_tool.hydraulics.leakage import Leakage, Model
from pressure_tool.hydraulics.metrics import per_day
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.solver import Solver

_MOST_TRIES = 40


def calibrate(model: Model, law: Leakage, share: float, out_of_demand: bool) -> tuple[Leakage, float]:
    """The law with which leakage is `share` of demand plus leakage, and the demand multiplier to go with it.

    `model` must already have the law's emitter exponent.
    """
    network = model.network
    multiplier = network.settings.demand_multiplier * (1 - share if out_of_demand else 1)
    wanted = share / (1 - share)
    with Solver(model) as solver:

        def ratio(coefficient: float) -> tuple[float, Run]:
            solver.set_leakage(replace(law, coefficient=coefficient), multiplier)
            run = solver.run()
            return per_day(run, run.leakage) / max(per_day(run, np.maximum(run.delivered, 0.0)), 1e-12), run

        own, run = ratio(0.0)
        delivered = run.share @ np.maximum(run.delivered, 0.0).sum(axis=1)
        exposure = run.share @ (np.fmax(run.pressure_m, 0.0) ** law.exponent @ network.served_length_m)
        if delivered < 1e-9 or exposure <= 0:
            raise InputError("--leak-share: the model delivers no water to take a share of. Use --leak-coefficient.")
        if own >= wanted:
            raise InputError(
                f"--leak-share: the file's own emitters and [LEAKAGE] already lose {own / (1 + own):.1%} of the "
                "supply. Give a larger share, or leave the option out."
            )
        # The added ratio is nearly proportional to the coefficient, so a secant on the logarithms settles fast.
        log_coefficient, slope, previous = math.log((wanted - own) * delivered / exposure), 1.0, None
        for _ in range(_MOST_TRIES):
            miss = math.log(max(ratio(math.exp(log_coefficient))[0] - own, 1e-12) / (wanted - own))
            if abs(miss) < 2e-5:
                return replace(law, coefficient=math.exp(log_coefficient)), multiplier
            if previous and log_coefficient != previous[0]:
                slope = min(max((miss - previous[1]) / (log_coefficient - previous[0]), 0.1), 3.0)
            previous = log_coefficient, miss
            log_coefficient -= max(min(miss / slope, 2.0), -2.0)
    raise InputError(f"--leak-share: no coefficient gives {share:.1%} in this network. Try a smaller share.")


def nearest_emitters(model: Model, run: Run) -> Floats:
    """By junction, the constant emitter that loses the same volume over this run as the model's law."""
    network = model.network
    if not model.leakage:
        return network.emitters
    exposure = (run.share[:, None] + 1e-12) * np.fmax(run.pressure_m, 0.01) ** model.leakage.exponent
    by_step = np.array([model.leakage.emitters_at(network, pressure) for pressure in run.pressure_m])
    return (by_step * exposure).sum(axis=0) / exposure.sum(axis=0)
