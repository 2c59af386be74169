"""The largest Omega where none is above 1, which is not a convex problem.

With G the expected gain above the threshold and E the expected P&L less the threshold, Omega is ``G / (G - E)``. G is
convex, so while E is negative Omega is quasi-convex, and over any polytope it is largest at a corner.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from riskkit.common.checks import Array
from riskkit.errors import UnboundedError
from riskkit.portfolio.optimize.problem import Answer, Problem
from riskkit.portfolio.optimize.solvers.programme import Solution, extent, minimise
from riskkit.portfolio.optimize.solvers.region import NEAR, Region

AT_INFINITY = "Omega nears its best only as the positions grow without limit. Bound them."
_STARTS, _MOST_CORNERS = 20, 4000


def best_corner(problem: Problem, region: Region, level: float, start: Array) -> Answer:
    """Climb from several corners, and bound the best Omega from outside. The value is minus Omega.

    ``level`` is the threshold in the problem's own units. A position without a limit is given one of ``NEAR``, and
    Omega then has no bound but 1.
    """
    assets = len(problem.sizes)
    lower, upper = region.lower.copy(), region.upper.copy()
    for asset, axis in enumerate(np.eye(assets)):
        lower[asset] = -extent(region, -axis) if np.isinf(lower[asset]) else lower[asset]
    is_bounded = bool(np.isfinite(lower[:assets]).all()) and math.isfinite(extent(region, np.ones(assets)))
    reach = NEAR * (1 + abs(start[:assets]).max())
    if not is_bounded:
        lower[:assets], upper[:assets] = lower[:assets].clip(min=-reach), upper[:assets].clip(max=reach)
    region = replace(region, lower=lower, upper=upper)

    alone = np.eye(assets) * max(1, abs(start[:assets]).sum())
    promising = alone[np.argsort(-_omegas(problem, level, alone))[:_STARTS]]
    climbs = (_climb(problem, region, level, each) for each in (start[:assets], *promising))
    best = max(climbs, key=lambda each: each.value)
    corner, bound = _outer_bound(problem, region, level, best.value)
    best = max(best, _climb(problem, region, level, corner), key=lambda each: each.value)
    if level and not is_bounded and abs(best.z[:assets]).max() > 0.99 * reach:
        raise UnboundedError(AT_INFINITY)
    # With a threshold of zero, a cone looks the same at every distance, so that a box loses nothing of it.
    is_cone = level == 0 and not problem.region.sides[0].offsets.any() and region.is_polyhedron
    return Answer(best.z, -best.value, -(max(bound, best.value) if is_bounded or is_cone else 1))


def _omegas(problem: Problem, level: float, points: Array) -> Array:
    """Omega at each row of ``points``, before costs if they stop at the positions.

    It is at most 1, and minus infinity for a portfolio that only ever equals the threshold, which has none.
    """
    pnl, ratios = problem.pnl[:, : points.shape[1]], []
    for batch in np.array_split(points, math.ceil(len(points) * len(pnl) / 2e6)):
        excess = batch[:, : pnl.shape[1]] @ pnl.T - level
        gains, losses = excess.clip(min=0) @ problem.chances, -excess.clip(max=0) @ problem.chances
        ratios.append(np.where(gains + losses > 1e-9, gains / np.maximum(losses, gains).clip(min=1e-300), -np.inf))
    return np.concatenate(ratios)


def _climb(problem: Problem, region: Region, level: float, x: Array) -> Solution:
    """Go from any positions to a corner, and on to better ones, by maximising Omega's tangent at each."""
    best, point = None, np.append(x, np.zeros(problem.pnl.shape[1] - len(x)))
    omega = max(_omegas(problem, level, point[None])[0], 0)
    while True:
        gaining = problem.outcomes(point) > level
        point = minimise(region, -(problem.chances * np.where(gaining, 1, max(omega, 1e-6))) @ problem.pnl).z
        reached = _omegas(problem, level, point[None])[0]
        if best is not None and reached <= best.value + 1e-12:
            return best
        best, omega = Solution(point, reached), max(reached, 0)


def _outer_bound(problem: Problem, region: Region, level: float, found: float) -> Solution:
    """A bound on Omega, and the positions that give it, from the corners of a polytope around the region.

    The polytope starts as a simplex, and is cut by the limit that its best corner breaks most. That ends when the
    corner breaks none or is no better than the Omega ``found``, or when there are too many corners. Only linear limits
    on the positions alone can cut, so with others the bound may stay above the best.
    """
    assets, lower = len(problem.sizes), region.lower[: len(problem.sizes)]
    normals, offsets = region.halfspaces()
    plain = abs(normals[:, assets:]).sum(axis=1) == 0
    normals, offsets = normals[plain][:, :assets].toarray(), offsets[plain]
    weights = problem.mandate.worth * problem.units
    weights /= weights.max()
    corners = lower + np.vstack([np.diag((extent(region, weights) - weights @ lower) / weights), np.zeros(assets)])
    touching, omegas = ~np.eye(assets + 1, dtype=bool), _omegas(problem, level, corners)
    while True:
        best = int(omegas.argmax())
        breaches = offsets - normals @ corners[best]
        if omegas[best] <= found + 1e-9 or breaches.max(initial=0) <= 1e-9 or len(corners) > _MOST_CORNERS:
            return Solution(corners[best], omegas[best])
        slack = corners @ normals[breaches.argmax()] - offsets[breaches.argmax()]
        inside, outside = _edges(touching, slack > 1e-9, slack < -1e-9, assets)
        share = slack[inside] / (slack[inside] - slack[outside])
        fresh, stay = corners[inside] + share[:, None] * (corners[outside] - corners[inside]), slack >= -1e-9
        on_cut = np.append(slack[stay] <= 1e-9, np.ones(len(fresh), dtype=bool))
        touching = np.column_stack([np.vstack([touching[stay], touching[inside] & touching[outside]]), on_cut])
        corners = np.vstack([corners[stay], fresh])
        omegas = np.append(omegas[stay], _omegas(problem, level, fresh) if len(fresh) else [])


def _edges(touching: Any, inside: Any, outside: Any, dimensions: int) -> tuple[Any, Any]:
    """The pairs of corners, one on each side of a cut, that an edge joins.

    ``touching`` says which faces each corner lies on. Two corners share an edge if they share enough faces for a line,
    and no third corner lies on all of those.
    """
    faces = touching.astype(np.float32)
    first, second = np.nonzero(faces[inside] @ faces[outside].T >= dimensions - 1)
    first, second = np.flatnonzero(inside)[first], np.flatnonzero(outside)[second]
    is_edge = np.zeros(len(first), dtype=bool)
    for start in range(0, len(first), 1000):
        shared = faces[first[start : start + 1000]] * faces[second[start : start + 1000]]
        is_edge[start : start + 1000] = (shared @ (1 - faces).T == 0).sum(axis=1) == 2
    return first[is_edge], second[is_edge]
