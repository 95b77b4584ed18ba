import json
import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests import plain_epanet
from tests.conftest import LEAKY, SAMPLES, changed

DAY = SAMPLES / "jowitt_xu_24h.inp"
RUNS = {
    "simulate": ((DAY, *LEAKY), "Leakage through the run"),
    "optimize-prv": ((DAY, *LEAKY, "--valves", 1), "Saving by number of valves"),
    "rule-curve": ((DAY, *LEAKY, "--at", 11, "--control", "flow"), "The four controls"),
    "site-pat": ((SAMPLES / "single_main.inp", "--turbines", 1), "Operating points"),
    "locate-leaks": ((SAMPLES / "poulakis.inp", "--readings", SAMPLES / "poulakis_readings.csv"), "Change in pressure"),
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
