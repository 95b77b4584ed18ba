"""Seeded twins: a model with known faults, run in plain EPANET, and the readings that its loggers would give."""

from ctypes import byref, c_double, c_int, c_long
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import networkx
import numpy as np

from tests import plain_epanet
from tests.leak_trials import L_TOWN_FLOWS, L_TOWN_PRESSURES, pipe_graph
from tests.plain_epanet import installed

EXPONENT = 1.18
PRESSURE_SIGMA_M = 0.05
LEVEL_SIGMA_M = 0.01
FLOW_SIGMA_SHARE = 0.005  # of each meter's greatest flow
VISIBLE_M = 0.3  # a shut pipe moves some logger by this much at some time
HIGHEST_C = 160


@dataclass(frozen=True)
class Site:
    path: Path
    loggers: tuple
    meters: tuple = ()
    tanks: tuple = ()
    hours: int = 72
    step_s: int = 3600


L_TOWN = Site(installed("L-TOWN"), tuple(L_TOWN_PRESSURES), (*L_TOWN_FLOWS, "PUMP_1"), ("T1",), step_s=900)
NET3 = Site(
    installed("Net3"),
    tuple(map(str, (15, 35, 101, 109, 115, 123, 131, 141, 151, 159, 167, 179, 191, 199, 207, 219, 231, 243, 253, 265))),
    meters=("10", "60"),
    tanks=("1", "2", "3"),
)


@dataclass(frozen=True)
class Truth:
    roughness_factors: dict = field(default_factory=dict)  # by pipe
    demand_factors: dict = field(default_factory=dict)  # by junction
    multiplier: float = 1.0
    emitter_per_length: float = 0.0  # in the file's units
    exponent: float = EXPONENT
    shut: tuple = ()
    minor_losses: dict = field(default_factory=dict)
    offsets_m: dict = field(default_factory=dict)  # by logger
    bursts_lps: dict = field(default_factory=dict)


@cache
def pipes_of(path):
    """By ID: its ends, and its length, diameter and roughness in SI."""
    import wntr

    model = wntr.network.WaterNetworkModel(str(path))
    controlled = {action.target()[0].name for _, control in model.controls() for action in control.actions()}
    return {
        name: {
            "ends": (pipe.start_node_name, pipe.end_node_name),
            "length": pipe.length,
            "diameter": pipe.diameter,
            "roughness": pipe.roughness,
            "is_plain": name not in controlled and not pipe.check_valve and pipe.initial_status.name != "Closed",
        }
        for name, pipe in model.pipes()
    }


def run(site, truth=Truth(), path=None):
    def prepare(call):
        def get(name, *arguments, kind=c_int):
            value = kind()
            call(name, *arguments, byref(value))
            return value.value

        def link(name):
            return get("getlinkindex", name.encode())

        def node(name):
            return get("getnodeindex", name.encode())

        call("settimeparam", 0, c_long(site.hours * 3600))
        call("setoption", 0, c_double(200))
        call("setoption", 1, c_double(1e-5))
        call("setoption", 4, c_double(truth.multiplier * get("getoption", 4, kind=c_double)))
        for name, factor in truth.roughness_factors.items():
            call("setlinkvalue", link(name), 2, c_double(factor * get("getlinkvalue", link(name), 2, kind=c_double)))
        for name, coefficient in truth.minor_losses.items():
            call("setlinkvalue", link(name), 3, c_double(coefficient))
        for name in truth.shut:
            call("setlinkvalue", link(name), 4, c_double(0))
        for name, factor in truth.demand_factors.items():
            for category in range(1, get("getnumdemands", node(name)) + 1):
                base = get("getbasedemand", node(name), category, kind=c_double)
                call("setbasedemand", node(name), category, c_double(factor * base))
        if truth.emitter_per_length:
            call("setoption", 3, c_double(truth.exponent))
            for name, length in served_lengths(site.path).items():
                if get("getnodetype", node(name)) == 0:
                    call("setnodevalue", node(name), 3, c_double(truth.emitter_per_length * length))
        call("addpattern", b"burst")
        unit_lps = 1000 * plain_epanet.CUBIC_METRES_PER_SECOND[get("getflowunits")] * get("getoption", 4, kind=c_double)
        for name, flow in truth.bursts_lps.items():
            call("adddemand", node(name), c_double(flow / unit_lps), b"burst", b"")

    return plain_epanet.solve(path or site.path, prepare=prepare)


@cache
def served_lengths(path):
    lengths = {}
    for pipe in pipes_of(path).values():
        for end in pipe["ends"]:
            lengths[end] = lengths.get(end, 0.0) + pipe["length"] / 2
    return lengths


def groups_of(site):
    """By pipe: one group for each diameter."""
    return {name: f"{1000 * pipe['diameter']:.0f} mm" for name, pipe in pipes_of(site.path).items()}


def drawn_roughness(site, random, of_group=0.15, of_pipe=0.05):
    """Factors for a Hazen-Williams C."""
    groups = groups_of(site)
    logs = {group: random.normal(-0.05, of_group) for group in sorted(set(groups.values()))}
    factors = {}
    for name, pipe in pipes_of(site.path).items():
        highest = max(HIGHEST_C / pipe["roughness"], 1.0)
        factors[name] = min(np.exp(logs[groups[name]] + random.normal(0, of_pipe)), highest)
    return factors


def with_leak_share(site, truth, share):
    """Roughly that share of the demand."""
    trial = replace(truth, emitter_per_length=1e-7)
    plain = run(replace(site, hours=24), trial)
    demand = 86400 * plain.weight @ sum(np.maximum(plain.demand[name], 0) for name in plain.junctions)
    return replace(truth, emitter_per_length=trial.emitter_per_length * share * demand / plain.leakage_m3_per_day)


def with_a_shut_pipe(site, truth, random):
    """At random among those on a loop that some logger notices, and that leave every consumer with pressure."""
    graph = pipe_graph(site.path)
    bridges = {frozenset(ends) for ends in networkx.bridges(graph)}
    names = [
        name
        for name, pipe in pipes_of(site.path).items()
        if pipe["is_plain"] and frozenset(pipe["ends"]) not in bridges
    ]
    day = replace(site, hours=24)
    as_it_is = run(day, truth)
    consumers = [name for name in as_it_is.junctions if as_it_is.demand[name].max() > 0]
    for name in random.permutation(names).tolist():
        try:
            shut = run(day, replace(truth, shut=(name,)))
        except RuntimeError:
            continue
        moves = [
            _at_steps(day, shut, shut.head[each]) - _at_steps(day, as_it_is, as_it_is.head[each])
            for each in site.loggers
        ]
        if np.quantile(np.abs(moves), 0.75, axis=1).max() >= VISIBLE_M and shut.lowest(consumers) > 5:
            return replace(truth, shut=(name,))
    raise ValueError("no such pipe")


def drawn(site, seed):
    """Rough pipes, 10 % of error in each demand, leakage, one shut pipe and one logger that is off."""
    random = np.random.default_rng(seed)
    truth = Truth(
        roughness_factors=drawn_roughness(site, random),
        demand_factors={name: random.normal(1, 0.1) for name in run(replace(site, hours=0)).junctions},
        offsets_m={str(random.choice(site.loggers)): random.choice([-1, 1]) * random.uniform(0.5, 2)},
    )
    return with_a_shut_pipe(site, with_leak_share(site, truth, random.uniform(0.1, 0.3)), random)


def _at_steps(site, plain, series):
    times_s = np.arange(0, site.hours * 3600 + 1, site.step_s)
    return series[np.searchsorted(plain.time_s, times_s)]


def logged(site, truth, seed, plain=None):
    """By heading, the readings with their noise."""
    random = np.random.default_rng([seed, 1])
    plain = plain or run(site, truth)

    def noisy(series, sigma):
        values = _at_steps(site, plain, series)[: max(site.hours * 3600 // site.step_s, 1)]
        return values + random.normal(0, sigma, len(values))

    columns = {}
    for name in site.loggers:
        columns[f"pressure {name} (m)"] = noisy(plain.pressure[name], PRESSURE_SIGMA_M) + truth.offsets_m.get(name, 0)
    for name in site.meters:
        flow_lps = 1000 * plain.flow[name]
        columns[f"flow {name} (L/s)"] = noisy(flow_lps, FLOW_SIGMA_SHARE * np.abs(flow_lps).max())
    for name in site.tanks:
        columns[f"level {name} (m)"] = noisy(plain.pressure[name], LEVEL_SIGMA_M)
    return columns


def as_csv(site, columns):
    rows = np.column_stack(list(columns.values()))
    lines = [
        f"{step * site.step_s / 3600:g}," + ",".join(f"{value:.3f}" for value in row) for step, row in enumerate(rows)
    ]
    return "\n".join([",".join(["time (h)", *columns]), *lines, ""])


def groups_csv(site):
    return "pipe,group\n" + "".join(f"{name},{group}\n" for name, group in groups_of(site).items())


def true_roughness(site, truth):
    """By group, its mean by length."""
    sums = {}
    for name, group in groups_of(site).items():
        pipe = pipes_of(site.path)[name]
        value = pipe["roughness"] * truth.roughness_factors.get(name, 1.0)
        sums[group] = sums.get(group, 0) + pipe["length"] * np.array([value, 1.0])
    return {group: total / length for group, (total, length) in sums.items()}
