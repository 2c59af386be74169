"""The Ornstein-Uhlenbeck process, ``dX = kappa (mean - X) dt + sigma dW``."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from riskkit.common.checks import Array, check_between, check_count, check_in_order, finite_series
from riskkit.common.results import Result
from riskkit.errors import FitError
from riskkit.models.regressions.cointegration import regress


@dataclass(frozen=True, repr=False)
class OrnsteinUhlenbeck(Result):
    """A fitted mean-reverting process, ``dX = kappa (mean - X) dt + sigma dW``.

    :func:`fit_ornstein_uhlenbeck` makes it. Times are in the unit of its ``dt``.

    Attributes
    ----------
    params : pandas.Series
        The speed ``kappa``, the ``mean`` and the volatility ``sigma``.
    errors : pandas.Series
        Their asymptotic standard errors. Over few half-lives, kappa is also biased upwards, by about 4 over the length
        of the sample.
    half_life : float
        The time in which a distance from the mean is expected to halve: ``ln(2) / kappa``.
    deviation : float
        The standard deviation of the stationary distribution: ``sigma / sqrt(2 kappa)``.
    """

    params: pd.Series
    errors: pd.Series
    half_life: float
    deviation: float

    def _summary(self) -> tuple[str, pd.DataFrame]:
        heading = f"Half-life {self.half_life:.4g}, stationary deviation {self.deviation:.4g}"
        return heading, pd.DataFrame({"estimate": self.params, "error": self.errors})


def fit_ornstein_uhlenbeck(levels: pd.Series | Array, dt: float = 1) -> OrnsteinUhlenbeck:
    """Fit the mean-reverting process ``dX = kappa (mean - X) dt + sigma dW`` to a series, such as a spread.

    Sampled every ``dt``, the process is exactly an AR(1) with the slope ``exp(-kappa dt)``. The fit is maximum
    likelihood given the first level.

    Parameters
    ----------
    levels : pandas.Series or array
        At least 10 evenly spaced values, oldest first.
    dt : float, default 1
        The time from one value to the next, which sets the unit of the results: 1 / 252 for daily values in years.

    Returns
    -------
    OrnsteinUhlenbeck
        The parameters with their standard errors, the half-life and the stationary deviation.

    Raises
    ------
    FitError
        If the AR(1) slope is not between 0 and 1, or the levels follow it without noise.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices = rk.data.load_prices("us_stocks").loc["2005":"2009"]
    >>> round(rk.models.fit_ornstein_uhlenbeck(prices["KO"] / prices["PEP"]).half_life)
    114
    """
    series, dt = finite_series(levels, "levels"), check_between(dt, "dt", 0)
    check_in_order(series.index, "levels")
    values, steps = series.to_numpy(), check_count(len(series), "The number of levels", 10) - 1
    (before,), (phi,), residuals = regress(values[1:], values[:-1, None])
    variance = residuals @ residuals / steps
    if not 0 < phi < 1 or variance <= 1e-24 * values.var():
        raise FitError(
            f"These levels do not revert like an Ornstein-Uhlenbeck process: their AR(1) slope is {phi:.4g}."
        )
    kappa, mean = -math.log(phi) / dt, before + (values[1:].mean() - before) / (1 - phi)
    deviation = math.sqrt(variance / (1 - phi**2))
    sigma = deviation * math.sqrt(2 * kappa)

    phi_error = math.sqrt(variance / (steps * values[:-1].var()))
    by_phi = 1 / (2 * phi * math.log(phi)) + phi / (1 - phi**2)  # the slope of ln sigma
    errors = (
        phi_error / (phi * dt),
        math.hypot(math.sqrt(variance / steps), (mean - before) * phi_error) / (1 - phi),
        sigma * np.hypot(1 / math.sqrt(2 * steps), by_phi * phi_error),
    )
    names = ["kappa", "mean", "sigma"]
    return OrnsteinUhlenbeck(
        pd.Series([kappa, mean, sigma], names), pd.Series(errors, names), math.log(2) / kappa, deviation
    )
