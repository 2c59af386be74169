"""Descriptions of returns, fitted and simulated."""

from typing import TYPE_CHECKING

from riskkit._lazy import lazy_names
from riskkit.models.cointegration import Cointegration, engle_granger, screen_pairs
from riskkit.models.covariance import RepairedCovariance, estimate_covariance, repair_covariance
from riskkit.models.diagnostics import autocorrelations, ljung_box
from riskkit.models.exposures import factor_exposures
from riskkit.models.market import simulate_market
from riskkit.models.mean_reversion import OrnsteinUhlenbeck, fit_ornstein_uhlenbeck
from riskkit.models.moments import degrees_from_kurtosis, describe_returns
from riskkit.models.pca import PrincipalComponents, fit_pca, reduce_covariance
from riskkit.models.two_factor import GibsonSchwartz, SchwartzSmith

if TYPE_CHECKING:
    from riskkit.models.ccc import Moments, MultivariateGarch, fit_ccc, simulate_ccc
    from riskkit.models.factors import FactorModel, fit_factor_model
    from riskkit.models.garch import GarchFit, fit_garch, rolling_garch
    from riskkit.models.two_factor_fit import SchwartzSmithFit, fit_schwartz_smith

__all__ = [
    "Cointegration",
    "FactorModel",
    "GarchFit",
    "GibsonSchwartz",
    "Moments",
    "MultivariateGarch",
    "OrnsteinUhlenbeck",
    "PrincipalComponents",
    "RepairedCovariance",
    "SchwartzSmith",
    "SchwartzSmithFit",
    "autocorrelations",
    "degrees_from_kurtosis",
    "describe_returns",
    "engle_granger",
    "estimate_covariance",
    "factor_exposures",
    "fit_ccc",
    "fit_factor_model",
    "fit_garch",
    "fit_ornstein_uhlenbeck",
    "fit_pca",
    "fit_schwartz_smith",
    "ljung_box",
    "reduce_covariance",
    "repair_covariance",
    "rolling_garch",
    "screen_pairs",
    "simulate_ccc",
    "simulate_market",
]

__getattr__ = lazy_names(  # these need numba or statsmodels
    __name__,
    dict.fromkeys(("GarchFit", "fit_garch", "rolling_garch"), "garch")
    | dict.fromkeys(("FactorModel", "fit_factor_model"), "factors")
    | dict.fromkeys(("Moments", "MultivariateGarch", "fit_ccc", "simulate_ccc"), "ccc")
    | dict.fromkeys(("SchwartzSmithFit", "fit_schwartz_smith"), "two_factor_fit"),
)
