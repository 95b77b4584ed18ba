"""One model's outcome. The judge is plain EPANET, on the user's own file wherever it can open that."""

import tempfile
from collections.abc import Callable
from ctypes import c_double
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pressure_tool.errors import InputError, SolverError
from pressure_tool.hydraulics.run import Run
from pressure_tool.network.model import Network
from pressure_tool.studies.optimize_prv.options import OptimizePrvOptions
from pressure_tool.studies.registry import STUDIES
from pressure_tool.studies.simulate.options import SimulateOptions
from tests import plain_epanet

AGREED_M = 0.01
ACCURACY = 1e-6  # of plain EPANET on every model, whatever the file says
_LEAST_TRIALS = 200
_MOST_CHARACTERS = 170  # of a message

# The toolkit's codes.
_TRIALS, _ACCURACY, _FLOW_CHANGE, _EMITTER_BACKFLOW = 0, 1, 6, 24
_PRESSURE_DRIVEN = 1
_PUMP_POWER = 18


class Outcome(NamedTuple):
    """The cells of a model's row."""

    nodes: str
    verdict: str
    simulated: str
    designed: str


def outcome(path: Path, time_limit: float) -> Outcome:
    try:
        run = STUDIES["simulate"].run(path, SimulateOptions()).before
    except (InputError, SolverError) as error:
        reason = " ".join(str(error).replace(str(path), "").split()).strip(",: ")
        return Outcome("", "refused" if isinstance(error, InputError) else "unsolved", reason[:_MOST_CHARACTERS], "")
    nodes = f"{run.network.node_count:,}"

    gap_m = None if run.network.document.notes else _gap_m(run, path.read_bytes())
    simulated = _in_words(gap_m)
    if gap_m is None:
        gap_m = _gap_m(run, run.network.document.render())
        simulated = f"{_in_words(gap_m)}, on the mended text"

    try:
        result = STUDIES["optimize-prv"].run(path, OptimizePrvOptions(valves=1, time_limit=time_limit, jobs=1))
    except (InputError, SolverError) as error:
        return Outcome(nodes, "DIFFERS", simulated, str(error)[-_MOST_CHARACTERS:])
    assert result.after and result.design_inp
    design_gap_m = _gap_m(result.after, result.design_inp)
    designed = f"{len(result.findings.valves)} valve, {_in_words(design_gap_m)}"
    return Outcome(nodes, _verdict([gap_m, design_gap_m]), simulated, designed)


def _verdict(gaps_m: list[float | None]) -> str:
    if any(gap_m is not None and gap_m > AGREED_M for gap_m in gaps_m):
        return "DIFFERS"
    return "unconfirmed" if None in gaps_m else "agrees"


def _in_words(gap_m: float | None) -> str:
    return "plain EPANET fails" if gap_m is None else f"{gap_m:.4f} m"


def _gap_m(run: Run, text: bytes) -> float | None:
    """The largest difference of head at a supplied node and a regular time. None where plain EPANET has no solution."""
    network = run.network
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "model.inp")
        path.write_bytes(text)
        try:
            plain = plain_epanet.solve(path, network.document.encoding, partial(_assume_the_same, network))
            heads = np.array([plain.head[network.document.aliases.get(name, name)] for name in network.node_ids]).T
        except (RuntimeError, KeyError):
            return None
    heads[np.isnan(heads)] = np.inf  # only our own gaps, at cut-off nodes, are passed over
    times, ours, theirs = np.intersect1d(run.time_s, plain.time_s, return_indices=True)
    regular = times % network.settings.hydraulic_step_s == 0
    return float(np.nan_to_num(np.abs(run.head_m[ours[regular]] - heads[theirs[regular]])).max())


def _assume_the_same(network: Network, call: Callable[..., None]) -> None:
    """Pressure-driven demand, no backflow through emitters, and constant-power pumps at their stated power."""
    settings = network.settings
    unit_m = network.units.factor("pressure")
    wagner = (settings.no_flow_pressure_m / unit_m, settings.required_pressure_m / unit_m, settings.demand_exponent)
    call("setdemandmodel", _PRESSURE_DRIVEN, *map(c_double, wagner))
    options = {_TRIALS: max(settings.trials, _LEAST_TRIALS), _ACCURACY: ACCURACY, _FLOW_CHANGE: 0, _EMITTER_BACKFLOW: 0}
    for option, value in options.items():
        call("setoption", option, c_double(value))
    for link, pump in network.pumps.items():
        if pump.power_kw and network.units.system == "si":
            call("setlinkvalue", link + 1, _PUMP_POWER, c_double(pump.power_kw))
