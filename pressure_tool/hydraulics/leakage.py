"""Leakage laws. A law that EPANET's emitters cannot hold is reached by adjusting them until they agree."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.network.model import Network

LEAST_PRESSURE_M = 0.01  # a law's coefficient and slope are taken at this pressure where it is lower
_TYPICAL_PRESSURE_M = 40.0

# EPANET's [LEAKAGE] loses _ORIFICE × (area + expansion × p) × √p.
_ORIFICE = 0.6 * (2 * 9.81456) ** 0.5  # its discharge coefficient and gravity
_AREA_EXPONENT = 0.5
_EXPANSION_EXPONENT = 1.5


@dataclass(frozen=True, eq=False)
class Leakage:
    """Background leakage, on top of the emitters that the file had.

    In the node model a junction loses by its own pressure over half of each of its pipes. In the pipe model a pipe
    loses by the mean of its end pressures, half at each end.
    """

    model: Literal["node", "pipe"]
    coefficient: float  # m³/s per m of pipe per m^exponent
    exponent: float
    own: Floats  # the file's emitters, by junction
    own_exponent: float

    @property
    def fits_emitters(self) -> bool:
        """Whether constant emitters, which share one exponent, give exactly this law."""
        has_one_exponent = self.own_exponent == self.exponent or not self.own.any()
        return self.model == "node" and has_one_exponent

    def first_emitters(self, network: Network) -> Floats:
        """Exact where the law fits emitters; otherwise a start."""
        own = self.own * _TYPICAL_PRESSURE_M ** (self.own_exponent - self.exponent)
        return own + self.coefficient * network.served_length_m

    def emitters_at(self, network: Network, pressure_m: Floats) -> Floats:
        """The emitter coefficients that give this law's flows at these junction pressures."""
        pressure = np.fmax(pressure_m, LEAST_PRESSURE_M)
        flow = _padded(self.own, len(pressure)) * pressure**self.own_exponent
        if self.model == "node":
            flow += self.coefficient * network.served_length_m * pressure**self.exponent
        else:
            mean_m = pipe_pressure(network, pressure_m[None])[0]
            half_flow = self.coefficient * _leaking_length(network) / 2 * mean_m**self.exponent
            flow += _at_both_ends(network, network.host_of[_ends(network)], half_flow)
        return flow / pressure**self.exponent


class LeakSlopes(NamedTuple):
    """How leakage grows with pressure, by step."""

    by_junction: Floats  # with its own pressure
    coupling: Floats | None  # by pipe, in the pipe model: the loss at either end with the pressure at either end


class _PowerLaw(NamedTuple):
    coefficients: Floats  # by junction
    exponent: float


def has_cracks(network: Network) -> bool:
    """Whether the file's [LEAKAGE] loses anything."""
    return bool(network.crack_area.any() or network.crack_expansion.any())


def pipe_pressure(network: Network, pressure_m: Floats) -> Floats:
    """The mean of each pipe's end pressures, by step. Beside a tank or reservoir, the junction's counts twice."""
    junctions = network.junction_count
    start = network.host_of[network.start]
    end = network.host_of[network.end]
    first = np.where(start < junctions, start, end)
    second = np.where(end < junctions, end, start)

    sources = network.node_count - junctions
    by_node = np.pad(np.nan_to_num(pressure_m), ((0, 0), (0, sources)))
    return np.maximum((by_node[:, first] + by_node[:, second]) / 2, 0.0)


def flow_at(network: Network, law: Leakage | None, pressure_m: Floats) -> Floats:
    """By step, all the leakage at these pressures, which are by step and junction."""
    pressure = np.fmax(pressure_m, 0.0)
    flow = sum(pressure**exponent @ coefficients for coefficients, exponent in _power_laws(network, law))
    if law and law.model == "pipe":
        flow += law.coefficient * pipe_pressure(network, pressure) ** law.exponent @ _leaking_length(network)
    return np.asarray(flow)


def slopes(network: Network, law: Leakage | None, pressure_m: Floats) -> LeakSlopes:
    """At these pressures, which are by step and junction."""
    pressure = np.fmax(pressure_m, LEAST_PRESSURE_M)
    slope = np.zeros_like(pressure)
    for coefficients, exponent in _power_laws(network, law):
        if coefficients.any():
            slope += exponent * coefficients * pressure ** (exponent - 1)

    coupling = None
    if law and law.model == "pipe":
        mean_m = np.fmax(pipe_pressure(network, pressure_m), LEAST_PRESSURE_M)
        # Each end has half of the loss, and half of the say in the mean pressure.
        at_unit_pressure = law.exponent * law.coefficient * _leaking_length(network) / 4
        coupling = at_unit_pressure * mean_m ** (law.exponent - 1)
    return LeakSlopes(slope * (pressure_m > 0), coupling)


def _power_laws(network: Network, law: Leakage | None) -> list[_PowerLaw]:
    """All the leakage that depends on a junction's own pressure alone."""
    if law:
        terms = [_PowerLaw(_padded(law.own, network.junction_count), law.own_exponent)]
        if law.model == "node":
            terms.append(_PowerLaw(law.coefficient * network.served_length_m, law.exponent))
    else:
        terms = [_PowerLaw(network.emitters, network.settings.emitter_exponent)]

    if has_cracks(network):
        terms.append(_PowerLaw(_ORIFICE * _to_junctions(network, network.crack_area), _AREA_EXPONENT))
        terms.append(_PowerLaw(_ORIFICE * _to_junctions(network, network.crack_expansion), _EXPANSION_EXPONENT))
    return terms


def _to_junctions(network: Network, by_pipe: Floats) -> Floats:
    """EPANET's split of [LEAKAGE]: half to each end, or all to the only junction."""
    junctions = network.junction_count
    junction_ends = (network.start < junctions).astype(int) + (network.end < junctions)
    per_end = by_pipe * network.is_pipe / np.maximum(junction_ends, 1)
    return _at_both_ends(network, _ends(network), per_end)


def _ends(network: Network) -> Ints:
    return np.concatenate([network.start, network.end])


def _at_both_ends(network: Network, ends: Ints, by_link: Floats) -> Floats:
    """By junction, the sum over the links that start or end there."""
    by_node = np.bincount(ends, np.tile(by_link, 2), network.node_count)
    return by_node[: network.junction_count].astype(float, copy=False)


def _padded(values: Floats, size: int) -> Floats:
    """With zeros for the junctions that a design has added."""
    return np.pad(values, (0, size - len(values)))


def _leaking_length(network: Network) -> Floats:
    return np.where(network.is_pipe & ~network.is_stub, network.length_m, 0.0)
