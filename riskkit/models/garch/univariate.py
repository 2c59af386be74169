"""One series' GARCH model, fitted once or over rolling windows."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from riskkit.common.checks import Array, check_choice, check_count, place
from riskkit.errors import FitError, InputError
from riskkit.models.garch import kernel, parts
from riskkit.models.garch.combined import Combined
from riskkit.models.garch.fitted import GarchFit, SeriesFit, checked_returns, whose
from riskkit.models.garch.kernel import ALPHA, BETA, NU
from riskkit.models.garch.newton import Peak
from riskkit.models.garch.peaks import PeakTracker, best_peak
from riskkit.models.garch.solver import LOWER, UPPER, Problem, in_use, natural
from riskkit.models.garch.terms import DISTRIBUTIONS, FAMILIES, LEAST_RETURNS, MEANS, Distribution, Family, Mean

_TRUSTED = 1e-5
"""The promised gain below which a rolling fit of a combined model takes its last step unchecked, to save time."""


def fit_garch(
    returns: pd.Series | Array,
    mean: Mean = "constant",
    dist: Distribution = "normal",
    *,
    family: Family = "garch",
    p: int = 1,
    q: int = 1,
) -> GarchFit:
    """Fit a GARCH model of changing volatility to one series of returns, by maximum likelihood.

    By default the shock e has the variance ``h[t] = omega + alpha e[t-1]^2 + beta h[t-1]``, with ``alpha + beta <= 1``
    (Bollerslev, 1986). Before the sample, the variance and the squared shock are the mean squared residual.

    The likelihood can have several peaks. The fit climbs from seven starting points, or ten on under 750 days, and
    keeps the highest, which is no proof that none is higher. GJR, EGARCH and skewed t fits also climb from the fits
    of the models that they contain, and EGARCH keeps to where its filter is stable. The arch package fits the orders
    other than (1,1).

    Parameters
    ----------
    returns : pandas.Series or array
        At least 30 returns, oldest first, as fractions or percent. Results come back in the same units.
    mean : {"zero", "constant", "ar1"}, default "constant"
        The mean return: zero, ``mu``, or ``mu + phi r[t-1]``, which costs the first return.
    dist : {"normal", "t", "skewt"}, default "normal"
        The distribution of the standardised shocks, which have unit variance. Student t has ``nu`` degrees of freedom,
        from 2.05 to 500, and the skewed t has ``nu`` and ``skew``.
    family : {"garch", "gjr", "egarch"}, default "garch"
        The variance equation. GJR and EGARCH let a fall move the variance by more or less than a rise.
    p, q : int, default 1
        The lags of the shock, from 1 to 10, and of the variance, from 0 to 10.

    Returns
    -------
    GarchFit
        The estimates, their standard errors and each day's volatility. It also forecasts and simulates.

    Raises
    ------
    InputError
        If the returns are too few, constant, out of order or not finite.
    FitError
        If no maximum is found.

    Examples
    --------
    >>> import riskkit as rk
    >>> returns = rk.data.log_returns(rk.data.load_prices("sp500")["SP500"]).loc["2005":"2009"]
    >>> rk.fit_garch(returns).params[["alpha", "beta"]].round(2).to_dict()
    {'alpha': 0.08, 'beta': 0.91}
    """
    series = _checked(returns, mean, dist, family, p, q)
    values = series.to_numpy(copy=True)
    require_variation(values, series.index, len(series), series.name)
    with _naming(series.name):
        if (p, q) != (1, 1):
            return _arch_model(mean, dist, family, p, q).fit(series)
        problem = _problem(values, mean, dist, family, quick=False)
        peak = best_peak(problem)
    fit = problem.fit(values, peak)
    if isinstance(problem, Combined):
        return fit.labelled(series.index, fit.equation.shocks(values), *problem.errors(peak))
    (shocks, variances), used = problem.paths(peak), in_use(MEANS[mean], problem.student)
    errors, robust = _errors(problem, peak, shocks, variances[:-1])
    return fit.labelled(series.index, shocks, errors[used], robust[used])


def fit_series(y: Array, family: str, dist: str, mean: str = "constant", *, asset: object = None) -> SeriesFit:
    """Fit as :func:`fit_garch` does at order (1,1), without labels or standard errors, for callers that make many.

    On 750 days or more it takes the first peak on which three starts agree, which is now and then not the highest. An
    error names the ``asset``, if one is given.

    Examples
    --------
    >>> fit = fit_series(np.random.default_rng(0).standard_t(5, 500), "gjr", "t", "zero")
    >>> list(fit.params), len(fit.volatility)
    (['omega', 'alpha', 'gamma', 'beta', 'nu'], 501)
    """
    values = np.array(y, dtype=float)
    _check_model(mean, dist, family, len(values), asset)
    if not np.isfinite(values).all():
        raise InputError(f"The returns{whose(asset)} must all be finite.")
    require_variation(values, range(len(values)), len(values), asset)
    problem = _problem(values, mean, dist, family, quick=True)
    with _naming(asset):
        return problem.fit(values, best_peak(problem))


def rolling_garch(
    returns: pd.Series | Array,
    window: int = 1000,
    mean: Mean = "constant",
    dist: Distribution = "normal",
    *,
    family: Family = "garch",
    p: int = 1,
    q: int = 1,
) -> pd.DataFrame:
    """Fit a GARCH model to every run of ``window`` returns, to show how its parameters change.

    The model is that of :func:`fit_garch`. Each fit starts from the day before's. At order (1,1), every known peak of
    the likelihood is followed, and new ones are searched for at intervals and after a large move. No row depends on a
    later return.

    Parameters
    ----------
    returns : pandas.Series or array
        Returns, oldest first, as fractions or percent.
    window : int, default 1000
        The number of returns in each fit, at least 30.
    mean : {"zero", "constant", "ar1"}, default "constant"
        The mean return: zero, ``mu``, or ``mu + phi r[t-1]``, which costs the first return.
    dist : {"normal", "t", "skewt"}, default "normal"
        The distribution of the standardised shocks.
    family : {"garch", "gjr", "egarch"}, default "garch"
        The variance equation.
    p, q : int, default 1
        The lags of the shock, from 1 to 10, and of the variance, from 0 to 10.

    Returns
    -------
    pandas.DataFrame
        The parameters and ``loglikelihood``, with a row for each window, dated at its last day.

    Raises
    ------
    InputError
        If there are fewer returns than ``window``, or those of some window are constant.
    FitError
        If no maximum is found in some window, which the message names.

    Examples
    --------
    >>> import riskkit as rk
    >>> returns = rk.data.log_returns(rk.data.load_prices("sp500")["SP500"]).loc["2005":"2009"]
    >>> rk.rolling_garch(returns.tail(1002), window=1000)[["alpha", "beta"]].round(2)
                alpha  beta
    date
    2009-12-29   0.09   0.9
    2009-12-30   0.09   0.9
    2009-12-31   0.09   0.9
    """
    series = _checked(returns, mean, dist, family, p, q)
    window = check_count(window, f"For the returns{whose(series.name)}, window", LEAST_RETURNS, len(series))
    values, days = series.to_numpy(copy=True), series.index[window - 1 :]
    require_variation(values, series.index, window, series.name)
    with _naming(series.name):
        if (p, q) != (1, 1):
            return _arch_model(mean, dist, family, p, q).roll(series, window)
        tracker, rows = PeakTracker(window) if _is_plain(dist, family) else PeakTracker(window, tolerance=_TRUSTED), []
        for start in range(len(days)):
            problem = _problem(values[start : start + window], mean, dist, family, quick=True)
            try:
                peak = tracker.on(start, problem)
            except FitError as error:
                raise FitError(f"In the window that ends {place(days[start])}: {error}") from None
            rows.append([*problem.params(peak).tolist(), problem.loglikelihood(peak)])
    names = parts.NAMES if isinstance(problem, Combined) else kernel.NAMES
    table = pd.DataFrame(rows, index=days, columns=[*names, "loglikelihood"])
    return table[[*problem.named(peak), "loglikelihood"]]


def _is_plain(dist: str, family: str) -> bool:
    """Whether this is one of the two most used models, which have a quicker kernel of their own."""
    return family == "garch" and dist != "skewt"


def _problem(returns: Array, mean: str, dist: str, family: str, *, quick: bool) -> Problem | Combined:
    """The likelihood of a model of order (1,1)."""
    if _is_plain(dist, family):
        return Problem.of(returns, MEANS[mean], dist == "t")
    return Combined.of(returns, MEANS[mean], dist, family, quick=quick)


@contextmanager
def _naming(asset: object) -> Iterator[None]:
    """Put the asset's name, if it has one, before the message of a fit that fails."""
    try:
        yield
    except FitError as error:
        raise FitError(f"For {asset}: {error}" if whose(asset) else str(error)) from None


def _errors(problem: Problem, peak: Peak, shocks: Array, variances: Array) -> tuple[Array, Array]:
    """Standard errors from the Hessian and from the sandwich, for the six parameters in the units of the returns.

    They are taken along the directions in which the optimum is free to move, so a parameter held at a limit gets NaN.
    All are NaN if the information, scaled to a unit diagonal, has an eigenvalue below 1e-10: the data then do not
    identify the model.
    """
    params = natural(peak.point)
    _, _, hessian, work = kernel.likelihood(problem.y, problem.regressors, params, problem.student)
    free = in_use(len(problem.regressors), problem.student) & (peak.point > LOWER) & (peak.point < UPPER)
    directions = np.eye(6)
    directions[BETA, ALPHA] = -peak.point[BETA]  # where alpha + beta = 1, they move together
    directions = directions[:, free]
    information = -directions.T @ hessian @ directions
    sizes = np.sqrt(np.abs(np.diag(information)))
    if not sizes.all() or np.linalg.eigvalsh(information / np.outer(sizes, sizes)).min(initial=1) < 1e-10:
        return np.full(6, np.nan), np.full(6, np.nan)
    covariance = directions @ np.linalg.solve(information, directions.T)
    scores = kernel.scores(work, problem.regressors, shocks, variances, params[NU] if problem.student else None)
    units = np.where(directions.any(axis=1), problem.units(), np.nan)
    return units * np.sqrt(np.diag(covariance)), units * np.linalg.norm(covariance @ scores, axis=1)


def _arch_model(mean: str, dist: str, family: str, p: int, q: int) -> Any:
    from riskkit.models.garch.orders import ArchModel  # noqa: PLC0415 (for start-up time)

    return ArchModel(mean, dist, family, int(p), int(q))


def _checked(returns: Any, mean: str, dist: str, family: str, p: int, q: int) -> pd.Series:
    check_count(p, "p", 1, 10)
    check_count(q, "q", 0, 10)
    series = checked_returns(returns)
    _check_model(mean, dist, family, len(series), series.name)
    return series


def _check_model(mean: str, dist: str, family: str, count: int, asset: object) -> None:
    check_choice(mean, "mean", MEANS)
    check_choice(dist, "distribution", DISTRIBUTIONS)
    check_choice(family, "family", FAMILIES)
    if count < LEAST_RETURNS:
        raise InputError(f"A GARCH fit needs at least {LEAST_RETURNS} returns{whose(asset)}, got {count}.")


def require_variation(values: Array, days: pd.Index | Sequence[int], window: int, asset: object) -> None:
    """Refuse returns in which some run of ``window`` is constant, up to rounding. The message names day and asset."""
    moves = np.concatenate([[0], np.cumsum(np.abs(np.diff(values)) > 1e-12 * np.abs(values[1:]))])
    if (flat := moves[window - 1 :] == moves[: len(moves) - window + 1]).any():
        last = days[window - 1 + int(flat.argmax())]
        raise InputError(
            f"The {window:,} returns{whose(asset)} that end {place(last)} are constant, so they have no volatility."
        )
