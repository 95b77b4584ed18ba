"""From a scenario to a valve problem: the valves that are given, the pipes that may get one, and what to lower."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from pressure_tool.arrays import Flags
from pressure_tool.errors import InputError, listing
from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.run import Run, State
from pressure_tool.network.edits import ReleaseLinks
from pressure_tool.network.model import LinkKind, Network
from pressure_tool.network.patch import patched
from pressure_tool.network.valves import Site, site_on
from pressure_tool.search.valves.loads import Load
from pressure_tool.search.valves.objectives import OBJECTIVES
from pressure_tool.search.valves.plans import wide_open
from pressure_tool.search.valves.problem import Problem
from pressure_tool.studies.common.harm.check import HarmCheck
from pressure_tool.studies.common.named_links import read_links
from pressure_tool.studies.common.options.groups import ValveDesignOptions
from pressure_tool.studies.common.options.spec import File
from pressure_tool.studies.common.results.run_warnings import junctions_in_words
from pressure_tool.studies.common.results.violations import NORMAL_DEMAND
from pressure_tool.studies.common.scenario import Scenario

_BACKFLOW_SHARE = 0.01  # of a pipe's greatest forward flow: more than this makes it two-way


def own_prvs(network: Network) -> list[int]:
    """The file's PRVs that are in service."""
    shut = {link for link, status in network.fixed_status.items() if status == "CLOSED"} - network.controlled
    return [link for link in network.links_of_kind(LinkKind.PRV) if link not in shut]


def given_valves(scenario: Scenario, baseline: Run, names: Sequence[str], with_own: bool) -> dict[Site, float]:
    """The sites of --at, and of the file's PRVs if asked, each with an outlet head that changes nothing."""
    network = scenario.network
    links = [_named_link(network, baseline, name) for name in names]
    if with_own:
        links += _tunable_prvs(scenario, baseline, links)

    outlet_heads: dict[Site, float] = {}
    for link in dict.fromkeys(links):
        direction = 1 if baseline.share @ baseline.flow[:, link] >= 0 else -1
        site = site_on(network, link, direction, scenario.min_pressure_m)
        if site.is_new:
            _warn_if_two_way(scenario, baseline, site)
        setting = 0.0 if site.is_new else baseline.setting_of(link).max()
        if setting > 0:
            outlet_heads[site] = site.elevation_m + setting * network.units.factor("pressure")
        else:
            outlet_heads |= wide_open([site])
    return outlet_heads


def _warn_if_two_way(scenario: Scenario, baseline: Run, site: Site) -> None:
    """One instant may not show that a tank's riser carries water both ways."""
    network = scenario.network
    flow = site.direction * baseline.flow[:, site.link]
    tank_ends = [node for node in (site.upstream, site.downstream) if node in network.tank_nodes]
    is_sole_riser = any(len(network.links_at(node)) == 1 for node in tank_ends)
    if is_sole_riser or flow.min() < -_BACKFLOW_SHARE * flow.max():
        consequence = (
            "keep the tank from either filling or emptying" if is_sole_riser else "stop the flow the other way"
        )
        warning = (
            f"--at: water runs both ways in '{network.link_ids[site.link]}', and a PRV passes it only one way. "
            f"It will {consequence}."
        )
        scenario.warn_at_once([warning])


def _tunable_prvs(scenario: Scenario, baseline: Run, named: Sequence[int]) -> list[int]:
    """Controls that open or shut a valve are part of how the system is run, and no setting stands in for them."""
    network = scenario.network
    prvs = own_prvs(network)
    switched = [link for link in prvs if link in network.controlled and not baseline.setting_of(link).all()]
    left_alone = [network.link_ids[link] for link in switched if link not in named]
    if left_alone:
        scenario.warnings.append(
            f"PRVs that controls open or shut are left as they are: {listing(left_alone)}. "
            "Name them with --at to tune them."
        )
    return [link for link in prvs if link not in switched]


def _named_link(network: Network, baseline: Run, name: str) -> int:
    """A pipe on which an earlier run put a valve stands for that valve."""
    prvs = own_prvs(network)
    link = network.find_link(name, "--at")
    link = next((prv for prv in prvs if _stands_on(network, prv, link)), link)

    kind = LinkKind(network.link_kind[link])
    if kind > LinkKind.PIPE and kind != LinkKind.PRV:
        raise InputError(f"--at: '{name}' is a {kind.name}. Name a pipe or a PRV.")
    if link not in prvs and (baseline.state[:, link] == State.CLOSED).all():
        raise InputError(f"--at: '{name}' is closed throughout the run. Name a link that carries water.")
    return link


def _stands_on(network: Network, valve: int, pipe: int) -> bool:
    """Whether they meet at a node that an earlier run added."""
    valve_ends = {int(network.start[valve]), int(network.end[valve])}
    pipe_ends = {int(network.start[pipe]), int(network.end[pipe])}
    return any(node in network.hosts for node in valve_ends & pipe_ends)


def free_links(network: Network, baseline: Run) -> Flags:
    """Those that are open at some time, reach a junction, and got no valve in an earlier run."""
    added_nodes = list(network.hosts)
    is_ever_open = baseline.ever_open()
    touches_junction = np.minimum(network.start, network.end) < network.junction_count
    has_valve = np.isin(network.start, added_nodes) | np.isin(network.end, added_nodes)
    return is_ever_open & touches_junction & ~has_valve


def allowed_pipes(scenario: Scenario, baseline: Run, candidates: File | None) -> Flags:
    """By link: whether it may get a new valve."""
    network = scenario.network
    allowed = network.is_pipe & free_links(network, baseline)
    if not candidates:
        return allowed

    listed = read_links(Path(candidates), network, scenario.options.encoding)
    prvs = own_prvs(network)
    unusable = [network.link_ids[link] for link in listed if not allowed[link] and link not in prvs]
    if unusable:
        scenario.warnings.append(
            f"Candidates that are not open pipes without a valve are left out: {listing(unusable)}."
        )
    return allowed & np.isin(np.arange(network.link_count), listed)


def released(scenario: Scenario, sites: Sequence[Site]) -> Model:
    """The model without the controls that would override these valves' settings."""
    network = scenario.network
    names = tuple(network.link_ids[site.link] for site in sites if not site.is_new and site.link in network.controlled)
    if not names:
        return scenario.model
    scenario.warnings.append(f"The file's controls and rule actions on {listing(names)} give way to the new settings.")
    return replace(scenario.model, network=patched(network, [ReleaseLinks(names)]))


def problem_for(check: HarmCheck, options: ValveDesignOptions, model: Model, objective: str | None) -> Problem:
    """With the one load of normal demand. Without an objective: leakage if the model leaks, else mean pressure."""
    scenario = check.scenario
    baseline = check.baseline
    if objective == "leakage" and not model.leaks:
        raise InputError("--objective leakage: the model does not leak. Add --leak-coefficient or --leak-share.")
    if objective is None:
        objective = "leakage" if model.leaks else "mean-pressure"
    scenario.settled_options["objective"] = objective

    below = scenario.limits.below(baseline)
    if below.any():
        scenario.warnings.append(
            f"Already below the minimum, and not allowed to get worse than at their lowest: {junctions_in_words(baseline, below)}. "
            "Even an open valve has a loss, so that can rule out the mains that feed them; --limits sets lower minima."
        )
    problem = Problem(
        model=model,
        objective=OBJECTIVES[objective],
        loads=(Load(NORMAL_DEMAND, baseline, scenario.limits),),
        tank_tolerance=check.tolerances.tank_share,
        valve_loss=options.valve_loss,
        weeks=check.weeks,
        second_opinion=check.second_opinion,
    )
    return problem.with_tolerances(check.tolerances)
