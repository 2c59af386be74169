"""Returns from prices."""

from typing import Literal, TypeVar, get_args

import numpy as np
import pandas as pd

from riskkit.common.checks import check_choice, check_in_order, finite_frame, first_cell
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
    frame = checked_prices(prices)
    if (undefined := frame.to_numpy() <= 0).any():
        raise InputError(no_relative_return(first_cell(frame, undefined)))
    returns = (frame.diff() / frame.shift()).iloc[1:]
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
