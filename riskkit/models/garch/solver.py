"""Maximising the GARCH(1,1) likelihood by projected Newton steps.

The limit ``alpha + beta <= 1`` ties two parameters together, and a limit on one coordinate alone is far easier to keep.
So the steps are taken at a *point*, whose limits form a box::

    (mu, phi, omega, alpha, beta / (1 - alpha), 1 / nu)

The fifth coordinate is beta's share of the room that alpha leaves: at 1, ``alpha + beta = 1``. The sixth is the inverse
of nu, since the likelihood flattens as nu grows, and is much closer to quadratic in the inverse.

Returns are divided by their deviation first, so their units do not matter, and one set of limits, starts and tolerances
serves every series.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskkit.common.checks import Array
from riskkit.models.garch.kernel import ALPHA, BETA, MU, NU, OMEGA, PHI, compiled, dot, likelihood, variance_path

LOWER = np.array([-np.inf, -np.inf, 1e-8, 0, 0, 1 / 500])
UPPER = np.array([np.inf, np.inf, 1e2, 1 - 1e-9, 1, 1 / 2.05])
"""The limits of a point. omega stays above zero so that every variance does; 100 is far above the sample's variance
of 1. alpha stops short of 1, where beta's coordinate would have no effect. nu runs from 2.05, as a t distribution has a
variance only above 2, to 500, where it is as good as normal."""

# The likelihood can have several peaks, so a search starts from each of these values of alpha and alpha + beta.
_STARTS = ((0.08, 0.97), (0.01, 0.998), (0.04, 0.6), (0.05, 0.05), (0.3, 0.4), (0.5, 1 - 1e-6), (0.0, 0.9999))
_SHORT, _STARTS_IF_SHORT = 750, ((0.15, 0.85), (0.35, 0.35), (0.7, 0.7))
_MOST_STEPS = 200


class Peak(NamedTuple):
    """A local maximum, in the units of the standardised returns.

    ``value`` is the log-likelihood at ``point``, and ``steps`` counts the Newton steps that the climb took.
    """

    value: float
    point: Array
    steps: int


class ShockPaths(NamedTuple):
    """A fit's shocks, and their conditional variances with one more for the next day, in the units of the returns."""

    shocks: Array
    variances: Array


@dataclass(frozen=True)
class Problem:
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
        y, regressors, scale = _standardise(returns, means)
        return cls(y, regressors, student, scale)

    def climb(self, start: Array, tolerance: float) -> Peak | None:
        """The peak above this point, or None if the climb fails. It stops at a promised gain below ``tolerance``."""
        value, point, steps = _newton(self.y, self.regressors, self.student, start, tolerance)
        return Peak(value, point, steps) if steps >= 0 else None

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
def _standardise(returns: Array, means: int) -> tuple[Array, Array, float]:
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
def _newton(y: Array, regressors: Array, student: bool, start: Array, tolerance: float) -> tuple[float, Array, int]:
    """Climb from ``start`` to a peak. Give its log-likelihood, its point, and the count of steps, or -1 on failure.

    **The promise** of a Newton step is ``gradient' step / 2``: the gain if the likelihood were quadratic. The climb
    stops when that is below ``tolerance``. A promise under 1e-7 is negligible, and the step is left out. A larger one,
    which only a loose tolerance lets through, is taken on trust if it meets no limit; that saves an evaluation.

    **The line search** starts with the whole step, or with as much of it as reaches the first limit. That ``blocked``
    coordinate is put exactly on its limit, so that the next step sees it there. A trial must gain 1e-4 of the promise
    for its length (Armijo's condition), less 1e-14 a day for rounding in the sum. Otherwise the length is cut to a
    third, up to 40 times, by when it is under 1e-18 of the step.

    **A stall** is an unblocked step that promises under 1e-6 and gains nothing. Rounding then hides whatever is left,
    so the point counts as the peak.

    The climb fails if the likelihood or the step is not finite, if the line search finds no gain, or after 200 steps.
    """
    used, point = in_use(len(regressors), student), start.copy()
    value, gradient, hessian = _likelihood_at(y, regressors, student, point)
    for steps in range(_MOST_STEPS):
        step = _direction(point, gradient, hessian, used)
        promise, length, blocked = 0.0, 1.0, -1
        for i in range(6):
            promise += gradient[i] * step[i] / 2
            room = ((UPPER[i] if step[i] > 0 else LOWER[i]) - point[i]) / step[i] if step[i] else np.inf
            if room < length:
                length, blocked = room, i
        if not math.isfinite(value + promise):
            break
        if promise < tolerance and (promise < 1e-7 or blocked < 0):
            return (value, point, steps) if promise < 1e-7 else (value + promise, point + step, steps)

        for attempt in range(40):
            trial = point.copy()
            for i in range(6):
                trial[i] = min(max(point[i] + length * step[i], LOWER[i]), UPPER[i])
            if attempt == 0 and blocked >= 0:
                trial[blocked] = UPPER[blocked] if step[blocked] > 0 else LOWER[blocked]
            trial_value, trial_gradient, trial_hessian = _likelihood_at(y, regressors, student, trial)
            if trial_value >= value + 1e-4 * length * promise - 1e-14 * len(y):  # the last term allows for rounding
                break
            length /= 3
        else:
            break
        stalled = promise < 1e-6 and blocked < 0 and trial_value <= value
        point, value, gradient, hessian = trial, trial_value, trial_gradient, trial_hessian
        if stalled:
            return value, point, steps + 1
    return value, point, -1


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


@compiled
def _direction(point: Array, gradient: Array, hessian: Array, used: NDArray[np.bool_]) -> Array:
    """The Newton step, holding still any coordinate that is at a limit and would be pushed past it.

    The gradient is the first push to be tested. Holding some coordinates changes the step of the others, so the step is
    then tested in turn, until it pushes none past a limit.
    """
    free, push = used.copy(), gradient
    while True:
        held = 0
        for i in range(6):
            if free[i] and ((point[i] <= LOWER[i] and push[i] < 0) or (point[i] >= UPPER[i] and push[i] > 0)):
                free[i], held = False, held + 1
        if held == 0 and push is not gradient:
            return push
        push = _solve(gradient, hessian, free)


@compiled
def _solve(gradient: Array, hessian: Array, free: NDArray[np.bool_]) -> Array:
    """Solve ``-hessian step = gradient`` for the free coordinates, damped until the step must lead uphill.

    Away from a peak, ``-hessian`` may not be positive definite, and the plain step may lead downhill. Gauss-Jordan
    elimination without row swaps detects that, as a pivot that is not positive; one below 1e-13 of its diagonal entry
    counts as zero. Each diagonal entry is then raised by ``damping`` times its size, as in the Levenberg-Marquardt
    method, which shortens the step and turns it towards the gradient. The 1e-8 lets a zero entry be raised too.

    The damping starts at zero, goes to 1e-6, and then grows fourfold. At 1e12 the step is given up as NaN.

    ``system`` is the matrix with the gradient as a seventh column. A held coordinate has a row of the identity and no
    gradient, so its step is zero.
    """
    damping = 0.0
    while damping < 1e12:
        system = np.zeros((6, 7))
        for i in range(6):
            for j in range(6):
                system[i, j] = -hessian[i, j] if free[i] and free[j] else 1.0 * (i == j)
            system[i, i] += damping * (abs(system[i, i]) + 1e-8)
            system[i, 6] = gradient[i] if free[i] else 0.0
        for i in range(6):
            if not system[i, i] > 1e-13 * abs(hessian[i, i]) * free[i]:
                break
            for row in range(6):
                ratio = system[row, i] / system[i, i] * (row != i)
                for j in range(i, 7):
                    system[row, j] -= ratio * system[i, j]
        else:
            step = np.empty(6)
            for i in range(6):
                step[i] = system[i, 6] / system[i, i]
            return step
        damping = max(4 * damping, 1e-6)
    return np.full(6, np.nan)
