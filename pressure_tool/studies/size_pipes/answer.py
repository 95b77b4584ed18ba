"""The answer of size-pipes, in sentences."""

from pressure_tool.errors import counted, listing
from pressure_tool.studies.common.economics.saving import Saving
from pressure_tool.studies.common.economics.wording import saving_in_words
from pressure_tool.studies.common.results.violations import ViolationKind, unmet_in_words
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.size_pipes.findings import SizePipesFindings


def answer(scenario: Scenario, findings: SizePipesFindings, saving: Saving) -> str:
    violations = findings.violations
    sentences = []
    if violations:
        sentences.append(unmet_in_words(violations, scenario.display, scenario.search_is_complete))

    sentences.append(_pipes_laid(scenario, findings, saving))
    if any(violation.kind is ViolationKind.ABOVE_MAXIMUM for violation in violations):
        cannot = "cannot" if scenario.search_is_complete else "may not"
        sentences.append(f"Pipes alone {cannot} hold the maximum: run optimize-prv on design.inp.")
    if findings.not_lifted:
        junctions = f"{counted(len(findings.not_lifted), 'junction')} ({listing(findings.not_lifted)})"
        sentences.append(
            f"No harmless sizes were found that keep {junctions} at the minimum throughout the long run; "
            "none dips lower than before."
        )
    return " ".join(sentences)


def _pipes_laid(scenario: Scenario, findings: SizePipesFindings, saving: Saving) -> str:
    if not findings.totals:
        return "No pipe is changed."

    pipes = sum(total.pipes for total in findings.totals)
    sizes = len({total.diameter for total in findings.totals})
    laying = (
        f"Laying {counted(pipes, 'pipe')} in {counted(sizes, 'size')} costs {scenario.display.money(findings.cost)}"
    )
    if not scenario.model.leaks:
        return f"{laying}."

    return f"{laying}; {saving_in_words(saving, scenario.display)}."
