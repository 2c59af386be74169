from .comparison import compare_methods as compare_methods, fissler_ziegel_loss as fissler_ziegel_loss
from .comparison import model_confidence_set as model_confidence_set, quantile_loss as quantile_loss
from .counts import most_violations as most_violations, violation_table as violation_table
from .forecast import backtest_span as backtest_span, forecast_grid as forecast_grid, forecast_risk as forecast_risk
from .horizon import square_root_rule as square_root_rule
from .summary import TEST_NAMES as TEST_NAMES, Backtest as Backtest, backtest as backtest
