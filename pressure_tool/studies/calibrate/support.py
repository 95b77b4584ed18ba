"""What of a fit the readings bear out."""

import numpy as np

from pressure_tool.hydraulics.run import Run
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.studies.calibrate.search.doubts import Doubt
from pressure_tool.studies.calibrate.search.fit import Fit, Problem
from pressure_tool.studies.calibrate.search.unknowns import Part, Unknown

_LEAST_LEAKAGE_SIGMAS = 3.0
_LEAST_INLET_SIGMAS = 3.5
_LEAST_INLET_M = 0.2
_LEAST_EVIDENCE = 8.0  # in the cost
_LEAST_DATUM_M = 0.3
_LEAST_DATUM_SIGMAS = 4.0
_DEVIATION_STEPS = 8
_MOST_EXPONENT_ERROR = 0.1

# A fit is poor if it leaves this much error at the loggers, and also this share of the model's own; or in any case this.
_POOR_M = 1.0
_POOR_WITH_UNLOGGED_TANKS_M = 0.3
_POOR_SHARE = 0.5
_HOPELESS_M = 5.0


def is_poor(problem: Problem, fit: Fit, as_modelled: Run) -> bool:
    """Then something is wrong that cannot be fitted, and any fault may only stand in for it."""
    bins = problem.bins
    is_sound = bins.survey.gauges.is_logger[bins.gauge_of] & ~np.isin(bins.gauge_of, list(fit.values.offset))
    if not is_sound.any():
        return False
    before_m, after_m = (np.sqrt(np.mean(problem.errors(run)[is_sound] ** 2)) for run in (as_modelled, fit.run))
    most_m = _POOR_WITH_UNLOGGED_TANKS_M if bins.survey.unlogged_tanks else _POOR_M
    return bool(after_m > min(max(most_m, _POOR_SHARE * before_m), _HOPELESS_M))


def wrong_datums_m(problem: Problem, fit: Fit) -> dict[str, float]:
    """By tank: how far the other sensors put its water above the level that is logged."""
    survey = problem.bins.survey
    network = survey.model.network
    if not network.tanks:
        return {}
    names = [network.node_ids[node] for node in network.tank_nodes]
    _, errors_m = fit.linear.standard_errors({Doubt.TANK_DATUMS: np.eye(len(names))})
    return {
        name: float(rise_m)
        for name, rise_m, error_m in zip(names, fit.linear.mean(Doubt.TANK_DATUMS), errors_m, strict=True)
        if name not in survey.unlogged_tanks and abs(rise_m) > max(_LEAST_DATUM_M, _LEAST_DATUM_SIGMAS * error_m)
    }


def tells_the_exponent(problem: Problem, fit: Fit) -> bool:
    if Part.EXPONENT not in fit.linear.components or not _shows_leakage(problem, fit):
        return False
    return fit.linear.standard_error(Part.EXPONENT) <= _MOST_EXPONENT_ERROR


def supported(problem: Problem, solver: SearchSolver, fit: Fit, may_show_leakage: bool) -> Fit:
    """Leakage, a new pattern and an inlet's head are written only where the readings call for them."""
    unknowns: list[Unknown] = []
    if Part.LEAKAGE in fit.values.of and not (may_show_leakage and _shows_leakage(problem, fit)):
        unknowns += [Part.LEAKAGE, Part.EXPONENT]
    if Part.PATTERN in fit.values.of:
        without = fit.linear.changed(without=[Part.PATTERN, Doubt.TOTAL_DEMAND]).refined(_DEVIATION_STEPS)
        if without.cost - fit.linear.cost < _LEAST_EVIDENCE:
            unknowns.append(Part.PATTERN)
    if unknowns:
        fit = problem.fitted(solver, fit.values.without(*unknowns), fit.linear)

    # The linear model knows no bounds, so roughness may not be able to stand in for an inlet after all.
    inlets = _needless_inlets(fit)
    small: list[Unknown] = [each for each in fit.values.inlets if abs(fit.values.single(each)) < _LEAST_INLET_M]
    for dropped in filter(None, (inlets, small)):
        simpler = problem.fitted(solver, fit.values.without(*dropped), fit.linear)
        if dropped is small or simpler.cost < fit.cost + _LEAST_EVIDENCE:
            return simpler
    return fit


def _shows_leakage(problem: Problem, fit: Fit) -> bool:
    """Or tells more exactly how much the model's own is."""
    least = _LEAST_LEAKAGE_SIGMAS * fit.linear.standard_error(Part.LEAKAGE)
    is_clear = max(abs(fit.values.single(Part.LEAKAGE)), problem.unknowns.background.own_flow) >= least
    return is_clear and fit.linear.is_determined(Part.LEAKAGE)


def _needless_inlets(fit: Fit) -> list[Unknown]:
    """The least called for goes first, since two inlets of one zone may stand in for each other."""
    linear, kept = fit.linear, fit.values.inlets
    needless: list[Unknown] = []
    while kept:
        least_m = {each: max(_LEAST_INLET_SIGMAS * linear.standard_error(each), _LEAST_INLET_M) for each in kept}
        shares = {each: abs(linear.mean(each)[0]) / least_m[each] for each in kept}
        weakest = min(kept, key=lambda each: shares[each])
        if shares[weakest] >= 1:
            break
        kept.remove(weakest)
        needless.append(weakest)
        linear = linear.changed(without=[weakest])
    return needless
