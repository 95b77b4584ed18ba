"""The command `sweep`."""

from pathlib import Path

import click

from pressure_tool.cli.study_command import PATH, output_options


@click.command(params=output_options("<study>-sweep"))
@click.argument("study", type=PATH, metavar="STUDY.toml")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler, such as tcp://host:8786.")
@click.option("--jobs", type=click.IntRange(1), metavar="N", help="Local processes.  [default: the cores]")
@click.option("--no-html", is_flag=True, help="Write no pages.")
def sweep(
    study: Path, out: Path | None, as_json: bool, quiet: bool, scheduler: str | None, jobs: int | None, no_html: bool
) -> int:
    """Run a command over a grid or a list of scenarios.

    A rerun skips the scenarios that are finished and whose inputs are unchanged.
    """
    from pressure_tool.report import folder
    from pressure_tool.report.terminal import Terminal
    from pressure_tool.sweeps.run import run_sweep

    terminal = Terminal(as_json=as_json, quiet=quiet)
    with terminal.working() as progress:
        done = run_sweep(study, out, scheduler, jobs, no_html, progress)

    terminal.warn(done.summary["warnings"])
    if as_json:
        click.echo(folder.as_json(done.summary), nl=False)
    else:
        files = ", ".join([folder.SUMMARY, *done.summary["files"]])
        terminal.say(done.summary["answer"], "bold")
        terminal.say(f"Written to {done.folder}: {files}, and a folder for each scenario")
    terminal.sign_off()
    return done.exit_code
