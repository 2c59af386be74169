"""The likelihood of a family and a distribution together, set up for projected Newton steps.

As in :mod:`~riskkit.models.garch.solver`, the returns are standardised, and steps are taken at a *point* whose limits
form a box. It holds the parameters, but with ``1 / nu`` for nu and, outside EGARCH, with two shares::

    alpha + gamma = falls (2 - alpha)        beta = memory (1 - alpha - gamma / 2)

``falls`` stands in gamma's place, and ``memory`` in beta's. With both between 0 and 1, no shock lowers the variance,
and ``alpha + gamma / 2 + beta <= 1``.
"""

import math
from contextlib import suppress
from itertools import compress
from typing import NamedTuple

import numpy as np

from riskkit.common.checks import Array
from riskkit.errors import FitError
from riskkit.models.garch import solver
from riskkit.models.garch.equation import Equation
from riskkit.models.garch.fitted import SeriesFit
from riskkit.models.garch.kernel import compiled
from riskkit.models.garch.newton import Box, Peak
from riskkit.models.garch.parts import (
    ALPHA,
    BETA,
    GAMMA,
    MU,
    NAMES,
    NU,
    OMEGA,
    PHI,
    SKEW,
    STIFFNESS,
    likelihood,
    penalty,
    scores,
)
from riskkit.models.garch.peaks import best_peak, peaks_above, sole_peak
from riskkit.models.garch.terms import DISTRIBUTIONS

_LOWER = np.array([-np.inf, -np.inf, 1e-8, 0, 0, 0, 1 / 500, -0.999])
_UPPER = np.array([np.inf, np.inf, 1e2, 1 - 1e-9, 1 - 1e-9, 1, 1 / 2.05, 0.999])
"""The limits of a point, which are those of GARCH(1,1) where the two overlap. EGARCH has none on omega to gamma."""

# A search starts from each of these values of alpha, gamma and beta. A quick one begins with the first three.
_STARTS = (
    (0.03, 0.1, 0.89),
    (0.1, 0.2, 0.3),
    (0.005, 0.005, 0.99),
    (0.0, 0.03, 0.98),
    (0.03, -0.03, 0.98),
    (0.0, 0.0, 0.9999),
    (0.0, 0.4, 0.7),
    (0.3, -0.3, 0.6),
    (0.05, 0.0, 0.0),
    (0.6, 0.0, 0.0),
)
_LOG_STARTS = (
    (0.12, -0.06, 0.97),
    (0.3, -0.05, 0.5),
    (0.02, 0.0, 0.995),
    (-0.05, -0.1, 0.9),
    (-0.05, 0.1, 0.9),
    (0.3, -0.1, 0.85),
    (-0.2, 0.0, 0.6),
    (0.1, 0.0, 0.0),
    (0.6, 0.0, 0.1),
)
_LONG = 750


class Combined(NamedTuple):
    """One series' likelihood, ready to be maximised.

    ``y`` is the returns divided by ``scale``, and ``regressors`` has a row for each parameter of the mean. ``shapes``
    counts the distribution's parameters. The model has gamma if it ``leans``, and ``logs`` is True for EGARCH.
    A ``quick`` search may stop early, as :meth:`starts` says.
    """

    y: Array
    regressors: Array
    scale: float
    shapes: int
    leans: bool
    logs: bool | None
    quick: bool

    @classmethod
    def of(cls, returns: Array, means: int, dist: str, family: str, *, quick: bool = False) -> "Combined":
        """Set up the problem for these returns. ``means`` counts the mean's parameters."""
        y, regressors, scale = solver.standardise(returns, means)
        leans, logs = family != "garch", family == "egarch" or None
        return cls(y, regressors, scale, DISTRIBUTIONS.index(dist), leans, logs, quick and len(returns) >= _LONG)

    def box(self) -> Box:
        """Where a point may go."""
        lower, upper, used, means = _LOWER.copy(), _UPPER.copy(), np.ones(8, dtype=np.bool_), len(self.regressors)
        used[MU], used[PHI], used[GAMMA] = means > 0, means > 1, self.leans
        used[NU], used[SKEW] = self.shapes > 0, self.shapes > 1
        if self.logs is None:
            return Box(lower, upper, used, 0)
        for i in range(OMEGA, BETA):
            lower[i], upper[i] = -np.inf, np.inf
        return Box(lower, upper, used, means)

    def at(self, point: Array) -> tuple[float, Array, Array]:
        """The log-likelihood less any penalty, and its gradient and Hessian by the coordinates of a point."""
        params, slopes = _natural(point, self.leans, self.logs)
        value, gradient, hessian, _ = likelihood(self.y, self.regressors, params, self.shapes > 0, self.logs, STIFFNESS)
        gradient, hessian = _by_point(point, slopes, gradient, hessian, self.leans, self.logs)
        return value, gradient, hessian

    def starts(self) -> list[Array]:
        """The points from which a search climbs, among which are the fits of the models that this one contains.

        A climb never goes down, so a model fits no worse than those. Each of them is searched for in the same way, but
        only once. A long sample seldom has a second peak, so a quick search first climbs from three far-apart points.
        If all reach the same peak, that is the only start.
        """
        return self._starts({})

    def params(self, peak: Peak) -> Array:
        """The eight parameters at this peak, in the units of the returns."""
        params = _natural(peak.point, self.leans, self.logs)[0]
        params[MU] *= self.scale
        if self.logs:
            params[OMEGA] += 2 * math.log(self.scale) * (1 - params[BETA])
        else:
            params[OMEGA] *= self.scale**2
        return params

    def named(self, peak: Peak) -> dict[str, float]:
        """The parameters that the model has, by name, in the units of the returns."""
        return dict(compress(zip(NAMES, self.params(peak).tolist(), strict=True), self.box().used))

    def loglikelihood(self, peak: Peak) -> float:
        """The log-likelihood of the returns as given, without the penalty."""
        paid = penalty(self.y, self.regressors, peak.point) if self.logs else 0.0
        return peak.value + paid - len(self.y) * math.log(self.scale)

    def fit(self, returns: Array, peak: Peak) -> SeriesFit:
        """The fit at this peak to the returns from which the problem was made."""
        named, shocks = self.named(peak), self.y - peak.point[: len(self.regressors)] @ self.regressors
        equation = Equation.of(named, "egarch" if self.logs else "gjr", self.scale**2 * float(np.mean(shocks**2)))
        return SeriesFit.of(returns, named, self.loglikelihood(peak), equation, DISTRIBUTIONS[self.shapes])

    def errors(self, peak: Peak) -> tuple[Array, Array]:
        """Standard errors from the Hessian and from the sandwich, for the parameters in use.

        If the likelihood does not curve down in every direction, the coordinates that are at a limit are held there,
        and a parameter that then cannot move gets NaN. If it still does not, all are NaN.
        """
        params, slopes = _natural(peak.point, self.leans, self.logs)
        _, _, hessian, work = likelihood(self.y, self.regressors, params, self.shapes > 0, self.logs, 0.0)
        lower, upper, used, _ = self.box()
        units = np.diag([self.scale, 1, 1 if self.logs else self.scale**2, 1, 1, 1, 1, 1])
        units[OMEGA, BETA] = -2 * math.log(self.scale) if self.logs else 0
        for directions in (np.eye(8)[:, used], slopes[:, used & (peak.point > lower) & (peak.point < upper)]):
            information = -directions.T @ hessian @ directions
            sizes = np.sqrt(np.abs(np.diag(information)))
            if sizes.all() and np.linalg.eigvalsh(information / np.outer(sizes, sizes)).min(initial=1) > 1e-10:
                covariance = units @ directions @ np.linalg.solve(information, directions.T)
                plain = np.diag(covariance @ units.T)
                robust = np.sum((covariance @ scores(work, self.regressors, self.shapes > 0)) ** 2, axis=1)
                errors = np.sqrt(np.where(plain > 0, [plain, robust], np.nan))[:, used]
                return errors[0], errors[1]
        return np.full(used.sum(), np.nan), np.full(used.sum(), np.nan)

    def _starts(self, known: dict[tuple[int, int, bool], list[Array]]) -> list[Array]:
        """The starts of a search. ``known`` keeps the parameters at the peaks of the smaller models searched so far."""
        means, table = len(self.regressors), _LOG_STARTS if self.logs else _STARTS
        starts = []
        for alpha, gamma, beta in table:
            omega = 0.0 if self.logs else 1 - alpha - gamma / 2 - beta
            starts.append(np.array([self.y.mean() if means else 0, 0, omega, alpha, gamma, beta, 8, 0]))
        if self.quick and (peak := sole_peak(self, [self._point(params) for params in starts[:3]])):
            return [peak.point]
        if means:
            starts += self._replace(regressors=self.regressors[:-1])._fitted(known)
        if self.shapes:
            starts += self._replace(shapes=self.shapes - 1)._fitted(known)
        if self.leans and not self.logs:
            starts += self._replace(leans=False)._fitted(known)
        return [self._point(params) for params in starts]

    def _fitted(self, known: dict[tuple[int, int, bool], list[Array]]) -> list[Array]:
        """The parameters at this model's highest peak, in a list that is empty if it has none."""
        key = (len(self.regressors), self.shapes, self.leans)
        if key not in known:
            known[key] = []
            with suppress(FitError):
                if self.leans or self.shapes > 1:
                    params = _natural(peaks_above(self, self._starts(known))[0].point, self.leans, self.logs)[0]
                else:
                    plain = solver.Problem(self.y, self.regressors, self.shapes > 0, self.scale)
                    *first, beta, nu = solver.natural(best_peak(plain).point)
                    params = np.array([*first, 0, beta, nu, 0])
                params[NU] = params[NU] if self.shapes else 1 / _LOWER[NU]
                known[key] = [params]
        return known[key]

    def _point(self, params: Array) -> Array:
        """The point that stands for these parameters, or for the same persistence if the model has no gamma."""
        point = params.copy()
        point[NU] = 1 / params[NU]
        if self.logs:
            return point
        alpha, gamma, beta = params[ALPHA:NU].tolist()
        point[ALPHA], point[GAMMA] = (alpha, (alpha + gamma) / (2 - alpha)) if self.leans else (alpha + gamma / 2, 0)
        point[BETA] = beta / max(1 - alpha - gamma / 2, 1e-300)
        return np.minimum(np.maximum(point, _LOWER), _UPPER)


@compiled
def _natural(point: Array, leans: bool, logs: bool | None) -> tuple[Array, Array]:
    """The parameters that a point stands for, and their slopes by its coordinates."""
    params, slopes = point.copy(), np.zeros((8, 8))
    for i in range(8):
        slopes[i, i] = 1
    params[NU], slopes[NU, NU] = 1 / point[NU], -1 / point[NU] ** 2
    if logs is None:
        alpha, falls, memory = point[ALPHA], point[GAMMA], point[BETA]
        if leans:
            params[GAMMA], room = falls * (2 - alpha) - alpha, (1 - alpha / 2) * (1 - falls)
            slopes[GAMMA, ALPHA], slopes[GAMMA, GAMMA] = -1 - falls, 2 - alpha
            slopes[BETA, ALPHA], slopes[BETA, GAMMA] = -memory * (1 - falls) / 2, -memory * (1 - alpha / 2)
        else:
            room, slopes[BETA, ALPHA] = 1 - alpha, -memory
        params[BETA], slopes[BETA, BETA] = memory * room, room
    return params, slopes


@compiled
def _by_point(
    point: Array, slopes: Array, gradient: Array, hessian: Array, leans: bool, logs: bool | None
) -> tuple[Array, Array]:
    """Turn g and H by the parameters into ``J'g`` and ``J'HJ`` plus g times the parameters' curvature by the point."""
    first, second, product = np.zeros(8), np.zeros((8, 8)), np.zeros((8, 8))
    for i in range(8):
        for k in range(8):
            first[i] += slopes[k, i] * gradient[k]
            for j in range(8):
                product[i, j] += slopes[k, i] * hessian[k, j]
    for i in range(8):
        for k in range(8):
            for j in range(8):
                second[i, j] += product[i, k] * slopes[k, j]
    second[NU, NU] += 2 * gradient[NU] / point[NU] ** 3
    if logs is None:
        for i, j, curve in (
            (ALPHA, GAMMA, (gradient[BETA] * point[BETA] / 2 - gradient[GAMMA]) * leans),
            (ALPHA, BETA, -gradient[BETA] * ((1 - point[GAMMA]) / 2 if leans else 1.0)),
            (GAMMA, BETA, -gradient[BETA] * (1 - point[ALPHA] / 2) * leans),
        ):
            second[i, j] += curve
            second[j, i] += curve
    return first, second
