"""The shape of a sample of returns."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
import scipy

from riskkit.common.checks import Array, finite_frame
from riskkit.common.tables import takes_any_table
from riskkit.errors import InputError

MOST_DEGREES = 15


@takes_any_table
def describe_returns(returns: pd.Series | pd.DataFrame) -> pd.DataFrame:
    """Describe each asset's returns by their moments, their range and a test of normality.

    Skewness and excess kurtosis are corrected for sample size, as in pandas and Excel. Jarque-Bera is ``n (S^2 / 6 +
    K^2 / 24)`` on the uncorrected ones, as in SciPy and R.

    Parameters
    ----------
    returns : pandas.Series or pandas.DataFrame
        At least 4 returns, with a column for each asset.

    Returns
    -------
    pandas.DataFrame
        A row for each asset: ``mean``, ``deviation`` (divisor n - 1), ``minimum``, ``maximum``, ``skewness``, ``excess
        kurtosis``, ``Jarque-Bera``, its ``p-value``, and the Student t ``degrees`` of :func:`degrees_from_kurtosis`.
        Nothing is annualised.

    Raises
    ------
    InputError
        If the returns are too few or not finite.

    Examples
    --------
    >>> import riskkit as rk
    >>> returns = rk.data.log_returns(rk.data.load_prices("sp500")["SP500"]).loc["2005":"2009"]
    >>> rk.models.describe_returns(returns)[["skewness", "excess kurtosis", "degrees"]].round(1)
           skewness  excess kurtosis  degrees
    asset
    SP500      -0.2             10.1        5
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
    """The whole degrees of freedom of the Student t distribution that has this excess kurtosis.

    A t with nu degrees has the excess kurtosis ``K = 6 / (nu - 4)``, so this is ``4 + 6 / K``, rounded with a half
    going up, and at most 15. A kurtosis that is not positive, or is NaN, gives 15.

    Parameters
    ----------
    kurtosis : float, array or pandas object
        The excess kurtosis, which is 0 for a normal distribution.

    Returns
    -------
    float, array or pandas object
        Whole numbers from 4 to 15, held as floats, in the shape of ``kurtosis``.

    Examples
    --------
    >>> import riskkit as rk
    >>> rk.models.degrees_from_kurtosis([6, 1.5, 0]).tolist()
    [5.0, 8.0, 15.0]
    """
    return np.floor(4.5 + 6 / np.fmax(kurtosis, 6 / (MOST_DEGREES - 4)))


def excess_kurtosis(returns: Array) -> Array:
    """Each asset's excess kurtosis, corrected for sample size; NaN for a constant. Days are the last axis but one."""
    n = returns.shape[-2]
    squares = (returns - returns.mean(axis=-2, keepdims=True)) ** 2
    variance = squares.mean(axis=-2)
    plain = np.einsum("...ta,...ta->...a", squares, squares) / n / np.where(variance > 0, variance**2, np.nan) - 3
    return ((n + 1) * plain + 6) * (n - 1) / ((n - 2) * (n - 3))


def joint_degrees(margins: Array) -> Array:
    """One number of degrees for all the assets: the mean of their own, with a half rounded up."""
    return np.floor(margins.mean(axis=-1) + 0.5)
