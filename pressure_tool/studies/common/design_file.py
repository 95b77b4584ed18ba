"""design.inp: the edits written into the user's text, reopened, solved, and tried in plain EPANET."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pressure_tool.errors import SolverError
from pressure_tool.hydraulics import replay
from pressure_tool.hydraulics.leak_share import nearest_emitters
from pressure_tool.hydraulics.leakage import Model
from pressure_tool.hydraulics.metrics import per_day
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.solver import simulate
from pressure_tool.network.draft import number
from pressure_tool.network.edits import Edit, SetEmitters, SetOptions
from pressure_tool.network.model import Network
from pressure_tool.network.patch import patched, patched_text
from pressure_tool.studies.common.scenario import Scenario


def as_emitters(scenario: Scenario, model: Model, run: Run) -> Model:
    """The model with constant emitters that lose what its leakage law loses in this run."""
    if not model.leakage:
        return model
    network = model.network
    coefficients = dict(zip(network.node_ids, nearest_emitters(model, run).tolist(), strict=False))
    scenario.settled["exact_law_leakage_m3_per_day"] = per_day(run, run.leakage)
    return Model(patched(network, [SetEmitters(coefficients, model.leakage.exponent)]))


def write_and_solve(scenario: Scenario, network: Network, changes: Sequence[Edit]) -> Run:
    """A run of the design. Its network's document is design.inp."""
    scenario.time_budget.tell("Solving design.inp")
    design = patched(network, changes)
    run = simulate(Model(design))
    exact = scenario.settled.pop("exact_law_leakage_m3_per_day", None)
    if exact:
        gap = per_day(run, run.leakage) / exact - 1
        scenario.warnings.append(
            f"design.inp holds the nearest constant emitters to the leakage law; they lose {gap:+.3%} against it. "
            "The design's figures are those of design.inp."
        )

    tried = []
    for remedy in _remedies(run):
        document = patched_text(design, remedy)
        try:
            difference = replay.in_plain_epanet(run, document)
        except SolverError:
            continue
        tried.append((difference, document))
        if difference.is_small(run, 0.5):
            break
    if not tried:
        scenario.warnings.append(
            "Plain EPANET does not converge at every step of design.inp; pressure-tool retries such steps with damping."
        )
        return run
    # A later remedy has its drawbacks, so it must do clearly better than an earlier one.
    least = min(difference.head_m for difference, _ in tried)
    difference, document = (
        tried[-1] if tried[-1][0].is_small(run, 0.5) else next(t for t in tried if t[0].head_m <= 1.5 * least)
    )
    if not difference.is_small(run):
        scenario.warnings.append(
            f"Plain EPANET's solution of design.inp differs from ours by up to "
            f"{scenario.display.show(difference.head_m, 'head')} of head (at '{difference.node}', {difference.time_h:g} h) "
            f"and by {scenario.display.show(difference.leakage_m3_per_day, 'daily')} of leakage."
        )
    if any(line.tokens[0] == "BACKFLOW" and not line.number for line in document.rows("OPTIONS")):
        scenario.warnings.append(
            "design.inp needs EPANET 2.3: some emitters meet negative pressure, and older engines let them draw water in."
        )
    return replace(run, network=replace(design, document=document))


def _remedies(run: Run) -> Iterator[list[Edit]]:
    """Ways to make plain EPANET converge to our solution, the least intrusive first."""
    network, settings = run.network, run.network.settings
    never_wet = np.flatnonzero(~(run.pressure_m > 0).any(axis=0) & (network.emitters > 0))
    dry: list[Edit] = []
    if len(never_wet):
        dry = [SetEmitters({network.node_ids[node]: 0.0 for node in never_wet}, settings.emitter_exponent)]
    tight: dict[str, str | None] = {"ACCURACY": "0.00001", "TRIALS": str(max(settings.trials, 200))}
    flow_change = number(max(1e-6 * np.abs(run.flow).max(), 1e-8) / network.units.factor("flow"))
    variants = [
        tight,
        tight | {"FLOWCHANGE": flow_change},
        tight | {"DAMPLIMIT": "0.1"},
        tight | {"ACCURACY": "0.0001"},
        {},
    ]
    for values in variants:
        yield [*dry, SetOptions(values)]
    if (~(run.pressure_m > 0) & (network.emitters > 0)).any():
        for values in variants:
            yield [*dry, SetOptions(values | {"BACKFLOW ALLOWED": "NO"})]


def settle_emitters(scenario: Scenario, run: Run) -> Run:
    """For studies that change the pipes which a leakage law is defined on. Returns the run as it then is."""
    if not scenario.model.leakage:
        return run
    scenario.model = as_emitters(scenario, scenario.model, run)
    del scenario.settled["exact_law_leakage_m3_per_day"]
    scenario.warnings.append("The leakage law is replaced by the constant emitters that match it before any change.")
    return scenario.solve()
