"""The delta-gamma loss, and its distribution by numerical inversion of its moment generating function."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import scipy

from riskkit.book.book import ledger_of
from riskkit.common.checks import Array
from riskkit.methods.core import Window, sensitivities
from riskkit.models.matrices import covariance_factor, unique_eigenvectors

# The inversion integral runs up from the real axis along a ray, in equal steps of the log of the distance.
_STEP = 0.1
_DISTANCES = np.exp(np.arange(-28, 60, _STEP))
_RAYS = np.exp(1j * np.pi * np.array([3 / 8, 5 / 8]))
_TWISTS = np.exp(np.arange(-6, 30, 0.1))


@dataclass(frozen=True, eq=False)
class Quadratic:
    """The loss ``Q = constant + sum(linear X + curvature X^2)``, with ``X = Z / sqrt(W)``.

    Z is standard normal. W is 1, or for finite ``degrees`` a chi-square divided by them, which makes X Student t.
    """

    constant: float
    linear: Array
    curvature: Array
    degrees: float = math.inf

    def __call__(self, factors: Array) -> Array:
        return self.constant + factors @ self.linear + factors**2 @ self.curvature

    @property
    def spread(self) -> float:
        """The standard deviation, were X normal."""
        return math.sqrt(self.linear @ self.linear + 2 * self.curvature @ self.curvature)

    def cumulants(self, s: Any, level: float) -> Any:
        """``ln E[exp(s W (Q - level))]``, which exists even for Student t."""
        logs = np.log(1 - 2 * np.multiply.outer(s, self.curvature)).sum(axis=-1)
        drift = self.drift(s, level)
        mixed = drift if math.isinf(self.degrees) else -self.degrees / 2 * np.log(1 - 2 * drift / self.degrees)
        return mixed - logs / 2

    def drift(self, s: Any, level: float) -> Any:
        """The part of the cumulants, given W, that is proportional to W."""
        variances = 1 / (1 - 2 * np.multiply.outer(s, self.curvature))
        return s * (self.constant - level) + s**2 / 2 * (variances @ self.linear**2)

    def exceeds(self, level: float) -> float:
        """``P(Q > level)``."""
        return tail_probability(lambda s: self.cumulants(s, level), self.spread)

    def quantile(self, confidence: float) -> float:
        if not self.spread:
            return self.constant
        centre, reach = self.constant + self.curvature.sum(), self.spread
        while not self.exceeds(centre - reach) > 1 - confidence > self.exceeds(centre + reach):
            reach *= 3
        return scipy.optimize.brentq(
            lambda x: self.exceeds(x) - (1 - confidence), centre - reach, centre + reach, xtol=1e-12 * reach
        )


@dataclass(frozen=True, eq=False)
class Expansion:
    """A book's loss to second order in independent factors X, and the shocks ``loadings X`` that they cause."""

    loss: Quadratic
    loadings: Array

    @classmethod
    def of(cls, window: Window, covariance: Array, degrees: float = math.inf) -> Self:
        """Rotating the factors by the eigenvectors of ``-F' Gamma F / 2`` removes their cross terms."""
        factor = covariance_factor(window.horizon * covariance * (1 - 2 / degrees))
        _, gamma, theta = sensitivities(window)
        curvature, rotation = unique_eigenvectors(factor.T * ledger_of(window.book).by_factor(-gamma / 2) @ factor)
        loadings = factor @ rotation
        return cls(Quadratic(-float(theta.sum()), -window.exposures @ loadings, curvature, degrees), loadings)

    def shock_moments(self, level: float, chance: float) -> tuple[Array, Array]:
        """Means and mean squares of normal shocks, by asset: given that Q is ``level``, and given that it is more.

        Weighting by ``exp(s Q)`` leaves the factors normal, so each moment is one more factor in the integrand.
        """
        if not self.loss.spread:
            return np.zeros((2, len(self.loadings))), np.zeros((2, len(self.loadings)))
        points, weights = _contour(lambda s: self.loss.cumulants(s, level), self.loss.spread)
        variances = 1 / (1 - 2 * np.outer(points, self.loss.curvature))
        means = points[:, None] * variances * self.loss.linear @ self.loadings.T
        squares = means**2 + variances @ self.loadings.T**2
        given = np.array([weights * points / (weights @ points).imag, weights / chance])
        return (given @ means).imag, (given @ squares).imag


def tail_probability(cumulants: Callable[[Any], Any], spread: float) -> float:
    """``P(Y > 0)``, for a variable with this cumulant generating function and roughly this deviation."""
    return float(_contour(cumulants, spread)[1].sum().imag)


def least_on_grid(function: Callable[[Array], Array], spread: float) -> float:
    """Roughly where a convex function of s > 0 is least, before it ceases to exist."""
    with np.errstate(all="ignore"):
        values = function(_TWISTS / spread)
    exists = np.logical_and.accumulate(np.isfinite(values))
    return float(_TWISTS[np.argmin(np.where(exists, values, np.inf))] / spread)


def _contour(cumulants: Callable[[Any], Any], spread: float) -> tuple[np.ndarray, np.ndarray]:
    """Complex points s, and weights whose sum has the imaginary part ``(1 / 2 pi i) integral exp(cumulants(s)) / s``.

    All singularities are real, so the path may start at the saddle point and lean to either side. On a vertical
    path the integrand oscillates and dies slowly; on one of the leaning ones it dies fast, and that one is taken.
    """
    start = least_on_grid(lambda s: cumulants(s) - np.log(s), spread)
    offsets = start * np.outer(_RAYS, _DISTANCES)
    with np.errstate(all="ignore"):
        exponents = cumulants(start + offsets)
    sizes = exponents.real - exponents[:, :1].real
    lengths = np.where((dead := sizes < -34).any(axis=1), dead.argmax(axis=1), len(_DISTANCES))
    ray = min(range(2), key=lambda ray: (not sizes[ray, : lengths[ray]].max() < 5, lengths[ray]))
    offsets, exponents = offsets[ray, : lengths[ray]], exponents[ray, : lengths[ray]]
    return start + offsets, np.exp(exponents) * offsets / (start + offsets) * _STEP / np.pi
