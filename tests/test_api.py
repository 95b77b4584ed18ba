import inspect
import json
import subprocess
import sys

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


def test_a_type_checker_sees_the_keywords(write):
    script = write(
        "import pressure_tool\npressure_tool.optimize_prv('a.inp', at=['1']).answer.upper()\npressure_tool.simulate('a.inp', valves=2)\n",
        "use.py",
    )
    printed = subprocess.run(
        [sys.executable, "-m", "mypy", script], cwd=ROOT, capture_output=True, text=True, check=False
    ).stdout
    assert printed.count("error:") == 1 and 'Unexpected keyword argument "valves"' in printed
