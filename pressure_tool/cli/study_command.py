"""A click command for each study, built from its options."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from pressure_tool.cli.config import read_config
from pressure_tool.studies.catalogue import STUDIES, run_study
from pressure_tool.studies.common.options import CommonOptions, Listener, Spec, flag_name


def _option(name: str, spec: Spec, default: Any) -> click.Option:
    """The value stays text and has no default here: the options class checks it and fills it in."""
    if spec.form == "flag":
        return click.Option([flag_name(name)], is_flag=True, default=None, help=spec.help)
    shown = ",".join(default) if spec.many else f"{default:g}" if isinstance(default, float) else default
    kinds = {"choice": click.Choice(spec.choices, case_sensitive=False), "file": click.Path(readable=False)}
    return click.Option(
        [flag_name(name)],
        type=kinds.get(spec.form, click.STRING),
        metavar="FILE" if spec.form == "file" else spec.metavar,
        multiple=spec.many,
        help=spec.help + ("" if shown in (None, "") else f"  [default: {shown}]"),
    )


def output_options(default_folder: str) -> Iterator[click.Option]:
    folder = click.Path(path_type=Path, readable=False)
    yield click.Option(
        ["--out"], type=folder, metavar="DIR", help=f"Folder for the reports.  [default: {default_folder}]"
    )
    yield click.Option(["--json", "as_json"], is_flag=True, default=None, help="Print summary.json on standard output.")
    yield click.Option(["--quiet"], is_flag=True, default=None, help="Show no progress.")


class _Sectioned(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        common = {name for name, _, _ in CommonOptions.specs()}
        own = [name for name, _, _ in STUDIES[str(self.name)].specs() if name not in common]
        first = STUDIES[str(self.name)].__annotations__
        sections: dict[str, list[tuple[str, str]]] = {"Options": [], "Model and limits": [], "Output": []}
        for parameter in sorted(self.get_params(ctx), key=lambda each: each.name not in first or each.name in common):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                is_model = parameter.name in common - {"crs", "no_html", "units"}
                title = (
                    "Options" if parameter.name in [*own, "config"] else "Model and limits" if is_model else "Output"
                )
                sections[title].append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records)


def study_command(command: str) -> click.Command:
    options_class = STUDIES[command]

    def invoke(config: Path | None, **typed: Any) -> int:
        values = read_config(config, command) if config else {}
        if typed["leak_coefficient"] or typed["leak_share"]:  # either one replaces the file's way to set the leakage
            replaced = ("leak_share", "leak_in_demand") if typed["leak_coefficient"] else ("leak_coefficient",)
            values = {name: value for name, value in values.items() if name not in replaced}
        values |= {name: value for name, value in typed.items() if value not in (None, ())}
        if "network" not in values:
            raise click.UsageError("Missing argument 'NETWORK.inp'.")
        return execute(**values)

    def execute(
        network: Path, out: Path | None = None, as_json: bool = False, quiet: bool = False, **values: Any
    ) -> int:
        from pressure_tool.report.folder import as_json as json_text
        from pressure_tool.report.folder import check_folder
        from pressure_tool.report.terminal import Terminal

        options = options_class(**values)
        folder = out or Path(f"{network.stem}-{command}")
        check_folder(folder, [network], ["design.inp"] if hasattr(options, "tank_tolerance") else [])
        terminal = Terminal(as_json=as_json, quiet=quiet)
        with terminal.working() as progress:
            from pressure_tool.report.files import write_reports

            result = run_study(command, network, options, Listener(terminal.say, progress))
            progress("Writing the reports")
            summary = write_reports(result, folder, click.get_current_context().obj)
        if as_json:
            terminal.warn(summary["warnings"])
            click.echo(json_text(summary), nl=False)
        else:
            terminal.answer(result, summary, folder)
        return result.exit_code

    network = click.Argument(
        ["network"], type=click.Path(path_type=Path, readable=False), metavar="NETWORK.inp", required=False
    )
    config = click.Option(
        ["--config"],
        type=click.Path(path_type=Path, readable=False),
        metavar="FILE",
        help="Read options from a TOML file.",
    )
    parameters = [
        network,
        *(_option(*spec) for spec in options_class.specs()),
        config,
        *output_options("<network>-<command>"),
    ]
    return _Sectioned(command, params=parameters, callback=invoke, help=options_class.__doc__)
