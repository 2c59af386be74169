"""Run commands for exactly as long as the process that asked for them.

Ctrl-C, a kill or a kernel restart gives a process no reliable chance to clean up. So the commands run under a small
supervisor, which waits on a pipe from its parent. When the pipe speaks or closes, the supervisor kills everything that
bears their mark, and removes their scratch folder. It may be killed itself, so a second one waits on it likewise.

The mark is an environment variable, which a process passes on to all that it starts. Unlike a process group it exists
on every system, and unlike a list of children it finds a process whose parent has died.
"""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

_MARK = "RISKKIT_SUPERVISED"
_DYING_SECONDS = 10


class Supervised:
    """Commands that run in ``folder``, which goes with them. Their output is written to ``log``.

    Any other process that is started with ``mark`` in its environment ends with them too.
    """

    def __init__(self, commands: Sequence[Sequence[str]], folder: Path, environment: Mapping[str, str]) -> None:
        self.log, self.mark = folder / "log.txt", {_MARK: str(folder)}
        try:
            with self.log.open("wb") as log:
                environment = {**os.environ, **environment, **self.mark}
                self._process = _start_supervisor(str(folder), commands, stdout=log, stderr=log, env=environment)
        except BaseException:  # such as Ctrl-C, with no supervisor yet to remove the folder
            _clean_up(str(folder))
            raise

    def stop(self) -> None:
        """Return once every process is gone, whether or not the supervisors still live."""
        _clean_up(self.mark[_MARK])
        with suppress(OSError, ValueError):  # a second call finds the pipe closed
            self._process.communicate(b"\n")


def _start_supervisor(folder: str, commands: Sequence[Sequence[str]], **options: Any) -> subprocess.Popen[bytes]:
    """Start a supervisor, out of reach of the terminal's Ctrl-C."""
    if sys.platform == "win32":
        options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP
    command = [sys.executable, "-P", __file__, folder, json.dumps(commands)]
    return subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True, **options)


def _clean_up(folder: str) -> None:
    """Kill until a search finds nothing, since a process may start another just before it dies."""
    deadline = time.monotonic() + _DYING_SECONDS
    while (doomed := _marked(folder)) and time.monotonic() < deadline:
        for process in doomed:
            with suppress(psutil.Error):
                process.kill()
        while any(map(_is_running, doomed)) and time.monotonic() < deadline:
            time.sleep(0.01)
    shutil.rmtree(folder, ignore_errors=True)


def _marked(folder: str) -> set[psutil.Process]:
    """The other processes with this mark, and those of their descendants that bear no mark at all."""
    marks: dict[psutil.Process, str | None] = {}
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            marks[process] = process.environ().get(_MARK)
    found = {process for process, mark in marks.items() if mark == folder}
    for process in list(found):
        with suppress(psutil.Error):
            found |= {child for child in process.children(recursive=True) if marks.get(child) is None}
    # In a virtual environment on Windows, Python runs as the child of a launcher, and dies with it.
    spared = {os.getpid(), os.getppid()} if sys.platform == "win32" else {os.getpid()}
    return {process for process in found if process.pid not in spared and _is_running(process)}


def _is_running(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def _supervise(folder: str, commands: list[list[str]]) -> None:
    for name in {"SIGTERM", "SIGHUP"} & set(dir(signal)):
        signal.signal(getattr(signal, name), lambda *_: sys.exit())
    started = []
    try:
        if commands:
            started.append(_start_supervisor(folder, []))
            started += (subprocess.Popen(each, cwd=folder, stdin=subprocess.DEVNULL) for each in commands)
        sys.stdin.buffer.read(1)
    finally:
        _clean_up(folder)
        for process in started:
            process.wait()


if __name__ == "__main__":
    _supervise(sys.argv[1], json.loads(sys.argv[2]))
