"""Good VaR portfolios, and a bound on the best, from many small minimax programmes.

VaR is the worst loss among the scenarios that are kept, once the allowed few are let go. Given which are kept, the
best portfolio is a linear programme; the difficulty is the choice.
"""

import math
from contextlib import suppress
from operator import attrgetter
from typing import Any

import numpy as np

from riskkit.common.checks import Array
from riskkit.common.randomness import generator
from riskkit.errors import UnboundedError
from riskkit.portfolio.optimize.cvar import unbounded
from riskkit.portfolio.optimize.problem import Problem
from riskkit.portfolio.optimize.solvers.dual import Dual
from riskkit.portfolio.optimize.solvers.programme import Solution
from riskkit.portfolio.optimize.solvers.region import Region
from riskkit.portfolio.optimize.solvers.shortfall import least_worst_loss
from riskkit.risk.measures import tail_measures, tail_size


class Search:
    """A local search over which scenarios to let go, that is, to allow a loss above the VaR.

    Letting a scenario go uses up its entry in ``costs``, and those may add up to ``room``. With equal probabilities VaR
    is the k-th worst loss, so each costs 1 and k - 1 may go; the room is k - 0.5, which no rounding can blur. Otherwise
    the probabilities let go must stay strictly below ``1 - confidence``, which a margin of 1e-8 ensures.
    """

    def __init__(self, problem: Problem, region: Region, confidence: float) -> None:
        self.problem, self.region, self.confidence, count = problem, region, confidence, len(problem.pnl)
        if problem.probabilities is None:
            self.costs, self.room = np.ones(count), math.ceil(tail_size(count, confidence)) - 0.5
        else:
            self.costs, self.room = problem.probabilities * count, (1 - confidence) * count * (1 - 1e-8)
        self._dual, self._scenarios = Dual(region, free_level=True), np.empty(0, dtype=int)
        self._column, self._open = np.zeros(count, dtype=bool), np.empty(0, dtype=bool)

    def var(self, z: Array) -> float:
        """The VaR of z, in the problem's own units."""
        return float(tail_measures(-self.problem.outcomes(z), self.confidence, self.problem.probabilities).var)

    def worst(self, z: Array, share: float = 1) -> Any:
        """The scenarios that z would let go, given this share of the room."""
        order = np.argsort(self.problem.outcomes(z))
        dropped = np.zeros(len(order), dtype=bool)
        dropped[order[np.cumsum(self.costs[order]) <= share * self.room]] = True
        return dropped

    def descend(self, z: Array) -> Solution:
        """Let go of the worst scenarios and optimise on the others, for as long as VaR falls by more than rounding.

        No step can raise VaR, since the last portfolio is still a candidate. The end is only a local optimum.
        """
        value = self.var(z)
        while (lower := self.var(trial := self.settle(self.worst(z), z))) < value - 1e-9 * (1 + abs(value)):
            value, z = lower, trial
        return Solution(trial, lower) if lower < value else Solution(z, value)

    def settle(self, dropped: Any, near: Array) -> Array:
        """The portfolio with the least worst loss over the scenarios that are kept."""
        if not self.region.is_polyhedron:
            with suppress(UnboundedError):
                return least_worst_loss(self.problem.pnl[~dropped], self.region).z
        elif solution := self._minimax(dropped, near):
            return solution.z
        raise unbounded("VaR")

    def explore(self, start: Solution, rounds: int) -> Solution:
        """Look for a lower VaR by simulated annealing. This proves nothing, but never ends worse than it starts.

        Each round takes back some scenarios, lets go of binding ones in their place, and descends. It takes back from
        one to about a sixth of them, most readily those nearest to the VaR: fewer tend to fall back into the same local
        optimum, and more lose what was good in it. A worse portfolio may be accepted, by a random margin whose mean
        starts at 2% of the P&L's standard deviation and falls to zero. Both shares are rules of thumb. The seed is
        fixed, so that a call always gives the same answer.
        """
        rng, current, best = generator(0), start, start
        heat = 0.02 * float(np.std(self.problem.outcomes(start.z)))
        for turn in range(rounds):
            dropped, trial = self.worst(current.z), current.z
            candidates = np.flatnonzero(dropped)
            if not len(candidates):
                break
            losses = -self.problem.outcomes(current.z)[candidates]
            reluctance = (losses - losses.min() + heat) * rng.exponential(size=len(losses))
            dropped[candidates[np.argsort(reluctance)[: rng.integers(1, 2 + len(candidates) // 6)]]] = False
            while True:
                trial = self.settle(dropped, trial)
                usage = self._dual.usage()
                chosen = self._scenarios[np.argmax(usage * rng.random(len(usage)))]
                if self.costs @ dropped + self.costs[chosen] > self.room:
                    break
                dropped[chosen] = True
            reached = self.descend(trial)
            if reached.value < current.value + heat * (1 - turn / rounds) * rng.exponential():
                current, best = reached, min(best, reached, key=attrgetter("value"))
        return best

    def floor(self, near: Array) -> float:
        """A bound that no portfolio's VaR is below, from the linear constraints alone.

        Each minimax programme's value rests on a few binding scenarios. Remove those and solve again, until the
        removed sets could not all have lost a member. Any portfolio keeps one set whole, and loses as much on it.
        """
        removed, used = np.zeros(len(self.costs), dtype=bool), 0.0
        while not removed.all() and (solution := self._minimax(removed, near)):
            near, value = solution
            binding = self._scenarios[self._dual.usage() > 0]
            removed[binding] = True
            if (used := used + self.costs[binding].min()) > self.room:
                return value
        return -math.inf

    def _minimax(self, dropped: Any, near: Array) -> Solution | None:
        """Minimise the worst loss over the scenarios that are kept; None if it falls without limit.

        Scenarios become columns only once they matter, and each solve starts from the last. It is exact, since it ends
        only when no kept scenario loses more than the value. At most one more scenario than there are assets is needed
        to fix a solution, so the worst offenders are added in batches of twice that. A scenario that is let go keeps
        its column, closed by a weight of zero.
        """
        pnl, batch = self.problem.pnl, 2 * len(self.problem.sizes) + 2
        changed = np.flatnonzero(self._open == dropped[self._scenarios])
        self._open[changed] ^= True
        self._dual.reweigh(changed[self._open[changed]], np.inf)
        self._dual.reweigh(changed[~self._open[changed]], 0)
        while True:
            solution = self._dual.solve() if self._open.any() else None
            z, level = solution or (near, -np.inf)
            losses = -self.problem.outcomes(z)
            fresh = np.flatnonzero((losses > level + 1e-10) & ~dropped & ~self._column)
            if not len(fresh):
                return solution
            fresh = fresh[np.argsort(-losses[fresh])[: batch if solution else max(batch, len(self._scenarios))]]
            self._dual.add(pnl[fresh], np.full(len(fresh), np.inf))
            self._column[fresh] = True
            self._scenarios, self._open = np.append(self._scenarios, fresh), np.append(self._open, [True] * len(fresh))
