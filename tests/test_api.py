import inspect
import json
import pickle
import subprocess
import sys
from html.parser import HTMLParser

import pandas
import pytest
import wntr

import pressure_tool
from pressure_tool.cli.main import cli
from tests import plain_epanet
from tests.conftest import CASES, LEAKY, ROOT, SAMPLES

JOWITT = SAMPLES / "jowitt_xu.inp"


def test_a_function_gives_what_its_command_does_and_prints_nothing(tool, tmp_path, capsys):
    result = pressure_tool.optimize_prv(JOWITT, at=["11"], leak_coefficient=1e-8, limits_at="all", min_pressure=30)
    result.write(tmp_path / "api")
    assert capsys.readouterr() == ("", "")
    assert result.summary["design"]["leakage_m3_per_day"] == pytest.approx(2112.8, abs=0.2)
    assert [row["link"] for row in result.tables["valves"]] == ["11"]
    command = tool("optimize-prv", JOWITT, "--at", 11, *LEAKY, "--min-pressure", 30)
    assert json.loads((tmp_path / "api/summary.json").read_text()) == command.summary
    assert result.design_inp == command.design.read_bytes()


@pytest.mark.parametrize("command", sorted(cli.commands.keys() - {"examples"}))
def test_each_command_has_a_function_with_its_options(command):
    function = getattr(pressure_tool, command.replace("-", "_"))
    options = {each.name for each in cli.commands[command].params} - {"config", "as_json", "quiet", "out"}
    assert options <= inspect.signature(function).parameters.keys()
    assert function.__doc__


def test_a_wntr_model_is_taken_as_it_stands():
    path = CASES / "wntr_emitter_units.inp"
    model = wntr.network.WaterNetworkModel(str(path))
    assert pressure_tool.simulate(model).summary["baseline"]["leakage_m3_per_day"] == pytest.approx(
        plain_epanet.solve(path).leakage_m3_per_day, rel=1e-3
    )
    model.get_node("J2").demand_timeseries_list[0].base_value = 0.002
    assert pressure_tool.simulate(model).summary["baseline"]["demand_required_m3_per_day"] == pytest.approx(
        172.8, rel=1e-4
    )


@pytest.mark.parametrize(
    ("network", "options", "error", "words"),
    [
        (JOWITT, {"min_presure": 20}, pressure_tool.InputError, "Did you mean min_pressure"),
        (42, {}, pressure_tool.InputError, "is no network"),
        (CASES / "gpv_offset.inp", {}, pressure_tool.SolverError, "does not converge"),
    ],
)
def test_errors_are_our_own(network, options, error, words):
    with pytest.raises(error, match=words):
        pressure_tool.simulate(network, **options)


def test_a_type_checker_sees_the_keywords_and_the_figures(write):
    lines = [
        "import pressure_tool",
        "result = pressure_tool.optimize_prv('a.inp', at=['1'])",
        "leakage: float = result.baseline.leakage_m3_per_day",
        "design: pressure_tool.Figures | None = result.design",
        "result.baseline.leakage",
        "pressure_tool.simulate('a.inp', valves=2)",
    ]
    script = write("\n".join(lines), "use.py")
    printed = subprocess.run(
        [sys.executable, "-m", "mypy", script], cwd=ROOT, capture_output=True, text=True, check=False
    ).stdout
    assert printed.count("error:") == 2
    assert 'Unexpected keyword argument "valves"' in printed and '"Figures" has no attribute "leakage"' in printed


MAIN = SAMPLES / "single_main.inp"
CALLS = {
    "simulate": (MAIN, {"leak_coefficient": 1e-8, "leak_model": "pipe", "units": "us"}),
    "calibrate": (SAMPLES / "jowitt_xu_24h.inp", {"readings": SAMPLES / "jowitt_xu_24h_readings.csv", "train": 12}),
    "optimize_prv": (MAIN, {"at": ["P2"], "leak_coefficient": 1e-8, "fire_flow": ["B=900lps"]}),
    "rule_curve": (MAIN, {"at": ["P2"], "control": "node"}),
    "site_pat": (MAIN, {"catalog": SAMPLES / "single_main_pats.csv", "turbines": 1, "valves": 0}),
    "locate_leaks": (SAMPLES / "poulakis.inp", {"readings": SAMPLES / "poulakis_readings.csv", "total": 5}),
    "watch_leaks": (SAMPLES / "jowitt_xu_24h.inp", {"readings": SAMPLES / "jowitt_xu_24h_weeks.csv"}),
    "place_sensors": (SAMPLES / "poulakis.inp", {"sensors": 3}),
    "emergency_connect": (SAMPLES / "two_zone.inp", {"outage": ["LOWER"], "ties": 1, "diameters": [102.2]}),
    "size_pipes": (MAIN, {"catalog": SAMPLES / "pipe_prices.csv"}),
}
# Their tables are not about the model's run, so they have no hours and no pressures. Each has this heading instead.
WITHOUT_A_RUN = {"watch-leaks": "Water lost", "place-sensors": "Gain"}


@pytest.fixture(scope="module", params=CALLS)
def result(request):
    network, options = CALLS[request.param]
    return getattr(pressure_tool, request.param)(network, **options)


def written(result, folder):
    result.write(folder)
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_result_comes_through_a_pickle_whole(result, tmp_path):
    copy = pickle.loads(pickle.dumps(result))
    assert dict(copy.tables) == dict(result.tables)
    assert written(copy, tmp_path / "copy") == written(result, tmp_path / "original")


def test_functions_and_errors_pickle_too():
    assert pickle.loads(pickle.dumps(pressure_tool.simulate)) is pressure_tool.simulate
    with pytest.raises(pressure_tool.InputError) as raised:
        pressure_tool.simulate(CASES / "bad_input.inp")
    assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)


def test_a_frame_holds_what_the_table_does(result):
    for name, rows in result.tables.items():
        frame = result.frame(name)
        assert len(frame) == len(rows) and len(frame.columns)
        if rows:
            expected = pandas.DataFrame(rows).astype(frame.dtypes)
            pandas.testing.assert_frame_equal(frame, expected, rtol=1e-9, atol=1e-12)


def test_time_is_a_number_everywhere(result):
    timed = [name for name in result.tables if "time_h" in result.frame(name)]
    assert bool(timed) == (result.summary["command"] not in WITHOUT_A_RUN)
    for name in timed:
        assert result.frame(name)["time_h"].dtype == float
        assert all(isinstance(row["time_h"], float) for row in result.tables[name])


def test_frames_and_figures_are_in_si_whatever_is_shown():
    path = plain_epanet.installed("Net1")
    plain, result = plain_epanet.solve(path), pressure_tool.simulate(path, demand_model="dda")
    pressures = result.frame("nodes").pivot(index="time_h", columns="node", values="pressure_m")
    assert pressures.loc[6.0, "22"] == pytest.approx(plain.pressure["22"][plain.time_s == 6 * 3600][0], abs=0.01)
    assert result.baseline.min_pressure_m == pytest.approx(plain.lowest(), abs=0.01)
    assert result.design is None
    with pytest.raises(pressure_tool.InputError, match="Use one of: nodes, links"):
        result.frame("node")


def test_the_design_has_the_figures_of_its_file(write):
    result = pressure_tool.optimize_prv(MAIN, at=["P2"], leak_coefficient=1e-8)
    plain = plain_epanet.solve(write(result.design_inp))
    assert result.design.leakage_m3_per_day == pytest.approx(plain.leakage_m3_per_day, rel=1e-3)
    assert result.design.leakage_m3_per_day < result.baseline.leakage_m3_per_day


class Shown(HTMLParser):
    def __init__(self, result):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(result._repr_html_())

    def handle_starttag(self, tag, _):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data.replace("\xa0", " ")


def test_a_notebook_shows_the_answer_and_the_warnings(result):
    shown = Shown(result)
    of_a_table = WITHOUT_A_RUN.get(result.summary["command"], "Lowest pressure")
    assert all(text in shown.text for text in (result.answer, *result.warnings, of_a_table))
    assert not shown.tags & {"script", "style"}


def test_an_id_stays_text_in_a_notebook(write):
    shown = Shown(pressure_tool.optimize_prv(write(MAIN.read_text().replace("P2", "<img>")), at=["<img>"]))
    assert "<img>" in shown.text and "img" not in shown.tags
