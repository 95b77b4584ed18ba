"""What a design takes from the rest of the system, and how much it may take."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.hydraulics.balance import Balance
from pressure_tool.hydraulics.tariff import Tariff

MOST_DEMAND_LOST = 0.005  # as a share of what was delivered
MOST_TURNOVER_LOST = 0.5

# A flow below this share of all the water used is the solver's noise: no export, no turnover and no loss.
_NOISE_SHARE = 1e-4
_LEAST_NOISE_M3_PER_DAY = 1e-3
_PUMPING_NOISE_SHARE = 1e-3  # of the pumping bill
_PETTY_COST_PER_DAY = 0.005
_PUMPING_UNIT_SHARE = 0.02  # of the bills for pumping and leakage together


class Losses(NamedTuple):
    """In m³ a day, unless said otherwise. A gain is negative. Every field is an array, whose last axis is its own."""

    tank: Floats  # of net inflow, by tank
    turnover: Floats  # of what is drawn, by tank
    refill: Floats  # of what flows in, by tank: one that is only ever drawn from is being used up
    export: Floats  # by reservoir
    demand: Floats  # one value
    pumping: Floats  # one value, in money a day: the extra pumping, less the worth of the water saved

    @property
    def flat(self) -> Floats:
        return np.concatenate(self, axis=-1)

    def shaped(self, flat: Floats) -> "Losses":
        """The inverse of `flat`, for other values of the same network."""
        ends = np.cumsum([part.shape[-1] for part in self])
        return Losses(*np.split(flat, ends[:-1], axis=-1))


@dataclass(frozen=True, eq=False, kw_only=True)
class Tolerances:
    """The user's limits on harm, and the prices by which pumping is weighed against water."""

    tank_share: float  # of a tank's range
    export_share: float
    demand_share: float = MOST_DEMAND_LOST  # infinite where the user has accepted a shortfall
    pumping_must_pay: bool = True  # whether extra pumping may cost no more than the water saved
    water_price: float  # of a m³
    tariff: Tariff

    def losses(self, before: Balance, after: Balance) -> Losses:
        water_saved = max(before.leakage - after.leakage, 0.0)
        extra_pumping_cost = after.pumping_cost_per_day - before.pumping_cost_per_day
        return Losses(
            tank=before.tank_gain - after.tank_gain,
            turnover=before.tank_turnover - after.tank_turnover,
            refill=before.tank_refill - after.tank_refill,
            export=before.reservoir_intake - after.reservoir_intake,
            demand=np.array([before.delivered - after.delivered]),
            pumping=np.array([extra_pumping_cost - self.water_price * water_saved]),
        )

    def allowed(self, before: Balance) -> Losses:
        """Infinite where there is no limit, as on a tank's inflow: its limit is on its level."""
        noise = noise_m3_per_day(before)
        turnover = np.where(before.tank_turnover > noise, MOST_TURNOVER_LOST * before.tank_turnover, np.inf)
        refill = np.where(before.tank_refill > noise, MOST_TURNOVER_LOST * before.tank_refill, np.inf)
        export = np.where(is_customer(before), np.maximum(self.export_share * before.reservoir_intake, noise), np.inf)

        demand = np.inf
        if np.isfinite(self.demand_share):
            demand = max(self.demand_share * before.delivered, noise)
        pumping = np.inf
        if self.pumping_must_pay and self.tariff.prices:
            pumping = max(_PUMPING_NOISE_SHARE * before.pumping_cost_per_day, _PETTY_COST_PER_DAY)

        return Losses(
            tank=np.full(len(turnover), np.inf),
            turnover=turnover,
            refill=refill,
            export=export,
            demand=np.array([demand]),
            pumping=np.array([pumping]),
        )

    def units(self, before: Balance, allowed: Losses) -> Losses:
        """The loss that a search weighs like a metre of pressure. Nothing is allowed for pumping, so it has its own."""
        bills = before.pumping_cost_per_day + self.water_price * before.leakage
        units = allowed._replace(pumping=np.array([_PUMPING_UNIT_SHARE * bills])).flat
        return allowed.shaped(np.where(np.isfinite(units), np.maximum(units, _LEAST_NOISE_M3_PER_DAY), 1.0))


def noise_m3_per_day(balance: Balance) -> float:
    return max(_NOISE_SHARE * (balance.delivered + balance.leakage), _LEAST_NOISE_M3_PER_DAY)


def is_customer(balance: Balance) -> Flags:
    """By reservoir: whether it takes more water than it gives."""
    return balance.reservoir_intake > noise_m3_per_day(balance)
