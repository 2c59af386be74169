"""Weights of least variance, set afresh each day."""

import math

import numpy as np
import pandas as pd

from riskkit.common.checks import check_between, place
from riskkit.common.compute import batches
from riskkit.errors import InfeasibleError, InputError
from riskkit.models.garch import Moments


def rebalanced_weights(forecasts: Moments, target: float | None = None) -> pd.DataFrame:
    """Compute, for each close, the weights that sum to one and have the least forecast variance.

    They may be negative. Without a target they are ``inv(S) 1 / (1' inv(S) 1)``, where S is the covariance forecast for
    the next day. Divided by the prices, they are the positions that :func:`riskkit.forecast_risk` takes.

    Parameters
    ----------
    forecasts : Moments
        Each day's forecast means, volatilities and correlations, from a multivariate GARCH fit's ``forecasts``.
    target : float, optional
        The mean return for the next day that the portfolio's forecast must equal, in the units of the returns.

    Returns
    -------
    DataFrame
        Weights, by the date of the close at which they are set and by asset.

    Raises
    ------
    InputError
        If an asset is a copy or a mix of the others, so that the weights are not unique.
    InfeasibleError
        If there is a target, and on some day all the assets have the same forecast mean.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices = rk.data.load_prices("us_stocks").loc["2018":"2019", ["JPM", "KO"]]
    >>> returns = rk.data.simple_returns(prices)
    >>> forecasts = rk.models.fit_ccc(returns).forecasts(returns)
    >>> rk.portfolio.rebalanced_weights(forecasts).mean().round(1).to_dict()
    {'JPM': 0.4, 'KO': 0.6}
    """
    means, volatilities = forecasts.mean.to_numpy(), forecasts.volatility.to_numpy()
    goals = np.array([1.0] if target is None else [1, check_between(target, "target", -math.inf)])
    rules = np.stack([np.ones_like(means), means][: len(goals)], axis=-1) / volatilities[..., None]
    stops, solved = np.cumsum(batches(len(means), means.shape[1] ** 2, 2**22))[:-1], []
    for correlations, part in zip(np.split(forecasts.correlations, stops), np.split(rules, stops), strict=True):
        if np.linalg.eigvalsh(correlations[0])[0] < 1e-10:
            raise InputError("An asset is a copy or a mix of the others, so the weights are not unique. Leave it out.")
        solved.append(np.linalg.solve(correlations, part))
    directions = np.concatenate(solved)
    gram = rules.mT @ directions
    if (flat := np.linalg.det(gram) <= 1e-12 * np.diagonal(gram, axis1=1, axis2=2).prod(axis=1)).any():
        day = place(forecasts.mean.index[flat.argmax()])
        raise InfeasibleError(f"All the assets have the same forecast mean {day}, so no target can be set.")
    weights = (directions @ np.linalg.solve(gram, goals[:, None]))[..., 0] / volatilities
    return pd.DataFrame(weights, forecasts.mean.index, forecasts.mean.columns)
