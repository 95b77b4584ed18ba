"""PRVs whose setting follows a measurement: at each step, all of them are moved until none wants to move."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.run import State
from pressure_tool.hydraulics.stepper import Solution
from pressure_tool.network.valves import Site
from pressure_tool.units import clock

SETTLED_M = 4e-4
_MOST_MOVES = 60
_LARGEST_MOVE_M = 10.0


@dataclass(frozen=True, eq=False)
class FlowTable:
    """Outlet head against the valve's own flow: straight between the points, level beyond them."""

    flows: Floats
    heads_m: Floats


@dataclass(frozen=True)
class RemoteTarget:
    node: int
    head_m: float


Law = FlowTable | RemoteTarget


class Feedback:
    """One run's controllers. Broyden's method speeds them up, but only towards a rest that they would reach alone."""

    def __init__(self, sites: Sequence[Site], laws: Sequence[Law], first_settings_m: Sequence[float]) -> None:
        self._sites, self._laws = sites, laws
        self._elevation = np.array([site.elevation_m for site in sites])
        self._is_remote = np.array([isinstance(law, RemoteTarget) for law in laws])
        self._settings = np.array(first_settings_m)
        self._gain = np.eye(len(sites))

    @property
    def settings_m(self) -> list[float]:
        return self._settings.tolist()

    def settle(self, solve: Callable[[Sequence[float]], Solution]) -> Solution:
        previous = None
        for _ in range(_MOST_MOVES):
            settings = self._settings
            solution = solve(settings.tolist())
            state, outlet = solution["valve_state"], solution["outlet_head_m"] - self._elevation
            wanted = self._wanted(solution)
            shut, is_open = state <= State.CLOSED, state == State.OPEN
            at_stop = (is_open & (wanted > 0)) | (
                shut & ((wanted < 0) | (solution["inlet_head_m"] <= solution["outlet_head_m"]))
            )
            free = ~((self._is_remote & at_stop) | ((settings <= 0) & (wanted < 0)) | np.isnan(wanted))
            if np.abs(wanted[free]).max(initial=0.0) < SETTLED_M:
                return solution | {"valve_setting_m": settings}
            if previous and np.array_equal(previous[2], state):
                self._learn(settings - previous[0], np.nan_to_num(previous[1] - wanted))
            elif previous:
                self._gain = np.eye(len(settings))
            previous = settings, wanted, state
            move = np.zeros(len(settings))
            move[free] = np.linalg.lstsq(self._gain[np.ix_(free, free)], wanted[free])[0]
            move *= min(1.0, _LARGEST_MOVE_M / max(np.abs(move).max(), 1e-12))
            # A valve at one of its stops starts to act from its present outlet pressure.
            start = np.where(self._is_remote & free & (shut | is_open), outlet, settings)
            self._settings = np.round(np.maximum(start + move, 0.0), 4)
        raise SolverError(f"At {clock(solution['time_s'])} h the valves' controllers hunt and do not come to rest.")

    def _wanted(self, solution: Solution) -> Floats:
        return np.array(
            [
                law.head_m - solution["head_m"][law.node]
                if isinstance(law, RemoteTarget)
                else np.interp(site.direction * solution["flow"][site.link], law.flows, law.heads_m)
                - site.elevation_m
                - setting
                for site, law, setting in zip(self._sites, self._laws, self._settings, strict=True)
            ]
        )

    def _learn(self, move: Floats, relief: Floats) -> None:
        if np.abs(move).max() > 10 * SETTLED_M:
            gain = self._gain + np.outer(relief - self._gain @ move, move) / (move @ move)
            if np.linalg.eigvals(gain).real.min() > 0.01:
                self._gain = gain
