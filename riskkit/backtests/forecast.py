"""Out-of-sample forecasts: each day's VaR and ES from the days before it, beside what then happened."""

import math
import warnings
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from riskkit._checks import Array, check_confidence, check_count, check_unique, place
from riskkit.data.curve import Curve
from riskkit.data.curves import Curves, Market, as_curves, dates_of
from riskkit.data.returns import Shocks, is_relative
from riskkit.errors import FitError, InputError, RiskkitWarning
from riskkit.methods.base import Method
from riskkit.methods.estimate import as_method
from riskkit.methods.history import History, first_row
from riskkit.methods.window import MAX_HORIZON, MAX_VALUES
from riskkit.parallel import Engines, as_engines
from riskkit.risk.book import Book, Positions, RebalancedBook, as_book
from riskkit.risk.measures import tail_size

_CHUNK_DAYS, _CHUNK_VALUES = 64, 2**22


def forecast_risk(
    prices: Market,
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
    """``pnl``, ``var`` and ``es`` of a book on each of the last ``days`` dates.

    The quantities are fixed, unless ``positions`` is a table with a row for each date, held from that day's close.

    The row dated t holds the P&L from t - ``horizon`` to t, and what :func:`riskkit.estimate_risk` gives with the
    same seed on the prices up to t - ``horizon``. Beyond one day these periods overlap, so backtest every
    ``horizon``-th row. On futures curves, a rank such as ``"WTI M1"`` is resolved afresh each day, so the book rolls.
    """
    name = method if isinstance(method, str) else repr(method)
    options: dict[str, Any] = {"horizon": horizon, "shocks": shocks, "engines": engines}
    grid = forecast_grid(prices, {"book": positions}, {name: method}, [confidence], [window], days, seed, **options)
    for note, count in grid["note"][grid["note"] != ""].value_counts().items():
        warnings.warn(f"{name}, on {count:,} of {len(grid):,} days: {note}.", RiskkitWarning, stacklevel=2)
    return grid.drop(columns="note").set_axis(dates_of(prices)[-len(grid) :])


def backtest_span(
    returns: int, confidence: float, window: int | None = None, days: int = 500
) -> tuple[int, int] | None:
    """The window and the number of days for a backtest on so many returns, or None if it could show nothing.

    A window that is not given is half of the returns or more, up to 1,000.
    """
    window = window or min(1000, max(returns - days, returns // 2))
    days = min(days, returns - window)
    return (window, days) if days >= 50 and tail_size(days, check_confidence(confidence)) >= 1 else None


def forecast_grid(
    prices: Market,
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
    """:func:`forecast_risk` for every combination, much faster than one by one, since they share work.

    The index is (book, window, confidence, method, date). A method's warning for a day is in the column ``note``.
    """
    named = methods if isinstance(methods, Mapping) else {name: name for name in methods}
    lengths = [check_count(window, "window", 1) for window in windows]
    levels = [check_confidence(confidence) for confidence in confidences]
    axes: dict[str, list[Any]] = {"book": list(books), "window": lengths, "confidence": levels, "method": list(named)}
    for axis, labels in axes.items():
        if not labels:
            raise InputError(f"A grid of forecasts needs at least one {axis}.")
        check_unique(pd.Index(labels), f"The list of {axis}s")
    plan = _Plan(
        books=[RebalancedBook(each) if isinstance(each, pd.DataFrame) else as_book(each) for each in books.values()],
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
    spans = [(first, plan.lead + min(first + step, days)) for first in range(0, days, step)]
    if isinstance(prices, Curve | Curves):
        curves = as_curves(prices)
        dates = curves.dates[first_row(len(curves.dates), plan.lead + days - 1, purpose) :]
        parts = [curves.between(dates[start], dates[stop - 1]) for start, stop in spans]
        outcomes = as_engines(engines).map(partial(plan.run_futures, assets, is_relative(shocks)), parts)
    else:
        history = History.of(prices, assets, plan.lead + days - 1, shocks, purpose)
        outcomes = as_engines(engines).map(plan.run, [history.cut(*span) for span in spans])
    figures, notes = zip(*outcomes, strict=True)

    index = _product_index({**axes, "date": dates_of(prices)[-days:]})
    grid = pd.DataFrame(np.concatenate(figures, axis=1).reshape(-1, 3) + 0.0, index, ["pnl", "var", "es"])
    if not (usable := np.isfinite(grid.to_numpy()).all(axis=1)).all():
        *_, method, day = index[usable.argmin()]
        raise FitError(f"{method} gave no finite forecast {place(day)}. Look for extreme prices.")
    return grid.assign(note=np.concatenate(notes, axis=1).ravel())


@dataclass(frozen=True)
class _Plan:
    books: list[Book]
    lengths: list[int]
    levels: list[float]
    methods: list[Method]
    horizon: int
    seed: int

    @property
    def lead(self) -> int:
        """The rows of prices before the first one that is forecast."""
        return max(self.lengths) + self.horizon

    def run(self, history: History) -> tuple[Array, np.ndarray]:
        """Combinations by days by (pnl, var, es), and combinations by days of notes."""
        rows = range(max(self.lengths), len(history.prices) - self.horizon)
        shape = len(self.books), len(self.lengths), len(self.levels) * len(self.methods), len(rows)
        figures, notes = np.empty((*shape, 3)), np.empty(shape, dtype=object)
        memo: dict[Hashable, Any] = {}
        for i, book in enumerate(self.books):
            prices = history.prices[rows.start :, history.assets.get_indexer(book.assets)]
            before, after = prices[: -self.horizon], prices[self.horizon :]
            figures[i, ..., 0] = self._outcomes(book, history.dates[rows], before, after - before)
            for j, length in enumerate(self.lengths):
                windows = history.windows(book, length, rows, self.horizon, self.seed, memo)
                for k, (level, method) in enumerate(product(self.levels, self.methods)):
                    figures[i, j, k, :, 1], figures[i, j, k, :, 2], notes[i, j, k] = method._forecast(windows, level)
        return figures.reshape(-1, len(rows), 3), notes.reshape(-1, len(rows))

    def run_futures(self, assets: pd.Index, relative: bool, curves: Curves) -> tuple[Array, np.ndarray]:
        """The same, day by day, since the past that matches a contract changes as it nears its expiry."""
        length = max(self.lengths)
        rows = range(length, len(curves.dates) - self.horizon)
        days = (History.of_futures(curves, assets, row, length, relative, self.horizon) for row in rows)
        figures, notes = zip(*map(self.run, days), strict=True)
        return np.concatenate(figures, axis=1), np.concatenate(notes, axis=1)

    def _outcomes(self, book: Book, dates: pd.Index, prices: Array, changes: Array) -> Array:
        if not book._changes:
            return book._total(prices, changes, self.horizon)
        days = zip(dates, prices, changes, strict=True)
        return np.array([book._on(day)._total(price, change[None], self.horizon)[0] for day, price, change in days])


def _product_index(axes: Mapping[str, Any]) -> pd.MultiIndex:
    """Unlike ``from_product``, this leaves each level in the order given, so the rows count as sorted for lookups."""
    codes = np.indices([len(labels) for labels in axes.values()], dtype=np.int32).reshape(len(axes), -1)
    return pd.MultiIndex(list(axes.values()), codes, names=list(axes), verify_integrity=False)
