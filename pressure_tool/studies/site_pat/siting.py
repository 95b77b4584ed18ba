"""From a scenario to the question that the study answers: what may be built, within which limits, at what prices."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pressure_tool.hydraulics.run import Run
from pressure_tool.search.valves.long_run_sample import sample_of
from pressure_tool.search.valves.plans import Scope
from pressure_tool.search.valves.problem import Problem
from pressure_tool.studies.common.harm.check import HarmCheck, harm_check
from pressure_tool.studies.common.named_links import read_links
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.common.valves.duty import station_cost
from pressure_tool.studies.common.valves.problem import allowed_pipes, given_valves, problem_for, released
from pressure_tool.studies.site_pat.appraisal import Appraisal, appraise
from pressure_tool.studies.site_pat.catalog import catalogue_for
from pressure_tool.studies.site_pat.options import SitePatOptions
from pressure_tool.studies.site_pat.search.equipment import EquipmentChoices
from pressure_tool.studies.site_pat.search.scheme import Scheme
from pressure_tool.units import DAY, HOUR


class AppraisedScheme(NamedTuple):
    scheme: Scheme
    appraisal: Appraisal


def npv_of(appraised: AppraisedScheme) -> float:
    return appraised.appraisal.npv


@dataclass(frozen=True, eq=False, kw_only=True)
class Siting:
    check: HarmCheck
    problem: Problem  # its objective is that of valves alone: leakage, or else the mean pressure
    sample: Problem  # what is tuned in its place
    equipment: EquipmentChoices

    @property
    def scenario(self) -> Scenario:
        return self.check.scenario

    @property
    def valves_earn(self) -> bool:
        """Whether a lower pressure is worth any money without a turbine."""
        return self.problem.model.leaks or bool(self.check.prices.burst_bill_per_year)

    def appraised(self, scheme: Scheme) -> AppraisedScheme:
        """By the search's own runs."""
        design = scheme.design
        saving = self.check.saving(design.outcome.runs[0], design.long_run)
        return AppraisedScheme(scheme, appraise(self.check.prices, saving, scheme.cost, scheme.energy_kwh))


def siting_for(scenario: Scenario, options: SitePatOptions) -> Siting:
    """Reads the catalogue, and solves the network as it is."""
    catalogue = catalogue_for(scenario, options)

    has_a_day = bool(scenario.network.settings.duration_s)
    check = harm_check(scenario, options, slot_s=HOUR if has_a_day else DAY)
    baseline = check.baseline
    if not has_a_day:
        scenario.warnings.append(
            "One instant stands for the whole day, which misstates the energy. Give a day with --pattern."
        )

    scope = _scope(scenario, options, baseline)
    model = released(scenario, list(scope.given))
    equipment = EquipmentChoices(
        catalogue=catalogue,
        scope=scope,
        most_turbines=options.turbines,
        station_cost=partial(station_cost, options, system=scenario.network.units.system),
    )
    problem = problem_for(check, options, model, objective=None)
    sample = sample_of(problem, by_slot=has_a_day)
    return Siting(check=check, problem=problem, sample=sample, equipment=equipment)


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
