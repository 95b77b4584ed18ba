"""From the survey to the fitted values: what is fitted, the faults, and what the readings do not bear out."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from pressure_tool.errors import InputError
from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.run import Run
from pressure_tool.measurements.readings import Readings
from pressure_tool.network.edits import SetEmitters
from pressure_tool.network.patch import patched
from pressure_tool.search.solver_pool import SolverPool
from pressure_tool.studies.calibrate.groups import Groups
from pressure_tool.studies.calibrate.options import FITTED, MOST_THROTTLED, CalibrateOptions
from pressure_tool.studies.calibrate.search.averages import bins_of
from pressure_tool.studies.calibrate.search.background import Background
from pressure_tool.studies.calibrate.search.doubts import Doubt
from pressure_tool.studies.calibrate.search.faults import FaultSearch
from pressure_tool.studies.calibrate.search.fit import Fit, Problem
from pressure_tool.studies.calibrate.search.inlets import inlets_of
from pressure_tool.studies.calibrate.search.responses import Responses
from pressure_tool.studies.calibrate.search.throttles import Suspects, Trial
from pressure_tool.studies.calibrate.search.unknowns import ROUGHNESS, Part, Unknowns
from pressure_tool.studies.calibrate.survey import Survey, survey_of
from pressure_tool.studies.common.scenario import Scenario

_PARTS = {
    "roughness": ROUGHNESS,
    "demand": (Part.DEMAND, Part.CONSUMERS),
    "pattern": (Part.PATTERN,),
    "leakage": (Part.LEAKAGE,),
}
_NEEDS_A_METER = ("demand", "pattern", "leakage")
_LEAST_METERED_SHARE = 0.5  # of the pipes' length
_METERED_FLOW_SHARE = 0.5  # of a junction's outflow, which the meters must see
_MOST_NIGHT_SHARE = 0.8  # of the greatest demand
_LEAST_LEAKAGE_SIGMAS = 3.0
_LEAST_PATTERN_EVIDENCE = 8.0
_DEVIATION_STEPS = 8
_MOST_EXPONENT_ERROR = 0.1


@dataclass(frozen=True, eq=False, kw_only=True)
class Calibration:
    problem: Problem
    fitted: tuple[str, ...]  # as --fit names them
    fit: Fit  # of the values that are written
    in_full: Fit  # with those too that the readings do not bear out: it gives the standard errors
    equals: Mapping[int, list[Trial]]  # by throttled link
    solves: int


def calibrated(
    scenario: Scenario, options: CalibrateOptions, readings: Readings, survey: Survey, groups: Groups, baseline: Run
) -> Calibration:
    network = survey.model.network
    background = Background(network, baseline, options.leak_exponent)
    unknowns = Unknowns(network, groups, background, inlets_of(network, survey.instants[0]))
    bins = bins_of(survey)
    problem = Problem(
        unknowns=unknowns, bins=bins, fits_offsets=True, time_budget=scenario.time_budget, targets=bins.mean_readings
    )

    with SolverPool(Model(patched(network, [SetEmitters({}, background.own_exponent)])), scenario.time_budget) as pool:
        solver = pool.solver
        as_modelled = problem.solve(solver, unknowns.as_modelled([]))
        responses = Responses.of(bins, problem.linearisation(solver, as_modelled))
        fitted = _what_to_fit(options, unknowns, responses, scenario.warnings)
        del responses
        values = unknowns.as_modelled([part for name in fitted for part in _PARTS.get(name, ())])

        scenario.time_budget.tell("Fitting")
        problem = replace(problem, fits_offsets="offsets" in fitted).centred(solver, values, without_spikes=False)
        fit = problem.fitted(solver, values, earlier=None)
        problem = _as_the_fit_runs(scenario, readings, problem, fit).centred(solver, fit.values)
        fit = problem.fitted(solver, fit.values, fit.linear)

        most_throttled = MOST_THROTTLED if options.throttled is None else options.throttled
        search = FaultSearch(
            problem=problem,
            pool=pool,
            suspects=Suspects(network, as_modelled, [state.link for state in survey.instants[0].link_states]),
            most_throttled=most_throttled if "valves" in fitted else 0,
            fits_inlets="inlets" in fitted,
        )
        fit, equals = search.run(fit)

        problem = search.problem
        if survey.is_guessed and equals:
            problem = _as_the_fit_runs(scenario, readings, problem, fit).centred(solver, fit.values)
            fit = problem.fitted(solver, fit.values, fit.linear)
        if _tells_the_exponent(fit, unknowns, options):
            fit = problem.fitted(solver, fit.values.with_(Part.EXPONENT), fit.linear)
        written = fit
        if unsupported := _unsupported(fit, unknowns):
            written = problem.fitted(solver, fit.values.without(*unsupported), fit.linear)
        return Calibration(problem=problem, fitted=fitted, fit=written, in_full=fit, equals=equals, solves=pool.solves)


def _what_to_fit(
    options: CalibrateOptions, unknowns: Unknowns, responses: Responses, warnings: list[str]
) -> tuple[str, ...]:
    """Without a meter, more demand cannot be told from rougher pipes."""
    obstacles = {}
    if not len(unknowns.groups.pipes):
        obstacles["roughness"] = "the model has no pipes"
    if not unknowns.can_fit_pattern:
        obstacles["pattern"] = "the model's pattern step does not divide a day"
    if len(set(unknowns.slots(responses.bins.survey.times.model_s[responses.bins.solved_at]))) == 1:
        obstacles |= dict.fromkeys(("pattern", "leakage"), "the readings are all of one time of day")
    demand = np.maximum(responses.run.required, 0.0).sum(axis=1)
    if "leakage" not in obstacles and demand.min() > _MOST_NIGHT_SHARE * demand.max():
        obstacles["leakage"] = "the model's demand hardly varies over these hours, so night use cannot be told from it"
    if _metered_share(responses) < _LEAST_METERED_SHARE:
        obstacles |= dict.fromkeys(_NEEDS_A_METER, "the inflow is not metered, or a tank's level is not logged")

    fitted = tuple(name for name in FITTED if name in (options.fit or FITTED) and name not in obstacles)
    refused = [f"{name} cannot be fitted: {obstacles[name]}" for name in options.fit if name in obstacles]
    if not fitted:
        raise InputError(f"--fit: {refused[0]}. Add such readings, or fit something else.")
    warnings += [f"--fit: {each}." for each in refused]
    return fitted


def _metered_share(responses: Responses) -> float:
    """Of the pipes' length: where a leak would show in the best sum of the flows that are read."""
    bins = responses.bins
    gauges = bins.survey.gauges
    length_m = responses.run.network.served_length_m
    if not gauges.is_meter.any() or not length_m.any():
        return 0.0
    shares = []
    for number in range(len(bins.members)):
        seen = responses.to_outflow[(bins.bin_of == number) & ~gauges.is_logger[bins.gauge_of]].T
        weights = np.sqrt(length_m)
        best_sum, *_ = np.linalg.lstsq(seen * weights[:, None], weights, rcond=0.01)
        shares.append(length_m[seen @ best_sum > _METERED_FLOW_SHARE].sum() / length_m.sum())
    return float(np.median(shares))


def _as_the_fit_runs(scenario: Scenario, readings: Readings, problem: Problem, fit: Fit) -> Problem:
    """With the tanks and pumps that are not logged as the fitted model runs them."""
    survey = problem.bins.survey
    if not survey.is_guessed:
        return problem
    model = Model(patched(scenario.network, problem.unknowns.written_edits(fit.values)))
    fresh = survey_of(model, readings, survey.times, scenario.display)
    return replace(problem, bins=bins_of(replace(fresh, model=survey.model)))


def _tells_the_exponent(fit: Fit, unknowns: Unknowns, options: CalibrateOptions) -> bool:
    if Part.EXPONENT not in fit.linear.components or options.is_given("leak_exponent"):
        return False
    return fit.linear.standard_error(Part.EXPONENT) <= _MOST_EXPONENT_ERROR and Part.LEAKAGE not in _unsupported(
        fit, unknowns
    )


def _unsupported(fit: Fit, unknowns: Unknowns) -> list[Part]:
    """Leakage and a new pattern are written only where the readings call for them."""
    linear = fit.linear
    parts = []
    if Part.LEAKAGE in fit.values.of:
        least = _LEAST_LEAKAGE_SIGMAS * linear.standard_error(Part.LEAKAGE)
        is_shown = abs(fit.values.single(Part.LEAKAGE)) >= least
        is_refined = unknowns.background.own_flow > least
        if not (is_shown or is_refined) or not linear.is_determined(Part.LEAKAGE):
            parts += [Part.LEAKAGE, Part.EXPONENT]
    if Part.PATTERN in fit.values.of:
        without = linear.changed(without=[Part.PATTERN, Doubt.TOTAL_DEMAND]).refined(_DEVIATION_STEPS)
        if without.cost - linear.cost < _LEAST_PATTERN_EVIDENCE:
            parts.append(Part.PATTERN)
    return parts
