"""A layout is a set of stations that is yet to be tuned, each with a model and with outlet heads to start from."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.network.valves import Site
from pressure_tool.search.valves.plans import Plan
from pressure_tool.studies.site_pat.search.hour_slots import HourSlots
from pressure_tool.studies.site_pat.search.scheme import Model, Models, Scheme


class Station(NamedTuple):
    model: Model
    outlet_heads_m: Floats  # by slot


Layout = Mapping[Site, Station]
Devices = frozenset[tuple[Site, Model]]  # what stands where, whatever the settings


def plain_valves(plan: Plan, slots: HourSlots) -> Layout:
    return {site: Station(None, np.full(slots.count, head_m)) for site, head_m in plan.items()}


def layout_of(scheme: Scheme, slots: HourSlots) -> dict[Site, Station]:
    """For a scheme that was tuned in these slots."""
    heads_by_station = scheme.design.heads.reshape(-1, slots.count)
    return {
        site: Station(model, heads_m)
        for site, model, heads_m in zip(scheme.sites, scheme.models, heads_by_station, strict=True)
    }


def models_of(layout: Layout) -> Models:
    """In the order of the sorted sites, which is that of a tuned design."""
    return tuple(layout[site].model for site in sorted(layout))


def devices_of(layout: Layout) -> Devices:
    return frozenset((site, station.model) for site, station in layout.items())
