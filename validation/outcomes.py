"""One model's outcome. The judge is plain EPANET, on the user's own file wherever it can open that."""

import tempfile
from collections.abc import Callable
from ctypes import c_double
from pathlib import Path

import numpy as np

from pressure_tool.errors import InputError, SolverError
from pressure_tool.hydraulics.run import Run
from pressure_tool.studies.optimize_prv.options import OptimizePrvOptions
from pressure_tool.studies.registry import STUDIES
from pressure_tool.studies.simulate.options import SimulateOptions
from tests import plain_epanet

AGREED_M = 0.01


def outcome(path: Path, time_limit: float) -> tuple[str, str, str, str]:
    """Nodes, verdict, and what became of each command."""
    try:
        run = STUDIES["simulate"].run(path, SimulateOptions()).before
    except (InputError, SolverError) as error:
        reason = " ".join(str(error).replace(str(path), "").split()).strip(",: ")[:170]
        return "", "refused" if isinstance(error, InputError) else "unsolved", reason, ""
    with tempfile.TemporaryDirectory() as scratch:
        mended = Path(scratch, "model.inp")
        mended.write_bytes(run.network.document.render())
        source = mended if run.network.document.notes else path
        gap = _gap_m(run, source)
        if gap is None:
            source, gap = mended, _gap_m(run, mended)
        simulated = _in_words(gap) + (", on the mended text" if source is mended else "")
        try:
            result = STUDIES["optimize-prv"].run(path, OptimizePrvOptions(valves=1, time_limit=time_limit, jobs=1))
        except (InputError, SolverError) as error:
            return f"{run.network.node_count:,}", "DIFFERS", simulated, str(error)[-170:]
        assert result.after and result.design_inp
        mended.write_bytes(result.design_inp)
        design_gap = _gap_m(result.after, mended)
    designed = f"{len(result.findings.valves)} valve, {_in_words(design_gap)}"
    agrees = all(each is not None and each <= AGREED_M for each in (gap, design_gap))
    return f"{run.network.node_count:,}", "agrees" if agrees else "DIFFERS", simulated, designed


def _in_words(gap_m: float | None) -> str:
    return "plain EPANET fails" if gap_m is None else f"{gap_m:.4f} m"


def _gap_m(run: Run, path: Path) -> float | None:
    """The largest difference of head at a supplied node and a regular time, at the accuracy that gives the least."""
    network, gaps = run.network, []
    for accuracy in (1e-6, None, 1e-5, 1e-4, 1e-3):
        try:
            plain = plain_epanet.solve(path, network.document.encoding, _same_assumptions(run, accuracy))
            heads = np.array([plain.head[network.document.aliases.get(name, name)] for name in network.node_ids]).T
        except (RuntimeError, KeyError):
            continue
        heads[np.isnan(heads)] = np.inf  # only our own gaps, at cut-off nodes, are passed over
        times, ours, theirs = np.intersect1d(run.time_s, plain.time_s, return_indices=True)
        regular = times % network.settings.hydraulic_step_s == 0
        gaps.append(float(np.nan_to_num(np.abs(run.head_m[ours[regular]] - heads[theirs[regular]])).max()))
        if gaps[-1] <= AGREED_M:
            break
    return min(gaps, default=None)


def _same_assumptions(run: Run, accuracy: float | None) -> Callable[[Callable[..., None]], None]:
    """Pressure-driven demand, no backflow through emitters, and constant-power pumps at their stated power."""
    network, settings = run.network, run.network.settings

    def prepare(call: Callable[..., None]) -> None:
        pressures = (
            each / network.units.factor("pressure")
            for each in (settings.no_flow_pressure_m, settings.required_pressure_m)
        )
        call("setdemandmodel", 1, *map(c_double, (*pressures, settings.demand_exponent)))
        for option, value in ((0, max(settings.trials, 200)), (1, accuracy), (6, accuracy and 0), (24, 0)):
            if value is not None:
                call("setoption", option, c_double(value))
        for link, pump in network.pumps.items():
            if pump.power_kw and network.units.system == "si":
                call("setlinkvalue", link + 1, 18, c_double(pump.power_kw))

    return prepare
