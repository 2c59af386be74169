"""Out-of-sample forecasts: each day's VaR and ES from the days before it, beside what then happened."""

import math
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from riskkit.book.book import Book, Positions, as_book, ledger_of, rebalanced_book
from riskkit.common.checks import Array, check_confidence, check_count, check_unique, place
from riskkit.common.tables import as_pandas
from riskkit.data.history import History
from riskkit.data.market import Market
from riskkit.data.returns import Shocks, is_relative
from riskkit.data.sources import MarketData, as_market
from riskkit.data.spacing import period_of
from riskkit.errors import FitError, InputError, RiskkitWarning
from riskkit.methods.core import MAX_HORIZON, MAX_VALUES, Method, forecast, stacked_windows
from riskkit.methods.estimate import as_method
from riskkit.models.matrices import MAX_ASSETS
from riskkit.parallel import Engines, as_engines
from riskkit.risk.measures import tail_size

_CHUNK_DAYS, _CHUNK_VALUES = 64, 2**22


def forecast_risk(
    prices: MarketData,
    positions: Positions | pd.DataFrame,
    method: str | Method = "filtered",
    confidence: float = 0.99,
    window: int = 250,
    days: int = 500,
    seed: int = 0,
    *,
    horizon: int = 1,
    shocks: Shocks = "relative",
    engines: Engines | None = None,
) -> pd.DataFrame:
    """Forecast a book's VaR and ES for each of the last days from earlier prices only, beside the P&L that followed.

    The row dated t holds the P&L from t - ``horizon`` to t, and what :func:`riskkit.estimate_risk` gives with the same
    seed on the prices up to t - ``horizon``. :func:`riskkit.backtest` tests the result. On futures curves, a rank such
    as ``"WTI M1"`` is resolved afresh each day, so the book rolls.

    Parameters
    ----------
    prices : pandas.DataFrame, Curve or Curves
        Prices as dates by assets, oldest first, or futures curves.
    positions : mapping, pandas.Series, Book or pandas.DataFrame
        Quantities by asset or instrument, negative for short. They are fixed, unless this is a table with a row for
        each date, held from that day's close.
    method : str or Method, default "filtered"
        A name in ``riskkit.methods.METHODS``, or an object such as ``riskkit.methods.StudentT(degrees=5)``.
    confidence : float, default 0.99
        The confidence level, in [0.5, 1).
    window : int, default 250
        The number of returns behind each forecast.
    days : int, default 500
        How many of the last dates to forecast.
    seed : int, default 0
        The seed of the random numbers.
    horizon : int, default 1
        The number of days that each forecast covers, up to 1,000. Beyond one day the periods overlap, so backtest every
        ``horizon``-th row.
    shocks : {"relative", "absolute"}, default "relative"
        ``"relative"`` applies past simple returns to today's prices. ``"absolute"`` applies past price changes, and
        works with prices at or below zero.
    engines : Engines, optional
        The engines that share the work; by default it is done in this process.

    Returns
    -------
    pandas.DataFrame
        ``pnl``, ``var`` and ``es`` by date, in money. A gain is positive in the P&L, and a loss in VaR and ES.

    Raises
    ------
    InputError
        If the history is too short for the window and the days, a position has no prices, or a setting is out of range.
    FitError
        If a model cannot be fitted on some day, or a forecast is not finite.

    Warns
    -----
    RiskkitWarning
        If an assumption of the method fails, with the number of days on which it does.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices, book = rk.data.load_prices("us_stocks"), {"XOM": 100, "KO": -50}
    >>> table = rk.forecast_risk(prices, book, "historical", days=250)
    >>> table.iloc[-1].round().to_dict()
    {'pnl': -147.0, 'var': 644.0, 'es': 738.0}
    """
    market, name = as_market(prices), method if isinstance(method, str) else repr(method)
    options: dict[str, Any] = {"horizon": horizon, "shocks": shocks, "engines": engines}
    grid = forecast_grid(market, {"book": positions}, {name: method}, [confidence], [window], days, seed, **options)
    periods = f"{period_of(market.dates[-100:]).name}s"
    for note, count in grid["note"][grid["note"] != ""].value_counts().items():
        warnings.warn(f"{name}, on {count:,} of {len(grid):,} {periods}: {note}.", RiskkitWarning, stacklevel=2)
    return grid.drop(columns="note").set_axis(market.dates[-len(grid) :])


def backtest_span(
    returns: int, confidence: float, window: int | None = None, days: int = 500
) -> tuple[int, int] | None:
    """Choose the window and the number of days for a backtest on a history of a given length.

    Parameters
    ----------
    returns : int
        The number of returns in the history.
    confidence : float
        The confidence level, in [0.5, 1).
    window : int, optional
        The number of returns behind each forecast. By default all that ``days`` leaves, but at least half of the
        returns, and in any case no more than 1,000.
    days : int, default 500
        The most days to test.

    Returns
    -------
    tuple of (int, int) or None
        The window and the number of days. None if the backtest could show nothing, since it would have fewer than 50
        days or less than one expected violation.

    Examples
    --------
    >>> import riskkit as rk
    >>> rk.backtests.backtest_span(800, 0.99)
    (400, 400)
    >>> print(rk.backtests.backtest_span(120, 0.99))
    None
    """
    window = window or min(1000, max(returns - days, returns // 2))
    days = min(days, returns - window)
    return (window, days) if days >= 50 and tail_size(days, check_confidence(confidence)) >= 1 else None


def forecast_grid(
    prices: MarketData,
    books: Mapping[str, Positions | pd.DataFrame],
    methods: Mapping[str, str | Method] | Sequence[str],
    confidences: Sequence[float] = (0.99,),
    windows: Sequence[int] = (250,),
    days: int = 500,
    seed: int = 0,
    *,
    horizon: int = 1,
    shocks: Shocks = "relative",
    engines: Engines | None = None,
) -> pd.DataFrame:
    """Make rolling forecasts of VaR and ES for every combination of books, windows, confidence levels and methods.

    The figures are those of :func:`riskkit.forecast_risk`, but come much faster than one by one, since the combinations
    share work.

    Parameters
    ----------
    prices : pandas.DataFrame, Curve or Curves
        Prices as dates by assets, oldest first, or futures curves.
    books : mapping
        The positions of each named book, as for :func:`riskkit.forecast_risk`.
    methods : sequence of str, or mapping
        Names in ``riskkit.methods.METHODS``, or a mapping from your own labels to such names or to method objects.
    confidences : sequence of float, default (0.99,)
        The confidence levels, each in [0.5, 1).
    windows : sequence of int, default (250,)
        The numbers of returns behind each forecast.
    days : int, default 500
        How many of the last dates to forecast.
    seed : int, default 0
        The seed of the random numbers.
    horizon : int, default 1
        The number of days that each forecast covers, up to 1,000. Beyond one day the periods overlap, so backtest every
        ``horizon``-th row.
    shocks : {"relative", "absolute"}, default "relative"
        ``"relative"`` applies past simple returns to today's prices. ``"absolute"`` applies past price changes, and
        works with prices at or below zero.
    engines : Engines, optional
        The engines that share the work; by default it is done in this process.

    Returns
    -------
    pandas.DataFrame
        ``pnl``, ``var`` and ``es`` in money, indexed by (book, window, confidence, method, date). A method's warning
        for a day is not raised, but kept in the column ``note``.

    Raises
    ------
    InputError
        If the history is too short for the window and the days, a position has no prices, or a setting is out of range.
    FitError
        If a model cannot be fitted on some day, or a forecast is not finite.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices, book = rk.data.load_prices("us_stocks"), {"XOM": 100, "KO": -50}
    >>> grid = rk.backtests.forecast_grid(prices, {"mine": book}, ["historical", "normal"], days=100)
    >>> grid["var"].groupby("method").mean().round().to_dict()
    {'historical': 591.0, 'normal': 496.0}
    """
    market, named = as_market(prices), methods if isinstance(methods, Mapping) else {name: name for name in methods}
    lengths = [check_count(window, "window", 1) for window in windows]
    levels = [check_confidence(confidence) for confidence in confidences]
    axes: dict[str, list[Any]] = {"book": list(books), "window": lengths, "confidence": levels, "method": list(named)}
    for axis, labels in axes.items():
        if not labels:
            raise InputError(f"A grid of forecasts needs at least one {axis}.")
        check_unique(pd.Index(labels), f"The list of {axis}s")
    plan = _Plan(
        books=[_book(as_pandas(each), market) for each in books.values()],
        lengths=lengths,
        levels=levels,
        methods=[as_method(method, min(lengths)) for method in named.values()],
        horizon=check_count(horizon, "horizon", 1, MAX_HORIZON),
        seed=check_count(seed, "seed", 0),
    )
    days = check_count(days, "days", 1, MAX_VALUES // math.prod(map(len, axes.values())))
    assets = pd.Index([asset for book in plan.books for asset in book.assets]).unique()
    purpose = f"Forecasting {days:,} days with a window of {max(lengths):,} returns"
    step = min(_CHUNK_DAYS, max(1, _CHUNK_VALUES // (len(assets) * max(*lengths, len(assets)))))
    runs = [range(first, min(first + step, days)) for first in range(0, days, step)]
    check_count(len(assets), "The number of assets", 1, MAX_ASSETS)
    histories = market.rolling(assets, max(lengths), plan.horizon, runs, is_relative(shocks), purpose)
    figures, notes = _joined(as_engines(engines).map(plan.run, histories))

    index = _product_index({**axes, "date": market.dates[-days:]})
    grid = pd.DataFrame(figures.reshape(-1, 3) + 0.0, index, ["pnl", "var", "es"])
    if not (usable := np.isfinite(grid.to_numpy()).all(axis=1)).all():
        *_, method, day = index[usable.argmin()]
        raise FitError(f"{method} gave no finite forecast {place(day)}. Look for extreme prices.")
    return grid.assign(note=notes.ravel())


def _book(positions: Positions | pd.DataFrame, market: Market) -> Book:
    return rebalanced_book(positions) if isinstance(positions, pd.DataFrame) else as_book(positions, market)


class _Outcomes(NamedTuple):
    figures: Array
    """Combinations by days by (pnl, var, es)."""
    notes: np.ndarray
    """Combinations by days."""


def _joined(runs: Iterable[_Outcomes]) -> _Outcomes:
    return _Outcomes(*(np.concatenate(each, axis=1) for each in zip(*runs, strict=True)))


@dataclass(frozen=True)
class _Plan:
    """The combinations of a grid, which an engine works through for its share of the days."""

    books: list[Book]
    lengths: list[int]
    levels: list[float]
    methods: list[Method]
    horizon: int
    seed: int

    def run(self, histories: Iterable[History]) -> _Outcomes:
        return _joined(map(self._run_one, histories))

    def _run_one(self, history: History) -> _Outcomes:
        rows = range(max(self.lengths), len(history.levels) - self.horizon)
        shape = len(self.books), len(self.lengths), len(self.levels) * len(self.methods), len(rows)
        figures, notes = np.empty((*shape, 3)), np.empty(shape, dtype=object)
        memo: dict[Hashable, Any] = {}
        dates, prices = history.dates[rows.start : rows.stop], history.levels[rows.start : rows.stop]
        changes = history.changes(rows, self.horizon)
        for i, book in enumerate(self.books):
            held = history.factors.get_indexer(book.assets)
            figures[i, ..., 0] = self._realised(book, dates, prices[:, held], changes[:, held])
            for j, length in enumerate(self.lengths):
                windows = stacked_windows(history, book, length, rows, self.horizon, self.seed, memo)
                for k, (level, method) in enumerate(product(self.levels, self.methods)):
                    figures[i, j, k, :, 1], figures[i, j, k, :, 2], notes[i, j, k] = forecast(method, windows, level)
        return _Outcomes(figures.reshape(-1, len(rows), 3), notes.reshape(-1, len(rows)))

    def _realised(self, book: Book, dates: pd.Index, prices: Array, changes: Array) -> Array:
        """The P&L that followed each day's close."""
        ledger, years = ledger_of(book), self.horizon / book.days_per_year
        if not ledger.varies:
            return ledger.total(prices, changes, years)
        days = zip(dates, prices, changes, strict=True)
        return np.array([ledger.on(day).total(price, change[None], years)[0] for day, price, change in days])


def _product_index(axes: Mapping[str, Any]) -> pd.MultiIndex:
    """Every combination of the labels. Unlike in ``from_product``, levels keep their order, so rows count as sorted."""
    codes = np.indices([len(labels) for labels in axes.values()], dtype=np.int32).reshape(len(axes), -1)
    return pd.MultiIndex(list(axes.values()), codes, names=list(axes), verify_integrity=False)
