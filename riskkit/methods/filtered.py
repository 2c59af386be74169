"""Methods that replay the past at today's volatility."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from riskkit.book.book import ledger_of
from riskkit.common.checks import Array, check_assets, check_between, check_choice
from riskkit.errors import FitError, InputError
from riskkit.methods.core import Figures, Forecasts, Vectorised, Window, check_paths, forecast_each_day
from riskkit.methods.core.replay import STALE, Filter, State, is_stale
from riskkit.methods.core.window import context_of, floored
from riskkit.models import garch
from riskkit.models.garch import MEANS, Mean
from riskkit.risk.measures import tail_measures


@dataclass(frozen=True)
class Filtered(Filter, Vectorised):
    """Filtered historical simulation: each asset's past shocks are rescaled from their day's volatility to today's.

    Day t's shock ``r[t]`` becomes ``r[t] sqrt(h / h[t])``, where ``h[t]`` is that day's variance and ``h`` tomorrow's.
    Beyond one day, sequences of past days are drawn, and the volatility reacts along each (Barone-Adesi, Giannopoulos
    and Vosper). The figures come with a warning if a held price stands still for ten days.

    Parameters
    ----------
    volatility : {"ewma", "garch"}, default "ewma"
        The model of the variance: ``h[t+1] = decay h[t] + (1 - decay) r[t]^2`` (Hull and White), or a zero-mean
        GARCH(1,1) fitted to the window, which needs 30 returns.
    decay : float, default 0.94
        The EWMA's decay, between 0 and 1.
    paths : int, default 20_000
        The number of paths drawn for a horizon of more than one day.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices, book = rk.data.load_prices("us_stocks"), {"XOM": 100, "KO": -50}
    >>> risk = rk.estimate_risk(prices, book, rk.methods.Filtered(decay=0.97), window=500)
    >>> round(risk.var), round(risk.es)
    (500, 587)
    """

    volatility: Literal["ewma", "garch"] = "ewma"
    decay: float = 0.94
    paths: int = 20_000

    def __post_init__(self) -> None:
        check_choice(self.volatility, "volatility model", ("ewma", "garch"))
        check_between(self.decay, "decay", 0, 1)
        check_paths(self)

    @property
    def least_returns(self) -> int:
        return super().least_returns if self.volatility == "garch" else 2

    estimate = Filter.estimate  # the one that _forecast_linear stands for

    def _forecast_linear(self, windows: Window, confidence: float) -> Forecasts:
        if self.volatility == "garch" or windows.horizon > 1:
            return forecast_each_day(self, windows, confidence)
        losses = np.zeros(windows.shocks.shape[:2])
        recursion = self._ewma(len(losses))
        for asset, exposures in enumerate(windows.exposures.T):
            shocks = np.ascontiguousarray(windows.shocks[..., asset])
            volatilities = np.sqrt(garch.variance_paths(shocks, recursion))
            rescaled = shocks / volatilities[:, :-1].clip(min=1e-300) * volatilities[:, -1:]
            losses -= floored(windows, rescaled) * exposures[:, None]
        return Forecasts(*tail_measures(losses, confidence), [STALE * bool(stale) for stale in is_stale(windows)])

    def _state(self, window: Window) -> State:
        recursion = self._ewma(len(window.prices)) if self.volatility == "ewma" else _fitted_recursions(window)
        variances = garch.variance_paths(np.ascontiguousarray(window.shocks.T), recursion).T
        volatilities = np.sqrt(variances[:-1])
        volatilities[volatilities == 0] = np.inf
        return State(
            np.divide(window.shocks, volatilities, out=volatilities),
            variances[-1],
            partial(garch.next_variance, recursion),
        )

    def _ewma(self, count: int) -> Array:
        """Omega, alpha and beta for so many assets: an EWMA is the GARCH with omega = 0 and alpha + beta = 1."""
        return np.outer([0, 1 - self.decay, self.decay], np.ones(count))


@dataclass(frozen=True)
class MultivariateFiltered(Filter):
    """Filtered historical simulation under a constant-correlation GARCH model, with a mean and optional spillovers.

    The model is that of :func:`riskkit.models.fit_ccc`. Each past day's standardised shocks are replayed together at
    tomorrow's means and volatilities. The window must hold 30 returns. The figures come with a warning if a held price
    stands still for ten days.

    Parameters
    ----------
    model : MultivariateGarch, optional
        A result of :func:`riskkit.models.fit_ccc`, whose parameters stay fixed. Fit it to earlier days than those
        forecast, and to the same kind of shocks: simple returns as fractions, or price changes. By default a model is
        fitted to each window.
    mean : {"ar1", "constant", "zero"}, default "ar1"
        Each asset's mean, unless a ``model`` is given.
    spillovers : bool, default False
        Whether an asset's variance also reacts to the other assets' shocks, unless a ``model`` is given.
    paths : int, default 20_000
        The number of paths drawn for a horizon of more than one day.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices, book = rk.data.load_prices("us_stocks"), {"XOM": 100, "KO": -50}
    >>> risk = rk.estimate_risk(prices, book, rk.methods.MultivariateFiltered(mean="zero"), window=500)
    >>> round(risk.var), round(risk.es)
    (525, 591)
    """

    model: "garch.MultivariateGarch | None" = field(default=None, repr=False, compare=False)
    mean: Mean = "ar1"
    spillovers: bool = False
    paths: int = 20_000

    def __post_init__(self) -> None:
        check_choice(self.mean, "mean", MEANS)
        check_paths(self)
        if self.model is not None and (not hasattr(self.model, "dynamics") or self.model.dynamics.any()):
            raise InputError("model must be a result of riskkit.models.fit_ccc, with a constant correlation.")

    def _state(self, window: Window) -> State:
        assets = window.book.assets
        if self.model is None:
            fit = partial(garch.System.fit, window.shocks, MEANS[self.mean], self.spillovers, list(assets))
            system = context_of(window).once((self, tuple(assets), context_of(window).rows, len(window.shocks)), fit)
        else:
            system = context_of(window).once((id(self), tuple(assets)), partial(_fixed, self.model, assets))
        means, volatilities = system.paths(window.shocks)
        standardised = system.standardise(window.shocks, means, volatilities)
        return State(standardised, volatilities[-1] ** 2, system.next_variances, system.mu, system.phi)


class _VirtualFit(NamedTuple):
    """A GARCH(1,1) of the virtual ``pnl``, with the mean ``mu + phi pnl[t-1]``. The last variance is tomorrow's."""

    pnl: Array
    mu: float
    phi: float
    recursion: Array
    residuals: Array
    variances: Array


@dataclass(frozen=True)
class Virtual(Filter):
    """Virtual historical simulation: one GARCH(1,1) for the past P&L of today's positions rescales all the shocks.

    The model is fitted afresh each day, and rescales all the assets' shocks alike (Francq and Zakoïan). With options it
    follows the first-order P&L, and the book is still revalued in full. The window must hold 30 returns.

    Parameters
    ----------
    mean : {"ar1", "constant", "zero"}, default "ar1"
        The mean of the book's P&L.
    paths : int, default 20_000
        The number of paths drawn for a horizon of more than one day.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices, book = rk.data.load_prices("us_stocks"), {"XOM": 100, "KO": -50}
    >>> risk = rk.estimate_risk(prices, book, rk.methods.Virtual(mean="zero"), window=500)
    >>> round(risk.var), round(risk.es)
    (506, 575)
    """

    mean: Mean = "ar1"
    paths: int = 20_000

    def __post_init__(self) -> None:
        check_choice(self.mean, "mean", MEANS)
        check_paths(self)

    def estimate(self, window: Window, confidence: float) -> Figures:
        # A linear book's one-day forecast follows from its own P&L, which is much faster than from each asset's shocks.
        needs_shocks = context_of(window).detailed or window.horizon > 1 or not window.book.is_linear
        if needs_shocks or not (fit := self._fit(window)):
            return self._replayed(window, confidence)
        losses = -fit.mu - fit.phi * fit.pnl[-1] - fit.residuals * np.sqrt(fit.variances[-1] / fit.variances[:-1])
        var, es = tail_measures(losses, confidence)
        return Figures(float(var), float(es))

    def _state(self, window: Window) -> State:
        if not (fit := self._fit(window)):
            return State(window.shocks, np.ones(1), lambda _, variances: variances)
        # Each asset gets its own mean, and its share by beta of what the fitted mean of the book differs by.
        centre = window.shocks.mean(axis=0) * (self.mean != "zero")
        betas = (fit.pnl - fit.pnl.mean()) @ window.shocks / (len(fit.pnl) * fit.pnl.var())
        mus = centre * (1 - fit.phi) + betas * (fit.mu - centre @ window.exposures * (1 - fit.phi))
        surprises = (window.shocks - mus - fit.phi * np.roll(window.shocks, 1, axis=0))[-len(fit.residuals) :]

        def step(moves: Array, before: Array) -> Array:
            return garch.next_variance(fit.recursion, (moves @ window.exposures)[:, None], before)

        return State(surprises / np.sqrt(fit.variances[:-1, None]), fit.variances[-1:], step, mus, fit.phi)

    def _fit(self, window: Window) -> _VirtualFit | None:
        """Fit the P&L that today's positions would have had. A book without first-order risk gives None."""
        pnl, context, ledger = window.shocks @ window.exposures, context_of(window), ledger_of(window.book)
        if np.ptp(pnl) <= 1e-12 * abs(window.shocks[-100:]).max(axis=0) @ abs(window.exposures):
            return None
        problem = garch.Problem.of(pnl, MEANS[self.mean], student=False)
        key = (self, id(ledger.columns), len(pnl))  # one book, from day to day
        tracker = context.once(key, partial(garch.PeakTracker, len(pnl), restless=ledger.varies))
        peak = tracker.on(context.rows.start, problem)
        mu, phi, omega, alpha, beta = problem.params(peak)[:5]
        return _VirtualFit(pnl, mu, phi, np.array([omega, alpha, beta]), *problem.paths(peak))


def _fixed(model: "garch.MultivariateGarch", assets: Any) -> Any:
    """The given model's equations for these assets, in their order."""
    check_assets(assets, model.params.index, "The model")
    if garch.system_of(model).spillovers and len(assets) < len(model.params):
        raise InputError("A model with spillovers needs all its assets in the book. Hold 0 of those that you lack.")
    return garch.system_of(model).only(*model.params.index.get_indexer(assets))


def _fitted_recursions(window: Window) -> Array:
    """Omega, alpha and beta of each asset's GARCH(1,1), fitted once for all the books that hold it."""
    context, fits = context_of(window), []
    for asset, shocks in zip(window.book.assets, window.shocks.T, strict=True):
        key = ("garch", asset, context.rows, len(shocks))
        try:
            fits.append(context.once(key, partial(garch.fit_recursion, shocks)) if shocks.any() else np.zeros(3))
        except FitError as error:
            raise FitError(f"For {asset}: {error}") from None
    return np.column_stack(fits)
