"""A fitted GARCH model, and the process that forecasts and simulates from it."""

import warnings
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
import pandas as pd

from riskkit.common.checks import Array, check_count, check_in_order, finite_series
from riskkit.common.randomness import generator, normals
from riskkit.common.results import Result
from riskkit.errors import InputError, RiskkitWarning
from riskkit.models.garch.equation import Equation, EquationProcess
from riskkit.models.garch.kernel import MU, NU, OMEGA, PHI
from riskkit.models.garch.shocks import shocks_of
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
        boundary. Other models give NaN only where the likelihood's curvature yields no error.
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
    _equation: Equation = field(compare=False)

    def filter(self, returns: pd.Series | Array) -> pd.Series:
        """Give the conditional volatility of other returns, with the parameters fixed.

        The recursion starts from the fit's own starting value, so no day's volatility depends on that day's return or
        a later one. On the fit's returns it is ``volatility``, and on the day after them it is ``forecast(1)``.

        Parameters
        ----------
        returns : pandas.Series or array
            Returns, oldest first, in the units of those that were fitted. An AR(1) mean costs the first.

        Returns
        -------
        pandas.Series
            Each day's conditional standard deviation, given the days before it.

        Raises
        ------
        InputError
            If the returns are too few, out of order or not finite.

        Warns
        -----
        RiskkitWarning
            If an EGARCH variance runs away, to 1e8 times its starting value or that much below it.

        Examples
        --------
        >>> import riskkit as rk
        >>> returns = rk.data.log_returns(rk.data.load_prices("sp500")["SP500"]).loc["2005":"2010"]
        >>> fit = rk.fit_garch(returns.loc[:"2009"], family="gjr")
        >>> round(float(fit.filter(returns).loc["2010"].max()), 3)
        0.021
        """
        series, lag = checked_returns(returns), int(self._equation.phi is not None)
        if len(series) <= lag:
            raise InputError(f"An AR(1) mean needs at least 2 returns{whose(series.name)}, got {len(series)}.")
        variances, _ = self._equation.run(series.to_numpy())
        if self._equation.strays(variances):
            message = f"This EGARCH fit is unstable on these returns{whose(series.name)}, so its volatility is wrong."
            warnings.warn(f"{message} Fit it to more days, or use GJR.", RiskkitWarning, stacklevel=2)
        return pd.Series(np.sqrt(variances[:-1]), index=series.index[lag:], name="volatility")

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


@dataclass(frozen=True)
class SeriesFit:
    """A fit without labels or standard errors. ``volatility`` has a value for each shock, and then the next day's."""

    params: dict[str, float]
    loglikelihood: float
    volatility: Array
    process: Process
    equation: Equation

    @classmethod
    def of(
        cls, returns: Array, params: dict[str, float], loglikelihood: float, equation: Equation, dist: str
    ) -> "SeriesFit":
        """The fit whose volatility, forecasts and paths all come from running this equation over the returns."""
        variances, past = equation.run(returns)
        process = EquationProcess(equation, shocks_of(dist, params), past, returns[-1])
        return cls(params, loglikelihood, np.sqrt(variances), process, equation)

    def labelled(self, days: pd.Index, shocks: Array, errors: Array, robust_errors: Array) -> GarchFit:
        """The fit as users see it. ``days`` are those of the returns, of which the shocks may lack the first."""
        days, names = days[-len(shocks) :], pd.Index(list(self.params))
        return GarchFit(
            params=pd.Series(list(self.params.values()), index=names),
            loglikelihood=self.loglikelihood,
            volatility=pd.Series(self.volatility[:-1], index=days, name="volatility"),
            residuals=pd.Series(shocks / self.volatility[:-1], index=days, name="residual"),
            errors=pd.Series(errors, index=names),
            robust_errors=pd.Series(robust_errors, index=names),
            _process=self.process,
            _equation=self.equation,
        )


def checked_returns(returns: Any) -> pd.Series:
    """One series of finite returns in order, which keeps the name of its asset if it has one."""
    series = finite_series(returns, "returns")
    check_in_order(series.index, "returns")
    series.name = returns.columns[0] if isinstance(returns, pd.DataFrame) else getattr(returns, "name", None)
    return series


def whose(asset: object) -> str:
    """The words that follow "returns" in a message, to name their asset if it has a name."""
    return "" if asset is None or asset == "" else f" of {asset}"


def process_of(fit: GarchFit) -> Process:
    """The process behind a fit, for other folders, which may not read its private members."""
    return fit._process


def expected_variances(recursion: Array, first: float, horizon: int) -> Array:
    """The expected variance on each of the next days, from omega, alpha, beta and the ``first`` day's."""
    omega, alpha, beta = recursion
    powers = (alpha + beta) ** np.arange(horizon)
    return first * powers + omega * (np.cumsum(powers) - powers)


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
        return expected_variances(self.params[OMEGA:NU], self.variance, horizon)

    def simulate(self, rng: np.random.Generator, paths: int, horizon: int) -> Array:
        nu, size = self.params[NU], (horizon, paths)
        returns = rng.standard_t(nu, size) * np.sqrt((nu - 2) / nu) if self.student else normals(rng, *size)
        variances, previous = np.full(paths, self.variance), np.full(paths, self.last_return)
        for day in range(horizon):
            shocks = np.sqrt(variances) * returns[day]
            previous = returns[day] = self.params[MU] + self.params[PHI] * previous + shocks
            variances = next_variance(self.params[OMEGA:NU], shocks, variances)
        return returns.T
