"""A user's prices and positions, matched and cleaned under one stated policy."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from os import PathLike
from typing import Any

import pandas as pd

from riskkit._checks import match_labels
from riskkit._results import Result
from riskkit.data.curves import Curves, dates_of
from riskkit.data.market import load_market
from riskkit.data.reading.files import Location
from riskkit.data.reading.sheet import NoTableError
from riskkit.data.selection import GapPolicy, cut_period, select_prices
from riskkit.data.spacing import period_of, spacing_warnings, without_closed_days
from riskkit.errors import InputError, RiskkitWarning
from riskkit.risk.book import Book
from riskkit.workbench.positions import read_positions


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
        return dates_of(self.prices)

    @property
    def period(self) -> str:
        """What one return spans: a day, week, month, quarter or year, or else just a "period"."""
        return period_of(self.dates).name

    @property
    def today(self) -> pd.Series | Curves:
        """The last prices, as the book's own methods take them."""
        return self.prices if isinstance(self.prices, Curves) else self.prices.iloc[-1]

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return " ".join(self.notes + self.warnings), self.book.positions.to_frame()


def load_holdings(
    prices: Location | Sequence[Location] | pd.DataFrame | Curves,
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
        if isinstance(prices, pd.DataFrame | Curves):
            market = prices.between(start, end) if isinstance(prices, Curves) else cut_period(prices, start, end)
        else:
            market = load_market(prices, start, end, reading)
        notes = [market.description if isinstance(market, Curves) else market.attrs.get("notes", "")]
        if not isinstance(positions, Mapping | pd.Series):
            positions = read = _read(positions, prices, market, value, dict(positions_reading or {}))
            notes.append(f"Positions: {read.attrs['notes']}")
    book, alerts = Book(positions), list(dict.fromkeys(str(each.message) for each in caught))

    if isinstance(market, Curves):
        names = dict.fromkeys(book._basket(market).commodities)
        nearby = [market[name].nearby([1, 2, 3]).add_prefix(f"{name} M") for name in names]
        return _holdings(market, positions, pd.concat(nearby, axis="columns", sort=True), notes, alerts)
    if gaps == "drop_assets":
        raise InputError("A held asset cannot be left out for its gaps. Set gaps to drop_days or fill.")
    held = list(dict.fromkeys(match_labels(book.assets, market.columns, "prices")))
    raw = market[held]
    if (empty := raw.isna().all()).any():
        raise InputError(f"{empty.idxmax()} is held, and has no prices in this period.")
    firsts, lasts = raw.apply(pd.Series.first_valid_index), raw.apply(pd.Series.last_valid_index)
    if firsts.max() >= lasts.min():
        raise InputError(f"The prices of {firsts.idxmax()} start where those of {lasts.idxmin()} end, or later.")
    if firsts.max() > firsts.min():
        notes.append(f"The history starts with the first price of {firsts.idxmax()}.")
    if lasts.min() < lasts.max():
        days = (raw.index > lasts.min()).sum()
        alerts.append(f"The prices of {lasts.idxmin()} end {days:,} days before others, so the risk is as of then.")
    span = raw.loc[firsts.max() : lasts.min()].dropna(how="all").index
    selection = select_prices((raw.ffill() if gaps == "fill" else raw).loc[span], gaps="drop_days")
    filled = f"Missing prices carried forward: {raw.loc[span].isna().sum().sum():,}."
    notes.append(filled if gaps == "fill" else selection.description)
    if closed := len(selection.prices) - len(traded := without_closed_days(selection.prices)):
        notes.append(f"Days of the week on which no held price ever moves are left out: {closed:,} days.")
    others = market.drop(columns=held).loc[traded.index].dropna(axis="columns")
    return _holdings(pd.concat([traded, others], axis="columns", sort=False), positions, raw, notes, alerts)


def _holdings(
    prices: pd.DataFrame | Curves, positions: Any, raw: pd.DataFrame, notes: list[str], alerts: list[str]
) -> Holdings:
    dates = dates_of(prices)
    book = Book(positions, days_per_year=period_of(dates).per_year)
    return Holdings(prices, book, raw, [note for note in notes if note], alerts + spacing_warnings(dates))


def _read(file: Location | None, prices: Any, market: Any, value: float | None, options: dict[str, Any]) -> pd.Series:
    if file is not None:
        return read_positions(file, market, value=value, **options)
    source = prices[0] if isinstance(prices, list | tuple) and len(prices) == 1 else prices
    try:
        if isinstance(source, str | PathLike) and os.path.isfile(source):  # noqa: PTH113 (it may be any text)
            return read_positions(source, market, value=value, **options)
    except NoTableError:
        pass
    raise InputError("There are no positions. Give a file of them, or a row headed Position under the prices' names.")
