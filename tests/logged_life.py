"""Weeks in the life of a network that differs from its model, run in plain EPANET, and what its loggers write."""

import ctypes
import datetime
import os
from ctypes import byref, c_double, c_int, c_long
from dataclasses import dataclass, field
from pathlib import Path

import networkx
import numpy as np

from tests import plain_epanet
from tests.leak_trials import pipe_graph
from tests.twins import Site

DAY = 86400
START = datetime.datetime(2025, 1, 6)  # a Monday
_ROUGHNESS, _STATUS, _SETTING, _FLOW = 2, 11, 12, 8
_ELEVATION, _EMITTER, _HEAD, _EMITTER_FLOW = 0, 3, 10, 29


@dataclass(frozen=True)
class Leak:
    node: str
    day: float
    lps: float
    growth_days: float = 0.0
    repaired_day: float = np.inf

    def share(self, day):
        if not self.day <= day < self.repaired_day:
            return 0.0
        return min((day - self.day) / self.growth_days, 1.0) if self.growth_days else 1.0


@dataclass(frozen=True)
class Fault:
    """`size` is in m, or a share of a flow. A drift reaches it at its end, where the sensor is set right."""

    sensor: str
    kind: str  # stuck, silent, jump or drift
    day: float
    end_day: float = np.inf
    size: float = 0.0


@dataclass(frozen=True)
class Life:
    days: int = 28
    step_s: int = 1800
    leaks: tuple = ()
    faults: tuple = ()
    hot_days: tuple = ()  # demand is 15 % higher, and 45 % in the evening
    shut: dict = field(default_factory=dict)  # by pipe, the day
    settings: dict = field(default_factory=dict)  # by valve: the day, and the new setting

    # How the network differs from its model, as shares.
    roughness_error: float = 0.05
    demand_error: float = 0.1
    season: float = 0.0  # the swing of demand over a year
    day_scatter: float = 0.04  # of all demand
    district_scatter: float = 0.05  # of each district's, lasting for about an hour
    district_day_scatter: float = 0.01
    districts: int = 30
    logger_sigma_m: float = 0.01
    meter_sigma: float = 0.005
    missing: float = 0.01


def moment(day):
    return START + datetime.timedelta(days=day)


def day_of(iso_time):
    return (datetime.datetime.fromisoformat(iso_time) - START).total_seconds() / DAY


class _Engine:
    def __init__(self, path):
        self.handle = ctypes.c_void_p()
        plain_epanet.LIBRARY.EN_createproject(byref(self.handle))
        self.call("open", os.fsencode(path), os.fsencode(os.devnull), b"")
        self.call("setstatusreport", 0)

    def call(self, name, *arguments):
        code = getattr(plain_epanet.LIBRARY, f"EN_{name}")(self.handle, *arguments)
        if code > 100:
            raise RuntimeError(f"EN_{name} returned {code}")

    def get(self, name, *arguments, kind=c_int):
        value = kind()
        self.call(name, *arguments, byref(value))
        return value.value

    def number(self, name, *arguments):
        return self.get(name, *arguments, kind=c_double)

    def node(self, name):
        return self.get("getnodeindex", name.encode())

    def link(self, name):
        return self.get("getlinkindex", name.encode())


class _Demands:
    """Each district has patterns of its own, of one value, which is set at every step."""

    def __init__(self, engine, path, life, random):
        self._engine, self._life, self._random = engine, life, random
        junctions = engine.get("getcount", 0) - engine.get("getcount", 1)
        graph = pipe_graph(path)
        centres = random.choice(sorted(graph), min(life.districts, len(graph)), replace=False).tolist()
        cells = networkx.voronoi_cells(graph, centres, weight="length")
        district_of = {engine.node(name): number for number, cell in enumerate(cells.values()) for name in sorted(cell)}

        default = int(engine.number("getoption", 23))
        self._patterns = {}  # by district and the model's pattern
        self._factors = {0: [1.0]}
        for junction in range(1, junctions + 1):
            for category in range(1, engine.get("getnumdemands", junction) + 1):
                base = engine.number("getbasedemand", junction, category)
                if base > 0:
                    pattern = engine.get("getdemandpattern", junction, category) or default
                    engine.call(
                        "setbasedemand", junction, category, c_double(base * random.normal(1, life.demand_error))
                    )
                    engine.call("setdemandpattern", junction, category, self._own(district_of[junction], pattern))
        self._passing = np.zeros(len(cells))
        self._pattern_step_s, self._pattern_start_s = (engine.get("gettimeparam", code, kind=c_long) for code in (3, 4))

    def _own(self, district, pattern):
        engine = self._engine
        if pattern not in self._factors:
            periods = range(1, engine.get("getpatternlen", pattern) + 1)
            self._factors[pattern] = [engine.number("getpatternvalue", pattern, period) for period in periods]
        if (district, pattern) not in self._patterns:
            engine.call("addpattern", f"life-{len(self._patterns)}".encode())
            self._patterns[district, pattern] = engine.get("getcount", 3)
        return self._patterns[district, pattern]

    def set(self, time_s):
        life, random = self._life, self._random
        if time_s % DAY == 0:
            season = 1 - life.season * np.cos(2 * np.pi * time_s / (365 * DAY))
            self._lasting = season * random.normal(1, life.day_scatter)
            self._lasting *= random.normal(1, life.district_day_scatter, len(self._passing))
        kept = np.exp(-life.step_s / 3600)
        self._passing = kept * self._passing + np.sqrt(1 - kept**2) * random.normal(size=len(self._passing))

        heat = 1.0
        if time_s // DAY in life.hot_days:
            heat = 1.45 if 16 <= time_s % DAY // 3600 < 22 else 1.15
        levels = (heat * self._lasting * (1 + life.district_scatter * self._passing)).tolist()
        period = (time_s + self._pattern_start_s) // self._pattern_step_s
        for (district, pattern), own in self._patterns.items():
            factors = self._factors[pattern]
            self._engine.call("setpatternvalue", own, 1, c_double(levels[district] * factors[period % len(factors)]))


def true_values(site, life, random):
    """By time and sensor, in m and L/s: the loggers, the meters and the tanks. And each leak's flow by time, in L/s."""
    engine = _Engine(site.path)
    try:
        return _run(engine, site, life, random)
    finally:
        plain_epanet.LIBRARY.EN_deleteproject(engine.handle)


def _run(engine, site, life, random):
    units = engine.get("getflowunits")
    metres, lps = 0.3048 if units < 5 else 1.0, 1000 * plain_epanet.CUBIC_METRES_PER_SECOND[units]
    for link in range(1, engine.get("getcount", 2) + 1):
        if engine.get("getlinktype", link) <= 1:
            roughness = engine.number("getlinkvalue", link, _ROUGHNESS) * random.normal(1, life.roughness_error)
            engine.call("setlinkvalue", link, _ROUGHNESS, c_double(roughness))
    demands = _Demands(engine, site.path, life, random)
    engine.call("settimeparam", 0, c_long(life.days * DAY - life.step_s))
    for code in (5, 1):
        engine.call("settimeparam", code, c_long(life.step_s))
    engine.call("setoption", 1, c_double(1e-4))

    nodes = [engine.node(name) for name in (*site.loggers, *site.tanks)]
    ground = [engine.number("getnodevalue", node, _ELEVATION) for node in nodes]
    meters = [engine.link(name) for name in site.meters]
    leaking = [engine.node(leak.node) for leak in life.leaks]
    full_emitters = {}
    rows, lost = [], []

    engine.call("openH")
    engine.call("initH", 10)
    time_s, step_s = 0, 1
    while step_s:
        is_read = time_s % life.step_s == 0
        if is_read:
            demands.set(time_s)
            _operate(engine, life, time_s)
            for leak, node in zip(life.leaks, leaking, strict=True):
                if share := leak.share(time_s / DAY):
                    full_emitters.setdefault(leak, leak.lps / lps / engine.number("getnodevalue", node, 11) ** 0.5)
                if leak in full_emitters:
                    engine.call("setnodevalue", node, _EMITTER, c_double(share * full_emitters[leak]))
        engine.get("runH", kind=c_long)
        if is_read:
            heads = [metres * (engine.number("getnodevalue", n, _HEAD) - z) for n, z in zip(nodes, ground, strict=True)]
            flows = [lps * engine.number("getlinkvalue", link, _FLOW) for link in meters]
            rows.append([*heads[: len(site.loggers)], *flows, *heads[len(site.loggers) :]])
            emitted = [lps * engine.number("getnodevalue", node, _EMITTER_FLOW) for node in leaking]
            # EPANET still reports the last flow of an emitter that is gone.
            lost.append(np.multiply(emitted, [leak.share(time_s / DAY) > 0 for leak in life.leaks]))
        step_s = engine.get("nextH", kind=c_long)
        time_s += step_s
    engine.call("closeH")
    return np.array(rows), np.array(lost).T


def _operate(engine, life, time_s):
    for pipe, day in life.shut.items():
        if time_s >= day * DAY:
            engine.call("setlinkvalue", engine.link(pipe), _STATUS, c_double(0))
    for valve, (day, setting) in life.settings.items():
        if time_s >= day * DAY:
            engine.call("setlinkvalue", engine.link(valve), _SETTING, c_double(setting))


@dataclass(frozen=True)
class Logged:
    heading: str
    lines: list
    step_s: int
    leak_lps: np.ndarray  # by leak and time

    def write(self, path, first_day=0, end_day=None):
        rows = slice(
            round(first_day * DAY / self.step_s), None if end_day is None else round(end_day * DAY / self.step_s)
        )
        Path(path).write_text("\n".join([self.heading, *self.lines[rows]]) + "\n")
        return path


def logged(site, life, seed):
    random = np.random.default_rng(seed)
    values, leak_lps = true_values(site, life, random)
    names = [*site.loggers, *site.meters, *site.tanks]
    kinds = ["pressure"] * len(site.loggers) + ["flow"] * len(site.meters) + ["level"] * len(site.tanks)
    is_flow = np.array(kinds) == "flow"
    days = np.arange(len(values)) * life.step_s / DAY

    values += random.normal(0, 0.1, len(names)) * (np.array(kinds) == "pressure")
    values += random.normal(0, np.where(is_flow, life.meter_sigma * np.abs(values), life.logger_sigma_m))
    for fault in life.faults:
        column = names.index(fault.sensor)
        _spoil(values[:, column], days, fault, is_flow[column])
    values[random.random(values.shape) < life.missing] = np.nan

    headings = [f"{kind} {name} ({'lps' if kind == 'flow' else 'm'})" for kind, name in zip(kinds, names, strict=True)]
    lines = [
        ",".join([f"{START + datetime.timedelta(seconds=number * life.step_s):%Y-%m-%d %H:%M}", *map(_cell, row)])
        for number, row in enumerate(values.tolist())
    ]
    return Logged(",".join(["time", *headings]), lines, life.step_s, leak_lps)


def _cell(value):
    return "" if value != value else f"{value:.2f}"


def _spoil(series, days, fault, is_flow):
    during = (days >= fault.day) & (days < fault.end_day)
    if fault.kind == "stuck":
        series[during] = series[during][0]
    elif fault.kind == "silent":
        series[during] = np.nan
    else:
        share = (days[during] - fault.day) / (days[during][-1] - fault.day) if fault.kind == "drift" else 1.0
        series[during] += fault.size * share * (series[during] if is_flow else 1.0)


TOWN = Site(
    Path(__file__).parent.parent / "sample_networks/jowitt_xu_24h.inp",
    loggers=("3", "8", "11", "13", "15", "17", "19", "21"),
    meters=("1", "3", "4", "5", "6", "8"),
)
# With the seed 0, its readings are the sample jowitt_xu_24h_weeks.csv.
SAMPLE_LIFE = Life(
    step_s=3600,
    leaks=(Leak("12", 16.4, 4.0, repaired_day=24.5), Leak("20", 20.0, 5.0, growth_days=8.0)),
    faults=(Fault("17", "stuck", 18.3, 21.0),),
    missing=0.002,
)
