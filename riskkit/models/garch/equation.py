"""The variance equation of every family and order: one recursion that fits, filters, forecasts and simulates.

Each family moves a *state* x, by the *size* and the *lean* of the shocks e before it::

    x[t] = omega + sum(alpha[i] size[t-i]) + gamma lean[t-1] + sum(beta[j] x[t-j])

============  ================  ======================  =========================
Family        State             Size                    Lean
============  ================  ======================  =========================
GARCH, GJR    The variance h    ``e^2``                 ``e^2`` if e < 0, else 0
EGARCH        ``ln h``          ``|z| - sqrt(2 / pi)``  ``z = e / sqrt(h)``
============  ================  ======================  =========================

GARCH has no gamma. Compiled functions take ``logs``, which is True for EGARCH and otherwise None. It is None and not
False since numba then drops the other family's branches before it compiles.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from riskkit.common.checks import Array
from riskkit.common.randomness import generator
from riskkit.models.garch.kernel import compiled
from riskkit.models.garch.shocks import NormalShocks, SkewedShocks

SIZE, LEAN, STATE = range(3)
_MEAN_SIZE = math.sqrt(2 / math.pi)
REACH = math.log(1e8)
"""How far EGARCH's state may go from its starting value, which keeps it finite. A fit never reaches that far."""
_FORECAST_PATHS = 50_000


@compiled
def presample(variance: float, lags: int, logs: bool | None) -> Array:
    """The size, lean and state on the days before a sample: each at its expected value, given this variance."""
    past = np.zeros((3, lags))
    for lag in range(lags):
        if logs is None:
            past[SIZE, lag], past[LEAN, lag], past[STATE, lag] = variance, variance / 2, variance
        else:
            past[STATE, lag] = math.log(variance)
    return past


@compiled
def recur(shocks: Array, omega: float, weights: Array, past: Array, logs: bool | None, drawn: bool) -> Array:
    """The size, lean and state of each day, in rows: the ``past``, then the shocks' days, then the next day's state.

    ``weights`` has rows of alpha, gamma and beta, and a column for each lag from 1. If ``drawn``, the shocks are
    standardised ones.
    """
    lags = weights.shape[1]
    days = np.zeros((3, lags + len(shocks) + 1))
    for row in range(3):
        for lag in range(lags):
            days[row, lag] = past[row, lag]
    size, lean, state = past[SIZE, -1], past[LEAN, -1], past[STATE, -1]
    alpha, gamma, beta, start = weights[SIZE, 0], weights[LEAN, 0], weights[STATE, 0], state
    for t in range(lags, days.shape[1]):
        base = omega
        for lag in range(1, lags):
            base += weights[SIZE, lag] * days[SIZE, t - 1 - lag] + weights[STATE, lag] * days[STATE, t - 1 - lag]
        if logs is None:
            state = base + alpha * size + gamma * lean + beta * state
        else:
            state = min(max(base + beta * state + gamma * lean + alpha * size, start - REACH), start + REACH)
        days[STATE, t] = state
        if t - lags < len(shocks):
            shock = shocks[t - lags]
            if logs is None:
                size = shock * shock * (state if drawn else 1.0)
                lean = size * (shock < 0)
            else:
                lean = shock if drawn else shock * math.exp(-state / 2)
                size = abs(lean) - _MEAN_SIZE
            days[SIZE, t], days[LEAN, t] = size, lean
    return days


@compiled
def _drawn_states(draws: Array, omega: float, weights: Array, past: Array, logs: bool | None) -> Array:
    """The state on each day of each path of standardised shocks."""
    states = np.empty(draws.shape)
    for path in range(len(draws)):
        days = recur(draws[path], omega, weights, past, logs, True)
        for t in range(draws.shape[1]):
            states[path, t] = days[STATE, weights.shape[1] + t]
    return states


@dataclass(frozen=True)
class Equation:
    """A fitted mean and variance equation, with the variance from which it starts, in the units of the returns.

    ``phi`` is None for a mean that needs no earlier return. ``weights`` are as in :func:`recur`.
    """

    mu: float
    phi: float | None
    omega: float
    weights: Array
    logs: bool | None
    start: float

    @classmethod
    def of(cls, params: Mapping[str, float], family: str, start: float) -> "Equation":
        """The equation with a fit's parameters, in which further lags are named like ``alpha_2``."""
        lags = ["", *(f"_{lag}" for lag in range(2, 11) if f"alpha_{lag}" in params or f"beta_{lag}" in params)]
        weights = np.array([[params.get(name + lag, 0.0) for lag in lags] for name in ("alpha", "gamma", "beta")])
        return cls(
            params.get("mu", 0.0), params.get("phi"), params["omega"], weights, family == "egarch" or None, start
        )

    def shocks(self, returns: Array) -> Array:
        """The returns less their conditional mean. An AR(1) mean costs the first."""
        return returns - self.mu if self.phi is None else returns[1:] - self.mu - self.phi * returns[:-1]

    def run(self, returns: Array) -> tuple[Array, Array]:
        """Each shock's conditional variance and then the next day's, and the past as it stands after the last shock."""
        lags = self.weights.shape[1]
        past = presample(self.start, lags, self.logs)
        days = recur(self.shocks(returns), self.omega, self.weights, past, self.logs, False)
        return self._variances(days[STATE, lags:]), days[:, -lags - 1 : -1].copy()

    def strays(self, variances: Array) -> bool:
        """Whether any of these variances was held at the end of EGARCH's reach."""
        return bool(self.logs and (np.abs(np.log(variances / self.start)) > REACH - 1e-9).any())

    def drawn_variances(self, draws: Array, past: Array) -> Array:
        """The conditional variance on each day of each path of standardised shocks that follows this past."""
        return self._variances(_drawn_states(draws, self.omega, self.weights, past, self.logs))

    def _variances(self, states: Array) -> Array:
        return np.exp(states) if self.logs else states


@dataclass(frozen=True)
class EquationProcess:
    """An equation and its shocks, after the last day of a sample."""

    equation: Equation
    shocks: NormalShocks | SkewedShocks
    past: Array
    last_return: float

    def variances(self, horizon: int) -> Array:
        """EGARCH has no formula beyond one day, so there this is a seeded average over paths."""
        if self.equation.logs:
            paths = min(_FORECAST_PATHS, 10**7 // horizon) if horizon > 1 else 1
            return self.equation.drawn_variances(self.shocks.draw(generator(0), paths, horizon), self.past).mean(axis=0)
        # The equation is linear, so it runs on expected values. A shock of -1 has the expected size, and its lean is
        # the expected one when leans are counted in units of the downside share.
        units = np.array([[1], [self.shocks.downside()], [1]])
        expected = replace(self.equation, weights=self.equation.weights * units)
        return expected.drawn_variances(np.full((1, horizon), -1.0), self.past / units)[0]

    def simulate(self, rng: np.random.Generator, paths: int, horizon: int) -> Array:
        returns = self.shocks.draw(rng, paths, horizon)
        returns *= np.sqrt(self.equation.drawn_variances(returns, self.past))
        returns += self.equation.mu
        if phi := self.equation.phi:
            for day in range(horizon):
                returns[:, day] += phi * (returns[:, day - 1] if day else self.last_return)
        return returns
