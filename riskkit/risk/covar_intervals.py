"""Confidence intervals for CoVaR, and the CoVaR of a normal pair, on which the Gaussian interval rests.

docs/covar.md derives the asymptotic intervals.
"""

import math
from dataclasses import dataclass
from functools import partial
from statistics import NormalDist
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
import scipy
from numpy.typing import NDArray

from riskkit.common.checks import Array, check_between, check_confidence, check_count
from riskkit.common.randomness import generator
from riskkit.errors import FitError
from riskkit.models.matrices import MAX_SIMULATED
from riskkit.parallel import Engines, as_engines
from riskkit.risk.measures import tail_measures, tail_size

if TYPE_CHECKING:
    from riskkit.models.garch import System

Interval = Literal["gaussian", "semiparametric", "bootstrap"]

_NORMAL = NormalDist()
_CHUNK_REFITS = 50


@dataclass(frozen=True)
class Tail:
    """The market's worst days, and the quantile of the asset's standardised loss on them.

    Attributes
    ----------
    losses : numpy.ndarray
        Standardised losses, as days by (asset, market).
    threshold : float
        The market's VaR at ``distress``.
    days : numpy.ndarray
        Whether the market lost that or more on each day.
    quantile : float
        The asset's VaR at ``confidence`` on those days.
    """

    losses: Array
    confidence: float
    distress: float
    threshold: float
    days: NDArray[np.bool_]
    quantile: float

    @classmethod
    def of(cls, shocks: Array, confidence: float, distress: float) -> Self:
        losses = -shocks
        threshold = float(tail_measures(losses[:, 1], distress).var)
        days = losses[:, 1] >= threshold
        return cls(losses, confidence, distress, threshold, days, float(tail_measures(losses[days, 0], confidence).var))


def asymptotic_interval(
    system: "System", returns: Array, fitted: int, tail: Tail, level: float, kind: Interval
) -> tuple[Array, Array]:
    """How far the interval reaches below and above each day's CoVaR, in units of that day's volatility.

    The error has two parts. The quantile would err even on the true shocks. And an error in the parameters moves the
    day's mean and volatility, less what it moves the average day's, since the residuals' quantile takes that back.
    """
    z, gaussian = _NORMAL.inv_cdf((1 + level) / 2), kind == "gaussian"
    shift, scale = system.slopes(returns, 0)
    sample = slice(system.lag, fitted)
    slopes = tail.quantile * (scale - scale[sample].mean(axis=0)) - (shift - shift[sample].mean(axis=0))
    influences = system.influences(returns[:fitted], 0, gaussian=gaussian)
    by_parameters = z * np.sqrt(np.einsum("dp,dp->d", slopes @ (influences.T @ influences), slopes).clip(min=0))

    at_threshold, reaches = (_normal_reaches if gaussian else _sample_reaches)(tail, z)
    excesses = tail.days * ((tail.losses[:, 0] >= tail.quantile) - at_threshold)
    excesses = (excesses - excesses.mean()) / np.linalg.norm(excesses - excesses.mean())
    together = z * slopes @ (excesses @ system.influences(returns[:fitted], 0))
    together = together.clip(-by_parameters, by_parameters)
    below, above = (np.sqrt(reach**2 + by_parameters**2 + 2 * reach * together) for reach in reaches)
    return below, above


def _chance_error(tail: Tail, at_threshold: float) -> float:
    """The standard error of the share of distress days beyond the quantile, with the threshold estimated too.

    ``at_threshold`` is the chance of being beyond it when the market is just at its VaR.
    """
    chance, rarity = 1 - tail.confidence, 1 - tail.distress
    variance = chance * (1 - chance) + (1 - rarity) * (chance - at_threshold) ** 2
    return math.sqrt(variance / (rarity * len(tail.losses)))


def _normal_reaches(tail: Tail, z: float) -> tuple[float, tuple[float, float]]:
    """The quantile's sampling error under normal shocks, as the error of its chance over the density there.

    The result is the chance of passing the quantile when the market is just at its threshold, and then how far z
    standard errors reach below and above the quantile.
    """
    rho = float(np.clip(np.min(np.corrcoef(tail.losses.T)), -1 + 1e-9, 1 - 1e-9))
    quantile, threshold = normal_covar(rho, tail.confidence, tail.distress), _NORMAL.inv_cdf(tail.distress)
    spread = math.sqrt(1 - rho**2)
    at_threshold = _NORMAL.cdf((rho * threshold - quantile) / spread)
    density = _NORMAL.pdf(quantile) * _NORMAL.cdf((rho * quantile - threshold) / spread) / (1 - tail.distress)
    reach = z * _chance_error(tail, at_threshold) / density
    return at_threshold, (reach, reach)


def _sample_reaches(tail: Tail, z: float) -> tuple[float, tuple[float, float]]:
    """The quantile's sampling error without a density, in the form that :func:`_normal_reaches` gives.

    After Woodruff (1952), the sample's quantiles are read at the ends of an interval for the chance. The chance at the
    threshold comes from the days ranked around it, half as many on each side as there are distress days.
    """
    order, rank = np.argsort(-tail.losses[:, 1]), math.ceil(tail_size(len(tail.losses), tail.distress))
    at_threshold = float(np.mean(tail.losses[order[rank // 2 : rank + rank // 2], 0] > tail.quantile))
    levels = tail.confidence + z * _chance_error(tail, at_threshold) * np.array([-1, 1])
    low, high = np.quantile(tail.losses[tail.days, 0], levels.clip(0, 1), method="hazen")
    return at_threshold, (max(0, tail.quantile - low), max(0, high - tail.quantile))


def normal_covar(correlation: float, confidence: float = 0.95, distress: float = 0.90) -> float:
    """The CoVaR of a standard normal asset, given a standard normal market in distress.

    It is the u at which ``P(X > u | Y > its distress quantile) = 1 - confidence``, for the losses X of the asset and Y
    of the market.

    Parameters
    ----------
    correlation : float
        The correlation of the two, from -1 to 1.
    confidence : float, default 0.95
        The level of the asset's VaR, in [0.5, 1).
    distress : float, default 0.90
        The level of the market's VaR that defines distress, in [0.5, 1).

    Returns
    -------
    float
        The loss, in standard deviations. Without correlation it is the asset's own VaR.

    Examples
    --------
    >>> import riskkit as rk
    >>> [round(rk.risk.normal_covar(correlation), 3) for correlation in (0, 0.5)]
    [1.645, 2.346]
    """
    check_between(correlation, "correlation", -1 - 1e-12, 1 + 1e-12)
    confidence, distress = check_confidence(confidence), check_confidence(distress, "distress")
    last_angle = math.asin(min(1, max(-1, correlation)))
    threshold, chance = _NORMAL.inv_cdf(distress), (1 - confidence) * (1 - distress)
    least, most = _NORMAL.inv_cdf(1 - distress - chance), _NORMAL.inv_cdf(1 - chance)  # at correlations of -1 and 1

    def excess(u: float) -> float:
        """``P(X > u, Y > threshold)`` less its target, by Sheppard's formula: smooth up to a correlation of 1."""

        def slope(angle: float) -> float:
            return math.exp(-(u**2 + threshold**2 - 2 * u * threshold * math.sin(angle)) / (2 * math.cos(angle) ** 2))

        dependence = scipy.integrate.quad(slope, 0, last_angle, epsabs=1e-13)[0] / (2 * math.pi)
        return _NORMAL.cdf(-u) * (1 - distress) + dependence - chance

    return float(scipy.optimize.brentq(excess, least - 0.01, most + 0.01))


def bootstrap_interval(
    system: "System",
    returns: Array,
    fitted: int,
    days: slice,
    tail: Tail,
    level: float,
    refits: int,
    seed: int,
    engines: Engines | None,
) -> Array:
    """Percentiles of the CoVaR that refits on resampled shocks give, when run over the observed returns."""
    refits = check_count(refits, "refits", math.ceil(2 / (1 - level) - 1e-9), MAX_SIMULATED // len(returns))
    chunks = [range(start, min(refits, start + _CHUNK_REFITS)) for start in range(0, refits, _CHUNK_REFITS)]
    work = partial(_refit, system, returns, fitted, days, tail, seed)
    figures = np.hstack(list(as_engines(engines).map(work, chunks)))
    return np.quantile(figures, [(1 - level) / 2, (1 + level) / 2], axis=1, method="weibull")


def _refit(system: "System", returns: Array, fitted: int, days: slice, tail: Tail, seed: int, refits: range) -> Array:
    """Days by refits: the CoVaR from each of these refits. Each has its own stream, so chunks do not matter."""
    shocks = (tail.losses.mean(axis=0) - tail.losses) / tail.losses.std(axis=0)
    own = slice(None) if system.spillovers else slice(1)
    figures = []
    for refit in refits:
        history = system.simulate(shocks.take(generator(seed, refit).integers(len(shocks), size=fitted), axis=0))
        try:
            again = system.fit(history, system.means, system.spillovers, ["the asset", "the market"], like=system)
        except FitError as error:
            raise FitError(f"In bootstrap refit {refit + 1}: {error}") from None
        quantile = Tail.of(again.standardised(history), tail.confidence, tail.distress).quantile
        means, volatilities = (again if system.spillovers else again.only(0)).paths(returns[:, own])
        figures.append(volatilities[days, 0] * quantile - means[days, 0])
    return np.array(figures).T
