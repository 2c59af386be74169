import pandas as pd
import pytest
from support import open_report, printed, results, riskkit, write_notebook

import riskkit as rk
from riskkit.workbench import workspace
from riskkit.workbench.runner.sweep import plan_sweep
from riskkit.workbench.runner.targets import find_target, plan_job


def test_init_never_overwrites_and_its_copies_come_first(tmp_path, monkeypatch):
    assert workspace.init(tmp_path)[0] > 20
    write_notebook(mine := tmp_path / "notebooks/xu100_es.ipynb")
    (tmp_path / "params/xu100_es.us.yaml").unlink()
    (tmp_path / "params/other_tool.yaml").write_text("a: 1")
    assert "Kept your own notebooks/xu100_es.ipynb\nCopied 1 files" in riskkit("init", ".", cwd=tmp_path).out

    (tmp_path / "params/xu100_es.us.yaml").unlink()
    for name in ("params.yaml", "saved.yaml"):
        (tmp_path / name).write_text("# study: xu100_es\n")
    monkeypatch.chdir(tmp_path / "notebooks")
    assert {find_target(name).notebook for name in ("xu100_es", "xu100_es.us", "../saved.yaml")} == {mine}
    assert find_target("../params.yaml").notebook == workspace.HOME / "notebooks/xu100_es.ipynb"
    assert f"# study: {tmp_path}/notebooks/start.ipynb" in plan_job(find_target("start")).parameter_file()
    with pytest.raises(rk.InputError, match="Unknown study"):
        find_target("other_tool")


def test_a_sweep_shares_a_cluster_and_survives_a_failure(tmp_path, browser):
    code = "print(rk.Study().engines.connection_file); rk.Study().headline('x', '<i>X', sum(a) / b, 0.5)"
    write_notebook(tmp_path / "mine.ipynb", code, parameters="a: list[int] = []\nb: int = 1")
    riskkit("run", "mine.ipynb", "--sweep", "a=[1,2],4", "--sweep", "b=0,2", "--engines", 1, cwd=tmp_path, expect=1)
    (folder,) = (tmp_path / "outputs").glob("mine-sweep-*")

    table = pd.read_csv(folder / "comparison.csv")
    assert table["status"].tolist() == ["failed", "completed"] * 2
    assert table["x"].dropna().tolist() == [1.5, 2]
    assert results(folder / "002")["parameters"] == {"a": [1, 2], "b": 2}
    assert len({printed(run) for run in folder.glob("00*")}) == 1
    page = open_report(browser, folder / "index.html")
    assert all(text in page.inner_text("main") for text in ("<i>X", "ZeroDivisionError", "1.5"))
    assert f"{folder.name}/004/report.html" in (tmp_path / "outputs/index.html").read_text()


@pytest.mark.parametrize(
    ("sweeps", "message"),
    [
        (["paths"], "NAME=A,B,C"),
        (["paths=1000,many"], "paths takes int"),
        (["seed=1,2"], "set twice"),
        ([f"{name}={','.join(map(str, range(40)))}" for name in ("paths", "decay")], "at most 1,000 runs"),
    ],
)
def test_a_bad_sweep_is_refused_whole(sweeps, message):
    with pytest.raises(rk.InputError, match=message):
        plan_sweep(find_target("xu100_es"), ["seed=3"], sweeps)


def test_the_tour_and_the_explorer_run_under_papermill(tmp_path):
    riskkit("run", "start", "explorer", "--engines", 0, cwd=tmp_path)
    for folder in (tmp_path / "outputs").glob("*-*"):
        assert printed(folder) == ""
    assert "An interactive view" in next(tmp_path.glob("outputs/explorer-*/report.html")).read_text()
