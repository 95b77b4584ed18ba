"""Each sentence that gives a verdict, on both sides of what decides it."""

import re
from types import SimpleNamespace

import pytest

import pressure_tool
from pressure_tool.studies.emergency_connect.wording import percent_in_words
from pressure_tool.studies.rule_curve.answer import against_fixed_settings
from pressure_tool.units import Display
from tests.conftest import LEAKY, SAMPLES
from tests.figures.test_money import LEVEL_TOWN, SAVED_M3_PER_YEAR
from tests.figures.valve_networks import fork
from tests.outage_towns import Town, routes_csv
from tests.plain_epanet import installed

NO_TIME = ("--time-limit", 1e-9)
CUT_SHORT = "The time limit cut the search short, so a longer one may answer otherwise."


def outcomes(result):
    return {check["check"]: check["result"] for check in result.summary["checks"]}


# ---- Controllers


@pytest.mark.parametrize(
    ("own_percent", "fixed_percent", "years", "words"),
    [
        (16.3, 9.3, 15, "the controllers pay back in 15 years"),
        (16.3, 9.3, 15.1, "It saves more than fixed settings (16.3 % against 9.3 %), but a controller does not pay"),
        (16.3, 9.3, None, "it costs 3,000 in all, which never pays back"),
        (20, 18.9, 99, "It saves more than fixed settings"),
        (20, 19.1, 99, "fixed settings do about as well (20 % against 19.1 %)"),
        (19.1, 20, None, "fixed settings do about as well"),
        (18.9, 20, None, "it saves less than fixed settings (18.9 % against 20 %)"),
        (0.14, 0.1, 99, "fixed settings do about as well"),
        (0.16, 0.1, 99, "It saves more than fixed settings"),
    ],
)
def test_a_controller_against_fixed_settings(own_percent, fixed_percent, years, words):
    control = SimpleNamespace(saved_percent=own_percent, payback_years=years, cost=3000)
    assert words in against_fixed_settings(control, SimpleNamespace(saved_percent=fixed_percent), 15, Display())


def test_a_coarser_timer_than_the_files_own_is_advised_against(tool, write):
    fine = tool("rule-curve", write(fork()), "--at", "P2", "--interval", 6)
    assert fine.summary["worse_than_now"] is False
    coarse = tool("rule-curve", fine.design, "--interval", 12).summary
    assert coarse["worse_than_now"] is True
    assert coarse["answer"].endswith("% more). The valves do better as the file has them: keep that control.")


# ---- Valves


@pytest.mark.parametrize(("years", "words"), [(9.9, "With 1 new valve"), (10.1, "No valve pays: at best, 1 valve")])
def test_a_valve_must_pay_back_within_the_lifetime(write, years, words):
    prices = {"water_price": 0.2, "valve_cost": years * 0.2 * SAVED_M3_PER_YEAR, "valve_cost_per_mm": 0}
    result = pressure_tool.optimize_prv(write(LEVEL_TOWN), min_pressure=45, lifetime=10, **prices)
    assert result.answer.startswith(words)


def test_where_no_pressure_is_to_spare_no_valve_helps(write):
    assert pressure_tool.optimize_prv(write(LEVEL_TOWN), min_pressure=59).answer.startswith("With 1 new valve")
    assert pressure_tool.optimize_prv(write(LEVEL_TOWN), min_pressure=60).answer.startswith("No valve helps")


# ---- A search that is cut short

DAY = SAMPLES / "jowitt_xu_24h.inp"
BEYOND_REACH = {
    "optimize-prv": ((DAY, *LEAKY, "--valves", 1, "--max-pressure", 21), "No design meets the limits"),
    "rule-curve": ((DAY, *LEAKY, "--at", 11, "--max-pressure", 21), "No settings meet the limits"),
    "site-pat": (
        (SAMPLES / "single_main.inp", "--turbines", 1, "--valves", 0, "--limits-at", "all", "--max-pressure", 20.1),
        "No design meets the limits",
    ),
    "size-pipes": (
        (SAMPLES / "single_main.inp", "--catalog", SAMPLES / "pipe_prices.csv", "--max-pressure", 21),
        "No design meets the limits",
    ),
    "emergency-connect": (
        (SAMPLES / "two_zone.inp", "--outage", "LOWER", "--min-pressure", 69, "--ties", 1, "--duration", 0),
        "no tie was found that meets the limits",
    ),
}


@pytest.mark.parametrize("command", BEYOND_REACH)
def test_only_a_finished_search_says_that_there_is_none(tool, command):
    arguments, there_is_none = BEYOND_REACH[command]
    finished = tool(command, *arguments, "--no-html", code=3)
    assert finished.summary["search_complete"] is True
    assert there_is_none in finished.summary["answer"]
    assert "time" not in finished.summary["answer"].replace("With time control", "")
    assert "Search" not in outcomes(finished)

    hurried = tool(command, *arguments, *NO_TIME, "--no-html", code=3)
    assert hurried.summary["search_complete"] is False
    assert there_is_none not in hurried.summary["answer"]
    assert "not found in the time" in hurried.summary["answer"]
    assert hurried.summary["answer"].endswith(CUT_SHORT)
    assert outcomes(hurried)["Search"] == "caution"


def test_a_limit_that_is_not_reached_leaves_the_search_complete(tool, write):
    assert tool("optimize-prv", write(LEVEL_TOWN), "--time-limit", 3600).summary["search_complete"] is True


def test_turbines_and_valves_get_no_verdict_from_an_unfinished_search(tool):
    arguments = ("site-pat", SAMPLES / "single_main.inp", "--turbines", 1, "--leak-share", "20%", "--no-html")
    assert "valves alone" in tool(*arguments).summary["answer"]
    hurried = tool(*arguments, *NO_TIME).summary["answer"]
    assert "found in the time" in hurried
    assert "do not pay" not in hurried and "beats" not in hurried


def test_an_unfinished_search_for_leaks_blames_no_sensor(tool):
    arguments = ("locate-leaks", SAMPLES / "poulakis.inp", "--readings", SAMPLES / "poulakis_readings.csv", "--no-html")
    assert tool(*arguments).summary["search_complete"] is True
    hurried = tool(*arguments, *NO_TIME, code=(0, 3)).summary
    assert hurried["search_complete"] is False
    assert hurried["answer"].startswith("Leaks that explain the readings within their noise were not found in the time")
    assert hurried["worst_sensor"] is None


def test_an_unfinished_search_does_not_say_that_controllers_do_not_pay(tool):
    arguments = ("rule-curve", DAY, *LEAKY, "--at", 11, "--controller-cost", 1e7, "--no-html")
    assert "a controller does not pay" in tool(*arguments).summary["answer"]
    assert "A controller that pays was not found in the time." in tool(*arguments, *NO_TIME).summary["answer"]


# ---- Ties


def town_with_a_spare_source(short_by_m):
    """Once MAIN is out, SPARE leaves the town this far below 20 m. The mains are too wide to lose head."""
    return Town(
        junctions={"TOWN": (0, 1), "HILL": (0, 1)},
        reservoirs={"MAIN": 40, "SPARE": 20 - short_by_m, "OTHER": 50},
        pipes={
            "FEED": ("MAIN", "TOWN", 100, 300),
            "BACKUP": ("SPARE", "TOWN", 1, 300, "CV"),
            "FAR": ("OTHER", "HILL", 100, 300),
        },
    )


@pytest.mark.parametrize(("short_by_m", "ties"), [(0.02, 0), (0.09, 0), (0.11, 1)])
def test_no_tie_is_laid_for_a_few_centimetres(tool, write, short_by_m, ties):
    routes = write(routes_csv(("HILL", "TOWN", 100)), "routes.csv")
    model = write(town_with_a_spare_source(short_by_m).text())
    result = tool("emergency-connect", model, "--outage", "MAIN", "--candidates", routes, code=(0, 3))
    assert len(result.summary["ties"]) == ties
    assert ("not worth a new tie" in result.summary["answer"]) == (not ties)


def test_no_valve_is_built_for_two_centimetres_on_ky6():
    """Without T-1 one junction dips to 19.98 m. Starting a pump would mend that, but only behind two new PRVs."""
    result = pressure_tool.emergency_connect(installed("ky6"), outage="T-1", duration=24)
    assert result.summary["baseline"]["min_pressure_m"] == pytest.approx(19.98, abs=0.005)
    assert (result.summary["cost"], result.summary["ties"], result.summary["valves"]) == (0, [], [])
    assert "not worth a new tie" in result.answer


def two_streets(elevation_of_upper_m):
    return Town(
        junctions={"LOWER": (0, 3), "UPPER": (elevation_of_upper_m, 1), "HILL": (0, 4)},
        reservoirs={"MAIN": 80, "OTHER": 50},
        pipes={
            "FEED": ("MAIN", "LOWER", 100, 300),
            "STREET": ("LOWER", "UPPER", 100, 300),
            "FAR": ("OTHER", "HILL", 100, 300),
        },
    )


def test_a_plan_that_leaves_somebody_short_is_called_partial(tool, write):
    """At 45 m, UPPER is left 5 m of the 20, and so gets half of its 1 L/s: 7.5 of the town's 8, less some friction."""
    outage = ("--outage", "MAIN", "--candidates", write(routes_csv(("HILL", "LOWER", 10)), "routes.csv"))
    whole = tool("emergency-connect", write(two_streets(25).text()), *outage).summary["answer"]
    assert "Every junction then stays within the limits" in whole
    assert "partial" not in whole

    partial = tool("emergency-connect", write(two_streets(45).text()), *outage, code=3)
    assert "The best partial plan is to lay 10 m" in partial.summary["answer"]
    assert re.search(
        r"serves 66.6 % of the junctions in full, delivers 93.[67] % of the demand", partial.summary["answer"]
    )


@pytest.mark.parametrize(("percent", "text"), [(100, "100 %"), (99.9999, "100 %"), (99.99, "99.9 %"), (0, "0 %")])
def test_only_all_is_a_hundred_percent(percent, text):
    assert percent_in_words(percent) == text
