"""Where a plan's PRVs can go: on its ties, or on the mains that feed the donors' zones."""

import numpy as np

from pressure_tool.arrays import Flags, Ints
from pressure_tool.hydraulics.run import State
from pressure_tool.network.model import LinkKind, Network
from pressure_tool.network.valves import Site, site_on
from pressure_tool.studies.emergency_connect.search.tied_network import TiedNetwork
from pressure_tool.studies.emergency_connect.search.valve_place import ValvePlace

_MOST_INLETS = 3  # a zone with more gets no valves
_LEAST_INFLOW_M3_PER_S = 1e-6
_LEAST_BACKFLOW_M3_PER_S = 1e-5


def valve_sites(tied: TiedNetwork, valve_place: ValvePlace) -> list[Site]:
    """Each valve faces its link's mean flow. Empty where no PRV can go in that place."""
    if valve_place == ValvePlace.NONE:
        return []

    run = tied.open_run
    directions = np.where(run.share @ run.flow >= 0, 1, -1)
    links = tied.tie_links if valve_place == ValvePlace.TIE else _donor_inlets(tied, directions)
    return sorted(
        site_on(tied.network, link, int(directions[link]), tied.criteria.service_pressure_m)
        for link in links
        if _can_regulate(tied.network, link)
    )


def _can_regulate(network: Network, link: int) -> bool:
    """A pipe can take a new PRV. One of the file's own can be set anew, unless controls govern it."""
    is_free_prv = network.link_kind[link] == LinkKind.PRV and link not in network.controlled
    return network.is_pipe[link] or is_free_prv


def _donor_inlets(tied: TiedNetwork, directions: Ints) -> list[int]:
    """The links, other than ties, that bring water into the donors' zones. Empty unless all could have a PRV."""
    network = tied.network
    run = tied.open_run
    inside = _in_donor_zones(tied)
    upstream = np.where(directions > 0, network.start, network.end)
    downstream = np.where(directions > 0, network.end, network.start)
    is_ever_open = (run.state > State.CLOSED).any(axis=0)
    leading_in = np.flatnonzero(inside[downstream] & ~inside[upstream] & is_ever_open).tolist()

    inlets = [
        link
        for link in leading_in
        if link not in tied.tie_links and np.abs(run.flow[:, link]).max() > _LEAST_INFLOW_M3_PER_S
    ]
    if len(inlets) > _MOST_INLETS:
        return []

    inflows = run.flow[:, inlets] * directions[inlets]
    if (inflows < -_LEAST_BACKFLOW_M3_PER_S).any():
        return []  # a PRV would keep a tank from filling
    return inlets


def _in_donor_zones(tied: TiedNetwork) -> Flags:
    """By node of the tied network. The junctions of taps count as inside; tanks and reservoirs never do."""
    zone = tied.outage.zones.zone
    donor_zones = [zone[tie.route.donor] for tie in tied.ties]
    first_tap = tied.outage.network.junction_count

    inside = np.zeros(tied.network.node_count, bool)
    inside[:first_tap] = np.isin(zone[:first_tap], donor_zones)
    inside[first_tap : tied.network.junction_count] = True
    return inside
