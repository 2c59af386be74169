"""The one interface to prices: what the rest of riskkit may ask of a market, whatever kind it is."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Sequence
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from riskkit.common.checks import Array, finite_series, loosely, match_labels
from riskkit.data.futures.curves import Basket
from riskkit.data.history import History
from riskkit.data.quality import problems
from riskkit.data.selection import GapPolicy
from riskkit.errors import InputError


class Closing(NamedTuple):
    """Some factors' levels on the last day, and the futures behind them if there are any."""

    day: Any
    levels: Array
    basket: Basket | None = None


class Prepared(NamedTuple):
    """A market made ready for a book, with the held series as they were read and what was done to them."""

    market: "Market"
    raw: pd.DataFrame
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()


class Market(ABC):
    """Risk factors through time. A new kind writes the abstract members; the others then work from its ``table``."""

    noun = "asset"
    """What one column of ``table`` is."""
    description = ""
    """How it was read or put together, in words."""
    has_prices = True
    """Whether its levels are prices. If not they are all 1, a position is a sum of money, and no option has a value."""
    prices: Any
    """The object that users know it by, and get back."""

    @property
    @abstractmethod
    def table(self) -> pd.DataFrame:
        """Every series that it holds, as dates by names, gaps included."""

    @abstractmethod
    def between(self, start: date | str | None, end: date | str | None) -> "Market":
        """The market cut to a period, both ends included."""

    @abstractmethod
    def history(self, factors: pd.Index, returns: int | None, relative: bool, purpose: str) -> History:
        """The factors' last levels and so many shocks before them, or all. ``purpose`` explains a lack of days."""

    @abstractmethod
    def prepared(self, factors: pd.Index, gaps: GapPolicy) -> Prepared:
        """The days on which all these factors have levels, under this policy for gaps."""

    @property
    def dates(self) -> pd.Index:
        return self.table.index

    @property
    def today(self) -> Any:
        """The last levels, as a book's own methods take them."""
        return self.table.iloc[-1]

    def closing(self, factors: pd.Index) -> Closing:
        return closing_of(self.today, factors)

    def on_days(self, days: pd.Index) -> "Market":
        """The market on some of its days. Only one that can be joined with further series needs this."""
        raise NotImplementedError

    def rolling(
        self, factors: pd.Index, window: int, horizon: int, runs: Sequence[range], relative: bool, purpose: str
    ) -> list[Iterable[History]]:
        """For each run of the last days, numbered from 0, the histories from which to forecast them, in order.

        A history has ``window`` shocks before its first forecast, and ``horizon`` days after its last.
        """
        whole = self.history(factors, window + horizon + runs[-1].stop - 1, relative, purpose)
        return [[whole.cut(run.start, window + horizon + run.stop)] for run in runs]

    def factor_for(self, asset: str, contract: Any = None, alive_on: pd.Timestamp | None = None) -> Hashable:
        """The factor that a position stands for, given any expiry or delivery month, or a day that it must outlast."""
        return match_labels([asset], self.table.columns, "prices")[0]

    def has(self, asset: Hashable) -> bool:
        """Whether the name is one of its own, even if it gives no usable factor."""
        return asset in self.table.columns or loosely(asset) in self._spellings

    @property
    def names(self) -> list[Hashable]:
        """What a position may name, for an error to suggest."""
        return list(self.table.columns)

    def edited(self, edit: Callable[[pd.DataFrame], pd.DataFrame]) -> "Market":
        """The market once ``edit`` has changed or added to its series of prices, if it has any such series."""
        return self

    def family(self, factor: Hashable) -> Hashable:
        """The name under which factors share a currency and a contract size, as a commodity's futures do."""
        return factor

    def expires(self, factor: Hashable) -> bool:
        """Whether the factor has an expiry of its own, so that a position's need not be checked against it."""
        return False

    def quotes(self, factor: Hashable) -> pd.Series:
        """One factor's own levels, on the days that it has one."""
        return self.table[factor].dropna()

    def hedges(self, held: pd.Index, returns: int | None, relative: bool) -> list[Hashable]:
        """The other factors that have usable levels over so many of the last returns."""
        table = self.table.iloc[-(returns or len(self.table)) - 1 :]
        table = table.drop(columns=match_labels(held, table.columns, "prices"))
        return list(table.columns[(table > (0 if relative else -np.inf)).all()])

    def examples(self) -> list[Hashable]:
        """A few factors to make a first book of."""
        return list(self.table.dropna(axis="columns", how="all").columns[:12])

    def problems(self, raw: pd.DataFrame) -> pd.DataFrame:
        """What looks wrong in the held series, as :func:`riskkit.data.problems` lists it."""
        return problems(raw)

    def caveats(self, of_sources: Iterable[str]) -> list[str]:
        """The caveats of its sources that still hold for this market."""
        return list(of_sources)

    def files(self) -> dict[str, bytes]:
        """Files by name, from which it can be read again exactly."""
        table = self.table.rename_axis(index="date", columns=None).rename(columns=str)
        return {"prices.parquet": table.to_parquet()}

    @cached_property
    def _spellings(self) -> set[str]:
        return set(map(loosely, self.table.columns))


def closing_of(today: pd.Series, factors: pd.Index) -> Closing:
    """The factors' levels in one row of prices, which is named by its day."""
    held = today[match_labels(factors, today.index, "prices")]
    return Closing(today.name, finite_series(held.set_axis(factors), "prices").to_numpy())


def first_row(days: int, returns: int | None, purpose: str) -> int:
    """Where the last ``returns`` returns of so many days start."""
    if returns is not None and returns >= days:
        raise InputError(f"{purpose} needs {returns + 1:,} days of prices, and there are {days:,}.")
    return 0 if returns is None else days - returns - 1
