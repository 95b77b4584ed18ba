"""The tables that set schemes side by side: front.csv and comparison.csv."""

from dataclasses import asdict

from pressure_tool.studies.common.results.table import RowTable
from pressure_tool.studies.site_pat.choice import Choice
from pressure_tool.studies.site_pat.rows import ComparisonRow, DesignColumns, FrontRow
from pressure_tool.studies.site_pat.siting import AppraisedScheme, Siting


def front_table(siting: Siting, choice: Choice) -> RowTable[FrontRow]:
    rows = []
    for number, appraised in enumerate(choice.front, start=1):
        columns = _design_columns(siting, choice, appraised)
        rows.append(FrontRow(row=number, **asdict(columns)))
    return RowTable(FrontRow, rows)


def comparison_table(siting: Siting, choice: Choice) -> RowTable[ComparisonRow]:
    """Its last row is always that of valves alone."""
    by_name = {}
    if choice.front:
        by_name["picked"] = choice.picked
    if choice.on_best_prvs and not choice.is_picked(choice.on_best_prvs):
        by_name["turbines on the best PRVs"] = choice.on_best_prvs
    if choice.front and siting.valves_earn and choice.same_places is not choice.prv_only:
        by_name["PRVs at the same places"] = choice.same_places
    by_name["PRVs only"] = choice.prv_only

    rows = []
    for name, appraised in by_name.items():
        columns = _design_columns(siting, choice, appraised)
        rows.append(ComparisonRow(design=name, **asdict(columns)))
    return RowTable(ComparisonRow, rows)


def _design_columns(siting: Siting, choice: Choice, appraised: AppraisedScheme) -> DesignColumns:
    scheme = appraised.scheme
    link_ids = siting.scenario.network.link_ids
    machines = siting.equipment.catalogue.machines
    return DesignColumns(
        picked=choice.is_picked(appraised),
        turbines=len(scheme.turbines),
        valves=len(scheme.new_valves),
        turbine_links=" ".join(link_ids[site.link] for site in scheme.turbines),
        models=" ".join(machines[model].name for model in scheme.turbines.values()),
        valve_links=" ".join(link_ids[site.link] for site in scheme.new_valves),
        **asdict(appraised.appraisal),
        feasible=scheme.meets_limits,
    )
