import json
import os
import signal
import socket

import psutil
import pytest
from support import Command, wait_until
from threadpoolctl import threadpool_info

import riskkit as rk


def test_results_come_in_order_from_other_processes(engines):
    squares, workers = zip(*engines.map(lambda x: (x * x, os.getpid()), range(40)), strict=True)
    assert squares == tuple(x * x for x in range(40))
    assert len(set(workers) - {os.getpid()}) == engines.count == 2


def test_work_gets_one_blas_thread_everywhere(engines):
    for where in (engines, rk.Engines(0)):
        assert list(where.map(lambda _: {pool["num_threads"] for pool in threadpool_info()}, [0])) == [{1}]


def test_the_cluster_listens_on_loopback_only(engines):
    assert engines.count == 2
    sockets = [each for child in psutil.Process().children(recursive=True) for each in child.net_connections()]
    assert {each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN} == {"127.0.0.1"}


def test_progress_counts_chunks():
    seen = []
    assert list(rk.Engines(0, progress=lambda *step: seen.append(step)).map(abs, [-1, -2])) == [1, 2]
    assert seen == [(1, 2), (2, 2)]


def test_an_exception_keeps_its_type_and_is_not_retried(engines, tmp_path):
    def fail(file):
        with file.open("a") as log:
            log.write("x")
        raise rk.InputError("no good")

    with pytest.raises(rk.InputError, match="no good"):
        list(engines.map(fail, [tmp_path / "calls"]))
    assert (tmp_path / "calls").read_text() == "x"


def test_leaving_a_joined_cluster_keeps_it_running(engines):
    assert engines.count == 2
    with rk.Engines.connect(engines.connection_file) as guest:
        assert list(guest.map(abs, [-3])) == [3]
    assert list(engines.map(abs, [-4])) == [4]
    with pytest.raises(rk.ClusterError, match="closed"):
        list(guest.map(abs, [-3]))


@pytest.mark.posix
def test_the_chunks_of_a_dead_engine_are_redone(tmp_path):
    def die_once(number):
        if number == 3 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return number

    with rk.Engines(2) as engines:
        assert list(engines.map(die_once, range(12))) == list(range(12))
        assert engines.count == 1
    assert not engines.connection_file.parent.exists()


@pytest.mark.posix
def test_engines_die_with_a_process_that_is_killed(tmp_path):
    code = "import riskkit, time; e = riskkit.Engines(1); e.count; open('up', 'w'); time.sleep(100)"
    command = Command("-c", code, cwd=tmp_path, module=None)
    wait_until((tmp_path / "up").exists)
    assert len(command.processes()) > 3
    command.process.kill()
    command.finish(-signal.SIGKILL)
    wait_until(lambda: not command.processes(), 20)


@pytest.mark.parametrize("count", [-1, 1.5, True, "2", 10**6])
def test_a_bad_count_is_refused(count):
    with pytest.raises(rk.InputError, match="engines must be a whole number from 0 to 256"):
        rk.Engines(count)


@pytest.mark.parametrize(("content", "cause"), [(None, "No such file"), ("?", "not JSON"), ("{}", "not a cluster's")])
def test_a_bad_connection_file_is_refused(tmp_path, content, cause):
    if content:
        (tmp_path / "client.json").write_text(content)
    with pytest.raises(rk.ClusterError, match=cause):
        rk.Engines.connect(tmp_path / "client.json", timeout=0.1)


def test_a_silent_controller_is_an_error_not_a_hang(engines, tmp_path):
    assert engines.count == 2
    with socket.create_server(("127.0.0.1", 0)) as silent:
        info = json.loads(engines.connection_file.read_text()) | {"registration": silent.getsockname()[1]}
        (tmp_path / "client.json").write_text(json.dumps(info))
        with pytest.raises(rk.ClusterError, match="No controller answered"):
            rk.Engines.connect(tmp_path / "client.json", timeout=0.5)
