"""A long run of some pipe sizes, with the greatest flows that the velocity limit needs of it."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.long_run.record import LongRun, LongRunSpec, record
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.solver import Solver


@dataclass(frozen=True, eq=False, kw_only=True)
class PipesLongRun:
    record: LongRun
    peak_flow: Floats  # by link, in either direction
    time_of_peak_s: Ints


def run_long(solver: Solver, spec: LongRunSpec) -> PipesLongRun | None:
    """With the edits that are in force. None where EPANET cannot solve even a day."""
    peak_flow = np.zeros(solver.network.link_count)
    time_of_peak_s = np.zeros(solver.network.link_count, int)

    def noting_peaks(pieces: Iterable[Run]) -> Iterator[Run]:
        for piece in pieces:
            flow = np.abs(piece.flow)
            greatest = flow.max(axis=0)
            is_new = greatest > peak_flow
            peak_flow[is_new] = greatest[is_new]
            time_of_peak_s[is_new] = piece.time_s[flow.argmax(axis=0)[is_new]]
            yield piece

    try:
        with closing(solver.run_in_pieces(spec.days)) as pieces:
            long_run = record(noting_peaks(pieces), spec)
    except SolverError:
        return None
    return PipesLongRun(record=long_run, peak_flow=peak_flow, time_of_peak_s=time_of_peak_s)
