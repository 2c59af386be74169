"""Futures curves as a market: each contract, rank or strip that a book names is a risk factor."""

import re
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from riskkit.common.checks import match_labels
from riskkit.data.futures.curves import Curves, basket_of
from riskkit.data.market import History, Market, Prepared, first_row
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

    def history(self, factors: pd.Index, returns: int | None, relative: bool, purpose: str) -> History:
        last = len(self.dates) - 1
        return _history(self.prices, factors, last, max(1, last - first_row(last + 1, returns, purpose)), relative, 0)

    def rolling(
        self, factors: pd.Index, window: int, horizon: int, runs: Sequence[range], relative: bool, purpose: str
    ) -> list[Iterable[History]]:
        lead = window + horizon
        dates = self.dates[first_row(len(self.dates), lead + runs[-1].stop - 1, purpose) :]
        periods = (self.prices.between(dates[run.start], dates[lead + run.stop - 1]) for run in runs)
        return [_DayByDay(curves, factors, window, horizon, relative) for curves in periods]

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

    def expires(self, factor: Hashable) -> bool:
        return True

    def quotes(self, factor: Hashable) -> pd.Series:
        ((curve, columns),) = basket_of(self.prices, pd.Index([factor])).groups
        return curve.prices.iloc[:, columns].dropna().mean(axis="columns")

    def hedges(self, held: pd.Index, returns: int | None, relative: bool) -> list[Hashable]:
        return []  # a far contract is often too thinly traded to hedge with, so only those that the user names count

    def examples(self) -> list[Hashable]:
        return [f"{curve.name} M{rank}" for curve in self.prices for rank in (3, 6)]

    def suspects(self, raw: pd.DataFrame) -> list[Hashable]:
        return []  # nearby prices jump at each expiry, which no estimate counts

    def caveats(self, of_sources: Iterable[str]) -> list[str]:
        return []  # they warn of those same jumps

    def files(self) -> dict[str, bytes]:
        files = {}
        for curve in self.prices:
            if (match := curve.match) != "maturity":
                raise InputError(f"The views match contracts by maturity, and {curve.name} is matched by {match}.")
            quotes = curve.prices.rename_axis(index="date", columns="expiry").stack().dropna().reset_index(name="price")
            quotes["delivery"] = quotes["expiry"].map(pd.Series(curve.deliveries.astype(str), curve.prices.columns))
            files[f"{curve.name}.parquet"] = quotes.to_parquet(index=False)
        return files


@dataclass(frozen=True)
class _DayByDay:
    """A history for each day, since the past that matches a contract changes as it nears its expiry.

    They are built only when they are asked for, which is on an engine.
    """

    curves: Curves
    factors: pd.Index
    window: int
    horizon: int
    relative: bool

    def __iter__(self) -> Iterator[History]:
        for row in range(self.window, len(self.curves.dates) - self.horizon):
            yield _history(self.curves, self.factors, row, self.window, self.relative, self.horizon)


def _history(curves: Curves, factors: pd.Index, row: int, returns: int, relative: bool, horizon: int) -> History:
    """The factors as they stand on one row. Only its levels, and those ``horizon`` rows later, have a meaning."""
    basket = basket_of(curves, factors, row)
    moves, dates = basket.past(returns, relative), curves.dates[row - returns : row + horizon + 1]
    levels = np.full((len(dates), len(factors)), np.nan)
    levels[returns], levels[-1] = basket.prices, basket.later(horizon)
    return History(factors, dates, levels, moves, relative, basket=basket)
