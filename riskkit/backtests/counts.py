"""Counting violations, and how many a correct VaR may have."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import bdtr, bdtrc, betaincinv, ndtri

from riskkit.common.checks import check_between, check_choice, check_confidence, check_count

Zone = Literal["green", "yellow", "red"]

MAX_DAYS = 10**6


class Count(NamedTuple):
    violations: int
    days: int
    expected: float
    zone: Zone


def is_violation(pnl: Any, var: Any) -> Any:
    """Whether the loss is strictly greater than the VaR."""
    return -pnl > var


def count_violations(forecasts: pd.DataFrame, confidence: float) -> Count:
    """The count for a table of ``pnl`` and ``var``, with its Basel traffic light. Unlike a backtest, it is instant."""
    count, days = int(is_violation(forecasts["pnl"], forecasts["var"]).sum()), len(forecasts)
    at_most = bdtr(count, days, 1 - confidence) if count else 0.0
    zone: Zone = "green" if at_most < 0.95 else "yellow" if at_most < 0.9999 else "red"
    return Count(count, days, days * (1 - confidence), zone)


def binomial_z(count: Any, days: int, chance: float) -> Any:
    """How many standard deviations a count of violations lies above the expected one."""
    return (count - days * chance) / np.sqrt(days * chance * (1 - chance))


def violation_table(days: int, counts: Sequence[int], confidence: float = 0.99, size: float = 0.05) -> pd.DataFrame:
    """One-sided tests, against too many, of each count of violations in so many days.

    ``z`` is the normal approximation's statistic, and ``p_value`` the exact binomial one. ``lower_bound`` is Clopper
    and Pearson's for the chance of a violation; at this ``size`` the exact test rejects if it exceeds the nominal one.
    """
    chance, days = 1 - check_confidence(confidence), check_count(days, "days", 1, MAX_DAYS)
    size = check_between(size, "size", 0, 0.5)
    found = np.array([check_count(count, "A count of violations", 0, days) for count in counts], dtype=int)
    table = {
        "z": binomial_z(found, days, chance),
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
