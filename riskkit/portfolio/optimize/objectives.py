"""The optimisers by name, and what a portfolio's promise is worth."""

from typing import Literal, get_args

import numpy as np
import pandas as pd

from riskkit.common.checks import check_assets, check_choice, check_confidence, check_count, finite_frame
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
    """Any of the four optimisers, with its other settings at their defaults."""
    check_choice(objective, "objective", get_args(Objective))
    if objective == "omega":
        return maximize_omega(scenarios, 0, bounds, budget, min_return)
    if objective == "variance":
        return minimize_variance(scenarios, bounds, budget, min_return)
    return (minimize_cvar if objective == "cvar" else minimize_var)(scenarios, confidence, bounds, budget, min_return)


def score(positions: pd.Series, scenarios: pd.DataFrame, fresh: pd.DataFrame, confidence: float = 0.95) -> pd.DataFrame:
    """The ``mean``, ``var`` and ``cvar`` ``promised`` on the scenarios optimised, and those on ``fresh`` ones.

    ``error`` is the standard error of the latter, which must be independent draws.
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
