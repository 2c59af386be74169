"""Orders other than (1,1), fitted by arch and brought back to riskkit's names and the caller's units."""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from arch import arch_model

from riskkit.common.checks import Array, place
from riskkit.errors import FitError
from riskkit.models.garch.combined import Combined
from riskkit.models.garch.equation import Equation
from riskkit.models.garch.fitted import GarchFit, SeriesFit
from riskkit.models.garch.peaks import best_peak
from riskkit.models.garch.terms import MEANS

_NAMES = {"Const": "mu", "y[1]": "phi", "eta": "nu", "lambda": "skew"}


@dataclass(frozen=True)
class ArchModel:
    """A model that the compiled likelihood does not cover, named by the arguments of ``fit_garch``."""

    mean: str
    dist: str
    family: str
    p: int
    q: int

    def fit(self, returns: pd.Series) -> GarchFit:
        """The better of the fits from arch's own starting values and from the fit of order (1,1)."""
        fits, scale, values = [], float(returns.std()), returns.to_numpy()
        for result in self._results(values / scale, [None, *self._contained(values / scale)]):
            params, jacobian = self._in_units(result, scale)
            named = {str(name): float(value) for name, value in params.items()}
            equation = Equation.of(named, self.family, self._presample(values))
            fit = SeriesFit.of(values, named, result.loglikelihood - result.nobs * np.log(scale), equation, self.dist)
            # arch keeps each variance within bounds of its own. A fit that leans on them has no recursion to continue.
            if np.allclose(fit.volatility[:-1] / scale, result.conditional_volatility[-result.nobs :], 1e-4, 0):
                fits.append((fit, result, jacobian))
        if not fits:
            raise self._failure(returns.index[-1])
        fit, result, jacobian = max(fits, key=lambda each: each[0].loglikelihood)
        hessian = result.model.compute_param_cov(result.params.to_numpy(), robust=False)
        variances = (np.diag(jacobian @ np.asarray(each) @ jacobian.T) for each in (hessian, result.param_cov))
        errors, robust = (np.sqrt(np.where(each > 0, each, np.nan)) for each in variances)
        return fit.labelled(returns.index, fit.equation.shocks(values), errors, robust)

    def roll(self, returns: pd.Series, window: int) -> pd.DataFrame:
        """Fit every run of ``window`` returns, from the estimate before or, failing that, from arch's own start."""
        rows, starts = [], [None]
        for end in range(window, len(returns) + 1):
            sample = returns.iloc[end - window : end]
            scale = float(sample.std())
            if (result := next(self._results(sample.to_numpy() / scale, starts), None)) is None:
                raise self._failure(sample.index[-1])
            starts, loglikelihood = [result.params, None], result.loglikelihood - result.nobs * np.log(scale)
            rows.append({**self._in_units(result, scale)[0], "loglikelihood": loglikelihood})
        return pd.DataFrame(rows, index=returns.index[window - 1 :])

    def _results(self, y: Array, starts: Iterable[Any]) -> Iterator[Any]:
        """arch's result from each start that converges. ``y`` has unit variance, where its optimiser is reliable."""
        options: dict[str, Any] = {
            "mean": {"zero": "Zero", "constant": "Constant", "ar1": "AR"}[self.mean],
            "lags": int(self.mean == "ar1"),
            "vol": "EGARCH" if self.family == "egarch" else "GARCH",
            "o": int(self.family != "garch"),
            "dist": self.dist,
        }
        model, presample = arch_model(y, p=self.p, q=self.q, rescale=False, **options), self._presample(y)
        for values in starts:
            with warnings.catch_warnings(action="ignore"):
                result = model.fit(disp="off", show_warning=False, starting_values=values, backcast=presample, tol=1e-9)
            if result.convergence_flag == 0 and np.isfinite(result.loglikelihood):
                yield result

    def _contained(self, y: Array) -> list[Array]:
        """The fit of order (1,1) as a start for arch, in a list that is empty if the model has no such fit."""
        if not self.q:
            return []
        problem = Combined.of(y.copy(), MEANS[self.mean], self.dist, self.family)
        try:
            named = problem.named(best_peak(problem))
        except FitError:
            return []
        # arch drops a start that is outside its limits, be it only by rounding. Its skewed t stops at a nu of 300.
        named["beta"] *= 1 - 1e-9
        if self.dist == "skewt":
            named["nu"] = min(named["nu"], 300)
        further = {"alpha": self.p - 1, "beta": self.q - 1}
        return [np.concatenate([[value] + [0] * further.get(name, 0) for name, value in named.items()])]

    def _failure(self, last: object) -> FitError:
        return FitError(
            f"The {self.family} fit to the returns that end {place(last)} did not converge to a stable variance. "
            "Try p=1 and q=1, or more returns."
        )

    def _presample(self, returns: Array) -> float:
        """The variance before the sample, which arch needs before it knows the residuals."""
        return float(np.mean(returns**2) if self.mean == "zero" else np.var(returns))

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
