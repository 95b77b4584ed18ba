"""PRVs whose setting follows a measurement: at each step, all of them are moved until none wants to move."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.run import State
from pressure_tool.hydraulics.solution import Solution
from pressure_tool.network.valves import Site
from pressure_tool.units import clock

_SETTLED_M = 4e-4  # a controller that wants a smaller move is at rest
_SETTING_DECIMALS = 4
_MOST_MOVES = 60
_LARGEST_MOVE_M = 10.0
_NO_MOVE_M = 1e-12
_LEAST_TELLING_MOVE_M = 10 * _SETTLED_M  # nothing is learnt from a smaller one
_LEAST_EIGENVALUE = 0.01  # of the gain; with one below zero, the moves would lead to a rest that is unstable


@dataclass(frozen=True, eq=False)
class FlowTable:
    """Outlet head against the valve's own flow: straight between the points, level beyond them."""

    flows: Floats
    heads_m: Floats


@dataclass(frozen=True)
class RemoteTarget:
    """The valve holds this head at a node further on."""

    node: int
    head_m: float


Law = FlowTable | RemoteTarget


class _Trial(NamedTuple):
    """By valve."""

    settings_m: Floats
    wanted_move_m: Floats  # NaN where the measured node is cut off
    state: Ints


class Feedback:
    """One run's controllers. Broyden's method speeds them up, but only towards a rest that they would reach alone."""

    def __init__(self, sites: Sequence[Site], laws: Sequence[Law], first_settings_m: Sequence[float]) -> None:
        self._sites = sites
        self._laws = laws
        self._elevation_m = np.array([site.elevation_m for site in sites])
        self._is_remote = np.array([isinstance(law, RemoteTarget) for law in laws])
        self._settings_m = np.array(first_settings_m)
        self._gain = np.eye(len(sites))  # how far each wanted move shrinks for a move of each valve

    @property
    def settings_m(self) -> list[float]:
        """Where the valves now stand."""
        return self._settings_m.tolist()

    def settle(self, solve: Callable[[Sequence[float]], Solution]) -> Solution:
        """The solution at which the controllers rest. `solve` gives the present step's for any settings."""
        previous = None
        for _ in range(_MOST_MOVES):
            solution = solve(self.settings_m)
            trial = _Trial(self._settings_m, self._wanted_moves(solution), solution.valve_state)
            free = self._can_move(trial, solution)
            if np.abs(trial.wanted_move_m[free]).max(initial=0.0) < _SETTLED_M:
                return solution._replace(valve_setting_m=trial.settings_m)

            if previous:
                self._learn(previous, trial)
            previous = trial
            self._settings_m = self._next_settings(trial, free, solution)
        raise SolverError(f"At {clock(solution.time_s)} h the valves' controllers hunt and do not come to rest.")

    def _wanted_moves(self, solution: Solution) -> Floats:
        moves_m = []
        for site, law, setting_m in zip(self._sites, self._laws, self._settings_m, strict=True):
            if isinstance(law, RemoteTarget):
                moves_m.append(law.head_m - solution.head_m[law.node])
            else:
                flow = site.direction * solution.flow[site.link]
                outlet_head_m = np.interp(flow, law.flows, law.heads_m)
                moves_m.append(outlet_head_m - site.elevation_m - setting_m)
        return np.array(moves_m)

    def _can_move(self, trial: _Trial, solution: Solution) -> Flags:
        wants_more = trial.wanted_move_m > 0
        wants_less = trial.wanted_move_m < 0
        has_no_drop = solution.inlet_head_m <= solution.outlet_head_m

        stays_open = (trial.state == State.OPEN) & wants_more
        stays_shut = (trial.state <= State.CLOSED) & (wants_less | has_no_drop)
        at_stop = self._is_remote & (stays_open | stays_shut)
        at_zero = (trial.settings_m <= 0) & wants_less
        return ~(at_stop | at_zero | np.isnan(trial.wanted_move_m))

    def _learn(self, before: _Trial, after: _Trial) -> None:
        """Broyden's update of the gain, which holds only while no valve changes its state."""
        if not np.array_equal(before.state, after.state):
            self._gain = np.eye(len(self._sites))
            return
        move = after.settings_m - before.settings_m
        if np.abs(move).max() > _LEAST_TELLING_MOVE_M:
            relief = np.nan_to_num(before.wanted_move_m - after.wanted_move_m)
            gain = self._gain + np.outer(relief - self._gain @ move, move) / (move @ move)
            if np.linalg.eigvals(gain).real.min() > _LEAST_EIGENVALUE:
                self._gain = gain

    def _next_settings(self, trial: _Trial, free: Flags, solution: Solution) -> Floats:
        move = np.zeros(len(self._sites))
        gain = self._gain[np.ix_(free, free)]
        move[free] = np.linalg.lstsq(gain, trial.wanted_move_m[free])[0]
        largest_m = max(np.abs(move).max(), _NO_MOVE_M)
        move *= min(1.0, _LARGEST_MOVE_M / largest_m)

        # A valve at one of its stops starts to act from its present outlet pressure.
        at_stop = (trial.state <= State.CLOSED) | (trial.state == State.OPEN)
        outlet_pressure_m = solution.outlet_head_m - self._elevation_m
        start = np.where(self._is_remote & free & at_stop, outlet_pressure_m, trial.settings_m)
        settings_m: Floats = np.maximum(start + move, 0.0)
        return np.round(settings_m, _SETTING_DECIMALS)
