"""P-values from samples simulated under the hypothesis."""

import math

import numpy as np

from riskkit.common.checks import Array

BATCH_VALUES = 2**19


def simulated_p_value(statistic: float, samples: Array) -> float:
    """The share of samples at least as large, counting the data as one of them (Dufour), and ties as larger.

    A sample for which the statistic is undefined would not have been tested, so it does not count.
    """
    if math.isnan(statistic):
        return math.nan
    samples = samples[~np.isnan(samples)]
    return float(1 + (samples >= statistic - 1e-9 * max(1, abs(statistic))).sum()) / (1 + len(samples))
