"""A click command for each study, built from its options."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import click

from pressure_tool.cli.config import read_config
from pressure_tool.studies.common.listener import Listener
from pressure_tool.studies.common.options.groups import CommonOptions, MoneyOptions
from pressure_tool.studies.common.options.spec import Declared, flag_name
from pressure_tool.studies.registry import Study, presentation_of

# We open files ourselves, and say better than click what is wrong with them.
PATH = click.Path(path_type=Path, readable=False)
_SECTIONS = ("Options", "Money", "Model and limits", "Output")
_ABOUT_OUTPUT = {"crs", "no_html", "units"}  # among the common options


def output_options(default_folder: str) -> list[click.Parameter]:
    return [
        click.Option(["--out"], type=PATH, metavar="DIR", help=f"Folder for the reports.  [default: {default_folder}]"),
        click.Option(["--json", "as_json"], is_flag=True, default=None, help="Print summary.json on standard output."),
        click.Option(["--quiet"], is_flag=True, default=None, help="Show no progress."),
    ]


class StudyCommand(click.Command):
    def __init__(self, study: Study) -> None:
        self._study = study
        parameters = [
            click.Argument(["network"], type=PATH, metavar="NETWORK.inp", required=False),
            *map(_click_option, study.options.specs()),
            click.Option(["--config"], type=PATH, metavar="FILE", help="Read options from a TOML file."),
            *output_options("<network>-<command>"),
        ]
        super().__init__(study.command, params=parameters, callback=self._call, help=study.options.__doc__)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """In sections. The options that the study itself declares come before those that it inherits."""
        common = {declared.name for declared in CommonOptions.specs()}
        own = {declared.name for declared in self._study.options.specs()} - common
        money = {declared.name for declared in MoneyOptions.specs()}
        money |= {name for name, spec, _ in self._study.options.specs() if spec.carried and spec.metavar == "MONEY"}
        first = self._study.options.__annotations__.keys() - common | {"readings"}

        sections: dict[str, list[tuple[str, str]]] = {title: [] for title in _SECTIONS}
        for parameter in sorted(self.get_params(ctx), key=lambda each: each.name not in first):
            record = parameter.get_help_record(ctx)
            if not isinstance(parameter, click.Option) or not record:
                continue
            if parameter.name in money:
                sections["Money"].append(record)
            elif parameter.name in own or parameter.name == "config":
                sections["Options"].append(record)
            elif parameter.name in common - _ABOUT_OUTPUT:
                sections["Model and limits"].append(record)
            else:
                sections["Output"].append(record)

        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """After the network, an option that takes several files takes all that a shell's pattern gives."""
        several = {
            flag_name(name) for name, spec, _ in self._study.options.specs() if spec.form == "file" and spec.many
        }
        if args and not args[0].startswith("-"):
            args = list(_with_flags_repeated(args, several))
        return super().parse_args(ctx, args)

    def _call(self, config: Path | None, **typed: Any) -> int:
        values = read_config(config, self._study) if config else {}
        for name in _overruled_leak_options(typed):
            values.pop(name, None)
        values |= {name: value for name, value in typed.items() if value not in (None, ())}
        if "network" not in values:
            raise click.UsageError("Missing argument 'NETWORK.inp'.")
        return self._run(**values)

    def _run(
        self, network: Path, out: Path | None = None, as_json: bool = False, quiet: bool = False, **values: Any
    ) -> int:
        """Imports are late, so that --help is quick and progress shows before the numerical libraries load."""
        from pressure_tool.report import folder
        from pressure_tool.report.dates import report_date
        from pressure_tool.report.terminal import Terminal

        study = self._study
        options = study.options(**values)
        out = out or Path(f"{network.stem}-{study.command}")
        folder.check_folder(out, [network], [folder.DESIGN] if study.writes_design else [])
        options.check_out(out)

        if not options.no_html:
            report_date()  # refuses a bad one before the work

        terminal = Terminal(as_json=as_json, quiet=quiet)
        with terminal.working() as progress:
            from pressure_tool.report.files import write_reports

            result = study.run(network, options, Listener(terminal.say, progress, terminal.warn_once))
            progress("Writing the reports")
            summary = write_reports(result, out, typed=click.get_current_context().obj)

        if as_json:
            terminal.warn(summary["warnings"])
            click.echo(folder.as_json(summary), nl=False)
        else:
            terminal.answer(presentation_of(result), summary, out)
        if result.kept_file:  # last, so that a run that is killed before it has told the user is as if it had not been
            result.kept_file.save()
        terminal.sign_off()
        return result.exit_code


def _with_flags_repeated(args: list[str], flags: set[str]) -> Iterator[str]:
    flag = None
    for before, word in pairwise(["", *args]):
        if word.startswith("-"):
            flag = word if word in flags else None
        elif flag and before != flag:
            yield flag
        yield word


def _overruled_leak_options(typed: dict[str, Any]) -> tuple[str, ...]:
    """Either way to set the leakage, typed on the command line, replaces the other way in the --config file."""
    if typed["leak_coefficient"]:
        return ("leak_share", "leak_in_demand")
    if typed["leak_share"]:
        return ("leak_coefficient",)
    return ()


def _click_option(declared: Declared) -> click.Option:
    """The value stays text and has no default here: the options class checks it and fills it in."""
    spec = declared.spec
    flags = [flag_name(declared.name)]
    if spec.form == "flag":
        return click.Option(flags, is_flag=True, default=None, help=spec.help)

    default = _default_in_words(declared)
    described = f"{spec.help}  [default: {default}]" if default else spec.help
    if spec.form == "file":
        path = click.Path(readable=False)
        return click.Option(flags, type=path, metavar="FILE", multiple=spec.many, help=described)
    kind = click.Choice(spec.choices, case_sensitive=False) if spec.form == "choice" else click.STRING
    return click.Option(flags, type=kind, metavar=spec.metavar, multiple=spec.many, help=described)


def _default_in_words(declared: Declared) -> str:
    default = declared.default
    if default is None:
        return ""
    if declared.spec.many:
        return ",".join(default)
    return f"{default:g}" if isinstance(default, float) else str(default)
