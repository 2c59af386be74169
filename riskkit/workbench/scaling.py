"""How a computation's run time falls with the number of engines."""

from collections.abc import Callable
from functools import partial
from timeit import repeat

import pandas as pd

from riskkit._checks import check_count
from riskkit.parallel import Engines


def measure_scaling(task: Callable[[Engines], object], engines: Engines, repeats: int) -> pd.DataFrame:
    repeats, most = check_count(repeats, "repeats", 1), engines.count
    counts = pd.Index(sorted({0, most, *(2**power for power in range(most.bit_length()))}), name="engines")
    best = [min(repeat(partial(task, engines._first(count)), number=1, repeat=repeats)) for count in counts]
    seconds = pd.Series(best, index=counts)
    speed_up = seconds[0] / seconds
    return pd.DataFrame({"seconds": seconds, "speed-up": speed_up, "efficiency": speed_up / counts.where(counts > 0)})
