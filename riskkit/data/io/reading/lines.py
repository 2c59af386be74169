"""The lines of a positions file."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import Any, Unpack

import numpy as np
import pandas as pd

from riskkit.common.checks import match_labels
from riskkit.data.currencies import currency_of
from riskkit.data.io.reading.amounts import in_full, signed
from riskkit.data.io.reading.body import find_bodies
from riskkit.data.io.reading.columns import AMOUNTS, DATES, SHOWN, TERMS, TOP_ROWS, Columns, is_money
from riskkit.data.io.reading.dates import is_month, read_dates
from riskkit.data.io.reading.files import Location, files_in, sheets_of
from riskkit.data.io.reading.layouts import named_columns
from riskkit.data.io.reading.money import add_money
from riskkit.data.io.reading.numbers import are_missing, are_numbers, read_numbers
from riskkit.data.io.reading.options import Reader, ReadOptions
from riskkit.data.io.reading.rows import are_totals, position_rows
from riskkit.data.io.reading.sheet import Mask, NoTableError, Rows, Sheet, quoted
from riskkit.data.io.reading.terms import require_one_day, require_terms
from riskkit.data.io.reading.words import kind_of, plain
from riskkit.errors import InputError, listing


def read_lines(path: Location, **options: Unpack[ReadOptions]) -> pd.DataFrame:
    """``asset``, one of ``quantity``, ``market_value`` and ``weight``, and the terms given. The index names each row.

    The terms are ``kind``, ``strike``, ``expiry``, ``delivery``, ``start``, ``multiplier``, ``volatility`` or the
    name of an ``implied`` one, ``rate``, ``currency``, ``price`` and ``value``.
    """
    return _read(path, Reader.of(options, "positions"))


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
    return _by_asset(path, read_lines(path, **options), pd.Index(assets))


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
    holdings = _by_asset(path, _read(path, Reader.of(options, "weights")), pd.Index(assets))
    if holdings.name == "quantity" or (holdings.name == "market_value" and holdings.sum() <= 0):
        raise InputError(f"{path} needs a column headed weight, or market values that add up to more than zero.")
    return (holdings if holdings.name == "weight" else holdings / holdings.sum()).rename("weight")


def _read(path: Location, reader: Reader) -> pd.DataFrame:
    found, without = {}, []
    for sheet in (sheet for file in files_in(path) for sheet in sheets_of(file, reader)):
        try:
            found[sheet.title] = _lines(sheet, reader)
        except NoTableError as error:
            without.append(str(error))
    if not found:
        raise NoTableError(" ".join(without[:2]))
    if len(found) > 1:
        raise reader.ambiguous(f"{path} has positions in several places.", "sheet", *list(found)[:4])
    (lines,) = found.values()
    lines.attrs["notes"] = " ".join(reader.notes)
    return lines


def _by_asset(path: Location, lines: pd.DataFrame, known: pd.Index) -> pd.Series:
    lines["asset"] = [match_labels([name], known, "assets", strict=False)[0] for name in lines["asset"]]
    if terms := {"strike", "expiry", "delivery"} & set(lines.dropna(axis="columns", how="all")):
        raise InputError(f"{path} lists contracts with {listing(sorted(terms))}. Use riskkit.read_positions for those.")
    codes = {currency_of(cell).code for cell in lines.get("currency", ()) if cell}
    if len(codes) > 1 and lines.columns[1] == "market_value" and not lines.attrs["values_in"]:
        raise InputError(
            f"{path} has values in {listing(sorted(codes))}. Convert them to one currency; if they already are, name "
            "it in their header, as in Market value (USD)."
        )
    amounts = lines.iloc[:, 1] * (lines["multiplier"].fillna(1) if {"multiplier", "quantity"} <= set(lines) else 1)
    return amounts.groupby(lines["asset"], sort=False).sum().rename(lines.columns[1]).rename_axis(None)


def _lines(sheet: Sheet, reader: Reader) -> pd.DataFrame:
    if (across := _across(sheet, reader)) is not None:
        return across
    columns = Columns.find(sheet, reader)
    columns = replace(columns, rows=position_rows(columns, reader))
    amount, places = AMOUNTS[columns.amount], pd.Index([f"{sheet}, row {row + 1}" for row in columns.rows])
    lines = pd.DataFrame({"asset": columns.cells("asset"), **_numbers(columns, reader)}, places)
    for place, asset, cell, size in zip(places, lines["asset"], columns.cells("amount"), lines[amount], strict=True):
        if not asset or np.isnan(size) or ("%" in cell and amount != "weight"):
            raise InputError(
                f"{place} needs an asset and its {columns.amount}, got {quoted(asset)} and {quoted(cell)}."
            )
    reader.note(
        f"Assets are in the column {columns.name('asset')!r}, and each one's {columns.amount} in "
        f"{columns.name('amount')!r}."
    )
    lines[amount] = signed(lines[amount].to_numpy(), columns, places, reader)
    if "kind" in columns.of:
        lines["kind"] = [plain(cell) for cell in columns.cells("kind")]
    for kind in filter(columns.of.__contains__, DATES):
        lines[kind] = _dates(sheet, columns.rows, columns.of[kind], columns.name(kind), reader)
    require_one_day(columns, reader)
    money = add_money(lines, columns, reader)
    require_terms(columns)
    headers = (columns.header[column] for column in columns.unused() if column not in money)
    if unused := [name for name in headers if name and not name.isdigit()]:
        reader.note(f"Columns not used: {listing(unused)}.")
    return lines[~are_totals(columns, lines[amount].to_numpy())]


def _numbers(columns: Columns, reader: Reader) -> dict[str, Any]:
    sheet, kinds = columns.sheet, [kind for kind in ("amount", *TERMS) if kind in columns.of]
    found: dict[str, Any] = {}
    if "volatility" in kinds and (named := _are_names(columns.cells("volatility"))).any():
        found["implied"] = np.where(named, columns.cells("volatility"), "")
        found["volatility"] = np.full(len(named), np.nan)
        if not named.all():
            found["volatility"][~named] = _numbers(replace(columns, rows=columns.rows[~named]), reader)["volatility"]
        kinds.remove("volatility")
    headers, terms = [columns.name(kind) for kind in kinds], found
    table = read_numbers(sheet, columns.rows, [columns.of[kind] for kind in kinds], headers, reader, percent=True)
    found = {}
    for kind, header, values in zip(kinds, headers, table.T, strict=True):
        cells, kind = columns.cells(kind), columns.amount if kind == "amount" else kind
        for row, cell in zip(columns.rows, cells, strict=True):
            if cell.startswith("#"):
                raise InputError(f"{sheet.where(row, header)}: {quoted(cell)} is a spreadsheet's error. Correct it.")
        found[AMOUNTS.get(kind, kind)] = in_full(values, cells, kind, header, sheet, reader)
    return found | terms


def _are_names(cells: list[str]) -> Mask:
    """Whether each cell names a series, as a volatility may."""
    return ~are_numbers(cells) & ~are_missing(cells) & np.array([cell.lstrip("^.")[:1].isalpha() for cell in cells])


def _dates(sheet: Sheet, rows: Rows, column: int, name: str, reader: Reader) -> list[Any]:
    """A day, a month, or None. Futures may go by month beside options that go by day."""
    cells = sheet.column(column, rows)
    given, months = ~are_missing(cells), np.array([is_month(cell) for cell in cells.to_pylist()])
    found: dict[int, Any] = {}
    for part, monthly in ((rows[given & ~months], False), (rows[given & months], True)):
        if len(part):
            days = read_dates(sheet, part, column, name, reader)
            if not isinstance(days, pd.DatetimeIndex):
                raise InputError(f"{sheet.where(part[0], name)} needs a date.")
            found |= zip(part, days.to_period("M") if monthly else days, strict=True)
    return [found.get(row) for row in rows]


def _across(sheet: Sheet, reader: Reader) -> pd.DataFrame | None:
    """A row headed Position under a row of names, as in Dahl's sheet of prices."""
    top = sheet.used_rows[:TOP_ROWS]
    for above, row in pairwise(top):
        cells = sheet.row(row)
        label = next(column for column, cell in enumerate(cells) if cell)
        if (kind := kind_of(cells[label])) in ("quantity", "weight") and are_numbers(cells[label + 1 :]).any():
            try:
                columns, names = named_columns(find_bodies(sheet, reader)[0], reader)
            except NoTableError:
                columns = [column for column, name in enumerate(sheet.row(above)) if name and column > label]
                names = [sheet.row(above)[column] for column in columns]
            _require_no_terms(sheet, top, label)
            amounts = read_numbers(sheet, np.array([row]), columns, names, reader, percent=kind == "weight")[0]
            written = sheet.cells.take(sheet.places(np.array([row]), columns)[0]).to_pylist()
            shown, of_prices = (sheet.shown_as(each, columns) for each in (np.array([row]), sheet.used_rows[-1:]))
            if kind == "quantity" and (shown != of_prices or row == sheet.used_rows[-1]):  # else the columns' format
                kind = SHOWN[shown]
            kind = "value" if kind == "quantity" and is_money(cells[label], written) else kind
            amounts = in_full(amounts, written, kind, cells[label], sheet, reader)
            reader.note(f"Each one's {kind} is in row {row + 1}; an asset with none there is not held.")
            places = [f"{sheet}, row {row + 1}"] * len(names)
            return pd.DataFrame({"asset": names, AMOUNTS[kind]: amounts}, places).dropna()
    return None


def _require_no_terms(sheet: Sheet, rows: Rows, column: int) -> None:
    for row, label in zip(rows, sheet.column(column, rows).to_pylist(), strict=True):
        if kind_of(label) in ("side", "multiplier", "strike") and sum(map(bool, sheet.row(row))) > 1:
            raise InputError(
                f"{sheet}, row {row + 1}, gives the {label}, which is read only where each position has a line of its "
                "own. List them so, or give signed quantities in the units of the prices."
            )
