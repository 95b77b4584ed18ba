"""What a scheme is worth, in the keys and columns of site-pat."""

from dataclasses import dataclass

from pressure_tool.studies.common.economics.prices import Gains, Prices, payback_years
from pressure_tool.studies.common.economics.saving import Saving
from pressure_tool.studies.common.records import Cost, Payback, PresentValue, YearlyMoney, YearlyVolume
from pressure_tool.units import DAYS_PER_YEAR

_NOTICEABLE_NPV = 1  # in money: designs that differ by no more are worth the same


@dataclass(frozen=True, kw_only=True)
class Appraisal:
    """These fields are keys of the summary, and columns of front.csv and comparison.csv."""

    cost: Cost  # the capital, for stations and turbines
    energy_kwh_per_day: float  # that the generators give
    pumping_change_kwh_per_day: float  # positive where the pumps take more than before
    net_energy_kwh_per_day: float  # less any extra pumping
    energy_kwh_per_year: float  # that the generators give
    water_saved: YearlyVolume  # the fall in leakage
    income_per_year: YearlyMoney  # from energy, water, bursts and the change in pumping, after upkeep
    payback_years: Payback | None  # without discounting; None where it never pays back
    npv: PresentValue  # the net present value over the lifetime

    def is_worth_more_than(self, other: "Appraisal") -> bool:
        """By enough to tell the user of it."""
        return self.npv > other.npv + _NOTICEABLE_NPV


@dataclass(frozen=True, kw_only=True)
class TurbinesAdd:
    """What the machines change by themselves: against plain PRVs at the same places."""

    cost: float
    income_per_year: float
    payback_years: float | None
    npv: float

    @classmethod
    def between(cls, with_them: Appraisal, without: Appraisal) -> "TurbinesAdd":
        cost = with_them.cost - without.cost
        income = with_them.income_per_year - without.income_per_year
        return cls(
            cost=cost,
            income_per_year=income,
            payback_years=payback_years(max(cost, 0.0), income),
            npv=with_them.npv - without.npv,
        )


def appraise(prices: Prices, saving: Saving, cost: float, energy_kwh: float) -> Appraisal:
    """Less pumping is money saved, but no energy generated."""
    account = prices.account(cost, Gains.of(saving, energy_kwh))
    pumping_change_kwh = saving.pumping_change_kwh_per_day
    return Appraisal(
        cost=cost,
        energy_kwh_per_day=energy_kwh,
        pumping_change_kwh_per_day=pumping_change_kwh,
        net_energy_kwh_per_day=energy_kwh - max(pumping_change_kwh, 0.0),
        energy_kwh_per_year=energy_kwh * DAYS_PER_YEAR,
        water_saved=account.water_saved,
        income_per_year=account.saving_per_year,
        payback_years=account.payback_years,
        npv=account.npv,
    )
