"""Adds one fault at a time, for as long as one makes the readings far likelier: a valve or a sensor."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import TINY, Floats
from pressure_tool.search.solver_pool import SolverPool
from pressure_tool.studies.calibrate.search.doubts import WrongSensor, fault_component
from pressure_tool.studies.calibrate.search.fit import Fit, Problem
from pressure_tool.studies.calibrate.search.linear_model import Component, LinearModel
from pressure_tool.studies.calibrate.search.throttles import Suspects, Trial, ranking_at, rivals_of
from pressure_tool.studies.calibrate.search.unknowns import Part, Throttle, Values

# A fault must lower the cost by this, beyond the surprise of its being at that one of all places.
_LEAST_EVIDENCE = 8.0
# Links that are tried from each ranking: as many as these solutions allow, counting one solve of the bins for each.
_LEADERS_NODE_SOLUTIONS = 60_000
_FEWEST_LEADERS = 4
_MOST_LEADERS = 12
_LEAST_PROMISE = -4.0  # a link's gain with the doubts held, less its surprise, for which it is fitted
_NOTICEABLE_SCATTER_M = 0.1
_SENSORS_TRIED = 2
_LEAST_SENSOR_GAIN = 3.0  # with the doubts held
_DEVIATION_STEPS = 8
_MOST_FAULTY_SHARE = 1 / 3  # of the sensors
_FEWEST_METERS = 3  # for one to be blamed, and not the demand
_MOST_FAULTS = 40
_FIRST_RIVALS = 8  # tried for a link as soon as it is found
_MOST_RIVALS = 60  # and at the end
_MOST_SWAPS = 3
_SWAP_GAIN = 1.0


class _Proposal(NamedTuple):
    values: Values
    linear: LinearModel
    cost: float  # with the surprise of all its faults
    is_fitted: bool = False  # otherwise only the linear model has the fault


@dataclass(kw_only=True)
class FaultSearch:
    problem: Problem
    pool: SolverPool
    suspects: Suspects
    most_throttled: int

    def run(self, fit: Fit) -> tuple[Fit, Mapping[int, list[Trial]]]:
        """With the equals of each throttled link, itself among them."""
        for _ in range(_MOST_FAULTS):
            if self.problem.time_budget.spent():
                break
            self.problem.time_budget.tell(f"Looking for fault {self._count(fit.values) + 1}")
            best = min(self._proposals(fit), key=lambda each: each.cost, default=None)
            if best is None or best.cost >= self._cost(fit):
                break
            new_links = best.values.throttles.keys() - fit.values.throttles.keys()
            start = best if best.is_fitted else self.problem.fitted(self.pool.solver, best.values, best.linear)
            fit = self._recentred(start.values, start.linear)
            for link in new_links:
                fit, _ = self._best_placed(fit, link, _FIRST_RIVALS)

        fit = self._without_the_needless(fit)
        equals = {}
        for link in list(fit.values.throttles):
            fit, trials = self._best_placed(fit, link, _MOST_RIVALS)
            equals[trials[0].link] = trials
            fit = self._shut_if_as_good(fit, trials[0].link)
        return fit, equals

    def _recentred(self, values: Values, linear: LinearModel) -> Fit:
        """Fitted again, with the bins centred on a new fault."""
        self.problem = self.problem.centred(self.pool.solver, values)
        return self.problem.fitted(self.pool.solver, values, linear)

    def _count(self, values: Values) -> int:
        return len(values.throttles) + len(values.offset)

    def _surprise(self, values: Values) -> float:
        of_a_sensor = 2 * np.log(len(self.problem.bins.survey.gauges))
        of_links = sum(self.suspects.surprise[link] for link in values.throttles)
        return float(of_links + of_a_sensor * len(values.offset) + _LEAST_EVIDENCE * self._count(values))

    def _cost(self, fit: Fit) -> float:
        return fit.cost + self._surprise(fit.values)

    def _cost_beside(self, trial: Fit, fit: Fit) -> float:
        """Less scatter counts as evidence only where a logger would notice it: any further value trims it a little."""
        bins, linear = self.problem.bins, trial.linear
        less_scatter = (fit.linear.noise - linear.noise)[bins.survey.gauges.is_logger[bins.gauge_of]]
        if less_scatter.max(initial=0.0) >= _NOTICEABLE_SCATTER_M**2:
            return self._cost(trial)
        as_noisy = LinearModel(list(linear.components.values()), fit.linear.noise, linear.errors, linear.deviations)
        return self._cost(trial) + max(as_noisy.cost - linear.cost, 0.0)

    def _proposals(self, fit: Fit) -> Iterator[_Proposal]:
        for values, component in self._sensor_faults(fit):
            linear = fit.linear.changed([component]).refined(_DEVIATION_STEPS)
            yield _Proposal(values, linear, fit.cost + linear.cost - fit.linear.cost + self._surprise(values))
        if len(fit.values.throttles) < self.most_throttled:
            for start in self._throttle_starts(fit):
                trial = self.problem.fitted(self.pool.solver, start, fit.linear)
                yield _Proposal(trial.values, trial.linear, self._cost_beside(trial, fit), is_fitted=True)

    def _throttle_starts(self, fit: Fit) -> list[Values]:
        """The fitted roughness hides a valve, so links are also ranked from the model's own. Each ranking gives one."""
        points = [fit.values, fit.values.with_own_roughness()] if Part.EACH_PIPE in fit.values.of else [fit.values]
        room = _LEADERS_NODE_SOLUTIONS // (len(fit.run) * fit.run.network.node_count)
        count = min(max(room, _FEWEST_LEADERS), _MOST_LEADERS)
        starts: dict[int, Values] = {}
        for values in points:
            ranking = ranking_at(self.problem, self.pool.solver, self.suspects, values, fit)
            trials = self.pool.map(ranking.trial, ranking.unlike_leaders(count))
            untaken = [each for each in trials if each.coefficient and each.link not in starts]
            best = min(untaken, key=self.suspects.cost, default=None)
            if best and ranking.misfit - self.suspects.cost(best) > _LEAST_PROMISE:
                starts[best.link] = values.throttled(best.link, best.coefficient)
        return list(starts.values())

    def _sensor_faults(self, fit: Fit) -> Iterator[tuple[Values, Component]]:
        bins, values, linear = self.problem.bins, fit.values, fit.linear
        gauges = bins.survey.gauges
        if not self.problem.fits_offsets or len(values.offset) + 1 > _MOST_FAULTY_SHARE * len(gauges.sensors):
            return
        may_be_blamed = gauges.is_logger | (gauges.is_meter & (gauges.is_meter.sum() >= _FEWEST_METERS))
        sound = [
            each for each in np.unique(bins.gauge_of).tolist() if may_be_blamed[each] and each not in values.offset
        ]
        faults = {each: fault_component(bins, each) for each in sound}
        for gauge in _leaders({each: _gain_of_a_column(linear, faults[each].columns[:, 0]) for each in sound}):
            yield replace(values, offset=values.offset | {gauge}), faults[gauge]

    def _best_placed(self, fit: Fit, link: int, most_rivals: int) -> tuple[Fit, list[Trial]]:
        """Moves the throttle while a rival fits better. Its own trial comes first."""
        for swaps in range(_MOST_SWAPS + 1):
            trials = rivals_of(self.problem, self.pool, self.suspects, fit, link, most_rivals)
            own = next(each for each in trials if each.link == link)
            if swaps == _MOST_SWAPS or self.suspects.cost(trials[0]) > self.suspects.cost(own) - _SWAP_GAIN:
                break
            moved = fit.values.throttled(link, 0.0).throttled(trials[0].link, trials[0].coefficient)
            rival = self.problem.fitted(self.pool.solver, moved, fit.linear)
            if self._cost(rival) >= self._cost(fit):
                break
            fit, link = self._recentred(rival.values, rival.linear), trials[0].link
        return fit, [own, *(each for each in trials if each.link != link)]

    def _shut_if_as_good(self, fit: Fit, link: int) -> Fit:
        """Where so little gets through that the readings no longer tell how much."""
        if link in fit.values.shut or fit.linear.is_determined(Throttle(link)):
            return fit
        shut = fit.values.throttled(link, math.inf)
        if self.problem.tried(self.pool.solver, shut, beside=fit.run) is None:
            return fit
        simpler = self.problem.fitted(self.pool.solver, shut, fit.linear)
        return simpler if simpler.cost < fit.cost + _SWAP_GAIN else fit

    def _without_the_needless(self, fit: Fit) -> Fit:
        """An early fault may only have stood in for one that was found later."""
        if self._count(fit.values) <= 1:
            return fit
        faults: list[WrongSensor | Throttle] = [
            *map(WrongSensor, sorted(fit.values.offset)),
            *map(Throttle, fit.values.throttles),
        ]
        for fault in faults:
            simpler = self.problem.fitted(self.pool.solver, _mended(fit.values, fault), fit.linear)
            if self._cost(simpler) < self._cost(fit):
                fit = simpler
        return fit


def _mended(values: Values, fault: WrongSensor | Throttle) -> Values:
    if isinstance(fault, Throttle):
        return values.throttled(fault.link, 0.0)
    return replace(values, offset=values.offset - {fault.gauge})


def _leaders(gains: Mapping[int, float]) -> list[int]:
    promising = [each for each, gain in gains.items() if gain > _LEAST_SENSOR_GAIN]
    return sorted(promising, key=lambda each: -gains[each])[:_SENSORS_TRIED]


def _gain_of_a_column(linear: LinearModel, column: Floats) -> float:
    """The misfit that one more free unknown would remove."""
    return float((column @ linear.weights) ** 2 / max(float(column @ linear.inverse @ column), TINY))
