"""From the survey to the fitted values: what is fitted, the faults, and what the readings do not bear out."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.run import Run
from pressure_tool.measurements.readings import Readings
from pressure_tool.network.edits import SetEmitters
from pressure_tool.network.patch import patched
from pressure_tool.search.solver_pool import SearchSolver, SolverPool
from pressure_tool.studies.calibrate import scope, support
from pressure_tool.studies.calibrate.groups import Groups
from pressure_tool.studies.calibrate.options import MOST_THROTTLED, CalibrateOptions
from pressure_tool.studies.calibrate.search.averages import bins_of
from pressure_tool.studies.calibrate.search.background import Background
from pressure_tool.studies.calibrate.search.faults import FaultSearch
from pressure_tool.studies.calibrate.search.fit import Fit, Problem
from pressure_tool.studies.calibrate.search.inlets import inlets_of
from pressure_tool.studies.calibrate.search.responses import Responses
from pressure_tool.studies.calibrate.search.throttles import Suspects, Trial
from pressure_tool.studies.calibrate.search.unknowns import Part, Unknowns
from pressure_tool.studies.calibrate.survey import Survey, survey_of
from pressure_tool.studies.common.scenario import Scenario


@dataclass(frozen=True, eq=False, kw_only=True)
class Calibration:
    problem: Problem
    fitted: tuple[str, ...]  # as --fit names them
    fit: Fit  # of the values that are written
    in_full: Fit  # with those too that the readings do not bear out: it gives the standard errors
    equals: Mapping[int, list[Trial]]  # by throttled link
    is_poor: bool  # so that no fault and no leakage is named
    wrong_datums_m: Mapping[str, float]  # by tank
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
        fitted = scope.what_to_fit(options, unknowns, responses, scenario.warnings)
        values = scope.first_values(fitted, unknowns, responses)
        del responses

        scenario.time_budget.tell("Fitting")
        problem = replace(problem, fits_offsets="offsets" in fitted).centred(solver, values, without_spikes=False)
        fit = problem.fitted(solver, values, earlier=None)
        problem, fit = _with_fresh_states(scenario, readings, problem, fit, solver)

        most_throttled = MOST_THROTTLED if options.throttled is None else options.throttled
        suspects = Suspects(network, as_modelled, [state.link for state in survey.instants[0].link_states])
        search = FaultSearch(
            problem=problem, pool=pool, suspects=suspects, most_throttled=most_throttled * ("valves" in fitted)
        )
        with_faults, equals = search.run(fit)
        wrong_datums_m = support.wrong_datums_m(search.problem, with_faults)
        unfitted = search.problem.solve(solver, values)
        is_poor = bool(wrong_datums_m) or support.is_poor(search.problem, with_faults, unfitted)
        if not is_poor:
            problem, fit = search.problem, with_faults
        if survey.is_guessed and fit.values.throttles:
            problem, fit = _with_fresh_states(scenario, readings, problem, fit, solver)

        if not options.is_given("leak_exponent") and support.tells_the_exponent(problem, fit):
            fit = problem.fitted(solver, fit.values.with_(Part.EXPONENT), fit.linear)
        written = support.supported(problem, solver, fit, may_show_leakage=scenario.search_is_complete and not is_poor)
        return Calibration(
            problem=problem,
            fitted=fitted,
            fit=written,
            in_full=fit,
            equals=equals,
            is_poor=is_poor,
            wrong_datums_m=wrong_datums_m,
            solves=pool.solves,
        )


def _with_fresh_states(
    scenario: Scenario, readings: Readings, problem: Problem, fit: Fit, solver: SearchSolver
) -> tuple[Problem, Fit]:
    """Fitted again, with the tanks and pumps that are not logged as the fitted model has them."""
    survey = problem.bins.survey
    if survey.is_guessed:
        model = Model(patched(scenario.network, problem.unknowns.written_edits(fit.values)))
        with suppress(SolverError):  # the fitted model may not run on its own, and is then not written either
            fresh = survey_of(model, readings, survey.times, scenario.display)
            problem = replace(problem, bins=bins_of(replace(fresh, model=survey.model)))
    problem = problem.centred(solver, fit.values)
    return problem, problem.fitted(solver, fit.values, fit.linear)
