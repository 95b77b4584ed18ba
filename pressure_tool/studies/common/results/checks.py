"""What a result was checked for, so that a reader sees at once whether it is safe, and what nobody has looked at."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum

from pressure_tool.errors import counted
from pressure_tool.hydraulics.limits import TOLERANCE_M
from pressure_tool.hydraulics.metrics import Figures
from pressure_tool.studies.common.economics.doubt import ExponentRow
from pressure_tool.studies.common.economics.wording import days_in_words
from pressure_tool.studies.common.results.long_run import LongRunResult
from pressure_tool.studies.common.results.violations import Violation, ViolationKind, violations_in_words
from pressure_tool.units import Display

_OF_PRESSURE = (ViolationKind.CUT_OFF, ViolationKind.BELOW_MINIMUM, ViolationKind.ABOVE_MAXIMUM)
_OF_TANKS = (ViolationKind.DRAINED, ViolationKind.STALE, ViolationKind.UNSOLVED)
_OF_SUPPLY = (ViolationKind.DEMAND_LOST, ViolationKind.EXPORT_CUT)
_OF_FIRES = (ViolationKind.BELOW_FIRE_PRESSURE,)


class Outcome(StrEnum):
    PASSED = "passed"
    FAILED = "failed"
    CAUTION = "caution"  # it breaks no limit that was set, but whoever signs should know
    NOT_CHECKED = "not checked"


@dataclass(frozen=True)
class Check:
    check: str
    result: Outcome
    detail: str = ""


def passed_if(holds: bool) -> Outcome:
    return Outcome.PASSED if holds else Outcome.FAILED


def _of_kinds(
    name: str, kinds: Sequence[ViolationKind], found: Sequence[Violation], display: Display, otherwise: str
) -> Check:
    broken = [each for each in found if each.kind in kinds]
    return Check(name, passed_if(not broken), violations_in_words(broken, display) or otherwise)


def pressure_check(violations: Sequence[Violation], figures: Figures, display: Display) -> Check:
    """Junctions that were short before any change break no limit, unless they get worse."""
    detail = "no junction is supplied"
    if figures.min_pressure_m is not None and figures.max_pressure_m is not None:
        lowest = display.show(figures.min_pressure_m, "pressure")
        detail = f"from {lowest} to {display.show(figures.max_pressure_m, 'pressure')}"

    check = _of_kinds("Pressure limits", _OF_PRESSURE, violations, display, detail)
    if check.result == Outcome.PASSED and figures.nodes_below:
        short = f"{counted(figures.nodes_below, 'junction')} below the minimum, but no lower than before or than --tolerance allows"
        return Check(check.check, Outcome.CAUTION, f"{detail}; {short}")
    return check


def harm_checks(
    violations: Sequence[Violation], long_run: LongRunResult | None, has_tanks: bool, fires: int, display: Display
) -> Iterator[Check]:
    """Of a design that stays in place."""
    if has_tanks:
        detail = f"over {days_in_words(long_run.summary.days)}" if long_run else "only in the file's own period"
        tanks = _of_kinds("Tanks", _OF_TANKS, violations, display, detail)
        is_unproven = long_run is None and tanks.result == Outcome.PASSED
        yield Check(tanks.check, Outcome.NOT_CHECKED, "over weeks: see --long-run") if is_unproven else tanks

    yield _of_kinds("Supply", _OF_SUPPLY, violations, display, "consumers and exports keep their water")
    if fires:
        yield _of_kinds("Fire flows", _OF_FIRES, violations, display, f"at {counted(fires, 'hydrant')}")
    else:
        yield Check("Fire flows", Outcome.NOT_CHECKED)

    named = (*_OF_PRESSURE, *_OF_TANKS, *_OF_SUPPLY, *_OF_FIRES)
    if others := [each for each in violations if each.kind not in named]:
        yield Check("Other limits", Outcome.FAILED, violations_in_words(others, display))


def exponent_check(rows: Sequence[ExponentRow], figures: Figures, display: Display) -> Check:
    """What goes on leaking under another exponent takes more head, or less, than the settings allow for."""
    name = "Other leakage exponents"
    worst = max(rows, key=lambda row: (row.nodes_below, -(row.min_pressure or 0.0)))
    falls_further = (worst.min_pressure or 0.0) < (figures.min_pressure_m or 0.0) - TOLERANCE_M
    is_worse = worst.nodes_below > figures.nodes_below or (worst.nodes_below and falls_further)
    if not is_worse or worst.min_pressure is None:
        return Check(name, Outcome.PASSED, " and ".join(f"{row.exponent:g}" for row in rows))
    short = f"{counted(worst.nodes_below, 'junction')} below the minimum at {worst.exponent:g}"
    return Check(name, Outcome.CAUTION, f"{short}; the lowest has {display.show(worst.min_pressure, 'pressure')}")


def replay_check(agrees: bool) -> Check:
    if agrees:
        return Check("Plain EPANET", Outcome.PASSED, "it gives these figures for design.inp")
    return Check("Plain EPANET", Outcome.CAUTION, "it does not give quite these figures: see the warnings")


CUT_SHORT = Check("Search", Outcome.CAUTION, "the time limit cut it short")
