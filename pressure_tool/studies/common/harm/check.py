"""What a lasting design is measured against, and how it measures up."""

import math
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.balance import balance_of
from pressure_tool.hydraulics.limits import HIGHEST_REAL_PRESSURE_M, Limits
from pressure_tool.hydraulics.long_run.record import LongRun, LongRunSpec, record
from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.solver import Solver
from pressure_tool.hydraulics.tariff import Tariff, tariff_of
from pressure_tool.search.harm.losses import Tolerances
from pressure_tool.search.harm.second_opinion import SecondOpinion
from pressure_tool.search.harm.weeks import Weeks
from pressure_tool.studies.common import design_file
from pressure_tool.studies.common.assumptions import plausibility
from pressure_tool.studies.common.economics.bursts import burst_fall_share
from pressure_tool.studies.common.economics.prices import Prices
from pressure_tool.studies.common.economics.saving import Difference, Saving
from pressure_tool.studies.common.economics.valuation import Valuation, value_design
from pressure_tool.studies.common.economics.wording import days_in_words
from pressure_tool.studies.common.harm import violations, warnings
from pressure_tool.studies.common.harm.figures import long_run_result
from pressure_tool.studies.common.options.groups import DesignOptions, LastingDesignOptions
from pressure_tool.studies.common.results.long_run import LongRunResult
from pressure_tool.studies.common.results.violations import IN_PLAIN_EPANET, Violation
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.units import DAY, parse_share

_NOT_CHECKED = "The long run is not checked: over weeks, this design may drain a tank or save less."
_IN_DOUBT = "The model has implausible pressures, so this saving is in doubt."


@dataclass(frozen=True, eq=False, kw_only=True)
class Assessment:
    """Of design.inp. The pressures of the file's own period are for each study to judge."""

    saving: Saving
    violations: tuple[Violation, ...]
    long_run: LongRunResult | None
    caveat: str  # any sentences for the end of the answer
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class HarmCheck:
    scenario: Scenario
    options: LastingDesignOptions
    baseline: Run  # of the file's own period
    tolerances: Tolerances
    weeks: Weeks | None  # None without tanks, or with --long-run 0

    @cached_property
    def second_opinion(self) -> SecondOpinion | None:
        return SecondOpinion(self.weeks) if self.weeks else None

    def saving(self, run: Run, long_run: LongRun | None) -> Saving:
        """Of a design with these runs."""
        tariff = self.tolerances.tariff
        network = self.baseline.network
        highest_m = (np.fmax.reduce(each.pressure_m, axis=0) for each in (self.baseline, run))
        fewer_bursts = burst_fall_share(network, *highest_m)
        own_period = Difference(balance_of(self.baseline, tariff), balance_of(run, tariff), fewer_bursts)
        if self.weeks is None or long_run is None:
            return Saving(own_period)

        before = self.weeks.baseline
        fewer_bursts = burst_fall_share(network, before.extremes.highest_m, long_run.extremes.highest_m)
        return Saving(own_period, Difference(before.whole.balance, long_run.whole.balance, fewer_bursts), long_run.days)

    @cached_property
    def prices(self) -> Prices:
        return Prices.of(self.options)

    def value(
        self, written: Run, saving: Saving, *, cost: float, priced_by: Iterable[str], energy_kwh_per_day: float = 0.0
    ) -> Valuation:
        """Of design.inp. `priced_by` are the options behind any cost in the reports."""
        return value_design(
            self.scenario,
            self.options,
            self.tolerances.tariff,
            (self.baseline, written),
            saving,
            cost=cost,
            priced_by=priced_by,
            energy_kwh_per_day=energy_kwh_per_day,
        )

    def assess(
        self,
        written: Run,
        long_run: LongRun | None = None,
        limits: Limits | None = None,
        tolerances: Tolerances | None = None,
    ) -> Assessment:
        """`written` is the run of design.inp. Its long run is made here, unless the search has made it already.

        The limits and the tolerances are the user's, unless a study has eased them.
        """
        scenario = self.scenario
        limits = limits or scenario.limits
        tolerances = tolerances or self.tolerances
        if self.weeks is None:
            broken = violations.in_own_period(self.baseline, written, tolerances)
            return self._assessment(written, None, broken)

        if long_run is None:
            scenario.time_budget.tell(f"Running design.inp for {days_in_words(self.weeks.spec.days)}")
            with Solver(Model(written.network)) as solver:
                long_run = self.weeks.run(solver)
        broken = violations.in_long_run(self.weeks, long_run, limits, tolerances)
        if not broken and long_run is not self.weeks.baseline:
            broken = self._in_plain_epanet(written, limits, tolerances)
        return self._assessment(written, long_run, broken)

    def _in_plain_epanet(self, written: Run, limits: Limits, tolerances: Tolerances) -> list[Violation]:
        if not (self.second_opinion and self.second_opinion.is_needed):
            return []
        self.scenario.time_budget.tell("Repeating the long run in plain EPANET")
        objection = self.second_opinion.objection(written.network, limits, tolerances)
        if objection is None:
            return []
        broken = violations.in_long_run(objection.weeks, objection.long_run, limits, tolerances)
        return [replace(each, load=IN_PLAIN_EPANET) for each in broken]

    def _assessment(self, written: Run, long_run: LongRun | None, broken: list[Violation]) -> Assessment:
        scenario = self.scenario
        saving = self.saving(written, long_run)
        result = None
        remarks = warnings.about_losses(scenario, saving)
        if self.weeks and long_run:
            result = long_run_result(self.weeks, long_run, scenario.limits, saving.is_of_long_run)
            remarks += warnings.about_tanks(scenario, self.weeks.baseline, long_run)

        return Assessment(
            saving=saving,
            violations=tuple(broken),
            long_run=result,
            caveat=" ".join(self._caveats(saving)),
            warnings=tuple(remarks),
        )

    def _caveats(self, saving: Saving) -> Iterator[str]:
        if self.scenario.network.tanks and self.weeks is None:
            yield _NOT_CHECKED

        highest_m = self.weeks.baseline.extremes.highest_m if self.weeks else self.baseline.pressure_m
        if saving.water_m3_per_year > 0 and (highest_m > HIGHEST_REAL_PRESSURE_M).any():
            yield _IN_DOUBT


def tariff_for(scenario: Scenario, options: DesignOptions) -> Tariff:
    """Also adds it to the scenario's assumptions."""
    price = options.energy_price
    tariff = tariff_of(scenario.network, float(price), prefer_files=not options.is_given("energy_price"))
    if tariff.prices:
        paid = (
            "the file's own tariff, where it has one"
            if tariff.is_the_files
            else f"{scenario.display.price(price)} for a kWh"
        )
        scenario.assumptions += (f"Pumps pay {paid}.",)
        scenario.settled_options["pumps_pay_files_tariff"] = tariff.is_the_files
    return tariff


def harm_check(scenario: Scenario, options: LastingDesignOptions, slot_s: int = DAY) -> HarmCheck:
    """Solves the model as it is. `slot_s` is how long each setting lasts, in a design that has a timer."""
    tolerances = Tolerances(
        tank_share=parse_share(options.tank_tolerance, "--tank-tolerance"),
        export_share=parse_share(options.export_tolerance, "--export-tolerance"),
        water_price=options.water_price,
        tariff=tariff_for(scenario, options),
    )
    baseline = scenario.solve_baseline()
    is_too_high = bool(scenario.limits.above(baseline).any())

    weeks = None
    if scenario.network.tanks and options.long_run:
        # The weeks that are judged must be those of design.inp, which can only hold emitters.
        baseline = design_file.settle_emitters(scenario, baseline)
        weeks = _weeks(scenario, _spec(scenario, options.long_run, slot_s, tolerances.tariff))
        scenario.warn_at_once(plausibility.about_later_pressures(baseline, weeks.baseline, scenario.display))
        scenario.warn_at_once(warnings.about_baseline(scenario, baseline, weeks.baseline))
        is_too_high |= bool((weeks.baseline.extremes.highest_m > scenario.limits.max_m).any())
    else:
        scenario.warnings += warnings.about_unseen_peak(scenario)

    tolerances = replace(tolerances, pumping_must_pay=not is_too_high)
    return HarmCheck(scenario=scenario, options=options, baseline=baseline, tolerances=tolerances, weeks=weeks)


def _spec(scenario: Scenario, days: int, slot_s: int, tariff: Tariff) -> LongRunSpec:
    network = scenario.network
    own_period_s = network.settings.duration_s
    return LongRunSpec(
        days=max(days, math.ceil(own_period_s / DAY)),
        own_period_s=own_period_s,
        junctions=network.junction_count,
        controlled_links=tuple(network.link_ids[link] for link in sorted(network.controlled)),
        slot_s=slot_s,
        tariff=tariff,
    )


def _weeks(scenario: Scenario, spec: LongRunSpec) -> Weeks:
    """Where EPANET cannot take the model itself through all the days, the check is as long as it can."""
    try:
        long_run = _long_run_without_design(scenario, spec)
    except SolverError as error:
        raise SolverError(
            f"{str(error).rstrip('.')}. That is on the first day of the long run, without any design. "
            "Mend the model, or skip the check with --long-run 0."
        ) from error
    if long_run.failure is None:
        return Weeks(model=scenario.model, spec=spec, baseline=long_run)

    weeks = _weeks(scenario, replace(spec, days=min(long_run.days, spec.days - 1))) if spec.days > 1 else None
    if weeks is None:
        raise long_run.failure
    scenario.warnings.append(
        f"The long run is not checked beyond {days_in_words(weeks.spec.days)}, since the model has no solution later "
        f"even without a design: {long_run.failure}"
    )
    return weeks


def _long_run_without_design(scenario: Scenario, spec: LongRunSpec) -> LongRun:
    def with_progress(pieces: Iterator[Run]) -> Iterator[Run]:
        for piece in pieces:
            day = min(piece.time_s[0] // DAY + 1, spec.days)
            scenario.time_budget.tell(f"Running day {day} of {spec.days} without a design")
            yield piece

    with Solver(scenario.model) as solver, closing(solver.run_in_pieces(spec.days)) as pieces:
        return record(with_progress(pieces), spec)
