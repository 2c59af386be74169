"""Checking the square-root-of-time rule on a sample of returns."""

import math
from typing import Any

import numpy as np
import pandas as pd

from riskkit.backtests.simulation import MAX_SIMULATIONS, simulate
from riskkit.common.checks import Array, check_confidence, check_count, finite_frame
from riskkit.common.randomness import generator
from riskkit.errors import InputError
from riskkit.risk.measures import tail_measures


def square_root_rule(
    log_returns: pd.Series | pd.DataFrame,
    horizon: int = 10,
    confidence: float = 0.99,
    *,
    simulations: int = 2000,
    seed: int = 0,
) -> pd.DataFrame:
    """Check the square-root-of-time rule: compare the VaR of overlapping multi-day returns with the scaled one-day VaR.

    The rule is exact for independent normal returns of zero mean, so samples of those show how far sampling error alone
    takes it. An error between ``low`` and ``high`` is no evidence against the rule.

    Parameters
    ----------
    log_returns : pandas.Series or pandas.DataFrame
        Daily log returns, with a column for each asset.
    horizon : int, default 10
        The number of days in each sum, at least 2.
    confidence : float, default 0.99
        The confidence level, in [0.5, 1).
    simulations : int, default 2000
        The number of normal samples, from 100 to 1,000,000.
    seed : int, default 0
        The seed of the random numbers.

    Returns
    -------
    pandas.DataFrame
        A row for each asset, with these columns:

        - ``one_day``, ``horizon``: the historical VaR of one day's returns and of their sums.
        - ``error``: ``VaR(horizon) / sqrt(horizon) / VaR(1) - 1``.
        - ``low``, ``high``: the range of that error in 95% of the normal samples of this length.
        - ``typical``: its mean absolute size in those samples.

    Raises
    ------
    InputError
        If there are fewer returns than ten times the horizon, or an asset's one-day VaR is not positive.

    Examples
    --------
    >>> import riskkit as rk
    >>> import numpy as np
    >>> returns = np.log(rk.data.load_prices("us_stocks")[["KO"]]).diff().tail(1000)
    >>> rk.backtests.square_root_rule(returns, simulations=200)[["error", "low", "high"]].round(2)
        error   low  high
    KO   -0.2 -0.18  0.22
    """
    frame, confidence = finite_frame(log_returns, "log_returns"), check_confidence(confidence)
    horizon, rng = check_count(horizon, "horizon", 2), generator(seed)
    if len(frame) < 10 * horizon:
        raise InputError(f"A horizon of {horizon} days needs at least {10 * horizon} returns, got {len(frame)}.")
    daily, longer = _both_vars(frame.to_numpy().T, horizon, confidence)
    if (daily <= 0).any():
        asset = frame.columns[daily.argmin()]
        raise InputError(f"{asset} has no loss at this confidence, so there is no VaR to scale.")
    simulations, days = check_count(simulations, "simulations", 100, MAX_SIMULATIONS), len(frame)
    draws = simulate(lambda size: _both_vars(rng.standard_normal((size, days)), horizon, confidence), simulations, days)
    by_chance = draws[1] / math.sqrt(horizon) / draws[0] - 1
    table: dict[str, Any] = {"one_day": daily, "horizon": longer, "error": longer / math.sqrt(horizon) / daily - 1}
    table["low"], table["high"] = np.quantile(by_chance, [0.025, 0.975])
    return pd.DataFrame(table | {"typical": abs(by_chance).mean()}, frame.columns)


def _both_vars(returns: Array, horizon: int, confidence: float) -> Array:
    """A row of one-day VaRs and a row of VaRs over the horizon, with a column for each row of ``returns``."""
    totals = np.pad(returns.cumsum(axis=1), [(0, 0), (1, 0)])
    sums = totals[:, horizon:] - totals[:, :-horizon]
    return np.array([tail_measures(-each, confidence).var for each in (returns, sums)])
