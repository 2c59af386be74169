"""What a book asks of an instrument: which risk factors it depends on, and its value and Greeks at their levels."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd

from riskkit.book.implied import Implied, require_plausible
from riskkit.book.options import formula_of
from riskkit.common.checks import Array
from riskkit.errors import InputError


@runtime_checkable
class Instrument(Protocol):
    """What a book asks of a contract whose value depends on one asset's price, such as :class:`Option`.

    Any hashable object with these members can be a position in a :class:`Book`. It need not inherit from this class.

    Examples
    --------
    >>> import riskkit as rk
    >>> import pandas as pd
    >>> class Forward:
    ...     underlying = "WTI"
    ...
    ...     def value(self, price, elapsed=0.0):
    ...         return price - 60
    ...
    ...     def greeks(self, price):
    ...         return 1.0, 0.0, 0.0
    >>> rk.risk.Book({Forward(): 100}).value(pd.Series({"WTI": 65.0})).tolist()
    [500.0]
    """

    @property
    def underlying(self) -> str:
        """The name of the asset or futures contract on whose price the value depends."""

    def value(self, price: Array, elapsed: float = 0.0) -> Array:
        """Value one unit at each price of the underlying, after some time has passed.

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

    def greeks(self, price: float) -> tuple[float, ...]:
        """Compute the sensitivities of one unit.

        Parameters
        ----------
        price : float
            The underlying's price today.

        Returns
        -------
        tuple of float
            Delta, gamma, and theta for a year; then vega and rho, if it has them.
        """


@runtime_checkable
class DatedInstrument(Protocol):
    """What a book asks of a contract that expires on a date, such as :class:`FuturesOption`.

    Any hashable object with these members can be a position in a :class:`Book`. The book calls :meth:`on` with the date
    of the prices, so the contract nears its expiry as a backtest goes on.
    """

    @property
    def underlying(self) -> str:
        """The name of the asset or futures contract on whose price the value depends."""

    @property
    def expiry(self) -> Any:
        """The day on which the contract expires, as a date or ISO text."""

    def on(self, day: pd.Timestamp) -> Instrument:
        """Give the contract as it stands at a day's close.

        Parameters
        ----------
        day : Timestamp
            The day of the prices.

        Returns
        -------
        Instrument
            Its ``value`` and ``greeks`` count time from that day.
        """


class Contract(ABC):
    """An instrument on any number of risk factors. A book sees every instrument in this form."""

    factors: tuple[Hashable, ...]
    """Their names in the market, the underlying first. ``levels`` come in this order."""
    is_dated = False
    """Whether it must be put :meth:`on` a day before it has a value."""
    years = math.inf
    """The time left to its expiry."""

    @abstractmethod
    def value(self, levels: Sequence[Array], elapsed: float = 0.0) -> Array:
        """The value of one unit at each set of levels, after ``elapsed`` years."""

    @abstractmethod
    def greeks(self, levels: Array) -> Sequence[tuple[float, ...]]:
        """For each factor: delta and gamma by it, and theta for a year, which add up; then any vega and rho."""

    def on(self, day: pd.Timestamp, lives: Mapping[Hashable, float]) -> "Contract":
        """The contract at that day's close. ``lives`` gives the days left to each factor that expires."""
        return self


class _OnUnderlying(Contract):
    """An :class:`Instrument` or a :class:`DatedInstrument`, whose one risk factor is its underlying's price."""

    def __init__(self, instrument: Any, *, is_dated: bool) -> None:
        self._instrument, self.factors, self.is_dated = instrument, (instrument.underlying,), is_dated
        self.years = getattr(instrument, "years", math.inf)

    def value(self, levels: Sequence[Array], elapsed: float = 0.0) -> Array:
        return self._instrument.value(levels[0], elapsed)

    def greeks(self, levels: Array) -> Sequence[tuple[float, ...]]:
        return [self._instrument.greeks(levels[0])]

    def on(self, day: pd.Timestamp, lives: Mapping[Hashable, float]) -> Contract:
        option, standing = self._instrument, self._instrument.on(day)
        life = lives.get(option.underlying)
        if life is not None and pd.Timestamp(option.expiry) > (last := day + pd.Timedelta(days=life)):
            raise InputError(f"The option {option} outlives its future, which expires on {last:%Y-%m-%d}.")
        return type(self)(standing, is_dated=False)


class _Marked(_OnUnderlying):
    """One of riskkit's options, whose implied volatility is a second risk factor."""

    def __init__(self, option: Any, *, is_dated: bool) -> None:
        super().__init__(option, is_dated=is_dated)
        self._formula = option if is_dated else formula_of(option)
        self._implied = getattr(option, "contract", option).volatility
        self.factors += (self._implied.column,)

    def value(self, levels: Sequence[Array], elapsed: float = 0.0) -> Array:
        if not elapsed and np.ndim(levels[1]) == 0:  # today's level, and not a scenario's
            require_plausible(self._implied, float(levels[1]))
        return self._formula.value(levels[0], elapsed, levels[1] * self._implied.scale)

    def greeks(self, levels: Array) -> Sequence[tuple[float, ...]]:
        require_plausible(self._implied, levels[1])
        price, volatility, scale, step = levels[0], levels[1] * self._implied.scale, self._implied.scale, 1e-4
        below, own, above = (self._formula.greeks(price, volatility * (1 + side * step)) for side in (-1, 0, 1))
        vega, volga = own[3], (above[3] - below[3]) / (2 * step * volatility)
        return [own, (vega * scale, volga * scale**2, 0.0, 0.0, 0.0)]


def as_contract(key: Hashable) -> Contract | None:
    """The contract that a position is in, or None if the position is in a risk factor itself."""
    if isinstance(key, Contract):
        return key
    if isinstance(key, str):  # much quicker than the test of a protocol
        return None
    is_dated = isinstance(key, DatedInstrument)
    if isinstance(getattr(key, "volatility", None), Implied):
        return _Marked(key, is_dated=is_dated)
    return _OnUnderlying(key, is_dated=is_dated) if is_dated or isinstance(key, Instrument) else None
