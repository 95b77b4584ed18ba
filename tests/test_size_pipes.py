from ctypes import c_double
from itertools import product

import numpy as np
import pytest

from tests import plain_epanet
from tests.conftest import SAMPLES, changed
from tests.networks import inp_text
from tests.plain_epanet import installed

TWO_LOOP, PRICES = SAMPLES / "two_loop.inp", SAMPLES / "two_loop_prices.csv"
SIZES = {80: 20, 100: 28, 150: 50, 200: 85}
LIST = "Diameter (mm),Cost ($/m)\n" + "".join(f"{size},{price}\n" for size, price in SIZES.items())


def ring(seed, more=""):
    """Five pipes: a feed and a loop."""
    random = np.random.default_rng(seed)
    junctions = [(name, random.uniform(0, 15), random.uniform(2, 7)) for name in "ABCD"]
    pipes = [(a, b, random.integers(300, 1200), 80) for a, b in ("RA", "AB", "BC", "AD", "DC")]
    return inp_text(junctions, [("R", 55)], pipes, more), np.array([pipe[2] for pipe in pipes])


def every_design(path, lengths, factor=1.0):
    """Sizes, cost and plain EPANET's solution."""
    for sizes in product(SIZES, repeat=len(lengths)):

        def prepare(call, sizes=sizes):
            call("setoption", 4, c_double(factor))
            call("setoption", 1, c_double(1e-6))
            for link, size in enumerate(sizes, 1):
                call("setlinkvalue", link, 0, c_double(size))

        yield np.array(sizes), lengths @ [SIZES[size] for size in sizes], plain_epanet.solve(path, prepare=prepare)


def speeds(sizes, plain):
    return np.abs(np.ravel(list(plain.flow.values()))) / (np.pi / 4 * (sizes / 1000) ** 2)


def test_the_two_loop_benchmark(tool):
    result = tool("size-pipes", TWO_LOOP, "--catalog", PRICES, "--min-pressure", 30)
    assert (
        result.summary["cost"] == sum(result.column("pipes", "cost")) == sum(result.column("totals", "cost")) == 419_000
    )
    assert result.replayed(30).lowest() == pytest.approx(30.44, abs=0.01)


@pytest.mark.parametrize(
    ("seed", "options", "holds"),
    [
        (0, (), lambda sizes, plain: True),
        (1, ("--max-velocity", 1), lambda sizes, plain: speeds(sizes, plain).max() <= 1),
        (2, ("--max-sizes", 2), lambda sizes, plain: len(set(sizes)) <= 2),
        (3, ("--max-sizes", 1), lambda sizes, plain: len(set(sizes)) == 1),
        (4, ("--load-factor", 1.3), lambda sizes, plain: True),
        (5, ("--max-pressure", 40), lambda sizes, plain: plain.highest() <= 40),
    ],
)
def test_the_cheapest_design_is_that_of_brute_force(tool, write, seed, options, holds):
    text, lengths = ring(seed)
    designs = every_design(write(text), lengths, 1.3 if "--load-factor" in options else 1.0)
    cheapest = min(cost for sizes, cost, plain in designs if plain.lowest() >= 20 and holds(sizes, plain))
    assert tool("size-pipes", write(text), "--catalog", write(LIST, "c.csv"), *options).summary["cost"] == cheapest


def test_least_leakage_within_a_budget_is_that_of_brute_force(tool, write):
    text, lengths = ring(6, "[EMITTERS]\nA 0.2\nB 0.1\nC 0.3\nD 0.1")
    designs = [
        (plain.leakage_m3_per_day, cost)
        for _, cost, plain in every_design(write(text), lengths)
        if plain.lowest() >= 20
    ]
    budget = 1.15 * min(cost for _, cost in designs)
    result = tool(
        "size-pipes", write(text), "--catalog", write(LIST, "c.csv"), "--objective", "leakage", "--budget", budget
    )
    assert result.leakage == pytest.approx(min(leakage for leakage, cost in designs if cost <= budget), rel=1e-3)
    assert result.column("front", "cost")[0] == min(cost for _, cost in designs)
    result.replayed(20)


def test_renewal_changes_only_what_is_needed(tool, write):
    text, lengths = ring(0)
    costs = [
        cost - lengths @ (20 * (sizes == 80))
        for sizes, cost, plain in every_design(write(text), lengths)
        if plain.lowest() >= 20 and (sizes[3:] == 80).all()
    ]
    result = tool(
        "size-pipes", write(text), "--catalog", write(LIST, "c.csv"), "--pipes", write("P0\nP1\nP2\n", "p.csv")
    )
    assert result.summary["cost"] == min(costs)
    assert [row["new"] for row in result.table("pipes")][3:] == ["false", "false"]


MATERIALS = "material,diameter_mm,cost,roughness,PN,leakage factor\nPE,300,100,140,6,0.5\nDI,300,150,130,16,1\n"


def test_a_pressure_rating_rules_a_material_out(tool, write):
    model = write(changed(SAMPLES / "single_main.inp", "A 0 0", "A 30 0", "B 0 0", "B 30 0"))
    result = tool("size-pipes", model, "--catalog", write(MATERIALS, "c.csv"))
    assert [row["material"] for row in result.table("pipes")] == ["PE", "PE", "DI"]  # 50 m is under 6 bar; 80 m is not
    assert (
        tool("size-pipes", model, "--catalog", write(MATERIALS, "c.csv"), "--max-materials", 1).summary["cost"]
        == 300_000
    )


def test_a_leakage_factor_reaches_design_inp(tool, write):
    catalog = write(MATERIALS.replace(",6,", ",10,"), "c.csv")
    result = tool("size-pipes", SAMPLES / "single_main.inp", "--catalog", catalog, "--leak-coefficient", 1e-9)
    assert result.saved_percent == pytest.approx(50, abs=0.5)
    result.replayed(20)


def test_a_maximum_that_pipes_cannot_hold_points_to_valves(tool):
    result = tool(
        "size-pipes",
        SAMPLES / "single_main.inp",
        "--catalog",
        SAMPLES / "pipe_prices.csv",
        "--max-pressure",
        60,
        code=3,
    )
    assert "optimize-prv" in result.summary["answer"]
    assert [row["node"] for row in result.table("over_pressure")] == ["TOWN"]
    result.replayed(20)


def test_an_inflow_cap_holds(tool, write):
    arguments = ("size-pipes", write(ring(6)[0]), "--catalog", write(LIST, "c.csv"), "--leak-coefficient", 3e-8)
    tight = tool(*arguments, "--objective", "leakage").summary["design"]["supply_m3_per_day"]
    assert tool(*arguments).summary["design"]["supply_m3_per_day"] > tight + 2
    assert 86400 * tool(*arguments, "--max-inflow", f"{tight + 1}m3/day").replayed(20).flow["P0"][0] <= tight + 1


def test_tanks_stay_in_balance_over_the_files_own_day_where_the_long_run_is_skipped(tool):
    options = ("--catalog", SAMPLES / "pipe_prices.csv", "--time-limit", 6, "--long-run", 0)
    result = tool("size-pipes", installed("Net1"), *options)
    before, after = plain_epanet.solve(installed("Net1")).pressure["2"], result.replayed(20).pressure["2"]
    assert after[-1] >= min(before[0], before[-1]) - 0.05 * 15.24 - 0.005
    assert after.min() > 30.48


def test_evolution_finds_a_design(tool):
    search = ("--method", "evolution", "--population", 30, "--generations", 30)
    result = tool("size-pipes", TWO_LOOP, "--catalog", PRICES, "--min-pressure", 30, *search)
    assert 419_000 <= result.summary["cost"] < 700_000
    result.replayed(30)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("diameter,cost\n0.3,5\n", "State the unit"),
        ("diameter,cost,roughness\n300,5,0.1\n", "does not suit"),
        ("size\n300\n", "no header"),
    ],
)
def test_bad_price_lists(tool, write, text, words):
    assert words in tool("size-pipes", TWO_LOOP, "--catalog", write(text, "c.csv"), code=2).err


def test_a_budget_that_is_too_small_is_answered_with_the_price(tool):
    result = tool("size-pipes", TWO_LOOP, "--catalog", PRICES, "--min-pressure", 30, "--budget", 1000, code=3)
    assert (result.summary["cost"], [each["kind"] for each in result.summary["violations"]]) == (
        419_000,
        ["over the budget"],
    )


def test_evolution_keeps_to_a_cap_on_sizes(tool, write):
    text, lengths = ring(3)
    cheapest = min(
        cost
        for sizes, cost, plain in every_design(write(text), lengths)
        if plain.lowest() >= 20 and len(set(sizes)) == 1
    )
    search = ("--method", "evolution", "--population", 10, "--generations", 3, "--max-sizes", 1)
    assert tool("size-pipes", write(text), "--catalog", write(LIST, "c.csv"), *search).summary["cost"] == cheapest
