"""Quotes, headers and options: we find the items that EPANET finds, and hand it no file to open."""

import ctypes
import os
import random
import re

import pytest

from pressure_tool.errors import InputError
from pressure_tool.network import edits
from pressure_tool.network.patch import patched
from pressure_tool.network.reader import network_from_bytes
from tests import plain_epanet
from tests.conftest import LEAKY

# Each ~ stands where an ID may have a space. A pump shares its ID with its curve.
TOWN = """[TITLE]
A town
[JUNCTIONS]
Low~Road 0 0 ;the pump's outlet
Mill~Lane 10 5 Day~use ;1 2 3
Old~Mill~Yard 5 0
Église~Nord 0 5
End~6 2 1
[RESERVOIRS]
The~Lake 30 Lake~level
[TANKS]
Water~Tower 60 3 0 6 10 0 Tower~volume
[PIPES]
Main~1 Low~Road Mill~Lane 500 200 120 ;closed 1 2
Main~2 Old~Mill~Yard Église~Nord 500 200 120 0 CV
Main~3 Église~Nord End~6 300 100 120
Tower~riser Low~Road Water~Tower 100 200 120 0 Open
[PUMPS]
Pump~1 The~Lake Low~Road HEAD Pump~1 PATTERN Pump~speed ;SPEED 0
[VALVES]
Valve~A Mill~Lane Old~Mill~Yard 150 PRV 45 ;x
[TAGS]
NODE Mill~Lane Upper~zone
[DEMANDS]
End~6 2 Day~use ;homes
End~6 1
[STATUS]
Valve~A 44
[PATTERNS]
Day~use 0.5 1 1.5 ;9 9
Other~use 1.2 0.8
Lake~level 1 1.01
Pump~speed 1 0.95
[CURVES]
Pump~1 15 40
Tower~volume 0 0
Tower~volume 6 500
[CONTROLS]
LINK Valve~A 42 AT TIME 1 ;PM
LINK Tower~riser OPEN IF NODE Water~Tower BELOW 1
[RULES]
RULE Late~rule ;a b
IF SYSTEM TIME >= 2
AND TANK Water~Tower LEVEL ABOVE 1
THEN VALVE Valve~A SETTING IS 40
[ENERGY]
GLOBAL PRICE 0.1
GLOBAL PATTERN Other~use
PUMP Pump~1 PATTERN Day~use
[EMITTERS]
Mill~Lane 0.1
[QUALITY]
The~Lake 1
[SOURCES]
The~Lake CONCEN 1 Day~use
[REACTIONS]
BULK Main~1 -0.5
[MIXING]
Water~Tower FIFO
[TIMES]
DURATION 3
[REPORT]
NODES Mill~Lane End~6
[OPTIONS]
UNITS LPS
PATTERN Other~use
QUALITY TRACE The~Lake
[COORDINATES]
Low~Road 0 0
Mill~Lane 500 0
Old~Mill~Yard 510 0
Église~Nord 1000 0
End~6 1000 300
The~Lake -10 0
Water~Tower 0 100
[VERTICES]
Main~1 250 10
[LABELS]
0 0 "Works"
[END]
"""
PLAIN = TOWN.replace("~", "_")
SPACED = re.sub(r"\S*~\S*", lambda name: f'"{name[0]}"', TOWN).replace("~", " ")


def heads(path):
    """From plain EPANET, by ID with underscores for spaces."""
    return {node.replace(" ", "_"): list(head) for node, head in plain_epanet.solve(path).head.items()}


def assert_same_heads(write, text, reference=PLAIN):
    """What we hand to EPANET solves as the reference does. Returns our network."""
    network = network_from_bytes(text.encode(), "model.inp")
    assert heads(write(network.document.render(), "ours.inp")) == heads(write(reference, "reference.inp"))
    return network


def quoted_at_random(text, chance):
    """The same model to the eye: any item may stand in quotes, and any line may have a comment that reads as data."""
    lines = []
    for line in text.splitlines():
        items = re.findall(r'"[^"]*"|\S+', line.partition(";")[0])
        items = [f'"{item}"' if '"' not in item and chance.random() < 0.3 else item for item in items]
        ending = chance.choice(["", "", " ", ";0 0 0", " ; CLOSED 7", '\t;"[END]"'])
        lines.append(chance.choice([" ", "\t", "   "]).join(items) + ending)
    return chance.choice(["\n", "\r\n"]).join(lines)


@pytest.mark.parametrize("seed", range(40))
def test_quotes_change_nothing(write, seed):
    network = assert_same_heads(write, quoted_at_random(SPACED, random.Random(seed)))
    assert {"Pump 1", "Main 1"} <= set(network.link_ids)


@pytest.mark.parametrize(
    "command",
    [
        ("optimize-prv", "--at", "Main~3", "--retune"),
        ("optimize-prv", "--at", "Valve~A", "--close", "Pump~1"),
        ("rule-curve", "--at", "Valve~A"),
    ],
    ids=" ".join,
)
def test_ids_with_spaces_give_the_design_of_ids_without(tool, write, command):
    def run(text, space):
        name, *options = (word.replace("~", space) for word in command)
        return tool(name, write(text), *options, *LEAKY, "--min-pressure", 20)

    spaced, plain = run(SPACED, " "), run(PLAIN, "_")
    assert "Old Mill Yard" in spaced.replayed().head
    assert heads(spaced.design) == heads(plain.design)
    assert "rejects" not in spaced.warnings
    assert '0 0 "Works"' in spaced.design.read_text(encoding="utf-8")


def test_a_design_with_quoted_ids_is_read_back_unchanged(tool, write):
    design = tool("optimize-prv", write(SPACED), "--at", "Main 3", *LEAKY).design.read_bytes()
    network = network_from_bytes(design, "design.inp")
    assert network.document.render() == design
    assert {network.node_ids[host] for host in network.hosts.values()} == {"Église Nord"}


def test_a_quote_for_inches_is_part_of_the_id(tool, write):
    model = write(PLAIN.replace("Main_3", 'Main_4"').replace("End_6", 'End_6"'))
    assert 'End_6"' in plain_epanet.solve(model).head
    assert 'End_6"' in tool("optimize-prv", model, "--at", 'Main_4"', *LEAKY).replayed().head


def test_empty_quotes_name_no_pattern_and_no_curve(write):
    text = PLAIN.replace("Nord 0 5", 'Nord 0 5 ""').replace("0 Tower_volume", '0 "" NO')
    assert_same_heads(write, text, reference=PLAIN.replace("0 Tower_volume", "0"))


@pytest.mark.parametrize(
    ("name", "cause"), [('"[North] 1"', "begin no ID with a bracket"), ('""', "between the quotes is empty")]
)
def test_an_id_that_epanet_cannot_hold_is_refused(tool, write, name, cause):
    message = tool("simulate", write(PLAIN.replace("End_6", name)), code=2).err
    assert re.search(f"line 8: .*{cause}", message)


HEADERS = ["[{}]", '"[{}]"', '"[{}]', '\t"[{}] and more" 1', '"[{}]"x', "[{}]x"]
FILE_OPTIONS = [
    ("OPTIONS", "HYDRAULICS SAVE {}"),
    ("options", '" hydr" "SAVE" {}'),
    ("OPTIONS", "HYDRAULICS USE {}"),
    ("OPTIONS", "MAP {}"),
    ("OPTIONS", "VERIFY {}"),
    ("REPORT", "FILE {}"),
    ("Report", '" Filename" {}'),
]


def active_text(network):
    """What EPANET reads of our text: no comments, and nothing after [END]."""
    return re.sub(";.*", "", network.document.render().decode()).partition("\n[END]")[0]


@pytest.mark.parametrize("header", HEADERS)
@pytest.mark.parametrize("place", ["[JUNCTIONS]", "[REPORT]", "[END]"])
def test_no_spelling_hands_epanet_a_file_name(tmp_path, header, place):
    for section, option in FILE_OPTIONS:
        lines = f"{header.format(section)}\n{option.format(tmp_path / 'named')}\n{place}"
        network = network_from_bytes(PLAIN.replace(place, lines).encode(), "model.inp")
        assert "named" not in active_text(network).replace(str(tmp_path), "")
        assert "is not used" in " ".join(network.document.notes)


@pytest.mark.parametrize(
    ("old", "new"),
    [("A town", 'A town\n"[OPTIONS]"'), ("[END]", "[END] ;" + "x" * 1000 + "\n[OPTIONS]")],
    ids=["quoted header in the title", "after a long last line"],
)
def test_a_file_named_in_the_model_is_left_alone(tool, write, monkeypatch, tmp_path, old, new):
    monkeypatch.chdir(tmp_path)
    notes = write("my notes", "notes.txt")
    result = tool("optimize-prv", write(PLAIN.replace(old, f"{new}\nHYDRAULICS SAVE notes.txt")), "--valves", 0)
    report = os.fsencode(tmp_path / "design.rpt")
    assert plain_epanet.LIBRARY.ENepanet(os.fsencode(result.design), report, b"", ctypes.c_void_p()) < 100
    assert notes.read_bytes() == b"my notes"


def test_an_edit_pushes_no_comment_onto_a_line_of_its_own():
    control = "LINK Valve_A 42 AT TIME 1 ;"
    network = network_from_bytes(PLAIN.replace(control, control.ljust(995, "x")).encode(), "model.inp")
    design = patched(network, [edits.ReleaseLinks(("Valve_A",))])
    assert max(map(len, design.document.render().splitlines(keepends=True))) <= 1023


def test_a_trace_node_may_be_named_before_it_is_defined(write):
    option = "QUALITY TRACE The_Lake\n"
    network = assert_same_heads(write, f"[OPTIONS]\n{option}" + PLAIN.replace(option, ""))
    assert option in active_text(network)


@pytest.mark.parametrize("option", ["QUALITY TRACE Gone", "QUALITY TRACE", "DIFFUSIVITY -1", "[TIMES]\nSTATISTIC mean"])
def test_a_faulty_option_of_water_quality_stops_nothing(tool, write, option):
    result = tool("optimize-prv", write(PLAIN.replace("QUALITY TRACE The_Lake", option)), "--valves", 0)
    assert "now a comment" in result.warnings
    assert result.replayed().lowest() == pytest.approx(plain_epanet.solve(write(PLAIN)).lowest(), abs=1e-3)


@pytest.mark.parametrize(("later_option", "factor"), [("", 1.5), ("DEMAND MULTIPLIER 0.8\n", 0.8)])
def test_multiply_is_the_demand_multiplier(write, later_option, factor):
    text = PLAIN.replace("[DEMANDS]\n", "[DEMANDS]\nMultiply 1.5\n").replace("UNITS", f"{later_option}UNITS")
    network = assert_same_heads(write, text, reference=PLAIN.replace("UNITS", f"DEMAND MULTIPLIER {factor}\nUNITS"))
    assert network.settings.demand_multiplier == factor
    assert "DEMAND MULTIPLIER 1.5" in network.document.notes[0]


def test_a_junction_may_be_called_multiply():
    network = network_from_bytes(PLAIN.replace("End_6", "MULTIPLY").encode(), "model.inp")
    assert sum(demand.base_m3_per_s for demand in network.demands) == pytest.approx(0.013)


def test_a_pump_with_a_speed_pattern_can_be_closed_twice(write):
    network = network_from_bytes(PLAIN.encode(), "model.inp")
    design = patched(network, [edits.CloseLinks(("Pump_1",))] * 2)
    assert not plain_epanet.solve(write(design.document.render())).flow["Pump_1"].any()


def test_a_rule_with_else_but_no_then_is_refused():
    line = PLAIN.count("\n", 0, PLAIN.index("THEN")) + 1
    with pytest.raises(InputError, match=f"line {line}: this rule has an ELSE but no THEN"):
        network_from_bytes(PLAIN.replace("THEN", "ELSE").encode(), "model.inp")


def test_a_rules_keywords_are_known_by_their_beginnings(write):
    text = PLAIN.replace("THEN", "THEN:").replace("RULE Late", '"RULE no." Late')
    network = assert_same_heads(write, text.replace("LINK Valve_A", ";"), PLAIN.replace("LINK Valve_A", ";"))
    assert network.link_index["Valve_A"] in network.controlled


@pytest.mark.parametrize("pump", ["HEAD Pump_1 POWER 5", "POWER 5 HEAD Pump_1", "POWER 5 SPEED 0"])
def test_a_pump_that_never_runs_at_constant_power_gets_no_warning_of_it(tool, write, pump):
    model = write(PLAIN.replace("HEAD Pump_1 PATTERN Pump_speed", pump))
    result = tool("simulate", model)
    assert result.at("links", "Pump_1", "flow_lps")[0] == pytest.approx(
        1000 * plain_epanet.solve(model).flow["Pump_1"][0], abs=0.01
    )
    assert "Constant-power" not in result.warnings


def test_a_negative_setting_is_not_blamed_on_controls(tool, write):
    model = """[JUNCTIONS]\nA 10 5\nB 20 0\nC 0 5\n[RESERVOIRS]\nR 70\n[PIPES]\nP1 R A 500 200 120\nP2 B C 500 200 120
        [VALVES]\nV A B 150 PRV -5\n[OPTIONS]\nUNITS LPS\n"""
    result = tool("optimize-prv", write(model), "--retune", "--valves", 0, "--min-pressure", 10)
    assert result.replayed().pressure["B"] == pytest.approx([-5])
    assert "controls" not in result.warnings


def test_epanets_own_refusal_finds_the_line_of_a_quoted_id(tool, write):
    for old, new in (('"Tower volume" 6 500', '"Tower volume" 6 500\n"Pump 1" 20 50'), ("LEVEL ABOVE", "LEVEL OVER")):
        assert re.search(r"line \d+: EPANET rejects", tool("simulate", write(SPACED.replace(old, new)), code=2).err)
