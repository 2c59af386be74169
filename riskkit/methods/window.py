"""Everything that a method may know when it makes an estimate, and nothing later."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Self, TypeVar

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from riskkit._checks import Array, check_assets, check_choice, check_count, check_in_order, check_unique
from riskkit._random import generator
from riskkit.data.returns import checked_prices, simple_returns
from riskkit.errors import InputError
from riskkit.methods.base import Figures
from riskkit.methods.scenarios import Sample, measure
from riskkit.models.covariance import MAX_ASSETS, sample_covariance, split_covariance
from riskkit.models.moments import degrees_from_kurtosis, excess_kurtosis
from riskkit.risk.book import Book

Shocks = Literal["relative", "absolute"]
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

    def generator(self) -> np.random.Generator:
        """Random numbers for this seed and date. Each day has its own, so that errors do not persist in a backtest."""
        return generator(self._seed, self._streams[0])

    def pnl(self, shocks: Array) -> Array:
        """Scenarios by positions: the P&L if each row of ``shocks`` happened over the whole horizon."""
        return self.book._pnl(self.prices, shocks * self._unit, self.horizon)

    def measure(self, shocks: Array, confidence: float, probabilities: Array | None = None) -> Figures:
        """VaR, ES and contributions over scenarios like those of :meth:`pnl`, equally likely unless stated."""
        return measure(-self.pnl(shocks), confidence, Sample(probabilities), detailed=self._detailed)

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
        days = zip(self.shocks, self.prices, self._rows, strict=True)
        return [replace(self, shocks=shocks, prices=prices, _rows=range(row, row + 1)) for shocks, prices, row in days]

    @cached_property
    def _sensitivities(self) -> Array:
        """Each position's delta and gamma by its asset's shock, and its theta over the horizon."""
        unit = self._unit[self.book._columns]
        return self.book._greeks(self.prices) * [unit, unit**2, np.full_like(unit, self.horizon)]

    @property
    def _unit(self) -> Array:
        return self.prices if self.relative else np.ones_like(self.prices)

    @property
    def _streams(self) -> list[int]:
        return self._history.streams[self._rows.start : self._rows.stop]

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


@dataclass(frozen=True)
class History:
    """Checked prices, from which windows are cut. ``shocks[t]`` leads from row t to row t + 1."""

    assets: pd.Index
    dates: pd.Index
    prices: Array
    shocks: Array
    relative: bool
    streams: list[int]

    @classmethod
    def of(cls, prices: Any, assets: pd.Index, returns: int | None, shocks: Shocks, purpose: str) -> Self:
        """The last ``returns`` returns of these assets. Prices that are not needed may have gaps."""
        check_choice(shocks, "kind of shocks", ("relative", "absolute"))
        check_count(len(assets), "The number of assets", 1, MAX_ASSETS)
        table = prices.to_frame() if isinstance(prices, pd.Series) else prices
        if not isinstance(table, pd.DataFrame):
            raise InputError("prices must be a DataFrame, with a row for each day and a column for each asset.")
        check_unique(table.columns, "prices")
        check_assets(assets, table.columns, "prices")
        check_in_order(table.index, "prices")
        if returns is not None and returns >= len(table):
            raise InputError(f"{purpose} needs {returns + 1:,} days of prices, and there are {len(table):,}.")
        first = 0 if returns is None else len(table) - returns - 1
        table = checked_prices(table.iloc[first:][assets])
        moves = simple_returns(table) if shocks == "relative" else table.diff().iloc[1:]
        dated = isinstance(table.index, pd.DatetimeIndex)
        streams = [day.toordinal() for day in table.index] if dated else list(range(first, first + len(table)))
        return cls(assets, table.index, table.to_numpy(), moves.to_numpy(), shocks == "relative", streams)

    def cut(self, start: int, stop: int) -> Self:
        """Only these rows of prices, to send to an engine."""
        rows, moves = slice(start, stop), self.shocks[start : stop - 1]
        return replace(self, dates=self.dates[rows], prices=self.prices[rows], shocks=moves, streams=self.streams[rows])

    def windows(
        self, book: Book, length: int, rows: range, horizon: int, seed: int, memo: dict[Hashable, Any] | None = None
    ) -> Window:
        """The stack of windows that end on these rows. With a ``memo`` they serve forecasts, which skip the details."""
        columns = self.assets.get_indexer(book.assets)
        shocks = np.ascontiguousarray(self.shocks[rows.start - length : rows.stop - 1, columns].T)
        stack = sliding_window_view(shocks, length, axis=1).transpose(1, 2, 0)
        prices = np.ascontiguousarray(self.prices[rows.start : rows.stop, columns])
        prices.flags.writeable = False
        return Window(
            book, stack, prices, self.relative, horizon, seed, self, rows, memo is None, {} if memo is None else memo
        )
