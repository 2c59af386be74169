from .optimize.allocation import Allocation as Allocation
from .optimize.cvar import Frontier as Frontier, cvar_frontier as cvar_frontier, minimize_cvar as minimize_cvar
from .optimize.cvar import maximize_return as maximize_return
from .optimize.holdings import tradable as tradable
from .optimize.objectives import allocate as allocate
from .optimize.omega import maximize_omega as maximize_omega
from .optimize.scoring import compare as compare, score as score
from .optimize.value_at_risk import minimize_var as minimize_var
from .optimize.variance import minimize_variance as minimize_variance
from .strategies.pairs import PairTrading as PairTrading, trade_pairs as trade_pairs
from .strategies.rebalancing import rebalanced_weights as rebalanced_weights
from .strategies.replication import Replication as Replication, replicate_index as replicate_index
from .strategies.sorts import momentum as momentum, sorted_returns as sorted_returns
from .strategies.sorts import trailing_volatility as trailing_volatility
from .strategies.track_record import by_market_direction as by_market_direction, drawdowns as drawdowns
from .strategies.track_record import performance as performance
from .strategies.walk import holding_pnl as holding_pnl, walk_forward as walk_forward
