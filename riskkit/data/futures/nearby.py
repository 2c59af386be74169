"""From a table of nearby ranks and its expiries to the prices of single contracts."""

import re

import numpy as np
import pandas as pd

from riskkit.common.checks import Array, Columns, check_unique, local_days, place
from riskkit.errors import InputError, listing

_MOST_RANKS = 200


def by_contract(nearby: pd.DataFrame, values: Array, last_trades: pd.DatetimeIndex, name: str) -> pd.DataFrame:
    """The ``values`` of a table of nearby ranks, as dates by contracts, each named by its last trading day."""
    check_unique(last_trades, "The table of expiries")
    dates, last_trades = local_days(nearby.index).rename("date"), last_trades.sort_values()
    rows, ranks = np.nonzero(~np.isnan(values))
    if not len(rows):
        raise InputError(f"{name} has no prices in this period.")
    columns = last_trades.searchsorted(dates)[rows] + _steps_out(nearby.columns)[ranks]
    if (beyond := columns >= len(last_trades)).any():
        row, rank = rows[beyond][0], ranks[beyond][0]
        raise InputError(f"The expiries end too soon for {nearby.columns[rank]} {place(dates[row])}.")
    if last_trades[0] - dates[rows[0]] > last_trades.diff().max():
        raise InputError(f"The expiries start {place(last_trades[0])}, too long after the prices. Add earlier ones.")
    _require_no_gap(last_trades[max(0, columns.min() - 1) : columns.max() + 1], last_trades)
    prices = np.full((len(nearby), columns.max() + 1), np.nan)
    prices[rows, columns] = values[rows, ranks]
    return pd.DataFrame(prices, dates, last_trades[: prices.shape[1]])


def _steps_out(labels: pd.Index) -> Columns:
    """How many contracts beyond the nearest each column is. Numbers that all names share, as in No. 2, do not count."""
    numbers = [re.findall(r"\d+", str(label)) for label in labels]
    if len({bool(each) for each in numbers}) > 1 and any(re.search(r"(?i)spot|cash", str(label)) for label in labels):
        raise InputError(f"Of the columns {listing(labels)}, a spot price is no contract. Leave it out.")
    varying = [each for each in zip(*numbers, strict=False) if len(set(each)) == len(labels)]
    if not varying:
        return np.arange(len(labels))
    ranks = [int(each) for each in varying[-1]]
    if max(ranks) > _MOST_RANKS or len(set(ranks)) < len(ranks):
        raise InputError(f"The columns {listing(labels)} are not nearby ranks. Name them as CL1, CL2 and so on.")
    return np.array(ranks) - min(1, *ranks)


def _require_no_gap(used: pd.DatetimeIndex, expiries: pd.DatetimeIndex) -> None:
    """Some products skip months every year, so a long step is a gap only where nearly all are a month."""
    if len(expiries) > 6 and np.mean(expiries.diff().days[1:] < 45) >= 0.85:
        for expiry in used[used.diff().days > 50][:1]:
            raise InputError(f"The expiries skip a month before the one {place(expiry)}. Add it.")
