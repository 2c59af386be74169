"""A file of holdings, read and proved."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from riskkit.common.results import Result
from riskkit.data.currencies import currency_of
from riskkit.data.io.reading.files import Location, files_in, sheets_of
from riskkit.data.io.reading.options import Reader
from riskkit.data.io.reading.sheet import NoTableError, Sheet
from riskkit.data.io.statements.across import lines_across
from riskkit.data.io.statements.names import IDENTIFIERS, assets_of
from riskkit.data.io.statements.sheets import CHECKS, SheetRead, TradesError, read_sheet
from riskkit.errors import listing

_TEXTS = (*IDENTIFIERS, "underlying", "exchange", "kind", "currency", "listing", "values_in")
_DEFAULTS = {"class": "stock", "multiplier": 1.0, "unit": 1.0, "price": np.nan, "value": np.nan, "is_proved": False}


@dataclass(frozen=True, repr=False)
class Statement(Result):
    """What a file holds, with an account of every line and the proof of the reading.

    :func:`riskkit.read_statement` returns it.

    Attributes
    ----------
    positions : DataFrame
        A row for each asset, summed over accounts. It goes by its symbol, else its ISIN or CUSIP, else its name; cash
        goes by its currency, and a symbol that is two securities gets its exchange after a colon.

        - ``kind``: "stock" (also funds), "option", "future", "bond" or "cash".
        - ``quantity``: shares, contracts, face value or the amount of cash; negative for short.
        - ``multiplier``: such that quantity times multiplier times ``price`` is ``value``: 100 for a listed option, or
          0.01 for a price in pence or in percent of face.
        - ``currency``: the code of the ``value``, or empty if the file does not show it.
        - ``ticker``, ``isin``, ``cusip``, ``name``: as far as the file gives them. A file of weights adds ``weight``.
    skipped : DataFrame
        Each other ``row`` of the sheet, with its ``text`` and the ``reason``.
    checks : DataFrame
        For each value and total that can be checked: its ``row``, ``what`` it is, the ``stated`` and the ``computed``
        figure, and whether it ``agrees``. It is empty if the file offers nothing to check against.
    currency : str
        The base currency that the file states, or empty.
    notes : str
        How the file was read, and what was checked.
    """

    positions: pd.DataFrame
    skipped: pd.DataFrame
    checks: pd.DataFrame
    currency: str
    notes: str

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return self.notes, self.positions.drop(columns=list(IDENTIFIERS))


class BookRead(NamedTuple):
    lines: pd.DataFrame
    """``asset``; one of ``quantity``, ``market_value`` and ``weight``; and all else that is known of each line."""
    statement: Statement


def read_statement(path: Location, columns: Mapping[str, str | int | None] | None = None, **options: Any) -> Statement:
    r"""Read a broker's statement, a fund's holdings or a sheet of your own, and prove the reading against the file.

    The tables of holdings are found among accounts, lots, trades and totals. Their columns are those under which
    quantity times price, multiplier and exchange rate gives the stated values, so the headers may be in any language.

    Parameters
    ----------
    path : str or path
        A CSV or TSV file (also gzipped), a workbook or a Parquet file.
    columns : mapping, optional
        By role, a column's header or its number from 1, or None for no such column. The roles are ``asset``,
        ``quantity``, ``price``, ``value``, ``weight``, ``multiplier``, ``currency``, ``kind``, ``strike`` and
        ``expiry``. Those not named are found as usual, and with None as the value nothing is checked.
    **options
        The other reading options, as for :func:`read_positions`.

    Returns
    -------
    Statement
        The ``positions``, the ``skipped`` rows and the ``checks``.

    Raises
    ------
    InputError
        If a value or a total does not reconcile, the file can be read in two ways, or it is a list of trades.

    Warns
    -----
    RiskkitWarning
        If a multiplier has to be assumed, or a total outside the tables differs from the lines.

    Examples
    --------
    >>> import riskkit as rk
    >>> from pathlib import Path
    >>> _ = Path("book.csv").write_text("Tunnus,Kpl,Hinta,Arvo\nXOM,300,108.2,32460\nCLG25,-2,75.42,-150840\n")
    >>> statement = rk.read_statement("book.csv")
    >>> statement.positions[["kind", "quantity", "multiplier"]]
             kind  quantity  multiplier
    asset
    XOM     stock     300.0         1.0
    CLG25  future      -2.0      1000.0
    >>> statement.checks["agrees"].tolist()
    [True, True]
    """
    return read_book(path, Reader.of(options | {"columns": columns}, "positions")).statement


def read_book(path: Location, reader: Reader) -> BookRead:
    """Every function that reads holdings goes through this one."""
    found, without = {}, dict[str, NoTableError]()
    for sheet in (sheet for file in files_in(path) for sheet in sheets_of(file, reader)):
        try:
            found[sheet.title] = _sheet(sheet, reader)
        except NoTableError as error:
            without[sheet.title] = error
    if not found:
        trades = (error for error in without.values() if isinstance(error, TradesError))
        raise next(trades, None) or NoTableError(" ".join(map(str, list(without.values())[:2])))
    if len(found) > 1:
        raise reader.ambiguous(f"{path} has positions in several places.", "sheet", *list(found)[:4])
    ((lines, skipped, checks, base),) = found.values()
    if without:
        reader.note(f"Sheets without positions are left out: {listing(without)}.")
    reader.note(_account(skipped, checks))

    missing = dict.fromkeys(_TEXTS, "") | _DEFAULTS
    lines = lines.assign(**{name: each for name, each in missing.items() if name not in lines}).fillna(missing)
    codes = lines["currency"].map(lambda each: currency_of(each).code)
    of_cash = codes.mask(codes == "", lines["asset"].replace("", "Cash"))
    lines["key"] = assets_of(lines).where(lines["class"] != "cash", of_cash)
    return BookRead(lines, Statement(_positions(lines, codes), skipped, checks, base, " ".join(reader.notes)))


def _sheet(sheet: Sheet, reader: Reader) -> SheetRead:
    if (lines := lines_across(sheet, reader)) is None:
        return read_sheet(sheet, reader)
    return SheetRead(lines, pd.DataFrame(columns=["row", "text", "reason"]), pd.DataFrame(columns=CHECKS), "")


def _account(skipped: pd.DataFrame, checks: pd.DataFrame) -> str:
    counts = skipped["reason"][skipped["reason"] != "a header"].value_counts()
    reasons = "; ".join(f"{count:,} as {reason}" for reason, count in counts.items())
    left_out = f"Rows left out: {reasons}. " if reasons else ""
    if checks.empty:
        return f"{left_out}The file has no values or totals to check this reading against."
    return f"{left_out}Of the file's own values and totals, {checks['agrees'].sum():,} of {len(checks):,} reconcile."


def _positions(lines: pd.DataFrame, codes: pd.Series) -> pd.DataFrame:
    table = lines.reindex(columns=["quantity", "price", "value", *IDENTIFIERS, *{"weight"} & set(lines)])
    table = table.assign(kind=lines["class"], multiplier=lines["multiplier"] * lines["unit"], currency=codes)
    if lines.columns[1] == "market_value":
        table["currency"] = lines["values_in"]
    groups = table.groupby(lines["key"].rename("asset"), sort=False)
    summed = groups[table.columns.intersection(["quantity", "value", "weight"])].sum(skipna=False)
    order = ["kind", "quantity", "multiplier", "currency", "price", "value", *{"weight"} & set(lines), *IDENTIFIERS]
    return groups.first().assign(**summed)[order]
