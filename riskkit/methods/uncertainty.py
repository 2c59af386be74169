"""How much an estimate owes to its one history."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, Unpack

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from riskkit.book.book import Positions, as_book
from riskkit.common.checks import Array, check_between, check_count
from riskkit.common.compute import one_blas_thread
from riskkit.common.randomness import generator
from riskkit.data.sources import MarketData, as_market
from riskkit.errors import FitError
from riskkit.methods.adaptive import drivers_of
from riskkit.methods.attribution import Settings
from riskkit.methods.core import Method, Window, with_context
from riskkit.methods.estimate import bare_estimate
from riskkit.models import garch

_BLOCK_DAYS, _KEPT_DAYS = 20, 60
_LEAST_TO_FIT, _USUAL_DEGREES, _LEAST_DEGREES = 100, 6.0, 3.0


def risk_interval(
    prices: MarketData, positions: Positions, level: float = 0.95, *, resamples: int = 199, **settings: Unpack[Settings]
) -> pd.DataFrame:
    """Give intervals for the true VaR and ES, which allow for the fit, the few days in the tail and today's volatility.

    Histories like the book's own are simulated, in which the true risk is known. Their volatility follows a GARCH(1,1)
    fitted to the book's P&L, or is constant if that shows no clustering. Their shocks are past days', either way round
    and with the tails of a fitted Student t. The method estimates the risk on each, and the spread of its errors is
    laid around today's estimate. So a method that ignores a changing volatility gets a wide interval. A bias that the
    method has on every history, such as that of the normal formula under fat tails, is not allowed for.

    Parameters
    ----------
    prices : pandas.DataFrame, Curve or Curves
        Prices as dates by assets, oldest first, or futures curves.
    positions : mapping, pandas.Series or Book
        Quantities by asset or instrument, negative for short.
    level : float, default 0.95
        The chance that an interval holds the true figure.
    resamples : int, default 199
        The number of histories, from 19 to 100,000. Each takes one estimate.
    **settings
        ``method``, ``confidence``, ``horizon``, ``window``, ``seed`` and ``shocks``, as for
        :func:`riskkit.estimate_risk`.

    Returns
    -------
    pandas.DataFrame
        Rows ``var`` and ``es``, and columns ``lower`` and ``upper``, in money.

    Raises
    ------
    FitError
        If the method fails on more than a fifth of the histories.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices, book = rk.data.load_prices("us_stocks"), {"XOM": 100, "KO": -50}
    >>> rk.methods.risk_interval(prices, book, method="adaptive", window=1000).round(-1)
         lower  upper
    var  360.0  490.0
    es   450.0  610.0
    """
    level, resamples = check_between(level, "level", 0, 1), check_count(resamples, "resamples", 19, 100_000)
    market, confidence = as_market(prices), settings.get("confidence", 0.99)
    method, window, today = bare_estimate(market, as_book(positions, market), **settings)
    estimate, rng = np.array([today.var, today.es]), generator(settings.get("seed", 0), 1, 1)
    with one_blas_thread():
        world = _World.like(window)
        found, truths = world.trials(method, with_context(window, detailed=False), confidence, resamples, rng)
    if len(found) < 0.8 * resamples:
        raise FitError(f"{method!r} fails on {resamples - len(found)} of {resamples} histories like this book's.")

    # An error is a share of the figure, unless a figure may be a gain.
    in_ratios = min(found.min(), truths.min(), estimate.min()) > 0
    errors = np.log(found / truths) if in_ratios else found - truths
    errors = errors - errors.mean(axis=0)
    reach = -np.quantile(errors, [(1 + level) / 2, (1 - level) / 2], axis=0, method="weibull")
    bounds = estimate * np.exp(reach) if in_ratios else estimate + reach
    return pd.DataFrame(bounds.T, ["var", "es"], ["lower", "upper"])


class _World(NamedTuple):
    """Days of shocks that share one GARCH volatility, whose ``recursion`` holds omega, alpha and beta."""

    standardised: Array
    """Past days by assets, in the order of the ``residuals``' sizes."""
    residuals: Array
    """Of the series that drives the volatility."""
    recursion: Array
    degrees: float

    @classmethod
    def like(cls, window: Window) -> "_World":
        drivers = window.shocks @ drivers_of(window)
        if drivers.shape[1] > 1:  # the factor whose large moves are most often the book's
            sizes = abs(drivers) / np.maximum(drivers.std(axis=0), 1e-300)
            drivers = drivers[:, [np.argmax(abs(window.pnl(window.shocks).sum(axis=1)) @ sizes)]]
        series = drivers[:, 0] / (drivers.std() or 1)
        volatility, recursion, degrees = np.ones(len(series)), np.array([1.0, 0, 0]), _USUAL_DEGREES
        if len(series) >= _LEAST_TO_FIT and series.std():
            with suppress(FitError):
                fit = garch.fit_garch(pd.Series(series), mean="zero", dist="t")
                degrees = max(fit.params["nu"], _LEAST_DEGREES)
                if fit.params["alpha"] > 2 * fit.errors.fillna(fit.params / 3)["alpha"]:
                    volatility, recursion = fit.volatility.to_numpy(), fit.params[["omega", "alpha", "beta"]].to_numpy()
        order = np.argsort(abs(series / volatility))
        return cls((window.shocks / volatility[:, None])[order], (series / volatility)[order], recursion, degrees)

    def trials(
        self, method: Method, window: Window, confidence: float, count: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """The method's VaR and ES on so many new histories, and the true ones up to a common factor."""
        days = len(self.residuals)
        rows, stretches = self._drawn(rng.random((count, days)))
        stretches *= rng.choice([-1, 1], stretches.shape)  # or the few largest days would fix which tail is the fat one
        variances = np.ones((days + 1, count))
        for day, shocks in enumerate((self.residuals[rows] * stretches).T):
            variances[day + 1] = garch.next_variance(self.recursion, shocks * np.sqrt(variances[day]), variances[day])

        found, truths = [], []
        for trial in range(count):
            shocks = self.standardised[rows[trial]] * (stretches[trial] * np.sqrt(variances[:-1, trial]))[:, None]
            ahead = garch.expected_variances(self.recursion, variances[-1, trial], window.horizon).sum()
            with suppress(FitError):
                figures = method.estimate(with_context(replace(window, shocks=shocks), memo={}), confidence)
                truth = window.measure(self.standardised * np.sqrt(ahead), confidence)
                found.append((figures.var, figures.es))
                truths.append((truth.var, truth.es))
        return np.array(found), np.array(truths)

    def _drawn(self, uniforms: Array) -> tuple[np.ndarray, Array]:
        """Past days, and what stretches each to the size that a Student t of unit variance has at its rank.

        The days themselves would never pass the worst one seen, and so make the error of ES look small.
        """
        rows, grid = (uniforms * len(self.residuals)).astype(int), np.linspace(0, 18, 200)
        quantiles = -stdtrit(self.degrees, np.exp(-grid) / 2) * math.sqrt(1 - 2 / self.degrees)
        sizes, own = np.interp(-np.log1p(-uniforms), grid, quantiles), abs(self.residuals[rows])
        return rows, np.divide(sizes, own, out=np.ones_like(own), where=(own > 0.3) & (uniforms > 0.5))


def sampling_error(
    prices: MarketData, positions: Positions, *, resamples: int = 30, **settings: Unpack[Settings]
) -> pd.Series:
    """Estimate the standard errors of VaR and ES that come from having one history, by a block bootstrap.

    Runs of 20 days are drawn at random, or shorter ones from a window of under 400. The last 60 days, or a quarter of
    the window if that is less, stay in place, so today's volatility does too. The result is no measure of a method
    being wrong, and leaves out the error in today's volatility; for an interval, use :func:`risk_interval`.

    Parameters
    ----------
    prices : pandas.DataFrame, Curve or Curves
        Prices as dates by assets, oldest first, or futures curves.
    positions : mapping, pandas.Series or Book
        Quantities by asset or instrument, negative for short.
    resamples : int, default 30
        The number of histories to draw, from 2 to 10,000.
    **settings
        ``method``, ``confidence``, ``horizon``, ``window``, ``seed`` and ``shocks``, as for
        :func:`riskkit.estimate_risk`. The default is the one-day 99% risk by the method ``filtered``, on all the
        returns.

    Returns
    -------
    pandas.Series
        The standard errors of ``var`` and ``es``, in money.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices, book = rk.data.load_prices("us_stocks"), {"XOM": 100, "KO": -50}
    >>> rk.methods.sampling_error(prices, book, method="historical", window=500).round().to_dict()
    {'var': 67.0, 'es': 68.0}
    """
    market, confidence = as_market(prices), settings.get("confidence", 0.99)
    method, window, _ = bare_estimate(market, as_book(positions, market), **settings)
    days, rng = len(window.shocks), generator(settings.get("seed", 0), 1, 0)
    drawn, block = days - min(_KEPT_DAYS, days // 4), min(_BLOCK_DAYS, math.isqrt(days))
    figures = []
    with one_blas_thread():
        for _ in range(check_count(resamples, "resamples", 2, 10_000)):
            rows = (rng.integers(days, size=(drawn // block + 1, 1)) + np.arange(block)).ravel()[:drawn] % days
            resampled = replace(window, shocks=window.shocks[np.r_[rows, drawn:days]])
            found = method.estimate(with_context(resampled, detailed=False, memo={}), confidence)
            figures.append((found.var, found.es))
    return pd.DataFrame(figures, columns=["var", "es"]).std()
