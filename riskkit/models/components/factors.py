"""Price scenarios from a model for each principal component of the log returns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Literal, NamedTuple, get_args

import numpy as np
import pandas as pd
import scipy

from riskkit.common.checks import (
    Array,
    check_assets,
    check_between,
    check_choice,
    check_count,
    check_in_order,
    finite_series,
)
from riskkit.common.randomness import Chunk, normals, split_paths
from riskkit.common.results import Result
from riskkit.errors import FitError, InputError
from riskkit.models.components.pca import PrincipalComponents
from riskkit.models.garch import LEAST_RETURNS, GarchProcess, Process, fit_garch, process_of
from riskkit.models.matrices import MAX_SIMULATED
from riskkit.parallel import Engines, as_engines

ScoreModel = Literal["normal", "brownian", "t", "garch", "garch_t"]


class _Fit(NamedTuple):
    """One model of one component's scores, with the count of its ``parameters`` for the information criteria."""

    process: Process
    loglikelihood: float
    parameters: int
    residuals: Array


@dataclass(frozen=True, repr=False)
class FactorModel(Result):
    """A model of log returns in which each chosen principal component follows its own process, independently.

    :func:`fit_factor_model` makes it.

    Attributes
    ----------
    pca : PrincipalComponents
        The components that were modelled.
    models : pandas.Series
        The name of the model in use for each chosen component.
    criteria : pandas.DataFrame
        ``loglikelihood``, ``aic`` and ``bic`` of each model tried, by (component, model).
    residuals : pandas.DataFrame
        The chosen components' scores, standardised by their models.
    """

    pca: PrincipalComponents
    models: pd.Series
    criteria: pd.DataFrame
    residuals: pd.DataFrame
    _processes: tuple[Process, ...] = field(compare=False)

    def simulate(
        self,
        prices: pd.Series,
        horizon: int | Sequence[int],
        paths: int = 1000,
        seed: int = 0,
        *,
        residual: bool = True,
        engines: Engines | None = None,
    ) -> pd.DataFrame:
        """Simulate the assets' prices some days after the end of the sample.

        Parameters
        ----------
        prices : pandas.Series
            The starting price of each asset, above zero.
        horizon : int or sequence of int
            The days ahead, up to 10,000, or a rising list of them, which are then points on the same paths.
        paths : int, default 1000
            The number of paths.
        seed : int, default 0
            The seed of the random numbers.
        residual : bool, default True
            Whether the components left out stay in, as normal noise with their sample mean and variance. Dropping them
            makes every combination of assets along them look riskless: an optimiser that may go short will find those
            combinations. The chosen components' paths are the same either way.
        engines : Engines, optional
            Where to run the simulation. By default it runs in this process, with the same result.

        Returns
        -------
        pandas.DataFrame
            Prices, with a column for each asset and a row for each path. For a list of days, rows are (day, path).

        Raises
        ------
        FitError
            If a price overflows, as it may when the returns were in percent.

        Examples
        --------
        >>> import riskkit as rk
        >>> prices = rk.data.load_prices("us_stocks").loc["2005":"2009", ["KO", "JPM", "XOM"]]
        >>> returns = rk.data.log_returns(prices)
        >>> model = rk.models.fit_factor_model(rk.models.fit_pca(returns, 1), "t")
        >>> model.simulate(prices.iloc[-1], horizon=20, paths=500).shape
        (500, 3)
        """
        start = finite_series(prices, "prices")
        check_assets(assets := self.pca.loadings.index, start.index, "prices")
        levels = np.array([check_between(start[asset], f"The price of {asset}", 0) for asset in assets])
        wanted = [check_count(day, "horizon", 1, 10_000) for day in np.atleast_1d(horizon).tolist()]
        if not wanted or wanted != sorted(set(wanted)):
            raise InputError(f"horizon must be a number, or a list of rising numbers, got {horizon!r}.")
        paths = check_count(paths, "paths", 1, MAX_SIMULATED // (len(assets) * len(wanted)))

        rest = self.pca.scores.to_numpy()[:, self.pca.count :] * residual
        means, deviations = rest.mean(axis=0), rest.std(axis=0, ddof=1)
        draw = partial(_log_returns, self._processes, self.pca.loadings.to_numpy(), means, deviations, wanted)
        chunks = split_paths(paths, wanted[-1] * len(assets), check_count(seed, "seed", 0))
        simulated = levels * np.exp(np.concatenate(list(as_engines(engines).map(draw, chunks)), axis=1))
        if not np.isfinite(simulated).all():
            raise FitError("Some simulated prices overflow. Check that the returns are fractions, not percent.")
        index = pd.MultiIndex.from_product([wanted, range(paths)], names=["day", "path"])
        return pd.DataFrame(
            simulated.reshape(-1, len(assets)), index.droplevel(0) if np.ndim(horizon) == 0 else index, assets
        )

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return self.pca._summary()[0], self.models.to_frame().join(self.pca.shares)


def fit_factor_model(
    pca: PrincipalComponents,
    scores: ScoreModel | Sequence[ScoreModel] = ("normal", "brownian", "t", "garch", "garch_t"),
    criterion: Literal["aic", "bic"] = "bic",
) -> FactorModel:
    """Fit a model to each chosen principal component of log returns, for simulating prices.

    Parameters
    ----------
    pca : PrincipalComponents
        The result of :func:`fit_pca` on at least 30 log returns, as fractions.
    scores : str or sequence of str, default all five
        The models to try on each component's scores. Each component gets its best, or the first named in a tie.

        - ``"normal"`` has a mean of zero.
        - ``"brownian"`` is normal with the sample mean, so that the sum of the scores is a Brownian motion with drift.
        - ``"t"`` is Student t.
        - ``"garch"`` and ``"garch_t"`` are GARCH(1,1) with a constant mean, and normal or Student t shocks.
    criterion : {"aic", "bic"}, default "bic"
        What the best model has least of: ``2 k - 2 L`` or ``k ln(n) - 2 L``, for k parameters, n days and the
        log-likelihood L.

    Returns
    -------
    FactorModel
        The chosen models, and the criteria of all those tried.

    Raises
    ------
    InputError
        If there are too few returns, or a chosen component has no variance.
    FitError
        If a model cannot be fitted to a component.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices = rk.data.load_prices("us_stocks").loc["2005":"2009", ["KO", "JPM", "XOM"]]
    >>> returns = rk.data.log_returns(prices)
    >>> rk.models.fit_factor_model(rk.models.fit_pca(returns, 2), ["normal", "t"]).models.to_dict()
    {'PC1': 't', 'PC2': 't'}
    """
    if not isinstance(pca, PrincipalComponents):
        raise InputError("fit_factor_model takes the result of riskkit.models.fit_pca.")
    check_choice(criterion, "criterion", ("aic", "bic"))
    names = list(dict.fromkeys([scores] if isinstance(scores, str) else scores))
    if not names:
        raise InputError("scores must name at least one model, such as 'garch_t'.")
    for name in names:
        check_choice(name, "model of the scores", get_args(ScoreModel))
    check_in_order(pca.scores.index, "The returns of the PCA")
    if (days := len(pca.scores)) < LEAST_RETURNS:
        raise InputError(f"A factor model needs at least {LEAST_RETURNS} returns, got {days}.")
    if pca.shares.iloc[pca.count - 1] < 1e-14:
        raise InputError(f"Only {(pca.shares >= 1e-14).sum()} components have any variance. Choose no more than that.")

    components = pca.scores.columns[: pca.count]
    fits = {(pc, name): _fit(pca.scores[pc].to_numpy(), name) for pc in components for name in names}
    index = pd.MultiIndex.from_tuples(fits, names=["component", "model"])
    criteria = pd.DataFrame({"loglikelihood": [fit.loglikelihood for fit in fits.values()]}, index)
    for label, penalty in (("aic", 2), ("bic", math.log(days))):
        criteria[label] = [penalty * fit.parameters - 2 * fit.loglikelihood for fit in fits.values()]
    best = [names[choice] for choice in criteria[criterion].to_numpy().reshape(pca.count, -1).argmin(axis=1)]
    chosen = [fits[key] for key in zip(components, best, strict=True)]
    residuals = pd.DataFrame(np.column_stack([fit.residuals for fit in chosen]), pca.scores.index, components)
    return FactorModel(
        pca, pd.Series(best, components, name="model"), criteria, residuals, tuple(fit.process for fit in chosen)
    )


def _fit(score: Array, name: str) -> _Fit:
    """Fit the named model to one component's scores. Independent scores are a GARCH process with no alpha or beta."""
    if name.startswith("garch"):
        garch = fit_garch(score, dist="t" if name == "garch_t" else "normal")
        return _Fit(process_of(garch), garch.loglikelihood, len(garch.params), garch.residuals.to_numpy())
    if name == "t":
        return _fit_student(score)
    drifts = name == "brownian"
    mean = float(score.mean()) * drifts
    variance = float(np.mean((score - mean) ** 2))
    loglikelihood = -len(score) * (math.log(2 * math.pi * variance) + 1) / 2
    process = GarchProcess(np.array([mean, 0, variance, 0, 0, math.inf]), False, variance, last_return=0)
    return _Fit(process, loglikelihood, parameters=1 + drifts, residuals=(score - mean) / math.sqrt(variance))


def _fit_student(score: Array) -> _Fit:
    """Fit independent Student t scores, with degrees of freedom from 2.05 to 500, as for GARCH.

    The search runs on standardised scores, over the location, the log of the scale and the inverse of the degrees. It
    starts at 6 degrees, with the scale that then gives about unit variance.
    """
    centre, spread = score.mean(), score.std()
    standard = (score - centre) / spread

    def cost(point: Array) -> float:
        location, log_scale, nu = point[0], point[1], 1 / point[2]
        peak = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - math.log(math.pi * nu) / 2 - log_scale
        return (nu + 1) / 2 * np.log1p(((standard - location) / math.exp(log_scale)) ** 2 / nu).mean() - peak

    limits = [(None, None), (-10, 3), (1 / 500, 1 / 2.05)]
    fit = scipy.optimize.minimize(cost, [0, -0.2, 1 / 6], bounds=limits)
    if not fit.success and np.abs(fit.jac[:2]).max() > 1e-3:  # its line search can stall on rounding at the optimum
        raise FitError(f"A Student t could not be fitted to a component's scores: {fit.message}")
    nu, scale = 1 / fit.x[2], spread * math.exp(fit.x[1])
    mean, variance = centre + spread * fit.x[0], scale**2 * nu / (nu - 2)
    loglikelihood = -len(score) * (fit.fun + math.log(spread))
    process = GarchProcess(np.array([mean, 0, variance, 0, 0, nu]), True, variance, last_return=0)
    return _Fit(process, loglikelihood, parameters=3, residuals=(score - mean) / math.sqrt(variance))


def _log_returns(
    processes: Sequence[Process], loadings: Array, means: Array, deviations: Array, days: list[int], chunk: Chunk
) -> Array:
    """One chunk's log returns from the start to each of ``days``, as days by paths by assets.

    ``means`` and ``deviations`` describe the components left out. Their noise needs no daily steps, as its sums are
    normal too.
    """
    rng, gaps = chunk.generator(), np.diff(days, prepend=0)[:, None, None]
    modelled = [
        process.simulate(rng, chunk.paths, days[-1]).cumsum(axis=1)[:, np.subtract(days, 1)].T for process in processes
    ]
    noise = gaps * means + np.sqrt(gaps) * deviations * normals(rng, len(days), chunk.paths, len(means))
    return np.concatenate([np.stack(modelled, axis=-1), noise.cumsum(axis=0)], axis=-1) @ loadings.T
