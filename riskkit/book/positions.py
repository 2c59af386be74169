"""From the lines of a positions file to quantities of assets and contracts."""

import warnings
from typing import Unpack

import pandas as pd

from riskkit.book.identity import check_prices, identify
from riskkit.book.lines import lines_in_table, quantities, resolve
from riskkit.data.io.reading.files import Location
from riskkit.data.io.reading.options import Reader, ReadOptions
from riskkit.data.io.statements.statement import read_book
from riskkit.data.sources import MarketData, as_market
from riskkit.errors import InputError, RiskkitWarning, listing

_CONVERTS = "Use riskkit.load_holdings, which converts them to one currency."


def read_positions(
    path: Location, prices: MarketData | None = None, *, value: float | None = None, **options: Unpack[ReadOptions]
) -> pd.Series:
    r"""Read a file of positions as quantities of assets, futures and options.

    The file is read as by :func:`read_statement`. Repeated lines are added up, and multipliers are applied. Cash and
    currencies need :func:`load_holdings`: given ``prices``, cash that has none is left out here.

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
        - ``columns``: which column plays which role, as for :func:`read_statement`.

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
    market = None if prices is None else as_market(prices)
    table, statement = read_book(path, Reader.of(options, "positions"))
    lines, notes = lines_in_table(table), statement.notes
    identify(lines, market)
    kept = [line for line in lines if not line.is_cash or market is None or market.has(line.asset)]
    if len(kept) < len(lines):
        notes = f"{notes} Cash is left out."
        if len({line.currency for line in lines} - {None}) > 1:
            warnings.warn(f"{path} holds foreign cash, which is left out. {_CONVERTS}", RiskkitWarning, stacklevel=2)
    lines = kept
    if len(codes := sorted({line.currency.code for line in lines if line.currency})) > 1:
        if lines[0].measure == "market_value" and not any(line.value_in_base for line in lines):
            raise InputError(f"{path} has values in {listing(codes)}. {_CONVERTS}")
        message = f"{path} has prices in {listing(codes)}, which quantities alone do not carry. {_CONVERTS}"
        warnings.warn(message, RiskkitWarning, stacklevel=2)
    resolve(lines, market)
    if market:
        check_prices(lines, market, is_cut=False)
    units = {line.currency.unit for line in lines if line.currency and not line.is_cash}
    if units - {1} and len(units) == 1 and statement.checks.empty:
        warnings.warn(
            f"{path} has prices in pence or cents, and so is any risk from them.", RiskkitWarning, stacklevel=2
        )
    for line in lines:
        if line.currency and line.measure == "quantity" and (len(units) > 1 or len(statement.checks)):
            line.multiplier = (line.multiplier or 1) * line.currency.unit
        line.currency = None
    positions = pd.Series(quantities(lines, market, value, {}), name="quantity")
    positions.attrs = {"notes": notes}
    return positions
