"""Markowitz's portfolio, to compare the others with."""

from typing import Unpack

import clarabel
import numpy as np
import pandas as pd

from riskkit.common.checks import Array, ArrayLike
from riskkit.common.compute import one_blas_thread
from riskkit.models.matrices import covariance_factor
from riskkit.portfolio.optimize.allocation import Allocation
from riskkit.portfolio.optimize.mandate import Bounds, Limits
from riskkit.portfolio.optimize.problem import Answer, Problem
from riskkit.portfolio.optimize.route import optimise
from riskkit.portfolio.optimize.solvers.programme import minimise
from riskkit.portfolio.optimize.solvers.region import Region


@one_blas_thread()
def minimize_variance(
    scenarios: pd.DataFrame | ArrayLike,
    bounds: Bounds = (0, 1),
    budget: float | None = 1,
    min_return: float | None = None,
    **limits: Unpack[Limits],
) -> Allocation:
    """Find the positions whose P&L has the least variance over the scenarios.

    This is Markowitz's portfolio, to compare those of least tail risk with. The variance is ``E[(pnl - E[pnl])**2]``
    under the scenarios' probabilities, so with equal ones it divides by n, not n - 1. Costs are the same in every
    scenario, so they count only toward ``min_return``.

    Parameters
    ----------
    scenarios : DataFrame or array_like
        The P&L of one unit of each asset, with a row for each scenario and a column for each asset. With simple
        returns, positions are weights or amounts of money. At most 2,000 assets and 200,000,000 values.
    bounds : tuple, dict or None, default (0, 1)
        ``(lower, upper)`` for the positions: each a number, None for no limit, or one for each asset. Or a dict with
        such a pair for every asset, or None for no bounds at all.
    budget : float or None, default 1
        What the positions add up to. None leaves that free.
    min_return : float, optional
        The least expected P&L after costs, in the units of the scenarios.
    **limits
        ``current``, ``max_turnover``, ``costs``, ``max_gross``, ``max_assets``, ``expected_returns``, ``prices``,
        ``bounds_in``, ``groups``, ``probabilities`` and ``constraints``, as in :func:`riskkit.minimize_cvar`.

    Returns
    -------
    Allocation
        The ``positions``, with their variance as the ``objective``, in squared units of P&L.

    Raises
    ------
    InputError
        If an argument cannot be used as given.
    InfeasibleError
        If no portfolio meets the constraints. It names those that conflict.
    SolverError
        If the solver finds no answer that it can vouch for.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices = rk.data.load_prices("us_stocks").loc["2019", ["JPM", "KO", "XOM"]]
    >>> scenarios = rk.data.simple_returns(prices)
    >>> best = rk.portfolio.minimize_variance(scenarios)
    >>> best.positions.round(2).to_dict()
    {'JPM': 0.23, 'KO': 0.47, 'XOM': 0.29}
    """
    problem = Problem.of(scenarios, bounds, budget, min_return, limits)
    pnl = problem.pnl[:, : len(problem.sizes)]
    centred = (pnl - problem.chances @ pnl) * np.sqrt(problem.chances)[:, None]
    factor = covariance_factor(centred.T @ centred)

    def least_deviation(_: Problem, region: Region) -> Answer:
        """Minimise the standard deviation, which unlike the variance is in the positions' own unit."""
        rows = np.zeros((1 + factor.shape[1], region.size + 1))
        rows[0, -1], rows[1:, : len(factor)] = 1, factor.T
        cone = [clarabel.SecondOrderConeT(len(rows))]
        z, deviation = minimise(region.with_variables(-np.inf, np.inf).with_cones(rows, 0 * rows[:, 0], cone), rows[0])
        return Answer(z[:-1], deviation, deviation)

    def variance(outcomes: Array) -> float:
        return float(problem.chances @ (outcomes - problem.chances @ outcomes) ** 2)

    problem, answer = optimise(problem, least_deviation, curved=True)
    bound = (max(answer.bound, 0) * problem.money) ** 2
    return problem.allocation(answer, "Variance", variance, bound, problem.money**2)
