"""design.inp: the edits written into the user's text, reopened, solved, and tried in plain EPANET."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pressure_tool.errors import SolverError
from pressure_tool.hydraulics import replay
from pressure_tool.hydraulics.leak_share import nearest_emitters
from pressure_tool.hydraulics.metrics import per_day
from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.solver import simulate
from pressure_tool.network.document import Document
from pressure_tool.network.draft import number
from pressure_tool.network.edits import Edit, SetEmitters, SetOptions
from pressure_tool.network.model import Network
from pressure_tool.network.patch import patched, patched_text
from pressure_tool.studies.common.scenario import Scenario

_COMFORTABLE_SHARE = 0.5  # of the difference from plain EPANET that gets a warning
_CLEARLY_BETTER = 1.5  # a later remedy has its drawbacks, so it must cut the difference by this factor
_TIGHT_ACCURACY = "0.00001"  # the tightest that EPANET takes from a file
_LOOSER_ACCURACY = "0.0001"
_DAMP_LIMIT = "0.1"
_LEAST_TRIALS = 200
_FLOW_CHANGE_SHARE = 1e-6  # of the largest flow
_LEAST_FLOW_CHANGE_M3_PER_S = 1e-8


class _Replayed(NamedTuple):
    """One form of design.inp, and how far plain EPANET's solution of it lies from ours."""

    document: Document
    difference: replay.Difference


def as_emitters(model: Model, run: Run) -> Model:
    """The model with constant emitters that lose what its leakage law loses in this run."""
    if not model.leakage:
        return model
    network = model.network
    coefficients = dict(zip(network.node_ids, nearest_emitters(model, run).tolist(), strict=False))
    return Model(patched(network, [SetEmitters(coefficients, model.leakage.exponent)]))


def settle_emitters(scenario: Scenario, run: Run) -> Run:
    """For studies that change the pipes which a leakage law is defined on. Returns the run as it then is."""
    if not scenario.model.leakage:
        return run
    scenario.model = as_emitters(scenario.model, run)
    scenario.warnings.append("The leakage law is replaced by the constant emitters that match it before any change.")
    return scenario.solve()


def write_and_solve(scenario: Scenario, network: Network, changes: Sequence[Edit], by_law: Run | None = None) -> Run:
    """A run of the design. Its network's document is design.inp.

    `by_law` is the design's run under a leakage law that the network's emitters only come near.
    """
    scenario.time_budget.tell("Solving design.inp")
    design = patched(network, changes)
    run = simulate(Model(design))
    if by_law:
        _warn_of_emitters(scenario, run, by_law)

    replayed = _nearest_in_plain_epanet(design, run)
    scenario.agrees_with_plain_epanet = replayed is not None and replayed.difference.is_small(run)
    if replayed is None:
        scenario.warnings.append(
            "Plain EPANET does not converge at every step of design.inp; pressure-tool retries such steps with damping."
        )
        return run
    _warn_of_replay(scenario, run, replayed)
    return replace(run, network=replace(design, document=replayed.document))


def _warn_of_emitters(scenario: Scenario, run: Run, by_law: Run) -> None:
    exact_m3_per_day = per_day(by_law, by_law.leakage)
    if exact_m3_per_day:
        gap = per_day(run, run.leakage) / exact_m3_per_day - 1
        scenario.warnings.append(
            f"design.inp holds the nearest constant emitters to the leakage law; they lose {gap:+z.3%} against it. "
            "The design's figures are those of design.inp."
        )


def _warn_of_replay(scenario: Scenario, run: Run, replayed: _Replayed) -> None:
    difference = replayed.difference
    if not difference.is_small(run):
        show = scenario.display.show
        scenario.warnings.append(
            f"Plain EPANET's solution of design.inp differs from ours by up to {show(difference.head_m, 'head')} "
            f"of head (at '{difference.node}', {difference.time_h:g} h) "
            f"and by {show(difference.leakage_m3_per_day, 'daily')} of leakage."
        )
    added_options = [line.tokens[0] for line in replayed.document.rows("OPTIONS") if not line.number]
    if "BACKFLOW" in added_options:
        scenario.warnings.append(
            "design.inp needs EPANET 2.3: some emitters meet negative pressure, and older engines let them draw water in."
        )


def _nearest_in_plain_epanet(design: Network, run: Run) -> _Replayed | None:
    """The first remedy with which plain EPANET agrees with us, else the nearest. None if it never converges."""
    tried = []
    for remedy in _remedies(run):
        document = patched_text(design, remedy)
        try:
            replayed = _Replayed(document, replay.in_plain_epanet(run, document))
        except SolverError:
            continue
        if replayed.difference.is_small(run, _COMFORTABLE_SHARE):
            return replayed
        tried.append(replayed)
    if not tried:
        return None
    least_m = min(each.difference.head_m for each in tried)
    return next(each for each in tried if each.difference.head_m <= _CLEARLY_BETTER * least_m)


def _remedies(run: Run) -> Iterator[list[Edit]]:
    """Ways to make plain EPANET converge to our solution, the least intrusive first."""
    network = run.network
    dry_emitter = ~(run.pressure_m > 0) & (network.emitters > 0)  # by step and junction
    never_wet = {network.node_ids[node]: 0.0 for node in np.flatnonzero(dry_emitter.all(axis=0))}
    removals: list[Edit] = [SetEmitters(never_wet, network.settings.emitter_exponent)] if never_wet else []

    variants = _convergence_options(run)
    for values in variants:
        yield [*removals, SetOptions(values)]
    if dry_emitter.any():
        for values in variants:
            yield [*removals, SetOptions(values | {"BACKFLOW ALLOWED": "NO"})]


def _convergence_options(run: Run) -> list[dict[str, str]]:
    network = run.network
    tight = {"ACCURACY": _TIGHT_ACCURACY, "TRIALS": str(max(network.settings.trials, _LEAST_TRIALS))}
    flow_change = max(_FLOW_CHANGE_SHARE * np.abs(run.flow).max(), _LEAST_FLOW_CHANGE_M3_PER_S)
    return [
        tight,
        tight | {"FLOWCHANGE": number(flow_change / network.units.factor("flow"))},
        tight | {"DAMPLIMIT": _DAMP_LIMIT},
        tight | {"ACCURACY": _LOOSER_ACCURACY},
        {},  # the file's own
    ]
