import sys
import time

import pytest
from support import marked_processes, wait_until

from riskkit.common.supervisor import Supervised

pytestmark = pytest.mark.slow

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
