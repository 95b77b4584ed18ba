"""From the options to what the search is asked: where valves may go, and the limits that they must keep."""

from pressure_tool.errors import InputError
from pressure_tool.hydraulics.run import Run
from pressure_tool.search.valves.plans import Scope
from pressure_tool.studies.common.harm.check import HarmCheck
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.common.valves.problem import allowed_pipes, given_valves, own_prvs, problem_for, released
from pressure_tool.studies.common.valves.safety import SafeProblem, with_safety_loads
from pressure_tool.studies.optimize_prv.options import NO_TOLERANCE, OptimizePrvOptions

_DEFAULT_NEW_VALVES = 3


def allowed_shortfalls_m(scenario: Scenario, options: OptimizePrvOptions) -> list[float]:
    """Those of --tolerance, the least first."""
    units = scenario.network.units
    entries = options.tolerance or NO_TOLERANCE
    shortfalls_m = sorted(units.parse(entry, "pressure", "--tolerance") for entry in entries)
    if shortfalls_m[0] < 0:
        raise InputError("--tolerance: a shortfall cannot be negative. Give values such as 0,1,2,5.")
    return shortfalls_m


def valve_scope(scenario: Scenario, options: OptimizePrvOptions, baseline: Run) -> Scope:
    """The valves of --at and --retune, and the pipes that are left for further ones."""
    given = given_valves(scenario, baseline, options.at, with_own=options.retune)
    if options.retune and not own_prvs(scenario.network):
        scenario.warnings.append("--retune: the file has no PRV in service.")

    allowed = allowed_pipes(scenario, baseline, options.candidates)
    allowed[[site.link for site in given]] = False
    return Scope(
        given=given,
        allowed=allowed,
        most_new=_most_new_valves(options),
        service_pressure_m=scenario.min_pressure_m,
    )


def _most_new_valves(options: OptimizePrvOptions) -> int:
    """Besides those of --at."""
    if options.valves is not None:
        return options.valves
    return 0 if options.at else _DEFAULT_NEW_VALVES


def valve_problem(check: HarmCheck, options: OptimizePrvOptions, scope: Scope) -> SafeProblem:
    """With the minimum pressure in full, before any tolerance eases it."""
    scenario = check.scenario
    given_sites = list(scope.given)
    model = released(scenario, given_sites)
    problem = problem_for(check, options, model, options.objective)
    return with_safety_loads(scenario, options, problem, given_sites)
