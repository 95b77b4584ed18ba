"""--cross-check: the same text, solved by EPANET 2.2."""

from pressure_tool.errors import SolverError
from pressure_tool.hydraulics import older_engine, replay
from pressure_tool.hydraulics.run import Run
from pressure_tool.studies.common.results.result import CrossCheck
from pressure_tool.studies.common.scenario import Scenario


def cross_checked(scenario: Scenario, run: Run, warnings: list[str]) -> CrossCheck | None:
    """None, with a warning, where wntr's engine cannot solve the model."""
    scenario.time_budget.tell("Replaying in wntr's engine")
    try:
        difference = replay.in_wntr_engine(run)
    except SolverError as error:
        failure = f"No cross-check with wntr's engine was possible: {str(error).rstrip('.')}."
        warnings.append(failure + _known_cause(run))
        return None

    agrees = difference.is_small(run)
    if not agrees:
        show = scenario.display.show
        warnings.append(
            f"wntr's EPANET 2.2 differs by up to {show(difference.head_m, 'head')} of head, at "
            f"'{difference.node}', and by {show(difference.leakage_m3_per_day, 'daily')} of leakage.{_known_cause(run)}"
        )
    return CrossCheck(
        engine="EPANET 2.2 (wntr)",
        agrees=agrees,
        max_head_difference_m=difference.head_m,
        node=difference.node,
        time_h=difference.time_h,
        leakage_difference_m3_per_day=difference.leakage_m3_per_day,
    )


def _known_cause(run: Run) -> str:
    """Further sentences, if the two engines read the text differently. A second replay shows whether that is all."""
    restatement = older_engine.restatement(run.network)
    if restatement is None:
        return ""
    try:
        is_all = replay.in_wntr_engine(run, restatement.document).is_small(run)
    except SolverError:
        is_all = False
    outcome = "Given the model in its own terms, it agrees." if is_all else "That is not the only cause."
    return f" EPANET 2.2 {restatement.why}; the figures here are those of 2.3. {outcome}"
