"""Projected Newton steps to a peak of any GARCH likelihood, within limits that form a box.

A problem is a named tuple with the methods of :class:`Surface`. numba compiles the climb for each kind of problem
when it first meets one, so a fit compiles no likelihood but its own.
"""

import math
from functools import partial
from typing import Any, NamedTuple, Protocol, cast

import numpy as np
from numba import types
from numba.extending import overload_method
from numpy.typing import NDArray

from riskkit.common.checks import Array
from riskkit.models.garch.kernel import compiled

_MOST_STEPS = 200


class Peak(NamedTuple):
    """A local maximum, in the units of the standardised returns.

    ``value`` is the log-likelihood at ``point``, and ``steps`` counts the Newton steps that the climb took.
    """

    value: float
    point: Array
    steps: int


class Box(NamedTuple):
    """The limits of a point, which of its coordinates are in use, and how many of the first ones meet kinks."""

    lower: Array
    upper: Array
    used: NDArray[np.bool_]
    kinked: int


class Surface(Protocol):
    """What a search asks of a problem. numba compiles ``box`` and ``at``."""

    @property
    def y(self) -> Array:
        """The returns to be explained."""

    def starts(self) -> list[Array]:
        """The points from which a search climbs."""

    def box(self) -> Box:
        """Where a point may go."""

    def at(self, point: Array) -> tuple[float, Array, Array]:
        """The log-likelihood, and its gradient and Hessian by the coordinates of a point."""


# These let compiled code call the two methods. Being strict would make numba compare their annotations too.
_method: Any = partial(cast("Any", overload_method), types.BaseNamedTuple, strict=False)


@_method("box")
def _box(self: Any) -> Any:
    return self.instance_class.box


@_method("at")
def _at(self: Any, point: Any) -> Any:
    return self.instance_class.at


def climb(problem: Surface, start: Array, tolerance: float) -> Peak | None:
    """The peak above this point, or None if the climb fails. It stops at a promised gain below ``tolerance``."""
    value, point, steps = _newton(problem, start, tolerance)
    return Peak(value, point, steps) if steps >= 0 else None


@compiled
def _newton(problem: Surface, start: Array, tolerance: float) -> tuple[float, Array, int]:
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

    **A kink** lies wherever one of EGARCH's shocks is zero, and the peak may be on one, where whole steps in the mean
    overshoot for ever. So a ``brake``, which multiplies the curvature in the mean's coordinates, is raised when a small
    step has to be cut, or a large one three times, and is otherwise eased. Steps under the brake are not counted.

    The climb fails if the likelihood or the step is not finite, if the line search finds no gain, or after 200 steps.
    """
    (lower, upper, used, kinked), point, brake, braked = problem.box(), start.copy(), 0.0, 0
    value, gradient, hessian = problem.at(point)
    for steps in range(_MOST_STEPS):
        for i in range(kinked):
            hessian[i, i] -= brake * abs(hessian[i, i])
        step = _direction(point, gradient, hessian, used, lower, upper)
        promise, length, blocked = 0.0, 1.0, -1
        for i in range(len(point)):
            promise += gradient[i] * step[i] / 2
            room = ((upper[i] if step[i] > 0 else lower[i]) - point[i]) / step[i] if step[i] else np.inf
            if room < length:
                length, blocked = room, i
        if not math.isfinite(value + promise):
            break
        if promise < tolerance and (promise < 1e-7 or blocked < 0):
            return (value, point, steps - braked) if promise < 1e-7 else (value + promise, point + step, steps)

        for attempt in range(40):
            trial = point.copy()
            for i in range(len(point)):
                trial[i] = min(max(point[i] + length * step[i], lower[i]), upper[i])
            if attempt == 0 and blocked >= 0:
                trial[blocked] = upper[blocked] if step[blocked] > 0 else lower[blocked]
            trial_value, trial_gradient, trial_hessian = problem.at(trial)
            if trial_value >= value + 1e-4 * length * promise - 1e-14 * len(problem.y):
                break
            length /= 3
        else:
            break
        stalled = promise < 1e-6 and blocked < 0 and trial_value <= value
        point, value, gradient, hessian = trial, trial_value, trial_gradient, trial_hessian
        if stalled:
            return value, point, steps + 1 - braked
        if kinked:
            brake = 10 * brake + 10 if attempt > (0 if promise < 0.1 else 2) else brake / 3
            braked += brake > 0
    return value, point, -1


@compiled
def _direction(
    point: Array, gradient: Array, hessian: Array, used: NDArray[np.bool_], lower: Array, upper: Array
) -> Array:
    """The Newton step, holding still any coordinate that is at a limit and would be pushed past it.

    The gradient is the first push to be tested. Holding some coordinates changes the step of the others, so the step is
    then tested in turn, until it pushes none past a limit.
    """
    free, push = used.copy(), gradient
    while True:
        held = 0
        for i in range(len(point)):
            if free[i] and ((point[i] <= lower[i] and push[i] < 0) or (point[i] >= upper[i] and push[i] > 0)):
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

    ``system`` is the matrix with the gradient as a last column. A held coordinate has a row of the identity and no
    gradient, so its step is zero.
    """
    n, damping = len(gradient), 0.0
    while damping < 1e12:
        system = np.zeros((n, n + 1))
        for i in range(n):
            for j in range(n):
                system[i, j] = -hessian[i, j] if free[i] and free[j] else 1.0 * (i == j)
            system[i, i] += damping * (abs(system[i, i]) + 1e-8)
            system[i, n] = gradient[i] if free[i] else 0.0
        for i in range(n):
            if not system[i, i] > 1e-13 * abs(hessian[i, i]) * free[i]:
                break
            for row in range(n):
                ratio = system[row, i] / system[i, i] * (row != i)
                for j in range(i, n + 1):
                    system[row, j] -= ratio * system[i, j]
        else:
            step = np.empty(n)
            for i in range(n):
                step[i] = system[i, n] / system[i, i]
            return step
        damping = max(4 * damping, 1e-6)
    return np.full(n, np.nan)
