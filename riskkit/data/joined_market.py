"""A market with a table of further series beside it, such as exchange rates or implied volatilities."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from riskkit.common.checks import loosely
from riskkit.data.history import History, JoinedHistory
from riskkit.data.market import Closing, Market, Prepared
from riskkit.data.selection import GapPolicy
from riskkit.data.table_market import TableMarket
from riskkit.errors import InputError


def with_series(market: Market, series: pd.DataFrame) -> Market:
    """The market with these further price series, on its own days."""
    if isinstance(market, JoinedMarket):
        return JoinedMarket(
            market.main, pd.concat([market.series.table, series.reindex(market.dates)], axis=1, sort=False)
        )
    if isinstance(market, TableMarket):
        return TableMarket(pd.concat([market.table, series.reindex(market.dates)], axis="columns", sort=False))
    return JoinedMarket(market, series)


class JoinedMarket(Market):
    """A name is one of the ``series`` if they have it, and otherwise belongs to the ``main`` market."""

    def __init__(self, main: Market, series: pd.DataFrame) -> None:
        self.main, self.series = main, TableMarket(series.reindex(main.dates))
        self.prices, self.description, self.has_prices = self, main.description, main.has_prices
        self._names = set(map(loosely, series.columns))

    def __repr__(self) -> str:
        return f"{self.main.prices!r}\nWith the series {', '.join(map(str, self.series.table.columns))}"

    @cached_property
    def table(self) -> pd.DataFrame:
        return pd.concat([self.main.table, self.series.table], axis="columns", sort=True)

    @property
    def dates(self) -> pd.Index:
        return self.main.dates

    @property
    def today(self) -> Market:
        return self

    def closing(self, factors: pd.Index) -> Closing:
        levels, beside = np.empty(len(factors)), self._are_series(factors)
        main = self.main.closing(factors[~beside]) if not beside.all() else Closing(self.dates[-1], levels[:0])
        levels[~beside], levels[beside] = main.levels, self.series.closing(factors[beside]).levels if any(beside) else 0
        return main._replace(levels=levels)

    def between(self, start: date | str | None, end: date | str | None) -> Market:
        return JoinedMarket(self.main.between(start, end), self.series.table)

    def on_days(self, days: pd.Index) -> Market:
        return JoinedMarket(self.main.on_days(days), self.series.table)

    @property
    def names(self) -> list[Hashable]:
        return [*self.main.names, *self.series.names]

    def edited(self, edit: Callable[[pd.DataFrame], pd.DataFrame]) -> Market:
        return JoinedMarket(self.main.edited(edit), edit(self.series.table))

    def history(self, factors: pd.Index, returns: int | None, relative: bool, purpose: str) -> History:
        parts = [market.history(own, returns, relative, purpose) for market, own in self._split(factors)]
        return JoinedHistory.of(factors, *parts) if len(parts) > 1 else parts[0]

    def rolling(
        self, factors: pd.Index, window: int, horizon: int, runs: Sequence[range], relative: bool, purpose: str
    ) -> list[Iterable[History]]:
        parts = [market.rolling(own, window, horizon, runs, relative, purpose) for market, own in self._split(factors)]
        return [_Paired(factors, *pair) for pair in zip(*parts, strict=True)] if len(parts) > 1 else parts[0]

    def prepared(self, factors: pd.Index, gaps: GapPolicy) -> Prepared:
        beside = self._are_series(factors)
        if beside.all():
            return self.series.prepared(factors, gaps)
        main = self.main.prepared(factors[~beside], gaps)
        if not beside.any():
            return main._replace(market=JoinedMarket(main.market, self.series.table))
        # A column that always has a price stands for the main market, so that its lost days are counted too.
        table = self.series.table.reindex(main.market.dates).assign(**{f"the {self.main.noun}s beside them": 1.0})
        series = TableMarket(table).prepared(factors[beside].append(table.columns[-1:]), gaps)
        kept = series.market.table.drop(columns=table.columns[-1])
        raw = pd.concat([main.raw, series.raw.iloc[:, :-1]], axis="columns", sort=True)
        notes, alerts = [*main.notes, *series.notes], [*main.warnings, *series.warnings]
        return Prepared(JoinedMarket(main.market.on_days(kept.index), kept), raw, notes, alerts)

    def factor_for(self, asset: str, contract: Any = None, alive_on: pd.Timestamp | None = None) -> Hashable:
        owner = self.main if contract is not None and self.main.has(asset) else self._owner(asset)
        return owner.factor_for(asset, contract, alive_on)

    def has(self, asset: Hashable) -> bool:
        return self._owner(asset).has(asset)

    def expires(self, factor: Hashable) -> bool:
        return self._owner(factor).expires(factor)

    def family(self, factor: Hashable) -> Hashable:
        return self._owner(factor).family(factor)

    def quotes(self, factor: Hashable) -> pd.Series:
        return self._owner(factor).quotes(factor)

    def hedges(self, held: pd.Index, returns: int | None, relative: bool) -> list[Hashable]:
        return self.main.hedges(held[~self._are_series(held)], returns, relative)

    def examples(self) -> list[Hashable]:
        return self.main.examples()

    def problems(self, raw: pd.DataFrame) -> pd.DataFrame:
        beside = self._are_series(raw.columns)
        return pd.concat([self.main.problems(raw.loc[:, ~beside]), self.series.problems(raw.loc[:, beside])])

    def caveats(self, of_sources: Iterable[str]) -> list[str]:
        return self.main.caveats(of_sources)

    def files(self) -> dict[str, bytes]:
        raise InputError("The views take a table of prices or futures curves, and not both at once.")

    def _owner(self, factor: Hashable) -> Market:
        return self.series if loosely(factor) in self._names else self.main

    def _are_series(self, factors: pd.Index) -> Any:
        return np.array([loosely(factor) in self._names for factor in factors], dtype=bool)

    def _split(self, factors: pd.Index) -> list[tuple[Market, pd.Index]]:
        beside = self._are_series(factors)
        shares = (self.main, factors[~beside]), (self.series, factors[beside])
        return [(market, own) for market, own in shares if len(own)]


@dataclass(frozen=True)
class _Paired:
    """Two markets' histories for one run of days, joined only when they are asked for, which is on an engine."""

    factors: pd.Index
    main: Iterable[History]
    series: Iterable[History]

    def __iter__(self) -> Iterator[History]:
        return (JoinedHistory.of(self.factors, *pair) for pair in zip(self.main, self.series, strict=True))
