"""Whatever sets a head: reservoirs, tanks and PRVs."""

from typing import Literal, NamedTuple

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.hydraulics.run import Instant, Run, State
from pressure_tool.network.model import LinkKind, Network


class Inlet(NamedTuple):
    kind: Literal["reservoir", "tank", "PRV"]
    id: str
    node: int  # whose head it sets
    link: int | None = None  # a PRV's
    is_adjustable: bool = False  # one number in the file sets it, and it is not logged


def inlets_of(network: Network, instant: Instant) -> list[Inlet]:
    """The tanks first, in their order. Any `instant` shows which reservoirs are logged."""
    inlets = [Inlet("tank", network.node_ids[node], node) for node in network.tank_nodes.tolist()]
    for node in network.reservoir_nodes.tolist():
        inlets.append(Inlet("reservoir", network.node_ids[node], node, is_adjustable=node not in instant.inlet_heads_m))
    switched = {state.link for state in instant.link_states}
    for link in network.links_of_kind(LinkKind.PRV):
        name = network.link_ids[link]
        if link not in network.fixed_status:
            inlets.append(Inlet("PRV", name, int(network.end[link]), link, is_adjustable=name not in switched))
    return inlets


def own_value_m(network: Network, inlet: Inlet) -> float:
    """A PRV's setting, or a reservoir's mean head."""
    if inlet.link is None:
        return float(network.reservoir_head_m(inlet.node).mean())
    return float(network.valve_setting[inlet.link]) * network.units.factor("pressure")


def head_at_m(network: Network, reservoir: int, time_s: int) -> float:
    settings = network.settings
    heads_m = network.reservoir_head_m(reservoir)
    return float(heads_m[(time_s + settings.pattern_start_s) // settings.pattern_step_s % len(heads_m)])


def sets_its_head(run: Run, inlet: Inlet) -> Floats:
    """By step, 1 or 0."""
    return np.ones(len(run)) if inlet.link is None else (run.state[:, inlet.link] == State.ACTIVE).astype(float)
