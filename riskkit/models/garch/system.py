"""Several assets' GARCH equations in diagonal form, on plain arrays of days by assets.

Asset i has the return ``mu[i] + phi[i] r[t-1, i] + e[t, i]``, and the variance
``h[t, i] = omega[i] + sum_j alpha[i, j] e[t-1, j]^2 + beta[i] h[t-1, i]``. As beta is diagonal, each equation can be
fitted alone.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import scipy

from riskkit.common.checks import Array
from riskkit.errors import FitError
from riskkit.models.garch.kernel import decay_sums, system_returns
from riskkit.models.garch.peaks import best_peak
from riskkit.models.garch.solver import Problem


class MomentPaths(NamedTuple):
    """Conditional means and volatilities, as days by assets, with one more row for the day after the last."""

    means: Array
    volatilities: Array


class Slopes(NamedTuple):
    """The derivatives of one asset's conditional mean and volatility by its parameters, divided by the volatility.

    Each is days by parameters, with one more row for the day after the last.
    """

    mean: Array
    volatility: Array


@dataclass(frozen=True, eq=False)
class System:
    """The equations of several assets. Each parameter is an array by asset, and ``alpha`` is assets by assets."""

    means: int
    """The mean's parameters: 0, 1 for a constant, or 2 for AR(1), whose first day serves only as a lag."""
    spillovers: bool
    mu: Array
    phi: Array
    omega: Array
    alpha: Array
    beta: Array
    first: Array
    """The return before the sample: the mean of those fitted."""
    presample: Array
    """The variance and squared shock before the sample: the mean squared shock of those fitted."""
    points: tuple[Array | None, ...]
    """Where each asset's own fit ended, for the next to start from."""

    @classmethod
    def fit(cls, returns: Array, means: int, spillovers: bool, names: list[object], like: Self | None = None) -> Self:
        """Fit each equation by Gaussian quasi-likelihood. ``names`` are the assets' names, for an error message.

        With ``like``, only the peak nearest that fit is climbed. An asset whose returns are all zero keeps parameters
        of zero.
        """
        params, points = np.zeros((returns.shape[1], 6)), list[Array | None]([None] * returns.shape[1])
        for asset in np.flatnonzero(returns.any(axis=0)):
            problem = Problem.of(returns[:, asset].copy(), means, student=False)
            try:
                peak = best_peak(problem, like.points[asset] if like else None)
            except FitError as error:
                raise FitError(f"For {names[asset]}: {error}") from None
            params[asset], points[asset] = problem.params(peak), peak.point
        (mu, phi, omega, alpha, beta, _), first = params.T.copy(), returns.mean(axis=0)
        system = cls(means, spillovers, mu, phi, omega, np.diag(alpha), beta, first, 0 * first, tuple(points))
        shocks = (returns - system.expected(returns)[:-1])[system.lag :]
        system = replace(system, presample=np.einsum("ta,ta->a", shocks, shocks) / len(shocks))
        return system._with_spillovers(shocks) if spillovers else system

    @property
    def lag(self) -> int:
        """The number of first days that serve only as a lag: 1 for an AR(1) mean, and otherwise 0."""
        return int(self.means == 2)

    def only(self, *assets: int) -> Self:
        """The system of these assets' equations alone, in this order. Spillovers from the others are lost."""
        rows = list(assets)
        vectors = {name: getattr(self, name)[rows] for name in ("mu", "phi", "omega", "beta", "first", "presample")}
        return replace(self, alpha=self.alpha[np.ix_(rows, rows)], points=(), **vectors)

    def expected(self, returns: Array) -> Array:
        """Each day's conditional mean, and the next day's."""
        return (self.mu[:, None] + self.phi[:, None] * np.hstack([self.first[:, None], returns.T])).T

    def paths(self, returns: Array) -> MomentPaths:
        """The conditional means and volatilities of each day and of the next. None depends on a later return."""
        means = self.expected(returns)
        squares = self._squares(returns - means[:-1])
        news = self.alpha @ squares if self.spillovers else np.diag(self.alpha)[:, None] * squares
        variances = decay_sums(self.omega[:, None] + news, self.beta, self.presample)
        return MomentPaths(means, np.sqrt(np.hstack([self.presample[:, None]] * self.lag + [variances])).T)

    def standardised(self, returns: Array) -> Array:
        """Run the recursions over these returns, and give their standardised shocks."""
        return self.standardise(returns, *self.paths(returns))

    def standardise(self, returns: Array, means: Array, volatilities: Array) -> Array:
        """The standardised shocks, given the returns' :meth:`paths`. They are zero where there is no volatility."""
        return ((returns - means[:-1]) / np.where(volatilities[:-1] > 0, volatilities[:-1], np.inf))[self.lag :]

    def next_variances(self, shocks: Array, variances: Array) -> Array:
        return self.omega + shocks**2 @ self.alpha.T + self.beta * variances

    def simulate(self, standardised: Array) -> Array:
        """The returns that these shocks give, from the state before the sample."""
        terms = self.mu, self.phi, self.omega, self.alpha, self.beta, self.first, self.presample
        return np.asfortranarray(system_returns(np.ascontiguousarray(standardised), *terms))  # quicker by asset

    def slopes(self, returns: Array, asset: int) -> Slopes:
        """How one asset's conditional mean and volatility on each day move with the parameters of its equation.

        The parameters are those of the mean, omega, the alphas in use, and beta. The derivative of the variance by each
        follows the variance's own recursion, with a row of ``inputs`` as its news.
        """
        means, volatilities = self.paths(returns)
        shocks, volatility = returns - means[:-1], volatilities[self.lag :, asset]
        regressors = np.array([np.ones(len(means)), np.r_[self.first[asset], returns[:, asset]]])[: self.means]
        by_mean = (-2 * self.alpha[asset, asset] * shocks[:, asset] * regressors[:, :-1])[:, self.lag :]
        inputs = np.vstack(
            [
                np.pad(by_mean, [(0, 0), (1, 0)]),
                np.ones(len(volatility)),
                self._squares(shocks)[slice(None) if self.spillovers else [asset]],
                np.r_[self.presample[asset], volatility[:-1] ** 2],
            ]
        )
        scale = decay_sums(inputs, np.full(len(inputs), self.beta[asset]), np.zeros(len(inputs))) / (2 * volatility**2)
        shift = np.pad(regressors, [(0, len(inputs) - self.means), (0, 0)]) / volatilities[:, asset]
        return Slopes(mean=shift.T, volatility=np.pad(scale, [(0, 0), (self.lag, 0)]).T)

    def influences(self, returns: Array, asset: int, *, gaussian: bool = False) -> Array:
        """Days by parameters: each day's contribution to the error of one asset's estimates.

        The rows' outer products add up to the sandwich covariance. With ``gaussian``, there are two rows for each day,
        and they add up to the inverse of the information. The information is scaled to a unit diagonal before it is
        inverted, since the parameters differ in size by many orders.
        """
        shift, scale = (each[self.lag : -1] for each in self.slopes(returns, asset))
        shocks = self.standardised(returns)[:, [asset]]
        information = shift.T @ shift + 2 * scale.T @ scale
        sizes = np.outer(*[np.sqrt(np.diag(information))] * 2)
        scores = np.vstack([shift, np.sqrt(2) * scale]) if gaussian else shift * shocks + scale * (shocks**2 - 1)
        return scores @ (np.linalg.pinv(information / sizes, 1e-10) / sizes)

    def _squares(self, shocks: Array) -> Array:
        """Assets by days: the squared shock that each variance follows."""
        return np.hstack([self.presample[:, None], shocks[self.lag :].T ** 2])

    def _with_spillovers(self, shocks: Array) -> Self:
        """Refit the variance equations, given the shocks from the assets' own fits."""
        units = np.where(self.presample > 0, self.presample, 1)
        squares = (shocks**2 / units).T
        news = np.vstack([np.ones(len(shocks)), np.hstack([np.ones((len(units), 1)), squares[:, :-1]])])
        params = np.column_stack([self.omega / units, self.alpha, self.beta])
        for asset in np.flatnonzero(self.presample):
            params[asset] = _fit_variance(squares[asset], news * np.r_[1, self.presample > 0][:, None], params[asset])
        alpha = params[:, 1:-1] * np.outer(units, 1 / units)
        return replace(self, omega=params[:, 0] * units, alpha=alpha, beta=params[:, -1].copy())


def _fit_variance(squares: Array, news: Array, start: Array) -> Array:
    """Fit one variance equation to squared shocks with a mean of one. Give the weights of ``news``, and then beta.

    The criterion is minus the Gaussian log-likelihood. Its gradient comes from one backward pass of the recursion. The
    optimiser can report failure when rounding stalls it at the optimum, so a result is also accepted if no move within
    the limits has a slope of 0.1 or more.
    """
    units = np.full(len(start), 0.01)  # so that the first step is a modest one

    def criterion(scaled: Array) -> tuple[float, Array]:
        point = scaled * units
        variances = decay_sums((point[:-1] @ news)[None], point[-1:], np.ones(1))[0]
        by_variance = (1 - squares / variances) / variances / 2
        weights = decay_sums(by_variance[None, ::-1].copy(), point[-1:], np.zeros(1))[0, ::-1]
        value = (np.log(variances) + squares / variances).sum() / 2
        return value, np.r_[news @ weights, np.r_[1, variances[:-1]] @ weights] * units

    bounds = np.array([(1e-8, 100), *[(0, 10)] * (len(news) - 1), (0, 1)]) / units[:, None]
    options = {"maxiter": 2000, "ftol": 1e-13, "gtol": 1e-4, "maxcor": 30}
    found = scipy.optimize.minimize(
        criterion, (start / units).clip(*bounds.T), jac=True, bounds=bounds, options=options
    )
    gains = np.where(found.x <= bounds[:, 0], -found.jac, np.where(found.x >= bounds[:, 1], found.jac, abs(found.jac)))
    if not (found.success or gains.max() < 0.1):
        raise FitError("The likelihood with spillovers has no maximum that could be found. Fit without them.")
    return found.x * units
