"""The likelihood of GARCH(1,1) with normal or t shocks, set up for projected Newton steps.

The limit ``alpha + beta <= 1`` ties two parameters together, and a limit on one coordinate alone is far easier to keep.
So the steps are taken at a *point*, whose limits form a box::

    (mu, phi, omega, alpha, beta / (1 - alpha), 1 / nu)

The fifth coordinate is beta's share of the room that alpha leaves: at 1, ``alpha + beta = 1``. The sixth is the inverse
of nu, since the likelihood flattens as nu grows, and is much closer to quadratic in the inverse.

Returns are divided by their deviation first, so their units do not matter, and one set of limits, starts and tolerances
serves every series.
"""

import math
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskkit.common.checks import Array
from riskkit.models.garch.equation import Equation
from riskkit.models.garch.fitted import GarchProcess, SeriesFit
from riskkit.models.garch.kernel import (
    ALPHA,
    BETA,
    MU,
    NAMES,
    NU,
    OMEGA,
    PHI,
    compiled,
    dot,
    likelihood,
    variance_path,
)
from riskkit.models.garch.newton import Box, Peak

LOWER = np.array([-np.inf, -np.inf, 1e-8, 0, 0, 1 / 500])
UPPER = np.array([np.inf, np.inf, 1e2, 1 - 1e-9, 1, 1 / 2.05])
"""The limits of a point. omega stays above zero so that every variance does; 100 is far above the sample's variance
of 1. alpha stops short of 1, where beta's coordinate would have no effect. nu runs from 2.05, as a t distribution has a
variance only above 2, to 500, where it is as good as normal."""

# The likelihood can have several peaks, so a search starts from each of these values of alpha and alpha + beta.
_STARTS = ((0.08, 0.97), (0.01, 0.998), (0.04, 0.6), (0.05, 0.05), (0.3, 0.4), (0.5, 1 - 1e-6), (0.0, 0.9999))
_SHORT, _STARTS_IF_SHORT = 750, ((0.15, 0.85), (0.35, 0.35), (0.7, 0.7))


class ShockPaths(NamedTuple):
    """A fit's shocks, and their conditional variances with one more for the next day, in the units of the returns."""

    shocks: Array
    variances: Array


class Problem(NamedTuple):
    """One series' likelihood, ready to be maximised.

    ``y`` is the returns divided by ``scale``, and ``regressors`` has a row for each parameter of the mean. The shocks
    are Student t if ``student``, and otherwise normal.
    """

    y: Array
    regressors: Array
    student: bool
    scale: float

    @classmethod
    def of(cls, returns: Array, means: int, student: bool) -> "Problem":
        """Set up the problem for these returns.

        ``means`` counts the mean's parameters: 0, 1 for a constant, or 2 for AR(1), which costs the first day.
        """
        y, regressors, scale = standardise(returns, means)
        return cls(y, regressors, student, scale)

    def box(self) -> Box:
        """Where a point may go."""
        return Box(LOWER, UPPER, in_use(len(self.regressors), self.student), 0)

    def at(self, point: Array) -> tuple[float, Array, Array]:
        """The log-likelihood, and its gradient and Hessian by the coordinates of a point."""
        return _likelihood_at(self.y, self.regressors, self.student, point)

    def starts(self) -> list[Array]:
        """The points from which a search climbs: one in each region where a peak may lie.

        As (alpha, alpha + beta), they are:

        - (0.08, 0.97): the usual fit to daily returns.
        - (0.01, 0.998): a variance that drifts slowly.
        - (0.04, 0.6): a weak response that soon fades.
        - (0.05, 0.05): a nearly constant variance, with beta at zero.
        - (0.3, 0.4): a strong response with little memory.
        - (0.5, 1 - 1e-6): a strong response that never fades, just inside the limit.
        - (0, 0.9999): no response to shocks, so that the variance can only follow a smooth trend.

        Fewer than 750 days have more peaks, and get three more starts: (0.15, 0.85), and two strong responses with beta
        at zero. In all of them, omega makes the long-run variance that of the sample, mu is the sample's mean, phi is 0
        and nu is 8.
        """
        mu = self.y.mean() if len(self.regressors) else 0.0
        pairs = _STARTS + _STARTS_IF_SHORT * (len(self.y) < _SHORT)
        return [np.array([mu, 0, 1 - total, alpha, (total - alpha) / (1 - alpha), 1 / 8]) for alpha, total in pairs]

    def params(self, peak: Peak) -> Array:
        """The six parameters at this peak, in the units of the returns."""
        return natural(peak.point) * self.units()

    def paths(self, peak: Peak) -> ShockPaths:
        """The shocks and their conditional variances at this peak."""
        shocks = self.scale * (self.y - peak.point[: len(self.regressors)] @ self.regressors)
        return ShockPaths(shocks, variance_path(shocks, *self.params(peak)[OMEGA:NU]))

    def named(self, peak: Peak) -> dict[str, float]:
        """The parameters that the model has, by name, in the units of the returns."""
        used = in_use(len(self.regressors), self.student)
        return dict(compress(zip(NAMES, self.params(peak).tolist(), strict=True), used.tolist()))

    def fit(self, returns: Array, peak: Peak) -> SeriesFit:
        """The fit at this peak to the returns from which the problem was made."""
        named, (shocks, variances) = self.named(peak), self.paths(peak)
        equation = Equation.of(named, "garch", dot(shocks, shocks) / len(shocks))
        process = GarchProcess(self.params(peak), self.student, variances[-1], returns[-1])
        return SeriesFit(named, self.loglikelihood(peak), np.sqrt(variances), process, equation)

    def units(self) -> Array:
        """The factor that takes each parameter from the standardised returns to the returns as given."""
        return np.array([self.scale, 1, self.scale**2, 1, 1, 1])

    def loglikelihood(self, peak: Peak) -> float:
        """The log-likelihood of the returns as given, whose density is that of the standardised ones over the scale."""
        return peak.value - len(self.y) * math.log(self.scale)


@compiled
def natural(point: Array) -> Array:
    """The parameters (mu, phi, omega, alpha, beta, nu) that a point stands for."""
    params = point.copy()
    params[BETA], params[NU] = point[BETA] * (1 - point[ALPHA]), 1 / point[NU]
    return params


@compiled
def in_use(means: int, student: bool) -> NDArray[np.bool_]:
    """Which of the six parameters a model has."""
    used = np.ones(6, dtype=np.bool_)
    used[MU], used[PHI], used[NU] = means > 0, means > 1, student
    return used


@compiled
def standardise(returns: Array, means: int) -> tuple[Array, Array, float]:
    """The scaled returns to be explained, their regressors, and the scale.

    The scale is the root mean square about the mean, or about zero for a model without one. The returns are not
    centred, since mu is fitted.
    """
    lag = 1 if means == 2 else 0
    n = len(returns) - lag
    centre = dot(returns, np.ones(len(returns))) / len(returns) if means else 0.0
    scaled, regressors = np.empty(len(returns)), np.ones((means, n))
    for t in range(len(returns)):
        scaled[t] = returns[t] - centre
    scale = math.sqrt(dot(scaled, scaled) / len(returns))
    for t in range(len(returns)):
        scaled[t] = returns[t] / scale
    for t in range(n * lag):
        regressors[PHI, t] = scaled[t]
    return scaled[lag:], regressors, scale


@compiled
def _likelihood_at(y: Array, regressors: Array, student: bool, point: Array) -> tuple[float, Array, Array]:
    """The log-likelihood, and its gradient and Hessian by the coordinates of a point.

    The kernel gives them by the parameters. With J the slopes of the parameters by the point, the gradient is ``J'g``,
    and the Hessian is ``J'HJ`` plus g times the curvature of beta and of nu. J differs from the identity in three
    entries: ``by_alpha`` and ``by_beta`` are beta's slopes, and ``by_nu`` is nu's.
    """
    value, gradient, hessian, _ = likelihood(y, regressors, natural(point), student)
    by_alpha, by_beta, by_nu = -point[BETA], 1 - point[ALPHA], -1 / point[NU] ** 2
    for _ in range(2):  # the rows, then the columns
        for i in range(6):
            hessian[ALPHA, i] += by_alpha * hessian[BETA, i]
            hessian[BETA, i] *= by_beta
            hessian[NU, i] *= by_nu
        hessian = hessian.T.copy()
    hessian[ALPHA, BETA] -= gradient[BETA]
    hessian[BETA, ALPHA] -= gradient[BETA]
    hessian[NU, NU] += 2 * gradient[NU] / point[NU] ** 3
    gradient[ALPHA] += by_alpha * gradient[BETA]
    gradient[BETA] *= by_beta
    gradient[NU] *= by_nu
    return value, gradient, hessian
