from collections.abc import Sequence
from typing import Any

import numpy as np

from pressure_tool.arrays import Flags
from pressure_tool.hydraulics.limits import TOLERANCE_M, Limits
from pressure_tool.hydraulics.run import Run
from pressure_tool.network.model import Network
from pressure_tool.search.optimisers.fronts import front_of
from pressure_tool.studies.common.results.table import RowTable, positional
from pressure_tool.studies.common.results.violations import NORMAL_DEMAND, Violation, ViolationKind
from pressure_tool.studies.size_pipes.catalog import Product
from pressure_tool.studies.size_pipes.rows import FrontRow, OverPressureRow, PipeRow, TotalRow
from pressure_tool.studies.size_pipes.search.pipe_choices import Sizing, Trial
from pressure_tool.units import HOUR

_KINDS = {
    "minimum": "below the minimum",
    "maximum": "above the maximum",
    "velocity": "over the velocity limit",
    "rating": "over their pressure rating",
    "tank": "drained",
    "inflow": "over the inflow cap",
    "budget": "over the budget",
}


def pipes(sizing: Sizing, products: Sequence[Product], trial: Trial, is_blank: Flags) -> RowTable[Any]:
    """Every pipe of the network, whether it could change or not."""
    before, after, choices = sizing.choices.network, trial.network, sizing.choices
    chosen = dict(zip(choices.pipes.tolist(), enumerate(trial.picks.tolist()), strict=True))
    velocity = np.abs(trial.steps.flow).max(axis=0) / np.maximum(np.pi / 4 * after.diameter_m**2, 1e-12)
    rows = []
    for link in np.flatnonzero(before.is_pipe).tolist():
        place, pick = chosen.get(link, (0, len(products)))
        is_new = pick < len(products)
        rows.append(
            (
                *(
                    before.link_ids[link],
                    is_new,
                    before.length_m[link],
                    None if is_blank[link] else before.diameter_m[link],
                ),
                *(after.diameter_m[link], products[pick].material if is_new else ""),
                *(network.roughness[link] / network.roughness_unit for network in (before, after)),
                *(velocity[link], choices.cost[place, pick]),
            )
        )
    return positional(
        PipeRow,
        rows,
    )


def totals(sizing: Sizing, products: Sequence[Product], trial: Trial) -> RowTable[Any]:
    length, rows = sizing.choices.network.length_m[sizing.choices.pipes], []
    for pick, product in enumerate(products):
        if (laid := trial.picks == pick).any():
            rows.append(
                (
                    product.diameter_m,
                    product.material,
                    laid.sum(),
                    length[laid].sum(),
                    length[laid].sum() * product.cost_per_m,
                )
            )
    return positional(TotalRow, rows)


def over_pressure(before: Run, after: Run, limits: Limits) -> RowTable[Any]:
    nodes = np.flatnonzero(limits.above(before).any(axis=0) | limits.above(after).any(axis=0))
    highest = [np.fmax.reduce(run.pressure_m, axis=0) for run in (before, after)]
    rows = [(before.network.node_ids[node], limits.max_m[node], highest[0][node], highest[1][node]) for node in nodes]
    return positional(OverPressureRow, rows)


def front(picked: Trial, others: Sequence[Trial]) -> RowTable[Any]:
    designs = front_of(
        [picked, *(trial for trial in others if trial.is_feasible)], lambda trial: (trial.cost, trial.leakage), 5e-4
    )
    designs = [each for each in designs if not (picked.cost <= each.cost and picked.leakage <= each.leakage)]
    rows = [(trial.cost, trial.leakage, trial is picked, trial.is_feasible) for trial in [*designs, picked]]
    return positional(FrontRow, sorted(rows))


def violations(sizing: Sizing, trial: Trial) -> list[Violation]:
    network: Network = trial.network
    found: list[Violation] = []
    for factor, run in zip(sizing.demand_factors, trial.runs, strict=True):
        load = "normal demand" if factor == 1 else f"demand × {factor:g}"
        for node in np.flatnonzero(np.isnan(run.pressure_m).any(axis=0) & sizing.limits.holds):
            found.append(
                Violation(kind=ViolationKind.CUT_OFF, node=network.node_ids[node], by_m=None, time_h=None, load=load)
            )
        for kind, slack in sizing.slacks(trial, run).items():
            is_by_step = kind in ("minimum", "maximum", "velocity", "rating")
            worst = slack.min(axis=0) if is_by_step or factor == 1 else np.zeros(0)
            for at in np.argsort(worst, kind="stable")[
                : np.count_nonzero(worst < (-1e-6 if kind == "budget" else -TOLERANCE_M))
            ].tolist():
                place: dict[str, Any] = {"node": None}
                if kind in ("velocity", "rating"):
                    place["link"] = network.link_ids[at if kind == "velocity" else sizing.choices.pipes[at]]
                elif kind not in ("inflow", "budget"):
                    place["node"] = network.node_ids[network.tanks[at].node if kind == "tank" else at]
                by_m = None if kind in ("velocity", "inflow", "budget") else -worst[at]
                time_h = run.time_s[slack[:, at].argmin()] / HOUR if is_by_step else None
                found.append(Violation(kind=ViolationKind(_KINDS[kind]), **place, by_m=by_m, time_h=time_h, load=load))
    if sizing.surplus_classes(trial.picks):
        found.append(Violation(kind=ViolationKind.OVER_CLASSES, node=None, by_m=None, time_h=None, load=NORMAL_DEMAND))
    return found
