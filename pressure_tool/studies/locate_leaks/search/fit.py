"""Leaks that explain readings: searched on the linear model, confirmed by EPANET, and searched again from there."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from pressure_tool.arrays import Floats, Ints
from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.sensitivity import Linearisation
from pressure_tool.hydraulics.sensors import signature, would_read
from pressure_tool.search.optimisers.evolution import FAILED, Population, evolve
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.studies.locate_leaks.search.leak_sets import LinearModel
from pressure_tool.studies.locate_leaks.search.noise import Evidence, Noise

_CONFIRMING = 60_000  # links × steps × explanations that are solved for real

_MOST_ROUNDS = 5


@dataclass(frozen=True, eq=False)
class Point:
    """An explanation as EPANET solves it."""

    nodes: tuple[int, ...]
    flows: Floats
    unknowns: Floats
    run: Run
    residual: Floats  # whitened

    @property
    def misfit(self) -> float:
        return float(self.residual @ self.residual)


class LeakFit:
    def __init__(self, solver: SearchSolver, evidence: Evidence, as_modelled: Run, time_budget: TimeBudget) -> None:
        self._solver, self.evidence, self.time_budget = solver, evidence, time_budget
        self.network = network = solver.network
        self._levels = np.array([instant.tank_levels_m for instant in evidence.instants])
        run = as_modelled
        wet = (run.pressure_m[evidence.leaking] > 0).any(axis=0)
        self.candidates: Ints = np.flatnonzero(wet & network.is_users_junction)
        self.noise = Noise(evidence, self.linearised(run))
        still = np.zeros((len(run), 1 + len(network.tanks)))
        self.no_leak = self._settled(Point((), np.zeros(0), still, run, self._residual(run, 0.0, still)), None, True)

    def linearised(self, run: Run) -> Linearisation:
        return Linearisation(self._solver.model, run, sparsity=self._solver.sparsity(len(run)))

    def shares(self, run: Run) -> Floats:
        """By step and junction: a leak's flow relative to its mean."""
        share = np.fmax(run.pressure_m, 1e-3) ** self.evidence.exponent * self.evidence.leaking[:, None]
        return share / share[self.evidence.leaking].mean(axis=0)

    def _residual(self, run: Run, total: float, unknowns: Floats) -> Floats:
        evidence = self.evidence
        gap = np.nan_to_num(evidence.values - would_read(evidence.sensors, run))
        residual = self.noise.whitened(gap + np.einsum("tsu,tu->ts", self.noise.slopes, unknowns))
        return np.append(residual, (evidence.total[0] - total) / evidence.total[1]) if evidence.total else residual

    def columns(self, run: Run) -> Floats:
        """The whitened response to a leak at each junction."""
        linear, share, total = self.linearised(run), self.shares(run), self.evidence.total
        columns = self.noise.whitened(
            np.stack([signature(s, linear).outflow * share for s in self.evidence.sensors], 1)
        )
        return np.vstack([columns, np.full(columns.shape[1], 1 / total[1])]) if total else columns

    def solved(self, nodes: tuple[int, ...], flows: Floats, unknowns: Floats, near: Run) -> Point:
        draws = self.shares(near)[:, nodes] * flows
        instants = [
            replace(
                instant,
                demand_factor=1 + moved[0],
                tank_levels_m=tuple(levels + moved[1:]),
                draws=dict(zip(nodes, drawn.tolist(), strict=True)),
            )
            for instant, levels, moved, drawn in zip(self.evidence.instants, self._levels, unknowns, draws, strict=True)
        ]
        run = self._solver.solve(instants)
        return Point(nodes, flows, unknowns, run, self._residual(run, flows.sum(), unknowns))

    def _within_bounds(self, unknowns: Floats) -> Floats:
        tanks = self.network.tanks
        # Short of full and empty, where a tank would shut its pipes.
        low, high = np.array([[tank.min_level_m + 1e-3, tank.max_level_m - 1e-3] for tank in tanks]).reshape(-1, 2).T
        levels = np.clip(unknowns[:, 1:], np.minimum(low - self._levels, 0), np.maximum(high - self._levels, 0))
        return np.column_stack([np.clip(unknowns[:, 0], -0.95, 9.0), levels])

    def _settled(self, point: Point, columns: Floats | None, free: bool) -> Point:
        """Gauss-Newton steps on the sizes and, if `free`, on the unknowns of each step. Without `columns`, on fresh ones."""
        for attempt in range(8):
            chosen = np.zeros((len(point.residual), 0))
            if point.nodes:
                chosen = (self.columns(point.run) if columns is None else columns)[:, point.nodes]
            move = np.linalg.lstsq(chosen, point.residual)[0]
            left = point.residual - chosen @ move
            unknowns = self._within_bounds(self.noise.unknowns(left)) if free else point.unknowns
            unmoved = np.abs(unknowns - point.unknowns).max() < 2e-3
            # Over a series, the first solve still has the leaks follow the pressures that there were without them.
            follows = attempt or columns is not None or not point.nodes or len(point.run) == 1
            if unmoved and follows and point.misfit - left @ left < 0.02 + 1e-3 * point.misfit:
                break
            try:
                trial = self.solved(point.nodes, np.maximum(point.flows + move, point.flows / 10), unknowns, point.run)
            except SolverError:
                break
            if unmoved and attempt and trial.misfit > point.misfit:
                break
            point = trial
        return point

    def confirmed(self, nodes: Ints, flows: Floats, centre: Point, columns: Floats) -> Point | None:
        try:
            point = self.solved(tuple(nodes.tolist()), flows, centre.unknowns, centre.run)
        except SolverError:
            return None
        return self._settled(point, columns, False)

    def linear_model(self, centre: Point, columns: Floats, without: Floats | None = None) -> LinearModel:
        """`without` are whitened directions that explain whatever they can for free."""
        both = np.column_stack([columns[:, self.candidates], centre.residual + columns[:, centre.nodes] @ centre.flows])
        if without is not None:
            basis = np.linalg.qr(without)[0]
            both -= basis @ (basis.T @ both)
        return LinearModel(both[:, :-1], both[:, -1])

    def inflation(self, point: Point) -> float:
        return max(point.misfit / max(self.evidence.freedom - len(point.nodes), 1), 1.0)

    def fits(self, point: Point) -> bool:
        return bool(point.misfit <= chdtri(max(self.evidence.freedom - len(point.nodes), 1), 0.001))

    @property
    def price_of_a_leak(self) -> float:
        """The fall in χ² that noise alone gives at the best of all places once in a hundred times."""
        return float(chdtri(1, 0.02 / max(len(self.candidates), 1)))

    def search(self, count: int, start: Point, to_beat: float = math.inf) -> Point | None:
        """The best explanation with this many leaks. None if the linear model has none, or none below `to_beat`."""
        centre, best, seen = start, None, set()
        for _ in range(_MOST_ROUNDS):
            columns = self.columns(centre.run)
            sets = self.linear_model(centre, columns).best(count, 60)
            if not len(sets) or (best is None and start.nodes and sets.misfit[0] > to_beat):
                break
            tried: list[Point | None] = []
            for members, flows in zip(sets.members[: self.affordable // 8 + 1], sets.sizes, strict=False):
                if members.tobytes() not in seen and not (tried and self.time_budget.spent()):
                    seen.add(members.tobytes())
                    tried.append(self.confirmed(self.candidates[members], flows, centre, columns))
            leader = min(filter(None, tried), key=lambda point: point.misfit, default=None)
            if leader is None or (best and leader.misfit > best.misfit - 0.1):
                break
            centre = best = self._settled(leader, None, True)
            if self.time_budget.spent():
                break
        return best

    @property
    def affordable(self) -> int:
        return min(max(_CONFIRMING // (self.network.link_count * len(self.evidence.instants)), 8), 300)

    def evolved(self, count: int, population: Population, time_budget: TimeBudget) -> Point | None:
        """Places and sizes by differential evolution, with a real solve for each member."""
        start, found = self.no_leak, list[Point]()
        total = self.evidence.total
        columns = self.columns(start.run)[:, self.candidates]
        sizes = start.residual @ columns / ((columns**2).sum(axis=0) + 1e-30)
        most = total[0] if total else 2 * abs(sizes[np.argmax(sizes * (start.residual @ columns))])

        def judge(genes: Floats) -> tuple[list[float], float]:
            places = np.minimum((genes[:count] * len(self.candidates)).astype(int), len(self.candidates) - 1)
            if len(set(places)) < count:
                return [FAILED], 0.0
            flows = (genes[count:] + 1e-9) * most / ((genes[count:] + 1e-9).sum() if total else 1.0)
            order = np.argsort(places)
            try:
                point = self.solved(
                    tuple(self.candidates[places[order]].tolist()), flows[order], start.unknowns, start.run
                )
            except SolverError:
                return [FAILED], 0.0
            found[:] = [min([*found, point], key=lambda each: each.misfit)]
            return [point.misfit], 0.0

        evolve(judge, 2 * count, population, time_budget)
        return self._settled(found[0], None, True) if found else None
