"""What a design saves, and how soon that pays for it."""

from pressure_tool.hydraulics.metrics import Figures
from pressure_tool.units import DAYS_PER_YEAR, Display, readable

_LEAST_YEARLY_GAIN = 1e-6  # in money: less is the noise of a design that gains nothing


def saved_per_year(before: Figures, after: Figures) -> float:
    """The fall in leakage, in m³ a year."""
    return (before.leakage_m3_per_day - after.leakage_m3_per_day) * DAYS_PER_YEAR


def saved_percent(before: Figures, after: Figures) -> float | None:
    """None where nothing leaked before."""
    if not before.leakage_m3_per_day:
        return None
    return 100 * (1 - after.leakage_m3_per_day / before.leakage_m3_per_day)


def payback_years(cost: float, yearly_gain: float) -> float | None:
    """Without discounting. None where it never pays back."""
    return cost / yearly_gain if yearly_gain > _LEAST_YEARLY_GAIN else None


def saving_in_words(before: Figures, after: Figures, display: Display) -> str:
    """Such as "leakage goes from 100 m³/day to 80 m³/day (20 % saved)". Without leakage, the mean pressure."""
    saved = saved_percent(before, after)
    if saved is None:
        old = display.show(before.mean_pressure_m or 0.0, "pressure")
        new = display.show(after.mean_pressure_m or 0.0, "pressure")
        return f"mean pressure goes from {old} to {new}"
    old = display.show(before.leakage_m3_per_day, "daily")
    new = display.show(after.leakage_m3_per_day, "daily")
    direction = "saved" if saved >= 0 else "more"
    return f"leakage goes from {old} to {new} ({readable(abs(saved))} % {direction})"
