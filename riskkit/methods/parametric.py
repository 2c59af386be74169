"""Methods with a formula in place of scenarios."""

import math
from dataclasses import dataclass, replace

import numpy as np

from riskkit.book.book import ledger_of
from riskkit.book.coverage import implied_factors
from riskkit.common.checks import Array, check_between
from riskkit.methods.core import Figures, Forecasts, Method, Vectorised, Window, sensitivities
from riskkit.methods.core.window import losses_in_detail
from riskkit.methods.quadratic import Expansion
from riskkit.models.matrices import ewma_covariance
from riskkit.risk.measures import normal_measures

FIRST_ORDER = "the book has options, which this method counts by their delta alone"
PAST_EXPIRY = "an option expires within the horizon, where its Greeks do not hold; use a method that revalues it"
CROSS_GAMMA = "an instrument depends on several risk factors, and this method leaves out the gamma between them"
INVALID_EXPANSION = "the Cornish-Fisher expansion is invalid at this skewness and kurtosis: its quantiles do not rise"


def _has_further_factors(window: Window) -> bool:
    return any(len(legs) > 1 for legs in ledger_of(window.book).legs.values())


def first_order_note(window: Window) -> str:
    if not ledger_of(window.book).contracts:
        return ""
    return FIRST_ORDER.replace("delta", "delta and vega") if implied_factors(ledger_of(window.book)) else FIRST_ORDER


def deviation(window: Window, covariance: Array) -> Array:
    """The standard deviation of the first-order P&L over the horizon, for one day or a stack."""
    exposures = window.exposures
    variance = ((covariance @ exposures[..., None])[..., 0] * exposures).sum(axis=-1)
    return np.sqrt(window.horizon * variance.clip(min=0))


def deviation_contributions(window: Window, covariance: Array) -> Array:
    """Each position's exposure times the derivative of the deviation by it."""
    slopes = window.horizon * covariance @ window.exposures / (deviation(window, covariance) or np.inf)
    ledger = ledger_of(window.book)
    return ledger.by_position(sensitivities(window).delta * slopes[ledger.columns])


@dataclass(frozen=True)
class Normal(Vectorised):
    """The variance-covariance method: first-order P&L under normal shocks with zero mean and the sample covariance.

    With exposures x and covariance S, the P&L has the deviation ``s = sqrt(horizon x'Sx)``. At confidence c, with the
    normal quantile z and its density phi(z), ``VaR = z s`` and ``ES = s phi(z) / (1 - c)``. Options count by their
    delta alone, with a warning.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices, book = rk.data.load_prices("us_stocks"), {"XOM": 100, "KO": -50}
    >>> risk = rk.estimate_risk(prices, book, rk.methods.Normal(), window=500)
    >>> round(risk.var), round(risk.es)
    (499, 571)
    """

    def covariance(self, window: Window) -> Array:
        """Estimate the covariance of one day's shocks.

        Override this to bring your own.

        Parameters
        ----------
        window : Window
            One day's window or, in rolling forecasts, a stack of them.

        Returns
        -------
        numpy.ndarray
            Assets by assets, with one more axis in front for a stack.
        """
        return window.covariance

    def estimate(self, window: Window, confidence: float) -> Figures:
        covariance, multiples = self.covariance(window), np.array(normal_measures(confidence))
        var, es = multiples * deviation(window, covariance)
        contributions = np.outer(multiples, deviation_contributions(window, covariance))
        return Figures(var, es, contributions, note=first_order_note(window))

    def _forecast_linear(self, windows: Window, confidence: float) -> Forecasts:
        if type(self).covariance in (Normal.covariance, Ewma.covariance):
            # These give the same variance from the book's own P&L, without a matrix for every day.
            pnl = np.einsum("dta,da->dt", windows.shocks, windows.exposures)[..., None]
            deviations = np.sqrt(windows.horizon * self.covariance(replace(windows, shocks=pnl))[:, 0, 0])
        else:
            deviations = deviation(windows, self.covariance(windows))
        return Forecasts(*np.outer(normal_measures(confidence), deviations))


@dataclass(frozen=True)
class Ewma(Normal):
    """The variance-covariance method with the RiskMetrics covariance, which weighs recent days most.

    The covariance is the weighted mean of the products of the shocks, whose means are taken as zero. VaR and ES follow
    from it as in :class:`Normal`, so options count by their delta alone, with a warning.

    Parameters
    ----------
    decay : float, default 0.94
        Between 0 and 1: each day weighs this many times the next.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices, book = rk.data.load_prices("us_stocks"), {"XOM": 100, "KO": -50}
    >>> risk = rk.estimate_risk(prices, book, rk.methods.Ewma(decay=0.97), window=500)
    >>> round(risk.var), round(risk.es)
    (424, 486)
    """

    decay: float = 0.94

    def __post_init__(self) -> None:
        check_between(self.decay, "decay", 0, 1)

    def covariance(self, window: Window) -> Array:
        return ewma_covariance(window.shocks, self.decay)


@dataclass(frozen=True)
class DeltaGamma(Normal):
    """The exact VaR and ES of a book's theta, delta and gamma terms under normal shocks, without simulation.

    The P&L is ``theta + delta'd + d'Gamma d / 2``, for normal price changes d with zero mean and the sample covariance.
    Its distribution comes from inverting the moment generating function numerically. A linear book gets the figures of
    :class:`Normal`. They come with a warning if an option expires within the horizon, or if an instrument depends on
    several risk factors, since the gamma between those is left out.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices = rk.data.load_prices("us_stocks")
    >>> book = {"XOM": 100, rk.risk.Option("XOM", "put", strike=100, years=0.5, volatility=0.3): 100}
    >>> risk = rk.estimate_risk(prices, book, rk.methods.DeltaGamma(), window=500)
    >>> round(risk.var), round(risk.es)
    (316, 358)
    """

    def estimate(self, window: Window, confidence: float) -> Figures:
        if not ledger_of(window.book).contracts:
            return super().estimate(window, confidence)
        expansion = Expansion.of(window, self.covariance(window))
        var = expansion.loss.quantile(confidence)
        # A position's loss is quadratic in its asset's shock, so it contributes by two conditional moments.
        means, squares = expansion.shock_moments(var, 1 - confidence)
        ledger, (delta, gamma, theta) = ledger_of(window.book), sensitivities(window)
        by_leg = -theta - delta * means[:, ledger.columns] - gamma * squares[:, ledger.columns] / 2
        contributions = ledger.by_position(by_leg)
        expires = min(each.years for each in ledger.contracts.values()) < window.horizon / window.book.days_per_year
        note = PAST_EXPIRY * expires or CROSS_GAMMA * _has_further_factors(window)
        return Figures(var, float(contributions[1].sum()), contributions, note=note)


@dataclass(frozen=True)
class CornishFisher(Method):
    """The normal VaR and ES, corrected for the skewness and kurtosis of the book's P&L under past, centred shocks.

    For the loss's skewness g and excess kurtosis K, the normal quantile z becomes::

        z + (z^2 - 1) g / 6 + (z^3 - 3 z) K / 24 - (2 z^3 - 5 z) g^2 / 36

    ES is the mean of that cubic over the tail. Where it fails to rise somewhere within five deviations it is not a
    distribution, and the figures come with a warning. Shocks are scaled by the square root of the horizon, and the
    window must hold 4 returns.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices, book = rk.data.load_prices("us_stocks"), {"XOM": 100, "KO": -50}
    >>> risk = rk.estimate_risk(prices, book, rk.methods.CornishFisher(), window=500)
    >>> round(risk.var), round(risk.es)
    (551, 662)
    """

    least_returns = 4  # for a kurtosis

    def estimate(self, window: Window, confidence: float) -> Figures:
        moves = window.shocks - window.shocks.mean(axis=0)
        moves *= math.sqrt(window.horizon)
        losses = losses_in_detail(window, moves)
        means = losses.mean(axis=0)
        totals = losses.sum(axis=1) - means.sum()
        if not (spread := math.sqrt(totals @ totals / len(totals))):
            return Figures(means.sum(), means.sum(), np.array([means, means]))
        # Each position's share of the second, third and fourth standardised moments.
        scores = totals / spread
        powers = np.array([scores, scores**2, scores**2 * scores])
        second, third, fourth = powers @ (losses - means) / (spread * len(scores))
        skewness, kurtosis = third.sum(), fourth.sum() - 3

        z, k = normal_measures(confidence)
        terms = np.array(  # of 1, S, K and S^2: in the quantile, and in its mean over the tail
            [
                [z, (z**2 - 1) / 6, (z**3 - 3 * z) / 24, (5 * z - 2 * z**3) / 36],
                [k, k * z / 6, k * (z**2 - 1) / 24, k * (1 - 2 * z**2) / 36],
            ]
        )
        by_skewness, by_kurtosis = 3 * (third - skewness * second), 4 * (fourth - (kurtosis + 3) * second)
        shares = np.outer([1, skewness, kurtosis, skewness**2], second)
        shares[1:] += [by_skewness, by_kurtosis, 2 * skewness * by_skewness]
        contributions = means + spread * math.sqrt(len(totals) / (len(totals) - 1)) * terms @ shares
        var, es = contributions.sum(axis=1)
        return Figures(var, es, contributions, note="" if _rises(skewness, kurtosis, max(5, z)) else INVALID_EXPANSION)


def _rises(skewness: float, kurtosis: float, reach: float) -> bool:
    """Whether the slope ``a z^2 + b z + c`` of the expansion is positive for all z within ``reach``."""
    a, b, c = kurtosis / 8 - skewness**2 / 6, skewness / 3, 1 - kurtosis / 8 + 5 * skewness**2 / 36
    lowest = min(reach, abs(b) / (2 * a)) if a > 0 else reach
    return a * lowest**2 - abs(b) * lowest + c > 0
