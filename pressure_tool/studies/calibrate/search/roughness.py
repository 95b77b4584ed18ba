"""Roughness as a smooth, bounded function of one number for each pipe, alike in all three head-loss formulas.

That number is `smoothing`. Well inside the bounds, 0.1 is a Hazen-Williams C that is 10 % higher, or a roughness height
or Manning's n that lowers the loss about as much.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.hydraulics.headloss import pipe_loss
from pressure_tool.network.model import HeadlossFormula, Network


class _Formula(NamedTuple):
    least: float  # as the network has it: metres for Darcy-Weisbach
    most: float
    log_per_smoothing: float


_FORMULAS: dict[HeadlossFormula, _Formula] = {
    "H-W": _Formula(40.0, 170.0, 1.0),
    "D-W": _Formula(1e-6, 0.03, -6.0),
    "C-M": _Formula(0.007, 0.04, -0.93),
}
_MOST_RELATIVE_HEIGHT = 0.2  # of the bore
_ROOM_BEYOND_THE_ROUGHEST = 1.0  # in ln of the roughness
_LEAST_LOG_ROOM = 1e-9  # for a pipe that is smoother than the bound already: it may only get rougher
_DIFFERENCE_STEP = 1e-4
_USUAL_ERROR = 0.15


class Roughness:
    def __init__(self, network: Network, pipes: Ints) -> None:
        formula = _FORMULAS[network.settings.headloss]
        self._pipes = pipes
        self._log_per_smoothing = formula.log_per_smoothing
        self.own = network.roughness[pipes]
        self.least = np.full(len(pipes), formula.least)
        self.most = np.full(len(pipes), formula.most)
        if network.settings.headloss == "D-W":
            self.most = np.minimum(self.most, _MOST_RELATIVE_HEIGHT * network.diameter_m[pipes])
            self.own = np.maximum(self.own, formula.least)

        # A pipe that is rougher already stands for something else, such as a meter, and may be rougher yet.
        further = self.own * np.exp(-_ROOM_BEYOND_THE_ROUGHEST * np.sign(formula.log_per_smoothing))
        if formula.log_per_smoothing > 0:
            self.least = np.where(self.own < self.least, further, self.least)
        else:
            self.most = np.where(self.own > self.most, further, self.most)
        self._room_up = np.maximum(np.log(self.most / self.own), _LEAST_LOG_ROOM)
        self._room_down = np.maximum(np.log(self.own / self.least), _LEAST_LOG_ROOM)

    def values(self, smoothing: Floats) -> Floats:
        unbounded = self._log_per_smoothing * smoothing
        room = np.where(unbounded > 0, self._room_up, self._room_down)
        return self.own * np.exp(room * np.tanh(unbounded / room))

    def slopes(self, smoothing: Floats) -> Floats:
        """Of the values, over a usual error. The tangent would make a value at its bound look certain."""
        higher, lower = (self.values(smoothing + step) for step in (_USUAL_ERROR, -_USUAL_ERROR))
        return (higher - lower) / (2 * _USUAL_ERROR)

    def loss_slopes(self, network: Network, flow: Floats, smoothing: Floats) -> Floats:
        """By step and pipe: of the head loss in the drawn direction, at these flows."""
        losses = []
        for step in (_DIFFERENCE_STEP, -_DIFFERENCE_STEP):
            roughness = network.roughness.copy()
            roughness[self._pipes] = self.values(smoothing + step)
            loss_m, _ = pipe_loss(replace(network, roughness=roughness), flow, self._pipes)
            losses.append(loss_m)
        return np.sign(flow[:, self._pipes]) * (losses[0] - losses[1]) / (2 * _DIFFERENCE_STEP)
