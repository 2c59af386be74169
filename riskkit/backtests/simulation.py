"""A test's result, and p-values from samples simulated under the hypothesis."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from riskkit.common.checks import Array
from riskkit.common.compute import batches

MAX_SIMULATIONS = 10**6
BATCH_VALUES = 2**19


class TestResult(NamedTuple):
    """A test's statistic and p-value, which are NaN where the data cannot support it."""

    statistic: float = math.nan
    p_value: float = math.nan


def simulate(draw: Callable[[int], Array], simulations: int, days: int) -> Array:
    """Join the statistics that ``draw`` gives for so many samples, in batches that keep the memory small."""
    return np.hstack([draw(size) for size in batches(simulations, days, BATCH_VALUES)])


def simulated_p_value(statistic: float, samples: Array) -> float:
    """The share of samples at least as large, counting the data as one of them (Dufour), and ties as larger.

    A sample for which the statistic is undefined would not have been tested, so it does not count.
    """
    if math.isnan(statistic):
        return math.nan
    samples = samples[~np.isnan(samples)]
    return float(1 + (samples >= statistic - 1e-9 * max(1, abs(statistic))).sum()) / (1 + len(samples))
