"""A file's holdings as plain amounts by asset, for those who need no contracts or currencies."""

from collections.abc import Iterable
from typing import Unpack

import pandas as pd

from riskkit.common.checks import match_labels
from riskkit.data.io.reading.files import Location
from riskkit.data.io.reading.options import Reader, ReadOptions
from riskkit.data.io.statements.statement import read_book
from riskkit.errors import InputError, listing


def read_holdings(path: Location, assets: Iterable[str] = (), **options: Unpack[ReadOptions]) -> pd.Series:
    r"""Read the amount held of each asset, in the unit that the file gives.

    Repeated lines add up, and multipliers are applied to quantities. For options and futures with an expiry, or to
    turn market values into quantities, use :func:`riskkit.read_positions`.

    Parameters
    ----------
    path : str or path
        A CSV or TSV file (also gzipped), a workbook or a Parquet file.
    assets : iterable of str, optional
        Known names. A name in the file that differs from one only by letter case or spaces takes its spelling.
    **options
        The reading options, which settle what a file leaves uncertain. By default each is decided from the file.

        - ``date_order``: ``"dmy"``, ``"mdy"`` or ``"ymd"``.
        - ``decimal``: ``"point"`` or ``"comma"``.
        - ``encoding``: a Python codec, such as ``"cp1251"``.
        - ``separator``: a comma, semicolon, bar, colon or space, or ``"tab"``.
        - ``sheet``: the name of the one sheet to read.
        - ``column``: the header of the column of amounts.
        - ``side``: the header of the column that says which positions are short, or ``"none"``.
        - ``columns``: which column plays which role, as for :func:`read_statement`.

    Returns
    -------
    Series
        Amounts by asset, negative for short. Its name says what they are: ``quantity``, ``market_value`` or ``weight``.

    Raises
    ------
    InputError
        If the file has no positions, can be read in two ways, or lists a strike, an expiry or a delivery month.

    Examples
    --------
    >>> import riskkit as rk
    >>> from pathlib import Path
    >>> _ = Path("book.csv").write_text("asset,market value\nxom,6000\nJPM,-2000\n")
    >>> holdings = rk.data.read_holdings("book.csv", ["XOM", "JPM"])
    >>> holdings.name, holdings.to_dict()
    ('market_value', {'XOM': 6000.0, 'JPM': -2000.0})
    """
    return _by_asset(path, read_book(path, Reader.of(options, "positions")).lines, pd.Index(assets))


def read_weights(path: Location, assets: Iterable[str] = (), **options: Unpack[ReadOptions]) -> pd.Series:
    r"""Read each asset's fraction of a portfolio, from a file of weights or of market values.

    Weights stay as written, with 5% as 0.05. Without them, market values are divided by their sum.

    Parameters
    ----------
    path : str or path
        A CSV or TSV file (also gzipped), a workbook or a Parquet file.
    assets : iterable of str, optional
        Known names. A name in the file that differs from one only by letter case or spaces takes its spelling.
    **options
        The reading options, which settle what a file leaves uncertain. By default each is decided from the file.

        - ``date_order``: ``"dmy"``, ``"mdy"`` or ``"ymd"``.
        - ``decimal``: ``"point"`` or ``"comma"``.
        - ``encoding``: a Python codec, such as ``"cp1251"``.
        - ``separator``: a comma, semicolon, bar, colon or space, or ``"tab"``.
        - ``sheet``: the name of the one sheet to read.
        - ``column``: the header of the column of amounts.
        - ``side``: the header of the column that says which positions are short, or ``"none"``.
        - ``columns``: which column plays which role, as for :func:`read_statement`.

    Returns
    -------
    Series
        Fractions by asset, negative for short.

    Raises
    ------
    InputError
        If the file has neither weights nor market values that add up to more than zero, or can be read in two ways.

    Examples
    --------
    >>> import riskkit as rk
    >>> from pathlib import Path
    >>> _ = Path("book.csv").write_text("asset,market value\nXOM,6000\nJPM,2000\n")
    >>> rk.read_weights("book.csv").to_dict()
    {'XOM': 0.75, 'JPM': 0.25}
    """
    holdings = _by_asset(path, read_book(path, Reader.of(options, "weights")).lines, pd.Index(assets))
    if holdings.name == "quantity" or (holdings.name == "market_value" and holdings.sum() <= 0):
        raise InputError(f"{path} needs a column headed weight, or market values that add up to more than zero.")
    return (holdings if holdings.name == "weight" else holdings / holdings.sum()).rename("weight")


def _by_asset(path: Location, lines: pd.DataFrame, known: pd.Index) -> pd.Series:
    measure = lines.columns[1]
    names = match_labels(lines["asset"].where(lines["class"] != "cash", lines["key"]), known, "assets", strict=False)
    if terms := {"strike", "expiry", "delivery"} & set(lines.dropna(axis="columns", how="all")):
        raise InputError(f"{path} lists contracts with {listing(sorted(terms))}. Use riskkit.read_positions for those.")
    if len(codes := set(lines["values_in"]) - {""}) > 1 and measure == "market_value":
        raise InputError(
            f"{path} has values in {listing(sorted(codes))}. Convert them to one currency; if they already are, name "
            "it in their header, as in Market value (USD)."
        )
    amounts = lines[measure] * (lines["multiplier"] if measure == "quantity" else 1)
    return amounts.groupby(pd.Index(names), sort=False).sum().rename(measure).rename_axis(None)
