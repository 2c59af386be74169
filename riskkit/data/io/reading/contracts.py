"""Files that describe futures: quotes by contract, and tables of expiries."""

import re
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from riskkit.data.io.reading.body import Body, find_bodies
from riskkit.data.io.reading.dates import read_dates
from riskkit.data.io.reading.files import Location, files_in, sheets_of
from riskkit.data.io.reading.layouts import require_no_extra_cells, value_column, values_in
from riskkit.data.io.reading.options import Reader
from riskkit.data.io.reading.sheet import NoTableError
from riskkit.data.words import kind_of, plain
from riskkit.errors import InputError, listing

_CURVE_HEADERS = ("commodity", "product", "underlying", "asset", "curve", "market")
_CONTRACT_CODE = re.compile(r"(?i)[FGHJKMNQUVXZ]?\W*\d.*")


def read_contracts(path: Location, reader: Reader) -> pd.DataFrame:
    """``date``, ``expiry`` and ``price``, and ``delivery`` if the file has it."""
    tables = []
    for sheet in (sheet for file in files_in(path) for sheet in sheets_of(file, reader)):
        try:
            bodies = find_bodies(sheet, reader)
        except NoTableError:
            continue
        tables += [_quotes(body, reader) for body in bodies if body.headed("expiry") is not None]
    if not tables:
        raise InputError(f"{path} needs columns of date, expiry and price; or, for nearby ranks, a table of expiries.")
    quotes = pd.concat(tables, ignore_index=True)
    if rivals := _rival_curves(quotes):
        raise InputError(f"{rivals}. Give each curve a file of its own, and name the files instead of their folder.")
    return quotes.filter(["date", "expiry", "delivery", "price"])


def _rival_curves(quotes: pd.DataFrame) -> str:
    """What shows that the quotes are of several curves, or empty.

    A sheet may say so in a column of commodities. Otherwise sheets, files and symbols may split one curve by period
    or by contract, but two that interleave are two curves.
    """
    for column in quotes.filter(_CURVE_HEADERS):
        for sheet, names in quotes[["sheet", column]].dropna().drop_duplicates().groupby("sheet", sort=False)[column]:
            if len({name.casefold() for name in names if name and not re.search(r"\d", name)}) > 1:
                return f"{sheet} holds {listing(names)}"
    if quotes["source"].nunique() == 1:
        return ""
    several = quotes[quotes.groupby(["date", "source"])["expiry"].transform("nunique") > 1]
    several = several[several.groupby("date")["source"].transform("nunique") > 1]
    listed = several[several["date"] == several["date"].max()].groupby("source")["expiry"].agg(set)
    listed = listed[[min(np.diff(sorted(days))).days < 100 for days in listed]]  # not one month of several years
    for (one, ones), (other, others) in combinations(listed.items(), 2):
        if any(min(a) < day < max(a) for a, b in ((ones, others), (others, ones)) for day in b - a):
            return f"{one} and {other} list different contracts for the same months"
    return ""


def _quotes(body: Body, reader: Reader) -> pd.DataFrame:
    columns = [column for column in body.columns if any(header[column] for header in body.headers)]
    require_no_extra_cells(body, max(body.date_column, *columns))
    price = value_column(body, columns, [body.name(column) for column in columns], reader)
    table: dict[str, Any] = {"date": body.dates(reader), "sheet": str(body.sheet), "source": str(body.sheet)}
    for column in columns:
        if (header := plain(body.name(column))) in _CURVE_HEADERS:
            table[header] = body.sheet.column(column, body.rows).to_pandas()
    if (named := body.headed("ticker", "name")) is not None:
        symbols = body.sheet.column(named, body.rows).dictionary_encode()
        roots = [_CONTRACT_CODE.sub("", symbol).strip(" -_").upper() for symbol in symbols.dictionary.to_pylist()]
        table["source"] = np.array([f"{body.sheet} ({root})" for root in roots], dtype=object)[symbols.indices]
    for kind in ("expiry", "delivery"):
        if (dated := body.headed(kind)) is not None:
            table[kind] = read_dates(body.sheet, body.rows, dated, body.name(dated), reader)
    return pd.DataFrame(table | {"price": values_in(body, [price], [body.name(price)], reader)[:, 0]})


def read_expiries(path: Location, reader: Reader) -> pd.Series:
    """Last trading days, by delivery month if the file has that."""
    for sheet in (sheet for file in files_in(path) for sheet in sheets_of(file, reader)):
        for number, row in enumerate(sheet.used_rows[:-1][:60]):
            header, rows = sheet.row(row), sheet.used_rows[number + 1 :]
            kinds = np.array([kind_of(cell) for cell in header])
            if "expiry" in kinds:
                columns = {kind: int(np.argmax(kinds == kind)) for kind in ("expiry", "delivery") if kind in kinds}
                days = {kind: read_dates(sheet, rows, each, header[each], reader) for kind, each in columns.items()}
                table = pd.DataFrame(days).drop_duplicates()
                return (table.set_index("delivery") if "delivery" in table else table)["expiry"]
    raise InputError(f"{path} needs a column headed expiry, and may have one headed delivery.")
