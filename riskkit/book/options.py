"""Options on stocks and on futures. One lognormal formula values them all."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
import scipy

from riskkit.book.implied import Implied
from riskkit.common.checks import Array, check_between, check_choice, check_day, finite_series, place
from riskkit.errors import InputError

Kind = Literal["call", "put"]

_LEAST_VOLATILITY = 1e-8
_YEAR = pd.Timedelta(days=365)
_LONGEST_BREAK = pd.Timedelta(days=5)  # between two fixings: a weekend and two holidays


@dataclass(frozen=True)
class Option:
    """A European option on one unit of an asset that pays no dividend, valued by Black and Scholes's formula.

    A call is worth ``S N(d1) - K exp(-r T) N(d2)``, where ``d1 = (ln(S / K) + (r + v**2 / 2) T) / (v sqrt(T))`` and
    ``d2 = d1 - v sqrt(T)``, for the price S, strike K, years T, volatility v and rate r.

    Parameters
    ----------
    underlying : str
        The asset's name in the prices.
    kind : {"call", "put"}
        The right to buy, or to sell.
    strike : float
        The strike price, above zero, in the unit of the underlying's price.
    years : float
        The time to expiry, above zero, from the day on which the book is valued.
    volatility : float or Implied
        The annual volatility as a fraction, such as 0.3, which stays fixed in every scenario; or an :class:`Implied`
        one, which is a risk factor.
    rate : float, default 0
        The annual interest rate as a fraction, continuously compounded.

    Raises
    ------
    InputError
        If a term is out of range: the volatility must lie between 0 and 10, and the rate between -1 and 1.

    Examples
    --------
    >>> import riskkit as rk
    >>> call = rk.risk.Option("XOM", "call", strike=100, years=1, volatility=0.2, rate=0.05)
    >>> round(float(call.value(100.0)), 2)
    10.45
    >>> [round(greek, 2) for greek in call.greeks(100.0)]
    [0.64, 0.02, -6.41, 37.52, 53.23]
    """

    underlying: str
    kind: Kind
    strike: float
    years: float
    volatility: float | Implied
    rate: float = 0.0

    def __post_init__(self) -> None:
        _check_terms(self)
        check_between(self.years, "An option's years", 0)

    def value(self, price: Array, elapsed: float = 0.0) -> Array:
        """Value one option at each price of the underlying, after some time has passed.

        Past expiry the value is the payoff. At a price below zero the option has no time value.

        Parameters
        ----------
        price : ndarray
            Prices of the underlying, such as one for each scenario.
        elapsed : float, default 0
            The years that have passed since the day on which the book is valued.

        Returns
        -------
        ndarray
            The value of one unit at each price.
        """
        return self._standing.value(price, elapsed)

    def greeks(self, price: float) -> tuple[float, ...]:
        """Compute the sensitivities of one option.

        Parameters
        ----------
        price : float
            The underlying's price today.

        Returns
        -------
        tuple of float
            Delta, gamma, theta for a year, and vega and rho for a change of 1 in the volatility or the rate.

        Raises
        ------
        InputError
            If the price is at or below zero.
        """
        return self._standing.greeks(price)

    def __str__(self) -> str:
        return f"{self.underlying} {self.kind} {self.strike:g}, {self.years:.3g} years"

    @cached_property
    def _standing(self) -> "Lognormal":
        return Lognormal(self, np.array([self.years]), self.years, grows=True)


@dataclass(frozen=True)
class FuturesOption:
    """A European option on one unit of a futures contract, valued by Black (1976), with its premium paid at the start.

    A call is worth ``exp(-r T) (F N(d1) - K N(d2))``, where ``d1 = (ln(F / K) + v**2 T / 2) / (v sqrt(T))`` and
    ``d2 = d1 - v sqrt(T)``, for the futures price F, strike K, years T, volatility v and rate r.

    Parameters
    ----------
    underlying : str
        The futures contract, named as a position is, such as ``"Brent 2012-10"``.
    kind : {"call", "put"}
        The right to buy, or to sell.
    strike : float
        The strike price, above zero, in the unit of the underlying's price.
    expiry : date or str
        The day on which it expires. Time to expiry is calendar days over 365, from the date of the prices.
    volatility : float or Implied
        The annual volatility as a fraction, such as 0.3, which stays fixed in every scenario; or an :class:`Implied`
        one, which is a risk factor.
    rate : float, default 0
        The annual interest rate as a fraction, continuously compounded.

    Raises
    ------
    InputError
        If a term is out of range: the volatility must lie between 0 and 10, and the rate between -1 and 1.

    Examples
    --------
    >>> import riskkit as rk
    >>> import pandas as pd
    >>> put = rk.risk.FuturesOption("Brent 2012-10", "put", strike=90, expiry="2012-09-10", volatility=0.35)
    >>> round(float(put.on(pd.Timestamp("2012-06-15")).value(97.0)), 2)
    3.47
    """

    underlying: str
    kind: Kind
    strike: float
    expiry: date | str
    volatility: float | Implied
    rate: float = 0.0

    def __post_init__(self) -> None:
        _check_terms(self)
        object.__setattr__(self, "expiry", check_day(self.expiry, "An option's expiry"))

    def on(self, day: pd.Timestamp) -> "Lognormal":
        """Give the option as it stands at a day's close.

        Parameters
        ----------
        day : Timestamp
            The day of the prices.

        Returns
        -------
        Instrument
            Its ``value`` and ``greeks`` count time from that day.

        Raises
        ------
        InputError
            If the option has expired by then.
        """
        years = _years_left(self, day)
        return Lognormal(self, np.array([years]), years)

    def __str__(self) -> str:
        return f"{self.underlying} {self.kind} {self.strike:g} to {self.expiry:%Y-%m-%d}"


@dataclass(frozen=True)
class AveragePriceOption:
    """An option on the mean of one futures contract's closing prices on the weekdays from ``start`` to ``expiry``.

    The part of the mean that is still unknown is taken as lognormal, with its exact first two moments (Turnbull and
    Wakeman; Levy). Black's formula then applies to it, with the strike less the part that is already fixed.

    Parameters
    ----------
    underlying : str
        The futures contract, named as a position is, such as ``"Brent 2012-10"``.
    kind : {"call", "put"}
        The right to buy, or to sell.
    strike : float
        The strike price, above zero, in the unit of the underlying's price.
    start, expiry : date or str
        The first and the last day of the average. The option expires on the last.
    volatility : float or Implied
        The annual volatility as a fraction, such as 0.3, which stays fixed in every scenario; or an :class:`Implied`
        one, which is a risk factor.
    rate : float, default 0
        The annual interest rate as a fraction, continuously compounded.
    fixings : mapping or Series, optional
        The closing prices so far, by date, which are needed once the period has begun. Other days' are ignored.

    Raises
    ------
    InputError
        If a term is out of range: the volatility must lie between 0 and 10, and the rate between -1 and 1.
        Also if the period has no weekday.

    Examples
    --------
    >>> import riskkit as rk
    >>> import pandas as pd
    >>> call = rk.risk.AveragePriceOption("Brent 2012-12", "call", 95, "2012-09-01", "2012-09-30", volatility=0.35)
    >>> round(float(call.on(pd.Timestamp("2012-06-15")).value(97.0)), 2)
    7.62
    """

    underlying: str
    kind: Kind
    strike: float
    start: date | str
    expiry: date | str
    volatility: float | Implied
    rate: float = 0.0
    fixings: Mapping[Any, float] | pd.Series | tuple[tuple[Any, float], ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        _check_terms(self)
        start, expiry = check_day(self.start, "An option's start"), check_day(self.expiry, "An option's expiry")
        if pd.bdate_range(start, expiry).empty:
            raise InputError(f"An average needs a weekday from its start {place(start)} to its expiry {place(expiry)}.")
        try:
            given = {} if self.fixings is None else dict(self.fixings)
        except (TypeError, ValueError):
            raise InputError("fixings must be prices by date, such as a Series.") from None
        dated = {check_day(day, "A fixing's date"): price for day, price in given.items()}
        within = {day: price for day, price in sorted(dated.items()) if start <= day <= expiry and day.weekday() < 5}
        fixings = tuple(finite_series(within, "fixings").items()) if within else ()
        vars(self).update(start=start, expiry=expiry, fixings=fixings)  # the fields are frozen

    def on(self, day: pd.Timestamp) -> "Lognormal":
        """Give the option as it stands at a day's close, with that day's fixing known.

        Parameters
        ----------
        day : Timestamp
            The day of the prices.

        Returns
        -------
        Instrument
            Its ``value`` and ``greeks`` count time from that day.

        Raises
        ------
        InputError
            If the option has expired by then, or more of its fixings so far are missing than holidays explain.
        """
        years, weekdays = _years_left(self, day), pd.bdate_range(self.start, self.expiry)
        known = {when: price for when, price in dict(self.fixings).items() if when <= day}
        breaks = pd.DatetimeIndex([weekdays[0] - pd.Timedelta(days=1), *known, day]).diff()
        too_few = len(known) < 0.9 * (weekdays <= day).sum() - 2  # more are missing than holidays explain
        if (day in weekdays and day not in known) or breaks.max() > _LONGEST_BREAK or too_few:
            raise InputError(f"{self} is being averaged {place(day)}: give its fixings for every trading day so far.")
        times = ((weekdays[weekdays > day] - day) / _YEAR).to_numpy()
        return Lognormal(self, times, years, fixed=tuple(known.values()))

    def __str__(self) -> str:
        return f"{self.underlying} average {self.kind} {self.strike:g}, {self.start:%Y-%m-%d} to {self.expiry:%Y-%m-%d}"


_Contract = Option | FuturesOption | AveragePriceOption


@dataclass(frozen=True, eq=False)
class Lognormal:
    """An option on the mean of the prices ``fixed`` so far and of those at ``times``; a European one has one time."""

    contract: _Contract
    times: Array
    years: float
    fixed: tuple[float, ...] = ()
    grows: bool = False
    """Whether the price is expected to grow at the rate, as a stock's is and a future's is not."""

    @property
    def underlying(self) -> str:
        return self.contract.underlying

    def value(self, price: Array, elapsed: float = 0.0, volatility: Any = None) -> Array:
        """The value of one unit at each price. A fixing that falls within the ``elapsed`` years is taken at it.

        A ``volatility``, one for all the prices or one for each, takes the place of the contract's.
        """
        sign, left = self._sign, max(0.0, self.years - elapsed)
        forward, strike, variance = self._terms(price, elapsed, self._volatility(volatility))
        discount = math.exp(-self.contract.rate * left)
        if not np.any(variance):
            return discount * np.maximum(sign * (forward - strike), 0)
        d1, d2 = _distances(np.maximum(forward, np.finfo(float).tiny), strike, variance)
        values = sign * discount * (forward * scipy.special.ndtr(sign * d1) - strike * scipy.special.ndtr(sign * d2))
        if np.min(forward, initial=1) > 0:
            return values
        return np.where(forward > 0, values, discount * np.maximum(sign * (forward - strike), 0))

    def greeks(self, price: float, volatility: float | None = None) -> tuple[float, ...]:
        """Delta, gamma, theta for a year, vega and rho. Theta follows from the others by the pricing equation."""
        check_between(price, f"The price of {self.underlying}, on which the book has an option,", 0)
        volatility, rate = float(self._volatility(volatility)), self.contract.rate
        value = float(self.value(np.asarray(price), 0, volatility))
        delta = gamma = vega = 0.0
        if len(self.times):
            forward, strike, variance = self._terms(np.asarray(price), 0, volatility)
            (d1, _), slope = _distances(forward, strike, variance), math.exp(-rate * self.years) * forward / price
            delta = self._sign * float(slope * scipy.special.ndtr(self._sign * d1))
            gamma = float(slope * np.exp(-(d1**2) / 2)) / (price * math.sqrt(2 * math.pi * variance))
            weights = _pairs(len(self.times)) * np.exp(volatility**2 * self.times)
            vega = gamma * price**2 * volatility * float(weights @ self.times / weights.sum())
        borrowed = value - self.grows * price * delta  # the cash that earns the rate; a hedge in futures needs none
        theta = rate * borrowed - gamma * (price * volatility) ** 2 / 2
        return delta, gamma, theta, vega, -self.years * borrowed

    @property
    def _sign(self) -> int:
        return 1 if self.contract.kind == "call" else -1

    def _volatility(self, given: Any) -> Any:
        if given is not None:
            return np.maximum(given, _LEAST_VOLATILITY)  # a normal shock can take it below zero
        if isinstance(volatility := self.contract.volatility, Implied):
            raise InputError(f"{self.contract} needs the level of {volatility.column}. Value it in a Book.")
        return volatility

    def _terms(self, price: Array, elapsed: float, volatility: Any) -> tuple[Array, Any, Any]:
        """The unknown part of the mean: its expectation, the strike left for it, and the variance of its log."""
        ahead, count = self.times[self.times > elapsed] - elapsed, len(self.times) + len(self.fixed)
        strike: Any = self.contract.strike - sum(self.fixed) / count
        if passed := len(self.times) - len(ahead):
            strike = strike - price * (passed / count)
        if not len(ahead):
            return 0 * price, strike, 0.0
        growth = math.exp(self.grows * self.contract.rate * ahead[-1])
        variance = volatility**2 * ahead[0]
        if len(ahead) > 1:
            variance = np.log1p(np.expm1(np.multiply.outer(volatility**2, ahead)) @ _pairs(len(ahead)))
        return price * (growth * len(ahead) / count), strike, variance


def formula_of(option: Option | Lognormal) -> Lognormal:
    return option._standing if isinstance(option, Option) else option


def _pairs(count: int) -> Array:
    """The share of all pairs of fixings in which each fixing is the earlier one."""
    return np.arange(2.0 * count - 1, 0, -2) / count**2


def _distances(forward: Array, strike: Any, variance: Any) -> tuple[Array, Array]:
    """Black's d1 and d2. A strike at or below zero is sure to be passed."""
    spread = np.sqrt(variance)
    with np.errstate(divide="ignore"):
        d1 = (np.log(forward) - np.log(np.maximum(strike, 0))) / spread + spread / 2
    return d1, d1 - spread


def _check_terms(option: _Contract) -> None:
    check_choice(option.kind, "kind of option", ("call", "put"))
    check_between(option.strike, "An option's strike", 0)
    if not isinstance(option.volatility, Implied):
        check_between(option.volatility, "An option's volatility, as a fraction such as 0.3,", 0, 10)
    check_between(option.rate, "An option's rate", -1, 1)


def _years_left(option: FuturesOption | AveragePriceOption, day: pd.Timestamp) -> float:
    expiry = pd.Timestamp(option.expiry)
    if expiry <= day:
        raise InputError(f"The option {option} has expired by the close of {day:%Y-%m-%d}. Take it out of the book.")
    return (expiry - day) / _YEAR
