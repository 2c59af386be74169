"""Tomorrow's covariance, estimated from returns."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
import pandas as pd

from riskkit.common.checks import Array, check_between, check_choice, check_in_order
from riskkit.errors import InputError
from riskkit.models import garch
from riskkit.models.matrices import ewma_covariance, sample_covariance, within_limit

CovarianceMethod = Literal["sample", "ewma", "garch"]


def estimate_covariance(
    returns: pd.DataFrame, method: CovarianceMethod = "sample", *, decay: float = 0.94
) -> pd.DataFrame:
    """Forecast the covariance of the assets' returns on the day after the last.

    Parameters
    ----------
    returns : pandas.DataFrame
        Dates by assets, oldest first: at least 2 days, or 30 for GARCH, and at most 5,000 assets.
    method : {"sample", "ewma", "garch"}, default "sample"
        ``"sample"`` is centred on the mean, with divisor n - 1.

        ``"ewma"`` is the RiskMetrics average of ``r r'`` about zero. Its weights are scaled to sum to one, so it needs
        no starting value, and tends to the recursion ``S[t+1] = decay S[t] + (1 - decay) r[t] r[t]'``.

        ``"garch"`` fits a zero-mean normal GARCH(1,1) to each asset, and joins them by the constant correlation of
        their standardised returns.
    decay : float, default 0.94
        For ``"ewma"``, the weight of each day relative to the next, between 0 and 1.

    Returns
    -------
    pandas.DataFrame
        Assets by assets, for one day, in the units of the returns squared.

    Raises
    ------
    InputError
        If the returns are too few or not finite, or are out of order for a method other than ``"sample"``.
    FitError
        If a GARCH fit finds no maximum.

    Examples
    --------
    >>> import riskkit as rk
    >>> import pandas as pd
    >>> returns = pd.DataFrame({"A": [1, -1, 3], "B": [2, 0, 1]})
    >>> rk.models.estimate_covariance(returns)
         A    B
    A  4.0  1.0
    B  1.0  1.0
    """
    frame = _checked_returns(returns, method, decay)
    values = frame.to_numpy()
    if method != "sample":
        check_in_order(frame.index, "returns")
    if method == "garch":
        volatilities, correlation = _constant_correlation(frame)
        matrix = correlation * np.outer(volatilities[-1], volatilities[-1])
    else:
        matrix = sample_covariance(values) if method == "sample" else ewma_covariance(values, decay)
    return pd.DataFrame(matrix, index=frame.columns, columns=frame.columns)


def running_covariances(returns: pd.DataFrame, method: CovarianceMethod, decay: float) -> Iterator[Array]:
    """Yield the covariance forecast after the first 2, 3, ... returns, each by recursion from the one before.

    The methods are those of :func:`estimate_covariance`. For GARCH, the parameters and the correlation are fitted once,
    to all the returns.
    """
    frame = _checked_returns(returns, method, decay)
    if method == "garch":
        volatilities, correlation = _constant_correlation(frame)
        yield from (correlation * np.outer(day, day) for day in volatilities[2:])
        return
    values = frame.to_numpy()
    mean, weight = values[0], 1.0
    total = np.outer(values[0], values[0]) * (method == "ewma")
    for count, latest in enumerate(values[1:], start=2):
        if method == "sample":
            surprise = latest - mean
            mean = mean + surprise / count
            total, weight = total + np.outer(surprise, latest - mean), count - 1
        else:
            total, weight = decay * total + np.outer(latest, latest), decay * weight + 1
        yield total / weight


def _constant_correlation(returns: pd.DataFrame) -> tuple[Array, Array]:
    """Each asset's GARCH volatility on every day and the next, and the correlation of the standardised returns."""
    model = garch.fit_ccc(returns, "zero")
    return garch.model_paths(model, returns).volatilities, model.correlation.to_numpy()


def _checked_returns(returns: pd.DataFrame, method: str, decay: float) -> pd.DataFrame:
    check_choice(method, "covariance method", ("sample", "ewma", "garch"))
    check_between(decay, "decay", 0, 1)
    frame = within_limit(returns, "returns")
    if len(frame) < 2:
        raise InputError("returns needs at least two days to give a covariance.")
    return frame
