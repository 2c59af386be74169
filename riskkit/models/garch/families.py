"""The wider GARCH family, fitted by arch and brought back to riskkit's names and the caller's units."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from arch import arch_model

from riskkit.common.checks import Array, place
from riskkit.common.randomness import generator
from riskkit.errors import FitError
from riskkit.models.garch.fitted import GarchFit

_NAMES = {"Const": "mu", "y[1]": "phi", "eta": "nu", "lambda": "skew"}
_FORECAST_PATHS = 50_000


@dataclass(frozen=True)
class ArchModel:
    """A model that the compiled likelihood does not cover, named by the arguments of ``fit_garch``."""

    mean: str
    dist: str
    family: str
    p: int
    q: int

    def fit(self, returns: pd.Series) -> GarchFit:
        result, scale = self._fit(returns, None)
        params, jacobian = self._in_units(result, scale)
        hessian = result.model.compute_param_cov(result.params.to_numpy(), robust=False)
        errors, robust = (np.diag(jacobian @ np.asarray(each) @ jacobian.T) for each in (hessian, result.param_cov))
        kept = np.isfinite(result.conditional_volatility)
        return GarchFit(
            params=params,
            loglikelihood=result.loglikelihood - result.nobs * np.log(scale),
            volatility=pd.Series(scale * result.conditional_volatility, returns.index, name="volatility")[kept],
            residuals=pd.Series(result.std_resid, returns.index, name="residual")[kept],
            errors=np.sqrt(pd.Series(errors, params.index).where(errors > 0)),
            robust_errors=np.sqrt(pd.Series(robust, params.index).where(robust > 0)),
            _process=_ArchProcess(result, scale, analytic=self.family != "egarch"),
        )

    def roll(self, returns: pd.Series, window: int) -> pd.DataFrame:
        """Fit every run of ``window`` returns, each from the estimate before, as ``rolling_garch`` does."""
        rows, start = [], None
        for end in range(window, len(returns) + 1):
            result, scale = self._fit(returns.iloc[end - window : end], start)
            start, loglikelihood = result.params, result.loglikelihood - result.nobs * np.log(scale)
            rows.append({**self._in_units(result, scale)[0], "loglikelihood": loglikelihood})
        return pd.DataFrame(rows, index=returns.index[window - 1 :])

    def _fit(self, returns: pd.Series, start: pd.Series | None) -> tuple[Any, float]:
        """Give arch's result for the returns scaled to unit variance, where its optimiser is reliable, and the scale.

        A fit that fails from ``start`` is tried again from arch's own starting values.
        """
        scale = float(returns.std())
        options: dict[str, Any] = {
            "mean": {"zero": "Zero", "constant": "Constant", "ar1": "AR"}[self.mean],
            "lags": int(self.mean == "ar1"),
            "vol": "EGARCH" if self.family == "egarch" else "GARCH",
            "o": int(self.family != "garch"),
            "dist": self.dist,
        }
        y = returns.to_numpy() / scale
        model = arch_model(y, p=self.p, q=self.q, rescale=False, **options)
        presample = float(np.mean(y**2) if self.mean == "zero" else np.var(y))
        for values in [None] if start is None else [start, None]:
            with warnings.catch_warnings(action="ignore"):
                result = model.fit(disp="off", show_warning=False, starting_values=values, backcast=presample, tol=1e-9)
            if result.convergence_flag == 0 and np.isfinite(result.loglikelihood):
                return result, scale
        raise FitError(
            f"The {self.family} fit to the returns that end {place(returns.index[-1])} did not converge: "
            f"{result.optimization_result.message}. Try a simpler model or more returns."
        )

    def _in_units(self, result: Any, scale: float) -> tuple[pd.Series, Array]:
        """The parameters for the returns as given, and their derivatives by those that arch fitted."""
        names = result.params.index.map(
            lambda name: _NAMES.get(name, name.replace("[1]", "").replace("[", "_").rstrip("]"))
        )
        omega, offset = names == "omega", np.zeros(len(names))
        jacobian = np.diag(np.where(names == "mu", scale, 1.0))
        if self.family == "egarch":
            offset[omega] = 2 * np.log(scale)
            jacobian[omega] -= 2 * np.log(scale) * names.str.startswith("beta")
        else:
            jacobian[omega] *= scale**2
        return pd.Series(jacobian @ result.params.to_numpy() + offset, index=names), jacobian


@dataclass(frozen=True)
class _ArchProcess:
    """Forecasts and paths from arch's result, multiplied back by ``scale`` into the units of the returns."""

    result: Any
    scale: float
    analytic: bool

    def variances(self, horizon: int) -> Array:
        """EGARCH has no formula beyond one day, so there this is a seeded average over paths."""
        if self.analytic or horizon == 1:
            forecast = self.result.forecast(horizon=horizon)
        else:
            forecast = self._paths(generator(0), min(_FORECAST_PATHS, 10**7 // horizon), horizon)
        return self.scale**2 * forecast.residual_variance.to_numpy()[-1]

    def simulate(self, rng: np.random.Generator, paths: int, horizon: int) -> Array:
        return self.scale * self._paths(rng, paths, horizon).simulations.values[-1]

    def _paths(self, rng: np.random.Generator, paths: int, horizon: int) -> Any:
        distribution = type(self.result.model.distribution)(seed=rng)
        shape = self.result.params.to_numpy()[len(self.result.params) - distribution.num_params :]
        return self.result.forecast(
            horizon=horizon, method="simulation", simulations=paths, rng=distribution.simulate(shape)
        )
