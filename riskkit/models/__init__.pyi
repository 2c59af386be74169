from .components.factors import FactorModel as FactorModel, fit_factor_model as fit_factor_model
from .components.pca import PrincipalComponents as PrincipalComponents, fit_pca as fit_pca
from .components.pca import reduce_covariance as reduce_covariance
from .covariance import estimate_covariance as estimate_covariance
from .diagnostics import autocorrelations as autocorrelations, ljung_box as ljung_box
from .garch import GarchFit as GarchFit, Moments as Moments, MultivariateGarch as MultivariateGarch, fit_ccc as fit_ccc
from .garch import fit_garch as fit_garch, rolling_garch as rolling_garch, simulate_ccc as simulate_ccc
from .matrices import RepairedCovariance as RepairedCovariance, repair_covariance as repair_covariance
from .moments import degrees_from_kurtosis as degrees_from_kurtosis, describe_returns as describe_returns
from .regressions.cointegration import Cointegration as Cointegration, engle_granger as engle_granger
from .regressions.cointegration import screen_pairs as screen_pairs
from .regressions.exposures import factor_exposures as factor_exposures
from .regressions.mean_reversion import OrnsteinUhlenbeck as OrnsteinUhlenbeck
from .regressions.mean_reversion import fit_ornstein_uhlenbeck as fit_ornstein_uhlenbeck
from .simulated_market import simulate_market as simulate_market
from .two_factor.fit import SchwartzSmithFit as SchwartzSmithFit, fit_schwartz_smith as fit_schwartz_smith
from .two_factor.model import GibsonSchwartz as GibsonSchwartz, SchwartzSmith as SchwartzSmith
