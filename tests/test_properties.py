"""Seeded properties, and fuzzing of the two readers."""

import os
import random
from dataclasses import make_dataclass

import numpy as np
import pytest

from pressure_tool.hydraulics.loading import accepted
from pressure_tool.network import edits
from pressure_tool.network.patch import patched
from pressure_tool.network.reader import network_from_bytes
from pressure_tool.report.csv_file import csv_chunks
from pressure_tool.studies.common.results.table import LongTable
from pressure_tool.units import Display
from tests.conftest import CASES, LEAKY, SAMPLES
from tests.networks import random_town
from tests.plain_epanet import installed, solve
from tests.test_quotes_and_keywords import SPACED

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "60"))
JUNK = (
    *b'nan 1e999 -1 0 1e-300 1e14 [ ] ; " , \xff\xfe [END] [PIPES] * CLOSED 25:61 -0:30 \xd9\xa3 % = 1,5'.split(),
    b"\0",
    b"\n",
    b"",
    b"9" * 400,
)
GPM_PER_LPS = 15.850323


def in_us_units(text):
    scales = {
        "[JUNCTIONS]": {1: 1 / 0.3048, 2: GPM_PER_LPS},
        "[RESERVOIRS]": {1: 1 / 0.3048},
        "[PIPES]": {3: 1 / 0.3048, 4: 1 / 25.4},
    }
    lines, scale = [], {}
    for line in text.replace("LPS", "GPM").splitlines():
        scale = scales.get(line, {}) if line.startswith("[") else scale
        lines.append(
            " ".join(f"{float(item) * scale[at]:.9g}" if at in scale else item for at, item in enumerate(line.split()))
        )
    return "\n".join(lines)


def shuffled(text, seed):
    sections = [section.strip().splitlines() for section in text.replace("[END]", "").split("[")[1:]]
    random.Random(seed).shuffle(sections)
    return "".join(
        "[" + "\n".join([head, *random.Random(seed).sample(rest, len(rest)), ""]) for head, *rest in sections
    )


@pytest.mark.parametrize("seed", range(5))
def test_units_and_line_order_do_not_change_the_answer(tool, write, seed):
    text = random_town(seed)
    first, *others = (
        tool("optimize-prv", write(each), *LEAKY, "--valves", 1, "--no-html")
        for each in (text, in_us_units(text), shuffled(text, seed))
    )
    for other in others:
        assert other.leakage == pytest.approx(first.leakage, rel=2e-4)
        assert other.summary["baseline"]["min_pressure_m"] == pytest.approx(
            first.summary["baseline"]["min_pressure_m"], abs=1e-3
        )


@pytest.mark.parametrize("seed", range(8))
def test_patching_then_reading_gives_the_edit_back(seed):
    chance, text = np.random.default_rng(seed), random_town(seed)
    network = network_from_bytes((in_us_units(text) if seed % 2 else text).encode(), "town")
    size, emitter, length = chance.uniform(0.05, 0.5), chance.uniform(1e-7, 1e-4), chance.uniform(1, 900)
    changes = [
        edits.ResizePipes({"P2": edits.PipeSize(size, 111.0)}),
        edits.SetEmitters({"H3": emitter}, 1.18),
        edits.CloseLinks(("P4",)),
        edits.AddPipe(edits.NewLink("new", "H1", "H7"), length, size, 130.0),
        edits.SetOptions({"DURATION": "7:30"}),
    ]
    read = network_from_bytes(patched(network, changes).document.render(), "again")
    new = read.link_index["new"]
    assert (read.diameter_m[2], read.emitters[3], read.length_m[new], read.diameter_m[new]) == pytest.approx(
        (size, emitter, length, size)
    )
    assert (read.roughness[2], read.fixed_status, read.settings.duration_s) == (111, {4: "CLOSED"}, 27000)
    assert read.elevation_m == pytest.approx(network.elevation_m)


@pytest.mark.parametrize(("units", "in_file"), [("LPS", 1.5), ("GPM", 1.5 / 0.3048)])
def test_an_edits_darcy_weisbach_roughness_is_in_metres(units, in_file):
    """The file has millimetres, or thousandths of a foot."""
    text = f"[JUNCTIONS]\nJ 0 1\n[RESERVOIRS]\nR 50\n[PIPES]\nP R J 100 200 0.1\n[OPTIONS]\nUNITS {units}\nHEADLOSS D-W"
    changes = [
        edits.ResizePipes({"P": edits.PipeSize(0.2, roughness=0.0015)}),
        edits.AddPipe(edits.NewLink("new", "R", "J"), length_m=100, diameter_m=0.2, roughness=0.0015),
    ]
    pipes = patched(network_from_bytes(text.encode(), "main"), changes).document.rows("PIPES")
    assert [float(line.tokens[5]) for line in pipes] == pytest.approx([in_file, in_file])


@pytest.mark.parametrize("seed", range(5))
def test_water_balances_at_every_junction(tool, write, seed):
    text = random_town(seed)
    result = tool(
        "simulate",
        write(text),
        *LEAKY,
        "--demand-factor",
        1 + seed,
        "--leak-model",
        ("node", "pipe")[seed % 2],
        "--no-html",
    )
    net = {
        row["node"]: float(row["demand_delivered_lps"]) + float(row["leakage_lps"] or 0)
        for row in result.table("nodes")
    }
    for name, start, end, *_ in (line.split() for line in text.splitlines() if line.startswith("P")):
        (flow,) = result.at("links", name, "flow_lps")
        net[start], net[end] = net[start] + flow, net[end] - flow
    assert list(net.values()) == pytest.approx([0] * len(net), abs=2e-3)


def mutated(data, chance):
    for _ in range(chance.randint(1, 3)):
        lines = data.split(b"\n")
        at = chance.choice([at for at, line in enumerate(lines) if line.strip() and not line.startswith(b";")] or [0])
        separator = b"," if b"," in lines[at] else None
        items = lines[at].split(separator) or [b""]
        place, kind = chance.randrange(len(items)), chance.randrange(7)
        items[place : place + 1] = [
            [],
            [chance.choice(JUNK)],
            [chance.choice(JUNK)],
            [items[place], chance.choice(JUNK)],
            [chance.choice(data.split() or [b""])],
            [items[place]],
            [items[place]],
        ][kind]
        lines[at : at + 1] = [[], [lines[at]] * 2][kind - 5] if kind >= 5 else [(separator or b" ").join(items)]
        data = b"\n".join(lines)
    return data[: chance.randrange(len(data) + 1)] if chance.random() < 0.05 else data


@pytest.mark.parametrize(
    "source",
    [installed("Net1"), CASES / "prv_rule.inp", CASES / "favad.inp", CASES / "prv_clock.inp"],
    ids=lambda path: path.name,
)
def test_a_mutated_model_ends_in_a_result_or_a_message(tool, write, source):
    codes = set()
    for seed in range(ROUNDS):
        result = tool(
            "simulate", write(mutated(source.read_bytes(), random.Random(seed))), "--duration", 2, code=(0, 1, 2)
        )
        assert result.code == 0 or result.err.startswith("Error: ")
        codes.add(result.code)
    assert {0, 2} <= codes


def with_stray_quotes(text, chance):
    """Quotes come and go anywhere: around items, inside them, unclosed and empty."""
    for _ in range(chance.randint(1, 3)):
        quotes = [at for at, character in enumerate(text) if character == '"']
        at = chance.choice([chance.choice(quotes), chance.randrange(len(text))])
        piece = chance.choice(["", '"', '""', ' "" ', '" ', ' "', '";', '"\t"', '\n"[OPTIONS]"\n', '\n"[x] y" '])
        text = text[:at] + piece + text[at + chance.randrange(2) :]
    return text


def test_stray_quotes_end_in_a_message_or_in_the_ids_that_epanet_reads(tool, write):
    codes = set()
    for seed in range(2 * ROUNDS):
        model = write(with_stray_quotes(SPACED, random.Random(seed)))
        result = tool("simulate", model, code=(0, 1, 2))
        assert result.code == 0 or result.err.startswith("Error: ")
        codes.add(result.code)
        if result.code == 0:
            network = accepted(network_from_bytes(model.read_bytes(), "model.inp"))
            plain = solve(write(network.document.render(), "mended.inp"))
            assert (tuple(plain.head), tuple(plain.flow)) == (network.node_ids, network.link_ids)
    assert {0, 2} <= codes


@pytest.mark.parametrize(
    ("command", "network", "option", "data"),
    [
        ("simulate", "single_main", "--pattern", (SAMPLES / "day_pattern.csv").read_bytes()),
        ("simulate", "two_zone", "--limits", b"node,min,max\nH1,20,70\nH2,25,60\n"),
        ("locate-leaks", "poulakis", "--readings", (SAMPLES / "poulakis_readings.csv").read_bytes()),
        (
            "locate-leaks",
            "two_zone",
            "--readings",
            b"time,H1,H5,H20,P59\n2025-03-14 06:00,39,45,68,10\n2025-03-14 07:00,39,44,66,13\n",
        ),
        ("site-pat", "single_main", "--catalog", (SAMPLES / "single_main_pats.csv").read_bytes()),
        (
            "size-pipes",
            "single_main",
            "--catalog",
            b"material,diameter,cost,roughness,rating\nPE,200,80,140,100\nDI,300,130,130,250\n",
        ),
    ],
    ids=["pattern", "limits", "list", "export", "turbines", "pipes"],
)
def test_a_mutated_table_ends_in_a_result_or_a_message(tool, write, command, network, option, data):
    quick = {"site-pat": ("--turbines", 1, "--valves", 0), "locate-leaks": ("--leaks", 1)}.get(command, ())
    codes = set()
    for seed in range(ROUNDS // 2):
        table = write(mutated(data, random.Random(seed)), "t.csv")
        codes.add(
            tool(command, SAMPLES / f"{network}.inp", option, table, "--duration", 0, *quick, code=(0, 2, 3)).code
        )
    assert {0, 2} <= codes


def test_numbers_in_a_csv_file_read_back_to_six_decimals():
    chance = np.random.default_rng(0)
    values = np.concatenate(
        [
            chance.normal(0, 1, 3000) * 10.0 ** chance.integers(-8, 9, 3000),
            [0, -0.0, 1000, 1e6, 1000001.001, -0.0000004],
        ]
    )
    block = make_dataclass("Block", ["x"])
    table = LongTable(block, lambda: iter([block(values), block(np.array([np.nan, 3e12]))]))
    *cells, gap, large = b"".join(csv_chunks(table, Display(), False)).decode().splitlines()[1:]
    assert list(map(float, cells)) == pytest.approx(values.tolist(), abs=6e-7, rel=0)
    assert (cells[-6:], gap, float(large)) == (["0", "0", "1000", "1000000", "1000001.001", "0"], "", 3e12)
