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
    """Find the positions whose P&L has the least conditional value at risk (CVaR).

    CVaR is another name for :func:`riskkit.expected_shortfall`: the mean loss in the worst ``1 - confidence`` of the
    scenarios. Rockafellar and Uryasev showed that it is the least, over t, of::

        t + E[max(loss - t, 0)] / (1 - confidence)

    so that minimising it is a linear programme.

    Parameters
    ----------
    scenarios : DataFrame or array_like
        The P&L of one unit of each asset, with a row for each scenario and a column for each asset. With simple
        returns, positions are weights or amounts of money. At most 2,000 assets and 200,000,000 values.
    confidence : float, default 0.95
        The confidence level, in [0.5, 1).
    bounds : tuple, dict or None, default (0, 1)
        ``(lower, upper)`` for the positions: each a number, None for no limit, or one for each asset. Or a dict with
        such a pair for every asset, or None for no bounds at all.
    budget : float or None, default 1
        What the positions add up to. None leaves that free.
    min_return : float, optional
        The least expected P&L, in the units of the scenarios.
    **limits
        Any of these keywords:

        - ``prices``: the value of one unit of each asset, as a Series or dict, which the budget then counts. By default
          1.
        - ``bounds_in``: ``"quantities"`` by default. With ``"weights"``, bounds and groups limit values as fractions of
          a positive budget; the positions stay quantities.
        - ``groups``: a list of ``(members, least, most)``, each a limit on a sum of positions. Members are names, or a
          dict of coefficients by name. Either limit may be None.
        - ``probabilities``: one for each scenario, adding up to 1. By default they are equal.
        - ``constraints``: a function from the cvxpy vector of positions, in the order of the columns, to a list of
          convex constraints, such as ``lambda x: [cvxpy.norm1(x) <= 1.6]``.

    Returns
    -------
    Allocation
        The ``positions``, with their CVaR as the ``objective``. A loss is positive.

    Raises
    ------
    InputError
        If an argument cannot be used as given.
    InfeasibleError
        If no portfolio meets the constraints. For a ``min_return`` out of reach, it gives the most that is possible.
    UnboundedError
        If some unbounded combination of the assets gains even in its worst scenarios.
    SolverError
        If the solver finds no answer that it can vouch for.

    Notes
    -----
    The answer is exact. HiGHS solves the dual programme on the scenarios near the edge of the tail, and adds any found
    on the wrong side until there is none. With ``constraints``, cvxpy solves the whole programme, which is much slower.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices = rk.data.load_prices("us_stocks").loc["2019", ["JPM", "KO", "XOM"]]
    >>> scenarios = rk.data.simple_returns(prices)
    >>> best = rk.minimize_cvar(scenarios, bounds=(0, 0.5))
    >>> best.positions.round(2).to_dict()
    {'JPM': 0.27, 'KO': 0.5, 'XOM': 0.23}
    >>> print(f"{best.objective:.2%}", best.optimal)
    1.85% True
    """
    return _allocate(Problem.of(scenarios, bounds, budget, min_return, **limits), check_confidence(confidence))


@dataclass(frozen=True, repr=False)
class Frontier(Result):
    """The portfolios of least CVaR at a range of expected returns.

    Attributes
    ----------
    table : DataFrame
        ``expected_return`` and ``cvar`` at each point, from the least risky to the most rewarding.
    positions : DataFrame
        The portfolio at each point: a row for each row of ``table``, and a column for each asset.
    """

    table: pd.DataFrame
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
    """Trace the least CVaR (expected shortfall) that can be had at each expected return.

    The returns are evenly spaced, from that of the portfolio of least CVaR to the most that the constraints allow. Each
    point is solved exactly, as by :func:`riskkit.minimize_cvar`.

    Parameters
    ----------
    scenarios : DataFrame or array_like
        The P&L of one unit of each asset, with a row for each scenario and a column for each asset. With simple
        returns, positions are weights or amounts of money. At most 2,000 assets and 200,000,000 values.
    confidence : float, default 0.95
        The confidence level, in [0.5, 1).
    bounds : tuple, dict or None, default (0, 1)
        ``(lower, upper)`` for the positions: each a number, None for no limit, or one for each asset. Or a dict with
        such a pair for every asset, or None for no bounds at all.
    budget : float or None, default 1
        What the positions add up to. None leaves that free.
    min_return : float, optional
        The least expected P&L, in the units of the scenarios.
    points : int, default 20
        The number of portfolios, both ends included, from 2 to 1,000.
    **limits
        Any of these keywords:

        - ``prices``: the value of one unit of each asset, as a Series or dict, which the budget then counts. By default
          1.
        - ``bounds_in``: ``"quantities"`` by default. With ``"weights"``, bounds and groups limit values as fractions of
          a positive budget; the positions stay quantities.
        - ``groups``: a list of ``(members, least, most)``, each a limit on a sum of positions. Members are names, or a
          dict of coefficients by name. Either limit may be None.
        - ``probabilities``: one for each scenario, adding up to 1. By default they are equal.
        - ``constraints``: a function from the cvxpy vector of positions, in the order of the columns, to a list of
          convex constraints, such as ``lambda x: [cvxpy.norm1(x) <= 1.6]``.

    Returns
    -------
    Frontier
        A ``table`` of expected return and CVaR, and the ``positions`` at each point.

    Raises
    ------
    InputError
        If an argument cannot be used as given.
    InfeasibleError
        If no portfolio meets the constraints. For a ``min_return`` out of reach, it gives the most that is possible.
    UnboundedError
        If the expected return has no limit, or CVaR falls without one.
    SolverError
        If the solver finds no answer that it can vouch for.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices = rk.data.load_prices("us_stocks").loc["2019", ["JPM", "KO", "XOM"]]
    >>> scenarios = rk.data.simple_returns(prices)
    >>> rk.portfolio.cvar_frontier(scenarios, points=3).table.round(4)
       expected_return    cvar
    0           0.0009  0.0185
    1           0.0012  0.0196
    2           0.0015  0.0250
    """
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
