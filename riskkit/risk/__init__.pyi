from .books import AveragePriceOption as AveragePriceOption, Book as Book, DatedInstrument as DatedInstrument
from .books import FuturesOption as FuturesOption, Implied as Implied, Instrument as Instrument, Option as Option
from .comovement import covar as covar
from .covar_intervals import normal_covar as normal_covar
from .index_es.index import MarketIndex as MarketIndex, approximate_returns as approximate_returns
from .index_es.index import market_index as market_index
from .index_es.shortfall import Shortfall as Shortfall, normal_es as normal_es, simulate_es as simulate_es
from .mapping import MappingRisk as MappingRisk, choose_pillars as choose_pillars, first_order_var as first_order_var
from .mapping import interpolate_covariance as interpolate_covariance, map_exposures as map_exposures
from .mapping import mapping_risk as mapping_risk, mapping_weights as mapping_weights
from .measures import expected_shortfall as expected_shortfall, omega_ratio as omega_ratio, sharpe_ratio as sharpe_ratio
from .measures import value_at_risk as value_at_risk
