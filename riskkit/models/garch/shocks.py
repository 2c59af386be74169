"""The distributions of a standardised shock: normal, Student t and Hansen's (1994) skewed t, all of unit variance."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtr, stdtrit

from riskkit.common.checks import Array, check_choice, check_confidence
from riskkit.common.randomness import normals
from riskkit.models.garch.terms import DISTRIBUTIONS


@dataclass(frozen=True)
class NormalShocks:
    """Standard normal shocks."""

    def draw(self, rng: np.random.Generator, paths: int, days: int) -> Array:
        """Independent shocks, as paths by days."""
        return normals(rng, paths, days)

    def tail(self, probability: float) -> tuple[float, float]:
        """The loss that is exceeded with this probability, and the mean loss beyond it."""
        loss = -float(ndtri(probability))
        return loss, math.exp(-(loss**2) / 2) / math.sqrt(2 * math.pi) / probability

    def downside(self) -> float:
        """The share of the variance that comes from negative shocks."""
        return 0.5


@dataclass(frozen=True)
class SkewedShocks:
    """Skewed t shocks z, which are Student t if ``skew`` is zero.

    Take a t of unit variance, and stretch its left half by ``1 - skew`` and its right half by ``1 + skew``, in both
    width and probability. That gives v, with a mean a and a deviation b, and ``z = (v - a) / b``.
    """

    nu: float
    skew: float

    def draw(self, rng: np.random.Generator, paths: int, days: int) -> Array:
        """Independent shocks, as paths by days."""
        a, b = self._mean_and_deviation()
        sizes = np.abs(rng.standard_t(self.nu, (paths, days))) * math.sqrt(1 - 2 / self.nu)
        sizes *= np.where(rng.random((paths, days)) < (1 - self.skew) / 2, self.skew - 1, self.skew + 1)
        return (sizes - a) / b

    def tail(self, probability: float) -> tuple[float, float]:
        """The loss that is exceeded with this probability, and the mean loss beyond it."""
        a, b = self._mean_and_deviation()
        left = (1 - self.skew) / 2
        stretch = 1 - self.skew if probability < left else 1 + self.skew
        level = probability / stretch if probability < left else 0.5 + (probability - left) / stretch
        v = stretch * float(stdtrit(self.nu, level)) * math.sqrt(1 - 2 / self.nu)
        return (a - v) / b, (a - float(self._moments_below(v)[1]) / probability) / b

    def downside(self) -> float:
        """The share of the variance that comes from negative shocks."""
        a, b = self._mean_and_deviation()
        return float(self._moments_below(a) @ [a * a, -2 * a, 1]) / b**2

    def _mean_and_deviation(self) -> tuple[float, float]:
        a = -4 * self.skew * float(self._t_moments_below(0)[1])
        return a, math.sqrt(1 + 3 * self.skew**2 - a * a)

    def _moments_below(self, v: float) -> Array:
        """The integrals of 1, v and v squared over the stretched density, up to this v."""
        left, right, powers, below = 1 - self.skew, 1 + self.skew, np.arange(1, 4), self._t_moments_below
        return left**powers * below(min(v, 0) / left) + right**powers * (below(max(v, 0) / right) - below(0))

    def _t_moments_below(self, w: float) -> Array:
        """The integrals of 1, w and w squared over the t density of unit variance, up to this w."""
        nu, k = self.nu, self.nu - 2
        height = math.exp(math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2)) / math.sqrt(math.pi * k)
        first = -height * k / (nu - 1) * (1 + w * w / k) ** ((1 - nu) / 2)
        return np.array([stdtr(nu, w * math.sqrt(nu / k)), first, w * first + stdtr(k, w)])


def shocks_of(dist: str, params: Mapping[str, float]) -> NormalShocks | SkewedShocks:
    """The distribution of this name, with the shape that a fit's parameters give it."""
    check_choice(dist, "distribution", DISTRIBUTIONS)
    return NormalShocks() if dist == "normal" else SkewedShocks(params["nu"], params["skew"] if dist == "skewt" else 0)


def shock_tail(dist: str, params: Mapping[str, float], confidence: float) -> tuple[float, float]:
    """The VaR and ES of the left tail of a shock of unit variance, in closed form, with a loss positive.

    ``params`` holds ``nu`` for a t, and ``skew`` too for a skewed t. The right tail is the left one with ``-skew``.

    Examples
    --------
    >>> [round(each, 3) for each in shock_tail("t", {"nu": 5}, 0.99)]
    [2.606, 3.449]
    """
    return shocks_of(dist, params).tail(1 - check_confidence(confidence))
