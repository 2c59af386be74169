"""Continuous futures prices, whose returns never compare two contracts."""

import re
from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np
import pandas as pd

from riskkit._checks import check_unique, first_cell
from riskkit.data.datasets import load_expiries, load_prices
from riskkit.data.selection import cut_period
from riskkit.errors import InputError, listing

_GALLONS = 42
_PRODUCTS = {  # the bundled set, and what turns its prices into dollars a barrel
    "CL": ("wti_futures", 1),
    "BRN": ("brent_futures", 1),
    "HO": ("heating_oil_futures", _GALLONS),
    "RB": ("rbob_futures", _GALLONS),
    "NG": ("natural_gas_futures", 1),
}


def rolled_futures(
    contracts: Sequence[str], start: date | str | None = None, end: date | str | None = None
) -> pd.DataFrame:
    """The value of holding each bundled nearby contract, such as ``"CL01"`` or ``"HO06"``, and rolling it at expiry.

    Each series starts at the contract's price, in dollars a barrel (natural gas: an MMBtu), and then compounds
    returns that compare one contract with itself. It therefore drifts away from the quoted price by the cost of
    rolling, and never depends on later prices. It is NaN on its own exchange's holidays.
    """
    return pd.DataFrame(
        {
            contract: roll(curve, load_expiries(name), rank)
            for contract, name, curve, rank in _curves(contracts, start, end)
        }
    )


def quoted_futures(
    contracts: Sequence[str], start: date | str | None = None, end: date | str | None = None
) -> pd.DataFrame:
    """The same contracts' quoted prices, in the same units. They value a position, but jump at each expiry."""
    return pd.DataFrame(
        {contract: curve.iloc[:, rank - 1] for contract, _, curve, rank in _curves(contracts, start, end)}
    )


def _curves(
    contracts: Sequence[str], start: date | str | None, end: date | str | None
) -> Iterator[tuple[str, str, pd.DataFrame, int]]:
    """Each contract, with its bundled set's name and prices, and its rank."""
    if isinstance(contracts, str) or not len(contracts):
        raise InputError(f"contracts must be a list such as ['CL01', 'HO06'], got {contracts!r}.")
    check_unique(pd.Index(contracts), "contracts")
    curves = {}
    for contract in contracts:
        match = re.fullmatch(r"([A-Z]+)(\d\d)", str(contract))
        if not match or match[1] not in _PRODUCTS:
            raise InputError(
                f"Unknown contract {contract!r}: write one of {listing(_PRODUCTS)} and a rank, as in CL01."
            )
        name, factor = _PRODUCTS[match[1]]
        if name not in curves:
            curves[name] = factor * cut_period(load_prices(name), start, end)
        if not 1 <= int(match[2]) < curves[name].shape[1]:
            raise InputError(f"{contract} cannot be rolled: ranks run from 01 to {curves[name].shape[1] - 1}.")
        yield contract, name, curves[name], int(match[2])


def roll(nearby: pd.DataFrame, last_trades: pd.DatetimeIndex, rank: int) -> pd.Series:
    """``nearby`` has a column for each rank. After an expiry, today's contract was one rank further out yesterday."""
    quoted = nearby[nearby.iloc[:, rank - 1].notna()]
    if quoted.empty:
        raise InputError(f"{nearby.columns[rank - 1]} has no prices in this period.")
    expired = np.searchsorted(last_trades, quoted.index)  # contracts that last traded before each day
    columns = rank - 1 + np.diff(expired)
    values = quoted.reindex(columns=[*quoted.columns, None]).to_numpy()
    needed = np.zeros(values.shape, dtype=bool)
    needed[:, rank - 1] = needed[np.arange(len(columns)), columns.clip(max=quoted.shape[1])] = True
    if (unusable := needed & ~(values > 0)).any():
        raise InputError(
            f"Rolling {nearby.columns[rank - 1]} needs prices above zero, but there is "
            f"{first_cell(pd.DataFrame(values, quoted.index, [*quoted.columns, 'a further rank']), unusable)}. "
            "Choose another rank or period."
        )
    growth = values[1:, rank - 1] / values[np.arange(len(columns)), columns]
    return pd.Series(np.cumprod([values[0, rank - 1], *growth]), index=quoted.index)
