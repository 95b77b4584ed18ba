"""The water that a plan must leave to others: each reservoir that receives some, and the junctions that are spared."""

from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.hydraulics.run import Run, inflow_to
from pressure_tool.units import DAY

_DEMAND_TOLERANCE = 0.005  # a share of what the spared junctions get together
_LEAST_FLOW_M3_PER_S = 1e-6  # less is the solver's noise
_NOTICEABLE_SHARE = 1e-3


class SupplyLoss(NamedTuple):
    reservoir: str | None  # None for the spared junctions
    m3_per_day: float
    share: float


class SparedSupply:
    """Its arrays are by customer: each reservoir, and last the spared junctions together.

    A customer's due is its mean flow with the outage and nothing done, or in normal service if that is less.
    """

    def __init__(self, normal: Run, unaided: Run, spared: Flags, export_tolerance: float) -> None:
        network = unaided.network
        sources = range(network.junction_count, network.node_count)
        self._reservoirs = [network.node_ids[node] for node in sources if network.node_kind(node) == "reservoir"]
        self._spared = np.flatnonzero(spared)
        self._unaided = unaided
        self._unaided_flows = self._flows(unaided)

        due = np.minimum(self._mean_flows(normal), self._mean_flows(unaided))
        self._is_customer = due > _LEAST_FLOW_M3_PER_S
        self._due = np.maximum(due, _LEAST_FLOW_M3_PER_S)
        self._tolerance = np.array([*(export_tolerance for _ in self._reservoirs), _DEMAND_TOLERANCE])

    def share_taken(self, run: Run) -> float:
        """The most by which any customer's loss passes its tolerance, as a share of its due."""
        return self._beyond_tolerance(self._mean_flows(run))

    def losses(self, run: Run) -> list[SupplyLoss]:
        """Those that would be noticed, though they are tolerated."""
        shares = self._shares_lost(self._mean_flows(run))
        return [
            SupplyLoss(reservoir, m3_per_day=float(share * due * DAY), share=float(share))
            for reservoir, share, due in zip([*self._reservoirs, None], shares, self._due, strict=True)
            if share > _NOTICEABLE_SHARE
        ]

    def seems_kept_at(self, moment: Run) -> bool:
        """A guess from one step, which takes the losses to follow the demand through the run."""
        unaided = self._unaided
        step = np.searchsorted(unaided.time_s, moment.time_s[0], "right") - 1
        demand = np.maximum(unaided.required, 0.0).sum(axis=1) + _LEAST_FLOW_M3_PER_S

        lost_now = self._unaided_flows[step] - self._flows(moment)[0]
        mean_lost = lost_now * (unaided.share @ demand) / demand[step]
        return not self._beyond_tolerance(unaided.share @ self._unaided_flows - mean_lost)

    def _beyond_tolerance(self, mean_flows: Floats) -> float:
        beyond = self._shares_lost(mean_flows) - self._tolerance
        is_noise = beyond * self._due < _NOTICEABLE_SHARE * _LEAST_FLOW_M3_PER_S
        return float(beyond[~is_noise].max(initial=0.0))

    def _shares_lost(self, mean_flows: Floats) -> Floats:
        return np.where(self._is_customer, 1 - mean_flows / self._due, 0.0)

    def _mean_flows(self, run: Run) -> Floats:
        return run.share @ self._flows(run)

    def _flows(self, run: Run) -> Floats:
        """By step and customer. The reservoirs go by ID, since a plan's new junctions move their indices."""
        network = run.network
        reservoirs = np.array([network.node_index[name] for name in self._reservoirs], int)
        received = np.maximum(inflow_to(network, run.flow, reservoirs), 0.0)
        delivered = np.maximum(run.delivered[:, self._spared], 0.0).sum(axis=1)
        return np.column_stack([received, delivered])
