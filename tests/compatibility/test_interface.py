"""The public names, with their arguments, beside the snapshot of them. Run this file to record additions."""

import inspect
import typing
from pathlib import Path

import pytest
import typer
import yaml

import riskkit as rk
from riskkit.workbench.cli import app
from riskkit.workbench.parameters import read_parameters

SNAPSHOT = Path(__file__).with_name("interface.yaml")


def arguments(function):
    """In order; those after a "*" are given by name."""
    is_class = inspect.isclass(function) and not issubclass(function, Exception)
    if not (is_class or inspect.isfunction(function) or inspect.ismethod(function)):
        return []
    placed, named = [], []
    for name, each in inspect.signature(function).parameters.items():
        if each.kind == each.VAR_KEYWORD and typing.get_args(each.annotation):
            named += [f"{key}=..." for key in typing.get_args(each.annotation)[0].__annotations__]
        elif name != "self" and not name.startswith("_"):
            (named if each.kind >= each.KEYWORD_ONLY else placed).append(str(each.replace(annotation=each.empty)))
    return [*placed, *["*"] * bool(named), *named]


def python_names():
    folders = [rk, *(value for name in rk.__all__ if inspect.ismodule(value := getattr(rk, name)))]
    for folder in folders:
        for name in folder.__all__:
            path, value = f"{folder.__name__}.{name}", getattr(folder, name)
            yield path, arguments(value)
            for base in reversed(value.__mro__) if inspect.isclass(value) else ():
                for member in vars(base) if base.__module__.startswith("riskkit") else ():
                    if not member.startswith("_") and member not in getattr(value, "__dataclass_fields__", ()):
                        yield f"{path}.{member}", arguments(getattr(value, member))


def interface():
    found = dict(python_names()) | {f"method {name}": [] for name in rk.methods.METHODS}
    for name, command in typer.main.get_command(app).commands.items():
        words = [word for each in command.params for word in each.opts]
        flags = [f"{word}=..." for word in words if word.startswith("-")]
        found[f"riskkit {name}"] = [*(word for word in words if not word.startswith("-")), "*", *flags]
    for file in Path(__file__).parents[2].glob("params/*.yaml"):
        parameters = read_parameters(file.parents[1] / "notebooks" / f"{file.name.partition('.')[0]}.ipynb")
        is_preset = "." in file.stem
        found[f"study {file.stem}"] = [] if is_preset else ["*", *(f"{name}=..." for name in parameters)]
    return found


def still_works(old, new):
    """Old arguments keep their places and defaults, and new ones are optional."""
    placed = old[: old.index("*")] if "*" in old else old
    added = [each for each in new if each not in old and not each.startswith("*")]
    return new[: len(placed)] == placed and set(old) - {"*"} <= set(new) and all("=" in each for each in added)


def broken(now):
    recorded = yaml.safe_load(SNAPSHOT.read_text())
    return [name for name, old in recorded.items() if name not in now or not still_works(old, now[name])]


def test_every_recorded_call_still_works_and_every_public_name_is_recorded():
    now = interface()
    assert broken(now) == []
    assert now == yaml.safe_load(SNAPSHOT.read_text()), f"To record additions: python {__file__}"


@pytest.mark.parametrize(
    ("new", "works"),
    [("a b=1 c=2 * k=0 m=1", True), ("a b=1 k=0", True), ("a c=2 b=1 * k=0", False), ("a b=2 * k=0", False),
     ("a * b=1 k=0", False), ("a b=1", False), ("a b=1 * k=0 m", False)],
)  # fmt: skip
def test_what_counts_as_a_break(new, works):
    assert still_works(["a", "b=1", "*", "k=0"], new.split()) == works


if __name__ == "__main__":
    if names := broken(now := interface()):
        raise SystemExit(f"These would break programs: {', '.join(names)}")
    SNAPSHOT.write_text(yaml.safe_dump(now, default_flow_style=None, width=116))
