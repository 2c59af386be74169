"""A fitted GARCH model, and the process that forecasts and simulates from it."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
import pandas as pd

from riskkit.common.checks import Array, check_count
from riskkit.common.randomness import generator, normals
from riskkit.common.results import Result
from riskkit.models.garch.kernel import ALPHA, BETA, MU, NU, OMEGA, PHI
from riskkit.models.matrices import MAX_SIMULATED


class Process(Protocol):
    """A fitted model, standing at the end of its sample."""

    def variances(self, horizon: int) -> Array:
        """The expected variance of the shock on each of the next ``horizon`` days."""

    def simulate(self, rng: np.random.Generator, paths: int, horizon: int) -> Array:
        """Simulated returns on the next ``horizon`` days, as paths by days."""


@dataclass(frozen=True, repr=False)
class GarchFit(Result):
    """A fitted GARCH model of one series, in the units of the returns that it was given.

    :func:`fit_garch` makes it.

    Attributes
    ----------
    params : pandas.Series
        The estimates that the model has, of ``mu``, ``phi``, ``omega``, ``alpha``, ``gamma`` (the asymmetry of GJR and
        EGARCH), ``beta``, ``nu`` and ``skew``. Further lags are named like ``alpha_2``.
    loglikelihood : float
        The log-likelihood at the estimates.
    volatility : pandas.Series
        Each day's conditional standard deviation, given the days before it.
    residuals : pandas.Series
        The returns less their conditional mean, divided by the volatility.
    errors : pandas.Series
        Standard errors from the Hessian. For GARCH(1,1) with normal or t shocks, they are NaN for a parameter on its
        boundary, and all NaN if the data do not identify the model.
    robust_errors : pandas.Series
        Bollerslev and Wooldridge's sandwich errors, which hold if the distribution is wrong.

    Examples
    --------
    >>> import riskkit as rk
    >>> returns = rk.data.log_returns(rk.data.load_prices("sp500")["SP500"]).loc["2005":"2009"]
    >>> fit = rk.fit_garch(returns)
    >>> round(float(fit.volatility.max()), 3)
    0.052
    """

    params: pd.Series
    loglikelihood: float
    volatility: pd.Series
    residuals: pd.Series
    errors: pd.Series
    robust_errors: pd.Series
    _process: Process = field(compare=False)

    def forecast(self, horizon: int = 1) -> pd.Series:
        """Forecast the volatility on each of the days after the sample.

        It is the root of the expected variance of that day's shock. EGARCH has no formula beyond one day, so there it
        comes from a seeded average over simulated paths.

        Parameters
        ----------
        horizon : int, default 1
            The number of days, up to 10,000.

        Returns
        -------
        pandas.Series
            The daily volatility, by days ahead from 1. It is that of each day alone, not of the days' sum.

        Examples
        --------
        >>> import riskkit as rk
        >>> returns = rk.data.log_returns(rk.data.load_prices("sp500")["SP500"]).loc["2005":"2009"]
        >>> rk.fit_garch(returns).forecast(3).round(4).tolist()
        [0.0075, 0.0076, 0.0076]
        """
        days = pd.RangeIndex(1, check_count(horizon, "horizon", 1, 10_000) + 1, name="days ahead")
        return pd.Series(np.sqrt(self._process.variances(len(days))), index=days, name="volatility")

    def simulate(self, horizon: int, paths: int = 10_000, seed: int = 0) -> pd.DataFrame:
        """Simulate the returns on the days after the sample, with shocks from the fitted distribution.

        Parameters
        ----------
        horizon : int
            The number of days.
        paths : int, default 10,000
            The number of paths. Paths times days may be at most 100,000,000.
        seed : int, default 0
            The seed of the random numbers.

        Returns
        -------
        pandas.DataFrame
            Daily returns, with a row for each path, and a column for each day ahead from 1.

        Examples
        --------
        >>> import riskkit as rk
        >>> returns = rk.data.log_returns(rk.data.load_prices("sp500")["SP500"]).loc["2005":"2009"]
        >>> rk.fit_garch(returns).simulate(5, paths=1000).shape
        (1000, 5)
        """
        horizon = check_count(horizon, "horizon", 1, MAX_SIMULATED)
        paths = check_count(paths, "paths", 1, MAX_SIMULATED // horizon)
        days = pd.RangeIndex(1, horizon + 1, name="days ahead")
        return pd.DataFrame(self._process.simulate(generator(seed), paths, horizon), columns=days)

    def _summary(self) -> tuple[str, pd.DataFrame]:
        table = pd.DataFrame({"estimate": self.params, "error": self.errors, "robust error": self.robust_errors})
        return f"Fit to {len(self.volatility):,} returns; log-likelihood {self.loglikelihood:.3f}", table


def process_of(fit: GarchFit) -> Process:
    """The process behind a fit, for other folders, which may not read its private members."""
    return fit._process


def next_variance(recursion: Array, shocks: Array, variances: Array) -> Array:
    """The next day's variance on many paths at once. ``recursion`` holds omega, alpha and beta."""
    omega, alpha, beta = recursion
    return omega + alpha * shocks**2 + beta * variances


@dataclass(frozen=True)
class GarchProcess:
    """GARCH(1,1) after the last day of a sample. With alpha and beta at zero, returns are independent.

    ``params`` is (mu, phi, omega, alpha, beta, nu), and ``variance`` is that of the first day ahead.
    """

    params: Array
    student: bool
    variance: float
    last_return: float

    def variances(self, horizon: int) -> Array:
        powers = (self.params[ALPHA] + self.params[BETA]) ** np.arange(horizon)
        return self.variance * powers + self.params[OMEGA] * (np.cumsum(powers) - powers)

    def simulate(self, rng: np.random.Generator, paths: int, horizon: int) -> Array:
        nu, size = self.params[NU], (horizon, paths)
        returns = rng.standard_t(nu, size) * np.sqrt((nu - 2) / nu) if self.student else normals(rng, *size)
        variances, previous = np.full(paths, self.variance), np.full(paths, self.last_return)
        for day in range(horizon):
            shocks = np.sqrt(variances) * returns[day]
            previous = returns[day] = self.params[MU] + self.params[PHI] * previous + shocks
            variances = next_variance(self.params[OMEGA:NU], shocks, variances)
        return returns.T
