"""Long-short portfolios sorted on a characteristic."""

import math

import numpy as np
import pandas as pd

from riskkit.common.checks import (
    Array,
    check_between,
    check_count,
    check_in_order,
    check_unique,
    local_days,
    match_labels,
)
from riskkit.common.tables import takes_any_table
from riskkit.data.returns import log_returns
from riskkit.errors import InputError, listing
from riskkit.portfolio.strategies.holding import checked_cost, hold, positive_prices


def momentum(prices: pd.DataFrame, days: int = 252, skip: int = 21) -> pd.DataFrame:
    """Compute each asset's past return without its latest days, as a characteristic to sort on.

    On day t it is ``price[t - skip] / price[t - days] - 1``. The defaults give a year without its last month, whose
    returns tend to reverse.

    Parameters
    ----------
    prices : DataFrame
        Positive prices, with a row for each day in ascending order and a column for each asset.
    days : int, default 252
        How many days back the return starts.
    skip : int, default 21
        How many of the latest days are left out; fewer than ``days``.

    Returns
    -------
    DataFrame
        Simple returns, labelled as the prices are; NaN until there are enough days.

    Examples
    --------
    >>> import riskkit as rk
    >>> import pandas as pd
    >>> prices = pd.DataFrame({"A": [100, 110, 121, 90]})
    >>> rk.portfolio.momentum(prices, days=3, skip=1)["A"].round(2).tolist()
    [nan, nan, nan, 0.21]
    """
    frame, days = positive_prices(prices), check_count(days, "days", 1)
    return frame.shift(check_count(skip, "skip", 0, days - 1)) / frame.shift(days) - 1


@takes_any_table
def trailing_volatility(prices: pd.DataFrame, days: int = 252) -> pd.DataFrame:
    """Compute the standard deviation of each asset's latest log returns, as a characteristic to sort on.

    Parameters
    ----------
    prices : DataFrame
        Positive prices, with a row for each day in ascending order and a column for each asset.
    days : int, default 252
        The number of returns, up to and including each day's own; at least 2.

    Returns
    -------
    DataFrame
        Daily sample standard deviations, not annualised, labelled as the prices are; NaN until there are enough days.

    Examples
    --------
    >>> import riskkit as rk
    >>> import pandas as pd
    >>> prices = pd.DataFrame({"A": [100, 110, 121, 90]})
    >>> rk.portfolio.trailing_volatility(prices, days=3)["A"].round(3).tolist()
    [nan, nan, nan, 0.226]
    """
    return log_returns(prices).rolling(check_count(days, "days", 2)).std().reindex(prices.index)


@takes_any_table
def sorted_returns(
    prices: pd.DataFrame, characteristic: pd.DataFrame, *, share: float = 0.3, every: int = 21, cost: float = 0
) -> pd.DataFrame:
    """Backtest being long the assets that rank highest on a characteristic, and short those that rank lowest.

    At each rebalancing the assets are ranked by their last value before that day, and bought at its close in equal
    amounts; tied ones share their places. The shares are then held, and the cost is spread evenly over the days until
    the next rebalancing. Nothing is paid for borrowing shares or earned on cash.

    Parameters
    ----------
    prices : DataFrame
        Positive prices, with a row for each day in ascending order and a column for each asset.
    characteristic : DataFrame
        Dates by assets, with NaN where a value is missing. Each must be dated when it became known, not by the period
        that it describes.
    share : float, default 0.3
        The share of the ranked assets on each side, up to 0.5. Their number is rounded down.
    every : int, default 21
        The days between rebalancings.
    cost : float, default 0
        The cost of trading, as a share of the value traded, below 0.2.

    Returns
    -------
    DataFrame
        Daily simple returns after costs of holding the ``high`` assets, of holding the ``low`` ones, and of
        ``high_minus_low``, in which each side equals the capital.

    Raises
    ------
    InputError
        If too few assets have a characteristic, or a portfolio loses all its value.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices = rk.data.load_prices("us_stocks").loc["2018":"2019"]
    >>> returns = rk.portfolio.sorted_returns(prices, rk.portfolio.momentum(prices), cost=0.001)
    >>> (252 * returns.mean()).round(2).to_dict()
    {'high': 0.33, 'low': 0.22, 'high_minus_low': 0.09}
    """
    frame, every = positive_prices(prices), check_count(every, "every", 1)
    share = check_between(share, "share", 0, 0.5 + 1e-9)
    known = _known_before(characteristic, frame)
    sizes = np.floor(share * (~np.isnan(known)).sum(axis=1) + 1e-9).astype(int)
    if not sizes[:-1].any():
        raise InputError(f"No day before the last has a characteristic for the {math.ceil(1 / share)} assets needed.")
    rows = range(int(np.argmax(sizes > 0)), len(frame) - 1, every)
    high, low = ({row: _top(sign * known[row], sizes[row]) for row in rows} for sign in (1, -1))
    books = {"high": high, "low": low, "high_minus_low": {row: high[row] - low[row] for row in rows}}
    return pd.DataFrame({name: hold(frame, dict(book), every, checked_cost(cost))[0] for name, book in books.items()})


def _known_before(characteristic: pd.DataFrame, prices: pd.DataFrame) -> Array:
    """For each day and asset of the prices, the last value dated strictly before that day; NaN if there is none."""
    if not isinstance(characteristic, pd.DataFrame) or characteristic.index.dtype.kind != prices.index.dtype.kind:
        raise InputError("characteristic must be a table of dates by assets, each value dated when it became known.")
    check_in_order(characteristic.index, "characteristic")
    assets = match_labels(characteristic, prices.columns, "prices", strict=False)
    characteristic = characteristic.set_axis(assets, axis=1)
    check_unique(characteristic.columns, "characteristic")
    if characteristic.columns.intersection(prices.columns).empty:
        raise InputError(f"characteristic has {listing(characteristic.columns)}, and prices none of them.")
    try:
        values = characteristic.reindex(columns=prices.columns).ffill().to_numpy(dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"characteristic must hold numbers, with NaN where one is missing: {error}.") from None
    rows = local_days(characteristic.index).searchsorted(local_days(prices.index))
    return np.vstack([np.full(values.shape[1], np.nan), values])[rows]


def _top(scores: Array, count: int) -> Array:
    """Equal weights on the ``count`` highest scores. Those tied at the edge share the places that are left."""
    edge = -np.sort(-scores)[count - 1]
    above, tied = scores > edge, scores == edge
    return (above + tied * (count - above.sum()) / tied.sum()) / count
