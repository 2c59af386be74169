"""Checked prices and shocks, from a table or from futures curves, and the windows that are cut from them."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from riskkit._checks import Array, check_count, check_in_order, check_unique, match_labels
from riskkit.data.curve import Curve
from riskkit.data.curves import Basket, Curves, as_curves
from riskkit.data.returns import Shocks, checked_prices, is_relative, simple_returns
from riskkit.errors import InputError
from riskkit.methods.window import Window
from riskkit.models.covariance import MAX_ASSETS
from riskkit.risk.book import Book

_UNIX_EPOCH = 719_163  # as date.toordinal counts


@dataclass(frozen=True)
class History:
    """``shocks[t]`` leads from row t to row t + 1."""

    assets: pd.Index
    dates: pd.Index
    prices: Array
    shocks: Array
    relative: bool
    streams: list[int]
    basket: Basket | None = None
    """For futures, the contracts behind the assets. Their past is matched to one day, so it gives one window."""

    @classmethod
    def of(cls, prices: Any, assets: pd.Index, returns: int | None, shocks: Shocks, purpose: str) -> Self:
        """The last ``returns`` returns of these assets. Prices that are not needed may have gaps."""
        relative = is_relative(shocks)
        check_count(len(assets), "The number of assets", 1, MAX_ASSETS)
        if isinstance(prices, Curve | Curves):
            curves = as_curves(prices)
            last = len(curves.dates) - 1
            return cls.of_futures(curves, assets, last, max(1, last - first_row(last + 1, returns, purpose)), relative)
        table = prices.to_frame() if isinstance(prices, pd.Series) else prices
        if not isinstance(table, pd.DataFrame):
            raise InputError(
                "prices must be a DataFrame, with a row for each day and a column for each asset, or futures curves."
            )
        check_unique(table.columns, "prices")
        columns = match_labels(assets, table.columns, "prices")
        check_in_order(table.index, "prices")
        first = first_row(len(table), returns, purpose)
        table = checked_prices(table.iloc[first:][columns])
        moves = simple_returns(table) if relative else table.diff().iloc[1:]
        return cls(assets, table.index, table.to_numpy(), moves.to_numpy(), relative, _streams(table.index, first))

    @classmethod
    def of_futures(
        cls, curves: Curves, assets: pd.Index, row: int, returns: int, relative: bool, horizon: int = 0
    ) -> Self:
        """The assets as they stand on one row. Only its prices, and those ``horizon`` rows later, have a meaning."""
        basket = curves._basket(assets, row)
        moves, dates = basket.past(returns, relative), curves.dates[row - returns : row + horizon + 1]
        prices = np.full((len(dates), len(assets)), np.nan)
        prices[returns], prices[-1] = basket.prices, basket.later(horizon)
        return cls(assets, dates, prices, moves, relative, _streams(dates, 0), basket)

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


def first_row(days: int, returns: int | None, purpose: str) -> int:
    """Where the last ``returns`` returns of so many days start."""
    if returns is not None and returns >= days:
        raise InputError(f"{purpose} needs {returns + 1:,} days of prices, and there are {days:,}.")
    return 0 if returns is None else days - returns - 1


def _streams(dates: pd.Index, first: int) -> list[int]:
    if isinstance(dates, pd.DatetimeIndex):
        return (dates.tz_localize(None).to_numpy().astype("datetime64[D]").astype(int) + _UNIX_EPOCH).tolist()
    return list(range(first, first + len(dates)))
