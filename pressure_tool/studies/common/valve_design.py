"""What the valve studies share: their problem, the valves that the user names, and the verdict on a design."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pressure_tool.arrays import Flags
from pressure_tool.errors import InputError, counted, listing
from pressure_tool.hydraulics.leakage import Model
from pressure_tool.hydraulics.limits import TOLERANCE_M
from pressure_tool.hydraulics.run import Run, State
from pressure_tool.hydraulics.solver import Solver
from pressure_tool.network.edits import Edit, ReleaseLinks, SetValve
from pressure_tool.network.model import LinkKind, Network
from pressure_tool.network.patch import patched
from pressure_tool.network.valves import Site, insertion, site_on
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.valves.objectives import OBJECTIVES
from pressure_tool.search.valves.placement import wide_open
from pressure_tool.search.valves.policy import Timetable
from pressure_tool.search.valves.problem import CUT_OFF_M, Load, Problem
from pressure_tool.search.valves.tuning import Design, tune
from pressure_tool.studies.common import design_file, inputs, run_warnings, valve_tables
from pressure_tool.studies.common.options import DesignOptions, File
from pressure_tool.studies.common.result import Table
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.units import HOUR, parse_share


def own_prvs(network: Network) -> list[int]:
    """The file's PRVs that are in service."""
    shut = {link for link, status in network.fixed_status.items() if status == "CLOSED"} - network.controlled
    return [link for link in network.links_of_kind(LinkKind.PRV) if link not in shut]


def given_valves(scenario: Scenario, baseline: Run, names: Sequence[str], with_own: bool) -> dict[Site, float]:
    """Sites, each with an outlet head that leaves the network as it is."""
    network = scenario.network
    links = [_named_link(network, baseline, name) for name in names]
    if with_own:
        # Controls that open or shut a valve are part of how the system is run, and no setting stands in for them.
        switched = [
            link for link in own_prvs(network) if link in network.controlled and not baseline.setting_of(link).all()
        ]
        links += [link for link in own_prvs(network) if link not in switched]
        if left := [network.link_ids[link] for link in switched if link not in links]:
            scenario.warnings.append(
                f"PRVs that controls open or shut are left as they are: {listing(left)}. Name them with --at to tune them."
            )
    plan: dict[Site, float] = {}
    for link in dict.fromkeys(links):
        direction = 1 if baseline.share @ baseline.flow[:, link] >= 0 else -1
        site = site_on(network, link, direction, scenario.min_pressure_m)
        plan |= wide_open([site])
        if not site.is_new and (setting := baseline.setting_of(link).max()) > 0:
            plan[site] = site.elevation_m + setting * network.units.factor("pressure")
    return plan


def _named_link(network: Network, baseline: Run, name: str) -> int:
    link = network.find_link(name, "--at")
    link = next((prv for prv in own_prvs(network) if _stands_on(network, prv, link)), link)
    kind = LinkKind(network.link_kind[link])
    if kind > LinkKind.PIPE and kind != LinkKind.PRV:
        raise InputError(f"--at: '{name}' is a {kind.name}. Name a pipe or a PRV.")
    if link not in own_prvs(network) and (baseline.state[:, link] == State.CLOSED).all():
        raise InputError(f"--at: '{name}' is closed throughout the run. Name a link that carries water.")
    return link


def _stands_on(network: Network, valve: int, pipe: int) -> bool:
    """Whether an earlier run put this valve on this pipe."""
    ends = [{int(network.start[link]), int(network.end[link])} for link in (valve, pipe)]
    return any(node in network.hosts for node in ends[0] & ends[1])


def allowed_pipes(scenario: Scenario, baseline: Run, candidates: File | None) -> Flags:
    network = scenario.network
    allowed = network.is_pipe & (baseline.state > State.CLOSED).any(axis=0)
    allowed &= np.minimum(network.start, network.end) < network.junction_count
    allowed &= ~np.isin(network.start, list(network.hosts)) & ~np.isin(network.end, list(network.hosts))
    if candidates:
        listed = inputs.read_links(Path(candidates), network, scenario.options.encoding)
        if unusable := [
            network.link_ids[link] for link in listed if not allowed[link] and link not in own_prvs(network)
        ]:
            scenario.warnings.append(
                f"Candidates that are not open pipes without a valve are left out: {listing(unusable)}."
            )
        allowed &= np.isin(np.arange(network.link_count), listed)
    return allowed


def released(scenario: Scenario, sites: Sequence[Site]) -> Model:
    """The model without the controls that would override these valves' settings."""
    network = scenario.network
    names = tuple(network.link_ids[site.link] for site in sites if not site.is_new and site.link in network.controlled)
    if not names:
        return scenario.model
    scenario.warnings.append(f"The file's controls and rule actions on {listing(names)} give way to the new settings.")
    return replace(scenario.model, network=patched(network, [ReleaseLinks(names)]))


def problem_for(
    scenario: Scenario, options: DesignOptions, model: Model, baseline: Run, objective: str | None
) -> Problem:
    if objective == "leakage" and not model.leaks:
        raise InputError("--objective leakage: the model does not leak. Add --leak-coefficient or --leak-share.")
    objective = objective or ("leakage" if model.leaks else "mean-pressure")
    scenario.settled["objective"] = objective
    below = scenario.limits.below(baseline)
    if below.any():
        scenario.warnings.append(
            f"Already below the minimum, and not allowed to get worse: {run_warnings.junctions(baseline, below)}."
        )
    loads = (Load("normal demand", baseline, scenario.limits),)
    return Problem(model, OBJECTIVES[objective], loads, parse_share(options.tank_tolerance, "--tank-tolerance"))


def valve_edits(network: Network, sites: Sequence[Site], settings: Sequence[SetValve]) -> list[Edit]:
    return [*(insertion(network, site) for site in sites if site.is_new), *settings]


@dataclass(frozen=True, eq=False)
class Written:
    design: Design
    run: Run  # of design.inp
    violations: list[dict[str, Any]]
    settings: list[SetValve]

    def valve_table(self, scenario: Scenario) -> Table:
        return valve_tables.valves(scenario, scenario.network, self.design.policy.sites, self.settings, self.run)


def write_design(scenario: Scenario, problem: Problem, design: Design, unmet: Sequence[dict[str, Any]] = ()) -> Written:
    """Writes design.inp, and judges what it holds in every load."""
    model = design_file.as_emitters(scenario, problem.model, design.outcome.runs[0])
    if model is not problem.model and len(design.heads):
        # The emitters differ a little from the law that the settings were tuned to.
        solver = SearchSolver(model)
        design = (
            tune(
                solver,
                replace(problem, model=model),
                design.policy,
                design.heads,
                replace(scenario.time_budget, deadline=np.inf),
            )
            or design
        )
        solver.close()
    if isinstance(design.policy, Timetable):
        design = replace(design, heads=design.policy.capped(design.heads, design.outcome.runs))
    settings = design.policy.settings(design.heads, design.outcome.runs[0])
    run = design_file.write_and_solve(
        scenario, model.network, valve_edits(model.network, design.policy.sites, settings)
    )
    if design.policy.sites and model.network.tanks and not problem.tanks_move:
        scenario.warnings.append(
            "One instant cannot show whether the tanks still fill with these valves. Check with --duration or --pattern."
        )
    return Written(design, run, [*unmet, *violations(problem, [run, *design.outcome.runs[1:]])], settings)


def unchanged(scenario: Scenario, problem: Problem) -> Design:
    """The network as it is, as a design to compare others with."""
    policy, runs = Timetable.fixed(scenario.network, []), [problem.baseline]
    if len(problem.loads) > 1:
        with Solver(scenario.model) as solver:
            runs += [policy.run(solver, load, np.zeros(0)) for load in problem.loads[1:]]
    outcome = problem.judge(runs)
    return Design(policy, np.zeros(0), outcome, outcome.violation_m <= 0, outcome.cost)


def violations(problem: Problem, runs: Sequence[Run]) -> list[dict[str, Any]]:
    """Each limit that a design breaks, the worst of its kind first."""
    # A run of design.inp has no installed valves for an objective to look at.
    outcome, network = replace(problem, objective=OBJECTIVES["mean-pressure"]).judge(runs), problem.model.network
    found: list[dict[str, Any]] = []

    def add(kind: str, load: Load, run: Run, excess: Any) -> None:
        for node in sorted(np.flatnonzero(excess.max(axis=0) > TOLERANCE_M), key=lambda node: -excess[:, node].max()):
            step = excess[:, node].argmax()
            dry = excess[step, node] >= CUT_OFF_M
            found.append(
                {
                    "kind": "cut off" if dry else kind,
                    "node": network.node_ids[node],
                    "by_m": None if dry else excess[step, node],
                    "time_h": run.time_s[step] / HOUR,
                    "load": load.name,
                }
            )

    slacks = np.split(outcome.slack_m, np.cumsum([len(run) for run in runs])[:-1])
    for load, run, slack in zip(problem.loads, runs, slacks, strict=True):
        add("below the minimum", load, run, -slack)
    add(
        "above the maximum",
        problem.loads[0],
        runs[0],
        np.fmax(problem.limits.pressure(runs[0]) - problem.limits.max_m, 0.0),
    )
    for tank, slack in zip(network.tanks, outcome.tank_slack_m.reshape(2, -1).min(axis=0), strict=False):
        if slack < -TOLERANCE_M:
            found.append(
                {
                    "kind": "drained",
                    "node": network.node_ids[tank.node],
                    "by_m": -slack,
                    "time_h": None,
                    "load": problem.loads[0].name,
                }
            )
    return found


def violations_in_words(scenario: Scenario, found: Sequence[dict[str, Any]]) -> str:
    parts = []
    for kind, load in dict.fromkeys((each["kind"], each["load"]) for each in found):
        alike = [each for each in found if (each["kind"], each["load"]) == (kind, load)]
        noun = "pipe" if "link" in alike[0] else "tank" if kind == "drained" else "junction"
        names = [name for each in alike if (name := each.get("link", each["node"]))]
        text = f"{counted(len(names), noun)} {kind} ({listing(names, 4)})" if names else f"the design {kind}"
        if alike[0]["by_m"] is not None:
            text += f" by up to {scenario.display.show(alike[0]['by_m'], 'head' if kind == 'drained' else 'pressure')}"
        parts.append(text + ("" if load == "normal demand" else f" with {load}"))
    return "; ".join(parts)
