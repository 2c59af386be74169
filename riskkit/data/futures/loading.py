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
    r"""Read one commodity's futures curve from a file of date, expiry and price, and optionally delivery month.

    Parameters
    ----------
    path : str or path
        A CSV or TSV file (also gzipped), a workbook or a Parquet file.
    match : {"maturity", "season", "contract"}, default "maturity"
        Whose past returns stand for a contract in a risk estimate; see :class:`Curve`.
    expiries : str or path, optional
        A table with a column headed expiry, and optionally one headed delivery. With it, the file is a price file of
        nearby ranks, as for :meth:`Curve.from_nearby`.
    name : str, optional
        The commodity's name, with which positions start. By default it is the file's.
    **options
        The reading options, which settle what a file leaves uncertain. By default each is decided from the file.

        - ``date_order``: ``"dmy"``, ``"mdy"`` or ``"ymd"``.
        - ``decimal``: ``"point"`` or ``"comma"``.
        - ``encoding``: a Python codec, such as ``"cp1251"``.
        - ``separator``: a comma, semicolon, bar, colon or space, or ``"tab"``.
        - ``sheet``: the name of the one sheet to read.
        - ``column``: the header of the column of prices.

    Returns
    -------
    Curve
        The prices by contract.

    Raises
    ------
    InputError
        If the file lacks those columns, can be read in two ways, holds several curves, or gives a contract two prices
        on a day or a price after its expiry.

    Examples
    --------
    >>> import riskkit as rk
    >>> from pathlib import Path
    >>> lines = ["date,expiry,price", "2024-01-31,2024-03-26,3.91", "2024-01-31,2024-05-29,3.94"]
    >>> _ = Path("Copper.csv").write_text("\n".join(lines))
    >>> rk.read_curve("Copper.csv").quotes()
                       expiry  days  price
    contract
    Copper 2024-03 2024-03-26    55   3.91
    Copper 2024-05 2024-05-29   119   3.94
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
    """Load one commodity's futures curve over a period, from a bundled set or a file.

    Parameters
    ----------
    source : str or path
        A bundled futures set, which keeps its own units: ``"wti_futures"``, ``"brent_futures"``,
        ``"heating_oil_futures"``, ``"rbob_futures"`` or ``"natural_gas_futures"``. Or a file for :func:`read_curve`.
    start, end : date or str, optional
        The first and the last day, both included, such as ``"2008-07-01"`` or ``"2008"``. By default there is no limit.
    match : {"maturity", "season", "contract"}, default "maturity"
        Whose past returns stand for a contract in a risk estimate; see :class:`Curve`.
    expiries : str or path, optional
        A table with a column headed expiry, and optionally one headed delivery. With it, the file is a price file of
        nearby ranks, as for :meth:`Curve.from_nearby`.
    name : str, optional
        The commodity's name, with which positions start. By default it is the file's, or for a bundled set WTI,
        Brent, Heating oil, RBOB or Gas.
    **options
        The reading options, which settle what a file leaves uncertain. By default each is decided from the file.

        - ``date_order``: ``"dmy"``, ``"mdy"`` or ``"ymd"``.
        - ``decimal``: ``"point"`` or ``"comma"``.
        - ``encoding``: a Python codec, such as ``"cp1251"``.
        - ``separator``: a comma, semicolon, bar, colon or space, or ``"tab"``.
        - ``sheet``: the name of the one sheet to read.
        - ``column``: the header of the column of prices.

    Returns
    -------
    Curve
        The prices by contract.

    Raises
    ------
    InputError
        If the source is no futures curve, cannot be read, or has no prices in the period.

    Examples
    --------
    >>> import riskkit as rk
    >>> brent = rk.data.load_curve("brent_futures", "2012", "2012-06-15")
    >>> brent.quotes().head(2)
                      expiry  days  price
    contract
    Brent 2012-08 2012-07-16    31  97.61
    Brent 2012-09 2012-08-16    62  97.55
    """
    if str(source) in BUNDLED_CURVES:
        name = name or BUNDLED_CURVES[str(source)]
        return Curve.from_nearby(load_prices(source), load_expiries(str(source)), name, match).between(start, end)
    if source in DATASETS or is_download(source):
        raise InputError(f"{source} is not a futures curve. The bundled curves are {listing(BUNDLED_CURVES)}.")
    return read_curve(source_file(source), match=match, expiries=expiries, name=name, **options).between(start, end)


def rolled_futures(
    contracts: Sequence[str], start: date | str | None = None, end: date | str | None = None
) -> pd.DataFrame:
    """Give the value of holding each bundled nearby futures contract and rolling it at expiry.

    Each series starts at the contract's price, and then compounds returns that compare one contract with itself. It
    therefore drifts away from the quoted price by the cost of rolling, and never depends on later prices.

    Parameters
    ----------
    contracts : list of str
        Each is a product (CL, BRN, HO, RB or NG) and a nearby rank of two digits, such as ``"CL01"`` or ``"HO06"``.
    start, end : date or str, optional
        The first and the last day, both included, such as ``"2008-07-01"`` or ``"2008"``. By default there is no limit.

    Returns
    -------
    DataFrame
        Dates by contracts, in dollars a barrel (natural gas: an MMBtu). A series is NaN on its exchange's holidays.

    Raises
    ------
    InputError
        If a contract is unknown or repeated, or its rank is not below the last in its bundled set. Also if a
        price that a return needs is at or below zero, as that of ``"CL01"`` is on 2020-04-20.

    See Also
    --------
    quoted_futures

    Examples
    --------
    >>> import riskkit as rk
    >>> rk.data.rolled_futures(["CL01"], "2009", "2009").iloc[[0, -1]].round(2)
                 CL01
    date
    2009-01-02  46.34
    2009-12-31  64.47
    """
    return _futures(contracts, start, end, Curve.rolled)


def quoted_futures(
    contracts: Sequence[str], start: date | str | None = None, end: date | str | None = None
) -> pd.DataFrame:
    """Give the quoted prices of bundled nearby futures contracts.

    They value a position, but jump at each expiry. For returns, use :func:`rolled_futures`, which has the same units.

    Parameters
    ----------
    contracts : list of str
        Each is a product (CL, BRN, HO, RB or NG) and a nearby rank of two digits, such as ``"CL01"`` or ``"HO06"``.
    start, end : date or str, optional
        The first and the last day, both included, such as ``"2008-07-01"`` or ``"2008"``. By default there is no limit.

    Returns
    -------
    DataFrame
        Dates by contracts, in dollars a barrel (natural gas: an MMBtu). A series is NaN on its exchange's holidays.

    Raises
    ------
    InputError
        If a contract is unknown or repeated, or its rank is not below the last in its bundled set.

    Examples
    --------
    >>> import riskkit as rk
    >>> rk.data.quoted_futures(["CL01"], "2009", "2009").iloc[[0, -1]].round(2)
                 CL01
    date
    2009-01-02  46.34
    2009-12-31  79.36
    """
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
