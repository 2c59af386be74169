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
    """Schwartz and Smith's (2000) two-factor model of a commodity's spot price and futures curve.

    The log spot price is ``chi + xi``. The short-term deviation chi reverts to zero, and the long-term level xi is a
    Brownian motion with drift. Times are in years, and rates and volatilities are annual fractions.

    Parameters
    ----------
    kappa : float
        The speed at which chi reverts, above zero.
    sigma_chi, sigma_xi : float
        The volatilities of chi and xi, above zero.
    rho : float
        The correlation of their shocks, strictly between -1 and 1.
    lambda_chi : float, default 0
        The short-term risk premium: under the pricing measure, chi's drift is lower by this.
    mu_xi : float, default 0
        The real-world drift of xi.
    mu_xi_star : float, default 0
        The drift of xi under the pricing measure.

    Raises
    ------
    InputError
        If a parameter is outside its range, or is not finite.

    Examples
    --------
    >>> import riskkit as rk
    >>> model = rk.models.SchwartzSmith(kappa=1.5, sigma_chi=0.3, sigma_xi=0.15, rho=0.3)
    >>> round(model.half_life, 2)
    0.46
    >>> model.volatility([0, 1, 5]).round(3).tolist()
    [0.373, 0.182, 0.15]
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
        """The futures curve at given factors: ``exp(exp(-kappa T) chi + xi + A(T))`` for each maturity T.

        A(T) is the drift of the log spot price under the pricing measure, plus half its variance.

        Parameters
        ----------
        factors : pandas.Series or pandas.DataFrame
            One ``chi`` and ``xi``, or a table with a column of each.
        maturities : sequence of float
            The years to maturity, from 0 to 100.

        Returns
        -------
        pandas.Series or pandas.DataFrame
            Prices by maturity. A table gives a row of them for each of its rows.
        """
        years, (chi, xi) = _years(maturities), _states(factors, "chi", "xi")
        logs = np.outer(chi, np.exp(-self.kappa * years)) + xi[:, None] + self._intercept(years)
        return _like(factors, np.exp(logs), pd.Index(years, name="years"))

    def volatility(self, maturities: Sequence[float], expiry: float = 0) -> pd.Series:
        """The annual volatility of futures this far from maturity, now or on average up to an option's expiry.

        Parameters
        ----------
        maturities : sequence of float
            The years to maturity, from 0 to 100.
        expiry : float, default 0
            The years to an option's expiry, for the volatility that Black's formula needs. Zero gives the instantaneous
            volatility.

        Returns
        -------
        pandas.Series
            The volatility as a fraction, by maturity.

        Raises
        ------
        InputError
            If the option would outlive one of the futures.
        """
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
        """Simulate the two factors in the real world, exactly, however long the steps.

        Parameters
        ----------
        factors : pandas.Series
            Today's ``chi`` and ``xi``.
        years : sequence of float
            The rising times from now at which to give the factors.
        paths : int, default 10,000
            The number of paths.
        seed : int, default 0
            The seed of the random numbers.

        Returns
        -------
        pandas.DataFrame
            ``chi`` and ``xi``, by (years, path).
        """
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
        """Simulate the joint prices of futures after some years, or at their expiry if that is sooner.

        The draws are exact. They start from the quoted prices and have no drift, as under the pricing measure.

        Parameters
        ----------
        prices : pandas.Series
            Today's price of each contract, above zero.
        maturities : pandas.Series
            Each contract's years to expiry, matched by label.
        years : float
            The time ahead, above zero.
        paths : int, default 10,000
            The number of paths.
        seed : int, default 0
            The seed of the random numbers.

        Returns
        -------
        pandas.DataFrame
            Prices, as paths by contracts.
        """
        today, left = finite_series(prices, "prices"), finite_series(maturities, "maturities")
        check_assets(today.index, left.index, "maturities")
        check_between(today.min(), "A price in a lognormal model", 0)
        paths, years = check_count(paths, "paths", 1, MAX_SIMULATED // len(today)), check_between(years, "years", 0)
        returns = draw_returns(self, generator(seed), _years(left[today.index]), years, paths)
        return pd.DataFrame(today.to_numpy() * (1 + returns), columns=today.index)

    def convenience_yield(self, factors: Factors, rate: float) -> Any:
        """The instantaneous convenience yield at given factors: ``alpha + kappa chi``.

        Its long-run mean alpha is that of :meth:`to_gibson_schwartz`.

        Parameters
        ----------
        factors : pandas.Series or pandas.DataFrame
            One ``chi``, or a table with a column of it.
        rate : float
            The annual interest rate, continuously compounded. The curve shows only the rate less the yield, so the rate
            must be given.

        Returns
        -------
        float or pandas.Series
            The annual yield as a fraction, for each row of a table.
        """
        return self.to_gibson_schwartz(rate).alpha + self.kappa * factors["chi"]

    def to_gibson_schwartz(self, rate: float) -> "GibsonSchwartz":
        """Restate the model in terms of the spot price ``exp(chi + xi)`` and the convenience yield.

        Parameters
        ----------
        rate : float
            The annual interest rate, continuously compounded.

        Returns
        -------
        GibsonSchwartz
            The equivalent model, which gives the same futures prices.
        """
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
        """The covariance of the shocks to chi and xi over so many years."""
        both = self.rho * self.sigma_chi * self.sigma_xi * _decayed(self.kappa, years)
        return np.array([[self.sigma_chi**2 * _decayed(2 * self.kappa, years), both], [both, self.sigma_xi**2 * years]])

    def _return_covariance(self, maturities: Array, years: float) -> Array:
        """The covariance of the contracts' log returns. Two move together for as long as both are alive."""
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
    """Gibson and Schwartz's (1990) model of a spot price and a mean-reverting convenience yield.

    The spot price follows ``dS / S = (mu - delta) dt + sigma_spot dW``, and the convenience yield delta reverts to
    ``alpha``. It is :class:`SchwartzSmith` in other coordinates. Times are in years, and rates and volatilities are
    annual fractions.

    Parameters
    ----------
    kappa : float
        The speed at which delta reverts, above zero.
    sigma_spot, sigma_yield : float
        The volatilities of the spot price and of delta, above zero.
    rho : float
        The correlation of their shocks, strictly between -1 and 1.
    alpha : float, default 0
        The long-run mean of delta.
    lambda_yield : float, default 0
        The yield's risk premium: under the pricing measure, delta's drift is lower by this.
    mu : float, default 0
        The real-world expected return, including the yield.
    rate : float, default 0
        The interest rate, which takes the place of ``mu`` under the pricing measure.

    Raises
    ------
    InputError
        If a parameter is outside its range, or is not finite.

    Examples
    --------
    >>> import riskkit as rk
    >>> model = rk.models.GibsonSchwartz(kappa=1.5, sigma_spot=0.35, sigma_yield=0.4, rho=0.9, rate=0.03)
    >>> model.futures_prices({"spot": 100, "convenience_yield": 0.1}, [0, 1]).round(1).tolist()
    [100.0, 94.9]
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
        """The futures curve at a given spot price and convenience yield.

        Parameters
        ----------
        factors : pandas.Series or pandas.DataFrame
            One ``spot`` and ``convenience_yield``, or a table with a column of each.
        maturities : sequence of float
            The years to maturity, from 0 to 100.

        Returns
        -------
        pandas.Series or pandas.DataFrame
            Prices by maturity. A table gives a row of them for each of its rows.
        """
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
        """Restate the model in terms of ``chi = (delta - alpha) / kappa`` and ``xi = ln S - chi``.

        Returns
        -------
        SchwartzSmith
            The equivalent model, which gives the same futures prices.
        """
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
