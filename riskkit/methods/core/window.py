"""Everything that a method may know when it makes an estimate, and nothing later.

:class:`Window` is what users' methods see. The functions beside it give riskkit's own methods more, and may change.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
import pandas as pd

from riskkit.book.book import Book, book_on, ledger_of
from riskkit.common.checks import Array, check_count
from riskkit.common.randomness import day_streams, generator
from riskkit.data.history import History
from riskkit.data.market import Market
from riskkit.data.returns import Shocks, is_relative
from riskkit.errors import InputError
from riskkit.methods.core.scenarios import Figures, Sample, measure
from riskkit.models.matrices import MAX_ASSETS, sample_covariance, split_covariance
from riskkit.models.moments import degrees_from_kurtosis, excess_kurtosis
from riskkit.parallel import Engines

Value = TypeVar("Value")

MAX_HORIZON = 1_000
MAX_VALUES = 10**8


@dataclass(frozen=True, eq=False)
class Context:
    """Where a window comes from, and how its estimate is to be made."""

    history: History
    rows: range
    """The rows of the history on which the window, or each window of a stack, ends."""
    streams: list[int]
    """The stream of random numbers for each of those days."""
    seed: int
    detailed: bool
    """Whether contributions and standard errors are wanted. Rolling forecasts skip them."""
    memo: dict[Hashable, Any]
    engines: Engines | None = None

    def once(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        """Share work among the books, levels and windows that are forecast together."""
        if key not in self.memo:
            self.memo[key] = compute()
        return self.memo[key]


class Sensitivities(NamedTuple):
    """By leg of the book's ledger: delta and gamma by its factor's shock, and theta over the horizon."""

    delta: Array
    gamma: Array
    theta: Array


@dataclass(frozen=True, eq=False)
class Window:
    """A book on one day with the history before it, which is all that a method may know.

    riskkit makes the window and passes it to :meth:`Method.estimate`. Arrays follow ``book.assets`` in their last axis.
    Rolling forecasts may pass a stack of days to a method's ``covariance``; every array then has one more axis in
    front.

    Attributes
    ----------
    book : riskkit.risk.Book
        The positions held.
    shocks : numpy.ndarray
        Days by assets, oldest first: simple returns if ``relative``, and otherwise price changes.
    prices : numpy.ndarray
        Each asset's price on the last day.
    relative : bool
        Whether the shocks are simple returns.
    horizon : int
        The number of days ahead that VaR and ES are to cover.
    """

    book: Book
    shocks: Array
    prices: Array
    relative: bool
    horizon: int
    _context: Context = field(repr=False)

    def generator(self) -> np.random.Generator:
        """Start the random numbers for this seed and date.

        Each day has its own, so that simulation errors do not persist in a backtest.

        Returns
        -------
        numpy.random.Generator
            A new generator, which gives the same numbers after every call.
        """
        return generator(self._context.seed, self._context.streams[0])

    def pnl(self, shocks: Array) -> Array:
        """Revalue each position under scenarios that each span the whole horizon.

        Parameters
        ----------
        shocks : numpy.ndarray
            Scenarios by assets, in the unit of the window's shocks. A relative shock below -1 takes the price to zero,
            and no further.

        Returns
        -------
        numpy.ndarray
            Scenarios by positions: the P&L in money, where a gain is positive.
        """
        return self._revalued(ledger_of(self.book).pnl, shocks)

    def measure(self, shocks: Array, confidence: float, probabilities: Array | None = None) -> Figures:
        """Turn scenarios that each span the whole horizon into VaR, ES and contributions.

        Of n equally likely scenarios at confidence c, VaR is the k-th worst loss, with ``k = ceil(n (1 - c))``. ES is
        the mean of the worst ``n (1 - c)``, the last one weighted by its fraction. A position contributes its
        expected loss at the VaR, by a regression over the scenarios nearest to it, and its mean loss in the tail.

        Parameters
        ----------
        shocks : numpy.ndarray
            Scenarios by assets, as for :meth:`pnl`.
        confidence : float
            The confidence level, in [0.5, 1).
        probabilities : numpy.ndarray, optional
            One for each scenario; by default they are equal. VaR is the loss at which those of the worst scenarios add
            up to ``1 - confidence``.

        Returns
        -------
        Figures
            VaR, ES and contributions, without standard errors. Rolling forecasts skip the contributions.
        """
        return measure_sample(self, shocks, confidence, Sample(probabilities))

    @cached_property
    def covariance(self) -> Array:
        """The sample covariance of one day's shocks."""
        return sample_covariance(self.shocks)

    @cached_property
    def correlation(self) -> Array:
        """The sample correlation matrix of one day's shocks."""
        return split_covariance(self.covariance).correlation

    @cached_property
    def degrees(self) -> Array:
        """Each asset's Student t degrees of freedom: ``round(4 + 6 / excess kurtosis)``, at most 15."""
        key = ("degrees", tuple(self.book.assets), self._context.rows, self.shocks.shape)
        return self._context.once(key, lambda: degrees_from_kurtosis(excess_kurtosis(self.shocks)))

    @cached_property
    def exposures(self) -> Array:
        """The book's first-order P&L for a unit shock to each asset."""
        if self.book.is_linear:
            return ledger_of(self.book).sizes * shock_units(self)
        return ledger_of(self.book).by_factor(self._sensitivities.delta)

    @property
    def dates(self) -> pd.Index:
        """The date on which the window ends, as an index; for a stack, one date for each window."""
        return self._context.history.dates[self._context.rows.start : self._context.rows.stop]

    @cached_property
    def each_day(self) -> list[Self]:
        """The single windows that make up a stack of days, oldest first."""
        context, windows = self._context, []
        for i, (date, shocks, prices) in enumerate(zip(self.dates, self.shocks, self.prices, strict=True)):
            book = book_on(self.book, date, partial(context.history.basket, context.rows[i]))
            one_day = replace(context, rows=context.rows[i : i + 1], streams=[context.streams[i]])
            windows.append(type(self)(book, shocks, prices, self.relative, self.horizon, one_day))
        return windows

    @cached_property
    def _sensitivities(self) -> Sensitivities:
        ledger = ledger_of(self.book)
        greeks, unit = ledger.greeks(self.prices, self.book.days_per_year), shock_units(self)[ledger.columns]
        return Sensitivities(greeks.delta * unit, greeks.gamma * unit**2, greeks.theta * self.horizon)

    def _revalued(self, revalue: Callable[[Array, Array, float, Engines | None], Array], shocks: Array) -> Array:
        changes = floored(self, shocks) * shock_units(self)
        return revalue(self.prices, changes, self.horizon / self.book.days_per_year, self._context.engines)


def last_window(
    market: Market, book: Book, returns: int | None, shocks: Shocks, horizon: int = 1, seed: int = 0
) -> Window:
    """The book on the market's last day, with so many returns before it."""
    horizon, seed = check_count(horizon, "horizon", 1, MAX_HORIZON), check_count(seed, "seed", 0)
    returns, relative = None if returns is None else check_count(returns, "window", 1), is_relative(shocks)
    check_count(len(book.assets), "The number of assets", 1, MAX_ASSETS)
    history = market.history(book.assets, returns, relative, f"A window of {returns} returns")
    length = len(history.shocks)
    return stacked_windows(history, book, length, range(length, length + 1), horizon, seed).each_day[0]


def stacked_windows(
    history: History, book: Book, length: int, rows: range, horizon: int, seed: int, memo: Any = None
) -> Window:
    """The stack of windows that end on these rows. With a ``memo`` they serve forecasts, which skip the details."""
    columns = history.factors.get_indexer(book.assets)
    stack = history.pasts(rows, length, columns)
    prices = np.ascontiguousarray(history.levels[rows.start : rows.stop, columns])
    prices.flags.writeable = False
    streams = day_streams(history.dates[rows.start : rows.stop], history.first_row + rows.start)
    context = Context(history, rows, streams, seed, memo is None, {} if memo is None else memo)
    return Window(book, stack, prices, history.relative, horizon, context)


def context_of(window: Window) -> Context:
    return window._context


def with_context(window: Window, **changes: Any) -> Window:
    return replace(window, _context=replace(window._context, **changes))


def sensitivities(window: Window) -> Sensitivities:
    return window._sensitivities


def shock_units(window: Window) -> Array:
    """The change in each factor's level that a shock of 1 causes."""
    return window.prices if window.relative else np.ones_like(window.prices)


def floored(window: Window, shocks: Array) -> Array:
    """A relative shock takes a price to zero at the worst."""
    return np.maximum(shocks, -1) if window.relative and np.min(shocks, initial=0) < -1 else shocks


def measure_sample(window: Window, shocks: Array, confidence: float, sample: Sample) -> Figures:
    """:meth:`Window.measure`, with standard errors if the scenarios are a random ``sample``."""
    totals = -window._revalued(ledger_of(window.book).total, shocks)
    by_position = (lambda rows: -window.pnl(shocks[rows])) if window._context.detailed else None
    return measure(totals, by_position, confidence, sample)


def losses_in_detail(window: Window, shocks: Array) -> Array:
    """Scenarios by positions; or one column for a linear book as a whole, where no contributions are wanted."""
    if window._context.detailed or not window.book.is_linear:
        return -window.pnl(shocks)
    return -np.einsum("sa,a->s", floored(window, shocks), window.exposures)[:, None]


def require_room(window: Window, scenarios: int) -> None:
    if scenarios * (positions := len(window.book.positions)) > MAX_VALUES:
        size = f"{scenarios:,} scenarios of {positions:,} positions"
        raise InputError(f"{size} are over the limit of {MAX_VALUES:,} values. Use fewer.")
