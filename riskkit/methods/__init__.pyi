from .adaptive import Adaptive as Adaptive
from .alerts import risk_alerts as risk_alerts
from .attribution import best_hedges as best_hedges, factor_risk as factor_risk
from .attribution import position_risk as position_risk
from .copula import TCopula as TCopula
from .core.method import Method as Method
from .core.scenarios import Figures as Figures
from .core.window import Window as Window
from .estimate import METHODS as METHODS, RiskEstimate as RiskEstimate, estimate_risk as estimate_risk
from .estimate import METHOD_NAMES as METHOD_NAMES
from .evt import ExtremeValue as ExtremeValue
from .filtered import Filtered as Filtered, MultivariateFiltered as MultivariateFiltered, Virtual as Virtual
from .fitted_garch import Garch as Garch
from .historical import Bootstrap as Bootstrap, Historical as Historical
from .importance import Importance as Importance
from .monte_carlo import MonteCarlo as MonteCarlo, StudentT as StudentT
from .parametric import CornishFisher as CornishFisher, DeltaGamma as DeltaGamma, Ewma as Ewma, Normal as Normal
from .scenario_grid import ScenarioGrid as ScenarioGrid
from .settings import RiskSettings as RiskSettings, risk_settings as risk_settings, usable_returns as usable_returns
from .stress import past_pnl as past_pnl, period_losses as period_losses, stressed_es as stressed_es, what_if as what_if
from .stress import worst_periods as worst_periods
from .uncertainty import risk_interval as risk_interval, sampling_error as sampling_error
from .two_factor import TwoFactor as TwoFactor
from .trades import day_pnl as day_pnl, trade_risk as trade_risk
