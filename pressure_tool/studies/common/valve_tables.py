"""Tables of valves and of their settings through the day."""

from collections.abc import Sequence

import numpy as np

from pressure_tool.hydraulics.run import Run
from pressure_tool.network.edits import SetValve
from pressure_tool.network.model import Network
from pressure_tool.network.valves import Site
from pressure_tool.studies.common.result import Table
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.common.valve_facts import duty
from pressure_tool.units import DAY, HOUR, clock


def valves(
    scenario: Scenario, network: Network, sites: Sequence[Site], edits: Sequence[SetValve], written: Run
) -> Table:
    """Also warns of each valve's troubles. Where a setting varies, the highest is given."""
    rows = []
    for site, edit in zip(sites, edits, strict=True):
        valve = duty(network, site, written)
        settings = [edit.setting_m, *(setting for _, setting in edit.changes)]
        scenario.warnings += [f"The valve on '{valve.link}' {caution}." for caution in valve.cautions()]
        rows.append(
            (
                *(valve.link, valve.valve, site.is_new, valve.from_node, valve.to_node, valve.at_node),
                *(max(settings), max(settings) + site.elevation_m, min(settings), valve.flow.min(), valve.flow.max()),
                *(valve.drop_m.min(), valve.drop_m.max(), valve.size_m, "; ".join(valve.cautions())),
            )
        )
    return Table.of(
        "link valve new from_node to_node at_node setting:pressure outlet_head:head min_setting:pressure "
        "min_flow:flow max_flow:flow min_head_drop:head max_head_drop:head size:diameter warning",
        rows,
    )


def schedule(run: Run, sites: Sequence[Site], edits: Sequence[SetValve], interval_s: int) -> Table:
    """A day of a timer's settings, or every step of a feedback run."""
    network = run.network
    start = network.settings.start_clock_s
    daily = all(edit.daily for edit in edits)
    rows = []
    for time in [(each - start) % DAY for each in range(0, DAY, interval_s)] if daily else run.time_s.tolist():
        of_day = (time + start) % DAY
        for site, edit in zip(sites, edits, strict=True):
            setting = edit.setting_at(time, start)
            flow = site.direction * run.flow[np.searchsorted(run.time_s, time, "right") - 1, site.link]
            simulated = time <= run.time_s[-1]
            rows.append(
                (
                    *(of_day / HOUR, network.link_ids[site.link], setting, setting + site.elevation_m),
                    *(flow if simulated else None, clock(of_day), time / HOUR if simulated else None),
                )
            )
    return Table.of("time_h link setting:pressure outlet_head:head flow:flow clock elapsed_h", rows)
