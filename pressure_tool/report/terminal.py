"""The short answer, and progress on long work."""

import re
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from pressure_tool.units import MINUTE

# These load the numerical libraries, which must not delay the first sign of progress.
if TYPE_CHECKING:
    from pressure_tool.report.text_tables import TextTable
    from pressure_tool.studies.common.presentation.base import Presentation
    from pressure_tool.studies.common.results.checks import Check
    from pressure_tool.studies.common.results.result import CrossCheck
    from pressure_tool.units import Display

_PIPED_WIDTH = 200
_SECONDS_SHOWN_BELOW = 120
_CONTROL_CHARACTERS = re.compile("[\0-\b\v-\x1f\x7f-\x9f]")  # all but tab and line feed


def printable(text: str) -> str:
    """IDs are the user's text, and must not steer the terminal."""
    return _CONTROL_CHARACTERS.sub("?", text)


def _console(stream: TextIO) -> Console:
    is_terminal = stream.isatty()
    return Console(
        file=stream,
        markup=False,
        emoji=False,
        highlight=False,
        force_terminal=is_terminal,
        width=None if is_terminal else _PIPED_WIDTH,
    )


class Terminal:
    """With `as_json`, standard output is left to the summary."""

    def __init__(self, *, as_json: bool, quiet: bool) -> None:
        self._errors = _console(sys.stderr)
        self._out = self._errors if as_json else _console(sys.stdout)
        self._quiet = quiet
        self._status: Any = None  # the spinner, while there is one
        self._warned_of: set[str] = set()
        self._started = time.monotonic()

    def say(self, text: str, style: str = "") -> None:
        if self._status:
            self._status.stop()
        self._out.print(Text(printable(text), style), soft_wrap=not self._out.is_terminal)
        if self._status:
            self._status.start()

    def sign_off(self) -> None:
        """A run's last line."""
        self.say(f"Finished in {_elapsed_in_words(time.monotonic() - self._started)}.")

    def warn(self, warnings: Sequence[str]) -> None:
        for warning in warnings:
            self.warn_once(warning)

    def warn_once(self, warning: str) -> None:
        if warning not in self._warned_of:
            self._warned_of.add(warning)
            text = Text.assemble(("Warning: ", "yellow"), printable(warning))
            self._errors.print(text, soft_wrap=not self._errors.is_terminal)

    @contextmanager
    def working(self) -> Iterator[Callable[[str], None]]:
        """Gives the function that shows progress."""
        if self._quiet or not self._errors.is_terminal:
            yield lambda _: None
            return
        with self._errors.status("Reading") as status:
            self._status = status
            try:
                yield lambda text: status.update(Text(printable(text)))
            finally:
                self._status = None

    def answer(self, presentation: "Presentation[object]", summary: dict[str, Any], folder: Path) -> None:
        """`summary` is as written, so it lists the files and has the folder's own warnings."""
        from pressure_tool.report.text_tables import excerpt_tables, money_tables, service_table
        from pressure_tool.studies.common.presentation.decision import about_placeholders

        result = presentation.result
        self.say(f"\n{result.answer}", "bold")
        if presentation.is_about_service:
            self._table(service_table(result, title=""), all_flush_right=True)
        for table in money_tables(result):
            self._table(table, all_flush_right=True)
        for table in excerpt_tables(result, presentation.all_excerpts()):
            self._table(table)
        if footnote := about_placeholders(result):
            self.say(f"\n{footnote}")
        for note in result.notes:
            self.say(f"\n{note}")
        if result.design and result.checks:
            self.say(f"\n{_checks_in_words(result.checks)}")
        if result.cross_check:
            self.say(f"\n{_cross_check_in_words(result.cross_check, result.display)}")
        self.say("")
        self.warn(summary["warnings"])
        self.say(f"Written to {folder}: {', '.join(['summary.json', *summary['files']])}")

    def _table(self, text: "TextTable", all_flush_right: bool = False) -> None:
        from pressure_tool.report.text_tables import is_numeric

        header, *rows = text.rows
        table = Table(
            box=box.SIMPLE_HEAD, show_header=not text.is_list, show_edge=False, pad_edge=False, collapse_padding=True
        )
        for column, heading in enumerate(header):
            is_flush_right = column > 0 and (all_flush_right or is_numeric(text.rows, column))
            unit_below = heading.replace(" (", "\n(")
            table.add_column(printable(unit_below), justify="right" if is_flush_right else "left", overflow="fold")
        for row in rows:
            table.add_row(*map(printable, row))

        title = f"{text.title} (more in {text.rest_in})" if text.rest_in else text.title
        self.say(f"\n{title}" if title else "", "bold")
        self._out.print(table)


def _checks_in_words(checks: "Sequence[Check]") -> str:
    """Such as "Checks. Passed: Pressure limits, Supply. Not checked: Fire flows."."""
    names: dict[str, list[str]] = {}
    for each in checks:
        names.setdefault(each.result.capitalize(), []).append(each.check)
    return " ".join(["Checks.", *(f"{outcome}: {', '.join(named)}." for outcome, named in names.items())])


def _elapsed_in_words(seconds: float) -> str:
    if seconds < _SECONDS_SHOWN_BELOW:
        return f"{seconds:.1f} s"
    minutes, odd_seconds = divmod(round(seconds), MINUTE)
    return f"{minutes} min {odd_seconds} s"


def _cross_check_in_words(check: "CrossCheck", display: "Display") -> str:
    gap = check.max_head_difference_m / display.factor("head")
    verdict = "agrees" if check.agrees else "does not agree"
    return f"Cross-check: {check.engine} {verdict}; heads differ by at most {gap:.4f} {display.label('head')}."
