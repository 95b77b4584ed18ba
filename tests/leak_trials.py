"""Readings made by plain EPANET with known leaks, and distances along pipes."""

from ctypes import byref, c_double, c_int, c_long
from functools import cache

import networkx
import numpy as np

from tests import plain_epanet

L_TOWN_PRESSURES = [
    f"n{number}"
    for number in [
        *(1, 4, 31, 54, 105, 114, 163, 188, 215, 229, 288, 296, 332, 342, 410, 415, 429),
        *(458, 469, 495, 506, 516, 519, 549, 613, 636, 644, 679, 722, 726, 740, 752, 769),
    ]
]
L_TOWN_FLOWS = ["p227", "p235"]


def with_leaks(path, steady_lps=(), emitters=(), hours=0, roughness_error=0.0, demand_error=0.0, random=None):
    """Leaks are by junction: steady flows in L/s, or emitter coefficients in the file's units."""

    def prepare(call):
        def get(name, *arguments, kind=c_int):
            value = kind()
            call(name, *arguments, byref(value))
            return value.value

        call("settimeparam", 0, c_long(hours * 3600))
        call("setoption", 1, c_double(1e-6))
        for link in range(1, get("getcount", 2) + 1) if roughness_error else ():
            if get("getlinktype", link) <= 1:
                roughness = get("getlinkvalue", link, 2, kind=c_double)
                call("setlinkvalue", link, 2, c_double(roughness * random.normal(1, roughness_error)))
        for node in range(1, get("getcount", 0) - get("getcount", 1) + 1) if demand_error else ():
            factor = random.normal(1, demand_error)
            for category in range(1, get("getnumdemands", node) + 1):
                call(
                    "setbasedemand",
                    node,
                    category,
                    c_double(factor * get("getbasedemand", node, category, kind=c_double)),
                )
        call("addpattern", b"leak")
        unit = 1000 * plain_epanet.CUBIC_METRES_PER_SECOND[get("getflowunits")]
        for name, flow in dict(steady_lps).items():
            call("adddemand", get("getnodeindex", name.encode()), c_double(flow / unit), b"leak", b"")
        for name, coefficient in dict(emitters).items():
            call("setnodevalue", get("getnodeindex", name.encode()), 3, c_double(coefficient))

    return plain_epanet.solve(path, prepare=prepare)


def listed(plain, pressures, flows, sigma_m, sigma_lps, random=None, hours=(0,)):
    """As the text of a list of readings. Without `random` they are exact."""
    lines = ["time,id,kind,value,sigma,unit"]
    for hour in hours:
        step = int(np.flatnonzero(plain.time_s == hour * 3600)[0])
        rows = [(name, "pressure", plain.pressure[name][step], sigma_m, "m") for name in pressures]
        rows += [(name, "flow", 1000 * plain.flow[name][step], sigma_lps, "L/s") for name in flows]
        for name, kind, value, sigma, unit in rows:
            lines.append(
                f"{hour},{name},{kind},{value + (random.normal(0, sigma) if random else 0):.5f},{sigma},{unit}"
            )
    return "\n".join(lines) + "\n"


@cache
def pipe_graph(path):
    """Links carry their ID and their length."""
    import wntr

    graph = networkx.MultiGraph()
    for name, link in wntr.network.WaterNetworkModel(str(path)).links():
        graph.add_edge(link.start_node_name, link.end_node_name, key=name, length=getattr(link, "length", 0.0))
    return graph


def metres_between(path, first, second):
    return networkx.shortest_path_length(pipe_graph(path), first, second, weight="length")
