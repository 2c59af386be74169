"""Portfolios of least conditional value at risk, which is another name for expected shortfall."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Unpack

import numpy as np
import pandas as pd

from riskkit.common.checks import ArrayLike, check_confidence, check_count
from riskkit.common.compute import one_blas_thread
from riskkit.common.results import Result
from riskkit.errors import UnboundedError
from riskkit.portfolio.optimize.allocation import Allocation
from riskkit.portfolio.optimize.problem import Bounds, Limits, Problem
from riskkit.portfolio.optimize.solvers.polytope import Polytope, Solution
from riskkit.portfolio.optimize.solvers.scale import at_own_scale
from riskkit.portfolio.optimize.solvers.shortfall_lp import minimise_shortfall
from riskkit.risk.measures import expected_shortfall


@one_blas_thread()
def minimize_cvar(
    scenarios: pd.DataFrame | ArrayLike,
    confidence: float = 0.95,
    bounds: Bounds = (0, 1),
    budget: float | None = 1,
    min_return: float | None = None,
    **limits: Unpack[Limits],
) -> Allocation:
    """The positions whose P&L has the least :func:`riskkit.expected_shortfall` (Rockafellar and Uryasev).

    Parameters
    ----------
    scenarios
        The P&L of one unit of each asset, with a row for each scenario.
    bounds
        ``(lower, upper)``, each a number, None for no limit, or one for each asset; or a dict of such pairs by asset.
    budget
        What the positions add up to; None leaves that free.
    min_return
        The least expected P&L.
    **limits
        ``prices``, ``bounds_in``, ``groups``, ``probabilities`` and ``constraints``: see docs/portfolios.md.
    """
    return _allocate(Problem.of(scenarios, bounds, budget, min_return, **limits), check_confidence(confidence))


@dataclass(frozen=True, repr=False)
class Frontier(Result):
    """The portfolio of least CVaR at each expected return."""

    table: pd.DataFrame
    """``expected_return`` and ``cvar`` at each point, from the least risky to the most rewarding."""
    positions: pd.DataFrame

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return "The mean-CVaR frontier", self.table


@one_blas_thread()
def cvar_frontier(
    scenarios: pd.DataFrame | ArrayLike,
    confidence: float = 0.95,
    bounds: Bounds = (0, 1),
    budget: float | None = 1,
    min_return: float | None = None,
    *,
    points: int = 20,
    **limits: Unpack[Limits],
) -> Frontier:
    """:func:`minimize_cvar` at evenly spaced expected returns, up to the most that can be reached."""
    problem, confidence = Problem.of(scenarios, bounds, budget, min_return, **limits), check_confidence(confidence)
    safest, most = _allocate(problem, confidence), problem.best_return().value * problem.money
    if math.isinf(most):
        raise UnboundedError("The expected return has no limit, so the frontier has no end. Bound the positions.")
    targets = np.linspace(safest.expected_return, most, check_count(points, "points", 2, 1000))[1:]
    allocations = [safest, *(_allocate(problem.requiring(min(target, most)), confidence) for target in targets)]
    table = pd.DataFrame([{"expected_return": each.expected_return, "cvar": each.objective} for each in allocations])
    return Frontier(table, pd.DataFrame([each.positions for each in allocations], index=table.index))


def least_cvar(problem: Problem, confidence: float, name: str = "CVaR") -> Solution:
    """Minimise CVaR in the problem's own units. ``name`` is the measure that an ``UnboundedError`` speaks of."""
    weights = problem.chances / (1 - confidence)

    def solve(region: Polytope, unit: float) -> Solution:
        if (found := minimise_shortfall(problem.pnl, weights, region.shrunk(unit), free_level=True)) is None:
            raise UnboundedError
        return Solution(found.x * unit, found.value * unit)

    try:
        if problem.constraints:
            return problem.programme().least_cvar(problem.pnl, weights)
        return at_own_scale(solve, problem.region)
    except UnboundedError:
        raise unbounded(name) from None


def unbounded(name: str) -> UnboundedError:
    return UnboundedError(
        f"{name} falls without limit: some unbounded combination of the assets gains even in its worst scenarios. "
        "Bound the positions, or use more scenarios."
    )


def _allocate(problem: Problem, confidence: float) -> Allocation:
    x, value = least_cvar(problem, confidence)
    measure = partial(expected_shortfall, confidence=confidence, probabilities=problem.probabilities)
    return problem.allocation(x, "CVaR", measure, value * problem.money, problem.money * (1 + np.abs(x).max()))
