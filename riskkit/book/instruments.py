"""What a book asks of an instrument: which risk factors it depends on, and its value and Greeks at their levels."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Protocol, runtime_checkable

import pandas as pd

from riskkit.common.checks import Array
from riskkit.errors import InputError


@runtime_checkable
class Instrument(Protocol):
    """A hashable contract whose value depends on one asset's price, such as :class:`Option`."""

    @property
    def underlying(self) -> str: ...

    def value(self, price: Array, elapsed: float = 0.0) -> Array:
        """The value of one unit at each price, after ``elapsed`` years."""

    def greeks(self, price: float) -> tuple[float, ...]:
        """Delta, gamma, and theta for a year; then vega and rho, if it has them."""


@runtime_checkable
class DatedInstrument(Protocol):
    """A hashable contract that expires on a date, such as :class:`FuturesOption`."""

    @property
    def underlying(self) -> str: ...

    @property
    def expiry(self) -> Any: ...

    def on(self, day: pd.Timestamp) -> Instrument:
        """The contract as it stands at that day's close."""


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
        if lives and pd.Timestamp(option.expiry) > (last := day + pd.Timedelta(days=lives[option.underlying])):
            raise InputError(f"The option {option} outlives its future, which expires on {last:%Y-%m-%d}.")
        return _OnUnderlying(standing, is_dated=False)


def as_contract(key: Hashable) -> Contract | None:
    """The contract that a position is in, or None if the position is in a risk factor itself."""
    if isinstance(key, Contract):
        return key
    if isinstance(key, str):  # much quicker than the test of a protocol
        return None
    is_dated = isinstance(key, DatedInstrument)
    return _OnUnderlying(key, is_dated=is_dated) if is_dated or isinstance(key, Instrument) else None
