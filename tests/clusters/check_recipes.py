"""The manual's cluster recipes, run for real. They need the nodes that nodes.sh makes: use `make test-clusters`."""

import json
import re
import signal
import socket
import sys
import time

import psutil
import pytest
from support import Command, riskkit, wait_until

import riskkit as rk

STUDY = "allocation", "-p", "fresh=200000"


def tables(folder):
    return {file.name: file.read_bytes() for file in (folder / "tables").iterdir()}


@pytest.fixture(scope="module")
def local_tables(tmp_path_factory):
    folder = tmp_path_factory.mktemp("local")
    riskkit("run", *STUDY, "--engines", 0, "--out", "run", cwd=folder)
    return tables(folder / "run")


def settings(root, recipe):
    """The manual's lines, with one engine on each node and this Python."""
    blocks = dict(re.findall(r"```text\n# (.+?)\n(.+?)```", (root / "docs/clusters.md").read_text(), re.DOTALL))
    text = blocks["Every cluster"] + (blocks["Several machines"] + blocks[recipe] if recipe else "")
    return re.sub(r"(: ?)8\b", r"\g<1>1", text).replace("/opt/riskkit/bin/python", sys.executable)


@pytest.mark.parametrize("recipe", ["", "SSH", "MPI", "SLURM"])
def test_a_recipe_uses_each_node_is_encrypted_and_gives_the_local_tables(recipe, root, local_tables, tmp_path):
    assert socket.gethostname() == "head", "run this through nodes.sh"
    home = {"IPYTHONDIR": str(tmp_path)}
    Command("profile", "create", "--parallel", "--profile=risk", module="IPython", cwd=tmp_path, env=home).finish()
    with (tmp_path / "profile_risk/ipcluster_config.py").open("a") as config:
        config.write(settings(root, recipe))
    cluster = Command("start", "-n", 2, "--profile=risk", module="ipyparallel.cluster", cwd=tmp_path, env=home)
    file = tmp_path / "profile_risk/security/ipcontroller-client.json"
    try:
        with rk.Engines.connect(file, wait_for=2, timeout=90) as engines:
            places = dict(
                engines.map(lambda _: (time.sleep(0.2) or socket.gethostname(), psutil.Process().pid), range(4))
            )
            assert set(places) == ({"node1", "node2"} if recipe else {"head"})
            assert json.loads(file.read_text())["curve_serverkey"]

            def controller_megabytes():
                own = [each for each in cluster.processes() if "ipyparallel.controller" in each.cmdline()]
                return sum(each.memory_info().rss for each in own) / 1e6

            before = controller_megabytes()
            assert sum(engines.map(len, [bytes(5_000_000)] * 64)) == 320_000_000
            assert 0 < controller_megabytes() < before + 200
        riskkit("run", *STUDY, "--cluster", file, "--out", "run", cwd=tmp_path)
        assert tables(tmp_path / "run") == local_tables
    finally:
        cluster.process.send_signal(signal.SIGINT)
        print(*cluster.process.communicate(timeout=60))
    wait_until(
        lambda: not any("ipyparallel.engine" in each.info["cmdline"] for each in psutil.process_iter(["cmdline"]))
    )
