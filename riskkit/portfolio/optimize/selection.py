"""Which assets to hold under ``max_assets``: an integer programme, solved by branch and bound for any objective."""

import heapq
import math
from collections.abc import Callable
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from riskkit.errors import InfeasibleError, SolverError, UnboundedError
from riskkit.portfolio.optimize.problem import Answer, Problem
from riskkit.portfolio.optimize.solvers.region import TOLERANCE, Region

_VALUES, _FEWEST_SOLVES, _MOST_SOLVES = 5e7, 200, 5000
"""The search may read about this many scenario values, within these numbers of programmes. It never counts seconds."""


def select_assets(solve: Callable[[Region], Answer], region: Region, problem: Problem, patience: float) -> Answer:
    """Give the best answer found with at most ``max_assets`` positions, and a bound on the best that there is.

    A branch leaves some assets out and takes some in. Its optimum with no limit on their number bounds all that it
    holds. A portfolio in the branch then has all of that optimum's largest positions, or else lacks a first of them,
    which gives the next branches. The one with the best bound goes first.
    """
    most, assets = problem.mandate.max_assets, len(problem.sizes)
    if most is None or most >= assets:
        return solve(region)
    forced = (region.lower[:assets] > 0) | (region.upper[:assets] < 0)
    if forced.sum() > most:
        raise InfeasibleError
    tree = _Tree(solve, _with_count(region, assets, most), most)
    tree.prune_greedily(forced)
    solves = patience * np.clip(_VALUES / problem.pnl.size, _FEWEST_SOLVES, _MOST_SOLVES)
    return tree.search(forced, tree.solves + math.ceil(solves))


class _Tree:
    """The search. Assets are ``allowed`` unless left out, and ``taken`` once they count toward the most."""

    def __init__(self, solve: Callable[[Region], Answer], region: Region, most: int) -> None:
        self._solve, self._region, self._most = solve, region, most
        self._best: Answer | None = None
        self._bounds: dict[bytes, float] = {}  # of each choice of assets that has been tried
        self.solves = 0

    def prune_greedily(self, taken: Any) -> None:
        """Find a first answer by leaving out the smallest positions, a third of the excess at a time."""
        allowed = np.ones(len(taken), dtype=bool)
        while allowed.sum() > self._most:
            if (answer := self._relaxed(allowed)) is None:
                return
            held = np.count_nonzero((abs(answer.z[: len(taken)]) > TOLERANCE) | taken) or allowed.sum()
            keep = self._most + max(0, 2 * (held - self._most) // 3)
            allowed[_largest(answer, allowed & ~taken)[keep - taken.sum() :]] = False
        self._try(allowed)

    def search(self, taken: Any, most_solves: int) -> Answer:
        order, settled = count(), math.inf
        branches = [(-math.inf, 0, np.ones(len(taken), dtype=bool), taken)]
        while branches and self.solves < most_solves and not self._is_beaten(branches[0][0]):
            inherited, _, allowed, taken = heapq.heappop(branches)
            if allowed.sum() <= self._most or taken.sum() == self._most:
                settled = min(settled, max(inherited, self._try(allowed if allowed.sum() <= self._most else taken)))
            elif answer := self._relaxed(allowed):
                bound, taken = max(inherited, answer.bound), taken.copy()
                if self._is_beaten(bound):
                    continue
                for asset in _largest(answer, allowed & ~taken)[: self._most - taken.sum()]:
                    without = allowed & (np.arange(len(allowed)) != asset)
                    heapq.heappush(branches, (bound, -1 - next(order), without, taken.copy()))
                    taken[asset] = True
                settled = min(settled, max(bound, self._try(taken)))
        if self._best is None:
            if branches:
                raise SolverError(f"No portfolio of {self._most} assets was found, nor ruled out. Raise max_assets.")
            raise InfeasibleError
        return self._best._replace(bound=min(self._best.value, settled, *(each[0] for each in branches[:1])))

    def _is_beaten(self, bound: float) -> bool:
        if self._best is None:
            return False
        return bound >= self._best.value or bound >= self._best.value - TOLERANCE * (1 + abs(self._best.value))

    def _try(self, held: Any) -> float:
        """Optimise over few enough assets, keep the answer if it is the best, and give its bound."""
        if (key := held.tobytes()) not in self._bounds:
            answer = self._holding(held)
            self._bounds[key] = answer.bound if answer else math.inf
            if answer and (self._best is None or answer.value < self._best.value):
                answer.z[: len(held)][~held] = 0
                self._best = answer
        return self._bounds[key]

    def _relaxed(self, allowed: Any) -> Answer | None:
        """Optimise over too many assets. If that is unbounded or fails, fewer may not, and it bounds nothing."""
        try:
            return self._holding(allowed)
        except (UnboundedError, SolverError):
            return Answer(np.zeros(self._region.size), -math.inf, -math.inf)

    def _holding(self, allowed: Any) -> Answer | None:
        lower, upper, left_out = self._region.lower.copy(), self._region.upper.copy(), np.flatnonzero(~allowed)
        lower[left_out] = upper[left_out] = 0
        self.solves += 1
        try:
            return self._solve(replace(self._region, lower=lower, upper=upper))
        except InfeasibleError:
            return None


def _largest(answer: Answer, among: Any) -> Any:
    """The numbers of these assets, from the largest position to the smallest."""
    return np.flatnonzero(among)[np.argsort(-abs(answer.z[: len(among)][among]), kind="stable")]


def _with_count(region: Region, assets: int, most: int) -> Region:
    """Add what the bounds say of the count: a position over its bound is at most 1 if it is held, and 0 if not."""
    for side, sign in ((region.upper[:assets], 1), (region.lower[:assets], -1)):
        if (row := np.divide(1, side, out=np.zeros(assets), where=sign * side > 0)).any():
            region = region.with_rows(row / abs(row).max(), -np.inf, most / abs(row).max())
    return region
