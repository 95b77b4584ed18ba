"""A network under the common options: where every study starts."""

import math
import time
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, cast

from pressure_tool.errors import counted
from pressure_tool.hydraulics.limits import Limits
from pressure_tool.hydraulics.loading import accepted
from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.solver import check_size, simulate
from pressure_tool.network.model import Network
from pressure_tool.network.patch import patched
from pressure_tool.network.reader import read_network
from pressure_tool.search.time_budget import TimeBudget, cores
from pressure_tool.studies.common.assumptions import plausibility
from pressure_tool.studies.common.assumptions.leakage import with_leakage
from pressure_tool.studies.common.assumptions.limits import listed_limits, service_limits
from pressure_tool.studies.common.assumptions.operation import operating_edits
from pressure_tool.studies.common.carried import ListedLimits
from pressure_tool.studies.common.listener import Listener
from pressure_tool.studies.common.options.groups import CommonOptions, MoneyOptions
from pressure_tool.units import HOUR, Display, System, clock


class LoadedNetwork(NamedTuple):
    """The user's file as it is, before any option has changed it."""

    network: Network
    sha256: str


@dataclass(eq=False, kw_only=True)
class Scenario:
    """The model and the limits that a study works with. The study adds to its warnings as it goes."""

    path: Path
    sha256: str
    options: CommonOptions
    model: Model
    leak_coefficient: float | None  # of the background leakage that the options added
    limits: Limits
    listed_limits: dict[str, ListedLimits]  # of the junctions that have their own
    display: Display
    time_budget: TimeBudget
    listener: Listener
    warnings: list[str]
    assumptions: tuple[str, ...]  # the limits and the model, in words
    settled_options: dict[str, Any]  # what options that were left open came to, by their key in the summary
    agrees_with_plain_epanet: bool | None = None  # once design.inp has been written and tried there

    @property
    def network(self) -> Network:
        return self.model.network

    @property
    def min_pressure_m(self) -> float:
        return self.network.units.parse(self.options.min_pressure, "pressure", "--min-pressure")

    @property
    def search_is_complete(self) -> bool:
        return not self.time_budget.was_cut_short

    def solve(self) -> Run:
        """The model without any design."""
        duration = clock(self.network.settings.duration_s)

        def tell_progress(time_s: int) -> None:
            self.time_budget.tell(f"Simulating {clock(time_s)} of {duration} h")

        return simulate(self.model, tell_progress)

    def solve_baseline(self) -> Run:
        """A study's first run, which shows whether the model's pressures can be believed."""
        baseline = self.solve()
        self.warn_at_once(plausibility.about_pressures(baseline, self.display))
        return baseline

    def warn_at_once(self, warnings: Iterable[str]) -> None:
        """Of what may make a user stop a long search."""
        _warn_at_once(warnings, self.listener, self.warnings)


def _warn_at_once(new: Iterable[str], listener: Listener, warnings: list[str]) -> None:
    for warning in new:
        listener.warn(warning)
        warnings.append(warning)


def load(path: Path, options: CommonOptions) -> LoadedNetwork:
    network, sha256 = read_network(path, options.encoding)
    return LoadedNetwork(accepted(network), sha256)


def prepare(path: Path, options: CommonOptions, listener: Listener, loaded: LoadedNetwork | None = None) -> Scenario:
    """Reads the file and applies the common options. A study that had to see the file first passes it as `loaded`."""
    deadline = time.monotonic() + (options.time_limit or math.inf)
    network, sha256 = loaded or load(path, options)
    warnings = list(network.document.notes)
    system = cast(System, options.units or network.units.system)
    currency = options.currency if isinstance(options, MoneyOptions) else None
    display = Display(system, network.units.specific_gravity, currency)

    network = patched(network, operating_edits(network, options, warnings))
    listed = listed_limits(network, options, warnings)
    limits = service_limits(network, options, listed, display, warnings)
    about_limits = _limits_in_words(network, options, limits, bool(listed), display)
    listener.say(about_limits)
    _warn_at_once(plausibility.about_inputs(network, options, display), listener, warnings)

    check_size(network)
    listener.progress("Adding leakage")
    model, leak_coefficient = with_leakage(network, options, warnings)
    about_model = _model_in_words(model, options, leak_coefficient, display)
    listener.say(about_model)

    return Scenario(
        path=path,
        sha256=sha256,
        options=options,
        model=model,
        leak_coefficient=leak_coefficient,
        limits=limits,
        listed_limits={network.node_ids[junction]: each for junction, each in listed.items()},
        display=display,
        time_budget=TimeBudget(options.seed, options.jobs or cores(), deadline, listener.progress),
        listener=listener,
        warnings=warnings,
        assumptions=(about_limits, about_model),
        settled_options=_settled_options(model, leak_coefficient, display),
    )


def prepare_with_files_demand_model(path: Path, options: CommonOptions, listener: Listener) -> Scenario:
    """For a model that is compared with readings. Other studies make demand depend on pressure unless told not to."""
    loaded = load(path, options)
    is_left_open = options.demand_model is None and options.required_pressure is None
    if is_left_open and not loaded.network.settings.pressure_driven:
        options = replace(options, demand_model="dda")
    return prepare(path, options, listener, loaded)


def _settled_options(model: Model, leak_coefficient: float | None, display: Display) -> dict[str, Any]:
    settings = model.network.settings
    return {
        "leak_coefficient": leak_coefficient,
        "demand_model": "pda" if settings.pressure_driven else "dda",
        "required_pressure_m": settings.required_pressure_m if settings.pressure_driven else None,
        "duration_h": settings.duration_s / HOUR,
        "units": display.system,
    }


def _limits_in_words(
    network: Network, options: CommonOptions, limits: Limits, has_listed: bool, display: Display
) -> str:
    def shown(value: float | str, option: str) -> str:
        return display.show(network.units.parse(value, "pressure", option), "pressure")

    text = f"Limits: at least {shown(options.min_pressure, '--min-pressure')}"
    if options.max_pressure is not None:
        text += f" and at most {shown(options.max_pressure, '--max-pressure')}"
    text += f" at {counted(int(limits.holds.sum()), 'junction')}"
    if options.limits:
        text += f", except as {Path(options.limits).name} says"
    elif has_listed:
        text += ", except as the file's comments say"
    elif options.limits_at == "demand" and network.has_demand.any():
        text += " with demand"
    return text + "."


def _model_in_words(model: Model, options: CommonOptions, leak_coefficient: float | None, display: Display) -> str:
    settings = model.network.settings
    period = f"{settings.duration_s / HOUR:g} h" if settings.duration_s else "one instant"

    demand = "fixed demands"
    if settings.pressure_driven:
        demand = f"full demand from {display.show(settings.required_pressure_m, 'pressure')}"

    leakage = "the file's own leakage" if model.leaks else "no leakage"
    if leak_coefficient is not None:
        leakage = f"{options.leak_model} leakage with C = {leak_coefficient:.4g} and exponent {options.leak_exponent:g}"
    return f"Model: {period}, {demand}, {leakage}."
