"""Markowitz's portfolio, to compare the others with."""

from typing import Unpack

import numpy as np
import pandas as pd

from riskkit.common.checks import Array, ArrayLike
from riskkit.models.matrices import covariance_factor
from riskkit.portfolio.optimize.allocation import Allocation
from riskkit.portfolio.optimize.problem import Bounds, Limits, Problem


def minimize_variance(
    scenarios: pd.DataFrame | ArrayLike,
    bounds: Bounds = (0, 1),
    budget: float | None = 1,
    min_return: float | None = None,
    **limits: Unpack[Limits],
) -> Allocation:
    """Find the positions whose P&L has the least variance over the scenarios.

    This is Markowitz's portfolio, to compare those of least tail risk with. The variance is ``E[(pnl - E[pnl])**2]``
    under the scenarios' probabilities, so with equal ones it divides by n, not n - 1.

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
        The ``positions``, with their variance as the ``objective``, in squared units of P&L.

    Raises
    ------
    InputError
        If an argument cannot be used as given.
    InfeasibleError
        If no portfolio meets the constraints. For a ``min_return`` out of reach, it gives the most that is possible.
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
    problem = Problem.of(scenarios, bounds, budget, min_return, **limits)
    centred = (problem.pnl - problem.means) * np.sqrt(problem.chances)[:, None]
    factor = covariance_factor(centred.T @ centred)
    x = problem.programme().least_variance(factor)

    def variance(outcomes: Array) -> float:
        return float(problem.chances @ (outcomes - problem.chances @ outcomes) ** 2)

    bound = float(np.sum((factor.T @ x) ** 2)) * problem.money**2
    return problem.allocation(x, "Variance", variance, bound, problem.money**2)
