"""Leaks that explain readings: searched on the linear model, confirmed by EPANET, and searched again from there."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from pressure_tool.arrays import Floats, Ints
from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.sensitivity import Linearisation
from pressure_tool.hydraulics.sensors import signature, would_read
from pressure_tool.network import graph
from pressure_tool.search.effort import Effort
from pressure_tool.search.evolution import FAILED, Population, evolve
from pressure_tool.search.leak_noise import Evidence, Noise
from pressure_tool.search.leak_sets import LinearModel
from pressure_tool.search.workbench import Bench

MOST_LISTED = 1000
_CONFIRMING = 60_000  # links × steps × explanations that are solved for real
_SCANNING = 500_000  # the same, for leaks moved to other junctions
_MOST_ROUNDS = 5
_MOST_CENTRES = 60
_FAR_M = 500.0  # beyond this, a crew is in the wrong place however far it is


@dataclass(frozen=True, eq=False)
class Explanation:
    nodes: tuple[int, ...]
    flows: Floats  # means over the leaking steps
    errors: Floats
    misfit: float  # χ²
    confirmed: bool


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


@dataclass(frozen=True, eq=False)
class Finding:
    best: Point
    explanations: list[Explanation]  # those within the noise of the best, which comes first
    inflation: float  # by which the misfit exceeds what the noise allows; at least 1


class LeakFit:
    def __init__(self, bench: Bench, evidence: Evidence, as_modelled: Run, effort: Effort) -> None:
        self._bench, self.evidence, self._effort = bench, evidence, effort
        self._network = network = bench.solver.network
        self._levels = np.array([instant.tank_levels_m for instant in evidence.instants])
        run = as_modelled
        wet = (run.pressure_m[evidence.leaking] > 0).any(axis=0)
        self.candidates: Ints = np.flatnonzero(wet & network.is_users_junction)
        self.noise = Noise(evidence, self.linearised(run))
        still = np.zeros((len(run), 1 + len(network.tanks)))
        self.no_leak = self._settled(Point((), np.zeros(0), still, run, self._residual(run, 0.0, still)), None, True)

    def linearised(self, run: Run) -> Linearisation:
        return Linearisation(self._bench.solver.model, run, pattern=self._bench.pattern(len(run)))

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

    def _solved(self, nodes: tuple[int, ...], flows: Floats, unknowns: Floats, near: Run) -> Point:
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
        run = self._bench.solver.solve(instants)
        return Point(nodes, flows, unknowns, run, self._residual(run, flows.sum(), unknowns))

    def _within_bounds(self, unknowns: Floats) -> Floats:
        tanks = self._network.tanks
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
                trial = self._solved(point.nodes, np.maximum(point.flows + move, point.flows / 10), unknowns, point.run)
            except SolverError:
                break
            if unmoved and attempt and trial.misfit > point.misfit:
                break
            point = trial
        return point

    def _confirmed(self, nodes: Ints, flows: Floats, centre: Point, columns: Floats) -> Point | None:
        try:
            point = self._solved(tuple(nodes.tolist()), flows, centre.unknowns, centre.run)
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

    def _secants(self, centre: Point, columns: Floats) -> Floats:
        """A leak can outweigh the flow in the pipes around it, and then tangents mislead.

        So each leak is moved to its likeliest other places, and those columns are replaced by what EPANET gives.
        """
        model, sharper = self.linear_model(centre, columns), columns.copy()
        places = np.searchsorted(self.candidates, centre.nodes)
        most = min(_SCANNING // (self._network.link_count * len(centre.run) * len(places)), 300)
        moves = sorted(
            (rank, leak, node)
            for leak in range(len(places))
            for rank, node in enumerate(self.candidates[model.partners(np.delete(places, leak), most)].tolist())
        )
        done = set(centre.nodes)
        for _, leak, node in moves:
            if node not in done and not self._effort.spent():
                done.add(node)
                nodes = (*centre.nodes[:leak], node, *centre.nodes[leak + 1 :])
                with suppress(SolverError):
                    change = centre.residual - self._solved(nodes, centre.flows, centre.unknowns, centre.run).residual
                    sharper[:, node] = columns[:, centre.nodes[leak]] + change / centre.flows[leak]
        return sharper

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
            for members, flows in zip(sets.members[: self._affordable // 8 + 1], sets.sizes, strict=False):
                if members.tobytes() not in seen and not (tried and self._effort.spent()):
                    seen.add(members.tobytes())
                    tried.append(self._confirmed(self.candidates[members], flows, centre, columns))
            leader = min(filter(None, tried), key=lambda point: point.misfit, default=None)
            if leader is None or (best and leader.misfit > best.misfit - 0.1):
                break
            centre = best = self._settled(leader, None, True)
            if self._effort.spent():
                break
        return best

    @property
    def _affordable(self) -> int:
        return min(max(_CONFIRMING // (self._network.link_count * len(self.evidence.instants)), 8), 300)

    def evolved(self, count: int, population: Population, effort: Effort) -> Point | None:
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
                point = self._solved(
                    tuple(self.candidates[places[order]].tolist()), flows[order], start.unknowns, start.run
                )
            except SolverError:
                return [FAILED], 0.0
            found[:] = [min([*found, point], key=lambda each: each.misfit)]
            return [point.misfit], 0.0

        evolve(judge, 2 * count, population, effort)
        return self._settled(found[0], None, True) if found else None

    def finding(self, best: Point, may_improve: bool = True) -> Finding:
        """Every explanation of that size within the 99 % region, with two degrees of freedom for each place."""
        count = len(best.nodes)
        inflation = 1.0 if self.fits(best) else self.inflation(best)
        if not count:
            return Finding(best, [Explanation((), best.flows, best.flows, best.misfit, True)], inflation)
        window = float(chdtri(2 * count, 0.01)) * inflation
        columns = self._secants(best, self.columns(best.run))
        model, centre = self.linear_model(best, columns), best
        errors = np.sqrt(np.abs(np.diag(np.linalg.pinv(columns[:, best.nodes].T @ columns[:, best.nodes]))))
        found = {best.nodes: Explanation(best.nodes, best.flows, errors, best.misfit, True)}
        sets, doubt = model.best(count, MOST_LISTED + 1), 2 * window
        for rank, (members, flows, errors, misfit) in enumerate(
            zip(sets.members, sets.sizes, sets.errors, sets.misfit, strict=True)
        ):
            nodes = tuple(self.candidates[members].tolist())
            if misfit > best.misfit + window + doubt:
                break
            if rank >= self._affordable or self._effort.spent():
                found.setdefault(nodes, Explanation(nodes, flows, errors, max(misfit, best.misfit), False))
            elif nodes not in found and (point := self._confirmed(self.candidates[members], flows, centre, columns)):
                found[nodes] = Explanation(nodes, point.flows, errors, point.misfit, True)
                doubt = max(doubt, 3 * (misfit - point.misfit))
                best = point if may_improve and point.misfit < best.misfit - 1e-6 else best
        ranked = sorted(found.values(), key=lambda each: (each.nodes != best.nodes, each.misfit))
        return Finding(best, [each for each in ranked if each.misfit <= best.misfit + window], inflation)

    def centred(self, finding: Finding) -> Finding:
        """Puts first the explanation with the least expected distance to the true leaks.

        Where many fit, the least misfit is an accident of the noise, and often lies at the edge of them. Readings
        that fit far better than their stated noise are trusted accordingly.
        """
        listed, best = finding.explanations, finding.best
        spread = best.misfit / max(self.evidence.freedom - len(best.nodes), 1)
        if len(listed) < 3 or spread < 0.1:
            return finding
        weights = np.exp((best.misfit - np.array([each.misfit for each in listed])) / (2 * spread))
        choices = [each for each in listed[:_MOST_CENTRES] if each.confirmed]
        nodes, others = np.array([each.nodes for each in choices]), np.array([each.nodes for each in listed])
        used, rows = np.unique(nodes, return_inverse=True)
        distance = np.minimum(graph.distances_m(self._network, used)[:, others], _FAR_M) ** 2
        apart = distance[rows.reshape(nodes.shape)]  # by choice, its leak, explanation, and that one's leak
        centre = choices[int(np.argmin((apart.min(axis=1).sum(axis=2) + apart.min(axis=3).sum(axis=1)) @ weights))]
        if centre is listed[0]:
            return finding
        point = self._solved(centre.nodes, centre.flows, best.unknowns, best.run)
        if self.fits(point) != self.fits(best):
            return finding
        return Finding(point, [centre, *(each for each in listed if each is not centre)], finding.inflation)
