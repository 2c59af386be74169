"""The programme behind CVaR and Omega, solved exactly on a small part of the scenarios.

At the optimum, nearly every scenario is plainly above the level t, where its shortfall is linear, or plainly below it,
where that is zero. So only the scenarios near t, judged by a quick guess, enter the programme. Those found on the wrong
side are added until none is.
"""

import math
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse

from riskkit.common.checks import Array
from riskkit.errors import UnboundedError
from riskkit.portfolio.optimize.solvers.dual import Dual
from riskkit.portfolio.optimize.solvers.programme import Solution, any_point, minimise
from riskkit.portfolio.optimize.solvers.region import Region, stacked
from riskkit.portfolio.optimize.solvers.shortfall_guess import Shortfall, guess_excess


def minimise_shortfall(shortfall: Shortfall, region: Region) -> Solution:
    """Find the best point and the objective there, or raise ``InfeasibleError`` or ``UnboundedError``.

    The answer is exact whatever the guess. A scenario that has not entered is counted as ``loss - t`` if it is held
    full, and as zero if not. Neither exceeds ``max(loss - t, 0)``, so the small programme is a relaxation. Once every
    such scenario lies on the side assumed, to a rounding of 1e-11 of the positions' size, the two agree at the
    solution, which is therefore optimal. Each round adds a scenario, so the rounds end.

    Two sizes are rules of thumb, and affect only the time taken:

    - ``band`` is the number of scenarios that give the guess its curvature. Too few make it noisy, and too many blur
      the kink. It grows with the square root of the assets times the scenarios in the tail, and is at least twice the
      assets. With no more than three bands of scenarios there is little to save, and all enter at once.
    - ``width`` is the number that enter at the start. Too few mean more rounds, and too many a slow solve. It exceeds
      the number of assets, which is about how many scenarios tie with t at the optimum.

    While the small programme is unbounded its scenarios are doubled, unless its ray proves the whole one unbounded too.
    """
    pnl, weights, cost = shortfall.pnl, shortfall.weights, shortfall.cost
    count, assets = pnl.shape
    share = 1 / weights.sum() if shortfall.free_level else 0.5  # about this share of the scenarios will be full
    band = math.ceil(2 * math.sqrt(count * assets * min(share, 0.5)) + 2 * assets)
    excess, width = np.zeros(count), count
    if count > 3 * band:
        excess, width = guess_excess(shortfall, region, band), math.ceil(math.sqrt(band * assets) + assets)
    dual = Dual(region, free_level=shortfall.free_level) if region.is_polyhedron and cost is None else None
    full, entered = excess > 0, np.zeros(count, dtype=bool)
    fresh = _nearest(excess, entered, width)
    while True:
        entered[fresh], full[fresh] = True, False
        held = weights * full
        if dual:
            dual.add(pnl[fresh], weights[fresh])
            dual.hold_full(held @ pnl, held.sum())
        if (solution := dual.solve() if dual else _primal(shortfall, region, entered, held)) is None:
            any_point(region)
            if entered.all() or (dual and _falls_for_ever(dual.ray(), shortfall, region)):
                raise UnboundedError
            fresh = _nearest(excess, entered, int(entered.sum()))
            continue
        z, level = solution
        latest = pnl @ -z[:assets] - level
        error = np.where(full, -latest, latest) * ~entered
        fresh = np.flatnonzero(error > 1e-11 * (1 + np.abs(z[:assets]).sum()))
        if not len(fresh):
            value = 0 if shortfall.cap is not None else level + weights @ latest.clip(min=0)
            return Solution(z, float(value + (0 if cost is None else cost @ z[:assets])))
        if len(fresh) > width:  # the solution has strayed, so trust the ranking from the guess over its own
            fresh = fresh[_nearest(excess[fresh], entered[fresh], max(width, int(entered.sum()) // 2))]


def least_worst_loss(pnl: Array, region: Region) -> Solution:
    """Minimise the largest loss over these scenarios, which is the shortfall if each alone may fill the tail."""
    return minimise_shortfall(Shortfall(pnl, np.ones(len(pnl)), free_level=True), region)


def _primal(shortfall: Shortfall, region: Region, entered: Any, held: Array) -> Solution | None:
    """Solve the small programme as it stands, with t as the solution's value; None if it is unbounded.

    Its variables are the region's, then t, then each entered scenario's loss above t.
    """
    pnl, count, reach = shortfall.pnl, int(entered.sum()), np.inf if shortfall.free_level else 0
    wider = region.with_variables(shortfall.level - reach, shortfall.level + reach)
    wider = wider.with_variables(np.zeros(count), np.full(count, np.inf))
    rows = sparse.hstack([stacked([pnl[entered]], region.size), np.ones((count, 1)), sparse.eye_array(count)], "csr")
    wider = wider.with_rows(rows, 0, np.inf)
    measure, cost = np.zeros(wider.size), np.zeros(wider.size)
    measure[: pnl.shape[1]], measure[region.size :] = -held @ pnl, np.append(1 - held.sum(), shortfall.weights[entered])
    cost[: pnl.shape[1]] = 0 if shortfall.cost is None else shortfall.cost
    if shortfall.cap is None:
        cost += measure
    else:
        wider = wider.with_rows(measure, -np.inf, shortfall.cap)
    with suppress(UnboundedError):
        z = minimise(wider, cost).z
        return Solution(z[: region.size], z[region.size])
    return None


def _falls_for_ever(ray: Array, shortfall: Shortfall, region: Region) -> bool:
    """Whether the region is open along the ray, and the ray gains on average even in its worst scenarios."""
    if not shortfall.free_level or (region.halfspaces().normals @ ray).min(initial=0) < -1e-12:
        return False
    return shortfall.tail(shortfall.pnl @ -ray[: shortfall.pnl.shape[1]])[1] < -1e-7


def _nearest(excess: Array, taken: Any, count: int) -> Any:
    """The numbers of the ``count`` scenarios nearest to the level t, among those not yet ``taken``."""
    free = np.flatnonzero(~taken)
    return free if count >= len(free) else np.sort(free[np.argpartition(abs(excess[free]), count)[:count]])
