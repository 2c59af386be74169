"""Executing one notebook with papermill, in a kernel that does not outlive it."""

import logging
import os
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from concurrent import futures
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol, Self

import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbformat import NotebookNode
from papermill.clientwrap import PapermillNotebookClient
from papermill.engines import Engine, papermill_engines

from riskkit import errors
from riskkit.common.supervisor import Supervised
from riskkit.workbench.records import record_in, without_colours
from riskkit.workbench.remedies import as_parameters
from riskkit.workbench.runner.targets import Job

_LONGEST_SOCKET_FOLDER = 80  # a Unix socket's whole path must fit in about 100 bytes
_SILENT = logging.Logger("riskkit.kernel", logging.CRITICAL + 1)


class Watcher(Protocol):
    def cell_started(self, notebook: NotebookNode, index: int) -> None: ...

    def chunks_done(self, done: int, total: int) -> None: ...


@dataclass(frozen=True)
class Execution:
    notebook: NotebookNode | None
    """As far as it got; None if there is nothing newer to keep."""
    status: str
    error: str = ""
    exit_code: int = 0

    @classmethod
    def interrupted(cls, notebook: NotebookNode | None) -> Self:
        return cls(notebook, "interrupted", "Stopped on request.", 130)


def execute(job: Job, environment: Mapping[str, str], watcher: Watcher) -> Execution:
    """Papermill runs in a thread, so that Ctrl-C lands here, where killing the kernel unwinds it cleanly."""
    logging.getLogger("papermill").setLevel(logging.ERROR)  # it calls a parameter unknown if it cannot parse its type
    with closing(_Kernel(environment, watcher)) as kernel, futures.ThreadPoolExecutor(1) as thread:
        run = thread.submit(
            papermill.execute_notebook,
            str(job.target.notebook).replace("{", "{{").replace("}", "}}"),  # papermill formats its paths
            None,
            job.values,
            engine_name="riskkit",
            kernel_name="python3",
            language="python",
            progress_bar=False,
            kernel=kernel,
        )
        try:
            while futures.wait([run], timeout=0.2).not_done:
                pass
        except KeyboardInterrupt:
            while futures.wait([run], timeout=0.05).not_done:
                kernel.close()
            return Execution.interrupted(kernel.notebook)
    if (error := run.exception()) is None:
        return Execution(kernel.notebook, "completed")
    cause, exit_code = _explain(error)
    return Execution(
        kernel.notebook, "failed", as_parameters(cause, job.values) if exit_code == 2 else cause, exit_code
    )


class _Kernel:
    """A kernel on this very interpreter, whatever kernelspecs and IPython start-up files the user has."""

    def __init__(self, environment: Mapping[str, str], watcher: Watcher) -> None:
        self.notebook: NotebookNode | None = None
        self._watcher, scratch = watcher, Path(tempfile.mkdtemp(prefix="riskkit-kernel-"))
        self._supervised = Supervised([], scratch, {})
        self._environment = {
            **os.environ,
            **self._supervised.mark,
            **environment,
            "IPYTHONDIR": str(scratch),
            "PLOTLY_RENDERER": "plotly_mimetype",
        }
        sockets = sys.platform != "win32" and len(os.fsencode(scratch)) <= _LONGEST_SOCKET_FOLDER
        self._manager = AsyncKernelManager(
            kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
            connection_file=str(scratch / "kernel.json"),
            log=_SILENT,
            # Unix sockets cannot race the starting cluster for a port.
            **({"transport": "ipc", "ip": str(scratch / "socket")} if sockets else {}),
        )

    def run(self, execution: Any) -> None:
        self.notebook = execution.nb
        client = _Client(execution, self._watcher, km=self._manager, timeout=None, startup_timeout=120, log=_SILENT)
        client.shutdown_kernel = "immediate"
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}  # cells' output comes as messages
        client.execute(cleanup_kc=True, env=self._environment, **quiet)

    def close(self) -> None:
        """Kill the kernel with all that it started, and remove its folder. That also happens if this process dies."""
        self._supervised.stop()


class _Client(PapermillNotebookClient):
    def __init__(self, execution: Any, watcher: Watcher, **options: Any) -> None:
        super().__init__(execution, **options)
        self._watcher = watcher

    def execute_cell(self, cell: NotebookNode, index: int) -> NotebookNode:
        self._watcher.cell_started(self.nb, index)
        return super().execute_cell(cell, index)

    def process_message(self, message: dict[str, Any], *place: Any) -> NotebookNode | None:
        record = record_in(message["content"]) if message["msg_type"].endswith("display_data") else None
        if record and record["kind"] == "progress":
            self._watcher.chunks_done(record["done"], record["total"])
            return None
        return super().process_message(message, *place)


class _Engine(Engine):
    @classmethod
    def execute_managed_notebook(cls, execution: Any, kernel_name: str, **options: Any) -> None:
        options["kernel"].run(execution)


papermill_engines.register("riskkit", _Engine)


def _explain(error: BaseException) -> tuple[str, int]:
    """The cause in a few lines, and the exit code: 2 for one of riskkit's own errors, and 1 for any other."""
    if not isinstance(error, papermill.PapermillExecutionError):
        died = "died" in str(error).lower()
        return "The kernel died. It may have run out of memory." if died else f"{type(error).__name__}: {error}", 1
    message = "\n".join(line[:500] for line in without_colours(error.evalue).splitlines()[:5])
    if isinstance(getattr(errors, error.ename, None), type):
        return message, 2
    first_line = error.source.strip().partition("\n")[0][:100]
    return f"{error.ename}: {message}\nIn cell [{error.exec_count}], which starts: {first_line}", 1
