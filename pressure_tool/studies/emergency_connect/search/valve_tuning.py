"""The settings of a plan's PRVs, found by the valve tuner that the other studies use."""

from dataclasses import replace

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.limits import Limits
from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.sensitivity import Linearisation
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.loads import Load
from pressure_tool.search.valves.objectives import DutyResponse, Objective, PiecewiseCost
from pressure_tool.search.valves.plans import wide_open_head_m
from pressure_tool.search.valves.policy import Timetable
from pressure_tool.search.valves.problem import Problem
from pressure_tool.search.valves.sizing import sized
from pressure_tool.search.valves.tuning import FINE, tune
from pressure_tool.studies.emergency_connect.search.plans import Plan, RuleCurve, best_of, serves_as_well
from pressure_tool.studies.emergency_connect.search.rationing import rationed_plans
from pressure_tool.studies.emergency_connect.search.tied_network import TiedNetwork
from pressure_tool.studies.emergency_connect.search.valve_place import ValvePlace

_PRECISION = replace(FINE, gain=1e-3, most_runs=14, radius_m=0.01)

# What the tuner pays for each metre of mean pressure. Where there is a deficit to lessen, it only breaks ties.
_PRESSURE_PRICE_PER_M = 0.02
_TOKEN_PRESSURE_PRICE_PER_M = 1e-4
_LEAST_DEFICIT_SCALE_M = 1.0  # the deficit with nothing done costs 1, unless it is smaller than this
_NEGLIGIBLE_COST = 0.005  # for which no larger valve is bought

_OVERSPEED_PRICE = 100.0  # for each step at twice the limit
_SHARE_OF_VELOCITY_LIMIT = 0.998  # aimed for, to end inside the limit
_NO_WORSE_M = 0.004  # by which a junction that cannot reach the minimum may miss the best that it has had


def tuned_plan(
    tied: TiedNetwork, timetable: Timetable, valve_place: ValvePlace, time_budget: TimeBudget
) -> Plan | None:
    """First for the least pressure within the limits. Failing that, for the least deficit that does no harm.

    None if EPANET cannot solve the valves even wide open.
    """
    plans = []
    for pose_problem in (_least_pressure_problem, _least_deficit_problem):
        plan = _solved(tied, pose_problem(tied, timetable), timetable, valve_place, time_budget)
        if plan is None:
            continue

        plans.append(plan)
        if plan.service.is_harmless and tied.outage.has_normal_deficit(plan.service):
            break
    if not plans:
        return None

    best = best_of(plans)
    to_ration = [plan for plan in plans if plan.service.supply_taken and not plan.service.harm_m]
    if to_ration and not tied.outage.is_restored(best.service):
        generous = _solved(tied, _most_pressure_problem(tied, timetable), timetable, valve_place, time_budget)
        return best_of([best, *rationed_plans(tied, to_ration, generous, time_budget)])
    return best


def _solved(
    tied: TiedNetwork, problem: Problem, timetable: Timetable, valve_place: ValvePlace, time_budget: TimeBudget
) -> Plan | None:
    _, slots = timetable.variable.shape
    wide_open_m = np.repeat([wide_open_head_m(site) for site in timetable.sites], slots)
    design = tune(tied.solver, problem, timetable, wide_open_m, time_budget, _PRECISION)
    if design is None:
        return None

    design = sized(tied.solver, problem, design, time_budget)
    runs = design.outcome.runs
    timetable = timetable.with_sites(design.policy.sites)
    heads_m = timetable.capped(design.heads, runs)
    return tied.plan(runs[0], RuleCurve(valve_place=valve_place, timetable=timetable, heads_m=heads_m))


def fixed_settings_m(tied: TiedNetwork, plan: Plan, time_budget: TimeBudget) -> list[float] | None:
    """One setting for each valve that serves as well as the rule curve, if there is one. It ignores the time limit."""
    if not plan.rule_curve:
        return None

    unlimited = replace(time_budget, deadline=np.inf)
    fixed = tuned_plan(tied, Timetable.fixed(tied.network, plan.sites), plan.valve_place, unlimited)
    if fixed and fixed.rule_curve and serves_as_well(fixed, plan):
        return [edit.setting_m for edit in fixed.rule_curve.settings()]
    return None


def _least_pressure_problem(tied: TiedNetwork, timetable: Timetable) -> Problem:
    """Every junction is owed the minimum, or as much of it as normal service or the open ties give."""
    limits = tied.outage.limits
    lowest_normal_m = limits.pressure(tied.outage.normal).min(axis=0)
    lowest_open_m = limits.pressure(tied.open_run).min(axis=0)
    within_reach_m = np.fmax(lowest_normal_m, lowest_open_m) - _NO_WORSE_M
    is_owed = limits.holds & ~np.isnan(lowest_open_m)
    owed_m = np.where(is_owed, np.minimum(limits.min_m, within_reach_m), -np.inf)

    floor_m = np.maximum(tied.outage.harm_limits.floor_m, owed_m)
    cost = _ServiceCost(tied, timetable, pressure_price=_PRESSURE_PRICE_PER_M, deficit_price=0.0)
    return _problem(tied, cost, limits, floor_m)


def _least_deficit_problem(tied: TiedNetwork, timetable: Timetable) -> Problem:
    """Only the limits of harm hold."""
    outage = tied.outage
    limits = replace(outage.limits, max_m=outage.harm_limits.ceiling_m)
    deficit_price = 1 / max(outage.unaided_service.deficit_m, _LEAST_DEFICIT_SCALE_M)
    cost = _ServiceCost(tied, timetable, pressure_price=_TOKEN_PRESSURE_PRICE_PER_M, deficit_price=deficit_price)
    return _problem(tied, cost, limits, outage.harm_limits.floor_m)


def _most_pressure_problem(tied: TiedNetwork, timetable: Timetable) -> Problem:
    """The valves as far open as the limits of harm allow."""
    outage = tied.outage
    limits = replace(outage.limits, max_m=outage.harm_limits.ceiling_m)
    cost = _ServiceCost(tied, timetable, pressure_price=-_PRESSURE_PRICE_PER_M, deficit_price=0.0)
    return _problem(tied, cost, limits, outage.harm_limits.floor_m)


def _problem(tied: TiedNetwork, cost: "_ServiceCost", limits: Limits, floor_m: Floats) -> Problem:
    """The junctions of taps, which come after the user's own, have no limits."""
    junction_count = tied.network.junction_count
    tap_count = junction_count - len(floor_m)
    load = Load(
        name="outage",
        baseline=tied.open_run,
        limits=limits.padded(junction_count),
        fixed_floor_m=np.pad(floor_m, (0, tap_count), constant_values=-np.inf),
    )
    objective = Objective(
        "service", cost.value, cost.slope, scale=1.0, duty_cost=cost.of_overspeed, negligible_cost=_NEGLIGIBLE_COST
    )
    return Problem(
        model=Model(tied.network),
        objective=objective,
        valve_loss=tied.criteria.valve_loss,
        loads=(load,),
        tank_tolerance=tied.outage.tank_tolerance,
        fixed_tank_floors=tied.outage.harm_limits.tanks,
    )


class _ServiceCost:
    """What the tuner lowers: mean pressure, deficit, and overspeed in the ties that have a valve, each at its price."""

    def __init__(self, tied: TiedNetwork, timetable: Timetable, *, pressure_price: float, deficit_price: float) -> None:
        self._outage = tied.outage
        self._pressure_price = pressure_price
        self._deficit_price = deficit_price

        sites = timetable.sites
        self._valves_on_ties = [valve for valve, site in enumerate(sites) if site.link in tied.tie_links]
        self._links = [sites[valve].link for valve in self._valves_on_ties]
        ties = [tied.tie_links.index(link) for link in self._links]
        aimed_velocity = _SHARE_OF_VELOCITY_LIMIT * tied.velocity_limits_m_per_s[ties]
        self._most_flow = aimed_velocity * np.pi / 4 * tied.network.diameter_m[self._links] ** 2

    def value(self, run: Run, _: Limits) -> float:
        deficit_m = run.share @ self._outage.deficit_m(run).sum(axis=1)
        overspeed = np.abs(run.flow[:, self._links]) / self._most_flow - 1

        pressure_cost = self._pressure_price * metrics.mean_pressure(run)
        deficit_cost = self._deficit_price * deficit_m
        overspeed_cost = _OVERSPEED_PRICE * np.maximum(overspeed, 0.0).sum()
        return float(pressure_cost + deficit_cost + overspeed_cost)

    def slope(self, linear: Linearisation, limits: Limits) -> Floats:
        """By step and junction. More head does not lessen the deficit of a junction that stays dry."""
        run = linear.run
        is_short = limits.below(run) & (run.pressure_m > 0)
        pressure_slope = self._pressure_price * metrics.pressure_weights(run)
        deficit_slope = self._deficit_price * run.share[:, None] * is_short
        return pressure_slope - deficit_slope

    def of_overspeed(self, response: DutyResponse, radius: Floats) -> PiecewiseCost:
        """The cost of overspeed after a move of the settings, with a row for each step and tie."""
        variables = len(radius)
        overspeed = (response.flow[:, self._valves_on_ties] / self._most_flow - 1).ravel()
        slowing = -response.flow_rows[:, self._valves_on_ties] / self._most_flow[:, None]
        return PiecewiseCost(
            gradient=np.zeros(variables),
            rows=slowing.reshape(-1, variables),
            at_least=overspeed,
            prices=np.full(len(overspeed), _OVERSPEED_PRICE),
        )
