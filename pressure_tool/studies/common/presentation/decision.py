"""What a budget holder needs at the top of the page: what to install, the money, and whether it is safe."""

from collections import Counter
from collections.abc import Iterator, Sequence

from pressure_tool.errors import counted
from pressure_tool.studies.common.economics.valuation import Valuation
from pressure_tool.studies.common.economics.wording import years_in_words
from pressure_tool.studies.common.options.spec import flag_name
from pressure_tool.studies.common.presentation.parts import Card, Excerpt, MapValue, Mark, Purchase
from pressure_tool.studies.common.records import Priced
from pressure_tool.studies.common.results.checks import Outcome
from pressure_tool.studies.common.results.result import StudyResult
from pressure_tool.units import readable

STAR = "*"  # after a figure that rests on a default price
VIOLATION = "violation"  # the property of network.geojson
_LEAST_BURST_PERCENT = 0.05  # a smaller change shows as none


def starred(text: str, result: StudyResult[object], figure: Priced | None) -> str:
    return text + STAR if result.placeholders.touch(figure) else text


def about_placeholders(result: StudyResult[object]) -> str:
    """The footnote of the stars. Empty where there is none."""
    names = result.placeholders.names
    defaults = [
        f"{flag_name(name)} {result.options[name]:g}" if result.options[name] is not None else f"no {flag_name(name)}"
        for name in names
    ]
    return (
        f"{STAR} Rests on placeholder prices, as may any money in the text: {', '.join(defaults)}. Give your own."
        if names
        else ""
    )


def decision_cards(result: StudyResult[object], purchases: Sequence[Purchase], objection: str) -> list[Card]:
    cards = []
    if result.valuation:
        label = "Not advised" if objection else "To do"
        nothing = "Nothing" if result.feasible else "No remedy was found"
        cards = [Card(label, _purchases_in_words(purchases) or nothing, objection, is_bad=bool(objection))]
    if result.valuation and purchases:
        cards += _money_cards(result, result.valuation)
    return [*cards, *_safety_cards(result)]


def _purchases_in_words(purchases: Sequence[Purchase]) -> str:
    counts: Counter[str] = Counter()
    for each in purchases:
        counts[each.noun] += each.count
    return ", ".join(_counted_phrase(count, noun) for noun, count in counts.items())


def _counted_phrase(count: int, phrase: str) -> str:
    """Such as "2 pipes to shut"."""
    noun, to, verb = phrase.partition(" to ")
    return counted(count, noun) + to + verb


def _money_cards(result: StudyResult[object], valuation: Valuation) -> Iterator[Card]:
    money = result.display.money
    economics = valuation.economics
    upkeep = f"and {money(economics.upkeep_per_year)} a year of upkeep" if economics.upkeep_per_year else ""
    yield Card("Cost", starred(money(economics.cost), result, Priced.COST), upkeep)
    if not valuation.counts_gains:
        return

    doubts = economics.exponents
    savings = " to ".join(money(each) for each in sorted(row.saving_per_year for row in doubts))
    saving = starred(money(economics.saving_per_year), result, Priced.SAVING)
    yield Card("Saves a year", saving, f"{savings} if leaks respond less or more to pressure" if doubts else "")

    years = economics.payback_years
    paybacks = " to ".join(dict.fromkeys(_payback(economics.cost, row.payback_years) for row in reversed(doubts)))
    payback = starred(_payback(economics.cost, years), result, Priced.BOTH)
    if economics.cost and economics.npv < 0:
        loss = f"a loss of {money(-economics.npv)} in present value over {counted(valuation.prices.lifetime_years, 'year')}"
        yield Card("Payback", payback, loss, is_bad=True)
    else:
        yield Card("Payback", payback, paybacks if economics.cost else "")


def _payback(cost: float, years: float | None) -> str:
    if not cost:
        return "nothing to pay"
    return "never" if years is None else years_in_words(years)


def _safety_cards(result: StudyResult[object]) -> list[Card]:
    if not result.checks:
        return []
    counts = Counter(check.result for check in result.checks)
    open_points = [
        *([counted(counts[Outcome.CAUTION], "caution")] if counts[Outcome.CAUTION] else []),
        *([f"{counts[Outcome.NOT_CHECKED]} not checked"] if counts[Outcome.NOT_CHECKED] else []),
        *([counted(len(result.warnings), "warning")] if result.warnings else []),
    ]
    failed = counts[Outcome.FAILED]
    verdict = f"{failed} failed" if failed else f"{counts[Outcome.PASSED]} passed, none failed"
    return [Card("Checks", verdict, ", ".join(open_points), is_bad=bool(failed))]


def money_rows(result: StudyResult[object]) -> list[tuple[str, str]]:
    """The account, as labels and figures. Empty where nothing costs or saves anything."""
    valuation = result.valuation
    if valuation is None or not (valuation.economics.cost or round(valuation.economics.saving_per_year)):
        return list(_about_bursts(result))
    economics = valuation.economics
    prices = valuation.prices

    def shown(amount: float, figure: Priced) -> str:
        return starred(result.display.money(amount), result, figure)

    rows = [("Cost", shown(economics.cost, Priced.COST))]
    defaults = result.placeholders
    by_year = [  # each with whether it rests on a default price
        ("Water saved", economics.water_value_per_year, "water_price" in defaults.names),
        ("Energy generated", economics.energy_value_per_year, "energy_price" in defaults.names),
        ("Pumping saved", -economics.pumping_cost_change_per_year, "energy_price" in defaults.names),
        ("Bursts avoided", economics.burst_value_per_year or 0.0, False),
        (f"Upkeep at {readable(100 * prices.upkeep_share)} %", -economics.upkeep_per_year, bool(defaults.in_cost)),
    ]
    for label, amount, is_placeholder in by_year:
        if round(amount):
            rows.append((f"{label}, a year", result.display.money(amount) + STAR * is_placeholder))

    terms = f"{counted(prices.lifetime_years, 'year')} at {readable(100 * prices.discount_rate)} %"
    if not valuation.counts_gains:
        return [*rows, (f"Present cost, {terms}", shown(-economics.npv, Priced.BOTH)), *_about_bursts(result)]

    without_upkeep = "" if prices.upkeep_share or not economics.cost else ", before any upkeep"
    rows += [
        (f"Saving a year{without_upkeep}", shown(economics.saving_per_year, Priced.SAVING)),
        ("Payback", starred(_payback(economics.cost, economics.payback_years), result, Priced.BOTH)),
        (f"Net present value, {terms}", shown(economics.npv, Priced.BOTH)),
    ]
    if economics.break_even_water_price is not None:
        rows.append(("Water price at which that is zero", _break_even(result, economics.break_even_water_price)))
    return [*rows, *_about_bursts(result)]


def _break_even(result: StudyResult[object], price_per_m3: float) -> str:
    """It rests on every price but that of water."""
    text = f"{result.display.price(price_per_m3)} per m³" if price_per_m3 else "none: it pays without the water"
    return text + STAR if set(result.placeholders.names) - {"water_price"} else text


def _about_bursts(result: StudyResult[object]) -> Iterator[tuple[str, str]]:
    percent = result.valuation.economics.burst_fall_percent if result.valuation else 0.0
    if abs(percent) >= _LEAST_BURST_PERCENT:
        yield "Bursts, by a rule of thumb", f"{readable(round(abs(percent), 1))} % {'fewer' if percent > 0 else 'more'}"


def doubt_excerpts(result: StudyResult[object]) -> list[Excerpt]:
    if "exponents" not in result.tables:
        return []
    columns = "exponent saved_percent saving_per_year payback_years npv min_pressure"
    return [Excerpt("If leakage has another exponent", "exponents", columns)]


def violation_marks(result: StudyResult[object]) -> list[Mark]:
    """An element that breaks several limits is marked with all of them."""
    by_element: dict[tuple[bool, str], list[str]] = {}
    for violation in result.violations:
        if name := violation.link or violation.node:
            by_element.setdefault((violation.link is not None, name), []).append(violation.kind.value)
    return [
        Mark(
            "link" if is_link else "node",
            name,
            values=(MapValue(VIOLATION, "; ".join(dict.fromkeys(texts)), label="Violation"),),
        )
        for (is_link, name), texts in by_element.items()
    ]
