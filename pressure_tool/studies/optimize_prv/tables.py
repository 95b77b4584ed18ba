from collections.abc import Sequence
from typing import Any

from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.run import Run
from pressure_tool.search.valves.tuning import Design
from pressure_tool.studies.common.economics import payback_years, saved_per_year, saved_percent
from pressure_tool.studies.common.options.groups import ValvePriceOptions
from pressure_tool.studies.common.results.table import RowTable, positional
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.common.valves.duty import duty
from pressure_tool.studies.optimize_prv.rows import ToleranceRow, TradeoffRow


def _links(scenario: Scenario, design: Design) -> str:
    return " ".join(scenario.network.link_ids[site.link] for site in design.policy.sites)


def tradeoff(
    scenario: Scenario, prices: ValvePriceOptions, baseline: Run, ladder: Sequence[Design], written: Run
) -> RowTable[Any]:
    before = metrics.figures(baseline, scenario.limits)
    named = sum(site.is_new for site in ladder[0].policy.sites)
    rows = []
    steps: list[Design | None] = [None] if named else []
    for count, design in zip([*[0] * len(steps), *range(named, named + len(ladder))], [*steps, *ladder], strict=True):
        run = design.outcome.runs[0] if design else baseline
        sites = design.policy.sites if design else ()
        after = metrics.figures(written if design is ladder[-1] else run, scenario.limits)
        cost = sum(duty(scenario.network, site, run, place).cost(prices) for place, site in enumerate(sites))
        saved = saved_per_year(before, after)
        rows.append(
            (
                *(count, sum(site.is_new for site in sites), _links(scenario, design) if design else ""),
                *(
                    after.leakage_m3_per_day,
                    saved_percent(before, after),
                    saved,
                    after.mean_pressure_m,
                    after.min_pressure_m,
                ),
                *(after.nodes_above, cost, saved * prices.water_price, payback_years(cost, saved * prices.water_price)),
            )
        )
    return positional(
        TradeoffRow,
        rows,
    )


def tolerance(
    scenario: Scenario, baseline: Run, tolerances: Sequence[float], designs: Sequence[Design]
) -> RowTable[Any]:
    before = metrics.figures(baseline, scenario.limits)
    rows = []
    for allowed, design in zip(tolerances, designs, strict=True):
        after = metrics.figures(design.outcome.runs[0], scenario.limits)
        lost = before.demand_delivered_m3_per_day - after.demand_delivered_m3_per_day
        figures = (
            after.leakage_m3_per_day,
            saved_percent(before, after),
            lost,
            after.mean_pressure_m,
            after.min_pressure_m,
        )
        rows.append((allowed, _links(scenario, design), *figures))
    return positional(
        ToleranceRow,
        rows,
    )
