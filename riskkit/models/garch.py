"""GARCH models: fitted once or over rolling windows, then forecast and simulated."""

from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

import numpy as np
import pandas as pd

from riskkit._checks import Array, check_choice, check_count, check_in_order, finite_series, place
from riskkit._random import generator, normals
from riskkit._results import Result
from riskkit.errors import FitError, InputError
from riskkit.models import garch_kernel as kernel
from riskkit.models.covariance import MAX_SIMULATED
from riskkit.models.garch_kernel import ALPHA, BETA, MU, NAMES, NU, OMEGA, PHI
from riskkit.models.garch_solver import LOWER, UPPER, Peak, Problem, in_use, natural

Mean = Literal["zero", "constant", "ar1"]
Distribution = Literal["normal", "t", "skewt"]
Family = Literal["garch", "gjr", "egarch"]

LEAST_RETURNS = 30

MEANS = {"zero": 0, "constant": 1, "ar1": 2}
# The gain in log-likelihood at which a climb stops. The last is for a start near a round peak.
_TIGHT, _LOOSE, _NEAR = 1e-13, 1e-7, 1e-3
_ROUND_PEAKS = 1000  # returns from which the likelihood is close to quadratic, and seldom has a second peak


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
    if not _is_compiled(dist, family, p, q):
        from riskkit.models.garch_families import ArchModel

        return ArchModel(mean, dist, family, p, q).fit(series)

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
    if not _is_compiled(dist, family, p, q):
        from riskkit.models.garch_families import ArchModel

        return ArchModel(mean, dist, family, p, q).roll(series, window)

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


def best_peak(problem: Problem, near: Array | None = None) -> Peak:
    """The highest peak; or the one above the point ``near``, if a climb from there finds one."""
    if near is not None and (nearest := problem.climb(near, _NEAR)):
        return nearest
    peak = _peaks(problem, problem.starts())[0]
    return problem.climb(peak.point, _TIGHT) or peak


def fit_recursion(returns: Array) -> Array:
    """Only omega, alpha and beta of a zero-mean normal fit, for callers that make thousands."""
    problem = Problem.of(returns.copy(), 0, student=False)
    return problem.params(best_peak(problem))[OMEGA:NU]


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


class PeakTracker:
    """Follows every known peak from day to day, since a lower one can overtake the highest.

    New peaks are searched for at intervals, shorter for short windows, where they are common; and whenever a day's
    news moves the best one far.
    """

    def __init__(self, window: int, *, restless: bool = False) -> None:
        """``restless`` says that the whole series changes a little each day, so that a longer climb is no news."""
        self._tolerance, self._patience = (_NEAR, 5) if restless and window >= _ROUND_PEAKS else (_LOOSE, 3)
        self._interval = max(1, round((window / 280) ** 2))
        self._peaks: list[Peak] = []
        self._days, self._last = 0, -2

    def on(self, day: int, problem: Problem) -> Peak:
        """The highest peak for this day's window. Any day but the one after the last starts afresh."""
        if day != self._last + 1:
            self._peaks, self._days = [], 0
        peaks = _peaks(problem, [peak.point for peak in self._peaks], self._tolerance, required=False)
        if self._days % self._interval == 0 or not peaks or peaks[0].steps > self._patience:
            peaks = _peaks(problem, [peak.point for peak in peaks] + problem.starts())
        self._peaks, self._days, self._last = peaks, self._days + 1, day
        return peaks[0]


def _peaks(problem: Problem, starts: list[Array], tolerance: float = _LOOSE, *, required: bool = True) -> list[Peak]:
    """The distinct peaks above these starts, highest first, without those too low to matter soon."""
    found = [peak for start in starts if (peak := problem.climb(start, tolerance))]
    if required and not found:
        raise FitError("The GARCH likelihood has no maximum that could be found. Look for stale or extreme returns.")
    found.sort(key=lambda peak: -peak.value)
    rivals = zip(found[1:], found, strict=False)
    return found[:1] + [peak for peak, above in rivals if found[0].value - 10 < peak.value < above.value - 1e-5]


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


def _is_compiled(dist: str, family: str, p: int, q: int) -> bool:
    return (family, p, q) == ("garch", 1, 1) and dist != "skewt"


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
