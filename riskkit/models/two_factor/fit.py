"""Fitting the two-factor model by maximum likelihood, through statsmodels' Kalman filter."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from itertools import combinations
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.optimize import LinearConstraint, minimize
from statsmodels.tools.numdiff import approx_hess3
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

from riskkit.common.checks import (
    Array,
    check_assets,
    check_between,
    check_choice,
    check_in_order,
    check_unique,
    first_cell,
)
from riskkit.common.compute import one_blas_thread
from riskkit.common.results import Result
from riskkit.common.tables import takes_any_table
from riskkit.errors import FitError, InputError, RiskkitWarning
from riskkit.models.two_factor.model import SchwartzSmith

LEAST_DATES, MAX_QUOTES, MAX_NOISES = 30, 1_000_000, 24

_NAMES = [field.name for field in fields(SchwartzSmith)]
_BOUNDS = [(0.01, 50), (1e-4, 50), (1e-4, 50), (-0.9999, 0.9999), *[(-50, 50)] * 3]
_RESTARTS = 4
_NOISE_BOUNDS = (1e-10, 1)  # of a variance; a thousandth of a percent is below any tick
_UNIDENTIFIED = (
    "These prices do not pin down every parameter of the two-factor model, so some have no standard error. "
    "The fitted prices still hold. Add longer maturities, or more dates."
)


@dataclass(frozen=True, repr=False)
class SchwartzSmithFit(Result):
    """A fitted two-factor model, with its standard errors, filtered factors and fitted prices.

    :func:`fit_schwartz_smith` makes it.

    Attributes
    ----------
    model : SchwartzSmith
        The model at the estimates, which prices and simulates futures.
    params : pandas.Series
        The model's seven parameters, by name.
    errors : pandas.Series
        Standard errors from the Hessian. They take pricing errors as independent, and are too narrow where those
        persist. They are NaN for a parameter on its limit, and all NaN if the Hessian shows no peak.
    loglikelihood : float
        The log-likelihood of the log prices, with a diffuse start.
    noise : pandas.Series
        The standard deviation of each column's pricing error, in log price.
    factors : pandas.DataFrame
        ``chi`` and ``xi`` on each date, given the prices up to it. They are NaN until two maturities have been quoted.
    fitted : pandas.DataFrame
        The model's futures prices at those factors.
    """

    model: SchwartzSmith
    params: pd.Series
    errors: pd.Series
    loglikelihood: float
    noise: pd.Series
    factors: pd.DataFrame
    fitted: pd.DataFrame

    def _summary(self) -> tuple[str, pd.DataFrame]:
        heading = f"Schwartz-Smith fit to {len(self.factors):,} dates; log-likelihood {self.loglikelihood:.2f}"
        return heading, pd.DataFrame({"estimate": self.params, "error": self.errors})


@takes_any_table
def fit_schwartz_smith(
    prices: pd.DataFrame,
    maturities: Sequence[float] | Mapping[Any, float] | pd.Series | pd.DataFrame,
    dt: float,
    *,
    noise: Literal["each", "common"] | None = None,
) -> SchwartzSmithFit:
    """Fit Schwartz and Smith's (2000) two-factor model to a history of futures prices.

    The log spot price is ``chi + xi``, where chi reverts to zero and xi is a Brownian motion. Each log futures price is
    the model's plus an independent pricing error. The fit maximises the likelihood of the Kalman filter from a diffuse
    start. That can have several peaks, so it climbs from up to five starts, which is no proof that none is higher.

    Parameters
    ----------
    prices : pandas.DataFrame
        Dates by contracts, oldest first, above zero, with NaN for a missing quote. At least 30 dates need quotes at two
        maturities.
    maturities : sequence, mapping, pandas.Series or pandas.DataFrame
        The years to expiry, from 0 to 50: one for each column, or a table like ``prices`` if they shorten from day to
        day.
    dt : float
        The years from one row to the next, such as 1 / 52 for weekly prices.
    noise : {"each", "common"}, optional
        Whether each column's pricing error has its own variance, for up to 24 columns, or all share one. The default is
        ``"each"`` for up to 12 columns, and ``"common"`` beyond.

    Returns
    -------
    SchwartzSmithFit
        The model, its standard errors, the filtered factors and the fitted prices.

    Raises
    ------
    InputError
        If a price is not above zero, a quote lacks a maturity, or there are too few dates or over 1,000,000 quotes.
    FitError
        If no maximum is found.

    Warns
    -----
    RiskkitWarning
        If the prices do not pin down every parameter, so that some have no standard error.

    Examples
    --------
    >>> import riskkit as rk
    >>> brent, ranks = rk.data.load_curve("brent_futures", start="2010", end="2011"), [1, 6, 12, 24]
    >>> prices, years = brent.nearby(ranks)[::10], brent.nearby_days(ranks)[::10] / 365
    >>> fit = rk.fit_schwartz_smith(prices, years, dt=10 / 252, noise="common")
    >>> round(fit.model.sigma_xi, 1)
    0.2
    """
    quotes, years = _checked(prices, maturities)
    noise = ("each" if quotes.shape[1] <= 12 else "common") if noise is None else noise
    check_choice(noise, "noise", ("each", "common"))
    if noise == "each" and quotes.shape[1] > MAX_NOISES:
        raise InputError(f"noise='each' takes at most {MAX_NOISES} columns, got {quotes.shape[1]}. Use 'common'.")
    problem = _Problem(np.log(quotes.to_numpy()), years, check_between(dt, "dt, in years,", 0, 1.01), noise == "common")
    with one_blas_thread():
        best = problem.maximise()
        errors = problem.errors(best)
        states, logs = problem.log_prices(best, years)
    if np.isnan(errors[: len(_NAMES)]).any():
        warnings.warn(_UNIDENTIFIED, RiskkitWarning, stacklevel=3)

    deviations = np.broadcast_to(np.sqrt(best[len(_NAMES) :]), quotes.shape[1])
    return SchwartzSmithFit(
        model=_model(best),
        params=pd.Series(best[: len(_NAMES)], _NAMES),
        errors=pd.Series(errors[: len(_NAMES)], _NAMES),
        loglikelihood=float(problem.at(best).loglike()),
        noise=pd.Series(deviations, quotes.columns, name="noise"),
        factors=pd.DataFrame(states, quotes.index, ["chi", "xi"]),
        fitted=pd.DataFrame(np.exp(logs), quotes.index, quotes.columns),
    )


class _Problem:
    """The likelihood of a table of log prices, as a function of a *point*.

    A point holds the model's seven parameters, and then the variances of the pricing errors.
    """

    def __init__(self, logs: Array, years: Array, dt: float, common: bool) -> None:
        quoted = ~np.isnan(logs)
        if common:  # the columns no longer matter, so close up each row's gaps
            order = np.argsort(~quoted, axis=1, kind="stable")[:, : quoted.sum(axis=1).max()]
            logs, years = np.take_along_axis(logs, order, 1), np.take_along_axis(years, order, 1)
        self._logs, self._years, self._dt = logs, years, dt
        self._distinct, self._places = np.unique(np.nan_to_num(years).T, return_inverse=True)
        self._lower, self._upper = np.array(_BOUNDS + [_NOISE_BOUNDS] * (1 if common else logs.shape[1])).T
        self._filter = KalmanFilter(logs.shape[1], 2, selection=np.eye(2), initialization="diffuse")
        self._filter.bind(np.ascontiguousarray(logs))
        self._filter.filter_univariate = True

    def at(self, point: Array) -> KalmanFilter:
        """The Kalman filter, set to this point. There is one filter, which each call overwrites."""
        model, system = _model(point), self._filter
        loadings = np.exp(-model.kappa * self._distinct)[self._places]
        system["design"] = np.stack([loadings, np.ones_like(loadings)], axis=1)
        system["obs_intercept"] = model._intercept(self._distinct)[self._places]
        system["obs_cov"] = np.eye(len(loadings)) * point[len(_NAMES) :]
        system["transition"] = np.diag([math.exp(-model.kappa * self._dt), 1])
        system["state_intercept"] = np.array([0, model.mu_xi * self._dt])
        system["state_cov"] = model._step_covariance(self._dt)
        return system

    def log_prices(self, point: Array, years: Array) -> tuple[Array, Array]:
        """The filtered factors, and the log prices that they give."""
        model, filtered = _model(point), self.at(point).filter()
        states = filtered.filtered_state.T.copy()
        states[: max(0, filtered.nobs_diffuse - 1)] = np.nan
        return states, np.exp(-model.kappa * years) * states[:, :1] + states[:, 1:] + model._intercept(years)

    def maximise(self) -> Array:
        """The highest peak found, climbing first from the best of six values of kappa.

        The likelihood can peak for each pair of columns priced closely, so the four likeliest pairs are tried too.
        """
        start = max(map(self._start, (0.2, 0.5, 1, 2, 4, 8)), key=self._value)
        peaks = [self._climb(start)]
        if (noises := len(start) - len(_NAMES)) > 2:
            pairs = combinations(range(noises), 2)
            rivals = [self._favouring(start if peaks[0] is None else peaks[0], pair) for pair in pairs]
            peaks += map(self._climb, sorted(rivals, key=self._value)[-_RESTARTS:])
        if not (found := [peak for peak in peaks if peak is not None]):
            raise FitError("The two-factor likelihood has no maximum that was found. Look for stale or wrong prices.")
        return max(found, key=self._value)

    def errors(self, point: Array) -> Array:
        """Standard errors from a numerical Hessian. A parameter within about a tenth of one of its limit gets NaN."""
        scores, errors = self._scores(point), np.full(len(point), np.nan)
        free = np.minimum(point - self._lower, self._upper - point) * np.linalg.norm(scores, axis=1) > 0.1
        axes = np.eye(len(point))[:, free] @ _whitening(scores[free])
        information = -approx_hess3(np.zeros(free.sum()), lambda x: self._value(point + axes @ x), 0.002)
        if np.linalg.eigvalsh(information).min(initial=1) > 0:
            errors[free] = np.sqrt(np.diag(axes @ np.linalg.solve(information, axes.T)))[free]
        return errors

    def _climb(self, point: Array) -> Array | None:
        """Climb in rounds until one converges and gains under 0.001. Give None if 30 rounds are not enough."""
        for _ in range(30):
            before, (point, converged) = self._value(point), self._round(point)
            if converged and self._value(point) - before < 1e-3:
                return point
        return None

    def _round(self, start: Array) -> tuple[Array, bool]:
        """Take up to 15 steps along axes on which the peak looks round from ``start``, and say if they converged."""
        axes, here = _whitening(self._scores(start)), self._value(start)
        sizes = np.linalg.norm(axes, axis=1)

        def at(x: Array) -> Array:
            return (start + axes @ x).clip(self._lower, self._upper)

        found = minimize(
            lambda x: here - self._value(at(x)),
            np.zeros(len(start)),
            jac=lambda x: -self._scores(at(x)).sum(axis=1) @ axes,
            method="SLSQP",
            constraints=LinearConstraint(axes / sizes[:, None], *((self._lower, self._upper) - start) / sizes),
            options={"ftol": 1e-6, "maxiter": 15},
        )
        return at(found.x) if found.fun < 0 else start, bool(found.success)

    def _value(self, point: Array) -> float:
        value = self.at(point.clip(self._lower, self._upper)).loglike()
        return value if math.isfinite(value) else -1e300

    def _scores(self, point: Array) -> Array:
        """Parameters by dates: the slope of each date's log-likelihood."""
        steps = 1e-7 * np.maximum(abs(point), np.where(np.arange(len(point)) < len(_NAMES), 0.1, 1e-5))
        steps *= np.where(point + steps > self._upper, -1, 1)
        here = self.at(point).loglikeobs().copy()
        return np.array([self.at(point + step).loglikeobs() - here for step in np.diag(steps)]) / steps[:, None]

    def _favouring(self, point: Array, pair: tuple[int, int]) -> Array:
        """A point with this one's model, and the pricing errors that it has when these two columns set the factors."""
        favoured = np.r_[point[: len(_NAMES)], np.where(np.isin(range(self._logs.shape[1]), pair), 1e-7, 1e-2)]
        misfit = np.nanmean((self._logs - self.log_prices(favoured, self._years)[1]) ** 2, axis=0)
        return np.r_[point[: len(_NAMES)], np.nan_to_num(misfit).clip(1e-7, 1)]

    def _start(self, kappa: float) -> Array:
        """A starting point for this kappa, given which each date's factors are a regression across its maturities."""
        loadings = np.where(np.isnan(self._logs), np.nan, np.exp(-kappa * self._years))
        usable = (~np.isnan(loadings)).sum(axis=1) > 1
        x, y = loadings[usable], self._logs[usable]
        centred = x - np.nanmean(x, axis=1, keepdims=True)
        chi = np.nansum(centred * y, axis=1) / np.nansum(centred**2, axis=1).clip(min=1e-12)
        xi = np.nanmean(y - chi[:, None] * x, axis=1)
        misfit = np.nanmean((y - chi[:, None] * x - xi[:, None]) ** 2) + 1e-6
        moves = np.cov(np.diff([chi, xi])) / self._dt + 1e-6 * np.eye(2)
        sigmas = np.sqrt(np.diag(moves))
        point = np.full(len(self._lower), misfit)
        drift = -(sigmas[1] ** 2) / 2
        point[: len(_NAMES)] = kappa, *sigmas, moves[0, 1] / sigmas.prod(), kappa * chi.mean(), 0, drift
        return point.clip(self._lower, self._upper)


def _whitening(scores: Array) -> Array:
    """Columns that are each a step of about one standard error, and independent of each other."""
    sizes = np.linalg.norm(scores, axis=1, keepdims=True).clip(min=1e-2)
    variances, axes = np.linalg.eigh((scores / sizes) @ (scores / sizes).T)
    return axes / np.sqrt(variances.clip(min=1e-8)) / sizes


def _model(point: Array) -> SchwartzSmith:
    return SchwartzSmith(*point[: len(_NAMES)].tolist())


def _checked(prices: Any, maturities: Any) -> tuple[pd.DataFrame, Array]:
    try:
        quotes, years = pd.DataFrame(prices).astype(float), _aligned(pd.DataFrame(prices), maturities)
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"prices and maturities must hold numbers: {error}") from None
    check_in_order(quotes.index, "prices")
    quoted, values = quotes.notna().to_numpy(), quotes.to_numpy()
    if quoted.sum() > MAX_QUOTES:
        raise InputError(f"A fit takes at most {MAX_QUOTES:,} quotes, got {quoted.sum():,}. Use weekly prices.")
    if (unusable := (values <= 0) | np.isinf(values)).any():
        raise InputError(
            f"The model needs prices above zero, but there is {first_cell(quotes, unusable)}. Make it NaN."
        )
    if not quoted.any(axis=0).all():
        raise InputError(f"The maturity {quotes.columns[quoted.any(axis=0).argmin()]} has no quotes. Leave it out.")
    if (unusable := quoted & ~((years >= 0) & (years <= 50))).any():
        where = first_cell(pd.DataFrame(years, quotes.index, quotes.columns), unusable)
        raise InputError(f"Each quote needs a maturity in years, from 0 to 50, but there is {where}.")
    spans = np.where(quoted, years, 0).max(axis=1, initial=0) - np.where(quoted, years, 50).min(axis=1, initial=50)
    if (spans > 0).sum() < LEAST_DATES:
        raise InputError(
            f"Two factors need {LEAST_DATES} dates with quotes at two maturities, got {(spans > 0).sum()}."
        )
    if not (quotes.max() > quotes.min()).any():
        raise InputError("prices never move, so they have no volatility to fit.")
    return quotes, np.where(years >= 0, years, np.nan)


def _aligned(prices: pd.DataFrame, maturities: Any) -> Array:
    check_unique(prices.columns, "prices")
    if isinstance(maturities, Mapping | pd.Series | pd.DataFrame):
        labelled = maturities if isinstance(maturities, pd.DataFrame) else pd.Series(maturities)
        check_assets(prices.columns, labelled.keys(), "maturities")
        maturities = labelled[prices.columns]
        if isinstance(maturities, pd.DataFrame):
            maturities = maturities.reindex(prices.index)
    years = np.asarray(maturities, dtype=float)
    if years.shape not in (prices.shape, prices.shape[1:]):
        raise InputError(f"maturities needs a value for each of the {prices.shape[1]} columns, or for each price.")
    return np.broadcast_to(years, prices.shape)
