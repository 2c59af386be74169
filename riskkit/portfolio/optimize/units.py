"""The units in which an optimiser's positions and P&L are near 1."""

import numpy as np

from riskkit.common.checks import Array
from riskkit.portfolio.optimize.solvers.polytope import Polytope


def typical_sizes(values: Array, region: Polytope, *, has_budget: bool) -> Array:
    """The root mean square of each asset's P&L, by which that P&L is divided.

    An almost riskless asset counts as larger, or its units would swamp the others in a row of the constraints. So where
    there are rows, none has less than a thousandth of the median size for its price. One with under 1e-12 of the
    largest is taken as riskless, and gets the median. Any positive sizes give an equivalent problem.
    """
    sizes = np.sqrt(np.einsum("sa,sa->a", values, values) / len(values))
    prices = region.rows[0] if has_budget else np.ones(len(sizes))
    risky = sizes / prices > 1e-12 * (sizes / prices).max()
    usual = prices * (np.quantile((sizes / prices)[risky], 0.5, method="higher") if risky.any() else 1)
    return np.where(risky, np.maximum(sizes, 1e-3 * usual * bool(len(region.rows))), usual)


def typical_pnl(region: Polytope, sizes: Array, min_return: float | None) -> float:
    """The P&L of the positions that the constraints force, or where they force none, of those that they allow.

    Of the allowed sizes it takes the lower quartile, since the largest are often stand-ins for "no limit". An infinite
    limit is carried as 1e300, and left out with all that are beyond 1e100.
    """
    reach = np.abs(region.rows / sizes).max(axis=1, initial=0)
    reach[reach == 0] = np.inf
    floors = np.nan_to_num(region.floors, neginf=-1e300) / reach
    ceilings = np.nan_to_num(region.ceilings, posinf=1e300) / reach
    if forced := max(*region.lower * sizes, *-region.upper * sizes, *floors, *-ceilings, min_return or 0, 0):
        return float(forced)
    allowed = np.abs([*(_furthest(region) * sizes).ravel(), *floors, *ceilings])
    allowed = allowed[(allowed > 0) & (allowed < 1e100)]
    return float(np.quantile(allowed, 0.25, method="lower")) if len(allowed) else 1.0


def _furthest(region: Polytope) -> Array:
    """How far below and above zero each position can go, by its own bound or by one row and the others' bounds."""
    furthest = np.abs([region.lower, region.upper])
    for row, limit in zip([*region.rows, *-region.rows], [*region.ceilings, *-region.floors], strict=True):
        least = row * np.where(row > 0, region.lower, np.where(row < 0, region.upper, 0))
        if np.isfinite([limit, *least]).all():
            implied = (limit - least.sum() + least) / abs(np.where(row, row, 1))
            furthest = np.where([row < 0, row > 0] & (implied > 0), np.minimum(furthest, implied), furthest)
    return furthest
