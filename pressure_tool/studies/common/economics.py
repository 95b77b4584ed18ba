"""What a design saves, and how soon that pays for it."""

from dataclasses import dataclass, replace

from pressure_tool.hydraulics.balance import Balance
from pressure_tool.units import DAYS_PER_YEAR, Display, parse_share, readable

_LEAST_YEARLY_GAIN = 1e-6  # in money: less is the noise of a design that gains nothing

# A smaller change in pumping is not worth naming.
_NOTICEABLE_PUMPING_SHARE = 1e-4
_NOTICEABLE_PUMPING_KWH = 0.05  # in a day


@dataclass(frozen=True, eq=False)
class Difference:
    """One stretch of time, without a design and with it."""

    before: Balance
    after: Balance

    @property
    def water_saved_m3_per_day(self) -> float:
        """The fall in leakage."""
        return self.before.leakage - self.after.leakage

    @property
    def saved_percent(self) -> float | None:
        """None where nothing leaked before."""
        return 100 * self.water_saved_m3_per_day / self.before.leakage if self.before.leakage else None

    def saves_less_than(self, other: "Difference") -> bool:
        """By volume or by share. Without leakage, whether the mean pressure falls less."""
        if self.saved_percent is None or other.saved_percent is None:
            return self._pressure_fall_m < other._pressure_fall_m
        return self.saved_percent < other.saved_percent or self.water_saved_m3_per_day < other.water_saved_m3_per_day

    @property
    def _pressure_fall_m(self) -> float:
        return self.before.mean_pressure_m - self.after.mean_pressure_m


@dataclass(frozen=True, eq=False)
class Saving:
    """Water counts in whichever stretch saves less, unless only the long run shows any saving.

    Pumping counts in the long run, since a single day can pump ahead or fall behind.
    """

    own_period: Difference
    long_run: Difference | None = None
    days: int = 0  # of the long run

    @property
    def is_of_long_run(self) -> bool:
        if self.long_run is None:
            return False
        shows_only_later = self.own_period.water_saved_m3_per_day <= 0 < self.long_run.water_saved_m3_per_day
        return shows_only_later or self.long_run.saves_less_than(self.own_period)

    @property
    def water(self) -> Difference:
        return self.long_run if self.long_run and self.is_of_long_run else self.own_period

    @property
    def pumping(self) -> Difference:
        return self.long_run or self.own_period

    @property
    def water_m3_per_year(self) -> float:
        return self.water.water_saved_m3_per_day * DAYS_PER_YEAR

    @property
    def demand_lost_m3_per_day(self) -> float:
        """In whichever stretch loses more."""
        return max(each.before.delivered - each.after.delivered for each in (self.own_period, self.pumping))

    @property
    def pumping_change_kwh_per_day(self) -> float:
        """Positive where the pumps take more than before."""
        return self.pumping.after.pumping_kwh_per_day - self.pumping.before.pumping_kwh_per_day

    @property
    def pumping_cost_change_per_year(self) -> float:
        return (self.pumping.after.pumping_cost_per_day - self.pumping.before.pumping_cost_per_day) * DAYS_PER_YEAR

    def money_per_year(self, water_price: float) -> float:
        return self.water_m3_per_year * water_price - self.pumping_cost_change_per_year

    def beside(self, headline: "Saving") -> "Saving":
        """For a table of designs: of the long run if the headline is, so that the rows can be compared."""
        if self.long_run and headline.is_of_long_run:
            return replace(self, own_period=self.long_run)
        return self

    def beyond(self, other: "Saving") -> "Saving":
        """What this design saves against another one, in the stretches that both have."""
        own_period = Difference(other.own_period.after, self.own_period.after)
        if self.long_run and other.long_run:
            return Saving(own_period, Difference(other.long_run.after, self.long_run.after), self.days)
        return Saving(own_period)


def annuity_of(discount_rate: float | str, years: int) -> float:
    """The present value of one at the end of each year. The rate is the text of --discount-rate."""
    rate = parse_share(discount_rate, "--discount-rate")
    return sum((1 + rate) ** -year for year in range(1, years + 1))


def payback_years(cost: float, yearly_gain: float) -> float | None:
    """Without discounting. None where it never pays back."""
    return cost / yearly_gain if yearly_gain > _LEAST_YEARLY_GAIN else None


def saving_in_words(saving: Saving, display: Display) -> str:
    """Such as "leakage goes from 100 m³/day to 80 m³/day (20 % saved)". Without leakage, the mean pressure."""
    water = saving.water
    stretch = f" over {days_in_words(saving.days)}" if saving.is_of_long_run else ""
    if water.saved_percent is None:
        old = display.show(water.before.mean_pressure_m, "pressure")
        new = display.show(water.after.mean_pressure_m, "pressure")
        return f"mean pressure{stretch} goes from {old} to {new}"

    old = display.show(water.before.leakage, "daily")
    new = display.show(water.after.leakage, "daily")
    share = _share_in_words(water.saved_percent)
    if saving.long_run and saving.long_run.saved_percent is not None and not saving.is_of_long_run:
        share += f"; over {days_in_words(saving.days)}, {_share_in_words(saving.long_run.saved_percent)}"
    return f"leakage{stretch} goes from {old} to {new} ({share})"


def days_in_words(days: int) -> str:
    return "1 day" if days == 1 else f"{days} days"


def _share_in_words(saved_percent: float) -> str:
    return f"{readable(abs(saved_percent))} % {'saved' if saved_percent >= 0 else 'more'}"


def pumping_in_words(saving: Saving) -> list[str]:
    """A sentence, or none where nothing is pumped."""
    before_kwh = saving.pumping.before.pumping_kwh_per_day
    change_kwh = saving.pumping_change_kwh_per_day
    if abs(change_kwh) <= max(_NOTICEABLE_PUMPING_SHARE * before_kwh, _NOTICEABLE_PUMPING_KWH):
        return ["Pumping does not change."] if before_kwh else []

    direction = "rises" if change_kwh > 0 else "falls"
    money = saving.pumping_cost_change_per_year
    bill = f"costs {abs(money):,.0f} a year {'more' if money > 0 else 'less'}"
    if (money > 0) != (change_kwh > 0) and round(money):
        bill += f", as it moves to {'dearer' if money > 0 else 'cheaper'} hours or pumps"
    return [f"Pumping {direction} by {readable(abs(change_kwh))} kWh a day, and {bill}."]
