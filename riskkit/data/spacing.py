"""How far apart prices lie. The risk figures take each row for one period, which is usually a trading day."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from riskkit.common.checks import Array

LONG_GAP = 14
"""A step between dates of more than this many periods is a long gap."""


class Period(NamedTuple):
    name: str
    per_year: float


DAY = Period("day", 252)
_LONGER = Period("week", 52), Period("month", 12), Period("quarter", 4), Period("year", 1)


def period_of(dates: pd.Index) -> Period:
    """The time that one row stands for, going by the median step between dates. Numbered rows count as days."""
    if not isinstance(dates, pd.DatetimeIndex) or len(dates) < 2 or (step := np.median(_steps(dates))) < 5:
        return DAY
    named = (period for period in _LONGER if abs(step * period.per_year / 365 - 1) < 0.1)
    return next(named, Period("period", 365 / float(step)))


def day_before(dates: pd.Index) -> pd.Index:
    """A label for the row that would come before these, as an index of one."""
    if isinstance(dates, pd.DatetimeIndex):
        step = pd.offsets.BDay() if period_of(dates) == DAY else pd.Timedelta(days=np.median(_steps(dates)).round())
        return dates[:1] - step
    return dates[:1] - 1 if dates.inferred_type in ("integer", "period") else pd.Index(["start"], name=dates.name)


def spacing_warnings(dates: pd.Index) -> list[str]:
    """Warnings that the rows are not days, or that one of them follows a long gap."""
    if not isinstance(dates, pd.DatetimeIndex) or len(dates) < 2:
        return []
    found, steps = [], _steps(dates)
    if (period := period_of(dates)) != DAY:
        found.append(f"The prices are about {np.median(steps):.0f} days apart, so the risk is that of a {period.name}.")
    if (long := steps > LONG_GAP * np.median(steps)).any():
        last = np.flatnonzero(long)[-1]
        found.append(
            f"No date between {dates[last]:%Y-%m-%d} and {dates[last + 1]:%Y-%m-%d} has all the held prices. That "
            f"whole move counts as one {period.name}'s, which may overstate the risk."
        )
    return found


def without_closed_days(prices: pd.DataFrame) -> pd.DataFrame:
    """Drop the days of the week on which no price ever moves, as when a vendor fills in weekends. No move is lost."""
    if not isinstance(prices.index, pd.DatetimeIndex):
        return prices
    moves = (prices.diff() != 0).any(axis="columns").iloc[1:]
    by_weekday = moves.groupby(moves.index.day_of_week)
    closed = ~by_weekday.transform("any") & (by_weekday.transform("size") >= 4)
    return prices[np.r_[True, ~closed]] if moves.mean() > 0.5 else prices


def _steps(dates: pd.DatetimeIndex) -> Array:
    return np.diff(dates.to_numpy(f"datetime64[{dates.unit}]")) / np.timedelta64(1, "D")
