"""A proof that no portfolio's VaR is below some level, by branching on which scenarios to let go.

A *conflict* is a set of scenarios in which no portfolio can keep every loss within the level, so one of them must be
let go. If more conflicts than may go have no scenario in common, the level is out of reach. Otherwise the search
branches on the smallest conflict: let its first scenario go, or keep that and let the second go, and so on. Each
scenario that is kept makes later conflicts smaller, so that more of them are found.
"""

import math
from typing import Any

import numpy as np

from riskkit.portfolio.optimize.problem import Answer
from riskkit.portfolio.optimize.solvers.conflict import find_conflict
from riskkit.portfolio.optimize.solvers.programme import Solution
from riskkit.portfolio.optimize.solvers.region import FAR, TOLERANCE
from riskkit.portfolio.optimize.var_search import Search

_WORK = 3e10
"""Multiplications allowed at an effort of 1, which take about six seconds. Counting them makes a call repeatable."""
_CALL, _PROGRAMME = 6e4, 2e7
"""What a call of the compiled method, and a whole programme, count as besides."""
_LEVELS = 12
_PREFERENCE = 1000
"""How much a limit that must hold is preferred, in a conflict, to a scenario that could be let go."""


def prove(search: Search, best: Solution, floor: float, effort: float) -> Answer:
    """Raise a ``floor`` under the VaR toward the ``best`` found, which may itself improve on the way.

    Levels are proven from the bottom up, each at several times the cost of the last. If at that rate the top is far out
    of reach, the last steps are shortened to end at half of the work, since an unfinished level proves nothing.
    """
    rows, size = len(search.costs) + len(search.region.sides[1]) + 2 * search.region.size, search.region.size
    if 30 * size**2 * rows > effort * _WORK:  # too large for even a few conflicts
        return Answer(*best, floor)
    proof = _Proof(search, best, effort * _WORK)
    start = floor if math.isfinite(floor) else best.value - 4 * np.std(search.problem.outcomes(best.z))
    level, step, share, last = start, (best.value - start) / _LEVELS, 1.0, math.inf
    while share > 0.2 and floor < proof.best.value - TOLERANCE:
        level, before = level + share * step, proof.work
        if (proven := proof.rule_out(level)) is None:
            break
        floor, spent = proven, max(before - proof.work, _CALL)
        growth, last = max(math.log(spent / last + 1e-9) / share, 0.1), spent  # in logarithms, over a whole step
        is_in_reach = growth * (proof.best.value - level) < step * math.log(5 * proof.work / spent + 1e-9)
        spare = proof.work - effort * _WORK / 2
        share = 1 if is_in_reach else min(1, math.log(max(spare / spent, 1)) / growth)
    return Answer(*proof.best, floor)


class _Proof:
    """The linear limits and the scenarios as the compiled method takes them, the best answer, and the work left."""

    def __init__(self, search: Search, best: Solution, work: float) -> None:
        self._search, self.best, self.work = search, best, work
        region, pnl = search.region, search.problem.pnl
        normals, offsets = region.row_halfspaces()
        # The method needs a box. A side that the region lacks is put far away, and no conflict may rest on it.
        box = np.append(region.lower, -region.upper)
        self._open_sides, self._first = np.flatnonzero(np.isinf(box)), len(box) + len(offsets)
        axes, scenarios = np.eye(region.size), np.pad(pnl, ((0, 0), (0, region.size - pnl.shape[1])))
        self._normals = np.vstack([axes, -axes, normals.toarray(), scenarios]).T.copy()
        self._offsets = np.concatenate([np.where(np.isinf(box), -FAR, box), offsets, np.zeros(len(pnl))])
        losses = -search.problem.outcomes(best.z)
        self._badness = losses - np.median(losses)

    def rule_out(self, level: float) -> float | None:
        """Prove that no VaR is below the level, or below the best found if that is lower, and give which; or None."""
        costs = self._search.costs
        branches = [(costs == 0, np.zeros(len(costs), dtype=bool))]
        while branches:
            level = min(level, self.best.value - TOLERANCE)
            self._offsets[self._first :] = -level
            dropped, kept = branches.pop()
            room = self._search.room - costs @ dropped
            kept = kept | (costs > room) & ~dropped
            conflict = self._smallest_conflict(dropped, kept, room)
            if self.work < 0:
                return None
            if conflict is None and (conflict := self._exact_conflict(dropped, kept)) is None:
                branches.append((dropped, kept))
                continue
            for place in reversed(range(len(conflict))):
                branches.append((dropped.copy(), kept.copy()))
                branches[-1][0][conflict[place]] = branches[-1][1][conflict[:place]] = True
        return level

    def _smallest_conflict(self, dropped: Any, kept: Any, room: float) -> Any:
        """The scenarios to branch on, the worst first: none if the branch is ruled out, and None if none is found."""
        priorities = np.append(np.full(self._first, _PREFERENCE), np.where(kept, _PREFERENCE, 1.0) * ~dropped)
        smallest, costs, size = None, self._search.costs, len(self._normals)
        while self.work >= 0:
            multipliers = np.zeros(len(priorities))
            steps = find_conflict(self._normals, self._offsets, priorities, multipliers)
            self.work -= _CALL + steps * size * (len(priorities) + 4 * size)
            if not multipliers.any() or multipliers[self._open_sides].any():
                break
            weights = multipliers[self._first :]
            free = np.flatnonzero((weights > 0) & ~kept)
            if not len(free) or (room := room - costs[free].min()) < 0:
                return free[:0]
            if smallest is None or len(free) < len(smallest):
                smallest = free[np.argsort(-weights[free] * self._badness[free])]
            priorities[self._first + free] = 0
        return smallest

    def _exact_conflict(self, dropped: Any, kept: Any) -> Any:
        """Solve a branch under every constraint. Give None if that beats the best, and else the scenarios that stop it.

        In a convex region those are the ones with the worst loss. With integer variables, any may be.
        """
        search = self._search
        self.work -= _PROGRAMME
        z = search.settle(dropped, self.best.z)
        if search.var(z) < self.best.value - TOLERANCE / 2:
            self.best = search.descend(z)
            return None
        losses = np.where(dropped, -np.inf, -search.problem.outcomes(z))
        stopping = ~dropped if search.region.integers else losses > losses.max() - 1e-4 * (1 + abs(losses.max()))
        return np.flatnonzero(stopping & ~kept)
