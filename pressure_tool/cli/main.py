"""The entry point: errors and signals become one message and an exit code."""

import gc
import os
import signal
import sys
import warnings
from types import FrameType

import click

from pressure_tool import exit_codes
from pressure_tool.cli.examples_command import examples
from pressure_tool.cli.streams import print_any_character
from pressure_tool.cli.study_command import StudyCommand
from pressure_tool.cli.sweep_command import sweep
from pressure_tool.errors import PressureToolError
from pressure_tool.studies.registry import STUDIES
from pressure_tool.version import __version__

_OBJECTS_BETWEEN_COLLECTIONS = 100_000  # imports and parsing make many objects and few cycles


class _InOrder(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Each command's first sentence in full, where click would cut it to the width."""
        rows = [(name, command.get_short_help_str(limit=sys.maxsize)) for name, command in self.commands.items()]
        with formatter.section("Commands"):
            formatter.write_dl(rows)


@click.group(cls=_InOrder, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="pressure-tool")
def cli() -> None:
    """Pressure management for water networks, on EPANET .inp files.

    A bare number is in the network file's own units. A suffix overrides that: 20m, 30psi, 2bar, 5lps, 150mm.

    \b
    Exit codes: 0 done, 1 the solver failed, 2 bad input, 3 no design meets the limits.
    """


for _study in STUDIES.values():
    cli.add_command(StudyCommand(_study))
cli.add_command(sweep)
cli.add_command(examples)


def _terminate(number: int, _: FrameType | None) -> None:
    raise SystemExit(exit_codes.BY_SIGNAL + number)


def _stop(message: str, code: int) -> int:
    from pressure_tool.report.terminal import printable

    click.echo(printable(message), err=True)
    return code


def run(arguments: list[str] | None = None) -> int:
    """Returns the exit code. The words as typed go to the command as its `obj`, for the page to show."""
    try:
        typed = sys.argv[1:] if arguments is None else arguments
        return int(cli.main(arguments, "pressure-tool", standalone_mode=False, obj=typed) or 0)
    except PressureToolError as error:
        return _stop(f"Error: {error}", error.exit_code)
    except click.ClickException as error:
        error.show()
        return exit_codes.BAD_INPUT
    except (click.Abort, KeyboardInterrupt):
        return _stop("Interrupted. Earlier reports are as they were.", exit_codes.BY_SIGNAL + signal.SIGINT)
    except MemoryError:
        message = "Error: out of memory. Shorten the run with --duration, or use fewer --jobs."
        return _stop(message, exit_codes.SOLVER_FAILED)


def main() -> None:
    # The matrices here are small or sparse: BLAS threads would only compete with our own.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A trial that the search throws away may overflow. The tests make that an error; a user can do nothing about it.
    if not sys.warnoptions:
        warnings.simplefilter("ignore", RuntimeWarning)
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    signal.signal(signal.SIGTERM, _terminate)
    if sys.platform == "win32":
        signal.signal(signal.SIGBREAK, _terminate)  # Ctrl-Break, and how one program stops another there
    print_any_character()
    exit_code = run()
    gc.freeze()  # spares the interpreter a search of every object for cycles as it ends
    sys.exit(exit_code)
