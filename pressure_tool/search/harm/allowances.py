"""How much a search on a few instants may take from each tank, export and so on.

Instants hold the tanks' levels and the pumps' switches, so what they show of a loss is only a stand-in for what the
long run shows. Each allowance is therefore moved until the long run finds its limit just met.
"""

from dataclasses import replace

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.hydraulics.balance import Balance, balance_of
from pressure_tool.hydraulics.run import Instant
from pressure_tool.hydraulics.solver import Solver
from pressure_tool.search.harm.losses import Losses, Tolerances, noise_m3_per_day
from pressure_tool.search.harm.weeks import Weeks
from pressure_tool.units import DAY

_CONTROLLED_RESERVE = 0.5  # the share of its turnover that a tank's pump is first taken to make up by running longer

_PUMPING = -1  # its place in flat losses

_AIMED_SHARE = 0.985  # of a limit
_NEAR_ENOUGH_SHARE = 0.96
_BINDS_WITHIN = 0.03  # in units of a loss, as is the next
_NOTICEABLE = 0.01
_MOST_GROWTH = 2.0  # of an allowance, in one move
_LEAST_STEP_IN_BRACKET = 0.1  # of its width, from either end
_NARROW_BRACKET = 0.03  # of its upper end: there is no more to gain in it


def first_allowances(
    weeks: Weeks, instants: tuple[Instant, ...], before: Balance, tolerances: Tolerances, counts_on_controls: bool
) -> Losses:
    """`before` is the balance of the instants without any design.

    A tank may lose the inflow that it would win back by standing lower, and that which the tolerance holds in store.
    One whose level works a control may lose more, if the search `counts_on_controls`.
    """
    network = weeks.model.network
    fall_m = weeks.allowed_fall_m(tolerances)
    lowered = [replace(instant, tank_levels_m=tuple(np.array(instant.tank_levels_m) - fall_m)) for instant in instants]
    with Solver(weeks.model) as solver:
        won_back = balance_of(solver.solve(lowered), tolerances.tariff).tank_gain - before.tank_gain

    settled_after_days = weeks.baseline.days - weeks.baseline.settled.seconds / DAY / 2
    in_store = fall_m * np.array([tank.area_m2 for tank in network.tanks]) / settled_after_days
    tank = np.maximum(won_back, 0.0) + in_store + noise_m3_per_day(before)
    if counts_on_controls:
        tank += _CONTROLLED_RESERVE * before.tank_turnover * _works_a_control(weeks)
    return tolerances.allowed(before)._replace(tank=tank)


def _works_a_control(weeks: Weeks) -> Flags:
    """By tank."""
    network = weeks.model.network
    named = {token for line in network.document.rows("CONTROLS", "RULES") for token in line.tokens}
    return np.array([network.node_ids[node] in named for node in network.tank_nodes], bool)


class Allowances:
    """For one design. All arrays are flat `Losses`. Each limit has a bracket: a loss that was harmless, and one not."""

    def __init__(self, allowed: Losses, units: Losses) -> None:
        self._shape = allowed
        self._units = units.flat
        self._allowed = allowed.flat
        count = len(self._units)
        self._harmless = np.zeros(count)
        self._harmless_share = np.zeros(count)
        self._harmful = np.full(count, np.inf)
        self._harmful_share = np.full(count, np.inf)

    @property
    def allowed(self) -> Losses:
        return self._shape.shaped(self._allowed)

    def widen(self, lost: Losses, shares: Losses) -> bool:
        """After a harmless long run: more of what held the search back. False if there is no more to be had."""
        used = lost.flat
        share = self._with_turnover_on_tanks(shares)
        is_further = used > self._harmless
        self._harmless = np.where(is_further, used, self._harmless)
        self._harmless_share = np.where(is_further, share, self._harmless_share)

        binds = used > self._allowed - _BINDS_WITHIN * self._units
        has_room = (share < _NEAR_ENOUGH_SHARE) & (self._harmless < (1 - _NARROW_BRACKET) * self._harmful)
        return self._move(binds & has_room & (used > _NOTICEABLE * self._units))

    def narrow(self, lost: Losses, shares: Losses) -> bool:
        """After a long run that broke some of these limits. False if the instants show no loss that could be why."""
        used = lost.flat
        share = self._with_turnover_on_tanks(shares)
        to_blame = (share > 1) & (used > _NOTICEABLE * self._units)
        moved = self._bracket_from_above(to_blame, used, share)

        # Pumping is allowed nothing, so there is nothing to scale: the instants were out by this much.
        if share[_PUMPING] > 1:
            self._allowed[_PUMPING] = used[_PUMPING] - (share[_PUMPING] - _AIMED_SHARE) * self._units[_PUMPING]
            return True
        return moved

    def narrow_all(self, lost: Losses) -> bool:
        """After harm that no one loss accounts for, such as a pressure that falls with a tank's level."""
        used = lost.flat
        is_used = np.isfinite(self._allowed) & (used > _NOTICEABLE * self._units)
        return self._bracket_from_above(is_used, used, np.full(len(used), np.inf))

    @staticmethod
    def _with_turnover_on_tanks(shares: Losses) -> Floats:
        """A tank that fills more slowly also turns over less, which instants show only as the inflow that it loses."""
        return shares._replace(tank=np.max([shares.tank, shares.turnover, shares.refill], axis=0)).flat

    def _bracket_from_above(self, limits: Flags, used: Floats, share: Floats) -> bool:
        is_outdated = limits & (self._harmless >= used)
        self._harmless[is_outdated] = 0.0
        self._harmless_share[is_outdated] = 0.0
        self._harmful[limits] = used[limits]
        self._harmful_share[limits] = share[limits]
        return self._move(limits)

    def _move(self, limits: Flags) -> bool:
        for limit in np.flatnonzero(limits).tolist():
            self._allowed[limit] = self._next(limit)
        return bool(limits.any())

    def _next(self, limit: int) -> float:
        low, low_share = self._harmless[limit], self._harmless_share[limit]
        high, high_share = self._harmful[limit], self._harmful_share[limit]
        if np.isinf(high):
            return low * _AIMED_SHARE / max(low_share, _AIMED_SHARE / _MOST_GROWTH)
        if np.isinf(high_share):
            return (low + high) / 2

        along = (_AIMED_SHARE - low_share) / (high_share - low_share)
        # A tank on a control keeps its level until its pump runs out of hours, so a straight line stops far short.
        if high_share > _MOST_GROWTH:
            along = max(along, 1 / 2)
        return low + (high - low) * float(np.clip(along, _LEAST_STEP_IN_BRACKET, _AIMED_SHARE))
