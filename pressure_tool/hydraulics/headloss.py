"""Head loss and its slope, as EPANET computes them, in SI.

In the equations q is the flow, d the diameter, and `order` is d ln(loss) / d ln(q).
"""

import math

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.hydraulics.run import Run, State
from pressure_tool.network.model import LinkKind, Network, Pump
from pressure_tool.units import FOOT

GRAVITY = 32.2 * FOOT
LEAST_SLOPE = 1e-4  # m per m³/s: nothing to a real pipe, and it keeps the equations well conditioned
_FIXED_FLOW_SLOPE = 1e9  # m per m³/s: an active FCV's flow does not follow the head

# EPANET's constants, converted from feet.
_HAZEN_WILLIAMS = 10.666722
_HAZEN_WILLIAMS_ORDER = 1.852
_HAZEN_WILLIAMS_DIAMETER_POWER = 4.871
_MANNING = 10.236488
_MANNING_DIAMETER_POWER = 5.333
_MINOR_LOSS = 0.082578  # 8 / (g π²)
_SHUTOFF_HEAD_RATIO = 1.33334  # of a pump curve with one point; the head is zero at twice that point's flow
_POWER_CURVE_POINTS = 3

_LAMINAR_REYNOLDS = 2000.0  # laminar up to here
_TURBULENT_REYNOLDS = 4000.0  # turbulent from here
_LAST_LAMINAR_FACTOR = 0.032  # 64 / 2000
_LARGEST_LOG_ARGUMENT = 0.9  # Swamee-Jain's factor is infinite at 1

# Floors under what is divided by. The flows are in m³/s.
_LEAST_PIPE_FLOW = 1e-12
_LEAST_DEVICE_FLOW = 1e-9
_LEAST_THROTTLE_FLOW = 1e-6
_LEAST_SPEED = 1e-6

_Curve = tuple[tuple[float, float], ...]


def pipe_loss(network: Network, flow: Floats, links: Ints | slice = slice(None)) -> tuple[Floats, Floats]:
    """Friction and minor loss of some links, given the flows of all, and its slope. Zero for a pump; never negative."""
    q = np.maximum(np.abs(flow[..., links]), _LEAST_PIPE_FLOW)
    d = _or_one(network.diameter_m[links])
    length = network.length_m[links]
    roughness = network.roughness[links]

    order: Floats | float
    if network.settings.headloss == "H-W":
        order = _HAZEN_WILLIAMS_ORDER
        capacity = _or_one(roughness) ** order * d**_HAZEN_WILLIAMS_DIAMETER_POWER
        friction = _HAZEN_WILLIAMS * length / capacity * q**order
    elif network.settings.headloss == "C-M":
        order = 2.0
        friction = _MANNING * roughness**2 * length / d**_MANNING_DIAMETER_POWER * q**2
    else:
        reynolds = 4 * q / (math.pi * d * network.settings.viscosity_m2_per_s)
        factor, elasticity = _friction_factor(reynolds, roughness / d)
        order = 2 + elasticity
        friction = factor * 8 * length / (GRAVITY * math.pi**2 * d**5) * q**2

    minor = _MINOR_LOSS * network.minor_loss[links] / d**4 * q**2
    slope = (order * friction + 2 * minor) / q
    return friction + minor, slope


def minor_loss_m(flow: Floats, diameter_m: Floats) -> Floats:
    """For a loss coefficient of one."""
    return _MINOR_LOSS / diameter_m**4 * flow**2


def _or_one(values: Floats) -> Floats:
    """Pumps have no diameter, and valves no roughness. Having no length either, they get no friction."""
    return np.where(values > 0, values, 1.0)


def _friction_factor(reynolds: Floats, relative_roughness: Floats) -> tuple[Floats, Floats]:
    """Darcy's f, and its elasticity d ln f / d ln Re."""
    turbulent, turbulent_elasticity = _swamee_jain(np.maximum(reynolds, _TURBULENT_REYNOLDS), relative_roughness)
    between, between_elasticity = _transitional(reynolds, turbulent, turbulent_elasticity)

    is_turbulent = reynolds >= _TURBULENT_REYNOLDS
    factor = np.where(is_turbulent, turbulent, between)
    elasticity = np.where(is_turbulent, turbulent_elasticity, between_elasticity)

    is_laminar = reynolds <= _LAMINAR_REYNOLDS
    return np.where(is_laminar, 64 / reynolds, factor), np.where(is_laminar, -1.0, elasticity)


def _swamee_jain(reynolds: Floats, relative_roughness: Floats) -> tuple[Floats, Floats]:
    """f = 0.25 / log₁₀(ε / 3.7 d + 5.74 / Re^0.9)², and its elasticity."""
    viscous = 5.74 / reynolds**0.9
    argument = np.minimum(relative_roughness / 3.7 + viscous, _LARGEST_LOG_ARGUMENT)
    factor = 0.25 / np.log10(argument) ** 2
    elasticity = 2 * 0.9 * viscous / (argument * np.log(argument))
    return factor, elasticity


def _transitional(reynolds: Floats, turbulent: Floats, turbulent_elasticity: Floats) -> tuple[Floats, Floats]:
    """The cubic in x = Re / 2000 − 1 that meets the laminar law at 0 and the turbulent at 1, in value f and slope s."""
    x = np.clip(reynolds / _LAMINAR_REYNOLDS - 1, 0.0, 1.0)
    f0 = _LAST_LAMINAR_FACTOR
    s0 = -_LAST_LAMINAR_FACTOR
    f1 = turbulent
    s1 = turbulent * turbulent_elasticity / 2
    c2 = 3 * (f1 - f0) - 2 * s0 - s1
    c3 = 2 * (f0 - f1) + s0 + s1

    factor = f0 + x * (s0 + x * (c2 + x * c3))
    slope = s0 + x * (2 * c2 + 3 * x * c3)
    return factor, slope * (1 + x) / factor


def link_slopes(run: Run) -> Floats:
    """d(head loss) / d(flow) of every link at every step, for as long as its state holds."""
    network = run.network
    _, slope = pipe_loss(network, run.flow)
    flow = np.maximum(np.abs(run.flow), _LEAST_DEVICE_FLOW)

    # A throttle's loss goes with the square of its flow.
    throttles = np.flatnonzero((network.link_kind == LinkKind.TCV) | (network.link_kind == LinkKind.PCV))
    throttle_flow = np.maximum(flow[:, throttles], _LEAST_THROTTLE_FLOW)
    slope[:, throttles] = 2 * np.abs(_drop(run, throttles)) / throttle_flow

    for link, pump in network.pumps.items():
        speed = np.maximum(run.setting_of(link), _LEAST_SPEED)
        slope[:, link] = _pump_slope(pump, flow[:, link], -_drop(run, link), speed)
    for link, curve in network.loss_curves.items():
        slope[:, link] = _segment_slope(curve, flow[:, link])
    for link in network.links_of_kind(LinkKind.PBV):
        slope[run.state[:, link] == State.ACTIVE, link] = 0.0
    for link in network.links_of_kind(LinkKind.FCV):
        slope[run.state[:, link] == State.ACTIVE, link] = _FIXED_FLOW_SLOPE
    return np.fmax(slope, LEAST_SLOPE)


def _drop(run: Run, links: Ints | int) -> Floats:
    network = run.network
    return run.head_m[:, network.start[links]] - run.head_m[:, network.end[links]]


def _segment_slope(curve: _Curve, flow: Floats) -> Floats:
    """Of a curve that is straight between its points. The first and last segments go on beyond its ends."""
    flows, heads = np.array(curve).T
    slopes = np.diff(heads) / np.diff(flows)
    segment = np.clip(np.searchsorted(flows, flow) - 1, 0, len(slopes) - 1)
    return slopes[segment]


def _pump_slope(pump: Pump, flow: Floats, lift: Floats, speed: Floats) -> Floats:
    """How fast the lift falls as the flow rises."""
    curve = pump.curve
    if not curve:  # at constant power
        return lift / flow
    if len(curve) == 1:
        design_flow, design_head = curve[0]
        curve = ((0.0, _SHUTOFF_HEAD_RATIO * design_head), curve[0], (2 * design_flow, 0.0))

    first_flow, _ = curve[0]
    if len(curve) != _POWER_CURVE_POINTS or first_flow != 0:
        return -speed * _segment_slope(curve, flow / speed)

    # EPANET fits h = h0 − (h0 − h1) (q / q1)^order through three points that start at no flow.
    (_, h0), (q1, h1), (q2, h2) = curve
    order = math.log((h0 - h2) / (h0 - h1)) / math.log(q2 / q1)
    flow_term = (flow / (speed * q1)) ** order
    return order * (h0 - h1) * speed**2 * flow_term / flow
