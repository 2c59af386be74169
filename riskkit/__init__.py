"""A research workbench for market risk.

The public names are those below, and those in the ``__all__`` of each folder among them. Each loads its libraries on
first use.
"""

from typing import TYPE_CHECKING

from riskkit._lazy import lazy_names
from riskkit.errors import (
    ClusterError,
    DownloadError,
    FitError,
    InfeasibleError,
    InputError,
    RiskkitError,
    RiskkitWarning,
    SolverError,
    UnboundedError,
)

if TYPE_CHECKING:
    from riskkit import backtests, data, explorer, methods, models, plots, portfolio, risk
    from riskkit.backtests import backtest, forecast_risk
    from riskkit.data import read_curve, read_prices, read_returns, read_weights
    from riskkit.methods import estimate_risk
    from riskkit.models import fit_garch, fit_schwartz_smith, rolling_garch
    from riskkit.parallel import Engines
    from riskkit.plots import plot
    from riskkit.portfolio import maximize_omega, minimize_cvar, minimize_var
    from riskkit.risk import covar, expected_shortfall, map_exposures, simulate_es, value_at_risk
    from riskkit.workbench.annotations import Confidence, Prices, Reading
    from riskkit.workbench.holdings import Holdings, load_holdings
    from riskkit.workbench.positions import read_positions
    from riskkit.workbench.study import Study

__version__ = "0.1.0"

__all__ = [
    "ClusterError",
    "Confidence",
    "DownloadError",
    "Engines",
    "FitError",
    "Holdings",
    "InfeasibleError",
    "InputError",
    "Prices",
    "Reading",
    "RiskkitError",
    "RiskkitWarning",
    "SolverError",
    "Study",
    "UnboundedError",
    "backtest",
    "backtests",
    "covar",
    "data",
    "estimate_risk",
    "expected_shortfall",
    "explorer",
    "fit_garch",
    "fit_schwartz_smith",
    "forecast_risk",
    "load_holdings",
    "map_exposures",
    "maximize_omega",
    "methods",
    "minimize_cvar",
    "minimize_var",
    "models",
    "plot",
    "plots",
    "portfolio",
    "read_curve",
    "read_positions",
    "read_prices",
    "read_returns",
    "read_weights",
    "risk",
    "rolling_garch",
    "simulate_es",
    "value_at_risk",
]

__getattr__ = lazy_names(
    __name__,
    {
        "Engines": "parallel",
        **dict.fromkeys(("data", "read_curve", "read_prices", "read_returns", "read_weights"), "data"),
        **dict.fromkeys(("models", "fit_garch", "fit_schwartz_smith", "rolling_garch"), "models"),
        **dict.fromkeys(
            ("risk", "covar", "expected_shortfall", "map_exposures", "simulate_es", "value_at_risk"),
            "risk",
        ),
        **dict.fromkeys(("methods", "estimate_risk"), "methods"),
        **dict.fromkeys(("backtests", "backtest", "forecast_risk"), "backtests"),
        **dict.fromkeys(("portfolio", "maximize_omega", "minimize_cvar", "minimize_var"), "portfolio"),
        **dict.fromkeys(("plots", "plot"), "plots"),
        "explorer": "explorer",
        **dict.fromkeys(("Confidence", "Prices", "Reading"), "workbench.annotations"),
        **dict.fromkeys(("Holdings", "load_holdings"), "workbench.holdings"),
        "read_positions": "workbench.positions",
        "Study": "workbench.study",
    },
)


def __dir__() -> list[str]:
    return __all__
