"""Does a design harm the system that it is put into? Four weeks in plain EPANET, with no code of the product's.

The baseline is the user's model with the design's leakage and demand model: `tests.tool_process.baseline_file` makes one.
Only the baseline's junctions are judged, not those that a design adds.
"""

from dataclasses import dataclass
from math import inf

from tests.long_replay import LongRun, SolverSettings, Unsolved, replay

# Tried in turn, always on both files, until both converge at every step.
SOLVER_SETTINGS = (SolverSettings(), SolverSettings(accuracy=1e-4, trials=500, damp_limit=0.01))
TRICKLE_M3_PER_DAY = 0.1  # a smaller turnover or export is the solver's noise
PETTY_COST_PER_DAY = 0.01
PETTY_SHARE_OF_BILL = 0.001  # as the manual says
MOST_NAMED = 3  # junctions in one harm


@dataclass(frozen=True, kw_only=True)
class Limits:
    days: float = 28
    settled_days: float = 7  # the last ones, over which a tank's level is averaged
    min_pressure_m: float = 20.0
    pressure_tolerance_m: float = 0.02
    at_all_junctions: bool = False  # the minimum also holds where there is no demand
    tank_tolerance: float = 0.05  # of its range
    turnover_tolerance: float = 0.5
    export_tolerance: float = 0.05
    demand_tolerance: float = 0.005
    water_price: float = 0.5  # of a m³
    default_energy_price: float = 0.12  # of a kWh, where the file has no tariff
    credit_per_day: float = 0.0  # what the design earns besides, as by turbines


@dataclass(frozen=True)
class Verdict:
    """Each harm starts with its kind: pressure, supply, suction, empty, level, turnover, export, demand or pumping."""

    harms: list
    baseline: LongRun
    design: LongRun

    @property
    def kinds(self):
        return {harm.partition(":")[0] for harm in self.harms}

    @property
    def saved_percent(self):
        before, after = self.baseline.leakage_m3_per_day, self.design.leakage_m3_per_day
        return 100 * (1 - after / before) if before else 0.0

    @property
    def unconverged(self):
        """Where plain EPANET did not converge, in words. Unless this is empty, the verdict is in doubt either way."""
        runs = {"baseline": self.baseline, "design": self.design}
        return [
            f"the {name} does not converge at {run.unconverged_steps} of {run.steps} steps"
            for name, run in runs.items()
            if run.unconverged_steps
        ]


def judge(baseline_path, design_path, **limits):
    """The keywords are those of `Limits`. Raises `Unsolved` if plain EPANET cannot finish a run with any settings."""
    limits = Limits(**limits)
    verdicts = []
    for settings in SOLVER_SETTINGS:
        try:
            baseline, design = (long_run(path, limits, settings) for path in (baseline_path, design_path))
        except Unsolved as error:
            failure = error
            continue
        verdicts.append(compare(baseline, design, limits))
        if not verdicts[-1].unconverged:
            break
    if not verdicts:
        raise failure
    return min(verdicts, key=lambda verdict: verdict.baseline.unconverged_steps + verdict.design.unconverged_steps)


def long_run(path, limits, settings=None):
    return replay(path, limits.days, limits.settled_days, limits.default_energy_price, settings)


def compare(baseline, design, limits):
    checks = (_low_pressures, _lost_supply, _suction, _tanks, _exports, _demand, _pumping)
    return Verdict([harm for check in checks for harm in check(baseline, design, limits)], baseline, design)


def _junctions(baseline, design):
    """Name, before and after, with the lowest pressure first."""
    found = [(name, before, design.junctions[name]) for name, before in baseline.junctions.items()]
    return sorted(found, key=lambda junction: junction[2].lowest_m)


def _listed(kind, findings):
    if findings:
        more = f", and {len(findings) - MOST_NAMED} more" if len(findings) > MOST_NAMED else ""
        yield f"{kind}: {', '.join(findings[:MOST_NAMED])}{more}"


def _fall(name, before, after):
    return f"{name} falls to {after.lowest_m:.2f} m (was {before.lowest_m:.2f})"


def _low_pressures(baseline, design, limits):
    falls = [
        _fall(name, before, after)
        for name, before, after in _junctions(baseline, design)
        if (before.has_demand or limits.at_all_junctions)
        and before.lowest_m < inf
        and after.lowest_m < min(limits.min_pressure_m, before.lowest_m) - limits.pressure_tolerance_m
    ]
    return _listed("pressure", falls)


def _lost_supply(baseline, design, limits):
    losses = [
        f"{name} is cut off"
        for name, before, after in _junctions(baseline, design)
        if before.has_demand and after.is_ever_cut_off and not before.is_ever_cut_off
    ]
    return _listed("supply", losses)


def _suction(baseline, design, limits):
    falls = [
        _fall(name, before, after)
        for name, before, after in _junctions(baseline, design)
        if not before.has_demand and 0 <= before.lowest_m < inf and after.lowest_m < -limits.pressure_tolerance_m
    ]
    return _listed("suction", falls)


def _loses(before_m3_per_day, after_m3_per_day, share):
    return before_m3_per_day > TRICKLE_M3_PER_DAY and after_m3_per_day < (1 - share) * before_m3_per_day


def _tanks(baseline, design, limits):
    for name, before in baseline.tanks.items():
        after = design.tanks[name]
        if after.empties and not before.empties:
            yield f"empty: tank {name} runs dry"
        if after.mean_level_m < before.mean_level_m - limits.tank_tolerance * before.range_m:
            yield f"level: tank {name} settles {after.percent_full:.1f} % full (was {before.percent_full:.1f})"
        was, now = before.turnover_m3_per_day, after.turnover_m3_per_day
        if _loses(was, now, limits.turnover_tolerance):
            yield f"turnover: tank {name} gives {now:.1f} m³/day (was {was:.1f})"


def _exports(baseline, design, limits):
    for name, was in baseline.exports_m3_per_day.items():
        now = design.exports_m3_per_day[name]
        if _loses(was, now, limits.export_tolerance):
            yield f"export: reservoir {name} gets {now:.1f} m³/day (was {was:.1f})"


def _demand(baseline, design, limits):
    was, now = baseline.delivered_m3_per_day, design.delivered_m3_per_day
    if _loses(was, now, limits.demand_tolerance):
        yield f"demand: {now:.1f} m³/day is delivered (was {was:.1f})"


def _pumping(baseline, design, limits):
    extra_cost = design.pumping_cost_per_day - baseline.pumping_cost_per_day
    gain = (baseline.leakage_m3_per_day - design.leakage_m3_per_day) * limits.water_price + limits.credit_per_day
    if extra_cost > max(gain, 0) + PETTY_COST_PER_DAY + PETTY_SHARE_OF_BILL * baseline.pumping_cost_per_day:
        extra_kwh = design.pumping_kwh_per_day - baseline.pumping_kwh_per_day
        yield f"pumping: {extra_kwh:+.0f} kWh costs {extra_cost:.2f} a day more, for a gain of {gain:.2f}"
