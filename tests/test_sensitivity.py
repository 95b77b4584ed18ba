"""Derivatives against central differences of EPANET's solutions."""

from dataclasses import replace

import numpy as np
import pytest

from pressure_tool.hydraulics.headloss import pipe_loss
from pressure_tool.hydraulics.leakage import Leakage
from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.run import Instant, State
from pressure_tool.hydraulics.sensitivity import Linearisation, Regulator
from pressure_tool.hydraulics.solver import Solver, simulate
from pressure_tool.network.reader import network_from_bytes
from tests.conftest import CASES, changed

TOWN = """[JUNCTIONS]
A 10 2
B 12 3
C 5 0
D 8 6
E 9 5
F 42 4
G 20 {trickle}
[RESERVOIRS]
R 30
[TANKS]
T 55 3 0 6 10 0
[PIPES]
AB A B 800 200 {rough} 3
BT B T 900 {diameter} {rough} {loss}
CD C D 400 150 {rough}
DE D E 500 100 {rough}
BE B E 2500 80 {rough}
AF A F 700 100 {rough}
FB F B 600 80 {rough}
FG F G 300 50 {rough}
[PUMPS]
PU R A {pump}
[VALVES]
V A C 150 {valve}
[CURVES]
one 30 35
three 0 50
three 30 36
three 55 10
many 0 50
many 20 44
many 40 30
many 60 5
loss 0 0
loss 5 2
loss 40 30
[EMITTERS]
D 0.03
F 0.02
[LEAKAGE]
DE 8 0.2
BT 5 0.1
[OPTIONS]
UNITS LPS
HEADLOSS {formula}
DEMAND MODEL PDA
REQUIRED PRESSURE 30
EMITTER EXPONENT 1.15
"""
USUAL = {
    "formula": "H-W",
    "rough": 110,
    "pump": "HEAD three",
    "valve": "PRV 33",
    "diameter": 150,
    "loss": 30,
    "trickle": 1,
}
VARIANTS = [
    ({}, State.ACTIVE),
    ({"valve": "PRV 90 4"}, State.OPEN),
    ({"valve": "PRV 5"}, State.CLOSED),
    ({"valve": "PSV 53"}, State.ACTIVE),
    ({"valve": "FCV 4"}, State.ACTIVE),
    ({"valve": "PBV 12"}, State.ACTIVE),
    ({"valve": "TCV 400"}, None),
    ({"valve": "GPV loss"}, None),
    ({"pump": "HEAD one"}, None),
    ({"pump": "HEAD many SPEED 1.1"}, None),
    ({"pump": "HEAD three SPEED 0.95"}, None),
    ({"pump": "POWER 12"}, None),
    ({"formula": "C-M", "rough": 0.012}, None),
    ({"formula": "D-W", "rough": 0.2}, None),
    ({"formula": "D-W", "rough": 0.2, "trickle": 0.12}, None),  # between laminar and turbulent
    ({"formula": "D-W", "rough": 0.2, "trickle": 0.05}, None),
    ({"pipe_leakage": True}, None),
]


def loss_per_diameter(network, flow):
    """d(head loss along the link) / d(diameter), at constant flow."""
    wider, narrower = (
        pipe_loss(replace(network, diameter_m=network.diameter_m * scale), flow)[0] for scale in (1 + 1e-6, 1 - 1e-6)
    )
    return np.sign(flow) * (wider - narrower) / (2e-6 * np.where(network.is_pipe, network.diameter_m, np.inf))


def town(pipe_leakage=False, **changes):
    network = network_from_bytes(TOWN.format(**USUAL | changes).encode(), "town.inp")
    return Model(network, Leakage("pipe", 4e-8, 1.15, network.emitters, 0.5) if pipe_leakage else None)


def assert_matches(change, lower, upper, span):
    noise = 2e-7  # EPANET holds a pressure breaker's loss with a huge conductance, which blurs its flow this much
    assert np.abs(upper.head_m - lower.head_m).max() > 100 * noise
    for predicted, measured in ((change.head_m, upper.head_m - lower.head_m), (change.flow, upper.flow - lower.flow)):
        assert predicted * span == pytest.approx(measured, abs=0.004 * np.abs(measured).max() + noise)


@pytest.mark.parametrize(("variant", "state"), VARIANTS)
def test_against_finite_differences(variant, state):
    model = town(**variant)
    network, run = model.network, simulate(model)
    assert state is None or run.state[0, network.link_index["V"]] == state
    linear = Linearisation(model, run)
    link = network.link_index["BT"]
    on_link = np.eye(network.link_count)[link]

    sizes = [simulate(town(**variant, diameter=size)) for size in (149.5, 150.5)]
    assert_matches(linear.respond(head_loss=on_link * loss_per_diameter(network, run.flow)), *sizes, 0.001)

    losses = [simulate(town(**variant, loss=loss)) for loss in (28, 32)]
    velocity_head = 0.082578 * run.flow[0, link] * abs(run.flow[0, link]) / 0.15**4
    assert_matches(linear.respond(head_loss=on_link * velocity_head), *losses, 4)

    for node in (network.node_index["E"], network.node_index["G"]):
        with Solver(model) as solver:
            size = 0.002 * run.required[0, node] + 2e-6
            draws = [solver.solve([Instant(0, 1.0, draws={node: flow})]) for flow in (-size, size)]
        assert_matches(linear.respond(outflow=np.eye(network.junction_count)[node]), *draws, 2 * size)


@pytest.mark.parametrize("variant", [variant for variant, _ in VARIANTS])
def test_gradients_are_the_adjoint_of_responses(variant):
    model = town(**variant)
    random = np.random.default_rng(1)
    linear = Linearisation(model, simulate(model))
    junctions, links = model.network.junction_count, model.network.link_count
    on_heads, outflow = random.normal(size=(2, 1, junctions))
    on_flows, loss = random.normal(size=(2, 1, links))

    change = linear.respond(outflow=outflow / 1000, head_loss=loss)
    direct = (on_heads * change.head_m[:, :junctions]).sum() + 1000 * (on_flows * change.flow).sum()
    gradient = linear.gradient(on_heads, 1000 * on_flows)
    adjoint = (gradient.outflow * outflow / 1000).sum() + (gradient.head_loss * loss).sum()
    assert adjoint == pytest.approx(direct, rel=1e-5)


def test_setting_against_reference_values():
    model = Model(network_from_bytes(changed(CASES / "jacobian_check.inp", "PRV 30", "PRV 28").encode(), "check.inp"))
    valve = model.network.link_index["V"]
    linear = Linearisation(model, simulate(model), [Regulator(valve, 1, np.array([True]))])
    change = linear.respond(setpoint=np.ones(1))
    assert change.head_m[0, :4] == pytest.approx([-0.195439, 1, 0.811636, 0.721065], abs=2e-5)
    assert change.flow[0, valve] == pytest.approx(0.571764e-3, rel=1e-4)


def test_tank_level():
    model = town()
    with Solver(model) as solver:
        levels = [solver.solve([Instant(0, 1.0, tank_levels_m=(level,))]) for level in (2.95, 3.05)]
    assert_matches(Linearisation(model, simulate(model)).respond(source_head=np.array([0.0, 1.0])), *levels, 0.1)
