import hashlib
import json
import signal

import nbformat
import pytest
from support import Command, open_report, results, riskkit, wait_until, write_notebook

import riskkit as rk

SIMULATE = """
study = rk.Study()
result = rk.simulate_es([1], [[1]], paths=5_000_000, seed=seed, engines=study.engines)
study.headline("es", "ES", result.es, result.es_se)
study.headline("engines", "Engines", study.engines.count)
"""


def test_list_shows_studies_and_any_notebooks_parameters(tmp_path):
    assert "xu100_es.us" in riskkit("list", cwd=tmp_path).out
    write_notebook(tmp_path / "mine.ipynb", parameters="keep: list[str] | None = None  # [bold]tickers")
    assert "keep: list[str] | None = None\n      [bold]tickers" in riskkit("list", "mine.ipynb", cwd=tmp_path).out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("xu100", "did you mean 'xu100_es'"),
        ("xu100_es absent.ipynb", "no file absent.ipynb"),
        ("xu100_es -p path=5000", "did you mean 'paths'"),
        ("xu100_es -p paths=many", "paths takes int"),
        ("xu100_es -p paths", "NAME=VALUE"),
        ("xu100_es -p prices=absent.csv", "no file absent.csv"),
        ("xu100_es --engines -1", "engines must be"),
        ("xu100_es --engines 1 --cluster c.json", "not both"),
        ("xu100_es --cluster c.json", "no connection file"),
        ("xu100_es --out ..", "never overwrites"),
    ],
)
def test_a_bad_request_is_refused_before_anything_starts(tmp_path, arguments, message):
    assert message in riskkit("run", *arguments.split(), cwd=tmp_path, expect=2).err
    assert list(tmp_path.iterdir()) == []


def test_a_run_repeats_to_the_last_digit_on_any_engines(tmp_path, engines):
    write_notebook(tmp_path / "mine.ipynb", SIMULATE, parameters="seed: int = 0")
    riskkit("run", "mine.ipynb", "-p", "seed=5", "--engines", 0, "--out", "a", cwd=tmp_path)
    riskkit("run", "params.yaml", "--engines", 1, "--out", "../b", cwd=tmp_path / "a")
    assert engines.count == 2
    riskkit("run", "b/params.yaml", "--cluster", engines.connection_file, "--out", "c", cwd=tmp_path)

    headlines = [results(tmp_path / name)["headline"] for name in "abc"]
    assert [headline["engines"]["value"] for headline in headlines] == [0, 1, 2]
    assert headlines[0]["es"] == headlines[1]["es"] == headlines[2]["es"]
    assert results(tmp_path / "c")["seed"] == 5
    assert list(engines.map(abs, [-1])) == [1]


def test_runs_share_one_cluster_and_a_failure_costs_only_its_own_run(tmp_path):
    write_notebook(tmp_path / "good.ipynb", "print(rk.Study().engines.connection_file, file=open('seen', 'a'))")
    write_notebook(tmp_path / "bad.ipynb", "print('so far')", "1 / 0")
    command = riskkit("run", "good.ipynb", "bad.ipynb", "good.ipynb", "--engines", 1, cwd=tmp_path, expect=1)
    assert "bad failed. ZeroDivisionError: division by zero\nIn cell [3], which starts: 1 / 0" in command.err

    first, second = (tmp_path / "seen").read_text().splitlines()
    assert first == second != "None"
    folders = sorted(path for path in (tmp_path / "outputs").iterdir() if path.is_dir())
    assert [results(folder)["status"] for folder in folders] == ["failed", "completed", "completed"]
    kept = nbformat.read(folders[0] / "notebook.ipynb", 4)
    assert [output.output_type for cell in kept.cells for output in cell.get("outputs", ())] == ["stream", "error"]
    assert not (folders[0] / "report.html").exists()
    assert all(f'href="{folder.name}/' in (tmp_path / "outputs/index.html").read_text() for folder in folders)


@pytest.mark.parametrize(
    ("code", "exit_code", "cause"),
    [
        ("rk.value_at_risk([1], 99)", 2, "did you mean 0.99?"),
        ("import os; os._exit(1)", 1, "kernel died"),
        ("for _ in 1, 2: rk.Study().headline('a', 'A', 1)", 2, "two of headline 'a'"),
    ],
)
def test_a_failed_run_gives_its_cause(tmp_path, code, exit_code, cause):
    write_notebook(tmp_path / "mine.ipynb", code)
    assert cause in riskkit("run", "mine.ipynb", "--engines", 0, "--out", "run", cwd=tmp_path, expect=exit_code).err
    assert results(tmp_path / "run")["status"] == "failed"
    assert cause in results(tmp_path / "run")["error"]


@pytest.mark.posix
@pytest.mark.parametrize("number", ["SIGINT", "SIGTERM", "SIGHUP"])
@pytest.mark.parametrize("moment", ["run/notebook.ipynb", "busy"])
def test_an_interrupted_run_is_marked_and_leaves_no_process(tmp_path, number, moment):
    work = "engines = rk.Study().engines; engines.count; open('busy', 'w'); list(engines.map(time.sleep, [200] * 4))"
    write_notebook(tmp_path / "slow.ipynb", "import time", work)
    (scratch := tmp_path / "tmp").mkdir()
    command = Command("run", "slow.ipynb", "--out", "run", cwd=tmp_path, env={"TMPDIR": str(scratch)})
    wait_until((tmp_path / moment).exists)
    command.process.send_signal(getattr(signal, number))
    command.finish(130)
    assert command.processes() == list(scratch.iterdir()) == []
    assert len(command.err.splitlines()) == 2
    assert results(tmp_path / "run")["status"] == "interrupted"
    assert nbformat.read(tmp_path / "run/notebook.ipynb", 4).cells[-1].source == work


@pytest.mark.posix
def test_a_killed_run_leaves_no_kernel_engine_or_connection_file(tmp_path):
    write_notebook(tmp_path / "slow.ipynb", "import time; rk.Study().engines.count; open('busy', 'w'); time.sleep(200)")
    (scratch := tmp_path / "tmp").mkdir()
    command = Command("run", "slow.ipynb", "--engines", 1, cwd=tmp_path, env={"TMPDIR": str(scratch)})
    wait_until((tmp_path / "busy").exists)
    command.process.kill()
    command.finish(-signal.SIGKILL)
    wait_until(lambda: not command.processes() and not any(scratch.iterdir()), 20)


@pytest.mark.posix
def test_an_interrupt_as_the_cluster_starts_or_between_runs_spares_earlier_runs(tmp_path):
    write_notebook(tmp_path / "quick.ipynb", "rk.Study().headline('a', 'A', 1)")
    write_notebook(tmp_path / "slow.ipynb", "import time; time.sleep(200)")
    (scratch := tmp_path / "tmp").mkdir()

    def interrupt(moment, *targets):
        command = Command("run", *targets, "--engines", 1, cwd=tmp_path, env={"TMPDIR": str(scratch)})
        wait_until(lambda: any(tmp_path.glob(moment)))
        command.process.terminate()
        command.finish(130)
        wait_until(lambda: not command.processes() and not any(scratch.iterdir()), 20)

    interrupt("outputs/index.html", "quick.ipynb", "slow.ipynb")
    (earlier,) = tmp_path.glob("outputs/quick-*")
    before = {file: file.read_bytes() for file in earlier.rglob("*.*")}
    interrupt("tmp/riskkit-engines-*/log.txt", "slow.ipynb")
    assert results(earlier)["status"] == "completed"
    assert before == {file: file.read_bytes() for file in earlier.rglob("*.*")}


def test_two_commands_at_once_keep_to_their_own_folders_and_engines(tmp_path):
    write_notebook(tmp_path / "mine.ipynb", SIMULATE, parameters="seed: int = 0")
    for command in [Command("run", "mine.ipynb", "-p", f"seed={n}", "--engines", 1, cwd=tmp_path) for n in (1, 2)]:
        assert command.finish().processes() == []
    folders = list(tmp_path.glob("outputs/mine-*"))
    assert {results(folder)["seed"]: results(folder)["headline"]["es"]["value"] for folder in folders} == {
        seed: rk.simulate_es([1], [[1]], paths=5_000_000, seed=seed).es for seed in (1, 2)
    }
    assert all(f'href="{folder.name}/' in (tmp_path / "outputs/index.html").read_text() for folder in folders)


def hampered(how, *arguments, cwd):
    """The command's message, when its process has first given something up."""
    code = f"import ctypes, os, resource, sys; {how}; os.execv(sys.executable, [sys.executable, *sys.argv[1:]])"
    command = Command("-c", code, "-m", "riskkit", "run", *arguments, cwd=cwd, module=None).finish(2)
    assert command.processes() == []
    assert "Traceback" not in command.err
    return command.err


@pytest.mark.posix
def test_a_read_only_folder_is_named(tmp_path):
    (tmp_path / "outputs").mkdir(0o555)
    obey_permissions = "ctypes.CDLL(None).prctl(24, 1)"  # as root too: PR_CAPBSET_DROP of CAP_DAC_OVERRIDE
    assert "Cannot write outputs: Permission denied" in hampered(obey_permissions, "xu100_es", cwd=tmp_path)


@pytest.mark.posix
def test_a_full_disk_is_named_and_leaves_no_half_file(tmp_path):
    write_notebook(tmp_path / "mine.ipynb", "import plotly.graph_objects as go; go.Figure()")
    room = "resource.setrlimit(resource.RLIMIT_FSIZE, ({0}, {0}))".format
    assert "temporary directory" in hampered(room(0), "mine.ipynb", cwd=tmp_path)
    message = hampered(room(10**6), "mine.ipynb", "--engines", 0, "--out", "run", cwd=tmp_path)
    assert "Cannot write run/report.html" in message
    assert results(tmp_path / "run")["status"] == "failed"
    assert {file.name for file in (tmp_path / "run").iterdir()} == {"notebook.ipynb", "params.yaml", "results.json"}


def test_awkward_paths_a_foreign_kernelspec_and_a_changed_input(tmp_path):
    (spec := tmp_path / "jupyter/kernels/python3").mkdir(parents=True)
    (spec / "kernel.json").write_text(json.dumps({"argv": ["false"], "display_name": "Other", "language": "python"}))
    (home := tmp_path / "home").mkdir()
    (work := tmp_path / "é {x} y").mkdir()
    (file := work / "p {0}.csv").write_text("date,A\n2020-01-02,1\n")
    code = "assert rk.data.load_prices(prices).shape == (1, 1) and code == '007'"
    write_notebook(work / "{n}.ipynb", code, parameters="prices: rk.Prices = 'sp500'\ncode: str = ''")
    env = {"JUPYTER_PATH": str(tmp_path / "jupyter"), "HOME": str(home)}

    riskkit("run", "{n}.ipynb", "-p", "prices=p {0}.csv", "-p", "code=007", "--out", "{o}", cwd=work, env=env)
    assert results(work / "{o}")["inputs"][str(file)] == hashlib.sha256(file.read_bytes()).hexdigest()
    assert list(home.iterdir()) == []

    file.write_text("date,A\n2020-01-02,2\n")
    assert "p {0}.csv has changed" in riskkit("run", work / "{o}/params.yaml", "--engines", 0, cwd=tmp_path).err


def test_an_ordinary_notebook_gets_a_report(tmp_path, browser):
    cells = [
        "import plotly.graph_objects as go; go.Figure(go.Bar(x=['</script>'], y=[1]))",
        "import pandas as pd; pd.DataFrame({'<i>a': [1]})",
        "from IPython.display import Markdown; print('<i>b'); Markdown('**c** <i>d')",
    ]
    write_notebook(tmp_path / "mine.ipynb", *cells, title="# <i>T\n\nFrom $5 to $6.\n\n## Part\n\n$x<y$")
    riskkit("run", "mine.ipynb", "--engines", 0, "--out", "run", cwd=tmp_path)
    page = open_report(browser, tmp_path / "run/report.html")
    assert all(text in page.inner_text("main") for text in ("<i>T", "From $5 to $6.", "<i>a", "<i>b", "c <i>d"))
    assert [page.locator(selector).count() for selector in ("div.figure", "math", "main i")] == [1, 1, 0]
    assert page.inner_text(page.get_attribute("nav a", "href")) == "Part"
