"""A fitted GARCH model, and the process that forecasts and simulates from it."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
import pandas as pd

from riskkit.common.checks import Array, check_count
from riskkit.common.randomness import generator, normals
from riskkit.common.results import Result
from riskkit.models.garch.kernel import ALPHA, BETA, MU, NU, OMEGA, PHI
from riskkit.models.matrices import MAX_SIMULATED


class Process(Protocol):
    """A fitted model, standing at the end of its sample."""

    def variances(self, horizon: int) -> Array: ...

    def simulate(self, rng: np.random.Generator, paths: int, horizon: int) -> Array: ...


@dataclass(frozen=True, repr=False)
class GarchFit(Result):
    """A fitted model, in the units of the returns that it was given."""

    params: pd.Series
    loglikelihood: float
    volatility: pd.Series
    """Each day's conditional standard deviation, given the days before it."""
    residuals: pd.Series
    """Returns less their conditional mean, divided by the volatility."""
    errors: pd.Series
    """Standard errors from the Hessian. NaN for a parameter on its boundary, or one that the data do not identify."""
    robust_errors: pd.Series
    """Bollerslev and Wooldridge's sandwich errors, which hold if the distribution is wrong."""
    _process: Process = field(compare=False)

    def forecast(self, horizon: int = 1) -> pd.Series:
        """The volatility, as the root of the expected variance, on each of the next days."""
        days = pd.RangeIndex(1, check_count(horizon, "horizon", 1, 10_000) + 1, name="days ahead")
        return pd.Series(np.sqrt(self._process.variances(len(days))), index=days, name="volatility")

    def simulate(self, horizon: int, paths: int = 10_000, seed: int = 0) -> pd.DataFrame:
        """Returns on the next days: a row for each path, and a column for each day."""
        horizon = check_count(horizon, "horizon", 1, MAX_SIMULATED)
        paths = check_count(paths, "paths", 1, MAX_SIMULATED // horizon)
        days = pd.RangeIndex(1, horizon + 1, name="days ahead")
        return pd.DataFrame(self._process.simulate(generator(seed), paths, horizon), columns=days)

    def _summary(self) -> tuple[str, pd.DataFrame]:
        table = pd.DataFrame({"estimate": self.params, "error": self.errors, "robust error": self.robust_errors})
        return f"Fit to {len(self.volatility):,} returns; log-likelihood {self.loglikelihood:.3f}", table


def process_of(fit: GarchFit) -> Process:
    return fit._process


def next_variance(recursion: Array, shocks: Array, variances: Array) -> Array:
    """One step forward for many paths at once, given omega, alpha and beta."""
    omega, alpha, beta = recursion
    return omega + alpha * shocks**2 + beta * variances


@dataclass(frozen=True)
class GarchProcess:
    """GARCH(1,1) after the last day of a sample. With alpha and beta at zero, returns are independent."""

    params: Array
    student: bool
    variance: float
    last_return: float

    def variances(self, horizon: int) -> Array:
        powers = (self.params[ALPHA] + self.params[BETA]) ** np.arange(horizon)
        return self.variance * powers + self.params[OMEGA] * (np.cumsum(powers) - powers)

    def simulate(self, rng: np.random.Generator, paths: int, horizon: int) -> Array:
        nu, size = self.params[NU], (horizon, paths)
        returns = rng.standard_t(nu, size) * np.sqrt((nu - 2) / nu) if self.student else normals(rng, *size)
        variances, previous = np.full(paths, self.variance), np.full(paths, self.last_return)
        for day in range(horizon):
            shocks = np.sqrt(variances) * returns[day]
            previous = returns[day] = self.params[MU] + self.params[PHI] * previous + shocks
            variances = next_variance(self.params[OMEGA:NU], shocks, variances)
        return returns.T
