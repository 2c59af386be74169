"""VaR from exposures and a covariance alone."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from riskkit.common.checks import check_between, check_confidence, check_count, finite_frame
from riskkit.models.matrices import covariance_for
from riskkit.risk.measures import normal_measures


def first_order_var(
    exposures: pd.Series | pd.DataFrame | Mapping[Any, float],
    covariance: pd.DataFrame,
    confidence: float = 0.99,
    horizon: int = 1,
    *,
    covariance_days: float = 1,
) -> float | pd.Series:
    """``z sqrt(x' C x horizon / covariance_days)``: the VaR of a linear P&L under normal returns of zero mean.

    An exposure x is the P&L for a return of 1, matched to C by label. ``covariance_days`` is the period of C: 252 or
    365 if it is annual. A table holds a book in each column, and gives a Series.
    """
    quantile = normal_measures(check_confidence(confidence)).var
    periods = check_count(horizon, "horizon", 1) / check_between(covariance_days, "covariance_days", 0)
    books = finite_frame(pd.Series(exposures) if isinstance(exposures, Mapping) else exposures, "exposures")
    held = books.to_numpy()
    variances = (held * (covariance_for(books.index, covariance) @ held)).sum(axis=0)
    figures = quantile * math.sqrt(periods) * np.sqrt(variances.clip(min=0))
    return pd.Series(figures, books.columns, name="var") if isinstance(exposures, pd.DataFrame) else float(figures[0])
