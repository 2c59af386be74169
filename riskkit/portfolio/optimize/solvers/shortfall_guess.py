"""A quick guess at the least shortfall, by Newton steps on a version of it whose kink is rounded off.

It only tells the exact programme which scenarios to look at first, so a poor guess costs time and not accuracy.
"""

from contextlib import suppress

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls

from riskkit.common.checks import Array
from riskkit.portfolio.optimize.solvers.polytope import Polytope
from riskkit.risk.measures import tail_measures

_MOST_STEPS = 10
"""Each step reads all the scenarios, so a guess that is slow to settle would cost the time that it is to save."""


def guess_excess(pnl: Array, weights: Array, region: Polytope, band: int, *, free_level: bool) -> Array:
    """Guess each scenario's loss above the level t at the optimum.

    The start is a mean-variance portfolio, with second moments from about ``band`` evenly spaced scenarios. Each step
    rounds off the kink of ``max(excess, 0)`` just widely enough to hold the ``band`` scenarios nearest to t, which then
    supply the curvature. A step is cut to a third until it lowers the rounded objective, or is a thousandth of its
    length. The guess has settled once a step moves those scenarios by under a fifth of the rounded part's reach, since
    their ranking then changes little. These numbers affect only the time taken.

    All are zero if the steps do not settle, as when the optimum is riskless and every scenario ties.
    """
    normals, offsets = region.halfspaces()
    with suppress(ValueError, RuntimeError, FloatingPointError), np.errstate(all="raise", under="ignore"):
        sample, chances = pnl[:: len(pnl) // band], weights / weights.sum()
        x = _least_quadratic(sample.T @ sample / len(sample), -chances @ pnl, normals, offsets)  # mean-variance
        excess, slack = pnl @ -x, normals @ x - offsets
        if free_level:
            excess -= tail_measures(excess, 1 - 1 / weights.sum(), chances if np.ptp(weights) else None).var
            normals = np.column_stack([normals, np.zeros(len(normals))])
        for _ in range(_MOST_STEPS):
            near = np.argpartition(abs(excess), band)[:band]
            reach = abs(excess[near]).max()
            slopes, rows = weights * (0.5 + excess / (2 * reach)).clip(0, 1), pnl[near]
            gradient = -slopes @ pnl
            if free_level:
                gradient, rows = np.append(gradient, 1 - slopes.sum()), np.column_stack([rows, np.ones(band)])
            step = _least_quadratic(rows.T * (weights[near] / (2 * reach)) @ rows, gradient, normals, -slack)
            rise = step[-1] * free_level
            change, length, value = pnl @ -step[: len(x)] - rise, 1.0, weights @ _rounded(excess, reach)
            while length > 1e-3 and length * rise + weights @ _rounded(excess + length * change, reach) > value:
                length /= 3
            excess, slack = excess + length * change, slack + length * normals @ step
            if length * change[near].std() < 0.2 * reach:
                return excess
    return np.zeros(len(pnl))


def _rounded(excess: Array, reach: float) -> Array:
    """``max(excess, 0)``, with a parabola within ``reach`` of zero."""
    return np.maximum(excess, 0) + np.maximum(reach - abs(excess), 0) ** 2 / (4 * reach)


def _least_quadratic(hessian: Array, gradient: Array, normals: Array, offsets: Array) -> Array:
    """Minimise ``x hessian x / 2 + gradient x`` where ``normals x >= offsets``, by Lawson and Hanson's method.

    A millionth of the mean diagonal is added, so that a singular Hessian still has a Cholesky factor.
    """
    root = cholesky(hessian + 1e-6 * hessian.diagonal().mean() * np.eye(len(hessian)), lower=True)
    turned, centre = solve_triangular(root, normals.T, lower=True), solve_triangular(root, gradient, lower=True)
    system, target = np.vstack([turned, offsets + centre @ turned]), np.eye(len(hessian) + 1)[-1]
    residual = system @ nnls(system, target)[0] - target if len(offsets) else -target
    return solve_triangular(root.T, -residual[:-1] / residual[-1] - centre)
