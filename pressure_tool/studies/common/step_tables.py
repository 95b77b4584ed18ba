"""Tables of a run: by step and element, by step, and by junction."""

from collections.abc import Iterator

import numpy as np

from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.limits import Limits
from pressure_tool.hydraulics.run import Run, inflow_to
from pressure_tool.network.model import LinkKind
from pressure_tool.studies.common.result import Block, Table, parse_columns
from pressure_tool.units import HOUR

_SERVICE = np.array(["ok", "below", "above", "cut off", ""], object)
_STATES = np.array(
    ["closed", "closed", "closed", "open", "active", "open", "open", "open", "open", "open", "open"], object
)


def nodes(run: Run, limits: Limits) -> Table:
    network = run.network
    count = network.junction_count
    kinds = ["junction"] * count + [network.node_kind(node) for node in range(count, network.node_count)]

    def blocks() -> Iterator[Block]:
        below, above = limits.below(run), limits.above(run)
        source_inflow = inflow_to(network, run.flow, np.arange(count, network.node_count))
        none = np.full(network.node_count - count, np.nan)
        for step, time in enumerate(run.time_s):
            pressure = run.head_m[step] - network.elevation_m
            pressure[count:][np.array(kinds[count:]) == "reservoir"] = 0.0
            service = np.full(network.node_count, 4)
            service[: len(limits)] = np.where(limits.holds, below[step] + 2 * above[step], 4)
            service[np.isnan(pressure)] = 3
            yield (
                [f"{time / HOUR:.8g}"] * network.node_count,
                network.node_ids,
                kinds,
                run.head_m[step],
                pressure,
                np.concatenate([run.required[step], none]),
                np.concatenate([run.delivered[step], source_inflow[step]]),
                np.concatenate([run.leakage[step], none]),
                _SERVICE[service].tolist(),
            )

    columns = (
        "time_h node type head:head pressure:pressure demand_required:flow demand_delivered:flow leakage:flow service"
    )
    return Table(parse_columns(columns), blocks)


def links(run: Run) -> Table:
    network = run.network
    kinds = ["pipe" if kind <= LinkKind.PIPE else LinkKind(kind).name.lower() for kind in network.link_kind.tolist()]
    area = np.where(network.diameter_m > 0, np.pi / 4 * network.diameter_m**2, np.nan)

    def blocks() -> Iterator[Block]:
        for time, flow, head, state in zip(run.time_s, run.flow, run.head_m, run.state, strict=True):
            loss = head[network.start] - head[network.end]
            times = [f"{time / HOUR:.8g}"] * network.link_count
            yield times, network.link_ids, kinds, flow, np.abs(flow) / area, loss, _STATES[state].tolist()

    return Table(parse_columns("time_h link type flow:flow velocity:velocity head_loss:head status"), blocks)


def steps(run: Run, limits: Limits) -> Table:
    def blocks() -> Iterator[Block]:
        margin, pressure = metrics.margin(run, limits), limits.pressure(run)
        held = np.where(limits.holds, pressure, np.nan)
        required, delivered = np.maximum(run.required, 0).sum(axis=1), np.maximum(run.delivered, 0).sum(axis=1)
        yield (
            run.time_s / HOUR,
            run.duration_s / HOUR,
            *metrics.supply_and_storage(run),
            required,
            delivered,
            required - delivered,
            run.leakage.sum(axis=1),
            np.fmin.reduce(held, axis=1),
            np.fmax.reduce(held, axis=1),
            [run.network.node_ids[row.argmin()] if np.isfinite(row.min()) else None for row in margin],
            (np.isnan(pressure) & run.network.is_users_junction[: len(limits)]).sum(axis=1),
            limits.below(run).sum(axis=1),
            limits.above(run).sum(axis=1),
        )

    return Table(
        parse_columns(
            "time_h duration_h supply:flow storage_gain:flow demand_required:flow demand_delivered:flow shortfall:flow "
            "leakage:flow min_pressure:pressure max_pressure:pressure critical_node nodes_cut_off nodes_below nodes_above"
        ),
        blocks,
    )


def pressures(before: Run, after: Run | None, limits: Limits) -> Table:
    """A row for each junction: its limits, its range of pressure, and the hours that it is outside them."""

    def blocks() -> Iterator[Block]:
        block = [
            before.network.node_ids[: len(limits)],
            limits.min_m,
            np.where(np.isfinite(limits.max_m), limits.max_m, np.nan),
        ]
        for run in filter(None, (before, after)):
            pressure = limits.pressure(run)
            block += [np.fmin.reduce(pressure, axis=0), np.fmax.reduce(pressure, axis=0)]
            block += [
                run.duration_s / HOUR @ flags for flags in (limits.below(run), limits.above(run), np.isnan(pressure))
            ]
        yield block

    each = "{0}min_pressure:pressure {0}max_pressure:pressure {0}below_h {0}above_h {0}cut_off_h "
    columns = each.format("baseline_") + each.format("design_") if after else each.format("")
    return Table(parse_columns(f"node min_limit:pressure max_limit:pressure {columns}"), blocks)
