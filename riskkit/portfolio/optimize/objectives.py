"""The optimisers by name."""

from typing import Literal, Unpack, get_args

import pandas as pd

from riskkit.common.checks import check_choice
from riskkit.portfolio.optimize.allocation import Allocation
from riskkit.portfolio.optimize.cvar import minimize_cvar
from riskkit.portfolio.optimize.mandate import Bounds, Limits
from riskkit.portfolio.optimize.omega import maximize_omega
from riskkit.portfolio.optimize.value_at_risk import minimize_var
from riskkit.portfolio.optimize.variance import minimize_variance

Objective = Literal["cvar", "var", "omega", "variance"]


def allocate(
    scenarios: pd.DataFrame,
    objective: Objective = "cvar",
    confidence: float = 0.95,
    bounds: Bounds = (0, 1),
    budget: float | None = 1,
    min_return: float | None = None,
    **limits: Unpack[Limits],
) -> Allocation:
    """Optimise a portfolio for an objective that is chosen by name.

    It suits a study or a form in which the objective is a setting. The optimiser's other settings keep their defaults:
    a threshold of zero for Omega, and an effort of 1 for VaR.

    Parameters
    ----------
    scenarios : DataFrame
        The P&L of one unit of each asset, with a row for each scenario and a column for each asset. With simple
        returns, positions are weights or amounts of money. At most 2,000 assets and 200,000,000 values.
    objective : {"cvar", "var", "omega", "variance"}, default "cvar"
        Omega is maximised, and the others are minimised.
    confidence : float, default 0.95
        The confidence level, in [0.5, 1). Only CVaR and VaR use it.
    bounds : tuple, dict or None, default (0, 1)
        ``(lower, upper)`` for the positions: each a number, None for no limit, or one for each asset. Or a dict with
        such a pair for every asset, or None for no bounds at all.
    budget : float or None, default 1
        What the positions add up to. None leaves that free.
    min_return : float, optional
        The least expected P&L, in the units of the scenarios.
    **limits
        ``current``, ``max_turnover``, ``costs``, ``max_gross``, ``max_assets``, ``expected_returns``, ``prices``,
        ``bounds_in``, ``groups``, ``probabilities`` and ``constraints``, as in :func:`riskkit.minimize_cvar`.

    Returns
    -------
    Allocation
        The ``positions``, their ``objective``, and how near it is proven to be to the best.

    Raises
    ------
    InputError
        If an argument cannot be used as given.
    InfeasibleError
        If no portfolio meets the constraints. It names those that conflict.
    UnboundedError
        If the objective improves without limit as the positions grow.
    SolverError
        If the solver finds no answer that it can vouch for.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices = rk.data.load_prices("us_stocks").loc["2019", ["JPM", "KO", "XOM"]]
    >>> scenarios = rk.data.simple_returns(prices)
    >>> best = rk.portfolio.allocate(scenarios, "omega", bounds=(0, 0.5))
    >>> best.positions.round(2).to_dict()
    {'JPM': 0.5, 'KO': 0.5, 'XOM': 0.0}
    """
    check_choice(objective, "objective", get_args(Objective))
    if objective == "omega":
        return maximize_omega(scenarios, 0, bounds, budget, min_return, **limits)
    if objective == "variance":
        return minimize_variance(scenarios, bounds, budget, min_return, **limits)
    minimize = minimize_cvar if objective == "cvar" else minimize_var
    return minimize(scenarios, confidence, bounds, budget, min_return, **limits)
