"""Returns from prices."""

from typing import Literal, TypeVar, get_args

import numpy as np
import pandas as pd

from riskkit.common.checks import Array, check_choice, check_in_order, finite_frame, first_cell
from riskkit.common.tables import as_pandas
from riskkit.errors import InputError

Labelled = TypeVar("Labelled", pd.Series, pd.DataFrame)
Shocks = Literal["relative", "absolute"]


def simple_returns(prices: Labelled) -> Labelled:
    """Compute simple returns from prices.

    The return dated t is ``P[t] / P[t-1] - 1``, so a gain is positive.

    Parameters
    ----------
    prices : Series or DataFrame
        A row for each day, in ascending order, and a column for each asset.

    Returns
    -------
    Series or DataFrame
        Returns as fractions, labelled like ``prices`` and without its first day.

    Raises
    ------
    InputError
        If a price is missing or at or below zero, the dates are out of order, or there are fewer than two days.

    Examples
    --------
    >>> import riskkit as rk
    >>> import pandas as pd
    >>> rk.data.simple_returns(pd.Series([100.0, 110.0, 99.0])).round(4).tolist()
    [0.1, -0.1]
    """
    frame = checked_prices(prices := as_pandas(prices))
    returns = pd.DataFrame(relative_changes(frame), frame.index[1:], frame.columns)
    returns.attrs = frame.attrs
    return returns.iloc[:, 0].rename(prices.name) if isinstance(prices, pd.Series) else returns


def log_returns(prices: Labelled) -> Labelled:
    """Compute log returns from prices.

    The return dated t is ``ln(P[t] / P[t-1])``, so a gain is positive.

    Parameters
    ----------
    prices : Series or DataFrame
        A row for each day, in ascending order, and a column for each asset.

    Returns
    -------
    Series or DataFrame
        Returns as fractions, labelled like ``prices`` and without its first day.

    Raises
    ------
    InputError
        If a price is missing or at or below zero, the dates are out of order, or there are fewer than two days.

    Examples
    --------
    >>> import riskkit as rk
    >>> import pandas as pd
    >>> rk.data.log_returns(pd.Series([100.0, 110.0, 99.0])).round(4).tolist()
    [0.0953, -0.1054]
    """
    return np.log1p(simple_returns(prices))


def relative_changes(prices: pd.DataFrame) -> Array:
    """The simple returns of checked prices."""
    levels = prices.to_numpy()
    if levels.min() <= 0:
        refuse_returns(prices)
        raise InputError(no_relative_return(first_cell(prices, levels <= 0)))
    return np.diff(levels, axis=0) / levels[:-1]


def persistence(table: pd.DataFrame) -> pd.Series:
    """Each column's autocorrelation, from its changes: near 1 for prices, even of a spread, and near 0 for returns."""
    return 1 - table.diff().var() / (2 * table.var().where(lambda variance: variance > 0))


def refuse_returns(prices: pd.DataFrame) -> None:
    """Refuse a table whose every moving column changes sign often, and forgets its level from one row to the next."""
    if len(prices) < 20 or not prices.size or prices.to_numpy().min() >= 0:
        return
    moving = prices.loc[:, prices.max() > prices.min()]
    if moving.size and ((moving < 0).mean().between(0.1, 0.9) & (persistence(moving) < 0.5)).all():
        raise InputError(
            "These prices look like returns: they scatter around zero, with no memory from one row to the next. Pass "
            "rk.Returns(table) in Python, --returns on the command line or returns=true to a report, and give the "
            "positions as weights or amounts of money."
        )


def is_relative(shocks: Shocks) -> bool:
    check_choice(shocks, "kind of shocks", get_args(Shocks))
    return shocks == "relative"


def no_relative_return(cell: str) -> str:
    return (
        f"Relative returns need prices above zero, but there is {cell}. "
        "Use absolute changes (shocks='absolute' in a risk estimate), or leave out that asset or that day."
    )


def checked_prices(prices: pd.Series | pd.DataFrame) -> pd.DataFrame:
    frame = finite_frame(prices, "prices")
    if len(frame) < 2:
        raise InputError("prices needs at least two days to give a return.")
    check_in_order(frame.index, "prices")
    return frame
