"""The economics of the design that was written, and which of its figures rest on default prices."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass

from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.tariff import Tariff
from pressure_tool.studies.common.economics.doubt import Doubt, ExponentRow
from pressure_tool.studies.common.economics.prices import Account, Gains, Prices
from pressure_tool.studies.common.economics.saving import Saving
from pressure_tool.studies.common.options.groups import MoneyOptions
from pressure_tool.studies.common.records import Priced
from pressure_tool.studies.common.scenario import Scenario

STATION_PRICES = ("valve_cost", "valve_cost_per_mm")
_LEAST_DOUBTED_PERCENT = 0.005  # a smaller change of leakage shows as none, whatever the exponent


@dataclass(frozen=True, kw_only=True)
class Economics(Account):
    """`economics` in summary.json."""

    currency: str | None
    exponents: tuple[ExponentRow, ...]  # the low and the high one; empty where the leakage does not change


@dataclass(frozen=True)
class Placeholders:
    """The options whose defaults a report's figures rest on, by their names in the summary."""

    in_cost: tuple[str, ...] = ()
    in_saving: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.in_saving, *self.in_cost)))

    def touch(self, figure: Priced | None) -> bool:
        by_figure = {Priced.COST: self.in_cost, Priced.SAVING: self.in_saving, Priced.BOTH: self.names, None: ()}
        return bool(by_figure[figure])


@dataclass(frozen=True, eq=False, kw_only=True)
class Valuation:
    prices: Prices
    economics: Economics
    placeholders: Placeholders
    counts_gains: bool  # false for what is built to serve, and has nothing to be paid back from


def value_design(
    scenario: Scenario,
    options: MoneyOptions,
    tariff: Tariff,
    runs: tuple[Run, Run],
    saving: Saving,
    *,
    cost: float,
    priced_by: Iterable[str],
    energy_kwh_per_day: float = 0.0,
) -> Valuation:
    """`runs` are the baseline's and design.inp's. `priced_by` are the options behind any cost in the reports."""
    prices = Prices.of(options)
    gains = Gains.of(saving, energy_kwh_per_day)
    if (options.bursts_per_year is None) != (options.burst_cost is None):
        scenario.warnings.append("Fewer bursts count as money only with both --bursts-per-year and --burst-cost.")

    exponents: tuple[ExponentRow, ...] = ()
    if abs(saving.water.saved_percent or 0.0) >= _LEAST_DOUBTED_PERCENT:
        baseline, written = runs
        doubt = Doubt(
            scenario=scenario, prices=prices, baseline=baseline, written=written, saving=saving, cost=cost, gains=gains
        )
        exponents = doubt.rows()

    is_used = {
        "water_price": saving.water.saved_percent is not None,
        "energy_price": energy_kwh_per_day > 0 or (saving.changes_pumping and tariff.has_flat_price),
    }
    gains_priced_by = [name for name, used in is_used.items() if used]
    return Valuation(
        prices=prices,
        economics=Economics(**asdict(prices.account(cost, gains)), currency=options.currency, exponents=exponents),
        placeholders=_placeholders(options, prices, priced_by, gains_priced_by),
        counts_gains=bool(gains_priced_by or saving.changes_pumping or prices.burst_bill_per_year),
    )


def value_works(
    options: MoneyOptions, *, cost: float, priced_by: Iterable[str], running_on: Iterable[str] = ()
) -> Valuation:
    """For works that save nothing, such as a tie or a new network. `running_on` price what the answer says they take."""
    prices = Prices.of(options)
    return Valuation(
        prices=prices,
        economics=Economics(**asdict(prices.account(cost, Gains())), currency=options.currency, exponents=()),
        placeholders=_placeholders(options, prices, priced_by, running_on),
        counts_gains=False,
    )


def _placeholders(
    options: MoneyOptions, prices: Prices, of_cost: Iterable[str], of_gains: Iterable[str]
) -> Placeholders:
    """Upkeep is a share of the cost, and so rests on its prices."""
    in_cost = tuple(name for name in of_cost if not options.is_given(name))
    in_gains = tuple(name for name in of_gains if not options.is_given(name))
    return Placeholders(in_cost, in_saving=in_gains + in_cost if prices.upkeep_share else in_gains)
