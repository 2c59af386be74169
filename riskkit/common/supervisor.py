"""Run commands for exactly as long as the process that asked for them.

Ctrl-C, a kill or a kernel restart gives a process no reliable chance to clean up. So the commands run under a small
supervisor, which waits on a pipe from its parent. When the pipe speaks or closes, the supervisor kills everything it
started and removes their scratch folder.
"""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import psutil

_DYING_SECONDS = 10


class Supervised:
    """Commands that run in ``folder``, which goes with them. Their output is written to ``log``."""

    def __init__(self, commands: Sequence[Sequence[str]], folder: Path, environment: Mapping[str, str]) -> None:
        self.log = folder / "log.txt"
        with self.log.open("wb") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-P", __file__, str(folder), json.dumps(commands)],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                env={**os.environ, **environment},
                start_new_session=True,
            )

    def stop(self) -> None:
        """Return once every process is gone."""
        if self._process.poll() is None:
            self._process.communicate(b"\n")


def kill_trees(leaders: Iterable[int]) -> None:
    """Kill process-group leaders with all that they started, and return once none of it runs.

    Whole groups are signalled: a list of processes misses one that is being forked, or whose parent has died.
    """
    doomed = set(leaders)
    for leader in list(doomed):
        with suppress(psutil.NoSuchProcess):
            doomed |= {child.pid for child in psutil.Process(leader).children(recursive=True)}
    deadline = time.monotonic() + _DYING_SECONDS
    while (alive := _running_in(doomed)) and time.monotonic() < deadline:
        for group in alive:
            with suppress(OSError):
                _kill_group(group)
        time.sleep(0.01)


def _running_in(groups: set[int]) -> set[int]:
    """The process groups, among these, that still hold a running process."""
    found = set()
    for pid in psutil.pids():
        with suppress(OSError, psutil.Error):
            if (group := _group_of(pid)) in groups and psutil.Process(pid).status() != psutil.STATUS_ZOMBIE:
                found.add(group)
    return found


def _group_of(pid: int) -> int:
    return pid if sys.platform == "win32" else os.getpgid(pid)  # Windows has no groups: each process stands alone


def _kill_group(group: int) -> None:
    if sys.platform == "win32":
        os.kill(group, signal.SIGTERM)
    else:
        os.killpg(group, signal.SIGKILL)


def _supervise(folder: str, commands: list[list[str]]) -> None:
    started: list[subprocess.Popen[bytes]] = []
    try:
        started += (subprocess.Popen(each, cwd=folder, stdin=subprocess.DEVNULL, process_group=0) for each in commands)
        sys.stdin.buffer.read(1)
    finally:
        kill_trees(child.pid for child in psutil.Process().children())
        for process in started:
            process.wait()
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    _supervise(sys.argv[1], json.loads(sys.argv[2]))
