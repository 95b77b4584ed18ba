"""The short answer, and progress on long work."""

import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

# These load the numerical libraries, which must not delay the first sign of progress.
if TYPE_CHECKING:
    from pressure_tool.report.text_tables import TextTable
    from pressure_tool.studies.common.presentation.base import Presentation
    from pressure_tool.studies.common.results.result import CrossCheck
    from pressure_tool.units import Display

_PIPED_WIDTH = 200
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

    def say(self, text: str, style: str = "") -> None:
        if self._status:
            self._status.stop()
        self._out.print(Text(printable(text), style), soft_wrap=not self._out.is_terminal)
        if self._status:
            self._status.start()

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
        from pressure_tool.report.text_tables import excerpt_tables, service_table

        result = presentation.result
        self.say(f"\n{result.answer}", "bold")
        self._table(service_table(result, title=""), all_flush_right=True)
        for table in excerpt_tables(result, presentation.all_excerpts()):
            self._table(table)
        for note in result.notes:
            self.say(f"\n{note}")
        if result.cross_check:
            self.say(f"\n{_cross_check_in_words(result.cross_check, result.display)}")
        self.say("")
        self.warn(summary["warnings"])
        self.say(f"Written to {folder}: {', '.join(['summary.json', *summary['files']])}")

    def _table(self, text: "TextTable", all_flush_right: bool = False) -> None:
        from pressure_tool.report.text_tables import is_numeric

        header, *rows = text.rows
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for column, heading in enumerate(header):
            is_flush_right = column > 0 and (all_flush_right or is_numeric(text.rows, column))
            unit_below = heading.replace(" (", "\n(")
            table.add_column(unit_below, justify="right" if is_flush_right else "left", overflow="fold")
        for row in rows:
            table.add_row(*map(printable, row))

        title = f"{text.title} (more in {text.rest_in})" if text.rest_in else text.title
        self.say(f"\n{title}" if title else "", "bold")
        self._out.print(table)


def _cross_check_in_words(check: "CrossCheck", display: "Display") -> str:
    gap = check.max_head_difference_m / display.factor("head")
    verdict = "agrees" if check.agrees else "does not agree"
    return f"Cross-check: {check.engine} {verdict}; heads differ by at most {gap:.4f} {display.label('head')}."
