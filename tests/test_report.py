import json
import re
import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests import plain_epanet
from tests.conftest import LEAKY, SAMPLES, changed
from tests.figures.test_money import LEVEL_TOWN
from tests.outage_towns import routes_csv
from tests.test_verdicts import two_streets

DAY = SAMPLES / "jowitt_xu_24h.inp"
RUNS = {
    "simulate": ((DAY, *LEAKY), "Leakage through the run"),
    "calibrate": ((DAY, "--readings", SAMPLES / "jowitt_xu_24h_readings.csv", "--train", 12), "Pressure at 19"),
    "optimize-prv": ((DAY, *LEAKY, "--valves", 1), "Saving by number of valves"),
    "rule-curve": ((DAY, *LEAKY, "--at", 11, "--control", "flow"), "The four controls"),
    "site-pat": ((SAMPLES / "single_main.inp", "--turbines", 1), "Operating points"),
    "locate-leaks": ((SAMPLES / "poulakis.inp", "--readings", SAMPLES / "poulakis_readings.csv"), "Change in pressure"),
    "watch-leaks": ((DAY, "--readings", SAMPLES / "jowitt_xu_24h_weeks.csv"), "Time line"),
    "place-sensors": ((SAMPLES / "poulakis.inp", "--sensors", 3), "What each logger gains"),
    "emergency-connect": ((SAMPLES / "two_zone.inp", "--outage", "LOWER"), "Junctions by service"),
    "size-pipes": (
        (SAMPLES / "single_main.inp", "--catalog", SAMPLES / "pipe_prices.csv", *LEAKY),
        "Leakage against cost",
    ),
}
HOSTILE = "</script><img/src=x>"


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        pytest.skip("no Chromium or Chrome is installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser):
    """Opens a report, and afterwards checks that it logged nothing and fetched nothing."""
    page, troubles = browser.new_page(viewport={"width": 390, "height": 1600}), []
    page.on("console", lambda message: troubles.append(message.text))
    page.on("pageerror", troubles.append)
    page.on("request", lambda request: request.url.endswith("/report.html") or troubles.append(request.url))

    def call(result):
        page.goto((result.folder / "report.html").as_uri())
        return page

    yield call
    page.close()
    assert not troubles


def picture(page):
    return page.evaluate(
        "new Promise(done => requestAnimationFrame(() => done(document.getElementById('map').toDataURL())))"
    )


def tooltip(page, name):
    page.fill("#find", name)
    page.press("#find", "Enter")
    return page.inner_text("#tip")


@pytest.mark.parametrize("command", RUNS)
def test_each_page_opens_with_its_answer_and_fits_a_phone(tool, visit, command):
    arguments, plot = RUNS[command]
    result = tool(command, *arguments)
    page = visit(result)
    assert page.inner_text(".answer").split() == result.summary["answer"].split()
    assert any(plot in caption for caption in page.locator("figcaption").all_inner_texts())
    assert page.inner_text("#command").startswith(f"pressure-tool {command} ")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    pictures = set()
    for button in page.locator("#layers button:visible").all():
        button.click()
        pictures.add(picture(page))
    assert len(pictures) == page.locator("#layers button:visible").count()


def test_the_map_answers_the_slider_the_mouse_and_a_search(tool, visit):
    result = tool("optimize-prv", DAY, *LEAKY, "--at", 11)
    page = visit(result)
    pictures = [picture(page)]
    page.locator("#time").fill("3")
    pictures.append(picture(page))
    page.click("#closer")
    pictures.append(picture(page))
    page.drag_and_drop("#map", "#map", source_position={"x": 100, "y": 100}, target_position={"x": 150, "y": 150})
    assert len({*pictures, picture(page)}) == 4
    expected = f"Pressure after: {result.replayed().pressure['13'][3]:.1f} m"
    assert expected in tooltip(page, "13")
    page.mouse.move(0, 0)
    page.hover("#map")
    assert expected in page.inner_text("#tip")


def test_ids_stay_text_everywhere(tool, visit, write):
    model = changed(SAMPLES / "single_main.inp", "TOWN", HOSTILE, "P2 A", "=1+1 A", "P3 B", "لوله水 B")
    result = tool("optimize-prv", write(model, "<b>x.inp"), "--at", "=1+1,لوله水")
    page = visit(result)
    assert page.locator("img, h1 b").count() == 0
    assert tooltip(page, HOSTILE).startswith(HOSTILE)
    assert "لوله水" in page.inner_text("main")
    assert (result.folder / "valves.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    assert [row["link"] for row in result.table("valves")] == ["'=1+1", "لوله水"]


def test_a_model_without_coordinates_is_drawn_as_a_schematic(tool, visit, write):
    result = tool("simulate", write(DAY.read_text().split("[COORDINATES]")[0]), "--crs", "4326")
    assert "schematic" in visit(result).inner_text("h2")
    layer = json.loads((result.folder / "network.geojson").read_text())
    assert layer["schematic"] and "crs" not in layer
    assert len({tuple(each["geometry"]["coordinates"]) for each in layer["features"][:25]}) == 25


def test_the_gis_layer_has_the_results_and_follows_vertices(tool, write):
    model = write(changed(SAMPLES / "single_main.inp", "[END]", "[VERTICES]\nP1 400 300\n[END]"))
    result = tool("optimize-prv", model, "--at", "P2", "--crs", "epsg:32639", "--no-html")
    layer = json.loads((result.folder / "network.geojson").read_text())
    features = {each["properties"]["id"]: each for each in layer["features"]}
    assert layer["crs"]["properties"]["name"] == "urn:ogc:def:crs:EPSG::32639"
    assert features["P1"]["geometry"]["coordinates"] == [[0, 0], [400, 300], [900, 0]]
    assert features["PRV_P2"]["properties"]["role"] == "new valve"
    town = features["TOWN"]["properties"]
    assert town["baseline_min_pressure_m"] == pytest.approx(plain_epanet.solve(model).lowest(["TOWN"]), abs=1e-3)
    assert town["design_min_pressure_m"] == pytest.approx(20, abs=0.01)
    assert not (result.folder / "report.html").exists()


# ---- The decision


def plainly(text):
    """Without the spaces that keep a number and its unit on one line."""
    return " ".join(text.split())


def cards(page):
    """The first line of each, by its label."""
    by_label = page.evaluate(
        "Object.fromEntries([...document.querySelectorAll('#decision .figures > div')]"
        ".map(card => [card.firstChild.textContent, card.lastChild.firstChild.textContent]))"
    )
    return {label: plainly(text) for label, text in by_label.items()}


def test_the_top_of_the_page_says_what_to_buy_and_what_it_brings(tool, visit, write, monkeypatch):
    """A valve for 10,000 saves 47,304 m³ a year. The price of that water is left at its placeholder, 0.5."""
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1700000000")
    prices = ("--valve-cost", 10_000, "--valve-cost-per-mm", 0, "--currency", "EUR")
    page = visit(tool("optimize-prv", write(LEVEL_TOWN, "level.inp"), "--at", "INLET", "--min-pressure", 45, *prices))
    shown = cards(page)
    assert re.fullmatch(r"23,6\d\d EUR\*", shown["Saves a year"])
    assert (shown["To do"], shown["Cost"], shown["Payback"]) == ("1 new valve", "10,000 EUR", "5 months*")
    assert shown["Checks"].endswith("passed, none failed")

    decision = plainly(page.inner_text("#decision"))
    for words in ("level.inp · 2023-11-14", "pipe INLET", "65 mm", "Fire flows: not checked", "--water-price 0.5"):
        assert words in decision


def test_a_date_that_is_none_is_refused_before_the_work(tool, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "yesterday")
    refused = tool("simulate", DAY, code=2)
    assert "SOURCE_DATE_EPOCH" in refused.err
    assert not refused.folder.exists()


def test_the_map_names_the_devices_and_marks_the_violations(tool, visit):
    sound = visit(tool("optimize-prv", DAY, *LEAKY, "--at", 11))
    picture(sound)
    assert "PRV" in sound.get_attribute("#map", "aria-label")
    assert "violation" not in sound.inner_text("#symbols")

    result = tool("optimize-prv", DAY, *LEAKY, "--at", 11, "--max-pressure", 25, code=3)
    page = visit(result)
    assert cards(page)["Checks"] == "1 failed"
    assert "violation" in page.inner_text("#symbols")
    assert "Violation: above the maximum" in tooltip(page, result.summary["violations"][0]["node"])


def test_the_cards_of_an_emergency_plan_show_the_service_kept(tool, visit, write):
    outage = ("--outage", "MAIN", "--candidates", write(routes_csv(("HILL", "LOWER", 10)), "routes.csv"))
    shown = cards(visit(tool("emergency-connect", write(two_streets(45).text()), *outage, code=3)))
    assert (shown["Junctions served"], shown["Checks"]) == ("66.6 %", "1 failed")
    assert re.fullmatch(r"93.[67] %", shown["Demand delivered"])
    assert "Partial" in shown.values()


def test_a_sweep_leads_with_its_best_scenario(tool, visit, write):
    """The lowest minimum saves most water with the same valve."""
    write(LEVEL_TOWN, "level.inp")
    study = 'command = "optimize-prv"\nnetwork = "level.inp"\n[options]\nat = ["INLET"]\n'
    result = tool("sweep", write(study + '[vary]\nmin-pressure = ["45m", "30m", "50m"]\n', "study.toml"))
    best = result.table("sweep")[1]["scenario"]
    assert result.summary["best"]["name"] == best

    page = visit(result)
    assert page.inner_text("#best").startswith(f"The best is {best}")
    assert "(50 % saved)" in plainly(page.inner_text("#best"))
    headings = " ".join(page.locator("thead th").all_text_contents())
    assert all(word in headings for word in ("Cost", "valves", "Payback"))
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


@pytest.mark.parametrize(
    ("command", "arguments", "price", "at_a_gain", "at_a_loss"),
    [
        ("rule-curve", (DAY, *LEAKY, "--at", 11), "--controller-cost", 100, 1e7),
        ("site-pat", (SAMPLES / "single_main.inp", "--turbines", 1, "--valves", 0), "--energy-price", 1, 0.001),
    ],
)
def test_what_does_not_pay_is_not_listed_as_a_thing_to_do(tool, visit, command, arguments, price, at_a_gain, at_a_loss):
    assert next(iter(cards(visit(tool(command, *arguments, price, at_a_gain))))) == "To do"
    assert next(iter(cards(visit(tool(command, *arguments, price, at_a_loss))))) == "Not advised"


@pytest.mark.parametrize(("water_price", "is_a_loss"), [(0.012, False), (0.011, True)])
def test_a_negative_present_value_stands_beside_the_payback(tool, visit, write, water_price, is_a_loss):
    """Over 50 years at 5 %, a valve of 10,000 needs 548 a year: 0.0116 for each of its 47,304 m³."""
    prices = ("--valve-cost", 10_000, "--valve-cost-per-mm", 0, "--water-price", water_price)
    page = visit(tool("optimize-prv", write(LEVEL_TOWN), "--at", "INLET", "--min-pressure", 45, *prices))
    assert ("a loss of" in page.inner_text("#decision")) is is_a_loss
