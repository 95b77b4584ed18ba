"""What a design saves, before any price is put on it."""

from dataclasses import dataclass, replace

from pressure_tool.hydraulics.balance import Balance
from pressure_tool.units import DAYS_PER_YEAR

# A smaller change in pumping is not worth naming.
_NOTICEABLE_PUMPING_SHARE = 1e-4
_NOTICEABLE_PUMPING_KWH = 0.05  # in a day


@dataclass(frozen=True, eq=False)
class Difference:
    """One stretch of time, without a design and with it."""

    before: Balance
    after: Balance
    burst_fall_share: float = 0.0  # negative where more bursts are to be expected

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

    def beyond(self, other: "Difference") -> "Difference":
        return Difference(other.after, self.after, self.burst_fall_share - other.burst_fall_share)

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

    @property
    def changes_pumping(self) -> bool:
        before_kwh = self.pumping.before.pumping_kwh_per_day
        return abs(self.pumping_change_kwh_per_day) > max(
            _NOTICEABLE_PUMPING_SHARE * before_kwh, _NOTICEABLE_PUMPING_KWH
        )

    @property
    def burst_fall_share(self) -> float:
        """In whichever stretch gains less."""
        return min(each.burst_fall_share for each in (self.own_period, self.pumping))

    def beside(self, headline: "Saving") -> "Saving":
        """For a table of designs: of the long run if the headline is, so that the rows can be compared."""
        if self.long_run and headline.is_of_long_run:
            return replace(self, own_period=self.long_run)
        return self

    def beyond(self, other: "Saving") -> "Saving":
        """What this design saves against another one, in the stretches that both have."""
        own_period = self.own_period.beyond(other.own_period)
        if self.long_run and other.long_run:
            return Saving(own_period, self.long_run.beyond(other.long_run), self.days)
        return Saving(own_period)
