"""All that size-pipes reports, against hand calculations and plain EPANET."""

import csv
import math
from itertools import count

import numpy as np
import pytest
from pytest import approx

import pressure_tool
from pressure_tool.errors import InputError
from pressure_tool.network.reader import read_network
from pressure_tool.studies.size_pipes import tables
from pressure_tool.studies.size_pipes.catalog import read_products
from pressure_tool.studies.size_pipes.search.design import Design
from tests import plain_epanet
from tests.networks import inp_text

FOOT, INCH, GALLON = 0.3048, 0.0254, 0.003785411784
BAR_M = 100 / 9.80665
NORMAL = "normal demand"
# Where the catalogue leaves nothing to search for, the smallest genetic search is the quickest.
NO_SEARCH = {"method": "evolution", "population": 8, "generations": 1}


def loss_m(length_m, diameter_mm, flow_lps, c=120):
    """Hazen-Williams."""
    return 10.667 * length_m * (flow_lps / 1000) ** 1.852 / (c**1.852 * (diameter_mm / 1000) ** 4.871)


def velocity(diameter_mm, flow_lps):
    return flow_lps / 1000 / (math.pi / 4 * (diameter_mm / 1000) ** 2)


def near(value, within=0.002):
    return approx(value, abs=within)


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pipes")
    numbers = count()

    def write(content, suffix=".csv"):
        path = folder / f"{next(numbers)}{suffix}"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture(scope="module")
def size(file):
    def run(model, catalog, **options):
        options = {"demand_model": "dda", "jobs": 1} | options
        return pressure_tool.size_pipes(file(model, ".inp"), catalog=file(catalog), **options)

    return run


@pytest.fixture(scope="module")
def replay(file):
    return lambda result: plain_epanet.solve(file(result.design_inp, ".inp"))


# A branched village, fed from a head of 80 m. P2 is drawn against its flow. Its demands are 0.5, 1.5 and 1 times their
# base at 0, 2 and 4 h, so that at the peak the pipes carry 27, 3, 15 and 6 L/s.
#
#     R --P0-- A --P2-- B
#             / \
#          P1/   \P3
#           C     D
def village(diameters=(100, 300, 80, 80)):
    junctions = [("A", 10, 2), ("B", 20, 10), ("C", 5, 2), ("D", 30, 4)]
    routes = [("R", "A", 1000), ("A", "C", 300), ("B", "A", 500), ("A", "D", 400)]
    pipes = [(*route, diameter) for route, diameter in zip(routes, diameters, strict=True)]
    day = "[PATTERNS]\n1 0.5 1.5 1\n[TIMES]\nDURATION 4\nHYDRAULIC TIMESTEP 2\nPATTERN TIMESTEP 2\nREPORT TIMESTEP 2"
    return inp_text(junctions, [("R", 80)], pipes, day)


def village_pressures(diameters, factor, roughness=(120,) * 4):
    flows = [18 * factor, 2 * factor, 10 * factor, 4 * factor]
    main, to_c, to_b, to_d = map(loss_m, (1000, 300, 500, 400), diameters, flows, roughness)
    head_a = 80 - main
    return {"A": head_a - 10, "B": head_a - to_b - 20, "C": head_a - to_c - 5, "D": head_a - to_d - 30}


ALL_150 = (150,) * 4
ONLY_150 = "diameter,cost\n150,50\n"  # the 2,200 m of the village then cost 110,000
PRICES = "material,diameter,cost,roughness\nPE,200,85,140\nPE,50,12,140\niron,125,40,\nPE,400,300,140\n"


@pytest.fixture(scope="module")
def renewal(size, file):
    """P1 may not change, and P3 has no size yet."""
    model = village((100, 300, 80, 1))
    return size(model, PRICES, pipes=file("P0\nP2\nP3\n"), load_factor=[1.2], max_pressure=67)


def test_the_renewal_is_the_cheapest_by_hand(renewal):
    products = [(50, 140, 12), (125, 120, 40), (200, 140, 85), (400, 140, 300)]
    costs = []
    for main in [*products, (100, 120, 0)]:
        for to_b in [*products, (80, 120, 0)]:
            for to_d in products:
                diameters, roughness, prices = zip(main, (300, 120, 0), to_b, to_d, strict=True)
                if min(village_pressures(diameters, 1.5 * 1.2, roughness).values()) >= 20:
                    costs.append(np.dot(prices, (1000, 300, 500, 400)))
    assert renewal.summary["cost"] == min(costs) == 85 * 1000 + 40 * 500 + 40 * 400


def test_pipes_csv(renewal):
    def row(link, new, length, old_diameter, diameter, material, roughness, peak_lps, price):
        return {
            "link": link,
            "new": new,
            "length_m": length,
            "old_diameter_mm": old_diameter,
            "diameter_mm": diameter,
            "material": material,
            "old_roughness": 120,
            "roughness": roughness,
            "max_velocity_m_per_s": approx(velocity(diameter, 1.2 * peak_lps), rel=1e-4),
            "cost": length * price,
        }

    assert renewal.tables["pipes"] == [
        row("P0", True, 1000, 100, 200, "PE", 140, 27, 85),
        row("P1", False, 300, 300, 300, "", 120, 3, 0),
        row("P2", True, 500, 80, 125, "iron", 120, 15, 40),
        row("P3", True, 400, None, 125, "iron", 120, 6, 40),
    ]


def test_totals_csv_and_the_summarys_totals(renewal):
    totals = [
        {"diameter_mm": 125, "material": "iron", "pipes": 2, "length_m": 900, "cost": 36_000},
        {"diameter_mm": 200, "material": "PE", "pipes": 1, "length_m": 1000, "cost": 85_000},
    ]
    assert renewal.tables["totals"] == renewal.summary["totals"] == totals


def test_design_inp_holds_the_sizes_of_pipes_csv(renewal, replay):
    by_hand = village_pressures((200, 300, 125, 125), 1.5, roughness=(140, 120, 120, 120))
    plain = replay(renewal)
    assert {node: plain.pressure[node].min() for node in "ABCD"} == near(by_hand)


def test_a_placeholder_has_the_largest_size_in_the_baseline(renewal):
    [row] = [row for row in renewal.tables["pressures"] if row["node"] == "D"]
    assert row["baseline_min_pressure_m"] == near(village_pressures((100, 300, 80, 400), 1.5)["D"], 0.02)
    assert "1 pipe had placeholder diameters. In the baseline they have the largest size." in renewal.warnings


def test_the_answer_of_a_design_above_the_maximum(renewal):
    excess_m, loaded_excess_m = (
        village_pressures((200, 300, 125, 125), factor, roughness=(140, 120, 120, 120))["C"] - 67
        for factor in (0.5, 0.5 * 1.2)
    )
    assert renewal.answer == (
        f"No design meets the limits; the closest leaves 2 junctions above the maximum (C, A) by up to {excess_m:.2f} m; "
        f"2 junctions above the maximum (C, A) by up to {loaded_excess_m:.2f} m with demand × 1.2. "
        "Laying 3 pipes in 2 sizes costs 121,000. Pipes alone cannot hold the maximum: run optimize-prv on design.inp."
    )


def test_a_renewal_that_needs_nothing(size):
    result = size(village(ALL_150), ONLY_150, renew=True, **NO_SEARCH)
    assert (result.answer, result.feasible, result.warnings) == ("No pipe is changed.", True, ())
    assert (result.summary["cost"], result.summary["totals"], result.summary["violations"]) == (0, [], [])
    assert [row["new"] for row in result.tables["pipes"]] == [False] * 4
    assert result.tables["over_pressure"] == []
    assert result.tables["front"] == [{"cost": 0, "leakage_m3_per_day": 0, "picked": True, "feasible": True}]


def test_solves_counts_each_step_of_each_design_tried(size):
    starts, members, steps = 3, 8, 3
    assert size(village(ALL_150), ONLY_150, **NO_SEARCH).summary["solves"] == (starts + members) * steps


def test_over_pressure_csv_lists_junctions_above_before_or_after(size, file):
    old = (300, 30, 300, 150)
    before, after = village_pressures(old, 0.5), village_pressures(ALL_150, 0.5)
    maximum = {"A": 69, "B": 50, "C": 60, "D": 55}
    assert [before[node] > maximum[node] for node in "ABCD"] == [True, True, False, False]
    assert [after[node] > maximum[node] for node in "ABCD"] == [False, True, True, False]

    limits = file("node,max\n" + "".join(f"{node},{limit}\n" for node, limit in maximum.items()))
    result = size(village(old), ONLY_150, limits=limits, load_factor=[0.5], **NO_SEARCH)
    assert result.tables["over_pressure"] == [
        {
            "node": node,
            "max_limit_m": maximum[node],
            "baseline_max_pressure_m": near(before[node]),
            "design_max_pressure_m": near(after[node]),
        }
        for node in "ABC"
    ]


# Cost against leakage. One wide main of 1,000 m feeds a town at 50 m of pressure, where half its length leaks.
MAIN = inp_text([("TOWN", 30, 0.1)], [("R", 80)], [("R", "TOWN", 1000, 500)])
MAIN_LEAKAGE_M3_PER_DAY = 1e-8 * 500 * 50**1.18 * 86400
LININGS = (
    "material,diameter,cost,leakage factor\nbare,500,100,1\npoor,500,115,0.9\nlined,500,110,0.5\nwelded,500,300,0.2\n"
)


@pytest.mark.parametrize(
    ("options", "picked", "rows"),
    [({}, 0, 3), ({"objective": "leakage"}, 2, 3), ({"objective": "leakage", "budget": 200_000}, 1, 2)],
)
def test_front_csv(size, replay, options, picked, rows):
    front = [(100_000, 1), (110_000, 0.5), (300_000, 0.2)][:rows]
    result = size(MAIN, LININGS, leak_coefficient=1e-8, **options)
    assert result.tables["front"] == [
        {
            "cost": cost,
            "leakage_m3_per_day": approx(factor * MAIN_LEAKAGE_M3_PER_DAY, rel=1e-4),
            "picked": index == picked,
            "feasible": True,
        }
        for index, (cost, factor) in enumerate(front)
    ]
    assert replay(result).leakage_m3_per_day == approx(front[picked][1] * MAIN_LEAKAGE_M3_PER_DAY, rel=1e-4)
    assert result.warnings == ()


def test_the_answer_gives_the_saving(size):
    result = size(MAIN, "diameter,cost,leakage factor\n500,150,0.25\n", leak_coefficient=1e-8, **NO_SEARCH)
    before, after = MAIN_LEAKAGE_M3_PER_DAY, MAIN_LEAKAGE_M3_PER_DAY / 4
    assert result.answer == (
        f"Laying 1 pipe in 1 size costs 150,000; leakage goes from {before:.2f} m³/day to {after:.2f} m³/day (75 % saved)."
    )


def test_leakage_factors_without_leakage_are_warned_of(size):
    [warning] = size(MAIN, LININGS, **NO_SEARCH).warnings
    assert "leakage factors scale background leakage, and there is none" in warning


def front_rows(best, others, written_leakage=None):
    """Each design is (its one pipe's choice, cost, leakage, breach)."""

    def design(choice, cost, leakage, breach=0.0):
        blend = np.eye(10)[[choice]]
        return Design(blend=blend, network=None, runs=(), cost=cost, leakage_m3_per_day=leakage, breach=breach)

    written = design(*best[:2], written_leakage or best[2])
    rows = tables.front(design(*best), written, [design(*other) for other in others]).rows
    return [(row.cost, row.leakage, row.picked, row.feasible) for row in rows]


def test_the_front_leaves_out_what_is_infeasible_or_saves_under_half_a_thousandth():
    others = [(1, 20, 999.6), (2, 30, 999.4), (3, 5, 1, 0.5), (4, 8, 2000), (5, 40, 1500)]
    assert front_rows((0, 10, 1000), others) == [
        (8, 2000, False, True),
        (10, 1000, True, True),
        (30, 999.4, False, True),
    ]


def test_the_picked_design_is_on_the_front_once_with_its_written_leakage():
    assert front_rows((0, 10, 90), [(0, 10, 90)], written_leakage=100) == [(10, 100, True, True)]


def test_the_picked_design_has_a_row_when_it_is_infeasible_or_beaten():
    assert front_rows((0, 10, 100, 0.5), [(1, 5, 100)]) == [(5, 100, False, True), (10, 100, True, False)]
    assert front_rows((0, 10, 100), [(1, 10, 50)]) == [(10, 50, False, True), (10, 100, True, True)]


def test_the_tables_in_us_units(size, file, tmp_path):
    """A main of 2,000 ft carries 500 gpm. Its Darcy-Weisbach roughness is in thousandths of a foot."""
    model = (
        "[JUNCTIONS]\nTOWN 100 500\n[RESERVOIRS]\nR 300\n[PIPES]\nMAIN R TOWN 2000 6 0.85\n"
        "[EMITTERS]\nTOWN 2\n[OPTIONS]\nUNITS GPM\nHEADLOSS D-W\n"
    )
    result = size(model, "diameter,cost,roughness (mm)\n8,30,0.1524\n", max_pressure=70, no_html=True, **NO_SEARCH)
    result.write(tmp_path)
    before = plain_epanet.solve(file(model, ".inp"))
    after = plain_epanet.solve(file(model.replace("6 0.85", "8 0.5"), ".inp"))

    def numbers(name, *texts):
        with (tmp_path / f"{name}.csv").open(encoding="utf-8-sig") as table:
            [row] = csv.DictReader(table)
        return {heading: float(cell) for heading, cell in row.items() if heading not in texts}

    assert numbers("pipes", "link", "new", "material") == approx(
        {
            "length_ft": 2000,
            "old_diameter_in": 6,
            "diameter_in": 8,
            "old_roughness": 0.85,
            "roughness": 0.5,
            "max_velocity_ft_per_s": after.flow["MAIN"][0] / (math.pi / 4 * (8 * INCH) ** 2) / FOOT,
            "cost": 60_000,
        },
        rel=1e-4,
    )
    assert numbers("totals", "material") == approx({"diameter_in": 8, "pipes": 1, "length_ft": 2000, "cost": 60_000})
    assert numbers("front", "picked", "feasible") == approx(
        {"cost": 60_000, "leakage_gal_per_day": after.leakage_m3_per_day / GALLON}, rel=1e-4
    )
    assert numbers("over_pressure", "node") == approx(
        {
            "max_limit_psi": 70,
            "baseline_max_pressure_psi": before.highest() / FOOT * 0.4333,
            "design_max_pressure_psi": after.highest() / FOOT * 0.4333,
        },
        rel=1e-4,
    )
    assert plain_epanet.solve(tmp_path / "design.inp").highest() == near(after.highest())
    assert result.summary["totals"] == [
        {"diameter_mm": 203.2, "material": "", "pipes": 1, "length_m": 609.6, "cost": 60_000}
    ]


@pytest.fixture(scope="module")
def products(file):
    def read(catalog, units="LPS", formula="H-W"):
        model = MAIN.replace("UNITS LPS", f"UNITS {units}\nHEADLOSS {formula}")
        network, _ = read_network(file(model, ".inp"), None)
        return read_products(file(catalog), network, None)

    return read


@pytest.mark.parametrize(
    ("headings", "units", "diameter_m", "cost_per_m", "rating_m"),
    [
        ("diameter,cost,rating", "LPS", 0.012, 30, 10),
        ("diameter,cost,rating", "GPM", 12 * INCH, 30 / FOOT, 10 * FOOT / 0.4333),
        ("Diameter (inch),cost_per_ft,PN", "LPS", 12 * INCH, 30 / FOOT, 10 * BAR_M),
        ("Diameter (mm),Unit Cost (€/m),PN", "GPM", 0.012, 30, 10 * BAR_M),
        ("DN (cm),Price ($ per km),PN (m)", "LPS", 0.12, 0.03, 10),
        ("size,Cost (per ft),Rating (bar)", "LPS", 0.012, 30 / FOOT, 10 * BAR_M),
        ("size,Cost (USD),Pressure (ft)", "GPM", 12 * INCH, 30 / FOOT, 10 * FOOT),
    ],
)
def test_the_catalogues_units(products, headings, units, diameter_m, cost_per_m, rating_m):
    [product] = products(f"{headings}\n12,30,10\n", units)
    assert (product.diameter_m, product.cost_per_m) == approx((diameter_m, cost_per_m))
    assert product.rating_m == approx(rating_m, rel=1e-3)  # EPANET's water is a little lighter


@pytest.mark.parametrize(
    ("heading", "cell", "units", "formula", "in_si"),
    [
        ("roughness", 140, "GPM", "H-W", 140),
        ("roughness (mm)", 140, "LPS", "H-W", 140),
        ("roughness", 0.012, "GPM", "C-M", 0.012),
        ("roughness", 0.5, "LPS", "D-W", 0.0005),
        ("roughness", 0.5, "GPM", "D-W", 0.0005 * FOOT),
        ("roughness (mm)", 0.5, "GPM", "D-W", 0.0005),
        ("roughness (in)", 0.01, "LPS", "D-W", 0.01 * INCH),
    ],
)
def test_the_catalogues_roughness(products, heading, cell, units, formula, in_si):
    [product] = products(f"diameter (mm),cost,{heading}\n100,30,{cell}\n", units, formula)
    assert product.roughness == approx(in_si)


def test_what_a_catalogue_may_leave_out(products):
    bare, free = products("diameter,cost,material,roughness,PN,leakage factor\n200,0,PE,140,0.5,0\n100,30,,,,\n")
    assert (bare.material, math.isnan(bare.roughness), bare.rating_m, bare.leak_factor) == ("", True, math.inf, 1)
    assert (free.material, free.cost_per_m, free.leak_factor) == ("PE", 0, 0)


@pytest.mark.parametrize(
    ("formula", "taken", "refused", "words"),
    [
        ("H-W", "5,1,,,", "4.9,1,,,", "comes to 4.9 mm"),
        ("H-W", "10000,1,,,", "10001,1,,,", "comes to 10001 mm"),
        ("H-W", "100,0,,,", "100,-0.1,,,", "at least 0"),
        ("H-W", "100,1,30,,", "100,1,29.9,,", "29.9 does not suit the model's H-W"),
        ("H-W", "100,1,200,,", "100,1,200.1,,", "does not suit"),
        ("C-M", "100,1,0.003,,", "100,1,0.0029,,", "does not suit"),
        ("C-M", "100,1,0.1,,", "100,1,0.101,,", "does not suit"),
        ("D-W", "100,1,20,,", "100,1,20.1,,", "does not suit"),
        ("D-W", "40,1,10,,", "40,1,10.1,,", "does not suit"),
        ("D-W", "100,1,0.001,,", "100,1,0,,", "above 0"),
        ("H-W", "100,1,,0.1,", "100,1,,0,", "above 0"),
        ("H-W", "100,1,,,0", "100,1,,,-0.1", "at least 0"),
        ("H-W", "100,1,,,\n" * 200, "100,1,,,\n" * 201, "limit of 200 rows"),
    ],
    ids=lambda value: value[:14],
)
def test_the_bounds_on_a_catalogue(products, formula, taken, refused, words):
    headings = "diameter,cost,roughness,rating,leakage factor\n"
    assert products(headings + taken, formula=formula)
    with pytest.raises(InputError, match=words):
        products(headings + refused, formula=formula)


def test_a_price_by_weight_is_refused(products):
    with pytest.raises(InputError, match="not a price per length"):
        products("diameter,Cost ($/kg)\n100,3\n")


def violation(kind, *, node=None, by_m=None, time_h=None, load=NORMAL, **link):
    by_m = None if by_m is None else near(by_m)
    return {"kind": kind, "node": node, **link, "by_m": by_m, "time_h": time_h, "load": load}


@pytest.fixture(scope="module")
def violations(size):
    """Of the village laid in 150 mm throughout, unless another model or catalogue is given."""

    def run(model=None, catalog=ONLY_150, **options):
        result = size(model or village(), catalog, **NO_SEARCH, **options)
        assert result.feasible == (not result.summary["violations"])
        return result.summary["violations"]

    return run


def test_below_the_minimum_under_each_load_with_the_worst_first(violations):
    peak, higher_peak = village_pressures(ALL_150, 1.5), village_pressures(ALL_150, 1.5 * 1.1)
    below = "below the minimum"
    assert violations(min_pressure=40, load_factor=[1.1, 1, 1.1]) == [
        violation(below, node="D", by_m=40 - peak["D"], time_h=2),
        violation(below, node="B", by_m=40 - peak["B"], time_h=2),
        violation(below, node="D", by_m=40 - higher_peak["D"], time_h=2, load="demand × 1.1"),
        violation(below, node="B", by_m=40 - higher_peak["B"], time_h=2, load="demand × 1.1"),
    ]


def test_a_pressure_within_five_millimetres_of_its_limit_is_on_it(violations):
    lowest_m = village_pressures(ALL_150, 1.5)["D"]
    assert violations(min_pressure=lowest_m + 0.003) == []
    assert violations(min_pressure=lowest_m + 0.007) == [violation("below the minimum", node="D", by_m=0.007, time_h=2)]


def test_above_the_maximum(violations):
    night = village_pressures(ALL_150, 0.5)
    assert violations(max_pressure=65) == [
        violation("above the maximum", node="C", by_m=night["C"] - 65, time_h=0),
        violation("above the maximum", node="A", by_m=night["A"] - 65, time_h=0),
    ]


@pytest.mark.parametrize(("old_diameter", "was_negative"), [(178, False), (176, True)])
def test_a_summit_without_demand_may_not_newly_go_negative(violations, old_diameter, was_negative):
    assert (5 - loss_m(1000, old_diameter, 20) < 0) == was_negative
    pipes = [("R", "TOP", 1000, old_diameter), ("TOP", "TOWN", 100, 150)]
    model = inp_text([("TOP", 75, 0), ("TOWN", 0, 20)], [("R", 80)], pipes)
    newly = violation("below the minimum", node="TOP", by_m=loss_m(1000, 150, 20) - 5, time_h=0)
    assert violations(model) == ([] if was_negative else [newly])


def test_cut_off_counts_only_where_the_limits_hold(violations):
    model = village().replace("C 5.00 2.0000", "C 5.00 0")
    assert violations(model, close=["P1", "P3"], load_factor=[1.1], demand_model="pda") == [
        violation("cut off", node="D"),
        violation("cut off", node="D", load="demand × 1.1"),
    ]


def test_over_the_velocity_limit(violations):
    """P2 is drawn against its flow."""
    fast = "over the velocity limit"
    in_p2 = velocity(150, 15)
    assert violations(max_velocity=1.0002 * in_p2) == [violation(fast, link="P0", time_h=2)]
    assert violations(max_velocity=0.999 * in_p2) == [
        violation(fast, link="P0", time_h=2),
        violation(fast, link="P2", time_h=2),
    ]


def test_a_fast_pipe_counts_only_if_it_may_change(violations, file):
    found = violations(village(ALL_150), pipes=file("P2\n"), max_velocity=0.8, load_factor=[1.1])
    assert velocity(150, 27) > velocity(150, 15) > 0.8
    assert found == [
        violation("over the velocity limit", link="P2", time_h=2),
        violation("over the velocity limit", link="P2", time_h=2, load="demand × 1.1"),
    ]


def test_a_fast_pipe_that_may_not_change_may_get_one_per_cent_faster(size, file):
    """A long new main is laid beside a short old one. The baseline has it in 200 mm."""

    def old_mains_share(diameter_mm):
        return 1 / (1 + (loss_m(100, 100, 1) / loss_m(3000, diameter_mm, 1)) ** (1 / 1.852))

    assert old_mains_share(198.7) < 1.01 * old_mains_share(200) < old_mains_share(198.2)
    model = inp_text([("TOWN", 0, 30)], [("R", 80)], [("R", "TOWN", 100, 100), ("R", "TOWN", 3000, 1)])
    catalog = "diameter,cost\n200,3\n198.7,2\n198.2,1\n"
    result = size(model, catalog, pipes=file("P1\n"), max_velocity=1, **NO_SEARCH | {"generations": 3})
    assert (result.feasible, result.summary["cost"]) == (True, 2 * 3000)


def test_over_the_rating_at_the_higher_end_of_new_pipes_only(violations, file):
    """P0 is kept, though it bears as much. C is the end of P1, and A the end of P2 and the start of P3."""
    night = village_pressures(ALL_150, 0.5)
    model = village((150, 1, 1, 1))
    found = violations(model, "diameter,cost,rating\n150,50,62\n", pipes=file("P1\nP2\nP3\n"))
    assert found == [
        violation("over their pressure rating", link=link, by_m=night[node] - 62, time_h=0)
        for link, node in [("P1", "C"), ("P2", "A"), ("P3", "A")]
    ]


def test_over_the_inflow_cap(violations):
    """The run's 4 h have a mean demand of 18 L/s. The cap holds under the normal demand alone."""
    assert violations(max_inflow=18.001, load_factor=[1.1]) == []
    assert violations(max_inflow=17.998, load_factor=[1.1]) == [violation("over the inflow cap")]


def test_over_the_budget(violations):
    assert violations(budget=110_000) == []
    assert violations(budget=109_999.99, load_factor=[1.1]) == [violation("over the budget")]
    assert violations(budget=0) == [violation("over the budget")]


@pytest.mark.parametrize("cap", ["max_sizes", "max_materials"])
def test_over_the_number_of_sizes_or_materials(size, cap):
    """The main needs the wide pipe, and the branch to the valley the strong one."""
    pipes = [("R", "HILL", 1000, 200), ("HILL", "VALLEY", 100, 80)]
    model = inp_text([("HILL", 70, 20), ("VALLEY", 0, 1)], [("R", 100)], pipes)
    catalog = "material,diameter,cost,rating\nPE,200,80,60\nsteel,80,40,160\n"
    assert size(model, catalog, **{cap: 1}).summary["violations"] == [
        violation("over the number of sizes or materials")
    ]
    assert size(model, catalog, **{cap: 2}, **NO_SEARCH).feasible


def tank_town(old_main_mm, pattern):
    """The tank holds between 1 and 5 m, and starts at 3 m. The town lies so low that it has pressure without it."""
    pipes = [("R", "TOWN", 2000, old_main_mm), ("T", "TOWN", 100, 150)]
    day = f"[PATTERNS]\n1 {pattern}\n[TIMES]\nDURATION 12\nHYDRAULIC TIMESTEP 1\nPATTERN TIMESTEP 3"
    text = inp_text([("TOWN", 0, 10)], [("R", 70)], pipes, day)
    return text.replace("[PIPES]", "[TANKS]\nT 57 3 1 5 8 0\n[PIPES]")


def test_a_tank_that_empties_in_mid_run_is_drained(size, replay, file):
    """Without a long run. It must keep a hundredth of its 4 m."""
    model = tank_town(200, "2.8 2.8 0 0")
    result = size(model, ONLY_150, load_factor=[1.05], long_run=0, **NO_SEARCH)
    level = replay(result).pressure["T"]
    assert plain_epanet.solve(file(model, ".inp")).pressure["T"].min() > 2
    assert level.min() == near(1)
    assert level[-1] > 3
    assert result.summary["violations"] == [violation("drained", node="T", by_m=0.04)]


@pytest.mark.parametrize(("old_main_mm", "baseline_fills"), [(200, True), (157, False)])
def test_without_a_long_run_a_tank_may_end_a_tolerance_below_its_start_or_its_baseline(
    size, replay, file, old_main_mm, baseline_fills
):
    model = tank_town(old_main_mm, "1.55")
    baseline_end_m = plain_epanet.solve(file(model, ".inp")).pressure["T"][-1]
    assert (baseline_end_m > 3) == baseline_fills

    result = size(model, ONLY_150, tank_tolerance="10%", long_run=0, **NO_SEARCH)
    least_m = min(3, baseline_end_m) - 0.1 * 4
    end_m = replay(result).pressure["T"][-1]
    never_filled = [violation("left with under half of the turnover", node="T")] if baseline_fills else []
    assert result.summary["violations"] == [violation("drained", node="T", by_m=least_m - end_m), *never_filled]
    lenient = size(model, ONLY_150, tank_tolerance="50%", long_run=0, **NO_SEARCH)
    assert lenient.summary["violations"] == never_filled
