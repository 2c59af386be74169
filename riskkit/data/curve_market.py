"""Futures curves as a market: each contract, rank or strip that a book names is a risk factor."""

import re
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from riskkit.common.checks import Array, Columns, loosely, match_labels
from riskkit.data.futures.curves import Basket, Curves, Track, basket_of, on_days
from riskkit.data.history import History
from riskkit.data.io.datasets import ROLLS
from riskkit.data.market import Closing, Market, Prepared, first_row
from riskkit.data.selection import GapPolicy
from riskkit.errors import InputError


class CurveMarket(Market):
    noun = "contract"

    def __init__(self, curves: Curves) -> None:
        self.prices, self.description = curves, curves.description

    @property
    def table(self) -> pd.DataFrame:
        tables = [curve.prices.set_axis(curve.contracts, axis="columns") for curve in self.prices]
        return pd.concat(tables, axis="columns", sort=True).dropna(axis="columns", how="all")

    @property
    def dates(self) -> pd.Index:
        return self.prices.dates

    @property
    def today(self) -> Curves:
        return self.prices

    def between(self, start: date | str | None, end: date | str | None) -> Market:
        return CurveMarket(self.prices.between(start, end))

    def on_days(self, days: pd.Index) -> Market:
        return CurveMarket(on_days(self.prices, days))

    def closing(self, factors: pd.Index) -> Closing:
        basket = basket_of(self.prices, factors)
        return Closing(self.dates[-1], basket.prices, basket)

    def history(self, factors: pd.Index, returns: int | None, relative: bool, purpose: str) -> History:
        last = len(self.dates) - 1
        window = max(1, last - first_row(last + 1, returns, purpose))
        return next(iter(_Run(self.prices, factors, range(last, last + 1), window, 0, relative)))

    def rolling(
        self, factors: pd.Index, window: int, horizon: int, runs: Sequence[range], relative: bool, purpose: str
    ) -> list[Iterable[History]]:
        first = window + first_row(len(self.dates), window + horizon + runs[-1].stop - 1, purpose)
        rows = (range(first + run.start, first + run.stop) for run in runs)
        return [_Run(self.prices, factors, each, window, horizon, relative) for each in rows]

    def prepared(self, factors: pd.Index, gaps: GapPolicy) -> Prepared:
        """The curves already share their days. Their nearest three contracts stand for the held series."""
        names = dict.fromkeys(basket_of(self.prices, factors).commodities)
        nearby = [self.prices[name].nearby([1, 2, 3]).add_prefix(f"{name} M") for name in names]
        return Prepared(self, pd.concat(nearby, axis="columns", sort=True))

    def factor_for(self, asset: str, contract: Any = None, alive_on: pd.Timestamp | None = None) -> Hashable:
        curves = self.prices
        if re.search(r"\s(M\d+|\d{4}(-\d\d){0,2})$", asset, re.IGNORECASE):
            return curves.name(asset)
        (name,) = match_labels([asset], pd.Index([curve.name for curve in curves]), "The list of curves")
        if contract is not None:
            return curves.name(f"{name} {contract if isinstance(contract, pd.Period) else contract.date()}")
        if alive_on is None:
            raise InputError(f"{name} is a curve: give the contract's expiry or delivery month, or write '{name} M1'.")
        alive = curves[name].quotes().query("expiry >= @alive_on")
        return curves.name(f"{name} {alive_on:%Y-%m-%d}" if alive.empty else alive.index[0])

    def has(self, asset: Hashable) -> bool:
        return self.family(asset) in self.names

    @property
    def names(self) -> list[Hashable]:
        return [curve.name for curve in self.prices]

    def family(self, factor: Hashable) -> Hashable:
        owners = (name for name in self.names if f"{loosely(factor)} ".startswith(f"{loosely(name)} "))
        return max(owners, key=lambda name: len(str(name)), default=factor)

    def expires(self, factor: Hashable) -> bool:
        return True

    def quotes(self, factor: Hashable) -> pd.Series:
        ((curve, columns),) = basket_of(self.prices, pd.Index([factor])).groups
        return curve.prices.iloc[:, columns].dropna().mean(axis="columns")

    def hedges(self, held: pd.Index, returns: int | None, relative: bool) -> list[Hashable]:
        return []  # a far contract is often too thinly traded to hedge with, so only those that the user names count

    def examples(self) -> list[Hashable]:
        return [f"{curve.name} M{rank}" for curve in self.prices for rank in (3, 6)]

    def problems(self, raw: pd.DataFrame) -> pd.DataFrame:
        """Nearby prices jump at each expiry, which no estimate counts."""
        return super().problems(raw).query("kind not in ('jump', 'split')")

    def caveats(self, of_sources: Iterable[str]) -> list[str]:
        return [caveat for caveat in of_sources if caveat != ROLLS]  # which warns of those same jumps

    def files(self) -> dict[str, bytes]:
        files = {}
        for curve in self.prices:
            if (match := curve.match) != "maturity":
                raise InputError(f"The views match contracts by maturity, and {curve.name} is matched by {match}.")
            quotes = curve.prices.rename_axis(index="date", columns="expiry").stack().dropna().reset_index(name="price")
            quotes["delivery"] = quotes["expiry"].map(pd.Series(curve.deliveries.astype(str), curve.prices.columns))
            files[f"{curve.name}.parquet"] = quotes.to_parquet(index=False)
        return files


@dataclass(frozen=True, kw_only=True)
class _Matched(History):
    """The past that matches a contract changes as it nears its expiry, so each day has its own.

    Only the days that are forecast from have levels, and ``shocks`` gives no more than a shape.
    """

    curves: Curves
    tracks: list[Track]
    matched: Array
    """Factors by the days forecast from by the days before each."""

    def pasts(self, rows: range, length: int, columns: Columns) -> Array:
        window = self.matched.shape[-1]
        chosen = self.matched if np.array_equal(columns, range(len(self.factors))) else self.matched[columns]
        pasts = chosen[:, rows.start - window : rows.stop - window, -length:].transpose(1, 2, 0)
        pasts.flags.writeable = False
        return pasts

    def changes(self, rows: range, horizon: int) -> Array:
        return np.column_stack([track.changes(horizon) for track in self.tracks])

    def basket(self, row: int) -> Basket:
        return basket_of(self.curves, self.factors, self.tracks[0].rows[row - self.matched.shape[-1]])


@dataclass(frozen=True)
class _Run:
    """The history for a run of forecasts, which is built only when it is asked for: that is, on an engine."""

    curves: Curves
    factors: pd.Index
    rows: range
    window: int
    horizon: int
    relative: bool

    def __iter__(self) -> Iterator[History]:
        tracks = [Track.of(self.curves, factor, np.array(self.rows)) for factor in self.factors]
        dates = self.curves.dates[self.rows.start - self.window : self.rows.stop + self.horizon]
        levels = np.full((len(dates), len(tracks)), np.nan)
        levels[self.window :][: len(self.rows)] = np.column_stack([track.quotes.mean(axis=1) for track in tracks])
        matched = np.empty((len(tracks), len(self.rows), self.window))
        for track, past in zip(tracks, matched, strict=True):
            past[:] = track.pasts(self.window, self.relative)
        yield _Matched(
            self.factors, dates, levels, levels[1:], self.relative, curves=self.curves, tracks=tracks, matched=matched
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """An engine is sent only the days of its run."""
        days = self.curves.dates[self.rows.start - self.window : self.rows.stop + self.horizon]
        rows = range(self.window, self.window + len(self.rows))
        return _Run, (on_days(self.curves, days), self.factors, rows, self.window, self.horizon, self.relative)
