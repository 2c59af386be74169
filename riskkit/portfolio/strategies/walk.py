"""Decisions made through time on past data only, and what they earned."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from riskkit.common.checks import check_assets, check_between, check_count, check_in_order, finite_frame, place
from riskkit.errors import InputError, RiskkitError
from riskkit.parallel import Engines, as_engines

Decision = TypeVar("Decision")

_CHUNKS = 32
"""Each chunk carries the whole history to its engine, so more would keep more engines busy but send more data."""


def walk_forward(
    decide: Callable[[pd.DataFrame], Decision],
    history: pd.DataFrame,
    dates: Sequence[Any],
    engines: Engines | None = None,
) -> dict[Any, Decision]:
    """For each date, what ``decide`` returns when given the rows of ``history`` up to and including that date."""
    check_in_order(history.index, "history")
    rows = _rows_of(dates, history.index, "history")
    size = max(1, math.ceil(len(rows) / _CHUNKS))
    chunks = [rows[start : start + size] for start in range(0, len(rows), size)]
    decisions = as_engines(engines).map(partial(_decide_on, decide, history), chunks)
    return dict(zip(history.index[rows], chain.from_iterable(decisions), strict=True))


def holding_pnl(
    changes: pd.DataFrame, positions: pd.DataFrame, horizon: int, *, every: int | None = None, cost: float = 0
) -> pd.DataFrame:
    """Cumulative P&L, by day from 1 to ``horizon``, of starting on each date of ``positions`` and holding on.

    ``changes`` is each day's P&L for one unit. A row of ``positions`` is taken at its date's close, and earns from the
    next day. With ``every``, it is replaced that many days later by that date's row, and so on. ``cost`` is paid on
    each unit traded, closing the book included. A date that the data or the later positions do not cover has no row.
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


def _decide_on(decide: Callable[[pd.DataFrame], Decision], history: pd.DataFrame, rows: list[int]) -> list[Decision]:
    """Decide on each of these rows. Each call gets a copy, so that it cannot alter what later calls see."""
    decisions = []
    for row in rows:
        try:
            decisions.append(decide(history.iloc[: row + 1].copy()))
        except RiskkitError as error:
            raise type(error)(f"Deciding {place(history.index[row])}: {error}") from None
    return decisions


def _rows_of(dates: Any, index: pd.Index, name: str) -> list[int]:
    rows = index.get_indexer(labels := pd.Index(dates if pd.api.types.is_list_like(dates) else [dates]))
    if (rows < 0).any():
        raise InputError(f"{name} has no row {place(labels[rows < 0][0])}.")
    return rows.tolist()
