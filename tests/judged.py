"""A study's design, with the verdict of four weeks in plain EPANET on it."""

from dataclasses import dataclass

import pytest

from tests.conftest import Finished
from tests.four_weeks import Verdict, judge

LEAKAGE = ("--leak-coefficient", "5e-9")


@dataclass
class Judged:
    result: Finished
    baseline: Finished
    verdict: Verdict

    @property
    def summary(self):
        return self.result.summary

    @property
    def links(self):
        return {valve["link"] for valve in self.summary["valves"]}

    @property
    def violations(self):
        return {(each["kind"], each["node"]) for each in self.summary["violations"]}

    def assert_harmless(self):
        """And that the long run which it reports is that of the replay."""
        faults = self.verdict.harms + self.verdict.unconverged
        assert not faults, faults
        long_run = self.summary.get("long_run")
        for side in ("baseline", "design") if long_run else ():
            replayed = getattr(self.verdict, side)
            assert long_run[side]["leakage_m3_per_day"] == pytest.approx(replayed.leakage_m3_per_day, rel=0.003)
            assert long_run[side]["pumping_kwh_per_day"] == pytest.approx(replayed.pumping_kwh_per_day, rel=0.005)


def judged(tool, command, model, *options, common=LEAKAGE, code=0, **limits):
    """`common` are the options that make the baseline. The keywords are those of `four_weeks.Limits`."""
    result = tool(command, model, *common, *options, "--no-html", code=code)
    baseline = tool("optimize-prv", model, *common, "--valves", 0, "--long-run", 0, "--no-html")
    return Judged(result, baseline, judge(baseline.design, result.design, **limits))
