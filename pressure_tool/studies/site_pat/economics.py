"""What a design is worth."""

from dataclasses import dataclass

from pressure_tool.hydraulics.metrics import Figures
from pressure_tool.studies.common.economics import payback_years, saved_per_year
from pressure_tool.studies.common.results.records import YearlyVolume
from pressure_tool.studies.site_pat.options import SitePatOptions
from pressure_tool.units import DAYS_PER_YEAR, parse_share


@dataclass(frozen=True)
class Appraisal:
    cost: float
    energy_kwh_per_day: float
    pumping_change_kwh_per_day: float
    net_energy_kwh_per_day: float  # less any extra pumping
    energy_kwh_per_year: float
    water_saved: YearlyVolume
    income_per_year: float  # after upkeep
    payback_years: float | None
    npv: float


@dataclass(frozen=True)
class Economy:
    energy_price: float
    water_price: float
    upkeep: float
    annuity: float  # the present value of one a year

    @classmethod
    def of(cls, options: SitePatOptions) -> "Economy":
        rate = parse_share(options.discount_rate, "--discount-rate")
        annuity = sum((1 + rate) ** -year for year in range(1, options.lifetime + 1))
        return cls(
            options.energy_price, options.water_price, parse_share(options.maintenance, "--maintenance"), annuity
        )

    def appraise(self, before: Figures, after: Figures, cost: float, energy_kwh: float) -> Appraisal:
        """Less pumping earns nothing here: it comes of saving water, which has its own price, or of draining tanks."""
        pumping, water = after.pumping_kwh_per_day - before.pumping_kwh_per_day, saved_per_year(before, after)
        net = energy_kwh - max(pumping, 0.0)
        income = net * DAYS_PER_YEAR * self.energy_price + water * self.water_price - self.upkeep * cost
        years, npv = payback_years(cost, income), self.annuity * income - cost
        return Appraisal(cost, energy_kwh, pumping, net, energy_kwh * DAYS_PER_YEAR, water, income, years, npv)
