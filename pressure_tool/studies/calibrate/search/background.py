"""Background leakage as two unknowns: its flow at a usual pressure, and its exponent."""

import numpy as np

from pressure_tool.arrays import TINY, Floats
from pressure_tool.hydraulics.metrics import mean_pressure
from pressure_tool.hydraulics.run import Run
from pressure_tool.network.edits import SetEmitters
from pressure_tool.network.model import Network

_WIDESPREAD_SHARE = 0.25  # of the junctions. Fewer emitters are sprinklers or known bursts, and stay as they are
_LEAST_PRESSURE_M = 1.0
_EXPONENTS = (0.5, 2.5)


class Background:
    """It is spread as the file's emitters are, where those stand for it, and otherwise by length of pipe."""

    def __init__(self, network: Network, run: Run, exponent: float) -> None:
        """`exponent` serves where the file has no emitters, since EPANET has one for all."""
        self._network = network
        self._usual_pressure_m = max(mean_pressure(run), _LEAST_PRESSURE_M)
        own = network.emitters
        is_widespread = np.mean(own > 0) >= _WIDESPREAD_SHARE
        weights = own if is_widespread else network.served_length_m
        self._shares = weights / weights.sum()
        self._others = np.zeros(len(own)) if is_widespread else own
        self.own_exponent = network.settings.emitter_exponent if own.any() else exponent
        self.own_flow = float((own - self._others).sum() * self._usual_pressure_m**self.own_exponent)
        self.may_change_exponent = not self._others.any()

    def exponent(self, change: float) -> float:
        return float(np.clip(self.own_exponent + change, *_EXPONENTS)) if change else self.own_exponent

    def edit(self, added_flow: float, exponent_change: float) -> SetEmitters:
        exponent = self.exponent(exponent_change)
        at_unit_pressure = max(self.own_flow + added_flow, 0.0) / self._usual_pressure_m**exponent
        coefficients = self._others + at_unit_pressure * self._shares
        return SetEmitters(dict(zip(self._network.node_ids, coefficients.tolist(), strict=False)), exponent)

    def coefficient_per_flow(self, exponent_change: float) -> float:
        """The mean --leak-coefficient for each m³/s at the usual pressure."""
        length_m = float(self._network.served_length_m.sum())
        return 1 / (self._usual_pressure_m ** self.exponent(exponent_change) * length_m)

    def per_flow(self, run: Run, exponent_change: float) -> Floats:
        """By step and junction: the leakage for each m³/s at the usual pressure."""
        return self._shares * self._relative_pressure(run) ** self.exponent(exponent_change)

    def per_exponent(self, run: Run, added_flow: float, exponent_change: float) -> Floats:
        leakage = max(self.own_flow + added_flow, 0.0) * self.per_flow(run, exponent_change)
        return leakage * np.log(np.fmax(self._relative_pressure(run), TINY))

    def _relative_pressure(self, run: Run) -> Floats:
        return np.fmax(run.pressure_m, 0.0) / self._usual_pressure_m
