"""From a scenario to the question that the study answers: what may be built, within which limits, at what prices."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.metrics import Figures
from pressure_tool.hydraulics.run import Run
from pressure_tool.search.valves.plans import Scope
from pressure_tool.search.valves.problem import Problem
from pressure_tool.studies.common.named_links import read_links
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.common.valves.duty import station_cost
from pressure_tool.studies.common.valves.problem import allowed_pipes, given_valves, problem_for, released
from pressure_tool.studies.site_pat.catalog import catalogue_for
from pressure_tool.studies.site_pat.economics import Appraisal, Economy
from pressure_tool.studies.site_pat.options import SitePatOptions
from pressure_tool.studies.site_pat.search.equipment import EquipmentChoices
from pressure_tool.studies.site_pat.search.scheme import Scheme


class AppraisedScheme(NamedTuple):
    scheme: Scheme
    appraisal: Appraisal


@dataclass(frozen=True, eq=False, kw_only=True)
class Siting:
    scenario: Scenario
    problem: Problem  # its objective is that of valves alone: leakage, or else the mean pressure
    equipment: EquipmentChoices
    economy: Economy
    before: Figures  # of the baseline

    def appraise(self, run: Run, cost: float, energy_kwh: float) -> Appraisal:
        after = metrics.figures(run, self.scenario.limits)
        return self.economy.appraise(self.before, after, cost, energy_kwh)

    def appraised(self, scheme: Scheme) -> AppraisedScheme:
        """By the search's own run."""
        run = scheme.design.outcome.runs[0]
        return AppraisedScheme(scheme, self.appraise(run, scheme.cost, scheme.energy_kwh))


def siting_for(scenario: Scenario, options: SitePatOptions) -> Siting:
    """Reads the catalogue and the prices, and solves the network as it is."""
    catalogue = catalogue_for(scenario, options)
    economy = Economy.of(options)

    baseline = scenario.solve()
    if not scenario.network.settings.duration_s:
        scenario.warnings.append(
            "One instant stands for the whole day, which misstates the energy. Give a day with --pattern."
        )

    scope = _scope(scenario, options, baseline)
    model = released(scenario, list(scope.given))
    equipment = EquipmentChoices(
        catalogue=catalogue,
        scope=scope,
        most_turbines=options.turbines,
        station_cost=partial(station_cost, options),
    )
    return Siting(
        scenario=scenario,
        problem=problem_for(scenario, options, model, baseline, objective=None),
        equipment=equipment,
        economy=economy,
        before=metrics.figures(baseline, scenario.limits),
    )


def _scope(scenario: Scenario, options: SitePatOptions, baseline: Run) -> Scope:
    """The file's PRVs are tuned in every design. They may take a turbine, unless the candidates leave them out."""
    given = given_valves(scenario, baseline, (), with_own=True)
    allowed = allowed_pipes(scenario, baseline, options.candidates)

    own_prvs = [site.link for site in given]
    if options.candidates:
        listed = read_links(Path(options.candidates), scenario.network, options.encoding)
        allowed[own_prvs] = np.isin(own_prvs, listed)
    else:
        allowed[own_prvs] = True
    return Scope(given=given, allowed=allowed, most_new=options.valves, service_pressure_m=scenario.min_pressure_m)
