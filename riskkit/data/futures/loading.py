"""Futures curves from the bundled sets and from files, and continuous series of the bundled contracts."""

import re
from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path
from typing import Unpack

import pandas as pd

from riskkit.common.checks import check_unique
from riskkit.data.futures.curve import Curve, Matching
from riskkit.data.io.datasets import DATASETS, load_expiries, load_prices, source_file
from riskkit.data.io.downloads import is_download
from riskkit.data.io.reading.contracts import read_contracts, read_expiries
from riskkit.data.io.reading.files import Location
from riskkit.data.io.reading.options import Reader, ReadOptions
from riskkit.data.io.reading.series import read_prices
from riskkit.errors import InputError, listing

_GALLONS = 42
_PRODUCTS = {  # the bundled set, and what turns its prices into dollars a barrel
    "CL": ("wti_futures", 1),
    "BRN": ("brent_futures", 1),
    "HO": ("heating_oil_futures", _GALLONS),
    "RB": ("rbob_futures", _GALLONS),
    "NG": ("natural_gas_futures", 1),
}
BUNDLED_CURVES = {
    "wti_futures": "WTI",
    "brent_futures": "Brent",
    "heating_oil_futures": "Heating oil",
    "rbob_futures": "RBOB",
    "natural_gas_futures": "Gas",
}


def read_curve(
    path: Location,
    *,
    match: Matching = "maturity",
    expiries: Location | None = None,
    name: str | None = None,
    **options: Unpack[ReadOptions],
) -> Curve:
    """A curve from a file of date, expiry and price. It is named after the file, unless a ``name`` is given.

    With the path of a table of ``expiries``, the file is a price file of nearby ranks instead.
    """
    reader, name = Reader.of(options), name or Path(Path(path).name.removesuffix(".gz")).stem
    if expiries is None:
        return Curve.from_contracts(read_contracts(path, reader), name, match)
    dates = Reader.of({"date_order": options.get("date_order")})
    return Curve.from_nearby(read_prices(path, **options), read_expiries(expiries, dates), name, match)


def load_curve(
    source: Location,
    start: date | str | None = None,
    end: date | str | None = None,
    *,
    match: Matching = "maturity",
    expiries: Location | None = None,
    name: str | None = None,
    **options: Unpack[ReadOptions],
) -> Curve:
    """A bundled futures set in its own units, or a file as for :func:`read_curve`, over a period."""
    if str(source) in BUNDLED_CURVES:
        name = name or BUNDLED_CURVES[str(source)]
        return Curve.from_nearby(load_prices(source), load_expiries(str(source)), name, match).between(start, end)
    if source in DATASETS or is_download(source):
        raise InputError(f"{source} is not a futures curve. The bundled curves are {listing(BUNDLED_CURVES)}.")
    return read_curve(source_file(source), match=match, expiries=expiries, name=name, **options).between(start, end)


def rolled_futures(
    contracts: Sequence[str], start: date | str | None = None, end: date | str | None = None
) -> pd.DataFrame:
    """The value of holding each bundled nearby contract, such as ``"CL01"`` or ``"HO06"``, and rolling it at expiry.

    Each series starts at the contract's price, in dollars a barrel (natural gas: an MMBtu), and then compounds
    returns that compare one contract with itself. It therefore drifts away from the quoted price by the cost of
    rolling, and never depends on later prices. It is NaN on its own exchange's holidays.
    """
    return _futures(contracts, start, end, Curve.rolled)


def quoted_futures(
    contracts: Sequence[str], start: date | str | None = None, end: date | str | None = None
) -> pd.DataFrame:
    """The same contracts' quoted prices, in the same units. They value a position, but jump at each expiry."""
    return _futures(contracts, start, end, lambda curve, rank: curve.nearby([rank])[rank])


def _futures(
    contracts: Sequence[str], start: date | str | None, end: date | str | None, read: Callable[[Curve, int], pd.Series]
) -> pd.DataFrame:
    """A column for each bundled contract: what ``read`` takes from its curve at its rank, in dollars a barrel."""
    if isinstance(contracts, str) or not len(contracts):
        raise InputError(f"contracts must be a list such as ['CL01', 'HO06'], got {contracts!r}.")
    check_unique(pd.Index(contracts), "contracts")
    curves, table = {}, {}
    for contract in contracts:
        match = re.fullmatch(r"([A-Z]+)(\d\d)", str(contract))
        if not match or match[1] not in _PRODUCTS:
            raise InputError(
                f"Unknown contract {contract!r}: write one of {listing(_PRODUCTS)} and a rank, as in CL01."
            )
        source, factor = _PRODUCTS[match[1]]
        if source not in curves:
            curves[source] = load_curve(source, start, end)
        if not 1 <= int(match[2]) < (ranks := load_prices(source).shape[1]):
            raise InputError(f"{contract} cannot be rolled: ranks run from 01 to {ranks - 1}.")
        table[contract] = factor * read(curves[source], int(match[2]))
    return pd.DataFrame(table)
