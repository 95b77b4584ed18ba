"""A design's saving and payback if leakage follows a lower or a higher power of pressure than was assumed."""

from dataclasses import dataclass

from pressure_tool.errors import SolverError
from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.other_exponent import model_with_exponent
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.solver import simulate
from pressure_tool.studies.common.economics.prices import Gains, Prices
from pressure_tool.studies.common.economics.saving import Saving
from pressure_tool.studies.common.records import Payback, PresentValue, Pressure, YearlyMoney, YearlyVolume
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.units import DAYS_PER_YEAR

LOW_EXPONENT = 0.5  # holes of a fixed size, as in iron pipes
HIGH_EXPONENT = 1.5  # cracks that open under pressure, as in plastic ones
_LEAST_OWN_SAVING_PERCENT = 0.01  # a smaller one is no measure of how the long run's would change


@dataclass(frozen=True, kw_only=True)
class ExponentRow:
    """The same design at the same settings. The network leaks as much as ever without it."""

    exponent: float
    saved_percent: float
    saved: YearlyVolume
    saving_per_year: YearlyMoney
    payback_years: Payback | None
    npv: PresentValue
    min_pressure: Pressure | None  # in the file's own period, as is the next
    nodes_below: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Doubt:
    scenario: Scenario
    prices: Prices
    baseline: Run
    written: Run
    saving: Saving
    cost: float
    gains: Gains

    def rows(self) -> tuple[ExponentRow, ...]:
        """Empty, with a warning, where EPANET cannot solve the model with one of the exponents."""
        self.scenario.time_budget.tell("Trying other exponents of leakage")
        try:
            return tuple(self._row(exponent) for exponent in (LOW_EXPONENT, HIGH_EXPONENT))
        except SolverError:
            self.scenario.warnings.append("With another exponent of leakage the model has no solution.")
            return ()

    def _row(self, exponent: float) -> ExponentRow:
        own = self.baseline.network
        # A law's emitters are refitted for each design. Otherwise a design changes them only by laying new pipes.
        emitters = own.emitters if self.scenario.model.leakage else self.written.network.emitters
        before = simulate(model_with_exponent(own, own.emitters, self.baseline, exponent))
        after = simulate(model_with_exponent(self.written.network, emitters, self.baseline, exponent))

        own_percent = 100 * (1 - metrics.per_day(after, after.leakage) / metrics.per_day(before, before.leakage))
        saved_percent = self._in_the_headlines_stretch(own_percent, exponent)
        water_m3_per_year = saved_percent / 100 * self.saving.water.before.leakage * DAYS_PER_YEAR
        account = self.prices.account(self.cost, self.gains._replace(water_m3_per_year=water_m3_per_year))
        service = metrics.figures(after, self.scenario.limits)
        return ExponentRow(
            exponent=exponent,
            saved_percent=saved_percent,
            saved=water_m3_per_year,
            saving_per_year=account.saving_per_year,
            payback_years=account.payback_years,
            npv=account.npv,
            min_pressure=service.min_pressure_m,
            nodes_below=service.nodes_below,
        )

    def _in_the_headlines_stretch(self, own_percent: float, exponent: float) -> float:
        """The long run is not repeated: its saving changes as the own period's does, or else as the exponent."""
        if not self.saving.is_of_long_run:
            return own_percent
        headline_percent = self.saving.water.saved_percent or 0.0
        usual_percent = self.saving.own_period.saved_percent or 0.0
        if usual_percent > _LEAST_OWN_SAVING_PERCENT:
            return headline_percent * own_percent / usual_percent
        return headline_percent * exponent / self.baseline.network.settings.emitter_exponent
