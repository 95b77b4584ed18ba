"""Whether one sensor that is off accounts for the readings better than leaks do."""

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.hydraulics.sensors import Sensor
from pressure_tool.studies.locate_leaks.search.fit import LeakFit, Trial

_SUSPECTS_PER_TRIAL = 2
_MOST_LEAKS_BESIDE_FAULT = 2
_FREEDOM_RESERVED = 3  # degrees of freedom that those leaks must leave over
_SETS_KEPT = 5


def suspect_sensor(fit: LeakFit, estimate: Trial) -> Sensor | None:
    """The sensor to check first: the worst, if nothing fits or if its fault is simpler than several leaks.

    Explanations are compared by their cost: the misfit, plus the price of a leak for each leak and for the fault.
    """
    fits = fit.fits(estimate)
    if fits and len(estimate.nodes) <= 1:
        return None

    signatures = fit.signatures(estimate.run)
    faults = np.array([_fault_signature(fit, column) for column in range(len(fit.evidence.sensors))])
    costs = {
        column: _cost_beside_fault(fit, estimate, signatures, faults[column])
        for column in _likeliest_faults(faults, estimate, fit.no_leak)
    }
    worst = min(costs, key=lambda column: costs[column])

    cost_of_estimate = estimate.misfit + len(estimate.nodes) * fit.price_of_a_leak
    fault_is_simpler = costs[worst] + fit.price_of_a_leak < cost_of_estimate
    if fault_is_simpler or not fits:
        return fit.evidence.sensors[worst]
    return None


def _fault_signature(fit: LeakFit, column: int) -> Floats:
    """A constant error of one sensor while the leaks run, as a whitened unit vector."""
    evidence = fit.evidence
    error = np.zeros(evidence.values.shape)
    error[evidence.leaking, column] = 1.0

    whitened = fit.noise.whitened(error)
    if evidence.total is not None:
        whitened = np.append(whitened, 0.0)
    return whitened / np.linalg.norm(whitened)


def _likeliest_faults(faults: Floats, estimate: Trial, no_leak: Trial) -> list[int]:
    """The sensors whose faults explain most of what is left over, with the leaks or without them."""
    suspects = set()
    for trial in (estimate, no_leak):
        explained = np.abs(faults @ trial.residual)
        suspects.update(np.argsort(-explained)[:_SUSPECTS_PER_TRIAL].tolist())
    return sorted(suspects)


def _cost_beside_fault(fit: LeakFit, estimate: Trial, signatures: Floats, fault: Floats) -> float:
    """The least cost of no leak or of a few, on the linear model, once this fault explains what it can for free."""
    explained_by_fault = (fault @ fit.no_leak.residual) ** 2
    cost = fit.no_leak.misfit - float(explained_by_fault)

    model = fit.linear_model(estimate, signatures, ignoring=fault[:, None])
    spare_freedom = fit.evidence.degrees_of_freedom - _FREEDOM_RESERVED
    most = min(len(estimate.nodes), _MOST_LEAKS_BESIDE_FAULT, spare_freedom)
    for count in range(1, most + 1):
        misfit = model.best(count, _SETS_KEPT).misfit.min(initial=np.inf)
        cost = min(cost, misfit + count * fit.price_of_a_leak)
    return cost
