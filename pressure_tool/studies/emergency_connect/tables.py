from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.errors import SolverError
from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.limits import Limits
from pressure_tool.hydraulics.run import Run
from pressure_tool.network.model import Network
from pressure_tool.search.optimisers.evolution import FAILED, Population, evolve
from pressure_tool.search.optimisers.fronts import front_of
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.policy import Timetable
from pressure_tool.studies.common.results.table import RowTable, positional
from pressure_tool.studies.emergency_connect.rows import HourlyFrontRow, OptionRow, ServiceRow, TieRow
from pressure_tool.studies.emergency_connect.search.tie_plans import Connected, Plan, Tie
from pressure_tool.units import HOUR

_SWEEP = 25
_MOST_OPTIONS = 50


def _ends(network: Network, tie: Tie) -> list[str]:
    ends = [network.node_ids[tie.route.donor], network.node_ids[tie.route.receiver]]
    if tap := tie.route.tap:
        ends[not tap.at_donor] = f"pipe {network.link_ids[tap.pipe]}"
    return ends


def tie_in_words(network: Network, tie: Tie) -> str:
    if tie.route.link is not None:
        return f"open {network.link_ids[tie.route.link]}"
    return " to ".join(_ends(network, tie))


def ties(connected: Connected, plan: Plan) -> RowTable[Any]:
    before, network, rows = connected.outage.model.network, connected.network, []
    for tie, link, velocity in zip(plan.ties, connected.links, plan.velocities, strict=True):
        route, tap = tie.route, tie.route.tap
        ends = [network.node_ids[node] for node in (network.start[link], network.end[link])]
        ends = ends if route.link is None else _ends(before, tie)
        split = (before.link_ids[tap.pipe], tap.fraction * before.length_m[tap.pipe]) if tap else (None, None)
        sizes = tie.diameter_m, network.length_m[link], velocity
        rows.append((network.link_ids[link], *ends, route.link is None, *sizes, *split, connected.works.cost([tie])))
    return positional(TieRow, rows)


def options(network: Network, plans: Sequence[Plan]) -> RowTable[Any]:
    rows = [
        (
            *(rank, "; ".join(tie_in_words(network, tie) for tie in plan.ties) or "no tie"),
            *(
                max((tie.diameter_m for tie in plan.ties if tie.route.link is None), default=None),
                sum(tie.route.length_m for tie in plan.ties),
            ),
            *(plan.valve, max(plan.velocities, default=None), plan.service.excess_m, plan.service.deficit_m),
            *(plan.cost, plan.service.is_feasible, plan.service.is_admissible),
        )
        for rank, plan in enumerate(plans[:_MOST_OPTIONS], 1)
    ]
    return positional(
        OptionRow,
        rows,
    )


def service(states: Mapping[str, Run], normal: Run, limits: Limits, worst_s: int | None) -> RowTable[Any]:
    """Shares of the junctions where the limits hold, and of their demand."""
    demand = np.maximum(normal.required, 0.0).sum(axis=1)
    times = {"peak": normal.time_s[demand.argmax()], "night": normal.time_s[demand.argmin()]}
    rows = []
    for state, run in states.items():
        for period, time in (times | ({} if worst_s is None else {"worst": worst_s})).items():
            one = run.take(np.searchsorted(run.time_s, [time], "right") - 1)
            dry, below, above = np.isnan(limits.pressure(one))[0], limits.below(one)[0], limits.above(one)[0]
            kinds = np.array([dry, below, ~(dry | below | above), above])
            asked = np.maximum(one.required[0, : len(limits)], 0.0) * limits.holds
            shares = [100 * kinds @ weights / max(weights.sum(), 1e-12) for weights in (limits.holds * 1.0, asked)]
            worst = metrics.critical(one, limits)
            critical = (run.network.node_ids[worst[1]], one.pressure_m[worst]) if worst else (None, None)
            rows.append((state, period, time / HOUR, *shares[0], *shares[1], *critical))
    return positional(ServiceRow, rows)


def hourly_fronts(
    connected: Connected, plan: Plan, run: Run, evolution: tuple[Population, TimeBudget] | None
) -> RowTable[Any]:
    """Summed excess against summed deficit at each hour's busiest step, as the setting goes from shut to wide open."""
    outage, solver = connected.outage, connected.solver
    sites = plan.policy.sites if plan.policy else ()
    fixed, slots = (
        Timetable.fixed(connected.network, sites),
        Timetable.hourly(connected.network, ()).slot_at(run.time_s),
    )
    highest = np.nan_to_num(connected.open_run.head_m[:, [site.upstream for site in sites]]).max(axis=0)
    solver.install(sites)

    def hour(slot: int) -> list[tuple[Any, ...]]:
        step = int(np.where(slots == slot, run.required.sum(axis=1), -np.inf).argmax())
        instant, points = run.instant(step, 0.0), list[tuple[float, float, float]]()

        def judge(genes: Floats) -> tuple[list[float], float]:
            heads = fixed.lowest + genes * np.maximum(highest - fixed.lowest, 0.0)
            try:
                solved = solver.solve([instant], fixed.settings(heads))
            except SolverError:
                return [FAILED, FAILED], FAILED
            points.append((outage.excess_m(solved).sum(), outage.deficit_m(solved).sum(), (heads - fixed.lowest)[0]))
            return list(points[-1][:2]), 0.0

        if sites and evolution:
            evolve(judge, len(sites), *evolution, objectives=2, algorithm="genetic")
        for share in np.linspace(0, 1, _SWEEP) if sites and not evolution else ():
            judge(np.full(len(sites), share))
        setting = plan.heads[slot] - fixed.lowest[0] if plan.heads is not None else np.nan
        chosen = (outage.excess_m(run)[step].sum(), outage.deficit_m(run)[step].sum(), setting)
        front = front_of([chosen, *points], lambda point: (round(point[0], 3), round(point[1], 3)))
        shown = dict.fromkeys([chosen, *(front if evolution else points)])
        return [
            (float(slot), point[2], *point[:2], point in front, point is chosen)
            for point in sorted(shown, key=lambda p: p[2])
        ]

    rows = [row for slot in np.unique(slots).tolist() for row in hour(slot)]
    return positional(HourlyFrontRow, rows)
