"""The short answer, and progress on long work."""

import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    from pressure_tool.studies.common.result import Result

_PIPED_WIDTH = 200


def printable(text: str) -> str:
    """IDs are the user's text, and must not steer the terminal."""
    return re.sub("[\0-\b\v-\x1f\x7f-\x9f]", "?", text)


class Terminal:
    def __init__(self, *, as_json: bool, quiet: bool) -> None:
        def console(stream: Any) -> Console:
            live = stream.isatty()
            return Console(
                file=stream,
                markup=False,
                emoji=False,
                highlight=False,
                force_terminal=live,
                width=None if live else _PIPED_WIDTH,
            )

        self._errors = console(sys.stderr)
        self._out = self._errors if as_json else console(sys.stdout)
        self._quiet = quiet
        self._status: Any = None

    def say(self, text: str, style: str = "") -> None:
        if self._status:
            self._status.stop()
        self._out.print(Text(printable(text), style), soft_wrap=not self._out.is_terminal)
        if self._status:
            self._status.start()

    def warn(self, warnings: Sequence[str]) -> None:
        for warning in warnings:
            self._errors.print(
                Text.assemble(("Warning: ", "yellow"), printable(warning)), soft_wrap=not self._errors.is_terminal
            )

    @contextmanager
    def working(self) -> Iterator[Callable[[str], None]]:
        if self._quiet or not self._errors.is_terminal:
            yield lambda _: None
            return
        with self._errors.status("Reading") as status:
            self._status = status
            try:
                yield lambda text: status.update(Text(printable(text)))
            finally:
                self._status = None

    def table(self, title: str, rows: list[list[str]]) -> None:
        from pressure_tool.report.wording import is_numeric

        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for place, heading in enumerate(rows[0]):
            table.add_column(
                heading.replace(" (", "\n("),
                justify="right" if place and (is_numeric(rows, place) or not title) else "left",
                overflow="fold",
            )
        for row in rows[1:]:
            table.add_row(*map(printable, row))
        self.say(f"\n{title}" if title else "", "bold")
        self._out.print(table)

    def answer(self, result: "Result", summary: dict[str, Any], folder: Path) -> None:
        from pressure_tool.report.wording import excerpt_rows, figure_rows

        self.say(f"\n{result.answer}", "bold")
        self.table("", figure_rows(result))
        for excerpt in result.excerpts:
            rows, more = excerpt_rows(result, excerpt)
            if len(rows) > 1:
                self.table(excerpt.title + (f" (more in {excerpt.table}.csv)" if more else ""), rows)
        for note in result.notes:
            self.say(f"\n{note}")
        if check := summary.get("cross_check"):
            gap = check["max_head_difference_m"] / result.display.factor("head")
            verdict = "agrees" if check["agrees"] else "does not agree"
            self.say(
                f"\nCross-check: {check['engine']} {verdict}; heads differ by at most {gap:.4f} {result.display.label('head')}."
            )
        self.say("")
        self.warn(summary["warnings"])
        self.say(f"Written to {folder}: {', '.join(['summary.json', *summary['files']])}")
