"""Other ways in which the same valves could feed a network. No small change of the settings leads from one to another."""

import numpy as np

from pressure_tool.network import graph
from pressure_tool.network.model import Network
from pressure_tool.network.valves import Site, turned
from pressure_tool.search.valves.design import Design

_TAKING_OVER_M = 2.0  # a valve that is to feed a zone alone starts this much higher
_WELL_SHUT_M = 20.0  # and the zone's other valves this much lower


def with_one_turned(network: Network, design: Design, valve: int) -> dict[Site, float] | None:
    """None unless it is always shut, with the higher head behind it. Turned round, it starts shut too."""
    site = design.policy.sites[valve]
    run = design.outcome.steps
    holds_water_back = (run.head_m[:, site.downstream] > run.head_m[:, site.upstream]).any()
    other_way = turned(network, site) if holds_water_back and design.is_always_shut(valve) else None
    if other_way is None:
        return None

    plan = dict(zip(design.policy.sites, design.heads.tolist(), strict=True))
    del plan[site]
    return plan | {other_way: float(np.nanmin(run.head_m[:, site.upstream]))}


def with_a_sole_feed(network: Network, design: Design, valve: int) -> dict[Site, float] | None:
    """This valve feeds its zone, and the others that lead into it are shut. None if there are none, or if that is so."""
    sites = design.policy.sites
    run = design.outcome.steps
    joins_a_zone = run.ever_open()
    joins_a_zone[[site.link for site in sites]] = False
    zone = graph.zones(network, joins_a_zone)

    feed = sites[valve]
    rivals = [other for other, site in enumerate(sites) if zone[site.downstream] == zone[feed.downstream]]
    rivals.remove(valve)
    could_feed = (run.head_m[:, feed.upstream] > run.head_m[:, feed.downstream]).any()
    if not could_feed or all(map(design.is_always_shut, rivals)):
        return None

    heads = design.heads.copy()
    heads[valve] = np.nanmax(run.outlet_head_m[:, valve]) + _TAKING_OVER_M
    heads[rivals] = np.nanmin(run.outlet_head_m[:, rivals], axis=0) - _WELL_SHUT_M
    return dict(zip(sites, heads.tolist(), strict=True))
