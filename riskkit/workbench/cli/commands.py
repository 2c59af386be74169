"""The ``riskkit`` command. Each command imports what it needs for the sake of start-up time: help appears at once."""

import atexit
import gc
import io
import sys
import warnings
from pathlib import Path
from typing import Annotated

import typer

from riskkit import __version__
from riskkit.errors import InputError, RiskkitError
from riskkit.workbench import workspace
from riskkit.workbench.cli import lab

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
    from riskkit.workbench.runner import terminal
    from riskkit.workbench.runner.targets import find_target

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
    sweeps: Annotated[
        list[str] | None,
        typer.Option("--sweep", metavar="NAME=A,B,C", help="Run each value, and compare the runs. Repeatable."),
    ] = None,
    robustness: Annotated[
        bool, typer.Option("--robustness", help="Run across the choices that the study declares, and compare verdicts.")
    ] = False,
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
    from riskkit.workbench.runner.targets import find_target, plan_job

    if (sweeps or robustness) and len(targets) > 1:
        raise InputError(f"{'--sweep' if sweeps else '--robustness'} takes one study, got {len(targets)}.")
    if sweeps and robustness:
        raise InputError("--robustness is a sweep over the study's own choices. Give it or --sweep, not both.")
    if sweeps:
        from riskkit.workbench.runner.runs import run_sweep
        from riskkit.workbench.runner.sweep import plan_sweep

        raise typer.Exit(run_sweep(plan_sweep(find_target(targets[0]), settings or (), sweeps), out, engines, cluster))
    jobs = [plan_job(find_target(target), settings or ()) for target in targets]

    from riskkit.workbench.runner.runs import run_jobs, run_sweep

    if robustness:
        raise typer.Exit(run_sweep([({}, jobs[0])], out, engines, cluster, robustness=True))
    raise typer.Exit(run_jobs(jobs, out, engines, cluster))


@app.command("init")
def _init(folder: Annotated[Path, typer.Argument(metavar="DIR")]) -> None:
    """Copy the notebooks and parameter files into a workspace of your own. Nothing is overwritten."""
    copied, changed = workspace.init(folder)
    for file in changed:
        typer.echo(f"Kept your own {file}")
    typer.echo(
        f"Copied {copied} files to {folder}. Run `riskkit lab` or `riskkit run` there, and they use your copies."
    )


@app.command("lab", context_settings={"allow_extra_args": True, "ignore_unknown_options": True})
def _lab(context: typer.Context) -> None:
    """Open JupyterLab on this workspace, or on ./riskkit-workspace. Other options go to JupyterLab."""
    folder = workspace.current()
    if not (folder and (folder / lab.START).is_file()):
        _init(folder := Path("riskkit-workspace"))
    lab.serve(folder, context.args)


_Sources = Annotated[list[str], typer.Argument(metavar="PRICES...", help="Files, folders, bundled sets or downloads.")]
_Reading = Annotated[
    list[str] | None,
    typer.Option(
        "--read",
        metavar="NAME=VALUE",
        help="Settle an ambiguous file: date_order, decimal, encoding, separator, sheet, column or side. Repeatable.",
    ),
]
_Columns = Annotated[
    list[str] | None,
    typer.Option(metavar="ROLE=HEADER", help="A column of the positions, such as quantity=Aantal. Repeatable."),
]


@app.command("inspect")
def _inspect(
    files: _Sources,
    reading: _Reading = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print the clean table instead.")] = False,
    columns: _Columns = None,
) -> None:
    """Show how a file is understood, and what looks wrong in it."""
    from riskkit.workbench.cli.answers import inspect, options_from, pairs_from, remedies_as_flags

    roles = {"columns": pairs_from(columns, "a column", "quantity=Aantal")} if columns else {}
    with remedies_as_flags(side="--read side="):
        typer.echo(inspect(files, options_from(reading) | roles, csv), nl=False)


@app.command("risk")
def _risk(
    prices: _Sources,
    positions: Annotated[str | None, typer.Option(metavar="FILE", help="Default: those in the file of prices.")] = None,
    method: Annotated[str, typer.Option(metavar="M", help="filtered, historical, normal, evt, ...")] = "filtered",
    confidence: Annotated[float, typer.Option(metavar="C")] = 0.99,
    horizon: Annotated[int, typer.Option(metavar="H", help="In rows of prices, such as trading days.")] = 1,
    window: Annotated[int | None, typer.Option(metavar="N", help="Past returns to use. Default: all.")] = None,
    shocks: Annotated[
        str | None,
        typer.Option(
            metavar="KIND", help="relative or absolute. Default: relative, if the window's prices are above 0."
        ),
    ] = None,
    gaps: Annotated[str, typer.Option(metavar="POLICY", help="drop_days or fill.")] = "drop_days",
    end: Annotated[str | None, typer.Option(metavar="DATE", help="The last day to use.")] = None,
    value: Annotated[
        float | None, typer.Option(metavar="V", help="The book's value, if it is given in weights.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="S")] = 0,
    reading: _Reading = None,
    read_positions: Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help="As --read, for them.")] = None,
    json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    currency: Annotated[str | None, typer.Option(metavar="CODE", help="The base currency, such as EUR.")] = None,
    currencies: Annotated[
        list[str] | None, typer.Option(metavar="ASSET=CODE", help="An asset's currency; GBp is pence. Repeatable.")
    ] = None,
    rates: Annotated[
        str | None, typer.Option(metavar="FILE", help="Each currency's value in the base. Default: the ECB's.")
    ] = None,
    multipliers: Annotated[
        list[str] | None, typer.Option(metavar="ASSET=N", help="Units of its price in one held. Repeatable.")
    ] = None,
    proxies: Annotated[
        list[str] | None, typer.Option(metavar="ASSET=OTHER", help="Whose prices stand in for it. Repeatable.")
    ] = None,
    unpriced: Annotated[str, typer.Option(metavar="POLICY", help="refuse or skip, if there are no prices.")] = "refuse",
    history: Annotated[str, typer.Option(metavar="KIND", help="common, or backfill a late listing.")] = "common",
    repair: Annotated[bool, typer.Option("--repair", help="Take out splits and changes of unit.")] = False,
    returns: Annotated[bool, typer.Option("--returns", help="The files hold simple returns, not prices.")] = False,
    columns: _Columns = None,
    interval: Annotated[bool, typer.Option("--interval", help="Add 95% intervals, which takes longer.")] = False,
) -> None:
    """Give a book's VaR and ES at once."""
    gc.set_threshold(100_000)  # collecting while pandas and numba load would take a tenth of the time
    from riskkit.workbench.cli.answers import multipliers_from, options_from, pairs_from, quick_risk, remedies_as_flags

    loading: dict[str, object] = {"end": end, "gaps": gaps, "value": value, "reading": options_from(reading)}
    settings = {"method": method, "confidence": confidence, "horizon": horizon, "window": window}
    loading |= {"positions_reading": options_from(read_positions), "returns": returns, "repair": repair}
    loading |= {"currency": currency, "currencies": pairs_from(currencies, "a currency", "SHEL=GBp"), "rates": rates}
    loading |= {"multipliers": multipliers_from(multipliers), "proxies": pairs_from(proxies, "a proxy", "NEW=SP500")}
    loading |= {"unpriced": unpriced, "history": history, "columns": pairs_from(columns, "a column", "quantity=Aantal")}
    settings |= {"seed": seed, "shocks": shocks}
    with remedies_as_flags():
        typer.echo(quick_risk(prices, positions, loading, settings, as_json=json, with_interval=interval), nl=False)


def main() -> None:
    atexit.register(gc.freeze)  # a last collection over pandas and numba would take a fifth of a quick command
    for stream in (sys.stdout, sys.stderr):  # on Windows a pipe has a code page, which lacks most names' letters
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=stream.encoding if stream.isatty() else "utf-8", errors="backslashreplace")
    warnings.showwarning = lambda message, *_, **__: typer.echo(f"Warning: {message}", err=True)
    try:
        app(prog_name="riskkit")
    except RiskkitError as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(2)
    except OSError as error:  # the machine's own, such as a full disk under the temporary folder
        typer.echo(f"Error: {error.strerror or error}{f': {error.filename}' if error.filename else ''}.", err=True)
        sys.exit(2)
