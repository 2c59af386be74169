"""A book of positions, which can revalue itself and give its sensitivities."""

from collections.abc import Mapping
from typing import Any, Protocol, TypeAlias, runtime_checkable

import numpy as np
import pandas as pd

from riskkit._checks import Array, check_assets, check_between, finite_frame, finite_series
from riskkit.errors import InputError


@runtime_checkable
class Instrument(Protocol):
    """A hashable contract whose value depends on one asset's price, such as :class:`Option`."""

    @property
    def underlying(self) -> str: ...

    def value(self, price: Array, elapsed: float = 0.0) -> Array:
        """The value of one unit at each price, after ``elapsed`` years."""

    def greeks(self, price: float) -> tuple[float, float, float]:
        """Delta, gamma, and theta for a year."""


class Book:
    """Quantities, negative for short, of assets (by name) and of instruments on them.

    ``Book({"WTI": 1000, Option("WTI", "put", 60, 0.5, 0.3): 500})``. Wherever positions are asked for, the mapping
    alone will do. ``days_per_year`` turns a horizon in trading days into time that passes for the instruments.
    """

    def __init__(self, positions: Mapping[Any, float] | pd.Series, *, days_per_year: float = 252) -> None:
        if not isinstance(positions, Mapping | pd.Series):
            raise InputError("positions match prices by label: give a dict or a Series, such as {'WTI': 1000}.")
        held = finite_series(positions if isinstance(positions, pd.Series) else dict(positions), "positions")
        self.days_per_year = check_between(days_per_year, "days_per_year", 0)
        self._instruments = {row: key for row, key in enumerate(held.index) if isinstance(key, Instrument)}
        underlyings = pd.Index(
            [key.underlying if row in self._instruments else key for row, key in enumerate(held.index)]
        )
        labels = [str(key) if row in self._instruments else key for row, key in enumerate(held.index)]
        self.positions = pd.Series(held.to_numpy(), index=pd.Index(labels, name="position"), name="quantity")
        self.assets = underlyings.unique()
        self._quantities, self._columns = held.to_numpy(), self.assets.get_indexer(underlyings)

    @property
    def is_linear(self) -> bool:
        return not self._instruments

    def value(self, prices: pd.Series) -> pd.Series:
        """Each position's value."""
        return pd.Series(self._values(self._today(prices), 0), index=self.positions.index, name="value")

    def revalue(self, prices: pd.Series, changes: pd.DataFrame, days: float = 1) -> pd.DataFrame:
        """Each position's P&L, if the prices move by a row of ``changes`` while ``days`` pass."""
        check_assets(self.assets, changes.columns, "changes")
        moves = finite_frame(changes[self.assets], "changes").to_numpy()
        return pd.DataFrame(self._pnl(self._today(prices), moves, days), changes.index, self.positions.index)

    def greeks(self, prices: pd.Series) -> pd.DataFrame:
        """Each position's ``delta`` and ``gamma`` by its own asset's price, and its ``theta`` for a day."""
        return pd.DataFrame(self._greeks(self._today(prices)).T, self.positions.index, ["delta", "gamma", "theta"])

    def __repr__(self) -> str:
        return f"Book of {len(self.positions)} positions on {len(self.assets)} assets\n{self.positions.to_frame()!r}"

    # The methods below work on arrays whose last axis follows self.assets.

    def _today(self, prices: pd.Series) -> Array:
        check_assets(self.assets, prices.index, "prices")
        return finite_series(prices[self.assets], "prices").to_numpy()

    def _values(self, prices: Array, days: float) -> Array:
        units = prices[..., self._columns]
        for row, instrument in self._instruments.items():
            units[..., row] = instrument.value(units[..., row], days / self.days_per_year)
        return units * self._quantities

    def _pnl(self, prices: Array, changes: Array, days: float) -> Array:
        if self.is_linear:
            return changes * self._quantities
        return self._values(prices + changes, days) - self._values(prices, 0)

    def _greeks(self, prices: Array) -> Array:
        units = np.zeros((3, len(self._quantities)))
        units[0] = 1
        for row, instrument in self._instruments.items():
            units[:, row] = instrument.greeks(prices[self._columns[row]])
        units[2] /= self.days_per_year
        return units * self._quantities

    def _by_asset(self, by_position: Array) -> Array:
        return np.bincount(self._columns, by_position, len(self.assets)).astype(float)


Positions: TypeAlias = Book | Mapping[Any, float] | pd.Series


def as_book(positions: Positions) -> Book:
    return positions if isinstance(positions, Book) else Book(positions)
