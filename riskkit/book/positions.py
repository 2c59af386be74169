"""From the lines of a positions file to quantities of assets and contracts."""

import warnings
from typing import Unpack

import pandas as pd

from riskkit.book.lines import lines_in_table, quantities, resolve
from riskkit.data.io.reading.files import Location
from riskkit.data.io.reading.lines import read_lines
from riskkit.data.io.reading.options import ReadOptions
from riskkit.data.sources import MarketData, as_market
from riskkit.errors import InputError, RiskkitWarning, listing


def read_positions(
    path: Location, prices: MarketData | None = None, *, value: float | None = None, **options: Unpack[ReadOptions]
) -> pd.Series:
    r"""Read a file of positions as quantities of assets, futures and options.

    The file needs a column of assets and one of quantities, market values or weights; docs/data.md lists the other
    columns that are understood. Repeated lines are added up, and multipliers are applied.

    Parameters
    ----------
    path : str or path
        A CSV or TSV file (also gzipped), a workbook or a Parquet file.
    prices : DataFrame, Curve or Curves, optional
        With them, names take their spelling, market values become quantities at the last price, and a future's expiry
        picks its contract on a curve.
    value : float, optional
        The value of the whole book, which weights need as well as the ``prices``.
    **options
        The reading options, which settle what a file leaves uncertain. By default each is decided from the file.

        - ``date_order``: ``"dmy"``, ``"mdy"`` or ``"ymd"``.
        - ``decimal``: ``"point"`` or ``"comma"``.
        - ``encoding``: a Python codec, such as ``"cp1251"``.
        - ``separator``: a comma, semicolon, bar, colon or space, or ``"tab"``.
        - ``sheet``: the name of the one sheet to read.
        - ``column``: the header of the column of amounts.
        - ``side``: the header of the column that says which positions are short, or ``"none"``.

    Returns
    -------
    Series
        Quantities by asset or by option, negative for short. ``.attrs["notes"]`` says how the file was read.

    Raises
    ------
    InputError
        If the file can be read in two ways, a name is not among the prices, an option lacks its terms, or the amounts
        need ``prices`` or a ``value`` that is not given.

    Warns
    -----
    RiskkitWarning
        If an option has no volatility, and so gets its underlying's over the last year; if the amounts count
        contracts and there is no multiplier; or if the lines are in several currencies or in pence, which only
        :func:`load_holdings` converts.

    Examples
    --------
    >>> import riskkit as rk
    >>> from pathlib import Path
    >>> _ = Path("book.csv").write_text("asset,quantity,side\nXOM,700,long\nJPM,400,short\nXOM,300,long\n")
    >>> rk.read_positions("book.csv").to_dict()
    {'XOM': 1000.0, 'JPM': -400.0}
    """
    table, market = read_lines(path, **options), None if prices is None else as_market(prices)
    lines = lines_in_table(table)
    currencies = {line.currency for line in lines if line.currency}
    if len(codes := sorted({each.code for each in currencies})) > 1 or any(each.unit != 1 for each in currencies):
        found = f"{path} has prices in {listing(codes) if len(codes) > 1 else 'a minor unit, such as pence'}"
        if len(codes) > 1 and lines[0].measure == "market_value" and not lines[0].value_in_base:
            raise InputError(f"{path} has values in {listing(codes)}. Use riskkit.load_holdings, which converts them.")
        message = f"{found}, which quantities alone do not carry. Use riskkit.load_holdings, which converts them."
        warnings.warn(message, RiskkitWarning, stacklevel=2)
    for line in lines:
        line.currency = None
    resolve(lines, market)
    positions = pd.Series(quantities(lines, market, value, {}), name="quantity")
    positions.attrs = {"notes": table.attrs["notes"]}
    return positions
