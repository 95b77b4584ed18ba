"""Which link, throttled or shut, would best explain what is left of the errors, and which others would do as well."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import TINY, Floats, Ints
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.sensitivity import Linearisation
from pressure_tool.network import graph
from pressure_tool.network.model import LinkKind, Network
from pressure_tool.search.solver_pool import SearchSolver, SolverPool
from pressure_tool.studies.calibrate.search.components import throttle_loss_m, to_throttles
from pressure_tool.studies.calibrate.search.fit import Fit, Problem
from pressure_tool.studies.calibrate.search.linear_model import LinearModel
from pressure_tool.studies.calibrate.search.responses import Responses
from pressure_tool.studies.calibrate.search.unknowns import Throttle, Values

_VALVE_ODDS = 20.0  # of a valve in the model, against a pipe that may have one
_PROBES = 16  # from which each link's share in its loops is estimated
_SHUT_MARGIN = 5.0  # by which shutting a link may do more than the linear model says
_LEAST_LOOP_SHARE = 1e-9
_HOPE_FACTOR = 2.5  # by which a link may explain more than the linear model says
_ALIKE_CORRELATION = 0.999
_SIZE_FACTORS = (1.5, 10.0)  # of the linear model's coefficient, which is too small where water can go round
_COEFFICIENTS = (0.5, 1e7)
_REFINEMENTS = 3
_LEAST_REFINEMENT = 1.0  # of the misfit
_MOST_RANKED = 400
_SHUT_MARGIN_OF_MISFIT = 4.0  # a link counts as shut unless throttling it fits better by this

EQUAL_MISFIT = 9.0  # a link that fits within this of the best one explains the readings as well
_LEAST_SHARE_EXPLAINED = 0.5  # of what the best one explains, as well
# A rival is given up if no size of its effect comes within this, plus this share of what the best one explains.
_UNLIKE_MISFIT = 25.0
_UNLIKE_SHARE = 0.02
_RIVALS_AT_ONCE = 4
_MOST_MISSES_IN_A_ROW = 12
_MOST_RIVAL_NODE_SOLUTIONS = 2_000_000  # for the rivals that are not alike, counting one solve of the bins for each


class Trial(NamedTuple):
    link: int
    coefficient: float  # infinite for shut
    misfit: float  # in the linear model of the rest


class Suspects:
    """The links that may be throttled: open pipes and TCVs that no control acts on."""

    def __init__(self, network: Network, run: Run, switched: Sequence[str]) -> None:
        is_valve = network.link_kind == LinkKind.TCV
        is_suspect = (is_valve | (network.is_pipe & ~network.is_stub)) & run.ever_open()
        is_suspect[[network.link_index[name] for name in switched]] = False
        odds = np.where(is_valve, _VALVE_ODDS, 1.0)
        self.links = np.flatnonzero(is_suspect)
        self.surprise = 2 * np.log(max(odds[is_suspect].sum(), 1.0) / odds)  # by link: −2 ln of its share of the odds

    def cost(self, trial: Trial) -> float:
        return trial.misfit + float(self.surprise[trial.link])


class Ranking:
    """All suspects by what they could explain of the errors at one solution, where none of them is throttled."""

    def __init__(
        self,
        problem: Problem,
        suspects: Suspects,
        values: Values,
        responses: Responses,
        linearisation: Linearisation,
        linear: LinearModel,
        errors: Floats,
    ) -> None:
        """`errors` are as `linear` has them, for that solution."""
        run = responses.run
        self.values = values
        self._problem = problem
        self._run = run
        self._linear = linear
        self._from_priors = errors - problem.errors(run)
        self._whitened_errors = linear.whitened(errors)
        self.misfit = float(self._whitened_errors @ self._whitened_errors)
        self._can_shut = graph.links_on_loops(run.network, run.ever_open())

        links = suspects.links[~np.isin(suspects.links, list(values.throttles))]
        signatures = linear.whitened(to_throttles(responses, links))
        sizes = np.maximum(np.einsum("ij,ij->j", signatures, signatures), TINY)
        pulls = self._whitened_errors @ signatures
        coefficients = np.clip(pulls / sizes, 0.0, _SHUT_MARGIN * _as_if_shut(linearisation, links))
        gains = 2 * coefficients * pulls - coefficients**2 * sizes
        order = [each for each in np.argsort(suspects.surprise[links] - gains, kind="stable") if gains[each] > 0]
        order = order[:_MOST_RANKED]
        self.links: list[int] = links[order].tolist()
        self._coefficients = dict(zip(self.links, coefficients[order].tolist(), strict=True))
        hoped_gains = _HOPE_FACTOR * gains[order]
        self._has_hope = hoped_gains > np.maximum(suspects.surprise[links[order]], gains.max(initial=0.0))
        self._directions = signatures[:, order] / np.sqrt(sizes[order])

    def unlike_leaders(self, count: int) -> list[int]:
        """The first links, but for those that the readings cannot tell from one before them, and the hopeless."""
        chosen: list[int] = []
        for rank in np.flatnonzero(self._has_hope).tolist():
            likeness = self._directions[:, chosen].T @ self._directions[:, rank]
            if len(chosen) < count and not (likeness > _ALIKE_CORRELATION).any():
                chosen.append(rank)
        return [self.links[rank] for rank in chosen]

    def alike(self, link: int) -> list[int]:
        """The others whose effect has all but the same shape, the likest first."""
        if link not in self.links:
            return []
        likeness = self._directions[:, self.links.index(link)] @ self._directions
        ranks = [rank for rank in np.argsort(-likeness, kind="stable").tolist() if likeness[rank] > _ALIKE_CORRELATION]
        return [self.links[rank] for rank in ranks if self.links[rank] != link]

    def trial(self, solver: SearchSolver, link: int) -> Trial:
        """Its best coefficient, by real solves."""
        return self._best_of(solver, link, {0.0: self._whitened_errors})

    def rival_trial(self, solver: SearchSolver, link: int, winner: Trial) -> Trial:
        """First as far shut as the winner is. That settles it where it fits as well, or where its effect is unlike."""
        own = self._coefficients[link]
        alike = winner.coefficient * own / self._coefficients.get(winner.link, own)
        first = alike if self._can_shut[link] and alike == math.inf else float(np.clip(alike, *_COEFFICIENTS))
        errors = {0.0: self._whitened_errors, **self._errors_with(solver, link, first)}
        if first not in errors:
            return self._best_of(solver, link, errors)

        misfit = float(errors[first] @ errors[first])
        effect = errors[0.0] - errors[first]
        at_best_size = self.misfit - (errors[0.0] @ effect) ** 2 / max(float(effect @ effect), TINY)
        is_unlike = at_best_size > winner.misfit + _UNLIKE_MISFIT + _UNLIKE_SHARE * (self.misfit - winner.misfit)
        if is_unlike or misfit <= winner.misfit + EQUAL_MISFIT:
            return Trial(link, first, misfit)
        return self._best_of(solver, link, errors)

    def _best_of(self, solver: SearchSolver, link: int, errors: dict[float, Floats]) -> Trial:
        """`errors` are by the coefficients tried so far. Between two, they are taken to move in a line."""
        wanted = {float(np.clip(self._coefficients[link] * factor, *_COEFFICIENTS)) for factor in _SIZE_FACTORS}
        for coefficient in sorted((wanted | ({math.inf} if self._can_shut[link] else set())) - errors.keys()):
            errors |= self._errors_with(solver, link, coefficient)
        for _ in range(_REFINEMENTS):
            if (between := _best_between(errors)) is not None:
                errors |= self._errors_with(solver, link, between)

        misfits = {coefficient: float(each @ each) for coefficient, each in errors.items()}
        best = min(misfits, key=lambda each: misfits[each] - _SHUT_MARGIN_OF_MISFIT * (each == math.inf))
        return Trial(link, best, misfits[best])

    def _errors_with(self, solver: SearchSolver, link: int, coefficient: float) -> dict[float, Floats]:
        run = self._problem.tried(solver, self.values.throttled(link, coefficient), beside=self._run)
        return {coefficient: self._linear.whitened(self._problem.errors(run) + self._from_priors)} if run else {}


def ranking_at(problem: Problem, solver: SearchSolver, suspects: Suspects, values: Values, fit: Fit) -> Ranking:
    """With the linear model built at these values, and the fit's sizes of the doubts."""
    linearisation = problem.linearisation(solver, problem.solve(solver, values))
    responses = Responses.of(problem.bins, linearisation)
    linear = problem.linear_model(values, responses, fit.linear.deviations, fit.linear.noise)
    return Ranking(problem, suspects, values, responses, linearisation, linear, linear.errors)


def rivals_of(problem: Problem, pool: SolverPool, suspects: Suspects, fit: Fit, link: int, most: int) -> list[Trial]:
    """This link and those that fit about as well in its place, the likeliest first. At `most` rivals are tried."""
    solver = pool.solver
    fitted = Responses.of(problem.bins, problem.linearisation(solver, fit.run))
    linear = problem.linear_model(fit.values, fitted, fit.linear.deviations, fit.linear.noise)
    linear = linear.changed(without=[Throttle(link)])
    del fitted
    opened = fit.values.throttled(link, 0.0)
    linearisation = problem.linearisation(solver, problem.solve(solver, opened))
    errors = linear.errors - problem.errors(fit.run) + problem.errors(linearisation.run)
    responses = Responses.of(problem.bins, linearisation)
    ranking = Ranking(problem, suspects, opened, responses, linearisation, linear, errors)
    del responses

    winner = Trial(link, fit.values.throttles[link], linear.misfit)
    trials = [winner]
    room = max(_MOST_RIVAL_NODE_SOLUTIONS // (len(fit.run) * fit.run.network.node_count), _MOST_MISSES_IN_A_ROW)
    alike = ranking.alike(link)
    others = [each for each in ranking.links if each != link and each not in alike]
    waiting = [*alike, *others[:room]][:most]
    for start in range(0, len(waiting), _RIVALS_AT_ONCE):
        trials += pool.map(partial(ranking.rival_trial, winner=winner), waiting[start : start + _RIVALS_AT_ONCE])
        equals = _equals(trials, ranking.misfit)
        is_exhausted = len(trials) > _MOST_MISSES_IN_A_ROW and not set(equals) & set(trials[-_MOST_MISSES_IN_A_ROW:])
        if is_exhausted or problem.time_budget.spent():
            break
    return sorted({winner, *_equals(trials, ranking.misfit)}, key=lambda each: (suspects.cost(each), each.link))


def _equals(trials: Sequence[Trial], open_misfit: float) -> list[Trial]:
    """By the readings alone: a pipe may be as good as a valve, though less likely."""
    least = min(each.misfit for each in trials)
    most = least + min(EQUAL_MISFIT, (1 - _LEAST_SHARE_EXPLAINED) * (open_misfit - least))
    return [each for each in trials if each.coefficient and each.misfit <= most]


def _best_between(errors: dict[float, Floats]) -> float | None:
    """The coefficient worth trying next, if any promises to fit clearly better."""
    best, least = None, min(float(each @ each) for each in errors.values()) - _LEAST_REFINEMENT
    coefficients = sorted(errors)
    for low, high in pairwise(coefficients):
        change = errors[high] - errors[low]
        share = float(np.clip(-errors[low] @ change / max(float(change @ change), TINY), 0.0, 1.0))
        misfit = float(np.square(errors[low] + share * change).sum())
        if misfit < least and 0 < share < 1:
            least = misfit
            if high == math.inf:  # what still gets through falls with the root of the coefficient
                best = max(low, _COEFFICIENTS[0]) / (1 - share) ** 2
            else:
                best = (low**0.5 + share * (high**0.5 - low**0.5)) ** 2 if low else share * high
    return None if best is None else min(best, _COEFFICIENTS[1])


def _as_if_shut(linearisation: Linearisation, links: Ints) -> Floats:
    """By link: the coefficient whose loss at the present flow is that across the link once it is shut.

    A loss η in a link of conductance g lowers its flow by P·g·η, where P is the link's diagonal entry in the projection
    onto the loops. The mean square of the projections of random signs estimates that for all links at once.
    """
    run = linearisation.run
    conductance = np.maximum(linearisation.conductance, TINY)
    random = np.random.default_rng(0)
    loop_share = np.zeros(conductance.shape)
    for _ in range(_PROBES):
        signs = random.choice([-1.0, 1.0], conductance.shape[1]) * (linearisation.conductance > 0)
        loop_share += linearisation.respond(head_loss=signs / np.sqrt(conductance)).flow ** 2 / conductance / _PROBES

    is_open = linearisation.conductance[:, links] > 0
    flow_per_m = np.maximum(loop_share[:, links], _LEAST_LOOP_SHARE) * conductance[:, links]
    across_m = np.abs(run.flow[:, links]) / np.where(is_open, flow_per_m, np.inf)
    per_coefficient_m = np.abs(throttle_loss_m(run, links))
    squares = np.maximum((per_coefficient_m**2).sum(axis=0), TINY)
    return np.minimum((across_m * per_coefficient_m).sum(axis=0) / squares, _COEFFICIENTS[1])
