"""How the limits on tanks' flows, exports, demand and pumping respond to changes of size.

Each loss is a weighted sum of heads and flows, so one adjoint solve gives its response to every candidate.
"""

from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.hydraulics.sensitivity import demand_slope
from pressure_tool.search.harm.loss_slopes import PumpingSlopes
from pressure_tool.search.valves.balances import Balances
from pressure_tool.studies.size_pipes.search.linear_model import Candidates, LinearModel
from pressure_tool.units import DAY


class _Weights(NamedTuple):
    heads: Floats  # by step and junction
    flows: Floats  # by step and link


class LossResponse:
    """For one set of candidates."""

    def __init__(self, model: LinearModel, candidates: Candidates, balances: Balances) -> None:
        self._model = model
        self._candidates = candidates
        self._balances = balances
        self._run = model.run
        self._network = model.design.network
        self._seconds_a_day = DAY * model.run.share[:, None]

    def loss_slack_change(self, limit: int) -> Floats:
        """By candidate. `limit` counts among those in force."""
        balances = self._balances
        flat_index = np.flatnonzero(balances.in_force)[limit]
        more_lost = self._model.effect_with_linings(self._candidates, *self._weights_of_loss(flat_index))
        return -more_lost / balances.units.flat[flat_index]

    def pumping_slack_change(self) -> Floats:
        """By candidate."""
        through_network = self._model.effect_with_linings(self._candidates, *self._weights_of_pumping())
        own_leakage = self._balances.tolerances.water_price * self._model.own_leakage_change(self._candidates)
        return -(through_network + own_leakage) / self._balances.units.pumping[0]

    def _weights_of_loss(self, flat_index: int) -> _Weights:
        allowed = self._balances.allowed
        place = allowed.shaped(np.arange(len(allowed.flat), dtype=float))
        tanks = self._network.tank_nodes

        if flat_index in place.demand:
            heads = np.broadcast_to(demand_slope(self._run), self._run.pressure_m.shape)
            return _Weights(-self._seconds_a_day * heads, np.zeros(self._run.flow.shape))
        if flat_index in place.export:
            counted = self._inwards(self._network.reservoir_nodes[place.export == flat_index])
        elif flat_index in place.tank:
            counted = self._inwards(tanks[place.tank == flat_index])
        elif flat_index in place.refill:
            inwards = self._inwards(tanks[place.refill == flat_index])
            counted = inwards * (self._run.flow * inwards >= 0)
        else:
            outwards = -self._inwards(tanks[place.turnover == flat_index])
            counted = outwards * (self._run.flow * outwards > 0)
        return _Weights(np.zeros(self._run.pressure_m.shape), -self._seconds_a_day * counted)

    def _weights_of_pumping(self) -> _Weights:
        """The pumps' bill, with that of the water which the tanks go without, and the worth of the leakage."""
        network = self._network
        tolerances = self._balances.tolerances
        pumps = PumpingSlopes(self._run, tolerances.tariff)

        by_node = np.zeros(self._run.head_m.shape)
        np.add.at(by_node.T, pumps.outlets, pumps.per_lift_m.T)
        np.subtract.at(by_node.T, pumps.inlets, pumps.per_lift_m.T)
        leakage = self._seconds_a_day * self._model.hydraulics.leak_slope
        heads = by_node[:, : network.junction_count] + tolerances.water_price * leakage

        flows = -self._balances.refill_cost * self._seconds_a_day * self._inwards(network.tank_nodes)
        flows[:, pumps.links] += pumps.per_flow
        return _Weights(heads, flows)

    def _inwards(self, nodes: Ints) -> Floats:
        """By link: 1 where it is drawn into these nodes, and -1 where out of them."""
        return np.isin(self._network.end, nodes).astype(float) - np.isin(self._network.start, nodes)
