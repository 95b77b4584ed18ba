"""How well given leaks explain the readings: by EPANET, and on the linear model around its solution.

Residuals and signatures are whitened: they are in units of the noise, so that a sum of squares is χ², the misfit.
They have a row for each reading, and a last one for the total flow if that is known.
"""

from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from pressure_tool.arrays import Floats, Ints
from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.sensitivity import Linearisation
from pressure_tool.hydraulics.sensors import signature
from pressure_tool.search.leaks.evidence import Evidence
from pressure_tool.search.leaks.leak_sets import LinearModel
from pressure_tool.search.leaks.noise import DEMAND_LEVEL, TANK_LEVELS, Noise
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.time_budget import TimeBudget

_FALSE_REJECTION_CHANCE = 0.001  # that noise alone makes the true leaks fail to fit
_FALSE_LEAK_CHANCE = 0.005  # that noise alone pays for a leak somewhere

_CONFIRMING_BUDGET = 60_000  # links × steps × explanations that are solved for real
_FEWEST_CONFIRMED = 8
_MOST_CONFIRMED = 300

# Refining ends when no departure moves by this much, as a share or in m, and χ² promises to fall by less than this.
_SETTLED_DEPARTURE = 2e-3
_LEAST_GAIN = 0.02
_LEAST_GAIN_SHARE = 1e-3
_MOST_REFINING_STEPS = 8
_MOST_SHRINKING_FACTOR = 10  # of a leak in one step, which keeps it positive

_LEAST_PRESSURE_M = 1e-3  # that drives a leak
_TANK_MARGIN_M = 1e-3  # short of full and empty, where a tank would shut its pipes
_LEAST_DEMAND_DEPARTURE = -0.95  # demands stay between a twentieth of the model's and ten times as much
_MOST_DEMAND_DEPARTURE = 9.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Trial:
    """Some leaks as EPANET solves them."""

    nodes: tuple[int, ...]
    flows: Floats  # m³/s, the means over the leaking steps
    departures: Floats  # by step: of the demand level and the tank levels, from the evidence's instants
    run: Run
    residual: Floats

    @property
    def misfit(self) -> float:
        return float(self.residual @ self.residual)


class LeakFit:
    """`candidates` are the junctions that can leak, and `no_leak` is the best that the model does without any."""

    most_moves_per_leak = 300  # to other junctions, that are solved for real

    def __init__(self, solver: SearchSolver, evidence: Evidence, as_modelled: Run, time_budget: TimeBudget) -> None:
        """`as_modelled` is the solver's run of the evidence's instants."""
        self._solver = solver
        self.evidence = evidence
        self.time_budget = time_budget
        self.network = solver.network
        self._levels_m = np.array([instant.tank_levels_m for instant in evidence.instants])

        has_pressure = (as_modelled.pressure_m[evidence.leaking] > 0).any(axis=0)
        self.candidates: Ints = np.flatnonzero(has_pressure & self.network.is_users_junction)
        self.noise = Noise(evidence, self.linearised(as_modelled))
        self._fault: Floats | None = None  # orthonormal columns, along which a residual costs nothing
        self.most_leaks = evidence.most_leaks()

        no_departures = np.zeros((len(as_modelled), 1 + len(self.network.tanks)))
        self.no_leak = self.refined(self._trial((), np.zeros(0), no_departures, as_modelled))

    def allowing_for(self, fault: Floats) -> "LeakFit":
        """The same fit, where one sensor's error explains what it can. `fault` has its shapes as orthonormal columns.

        The noise stays as it is, so the misfits of the two can be compared.
        """
        other = copy(self)
        other._fault = fault
        other.most_leaks = self.evidence.most_leaks(sensors_left_out=1, freedom_lost=fault.shape[1])
        other.no_leak = other.refined(other.judged(self.no_leak))
        return other

    def judged(self, trial: Trial) -> Trial:
        """A trial of a fit that allows for another fault or none, with the residual that it has in this one."""
        return self._trial(trial.nodes, trial.flows, trial.departures, trial.run)

    def degrees_of_freedom(self, trial: Trial) -> int:
        """Those that are left once its leaks are sized."""
        of_fault = 0 if self._fault is None else self._fault.shape[1]
        return self.evidence.degrees_of_freedom - of_fault - len(trial.nodes)

    def most_misfit(self, trial: Trial) -> float:
        """The χ² that noise could account for, beside as many leaks as it has."""
        return float(chdtri(max(self.degrees_of_freedom(trial), 1), _FALSE_REJECTION_CHANCE))

    def fits(self, trial: Trial) -> bool:
        return trial.misfit <= self.most_misfit(trial)

    def reduced_misfit(self, trial: Trial) -> float:
        """χ² for each degree of freedom: about 1 where the noise is as stated."""
        return trial.misfit / max(self.degrees_of_freedom(trial), 1)

    def inflation(self, trial: Trial) -> float:
        """The factor by which its misfit exceeds what the noise would give; at least 1."""
        return max(self.reduced_misfit(trial), 1.0)

    @property
    def price_of_a_leak(self) -> float:
        """The fall in χ² that noise alone gives at the best of all junctions once in two hundred times."""
        chance_of_either_sign = 2 * _FALSE_LEAK_CHANCE  # χ² counts negative leaks too
        return float(chdtri(1, chance_of_either_sign / max(len(self.candidates), 1)))

    @property
    def most_confirmed(self) -> int:
        """How many explanations can be afforded a solve of their own."""
        work_of_each = self.network.link_count * len(self.evidence.instants)
        affordable = _CONFIRMING_BUDGET // work_of_each
        return min(max(affordable, _FEWEST_CONFIRMED), _MOST_CONFIRMED)

    def nodes_of(self, members: Ints) -> tuple[int, ...]:
        """The junctions for which these columns of a linear model stand."""
        return tuple(self.candidates[members].tolist())

    def linearised(self, run: Run) -> Linearisation:
        return Linearisation(self._solver.model, run, sparsity=self._solver.sparsity(len(run)))

    def signatures(self, run: Run) -> Floats:
        """The readings' response to a mean leak of 1 m³/s, with a column for each junction."""
        linear = self.linearised(run)
        profiles = self._flow_profiles(run)
        by_sensor = [signature(sensor, linear).outflow * profiles for sensor in self.evidence.sensors]
        signatures = self.noise.whitened(np.stack(by_sensor, axis=1))

        total = self.evidence.total
        if total is not None:
            signatures = np.vstack([signatures, np.full(signatures.shape[1], 1 / total.sigma)])
        return _without(signatures, self._fault)

    def linear_model(self, around: Trial, signatures: Floats, ignoring: Floats | None = None) -> LinearModel:
        """With a column for each candidate. The orthonormal columns of `ignoring` explain what they can for free."""
        without_its_leaks = around.residual + signatures[:, around.nodes] @ around.flows
        both = np.column_stack([signatures[:, self.candidates], without_its_leaks])
        both = _without(both, ignoring)
        return LinearModel(columns=both[:, :-1], target=both[:, -1])

    def solve(self, nodes: tuple[int, ...], flows: Floats, near: Trial, departures: Floats | None = None) -> Trial:
        """Over time the leaks follow the pressures of the trial `near`, whose departures hold unless others are given."""
        if departures is None:
            departures = near.departures
        draws = self._flow_profiles(near.run)[:, nodes] * flows

        instants = [
            replace(
                instant,
                demand_factor=instant.demand_factor * (1 + departures[step, DEMAND_LEVEL]),
                tank_levels_m=tuple(self._levels_m[step] + departures[step, TANK_LEVELS]),
                draws=with_draws(instant.draws, zip(nodes, draws[step].tolist(), strict=True)),
            )
            for step, instant in enumerate(self.evidence.instants)
        ]
        return self._trial(nodes, flows, departures, self._solver.solve(instants))

    def confirmed(self, nodes: tuple[int, ...], flows: Floats, near: Trial, signatures: Floats) -> Trial | None:
        """Leaks from the linear model, solved and then resized on its signatures. None if EPANET fails on them."""
        try:
            trial = self.solve(nodes, flows, near)
        except SolverError:
            return None
        return self.refined(trial, held_signatures=signatures)

    def refined(self, trial: Trial, held_signatures: Floats | None = None) -> Trial:
        """After Gauss-Newton steps on the sizes and the departures, each on fresh signatures.

        With `held_signatures` the steps are much cheaper, and change only the sizes.
        """
        is_thorough = held_signatures is None
        # Over a series, the first solve still has the leaks follow the pressures that there were without them.
        must_solve = is_thorough and bool(trial.nodes) and len(trial.run) > 1

        for attempt in range(_MOST_REFINING_STEPS):
            own_signatures = self._signatures_of(trial, held_signatures)
            flow_changes = np.linalg.lstsq(own_signatures, trial.residual)[0]
            unexplained = trial.residual - own_signatures @ flow_changes
            departures = self._bounded_departures(unexplained) if is_thorough else trial.departures

            departures_settled = np.abs(departures - trial.departures).max() < _SETTLED_DEPARTURE
            if departures_settled and not must_solve and _gains_little(trial, unexplained):
                break

            flows = np.maximum(trial.flows + flow_changes, trial.flows / _MOST_SHRINKING_FACTOR)
            try:
                stepped = self.solve(trial.nodes, flows, trial, departures)
            except SolverError:
                break
            if departures_settled and attempt > 0 and stepped.misfit > trial.misfit:
                break
            trial = stepped
            must_solve = False
        return trial

    def _signatures_of(self, trial: Trial, held_signatures: Floats | None) -> Floats:
        """With a column for each of its leaks."""
        if not trial.nodes:
            return np.zeros((len(trial.residual), 0))
        if held_signatures is None:
            return self.signatures(trial.run)[:, trial.nodes]
        return held_signatures[:, trial.nodes]

    def _bounded_departures(self, unexplained: Floats) -> Floats:
        """The likeliest that leave some demand, and neither fill nor empty a tank."""
        likeliest = self.noise.likeliest_departures(unexplained)
        demand = np.clip(likeliest[:, DEMAND_LEVEL], _LEAST_DEMAND_DEPARTURE, _MOST_DEMAND_DEPARTURE)

        lowest_m = np.array([tank.min_level_m + _TANK_MARGIN_M for tank in self.network.tanks])
        highest_m = np.array([tank.max_level_m - _TANK_MARGIN_M for tank in self.network.tanks])
        furthest_down_m = np.minimum(lowest_m - self._levels_m, 0)
        furthest_up_m = np.maximum(highest_m - self._levels_m, 0)
        levels_m = np.clip(likeliest[:, TANK_LEVELS], furthest_down_m, furthest_up_m)
        return np.column_stack([demand, levels_m])

    def _flow_profiles(self, run: Run) -> Floats:
        """By step and junction: a leak's flow relative to its mean."""
        leaking = self.evidence.leaking
        pressure_m = np.fmax(run.pressure_m, _LEAST_PRESSURE_M)
        flow = pressure_m**self.evidence.exponent * leaking[:, None]
        return flow / flow[leaking].mean(axis=0)

    def _trial(self, nodes: tuple[int, ...], flows: Floats, departures: Floats, run: Run) -> Trial:
        # The noise already allows for the departures, so what they did to the run is put back into the gaps.
        due_to_departures = np.einsum("tsu,tu->ts", self.noise.slopes, departures)
        residual = self.noise.whitened(self.evidence.gaps_to(run) + due_to_departures)

        total = self.evidence.total
        if total is not None:
            residual = np.append(residual, (total.flow - flows.sum()) / total.sigma)
        residual = _without(residual, self._fault)
        return Trial(nodes=nodes, flows=flows, departures=departures, run=run, residual=residual)


def with_draws(draws: Mapping[int, float], further: Iterable[tuple[int, float]]) -> dict[int, float]:
    """By junction. Two draws at one add up."""
    total = dict(draws)
    for node, flow in further:
        total[node] = total.get(node, 0.0) + flow
    return total


def _without(values: Floats, directions: Floats | None) -> Floats:
    """What is left of them across these orthonormal columns."""
    return values if directions is None else values - directions @ (directions.T @ values)


def _gains_little(trial: Trial, unexplained: Floats) -> bool:
    """Whether a step that would leave this residual is not worth a solve."""
    gain = trial.misfit - float(unexplained @ unexplained)
    return gain < _LEAST_GAIN + _LEAST_GAIN_SHARE * trial.misfit
