"""What the views share: controls in, one worker behind them, and figures that update in place."""

import shlex
import threading
import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import Any, NamedTuple, Self

import ipywidgets as widgets
import plotly.graph_objects as go
from traitlets import TraitError

from riskkit.errors import InputError, RiskkitError, RiskkitWarning, unknown_name
from riskkit.explorer.charts import Charts
from riskkit.explorer.parts import STYLE, message, save_settings
from riskkit.parallel import Engines, watched_by
from riskkit.workbench.report.tables import format_value
from riskkit.workbench.study.kernel_engines import kernel_engines

_WORKER = ThreadPoolExecutor(1, "riskkit-view")  # one, so that two views never share the cluster's client at once


class Card(NamedTuple):
    """One number of a view's headline, with its label and its format."""

    label: str
    value: Any
    form: str = ""


@dataclass(frozen=True)
class Outcome:
    """What one setting of the controls gives."""

    headline: dict[str, Card]
    """Each number, by the name that the study gives it."""
    figures: list[go.Figure]
    parameters: dict[str, Any]
    """The parameters with which the study gives these numbers."""
    notes: list[str] = field(default_factory=list)


class _AbandonedError(Exception):
    """The settings have changed, or Stop was pressed."""


class View(widgets.VBox):
    """The base of the views that compute. A subclass gives its controls, and writes ``_compute``.

    Each request takes the next ticket, and work whose ticket is no longer the latest gives up after its current chunk.
    """

    _study: str

    def __init__(self, controls: Mapping[str, widgets.Widget], settings: Mapping[str, Any]) -> None:
        self._controls, self._outcome = dict(controls), Outcome({}, [], {})
        self._ticket, self._job, self._setting = 0, Future[None](), threading.Lock()
        self._job.set_result(None)
        self._cards, self._status, self._notes = (
            widgets.HTML().add_class(f"rk-{n}") for n in ("cards", "status", "notes")
        )
        self._charts = Charts()
        self._progress = widgets.FloatProgress(max=1, layout={"visibility": "hidden", "width": "110px", "flex": "none"})
        self._stop = widgets.Button(description="Stop", disabled=True, layout={"width": "70px", "flex": "none"})
        save = widgets.Button(description="Save settings", layout={"width": "120px", "flex": "none"})
        self._stop.on_click(lambda _: self.stop())
        save.on_click(lambda _: self._save_from_button())
        self._results = widgets.VBox([self._cards, self._charts, self._notes]).add_class("rk-results")
        panel = widgets.VBox(list(self._controls.values())).add_class("rk-controls")
        right = widgets.VBox([widgets.HBox([self._status, self._progress, self._stop, save]), self._results])
        super().__init__([widgets.HTML(STYLE), widgets.HBox([panel, right.add_class("rk-right")])])
        self.add_class("rk-view").add_class(f"rk-{self._study}")
        self._assign(settings)
        self._refresh(self._ticket, self.settings)
        for control in self._controls.values():
            control.observe(lambda _: None if self._setting.locked() else self._request(), "value")

    @property
    def settings(self) -> dict[str, Any]:
        """The controls' values, by the names that :meth:`set` takes."""
        return {name: control.value for name, control in self._controls.items()}

    @property
    def headline(self) -> dict[str, Any]:
        """The numbers on show, by name. After an error they are the last good ones."""
        return {name: card.value for name, card in self._outcome.headline.items()}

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
            New values, by the names in :attr:`settings`. A slider widens to take a value beyond its range.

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
        self._job.result()
        return self

    def stop(self) -> None:
        """Give up the computation under way, at the end of its current chunk."""
        self._ticket += 1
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
        if not self._outcome.parameters:
            raise RiskkitError("There is no result yet to save the settings of.")
        return save_settings(self._study, self._outcome.parameters, folder)

    def _compute(self, settings: dict[str, Any], engines: Callable[[bool], Engines]) -> Outcome:
        """Compute what these settings show.

        ``engines(True)`` is the kernel's cluster, for long work, and ``engines(False)`` this process.
        """
        raise NotImplementedError

    def _assign(self, settings: Mapping[str, Any]) -> None:
        with self._setting:
            for name, value in settings.items():
                if name not in self._controls:
                    raise unknown_name("setting", name, self._controls)
                put(self._controls[name], name, value)

    def _request(self) -> None:
        self._ticket += 1
        self._stop.disabled, self._status.value = False, message("Working...")
        self._job = _WORKER.submit(self._refresh, self._ticket, self.settings)

    def _refresh(self, ticket: int, settings: dict[str, Any]) -> None:
        def watch(done: int, total: int) -> None:
            if ticket != self._ticket:
                raise _AbandonedError
            self._progress.value = done / total

        def engines(cluster: bool) -> Engines:
            self._progress.layout.visibility = "visible" if cluster else "hidden"
            return watched_by(kernel_engines() if cluster else Engines(0), watch)

        try:
            watch(0, 1)
            with warnings.catch_warnings(record=True, action="always", category=RiskkitWarning) as caught:
                outcome = self._compute(settings, engines)
            watch(1, 1)
            self._show(outcome, [str(each.message) for each in caught])
        except _AbandonedError:
            pass
        except Exception as error:  # in a thread it would vanish
            if ticket == self._ticket:
                self._show_state(str(error) if isinstance(error, RiskkitError) else f"{type(error).__name__}: {error}")

    def _show(self, outcome: Outcome, alerts: list[str]) -> None:
        self._outcome = outcome
        self._charts.draw(outcome.figures)
        self._cards.value = "".join(
            f'<div><span>{escape(label)}</span><b class="rk-{name}">{escape(format_value(value, form))}</b></div>'
            for name, (label, value, form) in outcome.headline.items()
        )
        self._notes.value = escape(" ".join(dict.fromkeys([*alerts, *outcome.notes])))
        self._show_state("")

    def _show_state(self, error: str) -> None:
        self._error, self._stop.disabled, self._progress.layout.visibility = error, True, "hidden"
        stale = " The figures below are out of date." * bool(self._outcome.figures)
        self._status.value = message(error + stale, alarm=True) if error else ""
        (self._results.add_class if error else self._results.remove_class)("rk-stale")

    def _save_from_button(self) -> None:
        try:
            file = self.save()
        except RiskkitError as error:
            self._status.value = message(str(error), alarm=True)
        else:
            which = "the last good settings" if self._error else "the settings"
            self._status.value = message(f"Saved {which}. Repeat them with: riskkit run {shlex.quote(str(file))}")


def put(control: widgets.Widget, name: str, value: Any) -> None:
    """Give a control a value from code.

    A slider widens to take it, where the widget would change or refuse it. A drop-down list takes only its options.
    """
    try:
        if isinstance(control, widgets.IntSlider | widgets.FloatSlider):
            control.min, control.max = min(control.min, value), max(control.max, value)
        elif isinstance(control, widgets.SelectionSlider) and value not in control.options:
            control.options = sorted([*control.options, value])
        elif isinstance(control, widgets.Dropdown) and value not in control.options:
            raise unknown_name(name, value, control.options)
        control.value = value
    except (TraitError, TypeError):
        raise InputError(f"The setting {name} cannot be {value!r}.") from None
