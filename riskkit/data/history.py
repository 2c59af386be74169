"""The past of some risk factors as arrays: what a market hands to the methods."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from riskkit.common.checks import Array, Columns
from riskkit.data.futures.curves import Basket


@dataclass(frozen=True)
class History:
    """Checked levels and shocks of some risk factors, as days by factors. ``shocks[t]`` leads from row t to t + 1."""

    factors: pd.Index
    dates: pd.Index
    levels: Array
    shocks: Array
    relative: bool
    """Whether the shocks are simple returns, and not changes in the levels."""
    first_row: int = 0
    """Where it starts in its market, which tells one day from another where the days have no dates."""

    def pasts(self, rows: range, length: int, columns: Columns) -> Array:
        """For each of these rows, so many shocks before it: rows by days by the factors in ``columns``."""
        shocks = np.ascontiguousarray(self.shocks[rows.start - length : rows.stop - 1, columns].T)
        return sliding_window_view(shocks, length, axis=1).transpose(1, 2, 0)

    def changes(self, rows: range, horizon: int) -> Array:
        """Rows by factors: what one unit, held from that row's close, gained over the horizon."""
        return self.levels[rows.start + horizon : rows.stop + horizon] - self.levels[rows.start : rows.stop]

    def basket(self, row: int) -> Basket | None:
        """The futures behind the factors on this row, if there are any."""
        return None

    def cut(self, start: int, stop: int) -> Self:
        """The history over only these rows, so that less is sent to an engine."""
        dates, levels, shocks = self.dates[start:stop], self.levels[start:stop], self.shocks[start : stop - 1]
        return replace(self, dates=dates, levels=levels, shocks=shocks, first_row=self.first_row + start)


@dataclass(frozen=True, kw_only=True)
class JoinedHistory(History):
    """The histories of two markets on the same days. Each still answers for its own factors."""

    parts: Sequence[History]

    @classmethod
    def of(cls, factors: pd.Index, main: History, other: History) -> Self:
        order = main.factors.append(other.factors).get_indexer(factors)
        levels, shocks = np.hstack([main.levels, other.levels]), np.hstack([main.shocks, other.shocks])
        arrays = levels[:, order], shocks[:, order]
        return cls(factors, main.dates, *arrays, main.relative, main.first_row, parts=(main, other))

    def pasts(self, rows: range, length: int, columns: Columns) -> Array:
        pasts = [part.pasts(rows, length, np.arange(len(part.factors))) for part in self.parts]
        return np.concatenate(pasts, axis=-1)[..., self._order[columns]]

    def changes(self, rows: range, horizon: int) -> Array:
        return np.hstack([part.changes(rows, horizon) for part in self.parts])[:, self._order]

    def basket(self, row: int) -> Basket | None:
        return self.parts[0].basket(row)

    @property
    def _order(self) -> Columns:
        return self.parts[0].factors.append(self.parts[1].factors).get_indexer(self.factors)
