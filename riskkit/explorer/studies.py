"""The Studies view."""

import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
from functools import partial
from html import escape
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote

import ipywidgets as widgets

from riskkit.errors import RiskkitError, unknown_name
from riskkit.explorer.parts import STYLE, control, message, save_settings
from riskkit.workbench import workspace
from riskkit.workbench.parameters import COMPUTED, Parameter, read_parameters
from riskkit.workbench.runner.targets import Job, find_target, plan_job, presets, read_values
from riskkit.workbench.study.kernel_engines import kernel_engines


class StudiesView(widgets.VBox):
    """An interactive form for a study's parameters, which runs the study into a report.

    Parameters
    ----------
    study : str or path, default "risk_report"
        A study, a preset, a parameter file or a notebook.

    Attributes
    ----------
    report : Path or None
        The report of the last run, if it completed.
    """

    def __init__(self, study: str | Path = "risk_report") -> None:
        names = list(dict.fromkeys([*presets(), str(study)]))
        self._choice = control(widgets.Dropdown, "Study", options=names, value=str(study), layout={"width": "330px"})
        self._form, self._status = widgets.VBox(), widgets.HTML().add_class("rk-status")
        self._run, self._stop, save = (
            widgets.Button(description=name, layout={"width": "110px"}) for name in ("Run", "Stop", "Save settings")
        )
        self._progress = widgets.FloatProgress(max=1, layout={"width": "140px"})
        self._run.button_style, self._stop.disabled = "primary", True
        bar = widgets.HBox(
            [self._choice, self._run, self._stop, save, self._progress], layout={"flex_flow": "row wrap"}
        )
        super().__init__([widgets.HTML(STYLE), bar, widgets.HBox([self._status]), self._form])
        self.add_class("rk-view").add_class("rk-studies")
        self._process: subprocess.Popen[str] | None = None
        self._thread: threading.Thread | None = None
        self.report: Path | None = None
        self._build()
        self._choice.observe(lambda _: self._guarded(self._build), "value")
        self._run.on_click(lambda _: self._guarded(self._start))
        self._stop.on_click(lambda _: self.stop())
        save.on_click(lambda _: self._guarded(lambda: self._say(f"Saved as {self.save()}.")))

    def set(self, **values: Any) -> Self:
        """Fill in the form from code, without running it.

        Parameters
        ----------
        **values
            Values for the study's parameters, by name. They are checked when the form is run or saved.

        Returns
        -------
        StudiesView
            This view, so that calls can be chained.

        Raises
        ------
        InputError
            If the study has no parameter of that name.
        """
        for name, value in values.items():
            if name not in self._fields:
                raise unknown_name("parameter", name, self._fields)
            field = self._fields[name]
            field.value = value if isinstance(field, widgets.Checkbox) else _as_text(value)
        return self

    def run(self) -> Path | None:
        """Run the study as the form stands, and wait for it to end.

        Returns
        -------
        Path or None
            The report, or None if the run failed or was stopped; the view then shows why.

        Raises
        ------
        InputError
            If a value does not suit its parameter.
        RiskkitError
            If a run is already under way.
        """
        self._start().join()
        return self.report

    def stop(self) -> None:
        """Interrupt the run that is under way, if there is one."""
        if self._process:
            self._process.send_signal(signal.SIGTERM)

    def save(self, folder: str | Path | None = None) -> Path:
        """Write the form as a parameter file, which ``riskkit run`` takes.

        Parameters
        ----------
        folder : str or path, optional
            Where to write. By default the workspace's ``params/``, or outside a workspace the working folder.

        Returns
        -------
        Path
            The file, ``STUDY.saved.yaml``. A name that holds something else gets a number.

        Raises
        ------
        InputError
            If a value does not suit its parameter.
        """
        job = self._job()
        return save_settings(job.target.study, job.values, folder)

    def _build(self) -> None:
        self._target = find_target(self._choice.value)
        parameters = read_parameters(self._target.notebook)
        given = read_values(self._target.file) if self._target.file else {}
        self._fields = {name: _field(each, given.get(name, each.default)) for name, each in parameters.items()}
        self._first = {name: field.value for name, field in self._fields.items()}
        comments = (widgets.HTML(escape(each.comment)) for each in parameters.values())
        self._form.children = [
            widgets.HBox(row).add_class("rk-field") for row in zip(self._fields.values(), comments, strict=True)
        ]
        self._say("" if parameters else "This notebook has no cell of parameters.")

    def _job(self) -> Job:
        """The run that the form describes. A field that has been emptied stands for None."""
        changed = {name: field.value for name, field in self._fields.items() if field.value != self._first[name]}
        typed = [f"{name}={'none' if value == '' and self._first[name] else value}" for name, value in changed.items()]
        return plan_job(self._target, typed)

    def _start(self) -> threading.Thread:
        if self._thread and self._thread.is_alive():
            raise RiskkitError("A run is under way. Wait for it, or stop it.")
        self._thread = threading.Thread(target=self._guarded, args=[partial(self._follow, self._job())], daemon=True)
        self._run.disabled, self._progress.value, self.report = True, 0, None
        self._say("Starting...")
        self._thread.start()
        return self._thread

    def _follow(self, job: Job) -> None:
        """Run ``riskkit run`` itself, on the kernel's cluster, and show its progress and then its report."""
        root, cluster, said = workspace.current() or Path.cwd(), kernel_engines().connection_file, []
        with tempfile.TemporaryDirectory(prefix="riskkit-form-") as scratch:
            (file := Path(scratch, f"{job.target.name}.yaml")).write_text(job.parameter_file(), encoding="utf-8")
            if cluster:
                kernel_engines().count  # noqa: B018 (waits until the cluster is up)
            engines = ["--cluster", str(cluster)] if cluster else ["--engines", "0"]
            command = [sys.executable, "-m", "riskkit", "run", str(file), *engines]
            plain = {name: value for name, value in os.environ.items() if "COLOR" not in name} | {"PYTHONUTF8": "1"}
            streams: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
            with subprocess.Popen(command, cwd=root, env=plain, **streams) as self._process:
                self._stop.disabled = False
                for line in map(str.strip, self._process.stdout or ()):
                    if step := re.search(r" \[(\d+)/(\d+)\] (.*)", line):
                        self._progress.value = int(step[1]) / int(step[2])
                        self._say(f"Running: {step[3]}")
                    else:
                        said.append(line)
        if self._process.returncode or not said[-1].startswith("Report: "):
            raise RiskkitError(" ".join(said) or "Stopped.")
        self.report, self._progress.value = root / said[-1].removeprefix("Report: "), 1
        self._status.value = "".join(map(message, said[:-1])) + _link(self.report)

    def _guarded(self, action: Any) -> None:
        """Show an action's error in the status line, and reset the buttons when a run's own thread ends."""
        try:
            action()
        except RiskkitError as error:
            self._status.value = message(str(error), alarm=True)
        finally:
            if threading.current_thread() is self._thread:
                self._run.disabled, self._stop.disabled, self._process = False, True, None

    def _say(self, text: str) -> None:
        self._status.value = message(text) if text else ""


def _field(parameter: Parameter, value: Any) -> widgets.Widget:
    """The control that suits a parameter's type: a check box, a list of its choices, or else text."""
    look = {
        "description": parameter.name,
        "layout": {"width": "430px", "flex": "none"},
        "style": {"description_width": "130px"},
        "tooltip": parameter.type,
    }
    if parameter.type == "bool" and isinstance(value, bool):
        return widgets.Checkbox(value, **look)
    if re.fullmatch(r"('\w+'|None)( \| ('\w+'|None))+", parameter.type):
        options = [each.strip("'").replace("None", "none") for each in parameter.type.split(" | ")]
        if _as_text(value) in options:
            return widgets.Dropdown(options=options, value=_as_text(value), **look)
    hint = parameter.default_source if value is COMPUTED else parameter.type
    return widgets.Text("" if value in (COMPUTED, None) else _as_text(value), placeholder=hint, **look)


def _as_text(value: Any) -> str:
    """Write a value as it would be typed after ``-p NAME=``."""
    if isinstance(value, list | tuple | dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    return "none" if value is None else str(value)


def _link(report: Path) -> str:
    """A link to the report through the Jupyter server that runs this kernel, or its path if that cannot reach it."""
    from jupyter_server.serverapp import list_running_servers  # noqa: PLC0415 (for start-up time)

    for server in list_running_servers():
        if str(server["pid"]) == os.environ.get("JPY_PARENT_PID") and report.is_relative_to(server["root_dir"]):
            address = f"{server['base_url']}files/{quote(report.relative_to(server['root_dir']).as_posix())}"
            return f'<a href="{escape(address)}" target="_blank">Open the report</a>'
    return message(f"The report is {report}")
