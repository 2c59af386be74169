"""Today's book under the worst of the past, and under moves of one's own choosing.

A move is applied at once, so options lose no time value.
"""

from collections.abc import Hashable, Mapping
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from riskkit.book.book import Positions, as_book, ledger_of, with_trades
from riskkit.common.checks import Array, check_confidence, check_count, check_day, finite_series, local_days
from riskkit.data.returns import Shocks
from riskkit.data.sources import MarketData, as_market
from riskkit.errors import InputError, listing
from riskkit.methods.core import Window, context_of, last_window, shock_units
from riskkit.risk.measures import tail_measures


def past_pnl(
    prices: MarketData,
    positions: Positions,
    horizon: int = 1,
    window: int | None = None,
    *,
    shocks: Shocks = "relative",
) -> pd.Series:
    """Compute the P&L of today's book under each past run of days.

    Each run's move is applied at once to today's prices, so options lose no time value.

    Parameters
    ----------
    prices : pandas.DataFrame, Curve or Curves
        Prices as dates by assets, oldest first, or futures curves.
    positions : mapping, pandas.Series or Book
        Quantities by asset or instrument, negative for short.
    horizon : int, default 1
        The days in a run. Runs of more than one day overlap.
    window : int, optional
        How many of the latest returns to use; by default all.
    shocks : {"relative", "absolute"}, default "relative"
        ``"relative"`` applies past simple returns to today's prices. ``"absolute"`` applies past price changes, and
        works with prices at or below zero.

    Returns
    -------
    pandas.Series
        The P&L in money, where a gain is positive, dated at each run's last day.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices, book = rk.data.load_prices("us_stocks"), {"XOM": 100, "KO": -50}
    >>> pnl = rk.methods.past_pnl(prices, book, horizon=5)
    >>> print(pnl.idxmin().date(), round(pnl.min()))
    2020-03-12 -2223
    """
    past = _past(prices, positions, window, shocks)
    runs = sliding_window_view(past.shocks, check_count(horizon, "horizon", 1, len(past.shocks)), axis=0)
    return pd.Series(0.0 - _losses(past, _joined(past, runs)), context_of(past).history.dates[horizon:], name="pnl")


def worst_periods(
    prices: MarketData, positions: Positions, horizon: int = 1, count: int = 5, *, shocks: Shocks = "relative"
) -> pd.DataFrame:
    """Find the past runs of days under which today's book would lose most.

    The worst run comes first, then the worst that does not overlap it, and so on; the earlier wins a tie. Each move is
    applied at once, so options lose no time value.

    Parameters
    ----------
    prices : pandas.DataFrame, Curve or Curves
        Prices as dates by assets, oldest first, or futures curves.
    positions : mapping, pandas.Series or Book
        Quantities by asset or instrument, negative for short.
    horizon : int, default 1
        The days in a run.
    count : int, default 5
        The most runs to list.
    shocks : {"relative", "absolute"}, default "relative"
        ``"relative"`` applies past simple returns to today's prices. ``"absolute"`` applies past price changes, and
        works with prices at or below zero.

    Returns
    -------
    pandas.DataFrame
        For each run, the ``first`` and ``last`` day of its returns, and the ``loss`` in money.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices, book = rk.data.load_prices("us_stocks"), {"XOM": 100, "KO": -50}
    >>> rk.methods.worst_periods(prices, book, horizon=5, count=2).round({"loss": 0})
           first       last    loss
    0 2020-03-06 2020-03-12  2223.0
    1 2008-10-09 2008-10-15  1817.0
    """
    market = as_market(prices)
    pnl, count = past_pnl(market, positions, horizon, shocks=shocks), check_count(count, "count", 1)
    ends: list[int] = []
    for end in np.argsort(pnl.to_numpy(), kind="stable"):
        if len(ends) < count and all(abs(end - other) >= horizon for other in ends):
            ends.append(end)
    return pd.DataFrame({"first": market.dates[1:][ends], "last": pnl.index[ends], "loss": 0.0 - pnl.to_numpy()[ends]})


def period_losses(
    prices: MarketData, positions: Positions, periods: Mapping[str, tuple[Any, Any]], *, shocks: Shocks = "relative"
) -> pd.DataFrame:
    """Compute what today's book would lose in named periods of the past.

    A period's move runs from the close before its first day to the close of its last. It is applied at once, so options
    lose no time value.

    Parameters
    ----------
    prices : pandas.DataFrame, Curve or Curves
        Prices as dates by assets, oldest first, or futures curves.
    positions : mapping, pandas.Series or Book
        Quantities by asset or instrument, negative for short.
    periods : mapping
        The (first, last) day of each named period, as dates or as text such as ``"2008-09-15"``.
    shocks : {"relative", "absolute"}, default "relative"
        ``"relative"`` applies past simple returns to today's prices. ``"absolute"`` applies past price changes, and
        works with prices at or below zero.

    Returns
    -------
    pandas.DataFrame
        By period: its ``first`` and ``last`` day, the ``loss`` over it, and the loss on its ``worst_day``, in money. A
        period that the prices do not cover is left out.

    Raises
    ------
    InputError
        If the prices have no dates, or a period ends before it starts.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices, book = rk.data.load_prices("us_stocks"), {"XOM": 100, "KO": -50}
    >>> losses = rk.methods.period_losses(prices, book, {"Lehman": ("2008-09-15", "2008-10-10")})
    >>> losses[["loss", "worst_day"]].round()
              loss  worst_day
    period
    Lehman  1336.0      975.0
    """
    window = _past(prices, positions, None, shocks)
    dates, rows = context_of(window).history.dates, {}
    if not isinstance(dates, pd.DatetimeIndex):
        raise InputError("Named periods need prices with dates.")
    dates = local_days(dates)
    for name, days in periods.items():
        first, last = (check_day(day, f"A day of {name}") for day in days)
        if first > last:
            raise InputError(f"The period {name} ends on {last:%Y-%m-%d}, before it starts.")
        moves = window.shocks[(dates[1:] >= first) & (dates[1:] <= last)]
        if dates[0] < first and last <= dates[-1] and len(moves):
            rows[name] = first, last, _losses(window, _joined(window, moves.T[None]))[0], _losses(window, moves).max()
    return pd.DataFrame.from_dict(rows, "index", columns=["first", "last", "loss", "worst_day"]).rename_axis("period")


def what_if(
    prices: MarketData,
    positions: Positions,
    moves: Mapping[Hashable, float],
    *,
    window: int | None = None,
    shocks: Shocks = "relative",
) -> pd.DataFrame:
    """Compute each position's loss if some assets move by given fractions and the others follow.

    The others move by their regression on the given ones, over the window. The moves are applied at once, so options
    lose no time value.

    Parameters
    ----------
    prices : pandas.DataFrame, Curve or Curves
        Prices as dates by assets, oldest first, or futures curves.
    positions : mapping, pandas.Series or Book
        Quantities by asset or instrument, negative for short.
    moves : mapping
        A fraction of the price for each asset that moves, such as -0.2 for a fall of 20%. It need not be held. An
        exchange rate goes by its currency's code, and an implied volatility by its column.
    window : int, optional
        How many of the latest returns the regression uses; by default all.
    shocks : {"relative", "absolute"}, default "relative"
        ``"relative"`` applies past simple returns to today's prices. ``"absolute"`` applies past price changes, and
        works with prices at or below zero.

    Returns
    -------
    pandas.DataFrame
        By position: its asset's ``move`` as a fraction, its ``loss`` in money, and ``loss_alone``, for which the other
        assets stand still instead.

    Raises
    ------
    InputError
        If a relative move is below -1, or the past cannot tell the moves apart, as when two assets that always moved
        alike are given different ones.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices, book = rk.data.load_prices("us_stocks"), {"XOM": 100, "KO": -50}
    >>> rk.methods.what_if(prices, book, {"XOM": -0.2}, window=500).round(2)
              move     loss  loss_alone
    position
    XOM      -0.20  2132.54     2132.54
    KO       -0.02   -62.21        0.00
    """
    book, given = as_book(positions, market := as_market(prices)), finite_series(dict(moves), "moves")
    wide = with_trades(book, {asset: 0 for asset in given.index if asset not in book.assets})
    today = last_window(market, wide, window, shocks)
    if today.relative and given.min() < -1:
        raise InputError(f"A move is a fraction, such as -0.2 for a fall of 20%; got {given.min():g}.")
    columns, centred = wide.assets.get_indexer(given.index), today.shocks - today.shocks.mean(axis=0)
    asked = given.to_numpy() * (1 if today.relative else today.prices[columns])
    together = asked @ np.linalg.lstsq(centred[:, columns], centred)[0]
    if not np.allclose(together[columns], asked):
        raise InputError(f"The past cannot tell what follows these moves of {listing(given.index)}: some never differ.")
    both = np.array([together.clip(min=-1 if today.relative else -np.inf), np.zeros(len(together))])
    for column, move in zip(columns, asked, strict=True):  # the book may know an asset by another of its names
        same = (today.shocks == today.shocks[:, [column]]).all(axis=0) & (today.prices == today.prices[column])
        both[:, same] = move
    ledger, changes = ledger_of(today.book), both * shock_units(today)
    loss, loss_alone = 0.0 - ledger.pnl(today.prices, changes, 0)
    table = {"move": (changes[0] / today.prices)[ledger.underlyings], "loss": loss, "loss_alone": loss_alone}
    return pd.DataFrame(table, wide.positions.index).iloc[: len(book.positions)]


def stressed_es(
    prices: MarketData,
    positions: Positions,
    confidence: float = 0.975,
    window: int = 250,
    *,
    shocks: Shocks = "relative",
) -> pd.Series:
    """Find the largest one-day historical ES of today's book over any past window of returns.

    The earliest window wins a tie. Moves are applied at once, so options lose no time value. There are no liquidity
    horizons, so this is no figure for regulatory capital.

    Parameters
    ----------
    prices : pandas.DataFrame, Curve or Curves
        Prices as dates by assets, oldest first, or futures curves.
    positions : mapping, pandas.Series or Book
        Quantities by asset or instrument, negative for short.
    confidence : float, default 0.975
        The confidence level, in [0.5, 1).
    window : int, default 250
        The number of returns in each window.
    shocks : {"relative", "absolute"}, default "relative"
        ``"relative"`` applies past simple returns to today's prices. ``"absolute"`` applies past price changes, and
        works with prices at or below zero.

    Returns
    -------
    pandas.Series
        The ``es`` in money, with the ``first`` and ``last`` day of its window.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices, book = rk.data.load_prices("us_stocks"), {"XOM": 100, "KO": -50}
    >>> stressed = rk.methods.stressed_es(prices, book)
    >>> print(round(stressed["es"]), stressed["first"].date(), stressed["last"].date())
    928 2007-12-05 2008-12-01
    """
    past = _past(prices, positions, None, shocks)
    window = check_count(window, "window, which the returns must cover,", 2, len(past.shocks))
    dates = context_of(past).history.dates[1:]
    runs = sliding_window_view(_losses(past, past.shocks), window)
    shortfalls = tail_measures(runs, check_confidence(confidence)).es
    start = int(np.argmax(shortfalls >= shortfalls.max() - 1e-12 * abs(shortfalls.max())))
    return pd.Series({"es": shortfalls[start], "first": dates[start], "last": dates[start + window - 1]})


def _past(prices: MarketData, positions: Positions, returns: int | None, shocks: Shocks) -> Window:
    market = as_market(prices)
    return last_window(market, as_book(positions, market), returns, shocks)


def _joined(window: Window, runs: Array) -> Array:
    """Compound the days of ``runs``, which is runs by assets by days, into one shock for each run and asset."""
    if not window.relative:
        return runs.sum(axis=-1)
    return reduce(np.multiply, (1 + day for day in np.moveaxis(runs, -1, 0))) - 1  # a day at a time, to save memory


def _losses(window: Window, shocks: Array) -> Array:
    return 0.0 - ledger_of(window.book).total(window.prices, shocks * shock_units(window), 0)
