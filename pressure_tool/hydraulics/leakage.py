"""Leakage laws. A law that EPANET's emitters cannot hold is reached by adjusting them until they agree."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.network.model import Network

LEAST_PRESSURE_M = 0.01
_ORIFICE = 0.6 * (2 * 9.81456) ** 0.5  # discharge coefficient and gravity of EPANET's [LEAKAGE]


@dataclass(frozen=True, eq=False)
class Leakage:
    """Background leakage, on top of the emitters that the file had."""

    model: Literal["node", "pipe"]
    coefficient: float  # m³/s per m of pipe per m^exponent
    exponent: float
    own: Floats
    own_exponent: float

    @property
    def fits_emitters(self) -> bool:
        return self.model == "node" and (self.own_exponent == self.exponent or not self.own.any())

    def first_emitters(self, network: Network) -> Floats:
        """Exact where the law fits emitters; otherwise a start."""
        typical_pressure_m = 40.0
        own = self.own * typical_pressure_m ** (self.own_exponent - self.exponent)
        return own + self.coefficient * network.served_length_m

    def emitters_at(self, network: Network, pressure_m: Floats) -> Floats:
        """The emitter coefficients that give this law's flows at these junction pressures."""
        pressure = np.fmax(pressure_m, LEAST_PRESSURE_M)
        flow = _padded(self.own, len(pressure)) * pressure**self.own_exponent
        if self.model == "node":
            flow += self.coefficient * network.served_length_m * pressure**self.exponent
        else:
            mean = pipe_pressure(network, pressure_m[None])[0]
            half = self.coefficient * _leaking_length(network) / 2 * mean**self.exponent
            ends = network.host_of[np.concatenate([network.start, network.end])]
            flow += np.bincount(ends, np.tile(half, 2), network.node_count)[: len(pressure)]
        return flow / pressure**self.exponent


@dataclass(frozen=True, eq=False)
class Model:
    """What a solver solves: a network, and the leakage law where its emitters are only an approximation."""

    network: Network
    leakage: Leakage | None = None

    @property
    def leaks(self) -> bool:
        network = self.network
        return bool(network.emitters.any() or network.crack_area.any() or network.crack_expansion.any())


def _padded(values: Floats, size: int) -> Floats:
    return np.pad(values, (0, size - len(values)))


def _leaking_length(network: Network) -> Floats:
    return np.where(network.is_pipe & ~network.is_stub, network.length_m, 0.0)


def pipe_pressure(network: Network, pressure_m: Floats) -> Floats:
    """The mean of each pipe's end pressures, by step. Beside a tank or reservoir, the junction's counts twice."""
    start, end = network.host_of[network.start], network.host_of[network.end]
    count = network.junction_count
    first, second = np.where(start < count, start, end), np.where(end < count, end, start)
    pressure = np.pad(np.nan_to_num(pressure_m), ((0, 0), (0, network.node_count - count)))
    return np.maximum((pressure[:, first] + pressure[:, second]) / 2, 0.0)


def slopes(model: Model, pressure_m: Floats) -> tuple[Floats, Floats | None]:
    """How leakage grows with pressure: by junction, and by pipe for the part that couples its two ends."""
    network, law = model.network, model.leakage
    wet = pressure_m > 0
    pressure = np.fmax(pressure_m, LEAST_PRESSURE_M)
    terms = [(network.emitters, network.settings.emitter_exponent)]
    coupling = None
    if law:
        terms = [(_padded(law.own, network.junction_count), law.own_exponent)]
        if law.model == "node":
            terms.append((law.coefficient * network.served_length_m, law.exponent))
        else:
            mean = np.fmax(pipe_pressure(network, pressure_m), LEAST_PRESSURE_M)
            coupling = law.exponent * law.coefficient * _leaking_length(network) / 4 * mean ** (law.exponent - 1)
    if network.crack_area.any() or network.crack_expansion.any():
        terms += [(_ORIFICE * _to_junctions(network, network.crack_area), 0.5)]
        terms += [(_ORIFICE * _to_junctions(network, network.crack_expansion), 1.5)]
    slope = np.zeros_like(pressure)
    for coefficient, exponent in terms:
        if coefficient.any():
            slope += exponent * coefficient * pressure ** (exponent - 1)
    return slope * wet, coupling


def _to_junctions(network: Network, by_pipe: Floats) -> Floats:
    """EPANET's split of [LEAKAGE]: half to each end, or all to the only junction."""
    count = network.junction_count
    share = by_pipe * network.is_pipe / np.maximum((network.start < count).astype(int) + (network.end < count), 1)
    total = np.bincount(np.concatenate([network.start, network.end]), np.tile(share, 2), network.node_count)
    return total[:count].astype(float)
