"""Where a plan's PRVs can go: on its ties, on the mains that feed the donors' zones, or after its pumps."""

from collections.abc import Iterable

import numpy as np

from pressure_tool.arrays import Flags, Ints
from pressure_tool.network.model import LinkKind, Network
from pressure_tool.network.valves import Site, site_on
from pressure_tool.studies.emergency_connect.search.tied_network import TiedNetwork
from pressure_tool.studies.emergency_connect.search.ties import Tie
from pressure_tool.studies.emergency_connect.search.valve_place import ValvePlace

_MOST_INLETS = 3  # a zone with more gets no valves
_LEAST_INFLOW_M3_PER_S = 1e-6
_LEAST_BACKFLOW_M3_PER_S = 1e-5


def valve_places(ties: Iterable[Tie]) -> list[ValvePlace]:
    """Those worth trying."""
    if any(tie.route.is_pump for tie in ties):
        return [ValvePlace.TIE, ValvePlace.DONOR, ValvePlace.PUMP, ValvePlace.PUMP_AND_TIE]
    return [ValvePlace.TIE, ValvePlace.DONOR]


def valve_sites(tied: TiedNetwork, valve_place: ValvePlace) -> list[Site]:
    """Each valve faces its link's mean flow. Empty where no PRV can go in that place."""
    if valve_place == ValvePlace.NONE:
        return []

    run = tied.open_run
    directions = np.where(run.share @ run.flow >= 0, 1, -1)

    # Even at a setting of zero, a valve leaves its receiver the pipe's fall. One that must ration stands at the foot.
    must_ration = valve_place == ValvePlace.TIE and tied.outage.spared_supply.share_taken(run)
    most_fall_m = 0.0 if must_ration else tied.criteria.service_pressure_m
    return sorted(
        site_on(tied.network, link, int(directions[link]), most_fall_m)
        for link in _links_at(valve_place, tied, directions)
        if _can_regulate(tied.network, link)
    )


def site_choices(tied: TiedNetwork, valve_place: ValvePlace) -> list[list[Site]]:
    """The fewest valves first. Of several opened links, such as gates in a row, not each needs one."""
    sites = valve_sites(tied, valve_place)
    if not sites:
        return []

    opened = {link for tie, link in zip(tied.ties, tied.tie_links, strict=True) if not tie.route.is_new}
    on_opened = [site for site in sites if site.link in opened]
    if valve_place != ValvePlace.TIE or not on_opened:
        return [sites]

    on_new = [site for site in sites if site not in on_opened]
    fewer = [on_new, *(sorted([*on_new, site]) for site in on_opened)]
    return [*(choice for choice in fewer if 0 < len(choice) < len(sites)), sites]


def _links_at(valve_place: ValvePlace, tied: TiedNetwork, directions: Ints) -> set[int]:
    if valve_place == ValvePlace.DONOR:
        return set(_donor_inlets(tied, directions))

    pumps = tied.network.pumps.keys() & tied.tie_links
    ties = set(tied.tie_links) - pumps
    if valve_place == ValvePlace.TIE:
        return ties

    mains = {link for pump in pumps for link in _delivery_mains(tied, pump, directions)}
    if valve_place == ValvePlace.PUMP:
        return mains
    return mains | ties if mains and ties - mains else set()


def _delivery_mains(tied: TiedNetwork, pump: int, directions: Ints) -> list[int]:
    """The last pipe before the pump's water reaches a consumer or divides, which pumps in parallel share.

    Where it divides at the pump itself, each branch.
    """
    network = tied.network
    holds = tied.outage.limits.padded(network.junction_count).holds
    upstream = np.where(directions > 0, network.start, network.end)
    downstream = np.where(directions > 0, network.end, network.start)
    carries_water = np.abs(tied.open_run.flow).max(axis=0) > _LEAST_INFLOW_M3_PER_S

    mains: list[int] = []
    node = network.end[pump]
    while node < network.junction_count:
        onward = np.flatnonzero((upstream == node) & carries_water).tolist()
        if len(onward) != 1:
            return mains[-1:] or (onward if len(onward) <= _MOST_INLETS else [])

        [link] = onward
        if link in mains or not _can_regulate(network, link) or (mains and holds[node]):
            break
        mains.append(link)
        node = downstream[link]
    return mains[-1:]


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
    is_ever_open = run.ever_open()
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
    donor_zones = [zone[tie.route.donor] for tie in tied.ties if not tie.route.is_pump]
    first_tap = tied.outage.network.junction_count

    inside = np.zeros(tied.network.node_count, bool)
    inside[:first_tap] = np.isin(zone[:first_tap], donor_zones)
    inside[first_tap : tied.network.junction_count] = True
    return inside
