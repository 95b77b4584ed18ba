"""Which few columns of a linear model, with positive weights, explain a vector best.

A column is the readings' response to a leak at one junction, and its weight is the size of that leak.
"""

from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.search.leaks.leak_pairs import LEAST_SINE_SQUARED, best_pairs

_BEAM_WIDTH = 30  # this many sets are grown, each by this many further columns
_MOST_EXCHANGES = 30  # of two members for the best pair, at each size

_MOST_ROWS_UNCOMPRESSED = 64
_LEAST_EIGENVALUE_SHARE = 1e-12  # of the largest; weaker directions are dropped
# Added to the diagonal of the normal equations, so that columns that are alike or zero leave them solvable.
_RIDGE_SHARE = 1e-13
_LEAST_RIDGE = 1e-30
_LEAST_SQUARED_NORM = 1e-20  # a shorter column has no direction
_MISFIT_DECIMALS = 6  # sets that agree to these are tied, and stay in the order of their members


@dataclass(frozen=True, eq=False, kw_only=True)
class LeakSets:
    """Sets with the same number of members, best first."""

    members: Ints  # columns, by set and member, rising within each set
    sizes: Floats  # by set and member
    errors: Floats  # standard errors of the sizes
    misfit: Floats  # χ², by set

    def __len__(self) -> int:
        return len(self.misfit)


class _Remainder(NamedTuple):
    """The columns that can still explain something once some fixed ones have explained what they can."""

    columns: Ints  # by falling gain
    directions: Floats  # what is left of each, as a unit vector
    gains: Floats  # the target along each direction; its square is the fall in χ²


class LinearModel:
    """target ≈ columns · sizes, in units of the noise."""

    def __init__(self, columns: Floats, target: Floats) -> None:
        both = np.column_stack([columns, target])
        if len(both) > _MOST_ROWS_UNCOMPRESSED:
            # A series of readings repeats itself, so a few directions hold all that the columns can tell.
            eigenvalues, eigenvectors = np.linalg.eigh(columns @ columns.T)
            is_telling = eigenvalues > _LEAST_EIGENVALUE_SHARE * eigenvalues[-1]
            both = eigenvectors[:, is_telling].T @ both

        self._columns = both[:, :-1]
        self._target = both[:, -1]
        self._misfit_out_of_reach = max(float(target @ target - self._target @ self._target), 0.0)
        self._squared_norms = (self._columns**2).sum(axis=0)

    def best(self, count: int, keep: int) -> LeakSets:
        """The `keep` best sets of `count` columns. Singles and pairs are searched exhaustively, larger sets are not."""
        nothing = np.zeros(0, int)
        if count == 1:
            return self._fitted(self._with_one_more(nothing, keep), keep)

        sets = self._fitted(self._with_two_more(nothing, keep), keep)
        for _ in range(count - 2):
            sets = self._grown(sets, keep)
            sets = self._with_pairs_exchanged(sets, keep)
        return sets

    def partners(self, fixed: Ints, keep: int) -> Ints:
        """The columns that best complete the fixed ones, best first."""
        remainder = self._remainder(fixed)
        return remainder.columns[remainder.gains > 0][:keep]

    def _grown(self, sets: LeakSets, keep: int) -> LeakSets:
        """One step of a beam search: the best sets with one more member."""
        size = sets.members.shape[1] + 1
        grown = [self._with_one_more(members, _BEAM_WIDTH) for members in sets.members[:_BEAM_WIDTH]]
        no_sets = np.zeros((0, size), int)
        return self._fitted(np.concatenate([no_sets, *grown]), keep)

    def _with_pairs_exchanged(self, sets: LeakSets, keep: int) -> LeakSets:
        """Every two members of the best set are replaced by the best pair, until that finds no new best."""
        staying = sets.members.shape[1] - 2
        tried: set[tuple[int, ...]] = set()
        while len(sets) and len(tried) < _MOST_EXCHANGES:
            leader = sets.members[0].tolist()
            untried = [fixed for fixed in combinations(leader, staying) if fixed not in tried]
            if not untried:
                break
            tried.update(untried)

            exchanged = [self._with_two_more(np.array(fixed), keep // 2) for fixed in untried]
            sets = self._fitted(np.concatenate([sets.members, *exchanged]), keep)
        return sets

    def _fitted(self, members: Ints, keep: int) -> LeakSets:
        """Least squares on each set. Those that need a negative size are dropped."""
        members = np.unique(np.sort(members, axis=1), axis=0)
        chosen = self._columns.T[members]  # by set, member and row

        gram = chosen @ chosen.transpose(0, 2, 1)
        ridge = np.eye(members.shape[1]) * (_RIDGE_SHARE * gram + _LEAST_RIDGE)
        inverse = np.linalg.inv(gram + ridge)
        projections = chosen @ self._target
        sizes = (inverse @ projections[:, :, None])[:, :, 0]

        residuals = self._target - np.einsum("nk,nkm->nm", sizes, chosen)
        misfit = (residuals**2).sum(axis=1) + self._misfit_out_of_reach

        ranked = np.argsort(misfit.round(_MISFIT_DECIMALS), kind="stable")
        is_positive = (sizes[ranked] > 0).all(axis=1)
        kept = ranked[is_positive][:keep]
        variances = np.diagonal(inverse[kept], axis1=1, axis2=2)
        errors = np.sqrt(np.abs(variances))
        return LeakSets(members=members[kept], sizes=sizes[kept], errors=errors, misfit=misfit[kept])

    def _with_one_more(self, fixed: Ints, keep: int) -> Ints:
        return _each_after(fixed, self.partners(fixed, keep)[:, None])

    def _with_two_more(self, fixed: Ints, keep: int) -> Ints:
        remainder = self._remainder(fixed)
        pairs = best_pairs(remainder.directions, remainder.gains, keep)
        return _each_after(fixed, remainder.columns[pairs])

    def _remainder(self, fixed: Ints) -> _Remainder:
        basis = np.linalg.qr(self._columns[:, fixed]).Q
        left = self._columns - basis @ (basis.T @ self._columns)
        squared_norms = (left**2).sum(axis=0)
        usable = np.flatnonzero(squared_norms > LEAST_SINE_SQUARED * self._squared_norms + _LEAST_SQUARED_NORM)

        directions = left[:, usable] / np.sqrt(squared_norms[usable])
        gains = self._target @ directions
        order = np.argsort(-gains, kind="stable")
        return _Remainder(columns=usable[order], directions=directions[:, order], gains=gains[order])


def _each_after(fixed: Ints, added: Ints) -> Ints:
    """A set for each row of `added`: the fixed members, and then that row."""
    return np.column_stack([np.tile(fixed, (len(added), 1)), added])
