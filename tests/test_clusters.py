"""A cluster that someone else started with ipcluster, and what can go wrong with one."""

import os
import shutil
import signal
import time
from contextlib import chdir, suppress
from pathlib import Path

import numpy as np
import psutil
import pytest
from support import Command, results, riskkit, wait_until, write_notebook

import riskkit as rk
from riskkit import parallel

pytestmark = pytest.mark.posix

MEAN_VAR = "rk.forecast_risk(rk.read_prices('mine.csv'), {'XOM': 1}, 'bootstrap', engines=study.engines)['var'].mean()"


class Cluster:
    """ipcluster and any further engines, with a working folder and a profile of their own."""

    def __init__(self, folder):
        self.folder, self.commands = folder, []
        self.file = folder / "profile_default/security/ipcontroller-client.json"
        self._start("start", "-n", 2, "--ip=127.0.0.1", "--location=127.0.0.1", module="ipyparallel.cluster")

    def _start(self, *arguments, module):
        self.commands.append(Command(*arguments, cwd=self.folder, module=module, env={"IPYTHONDIR": str(self.folder)}))

    def add_engine(self, first=""):
        code = f"import os, sys; {first}\nfrom ipyparallel.engine.app import main; main()"
        self._start("-c", code, module=None)

    def join(self, **options):
        return rk.Engines.connect(self.file, wait_for=2, timeout=120, **options)

    def kill(self, commands):
        for command in commands:
            while processes := command.processes():
                for process in processes:
                    with suppress(psutil.Error):
                        process.kill()
            command.finish(-signal.SIGKILL)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    started = Cluster(tmp_path_factory.mktemp("elsewhere"))
    yield started
    started.kill(started.commands)


def test_a_study_runs_on_engines_that_share_no_folder_with_it(cluster, tmp_path):
    with cluster.join() as engines:
        assert set(engines.map(lambda _: Path.cwd(), range(4))) == {cluster.folder}
    rk.data.load_prices("us_stocks")[["AAPL", "XOM", "JPM"]].to_csv(tmp_path / "mine.csv")
    write_notebook(tmp_path / "mine.ipynb", "study = rk.Study()", f"study.headline('var', 'VaR', {MEAN_VAR})")
    riskkit("run", "mine.ipynb", "--cluster", cluster.file, "--out", "run", cwd=tmp_path)
    with chdir(tmp_path):
        assert results(tmp_path / "run")["headline"]["var"]["value"] == eval(MEAN_VAR.replace("study.engines", "None"))


@pytest.mark.parametrize(
    ("first", "cause"),
    [
        (
            "sys.path[:] = [each for each in sys.path if not os.path.isdir(each + '/riskkit')]",
            "riskkit is not installed",
        ),
        (
            "sys.path.insert(0, {old!r})",
            rf"riskkit 0\.0\.0 on Python 3\.\d+, and this process has riskkit {rk.__version__}",
        ),
    ],
)
def test_an_engine_without_this_riskkit_is_refused(cluster, root, tmp_path, first, cause):
    old = shutil.copytree(root / "riskkit", tmp_path / "riskkit", ignore=shutil.ignore_patterns("bundled", "__py*"))
    (old / "__init__.py").write_text((old / "__init__.py").read_text().replace(rk.__version__, "0.0.0"))
    with cluster.join() as engines:
        cluster.add_engine(first.format(old=str(tmp_path)))
        try:
            wait_until(lambda: engines.count == 3)
            with pytest.raises(rk.ClusterError, match=cause):
                list(engines.map(time.sleep, [0.1] * 12))
        finally:
            (engine,) = cluster.commands[1:]
            engine.process.kill()
            wait_until(lambda: engines.count == 2)
            cluster.kill([cluster.commands.pop()])


def test_a_killed_engine_changes_no_digit_and_a_late_one_gets_work(cluster, tmp_path, monkeypatch):
    """The first engine to take a chunk dies with it. The other waits there until a third has taken one."""

    def eventful(function, founders):
        def run(item):
            with suppress(FileExistsError):
                (tmp_path / "killed").touch(exist_ok=False)
                os.kill(os.getpid(), signal.SIGKILL)
            if os.getpid() not in founders:
                (tmp_path / "joined").touch()
            deadline = time.monotonic() + 60
            while not (tmp_path / "joined").exists() and time.monotonic() < deadline:
                time.sleep(0.05)
            return function(item)

        return run

    def simulate(engines):
        return rk.simulate_es([0.5, 0.5], [[1, 0.3], [0.3, 2]], paths=20_000_000, seed=3, engines=engines)

    with cluster.join() as engines:
        founders, plain = set(engines.map(lambda _: time.sleep(0.1) or os.getpid(), range(8))), engines.map
        monkeypatch.setattr(engines, "map", lambda function, items: plain(eventful(function, founders), items))
        cluster.add_engine(f"import time\nwhile not os.path.exists({str(tmp_path / 'killed')!r}): time.sleep(0.05)")
        found = simulate(engines)
        assert (len(founders), engines.count) == (2, 2)
    expected = simulate(None)
    assert (tmp_path / "joined").exists()
    assert (found.var, found.es, found.es_se) == (expected.var, expected.es, expected.es_se)
    np.testing.assert_array_equal(found.mes, expected.mes)


def test_losing_every_engine_is_an_error():
    with rk.Engines(1) as engines, pytest.raises(rk.ClusterError, match="lost all its engines"):
        list(engines.map(lambda _: os.kill(os.getpid(), signal.SIGKILL), range(10)))


@pytest.mark.parametrize("number", ["SIGKILL", "SIGSTOP"])
def test_losing_the_controller_is_an_error(monkeypatch, number):
    monkeypatch.setattr(parallel, "_ANSWER_SECONDS", 1)

    def strike(done, _):
        for process in psutil.Process().children(recursive=True) if done == 1 else ():
            if Path(process.cwd()) == folder and "ipyparallel.controller" in process.cmdline():
                process.send_signal(getattr(signal, number))

    with rk.Engines(1, progress=strike) as engines:
        folder = engines.connection_file.parents[1]
        with pytest.raises(rk.ClusterError, match="controller has not answered"):
            list(engines.map(time.sleep, [0.05] * 50))
    assert not folder.exists()
