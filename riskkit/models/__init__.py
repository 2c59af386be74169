"""Descriptions of returns, fitted and simulated."""

from typing import TYPE_CHECKING

from riskkit._lazy import lazy_names
from riskkit.models.covariance import RepairedCovariance, estimate_covariance, repair_covariance
from riskkit.models.diagnostics import autocorrelations, ljung_box
from riskkit.models.market import simulate_market
from riskkit.models.moments import degrees_from_kurtosis, describe_returns
from riskkit.models.pca import PrincipalComponents, fit_pca, reduce_covariance
from riskkit.models.two_factor import GibsonSchwartz, SchwartzSmith

if TYPE_CHECKING:
    from riskkit.models.factors import FactorModel, fit_factor_model
    from riskkit.models.garch import GarchFit, fit_garch, rolling_garch
    from riskkit.models.two_factor_fit import SchwartzSmithFit, fit_schwartz_smith

__all__ = [
    "FactorModel",
    "GarchFit",
    "GibsonSchwartz",
    "PrincipalComponents",
    "RepairedCovariance",
    "SchwartzSmith",
    "SchwartzSmithFit",
    "autocorrelations",
    "degrees_from_kurtosis",
    "describe_returns",
    "estimate_covariance",
    "fit_factor_model",
    "fit_garch",
    "fit_pca",
    "fit_schwartz_smith",
    "ljung_box",
    "reduce_covariance",
    "repair_covariance",
    "rolling_garch",
    "simulate_market",
]

__getattr__ = lazy_names(  # these need numba or statsmodels
    __name__,
    dict.fromkeys(("GarchFit", "fit_garch", "rolling_garch"), "garch")
    | dict.fromkeys(("FactorModel", "fit_factor_model"), "factors")
    | dict.fromkeys(("SchwartzSmithFit", "fit_schwartz_smith"), "two_factor_fit"),
)
