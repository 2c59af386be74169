"""A notebook's parameters, read from the one place that states them: its cell tagged ``parameters``."""

import ast
import io
import tokenize
import warnings
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat
from pydantic import TypeAdapter, ValidationError
from pydantic_core import to_jsonable_python

from riskkit.errors import InputError
from riskkit.workbench.annotations import describe, interpret, untyped

COMPUTED = object()
"""The default of a parameter whose cell gives an expression, which only the kernel can work out."""


@dataclass(frozen=True)
class Parameter:
    name: str
    type: str
    default: Any
    default_source: str
    comment: str
    validator: TypeAdapter[Any] | None
    """None where the type is not known, and anything goes."""

    def check(self, value: Any, beside: Path | None = None) -> Any:
        """The value as the notebook will get it. A relative path may also lie in the folder ``beside``."""
        if self.validator is None:
            return to_jsonable_python(value)
        try:
            return to_jsonable_python(self.validator.validate_python(value, context=[beside] if beside else []))
        except ValidationError as error:
            causes = [problem.get("ctx", {}).get("error") for problem in error.errors()]
            hints = [f" {cause}" for cause in causes if isinstance(cause, InputError)]
            if any(problem["type"] == "string_type" for problem in error.errors()):
                hints.append(" In YAML, put quotes around text that looks like a number or like true or false.")
            if any(hint.count("did you mean") for hint in hints):
                hints = [hint for hint in hints if "did you mean" in hint]
            shown = self.type.replace("date", "date (YYYY-MM-DD)")
            raise InputError(f"Parameter {self.name} takes {shown}, not {value!r}.{''.join(hints[-1:])}") from None

    def parse(self, text: str) -> Any:
        """The same for the text after ``-p NAME=``."""
        if text.lower() in ("none", "null"):
            with suppress(InputError):
                return self.check(None)
        return self.check(untyped(text) if self.validator is None else text)


def read_notebook(path: Path) -> nbformat.NotebookNode:
    try:
        with warnings.catch_warnings(action="ignore"):
            return nbformat.reads(path.read_text(encoding="utf-8"), as_version=4)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except (ValueError, AttributeError, TypeError, nbformat.ValidationError):
        raise InputError(f"{path} is not a Jupyter notebook.") from None


def read_parameters(path: Path) -> dict[str, Parameter]:
    cells = [cell for cell in read_notebook(path).cells if "parameters" in cell.metadata.get("tags", ())]
    try:
        return parse_cell(cells[0].source) if cells else {}
    except (SyntaxError, ValueError, TypeError) as error:
        raise InputError(
            f"The parameters cell of {path} must hold plain Python such as `paths: int = 1000  # comment`: {error}"
        ) from None


def parse_cell(source: str) -> dict[str, Parameter]:
    """Each ``name: type = default  # comment``. The comment may stand on the line above, and the type be left out."""
    statements = ast.parse(source).body
    tokens = tokenize.generate_tokens(io.StringIO(source).readline)
    comments = {token.start[0]: token for token in tokens if token.type == tokenize.COMMENT}
    parameters = {}
    for statement in statements:
        annotation: ast.expr | None
        match statement:
            case ast.AnnAssign(ast.Name(name), annotation, ast.expr() as value):
                pass
            case ast.Assign([ast.Name(name)], value):
                annotation = None
            case _:
                continue
        try:
            default = ast.literal_eval(value)
        except (ValueError, TypeError):
            default = COMPUTED
        annotation = annotation or ast.Name("Any" if default in (None, COMPUTED) else type(default).__name__)
        kind = interpret(annotation)
        validator = None if kind is Any else TypeAdapter(kind)
        comment = _comment(comments, statement)
        parameters[name] = Parameter(name, describe(annotation), default, ast.unparse(value), comment, validator)
    return parameters


def _comment(comments: dict[int, tokenize.TokenInfo], statement: ast.stmt) -> str:
    above = comments.get(statement.lineno - 1)
    alone = above if above and above.line.lstrip().startswith("#") else None
    token = comments.get(statement.end_lineno or 0) or comments.get(statement.lineno) or alone
    return token.string.lstrip("# ") if token else ""
