"""The best sizes on the linear model: a linear programme for blends, and an integer one for real pipes."""

import highspy
import numpy as np

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.search.optimisers.linear_programme import new_highs
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.studies.size_pipes.search.pipe_choices import EXCESS_PRICE, Aim
from pressure_tool.studies.size_pipes.search.pipe_effects import Effects, Limit

_MARGIN = 1e-3
_BREACH_PRICE = 1.0
_SCALE = 1e3  # of the objective, so that one pipe's share of it is well above the solver's tolerances
_ROWS_A_ROUND = 60
_MOST_ROWS = 500
_MOST_ENTRIES = 600_000
_NONE = np.zeros(0, np.int32)


class Programme:
    """Most limits cannot bind, so rows start with the nearest, and those that a solution breaks are added."""

    def __init__(self, effects: Effects, aim: Aim, window: Flags, whole: bool, keep: Floats | float = 0.0) -> None:
        """`window` holds the choices on offer. Each pipe keeps at least the share `keep` of its present blend."""
        self._effects, blend = effects, effects.trial.blend
        self._rows, self._picks = rows, picks = np.nonzero(window | (blend > 0))
        self._loss = effects.added_loss(rows, picks, whole)
        self._now = blend[rows, picks]
        self._cost = _SCALE * effects.objective(aim, rows, picks, self._loss)
        self._start = aim.merit(effects.trial)
        self._highs = highs = new_highs()
        count, pipes = len(rows), len(blend)
        highs.addCols(count, self._cost, (keep * blend)[rows, picks], np.ones(count), 0, _NONE, _NONE, np.zeros(0))
        starts = np.searchsorted(rows, np.arange(pipes)).astype(np.int32)
        highs.addRows(
            pipes, np.ones(pipes), np.ones(pipes), count, starts, np.arange(count, dtype=np.int32), np.ones(count)
        )
        self._limits: set[Limit] = set()
        self._entries = 0
        whole_run = [kind for kind in effects.slacks if kind in ("tank", "inflow", "budget")]
        self._add([Limit(kind, *at) for kind in whole_run for at in np.ndindex(effects.slacks[kind].shape)])
        self._add(self._broken({kind: slack - 0.3 for kind, slack in effects.slacks.items() if kind not in whole_run}))
        self.promise = np.inf  # the merit that the last solution would have

    def _broken(self, slacks: dict[str, Floats]) -> list[Limit]:
        found = []
        for kind, slack in slacks.items():
            slack = slack.copy()
            for limit in self._limits:
                if limit.kind == kind:
                    slack[limit.step, limit.element] = np.inf
            steps, worst = slack.argmin(axis=0), slack.min(axis=0)
            broken = np.argsort(worst, kind="stable")[: np.count_nonzero(worst < -_MARGIN)]
            # Neighbours break together, and one row mends them all. A spread of them is worth more than the worst few.
            broken = broken[:: len(broken) // _ROWS_A_ROUND + 1]
            found += [Limit(kind, int(steps[element]), element) for element in broken.tolist()]
        return found if len(self._limits) < _MOST_ROWS and self._entries < _MOST_ENTRIES else []

    def _add(self, limits: list[Limit]) -> None:
        highs = self._highs
        for limit in limits:
            row = self._effects.row(limit, self._rows, self._picks, self._loss)
            row[np.abs(row) < 2e-5] = 0.0
            columns = np.flatnonzero(row).astype(np.int32)
            slack = self._effects.slacks[limit.kind][limit.step, limit.element]
            highs.addRow(
                _MARGIN * (limit.kind != "budget") - min(slack, 1e4) + row @ self._now,
                np.inf,
                len(columns),
                columns,
                row[columns],
            )
            price = _SCALE * (EXCESS_PRICE if limit.kind == "maximum" else _BREACH_PRICE)
            highs.addCol(price, 0.0, np.inf, 1, np.array([highs.getNumRow() - 1], np.int32), np.ones(1))
            self._entries += len(columns)
        self._limits.update(limits)

    def _solved(self, rounds: int) -> Floats | None:
        shares = None
        for left in range(rounds, 0, -1):
            self._highs.run()
            if self._highs.getInfo().primal_solution_status != 2:
                break
            shares = np.clip(self._highs.getSolution().col_value[: len(self._rows)], 0.0, 1.0)
            self.promise = self._start + (self._highs.getObjectiveValue() - self._cost @ self._now) / _SCALE
            broken = self._broken(self._effects.predicted(self._rows, self._picks, self._loss, shares))
            if not broken or left == 1:
                break
            self._add(broken)
        return shares

    def _spread(self, by_column: Floats, fill: float = 0.0) -> Floats:
        table = np.full(self._effects.trial.blend.shape, fill)
        table[self._rows, self._picks] = by_column
        return table

    def blend(self) -> Floats | None:
        shares = self._solved(8)
        if shares is None:
            return None
        table = self._spread(np.where(shares > 1e-7, shares, 0.0))
        return table / table.sum(axis=1, keepdims=True)

    def picks(self, core: int, most_changes: int | None, time_budget: TimeBudget) -> Ints | None:
        """Only the `core` columns that the linear programme finds closest are left to the integer search."""
        highs, count = self._highs, len(self._rows)
        columns = np.arange(count, dtype=np.int32)
        if most_changes is not None:
            held = columns[self._now > 0.5]
            highs.addRow(len(held) - most_changes, np.inf, len(held), held, np.ones(len(held)))
        shares = self._solved(8)
        if shares is None:
            return None
        regret = np.where(shares > 1e-7, -1.0, np.abs(highs.getSolution().col_dual[:count]))
        regret[(self._now > 0.5) & (shares <= 1e-7)] = -0.5
        dropped = np.argsort(regret, kind="stable")[np.count_nonzero(regret < 0) + core :].astype(np.int32)
        highs.changeColsBounds(len(dropped), dropped, np.zeros(len(dropped)), np.zeros(len(dropped)))
        rounded = self._spread(shares).argmax(axis=1)
        highs.changeColsIntegrality(count, columns, np.full(count, highspy.HighsVarType.kInteger.value, np.uint8))
        for name, value in _INTEGER_OPTIONS.items():
            highs.setOptionValue(name, value)
        highs.setOptionValue("time_limit", float(min(max(time_budget.seconds_left, 0.5), 1e6)))
        shares = self._solved(3)
        return rounded if shares is None else self._spread(shares).argmax(axis=1)


_INTEGER_OPTIONS = {
    "mip_max_nodes": 30,
    "mip_abs_gap": 3e-4 * _SCALE,
    "mip_rel_gap": 0.0,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_feasibility_jump": False,
}
