"""Finding the contracts that stand around a maturity on each day."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from riskkit.common.checks import Array, Columns, check_unique, finite_frame, place
from riskkit.errors import InputError

_DAY_WIDTH = 2**16  # more days than any contract has left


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
    """Some figure of each day's contracts, such as their returns, as a function of the days to expiry.

    All the days lie one after another on a single axis, so that one interpolation serves any number of them.
    """

    def __init__(self, name: str, dates: pd.Index, days: Columns, usable: NDArray[np.bool_]) -> None:
        if not len(usable):
            raise InputError(f"{name} needs at least two days to give a return.")
        self.name, self.dates = name, dates
        self.rows, self.columns = np.nonzero(usable)
        """The day and the contract of each rung."""
        self.nearest = np.where(usable, days, np.inf).min(axis=1)
        self.furthest = np.where(usable, days, -np.inf).max(axis=1)
        self.rungs = (self.rows * _DAY_WIDTH + days[usable]).astype(float)
        # The curve counts as flat for two steps between expiries beyond its ends, since a roll can cost it that much.
        self.reach = 2 * np.diff(days[0]).max(initial=31)

    def places(self, rows: Columns, maturities: NDArray[Any]) -> Array:
        """Where these maturities lie on these days, along the axis of ``rungs``. The two arguments broadcast."""
        if np.min(maturities) >= self.nearest[rows].max() and np.max(maturities) <= self.furthest[rows].min():
            return rows * float(_DAY_WIDTH) + maturities
        within = np.minimum(np.maximum(maturities, self.nearest[rows]), self.furthest[rows])
        if (beyond := abs(within - maturities) > self.reach).any():
            row, maturity = min(zip(*(each[beyond] for each in np.broadcast_arrays(rows, maturities)), strict=True))
            ends = f"they run from {self.nearest[row]:g} to {self.furthest[row]:g} days"
            raise InputError(
                f"{self.name} has no quotes near {maturity:g} days to expiry {place(self.dates[row])}: "
                f"{ends if np.isfinite(self.nearest[row]) else 'no contract is quoted on both that day and the next'}. "
                "Choose another maturity or period."
            )
        return within + rows * _DAY_WIDTH

    def at(self, places: Array, figures: Array) -> Array:
        """The ``figures`` of the rungs, weighted linearly in time between the two contracts around each place."""
        return np.interp(places, self.rungs, figures)

    def around(self, places: Array) -> Columns:
        """The rungs to each side of these places."""
        return np.r_[np.searchsorted(self.rungs, places, "right") - 1, np.searchsorted(self.rungs, places)]
