"""The tables of steps and ties, of the plans that were tried, of hourly fronts and of outages."""

from collections.abc import Sequence

from pressure_tool.hydraulics import metrics
from pressure_tool.network.model import Network
from pressure_tool.studies.common.results import step_tables
from pressure_tool.studies.common.results.pressure_table import pressure_table
from pressure_tool.studies.common.results.table import RowTable, Table
from pressure_tool.studies.common.valves.tables import ValveRow, schedule_table
from pressure_tool.studies.emergency_connect.design import WrittenPlan
from pressure_tool.studies.emergency_connect.findings import EmergencyConnectFindings
from pressure_tool.studies.emergency_connect.outage_cases import OutageCase
from pressure_tool.studies.emergency_connect.rows import HourlyFrontRow, OptionRow, OutageRow, StepRow, TieRow
from pressure_tool.studies.emergency_connect.search.hourly_fronts import HourlyFront
from pressure_tool.studies.emergency_connect.search.plans import Plan
from pressure_tool.studies.emergency_connect.search.ties import Tie
from pressure_tool.studies.emergency_connect.service_table import service_table
from pressure_tool.studies.emergency_connect.wording import route_in_words
from pressure_tool.units import HOUR

_MOST_OPTIONS = 50


def all_tables(
    case: OutageCase, design: WrittenPlan, fronts: Sequence[HourlyFront], findings: EmergencyConnectFindings
) -> dict[str, Table]:
    """By the name of the CSV file."""
    outage = case.outage
    tables: dict[str, Table] = {
        "switching": RowTable(StepRow, findings.steps),
        "ties": RowTable(TieRow, findings.ties),
        "valves": RowTable(ValveRow, findings.valves),
        "options": _option_table(outage.network, case.plans),
        "schedule": schedule_table(design.search_run, design.plan.sites, design.settings, HOUR),
        "service": service_table(outage, design),
        "fronts": _front_table(fronts),
        "pressures": pressure_table(outage.unaided, design.run, outage.limits),
        "steps": step_tables.steps(design.run, outage.limits),
    }
    if findings.outages is not None:
        tables["outages"] = RowTable(OutageRow, findings.outages)
    return tables


def step_rows(untied: Network, plan: Plan) -> tuple[StepRow, ...]:
    rows = []
    for route in (step.route for step in plan.steps):
        assert route.closed_link is not None
        pump = untied.pumps.get(route.closed_link)
        row = StepRow(
            link=untied.link_ids[route.closed_link],
            action="start" if pump else "open",
            speed=(route.setting or 1.0) if pump else None,
            overrides_controls=route.closed_link in untied.controlled or bool(pump and pump.pattern),
        )
        rows.append(row)
    return tuple(rows)


def tie_rows(untied: Network, design: WrittenPlan) -> tuple[TieRow, ...]:
    """`untied` is the network before the ties, in which a split pipe is still whole."""
    ties = zip(design.plan.ties, design.tie_ids, design.plan.velocities_m_per_s, strict=True)
    return tuple(
        _tie_row(untied, design, tie, tie_id, velocity) for tie, tie_id, velocity in ties if not tie.route.is_pump
    )


def _tie_row(untied: Network, design: WrittenPlan, tie: Tie, tie_id: str, velocity_m_per_s: float) -> TieRow:
    network = design.tied_network
    link = network.link_index[tie_id]
    route = tie.route

    # A new pipe is drawn from its donor, and may end at a tap. The file's own link may be drawn either way.
    donor = network.node_ids[network.start[link]]
    receiver = network.node_ids[network.end[link]]
    if not route.is_new and design.open_run.share @ design.open_run.flow[:, link] < 0:
        donor, receiver = receiver, donor

    tap = route.tap
    return TieRow(
        link=tie_id,
        from_=donor,
        to=receiver,
        new=route.is_new,
        diameter=tie.diameter_m,
        length=network.length_m[link],
        max_velocity=velocity_m_per_s,
        split_pipe=untied.link_ids[tap.pipe] if tap else None,
        split_at=tap.fraction * untied.length_m[tap.pipe] if tap else None,
        cost=design.tie_prices.of_tie(tie),
    )


def _option_table(network: Network, plans: Sequence[Plan]) -> RowTable[OptionRow]:
    rows = []
    for rank, plan in enumerate(plans[:_MOST_OPTIONS], start=1):
        new_diameters_m = [tie.diameter_m for tie in plan.new_ties]
        velocities = zip(plan.ties, plan.velocities_m_per_s, strict=True)
        row = OptionRow(
            rank=rank,
            ties=_ties_in_words(network, plan) or "no tie",
            diameter=max(new_diameters_m, default=None),
            length=sum(tie.route.length_m for tie in plan.ties),
            valve=plan.valve_place,
            max_velocity=max((velocity for tie, velocity in velocities if not tie.route.is_pump), default=None),
            excess=plan.service.excess_m,
            deficit=plan.service.deficit_m,
            cost=plan.cost,
            feasible=plan.service.is_feasible,
            harmless=plan.service.is_harmless,
        )
        rows.append(row)
    return RowTable(OptionRow, rows)


def _front_table(fronts: Sequence[HourlyFront]) -> RowTable[HourlyFrontRow]:
    rows = [
        HourlyFrontRow(
            time_h=float(hourly.hour),
            setting=point.setting_m,
            excess=point.excess_m,
            deficit=point.deficit_m,
            on_front=point in hourly.front,
            chosen=point is hourly.chosen,
        )
        for hourly in fronts
        for point in hourly.points
    ]
    return RowTable(HourlyFrontRow, rows)


def outage_rows(by_harm: Sequence[OutageCase]) -> tuple[OutageRow, ...]:
    """In the ranking by cost, outages without a plan that meets the limits come last."""
    by_cost = sorted(by_harm, key=lambda case: (not case.best_plan.service.is_feasible, case.best_plan.cost))

    rows = []
    for harm_rank, case in enumerate(by_harm, start=1):
        unaided = metrics.figures(case.outage.unaided, case.outage.limits)
        plan = case.best_plan
        row = OutageRow(
            harm_rank=harm_rank,
            cost_rank=by_cost.index(case) + 1,
            source=case.name,
            nodes_cut_off=unaided.nodes_cut_off,
            nodes_below=unaided.nodes_below,
            demand_lost=case.demand_lost_m3_per_day,
            service_fails_after_h=case.unaided_duration.fails_after_h,
            ties=_ties_in_words(case.outage.network, plan),
            valve=plan.valve_place,
            deficit=plan.service.deficit_m,
            cost=plan.cost,
            feasible=plan.service.is_feasible,
        )
        rows.append(row)
    return tuple(rows)


def _ties_in_words(network: Network, plan: Plan) -> str:
    return "; ".join(route_in_words(network, tie.route) for tie in plan.ties)
