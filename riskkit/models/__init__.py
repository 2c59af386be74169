"""Descriptions of returns, fitted and simulated."""

from riskkit.models.covariance import RepairedCovariance, estimate_covariance, repair_covariance
from riskkit.models.market import simulate_market

__all__ = ["RepairedCovariance", "estimate_covariance", "repair_covariance", "simulate_market"]
