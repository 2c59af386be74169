"""The types that a parameters cell may use, and how each reads a value from YAML or from the command line.

An annotation is interpreted, never executed: listing or checking a notebook runs none of its code.
"""

import ast
import os
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Any, Literal, Union

import yaml
from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo

from riskkit.common.checks import check_confidence
from riskkit.data.io.datasets import DATASETS, source_file
from riskkit.data.io.downloads import is_download, symbols_of
from riskkit.data.io.reading.options import Reader
from riskkit.errors import InputError, unknown_name


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("true and false are not numbers")
    return float(value) if isinstance(value, str) and "e" in value.lower() else value


def _day(value: Any) -> str:
    if isinstance(value, datetime) or not isinstance(value, date | str):
        raise ValueError("write a date as YYYY-MM-DD")
    return date.fromisoformat(str(value)).isoformat()


def _file(value: str, info: ValidationInfo, *, or_folder: bool = False) -> str:
    """The absolute path, looked for in the working folder and then beside the file that named it."""
    for folder in (Path.cwd(), *(info.context or ())):
        if (file := folder / Path(value).expanduser()).is_file() or (or_folder and value and file.is_dir()):
            return str(file.resolve())
    raise InputError(f"There is no file {value}.")


def _prices(value: str, info: ValidationInfo) -> str:
    if is_download(value):
        symbols_of(value)
        return value
    try:
        return value if value in DATASETS else _file(value, info, or_folder=True)
    except InputError:
        return str(source_file(value))  # which refuses it, with the nearest bundled name


def _items(value: Any) -> Any:
    """``a,b`` and ``[a, b]`` are lists. Their items stay text until their own type reads them, so 007 survives."""
    if not isinstance(value, str):
        return value
    if value.startswith(("[", "{")):
        return _yaml(value, yaml.BaseLoader)
    items: list[str] = []
    for item in filter(None, map(str.strip, value.split(","))):
        if items and is_download(items[-1]) and not (is_download(item) or item in DATASETS or os.path.exists(item)):  # noqa: PTH110
            items[-1] += f",{item}"  # a further symbol
        else:
            items.append(item)
    return items


def _reading(options: dict[str, Any]) -> dict[str, Any]:
    Reader.of({name: value for name, value in options.items() if name != "skip_failed"})
    return {name: str(value).lower() == "true" if name == "skip_failed" else value for name, value in options.items()}


def _yaml(text: str, loader: type[yaml.BaseLoader | yaml.SafeLoader]) -> Any:
    try:
        return yaml.load(text, loader)
    except yaml.YAMLError:
        raise ValueError("write a list as [a, b] and a mapping as {a: 1, b: 2}") from None


Prices = Annotated[str, AfterValidator(_prices)]
"""In a parameters cell: the name of a bundled set, the path of a price file or folder, or a download."""

Reading = Annotated[dict[str, Any], BeforeValidator(_items), AfterValidator(_reading)]
"""In a parameters cell: options for reading files, such as ``{date_order: dmy}``."""

Confidence = Annotated[float, BeforeValidator(_number), AfterValidator(lambda level: check_confidence(level))]
"""In a parameters cell: a confidence level in [0.5, 1)."""

_SIMPLE: dict[str, Any] = {
    "str": str,
    "bool": bool,
    "int": Annotated[int, BeforeValidator(_number)],
    "float": Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_number)],
    "date": Annotated[str, BeforeValidator(_day)],
    "Path": Annotated[str, AfterValidator(_file)],
    "Prices": Prices,
    "Reading": Reading,
    "Confidence": Confidence,
    "None": None,
}
_CONTAINERS: dict[str, Any] = {"list": list, "sequence": list, "tuple": tuple, "dict": dict, "mapping": dict}


def interpret(node: ast.expr) -> Any:
    """The pydantic type for an annotation. One that is not understood accepts anything."""
    match node:
        case ast.Constant(value=str(text)):
            return interpret(ast.parse(text, mode="eval").body)
        case ast.Constant(value=constant) if constant is ...:
            return ...
        case ast.BinOp(left, ast.BitOr(), right):
            return _union([interpret(left), interpret(right)])
        case ast.Subscript(origin, inside):
            return _generic(_name(origin), inside.elts if isinstance(inside, ast.Tuple) else [inside])
    name = _name(node)
    if name.lower() in _CONTAINERS:
        return Annotated[_CONTAINERS[name.lower()], BeforeValidator(_untyped_items)]
    return _SIMPLE.get(name, Any)


def describe(node: ast.expr) -> str:
    """An annotation as help shows it: ``'a' | 'b'`` for a Literal, ``int >= 1`` for a Field."""
    match node:
        case ast.BinOp(left, ast.BitOr(), right):
            return f"{describe(left)} | {describe(right)}"
        case ast.Subscript(origin, inside) if _name(origin) in ("Literal", "Annotated"):
            first, *rest = inside.elts if isinstance(inside, ast.Tuple) else [inside]
            if _name(origin) == "Literal":
                return " | ".join(map(ast.unparse, [first, *rest]))
            signs = {"ge": ">=", "gt": ">", "le": "<=", "lt": "<"}
            limits = [f" {signs[key]} {limit:,}" for key, limit in _limits(rest).items() if key in signs]
            return describe(first) + " and".join(limits)
        case ast.Attribute(attr=name):
            return name
    return ast.unparse(node)


def untyped(text: str) -> Any:
    """Command-line text for a parameter of no known type: what YAML makes of it, if that loses nothing."""
    try:
        value = _yaml(text, yaml.SafeLoader)
    except ValueError:
        return text
    if isinstance(value, list | dict):
        return value if text.startswith(("[", "{")) else text
    return value if isinstance(value, float) or str(value).lower() == text.lower() else text


def _untyped_items(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    items = _items(value)
    return (
        [untyped(item) if isinstance(item, str) else item for item in items]
        if isinstance(items, list)
        else untyped(value)
    )


def _generic(origin: str, arguments: list[ast.expr]) -> Any:
    if origin == "Literal":
        return _choice([ast.literal_eval(argument) for argument in arguments])
    if origin == "Annotated":
        return Annotated[interpret(arguments[0]), Field(**_limits(arguments[1:]))]
    members = [interpret(argument) for argument in arguments]
    if origin in ("Union", "Optional"):
        return _union([*members, None] if origin == "Optional" else members)
    if origin.lower() in _CONTAINERS:
        return Annotated[_CONTAINERS[origin.lower()][tuple(members)], BeforeValidator(_items)]
    return Any


def _choice(options: list[Any]) -> Any:
    def pick(value: Any) -> Any:
        for option in options:
            if str(option) == str(value):
                return option
        raise unknown_name("choice", value, options)

    return Annotated[Literal[tuple(options)], BeforeValidator(pick)]


def _union(members: list[Any]) -> Any:
    return Union[tuple(members)]  # noqa: UP007 (built at run time)


def _limits(metadata: list[ast.expr]) -> dict[str, Any]:
    calls = [node for node in metadata if isinstance(node, ast.Call) and _name(node.func) == "Field"]
    return {word.arg: ast.literal_eval(word.value) for call in calls for word in call.keywords if word.arg}


def _name(node: ast.expr) -> str:
    """``Prices`` for both ``Prices`` and ``rk.Prices``."""
    return ast.unparse(node).rpartition(".")[2]
