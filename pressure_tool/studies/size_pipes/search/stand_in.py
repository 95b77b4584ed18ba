"""The problem that is searched in place of one with weeks: a few instants of a long run, with the tanks held.

Each design's own long run then teaches it something. A pressure or a velocity outside its limit adds its instant. A
tank or an export that suffered narrows its allowance, and one that had room to spare widens it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.balance import balance_of
from pressure_tool.hydraulics.limits import NO_WORSE_M
from pressure_tool.hydraulics.long_run.record import LongRun
from pressure_tool.hydraulics.run import Instant, Run
from pressure_tool.hydraulics.solver import Solver
from pressure_tool.network.model import Network
from pressure_tool.search.harm.allowances import Allowances, first_allowances
from pressure_tool.search.harm.losses import Losses
from pressure_tool.search.harm.sampling import sample_instants
from pressure_tool.search.harm.weeks import Weeks
from pressure_tool.search.valves.balances import Balances
from pressure_tool.studies.size_pipes.search.design import Design
from pressure_tool.studies.size_pipes.search.harm import pumping_to_spare
from pressure_tool.studies.size_pipes.search.limits import LimitKind, Slacks, broken_elements, inflow_m3_per_day
from pressure_tool.studies.size_pipes.search.problem import Sample, SizingProblem

_LESSONS_OF_A_KIND = 2  # instants that are learnt from one long run, for each kind of limit

# The pumps' hours shift with every change of size, so a lesson asks for a little more than its limit.
_FIRST_MARGIN_M = 0.02
_MARGIN_GROWTH = 2.0
_SHARE_OF_VELOCITY = 0.98  # of a pipe's limit so far, each time that it proves too fast
_SHARE_OF_INFLOW = 0.998
_PUMPING_MARGIN = 0.05  # in units of its slack
_NOTICEABLE_PUMPING = 0.1  # likewise


class StandIn:
    """For one objective. `starts` are designs with their long runs, which show what sizes can do."""

    def __init__(self, solver: Solver, problem: SizingProblem, weeks: Weeks, starts: Sequence[Design]) -> None:
        self._solver = solver
        self._problem = problem
        self._weeks = weeks
        self._sizes_at_hand = [problem.choices.network, *(design.network for design in starts)]

        network, long_run = self._origin(starts)
        self._instants = self._sampled(long_run)
        self._reach_m = self._highest_pressures_m(self._instants)
        self._margin_m = np.zeros(len(self._instants))
        self._next_margin_m = _FIRST_MARGIN_M
        self._is_lifted = self._reach_m.min(axis=0) >= problem.limits.service.min_m

        self._balances = self._first_balances(self._solved(network, self._instants))
        self._pumping_allowed = self._balances.allowed.pumping
        if long_run is not weeks.baseline:
            self._pumping_allowed = np.array([pumping_to_spare(weeks, long_run, problem.limits.tolerances)])
        self._allowances = Allowances(_with_pumping(self._balances.allowed, np.inf), self._balances.units)
        self._share_of_velocity = np.ones(network.link_count)
        self._max_inflow_m3_per_day = problem.limits.max_inflow_m3_per_day

    def problem(self) -> SizingProblem:
        """With all that has been learnt so far."""
        limits = self._problem.limits
        allowed = self._allowances.allowed._replace(pumping=self._pumping_allowed)
        on_instants = replace(
            limits,
            weeks=None,
            balances=replace(self._balances, allowed=allowed),
            max_velocity_m_per_s=limits.max_velocity_m_per_s * self._share_of_velocity,
            max_inflow_m3_per_day=self._max_inflow_m3_per_day,
        )
        return replace(self._problem, limits=on_instants, sample=Sample(self._instants, self._floors_m()))

    def learn(self, on_instants: Design, in_long_run: Design) -> bool:
        """From the same sizes, solved both ways. False if there is nothing to learn."""
        assert in_long_run.long_run
        limits = self._problem.limits
        record = in_long_run.long_run.record
        lost = self._balances.judge(on_instants.runs[0]).losses
        if record.failure:
            return self._allowances.narrow_all(lost)
        if on_instants.breach and in_long_run.breach and self._stop_lifting():
            return True

        # While a tank drains, the pressures and the pumping of the long run are not those of any design to come.
        verdict = self._weeks.judge(record, limits.service, limits.tolerances)
        shares = _with_pumping(verdict.shares, 0.0)
        if shares.flat.max() > 1:
            return self._allowances.narrow(lost, shares) or self._allowances.narrow_all(lost)

        has_learnt = self._follow_pumping(lost, record)
        has_learnt |= self._follow_inflow(on_instants, in_long_run)
        if self._learn_instants(on_instants, in_long_run):
            return True
        if not verdict.keeps_pressures or self._times_of_shortfall_s(record):
            return self._allowances.narrow_all(lost) or has_learnt
        return self._allowances.widen(lost, shares) or has_learnt

    def _origin(self, starts: Sequence[Design]) -> tuple[Network, LongRun]:
        """The baseline, unless a start lifts junctions that no sizes could lift with the baseline's low tanks."""
        limits = self._problem.limits
        baseline = self._weeks.baseline
        origin = self._problem.choices.network, baseline
        if not limits.dips(baseline).any():
            return origin

        reach_m = self._highest_pressures_m(self._sampled(baseline)).min(axis=0)
        fewest_dips = int(np.count_nonzero(limits.dips(baseline) & (reach_m < limits.service.min_m)))
        for design in starts:
            if design.long_run and design.dips < fewest_dips:
                origin = design.network, design.long_run.record
                fewest_dips = design.dips
        return origin

    def _sampled(self, long_run: LongRun) -> tuple[Instant, ...]:
        start_clock_s = self._weeks.model.network.settings.start_clock_s
        return sample_instants(long_run, self._problem.limits.service, start_clock_s, by_slot=False)

    def _solved(self, sized: Network, instants: Sequence[Instant]) -> Run:
        self._solver.apply(self._problem.edits(sized))
        self._solver.install(())
        return self._solver.solve(instants)

    def _highest_pressures_m(self, instants: Sequence[Instant]) -> Floats:
        """By instant and junction, with any of the sizes at hand."""
        service = self._problem.limits.service
        highest_m = np.full((len(instants), len(service)), -np.inf)
        for sized in self._sizes_at_hand:
            try:
                highest_m = np.fmax(highest_m, service.pressure(self._solved(sized, instants)))
            except SolverError:
                continue
        return highest_m

    def _first_balances(self, origin: Run) -> Balances:
        tolerances = self._problem.limits.tolerances
        with Solver(self._weeks.model) as solver:
            as_it_is = balance_of(solver.solve(self._instants), tolerances.tariff)
        allowed = first_allowances(self._weeks, self._instants, as_it_is, tolerances, counts_on_controls=True)

        # An export is owed its flow without any design, whatever sizes the instants were taken from.
        before = replace(balance_of(origin, tolerances.tariff), reservoir_intake=as_it_is.reservoir_intake)
        units = tolerances.units(as_it_is, allowed)
        return Balances(tolerances=tolerances, before=before, allowed=allowed, units=units, holds_tank_levels=True)

    def _long_run_floor_m(self) -> Floats:
        """By junction: the minimum if sizes can lift it so far, or else its lowest without any design."""
        service = self._problem.limits.service
        no_worse_m = self._weeks.floors(service).long_run_m
        return np.where(self._is_lifted & service.holds, service.min_m, no_worse_m)

    def _floors_m(self) -> Floats:
        """By instant and junction. A pressure that no sizes give at an instant is a matter of its tanks' levels."""
        is_in_own_period = np.array([[each.time_s <= self._weeks.spec.own_period_s] for each in self._instants])
        as_given_m = np.where(is_in_own_period, self._problem.limits.min_pressure_m, -np.inf)
        owed_m = np.maximum(self._long_run_floor_m(), as_given_m)

        with_margin_m = np.minimum(owed_m + self._margin_m[:, None], self._reach_m - NO_WORSE_M)
        floor_m = np.where(self._reach_m >= owed_m, np.maximum(with_margin_m, owed_m), -np.inf)
        is_first_sample = self._margin_m[:, None] == 0
        return np.where(is_first_sample, np.maximum(floor_m, as_given_m), floor_m)

    def _stop_lifting(self) -> bool:
        """Gives up the junctions that are only low after the file's own period. False if there were none."""
        to_give_up = self._is_lifted & self._problem.limits.dips(self._weeks.baseline)
        self._is_lifted = self._is_lifted & ~to_give_up
        return bool(to_give_up.any())

    def _follow_pumping(self, lost: Losses, long_run: LongRun) -> bool:
        """The instants get as much to spare as the long run had. False if that changes little."""
        if not np.isfinite(self._pumping_allowed[0]):
            return False
        unit = self._balances.units.pumping[0]
        to_spare = pumping_to_spare(self._weeks, long_run, self._problem.limits.tolerances)
        spare_on_instants = self._pumping_allowed[0] - lost.pumping[0]
        self._pumping_allowed = lost.pumping + to_spare - _PUMPING_MARGIN * unit

        if to_spare < 0 and self._problem.limits.pumping_must_pay:
            return True
        binds = min(to_spare, spare_on_instants) < unit
        return bool(binds and abs(to_spare - spare_on_instants) > _NOTICEABLE_PUMPING * unit)

    def _follow_inflow(self, on_instants: Design, in_long_run: Design) -> bool:
        """False unless the cap was broken."""
        assert in_long_run.long_run
        over_weeks = in_long_run.long_run.record.whole.balance.supply
        greatest = max(inflow_m3_per_day(in_long_run.runs[0]), over_weeks)
        cap = self._problem.limits.max_inflow_m3_per_day
        if greatest <= cap:
            return False
        self._max_inflow_m3_per_day = _SHARE_OF_INFLOW * inflow_m3_per_day(on_instants.runs[0]) * cap / greatest
        return True

    def _learn_instants(self, on_instants: Design, in_long_run: Design) -> bool:
        """Adds those at which the long run broke a limit. False unless the design is the worse for them."""
        assert in_long_run.long_run
        long_run = in_long_run.long_run
        slacks = self._problem.long_run_slacks(in_long_run, long_run)
        times_s = self._times_of_shortfall_s(long_run.record) + self._times_of_excess_s(long_run.record, slacks)
        if LimitKind.VELOCITY in slacks:
            too_fast = broken_elements(slacks[LimitKind.VELOCITY], 0.0)
            self._share_of_velocity[too_fast] *= _SHARE_OF_VELOCITY
            times_s += _first_distinct(long_run.time_of_peak_s[too_fast])
        if not times_s:
            return False

        log = long_run.record.log
        lessons = tuple(log.instant(log.step_at(time_s), 0.0) for time_s in sorted(set(times_s)))
        self._instants += lessons
        self._reach_m = np.vstack([self._reach_m, self._highest_pressures_m(lessons)])
        self._margin_m = np.append(self._margin_m, np.full(len(lessons), self._next_margin_m))
        self._next_margin_m *= _MARGIN_GROWTH

        taught = self.problem().solve(self._solver, on_instants.blend)
        return bool(taught and taught.breach + taught.excess_m > on_instants.breach + on_instants.excess_m)

    def _times_of_shortfall_s(self, long_run: LongRun) -> list[int]:
        """In the whole run and in the file's own period, those of the junctions that fall most short first."""
        times_s = []
        for extremes, floor_m in (
            (long_run.extremes, self._long_run_floor_m()),
            (long_run.own_period, self._problem.limits.min_pressure_m),
        ):
            short = broken_elements((extremes.lowest_m - floor_m)[None, :], 0.0)
            times_s += _first_distinct(np.array([extremes.when_lowest_s(junction) for junction in short]))
        return times_s

    def _times_of_excess_s(self, long_run: LongRun, slacks: Slacks) -> list[int]:
        """Those of the junction most above the maximum, and of the pipe most over its rating."""
        network = self._problem.choices.network
        junctions = broken_elements(slacks[LimitKind.MAX_PRESSURE], 0.0)[:1]
        if LimitKind.RATING in slacks:
            links = self._problem.choices.links[broken_elements(slacks[LimitKind.RATING], 0.0)[:1]]
            ends = np.concatenate([network.start[links], network.end[links]])
            junctions += ends[ends < network.junction_count].tolist()
        return [long_run.extremes.when_highest_s(junction) for junction in junctions]


def _with_pumping(losses: Losses, pumping: float) -> Losses:
    """Pumping is followed apart from the allowances, since it can have a price in place of a limit."""
    return losses._replace(pumping=np.array([pumping]))


def _first_distinct(times_s: Ints) -> list[int]:
    return list(dict.fromkeys(times_s.tolist()))[:_LESSONS_OF_A_KIND]
