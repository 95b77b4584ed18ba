"""Edits applied to an open solver, against the patched text in plain EPANET."""

import pickle
from ctypes import c_double
from dataclasses import fields, replace
from typing import get_args

import numpy as np
import pytest

from pressure_tool.errors import InputError, SolverError
from pressure_tool.hydraulics import opening
from pressure_tool.hydraulics import solver as solver_module
from pressure_tool.hydraulics.limits import Limits
from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.run import Run, State
from pressure_tool.hydraulics.sensitivity import Linearisation
from pressure_tool.hydraulics.solver import Solver
from pressure_tool.network.edits import (
    AddPipe,
    CloseLinks,
    Edit,
    HoldOpen,
    InsertValve,
    NewLink,
    OpenLinks,
    PipeSize,
    ReleaseLinks,
    RemoveAddedEmitters,
    ResizePipes,
    ScaleDemandPatterns,
    ScaleDemands,
    SetDemandPattern,
    SetEmitters,
    SetInletHead,
    SetOptions,
    SetValve,
    SplitPipe,
    ThrottleLinks,
)
from pressure_tool.network.patch import patched, patched_text
from pressure_tool.network.reader import network_from_bytes
from pressure_tool.network.valves import insertion, site_on
from pressure_tool.units import HOUR
from tests import plain_epanet

# Each control and rule acts at some time of the 12 hours. The zone D, E, F lies behind a PRV and two pipes.
TOWN = """[JUNCTIONS]
A 10 2
B 12 6
C 5 0
D 8 6
E 9 5
F 6 3
G 14 4
H 11 2
[RESERVOIRS]
R 30
S 62
[TANKS]
T 55 3 0 9 14 0
[PIPES]
AB A B 800 203.7 {rough} 3
BT B T 900 150 {rough} 7.3
CD C D 400 150 {rough}
DE D E 500 100 {rough} 11
EF E F 600 100 {rough}
FD F D 700 80 {rough}
BE B E 2500 60 {rough}
GA G A 700 100 {rough}
GB G B 600 100 {rough}
HB H B 900 80 {rough}
CHECK S G 500 100 {rough} 0 CV
SPARE H F 800 80 {rough} 0 CLOSED
[PUMPS]
MAIN R A HEAD main SPEED 1.05
TIMED R H HEAD small PATTERN shifts
STANDBY R G HEAD small SPEED 1.1
[VALVES]
PRV A C 150 PRV 41.3
TCV A H 80 TCV 300
[STATUS]
STANDBY CLOSED
TCV 500
[CURVES]
main 20 32
small 5 35
[PATTERNS]
use 0.6 1.0 1.5 1.2 0.8
shifts 1 1 0 0 1.1 0
[CONTROLS]
LINK MAIN CLOSED IF NODE T ABOVE 3.2
LINK MAIN 1.05 IF NODE T BELOW 2.9
LINK GA CLOSED AT TIME 2
LINK GA OPEN AT TIME 5:30
LINK PRV 33.7 IF NODE B BELOW 44.3
LINK PRV 41.3 AT TIME 9
LINK HB CLOSED IF NODE B BELOW 44.3
LINK HB OPEN AT TIME 9
[RULES]
RULE night
IF SYSTEM TIME >= 3
AND SYSTEM TIME < 7
THEN PIPE BE STATUS IS CLOSED
AND VALVE TCV SETTING IS 40
ELSE PIPE BE STATUS IS OPEN
AND VALVE TCV SETTING IS 500
RULE full
IF TANK T LEVEL ABOVE 3.1
THEN PIPE FD STATUS IS CLOSED
[EMITTERS]
D 0.03
G 0.021
E 0.013 ;pressure-tool: leakage
[TIMES]
DURATION 12
[OPTIONS]
UNITS LPS
HEADLOSS {formula}
PATTERN use
DEMAND MODEL PDA
REQUIRED PRESSURE 20
EMITTER EXPONENT 1.15
BACKFLOW ALLOWED NO
"""


def read(text):
    return network_from_bytes(text.encode(), "town.inp")


def in_us_units(text):
    """A like town: the same numbers in feet and psi, with diameters, flows and pressures brought into range."""
    lines = []
    for line in text.replace("LPS", "GPM").replace("PRESSURE 20", "PRESSURE 9").splitlines():
        words = line.replace("41.3", "17.9").replace("33.7", "14.6").replace("44.3", "19.6").split()
        if words[0] in PIPES:
            words[4] = f"{float(words[4]) / 60:.3f}"
        elif words[0] in ("PRV", "TCV") and len(words) > 2:
            words[3] = "2"
        lines.append(" ".join(words))
    return "\n".join(lines)


PIPES = ("AB", "BT", "CD", "DE", "EF", "FD", "BE", "GA", "GB", "HB", "CHECK", "SPARE")
HAZEN = TOWN.format(formula="H-W", rough=110)
NETWORK = read(HAZEN)
TOWNS = {"hazen": NETWORK, "darcy": read(TOWN.format(formula="D-W", rough=0.23)), "us": read(in_us_units(HAZEN))}


def site(pipe, direction=1, network=NETWORK):
    return site_on(network, network.link_index[pipe], direction, 20.0)


def valve_on(pipe, setting_m, direction=1, changes=(), network=NETWORK):
    edit = insertion(network, site(pipe, direction, network))
    return [edit, SetValve(edit.valve.id, setting_m, changes)]


NEW_PIPE = AddPipe(NewLink("NEW", "G", "F"), length_m=900, diameter_m=0.08, roughness=120)
IN_ENGINE = {
    "close a pipe": [CloseLinks(("EF",))],
    "close a check valve": [CloseLinks(("CHECK",))],
    "close a pump with a pattern": [CloseLinks(("TIMED",))],
    "close a pump with level controls": [CloseLinks(("MAIN",))],
    "close a pipe with timers": [CloseLinks(("GA",))],
    "close a PRV with a pressure control": [CloseLinks(("PRV",))],
    "close a pipe that shares a rule": [CloseLinks(("BE",))],
    "close a valve that shares a rule": [CloseLinks(("TCV",))],
    "close off a zone": [CloseLinks(("CD", "BE"))],
    "throttle pipes and a check valve": [ThrottleLinks({"DE": 400.0, "EF": 90.0, "CHECK": 50.0})],
    "throttle a valve": [ReleaseLinks(("TCV",)), ThrottleLinks({"TCV": 900.0})],
    "scale demands": [ScaleDemands({"D": 1.4, "G": 0.5})],
    "open a pipe": [OpenLinks(("SPARE",))],
    "open a pump at its own speed": [OpenLinks(("STANDBY",))],
    "open a valve at its own setting": [OpenLinks(("TCV",)), ReleaseLinks(("TCV",))],
    "close and open": [CloseLinks(("CHECK", "TIMED", "PRV", "GA")), OpenLinks(("CHECK", "TIMED", "PRV", "GA"))],
    "release level controls": [ReleaseLinks(("MAIN",))],
    "release timers": [ReleaseLinks(("GA",))],
    "release a valve's pressure control": [ReleaseLinks(("PRV",))],
    "release a pipe's pressure control": [ReleaseLinks(("HB",))],
    "release part of a rule": [ReleaseLinks(("BE",))],
    "release all rules": [ReleaseLinks(("BE", "TCV", "FD"))],
    "resize": [ResizePipes({"AB": PipeSize(0.13, 90.0), "DE": PipeSize(0.071, 140.0)})],
    "new emitter": [SetEmitters({"F": 4e-5}, 1.15)],
    "insert a valve": valve_on("CD", 25.0),
    "insert a valve against the drawn direction": valve_on("GB", 38.0, direction=-1),
    "insert a valve at the far end": valve_on("CHECK", 44.0),
    "insert a valve beside a tank": valve_on("BT", 1.0, direction=-1),
    "insert a scheduled valve": valve_on("CD", 25.0, changes=((0, 25.0), (3 * HOUR, 18.0), (8 * HOUR, 28.0))),
    "resize, then insert": [ResizePipes({"CD": PipeSize(0.07, 100.0)}), *valve_on("CD", 40.0)],
    "insert, then resize": [*valve_on("CD", 40.0), ResizePipes({"CD": PipeSize(0.07, 100.0)})],
    "set the file's valve": [ReleaseLinks(("PRV",)), SetValve("PRV", 25.0, ((4 * HOUR, 30.0),), daily=False)],
}
# In the open engine too, but the file's emitters come back exactly only by reopening.
OVERWRITING = {"change and remove emitters": [SetEmitters({"D": 9e-5, "G": 0.0}, 1.15)]}
IN_TEXT = {
    "scale the patterns": [ScaleDemandPatterns((1.2, 0.9))],
    "set an inlet's heads": [SetInletHead("S", (63.0, 60.5))],
    "add a pipe": [NEW_PIPE],
    "split a pipe": [SplitPipe("AB", "AB2", "X", 0.4, elevation_m=11.0, point=(0, 0), vertices_before=0)],
    "options": [SetOptions({"DEMAND MULTIPLIER": "1.3", "DURATION": "6:00"})],
    "pattern": [SetDemandPattern((1.4, 0.5, 0.9))],
    "remove added emitters": [RemoveAddedEmitters()],
    "another exponent": [SetEmitters({"D": 2e-4, "G": 1e-4, "E": 1e-4}, 0.5)],
    "close, then add": [CloseLinks(("EF",)), NEW_PIPE],
    "add, then close": [NEW_PIPE, CloseLinks(("EF",))],
    "an emitter at a valve's node": [*valve_on("CD", 25.0), SetEmitters({"PRVout_CD": 5e-5}, 1.15)],
    "hold a pump with level controls running": [HoldOpen("MAIN")],
    "hold a pump with a pattern at one speed": [HoldOpen("TIMED", 0.9)],
    "hold a pipe with timers open": [HoldOpen("GA")],
    "hold a PRV wide open": [HoldOpen("PRV")],
    "set a valve that is no PRV": [SetValve("TCV", 20.0)],
}
CASES = IN_ENGINE | OVERWRITING | IN_TEXT


@pytest.fixture
def plain(write):
    """Plain EPANET's run of the text with these edits in it."""

    def solve(edits, network=NETWORK):
        path = write(patched_text(network, edits).render())
        return plain_epanet.solve(path, prepare=lambda call: call("setoption", 1, c_double(1e-6)))

    return solve


@pytest.fixture
def solver():
    with Solver(Model(NETWORK)) as solver:
        yield solver


def forbid_reopening(monkeypatch):
    monkeypatch.setattr(opening, "Project", lambda *_: pytest.fail("the project was reopened"))
    monkeypatch.setattr(solver_module, "patched", lambda *_: pytest.fail("the text was patched"))


def gaps(run, expected):
    """The largest differences on the hour, in metres and L/s. Plain EPANET's heads mean nothing where we find no source."""
    ours = run.time_s % HOUR == 0
    theirs = expected.time_s % HOUR == 0
    assert run.time_s[ours].tolist() == expected.time_s[theirs].tolist()
    head = np.array([expected.head[name][theirs] for name in run.network.node_ids]).T
    flow = np.array([expected.flow[name][theirs] for name in run.network.link_ids]).T
    return np.nanmax(np.abs(run.head_m[ours] - head)), 1000 * np.abs(run.flow[ours] - flow).max()


def assert_agrees(run, expected):
    head_m, flow_lps = gaps(run, expected)
    assert head_m < 0.002
    assert flow_lps < 0.005


def assert_same_bits(run, expected):
    for item in fields(Run):
        if isinstance(getattr(expected, item.name), np.ndarray):
            assert getattr(run, item.name).tobytes() == getattr(expected, item.name).tobytes(), item.name


def test_every_kind_of_edit_is_tried():
    assert {type(edit) for edits in CASES.values() for edit in edits} == set(get_args(Edit))


@pytest.mark.parametrize("name", CASES)
def test_an_edit_acts_as_in_the_text_and_is_undone_bit_for_bit(solver, plain, name):
    before = solver.run()
    solver.apply(CASES[name])
    assert_agrees(solver.run(), plain(CASES[name]))

    solver.apply([])
    assert_same_bits(solver.run(), before)
    assert solver.network is NETWORK


@pytest.mark.parametrize("name", sorted(CASES.keys() - {"split a pipe", "options"}))
def test_each_case_makes_a_difference(plain, name):
    before, after = plain([]), plain(CASES[name])
    changes = [np.interp(before.time_s, after.time_s, after.head[node]) - before.head[node] for node in "ABDEFGH"]
    assert np.abs(changes).max() > 0.05


def test_edits_in_the_engine_do_not_reopen_it(solver, monkeypatch):
    forbid_reopening(monkeypatch)
    for edits in [*IN_ENGINE.values(), [], *OVERWRITING.values(), [SetEmitters({"E": 1e-5}, 1.15)]]:
        solver.apply(edits)
        solver.run()
        assert solver.topology is NETWORK


def test_edits_after_an_unchanged_new_pipe_do_not_reopen(solver, plain, monkeypatch):
    solver.run()
    solves = solver.solves
    solver.apply([NEW_PIPE])
    topology = solver.topology
    assert "NEW" in topology.link_ids
    assert solver.solves == solves > 0

    forbid_reopening(monkeypatch)
    edits = [NEW_PIPE, ResizePipes({"NEW": PipeSize(0.12, 100.0)})]
    solver.apply(edits)
    assert_agrees(solver.run(), plain(edits))
    assert solver.topology is topology


@pytest.mark.parametrize("name", [name for name, edits in CASES.items() if InsertValve not in map(type, edits)])
def test_the_network_describes_the_edits(solver, name):
    solver.apply(CASES[name])
    network, expected = solver.network, patched(NETWORK, CASES[name])
    assert solver.model.network is network is solver.run().network
    for array in ("link_kind", "diameter_m", "roughness", "emitters", "valve_setting"):
        assert getattr(network, array) == pytest.approx(getattr(expected, array), rel=1e-9), array
    for other in ("link_ids", "fixed_status", "controlled", "pumps", "settings"):
        assert getattr(network, other) == getattr(expected, other), other


def random_edits(random, network):
    def some(names):
        return tuple(random.choice(names, random.integers(1, 3), replace=False).tolist())

    def resized(pipe):
        link = network.link_index[pipe]
        roughness = network.roughness[link]
        return PipeSize(network.diameter_m[link] * random.uniform(0.8, 1.4), roughness * random.uniform(0.8, 1.2))

    pressure_m = round(network.valve_setting[network.link_index["PRV"]] * network.units.factor("pressure"))
    flow = network.units.factor("flow")
    roughness = network.roughness[0]
    choices = [
        [CloseLinks(some(["EF", "FD", "BE", "GA", "HB", "CHECK", "MAIN", "TIMED", "PRV", "TCV"]))],
        [OpenLinks(some(["SPARE", "STANDBY", "TCV", "EF", "PRV", "MAIN"]))],
        [ReleaseLinks(some(["MAIN", "GA", "PRV", "HB", "BE", "TCV", "FD"]))],
        [ResizePipes({pipe: resized(pipe) for pipe in some(PIPES)})],
        [SetEmitters({node: random.uniform(0, 0.05) * flow for node in some(list("BDEFG"))}, 1.15)],
        valve_on(str(random.choice(["CD", "DE", "CHECK"])), pressure_m * random.uniform(0.5, 0.9), network=network),
        [AddPipe(NewLink("NEW", "G", "F"), 900, network.diameter_m[5], roughness)],
    ]
    chosen = random.choice(len(choices), random.integers(0, 5), replace=False, p=np.array([4, 3, 3, 3, 3, 3, 1]) / 20)
    return [edit for index in chosen for edit in choices[index]]


@pytest.mark.parametrize("town", TOWNS)
@pytest.mark.parametrize("seed", range(3))
def test_random_sequences(plain, town, seed):
    network, random = TOWNS[town], np.random.default_rng(seed)
    with Solver(Model(network)) as solver:
        before = solver.run()
        for _ in range(12):
            edits = random_edits(random, network)
            solver.apply(edits)
            assert_agrees(solver.run(), plain(edits, network))
        solver.apply([])
        assert_same_bits(solver.run(), before)


@pytest.mark.parametrize("install_first", [True, False])
@pytest.mark.parametrize(
    "edits",
    [
        [CloseLinks(("BE", "CHECK", "EF"))],
        [ResizePipes({"CD": PipeSize(0.05, 100.0)})],
        [NEW_PIPE],
        IN_TEXT["split a pipe"],
        valve_on("CHECK", 44.0, changes=((0, 44.0), (5 * HOUR, 41.0))),
    ],
)
def test_installed_valves_combine_with_edits_in_either_order(solver, plain, edits, install_first):
    new_valve, new_setting = valve_on("CD", 25.0)
    own_setting = SetValve("PRV", 36.0)
    edits = [*edits, ReleaseLinks(("PRV",))]
    if not install_first:
        solver.apply(edits)
    solver.install([site(name, network=solver.network) for name in ("CD", "PRV")])
    solver.apply(edits)

    run = solver.run([new_setting, own_setting])
    assert_agrees(run, plain([*edits, new_valve, new_setting, own_setting]))
    assert run.valve_state.shape == run.outlet_head_m.shape == (len(run), 2)


def test_a_valve_follows_its_pipes_size_as_in_the_text(solver, plain):
    """A centimetre of stub loses millimetres only if it is this narrow."""
    valve, setting = valve_on("CD", 60.0)
    narrow = ResizePipes({"CD": PipeSize(0.03, 100.0)})
    solver.install([site("CD")])
    solver.apply([narrow])
    inlet_m = plain([narrow, valve, setting]).head[valve.valve.start][0]
    assert solver.run([setting]).inlet_head_m[0, 0] == pytest.approx(inlet_m, abs=1e-4)


def test_a_valve_that_the_tuner_gives_back_is_closed_again(solver, plain):
    edits = [CloseLinks(("PRV",))]
    solver.apply(edits)
    solver.install([site("PRV")])
    assert_agrees(solver.run([SetValve("PRV", 30.0)]), plain([*edits, SetValve("PRV", 30.0)]))
    solver.install([])
    assert_agrees(solver.run(), plain(edits))


def test_a_valve_goes_with_its_pipe(solver, plain):
    solver.apply([NEW_PIPE])
    solver.install([site("NEW", network=solver.network)])
    solver.apply([])
    assert solver.sites == ()
    assert_agrees(solver.run(), plain([]))


def test_a_closed_zone_is_cut_off(solver):
    solver.apply([CloseLinks(("CD", "BE"))])
    run = solver.run()
    zone = [NETWORK.node_index[name] for name in "DEF"]
    assert np.flatnonzero(np.isnan(run.head_m).any(axis=0)).tolist() == zone
    assert np.isnan(run.head_m[:, zone]).all()
    assert not run.delivered[:, zone].any()
    assert (run.state[:, [NETWORK.link_index["CD"], NETWORK.link_index["BE"]]] == State.CLOSED).all()


def test_a_check_valve_that_was_closed_and_opened_supplies_both_ways():
    text = "[JUNCTIONS]\nA 0 0\n[RESERVOIRS]\nR 50\n[PIPES]\nP A R 100 100 100 0 CV\n[OPTIONS]\nUNITS LPS\n"
    with Solver(Model(read(text))) as solver:
        assert np.isnan(solver.run().head_m[0, 0])
        solver.apply([CloseLinks(("P",)), OpenLinks(("P",))])
        assert solver.run().head_m[0, 0] == pytest.approx(50)


@pytest.mark.parametrize("name", CASES)
def test_instants_give_the_run_again(solver, plain, name):
    solver.solve([solver.run().instant(0, HOUR)])  # leaves it warm
    solver.apply(CASES[name])
    run = solver.run()
    again = solver.solve([run.instant(step, HOUR) for step in range(len(run))])
    assert_agrees(again, plain(CASES[name]))


def test_a_closed_link_stays_so_in_instants_from_before(solver, plain):
    first = solver.run().instant(0, HOUR)
    solver.solve([first])
    edits = [CloseLinks(("MAIN", "GA", "EF"))]
    solver.apply(edits)
    expected = plain(edits)
    assert solver.solve([first]).head_m[0] == pytest.approx([expected.head[n][0] for n in NETWORK.node_ids], abs=0.002)


@pytest.mark.parametrize(
    "edits",
    [
        [CloseLinks(("EF", "CHECK", "TIMED")), ResizePipes({"DE": PipeSize(0.06, 90.0), "AB": PipeSize(0.13, 140.0)})],
        [OpenLinks(("SPARE",)), SetEmitters({"E": 2e-4}, 1.15)],
        valve_on("CD", 25.0),
        [CloseLinks(("FD",)), *valve_on("EF", 15.0)],
        [CloseLinks(("EF",)), *valve_on("FD", 15.0, direction=-1)],
        [CloseLinks(("FD",)), insertion(NETWORK, replace(site("EF"), at_far_end=True)), SetValve("PRV_EF", 15.0)],
    ],
)
def test_the_linearisation_is_that_of_the_edited_network(solver, plain, edits):
    """Against central differences in plain EPANET, for a small emitter at F in the first step."""
    lower, middle, upper = ([*edits, SetEmitters({"F": size}, 1.15)] for size in (1e-6, 2e-6, 3e-6))
    solver.apply(middle)
    run = solver.run().take(np.array([0]))
    junction = NETWORK.node_index["F"]
    outflow = np.eye(NETWORK.junction_count)[junction] * 2e-6 * run.pressure_m[0, junction] ** 1.15
    change = Linearisation(solver.model, run).respond(outflow=outflow)

    low, high = plain(lower), plain(upper)
    expected = np.array([high.head[name][0] - low.head[name][0] for name in NETWORK.node_ids])
    assert change.head_m[0] == pytest.approx(expected, abs=0.004 * np.abs(expected).max())


def test_a_valve_inserted_where_a_rule_watches_the_first_source(plain):
    """Adding a junction to the open engine would turn that rule to the new junction."""
    tank = "[TANKS]\nT 55 3 0 9 14 0\n"
    tank_first = HAZEN.replace(tank, "").replace("[RESERVOIRS]", tank + "[RESERVOIRS]")
    network = read(tank_first.replace("LEVEL ABOVE 3.1", "LEVEL ABOVE 8"))
    assert network.node_ids[network.junction_count] == "T"
    edits = valve_on("CD", 25.0, network=network)
    with Solver(Model(network)) as solver:
        solver.apply(edits)
        assert_agrees(solver.run(), plain(edits, network))

        solver.apply([])
        solver.install([site("EF", 1, network)])
        assert_agrees(
            solver.run(valve_on("EF", 15.0, network=network)[1:]), plain(valve_on("EF", 15.0, network=network), network)
        )


def test_refused_edits_leave_the_solver_as_it_was(plain):
    network = read(HAZEN.replace("AND VALVE TCV SETTING IS 40\n", ""))
    edits = [CloseLinks(("EF",))]
    with Solver(Model(network)) as solver:
        solver.apply(edits)
        with pytest.raises(InputError, match="Split it into two rules"):
            solver.apply([CloseLinks(("BE",))])
        with pytest.raises(SolverError, match="EPANET rejects"):
            solver.apply([SetOptions({"REQUIRED PRESSURE": "0.01"})])
        assert_agrees(solver.run(), plain(edits, network))


def test_a_run_its_network_and_limits_pickle(solver, plain):
    edits = [CloseLinks(("CHECK",)), *valve_on("CD", 25.0)]
    solver.apply(edits)
    limits = Limits(np.array([True]), np.array([20.0]), np.array([70.0]))
    run, limits = pickle.loads(pickle.dumps((solver.run(), limits)))
    assert_agrees(run, plain(edits))
    assert limits.max_m.tolist() == [70.0]
