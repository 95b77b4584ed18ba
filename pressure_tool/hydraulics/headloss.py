"""Head loss and its slope, as EPANET computes them, in SI."""

import math

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.hydraulics.run import Run, State
from pressure_tool.network.model import LinkKind, Network, Pump
from pressure_tool.units import FOOT

GRAVITY = 32.2 * FOOT
LEAST_SLOPE = 1e-4  # m per m³/s: nothing to a real pipe, and it keeps the equations well conditioned
_MINOR_LOSS = 0.082578


def pipe_loss(network: Network, flow: Floats, links: Ints | slice = slice(None)) -> tuple[Floats, Floats]:
    """Friction and minor loss of some links, given the flows of all, and its slope. Zero for a pump; never negative."""
    q = np.maximum(np.abs(flow[..., links]), 1e-12)
    d = np.where(network.diameter_m[links] > 0, network.diameter_m[links], 1.0)
    length, roughness = network.length_m[links], network.roughness[links]
    if network.settings.headloss == "H-W":
        friction = 10.666722 * length / (np.where(roughness > 0, roughness, 1.0) ** 1.852 * d**4.871) * q**1.852
        order: Floats | float = 1.852
    elif network.settings.headloss == "C-M":
        friction, order = 10.236488 * roughness**2 * length / d**5.333 * q**2, 2.0
    else:
        factor, elasticity = _friction_factor(
            4 * q / (math.pi * d * network.settings.viscosity_m2_per_s), roughness / d
        )
        friction, order = factor * 8 * length / (GRAVITY * math.pi**2 * d**5) * q**2, 2 + elasticity
    minor = _MINOR_LOSS * network.minor_loss[links] / d**4 * q**2
    return friction + minor, (order * friction + 2 * minor) / q


def _friction_factor(reynolds: Floats, relative_roughness: Floats) -> tuple[Floats, Floats]:
    """Darcy's f and d ln f / d ln Re: laminar, Swamee-Jain, and the cubic that joins them."""
    viscous = 5.74 / np.maximum(reynolds, 4000.0) ** 0.9
    argument = np.minimum(relative_roughness / 3.7 + viscous, 0.9)
    turbulent = 0.25 / np.log10(argument) ** 2
    turbulent_elasticity = 1.8 * viscous / (argument * np.log(argument))
    x = np.clip(reynolds / 2000 - 1, 0.0, 1.0)
    f0, s0, f1, s1 = 0.032, -0.032, turbulent, turbulent * turbulent_elasticity / 2
    c2, c3 = 3 * (f1 - f0) - 2 * s0 - s1, 2 * (f0 - f1) + s0 + s1
    joined = f0 + x * (s0 + x * (c2 + x * c3))
    joined_elasticity = (s0 + x * (2 * c2 + 3 * x * c3)) * (1 + x) / joined
    laminar, rough = reynolds <= 2000, reynolds >= 4000
    return (
        np.where(laminar, 64 / reynolds, np.where(rough, turbulent, joined)),
        np.where(laminar, -1.0, np.where(rough, turbulent_elasticity, joined_elasticity)),
    )


def link_slopes(run: Run) -> Floats:
    """d(head loss) / d(flow) of every link at every step, for as long as its state holds."""
    network = run.network
    slope = pipe_loss(network, run.flow)[1]
    flow = np.maximum(np.abs(run.flow), 1e-9)
    throttles = np.flatnonzero((network.link_kind == LinkKind.TCV) | (network.link_kind == LinkKind.PCV))
    slope[:, throttles] = 2 * np.abs(_drop(run, throttles)) / np.maximum(flow[:, throttles], 1e-6)
    for link, pump in network.pumps.items():
        slope[:, link] = _pump_slope(pump, flow[:, link], -_drop(run, link), np.maximum(run.setting_of(link), 1e-6))
    for link, curve in network.loss_curves.items():
        slope[:, link] = _segment_slope(curve, flow[:, link])
    for link in network.links_of_kind(LinkKind.PBV):
        slope[run.state[:, link] == State.ACTIVE, link] = 0.0
    for link in network.links_of_kind(LinkKind.FCV):
        slope[run.state[:, link] == State.ACTIVE, link] = 1e9
    return np.fmax(slope, LEAST_SLOPE)


def _drop(run: Run, links: Ints | int) -> Floats:
    return run.head_m[:, run.network.start[links]] - run.head_m[:, run.network.end[links]]


def _segment_slope(curve: tuple[tuple[float, float], ...], flow: Floats) -> Floats:
    x, y = np.array(curve).T
    return (np.diff(y) / np.diff(x))[np.clip(np.searchsorted(x, flow) - 1, 0, len(x) - 2)]


def _pump_slope(pump: Pump, flow: Floats, lift: Floats, speed: Floats) -> Floats:
    curve = pump.curve
    if not curve:
        return lift / flow
    if len(curve) == 1:
        curve = ((0.0, 1.33334 * curve[0][1]), curve[0], (2 * curve[0][0], 0.0))
    if len(curve) != 3 or curve[0][0] != 0:
        return -speed * _segment_slope(curve, flow / speed)
    (_, h0), (q1, h1), (q2, h2) = curve
    order = math.log((h0 - h2) / (h0 - h1)) / math.log(q2 / q1)
    return order * (h0 - h1) * speed**2 * (flow / (speed * q1)) ** order / flow
