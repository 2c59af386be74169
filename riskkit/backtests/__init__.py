"""Rolling forecasts, tests of them, and comparison of methods."""

from riskkit.backtests.comparison import compare_methods, fissler_ziegel_loss, model_confidence_set, quantile_loss
from riskkit.backtests.forecast import forecast_grid, forecast_risk
from riskkit.backtests.summary import Backtest, backtest

__all__ = [
    "Backtest",
    "backtest",
    "compare_methods",
    "fissler_ziegel_loss",
    "forecast_grid",
    "forecast_risk",
    "model_confidence_set",
    "quantile_loss",
]
