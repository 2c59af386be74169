"""Rolling forecasts, tests of them, and comparison of methods."""

from riskkit.backtests.comparison import compare_methods, fissler_ziegel_loss, model_confidence_set, quantile_loss
from riskkit.backtests.counts import most_violations, violation_table
from riskkit.backtests.forecast import backtest_span, forecast_grid, forecast_risk
from riskkit.backtests.horizon import square_root_rule
from riskkit.backtests.summary import Backtest, backtest

__all__ = [
    "Backtest",
    "backtest",
    "backtest_span",
    "compare_methods",
    "fissler_ziegel_loss",
    "forecast_grid",
    "forecast_risk",
    "model_confidence_set",
    "most_violations",
    "quantile_loss",
    "square_root_rule",
    "violation_table",
]
