"""How a computation's run time falls with the number of engines."""

from collections.abc import Callable
from functools import partial
from timeit import timeit

import pandas as pd

from riskkit.common.checks import check_count
from riskkit.parallel import Engines, limited_to


def measure_scaling(task: Callable[[Engines], object], engines: Engines, repeats: int) -> pd.DataFrame:
    repeats, most = check_count(repeats, "repeats", 1), engines.count
    counts = pd.Index(sorted({0, most, *(2**power for power in range(most.bit_length()))}), name="engines")
    # The counts take turns, so that a busy spell on the machine does not fall on one of them alone.
    rounds = [[timeit(partial(task, limited_to(engines, count)), number=1) for count in counts] for _ in range(repeats)]
    seconds = pd.DataFrame(rounds, columns=counts).min()
    speed_up = seconds[0] / seconds
    return pd.DataFrame({"seconds": seconds, "speed-up": speed_up, "efficiency": speed_up / counts.where(counts > 0)})
