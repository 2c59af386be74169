"""A book of positions, which can revalue itself and give its sensitivities."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from copy import copy
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, Protocol, Self, TypeAlias, runtime_checkable

import numpy as np
import pandas as pd

from riskkit._checks import (
    Array,
    check_assets,
    check_between,
    check_day,
    check_unique,
    finite_frame,
    finite_series,
    match_labels,
    place,
)
from riskkit.data.curve import Curve
from riskkit.data.curves import Basket, Curves, as_curves
from riskkit.data.returns import Shocks, is_relative
from riskkit.errors import InputError
from riskkit.parallel import Engines, as_engines

_GREEKS = ["delta", "gamma", "theta", "vega", "rho"]
_CHUNK_VALUES = 2**21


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


Today: TypeAlias = pd.Series | Curve | Curves


class Book:
    """Quantities, negative for short, of assets (by name) and of instruments on them.

    ``Book({"WTI": 1000, Option("WTI", "put", 60, 0.5, 0.3): 500})``. Wherever positions are asked for, the mapping
    alone will do. ``days_per_year`` turns a horizon in trading days into time that passes for the instruments.

    Today's ``prices`` are futures curves, or a Series. Dated instruments take the date from its name, which a row of
    a price table has.
    """

    def __init__(self, positions: Mapping[Any, float] | pd.Series, *, days_per_year: float = 252) -> None:
        if not isinstance(positions, Mapping | pd.Series):
            raise InputError("positions match prices by label: give a dict or a Series, such as {'WTI': 1000}.")
        held = finite_series(positions if isinstance(positions, pd.Series) else dict(positions), "positions")
        self.days_per_year = check_between(days_per_year, "days_per_year", 0)
        self._instruments = {row: key for row, key in enumerate(held.index) if isinstance(key, Instrument)}
        self._dated = {row: key for row, key in enumerate(held.index) if isinstance(key, DatedInstrument)}
        contracts = self._instruments | self._dated
        underlyings = pd.Index([key.underlying if row in contracts else key for row, key in enumerate(held.index)])
        labels = [str(key) if row in contracts else key for row, key in enumerate(held.index)]
        self.positions = pd.Series(held.to_numpy(), index=pd.Index(labels, name="position"), name="quantity")
        self.assets, self._keys = underlyings.unique(), held.index
        self._quantities, self._columns = held.to_numpy(), self.assets.get_indexer(underlyings)

    @property
    def is_linear(self) -> bool:
        return not (self._instruments or self._dated)

    def value(self, prices: Today) -> pd.Series:
        """Each position's value. A future counts at its full price."""
        book, today = self._today(prices)
        units = today[self._columns]
        for row, instrument in book._instruments.items():
            units[row] = instrument.value(np.asarray(units[row]))
        return pd.Series(units * self._quantities, index=self.positions.index, name="value")

    def revalue(
        self, prices: Today, changes: pd.DataFrame, horizon: float = 1, *, engines: Engines | None = None
    ) -> pd.DataFrame:
        """Each position's P&L, if the prices move by a row of ``changes`` while ``horizon`` days pass."""
        check_assets(self.assets, changes.columns, "changes")
        (book, today), moves = self._today(prices), finite_frame(changes[self.assets], "changes").to_numpy()
        return pd.DataFrame(book._pnl(today, moves, horizon, engines), changes.index, self.positions.index)

    def greeks(self, prices: Today) -> pd.DataFrame:
        """Each position's ``delta`` and ``gamma`` by its own asset's price, and its ``theta`` for a trading day.

        ``vega`` and ``rho`` are for a change of 1 in the volatility or the rate: a hundredth is for one point.
        """
        book, today = self._today(prices)
        return pd.DataFrame(book._greeks(today).T, self.positions.index, _GREEKS)

    def exposures(self, curves: Curve | Curves, shocks: Shocks = "relative") -> pd.Series:
        """The first-order P&L for a unit shock to each contract, by commodity and days to expiry.

        That is delta times price, or for absolute shocks delta alone. Strips are split into their months.
        """
        (book, today), basket = self._today(as_curves(curves)), self._basket(as_curves(curves))
        deltas = basket.legs @ self._by_asset(book._greeks(today)[0])
        index = pd.MultiIndex.from_arrays([basket.commodities, basket.days], names=["commodity", "days"])
        return pd.Series(deltas * (basket.quotes if is_relative(shocks) else 1), index, name="exposure")

    def __repr__(self) -> str:
        return f"Book of {len(self.positions)} positions on {len(self.assets)} assets\n{self.positions.to_frame()!r}"

    @property
    def _changes(self) -> bool:
        """Whether it differs from day to day."""
        return bool(self._dated)

    def _plus(self, key: Hashable, quantity: float) -> "Book":
        held = dict(zip(self._keys, self._quantities, strict=True))
        return Book(held | {key: held.get(key, 0) + quantity}, days_per_year=self.days_per_year)

    def _basket(self, curves: Curves) -> Basket:
        return curves._basket(self.assets, len(curves.dates) - 1)

    def _today(self, prices: Today) -> tuple[Self, Array]:
        if isinstance(prices, Curve | Curves):
            curves = as_curves(prices)
            basket = self._basket(curves)
            return self._on(curves.dates[-1], basket), basket.prices
        if not isinstance(prices, pd.Series):
            raise InputError("Today's prices must be a Series by asset, such as prices.iloc[-1], or futures curves.")
        held = prices[match_labels(self.assets, prices.index, "prices")]
        return self._on(prices.name), finite_series(held.set_axis(self.assets), "prices").to_numpy()

    def _on(self, day: Any, basket: Basket | None = None) -> Self:
        """The book with each dated instrument as it stands on that day."""
        if not self._dated:
            return self
        day, book = check_day(day, "The date of the prices, which dated options need,"), copy(self)
        book._instruments = self._instruments | {row: each.on(day) for row, each in self._dated.items()}
        if basket is not None:
            lives = dict(zip(basket.assets, basket.lives, strict=True))
            for each in self._dated.values():
                if pd.Timestamp(each.expiry) > (last := day + pd.Timedelta(days=lives[each.underlying])):
                    raise InputError(f"The option {each} outlives its future, which expires on {last:%Y-%m-%d}.")
        return book

    # The methods below work on arrays whose last axis follows self.assets, in a book that stands on a day.

    def _pnl(self, prices: Array, changes: Array, days: float, engines: Engines | None = None) -> Array:
        if self.is_linear:
            return changes * self._quantities
        gains = np.ascontiguousarray(changes.T)[self._columns] * self._quantities[:, None]
        for rows, found in self._revalued(_Chunk.gains, prices, changes, days, engines):
            gains[rows] = found
        return gains.T

    def _total(self, prices: Array, changes: Array, days: float, engines: Engines | None = None) -> Array:
        """The same summed over the positions, which is far less to hold, and to send back from an engine."""
        linear = [row for row in range(len(self._quantities)) if row not in self._instruments]
        total = (changes[:, self._columns[linear]] * self._quantities[linear]).sum(axis=1)
        return sum((found for _, found in self._revalued(_Chunk.total, prices, changes, days, engines)), total)

    def _revalued(
        self, work: Callable[["_Chunk"], Array], prices: Array, changes: Array, days: float, engines: Engines | None
    ) -> Iterable[tuple[list[int], Array]]:
        """The instruments in chunks, each on as few assets as can be, since sending scenarios costs time."""
        if self.is_linear:
            return ()
        rows, size = sorted(self._instruments, key=self._columns.__getitem__), max(1, _CHUNK_VALUES // len(changes))
        parts, moved = [rows[start : start + size] for start in range(0, len(rows), size)], (prices + changes).T.copy()
        chunks = [
            _Chunk(
                [(self._instruments[row], self._quantities[row], self._columns[row]) for row in part],
                {column: (prices[..., column], moved[column]) for column in self._columns[part]},
                days / self.days_per_year,
            )
            for part in parts
        ]
        return zip(parts, (as_engines(engines).map if engines and len(chunks) > 1 else map)(work, chunks), strict=True)

    def _greeks(self, prices: Array) -> Array:
        units = np.zeros((len(_GREEKS), len(self._quantities)))
        units[0] = 1
        for row, instrument in self._instruments.items():
            units[:, row] = (*instrument.greeks(prices[self._columns[row]]), np.nan, np.nan)[: len(_GREEKS)]
        units[2] /= self.days_per_year
        return units * self._quantities + 0.0

    def _by_asset(self, by_position: Array) -> Array:
        return np.bincount(self._columns, by_position, len(self.assets)).astype(float)


class RebalancedBook(Book):
    """Quantities that change: a row for each date, held from that day's close."""

    def __init__(self, quantities: pd.DataFrame) -> None:
        check_unique(quantities.index, "positions")
        super().__init__(pd.Series(0.0, quantities.columns))
        self._table = quantities

    @property
    def _changes(self) -> bool:
        return True

    def _on(self, day: Any, basket: Basket | None = None) -> Self:
        if day not in self._table.index:
            raise InputError(f"positions has no row {place(day)}. A forecast needs those of the close before it.")
        quantities = self._rows[self._table.index.get_loc(day)]
        book = copy(super()._on(day, basket))
        book._quantities = quantities
        if not np.isfinite(book._quantities).all():
            finite_frame(self._table.loc[[day]], "positions")
        return book

    @cached_property
    def _rows(self) -> Array:
        finite_frame(self._table.fillna(0), "positions")
        return np.ascontiguousarray(self._table.to_numpy(dtype=float))


Positions: TypeAlias = Book | Mapping[Any, float] | pd.Series


def as_book(positions: Positions) -> Book:
    return positions if isinstance(positions, Book) else Book(positions)


@dataclass(frozen=True)
class _Chunk:
    held: list[tuple[Instrument, float, int]]
    """Each with its quantity and its asset."""
    prices: dict[int, tuple[Array, Array]]
    """By asset: today's, and the scenarios'."""
    elapsed: float

    def gains(self) -> Array:
        return np.array(list(self._each()))

    def total(self) -> Array:
        return reduce(np.add, self._each())

    def _each(self) -> Iterator[Array]:
        for instrument, quantity, asset in self.held:
            today, later = self.prices[asset]
            yield quantity * (instrument.value(later, self.elapsed) - instrument.value(today))
