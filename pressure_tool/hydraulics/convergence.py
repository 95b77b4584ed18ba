"""Getting EPANET to converge as tightly as a model allows."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Flags
from pressure_tool.errors import SolverError
from pressure_tool.hydraulics import toolkit
from pressure_tool.hydraulics.project import Project
from pressure_tool.hydraulics.toolkit import FIRST_ERROR, Link, Option
from pressure_tool.network.model import Network
from pressure_tool.units import clock

# EPANET's ACCURACY: the sum of the flow changes in a trial, over the sum of the flows.
_TIGHT_ACCURACY = 1e-6  # at looser ones, small emitters can be far off without a warning
_FAIR_ACCURACY = 1e-5
_LOOSE_ACCURACY = 1e-4
_TIGHTEST_LAST_RESORT = 1e-3  # the last resort is the file's own accuracy, kept between these two
_LOOSEST_LAST_RESORT = 0.01

_QUICK_TRIALS = 60
_LEAST_PATIENT_TRIALS = 200  # a patient attempt has the file's own trials, kept between these two
_MOST_PATIENT_TRIALS = 2000
_DAMP_LIMIT = 0.1  # the accuracy from which EPANET damps its flow changes

# Watching the flows of a step that has not converged.
_WATCHED_SOLUTIONS = 4
_TRICKLE = 3e-5  # m³/s: what EPANET's closed links can let through to a part that is cut off
_SWING_ALLOWANCE = 10  # times the accuracy
_PIPE_BLAME = 0.5  # a device is the likelier cause than the pipe beside it

_NOT_CONVERGED = (toolkit.UNBALANCED, toolkit.UNSTABLE)


class _Attempt(NamedTuple):
    accuracy: float
    trials: int
    damp_limit: float = 0.0


def _attempts(network: Network, own_damp_limit: float) -> list[_Attempt]:
    """In the order in which they are made."""
    patient_trials = min(max(_LEAST_PATIENT_TRIALS, network.settings.trials), _MOST_PATIENT_TRIALS)
    last_resort = min(max(_TIGHTEST_LAST_RESORT, network.settings.accuracy), _LOOSEST_LAST_RESORT)
    return [
        _Attempt(_TIGHT_ACCURACY, _QUICK_TRIALS, own_damp_limit),
        _Attempt(_FAIR_ACCURACY, _QUICK_TRIALS, own_damp_limit),
        _Attempt(_FAIR_ACCURACY, patient_trials, _DAMP_LIMIT),
        _Attempt(_LOOSE_ACCURACY, _QUICK_TRIALS, own_damp_limit),
        _Attempt(last_resort, patient_trials, own_damp_limit),
    ]


class Convergence:
    """Tight accuracy first. Where a step does not reach it: damping, then looser accuracy, down to the file's own."""

    def __init__(self, project: Project, network: Network, supplied_links: Callable[[], Flags]) -> None:
        """`supplied_links` tells which links the engine has a source for, as it stands when asked."""
        self._project = project
        self._network = network
        self._supplied_links = supplied_links
        self._attempts = _attempts(network, project.option(Option.DAMP_LIMIT))
        self._in_use: _Attempt | None = None
        self.loosest = 0.0  # the accuracy of the worst solution since this was reset
        self.solves = 0
        for option in (Option.EXTRA_TRIALS, Option.HEAD_ERROR, Option.FLOW_CHANGE):
            project.set_option(option, 0)

    def skip_the_tightest(self) -> None:
        self._attempts = [each for each in self._attempts if each.accuracy > _TIGHT_ACCURACY]

    def solve(self, set_aside_dry_part: Callable[[], bool]) -> int:
        """Solves the present time, and returns it. An attempt that fails is repeated if a dry part is found."""
        self.solves += 1
        for attempt in self._attempts:
            self._use(attempt)
            time_s, code = self._project.solve()
            is_solved = self._is_solved(attempt, code)
            if not is_solved and set_aside_dry_part():
                time_s, code = self._project.solve()
            if is_solved or (code < FIRST_ERROR and self._has_converged(attempt, code)):
                self.loosest = max(self.loosest, attempt.accuracy)
                return time_s
            if code > toolkit.SINGULAR:
                break

        cause = "cannot solve its equations" if code >= FIRST_ERROR else "does not converge"
        raise SolverError(
            f"{self._network.name}: at {clock(time_s)} h EPANET {cause}, near link '{self._least_settled_link()}'. "
            "Check the valves, pumps, curves and controls around that link."
        )

    def solve_plainly(self) -> int:
        """Once, at the accuracy that design.inp asks of plain EPANET, and whether it converges or not."""
        self.solves += 1
        self._use(self._attempts[-1]._replace(accuracy=_FAIR_ACCURACY))
        time_s, code = self._project.solve()
        if code >= FIRST_ERROR:
            raise SolverError(f"{self._network.name}: at {clock(time_s)} h plain EPANET fails, with error {code}.")
        return time_s

    def _use(self, attempt: _Attempt) -> None:
        if attempt is not self._in_use:
            self._in_use = attempt
            self._project.set_option(Option.ACCURACY, attempt.accuracy)
            self._project.set_option(Option.TRIALS, attempt.trials)
            self._project.set_option(Option.DAMP_LIMIT, attempt.damp_limit)

    def _is_solved(self, attempt: _Attempt, code: int) -> bool:
        return code < FIRST_ERROR and code not in _NOT_CONVERGED and not self._ran_out_of_trials(attempt)

    def _ran_out_of_trials(self, attempt: _Attempt) -> bool:
        """When that happens while links are still switching, EPANET gives no warning of it."""
        return self._project.number("getstatistic", toolkit.ITERATIONS) > attempt.trials

    def _has_converged(self, attempt: _Attempt, warning: int) -> bool:
        if not self._ran_out_of_trials(attempt):
            return warning not in _NOT_CONVERGED
        if attempt.accuracy == _TIGHT_ACCURACY:
            return False
        return self._has_settled_where_supplied(attempt.accuracy)

    def _has_settled_where_supplied(self, accuracy: float) -> bool:
        """The flows of a part that is cut off mean nothing, and may never settle. The rest can have."""
        supplied = self._supplied_links()
        if supplied.all():
            return False

        self._use(_Attempt(accuracy, trials=2))  # the second trial is the first to check the links' states
        flows = []
        for _ in range(_WATCHED_SOLUTIONS):
            flows.append(self._project.link_values(Link.FLOW)[: len(supplied)][supplied])
            _, code = self._project.solve()
            if code >= FIRST_ERROR or not np.array_equal(supplied, self._supplied_links()):
                return False

        swing = np.ptp(flows, axis=0)
        is_trickle = swing.max(initial=0.0) * self._network.units.factor("flow") < _TRICKLE
        is_accurate = swing.sum() <= _SWING_ALLOWANCE * accuracy * np.abs(flows[0]).sum()
        return bool(is_trickle or is_accurate)

    def _least_settled_link(self) -> str:
        """The ID of the link whose flow swings most from one trial to the next."""
        self._use(_Attempt(_TIGHT_ACCURACY, trials=1))
        flows = []
        for _ in range(_WATCHED_SOLUTIONS):
            flows.append(self._project.link_values(Link.FLOW)[: self._network.link_count])
            self._project.solve()

        swing = np.ptp(np.nan_to_num(flows, nan=0, posinf=0, neginf=0), axis=0)
        blame = swing * np.where(self._network.is_pipe, _PIPE_BLAME, 1.0)
        return self._network.link_ids[int(np.argmax(blame))]
