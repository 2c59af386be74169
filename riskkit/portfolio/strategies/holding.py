"""The returns of weights that are set on some dates, and drift with the prices in between."""

import numpy as np
import pandas as pd

from riskkit.common.checks import Array, check_between, place
from riskkit.data.returns import checked_prices, simple_returns
from riskkit.errors import InputError


def positive_prices(prices: pd.Series | pd.DataFrame) -> pd.DataFrame:
    """The prices as a checked table, in which all are above zero."""
    frame = checked_prices(prices)
    simple_returns(frame)  # which names a price at or below zero
    return frame


def market_for(market: pd.Series, prices: pd.DataFrame, name: str) -> Array:
    """An index's level on the days of these prices."""
    if not isinstance(market, pd.Series) or not market.index.is_unique:
        raise InputError(f"{name} must be a Series of prices, with one for each date.")
    return positive_prices(market.reindex(prices.index).rename(name)).to_numpy()[:, 0]


def checked_cost(cost: float) -> float:
    return 0.0 if cost == 0 else check_between(cost, "cost, as a share of the value traded,", 0, 0.2)


def hold(prices: pd.DataFrame, weights: dict[int, Array | None], every: int, cost: float) -> tuple[pd.Series, Array]:
    """Daily returns from the first row of ``weights``, which come ``every`` rows, and the turnover at each.

    Weights are shares of the value at that row's close, and None keeps what is held. The cost of each rebalancing is
    charged in equal parts over the days until the next.
    """
    values, held = prices.to_numpy(), np.zeros(prices.shape[1])
    returns, turnover = [], []
    for row, wanted in weights.items():
        target = held if wanted is None else wanted
        growth = values[row : row + every + 1] / values[row]
        worth = 1 + (growth - 1) @ target
        if (worth <= 0).any():
            raise InputError(f"The portfolio loses all its value {place(prices.index[row + np.argmax(worth <= 0)])}.")
        turnover.append(abs(target - held).sum())
        returns.append(np.diff(worth) / worth[:-1] - cost * turnover[-1] / every)
        held = target * growth[-1] / worth[-1]
    return pd.Series(np.concatenate(returns), prices.index[min(weights) + 1 :], name="return"), np.array(turnover)
