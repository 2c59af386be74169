"""Risk measures, and the portfolios that they measure."""

from riskkit.risk.book import Book, Instrument
from riskkit.risk.index import MarketIndex, approximate_returns, market_index
from riskkit.risk.measures import expected_shortfall, omega_ratio, sharpe_ratio, value_at_risk
from riskkit.risk.options import Option
from riskkit.risk.shortfall import Shortfall, normal_es, simulate_es

__all__ = [
    "Book",
    "Instrument",
    "MarketIndex",
    "Option",
    "Shortfall",
    "approximate_returns",
    "expected_shortfall",
    "market_index",
    "normal_es",
    "omega_ratio",
    "sharpe_ratio",
    "simulate_es",
    "value_at_risk",
]
