"""What a design is worth."""

from dataclasses import dataclass

from pressure_tool.studies.common.economics import Saving, annuity_of, payback_years
from pressure_tool.studies.common.results.records import YearlyVolume
from pressure_tool.studies.site_pat.options import SitePatOptions
from pressure_tool.units import DAYS_PER_YEAR, parse_share

_NOTICEABLE_NPV = 1  # in money: designs that differ by no more are worth the same


@dataclass(frozen=True, kw_only=True)
class Appraisal:
    """These fields are keys of the summary, and columns of front.csv and comparison.csv."""

    cost: float  # the capital, for stations and turbines
    energy_kwh_per_day: float  # that the generators give
    pumping_change_kwh_per_day: float  # positive where the pumps take more than before
    net_energy_kwh_per_day: float  # less any extra pumping
    energy_kwh_per_year: float  # that the generators give
    water_saved: YearlyVolume  # the fall in leakage
    income_per_year: float  # from energy, water and the change in pumping, after upkeep
    payback_years: float | None  # without discounting; None where it never pays back
    npv: float  # the net present value over the lifetime

    def is_worth_more_than(self, other: "Appraisal") -> bool:
        """By enough to tell the user of it."""
        return self.npv > other.npv + _NOTICEABLE_NPV


@dataclass(frozen=True, kw_only=True)
class Economy:
    energy_price: float  # of a kWh
    water_price: float  # of a m³
    upkeep_share: float  # of the capital, each year
    annuity: float  # the present value of one at the end of each year of the lifetime

    @classmethod
    def of(cls, options: SitePatOptions) -> "Economy":
        annuity = annuity_of(options.discount_rate, options.lifetime)
        return cls(
            energy_price=options.energy_price,
            water_price=options.water_price,
            upkeep_share=parse_share(options.maintenance, "--maintenance"),
            annuity=annuity,
        )

    def appraise(self, saving: Saving, cost: float, energy_kwh: float) -> Appraisal:
        """Less pumping is money saved, but no energy generated."""
        pumping_change_kwh = saving.pumping_change_kwh_per_day
        net_energy_kwh = energy_kwh - max(pumping_change_kwh, 0.0)

        from_energy = energy_kwh * DAYS_PER_YEAR * self.energy_price
        upkeep = self.upkeep_share * cost
        income = from_energy + saving.money_per_year(self.water_price) - upkeep

        return Appraisal(
            cost=cost,
            energy_kwh_per_day=energy_kwh,
            pumping_change_kwh_per_day=pumping_change_kwh,
            net_energy_kwh_per_day=net_energy_kwh,
            energy_kwh_per_year=energy_kwh * DAYS_PER_YEAR,
            water_saved=saving.water_m3_per_year,
            income_per_year=income,
            payback_years=payback_years(cost, income),
            npv=self.annuity * income - cost,
        )
