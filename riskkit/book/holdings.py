"""A user's prices and positions, matched and cleaned under one stated policy."""

import os
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from os import PathLike
from typing import Any

import pandas as pd

from riskkit.book.book import Book
from riskkit.book.positions import read_positions
from riskkit.common.results import Result
from riskkit.data.futures.curves import Curves
from riskkit.data.io.reading.files import Location
from riskkit.data.io.reading.sheet import NoTableError
from riskkit.data.market import Market
from riskkit.data.selection import GapPolicy
from riskkit.data.sources import MarketData, as_market, open_market
from riskkit.data.spacing import period_of, spacing_warnings
from riskkit.errors import InputError, RiskkitWarning


@dataclass(frozen=True, repr=False)
class Holdings(Result):
    """A book with the prices that it needs, and what was done to them on the way."""

    prices: pd.DataFrame | Curves
    """Ready for a risk estimate: the held assets without gaps, and any others that have prices on all those days."""
    book: Book
    raw: pd.DataFrame
    """The held assets' prices as they were read. For a curve, those of its nearby contracts."""
    notes: list[str]
    """How the files were read, and what was done about gaps."""
    warnings: list[str]

    @property
    def dates(self) -> pd.Index:
        return as_market(self.prices).dates

    @property
    def period(self) -> str:
        """What one return spans: a day, week, month, quarter or year, or else just a "period"."""
        return period_of(self.dates).name

    @property
    def today(self) -> pd.Series | Curves:
        """The last prices, as the book's own methods take them."""
        return as_market(self.prices).today

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return " ".join(self.notes + self.warnings), self.book.positions.to_frame()


def load_holdings(
    prices: Location | Sequence[Location] | MarketData,
    positions: Location | Mapping[Any, float] | pd.Series | None = None,
    start: date | str | None = None,
    end: date | str | None = None,
    *,
    gaps: GapPolicy = "drop_days",
    value: float | None = None,
    reading: Mapping[str, Any] | None = None,
    positions_reading: Mapping[str, Any] | None = None,
) -> Holdings:
    """Read both, and keep the period in which every held asset has prices. Only their gaps count.

    Without ``positions``, the file of prices must hold them too: in a row headed Position, or on another sheet.
    """
    with warnings.catch_warnings(record=True, action="always", category=RiskkitWarning) as caught:
        market = open_market(prices, start, end, reading)
        notes = [market.description]
        if not isinstance(positions, Mapping | pd.Series):
            positions = read = _read(positions, prices, market, value, dict(positions_reading or {}))
            notes.append(f"Positions: {read.attrs['notes']}")
    book, alerts = Book(positions), list(dict.fromkeys(str(each.message) for each in caught))
    ready = market.prepared(book.assets, gaps)
    book.days_per_year = float(period_of(ready.market.dates).per_year)  # known only once the days are chosen
    alerts += [*ready.warnings, *spacing_warnings(ready.market.dates)]
    return Holdings(ready.market.prices, book, ready.raw, [note for note in (*notes, *ready.notes) if note], alerts)


def _read(
    file: Location | None, prices: Any, market: Market, value: float | None, options: dict[str, Any]
) -> pd.Series:
    if file is not None:
        return read_positions(file, market, value=value, **options)
    source = prices[0] if isinstance(prices, list | tuple) and len(prices) == 1 else prices
    if isinstance(source, str | PathLike) and os.path.isfile(source):  # noqa: PTH113 (it may be any text)
        with suppress(NoTableError):
            return read_positions(source, market, value=value, **options)
    raise InputError("There are no positions. Give a file of them, or a row headed Position under the prices' names.")
