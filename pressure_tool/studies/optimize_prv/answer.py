"""The answer of optimize-prv, in a sentence or two."""

from pressure_tool.errors import counted
from pressure_tool.search.valves.design import Design
from pressure_tool.studies.common.economics.wording import saving_in_words
from pressure_tool.studies.common.results.violations import none_in_words, unmet_in_words
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.common.valves.design import WrittenDesign
from pressure_tool.studies.optimize_prv.closure_hint import ClosureHint
from pressure_tool.studies.optimize_prv.options import OptimizePrvOptions
from pressure_tool.studies.optimize_prv.payback import Unpaid, new_valves, unpaid_in_words


def answer(
    scenario: Scenario,
    options: OptimizePrvOptions,
    written: WrittenDesign,
    left_out: Unpaid | None,
    hint: ClosureHint | None,
) -> str:
    sentences = []
    if written.violations:
        sentences.append(unmet_in_words(written.violations, scenario.display, scenario.search_is_complete))

    devices = _devices_in_words(written.design)
    if devices:
        sentences.append(f"With {devices}, {saving_in_words(written.assessment.saving, scenario.display)}.")
    elif not (written.violations or left_out):
        sentences.append(_why_no_valve(scenario, options))

    if left_out:
        verdict = "Left out:" if devices else f"{none_in_words('valve', 'pays', scenario.search_is_complete)}: at best,"
        sentences.append(f"{verdict} {unpaid_in_words(left_out, options.lifetime, scenario.display)}.")
    if hint:
        sentences.append(
            f"Closures would be likely to save much more: about {hint.saved_percent:.0f} % with --closures {hint.closures}."
        )
    return " ".join(sentences)


def _devices_in_words(design: Design) -> str:
    """Such as "2 new valves and 5 shut pipes". Empty if there are none."""
    new = new_valves(design)
    counts = {"new valve": new, "retuned valve": len(design.policy.sites) - new, "shut pipe": len(design.closed)}
    parts = [counted(count, noun) for noun, count in counts.items() if count]
    return " and ".join([", ".join(parts[:-1]), parts[-1]] if len(parts) > 1 else parts)


def _why_no_valve(scenario: Scenario, options: OptimizePrvOptions) -> str:
    if options.valves == 0 and not (options.at or options.retune or options.closures):
        return "Nothing is changed, since --valves is 0."
    if not scenario.search_is_complete:
        return "A valve that helps was not found in the time."
    return "No valve helps: the search found none that gains anything within the limits."
