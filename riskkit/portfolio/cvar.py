"""Portfolios of least conditional value at risk, which is another name for expected shortfall."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from riskkit._checks import Array, check_confidence, check_count
from riskkit._compute import one_blas_thread
from riskkit._results import Result
from riskkit.errors import UnboundedError
from riskkit.portfolio.allocation import Allocation
from riskkit.portfolio.polytope import FAR
from riskkit.portfolio.problem import TOLERANCE, Bounds, Limits, Problem
from riskkit.portfolio.shortfall_lp import minimise_shortfall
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
    safest, most = _allocate(problem, confidence), problem.best_return()[0] * problem.money
    if math.isinf(most):
        raise UnboundedError("The expected return has no limit, so the frontier has no end. Bound the positions.")
    targets = np.linspace(safest.expected_return, most, check_count(points, "points", 2, 1000))[1:]
    allocations = [safest, *(_allocate(problem.requiring(min(target, most)), confidence) for target in targets)]
    table = pd.DataFrame(
        [(each.expected_return, each.objective) for each in allocations], columns=["expected_return", "cvar"]
    )
    return Frontier(table, pd.DataFrame([each.positions for each in allocations], index=table.index))


def least_cvar(problem: Problem, confidence: float, name: str = "CVaR") -> tuple[Array, float]:
    weights = problem.chances / (1 - confidence)
    if problem.constraints:
        from riskkit.portfolio import convex

        solution = convex.least_cvar(problem, weights)
    else:
        solution = _at_its_own_scale(problem, weights)
    if solution is None:
        raise unbounded(name)
    return solution


def _at_its_own_scale(problem: Problem, weights: Array) -> tuple[Array, float] | None:
    """A limit such as 1e9 beside a budget of 1 would stall the solver. Leave it out, or else count in larger units."""
    unit = 1.0
    while True:
        region = problem.region.shrunk(unit)
        solution = minimise_shortfall(problem.pnl, weights, region.within(FAR), free_level=True)
        if region.reach() <= FAR or (solution and region.violation(solution[0]) <= TOLERANCE):
            return solution and (solution[0] * unit, solution[1] * unit)
        unit *= FAR


def unbounded(name: str) -> UnboundedError:
    return UnboundedError(
        f"{name} falls without limit: some unbounded combination of the assets gains even in its worst scenarios. "
        "Bound the positions, or use more scenarios."
    )


def _allocate(problem: Problem, confidence: float) -> Allocation:
    x, value = least_cvar(problem, confidence)
    measure = partial(expected_shortfall, confidence=confidence, probabilities=problem.probabilities)
    return problem.allocation(x, "CVaR", measure, value * problem.money, problem.money * (1 + np.abs(x).max()))
