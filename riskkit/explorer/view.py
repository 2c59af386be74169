"""What the views share: controls in, one worker behind them, and figures that update in place."""

import shlex
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import Any, NamedTuple, Self

import ipywidgets as widgets
import pandas as pd
import plotly.graph_objects as go
from traitlets import TraitError

from riskkit.errors import InputError, RiskkitError, RiskkitWarning, unknown_name
from riskkit.explorer.charts import Charts
from riskkit.explorer.parts import ENGINES, STYLE, button, guarded, message, planned, row, save_settings
from riskkit.explorer.running import Runner
from riskkit.explorer.upload import without_scratch
from riskkit.parallel import Engines, watched_by
from riskkit.workbench.remedies import as_controls
from riskkit.workbench.report.tables import Formats, Table, format_value
from riskkit.workbench.runner.targets import Job
from riskkit.workbench.study.kernel_engines import kernel_engines

_READING = ("date_order", "decimal", "encoding", "separator", "sheet", "column", "expiries")
_WORKER = ThreadPoolExecutor(1, "riskkit-view")  # one, so that two views never share the cluster's client at once


class Card(NamedTuple):
    """One number of a view's headline, with its label and its format."""

    label: str
    value: Any
    form: str = ""


class Shown(NamedTuple):
    """A table with its caption, its formats, and headings in place of some columns' names."""

    table: pd.DataFrame
    caption: str
    formats: Formats = ""
    labels: Mapping[str, str] | None = None


@dataclass(frozen=True)
class Outcome:
    """What one setting of the controls gives, so far."""

    headline: dict[str, Card] = field(default_factory=dict)
    """Each number, by the name that the study gives it."""
    figures: list[go.Figure] = field(default_factory=list)
    parameters: dict[str, Any] = field(default_factory=dict)
    """The parameters with which the study gives these numbers."""
    notes: list[str] = field(default_factory=list)
    tables: dict[str, Shown] = field(default_factory=dict)
    actions: Mapping[str, Callable[[], object]] = field(default_factory=dict)
    """A button for each, by its label."""


class _AbandonedError(Exception):
    """The settings have changed, or Stop was pressed."""


class View(widgets.VBox):
    """The base of the views that compute. A subclass gives its controls, and writes ``_compute``.

    Each request takes the next ticket, and work whose ticket is no longer the latest gives up after its current chunk.
    """

    _study: str

    def __init__(
        self, controls: Mapping[str, widgets.Widget], settings: Mapping[str, Any], inside: Sequence[widgets.Widget] = ()
    ) -> None:
        """The widgets ``inside`` stand between the headline and the charts, and the other controls at the side."""
        self._controls, self._outcome, self._error = dict(controls), Outcome(), ""
        self._ticket, self._job, self._setting = 0, Future[None](), threading.RLock()
        self._assigning, self._shown_ticket = False, -1
        self._job.set_result(None)
        self._cards, self._status, self._notes, self._tables, self._said = (
            widgets.HTML().add_class(f"rk-{name}") for name in ("cards", "status", "notes", "tables", "said")
        )
        self._charts, self._actions = Charts(), row()
        self._progress = widgets.FloatProgress(max=1, layout={"visibility": "hidden", "width": "110px", "flex": "none"})
        self._stop = button("Stop", self.stop, disabled=True)
        self._save = button("Save settings", guarded(self._said, self._save_from_button))
        self._runner = Runner("Report", self._job_on_show, lambda: kernel_engines())
        self._buttons = row(self._runner.button, self._save, self._stop, self._progress, ENGINES)
        self._results = [
            widgets.VBox([self._cards, self._notes]),
            widgets.VBox([self._charts, self._actions, self._tables]),
        ]
        top = [self._buttons, self._status, self._said, self._runner]
        right = widgets.VBox([*top, self._results[0], *inside, self._results[1]]).add_class("rk-right")
        side = widgets.VBox([each for each in self._controls.values() if each not in inside]).add_class("rk-controls")
        super().__init__([widgets.HTML(STYLE), row(side, right)])
        self.add_class("rk-view").add_class(f"rk-{self._study}")
        self._assign(settings)
        self._refresh(self._ticket, self.settings)
        for control in self._controls.values():
            control.observe(lambda _: self._changed(), "value")

    @property
    def settings(self) -> dict[str, Any]:
        """The controls' values, by the names that :meth:`set` takes."""
        return {name: control.value for name, control in self._controls.items()}

    @property
    def headline(self) -> dict[str, Any]:
        """The numbers on show, by name. After an error they are the last good ones."""
        return {name: card.value for name, card in self._outcome.headline.items()}

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables on show, by name."""
        return {name: shown.table for name, shown in self._outcome.tables.items()}

    @property
    def error(self) -> str:
        """Why the numbers on show are out of date, or empty if the last computation succeeded."""
        return self._error

    def set(self, **settings: Any) -> Self:
        """Move controls from code, and wait for the result.

        If the computation fails, the last good figures stay and :attr:`error` says why.

        Parameters
        ----------
        **settings
            New values, by the names in :attr:`settings`.

        Returns
        -------
        View
            This view, so that calls can be chained.

        Raises
        ------
        InputError
            If a name is unknown, or its control cannot take the value.
        """
        self._assign(settings)
        self._request()
        return self._settled()

    def stop(self) -> None:
        """Give up the computation under way, at the end of its current chunk."""
        is_current = self._shown_ticket == self._ticket
        self._ticket += 1
        self._shown_ticket += is_current
        self._show_state("Stopped.")

    def save(self, folder: str | Path | None = None) -> Path:
        """Write the settings behind the numbers on show as a parameter file, with any data that has no file yet.

        ``riskkit run`` on that file gives the same numbers.

        Parameters
        ----------
        folder : str or path, optional
            Where to write. By default the workspace's ``params/`` and ``data/``, or outside a workspace the working
            folder.

        Returns
        -------
        Path
            The file, ``STUDY.saved.yaml``. A name that holds something else gets a number.

        Raises
        ------
        RiskkitError
            If the view has had no result yet.
        """
        return save_settings(self._study, self._parameters(), folder)

    def report(self) -> Path | None:
        """Render the report and the workbook of what is on show, and wait for them.

        Returns
        -------
        Path or None
            The report, with ``tables.xlsx`` beside it; or None if the run failed, and the view then shows why.

        Raises
        ------
        RiskkitError
            If the view has had no result yet, or a run is already under way.
        """
        self._runner.start().join()
        return self._runner.report

    def _parameters(self) -> dict[str, Any]:
        """Those of the numbers on show, once these have caught up with the controls or failed to."""
        while self._shown_ticket != self._ticket and not self._job.done():
            wait([self._job], 0.02)
        if not self._outcome.parameters:
            raise RiskkitError("There is no result yet to save the settings of.")
        return self._outcome.parameters

    def _job_on_show(self) -> Job:
        return planned(self._study, self._parameters())

    def _settled(self) -> Self:
        self._job.result()
        return self

    def _compute(self, settings: dict[str, Any], engines: Callable[[bool], Engines]) -> Iterator[Outcome]:
        """Compute what these settings show: the headline first, and then the whole again with each slower part.

        ``engines(True)`` is the kernel's cluster, for long work, and ``engines(False)`` this process.
        """
        raise NotImplementedError

    def _remedies(self) -> dict[str, str]:
        """The label of the control for each keyword that an error may advise."""
        labels = {name: getattr(each, "description", "") for name, each in self._controls.items()}
        return {name: label for name, label in labels.items() if label} | dict.fromkeys(_READING, "Read with")

    def _worded(self, text: str) -> str:
        return as_controls(without_scratch(text), self._remedies())

    def _assign(self, settings: Mapping[str, Any]) -> None:
        """Move controls without asking for a computation."""
        with self._setting:
            self._assigning = True
            try:
                for name, value in settings.items():
                    if name not in self._controls:
                        raise unknown_name("setting", name, self._controls)
                    put(self._controls[name], name, value)
            finally:
                self._assigning = False

    def _changed(self) -> None:
        with self._setting:
            if not self._assigning:
                self._request()

    def _request(self) -> None:
        self._ticket += 1
        self._stop.disabled, self._status.value, self._said.value = False, message("Working..."), ""
        self._fade(stale=True)
        self._job = _WORKER.submit(self._refresh, self._ticket, self.settings)

    def _refresh(self, ticket: int, settings: dict[str, Any]) -> None:
        def watch(done: int, total: int) -> None:
            if ticket != self._ticket:
                raise _AbandonedError
            self._progress.value = done / total

        def engines(cluster: bool) -> Engines:
            self._progress.layout.visibility = "visible"
            return watched_by(ENGINES.use(kernel_engines) if cluster else Engines(0), watch)

        try:
            watch(0, 1)
            with warnings.catch_warnings(record=True, action="always", category=RiskkitWarning) as caught:
                for outcome in self._compute(settings, engines):
                    if ticket != self._ticket:
                        raise _AbandonedError
                    self._show(
                        ticket, outcome, [str(each.message) for each in caught if each.category is RiskkitWarning]
                    )
            watch(1, 1)
            self._show_state("")
        except _AbandonedError:
            pass
        except Exception as error:  # in a thread it would vanish
            if ticket == self._ticket:
                self._show_state(str(error) if isinstance(error, RiskkitError) else f"{type(error).__name__}: {error}")
        finally:
            ENGINES.rest()

    def _show(self, ticket: int, outcome: Outcome, alerts: list[str]) -> None:
        self._cards.value = "".join(
            f'<div><span>{escape(label)}</span><b class="rk-{name}">{escape(format_value(value, form))}</b></div>'
            for name, (label, value, form) in outcome.headline.items()
        )
        self._notes.value = escape(self._worded(" ".join(dict.fromkeys([*outcome.notes, *alerts]))))
        self._outcome, self._shown_ticket = outcome, ticket
        self._charts.draw(outcome.figures)
        self._tables.value = "".join(
            Table.of(table, caption, formats).html(labels)
            for table, caption, formats, labels in outcome.tables.values()
        )
        self._actions.children = [button(label, guarded(self._said, act)) for label, act in outcome.actions.items()]
        self._fade(stale=ticket != self._ticket)

    def _show_state(self, error: str) -> None:
        self._error, self._stop.disabled, self._progress.layout.visibility = self._worded(error), True, "hidden"
        stale = self._shown_ticket != self._ticket and bool(self._outcome.headline)
        self._status.value = message(self._error + " The figures below are out of date." * stale, alarm=True)
        self._fade(stale=stale)

    def _fade(self, *, stale: bool) -> None:
        for box in self._results:
            (box.add_class if stale else box.remove_class)("rk-stale")
        for each in self._actions.children:
            each.disabled = stale

    def _save_from_button(self) -> None:
        file, which = self.save(), "the settings" if self._shown_ticket == self._ticket else "the last good settings"
        self._said.value = message(f"Saved {which}. Repeat them with: riskkit run {shlex.quote(str(file))}")


def put(control: widgets.Widget, name: str, value: Any) -> None:
    """Give a control a value from code, exactly, or refuse it."""
    if isinstance(control, widgets.Dropdown) and value not in control.options:
        raise unknown_name(name, value, control.options)
    try:
        control.value = value
    except (TraitError, TypeError):
        raise InputError(f"The setting {name} cannot be {value!r}.") from None
