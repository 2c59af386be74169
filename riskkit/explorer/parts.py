"""Small pieces of the views: their look, their controls, and saving their settings."""

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape
from os import PathLike
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import traitlets

from riskkit.data.market import Market
from riskkit.data.sources import as_market, is_market, open_market
from riskkit.errors import InputError
from riskkit.workbench import workspace
from riskkit.workbench.cli.answers import options_from
from riskkit.workbench.runner.targets import find_target, plan_job

STYLE = f"<style>{(Path(__file__).parent / 'style.css').read_text()}</style>"

_SCRATCH = tempfile.TemporaryDirectory(prefix="riskkit-views-")  # removed when the kernel ends
_WIDE = {"layout": {"width": "98%"}, "style": {"description_width": "84px"}}


@dataclass(frozen=True)
class Attachment:
    """Data that has no lasting file yet."""

    name: str
    content: bytes

    def file(self) -> Path:
        return workspace.save_new(Path(_SCRATCH.name, f"{hash(self.content):x}", self.name), self.content)


Source = tuple[str | Attachment, ...]


def control(kind: type[widgets.Widget], label: str, **options: Any) -> widgets.Widget:
    """A labelled control in the views' style. Text takes effect on Enter, and not while it is half typed."""
    typed = {"continuous_update": False} if kind in (widgets.Text, widgets.Textarea) else {}
    return kind(description=label, **(_WIDE | typed | options))


def message(text: str, *, alarm: bool = False) -> str:
    return f'<div class="{"rk-alarm" if alarm else "rk-plain"}">{escape(text)}</div>'


class DataPicker(widgets.VBox):
    """A list of data sets that an upload joins. Its ``value`` is the name of the one chosen."""

    value = traitlets.Unicode()

    def __init__(self, bundled: Sequence[str], own: Any, reading: Mapping[str, Any] | None) -> None:
        self._sources: dict[str, Source] = {} if own is None else dict([_own(own)])
        self._sources |= {name: (name,) for name in bundled}
        self._loaded: dict[Any, Market] = {}
        self._list = control(widgets.Dropdown, "Data", options=list(self._sources))
        self._upload = widgets.FileUpload(description="Upload prices", layout={"width": "98%"})
        given = ", ".join(f"{name}={value}" for name, value in (reading or {}).items())
        self._reading = control(widgets.Text, "Read with", value=given, placeholder="date_order=dmy")
        super().__init__([self._list, self._upload, self._reading], value=self._list.value)
        widgets.link((self._list, "value"), (self, "value"))
        self._upload.observe(self._take, "value")
        self._reading.observe(lambda _: self._announce(), "value")

    def load(self, name: str) -> tuple[Market, dict[str, Any]]:
        """The prices, and the parameters that lead a study to them."""
        source = self._sources[name]
        reading = options_from([each for each in self._reading.value.split(",") if each.strip()])
        if (key := (source, *reading.items())) not in self._loaded:
            files = [each.file() if isinstance(each, Attachment) else each for each in source]
            self._loaded = {key: open_market(files, reading=reading)}
        return self._loaded[key], {"prices": list(source), "reading": reading}

    def _take(self, change: Mapping[str, Any]) -> None:
        for upload in change["new"]:
            name = Path(upload["name"].replace("\\", "/")).name.lstrip(".") or "upload"
            self._sources[label := f"{name} (uploaded)"] = (Attachment(name, bytes(upload["content"])),)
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


def save_settings(study: str, parameters: Mapping[str, Any], folder: str | Path | None) -> Path:
    """Write a study's parameter file and its attachments, and give the path of the former.

    They go into ``folder``; without one, into the workspace's params/ and data/, or else into the working folder.
    """
    root = None if folder else workspace.current()
    params, data = (root / "params", root / "data") if root else [Path(folder or ".")] * 2

    def kept(value: Any) -> Any:
        if isinstance(value, Attachment):
            return str(workspace.save_new(data / value.name, value.content).resolve())
        return [kept(each) for each in value] if isinstance(value, list) else value

    job = plan_job(find_target(study), values={name: kept(value) for name, value in parameters.items()})
    return workspace.save_new(params / f"{job.target.notebook.stem}.saved.yaml", job.parameter_file().encode())
