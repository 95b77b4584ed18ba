"""All the explanations that fit about as well as the best."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtri

from pressure_tool.arrays import Floats, Ints
from pressure_tool.search.leaks.fit import LeakFit, Trial
from pressure_tool.search.leaks.secants import secant_signatures

MOST_LISTED = 1000
_CHANCE_OUTSIDE_WINDOW = 0.01  # the list is the 99 % region
_FREEDOM_PER_LEAK = 2
# The linear model may overstate a misfit, so sets beyond the window are tried too: at first by this many windows,
_FIRST_DOUBT_IN_WINDOWS = 2
# and then by this many times the largest overstatement seen.
_DOUBT_IN_OVERSTATEMENTS = 3
_LEAST_IMPROVEMENT = 1e-6  # in χ², to take the place of the best
_FAR_BETTER_SHARE = 0.5  # of the misfit that a survey started from


@dataclass(frozen=True, eq=False, kw_only=True)
class Explanation:
    """A set of leaks that may account for the readings."""

    nodes: tuple[int, ...]
    flows: Floats  # m³/s, the means over the leaking steps
    errors: Floats  # the standard errors of those
    misfit: float  # χ²
    confirmed: bool  # by a solve of its own; otherwise its figures are the linear model's

    @property
    def largest_first(self) -> Ints:
        """The indices of its leaks."""
        return np.argsort(-self.flows, kind="stable")


@dataclass(frozen=True, eq=False, kw_only=True)
class Shortlist:
    """The explanations that lie within the noise of the best. All have the same number of leaks."""

    estimate: Trial  # the one to report
    explanations: list[Explanation]  # the estimate first, and then by misfit
    inflation: float  # the factor by which variances are widened, where nothing fits; otherwise 1

    @property
    def misfits(self) -> Floats:
        return np.array([explanation.misfit for explanation in self.explanations])

    @cached_property
    def probabilities(self) -> Floats:
        """Of each explanation, given that one of them is true: in proportion to exp(−χ² / 2)."""
        misfits = self.misfits
        likelihoods = np.exp((misfits.min() - misfits) / (2 * self.inflation))
        return likelihoods / likelihoods.sum()


def shortlist_around(fit: LeakFit, found: Trial, may_improve: bool = True) -> Shortlist:
    """Every explanation with as many leaks as were `found`. If it `may_improve`, one that fits better is the estimate."""
    if not found.nodes:
        no_leaks = _explanation_of(found, errors=np.zeros(0))
        return Shortlist(estimate=found, explanations=[no_leaks], inflation=_inflation(fit, found))

    survey = _Survey(fit, found, may_improve)
    survey.try_the_likeliest_sets()
    best = survey.best
    was_far_off = not fit.fits(found) and best.misfit < _FAR_BETTER_SHARE * found.misfit
    if was_far_off and not fit.time_budget.spent():
        return shortlist_around(fit, fit.refined(best))  # the linear model was built in the wrong place
    return Shortlist(estimate=best, explanations=survey.within_window(), inflation=_inflation(fit, best))


def _inflation(fit: LeakFit, best: Trial) -> float:
    return 1.0 if fit.fits(best) else fit.inflation(best)


def _window(fit: LeakFit, best: Trial) -> float:
    """How far above the best an explanation may lie in χ²."""
    freedom = _FREEDOM_PER_LEAK * len(best.nodes)
    return float(chdtri(freedom, _CHANCE_OUTSIDE_WINDOW)) * _inflation(fit, best)


class _Survey:
    """Collects the explanations around a trial, and keeps the `best`."""

    def __init__(self, fit: LeakFit, around: Trial, may_improve: bool) -> None:
        self._fit = fit
        self._around = around
        self._may_improve = may_improve
        self._signatures = secant_signatures(fit, around)
        self._doubt = _FIRST_DOUBT_IN_WINDOWS * _window(fit, around)

        self.best = around
        errors = _standard_errors(self._signatures, around.nodes)
        self._by_nodes = {around.nodes: _explanation_of(around, errors)}

    def try_the_likeliest_sets(self) -> None:
        """In the order of the linear model. The leading ones are confirmed, as far as the budgets go."""
        fit = self._fit
        model = fit.linear_model(self._around, self._signatures)
        sets = model.best(len(self._around.nodes), MOST_LISTED + 1)  # one more shows that the list is cut short

        for rank, misfit in enumerate(sets.misfit):
            if misfit > self.best.misfit + _window(fit, self.best) + self._doubt:
                break
            nodes = fit.nodes_of(sets.members[rank])
            flows = sets.sizes[rank]
            errors = sets.errors[rank]

            if rank >= fit.most_confirmed or fit.time_budget.spent():
                self._add_unconfirmed(nodes, flows, errors, misfit)
            elif nodes not in self._by_nodes:
                self._add_confirmed(nodes, flows, errors, misfit)

    def within_window(self) -> list[Explanation]:
        """The best first, and then by misfit. If the best fits, so do they all."""
        fit = self._fit
        most_misfit = self.best.misfit + _window(fit, self.best)
        if fit.fits(self.best):
            most_misfit = min(most_misfit, fit.most_misfit(self.best))
        kept = [each for each in self._by_nodes.values() if each.misfit <= most_misfit]
        return sorted(kept, key=lambda each: (each.nodes != self.best.nodes, each.misfit))

    def _add_unconfirmed(self, nodes: tuple[int, ...], flows: Floats, errors: Floats, linear_misfit: float) -> None:
        """The linear model alone cannot put a set ahead of the best."""
        if nodes not in self._by_nodes:
            misfit = max(linear_misfit, self.best.misfit)
            self._by_nodes[nodes] = Explanation(nodes=nodes, flows=flows, errors=errors, misfit=misfit, confirmed=False)

    def _add_confirmed(self, nodes: tuple[int, ...], flows: Floats, errors: Floats, linear_misfit: float) -> None:
        trial = self._fit.confirmed(nodes, flows, self._around, self._signatures)
        if trial is None:
            return
        self._by_nodes[nodes] = _explanation_of(trial, errors)

        overstatement = linear_misfit - trial.misfit
        self._doubt = max(self._doubt, _DOUBT_IN_OVERSTATEMENTS * overstatement)
        if self._may_improve and trial.misfit < self.best.misfit - _LEAST_IMPROVEMENT:
            self.best = trial


def _explanation_of(trial: Trial, errors: Floats) -> Explanation:
    return Explanation(nodes=trial.nodes, flows=trial.flows, errors=errors, misfit=trial.misfit, confirmed=True)


def _standard_errors(signatures: Floats, nodes: tuple[int, ...]) -> Floats:
    """Of the sizes of leaks at these junctions, when they are fitted together."""
    covariance = np.linalg.pinv(signatures[:, nodes].T @ signatures[:, nodes])
    return np.sqrt(np.abs(np.diag(covariance)))
