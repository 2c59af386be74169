"""Moves that are faults of the data: unadjusted splits, flips between pence and pounds, and lone spikes.

A real crash can land on a split's ratio, so each move is also judged by the days around it. A split leaves an ordinary
day's move once its ratio is taken out, and calm days follow. After a crash the price stays turbulent.
"""

from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from riskkit.common.checks import Array, place
from riskkit.errors import listing

SPLITS = np.array([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100, 1000])

_LEAST_MOVE = 0.1  # a smaller one is taken as real, whatever follows it
_OUTLIER = 8  # in the asset's own robust deviations
_AROUND, _AFTER = 60, 5  # the rows that give its usual move, and its turbulence


class Fault(NamedTuple):
    """The move into ``row + 1`` of one column, of which a ``ratio`` is not the market's doing."""

    row: int
    column: int
    kind: Literal["split", "unit", "spike"]
    ratio: float
    is_sure: bool
    """Whether it is safe to repair."""


def find_faults(returns: Array) -> list[Fault]:
    """The faults among simple returns, which are days by assets. A NaN stands for a return that does not exist."""
    by_asset = returns.T.ravel()
    columns, rows = np.divmod(np.flatnonzero((by_asset > _LEAST_MOVE) | (by_asset < -_LEAST_MOVE)), len(returns))
    with np.errstate(all="ignore"):
        earlier, moves, following, later = np.log1p(returns[(rows + np.arange(-1, 3)[:, None]) % len(returns), columns])
        reverses = (abs(moves + following) < abs(moves) / 4) & (rows + 1 < len(returns))
        is_lone = np.maximum(abs(earlier), abs(later)) < abs(moves) / 4
        is_large = (abs(moves) > np.log(1.8)) | (abs(abs(moves) - np.log(1.5)) < 0.03)
        suspects = np.isfinite(moves) & ((reverses & is_lone) | is_large)
        found: list[Fault] = []
        for row, column, reverts in zip(rows[suspects], columns[suspects], reverses[suspects], strict=True):
            ends_a_spike = any(each[:3] == (row - 1, column, "spike") for each in found)
            if not ends_a_spike and (fault := _judged(returns, int(row), int(column), reverts)):
                found.append(fault)
    return found


def _judged(returns: Array, row: int, column: int, reverts: bool) -> Fault | None:
    first = max(0, row - _AROUND)
    around = np.log1p(returns[first : row + _AROUND, column])
    move, before, after = around[row - first], around[: row - first][-_AFTER:], around[row - first + 1 + reverts :]
    factor = SPLITS[abs(abs(move) - np.log(SPLITS)).argmin()]
    ratio, miss = factor ** np.sign(move), abs(abs(move) - np.log(factor))
    if factor == 100 and miss < 0.25:
        return Fault(row, column, "unit", ratio, is_sure=True)

    usual = abs(around[np.isfinite(around) & (around != 0)])
    if len(usual) < 10 or abs(move) < _OUTLIER * (deviation := 1.4826 * np.sort(usual)[len(usual) // 2]):
        return None
    neighbours = np.r_[before, after[:_AFTER]]
    if np.isnan(neighbours).any():  # a price at or below zero, which no split gives
        return None
    turbulence = np.sqrt(np.mean(neighbours[abs(neighbours) < np.log(50)] ** 2)) / deviation
    others = np.log1p(np.delete(returns[row], column))
    shared = len(others) > 0 and np.median(np.nan_to_num(others)) * np.sign(move) > _LEAST_MOVE
    may_be_real, is_calm = factor < 20 and (turbulence > 3 or shared), deviation < 0.03 and turbulence < 2
    if (may_be_real and factor < 3) or (factor < 2 and not is_calm and not reverts):
        return None
    if reverts:
        return Fault(row, column, "spike", float(np.exp(move)), is_sure=False) if turbulence < 2 or factor > 2 else None
    if miss > min(0.12, max(0.02 * factor, 4 * deviation * (factor > 1.5))):
        return None
    # Real prices often move by a third, and volatile ones can halve: those ratios need more to be sure of.
    is_sure = factor >= 4 or (factor >= 2 and (miss < 0.03 or (is_calm and miss < 4 * deviation)))
    return Fault(row, column, "split", ratio, bool(is_sure and not may_be_real and (factor >= 20 or len(after))))


def corrections(shape: tuple[int, ...], faults: Iterable[Fault]) -> Array:
    """What to multiply the prices by, days by assets, to take these faults out.

    The last price keeps its unit, since the quantities held are today's. Only a flip of the last few days is itself
    taken for the mistake.
    """
    factors, units = np.ones(shape), np.ones(shape)
    for row, column, kind, ratio, _ in faults:
        if kind == "spike":
            factors[row + 1, column] /= ratio
        else:
            (units if kind == "unit" else factors)[: row + 1, column] *= ratio
    recent = np.isclose(units[-2 * _AFTER - 1 :], 1).sum(axis=0) <= _AFTER
    return factors * units / np.where(recent, np.median(units, axis=0), 1)


def described(faults: Sequence[Fault], assets: pd.Index, dates: pd.Index) -> str:
    """The faults in words, by asset."""

    def kind(fault: Fault) -> str:
        split = f"a {1 / fault.ratio:g}-for-1 split" if fault.ratio < 1 else f"a 1-for-{fault.ratio:g} split"
        return {"split": split, "unit": "a hundredfold change of unit", "spike": "a lone spike"}[fault.kind]

    days: dict[str, list[str]] = {}
    for fault in faults:
        days.setdefault(f"{kind(fault)} of {assets[fault.column]}", []).append(place(dates[fault.row + 1]))
    return listing((f"{what} {' and '.join(when[:4])}{' and later' * (len(when) > 4)}" for what, when in days.items()))


def returns_where_positive(levels: Array) -> Array:
    """None of a series that goes below zero: a spread near zero doubles and halves without any split."""
    positive = np.where((levels > 0) & ~(levels < 0).any(axis=0), levels, np.nan)
    return positive[1:] / positive[:-1] - 1


def repaired(prices: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The prices without the splits and flips of unit that are sure, and a sentence on each asset that had any."""
    filled = prices.ffill().bfill().to_numpy()
    sure = [fault for fault in find_faults(returns_where_positive(filled)) if fault.is_sure]
    factors, notes = corrections(prices.shape, sure), []
    for column in dict.fromkeys(fault.column for fault in sure):
        own = described([fault for fault in sure if fault.column == column], prices.columns, prices.index)
        changed = (~np.isclose(factors[:, column], 1) & prices.iloc[:, column].notna()).sum()
        notes.append(f"Repaired {own}, which changes {changed:,} of its prices.")
    return prices * factors, notes
