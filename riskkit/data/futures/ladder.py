"""Finding the contracts that stand around a maturity on each day."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from riskkit.common.checks import Array, Columns, check_unique, finite_frame, place
from riskkit.errors import InputError


class Blend(NamedTuple):
    """Contracts and their weights, which sum to one along the first axis. The other axes are days and maturities."""

    columns: Columns
    weights: Array


def single(columns: Columns) -> Blend:
    """A blend that gives all its weight to one contract."""
    return Blend(columns[None], np.ones((1, *columns.shape)))


def checked_maturities(days: Any, name: str) -> pd.Index:
    """Distinct calendar days to expiry, in the order given; whole numbers where they all are."""
    if np.ndim(days) != 1:
        raise InputError(f"{name} must be a list of days to expiry, such as [30, 90, 360], got {days!r}.")
    values = finite_frame(list(days), name).to_numpy()[:, 0]
    if values.min() < 0:
        raise InputError(f"{name} must be days to expiry, which are not negative, got {values.min():g}.")
    index = pd.Index(values.astype(int) if (values % 1 == 0).all() else values, name="days")
    check_unique(index, name)
    return index


class Ladder:
    """Each day's usable contracts, nearest first, with their days to expiry, which are infinite past the last one."""

    def __init__(self, name: str, dates: pd.Index, days: Columns, usable: NDArray[np.bool_]) -> None:
        if not len(usable):
            raise InputError(f"{name} needs at least two days to give a return.")
        self.name, self.dates = name, dates
        self.columns = np.argsort(~usable, axis=1, kind="stable")[:, : max(1, usable.sum(axis=1).max())]
        self.days = np.take_along_axis(np.where(usable, days, np.inf), self.columns, axis=1)
        # The curve counts as flat for two steps between expiries beyond its ends, since a roll can cost it that much.
        self.reach = 2 * np.diff(days[0]).max(initial=31)

    def blend(self, rows: Columns, maturities: NDArray[Any]) -> Blend:
        """For each of these days and maturities, the two contracts around it, weighted linearly in time."""
        days = self.days[rows]
        last = (np.isfinite(days).sum(axis=1, keepdims=True) - 1).clip(min=0)
        around = [(days[:, None, :] <= maturities[:, None]).sum(axis=2) - 1]
        around.append((days[:, None, :] < maturities[:, None]).sum(axis=2))
        rungs, each_day = np.clip(around, 0, last), np.arange(len(rows))[:, None]
        near, far = days[each_day, rungs]
        for row, column in np.argwhere((maturities < near - self.reach) | (maturities > far + self.reach))[:1]:
            ends = f"they run from {days[row, 0]:g} to {days[row, last[row, 0]]:g} days"
            raise InputError(
                f"{self.name} has no quotes near {maturities[column]:g} days to expiry {place(self.dates[rows[row]])}: "
                f"{ends if np.isfinite(days[row, 0]) else 'no contract is quoted on both that day and the next'}. "
                "Choose another maturity or period."
            )
        share = (maturities - near) / np.where(far > near, far - near, np.inf)
        return Blend(self.columns[rows[:, None], rungs], np.array([1 - share, share]))
