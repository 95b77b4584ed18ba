"""The tables of optimize-prv: what each further valve gains, and what each allowed shortfall does."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.metrics import Figures
from pressure_tool.hydraulics.run import Run
from pressure_tool.network.model import Network
from pressure_tool.network.valves import Site
from pressure_tool.search.valves.design import Design
from pressure_tool.studies.common.economics import payback_years, saved_per_year, saved_percent
from pressure_tool.studies.common.options.groups import ValvePriceOptions
from pressure_tool.studies.common.results import step_tables
from pressure_tool.studies.common.results.pressure_table import pressure_table
from pressure_tool.studies.common.results.table import RowTable, Table
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.common.valves.duty import duty
from pressure_tool.studies.common.valves.tables import ValveRow
from pressure_tool.studies.optimize_prv.options import NO_TOLERANCE, OptimizePrvOptions
from pressure_tool.studies.optimize_prv.recommendations import Recommendation
from pressure_tool.studies.optimize_prv.rows import ToleranceRow, TradeoffRow


def all_tables(
    scenario: Scenario,
    options: OptimizePrvOptions,
    baseline: Run,
    recommendations: Sequence[Recommendation],
    written: Run,
    valves: RowTable[ValveRow],
) -> dict[str, Table]:
    """By the name of the CSV file. `written` is the run of design.inp, which holds the first recommendation."""
    tables: dict[str, Table] = {
        "valves": valves,
        "tradeoff": _tradeoff_table(scenario, options, baseline, recommendations[0], written),
        "pressures": pressure_table(baseline, written, scenario.limits),
        "steps": step_tables.steps(written, scenario.limits),
    }
    if options.tolerance != NO_TOLERANCE:
        tables["tolerance"] = _tolerance_table(scenario, baseline, recommendations)
    return tables


class _Alternative(NamedTuple):
    """One thing that the user could build."""

    valves_allowed: int  # new ones, those of --at included
    sites: Sequence[Site]
    run: Run
    cost: float


def _tradeoff_table(
    scenario: Scenario, prices: ValvePriceOptions, baseline: Run, recommendation: Recommendation, written: Run
) -> RowTable[TradeoffRow]:
    before = metrics.figures(baseline, scenario.limits)
    alternatives = _alternatives(scenario.network, prices, baseline, recommendation, written)
    rows = [_tradeoff_row(scenario, prices, before, alternative) for alternative in alternatives]
    return RowTable(TradeoffRow, rows)


def _alternatives(
    network: Network, prices: ValvePriceOptions, baseline: Run, recommendation: Recommendation, written: Run
) -> Iterator[_Alternative]:
    """From no new valve upwards. Those of --at come in one step, since every design has all of them."""
    in_every_design = _count_new(recommendation.by_count[0].policy.sites)
    if in_every_design:
        yield _Alternative(valves_allowed=0, sites=(), run=baseline, cost=0)

    for valves_allowed, design in enumerate(recommendation.by_count, start=in_every_design):
        is_written = design is recommendation.design
        yield _Alternative(
            valves_allowed=valves_allowed,
            sites=design.policy.sites,
            run=written if is_written else design.outcome.runs[0],
            cost=_cost_of_stations(network, prices, design),
        )


def _cost_of_stations(network: Network, prices: ValvePriceOptions, design: Design) -> float:
    run = design.outcome.runs[0]
    duties = [duty(network, site, run, installed_as=valve) for valve, site in enumerate(design.policy.sites)]
    return sum(each.cost(prices) for each in duties)


def _tradeoff_row(
    scenario: Scenario, prices: ValvePriceOptions, before: Figures, alternative: _Alternative
) -> TradeoffRow:
    after = metrics.figures(alternative.run, scenario.limits)
    saved_m3_per_year = saved_per_year(before, after)
    money_per_year = saved_m3_per_year * prices.water_price
    return TradeoffRow(
        valves=alternative.valves_allowed,
        valves_used=_count_new(alternative.sites),
        links=_link_ids(scenario.network, alternative.sites),
        leakage=after.leakage_m3_per_day,
        saved_percent=saved_percent(before, after),
        saved=saved_m3_per_year,
        mean_pressure=after.mean_pressure_m,
        min_pressure=after.min_pressure_m,
        nodes_above=after.nodes_above,
        cost=alternative.cost,
        saving_per_year=money_per_year,
        payback_years=payback_years(alternative.cost, money_per_year),
    )


def _tolerance_table(
    scenario: Scenario, baseline: Run, recommendations: Sequence[Recommendation]
) -> RowTable[ToleranceRow]:
    before = metrics.figures(baseline, scenario.limits)
    rows = [_tolerance_row(scenario, before, recommendation) for recommendation in recommendations]
    return RowTable(ToleranceRow, rows)


def _tolerance_row(scenario: Scenario, before: Figures, recommendation: Recommendation) -> ToleranceRow:
    design = recommendation.design
    after = metrics.figures(design.outcome.runs[0], scenario.limits)
    return ToleranceRow(
        tolerance=recommendation.tolerance_m,
        links=_link_ids(scenario.network, design.policy.sites),
        leakage=after.leakage_m3_per_day,
        saved_percent=saved_percent(before, after),
        demand_lost=before.demand_delivered_m3_per_day - after.demand_delivered_m3_per_day,
        mean_pressure=after.mean_pressure_m,
        min_pressure=after.min_pressure_m,
    )


def _count_new(sites: Sequence[Site]) -> int:
    return sum(site.is_new for site in sites)


def _link_ids(network: Network, sites: Sequence[Site]) -> str:
    return " ".join(network.link_ids[site.link] for site in sites)
