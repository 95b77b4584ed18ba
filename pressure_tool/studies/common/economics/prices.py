"""What a design is worth: the account of a year, the payback and the present value."""

from dataclasses import dataclass
from typing import NamedTuple, TypeGuard

from pressure_tool.studies.common.economics.saving import Saving
from pressure_tool.studies.common.options.groups import MoneyOptions
from pressure_tool.studies.common.records import YearlyVolume
from pressure_tool.units import DAYS_PER_YEAR, parse_share

_LEAST_YEARLY_GAIN = 1e-6  # in money: less is the noise of a design that gains nothing
_LEAST_WATER_M3_PER_YEAR = 1.0  # no price makes less pay


class Gains(NamedTuple):
    """What a design changes, as far as that has a price."""

    water_m3_per_year: float = 0.0
    pumping_cost_change_per_year: float = 0.0  # at the pumps' own tariff
    burst_fall_share: float = 0.0
    energy_kwh_per_day: float = 0.0  # generated

    @classmethod
    def of(cls, saving: Saving, energy_kwh_per_day: float = 0.0) -> "Gains":
        return cls(
            water_m3_per_year=saving.water_m3_per_year,
            pumping_cost_change_per_year=saving.pumping_cost_change_per_year,
            burst_fall_share=saving.burst_fall_share,
            energy_kwh_per_day=energy_kwh_per_day,
        )


@dataclass(frozen=True, kw_only=True)
class Account:
    cost: float  # the capital
    water_saved: YearlyVolume
    water_value_per_year: float
    energy_value_per_year: float
    pumping_cost_change_per_year: float  # positive where the pumps cost more than before
    burst_fall_percent: float
    burst_value_per_year: float | None  # None without --bursts-per-year and --burst-cost
    upkeep_per_year: float
    saving_per_year: float  # the values, less the pumping and the upkeep
    payback_years: float | None  # without discounting; None where it never pays back
    npv: float  # the net present value over the lifetime
    break_even_water_price: float | None  # of a m³, from which `npv` is positive; None where no water is saved


@dataclass(frozen=True, kw_only=True)
class Prices:
    water: float  # of a m³
    energy: float  # of a kWh
    burst_bill_per_year: float | None  # without the design
    upkeep_share: float  # of the capital, each year
    discount_rate: float
    lifetime_years: int

    @classmethod
    def of(cls, options: MoneyOptions) -> "Prices":
        bursts = options.bursts_per_year
        return cls(
            water=options.water_price,
            energy=options.energy_price,
            burst_bill_per_year=None if bursts is None or options.burst_cost is None else bursts * options.burst_cost,
            upkeep_share=parse_share(options.maintenance, "--maintenance"),
            discount_rate=parse_share(options.discount_rate, "--discount-rate"),
            lifetime_years=options.lifetime,
        )

    @property
    def annuity(self) -> float:
        """The present value of one at the end of each year of the lifetime."""
        return sum((1 + self.discount_rate) ** -year for year in range(1, self.lifetime_years + 1))

    def account(self, cost: float, gains: Gains) -> Account:
        from_water = gains.water_m3_per_year * self.water
        from_energy = gains.energy_kwh_per_day * DAYS_PER_YEAR * self.energy
        from_bursts = None if self.burst_bill_per_year is None else gains.burst_fall_share * self.burst_bill_per_year
        upkeep = self.upkeep_share * cost
        without_water = from_energy + (from_bursts or 0.0) - gains.pumping_cost_change_per_year - upkeep
        saving = from_water + without_water

        break_even = None
        if gains.water_m3_per_year >= _LEAST_WATER_M3_PER_YEAR:
            break_even = max(cost / self.annuity - without_water, 0.0) / gains.water_m3_per_year
        return Account(
            cost=cost,
            water_saved=gains.water_m3_per_year,
            water_value_per_year=from_water,
            energy_value_per_year=from_energy,
            pumping_cost_change_per_year=gains.pumping_cost_change_per_year,
            burst_fall_percent=100 * gains.burst_fall_share,
            burst_value_per_year=from_bursts,
            upkeep_per_year=upkeep,
            saving_per_year=saving,
            payback_years=payback_years(cost, saving),
            npv=self.annuity * saving - cost,
            break_even_water_price=break_even,
        )


def payback_years(cost: float, yearly_gain: float) -> float | None:
    """Without discounting. None where it never pays back."""
    return cost / yearly_gain if yearly_gain > _LEAST_YEARLY_GAIN else None


def is_within(years: float | None, lifetime_years: int) -> TypeGuard[float]:
    """Whether a payback counts."""
    return years is not None and years <= lifetime_years
