"""The long run without any design, and the verdict on a long run with one."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.feedback import Feedback
from pressure_tool.hydraulics.limits import NO_WORSE_M, TANK_RESERVE, TOLERANCE_M, Limits
from pressure_tool.hydraulics.long_run.extremes import Extremes
from pressure_tool.hydraulics.long_run.record import LongRun, LongRunSpec, Span, record
from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.run import Instant
from pressure_tool.hydraulics.solver import Solver
from pressure_tool.network.edits import SetValve
from pressure_tool.search.harm.losses import Losses, Tolerances
from pressure_tool.search.harm.settling import settled_fall_m

# A junction that is sometimes cut off anyway may be so for this many times as long, since pumps shift their hours.
_MOST_CUT_OFF_RATIO = 1.1
_LEAST_LEVEL_FALL_M = 0.01  # that is allowed, however small the tolerance
# The work of a step is that of solving its links, and as much again as for this many.
_LINKS_OF_OVERHEAD = 250
_DEAR_WORK = 3_000_000


class PressureFloors(NamedTuple):
    """By junction."""

    own_period_m: Floats
    long_run_m: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Verdict:
    """How a design's long run compares with the baseline's. What is positive is harm, but for `shares`."""

    long_run: LongRun
    short_m: Floats  # by junction: below its floor
    short_in_own_period_m: Floats
    newly_cut_off: Flags
    newly_above_m: Floats  # by junction: over both the maximum and its highest without the design
    emptied_m: Floats  # by tank: into its last reserve
    lowered_m: Floats  # by tank: the fall of its settled mean level, beyond the tolerance
    shares: Losses  # of what is allowed; over 1 is harm. A tank's is that of its level

    @property
    def keeps_pressures(self) -> bool:
        worst_m = max(self.short_m.max(), self.short_in_own_period_m.max(), self.newly_above_m.max())
        return bool(worst_m <= TOLERANCE_M and not self.newly_cut_off.any())

    @property
    def is_harmless(self) -> bool:
        return self.keeps_pressures and bool(self.shares.flat.max() <= 1) and not self.long_run.failure


@dataclass(frozen=True, eq=False, kw_only=True)
class Weeks:
    """`model` is without any design, and `baseline` is its long run."""

    model: Model
    spec: LongRunSpec
    baseline: LongRun

    @property
    def work(self) -> int:
        """Of one long run, as links × steps."""
        return (self.model.network.link_count + _LINKS_OF_OVERHEAD) * len(self.baseline.log)

    @property
    def is_dear(self) -> bool:
        """Whether a long run takes seconds."""
        return self.work > _DEAR_WORK

    def run(
        self, solver: Solver, settings: Sequence[SetValve] | Feedback = (), given_up_below: Limits | None = None
    ) -> LongRun | None:
        """None where EPANET cannot solve even a day. With limits, it ends after a week in which they were broken."""

        def is_hopeless(so_far: LongRun) -> bool:
            if given_up_below is None:
                return False
            short_m = self.floors(given_up_below).long_run_m - so_far.extremes.lowest_m
            emptied_m = self._tank_floors_m(self.baseline.whole) - so_far.whole.tank_lowest_m
            return bool(short_m.max() > TOLERANCE_M or emptied_m.max() > 0)

        try:
            with closing(solver.run_in_pieces(self.spec.days, settings)) as pieces:
                return record(pieces, self.spec, is_hopeless)
        except SolverError:
            return None

    def floors(self, limits: Limits) -> PressureFloors:
        """The minimum, or a junction's own lowest without the design where that is lower."""
        return PressureFloors(
            own_period_m=self._floors_m(limits, self.baseline.own_period),
            long_run_m=self._floors_m(limits, self.baseline.extremes),
        )

    def floors_at(self, limits: Limits, instants: Sequence[Instant]) -> Floats:
        """By instant and junction."""
        floors = self.floors(limits)
        in_own_period = np.array([[instant.time_s <= self.spec.own_period_s] for instant in instants])
        return np.where(in_own_period, np.maximum(floors.own_period_m, floors.long_run_m), floors.long_run_m)

    def _floors_m(self, limits: Limits, before: Extremes) -> Floats:
        """Nothing is owed to a junction that had no supply, or that has no limits and is dry now and then."""
        lowest_m = before.lowest_m
        may_run_dry = ~limits.holds & np.isfinite(self.baseline.extremes.first_cut_off_s)
        is_owed_nothing = may_run_dry | np.isinf(lowest_m)
        return np.where(is_owed_nothing, -np.inf, np.minimum(limits.min_m, lowest_m - NO_WORSE_M))

    def allowed_fall_m(self, tolerances: Tolerances) -> Floats:
        """By tank, of its settled mean level."""
        return np.maximum(tolerances.tank_share * self.model.network.tank_range_m, _LEAST_LEVEL_FALL_M)

    def judge(self, after: LongRun, limits: Limits, tolerances: Tolerances) -> Verdict:
        before = self.baseline
        floors = self.floors(limits)
        is_finished = after.days == before.days
        stretches = [(before.whole, after.whole)]
        if is_finished:
            stretches.append((before.settled, after.settled))

        emptied_m = np.max([self._tank_floors_m(old) - new.tank_lowest_m for old, new in stretches], axis=0)
        emptying = np.max([self._share_of_reserve(old, new) for old, new in stretches], axis=0)
        fall_m = np.zeros(len(emptied_m))
        shares = np.zeros(len(tolerances.allowed(before.whole.balance).flat))
        if is_finished:  # the first weeks alone do not show what a design takes
            fall_m = settled_fall_m(self.model.network, before, after)
            shares = self._shares_lost(after, tolerances)
        allowed_fall_m = self.allowed_fall_m(tolerances)

        ceiling_m = np.maximum(limits.max_m, before.extremes.highest_m + NO_WORSE_M)
        by_kind = tolerances.allowed(before.whole.balance).shaped(shares)
        return Verdict(
            long_run=after,
            short_m=floors.long_run_m - after.extremes.lowest_m,
            short_in_own_period_m=floors.own_period_m - after.own_period.lowest_m,
            newly_cut_off=self._newly_cut_off(after, floors.long_run_m),
            newly_above_m=after.extremes.highest_m - ceiling_m,
            emptied_m=emptied_m,
            lowered_m=fall_m - allowed_fall_m,
            shares=by_kind._replace(tank=np.maximum(fall_m / allowed_fall_m, emptying)),
        )

    def _shares_lost(self, after: LongRun, tolerances: Tolerances) -> Floats:
        """Turnover and exports must last into the settled days too. Demand and money count over the whole run."""

        def shares(old: Span, new: Span) -> Losses:
            allowed = tolerances.allowed(old.balance)
            lost = tolerances.losses(old.balance, new.balance)
            return allowed.shaped(1 + (lost.flat - allowed.flat) / tolerances.units(old.balance, allowed).flat)

        whole = shares(self.baseline.whole, after.whole)
        settled = shares(self.baseline.settled, after.settled)
        worse = whole._replace(
            turnover=np.maximum(whole.turnover, settled.turnover),
            refill=np.maximum(whole.refill, settled.refill),
            export=np.maximum(whole.export, settled.export),
        )
        return np.maximum(worse.flat, 0.0)

    def _newly_cut_off(self, after: LongRun, floors_m: Floats) -> Flags:
        before = self.baseline.extremes
        was_always_supplied = np.isinf(before.first_cut_off_s)
        is_ever_cut_off = np.isfinite(after.extremes.first_cut_off_s)
        is_cut_off_longer = after.extremes.cut_off_s > _MOST_CUT_OFF_RATIO * before.cut_off_s
        return np.isfinite(floors_m) & np.where(was_always_supplied, is_ever_cut_off, is_cut_off_longer)

    @cached_property
    def _tank_reserve_m(self) -> Floats:
        network = self.model.network
        return network.tank_min_level_m + TANK_RESERVE * network.tank_range_m

    def _tank_floors_m(self, before: Span) -> Floats:
        return np.minimum(self._tank_reserve_m, before.tank_lowest_m - NO_WORSE_M)

    def _share_of_reserve(self, before: Span, after: Span) -> Floats:
        """By tank: how much of the way from its lowest level to its floor the design has taken it."""
        return (before.tank_lowest_m - after.tank_lowest_m) / (before.tank_lowest_m - self._tank_floors_m(before))
