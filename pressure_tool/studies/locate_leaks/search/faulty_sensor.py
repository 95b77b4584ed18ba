"""Whether one sensor that is off accounts for the readings better than leaks do.

Explanations are compared by their cost: the misfit, plus a price for each leak and for the fault.
"""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.hydraulics.sensors import Sensor
from pressure_tool.search.leaks.alternatives import shortlist_around
from pressure_tool.search.leaks.fit import LeakFit, Trial
from pressure_tool.studies.locate_leaks.search.leak_count import fit_supported_count
from pressure_tool.studies.locate_leaks.search.sensor_faults import Fault, any_error, faults_of

_CLEAR_LEAD = 4.6  # in χ²: ten times as likely
_MOST_SUSPECTS = 3  # for each of which the leaks are sought again
_SCREENING_ALLOWANCE = 3  # a suspect is tried if that model puts its cost within this factor of the best


class Blame(Enum):
    FAULTY = auto()  # its fault explains the readings clearly best, and the other sensors agree
    AS_LIKELY = auto()  # its fault would explain them about as well, or better, with fewer leaks
    WORST = auto()  # nothing fits, and its fault alone is no clear cause


@dataclass(frozen=True, eq=False, kw_only=True)
class Suspect:
    sensor: Sensor
    blame: Blame
    rivals: tuple[Sensor, ...] = ()  # whose faults would do about as well as its own
    fit_without: LeakFit | None = None  # only where it is FAULTY


class _Case(NamedTuple):
    """The leaks that go best with one fault."""

    fault: Fault
    leak_count: int
    cost: float
    fits: bool
    explained: float  # the χ² that the fault accounts for


def suspect_sensor(fit: LeakFit, best: Trial, leaks_asked: int | None) -> Suspect | None:
    """`best` is the best trial with every sensor trusted. There is always a suspect where it does not fit."""
    fits = fit.fits(best)
    if fits and not best.nodes:
        return None
    cost_if_sound = best.misfit + len(best.nodes) * fit.price_of_a_leak
    cases = _cases(fit, best, to_beat=cost_if_sound + _CLEAR_LEAD if fits else np.inf)
    if not cases:
        return None

    case, *others = cases
    sensors = fit.evidence.sensors
    sensor = sensors[case.fault.column]
    rivals = tuple(sensors[other.fault.column] for other in others if other.cost < case.cost + _CLEAR_LEAD)

    beats_the_leaks = case.cost < cost_if_sound - _CLEAR_LEAD and not leaks_asked  # a number asked for is believed
    is_clear = beats_the_leaks if fits else _beats_more_noise(fit, best, case)
    if case.fits and is_clear:
        fit_without = fit.allowing_for(any_error(fit, case.fault.column))
        if fit_without.most_leaks >= (leaks_asked or max(case.leak_count, 1)):
            return Suspect(sensor=sensor, blame=Blame.FAULTY, rivals=rivals, fit_without=fit_without)
    if not fits:
        return Suspect(sensor=sensor, blame=Blame.WORST, rivals=rivals)
    if case.leak_count < len(best.nodes) and case.cost < cost_if_sound + _CLEAR_LEAD:
        return Suspect(sensor=sensor, blame=Blame.AS_LIKELY, rivals=rivals)
    return None


def _beats_more_noise(fit: LeakFit, best: Trial, case: _Case) -> bool:
    """Whether one fault is clearly likelier than that all readings are noisier than stated, as in a rough model.

    Both costs are −2 ln of a likelihood. A fault pays for its size too, since any size would have done.
    """
    freedom = max(fit.degrees_of_freedom(best), 1)
    at_the_likeliest_noise = freedom * (1 + np.log(best.misfit / freedom))
    cost_of_more_noise = at_the_likeliest_noise + (len(best.nodes) + 1) * fit.price_of_a_leak
    return bool(case.cost + np.log1p(case.explained) < cost_of_more_noise - _CLEAR_LEAD)


def _cases(fit: LeakFit, best: Trial, to_beat: float) -> list[_Case]:
    """Of the likeliest faults, each of another sensor, cheapest first."""
    cases: list[_Case] = []
    for linear_cost, fault in _screened(fit, best)[:_MOST_SUSPECTS]:
        if fault.price > to_beat or linear_cost > _SCREENING_ALLOWANCE * to_beat:
            continue
        if cases and fit.time_budget.spent():
            break
        cases.append(_case_of(fit, fault, most=len(best.nodes) + 1))
        to_beat = min(to_beat, cases[-1].cost + _CLEAR_LEAD)
    return sorted(cases, key=lambda case: case.cost)


def _screened(fit: LeakFit, best: Trial) -> list[tuple[float, Fault]]:
    """The cheapest fault of each sensor with its cost on the linear models, cheapest first."""
    trials = [fit.no_leak, best] if best.nodes else [best]
    tangents = [(trial, fit.signatures(trial.run)) for trial in trials]

    screened = []
    for column in range(len(fit.evidence.sensors)):
        costs = [
            (min(_linear_cost(fit, trial, signatures, fault) for trial, signatures in tangents), fault)
            for fault in faults_of(fit, column)
        ]
        if costs:
            screened.append(min(costs, key=lambda each: each[0]))
    return sorted(screened, key=lambda each: each[0])


def _linear_cost(fit: LeakFit, trial: Trial, signatures: Floats, fault: Fault) -> float:
    """Beside the trial's own leaks, resized, or beside one leak anywhere."""
    free = np.column_stack([fault.shapes, signatures[:, trial.nodes]])
    left = trial.residual - free @ np.linalg.lstsq(free, trial.residual)[0]
    beside_its_leaks = float(left @ left) + len(trial.nodes) * fit.price_of_a_leak

    one_leak = fit.linear_model(trial, signatures, ignoring=fault.shapes).best(1, keep=1)
    beside_one_leak = one_leak.misfit.min(initial=np.inf) + fit.price_of_a_leak
    return fault.price + min(beside_its_leaks, beside_one_leak)


def _case_of(fit: LeakFit, fault: Fault, most: int) -> _Case:
    beside_fault = fit.allowing_for(fault.shapes)
    found = fit_supported_count(beside_fault, most=most)
    if not beside_fault.fits(found):
        found = shortlist_around(beside_fault, found).estimate
    cost = found.misfit + len(found.nodes) * fit.price_of_a_leak + fault.price
    explained = max(fit.judged(found).misfit - found.misfit, 0.0)
    return _Case(fault, len(found.nodes), cost, beside_fault.fits(found), explained)
