"""The tables of optimize-prv: what each further valve gains, and what each allowed shortfall does."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.run import Run
from pressure_tool.network.model import Network
from pressure_tool.network.valves import Site
from pressure_tool.studies.common.economics.prices import Gains
from pressure_tool.studies.common.economics.saving import Saving
from pressure_tool.studies.common.harm.check import HarmCheck
from pressure_tool.studies.common.results import step_tables
from pressure_tool.studies.common.results.pressure_table import pressure_table
from pressure_tool.studies.common.results.table import RowTable, Table
from pressure_tool.studies.common.valves.design import WrittenDesign
from pressure_tool.studies.common.valves.tables import ValveRow
from pressure_tool.studies.optimize_prv.options import NO_TOLERANCE, OptimizePrvOptions
from pressure_tool.studies.optimize_prv.payback import priced
from pressure_tool.studies.optimize_prv.recommendations import Recommendation
from pressure_tool.studies.optimize_prv.rows import ToleranceRow, TradeoffRow
from pressure_tool.studies.optimize_prv.zones import MemberRow, ZoneRow, Zones


def all_tables(
    check: HarmCheck,
    options: OptimizePrvOptions,
    recommendations: Sequence[Recommendation],
    written: WrittenDesign,
    valves: RowTable[ValveRow],
    zones: Zones,
) -> dict[str, Table]:
    """By the name of the CSV file. `written` holds the first recommendation."""
    limits = check.scenario.limits
    alternatives = _alternatives(check, options, recommendations[0], written)
    tables: dict[str, Table] = {
        "valves": valves,
        "tradeoff": RowTable(TradeoffRow, [_tradeoff_row(check, each) for each in alternatives]),
        "zones": RowTable(ZoneRow, zones.rows),
        "pressures": pressure_table(check.baseline, written.run, limits),
        "steps": step_tables.steps(written.run, limits),
    }
    if written.design.closed and len(zones.rows) > 1:
        tables["zone_junctions"] = RowTable(MemberRow, zones.members(check.scenario.network))
    if options.tolerance != NO_TOLERANCE:
        rows = [_tolerance_row(check, each, written.assessment.saving) for each in recommendations]
        tables["tolerance"] = RowTable(ToleranceRow, rows)
    return tables


class _Alternative(NamedTuple):
    """One thing that the user could build."""

    valves_allowed: int  # new ones, those of --at included
    sites: Sequence[Site]
    closed: frozenset[int]
    run: Run
    saving: Saving
    cost: float


def _alternatives(
    check: HarmCheck, options: OptimizePrvOptions, recommendation: Recommendation, written: WrittenDesign
) -> Iterator[_Alternative]:
    """From no new valve upwards. Those of --at come in one step, since every design has all of them."""
    headline = written.assessment.saving
    in_every_design = recommendation.given_valves
    if in_every_design:
        nothing = check.saving(check.baseline, check.weeks.baseline if check.weeks else None).beside(headline)
        yield _Alternative(valves_allowed=0, sites=(), closed=frozenset(), run=check.baseline, saving=nothing, cost=0)

    for valves_allowed, design in enumerate(recommendation.by_count, start=in_every_design):
        is_written = design is recommendation.design
        account = priced(check, options, design)
        yield _Alternative(
            valves_allowed=valves_allowed,
            sites=design.policy.sites,
            closed=design.closed,
            run=written.run if is_written else design.outcome.runs[0],
            saving=headline if is_written else account.saving.beside(headline),
            cost=account.cost,
        )


def _tradeoff_row(check: HarmCheck, alternative: _Alternative) -> TradeoffRow:
    scenario = check.scenario
    after = metrics.figures(alternative.run, scenario.limits)
    saving = alternative.saving
    account = check.prices.account(alternative.cost, Gains.of(saving))
    return TradeoffRow(
        valves=alternative.valves_allowed,
        valves_used=_count_new(alternative.sites),
        links=_link_ids(scenario.network, alternative.sites),
        leakage=saving.water.after.leakage,
        saved_percent=saving.water.saved_percent,
        saved=saving.water_m3_per_year,
        mean_pressure=after.mean_pressure_m,
        min_pressure=after.min_pressure_m,
        nodes_above=after.nodes_above,
        cost=alternative.cost,
        saving_per_year=account.saving_per_year,
        payback_years=account.payback_years,
        pumping_change_kwh_per_day=saving.pumping_change_kwh_per_day,
        pumping_cost_change_per_year=saving.pumping_cost_change_per_year,
        closures=len(alternative.closed),
        closed_links=" ".join(scenario.network.link_ids[link] for link in sorted(alternative.closed)),
    )


def _tolerance_row(check: HarmCheck, recommendation: Recommendation, headline: Saving) -> ToleranceRow:
    design = recommendation.design
    run = design.outcome.runs[0]
    after = metrics.figures(run, check.scenario.limits)
    saving = check.saving(run, design.long_run).beside(headline)
    return ToleranceRow(
        tolerance=recommendation.tolerance_m,
        links=_link_ids(check.scenario.network, design.policy.sites),
        leakage=saving.water.after.leakage,
        saved_percent=saving.water.saved_percent,
        demand_lost=saving.demand_lost_m3_per_day,
        mean_pressure=after.mean_pressure_m,
        min_pressure=after.min_pressure_m,
    )


def _count_new(sites: Sequence[Site]) -> int:
    return sum(site.is_new for site in sites)


def _link_ids(network: Network, sites: Sequence[Site]) -> str:
    return " ".join(network.link_ids[site.link] for site in sites)
