"""The optimisers by name, and what a portfolio's promise is worth."""

from typing import Literal, get_args

import numpy as np
import pandas as pd

from riskkit.common.checks import check_assets, check_choice, check_confidence, check_count, finite_frame
from riskkit.common.tables import takes_any_table
from riskkit.portfolio.optimize.allocation import Allocation
from riskkit.portfolio.optimize.cvar import minimize_cvar
from riskkit.portfolio.optimize.omega import maximize_omega
from riskkit.portfolio.optimize.problem import Bounds
from riskkit.portfolio.optimize.value_at_risk import minimize_var
from riskkit.portfolio.optimize.variance import minimize_variance
from riskkit.risk.measures import tail_measures

Objective = Literal["cvar", "var", "omega", "variance"]

_GROUPS = 20


def allocate(
    scenarios: pd.DataFrame,
    objective: Objective = "cvar",
    confidence: float = 0.95,
    bounds: Bounds = (0, 1),
    budget: float | None = 1,
    min_return: float | None = None,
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

    Returns
    -------
    Allocation
        The ``positions``, their ``objective``, and how near it is proven to be to the best.

    Raises
    ------
    InputError
        If an argument cannot be used as given.
    InfeasibleError
        If no portfolio meets the constraints. For a ``min_return`` out of reach, it gives the most that is possible.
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
        return maximize_omega(scenarios, 0, bounds, budget, min_return)
    if objective == "variance":
        return minimize_variance(scenarios, bounds, budget, min_return)
    return (minimize_cvar if objective == "cvar" else minimize_var)(scenarios, confidence, bounds, budget, min_return)


@takes_any_table
def score(positions: pd.Series, scenarios: pd.DataFrame, fresh: pd.DataFrame, confidence: float = 0.95) -> pd.DataFrame:
    """Compare what a portfolio promised on the scenarios it was optimised on with what it does on fresh ones.

    An optimiser fits the noise in its scenarios too, so the risk that it reports tends to be too low.

    Parameters
    ----------
    positions : Series
        The quantity of each asset.
    scenarios : DataFrame
        The P&L of one unit of each asset in the scenarios that were optimised on, a row for each.
    fresh : DataFrame
        At least 200 other scenarios, which must be independent draws.
    confidence : float, default 0.95
        The confidence level, in [0.5, 1).

    Returns
    -------
    DataFrame
        Rows ``mean``, ``var`` and ``cvar``, in units of P&L, with a loss positive in the last two. Columns
        ``promised``, ``fresh`` and ``error``: the standard error of the fresh figure, from its spread over 20 equal
        batches of the fresh scenarios.

    Raises
    ------
    InputError
        If there are too few fresh scenarios, or a table lacks an asset or has a value that is not finite.

    Examples
    --------
    >>> import riskkit as rk
    >>> returns = rk.data.simple_returns(rk.data.load_prices("us_stocks").loc["2018":"2019"])
    >>> scenarios, fresh = returns.iloc[:100], returns.iloc[100:]
    >>> best = rk.minimize_cvar(scenarios)
    >>> rk.portfolio.score(best.positions, scenarios, fresh).round(4)
             promised   fresh   error
    measure
    mean      -0.0006  0.0010  0.0003
    var        0.0150  0.0140  0.0015
    cvar       0.0228  0.0184  0.0015
    """
    confidence = check_confidence(confidence)
    check_count(len(fresh), "The number of fresh scenarios", 10 * _GROUPS)

    def figures(pnl: np.ndarray) -> np.ndarray:
        return np.array([pnl.mean(axis=-1), *tail_measures(-pnl, confidence)])

    for name, table in (("scenarios", scenarios), ("fresh", fresh)):
        check_assets(positions.index, table.columns, name)
    own, new = (
        finite_frame(table[positions.index], "scenarios").to_numpy() @ positions.to_numpy()
        for table in (scenarios, fresh)
    )
    groups = figures(new[: len(new) // _GROUPS * _GROUPS].reshape(_GROUPS, -1))
    table = {"promised": figures(own), "fresh": figures(new), "error": groups.std(axis=1, ddof=1) / np.sqrt(_GROUPS)}
    return pd.DataFrame(table, pd.Index(["mean", "var", "cvar"], name="measure"))
