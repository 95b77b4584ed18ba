"""From a design that is good on a few instants to one that the long run finds harmless.

Each long run that finds harm teaches the instants something, and the design is tuned on them again. A pressure that
fell short adds its instant. A tank, an export or the pumping that suffered narrows its allowance, and one that had
room to spare widens it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.limits import NO_WORSE_M, TOLERANCE_M
from pressure_tool.hydraulics.long_run.extremes import Extremes
from pressure_tool.hydraulics.long_run.record import LongRun
from pressure_tool.hydraulics.run import Instant
from pressure_tool.network.patch import patched
from pressure_tool.network.valves import valve_edits
from pressure_tool.search.harm.allowances import Allowances
from pressure_tool.search.harm.weeks import Verdict
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.design import Design, evaluate, with_open_valves_capped
from pressure_tool.search.valves.loads import Load
from pressure_tool.search.valves.plans import Plan, fixed_settings, tune_with_fallback, wide_open
from pressure_tool.search.valves.policy import Policy, Timetable
from pressure_tool.search.valves.problem import Problem
from pressure_tool.search.valves.sizing import sized, sized_for_long_run
from pressure_tool.search.valves.tuning import FINE, tune

_MOST_RUNS_TO_MEND = 6  # long runs in a row that find harm
_GAINING_WORK = 3_000_000  # links × steps of the long runs that may be spent on a design that is harmless already
_MOST_RUNS_TO_GAIN = 8
_LEAST_GAIN = 2e-4  # in cost

_LESSONS_A_RUN = 4  # instants that are learnt from one long run, unless a timer needs one for each slot
_FIRST_MARGIN_M = 0.005  # over the floors of those instants: the pumps' hours shift with every change
_MARGIN_GROWTH = 2.5
_FIRST_LIFT_M = 0.2  # of all settings, where the instants show no cause for the harm
_LIFT_GROWTH = 4
_RETUNING = replace(FINE, most_runs=25, first_radius_m=5.0)


class Accepted(NamedTuple):
    design: Design  # its outcome is on the sample
    sample: Problem  # with what the long runs had taught it by then


def accept(
    solver: SearchSolver,
    problem: Problem,
    sample: Problem,
    design: Design,
    time_budget: TimeBudget,
    to_beat: float = np.inf,
) -> Design | None:
    """`accept_on_sample`, with the runs of the problem that the sample stands for."""
    accepted = accept_on_sample(solver, sample, design, time_budget, to_beat)
    return on_own_period(solver, problem, accepted.design) if accepted else None


def accept_on_sample(
    solver: SearchSolver, sample: Problem, design: Design, time_budget: TimeBudget, to_beat: float = np.inf
) -> Accepted | None:
    """The design with its valves sized, and where there are weeks, tuned until it is harmless in them.

    It is the best harmless design met, or else the last one, which is not feasible. None if EPANET fails, or if the
    score `to_beat` is out of reach.
    """
    if sample.weeks is None:
        return Accepted(sized(solver, sample, design, time_budget), sample)
    return _Acceptance(solver, sample, time_budget).best_from(design, to_beat)


def accept_plan(
    solver: SearchSolver, sample: Problem, plan: Plan, safe: Plan, time_budget: TimeBudget, to_beat: float = np.inf
) -> Accepted | None:
    """Tunes fixed settings, and accepts them. With no score to beat, the `safe` settings are the last resort."""
    tuned = tune_with_fallback(solver, sample, plan, safe, time_budget)
    accepted = accept_on_sample(solver, sample, tuned, time_budget, to_beat) if tuned else None
    if sample.weeks is None or np.isfinite(to_beat) or (accepted and accepted.design.feasible):
        return accepted

    last_resort = as_it_stands(solver, sample, *fixed_settings(sample.model.network, safe), time_budget)
    if last_resort and (last_resort.feasible or accepted is None):
        return Accepted(last_resort, sample)
    return accepted


def as_it_stands(
    solver: SearchSolver, sample: Problem, policy: Policy, heads: Floats, time_budget: TimeBudget
) -> Design | None:
    """At these very settings. The long run decides on the balances, whatever the sample's allowances say."""
    solver.install(policy.sites)
    pressures_alone = replace(sample, balances=None)
    outcome = evaluate(solver, pressures_alone, policy, heads)
    if outcome is None:
        return None
    design = Design(policy, heads, outcome, feasible=outcome.violation_m <= TOLERANCE_M, score=outcome.cost)
    design = sized(solver, pressures_alone, design, time_budget)
    return _Acceptance(solver, sample, time_budget).checked(design, to_the_end=True)


def on_own_period(solver: SearchSolver, problem: Problem, design: Design) -> Design | None:
    """With the runs of the problem itself, in place of its sample's. The score stays that of the sample."""
    if problem.weeks is None:
        return design
    solver.install(design.policy.sites)
    outcome = evaluate(solver, problem, design.policy, design.heads)
    if outcome is None:
        return None
    violation_m = max(outcome.violation_m, design.outcome.violation_m)
    cost = design.outcome.cost - design.outcome.excess_cost + outcome.excess_cost
    outcome = replace(outcome, cost=cost, violation_m=violation_m)
    return replace(design, outcome=outcome, feasible=design.feasible and violation_m <= TOLERANCE_M)


class _Acceptance:
    def __init__(self, solver: SearchSolver, sample: Problem, time_budget: TimeBudget) -> None:
        assert sample.weeks and sample.balances
        self._solver = solver
        self._sample = sample
        self._weeks = sample.weeks
        self._balances = sample.balances
        self._time_budget = time_budget
        self._allowances = Allowances(sample.balances.allowed, sample.balances.units)
        self._margin_m = _FIRST_MARGIN_M
        self._lift_m = _FIRST_LIFT_M
        self._verdict: Verdict | None = None  # of the latest long run; None too where EPANET failed in it
        self._is_disputed = False  # whether only plain EPANET found harm in it, which the instants cannot learn from
        self._best_on_sample = np.inf  # the score there of the designs that proved harmless

    def best_from(self, design: Design, to_beat: float) -> Accepted | None:
        """Mends the design until it is harmless, and then takes what room the long run shows to be left."""
        best = self._mended_until_harmless(design, to_beat)
        if best is None or not best.design.feasible:
            return best

        latest = best.design
        for _ in range(min(_GAINING_WORK // self._weeks.work, _MOST_RUNS_TO_GAIN)):
            if self._time_budget.spent():
                break
            trial = self._widened(latest) if latest.feasible else self._mended(latest)
            if trial is None or not trial.feasible or trial.score > self._best_on_sample - _LEAST_GAIN:
                break

            latest = self.checked(trial, to_the_end=False)
            if latest.feasible and latest.score > best.design.score - _LEAST_GAIN:
                break
            if latest.feasible:
                best = Accepted(latest, self._sample)
        return best

    def _mended_until_harmless(self, design: Design, to_beat: float) -> Accepted | None:
        last = None
        trial: Design | None = sized(self._solver, self._sample, design, self._time_budget)
        for runs_left in range(_MOST_RUNS_TO_MEND, 0, -1):
            if trial is None:
                break
            if np.isfinite(to_beat) and not (trial.feasible and trial.score < to_beat):
                break

            is_last_chance = runs_left == 1 or not trial.feasible
            last = Accepted(self.checked(trial, to_the_end=is_last_chance), self._sample)
            if last.design.feasible or is_last_chance:
                break
            trial = self._mended(last.design)
        return last

    def checked(self, design: Design, to_the_end: bool) -> Design:
        """The design with its long run, and with the cost that this shows."""
        self._time_budget.tell(f"Running {self._weeks.spec.days} days with {len(design.policy.sites)} valves")
        design = with_open_valves_capped(design)
        long_run = self._long_run(design, to_the_end)
        if long_run and (larger := sized_for_long_run(self._sample.model.network, design.policy.sites, long_run.log)):
            design = replace(design, policy=design.policy.with_sites(larger))
            long_run = self._long_run(design, to_the_end)

        self._verdict = None
        self._is_disputed = False
        if long_run is None:
            return replace(design, feasible=False)

        self._verdict = self._weeks.judge(long_run, self._sample.limits, self._balances.tolerances)
        is_harmless = design.feasible and self._verdict.is_harmless
        self._is_disputed = is_harmless and self._plain_epanet_objects(replace(design, long_run=long_run))
        is_harmless = is_harmless and not self._is_disputed
        if is_harmless:
            self._best_on_sample = min(self._best_on_sample, design.score)
        cost = self._sample.cost_over_weeks(design.outcome, long_run)
        return replace(
            design,
            outcome=replace(design.outcome, cost=cost),
            feasible=is_harmless,
            score=cost,
            long_run=long_run if long_run.days == self._weeks.spec.days else None,
        )

    def _changes_anything(self, design: Design) -> bool:
        return bool(design.policy.sites) or self._sample.has_closures

    def _plain_epanet_objects(self, design: Design) -> bool:
        second_opinion = self._sample.second_opinion
        if not (self._changes_anything(design) and second_opinion and second_opinion.is_needed_in_search):
            return False
        network = self._sample.model.network
        written = patched(network, valve_edits(network, design.policy.sites, design.settings()))
        return second_opinion.objection(written, self._sample.limits, self._balances.tolerances) is not None

    def _long_run(self, design: Design, to_the_end: bool) -> LongRun | None:
        if not self._changes_anything(design):
            return self._weeks.baseline
        given_up_below = None if to_the_end else self._sample.limits
        return design.policy.long_run(self._solver, self._weeks, design.heads, given_up_below)

    def _widened(self, harmless: Design) -> Design | None:
        assert harmless.outcome.balances and self._verdict
        has_room = self._allowances.widen(harmless.outcome.balances.losses, self._verdict.shares)
        return self._retuned(harmless) if has_room else None

    def _mended(self, harmful: Design) -> Design | None:
        if self._is_disputed:
            return None
        assert harmful.outcome.balances
        lost = harmful.outcome.balances.losses
        verdict = self._verdict
        has_learnt = False
        if verdict:
            has_learnt = self._allowances.narrow(lost, verdict.shares) or self._learn_instants(harmful, verdict)
        if has_learnt or self._allowances.narrow_all(lost):
            return self._retuned(harmful)
        return self._lifted(harmful)

    def _retuned(self, design: Design) -> Design | None:
        """Mending runs to its end, even past the time limit: a design that does harm is no answer."""
        self._sample = replace(self._sample, balances=replace(self._balances, allowed=self._allowances.allowed))
        unlimited = replace(self._time_budget, deadline=np.inf)
        tuned = tune(self._solver, self._sample, design.policy, design.heads, unlimited, _RETUNING)
        return sized(self._solver, self._sample, tuned, unlimited) if tuned else None

    def _lifted(self, design: Design) -> Design | None:
        heads = design.heads + self._lift_m
        self._lift_m *= _LIFT_GROWTH
        self._solver.install(design.policy.sites)
        outcome = evaluate(self._solver, self._sample, design.policy, heads)
        if outcome is None:
            return None
        return Design(design.policy, heads, outcome, feasible=outcome.violation_m <= 0, score=outcome.cost)

    def _learn_instants(self, design: Design, verdict: Verdict) -> bool:
        """Adds the instants at which pressures fell short. False unless open valves would have kept those pressures."""
        floors = self._weeks.floors(self._sample.limits)
        long_run = verdict.long_run
        is_timer = isinstance(design.policy, Timetable) and len(design.policy.starts_s) > 1
        most = None if is_timer else _LESSONS_A_RUN
        times_s = _times_of_shortfall_s(long_run.extremes, floors.long_run_m)[:most]
        times_s += _times_of_shortfall_s(long_run.own_period, floors.own_period_m)[:most]
        times_s += np.unique(long_run.extremes.first_cut_off_s[verdict.newly_cut_off])[:1].astype(int).tolist()
        instants = tuple(long_run.log.instant(long_run.log.step_at(time_s), 0.0) for time_s in sorted(set(times_s)))
        lesson = self._as_load(design, instants) if instants else None
        if lesson is None:
            return False

        self._solver.install(design.policy.sites)
        try:
            is_seen = lesson.slack_m(design.policy.run(self._solver, lesson, design.heads)).min() < -TOLERANCE_M
        except SolverError:
            return False
        if is_seen:
            self._sample = replace(self._sample, loads=(*self._sample.loads, lesson))
            self._margin_m *= _MARGIN_GROWTH
        return bool(is_seen)

    def _as_load(self, design: Design, instants: tuple[Instant, ...]) -> Load | None:
        """No floor is higher than wide open valves would give then. None where EPANET fails."""
        sample = self._sample
        policy, heads = fixed_settings(sample.model.network, wide_open(design.policy.sites))
        self._solver.install(policy.sites)
        try:
            opened = self._solver.solve(instants, policy.settings(heads)).without_valves()
        except SolverError:
            return None

        within_reach_m = np.nan_to_num(sample.limits.pressure(opened), nan=-np.inf) - NO_WORSE_M
        floor_m = np.minimum(self._weeks.floors_at(sample.limits, instants) + self._margin_m, within_reach_m)
        return Load("the long run", opened, sample.limits, instants=instants, fixed_floor_m=floor_m)


def _times_of_shortfall_s(extremes: Extremes, floor_m: Floats) -> list[int]:
    """For each slot of the day in which a junction fell short, the time of the worst. The worst of all come first."""
    short_m = floor_m - extremes.lowest_by_slot_m
    worst_m = short_m.max(axis=1)
    slots = [slot for slot in np.argsort(-worst_m, kind="stable") if worst_m[slot] > 0]
    return [int(extremes.time_of_lowest_s[slot, short_m[slot].argmax()]) for slot in slots]
