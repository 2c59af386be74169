"""A run's folder, and the page that lists the runs. docs/running.md describes the format."""

import hashlib
import json
import os
import platform
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from importlib import metadata
from itertools import count
from pathlib import Path
from typing import Any

import nbformat
import pandas as pd

from riskkit import __version__
from riskkit.data.futures.loading import BUNDLED_CURVES
from riskkit.data.io.datasets import source_file
from riskkit.data.io.downloads import cache, is_download, symbols_of
from riskkit.data.io.reading.files import files_in
from riskkit.errors import InputError, RiskkitError, listing
from riskkit.workbench.parameters import read_notebook
from riskkit.workbench.records import Record, records
from riskkit.workbench.report.findings import account_for
from riskkit.workbench.report.notebook_page import render_report
from riskkit.workbench.report.pages import render
from riskkit.workbench.report.prose import title_of
from riskkit.workbench.report.tables import Table
from riskkit.workbench.report.workbook import workbook
from riskkit.workbench.runner.execution import Execution
from riskkit.workbench.runner.targets import Job

RESULTS_FORMAT = 2

_LIBRARIES = (
    "numpy",
    "pandas",
    "scipy",
    "numba",
    "arch",
    "statsmodels",
    "cvxpy",
    "highspy",
    "clarabel",
    "plotly",
    "papermill",
    "ipyparallel",
)
_FINDING_COLUMNS = ("claim", "thesis", "ours", "verdict", "basis", "id", "source", "own", "estimate", "low", "high")
_INDEX_MARK = '<meta name="generator" content="riskkit">'


class RunFolder:
    """Claims a folder and marks it ``running``, so that even a killed run says what it was."""

    def __init__(self, job: Job, path: Path) -> None:
        self.path, self._job, self._began = path, job, time.monotonic()
        notebook = read_notebook(job.target.notebook)
        self.results: dict[str, Any] = {
            "format": RESULTS_FORMAT,
            "status": "running",
            "error": None,
            "name": job.target.name,
            "title": title_of(notebook) or job.target.name,
            "data": [],
            "warnings": [],
            "summary": [],
            "headline": {},
            "findings": [],
            "timed_findings": [],
            "exhibits": [],
            "choices": {},
            "seed": job.values.get("seed"),
            "parameters": job.values,
            "inputs": hash_inputs(job),
            "versions": _versions(),
            "started": datetime.now().astimezone().isoformat(timespec="seconds"),
            "seconds": None,
        }
        require_unused(path)
        with _writing(path):
            path.mkdir(parents=True, exist_ok=True)
            (path / "results.json").touch(exist_ok=False)  # of two runs that race for a folder, one fails here
        self._save_results()
        write_whole(path / "params.yaml", job.parameter_file())
        write_whole(path / "notebook.ipynb", nbformat.writes(notebook))

    def finish(self, execution: Execution) -> None:
        """Keep the notebook whatever happened. Only a completed run gets figures, tables and a report."""
        results = self.results | {"status": execution.status, "error": execution.error or None}
        results["seconds"] = round(time.monotonic() - self._began, 1)
        if execution.notebook is not None:
            write_whole(self.path / "notebook.ipynb", nbformat.writes(execution.notebook))
            if execution.status == "completed":
                self._publish(execution.notebook, results)
        self.results = results
        self._save_results()

    def _publish(self, notebook: nbformat.NotebookNode, results: dict[str, Any]) -> None:
        results["data"] = list(records(notebook, "data"))
        results["warnings"] = list(dict.fromkeys(text for data in results["data"] for text in data["warnings"]))
        self._keep_downloads(results)
        results["headline"] = _by_name(notebook, "headline")
        results["findings"] = _with_distinct_ids(records(notebook, "finding"))
        results["timed_findings"] = _with_distinct_ids(records(notebook, "timed_finding"))
        exhibits = [each for record in records(notebook, "exhibits") for each in record["listed"]]
        results["exhibits"] = account_for(exhibits, list(records(notebook, "counterpart")))
        results["choices"] = {k: v for record in records(notebook, "choices") for k, v in record["options"].items()}
        results["summary"] = [record["text"] for record in records(notebook, "summary")]
        exports = _tables(notebook, results)
        for name, (table, simulated) in exports.items():
            write_whole(self.path / "tables" / f"{name}.csv", table.csv(simulated=simulated))
        if exports:
            write_whole(self.path / "tables.xlsx", workbook({name: table for name, (table, _) in exports.items()}))
        write_whole(self.path / "report.html", render_report(notebook, results))

    def _keep_downloads(self, results: dict[str, Any]) -> None:
        """Keep the cache's copy of each download that a parameter names, and add its hash to the inputs."""
        hashes, folder = {}, self.path / "downloads"
        for provider, symbol in _downloads(self._job):
            if copy := cache.read(provider, symbol):
                with _writing(folder):
                    folder.mkdir(exist_ok=True)
                write_whole(cache.file_of(provider, symbol, folder), copy.text(symbol))
                hashes[f"{provider}:{symbol.upper()}"] = copy.digest()
        results["inputs"] = results["inputs"] | hashes
        origin = (self._job.target.file or self.path).parent
        earlier = read_results(origin) if self._job.target.file else None
        if changed := [name for name in hashes if earlier and earlier["inputs"].get(name) not in (None, hashes[name])]:
            results["warnings"].append(
                f"The download of {listing(changed, most=4)} has changed since the run that this one repeats. For "
                f"that run's prices, set RISKKIT_OFFLINE=1 and RISKKIT_CACHE={origin / 'downloads'}"
            )

    def _save_results(self) -> None:
        write_whole(self.path / "results.json", json.dumps(self.results, indent=2, ensure_ascii=False) + "\n")


def new_folder(parent: Path, name: str) -> Path:
    """Create ``NAME-DATE-TIME`` in ``parent``, with a number after it if that is taken."""
    stem = f"{name}-{datetime.now():%Y%m%d-%H%M%S}"
    with _writing(parent):
        parent.mkdir(parents=True, exist_ok=True)
        for number in count(1):
            with suppress(FileExistsError):
                (path := parent / (stem if number == 1 else f"{stem}-{number}")).mkdir()
                break
    return path


def require_unused(path: Path) -> None:
    with _writing(path):
        if path.exists() and (not path.is_dir() or any(path.iterdir())):
            raise InputError(f"{path} is already in use, and a run never overwrites. Give --out a new or empty folder.")


def hash_inputs(job: Job) -> dict[str, str]:
    """SHA-256 of the notebook, and of every file or bundled set that a parameter names."""
    files = {str(job.target.study): job.target.notebook}
    for text in _texts(job):
        if text == "futures":  # how the oil studies ask for contracts from any of the bundled curves
            files |= {name: source_file(name) for name in BUNDLED_CURVES}
        with suppress(InputError, OSError, ValueError):
            if (path := source_file(text)).is_file():
                files[text] = path
            elif Path(text).is_absolute():  # a folder that was checked as one, and not a word that names one
                files |= {str(file): file for file in files_in(path)}
    hashes = {}
    for name, file in files.items():
        try:
            with file.open("rb") as stream:
                hashes[name] = hashlib.file_digest(stream, "sha256").hexdigest()
        except OSError as error:
            raise InputError(f"Cannot read {file}: {error.strerror}.") from None
    return hashes


def _texts(job: Job) -> Iterator[str]:
    """Each text among the parameters, any of which may name prices."""
    for value in job.values.values():
        items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else [value]
        yield from (item for item in items if isinstance(item, str))


def _downloads(job: Job) -> Iterator[tuple[str, str]]:
    """The provider and the symbol of each download that a parameter names."""
    for text in filter(is_download, _texts(job)):
        with suppress(InputError):  # a title may start as a download does
            provider, symbols = symbols_of(text)
            yield from ((provider, symbol) for symbol in symbols.values())


def read_results(folder: Path) -> dict[str, Any] | None:
    """The folder's ``results.json``, or None if it holds no run. Format 2 only adds keys to format 1."""
    with suppress(OSError, ValueError, TypeError, KeyError):
        results = json.loads((folder / "results.json").read_bytes())
        if results["format"] <= RESULTS_FORMAT and {"status", "started", "inputs", "headline"} <= results.keys():
            return results
    return None


def write_index(parent: Path) -> None:
    """List the runs in ``parent``, newest first. An index.html that is someone else's is left alone."""
    page = parent / "index.html"
    with _writing(page):
        if page.exists() and _INDEX_MARK not in page.read_text(encoding="utf-8", errors="replace"):
            return
    folders = [file.parent for depth in ("*", "*/*") for file in parent.glob(f"{depth}/results.json")]  # a sweep's too
    runs = [
        found | {"folder": path.relative_to(parent).as_posix()} for path in folders if (found := read_results(path))
    ]
    runs.sort(key=lambda run: (datetime.fromisoformat(run["started"]), run["folder"]), reverse=True)
    write_whole(page, render("index.html", runs=runs))


def _tables(notebook: nbformat.NotebookNode, results: dict[str, Any]) -> dict[str, tuple[Table, bool]]:
    """Each with whether it rests on simulated prices; the headline figures and the findings come first."""
    simulated, found = any(data["simulated"] for data in results["data"]), {}
    figures = [
        {"figure": each["label"], "value": each["value"], "standard error": each["se"]}
        for each in results["headline"].values()
    ]
    findings = [{column: each[column] for column in _FINDING_COLUMNS} for each in results["findings"]]
    mixed = simulated and not all(each["simulated"] for each in results["findings"])
    if mixed:  # some findings rest on real prices, so each row says which
        for row, each in zip(findings, results["findings"], strict=True):
            row["data"] = "simulated" if each["simulated"] else "real"
    for name, rows, marked in (("summary", figures, simulated), ("findings", findings, simulated and not mixed)):
        if rows:
            caption = " ".join([results["title"], *["(simulated data)"] * marked])
            found[name] = Table.of(pd.DataFrame(rows), caption), marked
    return found | {
        name: (Table(**each["table"]), each["simulated"]) for name, each in _by_name(notebook, "table").items()
    }


def _with_distinct_ids(findings: Iterator[Record]) -> list[Record]:
    """A notebook may state one claim twice without naming it. The repeats are numbered."""
    seen, distinct = Counter[str](), []
    for finding in findings:
        seen[name := finding["id"]] += 1
        distinct.append(finding if seen[name] == 1 else finding | {"id": f"{name}_{seen[name]}"})
    return distinct


def _by_name(notebook: nbformat.NotebookNode, kind: str) -> dict[str, Any]:
    named: dict[str, Any] = {}
    for record in records(notebook, kind):
        if (name := record.pop("name")) in named:
            raise InputError(f"The notebook has two of {kind} {name!r}. Give each its own name.")
        named[name] = record
    return named


def _versions() -> dict[str, str]:
    versions = {"riskkit": __version__, "python": platform.python_version()}
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    return versions


def write_whole(file: Path, content: str | bytes) -> None:
    """Whole or not at all."""
    partial = file.with_name(f".{file.name}.{os.getpid()}")
    with _writing(file):
        try:
            file.parent.mkdir(exist_ok=True)
            partial.write_bytes(content.encode() if isinstance(content, str) else content)
            partial.replace(file)
        finally:
            partial.unlink(missing_ok=True)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RiskkitError(f"Cannot write {path}: {error.strerror}. Choose another folder with --out.") from None
