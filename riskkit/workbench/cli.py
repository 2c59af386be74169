"""The ``riskkit`` command. Each command imports what it needs, so that help appears at once."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from riskkit import __version__
from riskkit.errors import RiskkitError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


@app.callback(invoke_without_command=True)
def _riskkit(version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False) -> None:
    """A research workbench for market risk: run case-study notebooks into reports."""
    if version:
        typer.echo(f"riskkit {__version__}")
        raise typer.Exit


@app.command("list")
def _list(
    study: Annotated[str | None, typer.Argument(help="A study, preset, parameter file or notebook.")] = None,
) -> None:
    """Show the studies and presets, or one study's parameters."""
    from riskkit.workbench import terminal
    from riskkit.workbench.targets import find_target

    if study is None:
        terminal.show_studies()
    else:
        terminal.show_parameters(find_target(study))


@app.command("run")
def _run(
    targets: Annotated[
        list[str], typer.Argument(metavar="TARGET...", help="A study, preset, parameter file or notebook.")
    ],
    settings: Annotated[
        list[str] | None, typer.Option("-p", "--parameter", metavar="NAME=VALUE", help="Set a parameter. Repeatable.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The run's folder; with several targets, their parent. Default: in outputs/."),
    ] = None,
    engines: Annotated[
        int | None, typer.Option(metavar="N", help="Local engines; 0 stays in process. Default: one for each core.")
    ] = None,
    cluster: Annotated[
        Path | None, typer.Option(metavar="CONNECTION_FILE", help="Join a running cluster, and leave it running.")
    ] = None,
) -> None:
    """Run notebooks into reports, each in a folder of its own."""
    from riskkit.workbench.targets import find_target, plan_job

    jobs = [plan_job(find_target(target), settings or ()) for target in targets]

    from riskkit.workbench.runner import run_jobs

    raise typer.Exit(run_jobs(jobs, out, engines, cluster))


def main() -> None:
    try:
        app(prog_name="riskkit")
    except RiskkitError as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(2)
