"""Limits and prices travel in design.inp's comments to the next command."""

import pytest

import pressure_tool
from tests import plain_epanet
from tests.conftest import SAMPLES
from tests.figures.valve_networks import fork


@pytest.fixture
def first(tool, write):
    return tool("optimize-prv", write(fork()), "--at", "P2", "--min-pressure", 30, "--water-price", 0.8, "--no-html")


def lowest_at_b(result):
    return plain_epanet.solve(result.design).lowest(["B"])


def test_the_next_command_keeps_the_minimum_and_says_so(tool, first):
    second = tool("rule-curve", first.design, "--interval", 6)
    assert lowest_at_b(second) == pytest.approx(30, abs=0.02)
    assert "From the comments in design.inp: --min-pressure 30m, --water-price 0.8." in second.out + second.err
    assert second.summary["inherited_options"] == ["min_pressure", "water_price"]
    assert second.summary["placeholder_prices"] == ["controller_cost"]


@pytest.mark.parametrize(("options", "water_price"), [(("--min-pressure", "20m"), 0.8), (("--no-inherit",), 0.5)])
def test_an_option_of_ones_own_wins_even_if_it_is_the_default(tool, first, options, water_price):
    second = tool("rule-curve", first.design, "--interval", 6, *options)
    assert lowest_at_b(second) == pytest.approx(20, abs=0.02)
    assert second.summary["options"]["water_price"] == water_price


def test_the_api_inherits_too(first):
    assert pressure_tool.simulate(first.design).summary["options"]["min_pressure_m"] == 30
    assert pressure_tool.simulate(first.design, min_pressure=25).summary["options"]["min_pressure_m"] == 25


def test_a_chain_keeps_one_line_for_each_option(tool, first):
    second = tool("rule-curve", first.design, "--interval", 6, "--water-price", 0.9, "--controller-cost", 700)
    third = tool("optimize-prv", second.design, "--valves", 0)
    comments = [line for line in third.design.read_text().splitlines() if line.startswith(";pressure-tool: --")]
    assert sorted(comments) == [
        ";pressure-tool: --controller-cost 700",
        ";pressure-tool: --min-pressure 30m",
        ";pressure-tool: --water-price 0.9",
    ]


def test_a_junctions_own_limit_travels_without_its_file(tool, write):
    limits = write("node,min\nB,32\n", "limits.csv")
    first = tool("optimize-prv", write(fork()), "--at", "P2", "--limits", limits)
    limits.unlink()
    assert lowest_at_b(tool("rule-curve", first.design, "--interval", 6)) == pytest.approx(32, abs=0.02)


@pytest.mark.parametrize("currency", ["€", "zł", "kr.", 'a "b";c'])
def test_a_currency_comes_back_as_it_was_typed(tool, write, currency):
    first = tool("optimize-prv", write(fork()), "--at", "P2", "--currency", currency)
    first.replayed()
    assert tool("optimize-prv", first.design, "--valves", 0).summary["economics"]["currency"] == currency


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_the_comments_survive_another_editor(write, first, line_end, encoding):
    saved_again = write(first.design.read_text().replace("\n", line_end).encode(encoding), "again.inp")
    assert pressure_tool.simulate(saved_again).summary["options"]["min_pressure_m"] == 30


def test_a_spoilt_comment_is_refused_with_a_way_out(tool, write, first):
    spoilt = write(first.design.read_text().replace("--water-price 0.8", "--water-price dear"), "spoilt.inp")
    refused = tool("rule-curve", spoilt, code=2).err
    assert "spoilt.inp" in refused and "--water-price" in refused and "--no-inherit" in refused
    tool("rule-curve", spoilt, "--no-inherit")


def test_defaults_are_not_written(tool):
    assert ";pressure-tool: --" not in tool("optimize-prv", SAMPLES / "single_main.inp").design.read_text()


def test_a_command_that_cannot_keep_the_files_margin_says_so(tool):
    first = tool("optimize-prv", SAMPLES / "single_main.inp", "--valves", 1, "--robust-factor", 1.1)
    turbines = tool("site-pat", first.design, "--turbines", 1, "--valves", 0)
    assert "designed for --robust-factor 1.1, which this command does not check" in turbines.summary["warnings"][0]
    assert "does not check" not in tool("rule-curve", first.design, "--interval", 12).warnings


def test_prices_that_get_another_label_are_pointed_out(tool, write):
    first = tool("optimize-prv", write(fork()), "--at", "P2", "--currency", "EUR", "--water-price", 0.8)
    again = ("optimize-prv", first.design, "--valves", 0, "--currency")
    assert "(--water-price) were in EUR, and are now labelled USD" in tool(*again, "USD").warnings
    assert "labelled" not in tool(*again, "USD", "--water-price", 0.9).warnings
    assert "labelled" not in tool(*again, "EUR").warnings


def test_new_pipes_save_the_same_of_the_leakage_that_an_earlier_run_wrote(tool):
    model = SAMPLES / "parallel_mains.inp"
    renewal = ("--catalog", SAMPLES / "pipe_prices.csv", "--renew", "--objective", "leakage", "--budget", 60_000)
    written = tool("optimize-prv", model, "--leak-coefficient", 1e-8, "--valves", 0).design
    directly = tool("size-pipes", model, "--leak-coefficient", 1e-8, *renewal)
    in_a_chain = tool("size-pipes", written, *renewal)
    assert in_a_chain.leakage == pytest.approx(directly.leakage, rel=0.001)
    assert "leakage factors" not in in_a_chain.warnings
