"""The chosen plan, written as design.inp and solved."""

from dataclasses import dataclass

from pressure_tool.hydraulics.run import Run
from pressure_tool.network.edits import SetValve
from pressure_tool.network.model import Network
from pressure_tool.network.valves import valve_edits
from pressure_tool.studies.common import design_file
from pressure_tool.studies.common.results.outside_limits import outside_the_limits
from pressure_tool.studies.common.results.violations import Violation
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.emergency_connect.search.criteria import TiePrices
from pressure_tool.studies.emergency_connect.search.plans import Plan
from pressure_tool.studies.emergency_connect.search.tied_network import TiedNetwork


@dataclass(frozen=True, eq=False, kw_only=True)
class WrittenPlan:
    plan: Plan
    tie_prices: TiePrices
    tied_network: Network  # with the outage and the ties, but without the valves
    tie_ids: list[str]
    settings: list[SetValve]  # by site
    run: Run  # of design.inp
    violations: tuple[Violation, ...]  # in that run
    open_run: Run  # with the ties alone
    search_run: Run  # of the whole plan, with its valves installed in the solver and not written


def write_plan(scenario: Scenario, tied: TiedNetwork, plan: Plan) -> WrittenPlan:
    network = tied.network
    settings = plan.rule_curve.settings() if plan.rule_curve else []
    run = design_file.write_and_solve(scenario, network, valve_edits(network, plan.sites, settings))

    open_run = tied.open_run
    search_run = tied.regulated_run(plan.rule_curve) if plan.rule_curve else open_run
    return WrittenPlan(
        plan=plan,
        tie_prices=tied.criteria.tie_prices,
        tied_network=network,
        tie_ids=[network.link_ids[link] for link in tied.tie_links],
        settings=settings,
        run=run,
        violations=outside_the_limits(scenario.limits, run),
        open_run=open_run,
        search_run=search_run,
    )
