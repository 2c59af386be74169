"""How many violations a correct VaR may have."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import bdtrc, betaincinv, ndtri

from riskkit._checks import check_between, check_choice, check_confidence, check_count

MAX_DAYS = 10**6


def violation_table(days: int, counts: Sequence[int], confidence: float = 0.99, size: float = 0.05) -> pd.DataFrame:
    """One-sided tests, against too many, of each count of violations in so many days.

    ``z`` is the normal approximation's statistic, and ``p_value`` the exact binomial one. ``lower_bound`` is Clopper
    and Pearson's for the chance of a violation; at this ``size`` the exact test rejects if it exceeds the nominal one.
    """
    chance, days = 1 - check_confidence(confidence), check_count(days, "days", 1, MAX_DAYS)
    size = check_between(size, "size", 0, 0.5)
    found = np.array([check_count(count, "A count of violations", 0, days) for count in counts], dtype=int)
    table = {
        "z": (found - days * chance) / np.sqrt(days * chance * (1 - chance)),
        "p_value": bdtrc(found - 1, days, chance),
        "lower_bound": np.where(found > 0, betaincinv(found.clip(min=1), days - found + 1, size), 0),
    }
    return pd.DataFrame(table, pd.Index(found, name="violations"))


def most_violations(
    days: int, confidence: float = 0.99, size: float = 0.05, test: Literal["binomial", "binomial_normal"] = "binomial"
) -> int:
    """The largest count that this test of :func:`riskkit.backtest` does not reject."""
    check_choice(test, "test", ("binomial", "binomial_normal"))
    table = violation_table(days, range(check_count(days, "days", 1, MAX_DAYS) + 1), confidence, size)
    passed = table["p_value"] > size if test == "binomial" else table["z"] <= ndtri(1 - size)
    return int(passed.sum()) - 1
