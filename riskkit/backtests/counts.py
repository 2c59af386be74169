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
    """Test given counts of VaR violations for being too many, each by one-sided tests.

    Parameters
    ----------
    days : int
        The number of days in the backtest, up to 1,000,000.
    counts : sequence of int
        The counts of violations to test.
    confidence : float, default 0.99
        The confidence level, in [0.5, 1).
    size : float, default 0.05
        The test's significance level, between 0 and 0.5.

    Returns
    -------
    pandas.DataFrame
        A row for each count, with these columns:

        - ``z``: the normal approximation's statistic, ``(count - days p) / sqrt(days p (1 - p))`` with
          ``p = 1 - confidence``.
        - ``p_value``: the exact binomial probability of at least so many.
        - ``lower_bound``: Clopper and Pearson's bound for the chance of a violation. At this ``size`` the exact test
          rejects if it exceeds p.

    Examples
    --------
    >>> import riskkit as rk
    >>> rk.backtests.violation_table(250, [4, 7]).round(3)
                    z  p_value  lower_bound
    violations
    4           0.953    0.242        0.005
    7           2.860    0.014        0.013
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
    """Find the largest count of VaR violations that a one-sided test does not reject.

    Parameters
    ----------
    days : int
        The number of days in the backtest, up to 1,000,000.
    confidence : float, default 0.99
        The confidence level, in [0.5, 1).
    size : float, default 0.05
        The test's significance level, between 0 and 0.5.
    test : {"binomial", "binomial_normal"}, default "binomial"
        The exact test of :func:`riskkit.backtest`, or its normal approximation.

    Returns
    -------
    int
        The most violations that pass.

    Examples
    --------
    >>> import riskkit as rk
    >>> rk.backtests.most_violations(250, confidence=0.99)
    5
    """
    check_choice(test, "test", ("binomial", "binomial_normal"))
    table = violation_table(days, range(check_count(days, "days", 1, MAX_DAYS) + 1), confidence, size)
    passed = table["p_value"] > size if test == "binomial" else table["z"] <= ndtri(1 - size)
    return int(passed.sum()) - 1
