"""The dual of the least shortfall over a polyhedron, which HiGHS solves far faster than the programme itself.

It has a row for each variable, and a column for each limit and each scenario. A scenario's column is bounded by its
weight, and at the optimum it is full if the scenario's loss is above the level t, and empty if below.
"""

from typing import Any

import numpy as np

from riskkit.common.checks import Array
from riskkit.portfolio.optimize.solvers.highs import configure, new_model, packed, solves
from riskkit.portfolio.optimize.solvers.programme import Solution
from riskkit.portfolio.optimize.solvers.region import Region, stacked


class Dual:
    """The dual programme over some of the scenarios. Its row prices are the variables, and then t."""

    def __init__(self, region: Region, *, free_level: bool) -> None:
        self._free_level, self._model = free_level, new_model()
        configure(self._model, simplex_scale_strategy=0)  # the problem arrives scaled
        (normals, offsets), equalities = region.sides
        self._target = np.append(np.zeros(region.size), [1.0] * free_level)
        self._rows, self._first = np.arange(len(self._target), dtype=np.int32), len(offsets)
        self._model.addRows(len(self._rows), self._target, self._target, 0, 0 * self._rows, self._rows[:0], np.empty(0))
        lower, upper = np.where(equalities, -np.inf, 0), np.full(len(offsets), np.inf)
        self._model.addCols(len(offsets), -offsets, lower, upper, *packed(normals))

    def add(self, pnl: Array, weights: Array) -> None:
        """Give each of these scenarios a column, bounded by its weight."""
        columns = stacked([self._widened(pnl, 1)], len(self._rows))
        self._model.addCols(len(pnl), np.zeros(len(pnl)), np.zeros(len(pnl)), weights, *packed(columns))

    def reweigh(self, scenarios: Any, weight: float) -> None:
        """Change the weight of scenarios, numbered in the order in which they were added."""
        columns = self._first + np.asarray(scenarios, dtype=np.int32)
        self._model.changeColsBounds(len(columns), columns, np.zeros(len(columns)), np.full(len(columns), weight))

    def hold_full(self, pnl: Array, weight: float) -> None:
        """Count scenarios with this weighted sum of P&L and this total weight as full, without giving them columns."""
        target = self._target - self._widened(pnl[None], weight)[0]
        self._model.changeRowsBounds(len(target), self._rows, target, target)

    def solve(self) -> Solution | None:
        """The variables, with t as their value; or None if the region is empty or the loss falls without limit."""
        return self._split(-np.array(self._model.getSolution().row_dual)) if solves(self._model) else None

    def ray(self) -> Array:
        """After a solve that gave None, a direction in which that loss falls; zero if the solver has none to give."""
        _, found, ray = self._model.getDualRay()
        return self._split(-np.array(ray) / np.abs(ray).max() if found else np.zeros(len(self._rows))).z

    def usage(self) -> Array:
        """How much of each added scenario the last solution uses."""
        return np.array(self._model.getSolution().col_value[self._first :])

    def _widened(self, pnl: Array, level: float) -> Array:
        """Columns with an entry for every row: zero for the variables without a P&L, and this for a free level."""
        columns = np.zeros((len(pnl), len(self._rows)))
        columns[:, : pnl.shape[1]] = pnl
        if self._free_level:
            columns[:, -1] = level
        return columns

    def _split(self, prices: Array) -> Solution:
        return Solution(prices[:-1], prices[-1]) if self._free_level else Solution(prices, 0.0)
