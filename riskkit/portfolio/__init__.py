"""Choosing positions from scenarios, and following them through time."""

from riskkit.portfolio.allocation import Allocation
from riskkit.portfolio.cvar import Frontier, cvar_frontier, minimize_cvar
from riskkit.portfolio.objectives import allocate, score
from riskkit.portfolio.omega import maximize_omega
from riskkit.portfolio.pairs import PairTrading, trade_pairs
from riskkit.portfolio.rebalancing import rebalanced_weights
from riskkit.portfolio.replication import Replication, replicate_index
from riskkit.portfolio.sorts import momentum, sorted_returns, trailing_volatility
from riskkit.portfolio.track_record import by_market_direction, drawdowns, performance
from riskkit.portfolio.value_at_risk import minimize_var
from riskkit.portfolio.variance import minimize_variance
from riskkit.portfolio.walk import holding_pnl, walk_forward

__all__ = [
    "Allocation",
    "Frontier",
    "PairTrading",
    "Replication",
    "allocate",
    "by_market_direction",
    "cvar_frontier",
    "drawdowns",
    "holding_pnl",
    "maximize_omega",
    "minimize_cvar",
    "minimize_var",
    "minimize_variance",
    "momentum",
    "performance",
    "rebalanced_weights",
    "replicate_index",
    "score",
    "sorted_returns",
    "trade_pairs",
    "trailing_volatility",
    "walk_forward",
]
