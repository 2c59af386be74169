"""Decisions made through time on past data only, and what they earned."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from riskkit.common.checks import (
    check_assets,
    check_between,
    check_count,
    check_in_order,
    finite_frame,
    finite_series,
    place,
)
from riskkit.common.tables import takes_any_table
from riskkit.errors import InputError, RiskkitError
from riskkit.parallel import Engines, as_engines

Decision = TypeVar("Decision")

_CHUNKS = 32
"""A chunk should take longer than it does to send, and a decision may take only milliseconds."""


@takes_any_table
def walk_forward(
    decide: Callable[..., Decision],
    history: pd.DataFrame,
    dates: Sequence[Any],
    engines: Engines | None = None,
    *,
    current: pd.Series | Mapping[Any, float] | None = None,
    drift: pd.DataFrame | None = None,
) -> dict[Any, Decision]:
    """Make a decision on each of some dates, from only the history that was known then.

    It tests a rule out of sample, since the rule is never shown a later row.

    Parameters
    ----------
    decide : callable
        Takes a copy of the rows of ``history`` up to and including a date, and returns anything, such as positions.
        With ``current`` it also takes the positions held, and returns the new ones or an ``Allocation``.
    history : DataFrame
        Prices, returns or other data, in ascending order of date.
    dates : sequence
        The labels of the rows on which to decide.
    engines : Engines, optional
        A cluster to share the dates among. By default the work runs in this process. With ``current`` it always
        does, since each decision waits for the last.
    current : Series or dict, optional
        The positions held on the first date. The dates must then ascend.
    drift : DataFrame, optional
        Simple returns on the rows of ``history``, for positions that are amounts of money: each grows by its returns
        between two decisions. For weights, divide what is held by its sum. By default positions are quantities, which
        stay as they are.

    Returns
    -------
    dict
        What ``decide`` returned, by date.

    Raises
    ------
    InputError
        If the history is out of order or lacks one of the dates.
    RiskkitError
        Any that ``decide`` raises, with its own type and the date added to its message.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices = rk.data.load_prices("us_stocks").loc["2019", ["JPM", "KO", "XOM"]]
    >>> days_seen = rk.portfolio.walk_forward(len, prices, prices.index[[20, 40]])
    >>> list(days_seen.values())
    [21, 41]
    >>> rebalance = lambda past, held: rk.minimize_cvar(past, current=held / held.sum(), max_turnover=0.1)
    >>> returns = rk.data.simple_returns(prices)
    >>> books = rk.portfolio.walk_forward(rebalance, returns, returns.index[60::60], current={"JPM": 1}, drift=returns)
    >>> [round(book.positions["JPM"].item(), 2) for book in books.values()]
    [0.95, 0.9, 0.85, 0.82]
    """
    check_in_order(history.index, "history")
    rows = _rows_of(dates, history.index, "history")
    if current is not None:
        return _decide_in_turn(decide, history, rows, finite_series(current, "current"), drift)
    if drift is not None:
        raise InputError("drift needs current, the positions held on the first date.")
    size = max(1, math.ceil(len(rows) / _CHUNKS))
    chunks = [rows[start : start + size] for start in range(0, len(rows), size)]
    decisions = as_engines(engines).map(partial(_decide_on, decide, history), chunks)
    return dict(zip(history.index[rows], chain.from_iterable(decisions), strict=True))


@takes_any_table
def holding_pnl(
    changes: pd.DataFrame, positions: pd.DataFrame, horizon: int, *, every: int | None = None, cost: float = 0
) -> pd.DataFrame:
    """Compute the cumulative P&L of starting on each date with its positions, and holding or rebalancing them.

    A row of ``positions`` is taken at its date's close, and earns from the next day.

    Parameters
    ----------
    changes : DataFrame
        Each day's P&L for one unit of each asset, in ascending order of date.
    positions : DataFrame
        Quantities, by the date on which they are decided and by asset.
    horizon : int
        The number of days to follow each start for.
    every : int, optional
        The positions are replaced this many days later by that date's row, and so on. By default they are held.
    cost : float, default 0
        The money paid on each unit traded, opening and closing the book included.

    Returns
    -------
    DataFrame
        Cumulative P&L after costs, with a row for each ``start`` and a column for each ``day`` from 1 to ``horizon``. A
        start that the changes or the later positions do not cover has no row.

    Raises
    ------
    InputError
        If no start is covered, or ``changes`` lacks a date or an asset of the positions.

    Examples
    --------
    >>> import riskkit as rk
    >>> import pandas as pd
    >>> changes = pd.DataFrame({"oil": [0, 1, 2, -1]})
    >>> positions = pd.DataFrame({"oil": [10, 20]})
    >>> rk.portfolio.holding_pnl(changes, positions, horizon=2, cost=0.1)
    day       1     2
    start
    0       9.0  28.0
    1      38.0  16.0
    """
    positions, horizon = finite_frame(positions, "positions"), check_count(horizon, "horizon", 1)
    every = horizon if every is None else check_count(every, "every", 1)
    cost = 0 if cost == 0 else check_between(cost, "cost", 0)
    changes = pd.DataFrame(changes)
    check_assets(positions.columns, changes.columns, "changes")
    check_in_order(changes.index, "changes")
    moves = finite_frame(changes[positions.columns], "changes").to_numpy()
    books = dict(zip(_rows_of(positions.index, changes.index, "changes"), positions.to_numpy(), strict=True))

    paths = {}
    for start in books:
        decisions = [start + day // every * every for day in range(horizon)]
        if start + horizon < len(moves) and all(row in books for row in decisions):
            held = np.array([books[row] for row in decisions])
            traded = np.abs(np.diff(held, axis=0, prepend=0)).sum(axis=1)
            traded[-1] += np.abs(held[-1]).sum()
            gains = (held * moves[start + 1 : start + 1 + horizon]).sum(axis=1)
            paths[changes.index[start]] = np.cumsum(gains - cost * traded)
    if not paths:
        raise InputError(
            f"No date in positions is followed by {horizon} days of changes, and by positions every {every}."
        )
    days = pd.RangeIndex(1, horizon + 1, name="day")
    return pd.DataFrame.from_dict(paths, orient="index", columns=days).rename_axis("start")


def _decide_on(
    decide: Callable[..., Decision], history: pd.DataFrame, rows: list[int], *held: pd.Series
) -> list[Decision]:
    """Decide on each of these rows. Each call gets a copy, so that it cannot alter what later calls see."""
    decisions = []
    for row in rows:
        try:
            decisions.append(decide(history.iloc[: row + 1].copy(), *held))
        except RiskkitError as error:
            raise type(error)(f"Deciding {place(history.index[row])}: {error}") from None
    return decisions


def _decide_in_turn(
    decide: Callable[..., Decision], history: pd.DataFrame, rows: list[int], held: pd.Series, drift: pd.DataFrame | None
) -> dict[Any, Decision]:
    if rows != sorted(set(rows)):
        raise InputError("With current, each decision starts from the last, so the dates must ascend and not repeat.")
    decisions = {}
    for last, row in zip([*rows[:1], *rows], rows, strict=False):
        if drift is not None and row > last:
            check_assets(held.index, drift.columns, "drift")
            between = drift[held.index].iloc[_rows_of(history.index[last + 1 : row + 1], drift.index, "drift")]
            held = held * (1 + finite_frame(between, "drift")).prod()
        (decision,) = _decide_on(decide, history, [row], held.copy())
        decisions[history.index[row]] = decision
        held = finite_series(getattr(decision, "positions", decision), f"The decision {place(history.index[row])}")
    return decisions


def _rows_of(dates: Any, index: pd.Index, name: str) -> list[int]:
    rows = index.get_indexer(labels := pd.Index(dates if pd.api.types.is_list_like(dates) else [dates]))
    if (rows < 0).any():
        raise InputError(f"{name} has no row {place(labels[rows < 0][0])}.")
    return rows.tolist()
