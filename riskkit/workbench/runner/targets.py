"""From what the user typed to a job: a notebook, and a checked value for each of its parameters."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from riskkit.errors import InputError, unknown_name
from riskkit.workbench.parameters import COMPUTED, Parameter, read_parameters
from riskkit.workbench.workspace import HOME, homes

PARAMS_FORMAT = 1

_HEADER_LINE = re.compile(r"^# *(format|study): *(.+?) *$", re.MULTILINE)


@dataclass(frozen=True)
class Target:
    name: str
    study: str
    """How a parameter file names the notebook: a bundled study's name, or an absolute path."""
    notebook: Path
    file: Path | None = None
    """The parameter file, if there is one."""


@dataclass(frozen=True)
class Job:
    target: Target
    values: dict[str, Any]

    def parameter_file(self) -> str:
        """Plain papermill YAML under comments that name the notebook. It spells out defaults, which may change."""
        body = yaml.safe_dump(self.values, sort_keys=False, allow_unicode=True, width=2**16)
        return f"# format: {PARAMS_FORMAT}\n# study: {self.target.study}\n{body}"


def presets() -> dict[str, Path]:
    """Each study's own parameter file, ``STUDY``, and its variants, ``STUDY.VARIANT``. The workspace's come first."""
    files = [file for home in homes()[::-1] for file in (home / "params").glob("*.yaml")]
    return dict(sorted({file.stem: file for file in files if _notebook_named(file.name.split(".")[0])}.items()))


def find_target(text: str) -> Target:
    """A study, a preset, a parameter file or a notebook."""
    file = presets().get(text) or _notebook_named(text) or Path(text)
    if file.suffix not in (".ipynb", ".yaml", ".yml"):
        hint = " A file must end in .ipynb or .yaml." if file.exists() else ""
        raise InputError(f"{unknown_name('study or preset', text, presets())}{hint}")
    if not file.is_file():
        raise InputError(f"There is no file {text}.")
    file = file.resolve()
    if file.suffix == ".ipynb":
        return Target(file.stem, _study_name(file), file)
    study, notebook = _notebook_for(file)
    return Target(notebook.stem if file.stem == "params" else file.stem, study, notebook, file)


def plan_job(target: Target, settings: Sequence[str] = (), values: Mapping[str, Any] | None = None) -> Job:
    """``NAME=VALUE`` settings and ``values`` go over the parameter file, which goes over the notebook's defaults."""
    parameters = read_parameters(target.notebook)
    values = {name: _known(name, parameters, target).check(value) for name, value in (values or {}).items()}
    for setting in settings:
        name, equals, text = setting.partition("=")
        if not equals:
            raise InputError(f"Write -p NAME=VALUE, with an equals sign; got {setting!r}.")
        values[name.strip()] = _known(name.strip(), parameters, target).parse(text)
    if target.file:
        for name, value in read_values(target.file).items():
            if name not in values:
                values[name] = _known(name, parameters, target).check(value, target.file.parent)
    for name, parameter in parameters.items():
        if name not in values and parameter.default is not COMPUTED:
            unset = parameter.default is None
            values[name] = None if unset else parameter.check(parameter.default, target.notebook.parent)
    return Job(target, {name: values[name] for name in parameters if name in values})


def read_values(file: Path) -> dict[str, Any]:
    try:
        values = yaml.safe_load(_text(file))
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{file} is not valid YAML: {' '.join(str(error).split())}") from None
    if not isinstance(values, dict | None):
        raise InputError(f"{file} must hold lines of the form `name: value`.")
    return values or {}


def _known(name: str, parameters: Mapping[str, Parameter], target: Target) -> Parameter:
    if not parameters:
        raise InputError(f"{target.notebook.name} has no cell tagged `parameters`, so {name!r} cannot be set.")
    if name not in parameters:
        raise unknown_name(f"{target.notebook.stem} parameter", name, parameters)
    return parameters[name]


def _notebook_for(file: Path) -> tuple[str, Path]:
    """The notebook named in the file's ``# study:`` comment, or else by the first part of the file's name."""
    header = dict(reversed(_HEADER_LINE.findall(_text(file))))
    if header.get("format", "1").isdigit() and int(header.get("format", 1)) > PARAMS_FORMAT:
        raise InputError(f"{file} has format {header['format']}, from a later riskkit. Upgrade to read it.")
    study = header.get("study") or file.name.split(".")[0]
    if study.endswith(".ipynb"):
        candidates = [file.parent / study]
    else:
        bundled = HOME / "notebooks" / f"{study}.ipynb"
        near = [file.parent, file.parent.parent / "notebooks"]
        near *= file.parent.parent != HOME.resolve() and not ("study" in header and bundled.is_file())
        repeat = file.name == "params.yaml"  # of a run that used the bundled notebook
        candidates = [
            *(folder / bundled.name for folder in near),
            bundled if repeat else _notebook_named(study) or bundled,
        ]
    for notebook in candidates:
        if notebook.is_file():
            return _study_name(notebook.resolve()), notebook.resolve()
    raise InputError(
        f"There is no study or notebook {study!r} for {file}. Name the file STUDY.VARIANT.yaml, "
        "or start it with the line `# study: NAME` or `# study: PATH.ipynb`."
    )


def _notebook_named(name: str) -> Path | None:
    found = (file for home in homes() for file in (home / "notebooks").glob("*.ipynb") if file.stem == name)
    return next(found, None)


def _study_name(notebook: Path) -> str:
    return notebook.stem if notebook.parent == (HOME / "notebooks").resolve() else str(notebook)


def _text(file: Path) -> str:
    try:
        return file.read_text(encoding="utf-8-sig")
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(f"{file} is not UTF-8 text.") from None
