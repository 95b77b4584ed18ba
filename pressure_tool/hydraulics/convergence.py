"""Getting EPANET to converge as tightly as a model allows."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Flags
from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.project import Link, Option, Project
from pressure_tool.network.model import Network
from pressure_tool.units import clock

_NOT_CONVERGED = (1, 2)
_SINGULAR = 110
_ITERATIONS = 0
_TRICKLE = 3e-5  # m³/s: what EPANET's closed links can let through to a part that is cut off


class _Attempt(NamedTuple):
    accuracy: float
    trials: int
    damp_limit: float = 0.0


class Convergence:
    """Tight accuracy first. Where a step does not reach it: damping, then looser accuracy, down to the file's own."""

    def __init__(self, project: Project, network: Network) -> None:
        self._project, self._network = project, network
        trials = min(max(200, network.settings.trials), 2000)
        own_damping = project.number("getoption", Option.DAMP_LIMIT)
        self._attempts = [
            _Attempt(1e-6, 60, own_damping),
            _Attempt(1e-5, 60, own_damping),
            _Attempt(1e-5, trials, 0.1),
            _Attempt(1e-4, 60, own_damping),
            _Attempt(min(max(1e-3, network.settings.accuracy), 0.01), trials, own_damping),
        ]
        for option in (Option.EXTRA_TRIALS, Option.HEAD_ERROR, Option.FLOW_CHANGE):
            project.set_option(option, 0)
        self._in_use: _Attempt | None = None
        self.loosest = 0.0
        self.solves = 0

    def _use(self, attempt: _Attempt) -> None:
        if attempt is not self._in_use:
            self._in_use = attempt
            self._project.set_option(Option.ACCURACY, attempt.accuracy)
            self._project.set_option(Option.TRIALS, attempt.trials)
            self._project.set_option(Option.DAMP_LIMIT, attempt.damp_limit)

    def solve(self, supplied_links: Callable[[], Flags]) -> int:
        """Solves the present time, and returns it. `supplied_links` tells which links the engine now has a source for."""
        self.solves += 1
        for attempt in self._attempts:
            self._use(attempt)
            time, code = self._project.solve()
            # When the trials run out while links are still switching, EPANET gives no warning of it.
            ran_out = code < 100 and self._project.number("getstatistic", _ITERATIONS) > attempt.trials
            if code < 100 and code not in _NOT_CONVERGED and not ran_out:
                self.loosest = max(self.loosest, attempt.accuracy)
                return time
            if (
                ran_out
                and attempt is not self._attempts[0]
                and self._has_settled_where_supplied(supplied_links, attempt.accuracy)
            ):
                self.loosest = max(self.loosest, attempt.accuracy)
                return time
            if code > _SINGULAR:
                break
        cause = "cannot solve its equations" if code > 100 else "does not converge"
        raise SolverError(
            f"{self._network.name}: at {clock(time)} h EPANET {cause}, near link '{self._least_settled_link()}'. "
            "Check the valves, pumps, curves and controls around that link."
        )

    def _has_settled_where_supplied(self, supplied_links: Callable[[], Flags], accuracy: float) -> bool:
        """The flows of a part that is cut off mean nothing, and may never settle. The rest can have."""
        supplied = supplied_links()
        if supplied.all():
            return False
        self._use(_Attempt(accuracy, 2))  # the second trial is the first to check the links' states
        flows = []
        for _ in range(4):
            flows.append(self._project.link_values(Link.FLOW)[: len(supplied)][supplied])
            if self._project.solve()[1] > 100 or not np.array_equal(supplied, supplied_links()):
                return False
        swing = np.ptp(flows, axis=0)
        is_trickle = swing.max(initial=0.0) * self._network.units.factor("flow") < _TRICKLE
        return bool(is_trickle or swing.sum() <= 10 * accuracy * np.abs(flows[0]).sum())

    def _least_settled_link(self) -> str:
        self._use(_Attempt(1e-6, 1))
        flows = []
        for _ in range(4):
            flows.append(self._project.link_values(Link.FLOW)[: self._network.link_count])
            self._project.solve()
        swing = np.ptp(np.nan_to_num(flows, nan=0, posinf=0, neginf=0), axis=0)
        at_devices = np.where(self._network.is_pipe, 0.5, 1.0)  # a device is the likelier cause than the pipe beside it
        return self._network.link_ids[int(np.argmax(swing * at_devices))]
