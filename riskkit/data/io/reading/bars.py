"""Knowing one instrument's bars by their numbers, whatever their headers say."""

from itertools import permutations

import numpy as np

from riskkit.common.checks import Array

_LEAST_ROWS, _MOST_COLUMNS = 8, 30


def closes_among(values: Array) -> list[int]:
    """If these columns, oldest row first, are one instrument's bars: those that may hold its close. Else none.

    A high and a low bound the other prices. Several assets can also keep their order, as a futures curve does. But a
    price wanders all over its day's range, with no memory of where it stood the day before; that range is a few days'
    moves at most; and no price of the same size lies outside it, except for the day before's and adjusted ones.
    """
    if len(values) < _LEAST_ROWS or not 3 <= values.shape[1] <= _MOST_COLUMNS:
        return []
    usable = np.flatnonzero(np.isfinite(values).mean(axis=0) > 0.8).tolist()
    if len(values := values[np.isfinite(values[:, usable]).all(axis=1)]) < _LEAST_ROWS:
        return []
    above = (values[:, :, None] >= values[:, None, :]).mean(axis=0) >= 0.97
    found: list[int] = []
    # Only a pair whose range is narrow can be a high and a low, which rules out nearly all pairs of assets at once.
    widths = np.median(values[-40:, :, None] - values[-40:, None, :], axis=0)
    moves = np.median(abs(np.diff(values[-40:], axis=0)), axis=0)
    for high, low in np.argwhere(above & (widths > 0) & (widths < 12 * moves)).tolist():
        between = [each for each in usable if each not in (high, low) and above[high, each] and above[each, low]]
        inside = [each for each in between if _wanders(values[:, each], values[:, high], values[:, low])]
        if len(inside) > len(found) and not any(
            _is_another_asset(values, each, inside) for each in usable if each not in (high, low, *inside)
        ):
            found = inside
    if not found or (len(found) == 1 and len(values) < 30):
        return []
    closes = found if len(found) == 1 else _leading(values, found)
    adjusted = [each for each in usable if each not in closes and _is_adjusted(values[:, each], values[:, closes[0]])]
    return sorted({values[:, each].tobytes(): each for each in (closes + adjusted)[::-1]}.values())


def are_volumes(values: Array) -> list[int]:
    """The columns that leap about and forget their level, as traded volumes do and prices do not."""
    if len(values) < 20:
        return []
    with np.errstate(all="ignore"):
        logs = np.log(np.where(values > 0, values, np.nan))
    usable = np.flatnonzero(np.isfinite(logs).mean(axis=0) > 0.8).tolist()
    return [
        each
        for each in usable
        if np.nanmedian(abs(np.diff(logs[:, each]))) > 0.15 and np.nanmedian(values[:, each]) > 5000
    ]


@np.errstate(all="ignore")
def _wanders(price: Array, high: Array, low: Array) -> bool:
    if (ranged := high > low).mean() < 0.5:
        return False
    places = (price - low)[ranged] / (high - low)[ranged]
    return bool(
        np.diff(places).var() > places.var() > 0.15**2
        and np.median(high - low) <= 6 * np.median(abs(np.diff(price)))
        and not np.corrcoef(np.diff(high), np.diff(low))[0, 1] > 0.95  # the ends of a range do not move as one
    )


def _is_another_asset(values: Array, column: int, inside: list[int]) -> bool:
    """Whether a column moves from day to day with the prices ``inside``, and is not one of them adjusted."""
    with np.errstate(all="ignore"):
        moves = np.diff(values[:, [column, *inside]], axis=0)
        follows = (
            np.asarray(np.corrcoef(moves.T))[0, 1:].min() > 0.9
            and np.ptp(np.log(values[:, column] / values[:, inside[0]])) < 0.5
        )
    return bool(follows) and not any(_is_adjusted(values[:, column], values[:, each]) for each in inside)


def _leading(values: Array, inside: list[int]) -> list[int]:
    """The close leads into the next row's open far more closely than that leads into the next close."""
    gaps = {
        (one, other): float(np.mean(abs(values[1:, other] - values[:-1, one])))
        for one, other in permutations(inside, 2)
    }
    close, opening = min(gaps, key=gaps.__getitem__)
    if gaps[close, opening] > 0.65 * gaps[opening, close]:
        return inside
    return [
        close,
        *(each for each in inside if each not in (close, opening) and gaps[each, opening] < 1.3 * gaps[close, opening]),
    ]


def _is_adjusted(other: Array, close: Array) -> bool:
    """An adjusted close is a fixed share of the close, but for a step at each dividend."""
    with np.errstate(all="ignore"):
        shares = other / close
        return bool(
            0.01 < np.median(shares) <= 1
            and np.median(abs(np.diff(shares))) < 0.02 * np.median(abs(np.diff(close) / close[1:])) * np.median(shares)
        )
