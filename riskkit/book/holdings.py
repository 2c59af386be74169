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
    """A book with the prices that it needs, and what :func:`load_holdings` did to them on the way.

    Attributes
    ----------
    prices : DataFrame or Curves
        Ready for a risk estimate: the held assets without gaps, and any others that have prices on all those days.
    book : Book
        The positions.
    raw : DataFrame
        The held assets' prices as they were read. For a curve, those of its three nearest contracts.
    notes : list of str
        How the files were read, and what was done about gaps.
    warnings : list of str
        What may make a risk figure mislead, such as a long gap, or an option whose volatility was estimated.
    """

    prices: pd.DataFrame | Curves
    book: Book
    raw: pd.DataFrame
    notes: list[str]
    warnings: list[str]

    @property
    def dates(self) -> pd.Index:
        """The days that the prices cover."""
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
    """Read prices and positions, match them, and keep the period in which every held asset has prices.

    Only the held assets' gaps count. Days of the week on which no held price ever moves are left out. Warnings that
    arise in reading are kept in the result, and are not issued.

    Parameters
    ----------
    prices : str, path, list of them, DataFrame, Curve or Curves
        The prices themselves, or their sources as for :func:`riskkit.data.load_market`.
    positions : str, path, mapping or Series, optional
        A file for :func:`read_positions`, or quantities by asset or instrument. Without it, the file of prices must
        hold them too: in a row headed Position, or on another sheet.
    start, end : date or str, optional
        The first and the last day, both included, such as ``"2008-07-01"`` or ``"2008"``. By default there is no limit.
    gaps : {"drop_days", "fill"}, default "drop_days"
        Whether a day on which a held asset has no price is dropped, or its last price is carried forward. It plays no
        part for futures curves.
    value : float, optional
        The value of the whole book, which a file of weights needs.
    reading, positions_reading : mapping, optional
        The reading options for the prices and for the positions, such as ``{"date_order": "dmy"}``; see
        :func:`read_prices` and :func:`read_positions`.

    Returns
    -------
    Holdings
        The ``prices`` and the ``book`` for a risk estimate, with ``notes`` and ``warnings``.

    Raises
    ------
    InputError
        If a file cannot be read, there are no positions, or the held assets have no period of prices in common.

    Examples
    --------
    >>> import riskkit as rk
    >>> holdings = rk.load_holdings("us_stocks", {"xom": 1000, "JPM": -400}, "2019", "2019")
    >>> len(holdings.dates), holdings.period
    (252, 'day')
    >>> holdings.book.value(holdings.today).round().to_dict()
    {'xom': 57606.0, 'JPM': -49774.0}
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
    """The positions in their own file; or, without one, those in the file of prices."""
    if file is not None:
        return read_positions(file, market, value=value, **options)
    source = prices[0] if isinstance(prices, list | tuple) and len(prices) == 1 else prices
    if isinstance(source, str | PathLike) and os.path.isfile(source):  # noqa: PTH113 (it may be any text)
        with suppress(NoTableError):
            return read_positions(source, market, value=value, **options)
    raise InputError("There are no positions. Give a file of them, or a row headed Position under the prices' names.")
