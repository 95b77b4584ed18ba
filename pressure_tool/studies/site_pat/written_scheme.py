"""A scheme written as design.inp, and how its stations work when that file is solved."""

from dataclasses import dataclass, replace

import numpy as np

from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.turbines import Machine, Operation
from pressure_tool.network.edits import SetValve
from pressure_tool.network.valves import Site
from pressure_tool.search.valves.problem import Problem
from pressure_tool.studies.common.valves.design import WrittenDesign, write_design
from pressure_tool.studies.common.valves.duty import Duty, duty
from pressure_tool.studies.site_pat.appraisal import Appraisal, appraise
from pressure_tool.studies.site_pat.search.scheme import Model, Scheme, hours_a_day
from pressure_tool.studies.site_pat.siting import AppraisedScheme, Siting
from pressure_tool.units import readable

_NOTICEABLY_LESS = 0.99  # times the energy


@dataclass(frozen=True, eq=False, kw_only=True)
class WorkingStation:
    settings: SetValve
    duty: Duty  # of the whole station
    machine: Machine | None  # None in a plain valve
    operation: Operation  # of the turbine, by step
    energy_kwh: float  # in a day


@dataclass(frozen=True, eq=False, kw_only=True)
class WrittenScheme:
    design: WrittenDesign
    stations: tuple[WorkingStation, ...]
    appraisal: Appraisal
    without_machines: AppraisedScheme  # which is the same design.inp

    @property
    def run(self) -> Run:
        return self.design.run


def write_scheme(siting: Siting, scheme: Scheme) -> WrittenScheme:
    design = write_design(siting.check, _problem_of(siting, scheme), scheme.design)
    stations = tuple(
        _working_station(siting, site, model, settings, design)
        for site, model, settings in zip(scheme.sites, scheme.models, design.settings, strict=True)
    )
    energy_kwh = float(sum(station.energy_kwh for station in stations))
    prices = siting.check.prices
    saving = design.assessment.saving
    bare = siting.equipment.without_turbines(siting.problem, scheme.design)
    return WrittenScheme(
        design=design,
        stations=stations,
        appraisal=appraise(prices, saving, scheme.cost, energy_kwh),
        without_machines=AppraisedScheme(bare, appraise(prices, saving, bare.cost, energy_kwh=0.0)),
    )


def _problem_of(siting: Siting, scheme: Scheme) -> Problem:
    """That for which its settings were tuned, since writing may tune them again."""
    if scheme.turbines:
        return siting.equipment.energy_problem(siting.problem, scheme.sites, scheme.models)
    if scheme.sites:
        return siting.problem
    # Nothing is changed, so the file's own PRVs keep their controls.
    return replace(siting.problem, model=siting.scenario.model)


def _working_station(
    siting: Siting, site: Site, model: Model, settings: SetValve, written: WrittenDesign
) -> WorkingStation:
    run = written.run
    catalogue = siting.equipment.catalogue
    valve = duty(siting.scenario.network, site, run)
    if model is None:
        zeros = np.zeros(len(run))
        machine = None
        operation = Operation(flow=zeros, head_m=zeros, speed=zeros, power_kw=zeros)
    else:
        machine = catalogue.machines[model]
        operation = catalogue.operate(model, valve.flow, valve.drop_m)

    energy_kwh = np.float64(hours_a_day(run) @ operation.power_kw)
    long_run = written.design.long_run
    if long_run and model is not None:
        lasting_kwh = siting.equipment.lasting_energies_kwh(long_run, valve.valve)[model]
        if lasting_kwh < energy_kwh * _NOTICEABLY_LESS:
            siting.scenario.warnings.append(
                f"The turbine on '{valve.link}' gives {readable(energy_kwh)} kWh a day in the file's own period, but "
                f"{readable(lasting_kwh)} in the long run, which is what the energy and the money count."
            )
        energy_kwh = min(energy_kwh, lasting_kwh)
    return WorkingStation(settings=settings, duty=valve, machine=machine, operation=operation, energy_kwh=energy_kwh)
