"""Small pieces of the views: their look, their controls, and saving their settings."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from html import escape
from operator import itemgetter
from os import PathLike
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import traitlets

from riskkit.data.market import Market
from riskkit.data.sources import as_market, is_market, open_market
from riskkit.errors import ClusterError, InputError, RiskkitError
from riskkit.explorer.upload import Attachment, Upload, without_scratch
from riskkit.parallel import Engines
from riskkit.workbench import workspace
from riskkit.workbench.cli.answers import options_from
from riskkit.workbench.runner.targets import Job, find_target, plan_job

STYLE = f"<style>{(Path(__file__).parent / 'style.css').read_text(encoding='utf-8')}</style>"

_WIDE = {"layout": {"width": "98%"}, "style": {"description_width": "84px"}}


Source = tuple[str | Attachment, ...]


class Number(widgets.FloatText):
    """A box that keeps a number exactly as typed, where a slider would round it to a step or cut it to a range."""

    value = traitlets.Union([traitlets.Int(), traitlets.CFloat()]).tag(sync=True)


class Range(widgets.VBox):
    """Two boxes, whose ``value`` is a pair of numbers."""

    value = traitlets.Tuple(traitlets.CFloat(), traitlets.CFloat(), default_value=(0.0, 1.0))

    def __init__(self, *labels: str) -> None:
        super().__init__([control(Number, label, step=0.05) for label in labels])
        for place, box in enumerate(self.children):
            widgets.dlink((self, "value"), (box, "value"), itemgetter(place))
            box.observe(partial(self._take, place), "value")

    def _take(self, place: int, change: Mapping[str, Any]) -> None:
        self.value = (*self.value[:place], change["new"], *self.value[place + 1 :])


class _EngineState(widgets.HTML):
    """One line, shared by all the views, on the kernel's cluster."""

    def __init__(self) -> None:
        super().__init__(message("Engines: not started; long work starts them."))
        self._engines: Engines | None = None

    def use(self, start: Callable[[], Engines]) -> Engines:
        """Start the cluster if need be, and wait until it is up."""
        self.value = message("Engines: starting...")
        self._engines = start()
        self._say("working")
        return self._engines

    def rest(self) -> None:
        if self._engines:
            self._say("idle")

    def _say(self, state: str) -> None:
        try:
            count = self._engines.count if self._engines else 0
        except ClusterError as error:
            self.value = message(f"Engines: lost. {error}", alarm=True)
        else:
            self.value = message(f"Engines: {count}, {state}." if count else "Engines: none; work runs in the kernel.")


def control(kind: type[widgets.Widget], label: str, **options: Any) -> widgets.Widget:
    """A labelled control in the views' style. Text takes effect on Enter, and not while it is half typed."""
    typed = {"continuous_update": False} if kind in (widgets.Text, widgets.Textarea) else {}
    return kind(description=label, **(_WIDE | typed | options))


def button(label: str, action: Callable[[], object], **options: Any) -> widgets.Button:
    made = widgets.Button(description=label, layout={"width": "auto", "flex": "none"}, **options)
    made.on_click(lambda _: action())
    return made


def row(*children: widgets.Widget, **layout: Any) -> widgets.HBox:
    """Widgets side by side, which wrap on a narrow screen."""
    return widgets.HBox(children, layout=layout).add_class("rk-row")


def message(text: str, *, alarm: bool = False) -> str:
    return f'<div class="{"rk-alarm" if alarm else "rk-plain"}">{escape(text)}</div>' if text else ""


def guarded(line: widgets.HTML, action: Callable[..., object], *, clear: bool = True) -> Callable[..., None]:
    """The action with its error shown on a line, since one raised in a widget's callback would vanish."""

    def run(*arguments: Any) -> None:
        line.value = "" if clear else line.value
        try:
            action(*arguments)
        except RiskkitError as error:
            line.value = message(without_scratch(str(error)), alarm=True)

    return run


def upload_box(label: str, take: Callable[[Attachment], None]) -> widgets.VBox:
    upload, said = Upload(label, take), widgets.HTML()
    widgets.dlink((upload, "error"), (said, "value"), partial(message, alarm=True))
    return widgets.VBox([upload, said])


class _Saved(traitlets.HasTraits):
    """The parameter files that the views have written, for the Studies view to list."""

    files = traitlets.Tuple()


ENGINES, SAVED = _EngineState(), _Saved()


class DataPicker(widgets.VBox):
    """A list of data sets that an upload joins. Its ``value`` is the name of the one chosen."""

    value = traitlets.Unicode()

    def __init__(self, bundled: Sequence[str], own: Any, reading: Mapping[str, Any] | None) -> None:
        self._sources: dict[str, Source] = {} if own is None else dict([_own(own)])
        self._sources |= {name: (name,) for name in bundled}
        self._loaded: dict[Any, Market] = {}
        self._list = control(widgets.Dropdown, "Data", options=list(self._sources))
        self._upload = upload_box("Upload prices", self._take)
        given = ", ".join(f"{name}={value}" for name, value in (reading or {}).items())
        self._reading = control(widgets.Text, "Read with", value=given, placeholder="date_order=dmy")
        super().__init__([self._list, self._upload, self._reading], value=self._list.value)
        widgets.link((self._list, "value"), (self, "value"))
        self._reading.observe(lambda _: self._announce(), "value")

    def load(self, name: str) -> tuple[Market, dict[str, Any]]:
        """The prices, and the parameters that lead a study to them."""
        source = self._sources[name]
        reading = options_from([each for each in self._reading.value.split(",") if each.strip()])
        if (key := (source, *reading.items())) not in self._loaded:
            files = [each.file() if isinstance(each, Attachment) else each for each in source]
            self._loaded = {key: open_market(files, reading=reading)}
        return self._loaded[key], {"prices": list(source), "reading": reading}

    def _take(self, upload: Attachment) -> None:
        self._sources[label := f"{upload.name} (uploaded)"] = (upload,)
        if label == self.value:
            self._announce()
        else:
            self._list.options = [label, *(each for each in self._sources if each != label)]
            self._list.value = label

    def _announce(self) -> None:
        self._notify_observers({"name": "value", "old": self.value, "new": self.value, "type": "change", "owner": self})


def _own(prices: Any) -> tuple[str, Source]:
    """The label and the source of the user's own prices.

    Data from code goes through a file too, so that a saved run reads exactly what the view did.
    """
    if is_market(prices):
        return "your prices", tuple(Attachment(*file) for file in as_market(prices).files().items())
    sources = [prices] if isinstance(prices, str | PathLike) else prices
    if not isinstance(sources, list | tuple) or not sources:
        raise InputError("prices must be a table, a curve, or the name of a file, a bundled set or a download.")
    return ", ".join(Path(source).name for source in sources), tuple(map(str, sources))


def planned(study: str, parameters: Mapping[str, Any], folder: str | Path | None = None) -> Job:
    """The run of a study on these parameters, with each attachment written to a lasting file."""
    data = _folders(folder)[1]

    def kept(value: Any) -> Any:
        if isinstance(value, Attachment):
            return str(workspace.save_new(data / value.name, value.content).resolve())
        return [kept(each) for each in value] if isinstance(value, list) else value

    return plan_job(find_target(study), values={name: kept(value) for name, value in parameters.items()})


def save_settings(study: str, parameters: Mapping[str, Any], folder: str | Path | None) -> Path:
    """Write a study's parameter file and its attachments, and give the path of the former."""
    job = planned(study, parameters, folder)
    file = _folders(folder)[0] / f"{job.target.notebook.stem}.saved.yaml"
    SAVED.files = (*SAVED.files, file := workspace.save_new(file, job.parameter_file().encode()))
    return file


def _folders(folder: str | Path | None) -> tuple[Path, Path]:
    """For parameters and for data: ``folder``, or else the workspace's own, or else the working folder."""
    root = None if folder else workspace.current()
    return (root / "params", root / "data") if root else (Path(folder or "."),) * 2
