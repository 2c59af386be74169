"""The Studies view."""

import json
import re
from html import escape
from pathlib import Path
from typing import Any, Self

import ipywidgets as widgets

from riskkit.errors import InputError, unknown_name
from riskkit.explorer.parts import ENGINES, SAVED, STYLE, button, control, guarded, message, row, save_settings
from riskkit.explorer.risk import RiskView
from riskkit.explorer.running import Runner
from riskkit.methods import METHODS
from riskkit.workbench.parameters import COMPUTED, Parameter, read_parameters
from riskkit.workbench.runner.targets import Job, find_target, plan_job, presets, read_values
from riskkit.workbench.study.kernel_engines import kernel_engines

_HINTS = {
    "dict": "names with values, as in {a: 1, b: 2}",
    "Reading": "options, as in {date_order: dmy}",
    "list": "a list, with commas between",
    "Path": "a file",
    "Prices": "a file, a bundled set or a download",
    "date": "a date, such as 2020-03-31",
    "int": "a whole number",
    "float": "a number",
    "str": "text",
}


class StudiesView(widgets.VBox):
    """An interactive form for a study's parameters, which runs the study into a report.

    Parameters
    ----------
    study : str or path, default "risk_report"
        A study, a preset, a parameter file or a notebook.
    book : RiskView, optional
        A desk whose prices and positions a button fills in, for a study that takes them.
    """

    def __init__(self, study: str | Path = "risk_report", *, book: RiskView | None = None) -> None:
        self._choice = control(widgets.Dropdown, "Study", options=[str(study)], layout={"width": "330px"})
        self._list_studies()
        self._form, self._runner = widgets.VBox(), Runner("Run", self._job, lambda: kernel_engines())
        self._status, self._run, self._start = self._runner.status, self._runner.button, self._runner.start
        buttons = [button("Save settings", guarded(self._status, lambda: self._say(f"Saved as {self.save()}.")))]
        if book:
            buttons.append(button("Use the Risk view's book", guarded(self._status, lambda: self._fill_from(book))))
        super().__init__(
            [widgets.HTML(STYLE), row(self._choice, self._run, *buttons, ENGINES), self._runner, self._form]
        )
        self.add_class("rk-view").add_class("rk-studies")
        self._build()
        self._choice.observe(lambda _: self._is_listing or guarded(self._status, self._build)(), "value")
        SAVED.observe(lambda _: self._list_studies(), "files")

    @property
    def report(self) -> Path | None:
        """The report of the last run, if it completed."""
        return self._runner.report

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
            if isinstance(field, widgets.Dropdown) and _as_text(value) not in field.options:
                field.options = [*field.options, _as_text(value)]  # the run will judge it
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
        self._runner.stop()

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
            row(*each).add_class("rk-field") for each in zip(self._fields.values(), comments, strict=True)
        ]
        self._say("" if parameters else "This notebook has no cell of parameters.")

    def _job(self) -> Job:
        """The run that the form describes. A field that has been emptied stands for None."""
        changed = {name: field.value for name, field in self._fields.items() if field.value != self._first[name]}
        typed = [f"{name}={'none' if value == '' and self._first[name] else value}" for name, value in changed.items()]
        return plan_job(self._target, typed)

    def _list_studies(self) -> None:
        """The presets, with the files that any view has saved. The choice stays, and so does what is typed."""
        known = presets()
        saved = [str(file) for file in SAVED.files if file.exists() and file not in known.values()]
        chosen, self._is_listing = self._choice.value, True
        self._choice.options = list(dict.fromkeys([*known, *saved, *self._choice.options]))
        self._choice.value, self._is_listing = chosen, False

    def _fill_from(self, book: RiskView) -> None:
        if "positions" not in self._fields or "prices" not in self._fields:
            raise InputError("This study takes no positions.")
        values = {name: value for name, value in book._job_on_show().values.items() if name in book._loaded.parameters}
        if "loading" in self._fields:
            values["loading"] = {name: each for name, each in values.items() if each and name not in self._fields}
        self.set(**{name: value for name, value in values.items() if name in self._fields})

    def _say(self, text: str) -> None:
        self._status.value = message(text)


def _field(parameter: Parameter, value: Any) -> widgets.Widget:
    """The control that suits a parameter's type: a check box, a list of its choices, or else text."""
    look = {
        "description": parameter.name,
        "layout": {"width": "430px", "max_width": "98%", "flex": "none"},
        "style": {"description_width": "130px"},
        "tooltip": (hint := _hint(parameter.type)),
    }
    if parameter.type == "bool" and isinstance(value, bool):
        return widgets.Checkbox(value, **look)
    if re.fullmatch(r"('\w+'|None)( \| ('\w+'|None))+", parameter.type):
        options = [each.strip("'").replace("None", "none") for each in parameter.type.split(" | ")]
        if _as_text(value) in options:
            return widgets.Dropdown(options=options, value=_as_text(value), **look)
    if parameter.name == "method" and parameter.type == "str" and value in METHODS:
        return widgets.Dropdown(options=list(METHODS), value=value, **look)
    hint = "worked out by the study" if value is COMPUTED else hint
    return widgets.Text("" if value in (COMPUTED, None) else _as_text(value), placeholder=hint, **look)


def _hint(annotation: str) -> str:
    """What to type, in words."""
    outer = re.sub(r"\[.*\]", "", annotation)
    return ", or ".join(dict.fromkeys(_HINTS[word] for word in re.findall(r"\w+", outer) if word in _HINTS))


def _as_text(value: Any) -> str:
    """Write a value as it would be typed after ``-p NAME=``."""
    if isinstance(value, list | tuple | dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    return "none" if value is None else str(value)
