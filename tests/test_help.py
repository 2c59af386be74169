"""``help()`` stands alone for every public name, and its examples give what they show."""

import doctest
import inspect

import pytest
from numpydoc.docscrape import NumpyDocString
from typing_extensions import is_protocol

import riskkit as rk

FOLDERS = [rk, *(value for name in rk.__all__ if inspect.ismodule(value := getattr(rk, name)))]
PUBLIC = {
    value: name
    for folder in FOLDERS
    for name in folder.__all__
    if inspect.isfunction(value := getattr(folder, name)) or inspect.isclass(value)
}
FUNCTIONS = list(filter(inspect.isfunction, PUBLIC))


def parameters(value):
    if inspect.isclass(value) and (issubclass(value, Exception) or is_protocol(value)):
        return []
    return [each for each in inspect.signature(value).parameters.values() if not each.name.startswith("_")]


@pytest.mark.parametrize("value", PUBLIC, ids=PUBLIC.get)
def test_the_docstring_explains_every_parameter(value):
    sections = NumpyDocString(inspect.getdoc(value))
    assert not " ".join(sections["Summary"]).startswith(("The same", "As ", f"{value.__name__}("))
    explained = [each.name for each in sections["Parameters"] + sections["Attributes"]]
    names = {name.strip(" *") for each in explained for name in each.split(",")}
    assert {each.name for each in parameters(value)} <= names
    assert "numpy._" not in "".join(map(str, parameters(value)))


@pytest.mark.parametrize("function", FUNCTIONS, ids=PUBLIC.get)
def test_a_function_says_what_it_returns_and_shows_an_example(function):
    sections = NumpyDocString(inspect.getdoc(function))
    assert sections["Returns"] or inspect.signature(function).return_annotation in (None, "None")
    assert any(">>>" in line for line in sections["Examples"])


@pytest.mark.slow
@pytest.mark.parametrize("value", [each for each in PUBLIC if ">>>" in inspect.getdoc(each)], ids=PUBLIC.get)
def test_the_examples_give_what_they_show(value, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for examples in doctest.DocTestFinder().find(value, globs={}):
        runner.run(examples)
    assert runner.failures == 0
