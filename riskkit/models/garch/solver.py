"""Maximising the GARCH(1,1) likelihood by projected Newton steps.

The steps are taken at a *point*, whose limits form a box: beta is replaced by ``beta / (1 - alpha)``, which keeps
``alpha + beta`` at most 1, and nu by its inverse. Returns are standardised first, so their units do not matter.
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
    """A local maximum, in the units of the standardised returns."""

    value: float
    point: Array
    steps: int


class ShockPaths(NamedTuple):
    shocks: Array
    variances: Array


@dataclass(frozen=True)
class Problem:
    y: Array
    regressors: Array
    student: bool
    scale: float

    @classmethod
    def of(cls, returns: Array, means: int, student: bool) -> "Problem":
        """``means`` counts the mean's parameters: 0, 1 for a constant, or 2 for AR(1), which costs the first day."""
        y, regressors, scale = _standardise(returns, means)
        return cls(y, regressors, student, scale)

    def climb(self, start: Array, tolerance: float) -> Peak | None:
        value, point, steps = _newton(self.y, self.regressors, self.student, start, tolerance)
        return Peak(value, point, steps) if steps >= 0 else None

    def starts(self) -> list[Array]:
        mu = self.y.mean() if len(self.regressors) else 0.0
        pairs = _STARTS + _STARTS_IF_SHORT * (len(self.y) < _SHORT)
        return [np.array([mu, 0, 1 - total, alpha, (total - alpha) / (1 - alpha), 1 / 8]) for alpha, total in pairs]

    def params(self, peak: Peak) -> Array:
        return natural(peak.point) * self.units()

    def paths(self, peak: Peak) -> ShockPaths:
        """The shocks, and the variance of each and of the next, in the units of the returns."""
        shocks = self.scale * (self.y - peak.point[: len(self.regressors)] @ self.regressors)
        return ShockPaths(shocks, variance_path(shocks, *self.params(peak)[OMEGA:NU]))

    def units(self) -> Array:
        return np.array([self.scale, 1, self.scale**2, 1, 1, 1])

    def loglikelihood(self, peak: Peak) -> float:
        return peak.value - len(self.y) * math.log(self.scale)


@compiled
def natural(point: Array) -> Array:
    params = point.copy()
    params[BETA], params[NU] = point[BETA] * (1 - point[ALPHA]), 1 / point[NU]
    return params


@compiled
def in_use(means: int, student: bool) -> NDArray[np.bool_]:
    used = np.ones(6, dtype=np.bool_)
    used[MU], used[PHI], used[NU] = means > 0, means > 1, student
    return used


@compiled
def _standardise(returns: Array, means: int) -> tuple[Array, Array, float]:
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
    """Climb until a step promises less than ``tolerance``, and take that one on trust unless it is negligible.

    The count of steps is -1 if that never happens.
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
    """The likelihood and its derivatives by the point, through the chain rule."""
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
    """The Newton step, holding still any parameter that is at a limit and would be pushed past it."""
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
    """Solve ``-hessian step = gradient`` by elimination, adding to the diagonal until the step must lead uphill."""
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
