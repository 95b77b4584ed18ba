"""A written model solved as it stands, with none of our safeguards, to see whether others will get our figures."""

import ctypes
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.metrics import per_day
from pressure_tool.hydraulics.project import Project
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.toolkit import Node
from pressure_tool.network.document import Document
from pressure_tool.network.draft import Draft, number
from pressure_tool.network.model import Network
from pressure_tool.network.settings import option_on
from pressure_tool.units import DAY, clock


@dataclass(frozen=True)
class Difference:
    """The largest difference in head at a supplied junction, and that in leakage."""

    head_m: float
    node: str
    time_h: float
    leakage_m3_per_day: float

    def is_small(self, run: Run, strictness: float = 1.0) -> bool:
        """Within 0.02 m of head and 0.2 % of leakage, times `strictness`."""
        leakage_allowed = 0.002 * per_day(run, run.leakage) + 1e-3
        return self.head_m <= 0.02 * strictness and abs(self.leakage_m3_per_day) <= leakage_allowed * strictness


def in_plain_epanet(run: Run, document: Document | None = None) -> Difference:
    with Project((document or run.network.document).render()) as project:
        return _compare(project, run, is_2_3=True)


def in_wntr_engine(run: Run) -> Difference:
    """EPANET 2.2, as wntr ships it."""
    with Project(_for_epanet_2_2(run.network).render(), _wntr_library()) as project:
        return _compare(project, run, is_2_3=False)


def needs_epanet_2_3(network: Network) -> str | None:
    """What the model uses that EPANET 2.2 lacks, if anything."""
    if network.crack_area.any() or network.crack_expansion.any():
        return "[LEAKAGE]"
    if any(line.tokens[4].upper() == "PCV" for line in network.document.rows("VALVES")):
        return "a PCV"
    return "the flow unit CMS" if network.units.flow == "cms" else None


def _wntr_library() -> ctypes.CDLL:
    from wntr.epanet.toolkit import ENepanet

    library: Any = ENepanet(version=2.2).ENlib
    return library


def _for_epanet_2_2(network: Network) -> Document:
    """The same model in the older engine's terms, where pressure units and specific gravity mean other things."""
    draft, units = Draft(network.document), network.units
    draft.set_option("BACKFLOW ALLOWED", None)
    if units.pressure not in (("psi",) if units.system == "us" else ("m", "kpa")):
        raise SolverError(f"EPANET 2.2 cannot read pressures in {units.pressure} with flows in {units.flow}")
    if units.pressure == "m":
        for line in draft.rows("OPTIONS"):
            if option_on(line) == "SPECIFIC GRAVITY":
                draft.change(line, None)
    if units.pressure == "kpa":
        scale = units.factor("pressure") ** network.settings.emitter_exponent
        for line in draft.rows("EMITTERS"):
            draft.change(line, line.with_tokens({1: number(float(line.tokens[1]) * scale)}))
    document = draft.finish()
    return replace(document, lines=tuple(line for line in document.lines if line.section != "LEAKAGE"))


def _compare(project: Project, run: Run, is_2_3: bool) -> Difference:
    network = run.network
    count, duration = network.junction_count, network.settings.duration_s
    metres, exponent = network.units.factor("length"), network.settings.emitter_exponent
    steps = {int(time): step for step, time in enumerate(run.time_s)}
    worst, leakage = (0.0, 0, 0), 0.0
    project.call("initH", 10)
    for _ in range(2 * len(run) + 1000):
        time, code = project.solve()
        if code > 100 or code == 1:
            raise SolverError(f"it does not converge at {clock(time)} h")
        if is_2_3:
            head = project.node_values(Node.HEAD)[:count] * metres
            flows = project.node_values(Node.EMITTER_FLOW) + project.node_values(Node.LEAKAGE_FLOW)
            lost = flows[:count].sum() * network.units.factor("flow")
        else:
            head = np.array([project.node_value(node, Node.HEAD) for node in range(count)]) * metres
            lost = network.emitters @ np.maximum(head - network.elevation_m[:count], 0.0) ** exponent
        if not np.isfinite(head).all():
            raise SolverError(f"its heads are not numbers at {clock(time)} h")
        # Only regular times are compared: an event may fall a second apart in the two runs.
        if time in steps and time % network.settings.hydraulic_step_s == 0:
            gap = np.nan_to_num(np.abs(head - run.head_m[steps[time], :count]))
            worst = max(worst, (float(gap.max()), int(gap.argmax()), time))
        step = project.advance()
        leakage += lost * (min(step, duration - time) / duration if duration else 1.0) * DAY
        if step == 0 or time + step > duration:
            break
    if time + step < duration:
        raise SolverError(f"it stops at {clock(time)} h")
    return Difference(worst[0], network.node_ids[worst[1]], worst[2] / 3600, leakage - per_day(run, run.leakage))
