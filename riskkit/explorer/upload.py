"""Files that reach a view from the browser or from code, and are kept once its settings are saved."""

import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from riskkit.workbench import workspace

_SCRATCH = tempfile.TemporaryDirectory(prefix="riskkit-views-")  # removed when the kernel ends


@dataclass(frozen=True)
class Attachment:
    """Data that has no lasting file yet."""

    name: str
    content: bytes

    def file(self) -> Path:
        return workspace.save_new(Path(_SCRATCH.name, f"{hash(self.content):x}", self.name), self.content)


def without_scratch(text: str) -> str:
    """A message that names attachments as the user knows them, and not by their temporary files."""
    for folder in Path(_SCRATCH.name).iterdir():
        text = text.replace(str(folder / "_")[:-1], "")
    return text.replace("positions.csv, row", "Positions, row")


class Upload(anywidget.AnyWidget):
    """A button that hands a file of any size to ``take``. If that fails, ``error`` says why."""

    _esm = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
    label = traitlets.Unicode().tag(sync=True)
    most = traitlets.Int(2 * 10**9).tag(sync=True)
    error = traitlets.Unicode()

    def __init__(self, label: str, take: Callable[[Attachment], None]) -> None:
        super().__init__(label=label)
        self._take, self._received = take, bytearray()
        self.add_class("rk-upload")
        self.on_msg(self._receive)

    def _receive(self, _: object, piece: Mapping[str, Any], buffers: Sequence[bytes]) -> None:
        name = Path(piece["name"].replace("\\", "/")).name.lstrip(".") or "upload"
        if not piece.get("start"):
            self._received, self.error = bytearray(), ""
        if "error" in piece or piece["start"] != len(self._received):
            self.error = f"{name} could not be uploaded: {piece.get('error', 'a part was lost')}."
            return
        self._received += b"".join(buffers)
        if len(self._received) == piece["size"]:
            content, self._received = bytes(self._received), bytearray()
            self._take(Attachment(name, content))
