import signal
import sys
import time

import psutil
import pytest
from support import Command, marked_processes, wait_until

from riskkit.common.supervisor import Supervised

pytestmark = [pytest.mark.slow, pytest.mark.posix]

FORKING = """
import os, time
ballast = bytearray(b"x" * 200_000_000)  # makes each fork slow, so that the stop lands inside one
open("up", "w")
for _ in range(200):
    if os.fork() == 0:
        break
time.sleep(60)
"""
ORPHANING = "import os, time; os.fork() and os._exit(0); time.sleep(0.2); open('up', 'w'); time.sleep(60)"


@pytest.mark.parametrize("code", [FORKING] * 4 + [ORPHANING], ids=["forking"] * 4 + ["orphaning"])
def test_stopping_leaves_no_process_even_one_just_forked_or_orphaned(tmp_path, code):
    processes = Supervised([[sys.executable, "-c", code]], tmp_path, {"TEST_MARK": str(tmp_path)})
    wait_until((tmp_path / "up").exists)
    time.sleep(0.01)
    assert len(marked_processes(str(tmp_path))) > 1
    processes.stop()
    assert marked_processes(str(tmp_path)) == []


@pytest.mark.parametrize("number", ["SIGKILL", "SIGHUP"])
@pytest.mark.parametrize(
    "victims", [["first"], ["second", "owner"], ["first", "owner"], ["first", "second"]], ids="+".join
)
def test_nothing_is_left_whichever_processes_die(tmp_path, victims, number):
    (folder := tmp_path / "scratch").mkdir()
    code = f"""if True:
        import pathlib, sys, time
        from riskkit.common.supervisor import Supervised
        processes = Supervised([[sys.executable, "-c", {ORPHANING!r}]], pathlib.Path({str(folder)!r}), {{}})
        while not pathlib.Path("stop").exists():
            time.sleep(0.02)
        processes.stop()"""
    command = Command("-c", code, module=None, cwd=tmp_path)
    wait_until((folder / "up").exists)
    roles = {"owner": psutil.Process(command.process.pid)}
    (roles["first"],) = roles["owner"].children()
    (roles["second"],) = (each for each in command.processes() if each.cmdline()[-1] == "[]")
    for victim in victims:
        roles[victim].send_signal(getattr(signal, number))
    if victims == ["first"]:
        wait_until(lambda: not folder.exists(), 20)
    (tmp_path / "stop").touch()
    command.process.communicate(timeout=30)
    wait_until(lambda: not command.processes() and not folder.exists(), 20)
