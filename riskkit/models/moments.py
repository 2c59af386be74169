"""The shape of a sample of returns."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
import scipy

from riskkit.common.checks import Array, finite_frame
from riskkit.errors import InputError

MOST_DEGREES = 15


def describe_returns(returns: pd.Series | pd.DataFrame) -> pd.DataFrame:
    """A row for each asset: moments, range, the Jarque-Bera test of normality, and Student t degrees of freedom.

    Skewness and excess kurtosis are corrected for sample size, as in pandas and Excel. Jarque-Bera is
    ``n (S^2 / 6 + K^2 / 24)`` on the uncorrected ones, as in SciPy and R.
    """
    frame = finite_frame(returns, "returns")
    if len(frame) < 4:
        raise InputError(f"A kurtosis needs at least 4 returns, got {len(frame)}.")
    skewness, kurtosis = frame.skew(), pd.Series(excess_kurtosis(frame.to_numpy()), index=frame.columns)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # a constant has no test, and gets NaN
        normality = scipy.stats.jarque_bera(frame.to_numpy(), axis=0)
    table = {
        "mean": frame.mean(),
        "deviation": frame.std(),
        "minimum": frame.min(),
        "maximum": frame.max(),
        "skewness": skewness,
        "excess kurtosis": kurtosis,
        "Jarque-Bera": normality.statistic,
        "p-value": normality.pvalue,
        "degrees": degrees_from_kurtosis(kurtosis).astype(int),
    }
    return pd.DataFrame(table).rename_axis("asset")


def degrees_from_kurtosis(kurtosis: Any) -> Any:
    """The whole degrees of freedom of a Student t with this excess kurtosis: ``round(4 + 6 / K)``, at most 15.

    Takes a number, an array or a pandas object, and gives the same. A kurtosis that is not positive gives 15.
    """
    return np.floor(4.5 + 6 / np.fmax(kurtosis, 6 / (MOST_DEGREES - 4)))


def excess_kurtosis(returns: Array) -> Array:
    """Along the days, which are the last axis but one, corrected for sample size. NaN for a constant."""
    n = returns.shape[-2]
    squares = (returns - returns.mean(axis=-2, keepdims=True)) ** 2
    variance = squares.mean(axis=-2)
    plain = np.einsum("...ta,...ta->...a", squares, squares) / n / np.where(variance > 0, variance**2, np.nan) - 3
    return ((n + 1) * plain + 6) * (n - 1) / ((n - 2) * (n - 3))


def joint_degrees(margins: Array) -> Array:
    """One number of degrees for all the assets: the mean of their own, with a half rounded up."""
    return np.floor(margins.mean(axis=-1) + 0.5)
