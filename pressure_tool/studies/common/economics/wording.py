"""Savings and paybacks in words."""

from pressure_tool.errors import counted
from pressure_tool.studies.common.economics.saving import Saving
from pressure_tool.units import Display, readable

BEYOND_RECKONING_YEARS = 1000
_MONTHS_PER_YEAR = 12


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


def pumping_in_words(saving: Saving, display: Display) -> list[str]:
    """A sentence, or none where nothing is pumped."""
    before_kwh = saving.pumping.before.pumping_kwh_per_day
    change_kwh = saving.pumping_change_kwh_per_day
    if not saving.changes_pumping:
        return ["Pumping does not change."] if before_kwh else []

    direction = "rises" if change_kwh > 0 else "falls"
    money = saving.pumping_cost_change_per_year
    bill = f"costs {display.money(abs(money))} a year {'more' if money > 0 else 'less'}"
    if (money > 0) != (change_kwh > 0) and round(money):
        bill += f", as it moves to {'dearer' if money > 0 else 'cheaper'} hours or pumps"
    return [f"Pumping {direction} by {readable(abs(change_kwh))} kWh a day, and {bill}."]


def years_in_words(years: float) -> str:
    """Such as "7 months", "3.4 years" or "over 1,000 years". A payback is never known more closely."""
    months = round(years * _MONTHS_PER_YEAR)
    if months < _MONTHS_PER_YEAR:
        return counted(months, "month") if months else "under a month"
    if years >= BEYOND_RECKONING_YEARS:
        return f"over {BEYOND_RECKONING_YEARS:,} years"
    number = readable(round(years, 1))
    return "1 year" if number == "1" else f"{number} years"


def too_slow_in_words(years: float | None, lifetime_years: int) -> str:
    """Reads on from "which", for what does not pay back within its lifetime."""
    if years is None:
        return "never pays back"
    return f"takes {years_in_words(years)} to pay back, against a --lifetime of {lifetime_years}"
