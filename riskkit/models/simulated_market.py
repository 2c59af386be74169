"""A simulated stock market, to stand in for prices that cannot be had."""

import numpy as np
import pandas as pd

from riskkit.common.checks import check_count, finite_series
from riskkit.common.randomness import generator
from riskkit.errors import InputError

_PERSISTENCE = 0.97  # of log volatility, from day to day
_LOG_VOLATILITY_DEVIATION = 0.35


def simulate_market(
    betas: pd.Series,
    dates: pd.DatetimeIndex,
    *,
    market_volatility: float = 0.02,
    specific_volatility: float = 0.02,
    degrees: int = 5,
    seed: int = 0,
) -> pd.DataFrame:
    """Simulate stock prices from a one-factor model with fat tails and changing volatility.

    The log return of asset i is ``v[t] (betas[i] market_volatility m[t] + specific_volatility e[i, t])``. The shocks m
    and e are independent Student t with unit variance. ``ln v`` is a stationary Gaussian AR(1), with a slope of 0.97, a
    deviation of 0.35 and ``E[v^2] = 1``, so the two volatilities are the long-run daily ones.

    Parameters
    ----------
    betas : pandas.Series
        Each asset's sensitivity to the market, by its name.
    dates : pandas.DatetimeIndex
        The dates of the prices, at least two.
    market_volatility, specific_volatility : float, default 0.02
        The daily volatility of the market and of each asset's own shock, as fractions.
    degrees : int, default 5
        The degrees of freedom of the shocks, at least 3.
    seed : int, default 0
        The seed of the random numbers.

    Returns
    -------
    pandas.DataFrame
        Prices, as dates by assets, each starting at 100.

    Examples
    --------
    >>> import riskkit as rk
    >>> import pandas as pd
    >>> prices = rk.models.simulate_market(pd.Series({"A": 0.8, "B": 1.2}), pd.bdate_range("2020", periods=250))
    >>> prices.shape, prices.iloc[0].tolist()
    ((250, 2), [100.0, 100.0])
    """
    betas = finite_series(betas, "betas")
    degrees = check_count(degrees, "degrees", 3)
    if len(dates) < 2:
        raise InputError(f"A simulated market needs at least two dates, got {len(dates)}: is start before end?")
    rng, days = generator(seed), len(dates) - 1

    state = rng.standard_normal(days)
    for day in range(1, days):
        state[day] = _PERSISTENCE * state[day - 1] + np.sqrt(1 - _PERSISTENCE**2) * state[day]
    volatility = np.exp(_LOG_VOLATILITY_DEVIATION * state - _LOG_VOLATILITY_DEVIATION**2)

    shocks = rng.standard_t(degrees, (days, 1 + len(betas))) * np.sqrt((degrees - 2) / degrees)
    returns = market_volatility * shocks[:, :1] * betas.to_numpy() + specific_volatility * shocks[:, 1:]
    levels = np.vstack([np.zeros(len(betas)), np.cumsum(volatility[:, None] * returns, axis=0)])
    return pd.DataFrame(100 * np.exp(levels), index=pd.DatetimeIndex(dates, name="date"), columns=betas.index)
