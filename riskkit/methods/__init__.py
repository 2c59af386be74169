"""Ways to estimate VaR and ES, all behind one interface."""

from riskkit.methods.attribution import best_hedges, position_risk, sampling_error
from riskkit.methods.base import Figures, Method
from riskkit.methods.copula import TCopula
from riskkit.methods.estimate import METHODS, RiskEstimate, estimate_risk
from riskkit.methods.evt import ExtremeValue
from riskkit.methods.filtered import Filtered, MultivariateFiltered, Virtual
from riskkit.methods.historical import Bootstrap, Historical
from riskkit.methods.importance import Importance
from riskkit.methods.monte_carlo import MonteCarlo, StudentT
from riskkit.methods.parametric import CornishFisher, DeltaGamma, Ewma, Normal
from riskkit.methods.scenario_grid import ScenarioGrid
from riskkit.methods.stress import past_pnl, period_losses, stressed_es, what_if, worst_periods
from riskkit.methods.two_factor import TwoFactor
from riskkit.methods.window import Window

__all__ = [
    "METHODS",
    "Bootstrap",
    "CornishFisher",
    "DeltaGamma",
    "Ewma",
    "ExtremeValue",
    "Figures",
    "Filtered",
    "Historical",
    "Importance",
    "Method",
    "MonteCarlo",
    "MultivariateFiltered",
    "Normal",
    "RiskEstimate",
    "ScenarioGrid",
    "StudentT",
    "TCopula",
    "TwoFactor",
    "Virtual",
    "Window",
    "best_hedges",
    "estimate_risk",
    "past_pnl",
    "period_losses",
    "position_risk",
    "sampling_error",
    "stressed_es",
    "what_if",
    "worst_periods",
]
