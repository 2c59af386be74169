"""A book of positions, which can revalue itself and give its sensitivities."""

from collections.abc import Callable, Hashable, Mapping
from copy import copy
from dataclasses import replace
from typing import Any

import pandas as pd
from typing_extensions import TypeAliasType

from riskkit.book.ledger import Ledger
from riskkit.book.quoting import Quoting
from riskkit.common.checks import Array, check_assets, check_between, finite_frame, finite_series
from riskkit.common.tables import as_pandas
from riskkit.data.futures.curve import Curve
from riskkit.data.futures.curves import Basket, Curves, as_curves, basket_of
from riskkit.data.market import Market, closing_of
from riskkit.data.returns import Shocks, is_relative
from riskkit.data.sources import as_market
from riskkit.data.spacing import period_of
from riskkit.errors import InputError
from riskkit.parallel import Engines

Today = TypeAliasType("Today", pd.Series | Curve | Curves | Market)


class Book:
    """A book of positions in assets and in instruments on them, which can value itself and give its sensitivities.

    Wherever positions are asked for, the mapping alone will do. Its methods take today's prices as futures curves or
    as a Series. Dated instruments take the date from the Series' name, which a row of a price table has. A book in
    several currencies comes from :func:`riskkit.load_holdings`, and gives every figure in its base currency.

    Parameters
    ----------
    positions : mapping or Series
        Quantities, negative for short, of assets (by name) and of instruments such as :class:`Option`.
    days_per_year : float, default 252
        Turns a horizon in trading days into time that passes for the instruments.

    Attributes
    ----------
    positions : Series
        The quantities by position. An instrument is labelled by its text.
    assets : Index
        The risk factors that the positions depend on, each once: prices, implied volatilities and exchange rates.
    days_per_year : float
        The trading days in a year.

    Raises
    ------
    InputError
        If the positions are empty, have no labels or repeat one, or a quantity is not a finite number.

    Examples
    --------
    >>> import riskkit as rk
    >>> import pandas as pd
    >>> book = rk.risk.Book({"WTI": 1000, rk.risk.Option("WTI", "put", 60, 0.5, 0.3): 500})
    >>> today = pd.Series({"WTI": 65.0})
    >>> book.value(today).round().to_dict()
    {'WTI': 65000.0, 'WTI put 60, 0.5 years': 1575.0}
    >>> book.greeks(today)["delta"].round().tolist()
    [1000.0, -157.0]
    >>> book.revalue(today, pd.DataFrame({"WTI": [-5.0, 5.0]})).sum(axis="columns").round().tolist()
    [-4051.0, 4353.0]
    """

    def __init__(self, positions: Mapping[Any, float] | pd.Series, *, days_per_year: float = 252) -> None:
        if isinstance(table := as_pandas(positions), pd.DataFrame) and table is not positions and table.shape[1] == 1:
            positions = table.iloc[:, 0]  # polars and Arrow have no column with labels
        if not isinstance(positions, Mapping | pd.Series):
            raise InputError("positions match prices by label: give a dict or a Series, such as {'WTI': 1000}.")
        held = finite_series(positions if isinstance(positions, pd.Series) else dict(positions), "positions")
        self.days_per_year = check_between(days_per_year, "days_per_year", 0)
        self._hold(held, Quoting())

    def _hold(self, held: pd.Series, quoting: Quoting) -> None:
        self._quoting, self._ledger = quoting, Ledger.of(held, quoting)
        labels = [str(key) if row in self._ledger.contracts else key for row, key in enumerate(held.index)]
        self.positions = pd.Series(held.to_numpy(), index=pd.Index(labels, name="position"), name="quantity")
        self.assets = self._ledger.factors

    @property
    def is_linear(self) -> bool:
        """Whether the book has no instruments or foreign assets, so that its P&L is linear in the price changes."""
        return not (self._ledger.contracts or len(self._ledger.foreign))

    def value(self, prices: Today) -> pd.Series:
        """Value each position at today's prices.

        Parameters
        ----------
        prices : Series, Curve or Curves
            Today's prices by asset, such as a price table's last row; or futures curves, whose last day counts.

        Returns
        -------
        Series
            Quantity times the value of one unit, by position. A future counts at its full price.
        """
        ledger, levels = self._today(prices)
        return pd.Series(ledger.values(levels), index=self.positions.index, name="value")

    def revalue(
        self, prices: Today, changes: pd.DataFrame, horizon: float = 1, *, engines: Engines | None = None
    ) -> pd.DataFrame:
        """Compute each position's P&L in some scenarios, by full revaluation.

        Parameters
        ----------
        prices : Series, Curve or Curves
            Today's prices by asset, such as a price table's last row; or futures curves, whose last day counts.
        changes : DataFrame
            A row for each scenario and a column for each of the book's ``assets``: changes in price, not returns.
        horizon : float, default 1
            The trading days that pass for the instruments while the prices move.
        engines : Engines, optional
            Spreads a large book's revaluation over a cluster, with the same result. By default it runs in this process.

        Returns
        -------
        DataFrame
            Scenarios by positions, in the currency of the prices. A gain is positive.
        """
        changes = as_pandas(changes)
        check_assets(self.assets, changes.columns, "changes")
        (ledger, levels), moves = self._today(prices), finite_frame(changes[self.assets], "changes").to_numpy()
        gains = ledger.pnl(levels, moves, horizon / self.days_per_year, engines)
        return pd.DataFrame(gains, changes.index, self.positions.index)

    def greeks(self, prices: Today) -> pd.DataFrame:
        """Compute each position's sensitivities, for the quantity held.

        Parameters
        ----------
        prices : Series, Curve or Curves
            Today's prices by asset, such as a price table's last row; or futures curves, whose last day counts.

        Returns
        -------
        DataFrame
            By position: ``delta`` and ``gamma`` by its own asset's price, ``theta`` for a trading day, and ``vega`` and
            ``rho`` for a change of 1 in the volatility or the rate, so that a hundredth is for one point. The last two
            are NaN for an instrument that does not give them.
        """
        ledger, levels = self._today(prices)
        greeks = ledger.greeks(levels, self.days_per_year)
        return pd.DataFrame(greeks._asdict())[: len(self.positions)].set_axis(self.positions.index)

    def exposures(self, curves: Curve | Curves, shocks: Shocks = "relative") -> pd.Series:
        """Compute the first-order P&L for a unit shock to each futures contract, ready for mapping to pillars.

        Parameters
        ----------
        curves : Curve or Curves
            The futures curves, whose last day counts.
        shocks : {"relative", "absolute"}, default "relative"
            For relative shocks an exposure is delta times price, and for absolute shocks delta alone.

        Returns
        -------
        Series
            Exposures by ``commodity`` and calendar ``days`` to expiry. Strips are split into their months.
        """
        (ledger, levels), basket = self._today(as_curves(curves)), basket_of(as_curves(curves), self.assets)
        deltas = basket.legs @ ledger.by_factor(ledger.greeks(levels, self.days_per_year).delta)
        index = pd.MultiIndex.from_arrays([basket.commodities, basket.days], names=["commodity", "days"])
        return pd.Series(deltas * (basket.quotes if is_relative(shocks) else 1), index, name="exposure")

    def __repr__(self) -> str:
        return f"Book of {len(self.positions)} positions on {len(self.assets)} assets\n{self.positions.to_frame()!r}"

    def _today(self, prices: Today) -> tuple[Ledger, Array]:
        """The ledger on the day of these prices, and its factors' levels."""
        if isinstance(prices, pd.Series):
            day, levels, basket = closing_of(prices, self.assets)
        elif isinstance(prices, Curve | Curves | Market):
            day, levels, basket = as_market(prices).closing(self.assets)
        else:
            raise InputError("Today's prices must be a Series by asset, such as prices.iloc[-1], or futures curves.")
        return self._ledger.on(day, basket), levels


Positions = TypeAliasType("Positions", Book | Mapping[Any, float] | pd.Series)


def as_book(positions: Positions, market: Market) -> Book:
    """The book of these positions, for whose options one row of the market's prices is one period of time."""
    book = positions if isinstance(positions, Book) else Book(positions)
    if contracts := book._ledger.contracts:
        if not market.has_prices:
            underlying = next(iter(contracts.values())).factors[0]
            raise InputError(f"An option on {underlying} needs its price, which a table of returns does not give.")
        if book is not positions:
            book.days_per_year = float(period_of(market.dates).per_year)
    return book


def quoted_book(held: Mapping[Any, float], quoting: Quoting, days_per_year: float) -> Book:
    """A book whose assets are quoted in these currencies and units."""
    book = Book(held, days_per_year=days_per_year)
    if quoting != book._quoting:
        book._hold(pd.Series(book.positions.to_numpy(), book._ledger.keys), quoting)
    return book


def quoting_of(book: Book) -> Quoting:
    return book._quoting


def ledger_of(book: Book) -> Ledger:
    """The arrays behind a book. They are riskkit's own, so they are no attribute that users could come to rely on."""
    return book._ledger


def held_in(book: Book) -> dict[Any, float]:
    """Quantities by asset or instrument, as the book was given them."""
    return dict(zip(book._ledger.keys, book._ledger.quantities, strict=True))


def with_trades(book: Book, trades: Mapping[Hashable, float]) -> Book:
    """The book once these quantities are added. A trade of zero only brings a risk factor into it."""
    held = held_in(book)
    held |= {key: held.get(key, 0) + size for key, size in trades.items()}
    return quoted_book(held, book._quoting, book.days_per_year)


def split_by_leg(book: Book) -> Book:
    """The same book, with a column of P&L and contributions for each risk factor of each position."""
    split, ledger = copy(book), book._ledger
    split._ledger = replace(ledger, is_split=True)
    split.positions = book.positions.iloc[ledger.owners]
    return split


def book_on(book: Book, day: Any, basket: Callable[[], Basket | None]) -> Book:
    """The book as it stands at that day's close. Only dated options ask for the futures behind it."""
    if not book._ledger.varies:
        return book
    standing = copy(book)
    standing._ledger = book._ledger.on(day, basket() if book._ledger.dated else None)
    return standing


def rebalanced_book(quantities: pd.DataFrame) -> Book:
    """A book whose quantities change: a row for each date, held from that day's close."""
    book = Book(pd.Series(0.0, quantities.columns))
    book._ledger = book._ledger.rebalanced(quantities)
    return book
