"""One series' GARCH model, fitted once or over rolling windows."""

from typing import Any

import numpy as np
import pandas as pd

from riskkit.common.checks import Array, check_choice, check_count, check_in_order, finite_series, place
from riskkit.errors import FitError, InputError
from riskkit.models.garch import kernel
from riskkit.models.garch.fitted import GarchFit, GarchProcess
from riskkit.models.garch.kernel import ALPHA, BETA, NAMES, NU
from riskkit.models.garch.peaks import PeakTracker, best_peak
from riskkit.models.garch.solver import LOWER, UPPER, Peak, Problem, in_use, natural
from riskkit.models.garch.terms import LEAST_RETURNS, MEANS, Distribution, Family, Mean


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
    keeps the highest, which is no proof that none is higher. GJR, EGARCH, skewed t shocks and other orders are fitted
    by the arch package instead.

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
    require_variation(series, len(series))
    if model := _arch_model(mean, dist, family, p, q):
        return model.fit(series)

    problem = Problem.of(series.to_numpy(copy=True), MEANS[mean], dist == "t")
    peak = best_peak(problem)
    params, used = problem.params(peak), in_use(MEANS[mean], problem.student)
    shocks, variances = problem.paths(peak)
    names, days = pd.Index(NAMES)[used], series.index[-len(shocks) :]
    errors, robust = (pd.Series(each[used], index=names) for each in _errors(problem, peak, shocks, variances[:-1]))
    return GarchFit(
        params=pd.Series(params[used], index=names),
        loglikelihood=problem.loglikelihood(peak),
        volatility=pd.Series(np.sqrt(variances[:-1]), index=days, name="volatility"),
        residuals=pd.Series(shocks / np.sqrt(variances[:-1]), index=days, name="residual"),
        errors=errors,
        robust_errors=robust,
        _process=GarchProcess(params, problem.student, variances[-1], series.iloc[-1]),
    )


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

    The model is that of :func:`fit_garch`. Each fit starts from the day before's. For GARCH(1,1) with normal or t
    shocks, every known peak of the likelihood is followed, and new ones are searched for at intervals and after a large
    move. No row depends on a later return.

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
    window = check_count(window, "window", LEAST_RETURNS, len(series))
    require_variation(series, window)
    days = series.index[window - 1 :]
    if model := _arch_model(mean, dist, family, p, q):
        return model.roll(series, window)

    values = series.to_numpy(copy=True)
    tracker, rows = PeakTracker(window), []
    for start in range(len(days)):
        problem = Problem.of(values[start : start + window], MEANS[mean], dist == "t")
        try:
            peak = tracker.on(start, problem)
        except FitError as error:
            raise FitError(f"In the window that ends {place(days[start])}: {error}") from None
        rows.append([*problem.params(peak).tolist(), problem.loglikelihood(peak)])
    table = pd.DataFrame(rows, index=days, columns=[*NAMES, "loglikelihood"])
    return table.loc[:, [*in_use(MEANS[mean], dist == "t"), True]]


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
    """The model for arch to fit, or None for one that the compiled likelihood covers."""
    if (family, p, q) == ("garch", 1, 1) and dist != "skewt":
        return None
    from riskkit.models.garch.families import ArchModel  # noqa: PLC0415 (for start-up time)

    return ArchModel(mean, dist, family, p, q)


def _checked(returns: Any, mean: str, dist: str, family: str, p: int, q: int) -> pd.Series:
    check_choice(mean, "mean", MEANS)
    check_choice(dist, "distribution", ("normal", "t", "skewt"))
    check_choice(family, "family", ("garch", "gjr", "egarch"))
    check_count(p, "p", 1, 10)
    check_count(q, "q", 0, 10)
    series = finite_series(returns, "returns")
    check_in_order(series.index, "returns")
    if len(series) < LEAST_RETURNS:
        raise InputError(f"A GARCH fit needs at least {LEAST_RETURNS} returns, got {len(series)}.")
    return series


def require_variation(series: pd.Series, window: int, whose: str = "") -> None:
    """Refuse returns in which some run of ``window`` is constant, up to rounding. ``whose`` goes in the message."""
    values = series.to_numpy()
    moves = np.concatenate([[0], np.cumsum(np.abs(np.diff(values)) > 1e-12 * np.abs(values[1:]))])
    if (flat := moves[window - 1 :] == moves[: len(moves) - window + 1]).any():
        last = series.index[window - 1 + flat.argmax()]
        raise InputError(
            f"The {window:,} returns{whose} that end {place(last)} are constant, so they have no volatility."
        )
