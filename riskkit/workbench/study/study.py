"""The notebook's side of a run."""

import hashlib
import math
import os
import re
import textwrap
from collections.abc import Callable, Mapping, Sequence
from html import escape, unescape
from itertools import groupby
from pathlib import Path
from typing import Any

import pandas as pd
import plotly.graph_objects as go
from IPython.display import display
from pydantic_core import to_jsonable_python

from riskkit.data.io.datasets import DATASETS
from riskkit.data.io.downloads import is_download
from riskkit.data.sources import MarketData, as_market
from riskkit.data.spacing import period_of
from riskkit.errors import InputError, unknown_name
from riskkit.models.estimates import Estimate
from riskkit.parallel import Engines
from riskkit.plots.theme import marked_simulated
from riskkit.workbench.records import MIMETYPE, Record, slug
from riskkit.workbench.report import tables
from riskkit.workbench.report.pages import render
from riskkit.workbench.study.findings import declared, judged, stated
from riskkit.workbench.study.kernel_engines import kernel_engines
from riskkit.workbench.study.scaling import measure_scaling


class Study:
    """Shows a notebook's data, tables, figures, headline figures and findings, and records them for the report.

    Nothing is written to disk from here, so a notebook behaves alike in JupyterLab, papermill and ``riskkit run``.
    Make one near the top of a notebook, as ``study = rk.Study()``, and call it wherever a result appears.
    """

    def __init__(self) -> None:
        self._simulated = False

    @property
    def engines(self) -> Engines:
        """The run's engines. Outside ``riskkit run``, a local cluster that lasts as long as the kernel."""
        return kernel_engines()

    def data(
        self,
        prices: MarketData,
        source: str | Path | Sequence[str],
        *,
        simulated: bool = False,
        warnings: Sequence[str] = (),
    ) -> None:
        """State which prices the study uses, at the top of its report.

        Parameters
        ----------
        prices : DataFrame, Curve or Curves
            As used, so that their period, size and checksum are recorded.
        source : str, Path or list
            A bundled set's name, a file's path, a description, or a list of those.
        simulated : bool, default False
            If true, every later table, figure and finding of this study says so.
        warnings : list of str, optional
            What was lost in preparing the prices, to show here and in the terminal of ``riskkit run``. Those that a
            download or :func:`riskkit.data.select_prices` left in ``prices.attrs["warnings"]`` are shown anyway.
        """
        self._simulated |= simulated
        sources = [source] if isinstance(source, str | Path) else source
        market, title = as_market(prices), _title(sources)
        table, noun = market.table, market.noun
        caveats = market.caveats(dict.fromkeys(DATASETS[each].caveat for each in map(str, sources) if each in DATASETS))
        start, end = (tables.format_value(day) for day in (table.index[0], table.index[-1]))
        alerts = list(dict.fromkeys([*table.attrs.get("warnings", ()), *warnings]))
        _publish(
            f"{'SIMULATED DATA. ' * simulated}{title}: {table.shape[1]} {noun}s, {start} to {end}."
            + "".join(f" Warning: {alert}" for alert in alerts),
            kind="data",
            source=title,
            caveat=" ".join(caveats).strip(),
            warnings=alerts,
            noun=noun,
            simulated=bool(simulated),
            start=start,
            end=end,
            days=len(table),
            period=period_of(table.index).name,
            assets=table.shape[1],
            sha256=hashlib.sha256(table.to_csv(lineterminator="\n").encode()).hexdigest(),
        )

    def summary(self, text: str) -> None:
        """Put a paragraph at the top of the report.

        Parameters
        ----------
        text : str
            Plain text: any markup in it shows as written.
        """
        _publish(text, kind="summary", text=text)

    def note(self, text: str) -> None:
        """Show a paragraph here, for prose that depends on the run.

        Parameters
        ----------
        text : str
            Plain text: any markup in it shows as written.
        """
        display({"text/plain": text, "text/html": f"<p>{escape(text)}</p>"}, raw=True)

    def table(
        self,
        name: str,
        table: pd.DataFrame | pd.Series,
        caption: str,
        formats: tables.Formats = "",
        *,
        cf: str | Sequence[str] = (),
        labels: Mapping[str, str] | None = None,
    ) -> None:
        """Show a table, and export it as ``tables/NAME.csv`` and as a sheet of ``tables.xlsx``.

        Parameters
        ----------
        name : str
            The file's name: a-z, 0-9 and _, and not ``findings`` or ``summary``.
        table : DataFrame or Series
            A labelled index becomes its first columns.
        caption : str
            What it shows, with the units.
        formats : str or dict, optional
            A Python format such as ``".2%"``, for all floats or by column.
        cf : str or list of str, optional
            The thesis's exhibits that it stands beside, such as ``"Table 7.10"``. The caption then names them.
        labels : dict, optional
            Headings to show in place of some columns' names. The exports keep the names.
        """
        if not re.fullmatch(r"[a-z0-9_]{1,100}", name) or name in ("findings", "summary"):
            raise InputError(
                f"A table's name is a file name: use a-z, 0-9 and _, and not findings or summary. Got {name!r}."
            )
        remarks = " (simulated data)" * self._simulated + (f" ({_beside(cf, caption, name)})" if cf else "")
        plain = tables.Table.of(pd.DataFrame(table), caption + remarks, formats)
        record = {"name": name, "simulated": self._simulated, "table": vars(plain)}
        _publish(f"{plain.caption}\n{table!r}", plain.html(labels), kind="table", **record)

    def figure(self, figure: go.Figure, *, cf: str | Sequence[str] = ()) -> None:
        """Show a plotly figure.

        Parameters
        ----------
        figure : plotly.graph_objects.Figure
            Such as one from :mod:`riskkit.plots`.
        cf : str or list of str, optional
            The thesis's exhibits that it stands beside, such as ``"Figure 4.2"``. A line under it then names them.
        """
        title = unescape(figure.layout.title.text or "Figure")
        remark = _beside(cf, title, slug(f"{title} {cf}")) if cf else ""
        (marked_simulated(figure) if self._simulated else figure).show(renderer="plotly_mimetype")
        if remark:
            display({"text/plain": remark, "text/html": f'<p class="cf">{escape(remark)}</p>'}, raw=True)

    def headline(
        self,
        name: str,
        label: str,
        value: float,
        se: float | None = None,
        format: str = "",
        *,
        interval: Sequence[float] | None = None,
    ) -> None:
        """Put a figure at the top of the report, and in ``results.json`` under ``name``.

        Parameters
        ----------
        name : str
            A key that stays the same from run to run, by which sweeps compare it.
        label : str
            What it is, with its unit.
        value : float
            The figure, which must be finite.
        se : float, optional
            Its standard error.
        format : str, optional
            A Python format such as ``".2%"``.
        interval : pair of float, optional
            Its 95% interval. The figures are then shown only to the second digit of half its width.
        """
        low, high = (None, None) if interval is None else map(float, interval)
        if not all(math.isfinite(number) for number in (value, se or 0, low or 0, high or 0)):
            raise InputError(f"The headline figure {name!r} must be finite, got {value} with standard error {se}.")
        text, se_text = tables.format_value(value, format), tables.format_value(se, format)
        interval_text, doubt = "", f"standard error {se_text}" if se_text else ""
        if low is not None and high is not None and high > low:
            digits = 1 - math.floor(math.log10((high - low) / 2))
            text, *ends = (tables.format_value(round(each, digits), format) for each in (value, low, high))
            doubt = interval_text = f"95% interval {' to '.join(ends)}"
        _publish(
            f"{label}: {text}" + (f" ({doubt})" if doubt else ""),
            kind="headline",
            name=name,
            label=label,
            value=float(value),
            se=None if se is None else float(se),
            text=text,
            se_text=se_text,
            low=low,
            high=high,
            interval_text=interval_text,
        )

    def judge(
        self,
        id: str,
        claim: str,
        estimate: Estimate | None,
        *,
        source: str,
        about: str,
        measure: str,
        reason: str,
        above: float | None = None,
        below: float | None = None,
        format: str = "",
        thesis: str = "",
        own: bool = False,
        untestable: str = "",
    ) -> None:
        """Judge a claim by an estimate's interval, show the verdict, and add it to the findings.

        The claim *agrees* if the interval lies inside the region that it asserts, *differs* if it lies outside, and
        is *inconclusive* if it crosses an edge. Fix the region before looking at the estimate.

        Parameters
        ----------
        id : str
            A name of a-z, 0-9 and _ that stays the same from run to run.
        claim : str
            One claim, as a sentence.
        estimate : Estimate or None
            Its interval should hold both sampling error and simulation noise. None only if it is ``untestable``.
        source : str
            Where the thesis makes the claim, such as ``"Section 4.5"``.
        about : str
            A few words that complete "The data support the thesis on ...", for the report's opening.
        measure : str
            What is estimated, with its unit.
        reason : str
            Why the region, and any margin, is what the claim asserts.
        above, below : float, optional
            The edges of that region. A claim of no difference needs both.
        format : str, optional
            A Python format for the numbers, such as ``".1%"``.
        thesis : str, optional
            The thesis's own figure, if it gives one.
        own : bool, default False
            Marks a correction or an extension of ours, which does not count for or against the thesis.
        untestable : str, optional
            Why these data cannot test the claim, if so. There is then no verdict.
        """
        words = {"thesis": thesis, "ours": "", "source": source, "about": about, "own": own}
        if untestable:
            return self._record(stated(id, claim, "", untestable, "", **words))
        numbers = judged(estimate, above, below, measure, format)
        basis = f"The claim asserts that this is {numbers['region']}. {reason}"
        return self._record(stated(id, claim, numbers.pop("verdict"), "", basis, **words | numbers))

    def finding(
        self,
        claim: str,
        *,
        thesis: str,
        ours: str,
        agrees: bool,
        rule: str,
        untestable: str = "",
        timed: bool = False,
        id: str = "",
        source: str = "",
        about: str = "",
        own: bool = False,
    ) -> None:
        """Add a finding that is simply true or false. For one that rests on an estimate, use :meth:`judge`.

        Parameters
        ----------
        claim : str
            One claim, as a sentence.
        thesis, ours : str
            What the thesis found, and what this run did.
        agrees : bool
            The outcome of the ``rule`` on this run.
        rule : str
            When the claim agrees, as a sentence.
        untestable : str, optional
            Why these data cannot test the claim, if so. There is then no verdict.
        timed : bool, default False
            Marks a finding that rests on a stopwatch, and so differs from run to run.
        id : str, optional
            A stable name of a-z, 0-9 and _. By default it is made from the claim.
        source, about, own
            Where the thesis makes the claim, its topic, and whether it is ours, as for :meth:`judge`.
        """
        words = {"thesis": thesis, "ours": ours, "source": source, "about": about, "own": own}
        finding = stated(id, claim, "agrees" if agrees else "differs", untestable, rule, **words)
        self._record(finding, "timed_finding" if timed else "finding")

    def exhibits(self, titles: Mapping[str, str], reasons: Mapping[str, str] | None = None) -> None:
        """List the thesis's tables and figures. The report links each to those of ours that name it in ``cf``.

        Parameters
        ----------
        titles : dict
            What each shows, by its name in the thesis, such as ``{"Table 4.1": "ES at two levels"}``.
        reasons : dict, optional
            By the same names: why there is no counterpart. A reason is shown only if this run has none.
        """
        for name in (reasons or {}).keys() - titles.keys():
            raise unknown_name("exhibit", name, titles)
        listed = [
            {"exhibit": name, "title": text, "reason": (reasons or {}).get(name)} for name, text in titles.items()
        ]
        _publish(f"The report lists the thesis's {len(listed)} exhibits beside ours.", kind="exhibits", listed=listed)

    def choices(self, **choices: Sequence[Any] | Mapping[str, Mapping[str, Any]]) -> None:
        """Declare the choices that are ours and not the author's. ``riskkit run --robustness`` tries them all.

        Parameters
        ----------
        **choices : list or dict
            By a parameter's name, its values, with this run's first: ``seed=[seed, seed + 1]``. A choice that sets
            several parameters has any name, and maps labels to them, with this run's first and empty:
            ``period={"to 2014": {}, "to 2008": {"end": "2008-12-31", "days": 250}}``.
        """
        options = to_jsonable_python({name: declared(name, each) for name, each in choices.items()})
        listed = "; ".join(f"{name} ({', '.join(each)})" for name, each in options.items())
        _publish(f"These choices are ours, and --robustness varies them: {listed}.", kind="choices", options=options)

    def time(self, task: Callable[[Engines], object], repeats: int = 3) -> pd.DataFrame:
        """Time a task in this process (0 engines) and on 1, 2, 4, ... engines.

        Parameters
        ----------
        task : callable
            It is given the engines to work on.
        repeats : int, default 3
            Each count of engines keeps its best time of so many.

        Returns
        -------
        DataFrame
            By engines: ``seconds``, ``speed-up`` over the run in process, and ``efficiency``, the speed-up per engine.
        """
        return measure_scaling(task, self.engines, repeats)

    def _record(self, finding: Record, kind: str = "finding") -> None:
        finding = finding | {"simulated": self._simulated}
        plain = "{claim} Thesis: {thesis}. Ours: {ours}. Verdict: {verdict}. {basis}".format_map(finding)
        _publish(plain, render("finding.html", finding=finding), kind=kind, **finding)


def _beside(cf: str | Sequence[str], caption: str, anchor: str) -> str:
    """Mark the place of a counterpart to these exhibits of the thesis, and give the words that say so."""
    names, anchor = [cf] if isinstance(cf, str) else list(cf), f"exhibit-{anchor}"
    _publish("", f'<span id="{anchor}"></span>', kind="counterpart", cf=names, caption=caption, anchor=anchor)
    return f"cf. {', '.join(names)}"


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
