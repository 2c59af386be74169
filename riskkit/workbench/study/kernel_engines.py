"""The engines that a notebook's kernel uses, and their progress bar."""

import atexit
import os
import time
from functools import cache

from IPython.display import DisplayHandle

from riskkit.errors import InputError
from riskkit.parallel import START_SECONDS, Engines
from riskkit.workbench.records import CLUSTER_VARIABLE, ENGINES_VARIABLE, MIMETYPE

_REDRAW_SECONDS = 0.2


@cache
def kernel_engines() -> Engines:
    """Join the cluster that the environment names, or start one that stops with the kernel."""
    setting = os.environ.get(ENGINES_VARIABLE, "")
    if setting and not setting.isdecimal():
        raise InputError(f"{ENGINES_VARIABLE} must be a number of engines, got {setting!r}.")
    count = int(setting) if setting else None
    if file := os.environ.get(CLUSTER_VARIABLE):
        engines = Engines.connect(file, wait_for=count or 1, timeout=START_SECONDS, progress=_ProgressBar())
    else:
        engines = Engines(count, progress=_ProgressBar())
    atexit.register(engines.close)
    return engines


class _ProgressBar:
    """Shows in the cell while a simulation runs, and then clears. ``riskkit run`` draws it in the terminal instead."""

    def __init__(self) -> None:
        self._handle: DisplayHandle | None = None
        self._drawn = 0.0

    def __call__(self, done: int, total: int) -> None:
        now = time.monotonic()
        if done == 1:
            self._handle, self._drawn = None, now
        if now - self._drawn < _REDRAW_SECONDS and not (done == total and self._handle):
            return
        bar = f'<progress value="{done}" max="{total}"></progress> {done} of {total} chunks' if done < total else ""
        bundle = {"text/html": bar, MIMETYPE: {"kind": "progress", "done": done, "total": total}}
        if self._handle:
            self._handle.update(bundle, raw=True)
        else:
            self._handle = DisplayHandle()
            self._handle.display(bundle, raw=True)
        self._drawn = now
