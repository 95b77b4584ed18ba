"""The long run once more, as plain EPANET solves design.inp.

A model with constant-power pumps, or one that runs dry, can have several solutions at a step. Which one EPANET finds
depends on its path, and decides the following days. A design for such a model must be harmless on every path that we know.
"""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.limits import EMPTY_WITHIN_M, HIGHEST_REAL_PRESSURE_M, Limits
from pressure_tool.hydraulics.long_run.record import LongRun, record
from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.solver import Solver
from pressure_tool.network.model import Network
from pressure_tool.search.harm.losses import Tolerances
from pressure_tool.search.harm.weeks import Weeks

# A design is tuned to the edge of its limits in our own run, and plain EPANET is less exact.
_MOST_SHORT_M = 0.015
_MOST_SHARE = 1.02


class Objection(NamedTuple):
    weeks: Weeks  # with plain EPANET's baseline
    long_run: LongRun | None  # None where it cannot solve even a day


@dataclass(frozen=True, eq=False)
class SecondOpinion:
    weeks: Weeks

    @cached_property
    def is_needed_in_search(self) -> bool:
        """Whether the model is in trouble without any design, so that the paths are likely to part."""
        baseline = self.weeks.baseline
        bottom_m = self.weeks.model.network.tank_min_level_m
        runs_dry = (baseline.settled.tank_lowest_m < bottom_m + EMPTY_WITHIN_M).any()
        return bool(runs_dry or baseline.extremes.highest_m.max() > HIGHEST_REAL_PRESSURE_M)

    @property
    def is_needed(self) -> bool:
        return self.is_needed_in_search or any(pump.power_kw for pump in self.weeks.model.network.pumps.values())

    def objection(self, design: Network, limits: Limits, tolerances: Tolerances) -> Objection | None:
        """`design` has its edits in its text."""
        for allows_backflow, weeks in self._plain_weeks:
            long_run = self._run(design, allows_backflow)
            if long_run is None or long_run.failure:
                return Objection(weeks, long_run)
            verdict = weeks.judge(long_run, limits, tolerances)
            worst_m = max(verdict.short_m.max(), verdict.newly_above_m.max())
            if worst_m > _MOST_SHORT_M or verdict.newly_cut_off.any() or verdict.shares.flat.max() > _MOST_SHARE:
                return Objection(weeks, long_run)
        return None

    @cached_property
    def _plain_weeks(self) -> list[tuple[bool, Weeks]]:
        return list(self._baselines())

    def _baselines(self) -> Iterator[tuple[bool, Weeks]]:
        """Plain EPANET has no say on a path along which it cannot solve the model itself."""
        network = self.weeks.model.network
        for allows_backflow in (False, True) if network.emitters.any() else (True,):
            baseline = self._run(network, allows_backflow)
            if baseline and not baseline.failure:
                yield allows_backflow, replace(self.weeks, baseline=baseline)

    def _run(self, network: Network, allows_backflow: bool) -> LongRun | None:
        spec = self.weeks.spec
        try:
            with (
                Solver(Model(network)) as solver,
                closing(solver.run_plainly_in_pieces(spec.days, allows_backflow)) as pieces,
            ):
                return record(pieces, spec)
        except SolverError:
            return None
