"""One commodity's futures curve through time. No return here compares two contracts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any, Literal, Self, get_args

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from riskkit.common.checks import Array, Columns, check_choice, check_count, check_in_order, local_days, place
from riskkit.common.results import Result
from riskkit.common.tables import as_pandas
from riskkit.data.futures.ladder import Ladder, checked_maturities
from riskkit.data.futures.nearby import by_contract
from riskkit.data.returns import Shocks, is_relative, no_relative_return
from riskkit.data.selection import cut_period
from riskkit.errors import InputError, listing

Matching = Literal["maturity", "season", "contract"]


@dataclass(frozen=True, repr=False, eq=False)
class Curve(Result):
    """One commodity's futures prices by contract, through time.

    Build one with :meth:`from_contracts`, :meth:`from_nearby` or :func:`load_curve`. It can be the prices of a risk
    estimate; :class:`Curves` says how positions name its contracts. None of its returns compares two contracts.

    Attributes
    ----------
    name : str
        The commodity's name, with which positions start.
    prices : DataFrame
        Dates by contracts, each named by its last trading day; NaN where it has no quote.
    deliveries : PeriodIndex
        Each contract's delivery month.
    match : {"maturity", "season", "contract"}, default "maturity"
        Whose past a contract takes in a risk estimate. By ``"maturity"``, it is the point of the curve that was then as
        far from expiry. By ``"season"``, it is the contract for the same month of the year, stepping back a year
        whenever the curve's front then was twelve months before today's. By ``"contract"``, it is its own.

    Examples
    --------
    >>> import riskkit as rk
    >>> brent = rk.data.load_curve("brent_futures", "2012", "2012-06-15")
    >>> brent.nearby([1, 12]).tail(2)
    rank           1      12
    date
    2012-06-14  97.03  96.40
    2012-06-15  97.61  96.31
    """

    name: str
    prices: pd.DataFrame
    deliveries: pd.PeriodIndex
    match: Matching = "maturity"

    def __post_init__(self) -> None:
        check_choice(self.match, "way to match contracts", get_args(Matching))
        check_in_order(self.prices.index, f"The curve of {self.name}")
        if self.match == "season" and not self.deliveries.is_unique:
            raise InputError(f"{self.name} has two contracts in one month, so it cannot be matched by season.")

    @classmethod
    def from_contracts(cls, quotes: pd.DataFrame, name: str, match: Matching = "maturity") -> Self:
        """Build a curve from a row for each contract and day.

        Parameters
        ----------
        quotes : DataFrame
            The columns ``date``, ``expiry`` (the last trading day) and ``price``, and optionally ``delivery``, without
            which the expiry's month serves. Dates may be ISO text.
        name : str
            The commodity's name, with which positions start.
        match : {"maturity", "season", "contract"}, default "maturity"
            Whose past returns stand for a contract in a risk estimate; see :class:`Curve`.

        Returns
        -------
        Curve
            The prices by contract.

        Raises
        ------
        InputError
            If a contract has two delivery months, two prices on one day, or a price after its expiry.

        Examples
        --------
        >>> import riskkit as rk
        >>> import pandas as pd
        >>> quotes = pd.DataFrame({"date": "2024-01-31", "expiry": ["2024-03-26", "2024-05-29"], "price": [3.91, 3.94]})
        >>> rk.data.Curve.from_contracts(quotes, "Copper").contracts.tolist()
        ['Copper 2024-03', 'Copper 2024-05']
        """
        quotes = as_pandas(quotes, labelled=False)
        if not isinstance(quotes, pd.DataFrame) or not {"date", "expiry", "price"} <= set(quotes.columns):
            raise InputError("quotes must be a table with the columns date, expiry and price.")
        expiries = _days(quotes["expiry"], "expiry")
        months = _days(quotes.get("delivery", expiries), "delivery").to_period("M")
        columns = {"date": _days(quotes["date"], "date"), "expiry": expiries, "delivery": months}
        table = pd.DataFrame(columns | {"price": _numbers(quotes["price"])}).drop_duplicates()
        calendar = table.drop_duplicates(["expiry", "delivery"]).sort_values("expiry")
        table = table.dropna(subset="price")
        for faulty, fault in (
            (calendar[calendar.duplicated("expiry")], "has two delivery months"),
            (table[table.duplicated(["date", "expiry"])], "has two prices"),
            (table[table["date"] > table["expiry"]], "still has a price"),
        ):
            for row in faulty.itertuples():
                raise InputError(f"{name}: the contract that expires {place(row.expiry)} {fault} {place(row.date)}.")
        if table.empty:
            raise InputError(f"{name} has no prices.")
        prices = table.pivot(index="date", columns="expiry", values="price").reindex(columns=calendar["expiry"])
        return cls(str(name), prices, pd.PeriodIndex(calendar["delivery"]), match)

    @classmethod
    def from_nearby(
        cls, nearby: pd.DataFrame, expiries: Sequence[Any] | pd.Series, name: str, match: Matching = "maturity"
    ) -> Self:
        """Build a curve from columns of nearby ranks, which roll on the day after a last trading day.

        Parameters
        ----------
        nearby : DataFrame
            Prices as dates by ranks. A column's rank is the number in its name, such as CL2; without numbers, the
            nearest comes first.
        expiries : sequence of dates, or Series
            The last trading days without gaps: alone, or as a Series indexed by delivery month.
        name : str
            The commodity's name, with which positions start.
        match : {"maturity", "season", "contract"}, default "maturity"
            Whose past returns stand for a contract in a risk estimate; see :class:`Curve`.

        Returns
        -------
        Curve
            The prices by contract.

        Raises
        ------
        InputError
            If the expiries repeat a day, skip a month, start too late or end too soon for the prices.
        """
        nearby, last_trades = cut_period(nearby, None, None), _days(expiries, "expiry")
        labelled = isinstance(expiries, pd.Series) and expiries.index.dtype.kind not in "iu"
        months = _days(expiries.index if labelled else last_trades, "delivery").to_period("M")[last_trades.argsort()]
        prices = by_contract(nearby, _numbers(nearby), last_trades, name)
        return cls(str(name), prices, months[: prices.shape[1]], match).between()

    def between(self, start: date | str | None = None, end: date | str | None = None) -> Self:
        """Cut the curve to a period.

        Parameters
        ----------
        start, end : date or str, optional
            The first and the last day, both included. By default there is no limit.

        Returns
        -------
        Curve
            The period's days that have quotes, without the contracts that expired before them.

        Raises
        ------
        InputError
            If the period has no prices.
        """
        return self._on_days(cut_period(self.prices, start, end).dropna(how="all").index)

    def quotes(self) -> pd.DataFrame:
        """List the contracts that are quoted on the last day and alive after it.

        Returns
        -------
        DataFrame
            By contract: its ``expiry``, the calendar ``days`` to it, and its ``price``.
        """
        table = {"expiry": self.prices.columns, "days": self._expiries - self._days[-1], "price": self._values[-1]}
        return pd.DataFrame(table, self.contracts).query("days > 0").dropna()

    def returns(self, shocks: Shocks = "relative") -> pd.DataFrame:
        """Compute each contract's own daily returns.

        Parameters
        ----------
        shocks : {"relative", "absolute"}, default "relative"
            Simple returns, or changes in the price.

        Returns
        -------
        DataFrame
            Dates by contracts, without the first day; NaN unless the contract has quotes on both days.

        Raises
        ------
        InputError
            If the shocks are relative and a price is at or below zero.
        """
        before, after = self._values[:-1], self._values[1:]
        if relative := is_relative(shocks):
            self._require_positive(np.arange(len(self._days))[:, None], np.arange(len(self._expiries)))
        return pd.DataFrame((after - before) / (before if relative else 1), self.prices.index[1:], self.contracts)

    def nearby(self, ranks: Sequence[int]) -> pd.DataFrame:
        """Give the quotes by nearby rank.

        They jump at each expiry, so take no returns from them; :meth:`rolled` gives a series for that.

        Parameters
        ----------
        ranks : sequence of int
            Ranks by expiry, from 1 for the nearest. A contract keeps its rank through its last trading day.

        Returns
        -------
        DataFrame
            Prices as dates by ranks, with NaN where there is no quote.
        """
        return self._by_rank(self._values, ranks)

    def nearby_days(self, ranks: Sequence[int]) -> pd.DataFrame:
        """Give the calendar days to expiry of the contracts at some nearby ranks.

        Parameters
        ----------
        ranks : sequence of int
            Ranks by expiry, from 1 for the nearest. A contract keeps its rank through its last trading day.

        Returns
        -------
        DataFrame
            Days as dates by ranks, to go with :meth:`nearby`; NaN where the curve lists no contract that far out.
        """
        return self._by_rank(self._expiries - self._days[:, None], ranks)

    def rolled(self, rank: int = 1) -> pd.Series:
        """Give the value of holding a nearby rank and rolling it at each expiry.

        The series starts at the rank's first quote, and compounds returns that compare one contract with itself.

        Parameters
        ----------
        rank : int, default 1
            The rank by expiry, from 1 for the nearest.

        Returns
        -------
        Series
            Values by date, in the unit of the prices. Days without a quote at this rank are left out.

        Raises
        ------
        InputError
            If a quote that a return needs is missing, or is at or below zero.
        """
        quoted = self.nearby([rank]).iloc[:, 0].dropna()
        if quoted.empty:
            raise InputError(f"{self.name} has no prices at rank {rank} in this period.")
        rows = self.prices.index.get_indexer(quoted.index)
        moves = self._moves(rows, self._fronts[rows[1:], None] + rank - 1, relative=True)
        return pd.Series(np.cumprod([quoted.iloc[0], *(1 + moves[:, 0])]), quoted.index)

    def constant_maturity(self, days: Sequence[float]) -> pd.DataFrame:
        """Give prices at fixed maturities, interpolated linearly in time between the two contracts around each.

        They show the curve, not a holder's gain: for that, see :meth:`constant_maturity_returns`.
        A maturity may lie up to two steps between expiries beyond the curve's ends, where the curve counts as flat.

        Parameters
        ----------
        days : sequence of float
            The maturities, in calendar days to expiry.

        Returns
        -------
        DataFrame
            Prices as dates by maturities.

        Raises
        ------
        InputError
            If a maturity lies further than that from a day's quotes.
        """
        maturities, rows = checked_maturities(days, "days"), np.arange(len(self._days))
        ladder = self._ladder(~np.isnan(self._values))
        prices = ladder.at(
            ladder.places(rows, maturities.to_numpy()[:, None]), self._values[ladder.rows, ladder.columns]
        )
        return pd.DataFrame(prices.T, self.prices.index, maturities)

    def constant_maturity_returns(self, days: Sequence[float], shocks: Shocks = "relative") -> pd.DataFrame:
        """Give returns at fixed maturities, as a mix of the own returns of the two contracts around each.

        The mix is linear in time to expiry, as of the day on which the return starts.
        A maturity may lie up to two steps between expiries beyond the curve's ends, where the curve counts as flat.

        Parameters
        ----------
        days : sequence of float
            The maturities, in calendar days to expiry.
        shocks : {"relative", "absolute"}, default "relative"
            Simple returns, or changes in the price.

        Returns
        -------
        DataFrame
            Dates by maturities, without the first day.

        Raises
        ------
        InputError
            If a maturity lies further than that from a day's quotes, or a simple return meets a price at or below zero.
        """
        maturities, rows = checked_maturities(days, "days"), np.arange(len(self._days))
        moves = self._at_maturities(rows[:-1], maturities.to_numpy(), is_relative(shocks))
        return pd.DataFrame(moves.T, self.prices.index[1:], maturities)

    @cached_property
    def contracts(self) -> pd.Index:
        """The contracts' names by delivery month, such as "Brent 2008-09", or by expiry date if a month has two."""
        when = self.deliveries if self.deliveries.is_unique else self.prices.columns.date
        return pd.Index([f"{self.name} {each}" for each in when], name="contract")

    def __getstate__(self) -> tuple[Any, ...]:
        """Only the quotes go to an engine: the table is mostly empty, and what is cached is larger still."""
        quoted = ~np.isnan(self._values)
        return self.name, self.deliveries, self.match, self.prices.axes, self._values[quoted], np.packbits(quoted)

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        name, deliveries, match, (dates, expiries), quotes, quoted = state
        values = np.full((len(dates), len(expiries)), np.nan)
        values[np.unpackbits(quoted, count=values.size).view(bool).reshape(values.shape)] = quotes
        prices = pd.DataFrame(values, dates, expiries, copy=False)
        vars(self).update(name=name, prices=prices, deliveries=deliveries, match=match)  # the fields are frozen

    def _summary(self) -> tuple[str, pd.DataFrame]:
        period = f"{self.prices.index[0]:%Y-%m-%d} to {self.prices.index[-1]:%Y-%m-%d}"
        return f"{self.name} futures on {len(self.prices):,} days, {period}, matched by {self.match}", self.quotes()

    def _on_days(self, days: pd.Index) -> Self:
        if days.empty:
            raise InputError(f"{self.name} has no prices in this period.")
        alive = self.prices.columns >= days[0]
        return replace(self, prices=self.prices.loc[days, alive], deliveries=self.deliveries[alive])

    def _matched(self, ends: Columns, columns: Columns, window: int, relative: bool) -> Array:
        """Contracts by ``ends`` by days: the past of the contracts in ``columns``, which has a row for each end."""
        if self.match != "maturity":
            days = zip(ends, columns, strict=True)
            pasts = [self._own_past(np.arange(end - window, end + 1), held, relative) for end, held in days]
            return np.array(pasts).transpose(2, 0, 1)
        # A rank's maturities recur from month to month, so each is found once, over all the days that need any.
        maturities, which = np.unique(self._expiries[columns] - self._days[ends, None], return_inverse=True)
        try:
            moves = self._at_maturities(np.arange(ends[0] - window, ends[-1]), maturities, relative)
        except InputError:
            if len(ends) == 1:
                raise
            # That also asked for maturities on days that do not need them, and only those that do may be refused.
            return np.hstack([self._matched(ends[[i]], columns[[i]], window, relative) for i in range(len(ends))])
        return sliding_window_view(moves, window, axis=1)[which.reshape(columns.shape).T, ends - ends[0]]

    def _own_past(self, rows: Columns, columns: Columns, relative: bool) -> Array:
        """Over these rows, the past of the contracts themselves, or of those for the same month of earlier years."""
        if self.match == "contract":
            return self._moves(rows, np.tile(columns, (len(rows) - 1, 1)), relative)
        months = self.deliveries.asi8
        front = np.searchsorted(self._expiries, self._days[rows[-1]], "right")
        years = ((months[front] - months[self._fronts[rows[1:]]]) // 12).clip(min=0)
        wanted = months[columns] - 12 * years[:, None]
        found = pd.Index(months).get_indexer(wanted.ravel()).reshape(wanted.shape)
        for row, column in np.argwhere(found < 0)[:1]:
            month = pd.Period(ordinal=wanted[row, column], freq="M")
            raise InputError(f"{self.name} has no contract for {month} to match by season. Shorten the window.")
        return self._moves(rows, found, relative)

    def _at_maturities(self, rows: Columns, maturities: NDArray[Any], relative: bool) -> Array:
        """Maturities by rows: from each row to the next, a mix of the two nearest contracts' own returns."""
        ladder = self._return_ladder
        places = ladder.places(rows[:, None], maturities)
        moves = ladder.at(places, self._rung_returns if relative else self._rung_changes)
        if np.isnan(moves).any():
            rungs = ladder.around(places[np.isnan(moves)])
            self._require_positive(ladder.rows[rungs, None] + np.arange(2), ladder.columns[rungs, None])
        return np.ascontiguousarray(moves.T)

    def _moves(self, rows: Columns, columns: Columns, relative: bool) -> Array:
        """From each row to the next, the own returns of that row's contracts in ``columns``."""
        ends, contracts = np.stack([rows[:-1], rows[1:]], axis=-1)[:, None, :], columns[..., None]
        quotes = self._values[ends, contracts]
        message = "{contract} has no quote {day}. Choose another contract or period."
        self._refuse(np.isnan(quotes), ends, contracts, message)
        if relative:
            self._require_positive(ends, contracts)
        changes = quotes[..., 1] - quotes[..., 0]
        return changes / quotes[..., 0] if relative else changes

    def _require_positive(self, rows: Columns, columns: Columns) -> None:
        message = no_relative_return("{price} for {contract} {day}")
        self._refuse(self._values[rows, columns] <= 0, rows, columns, message)

    def _refuse(self, faulty: Any, rows: Columns, columns: Columns, message: str) -> None:
        """Raise the ``message`` for the earliest faulty quote, filling in its contract, day and price."""
        if faulty.any():
            row, column = min(zip(*(each[faulty] for each in np.broadcast_arrays(rows, columns)), strict=True))
            day, price = place(self.prices.index[row]), f"{self._values[row, column]:g}"
            raise InputError(message.format(contract=self.contracts[column], day=day, price=price))

    def _by_rank(self, table: Array | Columns, ranks: Sequence[int]) -> pd.DataFrame:
        labels = pd.Index([check_count(rank, "A nearby rank", 1) for rank in ranks], name="rank")
        columns = self._fronts[:, None] + labels.to_numpy(dtype=int) - 1
        found = np.take_along_axis(table, columns.clip(max=table.shape[1] - 1), axis=1)
        return pd.DataFrame(np.where(columns < table.shape[1], found, np.nan), self.prices.index, labels)

    def _ladder(self, usable: Any) -> Ladder:
        return Ladder(self.name, self.prices.index, self._expiries - self._days[: len(usable), None], usable)

    @cached_property
    def _return_ladder(self) -> Ladder:
        return self._ladder(~np.isnan(self._values[:-1] + self._values[1:]))

    @cached_property
    def _rung_changes(self) -> Array:
        rows, columns = self._return_ladder.rows, self._return_ladder.columns
        return self._values[rows + 1, columns] - self._values[rows, columns]

    @cached_property
    def _rung_returns(self) -> Array:
        """NaN where a price is at or below zero, which is refused only if that return is used."""
        before = self._values[self._return_ladder.rows, self._return_ladder.columns]
        return self._rung_changes / np.where((before > 0) & (before + self._rung_changes > 0), before, np.nan)

    @cached_property
    def _values(self) -> Array:
        return np.ascontiguousarray(self.prices.to_numpy(dtype=float))

    @cached_property
    def _days(self) -> Columns:
        return self.prices.index.to_numpy().astype("datetime64[D]").astype(int)

    @cached_property
    def _expiries(self) -> Columns:
        return self.prices.columns.to_numpy().astype("datetime64[D]").astype(int)

    @cached_property
    def _fronts(self) -> Columns:
        """Each day's first contract that has not yet had its last trading day."""
        return np.searchsorted(self._expiries, self._days)


def _days(values: Any, name: str) -> pd.DatetimeIndex:
    try:
        days = pd.DatetimeIndex(pd.to_datetime(pd.Index(values).astype(str), format="ISO8601"), name=name)
    except (TypeError, ValueError):
        raise InputError(f"Each {name} must be a date, or text such as 2008-05-23; got {listing(values, 3)}.") from None
    if days.hasnans or days.empty:
        raise InputError(f"A futures curve needs every {name}, but one is missing.")
    return local_days(days)


def _numbers(values: pd.Series | pd.DataFrame) -> Array:
    try:
        numbers = values.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"Futures prices must be numbers: {error}.") from None
    if np.isinf(numbers).any():
        raise InputError("Futures prices must be finite, or NaN where there is no quote.")
    return numbers
