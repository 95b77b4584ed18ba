"""A tuned design written as design.inp, and the verdict on what that file holds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.hydraulics.limits import TOLERANCE_M
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.solver import Solver
from pressure_tool.network.edits import SetValve
from pressure_tool.network.model import Network
from pressure_tool.network.valves import valve_edits
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.valves.design import SHUT_FLOW_M3_PER_S, Design, with_open_valves_capped
from pressure_tool.search.valves.loads import CUT_OFF_M, Load
from pressure_tool.search.valves.objectives import OBJECTIVES
from pressure_tool.search.valves.policy import Timetable
from pressure_tool.search.valves.problem import Problem
from pressure_tool.search.valves.tuning import tune
from pressure_tool.studies.common import design_file
from pressure_tool.studies.common.harm.check import Assessment, HarmCheck
from pressure_tool.studies.common.options.groups import StationPriceOptions
from pressure_tool.studies.common.results.table import RowTable
from pressure_tool.studies.common.results.violations import Violation, ViolationKind, not_among
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.common.valves.tables import ValveRow, closure_row, valve_table
from pressure_tool.units import HOUR


@dataclass(frozen=True, eq=False, kw_only=True)
class WrittenDesign:
    design: Design
    settings: list[SetValve]  # by site
    run: Run  # of design.inp
    assessment: Assessment
    violations: tuple[Violation, ...]  # the assessment's among them

    def valve_table(
        self, scenario: Scenario, prices: StationPriceOptions, closure_cost: float = 0.0
    ) -> RowTable[ValveRow]:
        """The PRVs, and then the closures."""
        network = scenario.network
        valves = valve_table(scenario, prices, network, self.design.policy.sites, self.settings, self.run)
        closures = [closure_row(network, link, self.run, closure_cost) for link in sorted(self.design.closed)]
        return RowTable(ValveRow, [*valves.rows, *closures])


def write_design(check: HarmCheck, problem: Problem, design: Design, unmet: Sequence[Violation] = ()) -> WrittenDesign:
    """Writes design.inp, and judges what it holds in every load. `unmet` are violations that no design could mend."""
    scenario = check.scenario
    by_law = design.outcome.runs[0] if problem.model.leakage else None
    model = design_file.as_emitters(problem.model, design.outcome.runs[0])
    if by_law and len(design.heads):
        # The emitters differ a little from the law that the settings were tuned to.
        design = _retuned(scenario, replace(problem, model=model), design)
    if design.long_run is None:  # which must stay that of these very settings
        design = with_open_valves_capped(design)

    network = model.network
    settings = design.settings()
    run = design_file.write_and_solve(scenario, network, valve_edits(network, design.policy.sites, settings), by_law)
    assessment = check.assess(run, design.long_run, problem.limits, problem.tolerances)

    scenario.warnings += _about_turned_valves(check.baseline, design)

    broken = violations(problem, [run, *design.outcome.runs[1:]])
    return WrittenDesign(
        design=design,
        settings=settings,
        run=run,
        assessment=assessment,
        violations=(*unmet, *broken, *not_among(broken, assessment.violations)),
    )


def _about_turned_valves(baseline: Run, design: Design) -> list[str]:
    network = baseline.network
    return [
        f"The valve on '{network.link_ids[site.link]}' faces against today's flow: it passes water from "
        f"'{network.node_ids[site.upstream]}' to '{network.node_ids[site.downstream]}'."
        for site in design.policy.sites
        if site.direction * (baseline.share @ baseline.flow[:, site.link]) < -SHUT_FLOW_M3_PER_S
    ]


def _retuned(scenario: Scenario, problem: Problem, design: Design) -> Design:
    """It runs to its end, even past the time limit."""
    unlimited = replace(scenario.time_budget, deadline=np.inf)
    with SearchSolver(problem.model) as solver:
        retuned = tune(solver, problem, design.policy, design.heads, unlimited)
    return replace(retuned, closed=design.closed) if retuned else design


def unchanged(scenario: Scenario, problem: Problem) -> Design:
    """The network as it is, as a design to compare others with."""
    policy = Timetable.fixed(scenario.network, [])
    no_heads = np.zeros(0)
    runs = [problem.baseline]
    if len(problem.loads) > 1:
        with Solver(scenario.model) as solver:
            runs += [policy.run(solver, load, no_heads) for load in problem.loads[1:]]
    outcome = problem.judge(runs)
    long_run = problem.weeks.baseline if problem.weeks else None
    return Design(policy, no_heads, outcome, feasible=outcome.violation_m <= 0, score=outcome.cost, long_run=long_run)


def violations(problem: Problem, runs: Sequence[Run]) -> list[Violation]:
    """Each limit that a design breaks in these runs, one for each load. The worst of each kind comes first."""
    # A run of design.inp has no installed valves for an objective to look at.
    outcome = replace(problem, objective=OBJECTIVES["mean-pressure"], balances=None).judge(runs)
    network = problem.model.network
    found: list[Violation] = []

    load_ends = np.cumsum([len(run) for run in runs])
    slack_by_load = np.split(outcome.slack_m, load_ends[:-1])
    for load, run, slack_m in zip(problem.loads, runs, slack_by_load, strict=True):
        found += _at_junctions(network, ViolationKind.BELOW_MINIMUM, load, run, -slack_m)

    normal_load = problem.loads[0]
    over_m = np.fmax(problem.limits.pressure(runs[0]) - problem.limits.max_m, 0.0)
    found += _at_junctions(network, ViolationKind.ABOVE_MAXIMUM, normal_load, runs[0], over_m)

    at_lowest_and_at_end = outcome.tank_slack_m.reshape(2, -1)
    for tank, tank_slack_m in zip(network.tanks, at_lowest_and_at_end.min(axis=0), strict=False):
        if tank_slack_m < -TOLERANCE_M:
            name = network.node_ids[tank.node]
            found.append(
                Violation(kind=ViolationKind.DRAINED, node=name, by_m=-tank_slack_m, time_h=None, load=normal_load.name)
            )
    return found


def _at_junctions(network: Network, kind: ViolationKind, load: Load, run: Run, miss_m: Floats) -> Iterator[Violation]:
    """`miss_m` is how far beyond the limit each junction is, by step."""
    worst_m = miss_m.max(axis=0)
    for node in sorted(np.flatnonzero(worst_m > TOLERANCE_M), key=lambda node: -worst_m[node]):
        is_cut_off = worst_m[node] >= CUT_OFF_M
        yield Violation(
            kind=ViolationKind.CUT_OFF if is_cut_off else kind,
            node=network.node_ids[node],
            by_m=None if is_cut_off else worst_m[node],
            time_h=run.time_s[miss_m[:, node].argmax()] / HOUR,
            load=load.name,
        )
