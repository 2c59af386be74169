"""Prices and returns, from one file or many."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Unpack

import pandas as pd

from riskkit.common.checks import loosely, place
from riskkit.data.io.reading.body import find_bodies
from riskkit.data.io.reading.files import Location, files_in, sheets_of
from riskkit.data.io.reading.layouts import table_of
from riskkit.data.io.reading.options import Reader, ReadOptions, require_size
from riskkit.data.io.reading.sheet import NoTableError
from riskkit.errors import InputError, listing


def read_prices(path: Location | Iterable[Location], **options: Unpack[ReadOptions]) -> pd.DataFrame:
    """Dates ascending by assets, as floats, with NaN where a price is missing.

    ``path`` is a CSV file, a workbook or a Parquet file, a folder of them, or a list. docs/data.md gives the layouts
    and spellings understood, and the ``options`` that settle an ambiguous file. ``.attrs["notes"]`` says how it was
    read, and from which column.
    """
    return _read(path, Reader.of(options))


def read_returns(
    path: Location | Iterable[Location], *, percent: bool = False, **options: Unpack[ReadOptions]
) -> pd.DataFrame:
    """The same for returns, in the file's own unit. 5% is read as 0.05, and so is 5 if you say ``percent=True``."""
    reader = Reader.of(options, "returns")
    returns = _read(path, reader)
    if percent and any("Percentages" in note for note in reader.notes):
        raise InputError("These returns have percent signs, so they are read as fractions already. Leave out percent.")
    return returns / 100 if percent else returns


def _read(path: Location | Iterable[Location], reader: Reader) -> pd.DataFrame:
    tables = [table for file in files_in(path) for table in _tables(file, reader)]
    table = tables[0][1] if len(tables) == 1 else _joined(tables, reader)
    table = _one_spelling(table, reader)
    if table.isna().all(axis=None):
        raise InputError(f"{tables[0][0]} has dates, and no {reader.holds}: every value is missing.")
    table.attrs["notes"] = " ".join(reader.notes)
    return table


def _one_spelling(table: pd.DataFrame, reader: Reader) -> pd.DataFrame:
    """Names that differ only by letter case or spaces are one asset, unless their values differ on some day."""
    spellings: dict[str, list[str]] = {}
    for name in table:
        spellings.setdefault(loosely(name), []).append(name)
    for first, *others in spellings.values():
        if others and (parts := table[[first, *others]]).nunique(axis="columns").max() <= 1:
            table = table.drop(columns=others)
            table[first] = parts.max(axis="columns")
            reader.note(f"{listing(parts)} are taken as one asset.")
    return table


def _tables(file: Path, reader: Reader) -> Iterator[tuple[str, pd.DataFrame]]:
    sheets, without = sheets_of(file, reader), {}
    for sheet in sheets:
        noted = len(reader.notes)
        try:
            yield from [(str(sheet), table_of(body, reader)) for body in find_bodies(sheet, reader)]
        except NoTableError as error:
            without[sheet.name] = error
            del reader.notes[noted:]
    if len(without) == len(sheets):
        raise NoTableError(" ".join(map(str, list(without.values())[:3])))
    if without:
        reader.note(f"Sheets without {reader.holds} are left out: {listing(without)}.")


def _joined(tables: list[tuple[str, pd.DataFrame]], reader: Reader) -> pd.DataFrame:
    """Side by side. An asset may come in parts, such as a file for each year, if they agree where they overlap."""
    if len({table.index.name for _, table in tables}) > 1:
        raise InputError("Some of these tables have dates, and others numbered days. They cannot be joined.")
    columns: dict[str, list[tuple[str, pd.Series]]] = {}
    for source, table in tables:
        for name, column in table.items():
            columns.setdefault(name, []).append((source, column))
    index = tables[0][1].index.append([table.index for _, table in tables[1:]]).unique().sort_values()
    require_size("These tables, side by side,", cells=len(index) * len(columns))
    return pd.DataFrame({name: _merged(name, parts, reader).reindex(index) for name, parts in columns.items()})


def _merged(name: str, parts: list[tuple[str, pd.Series]], reader: Reader) -> pd.Series:
    if len(parts) == 1:
        return parts[0][1]
    stacked = pd.concat([column.dropna() for _, column in parts], keys=range(len(parts)))
    days = stacked.groupby(level=1)
    if (differ := days.max() != days.min()).any():
        sources = [parts[number][0] for number in stacked.xs(differ.idxmax(), level=1).index]
        cause = f"{' and '.join(sources[:2])} give {name} different values {place(differ.idxmax())}."
        if ", sheet " in sources[0]:
            raise reader.ambiguous(cause, "sheet", sources[0].rpartition(", sheet ")[2])
        raise InputError(f"{cause} Keep one of them.")
    return days.first()
