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
from riskkit.data.returns import log_returns
from riskkit.errors import InputError, listing
from riskkit.portfolio.strategies.holding import checked_cost, hold, positive_prices


def momentum(prices: pd.DataFrame, days: int = 252, skip: int = 21) -> pd.DataFrame:
    """The return over the last ``days`` without the latest ``skip`` of them; NaN until there are enough."""
    frame, days = positive_prices(prices), check_count(days, "days", 1)
    return frame.shift(check_count(skip, "skip", 0, days - 1)) / frame.shift(days) - 1


def trailing_volatility(prices: pd.DataFrame, days: int = 252) -> pd.DataFrame:
    """The standard deviation of the last ``days`` log returns; NaN until there are enough."""
    return log_returns(prices).rolling(check_count(days, "days", 2)).std().reindex(prices.index)


def sorted_returns(
    prices: pd.DataFrame, characteristic: pd.DataFrame, *, share: float = 0.3, every: int = 21, cost: float = 0
) -> pd.DataFrame:
    """Daily returns of the ``high`` and ``low`` ``share`` of the assets, and of being long one and short the other.

    ``characteristic`` is dates by assets, each value dated when it became known. Every ``every`` days, the assets are
    ranked by their last value before that day, and bought at its close in equal amounts; tied ones share their places.
    In ``high_minus_low`` each side equals the capital. ``cost`` is a share of the value traded.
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
