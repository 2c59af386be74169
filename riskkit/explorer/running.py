"""Running a study from a view, with its progress and then links to what it made."""

import os
import re
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from html import escape
from pathlib import Path
from typing import Any
from urllib.parse import quote

import ipywidgets as widgets

from riskkit.errors import RiskkitError
from riskkit.explorer.parts import ENGINES, button, guarded, message, row
from riskkit.parallel import Engines
from riskkit.workbench import workspace
from riskkit.workbench.records import STOP_VARIABLE
from riskkit.workbench.runner.targets import Job


class Runner(widgets.VBox):
    """A button that runs ``riskkit run`` itself, on the kernel's cluster, for the job that ``plan`` gives."""

    def __init__(self, label: str, plan: Callable[[], Job], engines: Callable[[], Engines]) -> None:
        self._plan, self._engines, self._stop_file = plan, engines, Path()
        self.status, self.report, self._thread = widgets.HTML(), None, threading.Thread()
        self.button = button(label, guarded(self.status, self.start), button_style="primary")
        self._stop, self._progress = button("Stop the run", self.stop), widgets.FloatProgress(max=1)
        self._under_way = row(self._progress, self._stop, display="none")
        super().__init__([self._under_way, self.status])

    report: Path | None

    def start(self) -> threading.Thread:
        if self._thread.is_alive():
            raise RiskkitError("A run is under way. Wait for it, or stop it.")
        job, scratch = self._plan(), tempfile.TemporaryDirectory(prefix="riskkit-form-")
        self._stop_file = Path(scratch.name, "stop")

        def follow() -> None:
            try:
                with scratch:
                    self._follow(job, Path(scratch.name))
            finally:
                self.button.disabled, self._under_way.layout.display = False, "none"
                ENGINES.rest()

        self.button.disabled, self._under_way.layout.display, self._progress.value, self.report = True, None, 0, None
        self.status.value = message("Starting...")
        self._thread = threading.Thread(target=guarded(self.status, follow, clear=False), daemon=True)
        self._thread.start()
        return self._thread

    def stop(self) -> None:
        """Ask through a file, since on Windows a signal would kill the run before it could clean up."""
        if self._thread.is_alive() and self._stop_file.parent.exists():
            self._stop_file.touch()

    def _follow(self, job: Job, scratch: Path) -> None:
        root, cluster, said = workspace.current() or Path.cwd(), ENGINES.use(self._engines).connection_file, []
        (file := scratch / f"{job.target.name}.yaml").write_text(job.parameter_file(), encoding="utf-8")
        engines = ["--cluster", str(cluster)] if cluster else ["--engines", "0"]
        plain = {name: value for name, value in os.environ.items() if "COLOR" not in name}
        plain |= {"PYTHONUTF8": "1", STOP_VARIABLE: str(self._stop_file)}
        streams: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
        command = [sys.executable, "-m", "riskkit", "run", str(file), *engines]
        with subprocess.Popen(command, cwd=root, env=plain, **streams) as process:
            for line in map(str.strip, process.stdout or ()):
                if step := re.search(r" \[(\d+)/(\d+)\] (.*)", line):
                    self._progress.value, self.status.value = (
                        int(step[1]) / int(step[2]),
                        message(f"Running: {step[3]}"),
                    )
                else:
                    said.append(line)
        reports = [line.removeprefix("Report: ") for line in said if line.startswith("Report: ")]
        if process.returncode or not reports:
            raise RiskkitError(" ".join(said) or "Stopped.")
        self.report = root / reports[-1]
        made = {"Open the report": self.report, "Get the workbook": self.report.with_name("tables.xlsx")}
        links = " ".join(_link(label, file) for label, file in made.items() if file.exists())
        self.status.value = "".join(message(line) for line in said if not line.startswith("Report: ")) + links


def _link(label: str, file: Path) -> str:
    """A link through the Jupyter server that runs this kernel, or the file's path if that cannot reach it."""
    from jupyter_server.serverapp import list_running_servers  # noqa: PLC0415 (for start-up time)

    for server in list_running_servers():
        if str(server["pid"]) == os.environ.get("JPY_PARENT_PID") and file.is_relative_to(server["root_dir"]):
            address = f"{server['base_url']}files/{quote(file.relative_to(server['root_dir']).as_posix())}"
            return f'<a href="{escape(address)}" target="_blank">{label}</a>'
    return message(f"{label}: {file}")
