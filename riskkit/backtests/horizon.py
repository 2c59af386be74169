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
    """For each asset, the VaR of overlapping ``horizon``-day sums against that of one day.

    ``error`` is ``VaR(horizon) / sqrt(horizon) / VaR(1) - 1``. ``low`` and ``high`` enclose it in 95% of samples of
    this length from independent normal returns of zero mean, for which the rule is exact, and ``typical`` is its mean
    size there. An error between them is no evidence against the rule.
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
