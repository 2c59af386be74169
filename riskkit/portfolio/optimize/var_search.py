"""Good VaR portfolios, and a bound on the best, from many small minimax programmes.

VaR is the worst loss among the scenarios that are kept, once the allowed few are let go. Given which are kept, the
best portfolio is a linear programme; the difficulty is the choice.
"""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from riskkit.common.checks import Array
from riskkit.common.randomness import generator
from riskkit.errors import UnboundedError
from riskkit.portfolio.optimize.cvar import unbounded
from riskkit.portfolio.optimize.problem import Problem
from riskkit.portfolio.optimize.solvers.shortfall_lp import Dual
from riskkit.risk.measures import tail_measures, tail_size


class Search:
    """Letting a scenario go uses up its ``cost``, and the costs may add up to ``room``."""

    def __init__(self, problem: Problem, confidence: float) -> None:
        self.problem, self.confidence, count = problem, confidence, len(problem.pnl)
        if problem.probabilities is None:
            self.costs, self.room = np.ones(count), math.ceil(tail_size(count, confidence)) - 0.5
        else:
            self.costs, self.room = problem.probabilities * count, (1 - confidence) * count * (1 - 1e-8)
        self._dual, self._scenarios = Dual(problem.region, free_level=True), np.empty(0, dtype=int)
        self._column, self._open = np.zeros(count, dtype=bool), np.empty(0, dtype=bool)

    def var(self, x: Array) -> float:
        return float(tail_measures(self.problem.pnl @ -x, self.confidence, self.problem.probabilities).var)

    def worst(self, x: Array, share: float = 1) -> Any:
        """The scenarios that x would let go, given this share of the room."""
        order = np.argsort(self.problem.pnl @ x)
        dropped = np.zeros(len(order), dtype=bool)
        dropped[order[np.cumsum(self.costs[order]) <= share * self.room]] = True
        return dropped

    def descend(self, x: Array) -> tuple[float, Array]:
        """Let go of the worst scenarios and optimise on the others, for as long as VaR falls."""
        value = self.var(x)
        while (lower := self.var(trial := self.settle(self.worst(x), x))) < value - 1e-9 * (1 + abs(value)):
            value, x = lower, trial
        return (lower, trial) if lower < value else (value, x)

    def settle(self, dropped: Any, near: Array) -> Array:
        """The portfolio with the least worst loss over the scenarios that are kept."""
        if self.problem.constraints:
            with suppress(UnboundedError):
                return self.problem.programme().least_worst_loss(self.problem.pnl[~dropped])
        elif solution := self._minimax(dropped, near):
            return solution[0]
        raise unbounded("VaR")

    def explore(self, value: float, x: Array, rounds: int) -> tuple[float, Array]:
        """Simulated annealing: take back some scenarios, let go of binding ones in their place, and descend."""
        rng, best = generator(0), (value, x)
        heat = 0.02 * float(np.std(self.problem.pnl @ x))
        for turn in range(rounds):
            dropped, trial = self.worst(x), x
            candidates = np.flatnonzero(dropped)
            if not len(candidates):
                break
            losses = self.problem.pnl[candidates] @ -x
            reluctance = (losses - losses.min() + heat) * rng.exponential(size=len(losses))
            dropped[candidates[np.argsort(reluctance)[: rng.integers(1, 2 + len(candidates) // 6)]]] = False
            while True:
                trial = self.settle(dropped, trial)
                usage = self._dual.usage()
                chosen = self._scenarios[np.argmax(usage * rng.random(len(usage)))]
                if self.costs @ dropped + self.costs[chosen] > self.room:
                    break
                dropped[chosen] = True
            reached, trial = self.descend(trial)
            if reached < value + heat * (1 - turn / rounds) * rng.exponential():
                value, x = reached, trial
                best = min(best, (value, x), key=lambda found: found[0])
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

    def _minimax(self, dropped: Any, near: Array) -> tuple[Array, float] | None:
        """Scenarios become columns only once they matter, and each solve starts from the last."""
        pnl, batch = self.problem.pnl, 2 * len(near) + 2
        changed = np.flatnonzero(self._open == dropped[self._scenarios])
        self._open[changed] ^= True
        self._dual.reweigh(changed[self._open[changed]], np.inf)
        self._dual.reweigh(changed[~self._open[changed]], 0)
        while True:
            solution = self._dual.solve() if self._open.any() else None
            x, level = solution or (near, -np.inf)
            losses = pnl @ -x
            fresh = np.flatnonzero((losses > level + 1e-10) & ~dropped & ~self._column)
            if not len(fresh):
                return solution
            fresh = fresh[np.argsort(-losses[fresh])[: batch if solution else max(batch, len(self._scenarios))]]
            self._dual.add(pnl[fresh], np.full(len(fresh), np.inf))
            self._column[fresh] = True
            self._scenarios, self._open = np.append(self._scenarios, fresh), np.append(self._open, [True] * len(fresh))
