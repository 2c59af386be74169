"""Everything that a method may know when it makes an estimate, and nothing later."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np
import pandas as pd

from riskkit._checks import Array
from riskkit._random import generator
from riskkit.errors import InputError
from riskkit.methods.base import Figures
from riskkit.methods.scenarios import Sample, measure
from riskkit.models.covariance import sample_covariance, split_covariance
from riskkit.models.moments import degrees_from_kurtosis, excess_kurtosis
from riskkit.parallel import Engines
from riskkit.risk.book import Book

if TYPE_CHECKING:
    from riskkit.methods.history import History

Value = TypeVar("Value")

MAX_HORIZON = 1_000
MAX_VALUES = 10**8


@dataclass(frozen=True, eq=False)
class Window:
    """A book on one day, with the history before it. Arrays follow ``book.assets`` in their last axis.

    Rolling forecasts pass a stack of days, where every array has one more axis in front.
    """

    book: Book
    shocks: Array
    """Days by assets, oldest first: simple returns if ``relative``, and otherwise price changes."""
    prices: Array
    """On the last day."""
    relative: bool
    horizon: int
    _seed: int
    _history: "History"
    _rows: range
    _detailed: bool
    _memo: dict[Hashable, Any] = field(repr=False)
    _engines: Engines | None = None

    def generator(self) -> np.random.Generator:
        """Random numbers for this seed and date. Each day has its own, so that errors do not persist in a backtest."""
        return generator(self._seed, self._streams[0])

    def pnl(self, shocks: Array) -> Array:
        """Scenarios by positions: the P&L if each row of ``shocks`` happened over the whole horizon.

        A relative shock below -1 takes the price to zero, and no further.
        """
        return self.book._pnl(self.prices, self._possible(shocks) * self._unit, self.horizon, self._engines)

    def measure(self, shocks: Array, confidence: float, probabilities: Array | None = None) -> Figures:
        """VaR, ES and contributions over scenarios like those of :meth:`pnl`, equally likely unless stated."""
        return self._measure(shocks, confidence, Sample(probabilities))

    @cached_property
    def covariance(self) -> Array:
        """The sample covariance of one day's shocks."""
        return sample_covariance(self.shocks)

    @cached_property
    def correlation(self) -> Array:
        return split_covariance(self.covariance)[1]

    @cached_property
    def degrees(self) -> Array:
        """Each asset's Student t degrees of freedom, from its kurtosis."""
        key = ("degrees", tuple(self.book.assets), self._rows, self.shocks.shape)
        return self._once(key, lambda: degrees_from_kurtosis(excess_kurtosis(self.shocks)))

    @cached_property
    def exposures(self) -> Array:
        """The book's first-order P&L for a unit shock to each asset."""
        if self.book.is_linear:
            return self.book._quantities * self._unit
        return self.book._by_asset(self._sensitivities[0])

    @property
    def dates(self) -> pd.Index:
        return self._history.dates[self._rows.start : self._rows.stop]

    @cached_property
    def each_day(self) -> list[Self]:
        books = [self.book._on(day, self._history.basket) for day in self.dates]
        return [
            replace(self, book=book, shocks=shocks, prices=prices, _rows=range(row, row + 1))
            for book, shocks, prices, row in zip(books, self.shocks, self.prices, self._rows, strict=True)
        ]

    @cached_property
    def _sensitivities(self) -> Array:
        """Each position's delta and gamma by its asset's shock, and its theta over the horizon."""
        unit = self._unit[self.book._columns]
        return self.book._greeks(self.prices)[:3] * [unit, unit**2, np.full_like(unit, self.horizon)]

    @property
    def _unit(self) -> Array:
        return self.prices if self.relative else np.ones_like(self.prices)

    @property
    def _streams(self) -> list[int]:
        return self._history.streams[self._rows.start : self._rows.stop]

    def _possible(self, shocks: Array) -> Array:
        return np.maximum(shocks, -1) if self.relative and np.min(shocks, initial=0) < -1 else shocks

    def _measure(self, shocks: Array, confidence: float, sample: Sample) -> Figures:
        totals = -self.book._total(self.prices, self._possible(shocks) * self._unit, self.horizon, self._engines)
        return measure(totals, (lambda rows: -self.pnl(shocks[rows])) if self._detailed else None, confidence, sample)

    def _once(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        """Share work among the books, levels and windows that are forecast together."""
        if key not in self._memo:
            self._memo[key] = compute()
        return self._memo[key]

    def _require_room(self, scenarios: int) -> None:
        if scenarios * len(self.book.positions) > MAX_VALUES:
            raise InputError(
                f"{scenarios:,} scenarios of {len(self.book.positions):,} positions are over the limit of "
                f"{MAX_VALUES:,} values. Use fewer."
            )
