"""Weeks of a file in plain EPANET, summed as they pass so that memory does not grow. No code of the product's.

The file is solved as written, but for the solver's settings and two corrections to the engine: emitters draw no water in,
and a constant-power pump in SI units has its stated power.
"""

import ctypes
import os
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order

from tests.plain_epanet import CUBIC_METRES_PER_SECOND, LIBRARY

HOUR_S = 3600
DAY_S = 86400
BLOCK_STEPS = 128  # held in memory at once
EMPTY_M = 0.005  # above a tank's lowest level
ABSURD_HEAD_M = 1e5
KW_PER_HP = 0.7457
EXTRA_TRIALS = 10  # with the links' states frozen, so that the run goes on after a step that fails

# The toolkit's codes.
NODE_COUNT, TANK_COUNT, LINK_COUNT = 0, 1, 2
RESERVOIR, TANK = 1, 2
CHECK_VALVE, PUMP, PRV, PSV = 0, 2, 3, 4
CLOSED, ACTIVE = 0, 2
ELEVATION, NET_INFLOW, HEAD, MIN_LEVEL, MAX_LEVEL = 0, 9, 10, 20, 21
EMITTER_FLOW, CRACK_FLOW, DELIVERED, REQUIRED = 29, 30, 31, 32
FLOW, STATUS, POWER_DRAWN, PUMP_POWER, PUMP_PRICE, PUMP_PRICE_PATTERN = 8, 11, 13, 18, 21, 22
TRIALS, ACCURACY, HEAD_ERROR, FLOW_CHANGE, GLOBAL_PRICE, GLOBAL_PRICE_PATTERN = 0, 1, 5, 6, 9, 10
UNBALANCED, CHECK_FREQUENCY, MAX_CHECK, DAMP_LIMIT, EMITTER_BACKFLOW = 14, 15, 16, 17, 24
DURATION, PATTERN_STEP, PATTERN_START = 0, 3, 4
ITERATIONS = 0
FIRST_SI_UNITS = 5
FIRST_ERROR = 100
COLD_START = 10


class Unsolved(RuntimeError):
    """EPANET cannot open the file, or cannot finish the run."""


@dataclass(frozen=True)
class SolverSettings:
    accuracy: float = 1e-5
    trials: int = 200
    damp_limit: float = 0.0


@dataclass(frozen=True)
class Junction:
    has_demand: bool
    lowest_m: float  # while it is supplied; infinite if it never is
    is_ever_cut_off: bool


@dataclass(frozen=True)
class Tank:
    range_m: float
    mean_level_m: float  # above its lowest level, over the last days
    empties: bool  # a tank that starts empty must hold water first
    turnover_m3_per_day: float  # all that leaves it by any link, over the whole run

    @property
    def percent_full(self):
        return 100 * self.mean_level_m / self.range_m


@dataclass(frozen=True)
class LongRun:
    """Rates are means over the whole run. Junctions, tanks and exports are by ID."""

    leakage_m3_per_day: float
    delivered_m3_per_day: float
    pumping_kwh_per_day: float
    pumping_cost_per_day: float
    junctions: dict
    tanks: dict
    exports_m3_per_day: dict
    steps: int
    unconverged_steps: int  # whose pressures are passed over


def replay(path, days=28, settled_days=7, default_energy_price=0.12, settings=None):
    """`default_energy_price` is for a kWh at a pump that the file gives no price."""
    settings = settings or SolverSettings()
    duration_s = round(days * DAY_S)
    with Project(path) as project:
        project.prepare(duration_s, settings)
        totals = Totals(project, duration_s, min(round(settled_days * DAY_S), duration_s), default_energy_price)
        for block in project.blocks(duration_s, settings):
            totals.add(block)
        return totals.long_run()


@dataclass
class Block:
    """Consecutive steps, as rows, in the file's units. `nodes` and `links` are by the toolkit's codes."""

    time_s: np.ndarray
    step_s: np.ndarray
    converged: np.ndarray
    nodes: dict
    links: dict


class Project:
    """A file held open in EPANET."""

    def __init__(self, path):
        self.path = path
        self.handle = ctypes.c_void_p()

    def __enter__(self):
        LIBRARY.EN_createproject(ctypes.byref(self.handle))
        try:
            self.call("open", os.fsencode(self.path), os.fsencode(os.devnull), b"")
        except Unsolved:
            self.__exit__()
            raise
        self.node_count = self.get("getcount", NODE_COUNT)
        self.link_count = self.get("getcount", LINK_COUNT)
        self.node_types = np.array([self.get("getnodetype", node + 1) for node in range(self.node_count)])
        self.link_types = np.array([self.get("getlinktype", link + 1) for link in range(self.link_count)])
        self.pumps = np.flatnonzero(self.link_types == PUMP).tolist()
        self.units = self.get("getflowunits")
        return self

    def __exit__(self, *_):
        LIBRARY.EN_closeH(self.handle)
        LIBRARY.EN_deleteproject(self.handle)

    def call(self, name, *arguments):
        code = getattr(LIBRARY, f"EN_{name}")(self.handle, *arguments)
        if code > FIRST_ERROR:
            raise Unsolved(f"EN_{name} returned {code}")

    def get(self, name, *arguments, kind=ctypes.c_int):
        value = kind()
        self.call(name, *arguments, ctypes.byref(value))
        return value.value

    def number(self, name, *arguments):
        return self.get(name, *arguments, kind=ctypes.c_double)

    def node_values(self, code, nodes):
        return np.array([self.number("getnodevalue", int(node) + 1, code) for node in nodes])

    def node_id(self, node):
        text = ctypes.create_string_buffer(64)
        self.call("getnodeid", int(node) + 1, text)
        return text.value.decode(errors="backslashreplace")

    def link_ends(self, link):
        start, end = ctypes.c_int(), ctypes.c_int()
        self.call("getlinknodes", link + 1, ctypes.byref(start), ctypes.byref(end))
        return start.value - 1, end.value - 1

    def prices(self, pump, default_price):
        """Of a kWh, in each period of the pump's price pattern."""
        price = self.number("getlinkvalue", pump + 1, PUMP_PRICE) or self.number("getoption", GLOBAL_PRICE)
        own_pattern = self.number("getlinkvalue", pump + 1, PUMP_PRICE_PATTERN)
        pattern = int(own_pattern or self.number("getoption", GLOBAL_PRICE_PATTERN))
        if not price or not pattern:
            return np.array([price or default_price])
        periods = range(self.get("getpatternlen", pattern))
        return price * np.array([self.number("getpatternvalue", pattern, period + 1) for period in periods])

    def prepare(self, duration_s, settings):
        self.call("setstatusreport", 0)
        self.call("setreport", b"MESSAGES NO")
        self.call("settimeparam", DURATION, ctypes.c_long(duration_s))
        options = {
            TRIALS: settings.trials,
            ACCURACY: settings.accuracy,
            DAMP_LIMIT: settings.damp_limit,
            HEAD_ERROR: 0,
            FLOW_CHANGE: 0,
            UNBALANCED: EXTRA_TRIALS,
            CHECK_FREQUENCY: 2,
            MAX_CHECK: 10,
            EMITTER_BACKFLOW: 0,
        }
        for option, value in options.items():
            self.call("setoption", option, ctypes.c_double(value))
        for pump in self.pumps if self.units >= FIRST_SI_UNITS else []:
            # EPANET 2.3 turns kW into hp twice.
            if power := self.number("getlinkvalue", pump + 1, PUMP_POWER):
                self.call("setlinkvalue", pump + 1, PUMP_POWER, ctypes.c_double(power * KW_PER_HP))

    def blocks(self, duration_s, settings):
        """The run. Each block overwrites the one before."""
        node_codes = (HEAD, NET_INFLOW, EMITTER_FLOW, CRACK_FLOW, DELIVERED, REQUIRED)
        nodes = {code: np.zeros((BLOCK_STEPS, self.node_count)) for code in node_codes}
        links = {code: np.zeros((BLOCK_STEPS, self.link_count)) for code in (FLOW, STATUS, POWER_DRAWN)}
        readers = [
            (read, code, [ctypes.c_void_p(row.ctypes.data) for row in table])
            for read, tables in ((LIBRARY.EN_getnodevalues, nodes), (LIBRARY.EN_getlinkvalues, links))
            for code, table in tables.items()
        ]
        self.call("openH")
        self.call("initH", COLD_START)
        steps, step_s = [], 1
        while step_s:
            time_s = self.get("runH", kind=ctypes.c_long)
            converged = self.number("getstatistic", ITERATIONS) <= settings.trials
            for read, code, rows in readers:
                read(self.handle, code, rows[len(steps)])
            step_s = self.get("nextH", kind=ctypes.c_long)
            steps.append((time_s, step_s, converged))
            if len(steps) == BLOCK_STEPS or not step_s:
                filled = ({code: table[: len(steps)] for code, table in tables.items()} for tables in (nodes, links))
                yield Block(*map(np.array, zip(*steps, strict=True)), *filled)
                steps = []
        if time_s < duration_s:
            raise Unsolved(f"the run stopped after {time_s / HOUR_S:.1f} h")


class Supply:
    """Which nodes water can reach. EPANET gives the others heads, and even demands, that mean nothing."""

    def __init__(self, project):
        self.start, self.end = np.array([project.link_ends(link) for link in range(project.link_count)]).T
        self.is_one_way = np.isin(project.link_types, (CHECK_VALVE, PUMP))
        self.is_pressure_valve = np.isin(project.link_types, (PRV, PSV))
        self.is_store = np.isin(project.node_types, (RESERVOIR, TANK))  # EPANET shuts an empty tank's outlets
        self._reached = lru_cache(maxsize=BLOCK_STEPS)(self._search)

    def in_block(self, block):
        statuses = block.links[STATUS].astype(np.int8)
        sources = self.is_store | (block.nodes[REQUIRED] < 0)
        return np.array([self._reached(*map(bytes, state)) for state in zip(statuses, sources, strict=True)])

    def _search(self, status_bytes, source_bytes):
        status = np.frombuffer(status_bytes, np.int8)
        sources = np.flatnonzero(np.frombuffer(source_bytes, bool))
        forward = status != CLOSED
        backward = forward & ~self.is_one_way & ~(self.is_pressure_valve & (status == ACTIVE))
        root = len(self.is_store)
        tails = np.concatenate([self.start[forward], self.end[backward], np.full(len(sources), root)])
        heads = np.concatenate([self.end[forward], self.start[backward], sources])
        graph = coo_array((np.ones(len(tails)), (tails, heads)), shape=(root + 1, root + 1)).tocsr()
        reached = np.zeros(root + 1, bool)
        reached[breadth_first_order(graph, root, return_predecessors=False)] = True
        return reached[:root]


class Totals:
    """Sums and extremes of the steps so far, in SI."""

    def __init__(self, project, duration_s, settled_s, default_energy_price):
        self.project = project
        self.supply = Supply(project)
        self.days = duration_s / DAY_S
        self.settled_s = settled_s
        self.settled_from_s = duration_s - settled_s
        self.length_unit_m = 1.0 if project.units >= FIRST_SI_UNITS else 0.3048
        self.flow_unit_m3_s = CUBIC_METRES_PER_SECOND[project.units]
        self.elevation_m = project.node_values(ELEVATION, range(project.node_count)) * self.length_unit_m
        self.steps = self.unconverged_steps = 0

        self.junctions = slice(project.node_count - project.get("getcount", TANK_COUNT))
        self.has_demand = np.zeros(self.junctions.stop, bool)
        self.is_ever_cut_off = np.zeros(self.junctions.stop, bool)
        self.lowest_m = np.full(self.junctions.stop, np.inf)
        self.leaked_m3 = self.delivered_m3 = 0.0

        self.tanks = np.flatnonzero(project.node_types == TANK)
        self.bottom_m = project.node_values(MIN_LEVEL, self.tanks) * self.length_unit_m
        self.top_m = project.node_values(MAX_LEVEL, self.tanks) * self.length_unit_m
        self.has_held_water = np.zeros(len(self.tanks), bool)
        self.empties = np.zeros(len(self.tanks), bool)
        self.level_seconds = np.zeros(len(self.tanks))
        self.settled_step_before_s = 0
        self.forward_m3, self.backward_m3 = np.zeros((2, project.link_count))

        self.reservoirs = np.flatnonzero(project.node_types == RESERVOIR)
        self.exported_m3 = np.zeros(len(self.reservoirs))

        self.prices = {pump: project.prices(pump, default_energy_price) for pump in project.pumps}
        self.pattern_step_s = project.get("gettimeparam", PATTERN_STEP, kind=ctypes.c_long)
        self.pattern_start_s = project.get("gettimeparam", PATTERN_START, kind=ctypes.c_long)
        self.pumped_kwh = self.pumping_cost = 0.0

    def add(self, block):
        pressure_m = block.nodes[HEAD] * self.length_unit_m - self.elevation_m
        if not np.isfinite(pressure_m).all():
            raise Unsolved("a head is not a number")
        to_m3 = block.step_s * self.flow_unit_m3_s
        self._add_junctions(block, pressure_m[:, self.junctions], to_m3)
        self._add_levels(block, pressure_m[:, self.tanks] - self.bottom_m)
        self._add_pumping(block)
        self.forward_m3 += to_m3 @ block.links[FLOW].clip(min=0)
        self.backward_m3 -= to_m3 @ block.links[FLOW].clip(max=0)
        self.exported_m3 += to_m3 @ block.nodes[NET_INFLOW][:, self.reservoirs].clip(min=0)

    def _add_junctions(self, block, pressure_m, to_m3):
        supplied = self.supply.in_block(block)[:, self.junctions]
        is_sound = block.converged & ~(supplied & (np.abs(pressure_m) > ABSURD_HEAD_M)).any(axis=1)
        self.steps += len(is_sound)
        self.unconverged_steps += int((~is_sound).sum())

        self.has_demand |= (block.nodes[REQUIRED][:, self.junctions] > 0).any(axis=0)
        self.is_ever_cut_off |= (~supplied[is_sound]).any(axis=0)
        lowest_m = pressure_m.min(axis=0, where=supplied & is_sound[:, None], initial=np.inf)
        self.lowest_m = np.minimum(self.lowest_m, lowest_m)

        def outflow_m3(code):
            return float(to_m3 @ block.nodes[code][:, self.junctions].clip(min=0).sum(axis=1, where=supplied))

        self.leaked_m3 += outflow_m3(EMITTER_FLOW) + outflow_m3(CRACK_FLOW)
        self.delivered_m3 += outflow_m3(DELIVERED)

    def _add_levels(self, block, level_m):
        is_empty = level_m < EMPTY_M
        has_held_water = self.has_held_water | np.logical_or.accumulate(~is_empty)
        self.empties |= (is_empty & has_held_water).any(axis=0)
        self.has_held_water = has_held_water[-1]

        # By trapezoids: a level stands for half of the step before it, and half of the step after.
        after_s = (block.time_s + block.step_s - self.settled_from_s).clip(0, block.step_s)
        before_s = np.append(self.settled_step_before_s, after_s[:-1])
        self.level_seconds += (before_s + after_s) / 2 @ level_m
        self.settled_step_before_s = after_s[-1]

    def _add_pumping(self, block):
        period = (block.time_s + self.pattern_start_s) // self.pattern_step_s
        for pump, prices in self.prices.items():
            kwh = block.links[POWER_DRAWN][:, pump] * block.step_s / HOUR_S
            self.pumped_kwh += float(kwh.sum())
            self.pumping_cost += float(kwh @ prices[period % len(prices)])

    def long_run(self):
        name = self.project.node_id
        junctions = zip(self.has_demand.tolist(), self.lowest_m.tolist(), self.is_ever_cut_off.tolist(), strict=True)
        exports = zip(self.reservoirs, self.exported_m3.tolist(), strict=True)
        return LongRun(
            leakage_m3_per_day=self.leaked_m3 / self.days,
            delivered_m3_per_day=self.delivered_m3 / self.days,
            pumping_kwh_per_day=self.pumped_kwh / self.days,
            pumping_cost_per_day=self.pumping_cost / self.days,
            junctions={name(node): Junction(*found) for node, found in enumerate(junctions)},
            tanks={name(node): self._tank(place, node) for place, node in enumerate(self.tanks)},
            exports_m3_per_day={name(node): volume_m3 / self.days for node, volume_m3 in exports},
            steps=self.steps,
            unconverged_steps=self.unconverged_steps,
        )

    def _tank(self, place, node):
        drawn_m3 = self.forward_m3[self.supply.start == node].sum() + self.backward_m3[self.supply.end == node].sum()
        return Tank(
            range_m=float(self.top_m[place] - self.bottom_m[place]),
            mean_level_m=max(0.0, float(self.level_seconds[place] / self.settled_s)),
            empties=bool(self.empties[place]),
            turnover_m3_per_day=float(drawn_m3 / self.days),
        )
