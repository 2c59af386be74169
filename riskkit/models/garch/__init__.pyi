from .fitted import GarchFit as GarchFit, GarchProcess as GarchProcess, Process as Process
from .fitted import SeriesFit as SeriesFit, next_variance as next_variance, process_of as process_of
from .fitted import expected_variances as expected_variances
from .kernel import decay_sums as decay_sums, variance_paths as variance_paths
from .multivariate import Moments as Moments, MultivariateGarch as MultivariateGarch, fit_ccc as fit_ccc
from .multivariate import model_paths as model_paths, simulate_ccc as simulate_ccc, system_of as system_of
from .peaks import PeakTracker as PeakTracker, fit_recursion as fit_recursion
from .shocks import shock_tail as shock_tail
from .solver import Problem as Problem
from .system import System as System
from .terms import LEAST_RETURNS as LEAST_RETURNS, MEANS as MEANS, Correlation as Correlation, Mean as Mean
from .terms import DISTRIBUTIONS as DISTRIBUTIONS, FAMILIES as FAMILIES, Distribution as Distribution, Family as Family
from .univariate import fit_garch as fit_garch, fit_series as fit_series, rolling_garch as rolling_garch
