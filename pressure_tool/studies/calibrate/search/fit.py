"""Gauss-Newton: the linear model's best values, tried in EPANET, and the linear model built again there."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.sensitivity import Linearisation
from pressure_tool.measurements.observations import read_at
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.studies.calibrate.search.averages import Bins
from pressure_tool.studies.calibrate.search.components import unknown_components
from pressure_tool.studies.calibrate.search.doubts import doubt_components, noise_variance
from pressure_tool.studies.calibrate.search.linear_model import Deviations, LinearModel
from pressure_tool.studies.calibrate.search.responses import Responses
from pressure_tool.studies.calibrate.search.unknowns import Part, Throttle, Unknowns, Values

_MOST_ITERATIONS = 12
_DEVIATION_STEPS = 3  # in each iteration
_LEAST_GAIN = 1.0  # of the cost, for which another iteration is made
_STEP_SHARES = (1.0, 0.5, 0.2, 0.05)
_LARGEST_THROTTLE_STEP = 2.0  # in ln of its coefficient
_LOG_COEFFICIENTS = (-3.0, 18.0)


@dataclass(frozen=True, eq=False)
class Fit:
    values: Values
    run: Run  # of the bins
    linear: LinearModel  # built at those values, or near them
    cost: float  # −2 ln of the evidence


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    unknowns: Unknowns
    bins: Bins
    fits_offsets: bool
    time_budget: TimeBudget
    targets: Floats  # by row: what the bins' solutions should read

    def solve(self, solver: SearchSolver, values: Values) -> Run:
        self._start(solver, values)
        slots = self.unknowns.slots(self.bins.survey.times.model_s)
        return solver.solve(
            self.unknowns.instants(values, self.bins.instants, [slots[own] for own in self.bins.members])
        )

    def tried(self, solver: SearchSolver, values: Values, beside: Run) -> Run | None:
        """None where EPANET fails, or the values cut off what `beside` supplies."""
        try:
            run = self.solve(solver, values)
        except SolverError:
            return None
        return None if (np.isnan(run.head_m) > np.isnan(beside.head_m)).any() else run

    def errors(self, run: Run) -> Floats:
        return np.nan_to_num(self.targets - self._rows(run))

    def modelled(self, solver: SearchSolver, values: Values) -> Floats:
        """By gauge, at each time that is fitted."""
        survey = self.bins.survey
        count = np.count_nonzero(survey.times.is_fitted)
        slots = self.unknowns.slots(survey.times.model_s[:count, None])
        self._start(solver, values)
        return read_at(solver, survey.gauges.read, self.unknowns.instants(values, survey.instants[:count], list(slots)))

    def centred(self, solver: SearchSolver, values: Values, without_spikes: bool = True) -> "Problem":
        """With the targets that make the bins' errors at these values those of the whole series."""
        mean_errors = self.bins.mean_errors(self.modelled(solver, values), without_spikes)
        return replace(self, targets=self._rows(self.solve(solver, values)) + mean_errors)

    def linearisation(self, solver: SearchSolver, run: Run) -> Linearisation:
        model = replace(solver.model, network=run.network)
        return Linearisation(model, run, sparsity=solver.sparsity(len(run)))

    def linear_model(self, values: Values, responses: Responses, deviations: Deviations, noise: Floats) -> LinearModel:
        """Its errors are those that the model would have at the priors' centres, if it were linear."""
        fitted = list(unknown_components(self.unknowns, values, responses))
        errors = self.errors(responses.run)
        by_key: dict[Hashable, Floats] = dict(values.of.items())
        for each in fitted:
            if each.key in by_key and not isinstance(each.key, Throttle):
                errors += each.columns @ by_key[each.key]
        doubts = doubt_components(self.unknowns, values, responses, self.fits_offsets)
        return LinearModel([*fitted, *doubts], noise, errors, deviations)

    def fitted(self, solver: SearchSolver, values: Values, earlier: LinearModel | None) -> Fit:
        """Starting from these values, and from the doubts of an earlier fit."""
        run = self.solve(solver, values)
        cost = np.inf
        if earlier and len(earlier.noise) == len(self.targets):
            cost = earlier.cost  # one iteration may then be enough
        for _ in range(_MOST_ITERATIONS):
            responses = Responses.of(self.bins, self.linearisation(solver, run))
            noise = noise_variance(self.bins, self.errors(run))
            linear = self.linear_model(values, responses, earlier.deviations if earlier else {}, noise)
            linear = earlier = linear.refined(_DEVIATION_STEPS)
            del responses
            values, run, gain, shortfall = self._stepped(solver, values, run, linear)
            cost, earlier_cost = linear.cost + shortfall, cost
            has_settled = gain < _LEAST_GAIN and cost > earlier_cost - _LEAST_GAIN
            if has_settled or self.time_budget.spent():
                break
        return Fit(values, run, linear, cost)

    def _stepped(
        self, solver: SearchSolver, values: Values, run: Run, linear: LinearModel
    ) -> tuple[Values, Run, float, float]:
        """With the misfit that the step gains, and that by which it falls short of the linear model's."""
        best = self._linear_best(values, linear)
        is_dry = Part.LEAKAGE in best.of and best.single(Part.LEAKAGE) <= -self.unknowns.background.own_flow
        held = [key for key in values.of if not (is_dry and key is Part.LEAKAGE)]
        of_the_rest = linear.changed(without=held)

        def misfit(trial: Values, solution: Run) -> float:
            priors = [trial.of[key] / linear.deviations[key] for key in held if not isinstance(key, Throttle)]
            return float(np.square(np.concatenate([of_the_rest.whitened(self.errors(solution)), *priors])).sum())

        present = misfit(values, run)
        for share in _STEP_SHARES:
            trial = replace(values, of={key: own + share * (best.of[key] - own) for key, own in values.of.items()})
            solution = self.tried(solver, trial, beside=run)
            if solution and (reached := misfit(trial, solution)) < present:
                return trial, solution, present - reached, max(reached - linear.misfit, 0.0)
            if present - linear.misfit < _LEAST_GAIN:
                break
        return values, run, 0.0, max(present - linear.misfit, 0.0)

    def _linear_best(self, values: Values, linear: LinearModel) -> Values:
        best = {}
        for key, own in values.of.items():
            best[key] = linear.mean(key)
            if isinstance(key, Throttle):
                step = np.clip(best[key], -_LARGEST_THROTTLE_STEP, _LARGEST_THROTTLE_STEP)
                best[key] = np.clip(own + step, *_LOG_COEFFICIENTS)
            elif key is Part.LEAKAGE:
                best[key] = np.maximum(best[key], -self.unknowns.background.own_flow)
        return replace(values, of=best)

    def _start(self, solver: SearchSolver, values: Values) -> None:
        """Cold, so that no answer depends on the solver's past."""
        solver.be_quick()
        solver.apply(self.unknowns.live_edits(values))
        solver.install(())

    def _rows(self, run: Run) -> Floats:
        return self.bins.survey.gauges.read(run)[self.bins.is_row]
