"""The notebook's side of a run."""

import hashlib
import math
import os
import re
import textwrap
from collections.abc import Callable, Sequence
from html import escape
from itertools import groupby
from pathlib import Path
from typing import Any

import pandas as pd
import plotly.graph_objects as go
from IPython.display import display

from riskkit.data.io.datasets import DATASETS
from riskkit.data.io.downloads import is_download
from riskkit.data.sources import MarketData, as_market
from riskkit.errors import InputError
from riskkit.parallel import Engines
from riskkit.plots.theme import marked_simulated
from riskkit.workbench.records import MIMETYPE
from riskkit.workbench.report import tables
from riskkit.workbench.study.kernel_engines import kernel_engines
from riskkit.workbench.study.scaling import measure_scaling


class Study:
    """Shows a notebook's data, tables, figures, headline figures and findings, and records them for the report.

    Nothing is written to disk from here, so a notebook behaves alike in JupyterLab, papermill and ``riskkit run``.
    """

    def __init__(self) -> None:
        self._simulated = False

    @property
    def engines(self) -> Engines:
        """The run's engines. Outside ``riskkit run``, a local cluster that lasts as long as the kernel."""
        return kernel_engines()

    def data(self, prices: MarketData, source: str | Path | Sequence[str], *, simulated: bool = False) -> None:
        """State which prices the study uses. ``source`` is a bundled set's name, a file's path, a description, or a
        list of those.

        With ``simulated=True``, every later table and figure says so.
        """
        self._simulated |= simulated
        sources = [source] if isinstance(source, str | Path) else source
        market, title = as_market(prices), _title(sources)
        table, noun = market.table, market.noun
        caveats = market.caveats(dict.fromkeys(DATASETS[each].caveat for each in map(str, sources) if each in DATASETS))
        start, end = (tables.format_value(day) for day in (table.index[0], table.index[-1]))
        _publish(
            f"{'SIMULATED DATA. ' * simulated}{title}: {table.shape[1]} {noun}s, {start} to {end}.",
            kind="data",
            source=title,
            caveat=" ".join(caveats).strip(),
            noun=noun,
            simulated=bool(simulated),
            start=start,
            end=end,
            days=len(table),
            assets=table.shape[1],
            sha256=hashlib.sha256(table.to_csv(lineterminator="\n").encode()).hexdigest(),
        )

    def summary(self, text: str) -> None:
        """A paragraph of plain text for the top of the report."""
        _publish(text, kind="summary", text=text)

    def note(self, text: str) -> None:
        """A paragraph of plain text that depends on the run."""
        display({"text/plain": text, "text/html": f"<p>{escape(text)}</p>"}, raw=True)

    def table(self, name: str, table: pd.DataFrame | pd.Series, caption: str, formats: tables.Formats = "") -> None:
        """Show a table, and export it as ``tables/NAME.csv`` and as a sheet of ``tables.xlsx``.

        ``formats`` is a Python format such as ``".2%"``, for all floats or as a mapping from column names.
        """
        if not re.fullmatch(r"[a-z0-9_]{1,100}", name) or name in ("findings", "summary"):
            raise InputError(
                f"A table's name is a file name: use a-z, 0-9 and _, and not findings or summary. Got {name!r}."
            )
        plain = tables.Table.of(pd.DataFrame(table), caption + " (simulated data)" * self._simulated, formats)
        record = {"name": name, "simulated": self._simulated, "table": vars(plain)}
        _publish(f"{plain.caption}\n{table!r}", plain.html(), kind="table", **record)

    def figure(self, figure: go.Figure) -> None:
        """Show a plotly figure."""
        (marked_simulated(figure) if self._simulated else figure).show(renderer="plotly_mimetype")

    def headline(self, name: str, label: str, value: float, se: float | None = None, format: str = "") -> None:
        """Put a figure at the top of the report, and in ``results.json`` under ``name``."""
        if not all(math.isfinite(number) for number in (value, se or 0)):
            raise InputError(f"The headline figure {name!r} must be finite, got {value} with standard error {se}.")
        text, se_text = tables.format_value(value, format), tables.format_value(se, format)
        _publish(
            f"{label}: {text}" + (f" (standard error {se_text})" if se_text else ""),
            kind="headline",
            name=name,
            label=label,
            value=float(value),
            se=None if se is None else float(se),
            text=text,
            se_text=se_text,
        )

    def finding(
        self, claim: str, *, thesis: str, ours: str, agrees: bool, rule: str, untestable: str = "", timed: bool = False
    ) -> None:
        """Add a row to the findings table.

        ``agrees`` is the outcome of ``rule`` on this run. ``untestable`` gives the reason, if there is one, why this
        data cannot test the claim; there is then no verdict. ``timed`` marks a finding that rests on a stopwatch,
        and so differs from run to run.
        """
        verdict = "not testable on this data" if untestable else "agrees" if agrees else "differs"
        basis = untestable or rule
        _publish(
            f"{claim} Thesis: {thesis}. Ours: {ours}. Verdict: {verdict}. {basis}",
            kind="timed_finding" if timed else "finding",
            claim=claim,
            thesis=thesis,
            ours=ours,
            verdict=verdict,
            basis=basis,
        )

    def time(self, task: Callable[[Engines], object], repeats: int = 3) -> pd.DataFrame:
        """Time ``task(engines)`` in process (0 engines) and on 1, 2, 4, ... engines, keeping the best of ``repeats``.

        Gives ``seconds``, ``speed-up`` over the run in process, and ``efficiency``, which is speed-up per engine.
        """
        return measure_scaling(task, self.engines, repeats)


def _title(sources: Sequence[str | Path]) -> str:
    """Neighbours from one origin share its credit."""
    groups = groupby(sources, lambda source: f" ({known.credit})" if (known := DATASETS.get(str(source))) else "")
    return "; ".join("; ".join(map(_name, group)) + credit for credit, group in groups)


def _name(source: str | Path) -> str:
    if known := DATASETS.get(str(source)):
        return known.title
    if is_download(source):
        return textwrap.shorten(str(source).replace(",", ", "), 120, placeholder=" ...")
    return Path(source).name if os.path.exists(source) else str(source)  # noqa: PTH110 (long text is no error here)


def _publish(plain: str, html: str = "", /, **record: Any) -> None:
    display({"text/plain": plain, "text/html": html or f"<p>{escape(plain)}</p>", MIMETYPE: record}, raw=True)
