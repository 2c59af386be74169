"""Descriptions of returns, fitted and simulated."""

from typing import TYPE_CHECKING

from riskkit._lazy import lazy_names
from riskkit.models.covariance import RepairedCovariance, estimate_covariance, repair_covariance
from riskkit.models.market import simulate_market
from riskkit.models.moments import degrees_from_kurtosis, describe_returns

if TYPE_CHECKING:
    from riskkit.models.garch import GarchFit, fit_garch, rolling_garch

__all__ = [
    "GarchFit",
    "RepairedCovariance",
    "degrees_from_kurtosis",
    "describe_returns",
    "estimate_covariance",
    "fit_garch",
    "repair_covariance",
    "rolling_garch",
    "simulate_market",
]

__getattr__ = lazy_names(__name__, dict.fromkeys(("GarchFit", "fit_garch", "rolling_garch"), "garch"))  # needs numba
