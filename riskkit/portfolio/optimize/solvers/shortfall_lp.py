"""The linear programme behind CVaR and Omega, solved exactly on a small part of the scenarios.

It minimises ``t + sum(weights * max(loss - t, 0))`` over a polytope, with ``loss = -pnl @ x`` and t either free or
zero. Its dual has a row for each asset and a column for each scenario, bounded by that scenario's weight. At the
optimum, nearly every column is at a bound: full if its loss is above t, and empty if below. So only scenarios near
t, judged by a quick guess, become columns. Those found on the wrong side are added until none is.
"""

import math
from typing import Any

import numpy as np

from riskkit.common.checks import Array
from riskkit.portfolio.optimize.solvers.polytope import Polytope, Solution, Status, configure, new_model, packed, solve
from riskkit.portfolio.optimize.solvers.shortfall_guess import guess_excess
from riskkit.risk.measures import tail_measures


class Dual:
    """The dual programme over some of the scenarios. Its row prices are the positions, and then t."""

    def __init__(self, region: Polytope, *, free_level: bool) -> None:
        self._free_level, self._model = free_level, new_model()
        configure(self._model, simplex_scale_strategy=0)  # the problem arrives scaled
        normals, offsets = region.halfspaces()
        self._target = np.append(np.zeros(normals.shape[1]), [1.0] * free_level)
        self._rows, self._first = np.arange(len(self._target), dtype=np.int32), len(offsets)
        self._model.addRows(len(self._target), self._target, self._target, *packed(np.zeros((len(self._target), 0))))
        columns = np.pad(normals, ((0, 0), (0, int(free_level))))
        unlimited = np.full(len(offsets), np.inf)
        self._model.addCols(len(offsets), -offsets, np.zeros(len(offsets)), unlimited, *packed(columns))

    def add(self, pnl: Array, weights: Array) -> None:
        """Give each of these scenarios a column, bounded by its weight."""
        columns = np.pad(pnl, ((0, 0), (0, int(self._free_level))), constant_values=1)
        self._model.addCols(len(pnl), np.zeros(len(pnl)), np.zeros(len(pnl)), weights, *packed(columns))

    def reweigh(self, scenarios: Any, weight: float) -> None:
        """Change the weight of scenarios, numbered in the order in which they were added."""
        columns = self._first + np.asarray(scenarios, dtype=np.int32)
        self._model.changeColsBounds(len(columns), columns, np.zeros(len(columns)), np.full(len(columns), weight))

    def hold_full(self, pnl: Array, weights: Array) -> None:
        """Count these weights of the scenarios as used, without giving them columns."""
        target = self._target - np.append(weights @ pnl, [weights.sum()] * self._free_level)
        self._model.changeRowsBounds(len(target), self._rows, target, target)

    def solve(self) -> Solution | None:
        """The positions, with t as their value; or None if the loss on these scenarios falls without limit."""
        if solve(self._model) != Status.kOptimal:
            return None
        return self._split(-np.array(self._model.getSolution().row_dual))

    def ray(self) -> Array:
        """After a solve that gave None, a direction in which that loss falls; zero if the solver has none to give."""
        _, found, ray = self._model.getDualRay()
        return self._split(-np.array(ray) / np.abs(ray).max() if found else np.zeros(len(self._rows))).x

    def usage(self) -> Array:
        """How much of each added scenario the last solution uses."""
        return np.array(self._model.getSolution().col_value[self._first :])

    def _split(self, prices: Array) -> Solution:
        return Solution(prices[:-1], prices[-1]) if self._free_level else Solution(prices, 0.0)


def minimise_shortfall(pnl: Array, weights: Array, region: Polytope, *, free_level: bool) -> Solution | None:
    """Find the positions and the least value, or None if it is unbounded. The region must not be empty.

    The answer is exact whatever the guess. A scenario without a column is counted as ``loss - t`` if it is held full,
    and as zero if not. Neither exceeds ``max(loss - t, 0)``, so the small programme's value is a lower bound. Once
    every such scenario lies on the side assumed, to a rounding of 1e-11 of the positions' size, the two objectives
    agree at the solution, which is therefore optimal. Each round adds a column, so the rounds end.

    Two sizes are rules of thumb, and affect only the time taken:

    - ``band`` is the number of scenarios that give the guess its curvature. Too few make it noisy, and too many blur
      the kink. It grows with the square root of the assets times the scenarios in the tail, and is at least twice the
      assets. With no more than three bands of scenarios there is little to save, and all get columns at once.
    - ``width`` is the number of columns at the start. Too few mean more rounds, and too many a slow solve. It exceeds
      the number of assets, which is about how many scenarios tie with t at the optimum.

    While the small programme is unbounded its columns are doubled, unless its ray proves the whole one unbounded too.
    """
    count, assets = pnl.shape
    share = 1 / weights.sum() if free_level else 0.5  # about this share of the scenarios will be full
    band = math.ceil(2 * math.sqrt(count * assets * min(share, 0.5)) + 2 * assets)
    excess, width = np.zeros(count), count
    if count > 3 * band:
        excess = guess_excess(pnl, weights, region, band, free_level=free_level)
        width = math.ceil(math.sqrt(band * assets) + assets)
    full, column, dual = excess > 0, np.zeros(count, dtype=bool), Dual(region, free_level=free_level)
    fresh = _nearest(excess, column, width)
    while True:
        column[fresh], full[fresh] = True, False
        dual.add(pnl[fresh], weights[fresh])
        dual.hold_full(pnl, weights * full)
        if (solution := dual.solve()) is None:
            if column.all() or (free_level and _falls_for_ever(dual.ray(), pnl, weights, region)):
                return None
            fresh = _nearest(excess, column, int(column.sum()))
            continue
        x, level = solution
        latest = pnl @ -x - level
        error = np.where(full, -latest, latest) * ~column
        fresh = np.flatnonzero(error > 1e-11 * (1 + np.abs(x).sum()))
        if not len(fresh):
            return Solution(x, level + float(weights @ np.where(column, latest.clip(min=0), latest * full)))
        if len(fresh) > width:  # the solution has strayed, so trust the ranking from the guess over its own
            fresh = fresh[_nearest(excess[fresh], column[fresh], max(width, int(column.sum()) // 2))]


def _falls_for_ever(x: Array, pnl: Array, weights: Array, region: Polytope) -> bool:
    """Whether the region is open in the direction x, and x gains on average even in its worst scenarios."""
    shortfall = tail_measures(pnl @ -x, 1 - 1 / weights.sum(), weights / weights.sum()).es
    return bool(shortfall < -1e-7 and (region.halfspaces().normals @ x).min(initial=0) > -1e-12)


def _nearest(excess: Array, taken: Any, count: int) -> Any:
    """The numbers of the ``count`` scenarios nearest to the level t, among those not yet ``taken``."""
    free = np.flatnonzero(~taken)
    return free if count >= len(free) else np.sort(free[np.argpartition(abs(excess[free]), count)[:count]])
