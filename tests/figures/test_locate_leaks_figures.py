"""Every column and key of locate-leaks, against least squares on plain EPANET and against hand calculation.

R ── A ── B ── C ── D ── E ── H        Every junction draws 6 L/s.
     │         │         │             The meter is on P0, from R to A.
     │         G         │
     └──────── F ────────┘
"""

import math
from ctypes import c_double
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from pathlib import Path

import networkx
import numpy as np
import pytest
from scipy.optimize import least_squares
from scipy.special import chdtri, ndtr

import pressure_tool
from tests import plain_epanet
from tests.leak_trials import with_leaks
from tests.networks import inp_text

JUNCTIONS = "ABCDEFGH"
DEMAND_LPS = 6
PIPES = {  # start, end, length in m, diameter in mm
    "P0": ("R", "A", 500, 300),
    "P1": ("A", "B", 420, 150),
    "P2": ("B", "C", 130, 150),
    "P3": ("C", "D", 90, 125),
    "P4": ("D", "E", 260, 100),
    "P5": ("A", "F", 610, 125),
    "P6": ("F", "E", 340, 100),
    "P7": ("C", "G", 180, 100),
    "P8": ("E", "H", 70, 80),
}
METER = "P0"
MISFIT_TOLERANCE = 0.05  # the search stops refining at about this gain, plus a thousandth of the misfit


def network_text(more=""):
    junctions = [(name, 10 + 2 * number, DEMAND_LPS) for number, name in enumerate(JUNCTIONS)]
    return inp_text(junctions, [("R", 70)], PIPES.values(), more)


def reading(plain, sensor, step=0):
    """In m at a junction, and in L/s in a pipe."""
    return 1000 * plain.flow[sensor][step] if sensor in PIPES else plain.pressure[sensor][step]


@dataclass(frozen=True)
class Fit:
    """Leaks at given junctions, sized by least squares on plain EPANET."""

    flows: dict
    errors: dict
    misfit: float


def misfit_near(fit):
    return pytest.approx(fit.misfit, abs=MISFIT_TOLERANCE + fit.misfit / 1000)


@dataclass
class Case:
    """Readings of one instant, what the tool makes of them, and what plain EPANET does."""

    network: Path
    measured: dict
    sigmas: dict
    result: pressure_tool.Result

    @property
    def summary(self):
        return self.result.summary

    @property
    def alternatives(self):
        """The flows of each, by junction."""
        return [{leak["node"]: leak["flow_lps"] for leak in each["leaks"]} for each in self.summary["alternatives"]]

    @property
    def freedom(self):
        return len(self.measured) - len(self.summary["leaks"])

    def sigmas_off(self, leaks):
        plain = with_leaks(self.network, leaks)
        return np.array([(value - reading(plain, name)) / self.sigmas[name] for name, value in self.measured.items()])

    def fitted(self, nodes):
        def residuals(flows):
            return self.sigmas_off(dict(zip(nodes, flows, strict=True)))

        found = least_squares(residuals, np.ones(len(nodes)), diff_step=1e-2, ftol=1e-5)
        errors = np.sqrt(np.diag(np.linalg.pinv(found.jac.T @ found.jac)))
        return Fit(dict(zip(nodes, found.x, strict=True)), dict(zip(nodes, errors, strict=True)), 2 * found.cost)

    @cached_property
    def fits(self):
        """Of the tool's alternatives, in its order."""
        return [self.fitted(list(leaks)) for leaks in self.alternatives]

    @cached_property
    def inflation(self):
        """Where the least χ² is beyond what noise gives once in a thousand times, variances grow to match it."""
        least = min(fit.misfit for fit in self.fits)
        return least / self.freedom if least > chdtri(self.freedom, 0.001) else 1.0

    @cached_property
    def probabilities(self):
        """Bayes with equal priors and normal noise: in proportion to exp(−χ² / 2)."""
        likelihoods = np.array([math.exp(-fit.misfit / (2 * self.inflation)) for fit in self.fits])
        return likelihoods / likelihoods.sum()

    @property
    def probability_by_junction(self):
        """For a single leak."""
        return {next(iter(leaks)): chance for leaks, chance in zip(self.alternatives, self.probabilities, strict=True)}


def case_of(folder, true_leaks, loggers, sigma_m, sigma_lps, sigmas_off, **options):
    """`sigmas_off` are the errors of the loggers and then of the meter."""
    network = folder / "town.inp"
    network.write_text(network_text())
    plain = with_leaks(network, true_leaks)
    sigmas = dict.fromkeys(loggers, sigma_m) | {METER: sigma_lps}
    errors = dict(zip(sigmas, sigmas_off, strict=True))
    measured = {name: reading(plain, name) + errors[name] * sigma for name, sigma in sigmas.items()}

    readings = folder / "readings.csv"
    rows = [f"{name},{value:.9f},{sigmas[name]}" for name, value in measured.items()]
    readings.write_text("\n".join(["id,value,sigma", *rows]))
    return Case(network, measured, sigmas, pressure_tool.locate_leaks(network, readings=readings, **options))


@pytest.fixture(scope="module")
def branch(tmp_path_factory):
    """No logger stands on the branch to G, so a leak there reads like one at C."""
    return case_of(tmp_path_factory.mktemp("branch"), {"C": 1.5}, "BDF", 0.04, 0.1, [0.2, -0.5, -0.4, -2.4], leaks=1)


@pytest.fixture(scope="module")
def main(tmp_path_factory):
    """Coarse loggers leave the place open along the main from B to D."""
    return case_of(tmp_path_factory.mktemp("main"), {"C": 1.5}, "BDFGH", 0.15, 0.1, [0.1, -0.1, 0.6, 0.1, -0.5, 0.4])


OFF_CENTRE = [1.05, 1.78, -2.55, -0.14, 1.01, 1.35]


@pytest.fixture(scope="module")
def off_centre(tmp_path_factory):
    """The least misfit lies at B, at one end of the places that fit."""
    return case_of(tmp_path_factory.mktemp("off_centre"), {"C": 1.5}, "BDFGH", 0.15, 0.1, OFF_CENTRE, leaks=1)


@pytest.fixture(scope="module")
def too_noisy(tmp_path_factory):
    """The same readings, with half their noise stated."""
    errors = 2 * np.array(OFF_CENTRE)
    return case_of(tmp_path_factory.mktemp("too_noisy"), {"C": 1.5}, "BDFGH", 0.075, 0.05, errors, leaks=1)


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    """The larger leak is certain, and the smaller is at C or G."""
    errors = [0.1, -0.1, 0.6, 0.1, -0.5]
    return case_of(tmp_path_factory.mktemp("pair"), {"G": 1.0, "F": 2.0}, "BDFH", 0.005, 0.02, errors)


@pytest.fixture(params=["branch", "main", "off_centre", "too_noisy"])
def single(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(params=["branch", "main", "off_centre", "too_noisy", "pair"])
def case(request):
    return request.getfixturevalue(request.param)


# ---- The alternatives


def test_the_alternatives_are_all_the_sets_within_the_99_percent_region(case):
    count = len(case.summary["leaks"])
    fits = [case.fitted(nodes) for nodes in combinations(JUNCTIONS, count)]
    possible = [fit for fit in fits if min(fit.flows.values()) > 0]
    window = {1: 9.210, 2: 13.277}[count] * case.inflation  # tables of χ² at 2 and 4 degrees of freedom
    least = min(fit.misfit for fit in possible)

    expected = [sorted(fit.flows) for fit in possible if fit.misfit <= least + window]
    assert sorted(map(sorted, case.alternatives)) == expected
    assert case.summary["ambiguous"] is True


def test_each_alternative_has_the_sizes_and_misfit_of_plain_epanet(case):
    for reported, leaks, fit in zip(case.summary["alternatives"], case.alternatives, case.fits, strict=True):
        assert leaks == pytest.approx(fit.flows, abs=0.02)
        assert list(leaks.values()) == sorted(leaks.values(), reverse=True)
        assert reported["misfit"] == pytest.approx(sum(case.sigmas_off(leaks) ** 2), abs=0.01)
        assert reported["confirmed"] is True

    later_misfits = [each["misfit"] for each in case.summary["alternatives"][1:]]
    assert later_misfits == sorted(later_misfits)


def test_probabilities_follow_from_the_misfits_of_plain_epanet(case):
    reported = [each["probability"] for each in case.summary["alternatives"]]
    assert reported == pytest.approx(case.probabilities, rel=MISFIT_TOLERANCE / 2)


def test_the_candidates_table_has_a_row_for_each_leak_of_each_alternative(case):
    expected = [
        {
            "rank": rank,
            "node": node,
            "flow_lps": pytest.approx(fit.flows[node], abs=0.02),
            "misfit": misfit_near(fit),
            "probability": pytest.approx(probability, rel=MISFIT_TOLERANCE / 2),
            "confirmed": True,
        }
        for rank, (fit, probability) in enumerate(zip(case.fits, case.probabilities, strict=True), start=1)
        for node in sorted(fit.flows, key=fit.flows.get, reverse=True)
    ]
    assert case.result.tables["candidates"] == expected


def test_alternatives_are_not_confirmed_once_time_is_up(tmp_path):
    hurried = case_of(tmp_path, {"C": 1.5}, "BDFGH", 0.15, 0.1, [0] * 6, time_limit=1e-9)
    assert [each["confirmed"] for each in hurried.summary["alternatives"]] == [True, False, False]
    assert [row["confirmed"] for row in hurried.result.tables["candidates"]] == [True, False, False]


def test_the_estimate_is_the_alternative_nearest_to_all_of_them(off_centre):
    misfits = {next(iter(fit.flows)): fit.misfit for fit in off_centre.fits}
    scatter = min(misfits.values()) / off_centre.freedom
    graph = networkx.Graph([(start, end, {"weight": length}) for start, end, length, _ in PIPES.values()])

    def expected_miss(choice):
        metres = networkx.shortest_path_length(graph, choice, weight="weight")
        return sum(math.exp(-misfit / (2 * scatter)) * metres[truth] ** 2 for truth, misfit in misfits.items())

    assert min(misfits, key=misfits.get) == "B"
    assert min(misfits, key=expected_miss) == "C"
    assert off_centre.summary["leaks"][0]["node"] == "C"


# ---- The leaks


def test_the_reported_leaks_and_their_misfit_are_the_first_alternatives(case):
    first = case.fits[0]
    leaks = {leak["node"]: leak["flow_lps"] for leak in case.summary["leaks"]}
    assert leaks == pytest.approx(first.flows, abs=0.02)
    assert case.summary["misfit"] == misfit_near(first)
    assert case.summary["degrees_of_freedom"] == len(case.measured) - len(first.flows)


def test_the_leaks_table_is_the_summarys_leaks_without_their_pipes(pair):
    columns = ["node", "flow_lps", "flow_low_lps", "flow_high_lps", "likelihood", "search_pipes", "search_length_m"]
    assert pair.result.tables["leaks"] == [{name: leak[name] for name in columns} for leak in pair.summary["leaks"]]


def interval(case, junctions):
    """Two standard errors to each side of every alternative's leak among these junctions."""
    ends = [
        fit.flows[node] + side * 2 * fit.errors[node] * math.sqrt(case.inflation)
        for fit in case.fits
        for node in fit.flows.keys() & set(junctions)
        for side in (-1, 1)
    ]
    return [min(ends), max(ends)]


def test_a_single_leaks_interval_and_likelihood(single):
    (leak,) = single.summary["leaks"]
    assert [leak["flow_low_lps"], leak["flow_high_lps"]] == pytest.approx(interval(single, JUNCTIONS), abs=0.02)
    assert leak["likelihood"] == pytest.approx(single.probabilities[0], rel=MISFIT_TOLERANCE / 2)


def test_each_of_two_leaks_has_its_own_interval_and_likelihood(pair):
    larger, smaller = pair.summary["leaks"]
    assert larger["node"] == "F"
    assert larger["likelihood"] == pytest.approx(1.0)
    assert [larger["flow_low_lps"], larger["flow_high_lps"]] == pytest.approx(interval(pair, "F"), abs=0.002)
    assert smaller["node"] in "CG"
    assert smaller["likelihood"] == pytest.approx(0.5, abs=0.01)
    assert [smaller["flow_low_lps"], smaller["flow_high_lps"]] == pytest.approx(interval(pair, "CG"), abs=0.002)


def test_an_interval_stops_at_zero(tmp_path):
    faint = case_of(tmp_path, {"C": 0.1}, "BDF", 0.5, 0.1, [0] * 4, leaks=1)
    assert interval(faint, JUNCTIONS)[0] < -0.05
    assert faint.summary["leaks"][0]["flow_low_lps"] == 0


def test_a_known_total_is_one_more_reading(tmp_path):
    known = case_of(tmp_path, {"F": 2.0}, "BDF", 0.005, 0.02, [0] * 4, total=2.1, total_error="1%", leaks=1)
    alone = known.fitted("F")
    # Two estimates of one flow combine by their inverse variances.
    weights = np.array([alone.errors["F"], 0.021]) ** -2
    (leak,) = known.summary["leaks"]
    assert leak["flow_lps"] == pytest.approx(np.average([2.0, 2.1], weights=weights), abs=0.001)
    assert known.summary["misfit"] == pytest.approx(0.1**2 / sum(1 / weights), rel=0.02)
    assert known.summary["degrees_of_freedom"] == 4 + 1 - 1


# ---- The search area


def area_by_hand(leak_node, probability_by_junction):
    """A junction's probability is shared among its pipes by their lengths. The most for each metre comes first."""
    likelihood = dict.fromkeys(PIPES, 0.0)
    for junction, probability in probability_by_junction.items():
        lengths = {pipe: length for pipe, (start, end, length, _) in PIPES.items() if junction in (start, end)}
        for pipe, length in lengths.items():
            likelihood[pipe] += probability * length / sum(lengths.values())

    pipes = [pipe for pipe in PIPES if likelihood[pipe] > 0]
    pipes.sort(key=lambda pipe: -round(likelihood[pipe] / PIPES[pipe][2], 12))
    return [
        {
            "leak_node": leak_node,
            "rank": rank,
            "link": pipe,
            "likelihood": pytest.approx(likelihood[pipe], rel=MISFIT_TOLERANCE / 2),
            "length_m": PIPES[pipe][2],
            "cumulative_length_m": sum(PIPES[earlier][2] for earlier in pipes[:rank]),
        }
        for rank, pipe in enumerate(pipes, start=1)
    ]


def test_the_search_area_lists_the_likeliest_metres_first(single):
    (leak,) = single.summary["leaks"]
    rows = area_by_hand(leak["node"], single.probability_by_junction)
    assert single.result.tables["search_area"] == rows
    assert leak["search_area"] == [row["link"] for row in rows]
    assert leak["search_pipes"] == len(rows)
    assert leak["search_length_m"] == rows[-1]["cumulative_length_m"]


def test_each_of_two_leaks_has_its_own_search_area(pair):
    larger, smaller = pair.summary["leaks"]
    # F has 610 + 340 m of pipe. C has 130 + 90 + 180 m, and G the same 180 m, which thus hold most for each metre.
    assert (larger["search_area"], larger["search_pipes"], larger["search_length_m"]) == (["P5", "P6"], 2, 950)
    assert (smaller["search_area"], smaller["search_pipes"], smaller["search_length_m"]) == (["P7", "P2", "P3"], 3, 400)

    rows = pair.result.tables["search_area"]
    assert rows == area_by_hand("F", {"F": 1.0}) + area_by_hand(smaller["node"], {"C": 0.5, "G": 0.5})
    by_hand = [610 / 950, 340 / 950, 0.5 + 0.5 * 180 / 400, 0.5 * 130 / 400, 0.5 * 90 / 400]
    assert [row["likelihood"] for row in rows] == pytest.approx(by_hand, rel=0.01)


def test_a_search_area_has_only_pipes(write):
    """A valve joins F to G."""
    network = write(network_text("[VALVES]\nV F G 100 TCV 500"))
    plain = with_leaks(network, {"F": 2.0})
    rows = [f"{name},{reading(plain, name):.6f},0.002" for name in ("B", "D", "F", "G", METER)]
    result = pressure_tool.locate_leaks(network, readings=write("\n".join(["id,value,sigma", *rows]), "r.csv"))
    assert [leak["search_area"] for leak in result.summary["leaks"]] == [["P5", "P6"]]


# ---- The next sensor


def chances_of_telling_apart(case):
    """By free site: that one reading there picks the true one of two alternatives, and how far those readings spread.

    With noise σ, the nearer of two values that lie d apart is the true one with the probability Φ(d / 2σ).
    """
    runs = [with_leaks(case.network, leaks) for leaks in case.alternatives]
    pairs = list(combinations(range(len(runs)), 2))
    weights = [case.probabilities[first] * case.probabilities[second] for first, second in pairs]

    chances = {}
    spreads = {}
    for site in [*JUNCTIONS, *PIPES]:
        if site not in case.measured:
            sigma = case.sigmas[METER if site in PIPES else "B"]
            values = [reading(plain, site) for plain in runs]
            by_pair = [ndtr(abs(values[first] - values[second]) / (2 * sigma)) for first, second in pairs]
            chances[site] = np.average(by_pair, weights=weights)
            spreads[site] = max(values) - min(values)
    return chances, spreads


@pytest.mark.parametrize("name", ["branch", "pair"])
def test_the_logger_advised_is_the_one_that_tells_the_alternatives_apart(request, name):
    case = request.getfixturevalue(name)
    chances, spreads = chances_of_telling_apart(case)
    best, runner_up = sorted(chances.keys() & set(JUNCTIONS), key=chances.get, reverse=True)[:2]
    assert chances[best] > 0.95
    assert chances[runner_up] < 0.8
    # The tool's spread is a tangent's, at a flow that the leak itself changes by a quarter.
    spread_m = pytest.approx(spreads[best], rel=0.15)
    assert case.summary["next_sensor"] == {"kind": "pressure", "id": best, "spread_m": spread_m}


@pytest.mark.parametrize("name", ["main", "off_centre"])
def test_a_meter_is_advised_where_no_logger_would_do(request, name):
    case = request.getfixturevalue(name)
    chances, spreads = chances_of_telling_apart(case)
    best = max(chances, key=chances.get)
    assert max(chances.get(junction, 0) for junction in JUNCTIONS) < 0.7 < 0.85 < chances[best]
    spread_lps = pytest.approx(spreads[best], rel=0.02)
    assert case.summary["next_sensor"] == {"kind": "flow", "id": best, "spread_lps": spread_lps}


def test_one_clear_answer_needs_no_further_sensor(tmp_path):
    clear = case_of(tmp_path, {"F": 2.0}, "BDF", 0.005, 0.02, [0] * 4)
    assert clear.alternatives == [{"F": pytest.approx(2.0, abs=0.002)}]
    assert clear.summary["ambiguous"] is False
    assert clear.summary["next_sensor"] is None
    assert clear.summary["worst_sensor"] is None
    assert clear.summary["answer"] == "The best estimate is 1 leak: 2 L/s at F. No other place fits."


# ---- Whether anything fits


@pytest.mark.parametrize(("sigmas_high", "fits"), [(4.25, True), (4.35, False)])
def test_a_misfit_that_noise_gives_less_than_once_in_a_thousand_times_does_not_fit(tmp_path, sigmas_high, fits):
    """Tables of χ² put that at 18.47 = 4.30² for four degrees of freedom. No leak can raise a pressure."""
    case = case_of(tmp_path, {}, "BDF", 0.04, 0.1, [0, sigmas_high, 0, 0])
    misfit = pytest.approx(sigmas_high**2, abs=0.02)
    assert case.summary["misfit"] == misfit
    assert case.summary["degrees_of_freedom"] == 4
    assert case.summary["fits"] is fits
    assert case.result.feasible is fits
    assert case.summary["worst_sensor"] == (None if fits else "D")

    assert case.summary["leaks"] == []
    assert case.summary["sensor_left_out"] is not fits
    of_the_rest = misfit if fits else pytest.approx(0, abs=0.02)
    assert case.summary["alternatives"] == [{"leaks": [], "misfit": of_the_rest, "probability": 1.0, "confirmed": True}]
    assert [case.result.tables[name] for name in ("leaks", "candidates", "search_area")] == [[], [], []]


def test_where_nothing_fits_the_warning_says_how_much_noise_is_assumed(too_noisy):
    assert too_noisy.summary["fits"] is False
    assert f"assume {math.sqrt(too_noisy.inflation):.1f} times the stated noise" in " ".join(too_noisy.result.warnings)


def test_the_worst_sensor_is_the_one_without_which_the_others_fit_best(too_noisy):
    def least_misfit_without(sensor):
        others = {name: value for name, value in too_noisy.measured.items() if name != sensor}
        without = Case(too_noisy.network, others, too_noisy.sigmas, too_noisy.result)
        return min(without.fitted([junction]).misfit for junction in JUNCTIONS)

    assert too_noisy.summary["worst_sensor"] == min(too_noisy.measured, key=least_misfit_without)


def test_leaks_at_both_ends_of_a_pipe_are_warned_of(tmp_path):
    """G reads 0.2 m low, as it would if part of the leak at C were on its branch."""
    case = case_of(tmp_path, {"C": 1.5}, "BDFGH", 0.02, 0.1, [0, 0, 0, -10, 0, 0])
    assert case.summary["fits"] is True
    assert {leak["node"] for leak in case.summary["leaks"]} == {"C", "G"}
    assert "Leaks at both ends of pipe 'P7' may be one leak along it." in case.result.warnings


# ---- The residuals


def test_the_residuals_are_those_of_plain_epanet(case):
    sound = with_leaks(case.network)
    leaking = with_leaks(case.network, case.alternatives[0])
    expected = []
    for name, measured in case.measured.items():
        residual = measured - reading(leaking, name)
        row = {
            "time": "",
            "time_h": 0,
            "id": name,
            "kind": "flow" if name == METER else "pressure",
            "unit": "lps" if name == METER else "m",
            "measured": pytest.approx(measured),
            "fitted": pytest.approx(reading(leaking, name), abs=1e-4),
            "without_leaks": pytest.approx(reading(sound, name), abs=1e-4),
            "residual": pytest.approx(residual, abs=1e-4),
            "sigma": pytest.approx(case.sigmas[name]),
            "residual_sigmas": pytest.approx(residual / case.sigmas[name], abs=0.02),
        }
        expected.append(row)
    assert case.result.tables["residuals"] == expected


def test_residuals_in_us_units(write):
    network = write(network_text())
    sound = with_leaks(network)
    plain = with_leaks(network, {"F": 2.0})
    lines = [
        "id,kind,value,sigma",
        f"B,pressure,{plain.pressure['B'][0] + 0.05},0.05",
        f"F,head,{plain.head['F'][0]},0.05",
        f"P0,flow,{reading(plain, 'P0')},0.1",
    ]
    result = pressure_tool.locate_leaks(network, readings=write("\n".join(lines), "r.csv"), units="us")
    fitted = with_leaks(network, {leak["node"]: leak["flow_lps"] for leak in result.summary["leaks"]})

    feet = 1 / 0.3048
    psi = 0.4333 * feet  # as in EPANET
    gpm = 60 / 0.003785411784
    sensors = [
        ("pressure", "psi", psi, [run.pressure["B"][0] for run in (plain, fitted, sound)], 0.05, 0.05),
        ("head", "ft", feet, [run.head["F"][0] for run in (plain, fitted, sound)], 0.0, 0.05),
        ("flow", "gpm", gpm, [run.flow["P0"][0] for run in (plain, fitted, sound)], 0.0, 1e-4),
    ]
    for row, (kind, unit, per_si, values, error, sigma) in zip(result.tables["residuals"], sensors, strict=True):
        true, with_estimate, without = values
        residual = true + error - with_estimate
        assert (row["kind"], row["unit"]) == (kind, unit)
        shown = [row[name] for name in ("measured", "fitted", "without_leaks", "residual", "sigma")]
        by_hand = per_si * np.array([true + error, with_estimate, without, residual, sigma])
        assert shown == pytest.approx(by_hand, abs=0.002)
        assert row["residual_sigmas"] == pytest.approx(residual / sigma, abs=0.01)


# ---- A series

DAY = "[PATTERNS]\n1 1.0 0.6 0.8 0.7 0.9 0.5\n[TIMES]\nDuration 5:00\nStart ClockTime 6:00"
OFFSETS = {"B": 0.5, "D": -0.3, "F": 0.2, "H": 0.0, METER: 0.0}  # of the sensors, in m


def export(network, leaks_by_hour, offsets):
    """Exact readings from 7:00 on, which is an hour into the model's run."""
    lines = [",".join(["time", *offsets])]
    for hour, leaks in leaks_by_hour.items():
        plain = with_leaks(network, leaks, hours=5)
        values = [f"{reading(plain, name, hour) + offset:.6f}" for name, offset in offsets.items()]
        lines.append(",".join([f"2025-03-04 {6 + hour:02}:00", *values]))
    return "\n".join(lines)


@pytest.fixture(scope="module")
def onset(tmp_path_factory):
    """2 L/s start to leak at F at 9:00."""
    folder = tmp_path_factory.mktemp("onset")
    network = folder / "town.inp"
    network.write_text(network_text(DAY))
    readings = folder / "readings.csv"
    readings.write_text(export(network, {1: {}, 2: {}, 3: {"F": 2.0}, 4: {"F": 2.0}}, OFFSETS))
    exact = {"pressure_sigma": 0.001, "flow_sigma": 0.001, "demand_error": 0, "burst_exponent": 0}
    return network, pressure_tool.locate_leaks(network, readings=readings, onset="9:00", **exact)


def test_after_an_onset_the_interval_allows_a_quarter_for_the_model(onset):
    _, result = onset
    (leak,) = result.summary["leaks"]
    assert leak["node"] == "F"
    assert [leak["flow_low_lps"], leak["flow_lps"], leak["flow_high_lps"]] == pytest.approx([1.5, 2, 2.5], abs=0.02)
    # 20 readings, less a demand level at each of 4 times, 5 offsets of which those levels can stand in for 1, and a size.
    assert result.summary["degrees_of_freedom"] == 20 - 4 - (5 - 1) - 1


def test_after_an_onset_the_residuals_allow_for_each_sensors_offset(onset):
    network, result = onset
    rows = result.tables["residuals"]
    assert [(row["time"], row["time_h"], row["id"]) for row in rows] == [
        (f"2025-03-04 {6 + hour:02}:00:00", hour, name) for hour in (1, 2, 3, 4) for name in OFFSETS
    ]
    for row in rows:
        plain = with_leaks(network, {"F": 2.0} if row["time_h"] >= 3 else {}, hours=5)
        true = reading(plain, row["id"], round(row["time_h"])) + OFFSETS[row["id"]]
        assert [row["measured"], row["fitted"], row["residual"]] == pytest.approx([true, true, 0], abs=0.003)


def test_after_an_onset_the_model_without_leaks_has_the_offsets_and_a_free_demand_level(onset, write):
    _, result = onset
    without = {row["id"]: row["without_leaks"] for row in result.tables["residuals"] if row["time_h"] == 4}
    level = without[METER] / (len(JUNCTIONS) * DEMAND_LPS)
    plain = plain_epanet.solve(write(network_text()), prepare=lambda call: call("setoption", 4, c_double(level)))
    assert without == pytest.approx({name: reading(plain, name) + OFFSETS[name] for name in OFFSETS}, abs=0.02)


def test_readings_that_the_model_explains_take_one_solve_for_each_time(write):
    network = write(network_text(DAY))
    readings = write(export(network, {1: {}, 2: {}, 4: {}}, dict.fromkeys(OFFSETS, 0.0)), "r.csv")
    summary = pressure_tool.locate_leaks(network, readings=readings).summary
    assert (summary["solves"], summary["degrees_of_freedom"], summary["leaks"]) == (3, 3 * 5, [])
