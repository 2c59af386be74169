"""Multivariate GARCH: each asset's own volatility, joined by a constant or a dynamic correlation."""

from dataclasses import dataclass, field
from typing import NamedTuple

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
    check_unique,
    finite_frame,
)
from riskkit.common.compute import one_blas_thread
from riskkit.common.randomness import generator, normals
from riskkit.common.results import Result
from riskkit.common.tables import takes_any_table
from riskkit.errors import FitError, InputError
from riskkit.models.garch.kernel import decay_sums
from riskkit.models.garch.system import System
from riskkit.models.garch.terms import LEAST_RETURNS, MEANS, Correlation, Mean
from riskkit.models.garch.univariate import require_variation
from riskkit.models.matrices import MAX_ASSETS, MAX_SIMULATED, covariance_factor, split_covariance

MAX_SPILLOVERS = 100
_BURN_IN = 500  # simulated days that are dropped, so that the starting variance no longer matters


@dataclass(frozen=True, repr=False)
class Moments(Result):
    """Forecasts of the next day's mean returns, volatilities and correlations.

    A row dated t is made at the close of t. :meth:`MultivariateGarch.forecasts` makes them.

    Attributes
    ----------
    mean : pandas.DataFrame
        The expected returns, as dates by assets.
    volatility : pandas.DataFrame
        The daily standard deviations, as dates by assets.
    correlations : numpy.ndarray
        The correlation matrices, as dates by assets by assets.
    """

    mean: pd.DataFrame
    volatility: pd.DataFrame
    correlations: Array = field(compare=False)

    def correlation(self, first: object, second: object) -> pd.Series:
        """The forecast correlation between two assets, by date.

        Parameters
        ----------
        first, second : label
            The two assets.

        Returns
        -------
        pandas.Series
            The correlation of the next day's returns, as forecast at each close.
        """
        check_assets(pd.Index([first, second]), self.mean.columns, "The model")
        row, column = self.mean.columns.get_indexer([first, second])
        return pd.Series(self.correlations[:, row, column], self.mean.index, name="correlation")

    def _summary(self) -> tuple[str, pd.DataFrame]:
        last = pd.DataFrame({"mean": self.mean.iloc[-1], "volatility": self.volatility.iloc[-1]})
        return f"Forecasts from {len(self.mean):,} days; the last one:", last


@dataclass(frozen=True, repr=False)
class MultivariateGarch(Result):
    """A fitted GARCH model of several assets, in the units of the returns that it was given.

    :func:`fit_ccc` makes it.

    Attributes
    ----------
    params : pandas.DataFrame
        By asset: ``mu`` and ``phi`` as they apply, ``omega``, ``alpha`` (of its own shock) and ``beta``.
    errors : pandas.DataFrame
        Their sandwich standard errors, which hold for any distribution of shocks with a finite kurtosis.
    spillovers : pandas.DataFrame
        The weight of the column's squared shock in the row's variance. The diagonal is ``alpha``.
    correlation : pandas.DataFrame
        The correlation of the standardised shocks. A dynamic correlation reverts to it.
    dynamics : pandas.Series
        ``a`` and ``b`` of the correlation's recursion: zero if it is constant.
    residuals : pandas.DataFrame
        The returns less their conditional means, divided by their volatilities.
    """

    params: pd.DataFrame
    errors: pd.DataFrame
    spillovers: pd.DataFrame
    correlation: pd.DataFrame
    dynamics: pd.Series
    residuals: pd.DataFrame
    _system: System = field(compare=False)

    def forecasts(self, returns: pd.DataFrame) -> Moments:
        """Forecast the next day's moments at each close, with the fitted parameters held fixed.

        Parameters
        ----------
        returns : pandas.DataFrame
            Dates by assets, oldest first, in the units of the fit. They may go on past those fitted, and other assets
            are ignored. The recursions start at the first row.

        Returns
        -------
        Moments
            The means, volatilities and correlations. A row dated t uses the returns up to t.

        Examples
        --------
        >>> import riskkit as rk
        >>> prices = rk.data.load_prices("us_stocks").loc["2005":"2009", ["KO", "JPM", "XOM"]]
        >>> returns = rk.data.log_returns(prices)
        >>> moments = rk.models.fit_ccc(returns.loc[:"2008"]).forecasts(returns)
        >>> moments.volatility.iloc[-1].round(3).to_dict()
        {'KO': 0.008, 'JPM': 0.012, 'XOM': 0.012}
        """
        frame = finite_frame(returns, "returns")
        check_assets(self.params.index, frame.columns, "returns")
        check_in_order(frame.index, "returns")
        frame = frame[self.params.index]
        means, volatilities, correlations = model_paths(self, frame)
        mean, volatility = (pd.DataFrame(each[1:], frame.index, frame.columns) for each in (means, volatilities))
        return Moments(mean, volatility, correlations[1:])

    def _summary(self) -> tuple[str, pd.DataFrame]:
        kind = "a dynamic" if self.dynamics.any() else "a constant"
        return f"GARCH with {kind} correlation, fitted to {len(self.residuals):,} days", self.params


class ModelPaths(NamedTuple):
    """Conditional means, volatilities and correlations, with a row for each day and one more for the next."""

    means: Array
    volatilities: Array
    correlations: Array


def model_paths(model: MultivariateGarch, returns: pd.DataFrame) -> ModelPaths:
    """Run the model's recursions over these returns."""
    means, volatilities = model._system.paths(returns.to_numpy())
    shocks, level = (returns.to_numpy() - means[:-1]) / volatilities[:-1], model.correlation.to_numpy()
    if not model.dynamics.any():
        return ModelPaths(means, volatilities, np.broadcast_to(level, (len(means), *level.shape)))
    return ModelPaths(means, volatilities, _correlations(_products(shocks), level, *model.dynamics))


def system_of(model: MultivariateGarch) -> System:
    """The model's equations, on plain arrays."""
    return model._system


def fit_ccc(
    returns: pd.DataFrame, mean: Mean = "ar1", *, spillovers: bool = False, correlation: Correlation = "constant"
) -> MultivariateGarch:
    """Fit a GARCH(1,1) model to each of several assets, joined by a constant or a dynamic correlation.

    This is Bollerslev's (1990) model of constant conditional correlation, fitted equation by equation by Gaussian
    quasi-likelihood. The correlation R is that of the standardised shocks z.

    Parameters
    ----------
    returns : pandas.DataFrame
        Dates by assets, oldest first: at least 30 days, as fractions or percent.
    mean : {"zero", "constant", "ar1"}, default "ar1"
        Each asset's mean: zero, ``mu``, or ``mu + phi r[t-1]``, which costs the first return.
    spillovers : bool, default False
        Whether each variance also follows the other assets' squared shocks, for up to 100 assets. The means then stay
        as first fitted.
    correlation : {"constant", "dynamic"}, default "constant"
        ``"dynamic"`` adds Engle's (2002) ``Q[t] = (1 - a - b) R + a z z' + b Q[t-1]`` as a second step, where z is the
        day before's. The day's correlation is Q scaled to a unit diagonal.

    Returns
    -------
    MultivariateGarch
        The estimates with their standard errors, and the standardised shocks.

    Raises
    ------
    InputError
        If an asset's returns are constant, or a dynamic correlation is asked of one asset, or of assets of which one is
        a mix of the others.
    FitError
        If no maximum is found.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices = rk.data.load_prices("us_stocks").loc["2005":"2009", ["KO", "JPM", "XOM"]]
    >>> returns = rk.data.log_returns(prices)
    >>> rk.models.fit_ccc(returns).correlation.round(2)
           KO   JPM   XOM
    KO   1.00  0.41  0.36
    JPM  0.41  1.00  0.37
    XOM  0.36  0.37  1.00
    """
    check_choice(mean, "mean", MEANS)
    check_choice(correlation, "correlation", ("constant", "dynamic"))
    frame = finite_frame(returns, "returns")
    check_unique(frame.columns, "returns")
    check_in_order(frame.index, "returns")
    check_count(frame.shape[1], "The number of assets", 1, MAX_SPILLOVERS if spillovers else MAX_ASSETS)
    check_count(len(frame), "The number of returns", LEAST_RETURNS)
    for asset, series in frame.items():
        require_variation(series.to_numpy(), series.index, len(series), asset)

    values, assets = frame.to_numpy(), frame.columns
    with one_blas_thread():
        system = System.fit(values, MEANS[mean], bool(spillovers), list(assets))
        shocks = system.standardised(values)
        level = split_covariance(shocks.T @ shocks).correlation
        dynamics = _fit_dynamics(shocks, level) if correlation == "dynamic" else (0.0, 0.0)
        errors = [_own_errors(system, values, asset) for asset in range(len(assets))]
    names = [*("mu", "phi")[: system.means], "omega", "alpha", "beta"]
    params = np.array([*(system.mu, system.phi)[: system.means], system.omega, np.diag(system.alpha), system.beta])
    return MultivariateGarch(
        params=pd.DataFrame(params.T, assets, names),
        errors=pd.DataFrame(errors, assets, names),
        spillovers=pd.DataFrame(system.alpha, assets, assets),
        correlation=pd.DataFrame(level, assets, assets),
        dynamics=pd.Series(dynamics, ["a", "b"]),
        residuals=pd.DataFrame(shocks, frame.index[system.lag :], assets),
        _system=system,
    )


@takes_any_table
def simulate_ccc(
    params: pd.DataFrame,
    correlation: pd.DataFrame | Array,
    days: int,
    seed: int = 0,
    *,
    degrees: float | None = None,
    spillovers: pd.DataFrame | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Simulate returns from a GARCH model with known parameters and a constant correlation.

    The true volatilities come too, so that an estimator can be checked against them. The first 500 simulated days are
    dropped, so that the start does not matter.

    Parameters
    ----------
    params : pandas.DataFrame
        A row for each asset, as in :func:`fit_ccc`: ``omega``, ``alpha``, ``beta``, and optionally ``mu`` and ``phi``.
    correlation : pandas.DataFrame or array
        The correlation of the shocks. A table is matched by label, and an array is in the order of ``params``.
    days : int
        The number of days.
    seed : int, default 0
        The seed of the random numbers.
    degrees : float, optional
        The degrees of freedom of multivariate t shocks, above 2. By default the shocks are normal. Either way they have
        unit variance.
    spillovers : pandas.DataFrame, optional
        The weight of the column's squared shock in the row's variance. Its diagonal is ignored in favour of ``alpha``.

    Returns
    -------
    returns : pandas.DataFrame
        Days by assets.
    volatilities : pandas.DataFrame
        The true conditional standard deviation of each return.

    Raises
    ------
    InputError
        If omega is not positive, a weight is negative, or the variances would explode.

    Examples
    --------
    >>> import riskkit as rk
    >>> import pandas as pd
    >>> params = pd.DataFrame({"omega": 0.05, "alpha": 0.05, "beta": 0.9}, index=["A", "B"])
    >>> returns, volatilities = rk.models.simulate_ccc(params, [[1, 0.5], [0.5, 1]], days=5000)
    >>> round(float(returns["A"].corr(returns["B"])), 1)
    0.5
    """
    table = finite_frame(params, "params")
    check_assets(pd.Index(["omega", "alpha", "beta"]), table.columns, "params")
    assets, days = table.index, check_count(days, "days", 1, MAX_SIMULATED // len(table))
    complete = table.reindex(columns=["mu", "phi", "omega", "alpha", "beta"]).fillna(0)
    mu, phi, omega, own, beta = complete.to_numpy().T.copy()
    others = 0 if spillovers is None else _among(spillovers, assets, "spillovers") * (1 - np.eye(len(assets)))
    alpha = np.diag(own) + others
    if min(alpha.min(), beta.min()) < 0 or omega.min() <= 0 or abs(np.linalg.eigvals(alpha + np.diag(beta))).max() > 1:
        raise InputError("A GARCH model needs omega above 0, alpha and beta of 0 or more, and their sum at most 1.")

    rng, factor = generator(seed), covariance_factor(_among(correlation, assets, "correlation"))
    shocks = normals(rng, _BURN_IN + days, len(assets)) @ factor.T
    if degrees is not None:
        shocks *= np.sqrt((check_between(degrees, "degrees", 2) - 2) / rng.chisquare(degrees, (len(shocks), 1)))
    start = omega / (1 - own - beta).clip(min=0.01)  # the long-run variance, capped where there is none
    system = System(MEANS["constant"], True, mu, phi, omega, alpha, beta, first=mu, presample=start, points=())
    returns, kept = system.simulate(shocks), slice(_BURN_IN, _BURN_IN + days)
    volatilities = system.paths(returns).volatilities
    return pd.DataFrame(returns[kept], columns=assets), pd.DataFrame(volatilities[kept], columns=assets)


def _among(matrix: pd.DataFrame | Array, assets: pd.Index, name: str) -> Array:
    """A square matrix in the order of these assets: by label if it is a table, and otherwise as it stands."""
    frame = finite_frame(matrix, name)
    if isinstance(matrix, pd.DataFrame):
        check_assets(assets, frame.index.intersection(frame.columns), name)
        frame = frame.loc[assets, assets]
    if frame.shape != (len(assets), len(assets)):
        raise InputError(f"{name} needs a row and a column for each of the {len(assets)} assets.")
    return frame.to_numpy()


def _own_errors(system: System, returns: Array, asset: int) -> Array:
    """The sandwich errors of one asset's row of ``params``, which leaves out its spillovers from the others."""
    if not system.spillovers:  # the other assets do not enter this equation, so leave them out of the work
        return np.linalg.norm(system.only(asset).influences(returns[:, [asset]], 0), axis=0)
    errors = np.linalg.norm(system.influences(returns, asset), axis=0)
    return errors[[*range(system.means + 1), system.means + 1 + asset, -1]]


def _products(shocks: Array) -> Array:
    """The product of each pair of assets' shocks, as pairs by days."""
    if shocks.size * shocks.shape[1] > MAX_SIMULATED:
        raise InputError(f"A dynamic correlation holds at most {MAX_SIMULATED:,} days times assets squared.")
    return np.ascontiguousarray((shocks.T[:, None] * shocks.T).reshape(-1, len(shocks)))


def _correlations(products: Array, level: Array, a: float, b: float) -> Array:
    """The dynamic correlation matrix of each day and of the next.

    The recursion runs on Q's distance from its long-run ``level``, which starts at zero.
    """
    news = np.pad(a * (products - level.reshape(-1, 1)), [(0, 0), (1, 0)])
    distances = decay_sums(news, np.full(len(news), b), np.zeros(len(news)))
    return split_covariance(level + distances.T.reshape(-1, *level.shape)).correlation


def _fit_dynamics(shocks: Array, level: Array) -> tuple[float, float]:
    """Fit a and b of the dynamic correlation by Gaussian quasi-likelihood, from the best of nine starts."""
    if len(level) < 2 or np.linalg.eigvalsh(level)[0] < 1e-8:
        raise InputError("A dynamic correlation needs two or more assets, none a copy or a mix of the others.")
    products = _products(shocks)

    def natural(point: Array) -> tuple[float, float]:
        """From the logs of a and of ``1 - b / (1 - a)``, which have a box for limits and like scales."""
        return float(np.exp(point[0])), float(-np.expm1(point[1]) * -np.expm1(point[0]))

    def criterion(point: Array) -> float:
        matrices = _correlations(products, level, *natural(point))[:-1]
        distances = np.vdot(shocks, np.linalg.solve(matrices, shocks[..., None]))
        return float(np.linalg.slogdet(matrices)[1].sum() + distances) / 2

    starts = np.log([(a, rest) for a in (0.003, 0.02, 0.08) for rest in (0.003, 0.02, 0.2)])
    found = scipy.optimize.minimize(
        criterion, min(starts, key=criterion), bounds=np.log([(1e-6, 0.5), (1e-5, 1)]), options={"eps": 1e-6}
    )
    if not (found.success or abs(found.jac).max() < 0.1):
        raise FitError("The dynamic correlation's likelihood has no maximum that could be found. Use a constant one.")
    return natural(found.x)
