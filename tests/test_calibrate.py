"""calibrate on twins that plain EPANET runs, and its design.inp in plain EPANET."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from pressure_tool.studies.calibrate.search import throttles
from tests import plain_epanet, twins
from tests.conftest import CASES, SAMPLES, changed
from tests.twins import Site, Truth

TOWN_FILE = CASES / "loggers/town.inp"
TOWN = Site(TOWN_FILE, ("J1", "J2", "J3", "J4", "J5", "J6", "J7", "J8", "J9", "J11"), ("P0",), hours=48)
UNMETERED = replace(TOWN, meters=())
ROUGH = Truth(roughness_factors=dict.fromkeys(twins.pipes_of(TOWN_FILE), 0.8))
LEAKING = Truth(emitter_per_length=6e-6)
BEHIND_A_PRV = (
    "J0 39.9 1",
    "J0 39.9 1\nA 40 0\nB 40 0",
    "P0 R J0",
    "PR R A 10 250 120\nP0 B J0",
    "R 84",
    "R 120\n[VALVES]\nV A B 250 PRV 44",
)


@pytest.fixture
def calibrate(tool, write):
    """On the readings of a twin. `model` is the file that is given, where that is not the twin's."""

    def call(site, truth, *options, model=None, spoil=None, code=0):
        columns = twins.logged(site, truth, seed=0)
        if spoil:
            spoil(columns)
        readings = write(twins.as_csv(site, columns), "readings.csv")
        return tool("calibrate", model or site.path, "--readings", readings, "--no-html", *options, code=code)

    return call


def worst_miss_m(site, truth, design):
    """Of the written model in plain EPANET, at any junction."""
    true, written = twins.run(site, truth), twins.run(site, path=design)
    return max(np.abs(true.head[name] - written.head[name]).max() for name in true.junctions)


def parameter(result, name, element=""):
    (row,) = [row for row in result.table("parameters") if (row["parameter"], row["id"]) == (name, element)]
    return row


def named(result):
    summary = result.summary
    return [
        each.get("link", each.get("id")) for key in ("throttled", "faulty_sensors", "inlets") for each in summary[key]
    ]


def test_the_sample_gives_the_faults_that_it_was_made_with(tool):
    result = tool("calibrate", SAMPLES / "jowitt_xu_24h.inp", "--readings", SAMPLES / "jowitt_xu_24h_readings.csv")
    (valve,) = result.summary["throttled"]
    (logger,) = result.summary["faulty_sensors"]
    assert (valve["link"], valve["state"]) == ("29", "shut")
    assert (logger["id"], logger["fault"], logger["offset_m"]) == ("11", "offset", pytest.approx(1.2, abs=0.05))
    assert result.replayed().flow["29"] == pytest.approx(0, abs=1e-6)


def test_the_score_is_that_of_plain_epanet_on_the_held_out_hours(calibrate):
    truth = replace(ROUGH, offsets_m={"J3": 0.6})
    result = calibrate(TOWN, truth, "--train", 30)
    columns = twins.logged(TOWN, truth, seed=0)
    for key, path in (("fit_before", TOWN_FILE), ("fit_after", result.design)):
        plain = twins.run(TOWN, path=path)
        errors = np.array([(columns[f"pressure {name} (m)"] - plain.pressure[name][:48])[30:] for name in TOWN.loggers])
        score = result.summary[key]
        assert (score["held_out"], score["readings"]) == (True, 18 * 11)
        assert score["mse_m2"] == pytest.approx(np.mean(errors**2), rel=0.005)
        assert score["bias_m"] == pytest.approx(errors.mean(), abs=0.002)
        for heading, band_m in (("0_5", 0.5), ("0_75", 0.75), ("2", 2)):
            assert score[f"within_{heading}_m_percent"] == pytest.approx(
                100 * np.mean(np.abs(errors) <= band_m), abs=0.6
            )
    assert result.column("fit", "rmse_after")[:10] == pytest.approx(np.sqrt(np.mean(errors**2, axis=1)), abs=0.002)


def test_held_out_readings_do_not_reach_the_fit(calibrate):
    def lower_the_last_hours(columns):
        columns["pressure J5 (m)"][40:] -= 0.3

    designs = [
        calibrate(TOWN, ROUGH, "--train", 24, spoil=each).design.read_bytes() for each in (None, lower_the_last_hours)
    ]
    assert designs[0] == designs[1] != TOWN_FILE.read_bytes()


def test_a_right_model_is_left_alone(calibrate):
    result = calibrate(TOWN, Truth())
    assert result.design.read_bytes() == TOWN_FILE.read_bytes()
    assert not result.summary["improved"] and not named(result) and result.summary["leakage"] is None
    assert result.summary["fit_after"] == result.summary["fit_before"]
    assert "left as it is" in result.summary["answer"]


def test_a_fit_that_fails_on_the_held_out_hours_is_not_written(calibrate):
    def open_the_pipe_after_a_day(columns):
        for heading, values in twins.logged(TOWN, Truth(), seed=1).items():
            columns[heading][24:] = values[24:]

    result = calibrate(TOWN, Truth(shut=("P4",)), "--train", 24, spoil=open_the_pipe_after_a_day)
    assert result.design.read_bytes() == TOWN_FILE.read_bytes()
    assert not result.summary["throttled"]
    assert all(row["after"] == row["before"] for row in result.table("parameters") if row["parameter"] == "roughness")


def test_without_held_out_readings_the_answer_says_so(calibrate):
    result = calibrate(TOWN, ROUGH, "--train", "7d")
    assert not result.summary["fit_after"]["held_out"] and result.summary["held_out_h"] == 0
    assert "No readings were held out" in result.summary["answer"]


@pytest.mark.parametrize(
    ("formula", "own", "factor", "bounds"),
    [("H-W", 120, 0.8, (40, 170)), ("D-W", 0.2, 6, (0.001, 30)), ("C-M", 0.011, 1.25, (0.007, 0.04))],
)
def test_roughness_in_each_formula(calibrate, write, formula, own, factor, bounds):
    site = replace(TOWN, path=write(changed(TOWN_FILE, "H-W", formula, " 120 0 Open", f" {own} 0 Open")))
    truth = Truth(roughness_factors=dict.fromkeys(ROUGH.roughness_factors, factor))
    result = calibrate(site, truth)
    assert worst_miss_m(site, truth, site.path) > 2
    assert worst_miss_m(site, truth, result.design) < 0.15
    assert not named(result)
    row = parameter(result, "roughness", f"under 125 mm, roughness {own}")
    assert abs(float(row["after"]) - own * factor) < 2.5 * float(row["standard_error"]) < abs(own * factor - own)
    assert all(bounds[0] <= value <= bounds[1] for value in result.column("pipes", "roughness_after"))


def test_roughness_stays_physical_where_no_valve_may_be_named(calibrate):
    result = calibrate(TOWN, Truth(minor_losses={"P3": 30_000}, multiplier=0.5), "--fit", "roughness,demand")
    assert min(result.column("pipes", "roughness_after")) >= 40
    assert not named(result)


def test_groups_come_from_the_file_then_from_tags(calibrate, write):
    model = write(changed(TOWN_FILE, "[TIMES]", "[TAGS]\nLINK P3 CI\nLINK P8 PE\n[TIMES]"))
    groups = write("Pipe;Group\nP0;trunk\nP1;trunk\n", "groups.csv")
    result = calibrate(TOWN, ROUGH, "--groups", groups, model=model)
    group_of = {row["link"]: row["group"] for row in result.table("pipes")}
    assert [group_of[name] for name in ("P1", "P3", "P7")] == [
        "trunk",
        "CI, under 125 mm, roughness 120",
        "under 125 mm, roughness 120",
    ]
    assert "lacks 13 pipes" in result.warnings


def test_a_group_that_no_logger_sees_is_not_determined(calibrate, write):
    groups = write("pipe,group\nP3,seen\nP9,unseen\n", "groups.csv")
    result = calibrate(replace(TOWN, loggers=TOWN.loggers[:-2]), ROUGH, "--groups", groups)
    assert [parameter(result, "roughness", name)["determined"] for name in ("seen", "unseen")] == ["true", "false"]


@pytest.mark.parametrize(
    "line", ["P3 J0 J3 1320 100 120 0 Open", "P3 J0 J3 1320 100 120 Open", "P3 J0 J3 1320 100 120"]
)
def test_a_throttled_pipe_gets_its_loss(calibrate, write, line):
    model = write(changed(TOWN_FILE, "P3 J0 J3 1320 100 120 0 Open", line))
    truth = Truth(minor_losses={"P3": 1000})
    result = calibrate(TOWN, truth, model=model)
    (valve,) = result.summary["throttled"]
    assert (valve["link"], valve["state"], valve["loss_coefficient"]) == (
        "P3",
        "throttled",
        pytest.approx(1000, rel=0.3),
    )
    assert worst_miss_m(TOWN, truth, result.design) < 0.2


@pytest.mark.parametrize("status", ["", "[STATUS]\nV OPEN\n"])
def test_a_valve_is_named_before_the_pipe_in_line_with_it(calibrate, write, status):
    pieces = (
        "J0 39.9 1",
        "J0 39.9 1\nA 40 0",
        "P4 J1 J4",
        "P4 A J4",
        "[TIMES]",
        f"[VALVES]\nV J1 A 150 TCV 0.2 0.2\n{status}[TIMES]",
    )
    site = replace(UNMETERED, path=write(changed(TOWN_FILE, *pieces)))
    truth = Truth(minor_losses={"P4": 800})
    result = calibrate(site, truth)
    (valve,) = result.summary["throttled"]
    assert (valve["link"], valve["equals"]) == ("V", ["P4"])
    assert [(row["link"], row["kind"]) for row in result.table("field_check")] == [("V", "valve"), ("P4", "pipe")]
    assert twins.run(site, path=result.design).head["J5"] == pytest.approx(twins.run(site, truth).head["J5"], abs=0.1)


def test_throttled_limits_the_count(calibrate):
    truth = Truth(minor_losses={"P3": 1000, "P4": 800})
    assert sorted(named(calibrate(TOWN, truth))) == ["P3", "P4"]
    assert len(calibrate(TOWN, truth, "--throttled", 1).summary["throttled"]) == 1
    assert not calibrate(TOWN, truth, "--throttled", 0).summary["throttled"]


def add_to_j5(errors):
    def spoil(columns):
        columns["pressure J5 (m)"] += errors

    return spoil


@pytest.mark.parametrize(
    ("fault", "errors"),
    [("offset", -1.5), ("drift", np.linspace(0, 2, 48)), ("erratic", np.random.default_rng(0).normal(0, 1, 48))],
)
def test_a_faulty_logger_is_named_and_does_not_bend_the_model(calibrate, fault, errors):
    result = calibrate(TOWN, ROUGH, spoil=add_to_j5(errors))
    assert [(each["id"], each["fault"]) for each in result.summary["faulty_sensors"]] == [("J5", fault)]
    assert named(result) == ["J5"]
    assert worst_miss_m(TOWN, ROUGH, result.design) < 0.2


def test_a_meter_that_reads_high_is_named(calibrate):
    def spoil(columns):
        columns["flow P1 (L/s)"] *= 1.25

    result = calibrate(replace(TOWN, meters=("P0", "P1", "P3", "P4", "P7", "P9", "P13")), ROUGH, spoil=spoil)
    (meter,) = result.summary["faulty_sensors"]
    assert (meter["id"], meter["fault"], meter["error_percent"]) == ("P1", "gain", pytest.approx(25, abs=4))


def test_leakage_is_told_from_demand_and_other_commands_take_it(calibrate, tool):
    truth = replace(LEAKING, multiplier=0.85)
    result = calibrate(TOWN, truth)
    true = twins.run(replace(TOWN, hours=24), truth).leakage_m3_per_day
    found = result.summary["leakage"]
    assert abs(found["leakage_m3_per_day"] - true) < 2.5 * found["standard_error_m3_per_day"] < 0.15 * true
    assert found["coefficient"] == pytest.approx(6e-9, rel=0.1)
    assert result.summary["design"]["demand_required_m3_per_day"] == pytest.approx(
        0.85 * result.summary["baseline"]["demand_required_m3_per_day"], rel=0.02
    )
    result.replayed()
    assert tool("simulate", result.design, "--demand-model", "dda").leakage == pytest.approx(result.leakage)


def test_calibrating_again_does_not_add_the_leakage_twice(calibrate, tool):
    guessed = tool(
        "optimize-prv",
        TOWN_FILE,
        "--leak-coefficient",
        1.2e-8,
        "--demand-model",
        "dda",
        "--at",
        "P8",
        "--min-pressure",
        200,
        code=(0, 3),
    )
    true = twins.run(replace(TOWN, hours=24), LEAKING).leakage_m3_per_day
    assert guessed.leakage > 1.5 * true
    assert calibrate(TOWN, LEAKING, model=guessed.design).leakage == pytest.approx(true, rel=0.1)


def test_the_exponent_is_fitted_only_where_pressure_varies(calibrate, write):
    steps = "[PATTERNS]\nsteps " + " ".join(["1", "1.5", "1.25"] * 8)
    site = replace(TOWN, path=write(changed(TOWN_FILE, "R 84", "R 84 steps", "[PATTERNS]", steps)))
    truth = Truth(emitter_per_length=4e-5, exponent=0.7)
    found = calibrate(site, truth).summary["leakage"]
    assert (found["exponent_is_fitted"], found["exponent"]) == (True, pytest.approx(0.7, abs=0.1))
    assert calibrate(site, truth, "--leak-exponent", 1).summary["leakage"]["exponent"] == 1
    found = calibrate(replace(TOWN, loggers=("J1",)), LEAKING).summary["leakage"]
    assert (found["exponent_is_fitted"], found["exponent"]) == (False, 1.18)


def test_a_wrong_pattern_is_mended(calibrate, write):
    model = write(changed(TOWN_FILE, "0.7 1.2 1.6 1.5 1.3", "0.7 1.0 1.2 1.7 1.6"))
    result = calibrate(TOWN, Truth(), model=model)
    assert worst_miss_m(TOWN, Truth(), model) > 3
    assert worst_miss_m(TOWN, Truth(), result.design) < 0.3
    assert float(parameter(result, "pattern factor", "7:00")["after"]) == pytest.approx(1.6 / 1.2, rel=0.03)


def test_a_model_of_one_instant_gets_a_day_but_no_leakage(calibrate, write):
    model = write(changed(TOWN_FILE, "Pattern day", "", "Duration 24", "Duration 0", "\nday ", "\n;day "))
    result = calibrate(TOWN, LEAKING, model=model)
    assert result.summary["leakage"] is None
    assert plain_epanet.solve(result.design).flow["P0"][:24] == pytest.approx(
        twins.run(TOWN, LEAKING).flow["P0"][:24], rel=0.03
    )


def test_without_a_meter_demand_and_leakage_stay(calibrate):
    result = calibrate(UNMETERED, replace(ROUGH, multiplier=1.1))
    assert result.summary["fitted"] == ["roughness", "valves", "offsets", "inlets"]
    assert (
        result.summary["design"]["demand_required_m3_per_day"]
        == result.summary["baseline"]["demand_required_m3_per_day"]
    )
    assert "not metered" in calibrate(UNMETERED, ROUGH, "--fit", "leakage", code=2).err
    assert "not metered" in calibrate(replace(TOWN, meters=("P9",)), ROUGH, "--fit", "roughness,leakage").warnings


def test_unavoidable_losses_by_hand(calibrate):
    result = calibrate(TOWN, LEAKING, "--connections", 500, "--private-pipe", "10m")
    pressure_m = result.summary["design"]["mean_pressure_m"]
    uarl = (18 * 8.755 + 0.8 * 500 + 25 * 5.0) * pressure_m / 1000
    assert result.summary["uarl_m3_per_day"] == pytest.approx(uarl)
    assert result.summary["ili"] == pytest.approx(result.replayed().leakage_m3_per_day / uarl, rel=0.003)


@pytest.mark.parametrize(
    ("pieces", "wrong", "name", "change_m"),
    [((), ("R 84", "R 86"), "R", -2), (BEHIND_A_PRV, ("PRV 44", "PRV 41"), "V", 3)],
)
def test_a_wrong_inlet_is_mended_and_no_logger_blamed(calibrate, write, pieces, wrong, name, change_m):
    site = replace(TOWN, path=write(changed(TOWN_FILE, *pieces), "true.inp"))
    result = calibrate(site, Truth(), model=write(changed(site.path, *wrong)))
    assert named(result) == [name]
    assert result.summary["inlets"][0]["change_m"] == pytest.approx(change_m, abs=0.1)
    assert worst_miss_m(site, Truth(), result.design) < 0.15


def test_a_logged_inlet_head_is_given_and_written(calibrate, write):
    tide = "[PATTERNS]\ntide " + " ".join(f"{1 + 0.03 * np.sin(hour * np.pi / 12):.4f}" for hour in range(24))
    site = replace(TOWN, path=write(changed(TOWN_FILE, "R 84", "R 87 tide", "[PATTERNS]", tide), "true.inp"))

    def log_the_head(columns):
        columns["head R (m)"] = twins.run(site).head["R"][:48]

    result = calibrate(site, ROUGH, model=TOWN_FILE, spoil=log_the_head)
    assert not named(result)
    assert result.summary["fit_after"]["rmse_m"] < 0.07
    assert worst_miss_m(site, ROUGH, result.design) < 0.15


@pytest.mark.parametrize("words", [("0", "1"), ("Off", "On")])
def test_a_logged_pump_status_overrides_the_controls(tool, write, words):
    net1 = plain_epanet.installed("Net1")
    timed = changed(
        net1,
        "LINK 9 OPEN IF NODE 2 BELOW 110",
        "LINK 9 OPEN AT TIME 9",
        "LINK 9 CLOSED IF NODE 2 ABOVE 140",
        "LINK 9 CLOSED AT TIME 5",
    )
    site = Site(write(timed, "true.inp"), ("11", "13", "21", "23", "31", "32"), tanks=("2",), hours=16)
    lines = twins.as_csv(site, twins.logged(site, Truth(), seed=0)).splitlines()
    states = ["9 status", *(words[not 5 <= hour < 9] for hour in range(16))]
    readings = write("".join(f"{line},{state}\n" for line, state in zip(lines, states, strict=True)), "r.csv")
    result = tool("calibrate", net1, "--readings", readings, "--train", 6, "--no-html")
    assert result.summary["fit_before"]["rmse_m"] < 0.1
    assert "not logged" not in result.warnings


def test_net3_with_tanks_pumps_and_every_fault(calibrate, write):
    truth = twins.drawn(twins.NET3, seed=14)
    result = calibrate(
        twins.NET3, truth, "--duration", 72, "--groups", write(twins.groups_csv(twins.NET3), "groups.csv")
    )
    assert named(result) == [*truth.shut, *truth.offsets_m]
    assert result.leakage == pytest.approx(twins.run(twins.NET3, truth).leakage_m3_per_day, rel=0.1)


def test_a_long_series_is_averaged_and_spikes_do_not_count(calibrate):
    def spoil(columns):
        columns["pressure J5 (m)"][::40] -= 8

    site = replace(TOWN, hours=14 * 24)
    result = calibrate(site, ROUGH, spoil=spoil)
    assert worst_miss_m(site, ROUGH, result.design) < 0.08


def in_unit(factor):
    def spoil(columns):
        for heading in [each for each in columns if each.startswith("pressure")]:
            columns[heading] *= factor

    return spoil


@pytest.mark.parametrize(("factor", "unit"), [(1.4219, "psi"), (0.0981, "bar"), (3.281, "ft")])
def test_readings_in_another_unit_are_refused(calibrate, factor, unit):
    assert f"seem to be in {unit}" in calibrate(TOWN, ROUGH, spoil=in_unit(factor), code=2).err


@pytest.mark.parametrize(
    ("readings", "options", "cause"),
    [
        ("time,J1,J3\n0,44,65\n1,44,65\n", (), "too few readings"),
        (
            "time,J1,J3\n" + "".join(f"{hour},44.{hour},65.{hour}\n" for hour in range(9)),
            ("--train", 1),
            "longer --train",
        ),
        ("time,J1,J3\n" + "".join(f"{500 + hour},44.{hour},65.{hour}\n" for hour in range(9)), (), "do not overlap"),
        ("time,J1\n2025-03-17 00:00,44\n", ("--model-start", "2025-04-01"), "do not overlap"),
        ("time,J1,R\n" + "".join(f"{hour},44.{hour},3.{hour}\n" for hour in range(9)), (), "above the datum"),
        ("time,J1\n0,44\n", ("--fit", "diameter"), "'diameter' cannot be fitted"),
        ("time,J1\n0,44\n", ("--fit", "roughness", "--throttled", 1), "leaves out the valves"),
    ],
    ids=range(7),
)
def test_unusable_input_gets_its_cause(tool, write, readings, options, cause):
    assert cause in tool("calibrate", TOWN_FILE, "--readings", write(readings, "r.csv"), *options, code=2).err


@pytest.mark.parametrize(
    ("rows", "cause"),
    [("P1,a\nP99,b", "line 3: .* has no link 'P99'"), ("P1,a\nP1,b", "line 3: pipe 'P1' is already in group 'a'")],
)
def test_unusable_groups_get_their_line(calibrate, write, rows, cause):
    assert re.search(cause, calibrate(TOWN, Truth(), "--groups", write(f"pipe,group\n{rows}\n", "g.csv"), code=2).err)


def test_a_sweep_compares_fits(tool, write):
    write(twins.as_csv(TOWN, twins.logged(TOWN, Truth(minor_losses={"P3": 1000}), seed=0)), "r.csv")
    study = f'command = "calibrate"\nnetwork = "{TOWN_FILE.as_posix()}"\n[options]\nreadings = "r.csv"\n[vary]\nthrottled = [0, 1]\n'
    without, with_one = tool("sweep", write(study, "s.toml"), "--jobs", 1).column("sweep", "rmse_after_m")
    assert with_one < 0.07 < without


NET1 = Site(plain_epanet.installed("Net1"), ("11", "13", "21", "23", "31", "32"), ("9",), ("2",), hours=24)


def test_a_tank_that_is_not_logged_gets_no_valve_blamed(calibrate, write):
    site = replace(NET1, path=write(changed(NET1.path, "120         \t100", "110 100"), "true.inp"), tanks=())
    result = calibrate(site, Truth(), model=NET1.path)
    assert not named(result) and result.summary["leakage"] is None
    assert "no valve, sensor or leakage is named" in result.summary["answer"]
    assert "tanks are not logged: 2" in result.warnings


def test_a_wrong_level_sensor_is_pointed_out(calibrate):
    def spoil(columns):
        columns["level 2 (m)"] -= 1.5

    result = calibrate(NET1, Truth(), "--units", "si", spoil=spoil)
    assert not named(result)
    assert float(re.search(r"tank 2 ([\d.]+) m above", result.warnings)[1]) == pytest.approx(1.5, abs=0.15)


def test_a_tank_may_be_logged_as_a_level_and_as_a_head(calibrate):
    def spoil(columns):
        columns["head 2 (m)"] = columns["level 2 (m)"] + 850 * 0.3048

    assert calibrate(NET1, Truth(), spoil=spoil).summary["fit_before"]["rmse_m"] < 0.07


def test_a_logged_head_is_written_even_if_the_fit_adds_nothing(calibrate, write):
    site = replace(TOWN, path=write(changed(TOWN_FILE, "R 84", "R 87"), "true.inp"))

    def log_the_head(columns):
        columns["head R (m)"] = np.full(48, 87.0)

    result = calibrate(site, Truth(), model=TOWN_FILE, spoil=log_the_head)
    assert result.summary["fit_before"]["rmse_m"] == pytest.approx(3, abs=0.02)
    assert result.column("pipes", "roughness_after") == result.column("pipes", "roughness_before")
    assert worst_miss_m(site, Truth(), result.design) < 0.001


def test_a_high_inlet_is_found_at_one_instant_and_the_only_meter_is_believed(calibrate, write):
    site = replace(TOWN, path=write(changed(TOWN_FILE, "R 84", "R 86"), "true.inp"), hours=0)
    result = calibrate(site, Truth(), model=TOWN_FILE)
    assert named(result) == ["R"]
    assert worst_miss_m(site, Truth(), result.design) < 0.15


@pytest.mark.parametrize("shift_h", [0, 1])
def test_a_clock_that_is_off_gets_a_warning(calibrate, shift_h):
    def spoil(columns):
        for heading, values in columns.items():
            columns[heading] = np.roll(values, shift_h)

    assert ("1 h later than the model" in calibrate(UNMETERED, ROUGH, spoil=spoil).warnings) == bool(shift_h)


def test_a_pipe_that_is_beyond_the_bounds_already_is_fitted_like_any_other(calibrate, write):
    site = replace(TOWN, path=write(changed(TOWN_FILE, "1320 100 120", "100 100 30")))
    result = calibrate(site, ROUGH)
    assert not named(result)
    assert worst_miss_m(site, ROUGH, result.design) < 0.15


def test_every_pipe_of_a_shut_line_is_listed_even_where_few_rivals_can_be_tried(calibrate, write, monkeypatch):
    monkeypatch.setattr(throttles, "_MOST_RIVAL_NODE_SOLUTIONS", 1)
    nodes = ["J1", *(f"N{number}" for number in range(19)), "J4"]
    line = [f"L{number} {start} {end} 33 150 120" for number, (start, end) in enumerate(pairwise(nodes))]
    junctions = "".join(f"\n{name} 40 0" for name in nodes[1:-1])
    text = changed(TOWN_FILE, "J0 39.9 1", f"J0 39.9 1{junctions}", "P4 J1 J4 668 150 120 0 Open", "\n".join(line))
    (valve,) = calibrate(replace(TOWN, path=write(text)), Truth(shut=("L7",))).summary["throttled"]
    assert {valve["link"], *valve["equals"]} == {f"L{number}" for number in range(20)}
