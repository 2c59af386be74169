"""Risk measures, and the portfolios that they measure."""

from riskkit.risk.book import Book, DatedInstrument, Instrument
from riskkit.risk.comovement import covar, normal_covar
from riskkit.risk.first_order import first_order_var
from riskkit.risk.index import MarketIndex, approximate_returns, market_index
from riskkit.risk.mapping import (
    MappingRisk,
    choose_pillars,
    interpolate_covariance,
    map_exposures,
    mapping_risk,
    mapping_weights,
)
from riskkit.risk.measures import expected_shortfall, omega_ratio, sharpe_ratio, value_at_risk
from riskkit.risk.options import AveragePriceOption, FuturesOption, Option
from riskkit.risk.shortfall import Shortfall, normal_es, simulate_es

__all__ = [
    "AveragePriceOption",
    "Book",
    "DatedInstrument",
    "FuturesOption",
    "Instrument",
    "MappingRisk",
    "MarketIndex",
    "Option",
    "Shortfall",
    "approximate_returns",
    "choose_pillars",
    "covar",
    "expected_shortfall",
    "first_order_var",
    "interpolate_covariance",
    "map_exposures",
    "mapping_risk",
    "mapping_weights",
    "market_index",
    "normal_covar",
    "normal_es",
    "omega_ratio",
    "sharpe_ratio",
    "simulate_es",
    "value_at_risk",
]
