"""What a set of valves must achieve, and how a given run measures up."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.hydraulics.limits import TOLERANCE_M, Limits, tank_floors
from pressure_tool.hydraulics.long_run.record import LongRun
from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.run import Run, inflow_to, joined
from pressure_tool.search.harm.losses import Tolerances
from pressure_tool.search.harm.second_opinion import SecondOpinion
from pressure_tool.search.harm.weeks import Weeks
from pressure_tool.search.valves.balances import BalanceOutcome, Balances
from pressure_tool.search.valves.loads import CUT_OFF_M, Load
from pressure_tool.search.valves.objectives import Objective
from pressure_tool.search.valves.screening import SCREEN, screen_of
from pressure_tool.units import DAY

MARGIN_M = 0.001  # aimed for inside each limit, so that rounding the settings cannot cross it
EXCESS_PRICE = 10.0  # of a metre above the maximum, at one junction and step; the whole objective is worth 1
_LEAST_SCALE = 1e-9  # for an objective that is zero without the design
_LEAST_WATER_PRICE = 1e-3  # of a m³, as a divisor
_TYPICAL_INSTANTS = 3
_MORE_INSTANTS_FOR_WEEKS = 2


@dataclass(frozen=True, eq=False)
class Outcome:
    """The verdict on one set of valves and settings. Slack is negative where a limit is broken."""

    runs: tuple[Run, ...]  # one for each load
    slack_m: Floats  # above the floor, by step of all runs and junction
    tank_slack_m: Floats  # of each tank at its lowest point, then of each at the end. Instants have only the latter
    value: float  # the objective, in its own unit
    cost: float  # the objective relative to the baseline's, plus the price of pressure above the maximum
    violation_m: float  # the worst shortfall of a junction, a tank or a balance; zero or less if there is none
    excess_cost: float = 0.0  # the part of `cost` that is for pressure above the maximum
    balances: BalanceOutcome | None = None

    @cached_property
    def steps(self) -> Run:
        """All the runs in one, in the order of `slack_m`."""
        return joined(self.runs)

    @property
    def cuts_off_junctions(self) -> bool:
        return self.violation_m >= CUT_OFF_M


@dataclass(frozen=True, eq=False)
class Problem:
    """Lower the objective, and keep junctions and tanks above their floors. The maximum pressure is only priced.

    The first load is the ordinary one: the objective, the maximum pressure, the tanks and the balances are judged on it.
    A problem with `weeks` is not tuned itself, but through `long_run_sample.sample_of` and `acceptance.accept`.
    """

    model: Model
    objective: Objective
    loads: tuple[Load, ...]
    tank_tolerance: float  # the share of its range by which a tank may end lower than in the baseline
    # The least levels at any time and at the end, in place of those that follow from the baseline.
    fixed_tank_floors: tuple[Floats, Floats] | None = None
    valve_loss: float = 0.0  # the minor-loss coefficient that new valves get when they are sized
    tolerances: Tolerances | None = None
    balances: Balances | None = None  # None where no valve could upset them, or where only the weeks can tell
    weeks: Weeks | None = None
    second_opinion: SecondOpinion | None = None  # on those weeks
    has_closures: bool = False  # of the design, in the model: it then differs from the baseline's even without valves

    @property
    def limits(self) -> Limits:
        return self.loads[0].limits

    @property
    def baseline(self) -> Run:
        return self.loads[0].baseline

    @property
    def tanks_move(self) -> bool:
        """Whether the tanks are judged by their levels in the file's own period, for want of a long run."""
        network = self.model.network
        return bool(network.tanks and network.settings.duration_s) and self.weeks is None

    @property
    def is_screen(self) -> bool:
        """Whether its instants only give a first idea. A sample of the long run is tuned as finely as a run."""
        return self.loads[0].name == SCREEN

    @property
    def follows_tank_levels(self) -> bool:
        """Whether the runs show the levels changing. Separate instants hold them at the baseline's."""
        return self.tanks_move and not self.loads[0].instants

    @cached_property
    def scale(self) -> float:
        """The value of the objective that counts as a cost of 1."""
        if self.objective.scale:
            return self.objective.scale
        without_design = self.objective.value(self.baseline, self.limits)
        return max(abs(without_design), _LEAST_SCALE)

    @cached_property
    def has_maximum(self) -> bool:
        return bool(np.isfinite(self.limits.max_m).any())

    @cached_property
    def short_junctions(self) -> Flags:
        """Those that were below the minimum without the design, and so have nothing to spare."""
        floor_m = self.loads[0].floor_by_step_m.min(axis=0)
        return np.isfinite(floor_m) & (floor_m < self.limits.min_m)

    @property
    def pumping_weight(self) -> float:
        """The cost of extra pumping for a unit of money a day: that of the leakage which is worth as much."""
        if not (self.tolerances and self.objective.is_leakage and self.model.network.pumps):
            return 0.0
        return 1 / (max(self.tolerances.water_price, _LEAST_WATER_PRICE) * self.scale)

    def judge(self, runs: Sequence[Run]) -> Outcome:
        """Takes one run for each load."""
        ordinary = runs[0]
        slack = np.concatenate([load.slack_m(run) for load, run in zip(self.loads, runs, strict=True)])
        tank_slack = self._tank_slack(ordinary)
        least_slack = min(slack.min(), tank_slack.min(initial=0.0))

        excess_cost = 0.0
        if self.has_maximum:
            above_maximum_m = np.fmax(self.limits.pressure(ordinary) - self.limits.max_m, 0.0)
            excess_cost = EXCESS_PRICE * above_maximum_m.sum()
        value = self.objective.value(ordinary, self.limits)
        cost = value / self.scale + excess_cost

        balances = self.balances.judge(ordinary) if self.balances else None
        if balances:
            least_slack = min(least_slack, balances.slack_m.min(initial=0.0))
            cost += self.pumping_weight * max(balances.extra_pumping_cost, 0.0)

        return Outcome(
            runs=tuple(runs),
            slack_m=slack,
            tank_slack_m=tank_slack,
            value=value,
            cost=cost,
            violation_m=float(-least_slack),
            excess_cost=excess_cost,
            balances=balances,
        )

    def cost_over_weeks(self, outcome: Outcome, long_run: LongRun) -> float:
        """The outcome's cost, with what the long run shows in place of the instants' estimates."""
        if self.weeks is None or self.objective.of_balance is None:
            return outcome.cost
        before = self.weeks.baseline.whole.balance
        after = long_run.whole.balance
        scale = max(abs(self.objective.of_balance(before)), _LEAST_SCALE)
        extra_pumping_cost = max(after.pumping_cost_per_day - before.pumping_cost_per_day, 0.0)
        for_pumping = self.pumping_weight * extra_pumping_cost * self.scale / scale
        return self.objective.of_balance(after) / scale + for_pumping + outcome.excess_cost

    def _tank_slack(self, run: Run) -> Floats:
        if not self.tanks_move:
            return np.zeros(0)

        lowest_allowed_m, final_allowed_m = self._tank_floors
        if self.follows_tank_levels:
            at_lowest = run.tank_level_m.min(axis=0) - lowest_allowed_m
            at_end = run.tank_level_m[-1] - final_allowed_m
            return np.concatenate([at_lowest, at_end])

        # Levels are held, so the change in net inflow stands for the change in level.
        allowed_fall_m = self.baseline.tank_level_m[-1] - final_allowed_m
        extra_rise_m = run.duration_s @ self.tank_rise(run.flow - self.baseline.flow)
        return allowed_fall_m + extra_rise_m

    @cached_property
    def _tank_floors(self) -> tuple[Floats, Floats]:
        return self.fixed_tank_floors or tank_floors(self.baseline, self.tank_tolerance)

    def tank_rise(self, flow: Floats) -> Floats:
        """How fast these flows in the links raise the tanks: in m/s, by step and tank."""
        network = self.model.network
        return inflow_to(network, flow, network.tank_nodes) / self._tank_areas_m2

    @cached_property
    def _tank_areas_m2(self) -> Floats:
        return np.array([tank.area_m2 for tank in self.model.network.tanks])

    def eased(self, shortfall_m: float) -> "Problem":
        """With a lower minimum, except at fires. Whoever accepts a shortfall accepts the demand that it costs."""
        eased = replace(self, loads=tuple(load.eased(shortfall_m) for load in self.loads))
        if not shortfall_m or self.tolerances is None:
            return eased
        return eased.with_tolerances(replace(self.tolerances, demand_share=np.inf))

    def heedless_of_pumping(self) -> "Problem":
        """Extra pumping has neither a limit nor a price."""
        assert self.balances
        allowed = self.balances.allowed._replace(pumping=np.array([np.inf]))
        return replace(self, tolerances=None, balances=replace(self.balances, allowed=allowed))

    def with_tolerances(self, tolerances: Tolerances) -> "Problem":
        """Not for a sample, whose allowances are its own."""
        balances = None
        if self.weeks is None:
            balances = Balances.over(self.baseline, tolerances)
            if not self._could_upset(balances):
                balances = None
        return replace(self, tolerances=tolerances, balances=balances)

    def _could_upset(self, balances: Balances) -> bool:
        """Consumers lose nothing while every floor gives them their full demand, or the most that they had."""
        network = self.model.network
        highest_m = np.fmax.reduce(self.limits.pressure(self.baseline), axis=0)
        enough_m = np.minimum(highest_m, network.settings.required_pressure_m)
        floor_cuts_demand = self.limits.floor(self.baseline) < enough_m - TOLERANCE_M
        demand_can_fall = network.settings.pressure_driven and floor_cuts_demand[network.has_demand].any()
        allowed = balances.allowed._replace(demand=balances.allowed.demand if demand_can_fall else np.array([np.inf]))
        return bool(network.pumps) or bool(np.isfinite(allowed.flat).any())

    def at_steps(self, steps: Ints) -> "Problem":
        """The ordinary load at these steps alone, each standing for an equal part of a day."""
        ordinary = self.loads[0]
        duration_s = DAY / len(steps)
        load = Load(
            name=SCREEN,
            baseline=self.baseline.take(steps, np.full(len(steps), duration_s)),
            limits=self.limits,
            instants=tuple(ordinary.instant(step, duration_s) for step in steps),
            fixed_floor_m=ordinary.floor_by_step_m[steps],
        )
        return self._on(load)

    def screen(self, count: int = _TYPICAL_INSTANTS) -> "Problem":
        """The same problem on a few instants: `count` typical ones, one more if tanks move, and the tightest."""
        if self.tanks_move:
            count += 1
        if self.weeks:
            count += _MORE_INSTANTS_FOR_WEEKS
        return self._on(screen_of(self.loads, count))

    def _on(self, load: Load) -> "Problem":
        balances = self.balances.on_other_steps(load.baseline) if self.balances else None
        return replace(self, loads=(load,), balances=balances)
