"""The units in which an optimiser's positions and P&L are near 1."""

import numpy as np

from riskkit.common.checks import Array
from riskkit.portfolio.optimize.mandate import Mandate


def typical_sizes(values: Array, mandate: Mandate) -> Array:
    """The root mean square of each asset's P&L, by which that P&L is divided.

    An almost riskless asset counts as larger, or its units would swamp the others in a limit on a sum. So where there
    are such limits, none has less than a thousandth of the median size for its price. One with under 1e-12 of the
    largest is taken as riskless, and gets the median. Any positive sizes give an equivalent problem.
    """
    sizes = np.sqrt(np.einsum("sa,sa->a", values, values) / len(values))
    prices = mandate.worth
    by_price = np.sort(sizes / prices)
    by_price = by_price[by_price > 1e-12 * by_price[-1]]
    if not len(by_price):
        return prices
    usual, is_summed = prices * by_price[len(by_price) // 2], bool(mandate.sums or mandate.distances)
    return np.where(sizes / prices >= by_price[0], np.maximum(sizes, 1e-3 * usual * is_summed), usual)


def forced_pnl(mandate: Mandate, sizes: Array) -> float:
    """The P&L of the largest position that a limit forces, or that there is a cost or a limit on leaving; or zero."""
    floors, ceilings = _sums_in_pnl(mandate, sizes)
    held = abs(mandate.start) * (mandate.costs.any() or "max_turnover" in mandate.distances)
    positions = np.max([mandate.lower, -mandate.upper, held], axis=0)
    return float(max(*positions * sizes, *floors, *-ceilings, mandate.min_return or 0, 0))


def allowed_pnl(mandate: Mandate, sizes: Array) -> float:
    """The P&L of the positions that the limits allow, which is infinite if they set none.

    It takes the lower quartile of their sizes, since the largest are often stand-ins for "no limit".
    """
    allowed = np.abs([*(_furthest(mandate) * sizes).ravel(), *np.concatenate(_sums_in_pnl(mandate, sizes))])
    allowed = allowed[(allowed > 0) & (allowed < 1e100)]
    return float(np.quantile(allowed, 0.25, method="lower")) if len(allowed) else np.inf


def _sums_in_pnl(mandate: Mandate, sizes: Array) -> tuple[Array, Array]:
    """The floor and the ceiling of each sum, as the least P&L with which one position alone would reach it."""
    sums = [(each, abs(each.row / sizes).max()) for each in mandate.sums.values() if each.row.any()]
    return np.array([each.floor / reach for each, reach in sums]), np.array(
        [each.ceiling / reach for each, reach in sums]
    )


def _furthest(mandate: Mandate) -> Array:
    """How far below and above zero each position can go: by its bound, a distance, or a sum and the others' bounds."""
    furthest = np.abs([mandate.lower, mandate.upper])
    for centre, most in mandate.distances.values():
        furthest = np.minimum(furthest, abs(centre) + most / mandate.weights)
    for each in mandate.sums.values():
        for row, limit in ((each.row, each.ceiling), (-each.row, -each.floor)):
            least = row * np.where(row > 0, mandate.lower, np.where(row < 0, mandate.upper, 0))
            if np.isfinite([limit, *least]).all():
                implied = (limit - least.sum() + least) / abs(np.where(row, row, 1))
                furthest = np.where([row < 0, row > 0] & (implied > 0), np.minimum(furthest, implied), furthest)
    return furthest
