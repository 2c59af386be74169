"""Checks that a model has left no pattern in its standardised residuals, or in their squares."""

import pandas as pd
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import acf, pacf

from riskkit.common.checks import check_count, finite_frame, finite_series


def autocorrelations(residuals: pd.Series, lags: int = 20) -> pd.DataFrame:
    """ACF and PACF by lag. Without a pattern, about 95% of them lie within ``1.96 / sqrt(n)`` of zero."""
    values = finite_series(residuals, "residuals").to_numpy()
    lags = check_count(lags, "lags", 1, len(values) // 2 - 1)
    table = {}
    for suffix, series in (("", values), (" of squares", values**2)):
        table[f"ACF{suffix}"], table[f"PACF{suffix}"] = acf(series, nlags=lags)[1:], pacf(series, lags, "ywm")[1:]
    return pd.DataFrame(table, index=pd.RangeIndex(1, lags + 1, name="lag"))


def ljung_box(residuals: pd.Series | pd.DataFrame, lags: int = 10) -> pd.DataFrame:
    """For each column, the p-values of the Ljung-Box test up to ``lags``. A small one means that a pattern is left."""
    frame = finite_frame(residuals, "residuals")
    lags = check_count(lags, "lags", 1, len(frame) - 1)

    def p_value(series: pd.Series) -> float:
        return acorr_ljungbox(series, [lags])["lb_pvalue"].item()

    return pd.DataFrame({"residuals": frame.apply(p_value), "squares": (frame**2).apply(p_value)})
