"""Prices and returns, from one file or many."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple, Unpack

import pandas as pd

from riskkit.common.checks import loosely, place
from riskkit.data.io.reading.body import find_bodies
from riskkit.data.io.reading.files import Location, files_in, sheets_of
from riskkit.data.io.reading.layouts import table_of
from riskkit.data.io.reading.options import Reader, ReadOptions, require_size
from riskkit.data.io.reading.sheet import NoTableError
from riskkit.errors import InputError, listing


class _Part(NamedTuple):
    """One table of dates by assets, with the name of the file or sheet that it came from."""

    source: str
    table: pd.DataFrame


def read_prices(path: Location | Iterable[Location], **options: Unpack[ReadOptions]) -> pd.DataFrame:
    r"""Read a table of prices from files as people save them.

    A table may be wide (a column for each asset), long (date, ticker and price) or bars, of which the adjusted close
    is taken, else the close. docs/data.md gives the layouts and spellings that are understood.

    Parameters
    ----------
    path : str, path or list of them
        A CSV or TSV file (also gzipped), a workbook or a Parquet file; or a folder or list of them, in which an asset
        may come in parts.
    **options
        The reading options, which settle what a file leaves uncertain. By default each is decided from the file.

        - ``date_order``: ``"dmy"``, ``"mdy"`` or ``"ymd"``.
        - ``decimal``: ``"point"`` or ``"comma"``.
        - ``encoding``: a Python codec, such as ``"cp1251"``.
        - ``separator``: a comma, semicolon, bar, colon or space, or ``"tab"``.
        - ``sheet``: the name of the one sheet to read.
        - ``column``: the header of the one column to read.

    Returns
    -------
    DataFrame
        Dates ascending by assets, as floats, with NaN where a price is missing. ``.attrs["notes"]`` says how it was
        read, and from which column.

    Raises
    ------
    InputError
        If a cell cannot be read, a date is repeated with other values, or the file can be read in two ways. The
        message then names the option that settles it.

    Examples
    --------
    >>> import riskkit as rk
    >>> from pathlib import Path
    >>> _ = Path("oil.csv").write_text("Date;Brent\n30.01.2024;82,87\n31.01.2024;81,71\n")
    >>> rk.read_prices("oil.csv")
                Brent
    date
    2024-01-30  82.87
    2024-01-31  81.71
    """
    return _read(path, Reader.of(options))


def read_returns(
    path: Location | Iterable[Location], *, percent: bool = False, **options: Unpack[ReadOptions]
) -> pd.DataFrame:
    r"""Read a table of returns from files, in any layout that :func:`read_prices` understands.

    The numbers stay in the file's own unit, except that 5% is read as 0.05.

    Parameters
    ----------
    path : str, path or list of them
        A CSV or TSV file (also gzipped), a workbook or a Parquet file; or a folder or list of them, in which an asset
        may come in parts.
    percent : bool, default False
        Whether the file writes 5 for 5%, so that its numbers are to be divided by 100.
    **options
        The reading options, which settle what a file leaves uncertain. By default each is decided from the file.

        - ``date_order``: ``"dmy"``, ``"mdy"`` or ``"ymd"``.
        - ``decimal``: ``"point"`` or ``"comma"``.
        - ``encoding``: a Python codec, such as ``"cp1251"``.
        - ``separator``: a comma, semicolon, bar, colon or space, or ``"tab"``.
        - ``sheet``: the name of the one sheet to read.
        - ``column``: the header of the one column to read.

    Returns
    -------
    DataFrame
        Dates ascending by assets, as floats, with NaN where a return is missing.

    Raises
    ------
    InputError
        If a cell cannot be read, a date is repeated with other values, or the file can be read in two ways. The
        message then names the option that settles it. Also if ``percent`` is set for numbers with percent signs.

    Examples
    --------
    >>> import riskkit as rk
    >>> from pathlib import Path
    >>> _ = Path("fund.csv").write_text("date,Fund\n2024-01-31,1.5%\n2024-02-29,-0.5%\n")
    >>> rk.read_returns("fund.csv")
                 Fund
    date
    2024-01-31  0.015
    2024-02-29 -0.005
    """
    reader = Reader.of(options, "returns")
    returns = _read(path, reader)
    if percent and any("Percentages" in note for note in reader.notes):
        raise InputError("These returns have percent signs, so they are read as fractions already. Leave out percent.")
    return returns / 100 if percent else returns


def _read(path: Location | Iterable[Location], reader: Reader) -> pd.DataFrame:
    parts = [part for file in files_in(path) for part in _parts(file, reader)]
    table = _one_spelling(parts[0].table if len(parts) == 1 else _joined(parts, reader), reader)
    if table.isna().all(axis=None):
        raise InputError(f"{parts[0].source} has dates, and no {reader.holds}: every value is missing.")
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


def _parts(file: Path, reader: Reader) -> Iterator[_Part]:
    sheets, without = sheets_of(file, reader), {}
    for sheet in sheets:
        noted = len(reader.notes)
        try:
            yield from [_Part(str(sheet), table_of(body, reader)) for body in find_bodies(sheet, reader)]
        except NoTableError as error:
            without[sheet.name] = error
            del reader.notes[noted:]
    if len(without) == len(sheets):
        raise NoTableError(" ".join(map(str, list(without.values())[:3])))
    if without:
        reader.note(f"Sheets without {reader.holds} are left out: {listing(without)}.")


def _joined(parts: list[_Part], reader: Reader) -> pd.DataFrame:
    """The tables side by side. An asset may be in several, such as a file a year, if they agree where they overlap."""
    if len({part.table.index.name for part in parts}) > 1:
        raise InputError("Some of these tables have dates, and others numbered days. They cannot be joined.")
    holders: dict[str, list[_Part]] = {}
    for part in parts:
        for name in part.table:
            holders.setdefault(name, []).append(part)
    index = parts[0].table.index.append([part.table.index for part in parts[1:]]).unique().sort_values()
    require_size("These tables, side by side,", cells=len(index) * len(holders))
    return pd.DataFrame({name: _merged(name, own, reader).reindex(index) for name, own in holders.items()})


def _merged(name: str, parts: list[_Part], reader: Reader) -> pd.Series:
    """One asset's values from all the tables that hold it."""
    if len(parts) == 1:
        return parts[0].table[name]
    stacked = pd.concat([part.table[name].dropna() for part in parts], keys=range(len(parts)))
    days = stacked.groupby(level=1)
    if (differ := days.max() != days.min()).any():
        sources = [parts[number].source for number in stacked.xs(differ.idxmax(), level=1).index]
        cause = f"{' and '.join(sources[:2])} give {name} different values {place(differ.idxmax())}."
        if ", sheet " in sources[0]:
            raise reader.ambiguous(cause, "sheet", sources[0].rpartition(", sheet ")[2])
        raise InputError(f"{cause} Keep one of them.")
    return days.first()
