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
    """The positions whose P&L has the least variance over the scenarios; the arguments are :func:`minimize_cvar`'s."""
    problem = Problem.of(scenarios, bounds, budget, min_return, **limits)
    centred = (problem.pnl - problem.means) * np.sqrt(problem.chances)[:, None]
    factor = covariance_factor(centred.T @ centred)
    x = problem.programme().least_variance(factor)

    def variance(outcomes: Array) -> float:
        return float(problem.chances @ (outcomes - problem.chances @ outcomes) ** 2)

    bound = float(np.sum((factor.T @ x) ** 2)) * problem.money**2
    return problem.allocation(x, "Variance", variance, bound, problem.money**2)
