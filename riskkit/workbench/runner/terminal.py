"""What the command line shows. Text goes out as it is: never as rich markup, and never wrapped inside a path."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from nbformat import NotebookNode
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table

from riskkit.workbench.parameters import read_notebook, read_parameters
from riskkit.workbench.report.prose import headings, title_of
from riskkit.workbench.runner.targets import Target, find_target, presets, read_values

_console = Console(markup=False, highlight=False, emoji=False)
_errors = Console(markup=False, highlight=False, emoji=False, stderr=True, soft_wrap=True)


def say(text: str) -> None:
    _console.print(text, soft_wrap=True)


def warn(text: str) -> None:
    _errors.print(text)


def show_studies() -> None:
    table = _table("Study or preset", "Description")
    for name, file in presets().items():
        if "." in name:
            table.add_row(f"  {name}", _description(file))
        else:
            table.add_row(name, title_of(read_notebook(find_target(name).notebook)))
    _console.print(table)
    _console.print("\nSee a study's parameters with `riskkit list STUDY`, and run it with `riskkit run STUDY`.")


def show_parameters(target: Target) -> None:
    given = read_values(target.file) if target.file else {}
    _console.print(title_of(read_notebook(target.notebook)) or target.name, style="bold")
    for name, parameter in read_parameters(target.notebook).items():
        value = repr(given[name]) if name in given else parameter.default_source
        _console.print(f"\n  {name}", style="bold cyan", end="")
        _console.print(f": {parameter.type} = {value}", soft_wrap=True)
        if parameter.comment:
            _console.print(f"      {parameter.comment}", soft_wrap=True)


def show_outcome(results: Mapping[str, Any], folder: object) -> None:
    name, status = results["name"], results["status"]
    if status != "completed":
        warn(f"{name} {status}. {results['error']}\nIts notebook is kept in {folder}")
        return
    simulated = " on simulated data" * any(data["simulated"] for data in results["data"])
    _console.print(f"{name} completed{simulated} in {results['seconds']:.0f} s", style="bold")
    for figure in results["headline"].values():
        error = f" (standard error {figure['se_text']})" if figure["se_text"] else ""
        error = f" ({figure['interval_text']})" if figure.get("interval_text") else error
        _console.print(f"  {figure['label']}: {figure['text']}{error}", soft_wrap=True)
    for text in results["warnings"]:
        warn(f"Warning: {text}")
    _console.print(f"Report: {folder}/report.html", soft_wrap=True)


class RunProgress:
    """Bars for the cells and the chunks in a terminal, and a line for each section in a log."""

    def __init__(self, name: str) -> None:
        self._name = name
        columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
        self._bars = Progress(*columns, console=_errors, transient=True, disable=not _errors.is_terminal)
        self._cells = self._bars.add_task(f"{name}: starting", total=None)
        self._chunks = self._bars.add_task("  Monte Carlo", visible=False)

    def cell_started(self, notebook: NotebookNode, index: int) -> None:
        self._bars.update(self._cells, completed=index, total=len(notebook.cells))
        for section in headings(notebook.cells[index], 2):
            self._bars.update(self._cells, description=f"{self._name}: {section}")
            if not _errors.is_terminal:
                warn(f"{self._name} [{index + 1}/{len(notebook.cells)}] {section}")

    def chunks_done(self, done: int, total: int) -> None:
        self._bars.update(self._chunks, completed=done, total=total, visible=done < total)
        if done == total:
            self._bars.reset(self._chunks, visible=False)

    def __enter__(self) -> Self:
        self._bars.start()
        return self

    def __exit__(self, *_: object) -> None:
        if _errors.is_terminal:
            self._bars.stop()


def _description(file: Path) -> str:
    """A preset's first comment, or else its values."""
    comments = re.findall(r"^# *(?!format:|study:| )(.+)", file.read_text(encoding="utf-8-sig"), re.MULTILINE)
    return comments[0] if comments else ", ".join(f"{key}={value}" for key, value in read_values(file).items())


def _table(*columns: str) -> Table:
    return Table(*columns, box=None, pad_edge=False, header_style="bold")
