"""From the options to what the search is asked: the valves, the limits, and what the controllers can do."""

import math
from collections.abc import Sequence

from pressure_tool.errors import InputError
from pressure_tool.hydraulics.run import Run
from pressure_tool.network.model import Network
from pressure_tool.network.valves import Site, valve_id
from pressure_tool.search.valves.plans import Plan
from pressure_tool.studies.common.harm.check import HarmCheck
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.common.valves.problem import given_valves, problem_for, released
from pressure_tool.studies.common.valves.safety import SafeProblem, with_safety_loads
from pressure_tool.studies.rule_curve.options import ControlKind, RuleCurveOptions
from pressure_tool.studies.rule_curve.search.four_controls import ControllerSpec
from pressure_tool.studies.rule_curve.search.remote_nodes import NamedNode
from pressure_tool.units import DAY, HOUR, MINUTE

_MINUTES_PER_HOUR = HOUR // MINUTE


def require_a_day(scenario: Scenario) -> None:
    """Refuses a single instant, and warns of a shorter run."""
    network = scenario.network
    if not network.settings.duration_s:
        raise InputError(
            f"{network.name} is a single instant, and a rule curve needs a day. Give it one with --pattern FILE, "
            "or with --duration 24 if the file has demand patterns."
        )
    if network.settings.duration_s < DAY:
        scenario.warnings.append("The run is shorter than a day: the settings for the other hours are untested.")


def timer_interval_s(options: RuleCurveOptions) -> int:
    """To the nearest minute."""
    interval_s = round(options.interval * _MINUTES_PER_HOUR) * MINUTE
    if DAY % interval_s:
        raise InputError(
            f"--interval: {options.interval:g} hours do not divide a day. Use a value such as 0.5, 1 or 2."
        )
    return interval_s


def controlled_valves(scenario: Scenario, options: RuleCurveOptions, baseline: Run) -> Plan:
    """Those of --at, or else the file's PRVs, each with an outlet head that changes nothing."""
    valves = given_valves(scenario, baseline, options.at, with_own=not options.at)
    if not valves:
        raise InputError(
            f"{scenario.network.name} has no PRV that regulates all day. Name pipes or PRVs with --at, "
            "or run optimize-prv and use its design.inp."
        )
    return valves


def valve_problem(check: HarmCheck, options: RuleCurveOptions, valves: Plan, interval_s: int) -> SafeProblem:
    """A fire is tried in each interval, since each has a setting of its own."""
    scenario = check.scenario
    sites = list(valves)
    model = released(scenario, sites)
    problem = problem_for(check, options, model, options.objective)
    return with_safety_loads(scenario, options, problem, sites, interval_s)


def controller_spec(network: Network, options: RuleCurveOptions, valves: Plan, interval_s: int) -> ControllerSpec:
    sites = sorted(valves)  # as a design numbers them
    named_nodes = _named_nodes(network, sites, options.node)

    max_change_m = math.inf
    if options.max_change is not None:
        max_change_m = network.units.positive(options.max_change, "pressure", "--max-change")

    return ControllerSpec(
        chosen=ControlKind(options.control),
        interval_s=interval_s,
        most_periods=options.steps,
        max_change_m=max_change_m,
        named_nodes=named_nodes,
    )


def _named_nodes(network: Network, sites: Sequence[Site], entries: Sequence[str]) -> tuple[NamedNode, ...]:
    valve_by_name = _valves_by_name(network, sites)
    named: list[NamedNode] = []
    for entry in entries:
        new = _named_node(network, valve_by_name, entry)

        repeats_a_junction = any(new.junction == other.junction for other in named)
        repeats_a_valve = new.valve is not None and any(new.valve == other.valve for other in named)
        if repeats_a_junction or repeats_a_valve or len(named) == len(sites):
            raise InputError(f"--node: '{entry}' is one too many. Each valve holds one junction of its own.")
        named.append(new)
    return tuple(named)


def _valves_by_name(network: Network, sites: Sequence[Site]) -> dict[str, int]:
    """A new valve goes by its pipe's ID, and by the one that it has in design.inp."""
    valve_by_name = {}
    for valve, site in enumerate(sites):
        valve_by_name[network.link_ids[site.link]] = valve
        valve_by_name[valve_id(network, site)] = valve
    return valve_by_name


def _named_node(network: Network, valve_by_name: dict[str, int], entry: str) -> NamedNode:
    """From NODE or LINK=NODE. A node's own ID may hold an equals sign."""
    link, _, node = entry.rpartition("=")
    if entry in network.node_index:
        link = ""
        node = entry

    if link and link not in valve_by_name:
        raise InputError(
            f"--node: '{link}' is not one of the controlled valves. Use one of {', '.join(valve_by_name)}."
        )
    return NamedNode(junction=network.find_junction(node, "--node"), valve=valve_by_name.get(link))
