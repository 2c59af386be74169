"""Checking a series of P&L and the forecasts that go with it."""

from typing import Any

import pandas as pd

from riskkit.common.checks import Array, check_in_order, finite_series, place
from riskkit.errors import InputError


def checked_pnl(pnl: Any) -> pd.Series:
    series = finite_series(pnl, "pnl")
    check_in_order(series.index, "pnl")
    return series


def matched(forecast: Any, name: str, pnl: Any, outcomes: pd.Series) -> Array:
    """A forecast for each day of the P&L: by label if both have labels, and otherwise by position or as one number."""
    series = finite_series([forecast] * len(outcomes) if pd.api.types.is_number(forecast) else forecast, name)
    if isinstance(forecast, pd.Series | pd.DataFrame) and isinstance(pnl, pd.Series | pd.DataFrame):
        if len(unmatched := outcomes.index.symmetric_difference(series.index, sort=False)):
            day = place(unmatched[0])
            raise InputError(f"pnl and {name} must cover the same days, but only one has a value {day}.")
        series = series.loc[outcomes.index]
    if len(series) != len(outcomes):
        raise InputError(f"pnl has {len(outcomes):,} days and {name} has {len(series):,}: they must agree.")
    if (series < 0).all():
        raise InputError(f"{name} is negative on every day. A loss is positive in VaR and ES: change its sign.")
    return series.to_numpy()
