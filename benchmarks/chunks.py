"""What a chunk of work costs the engines and the processes that feed them, and what that implies for many engines.

The client and the controller handle every chunk, however many engines there are, so their time is taken as serial.
"""

import math
import os
from collections.abc import Callable
from functools import partial

import numpy as np
import psutil
from expected_shortfall import simulate
from harness import report

import riskkit as rk


def processor_seconds(workers: set[int]) -> np.ndarray:
    """So far: of the engines, and of this process with the controller."""
    seconds = np.zeros(2)
    for process in (psutil.Process(), *psutil.Process().children(recursive=True)):
        seconds[int(process.pid not in workers)] += sum(process.cpu_times()[:2])
    return seconds


def costs(task: Callable[[], object], workers: set[int], chunks: list[int]) -> tuple[int, float, float]:
    chunks.clear()
    before = processor_seconds(workers)
    task()
    parallel, serial = processor_seconds(workers) - before
    return len(chunks), parallel, serial


if __name__ == "__main__":
    chunks: list[int] = []
    with rk.Engines(2, progress=lambda done, _: chunks.append(done)) as engines:
        simulate(engines=engines)
        workers = set(engines.map(lambda _: os.getpid(), range(100)))
        count, parallel, serial = costs(lambda: list(engines.map(abs, range(1000))), workers, chunks)
        report(
            "An empty chunk, serial cost",
            1000 * serial / count,
            "ms",
            f"{1000 * parallel / count:.1f} ms on its engine",
        )
        for megabytes in (0.1, 20):
            data = np.zeros(int(megabytes * 125_000))
            count, _, serial = costs(lambda data=data: list(engines.map(data.item, range(128))), workers, chunks)
            report(f"128 chunks that share {megabytes} MB, serial cost of each", 1000 * serial / count, "ms", at_most=5)
        for paths in (10**7, 10**8):
            count, parallel, serial = costs(partial(simulate, paths=paths, engines=engines), workers, chunks)
            detail = f"{count} chunks of {1000 * parallel / count:.0f} ms on an engine"
            report(f"ES on {paths:,} paths, serial cost of a chunk", 1000 * serial / count, "ms", detail, at_most=5)
            for many in (100, 1000):
                seconds = serial + parallel / count * math.ceil(count / many)
                report(f"  projected speed-up on {many:,} engines", (serial + parallel) / seconds, "x")
