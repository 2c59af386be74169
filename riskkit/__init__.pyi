from . import backtests as backtests, data as data, explorer as explorer, methods as methods, models as models
from . import plots as plots, portfolio as portfolio, risk as risk
from .backtests import backtest as backtest, forecast_risk as forecast_risk
from .book.holdings import Holdings as Holdings, load_holdings as load_holdings
from .book.positions import read_positions as read_positions
from .data import read_curve as read_curve, read_prices as read_prices, read_returns as read_returns
from .data import read_statement as read_statement, read_weights as read_weights
from .data.returns_market import Returns as Returns
from .errors import ClusterError as ClusterError, DownloadError as DownloadError, FitError as FitError
from .errors import InfeasibleError as InfeasibleError, InputError as InputError, RiskkitError as RiskkitError
from .errors import RiskkitWarning as RiskkitWarning, SolverError as SolverError, UnboundedError as UnboundedError
from .methods import estimate_risk as estimate_risk
from .models import fit_garch as fit_garch, fit_schwartz_smith as fit_schwartz_smith, rolling_garch as rolling_garch
from .models.estimates import Estimate as Estimate
from .parallel import Engines as Engines
from .plots import plot as plot
from .portfolio import maximize_omega as maximize_omega, minimize_cvar as minimize_cvar, minimize_var as minimize_var
from .risk import covar as covar, expected_shortfall as expected_shortfall, map_exposures as map_exposures
from .risk import simulate_es as simulate_es, value_at_risk as value_at_risk
from .workbench.annotations import Confidence as Confidence, Prices as Prices, Reading as Reading
from .workbench.study.study import Study as Study

__version__: str
