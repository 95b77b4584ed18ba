"""The limits on harm in a valve problem that are not pressures: on tanks' inflows, exports, demand and pumping."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.hydraulics.balance import Balance, balance_of
from pressure_tool.hydraulics.run import Run
from pressure_tool.search.harm.losses import Losses, Tolerances


class BalanceOutcome(NamedTuple):
    losses: Losses
    slack_m: Floats  # of each limit in force, scaled so that 1 weighs like a metre of pressure
    extra_pumping_cost: float  # in a day


@dataclass(frozen=True, eq=False, kw_only=True)
class Balances:
    """For runs of the same steps, or the same period, as the baseline."""

    tolerances: Tolerances
    before: Balance
    allowed: Losses
    units: Losses
    holds_tank_levels: bool  # so that water which the tanks go without has yet to be pumped

    @classmethod
    def over(cls, baseline: Run, tolerances: Tolerances) -> "Balances":
        """The limits as the user set them, on a run that shows all there is. Tanks have limits of their own there."""
        before = balance_of(baseline, tolerances.tariff)
        allowed = tolerances.allowed(before)
        if not baseline.network.settings.duration_s:
            no_limit = np.full(len(baseline.network.tanks), np.inf)  # one instant turns nothing over
            allowed = allowed._replace(turnover=no_limit, refill=no_limit)
        units = tolerances.units(before, allowed)
        return cls(tolerances=tolerances, before=before, allowed=allowed, units=units, holds_tank_levels=False)

    def on_other_steps(self, baseline: Run) -> "Balances":
        """The same allowances, for instants that stand for the same time."""
        return replace(self, before=balance_of(baseline, self.tolerances.tariff), holds_tank_levels=True)

    @cached_property
    def in_force(self) -> Flags:
        return np.isfinite(self.allowed.flat)

    @property
    def limits_pumping(self) -> bool:
        """If so, that limit is the last of those in force."""
        return bool(np.isfinite(self.allowed.pumping[0]))

    @property
    def refill_cost(self) -> float:
        """Of pumping a m³ that the tanks have gone without: the mean cost of a m³ used."""
        used = self.before.delivered + self.before.leakage
        if not self.holds_tank_levels or not used:
            return 0.0
        return self.before.pumping_cost_per_day / used

    def judge(self, run: Run) -> BalanceOutcome:
        after = balance_of(run, self.tolerances.tariff)
        losses = self.tolerances.losses(self.before, after)
        to_refill = self.refill_cost * losses.tank.sum()
        losses = losses._replace(pumping=losses.pumping + to_refill)
        return BalanceOutcome(
            losses=losses,
            slack_m=self.scaled(self.allowed.flat - losses.flat),
            extra_pumping_cost=after.pumping_cost_per_day - self.before.pumping_cost_per_day + to_refill,
        )

    def shares_lost(self, run: Run) -> Losses:
        """Of what is allowed: over 1 is harm."""
        lost = self.judge(run).losses
        return self.allowed.shaped(1 + (lost.flat - self.allowed.flat) / self.units.flat)

    def scaled(self, flat: Floats) -> Floats:
        """Flat losses, on the last axis, as `slack_m` has them."""
        return (flat / self.units.flat)[..., self.in_force]
