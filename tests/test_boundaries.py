"""What import-linter cannot see: who touches whose private members, and why an import is inside a function."""

import ast
import re
from collections import defaultdict
from pathlib import Path

import pytest

SOURCES = sorted((Path(__file__).parents[1] / "riskkit").rglob("*.py"))
OF_NAMED_TUPLES = {"_asdict", "_fields", "_replace"}


def is_private(name):
    return name.startswith("_") and not name.startswith("__") and name not in OF_NAMED_TUPLES


def trespasses(sources):
    """Given each file's text: the private names that it imports, or uses on an object from another folder."""
    defined, used = defaultdict(set), set()
    for file, text in sources.items():
        for node in ast.walk(ast.parse(text)):
            match node:
                case ast.FunctionDef(name) | ast.AnnAssign(ast.Name(name)):
                    defined[file.parent].add(name)
                case ast.Attribute(ast.Name("self" | "cls"), name, ast.Store()):
                    defined[file.parent].add(name)
                case ast.Attribute(owner, name) if is_private(name) and ast.unparse(owner) not in ("self", "cls"):
                    used.add((file, name))
                case ast.ImportFrom(module, names):
                    parts = [*module.split("."), *(each.name for each in names)]
                    used |= {(file, f"import {name}") for name in parts if is_private(name)}
    return sorted((file.name, name) for file, name in used if name not in defined[file.parent])


def test_no_folder_uses_anothers_private_members():
    assert trespasses({file: file.read_text() for file in SOURCES}) == []


@pytest.mark.parametrize(
    ("folder", "code", "found"),
    [
        ("a", "x._y()", []),
        ("b", "x._y()", ["_y"]),
        ("a/b", "x._y", ["_y"]),
        ("a", "from a.one import _y", ["import _y"]),
    ],
)
def test_what_counts_as_a_trespass(folder, code, found):
    sources = {Path("a/one.py"): "def _y(): ...", Path(folder, "two.py"): code}
    assert [name for _, name in trespasses(sources)] == found


def test_an_import_inside_a_function_is_for_start_up_time():
    """Ruff finds such imports, so each has a remark that waives its rule."""
    remarks = [remark for file in SOURCES for remark in re.findall(r"noqa: PLC0415(.*)", file.read_text())]
    assert remarks
    assert all("for start-up time" in remark for remark in remarks)
