"""Which few columns of a linear model, with positive weights, explain a vector best."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from pressure_tool.arrays import Floats, Ints

_BLOCK = 200_000  # pairs at a time, so that no matrix of nodes by nodes is held
_MOST_PAIRS = 30_000_000
_BEAM = 30
_ALIKE = 1e-9  # two columns closer than this in 1 − cos² cannot be sized apart


@dataclass(frozen=True, eq=False)
class Sets:
    """Sets of one size, best first."""

    members: Ints  # by set and place, rising
    sizes: Floats
    errors: Floats  # standard errors of the sizes
    misfit: Floats

    def __len__(self) -> int:
        return len(self.misfit)


class LinearModel:
    """target ≈ columns · sizes, in units of the noise."""

    def __init__(self, columns: Floats, target: Floats) -> None:
        both = np.column_stack([columns, target])
        if len(both) > 64:
            # A series of readings repeats itself, so a few directions hold all that the columns can tell.
            values, vectors = np.linalg.eigh(columns @ columns.T)
            both = vectors[:, values > 1e-12 * values[-1]].T @ both
        self._columns, self._target = both[:, :-1], both[:, -1]
        self._beyond = max(float(target @ target - self._target @ self._target), 0.0)
        self._norms = (self._columns**2).sum(axis=0)

    def fit(self, members: Ints, keep: int) -> Sets:
        """Least squares on each set. Those that need a negative size are dropped."""
        members = np.unique(np.sort(members, axis=1), axis=0)
        chosen = self._columns.T[members]
        gram = chosen @ chosen.transpose(0, 2, 1)
        inverse = np.linalg.inv(gram + np.eye(members.shape[1]) * (1e-13 * gram + 1e-30))
        sizes = (inverse @ (chosen @ self._target)[:, :, None])[:, :, 0]
        misfit = ((self._target - np.einsum("nk,nkm->nm", sizes, chosen)) ** 2).sum(axis=1) + self._beyond
        order = np.argsort(misfit.round(6), kind="stable")
        order = order[(sizes[order] > 0).all(axis=1)][:keep]
        errors = np.sqrt(np.abs(np.diagonal(inverse[order], axis1=1, axis2=2)))
        return Sets(members[order], sizes[order], errors, misfit[order])

    def best(self, count: int, keep: int) -> Sets:
        """Singles and pairs exhaustively. Beyond, a beam; then every two members are replaced by the best pair."""
        found = [self._with_one(np.zeros(0, int), keep) if count == 1 else self._with_two(np.zeros(0, int), keep)]
        sets = self.fit(found[0], keep)
        for size in range(3, count + 1):
            grown = [self._with_one(members, _BEAM) for members in sets.members[:_BEAM]]
            sets = self.fit(np.concatenate([np.zeros((0, size), int), *grown]), keep)
            tried: set[tuple[int, ...]] = set()
            while len(sets) and len(tried) < 30:
                rests = [rest for rest in combinations(sets.members[0].tolist(), size - 2) if rest not in tried]
                if not rests:
                    break
                tried.update(rests)
                swapped = [self._with_two(np.array(rest), keep // 2) for rest in rests]
                sets = self.fit(np.concatenate([sets.members, *swapped]), keep)
        return sets

    def partners(self, fixed: Ints, keep: int) -> Ints:
        """The columns that best complete the fixed ones, best first."""
        usable, _, gains = self._beside(fixed)
        return usable[gains > 0][:keep]

    def _beside(self, fixed: Ints) -> tuple[Ints, Floats, Floats]:
        """The other columns as unit vectors, and their gains, once the fixed ones have explained what they can."""
        basis = np.linalg.qr(self._columns[:, fixed])[0]
        columns = self._columns - basis @ (basis.T @ self._columns)
        norms = (columns**2).sum(axis=0)
        usable = np.flatnonzero(norms > _ALIKE * self._norms + 1e-20)
        units = columns[:, usable] / np.sqrt(norms[usable])
        gains = self._target @ units
        order = np.argsort(-gains, kind="stable")
        return usable[order], units[:, order], gains[order]

    def _with_one(self, fixed: Ints, keep: int) -> Ints:
        return _joined(fixed, self.partners(fixed, keep)[:, None])

    def _with_two(self, fixed: Ints, keep: int) -> Ints:
        """Every pair in closed form, from the cosines between the columns."""
        usable, units, gains = self._beside(fixed)
        count = len(usable)
        firsts = min(int((gains > 0).sum()), _MOST_PAIRS // max(count, 1))
        pairs, values, least = np.zeros((0, 2), int), np.zeros(0), 0.0
        rows = max(_BLOCK // max(count, 1), 1)
        for top in range(0, firsts, rows):
            first, second = gains[top : min(top + rows, firsts), None], gains[top:]
            cosine = units[:, top : top + len(first)].T @ units[:, top:]
            apart = 1 - cosine**2
            rest = second - cosine * first
            explained = first**2 + rest**2 / np.maximum(apart, _ALIKE)
            row, column = np.nonzero((explained > least) & (rest > 0) & (apart > _ALIKE) & (first > cosine * second))
            row, column = row[column > row], column[column > row]
            pairs = np.concatenate([pairs, top + np.column_stack([row, column])])
            values = np.concatenate([values, explained[row, column]])
            if len(values) > keep:
                kept = np.argpartition(-values, keep)[:keep]
                pairs, values, least = pairs[kept], values[kept], values[kept].min()
        return _joined(fixed, usable[pairs])


def _joined(fixed: Ints, added: Ints) -> Ints:
    return np.column_stack([np.tile(fixed, (len(added), 1)), added])
