"""Descriptions of returns, fitted and simulated."""

from typing import TYPE_CHECKING

from riskkit._lazy import lazy_names
from riskkit.models.covariance import RepairedCovariance, estimate_covariance, repair_covariance
from riskkit.models.diagnostics import autocorrelations, ljung_box
from riskkit.models.market import simulate_market
from riskkit.models.moments import degrees_from_kurtosis, describe_returns
from riskkit.models.pca import PrincipalComponents, fit_pca

if TYPE_CHECKING:
    from riskkit.models.factors import FactorModel, fit_factor_model
    from riskkit.models.garch import GarchFit, fit_garch, rolling_garch

__all__ = [
    "FactorModel",
    "GarchFit",
    "PrincipalComponents",
    "RepairedCovariance",
    "autocorrelations",
    "degrees_from_kurtosis",
    "describe_returns",
    "estimate_covariance",
    "fit_factor_model",
    "fit_garch",
    "fit_pca",
    "ljung_box",
    "repair_covariance",
    "rolling_garch",
    "simulate_market",
]

__getattr__ = lazy_names(  # these need numba
    __name__,
    dict.fromkeys(("GarchFit", "fit_garch", "rolling_garch"), "garch")
    | dict.fromkeys(("FactorModel", "fit_factor_model"), "factors"),
)
