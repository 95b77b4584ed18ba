from collections.abc import Mapping
from typing import Any

import numpy as np

from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.limits import TOLERANCE_M
from pressure_tool.hydraulics.run import Run
from pressure_tool.search.valves.tuning import Design
from pressure_tool.studies.common.economics import payback_years, saved_per_year, saved_percent
from pressure_tool.studies.common.results.table import RowTable, positional
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.rule_curve.options import RuleCurveOptions
from pressure_tool.studies.rule_curve.rows import ControlRow, FlowTableRow, RemoteNodeRow, TimerRow
from pressure_tool.studies.rule_curve.search.feedback_policies import FlowModulation, RemoteControl
from pressure_tool.units import HOUR, clock


def controls(
    scenario: Scenario, options: RuleCurveOptions, baseline: Run, designs: Mapping[str, Design | None], written: Run
) -> RowTable[Any]:
    runs = {kind: design.outcome.runs[0] for kind, design in designs.items() if design} | {options.control: written}
    before, fixed = (metrics.figures(run, scenario.limits) for run in (baseline, runs["fixed"]))
    rows: list[tuple[Any, ...]] = []
    for kind, design in designs.items():
        if design is None:
            rows.append((kind, False, *[None] * 8))
            continue
        after = metrics.figures(runs[kind], scenario.limits)
        cost = options.controller_cost * len(design.policy.sites) * (kind != "fixed")
        extra = saved_per_year(fixed, after)
        rows.append(
            (
                *(
                    kind,
                    design.outcome.violation_m <= TOLERANCE_M and not after.nodes_above,
                    after.leakage_m3_per_day,
                    saved_percent(before, after),
                ),
                *(after.mean_pressure_m, after.min_pressure_m, metrics.daily_swing(runs[kind])),
                *(extra, cost, payback_years(cost, extra * options.water_price) if cost else None),
            )
        )
    return positional(
        ControlRow,
        rows,
    )


def controller(scenario: Scenario, design: Design) -> RowTable[Any]:
    """What to enter in each valve's controller."""
    network, policy, heads = scenario.network, design.policy, np.round(design.heads, 4)
    names = [network.link_ids[site.link] for site in policy.sites]
    rows: list[tuple[Any, ...]] = []
    if isinstance(policy, FlowModulation):
        for name, site, law in zip(names, policy.sites, policy.laws(heads), strict=True):
            rows += [(name, flow, head - site.elevation_m) for flow, head in zip(law.flows, law.heads_m, strict=True)]
        return positional(FlowTableRow, rows)
    if isinstance(policy, RemoteControl):
        settings = design.outcome.runs[0].valve_setting_m.T
        for name, node, target, series in zip(names, policy.nodes, heads - policy.lowest, settings, strict=True):
            remote = (None, None) if node is None else (network.node_ids[node], target)
            rows.append((name, *remote, series.min(), series.max()))
        return positional(RemoteNodeRow, rows)
    for name, edit in zip(names, policy.settings(design.heads, design.outcome.runs[0]), strict=True):
        rows += [
            (name, start / HOUR, clock(start), setting) for start, setting in edit.changes or [(0, edit.setting_m)]
        ]
    return positional(TimerRow, rows)
