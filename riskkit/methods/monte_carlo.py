"""Monte Carlo with full revaluation, under normal or Student t shocks of zero mean."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, get_args

import numpy as np

from riskkit.common.checks import Array, check_between, check_choice
from riskkit.common.randomness import generator
from riskkit.methods.core import Figures, Forecasts, Sample, Vectorised, Window, check_paths, measure
from riskkit.methods.core.window import context_of, measure_sample, require_room
from riskkit.methods.parametric import deviation, deviation_contributions
from riskkit.methods.quadratic import Expansion, Quadratic
from riskkit.methods.sampling import Sampling, draw_factors, turned
from riskkit.models.moments import joint_degrees
from riskkit.risk.measures import tail_measures

Degrees = float | Literal["kurtosis"]

_STACKED_DRAWS = 2**17


@dataclass(frozen=True, kw_only=True)
class Elliptical(Vectorised):
    """Simulation of normal or multivariate t shocks, scaled so that their covariance is the given one.

    A linear book's loss is then its deviation times a single factor, so only that factor is drawn, and each position
    gets its exact conditional share. Other books are revalued on every path.
    """

    paths: int = 100_000

    def __post_init__(self) -> None:
        check_paths(self)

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

    def degrees_in(self, window: Window) -> Array:
        """Find the degrees of freedom of the shocks that are drawn for a window.

        Parameters
        ----------
        window : Window
            One day's window, or a stack of them.

        Returns
        -------
        numpy.ndarray
            One number for each window, which is infinite for normal shocks.
        """
        return degrees_in(window, None)

    @abstractmethod
    def _draw(self, rng: np.random.Generator, loss: Quadratic, confidence: float) -> tuple[Array, Sample]:
        """Paths by factors, for a book whose loss is about ``loss``."""

    def estimate(self, window: Window, confidence: float) -> Figures:
        covariance, degrees, rng = self.covariance(window), float(self.degrees_in(window)), window.generator()
        if window.book.is_linear:
            factors, sample = self._draw(rng, _one_factor(degrees), confidence)
            losses = factors * math.sqrt(1 - 2 / degrees)
            by_position = losses.__getitem__ if context_of(window).detailed else None
            unit = measure(losses[:, 0], by_position, confidence, sample)
            size, shares = deviation(window, covariance), deviation_contributions(window, covariance)
            levels, errors = np.array([unit.var, unit.es]), np.array([unit.var_se, unit.es_se])
            (var, es), (var_se, es_se) = size * levels, size * errors
            return Figures(var, es, np.outer(levels, shares), var_se, es_se, np.outer(errors, abs(shares)), unit.note)
        require_room(window, self.paths)
        expansion = Expansion.of(window, covariance, degrees)
        factors, sample = self._draw(rng, expansion.loss, confidence)
        return measure_sample(window, factors @ expansion.loadings.T, confidence, sample)

    def _forecast_linear(self, windows: Window, confidence: float) -> Forecasts:
        """The one factor's figures depend on the day and the degrees alone, so all books and windows share them."""
        context, degrees = context_of(windows), self.degrees_in(windows)
        known = context.once((id(self), confidence), dict[tuple[int, float], tuple[float, float]])
        days = list(zip(context.streams, degrees.tolist(), strict=True))
        new, batch = [day for day in days if day not in known], max(1, _STACKED_DRAWS // self.paths)
        for some in (new[start : start + batch] for start in range(0, len(new), batch)):
            draws = [self._draw(generator(context.seed, day), _one_factor(nu), confidence) for day, nu in some]
            losses = np.array([factors[:, 0] for factors, _ in draws])
            chances = None if draws[0][1].probabilities is None else np.array([each.probabilities for _, each in draws])
            known.update(zip(some, zip(*tail_measures(losses, confidence, chances), strict=True), strict=True))
        scale = deviation(windows, self.covariance(windows)) * np.sqrt(1 - 2 / degrees)
        return Forecasts(*(scale * np.array([known[day] for day in days]).T))


@dataclass(frozen=True, kw_only=True)
class MonteCarlo(Elliptical):
    """Monte Carlo simulation of normal shocks with zero mean and the sample covariance, times the horizon.

    A book with options is revalued in full on every path. A linear book's loss has a single factor, so only that is
    drawn, and each position gets its exact conditional contribution.

    Parameters
    ----------
    paths : int, default 100_000
        The number of scenarios. A variance reduction may round it up to fill its groups.
    sampling : str, default "plain"
        Either ``"plain"``, or a variance reduction: ``"antithetic"``; ``"control_variate"``, on the tail of the
        first-order loss; ``"stratified"``, along that loss; ``"latin_hypercube"``; or scrambled ``"sobol"``.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices, book = rk.data.load_prices("us_stocks"), {"XOM": 100, "KO": -50}
    >>> risk = rk.estimate_risk(prices, book, rk.methods.MonteCarlo(paths=20_000, sampling="antithetic"), window=500)
    >>> round(risk.var), round(risk.es)
    (494, 566)
    """

    sampling: Sampling = "plain"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice(self.sampling, "sampling", get_args(Sampling))

    def _draw(self, rng: np.random.Generator, loss: Quadratic, confidence: float) -> tuple[Array, Sample]:
        factors, sample = draw_factors(rng, self.sampling, self.paths, len(loss.linear), loss.degrees, confidence)
        return (factors if self.sampling == "plain" else turned(factors, loss.linear)), sample


@dataclass(frozen=True, kw_only=True)
class StudentT(MonteCarlo):
    """Monte Carlo simulation of multivariate Student t shocks with zero mean and the sample covariance.

    Each normal scenario of :class:`MonteCarlo` is multiplied by ``sqrt((degrees - 2) / W)``, where W is chi-square with
    those degrees of freedom. That fattens the tails and keeps the covariance. The window must hold 4 returns.

    Parameters
    ----------
    paths : int, default 100_000
        The number of scenarios. A variance reduction may round it up to fill its groups.
    sampling : str, default "plain"
        Either ``"plain"``, or one of the variance reductions of :class:`MonteCarlo`.
    degrees : float or "kurtosis", default "kurtosis"
        The degrees of freedom: a number above 2, or ``"kurtosis"`` for the rounded mean of the assets' own
        ``round(4 + 6 / excess kurtosis)``, each at most 15 (Dahl's rule).

    Examples
    --------
    >>> import riskkit as rk
    >>> prices, book = rk.data.load_prices("us_stocks"), {"XOM": 100, "KO": -50}
    >>> risk = rk.estimate_risk(prices, book, rk.methods.StudentT(degrees=5), window=500)
    >>> round(risk.var), round(risk.es)
    (559, 733)
    """

    degrees: Degrees = "kurtosis"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_degrees(self.degrees)

    least_returns = 4  # for a kurtosis

    def degrees_in(self, window: Window) -> Array:
        return degrees_in(window, self.degrees)


def check_degrees(degrees: object) -> None:
    if isinstance(degrees, str):
        check_choice(degrees, "rule for degrees", ["kurtosis"])
    else:
        check_between(degrees, "degrees", 2)


def degrees_in(window: Window, degrees: Degrees | None) -> Array:
    """The degrees of freedom that a setting means, for one day or a stack. None stands for normal shocks."""
    if degrees == "kurtosis":
        return joint_degrees(window.degrees)
    return np.full(window.prices.shape[:-1], math.inf if degrees is None else degrees, dtype=float)


@lru_cache(maxsize=64)
def _one_factor(degrees: float) -> Quadratic:
    """A linear book's loss in units of its factor. One object for all days lets importance sampling aim only once."""
    return Quadratic(0.0, np.ones(1), np.zeros(1), degrees)
