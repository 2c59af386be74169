"""Delta-gamma importance sampling, after Glasserman, Heidelberger and Shahabuddin (2000, 2002)."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import scipy

from riskkit.common.checks import Array, check_count
from riskkit.common.randomness import generator, normals
from riskkit.methods.core import Sample, Window
from riskkit.methods.monte_carlo import Degrees, Elliptical, check_degrees, degrees_in
from riskkit.methods.quadratic import Quadratic, least_on_grid, tail_probability

_PILOT_PATHS, _MOST_PILOT_PATHS = 1000, 200_000  # to place the edges: for each stratum, and in all


@dataclass(frozen=True, kw_only=True)
class Importance(Elliptical):
    """Importance sampling: shocks are drawn near the delta-gamma VaR, and weighted by their likelihood ratio.

    The book is revalued in full. Many more paths fall in the tail than in :class:`MonteCarlo`, so the same number gives
    a smaller standard error (Glasserman, Heidelberger and Shahabuddin, 2000 and 2002).

    Parameters
    ----------
    paths : int, default 20_000
        The number of scenarios, which is rounded up to fill the strata.
    degrees : float or "kurtosis", optional
        The degrees of freedom of multivariate t shocks, as for :class:`StudentT`. By default shocks are normal.
    strata : int, default 1
        Equal numbers of paths are drawn from this many ranges of the delta-gamma loss. There may be up to 1,000, with
        at least 10 paths each.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices = rk.data.load_prices("us_stocks")
    >>> book = {"XOM": 100, rk.risk.Option("XOM", "put", strike=100, years=0.5, volatility=0.3): 100}
    >>> risk = rk.estimate_risk(prices, book, rk.methods.Importance(strata=10), window=500)
    >>> round(risk.var), round(risk.es)
    (316, 357)
    """

    paths: int = 20_000
    degrees: Degrees | None = None
    strata: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.degrees is not None:
            check_degrees(self.degrees)
        most = min(1000, max(1, self.paths // 10))
        object.__setattr__(self, "strata", check_count(self.strata, "strata (10 paths or more each)", 1, most))

    @property
    def least_returns(self) -> int:
        return 4 if self.degrees == "kurtosis" else 2

    def degrees_in(self, window: Window) -> Array:
        return degrees_in(window, self.degrees)

    def _draw(self, rng: np.random.Generator, loss: Quadratic, confidence: float) -> tuple[Array, Sample]:
        if not loss.spread:
            return _Twist(loss, level=0, theta=0, count=1).draw(rng, self.paths)[0], Sample(groups=self.paths)
        twist = _aim(loss, confidence, self.strata)
        if self.strata == 1:
            factors, excesses = twist.draw(rng, self.paths)
            return factors, Sample(twist.likelihood_ratios(excesses) / self.paths, self.paths)

        # Toss draws into the strata until all are full. A group takes one path from each.
        size, (edges, chances) = math.ceil(self.paths / self.strata), twist.strata
        factors, excesses = np.empty((size, self.strata, len(loss.linear))), np.empty((size, self.strata))
        counts = np.zeros(self.strata, dtype=int)
        while counts.min() < size:
            new_factors, new_excesses = twist.draw(rng, (size - counts.min() + 10) * self.strata)
            strata = np.searchsorted(edges, new_excesses)
            for stratum in np.flatnonzero(counts < size):
                taken = np.flatnonzero(strata == stratum)[: size - counts[stratum]]
                rows = slice(counts[stratum], counts[stratum] + len(taken))
                factors[rows, stratum], excesses[rows, stratum] = new_factors[taken], new_excesses[taken]
                counts[stratum] += len(taken)
        probabilities = twist.likelihood_ratios(excesses) * chances / size
        return factors.reshape(size * self.strata, -1), Sample(probabilities.ravel(), size)


@dataclass(frozen=True)
class _Twist:
    """The distribution of the factors when weighted by ``exp(theta W (Q - level))``."""

    loss: Quadratic
    level: float
    theta: float
    count: int

    def draw(self, rng: np.random.Generator, paths: int) -> tuple[Array, Array]:
        """The factors X, and ``W (Q - level)``."""
        deviations, means, mixing_scale = self._moments
        noise = deviations * normals(rng, paths, len(means))
        if math.isinf(self.loss.degrees):
            factors = means + noise
            return factors, self.loss(factors) - self.level
        mixing = rng.chisquare(self.loss.degrees, paths) * mixing_scale
        factors = means + noise / np.sqrt(mixing)[:, None]
        return factors, mixing * (self.loss(factors) - self.level)

    def likelihood_ratios(self, excesses: Array) -> Array:
        return np.exp(self._cumulant - self.theta * excesses)

    @cached_property
    def strata(self) -> tuple[Array, Array]:
        """Edges that cut ``W (Q - level)`` into about equally likely ranges, and the exact chance of each."""
        pilot = self.draw(generator(0), min(_PILOT_PATHS * self.count, _MOST_PILOT_PATHS))[1]
        edges = np.quantile(pilot, np.arange(1, self.count) / self.count)

        def beyond(edge: float) -> float:
            return tail_probability(
                lambda s: self.loss.cumulants(self.theta + s, self.level) - self._cumulant - s * edge, pilot.std()
            )

        return edges, -np.diff([1, *map(beyond, edges), 0])

    @cached_property
    def _cumulant(self) -> float:
        return self.loss.cumulants(self.theta, self.level)

    @cached_property
    def _moments(self) -> tuple[Array, Array, float]:
        """The twisted factors' deviations and means, and the scale of the chi-square W."""
        variances = 1 / (1 - 2 * self.theta * self.loss.curvature)
        mixing_scale = 1 / (self.loss.degrees - 2 * self.loss.drift(self.theta, self.level))
        return np.sqrt(variances), self.theta * self.loss.linear * variances, mixing_scale


@lru_cache(maxsize=64)
def _aim(loss: Quadratic, confidence: float, strata: int) -> _Twist:
    """Twist until the delta-gamma VaR is the typical loss, which is where the cumulants are least."""
    level = loss.quantile(confidence)
    rough = least_on_grid(lambda s: loss.cumulants(s, level), loss.spread)
    with np.errstate(all="ignore"):
        best = scipy.optimize.minimize_scalar(
            lambda ratio: np.nan_to_num(loss.cumulants(ratio * rough, level), nan=1e300), bounds=(0.9, 1.11)
        )
    return _Twist(loss, level, best.x * rough if best.fun < 0 else 0.0, strata)
