"""What a trade would do to a book's risk, and what each position made on a past day."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import pandas as pd

from riskkit.book.book import Positions, as_book, held_in, ledger_of, with_trades
from riskkit.common.checks import check_day, finite_series, local_days, loosely
from riskkit.data.sources import MarketData, as_market
from riskkit.errors import InputError
from riskkit.methods.estimate import estimate_risk


def trade_risk(
    prices: MarketData, positions: Positions, trades: Mapping[Any, float] | pd.Series, **settings: Any
) -> pd.DataFrame:
    """Compare a book's VaR and ES, and each position's contribution to them, before and after some trades.

    Both books hold the same risk factors, some at a quantity of zero, so a simulation gives them the same scenarios.

    Parameters
    ----------
    prices : pandas.DataFrame, Curve or Curves
        Prices as dates by assets, oldest first, or futures curves.
    positions : mapping, pandas.Series or Book
        Quantities by asset or instrument, negative for short.
    trades : mapping or pandas.Series
        The quantities to buy, or if negative to sell, of held or new assets and instruments. Their cost is left out.
    **settings
        Keywords for :func:`riskkit.estimate_risk`, such as ``method`` and ``window``.

    Returns
    -------
    pandas.DataFrame
        ``quantity``, ``var`` and ``es``, each ``before`` and ``after``, as columns such as ``var_after``. There is a
        row for each position, and a last one, ``Total``, with the book's figures.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices = rk.data.load_prices("us_stocks")
    >>> table = rk.methods.trade_risk(prices, {"XOM": 100}, {"CVX": -50}, window=500)
    >>> table.loc["Total", ["var_before", "var_after"]].round().tolist()
    [430.0, 259.0]
    """
    market, sizes = as_market(prices), finite_series(dict(trades), "trades")
    book, columns = as_book(positions, market), {}
    spelt = {loosely(key): key for key in held_in(book) if isinstance(key, str)}
    for when, share in (("before", 0), ("after", 1)):
        traded = with_trades(book, {spelt.get(loosely(key), key): share * size for key, size in sizes.items()})
        risk = estimate_risk(market, traded, **settings)
        columns[f"quantity_{when}"] = [*traded.positions, float("nan")]
        columns |= {f"{name}_{when}": [*risk.contributions[name], getattr(risk, name)] for name in ("var", "es")}
    order = [f"{name}_{when}" for name in ("quantity", "var", "es") for when in ("before", "after")]
    return pd.DataFrame(columns, pd.Index([*traded.positions.index, "Total"], name="position"))[order]


def day_pnl(prices: MarketData, positions: Positions, day: date | str) -> pd.Series:
    """Break down one past day's P&L by position, such as that of a violation in a backtest.

    Today's quantities are valued at that day's prices and the day's before, as in :func:`riskkit.forecast_risk`.

    Parameters
    ----------
    prices : pandas.DataFrame, Curve or Curves
        Prices as dates by assets, oldest first, or futures curves.
    positions : mapping, pandas.Series or Book
        Quantities by asset or instrument, negative for short.
    day : date or str
        A day on which there are prices, after the first two.

    Returns
    -------
    pandas.Series
        The P&L in money by position, where a gain is positive. It adds up to the backtest's ``pnl`` on that day.

    Raises
    ------
    InputError
        If there are no prices on that day.

    Examples
    --------
    >>> import riskkit as rk
    >>> rk.methods.day_pnl(rk.data.load_prices("us_stocks"), {"XOM": 100, "KO": -50}, "2020-03-09").round().to_dict()
    {'XOM': -488.0, 'KO': 152.0}
    """
    market, when = as_market(prices), check_day(day, "day")
    if when not in local_days(market.dates):
        raise InputError(f"There are no prices on {when:%Y-%m-%d}.")
    book, until = as_book(positions, market), market.between(None, f"{when:%Y-%m-%d}")
    (history,) = until.rolling(book.assets, 1, 1, [range(1)], False, f"The P&L on {when:%Y-%m-%d}")[0]
    ledger = ledger_of(book).on(history.dates[1], history.basket(1))
    gains = ledger.pnl(history.levels[1], history.changes(range(1, 2), 1), 1 / book.days_per_year)
    return pd.Series(gains[0], book.positions.index, name="pnl")
