"""A written model solved as it stands, with none of our safeguards, to see whether others will get our figures."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.errors import SolverError
from pressure_tool.hydraulics import older_engine, toolkit
from pressure_tool.hydraulics.metrics import per_day
from pressure_tool.hydraulics.project import Project
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.toolkit import Node
from pressure_tool.network.document import Document
from pressure_tool.network.model import Network
from pressure_tool.units import DAY, HOUR, clock

# A difference is small up to this head, and up to a share of the leakage and a little.
_SMALL_HEAD_M = 0.02
_SMALL_LEAKAGE_SHARE = 0.002
_SMALL_LEAKAGE_M3_PER_DAY = 1e-3

_SPARE_STEPS = 1000  # a replay may take twice our steps, and this many more


@dataclass(frozen=True)
class Difference:
    """The largest difference in head at a supplied junction, and that in leakage."""

    head_m: float
    node: str
    time_h: float
    leakage_m3_per_day: float  # theirs less ours

    def is_small(self, run: Run, strictness: float = 1.0) -> bool:
        """Within 0.02 m of head and 0.2 % of leakage, times `strictness`."""
        leakage_allowed = _SMALL_LEAKAGE_SHARE * per_day(run, run.leakage) + _SMALL_LEAKAGE_M3_PER_DAY
        heads_agree = self.head_m <= _SMALL_HEAD_M * strictness
        return heads_agree and abs(self.leakage_m3_per_day) <= leakage_allowed * strictness


class _Reading(NamedTuple):
    head_m: Floats  # by junction
    leakage: float  # m³/s in all


class _Step(NamedTuple):
    time_s: int
    share: float  # of the run's time
    reading: _Reading


class _Gap(NamedTuple):
    """Ordered by size first."""

    head_m: float
    junction: int
    time_s: int


_Read = Callable[[Project, Network], _Reading]


def in_plain_epanet(run: Run, document: Document | None = None) -> Difference:
    """Against the run's own text, unless another is given."""
    with Project((document or run.network.document).render()) as project:
        return _compare(run, _steps(project, run, _read_2_3))


def in_wntr_engine(run: Run, document: Document | None = None) -> Difference:
    """EPANET 2.2, on the run's own text unless another is given."""
    older_engine.check_readable(run.network)
    text = older_engine.readable_text(document or run.network.document)
    with Project(text, older_engine.library()) as project:
        return _compare(run, _steps(project, run, _read_2_2))


def _read_2_3(project: Project, network: Network) -> _Reading:
    junctions = network.junction_count
    head_m = project.node_values(Node.HEAD)[:junctions] * network.units.factor("length")
    lost = project.node_values(Node.EMITTER_FLOW) + project.node_values(Node.LEAKAGE_FLOW)
    return _Reading(head_m, lost[:junctions].sum() * network.units.factor("flow"))


def _read_2_2(project: Project, network: Network) -> _Reading:
    """It gives only one value at a time, and not the emitters' flows. Those follow from its own pressures."""
    heads = [project.node_value(node, Node.HEAD) for node in range(network.junction_count)]
    lost = 0.0
    for node in np.flatnonzero(network.emitters).tolist():
        pressure = max(project.node_value(node, Node.PRESSURE), 0.0)
        lost += project.node_value(node, Node.EMITTER) * pressure**network.settings.emitter_exponent
    return _Reading(np.array(heads) * network.units.factor("length"), lost * network.units.factor("flow"))


def _steps(project: Project, run: Run, read: _Read) -> Iterator[_Step]:
    """The engine's own run. The message of a failure goes on from a sentence that names the engine."""
    duration_s = run.network.settings.duration_s
    project.restart()
    for _ in range(2 * len(run) + _SPARE_STEPS):
        time_s, code = project.solve()
        if code >= toolkit.FIRST_ERROR or code == toolkit.UNBALANCED:
            raise SolverError(f"it does not converge at {clock(time_s)} h")
        reading = read(project, run.network)
        if not np.isfinite(reading.head_m).all():
            raise SolverError(f"its heads are not numbers at {clock(time_s)} h")

        step_s = project.advance()
        share = min(step_s, duration_s - time_s) / duration_s if duration_s else 1.0
        yield _Step(time_s, share, reading)
        if step_s == 0 or time_s + step_s > duration_s:
            break
    if time_s + step_s < duration_s:
        raise SolverError(f"it stops at {clock(time_s)} h")


def _compare(run: Run, their_steps: Iterator[_Step]) -> Difference:
    network = run.network
    our_step_at = {int(time_s): step for step, time_s in enumerate(run.time_s)}
    worst = _Gap(head_m=0.0, junction=0, time_s=0)
    their_leakage = 0.0
    for time_s, share, reading in their_steps:
        their_leakage += reading.leakage * share * DAY

        # Only regular times are compared: an event may fall a second apart in the two runs.
        if time_s in our_step_at and time_s % network.settings.hydraulic_step_s == 0:
            our_head_m = run.head_m[our_step_at[time_s], : network.junction_count]
            gap_m = np.nan_to_num(np.abs(reading.head_m - our_head_m))
            worst = max(worst, _Gap(float(gap_m.max()), int(gap_m.argmax()), time_s))

    return Difference(
        head_m=worst.head_m,
        node=network.node_ids[worst.junction],
        time_h=worst.time_s / HOUR,
        leakage_m3_per_day=their_leakage - per_day(run, run.leakage),
    )
