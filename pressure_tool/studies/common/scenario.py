"""A network under the common options, solved as it is: where every study starts and ends."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pressure_tool.errors import SolverError, counted
from pressure_tool.hydraulics import metrics, replay
from pressure_tool.hydraulics.leakage import Model
from pressure_tool.hydraulics.limits import Limits
from pressure_tool.hydraulics.loading import accepted
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.solver import check_size, simulate
from pressure_tool.network.model import Network
from pressure_tool.network.patch import patched
from pressure_tool.network.reader import read_network
from pressure_tool.search.time_budget import TimeBudget, cores
from pressure_tool.studies.common import assumptions, run_warnings
from pressure_tool.studies.common.options import CommonOptions, Listener, flag_name
from pressure_tool.studies.common.result import Excerpt, Result, Table
from pressure_tool.units import HOUR, Display, clock

_SUMMARY_UNITS = {
    "pressure": ("m", 1),
    "length": ("m", 1),
    "flow": ("lps", 1e3),
    "diameter": ("mm", 1e3),
    "velocity": ("m_per_s", 1),
}
_SUMMARY_NAMES = {"duration": "duration_h", "time_limit": "time_limit_s"}


@dataclass(eq=False)
class Scenario:
    path: Path
    sha256: str
    options: CommonOptions
    model: Model
    limits: Limits
    display: Display
    time_budget: TimeBudget
    warnings: list[str]
    assumptions: list[str]
    settled: dict[str, Any] = field(default_factory=dict)  # what the options came to, for the summary

    @property
    def network(self) -> Network:
        return self.model.network

    @property
    def min_pressure_m(self) -> float:
        return self.network.units.parse(self.options.min_pressure, "pressure", "--min-pressure")

    def solve(self) -> Run:
        duration = clock(self.network.settings.duration_s)
        return simulate(self.model, lambda time_s: self.time_budget.tell(f"Simulating {clock(time_s)} of {duration} h"))

    def result(
        self,
        command: str,
        answer: str,
        before: Run,
        after: Run | None = None,
        *,
        feasible: bool,
        tables: Mapping[str, Table],
        details: Mapping[str, Any] | None = None,
        excerpts: Sequence[Excerpt] = (),
        notes: Sequence[str] = (),
        exit_code: int | None = None,
    ) -> Result:
        """`after` is a run of the design as written."""
        details = dict(details or {})
        baseline = metrics.figures(before, self.limits)
        design = metrics.figures(after, self.limits) if after else None
        warnings = self.warnings + run_warnings.about_run(after or before, design or baseline, self.display)
        lost = design.shortfall_m3_per_day - baseline.shortfall_m3_per_day if design else 0.0
        if lost > 1e-3 * baseline.demand_required_m3_per_day + 0.01:
            warnings.append(f"Consumers get {self.display.show(lost, 'daily')} less than before.")
        if self.time_budget.was_cut_short:
            warnings.append("The time limit ended the search: this is the best found so far.")
        if self.options.cross_check:
            details["cross_check"] = self._cross_check(after or before, warnings)
        return Result(
            command=command,
            network_name=self.path.name,
            network_sha256=self.sha256,
            options=self._options_in_si() | self.settled,
            answer=answer,
            notes=tuple(notes),
            feasible=feasible,
            exit_code=(0 if feasible else 3) if exit_code is None else exit_code,
            warnings=tuple(dict.fromkeys(warnings)),
            baseline=baseline,
            design=design,
            details=details,
            tables=tables,
            design_inp=after.network.document.render() if after else None,
            excerpts=tuple(excerpts),
            display=self.display,
            inputs=(self.path, *self.options.files()),
            arguments=(command, str(self.path), *self.options.as_arguments()),
            assumptions=tuple(self.assumptions),
            limits=self.limits,
            before=before,
            after=after,
        )

    def _options_in_si(self) -> dict[str, Any]:
        values = {}
        for name, spec, _ in self.options.specs():
            value, key = getattr(self.options, name), _SUMMARY_NAMES.get(name, name)
            if spec.form in _SUMMARY_UNITS:
                suffix, scale = _SUMMARY_UNITS[spec.form]
                kind: Any = spec.form
                given = [] if value is None else value if spec.many else [value]
                numbers = [self.network.units.parse(each, kind, flag_name(name)) * scale for each in given]
                value, key = numbers if spec.many else next(iter(numbers), None), f"{name}_{suffix}"
            values[key] = value
        del values["jobs"]  # the answer does not depend on it
        return values

    def _cross_check(self, run: Run, warnings: list[str]) -> dict[str, Any] | None:
        self.time_budget.tell("Replaying in wntr's engine")
        try:
            if feature := replay.needs_epanet_2_3(run.network):
                raise SolverError(f"EPANET 2.2 does not know {feature}")
            difference = replay.in_wntr_engine(run)
        except SolverError as error:
            warnings.append(f"No cross-check with wntr's engine was possible: {str(error).rstrip('.')}.")
            return None
        agrees = difference.is_small(run)
        if not agrees:
            warnings.append(
                f"wntr's EPANET 2.2 differs by up to {self.display.show(difference.head_m, 'head')} of head, at "
                f"'{difference.node}', and by {self.display.show(difference.leakage_m3_per_day, 'daily')} of leakage."
            )
        return {
            "engine": "EPANET 2.2 (wntr)",
            "agrees": agrees,
            "max_head_difference_m": difference.head_m,
            "node": difference.node,
            "time_h": difference.time_h,
            "leakage_difference_m3_per_day": difference.leakage_m3_per_day,
        }


def load(path: Path, options: CommonOptions) -> tuple[Network, str]:
    network, sha256 = read_network(path, options.encoding)
    return accepted(network), sha256


def prepare(
    path: Path, options: CommonOptions, listener: Listener, loaded: tuple[Network, str] | None = None
) -> Scenario:
    started = time.monotonic()
    network, sha256 = loaded or load(path, options)
    warnings = list(network.document.notes)
    system: Any = options.units or network.units.system
    display = Display(system, network.units.specific_gravity)
    limits = assumptions.service_limits(network, options, display, warnings)
    lines = [_limits_in_words(network, options, limits, display)]
    listener.say(lines[0])
    network = patched(network, assumptions.operating_edits(network, options, warnings))
    check_size(network)
    listener.progress("Adding leakage")
    model, coefficient = assumptions.with_leakage(network, options, warnings)
    lines.append(_model_in_words(model, options, coefficient, display))
    listener.say(lines[1])
    time_budget = TimeBudget(
        options.seed, options.jobs or cores(), started + (options.time_limit or float("inf")), listener.progress
    )
    settings = model.network.settings
    settled = {
        "leak_coefficient": coefficient,
        "demand_model": "pda" if settings.pressure_driven else "dda",
        "required_pressure_m": settings.required_pressure_m if settings.pressure_driven else None,
        "duration_h": settings.duration_s / HOUR,
        "units": system,
    }
    return Scenario(path, sha256, options, model, limits, display, time_budget, warnings, lines, settled)


def _limits_in_words(network: Network, options: CommonOptions, limits: Limits, display: Display) -> str:
    def shown(value: float | str, option: str) -> str:
        return display.show(network.units.parse(value, "pressure", option), "pressure")

    text = f"Limits: at least {shown(options.min_pressure, '--min-pressure')}"
    if options.max_pressure is not None:
        text += f" and at most {shown(options.max_pressure, '--max-pressure')}"
    text += f" at {counted(int(limits.holds.sum()), 'junction')}"
    text += " with demand" if options.limits_at == "demand" and not options.limits and network.has_demand.any() else ""
    return text + (f", except as {Path(options.limits).name} says." if options.limits else ".")


def _model_in_words(model: Model, options: CommonOptions, coefficient: float | None, display: Display) -> str:
    settings = model.network.settings
    period = f"{settings.duration_s / HOUR:g} h" if settings.duration_s else "one instant"
    demand = "fixed demands"
    if settings.pressure_driven:
        demand = f"full demand from {display.show(settings.required_pressure_m, 'pressure')}"
    leakage = "the file's own leakage" if model.leaks else "no leakage"
    if coefficient is not None:
        leakage = f"{options.leak_model} leakage with C = {coefficient:.4g} and exponent {options.leak_exponent:g}"
    return f"Model: {period}, {demand}, {leakage}."
