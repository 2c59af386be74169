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
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import psutil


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


def kill_descendants(parent: psutil.Process) -> None:
    """Kill all processes below ``parent``, freezing them first so that none can fork unseen."""
    frozen: set[psutil.Process] = set()
    with suppress(psutil.NoSuchProcess):
        while found := set(parent.children(recursive=True)) - frozen:
            frozen |= found
            for process in found:
                with suppress(psutil.NoSuchProcess):
                    process.suspend()
    for process in frozen:
        with suppress(psutil.NoSuchProcess):
            process.kill()


def _supervise(folder: str, commands: list[list[str]]) -> None:
    started: list[subprocess.Popen[bytes]] = []
    try:
        started += (subprocess.Popen(command, cwd=folder, stdin=subprocess.DEVNULL) for command in commands)
        sys.stdin.buffer.read(1)
    finally:
        kill_descendants(psutil.Process())
        for process in started:
            process.wait()
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    _supervise(sys.argv[1], json.loads(sys.argv[2]))
