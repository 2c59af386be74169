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
    """Fit ``h[t] = omega + alpha e[t-1]^2 + beta h[t-1]`` by maximum likelihood, with ``alpha + beta <= 1``.

    ``mean`` is zero, a constant ``mu``, or ``mu + phi r[t-1]``, which costs the first return. Student t shocks have
    unit variance and ``nu`` degrees of freedom. Before the sample, the variance and the squared shock are the mean
    squared residual. Returns may be fractions or percent.

    GJR, EGARCH, skewed t shocks and other orders (p lags of the shock, q of the variance) are fitted by arch.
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
    """:func:`fit_garch` on every run of ``window`` returns: parameters and ``loglikelihood``, dated at its last day.

    Each fit starts from the day before's. No row depends on a later return.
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
    """Hessian and sandwich errors, along the directions in which the optimum is free to move."""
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
    values = series.to_numpy()
    moves = np.concatenate([[0], np.cumsum(np.abs(np.diff(values)) > 1e-12 * np.abs(values[1:]))])
    if (flat := moves[window - 1 :] == moves[: len(moves) - window + 1]).any():
        last = series.index[window - 1 + flat.argmax()]
        raise InputError(
            f"The {window:,} returns{whose} that end {place(last)} are constant, so they have no volatility."
        )
