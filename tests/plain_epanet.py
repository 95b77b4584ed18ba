"""Plain EPANET 2.3 on a file, sharing no code with the product: the tests' and the benchmarks' judge."""

import ctypes
import os
import sys
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import numpy as np

EPYT = Path(find_spec("epyt").origin).parent
_BINARY = {"win32": "win/epanet2.dll", "darwin": "mac/libepanet2.dylib"}.get(sys.platform, "glnx/libepanet2.so")
LIBRARY = ctypes.CDLL(str(EPYT / "libraries" / _BINARY))
CUBIC_METRES_PER_SECOND = (
    0.0283168,
    6.30902e-5,
    0.0438126,
    0.0526168,
    0.0142764,
    1e-3,
    1 / 6e4,
    1 / 86.4,
    1 / 3600,
    1 / 86400,
    1,
)


def installed(name):
    """One of the networks that epyt installs."""
    return next(EPYT.glob(f"networks/**/{name}.inp"))


@dataclass
class Plain:
    """SI series by ID, with a value for every hydraulic step."""

    time_s: np.ndarray
    weight: np.ndarray
    junctions: list
    head: dict
    pressure: dict
    leak: dict
    demand: dict
    flow: dict

    @property
    def leakage_m3_per_day(self):
        return float(self.weight @ sum(self.leak.values())) * 86400

    def lowest(self, nodes=None):
        return min(self.pressure[node].min() for node in nodes or self.users_junctions)

    def highest(self, nodes=None):
        return max(self.pressure[node].max() for node in nodes or self.users_junctions)

    @property
    def users_junctions(self):
        return [node for node in self.junctions if not node.startswith(("PRVin_", "PRVout_", "TIE"))]


def highest_ages_h(path, days):
    """By node ID, from the report that EPANET's own program writes for a water-age analysis at five-minute steps."""
    more = ["[TIMES]", f"DURATION {24 * days}", "QUALITY TIMESTEP 0:05", "REPORT START 0", "STATISTIC MAXIMUM"]
    more += ["[OPTIONS]", "QUALITY AGE", "[REPORT]", "NODES ALL", "PAGESIZE 0", "[END]"]
    model, report = path.with_name("age.inp"), path.with_name("age.rpt")
    model.write_text(path.read_text().replace("[END]", "\n".join(more)))
    assert LIBRARY.ENepanet(os.fsencode(model), os.fsencode(report), b"", None) < 100
    table = report.read_text().partition("Node Results")[2]
    return {
        row[0]: float(row[4]) for row in map(str.split, table.splitlines()[5:]) if len(row) >= 5 and row[4][0].isdigit()
    }


def solve(path, encoding="utf-8", prepare=None):
    """`prepare` gets a function that calls the toolkit, before the run starts."""
    handle = ctypes.c_void_p()
    LIBRARY.EN_createproject(ctypes.byref(handle))

    def call(name, *arguments):
        code = getattr(LIBRARY, f"EN_{name}")(handle, *arguments)
        if code > 100 or code == 1:
            raise RuntimeError(f"EN_{name} returned {code}")

    def get(name, *arguments, kind=ctypes.c_int):
        value = kind()
        call(name, *arguments, ctypes.byref(value))
        return value.value

    def ids(name, count):
        text = ctypes.create_string_buffer(64)
        return [call(name, index + 1, text) or text.value.decode(encoding) for index in range(count)]

    def values(name, what, count):
        array = np.zeros(count)
        call(name, what, array.ctypes.data_as(ctypes.c_void_p))
        return array

    try:
        call("open", os.fsencode(path), os.fsencode(os.devnull), b"")
        if prepare:
            prepare(call)
        nodes, links = ids("getnodeid", get("getcount", 0)), ids("getlinkid", get("getcount", 2))
        units = get("getflowunits")
        metres, flow = 0.3048 if units < 5 else 1.0, CUBIC_METRES_PER_SECOND[units]
        call("openH")
        call("initH", 10)
        rows, step = [], 1
        while step:
            time = get("runH", kind=ctypes.c_long)
            head, elevation, emitter, cracks, demand = (
                values("getnodevalues", what, len(nodes)) for what in (10, 0, 29, 30, 31)
            )
            flows = values("getlinkvalues", 8, len(links))
            step = get("nextH", kind=ctypes.c_long)
            rows.append(
                (
                    time,
                    step,
                    head * metres,
                    (head - elevation) * metres,
                    (emitter + cracks) * flow,
                    demand * flow,
                    flows * flow,
                )
            )
        if time < get("gettimeparam", 0, kind=ctypes.c_long):
            raise RuntimeError("the run stopped early")
        junctions = nodes[: len(nodes) - get("getcount", 1)]
        call("closeH")
    finally:
        LIBRARY.EN_deleteproject(handle)
    times, steps, *series = (np.array(column) for column in zip(*rows, strict=True))
    by_id = [dict(zip(names, array.T, strict=True)) for names, array in zip([nodes] * 4 + [links], series, strict=True)]
    return Plain(times, steps / steps.sum() if steps.any() else np.ones(1), junctions, *by_id)
