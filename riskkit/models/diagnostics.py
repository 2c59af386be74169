"""Checks that a model has left no pattern in its standardised residuals, or in their squares."""

import pandas as pd
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import acf, pacf

from riskkit.common.checks import check_count, finite_frame, finite_series
from riskkit.common.tables import takes_any_table


def autocorrelations(residuals: pd.Series, lags: int = 20) -> pd.DataFrame:
    """The autocorrelations and partial autocorrelations of a series and of its squares.

    A pattern in a model's residuals shows that its mean is wrong, and one in their squares that its volatility is.
    Without a pattern, about 95% of the values lie within ``1.96 / sqrt(n)`` of zero.

    Parameters
    ----------
    residuals : pandas.Series
        Standardised residuals, or returns, oldest first.
    lags : int, default 20
        The longest lag, in rows. It must be below half the number of values.

    Returns
    -------
    pandas.DataFrame
        ``ACF``, ``PACF``, ``ACF of squares`` and ``PACF of squares``, by lag from 1. The partial ones solve the
        Yule-Walker equations.

    Examples
    --------
    >>> import riskkit as rk
    >>> returns = rk.data.log_returns(rk.data.load_prices("sp500")["SP500"]).loc["2005":"2009"]
    >>> rk.models.autocorrelations(returns, lags=2).round(2)
          ACF  PACF  ACF of squares  PACF of squares
    lag
    1   -0.13 -0.13             0.2             0.20
    2   -0.11 -0.13             0.4             0.37
    """
    values = finite_series(residuals, "residuals").to_numpy()
    lags = check_count(lags, "lags", 1, len(values) // 2 - 1)
    table = {}
    for suffix, series in (("", values), (" of squares", values**2)):
        table[f"ACF{suffix}"], table[f"PACF{suffix}"] = acf(series, nlags=lags)[1:], pacf(series, lags, "ywm")[1:]
    return pd.DataFrame(table, index=pd.RangeIndex(1, lags + 1, name="lag"))


@takes_any_table
def ljung_box(residuals: pd.Series | pd.DataFrame, lags: int = 10) -> pd.DataFrame:
    """Test each series, and its squares, for autocorrelation by the Ljung-Box test.

    With the autocorrelations ``r[k]`` of n values, the statistic ``n (n + 2) sum(r[k]^2 / (n - k))`` is compared with a
    chi-squared distribution of ``lags`` degrees of freedom. None is taken off for fitted parameters.

    Parameters
    ----------
    residuals : pandas.Series or pandas.DataFrame
        Standardised residuals, or returns, oldest first, with a column for each series.
    lags : int, default 10
        The longest lag tested, in rows.

    Returns
    -------
    pandas.DataFrame
        The p-values for ``residuals`` and ``squares``, with a row for each series. A small one means that a pattern is
        left.

    Examples
    --------
    >>> import riskkit as rk
    >>> returns = rk.data.log_returns(rk.data.load_prices("sp500")["SP500"]).loc["2005":"2009"]
    >>> rk.models.ljung_box(returns).round(3)
           residuals  squares
    SP500        0.0      0.0
    """
    frame = finite_frame(residuals, "residuals")
    lags = check_count(lags, "lags", 1, len(frame) - 1)

    def p_value(series: pd.Series) -> float:
        return acorr_ljungbox(series, [lags])["lb_pvalue"].item()

    return pd.DataFrame({"residuals": frame.apply(p_value), "squares": (frame**2).apply(p_value)})
