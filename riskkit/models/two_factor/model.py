"""The two-factor model of a futures curve, in its two equivalent forms. Times are in years."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from riskkit.common.checks import Array, check_assets, check_between, check_count, finite_frame, finite_series
from riskkit.common.randomness import generator, normals
from riskkit.errors import InputError
from riskkit.models.matrices import MAX_SIMULATED, covariance_factor

Factors: TypeAlias = pd.Series | pd.DataFrame


@dataclass(frozen=True)
class _CheckedParameters:
    def __post_init__(self) -> None:
        """Refuse a speed or a volatility that is not positive, a correlation outside (-1, 1), and any infinity."""
        for name in (field.name for field in fields(self)):
            least = 0 if name.startswith(("kappa", "sigma")) else -math.inf
            check_between(getattr(self, name), name, *((-1, 1) if name == "rho" else (least, math.inf)))


@dataclass(frozen=True)
class SchwartzSmith(_CheckedParameters):
    """``ln S = chi + xi``: chi reverts to zero at the speed ``kappa``, and xi is a Brownian motion with drift.

    Under the pricing measure, chi's drift is lower by ``lambda_chi``, and xi's is ``mu_xi_star`` in place of ``mu_xi``.
    """

    kappa: float
    sigma_chi: float
    sigma_xi: float
    rho: float
    lambda_chi: float = 0.0
    mu_xi: float = 0.0
    mu_xi_star: float = 0.0

    @property
    def half_life(self) -> float:
        """The years in which a short-term deviation is expected to halve."""
        return math.log(2) / self.kappa

    def futures_prices(self, factors: Factors, maturities: Sequence[float]) -> Factors:
        """``exp(exp(-kappa T) chi + xi + A(T))``, for one ``chi`` and ``xi`` or for a table with a row of them each."""
        years, (chi, xi) = _years(maturities), _states(factors, "chi", "xi")
        logs = np.outer(chi, np.exp(-self.kappa * years)) + xi[:, None] + self._intercept(years)
        return _like(factors, np.exp(logs), pd.Index(years, name="years"))

    def volatility(self, maturities: Sequence[float], expiry: float = 0) -> pd.Series:
        """The annual volatility of futures this far from maturity: now, or on average up to an option's ``expiry``."""
        years = _years(maturities)
        if expiry == 0:
            short = self.sigma_chi * np.exp(-self.kappa * years)
            variances = short**2 + self.sigma_xi**2 + 2 * self.rho * short * self.sigma_xi
        elif check_between(expiry, "expiry", 0) > years.min():
            raise InputError(f"An option that expires in {expiry:g} years outlives a future of {years.min():g} years.")
        else:
            variances = np.diag(self._return_covariance(years, expiry)) / expiry
        return pd.Series(np.sqrt(variances), pd.Index(years, name="years"), name="volatility")

    def simulate(self, factors: pd.Series, years: Sequence[float], paths: int = 10_000, seed: int = 0) -> pd.DataFrame:
        """Exact real-world paths of ``chi`` and ``xi`` at rising times from now, indexed by (years, path)."""
        times, state = _years(years), _states(factors, "chi", "xi").ravel()
        if (np.diff(times) <= 0).any() or len(state) != 2:
            raise InputError("simulate needs one day's factors, and years that rise.")
        paths, rng = check_count(paths, "paths", 1, MAX_SIMULATED // (2 * len(times))), generator(seed)
        states = []
        for step in np.diff(times, prepend=0):
            shocks = normals(rng, paths, 2) @ covariance_factor(self._step_covariance(step)).T
            states.append(state := state * [math.exp(-self.kappa * step), 1] + [0, self.mu_xi * step] + shocks)
        index = pd.MultiIndex.from_product([times, range(paths)], names=["years", "path"])
        return pd.DataFrame(np.vstack(states), index, ["chi", "xi"])

    def simulate_futures(
        self, prices: pd.Series, maturities: pd.Series, years: float, paths: int = 10_000, seed: int = 0
    ) -> pd.DataFrame:
        """Exact joint prices of these contracts after some years, or at their expiry if that is sooner.

        They start from the quoted ``prices`` and have no drift, as under the pricing measure.
        """
        today, left = finite_series(prices, "prices"), finite_series(maturities, "maturities")
        check_assets(today.index, left.index, "maturities")
        check_between(today.min(), "A price in a lognormal model", 0)
        paths, years = check_count(paths, "paths", 1, MAX_SIMULATED // len(today)), check_between(years, "years", 0)
        returns = draw_returns(self, generator(seed), _years(left[today.index]), years, paths)
        return pd.DataFrame(today.to_numpy() * (1 + returns), columns=today.index)

    def convenience_yield(self, factors: Factors, rate: float) -> Any:
        """``alpha + kappa chi``. The curve shows only the interest ``rate`` less this, so the rate must be given."""
        return self.to_gibson_schwartz(rate).alpha + self.kappa * factors["chi"]

    def to_gibson_schwartz(self, rate: float) -> "GibsonSchwartz":
        """The same model for the spot price ``exp(chi + xi)`` and the convenience yield."""
        variance = self.sigma_chi**2 + self.sigma_xi**2 + 2 * self.rho * self.sigma_chi * self.sigma_xi
        alpha = rate - variance / 2 + self.lambda_chi - self.mu_xi_star
        return GibsonSchwartz(
            kappa=self.kappa,
            sigma_spot=math.sqrt(variance),
            sigma_yield=self.kappa * self.sigma_chi,
            rho=(self.sigma_chi + self.rho * self.sigma_xi) / math.sqrt(variance),
            alpha=alpha,
            lambda_yield=self.kappa * self.lambda_chi,
            mu=self.mu_xi + alpha + variance / 2,
            rate=rate,
        )

    def _intercept(self, years: Array) -> Array:
        """A(T): the drift of the log spot price under the pricing measure, plus half its variance."""
        variance = self._step_covariance(years).sum(axis=(0, 1))
        return self.mu_xi_star * years - self.lambda_chi * _decayed(self.kappa, years) + variance / 2

    def _step_covariance(self, years: Any) -> Array:
        """Of the shocks to chi and xi over a period."""
        both = self.rho * self.sigma_chi * self.sigma_xi * _decayed(self.kappa, years)
        return np.array([[self.sigma_chi**2 * _decayed(2 * self.kappa, years), both], [both, self.sigma_xi**2 * years]])

    def _return_covariance(self, maturities: Array, years: float) -> Array:
        """Of the contracts' log returns. Two move together for as long as both are alive."""
        shared = np.minimum.outer(maturities, maturities).clip(max=years)
        (short, both), (_, long) = self._step_covariance(shared)
        loadings = np.exp(-self.kappa * (maturities - shared))
        return loadings * loadings.T * short + (loadings + loadings.T) * both + long


def draw_returns(model: SchwartzSmith, rng: np.random.Generator, maturities: Array, years: float, paths: int) -> Array:
    """Paths by contracts: exact lognormal simple returns over so many years, with a mean of zero."""
    covariance = model._return_covariance(maturities, years)
    shocks = normals(rng, paths, len(maturities)) @ covariance_factor(covariance).T
    return np.expm1(shocks - np.diag(covariance) / 2)


@dataclass(frozen=True)
class GibsonSchwartz(_CheckedParameters):
    """``dS / S = (mu - delta) dt + sigma_spot dW``, where the convenience yield delta reverts to ``alpha``.

    Under the pricing measure, mu is the interest ``rate``, and delta's drift is lower by ``lambda_yield``.
    """

    kappa: float
    sigma_spot: float
    sigma_yield: float
    rho: float
    alpha: float = 0.0
    lambda_yield: float = 0.0
    mu: float = 0.0
    rate: float = 0.0

    def futures_prices(self, factors: Factors, maturities: Sequence[float]) -> Factors:
        """For one ``spot`` and ``convenience_yield``, or for a table with a row of them each."""
        years, (spot, delta) = _years(maturities), _states(factors, "spot", "convenience_yield")
        level, ratio = self.alpha - self.lambda_yield / self.kappa, self.sigma_yield / self.kappa
        both, decayed = self.rho * self.sigma_spot * ratio, _decayed(self.kappa, years)
        intercept = (
            (self.rate - level + ratio**2 / 2 - both) * years
            + ratio**2 * _decayed(2 * self.kappa, years) / 2
            + (level + both - ratio**2) * decayed
        )
        prices = spot[:, None] * np.exp(intercept - np.outer(delta, decayed))
        return _like(factors, prices, pd.Index(years, name="years"))

    def to_schwartz_smith(self) -> SchwartzSmith:
        """The same model for ``chi = (delta - alpha) / kappa`` and ``xi = ln S - chi``."""
        sigma_chi, lambda_chi = self.sigma_yield / self.kappa, self.lambda_yield / self.kappa
        sigma_xi = math.sqrt(self.sigma_spot**2 + sigma_chi**2 - 2 * self.rho * self.sigma_spot * sigma_chi)
        drift = -self.alpha - self.sigma_spot**2 / 2
        rho = (self.rho * self.sigma_spot - sigma_chi) / sigma_xi
        return SchwartzSmith(
            self.kappa, sigma_chi, sigma_xi, rho, lambda_chi, self.mu + drift, self.rate + lambda_chi + drift
        )


def _decayed(speed: float, years: Any) -> Any:
    """The integral of ``exp(-speed t)`` from 0."""
    return -np.expm1(-speed * years) / speed


def _years(values: Any) -> Array:
    years = finite_frame(np.ravel(values), "maturities").to_numpy()[:, 0]
    if years.min() < 0 or years.max() > 100:
        raise InputError(f"Times are in years, from 0 to 100, but run from {years.min():g} to {years.max():g}.")
    return years


def _states(factors: Factors, *names: str) -> Array:
    table = factors if isinstance(factors, pd.DataFrame) else pd.Series(factors).to_frame().T
    check_assets(pd.Index(names), table.columns, "factors")
    return finite_frame(table[list(names)], "factors").to_numpy().T


def _like(factors: Factors, values: Array, labels: pd.Index) -> Factors:
    if isinstance(factors, pd.DataFrame):
        return pd.DataFrame(values, factors.index, labels)
    return pd.Series(values[0], labels, name="price")
