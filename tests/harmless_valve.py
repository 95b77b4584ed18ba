"""The best harmless single valve, by brute force under the four-week judge. No code of the product's.

For small baseline files in SI units. A valve stands where the manual says: at its pipe's upstream end, unless that is a
reservoir or lies over 20 m higher than the other end.
Where a tank keeps running dry, EPANET's leakage is jagged in the setting, and the result is only a lower bound.
"""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tests import plain_epanet
from tests.four_weeks import Limits, Verdict, compare, long_run
from tests.valve_grid import rows

STEEP_FALL_M = 20.0
GRID_M = 2.0
REFINED_TO_M = 0.005


@dataclass(frozen=True)
class Trial:
    pipe: str
    upstream: str
    outlet_head_m: float
    verdict: Verdict

    @property
    def is_harmless(self):
        return not self.verdict.harms and not self.verdict.unconverged


@dataclass(frozen=True)
class BestValve:
    trial: Trial
    binding: list  # the harms of the nearest setting that saves more

    @property
    def saved_percent(self):
        return self.trial.verdict.saved_percent


def text_with_valve(text, pipe, upstream, outlet_head_m):
    """The valve lies between two new junctions. Its pipe is on one side, and a short stub on the other."""
    nodes = rows(text, "JUNCTIONS") + rows(text, "RESERVOIRS") + rows(text, "TANKS")
    elevation_m = {row[0]: float(row[1]) for row in nodes}
    _, start, end, *sizes = next(row for row in rows(text, "PIPES") if row[0] == pipe)
    downstream = end if upstream == start else start
    is_from_reservoir = upstream in (row[0] for row in rows(text, "RESERVOIRS"))
    at_far_end = is_from_reservoir or elevation_m[upstream] - elevation_m[downstream] > STEEP_FALL_M
    ground_m = elevation_m[downstream if at_far_end else upstream]

    before, after = [upstream, "inlet"], ["outlet", downstream]
    pipe_ends, stub_ends = (before, after) if at_far_end else (after, before)
    if upstream != start:
        pipe_ends.reverse()  # a check valve keeps its direction
    diameter, roughness = sizes[1:3]
    links = [
        " ".join([pipe, *pipe_ends, *sizes]),
        " ".join(["stub", *stub_ends, "0.01", diameter, roughness]),
        "[VALVES]",
        f"valve inlet outlet {diameter} PRV {max(outlet_head_m - ground_m, 0)}",
        "[PIPES]",
    ]
    head, _, rest = text.partition("[PIPES]")
    rest = re.sub(rf"(?m)^[ \t]*{re.escape(pipe)}\s.*$", "\n".join(links), rest, count=1)
    return f"{head}[JUNCTIONS]\ninlet {ground_m} 0\noutlet {ground_m} 0\n[PIPES]{rest}"


def best_harmless_valves(baseline_path, folder, pipes=None, **limits):
    """For each pipe and direction that has a harmless setting; the best first. The keywords are those of `Limits`."""
    limits = Limits(**limits)
    text = baseline_path.read_text()
    baseline = long_run(baseline_path, limits)
    ground_m = min(float(row[1]) for row in rows(text, "JUNCTIONS"))
    highest_m = max(head.max() for head in plain_epanet.solve(baseline_path).head.values())
    grid_m = np.arange(ground_m, highest_m + limits.min_pressure_m, GRID_M).tolist()

    def best_on(pipe, upstream):
        def tried(outlet_head_m):
            path = folder / "one_valve.inp"
            path.unlink(missing_ok=True)
            path.write_text(text_with_valve(text, pipe, upstream, outlet_head_m))
            return Trial(pipe, upstream, outlet_head_m, compare(baseline, long_run(path, limits), limits))

        trials = [tried(head_m) for head_m in grid_m]
        edges = [_edge(tried, *pair) for pair in pairwise(trials) if pair[0].is_harmless != pair[1].is_harmless]
        inner = [BestValve(trial, []) for trial in trials if trial.is_harmless]
        return max(edges + inner, key=lambda best: best.saved_percent, default=None)

    sites = [(row[0], node) for row in rows(text, "PIPES") if not pipes or row[0] in pipes for node in row[1:3]]
    return sorted(filter(None, (best_on(*site) for site in sites)), key=lambda best: -best.saved_percent)


def _edge(tried, one, other):
    """Bisects between a harmless setting and one that is not."""
    harmless, harmful = (one, other) if one.is_harmless else (other, one)
    while abs(harmless.outlet_head_m - harmful.outlet_head_m) > REFINED_TO_M:
        middle = tried((harmless.outlet_head_m + harmful.outlet_head_m) / 2)
        harmless, harmful = (middle, harmful) if middle.is_harmless else (harmless, middle)
    return BestValve(harmless, harmful.verdict.harms + harmful.verdict.unconverged)
