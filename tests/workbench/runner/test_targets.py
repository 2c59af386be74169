import pytest
import yaml
from support import write_notebook

import riskkit as rk
from riskkit.workbench.parameters import read_parameters
from riskkit.workbench.runner.targets import find_target, plan_job, presets, read_values


@pytest.mark.parametrize("name", presets())
def test_every_preset_is_valid_and_a_default_only_restates_the_cell(name):
    job = plan_job(find_target(name))
    parameters = read_parameters(job.target.notebook)
    assert job.target.study == name.split(".")[0]
    assert all(parameter.comment for parameter in parameters.values())
    if "." not in name:
        assert all(parameters[key].default == value for key, value in read_values(job.target.file).items())


def test_settings_go_over_the_file_which_goes_over_the_defaults(tmp_path):
    (tmp_path / "mine.csv").touch()
    file = tmp_path / "xu100_es.mine.yaml"
    file.write_text("seed: 1\npaths: 1e4\nstart: 2008-07-01\nprices: mine.csv\n")
    values = plan_job(find_target(str(file)), ["seed=2"]).values
    expected = {"seed": 2, "paths": 10_000, "start": "2008-07-01", "prices": str(tmp_path / "mine.csv"), "decay": 0.94}
    assert expected.items() <= values.items()


def test_a_jobs_parameter_file_is_plain_yaml_that_plans_the_same_job(tmp_path):
    notebook = write_notebook(tmp_path / "é {x} #1.ipynb", parameters="a: str = ''\nb: list[str] = []\nc = 0.1")
    job = plan_job(find_target(str(notebook)), ["a=007\n# study: other", "b=NO,1e3", "c=1e-7"])
    (tmp_path / "params.yaml").write_text(job.parameter_file())
    again = plan_job(find_target(str(tmp_path / "params.yaml")))
    assert again.values == job.values == yaml.safe_load(job.parameter_file())
    assert again.target.notebook == notebook


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("xu100_es.a.yaml", "sead: 1", "did you mean 'seed'"),
        ("xu100_es.a.yaml", "- 1", "name: value"),
        ("xu100_es.a.yaml", "a: [", "not valid YAML"),
        ("xu100_es.a.yaml", "start: 2008-13-45", "not valid YAML"),
        ("xu100_es.a.yaml", "# format: 2\n", "from a later riskkit"),
        ("other.yaml", "seed: 1", "# study: NAME"),
        ("broken.ipynb", "[1]", "not a Jupyter notebook"),
        ("broken.ipynb", '{"nbformat": 4, "nbformat_minor": 5, "cells": [{}]}', "not a Jupyter notebook"),
        ("prices.csv", "", "must end in .ipynb or .yaml"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(rk.InputError, match=message):
        plan_job(find_target(str(tmp_path / name)))
