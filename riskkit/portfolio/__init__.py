"""Choosing positions from scenarios, and following them through time."""

from riskkit.portfolio.allocation import Allocation
from riskkit.portfolio.cvar import Frontier, cvar_frontier, minimize_cvar
from riskkit.portfolio.omega import maximize_omega
from riskkit.portfolio.value_at_risk import minimize_var
from riskkit.portfolio.variance import minimize_variance
from riskkit.portfolio.walk import holding_pnl, walk_forward

__all__ = [
    "Allocation",
    "Frontier",
    "cvar_frontier",
    "holding_pnl",
    "maximize_omega",
    "minimize_cvar",
    "minimize_var",
    "minimize_variance",
    "walk_forward",
]
