"""Where a given number of leaks lie, by differential evolution with a real solve for each member."""

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.errors import SolverError
from pressure_tool.search.leaks.fit import LeakFit, Trial
from pressure_tool.search.optimisers.evolution import FAILED, Population, evolve

_LEAST_SIZE_GENE = 1e-9  # keeps every leak positive
_LEAST_SQUARED_NORM = 1e-30  # of the signature of a junction that no sensor responds to
_NO_VIOLATION = 0.0  # leaks have no limits to break


def evolve_leaks(fit: LeakFit, count: int, population: Population) -> Trial | None:
    """The best member seen, refined. None if none could be solved."""
    judge = _Judge(fit, count)
    evolve(judge, 2 * count, population, fit.time_budget)
    if judge.best is None:
        return None
    return fit.refined(judge.best)


class _Judge:
    """A member's genes are the junction of each leak, and then the size of each."""

    def __init__(self, fit: LeakFit, count: int) -> None:
        self._fit = fit
        self._count = count
        total = fit.evidence.total
        self._largest_flow = total.flow if total else 2 * _best_single_flow(fit)
        self.best: Trial | None = None

    def __call__(self, genes: Floats) -> tuple[list[float], float]:
        trial = self._trial(genes)
        if trial is None:
            return [FAILED], _NO_VIOLATION

        if self.best is None or trial.misfit < self.best.misfit:
            self.best = trial
        return [trial.misfit], _NO_VIOLATION

    def _trial(self, genes: Floats) -> Trial | None:
        """None if two leaks share a junction, or EPANET fails."""
        fit = self._fit
        choices = len(fit.candidates)
        members = np.minimum((genes[: self._count] * choices).astype(int), choices - 1)
        if len(set(members)) < self._count:
            return None

        shares = genes[self._count :] + _LEAST_SIZE_GENE
        flows = shares * self._largest_flow
        if fit.evidence.total:
            flows /= shares.sum()

        order = np.argsort(members)
        try:
            return fit.solve(fit.nodes_of(members[order]), flows[order], near=fit.no_leak)
        except SolverError:
            return None


def _best_single_flow(fit: LeakFit) -> float:
    """The size of the one leak, of either sign, that explains most on the linear model."""
    signatures = fit.signatures(fit.no_leak.run)[:, fit.candidates]
    projections = fit.no_leak.residual @ signatures
    flows = projections / ((signatures**2).sum(axis=0) + _LEAST_SQUARED_NORM)
    explained = flows * projections
    return abs(flows[np.argmax(explained)])
