"""Several commodities' curves on common days, and the contracts that a book's names stand for."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import reduce
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from riskkit.common.checks import Array, Columns, check_count, check_unique, match_labels, place
from riskkit.common.results import Result
from riskkit.data.futures.curve import Curve
from riskkit.data.returns import Shocks, is_relative
from riskkit.errors import InputError, listing, unknown_name

_LABEL = re.compile(
    r"(?P<name>.+) (?:M(?P<rank>[1-9]\d*)|(?P<day>\d{4}-\d\d-\d\d)|(?P<month>\d{4}-\d\d)"
    r"|(?P<strip>Q[1-4]|Cal) (?P<year>\d{4}))",
    re.IGNORECASE,
)


class Curves(Result):
    """Several commodities' futures curves, on the days that they share.

    Pass it, or one curve, as the prices of a risk estimate. ``curves["Brent"]`` gives one curve, and a loop gives each.

    A position names its commodity and then a delivery month (``"Brent 2008-09"``), a last trading day
    (``"Brent 2008-08-14"``), a rank among the contracts alive after the valuation day (``"Brent M1"``), or a strip
    (``"Brent Q4 2008"``, ``"Brent Cal 2009"``), whose quantity is spread evenly over its months.

    Parameters
    ----------
    *curves : Curve
        One or more, with different names.

    Attributes
    ----------
    dates : DatetimeIndex
        The days that all the curves share.
    description : str
        The period and the number of days dropped, in words.

    Raises
    ------
    InputError
        If two curves have the same name, or the curves have no day in common.

    Examples
    --------
    >>> import riskkit as rk
    >>> brent = rk.data.load_curve("brent_futures", "2012", "2012-06-15")
    >>> curves = rk.data.Curves(brent, rk.data.load_curve("wti_futures", "2012"))
    >>> curves.prices(["Brent M1", "WTI Cal 2013"]).round(2).to_dict()
    {'Brent M1': 97.61, 'WTI Cal 2013': 86.41}
    """

    def __init__(self, *curves: Curve) -> None:
        if not curves or not all(isinstance(curve, Curve) for curve in curves):
            raise InputError("Curves takes one or more Curve objects, such as riskkit.data.load_curve('wti_futures').")
        check_unique(pd.Index([curve.name for curve in curves]), "The list of curves")
        calendars = [curve.prices.index for curve in curves]
        self.dates: pd.DatetimeIndex = reduce(pd.Index.intersection, calendars)
        if self.dates.empty:
            raise InputError(f"{listing(curve.name for curve in curves)} have no day in common.")
        self._curves = {
            curve.name: curve if len(curve.prices) == len(self.dates) else curve._on_days(self.dates)
            for curve in curves
        }
        dropped = len(reduce(pd.Index.union, calendars)) - len(self.dates)
        self.description = (
            f"{listing(self._curves)}: {len(self.dates):,} days from {self.dates[0]:%Y-%m-%d} to "
            f"{self.dates[-1]:%Y-%m-%d}. Days dropped because a curve has no prices on them: {dropped:,}."
        )

    def __getitem__(self, name: str) -> Curve:
        if name not in self._curves:
            (name,) = match_labels([name], pd.Index(list(self._curves)), "the curves", strict=False)
        if name not in self._curves:
            raise unknown_name("commodity", name, self._curves)
        return self._curves[name]

    def __iter__(self) -> Iterator[Curve]:
        return iter(self._curves.values())

    def between(self, start: date | str | None = None, end: date | str | None = None) -> Self:
        """Cut the curves to a period.

        Parameters
        ----------
        start, end : date or str, optional
            The first and the last day, both included. By default there is no limit.

        Returns
        -------
        Curves
            The period's days that have quotes, without the contracts that expired before them.

        Raises
        ------
        InputError
            If the period has no prices.
        """
        return type(self)(*(curve.between(start, end) for curve in self))

    def prices(self, assets: Iterable[str]) -> pd.Series:
        """Give the last day's price of some contracts or strips.

        Parameters
        ----------
        assets : iterable of str
            Contracts, ranks or strips, named as positions are.

        Returns
        -------
        Series
            Prices by name; a strip's is the mean of its months'. The Series is named by the last day.

        Raises
        ------
        InputError
            If a name stands for no contract, or for one that has expired or has no quote on the last day.
        """
        basket = basket_of(self, pd.Index(assets))
        return pd.Series(basket.prices, basket.assets, name=self.dates[-1])

    def name(self, asset: str) -> str:
        """Give the usual spelling of a position's name.

        Parameters
        ----------
        asset : str
            A contract, rank or strip, in any letter case.

        Returns
        -------
        str
            The name as the curves spell it. A month or a last trading day becomes one of :attr:`Curve.contracts`.

        Raises
        ------
        InputError
            If a name stands for no contract, or for one that has expired or has no quote on the last day.
        """
        commodity, columns = self._contracts(asset, len(self.dates) - 1)
        *_, kind, year = ["", *asset.split()]
        if len(columns) > 1:
            return f"{commodity} {kind.capitalize()} {year}"
        return f"{commodity} {year.upper()}" if year[0] in "Mm" else self[commodity].contracts[columns[0]]

    def history(self, assets: Iterable[str], window: int | None = None, shocks: Shocks = "relative") -> pd.DataFrame:
        """Give the past returns that stand for each contract or strip on the last day, by its curve's ``match``.

        Parameters
        ----------
        assets : iterable of str
            Contracts, ranks or strips, named as positions are.
        window : int, optional
            How many of the last daily returns to give. By default all are given.
        shocks : {"relative", "absolute"}, default "relative"
            Simple returns, or changes in the price.

        Returns
        -------
        DataFrame
            Dates by names: the shocks from which a risk estimate on these curves starts.

        Raises
        ------
        InputError
            If a name stands for no contract, or for one that has expired or has no quote on the last day.
            Also if a past quote that is needed is missing, or a simple return meets a price at or below zero.
        """
        last = len(self.dates) - 1
        window = check_count(last if window is None else window, "window", 1, max(1, last))
        names, relative = pd.Index(assets), is_relative(shocks)
        pasts = [Track.of(self, name, np.array([last])).pasts(window, relative)[0] for name in names]
        return pd.DataFrame(np.transpose(pasts), self.dates[-window:], names)

    def constant_maturity_returns(
        self, days: Sequence[float] | Mapping[str, Sequence[float]] | pd.MultiIndex, shocks: Shocks = "relative"
    ) -> pd.DataFrame:
        """Give the curves' returns at fixed maturities, as :meth:`Curve.constant_maturity_returns` does for one.

        Parameters
        ----------
        days : sequence of float, mapping or MultiIndex
            Calendar days to expiry: one list for all the curves, a list by commodity, or the index of a book's
            exposures.
        shocks : {"relative", "absolute"}, default "relative"
            Simple returns, or changes in the price.

        Returns
        -------
        DataFrame
            A row for each day but the first, and columns of (commodity, days).
        """
        if isinstance(days, pd.MultiIndex):
            days = {name: [each for owner, each in days if owner == name] for name in days.unique(0)}
        wanted = days if isinstance(days, Mapping) else dict.fromkeys(self._curves, days)
        tables = {name: self[name].constant_maturity_returns(each, shocks) for name, each in wanted.items()}
        return pd.concat(tables, axis="columns", names=["commodity"], sort=True)

    def _summary(self) -> tuple[str, pd.DataFrame]:
        rows = {curve.name: (len(curve.quotes()), curve.quotes()["days"].max(), curve.match) for curve in self}
        return self.description, pd.DataFrame.from_dict(rows, "index", columns=["contracts", "longest days", "match"])

    def _contracts(self, asset: Any, row: int) -> tuple[str, list[int]]:
        """The commodity behind a name, and the columns of its contracts, which are alive and quoted on this row."""
        if not (label := _LABEL.fullmatch(" ".join(str(asset).split()))):
            first = next(iter(self))
            raise InputError(
                f"{asset!r} names no contract. Write the commodity and then a delivery month, a rank or a strip, as in "
                f"'{first.contracts[-1]}', '{first.name} M1', '{first.name} Q1 2009' or '{first.name} Cal 2009'."
            )
        curve, day = self[label["name"]], self.dates[row]
        front = int(np.searchsorted(curve._expiries, curve._days[row], "right"))
        if label["rank"]:
            columns = [front + int(label["rank"]) - 1]
        elif label["day"]:
            columns = list(curve.prices.columns.strftime("%Y-%m-%d").get_indexer([label["day"]]))
        else:
            if not curve.deliveries.is_unique:
                raise InputError(f"{curve.name} has two contracts in a month: name one as in '{curve.contracts[-1]}'.")
            columns = list(curve.contracts.get_indexer([f"{curve.name} {month}" for month in _months(label)]))
        for column in columns:
            if 0 <= column < front:
                expiry = curve.prices.columns[column]
                raise InputError(
                    f"{asset} cannot be held after {day:%Y-%m-%d}: {curve.contracts[column]} expired {place(expiry)}."
                )
            if not 0 <= column < len(curve._expiries) or np.isnan(curve._values[row, column]):
                quoted = curve.contracts[front:][~np.isnan(curve._values[row, front:])]
                span = f"{quoted[0]} to {quoted[-1]}" if len(quoted) else "none"
                raise InputError(f"{asset} has no quotes {place(day)}, or not for every month. Quoted then: {span}.")
        return curve.name, columns


@dataclass(frozen=True)
class Basket:
    """Some assets on one day, each an average of contracts. Arrays by contract follow ``groups``."""

    assets: pd.Index
    row: int
    groups: list[tuple[Curve, Columns]]
    legs: Array
    """Contracts by assets."""

    @property
    def quotes(self) -> Array:
        return np.concatenate([curve._values[self.row, columns] for curve, columns in self.groups])

    @property
    def days(self) -> Columns:
        return np.concatenate([curve._expiries[columns] - curve._days[self.row] for curve, columns in self.groups])

    @property
    def lives(self) -> Array:
        """Each asset's days to the expiry of its first contract."""
        return np.where(self.legs > 0, self.days[:, None], np.inf).min(axis=0)

    @property
    def commodities(self) -> list[str]:
        return [curve.name for curve, columns in self.groups for _ in columns]

    @property
    def prices(self) -> Array:
        return self.quotes @ self.legs

    @property
    def shares(self) -> Array:
        """Contracts by assets, by value: what turns the contracts' simple returns into the assets'."""
        return self.legs * self.quotes[:, None] / self.prices


class Track(NamedTuple):
    """One asset over a run of days: the contracts that its name stands for on each, which a rank changes."""

    curve: Curve
    rows: Columns
    columns: Columns
    """Days by contracts: one, or the months of a strip."""

    @classmethod
    def of(cls, curves: Curves, asset: str, rows: Columns) -> Self:
        name, first = curves._contracts(asset, rows[0])
        curve, is_rank = curves[name], re.search(r"\sM\d+\s*$", asset, re.IGNORECASE) is not None
        fronts = np.searchsorted(curve._expiries, curve._days[rows], "right")[:, None]
        columns = first + (fronts - fronts[0]) * is_rank
        quotes = curve._values[rows[:, None], columns.clip(max=len(curve._expiries) - 1)]
        for day in np.argwhere((columns < fronts) | (columns >= len(curve._expiries)) | np.isnan(quotes))[:1, 0]:
            curves._contracts(asset, rows[day])  # which says what is wrong
        return cls(curve, rows, columns)

    @property
    def quotes(self) -> Array:
        return self.curve._values[self.rows[:, None], self.columns]

    def pasts(self, window: int, relative: bool) -> Array:
        """For each day, the shocks that stand for the asset over the ``window`` before it, by its curve's ``match``."""
        if self.rows[0] < window:
            raise InputError("The curves need at least two days to give a return.")
        moves = self.curve._matched(self.rows, self.columns, window, relative)
        if relative:
            self.curve._require_positive(self.rows[:, None], self.columns)
        if len(moves) == 1:
            return moves[0]
        sizes = self.quotes if relative else np.ones(self.columns.shape)  # a strip's return weighs its months by value
        return np.einsum("cdt,dc->dt", moves, sizes / sizes.sum(axis=1, keepdims=True))

    def changes(self, horizon: int) -> Array:
        """The change in price from each day to some days on. A contract that expires by then stays at its last."""
        curve = self.curve
        last_rows = np.searchsorted(curve._days, curve._expiries[self.columns], "right") - 1
        later = curve._values[rows := np.minimum(last_rows, self.rows[:, None] + horizon), self.columns]
        curve._refuse(np.isnan(later), rows, self.columns, "{contract} has no quote {day} to give its P&L.")
        return (later - self.quotes).mean(axis=1)


def basket_of(curves: Curves, assets: pd.Index, row: int | None = None) -> Basket:
    """The contracts that these names stand for on a row of the curves, by default the last."""
    row = len(curves.dates) - 1 if row is None else row
    named = [curves._contracts(asset, row) for asset in assets]
    held = sorted({(name, column) for name, columns in named for column in columns})
    legs = np.zeros((len(held), len(assets)))
    for asset, (name, columns) in enumerate(named):
        legs[[held.index((name, column)) for column in columns], asset] = 1 / len(columns)
    names = dict.fromkeys(name for name, _ in held)
    groups = [(curves[name], np.array([column for owner, column in held if owner == name])) for name in names]
    return Basket(assets, row, groups, legs)


def on_days(curves: Curves, days: pd.Index) -> Curves:
    return curves if len(days) == len(curves.dates) else Curves(*(curve._on_days(days) for curve in curves))


def as_curves(prices: Curve | Curves) -> Curves:
    return prices if isinstance(prices, Curves) else Curves(prices)


def _months(label: re.Match[str]) -> list[str]:
    if label["month"]:
        return [label["month"]]
    first, count = (1, 12) if label["strip"].lower() == "cal" else (3 * int(label["strip"][1]) - 2, 3)
    return [f"{label['year']}-{month:02}" for month in range(first, first + count)]
