"""From a design that is good on a few instants to one that the long run finds harmless.

Each long run that finds harm teaches the instants something, and the design is tuned on them again. A pressure that
fell short adds its instant. A tank, an export or the pumping that suffered narrows its allowance, and one that had
room to spare widens it.
"""

from dataclasses import replace

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.limits import NO_WORSE_M, TOLERANCE_M
from pressure_tool.hydraulics.long_run.extremes import Extremes
from pressure_tool.hydraulics.run import Instant
from pressure_tool.search.harm.allowances import Allowances
from pressure_tool.search.harm.weeks import Verdict
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.design import Design, evaluate
from pressure_tool.search.valves.loads import Load
from pressure_tool.search.valves.plans import fixed_settings, wide_open
from pressure_tool.search.valves.policy import Timetable
from pressure_tool.search.valves.problem import Problem
from pressure_tool.search.valves.sizing import sized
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


def accept(
    solver: SearchSolver,
    problem: Problem,
    sample: Problem,
    design: Design,
    time_budget: TimeBudget,
    to_beat: float = np.inf,
) -> Design | None:
    """The design with its valves sized, and where the problem has weeks, tuned until it is harmless in them.

    `design` was tuned on `sample`, which stands for `problem`. The result's runs are the problem's own. It is the best
    harmless design met, or else the last one, which is not feasible. None if EPANET fails, or if the score `to_beat` is
    out of reach.
    """
    if problem.weeks is None:
        return sized(solver, problem, design, time_budget)

    accepted = _Acceptance(solver, sample, time_budget).best_from(design, to_beat)
    return on_own_period(solver, problem, accepted) if accepted else None


def on_own_period(solver: SearchSolver, problem: Problem, design: Design) -> Design | None:
    """With the runs of the problem itself, in place of its sample's. The cost and the score stay."""
    solver.install(design.policy.sites)
    outcome = evaluate(solver, problem, design.policy, design.heads)
    if outcome is None:
        return None
    violation_m = max(outcome.violation_m, design.outcome.violation_m)
    outcome = replace(outcome, cost=design.outcome.cost, violation_m=violation_m)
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

    def best_from(self, design: Design, to_beat: float) -> Design | None:
        best = None
        last = None
        runs_to_mend = _MOST_RUNS_TO_MEND
        runs_to_gain = min(_GAINING_WORK // self._weeks.work, _MOST_RUNS_TO_GAIN)
        trial: Design | None = design
        while trial:
            trial = sized(self._solver, self._sample, trial, self._time_budget)
            if np.isfinite(to_beat) and not (trial.feasible and trial.score < to_beat):
                break
            if best and not trial.feasible:
                break

            is_last_chance = runs_to_mend == 1 or not trial.feasible
            last, verdict = self._checked(trial, to_the_end=is_last_chance)
            if last.feasible:
                gains = best is None or last.score < best.score - _LEAST_GAIN
                best = last if best is None or last.score < best.score else best
                runs_to_gain -= 1
                has_more_to_gain = gains and runs_to_gain > 0 and self._widen(trial, verdict)
                if not has_more_to_gain or self._time_budget.spent():
                    break
                trial = self._retuned(trial)
                continue

            runs_to_mend -= 1
            if best:
                runs_to_gain -= 1
            if is_last_chance or (best and (runs_to_gain <= 0 or self._time_budget.spent())):
                break
            trial = self._mended(trial, verdict)
        return best or last

    def _checked(self, design: Design, to_the_end: bool) -> tuple[Design, Verdict | None]:
        """The design with its long run, and with the cost that this shows. No verdict where EPANET fails."""
        self._time_budget.tell(f"Running {self._weeks.spec.days} days with {len(design.policy.sites)} valves")
        sample = self._sample
        given_up_below = None if to_the_end else sample.limits
        long_run = design.policy.long_run(self._solver, self._weeks, design.heads, given_up_below)
        if long_run is None:
            return replace(design, feasible=False), None

        verdict = self._weeks.judge(long_run, sample.limits, self._balances.tolerances)
        cost = sample.cost_over_weeks(design.outcome, long_run)
        checked = replace(
            design,
            outcome=replace(design.outcome, cost=cost),
            feasible=design.feasible and verdict.is_harmless,
            score=cost,
            long_run=long_run if long_run.days == self._weeks.spec.days else None,
        )
        return checked, verdict

    def _widen(self, design: Design, verdict: Verdict | None) -> bool:
        assert design.outcome.balances and verdict
        return self._allowances.widen(design.outcome.balances.losses, verdict.shares)

    def _mended(self, design: Design, verdict: Verdict | None) -> Design | None:
        assert design.outcome.balances
        lost = design.outcome.balances.losses
        has_learnt = False
        if verdict:
            has_learnt = self._allowances.narrow(lost, verdict.shares) or self._learn_instants(design, verdict)
        if has_learnt or self._allowances.narrow_all(lost):
            return self._retuned(design)
        return self._lifted(design)

    def _retuned(self, design: Design) -> Design | None:
        """Mending runs to its end, even past the time limit: a design that does harm is no answer."""
        self._sample = replace(self._sample, balances=replace(self._balances, allowed=self._allowances.allowed))
        unlimited = replace(self._time_budget, deadline=np.inf)
        return tune(self._solver, self._sample, design.policy, design.heads, unlimited, _RETUNING)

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
