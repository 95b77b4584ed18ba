"""The tables of size-pipes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pressure_tool.hydraulics.limits import Limits
from pressure_tool.hydraulics.run import Run
from pressure_tool.search.optimisers.fronts import front_of
from pressure_tool.studies.common.results.table import RowTable
from pressure_tool.studies.size_pipes.rows import FrontRow, OverPressureRow, PipeRow, TotalRow
from pressure_tool.studies.size_pipes.search.choices import PipeChoices
from pressure_tool.studies.size_pipes.search.design import Design, cost_and_leakage
from pressure_tool.studies.size_pipes.search.limits import peak_velocity_m_per_s

_LEAST_FRONT_GAIN_SHARE = 5e-4  # of the leakage: a dearer design that saves less gets no row


def pipes(choices: PipeChoices, design: Design) -> RowTable[PipeRow]:
    """Every pipe of the network, whether it could change or not."""
    before = choices.network
    after = design.network
    velocity_m_per_s = peak_velocity_m_per_s(design.all_loads, design.long_run)
    picks = zip(choices.links.tolist(), design.picks.tolist(), strict=True)
    laid = {link: choices.products[pick] for link, pick in picks if pick != choices.keep}

    rows = []
    for link in np.flatnonzero(before.is_pipe).tolist():
        product = laid.get(link)
        row = PipeRow(
            link=before.link_ids[link],
            new=product is not None,
            length=before.length_m[link],
            old_diameter=None if choices.is_placeholder[link] else before.diameter_m[link],
            diameter=after.diameter_m[link],
            material=product.material if product else "",
            old_roughness=before.roughness[link] / before.roughness_unit,
            roughness=after.roughness[link] / after.roughness_unit,
            max_velocity=velocity_m_per_s[link],
            cost=before.length_m[link] * product.cost_per_m if product else 0.0,
        )
        rows.append(row)
    return RowTable(PipeRow, rows)


def totals(choices: PipeChoices, design: Design) -> RowTable[TotalRow]:
    """A row for each product that is laid."""
    pipe_length_m = choices.network.length_m[choices.links]
    rows = []
    for choice, product in enumerate(choices.products):
        is_laid = design.picks == choice
        if not is_laid.any():
            continue
        length_m = pipe_length_m[is_laid].sum()
        row = TotalRow(
            diameter=product.diameter_m,
            material=product.material,
            pipes=int(is_laid.sum()),
            length=length_m,
            cost=length_m * product.cost_per_m,
        )
        rows.append(row)
    return RowTable(TotalRow, rows)


def over_pressure(before: Run, after: Run, limits: Limits) -> RowTable[OverPressureRow]:
    """The junctions that are above their maximum in either run."""
    is_above = limits.above(before).any(axis=0) | limits.above(after).any(axis=0)
    highest_before_m = np.fmax.reduce(before.pressure_m, axis=0)
    highest_after_m = np.fmax.reduce(after.pressure_m, axis=0)
    rows = [
        OverPressureRow(
            node=before.network.node_ids[junction],
            max_limit=limits.max_m[junction],
            baseline_max_pressure=highest_before_m[junction],
            design_max_pressure=highest_after_m[junction],
        )
        for junction in np.flatnonzero(is_above)
    ]
    return RowTable(OverPressureRow, rows)


def front(best: Design, written: Design, others: Sequence[Design]) -> RowTable[FrontRow]:
    """By rising cost: the best design, with the leakage that it has as written, and the feasible alternatives to it."""
    picked = replace(best, leakage_m3_per_day=written.leakage_m3_per_day)
    alternatives = [design for design in others if design.is_feasible and (design.picks != best.picks).any()]
    on_front = front_of([picked, *alternatives], cost_and_leakage, _LEAST_FRONT_GAIN_SHARE)

    # The picked design has a row even where it is off the front.
    shown = [design for design in on_front if _is_cheaper_or_tighter(design, picked)]
    rows = [
        FrontRow(
            cost=design.cost,
            leakage=design.leakage_m3_per_day,
            picked=design is picked,
            feasible=design.is_feasible,
        )
        for design in sorted([*shown, picked], key=cost_and_leakage)
    ]
    return RowTable(FrontRow, rows)


def _is_cheaper_or_tighter(design: Design, other: Design) -> bool:
    return design.cost < other.cost or design.leakage_m3_per_day < other.leakage_m3_per_day
