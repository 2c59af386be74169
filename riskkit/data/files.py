"""Reading CSV files. Whatever is not certain is refused, never guessed."""

import csv
import gzip
import io
import math
import re
import zlib
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from riskkit._checks import check_choice, check_unique, finite_frame
from riskkit.errors import InputError, listing

MAX_BYTES = 500_000_000
HOLDING_KINDS = ("shares", "market_value", "weight")

_MISSING = {"", ".", "na", "n/a", "#n/a", "nan", "null"}
_ISO_DAY = re.compile(r"(\d{4}-\d\d-\d\d)([ T]\d\d:\d\d[\d:.+Z-]*)?")

_Row = tuple[int, list[str]]  # the line's number, and its cells


def read_prices(path: str | PathLike[str]) -> pd.DataFrame:
    """Read a wide CSV file: a header, then a date (YYYY-MM-DD) and one price for each asset on every line.

    Returns dates ascending by assets, as floats, with NaN where a price is missing. A line that is repeated counts
    once; a date that is repeated with other prices is refused.
    """
    file = Path(path)
    header, rows = _read_table(file)
    assets = header[1:]
    if _ISO_DAY.fullmatch(header[0]):
        raise InputError(f"{file} has no header: add a first line such as date,ASSET1,ASSET2.")
    if "" in assets:
        raise InputError(f"{file}: column {assets.index('') + 2} has no name. Name it, or remove it.")
    check_unique(pd.Index(assets), f"The header of {file}")

    days = pd.DatetimeIndex([_day(cells[0], file, line) for line, cells in rows], name="date")
    values = [
        [_number(cell, file, line, asset) for asset, cell in zip(assets, cells[1:], strict=True)]
        for line, cells in rows
    ]
    prices = pd.DataFrame(values, index=days, columns=assets, dtype=float)
    if not days.is_unique:
        prices = prices[~prices.reset_index(allow_duplicates=True).duplicated().to_numpy()]
        if len(repeated := prices.index[prices.index.duplicated()]):
            raise InputError(f"{file} has {repeated[0]:%Y-%m-%d} twice, with different prices. Keep one line a day.")
    return prices.sort_index()


def read_holdings(path: str | PathLike[str]) -> pd.Series:
    """Read a CSV file of two columns: the asset, and its ``shares``, ``market_value`` or ``weight``.

    The second header says which, and becomes the name of the Series. Repeated assets add up.
    """
    file = Path(path)
    header, rows = _read_table(file)
    kind = header[1].lower().replace(" ", "_")
    if len(header) != 2 or kind not in HOLDING_KINDS:
        raise InputError(
            f"{file} must have two columns, the second headed {' or '.join(HOLDING_KINDS)}; "
            f"its header is {','.join(header)[:80]!r}."
        )
    holdings: dict[str, float] = {}
    for line, (asset, cell) in rows:
        amount = _number(cell, file, line, kind)
        if not asset or math.isnan(amount):
            raise InputError(f"{file}, line {line}: the asset or its {kind} is missing. Fill it in or remove the line.")
        holdings[asset] = holdings.get(asset, 0.0) + amount
    return pd.Series(holdings, name=kind)


def read_contracts(path: str | PathLike[str]) -> pd.DataFrame:
    """Read a CSV file with the columns ``date``, ``expiry`` and ``price``, and perhaps ``delivery`` (YYYY-MM)."""
    file = Path(path)
    table = _read_columns(file, ["date", "expiry", "price"])
    for name in ("date", "expiry"):
        table[name] = [_day(cell, file, line) for line, cell in table[name].items()]
    return table.assign(price=[_number(cell, file, line, "price") for line, cell in table["price"].items()])


def read_expiries(path: str | PathLike[str]) -> pd.Series:
    """Read a CSV file with the columns ``delivery`` (YYYY-MM) and ``expiry``."""
    file = Path(path)
    table = _read_columns(file, ["delivery", "expiry"]).drop_duplicates()
    return pd.Series([_day(cell, file, line) for line, cell in table["expiry"].items()], table["delivery"])


def read_covariance(
    path: str | PathLike[str], diagonal: Literal["variance", "volatility"] = "variance"
) -> pd.DataFrame:
    """Read a CSV file that has the same labels down its first column and along its header.

    It holds covariances; or correlations, with a column headed ``volatility``; or, with ``diagonal="volatility"``,
    correlations around a diagonal of volatilities. One triangle may be left empty. Labels stay text.
    """
    check_choice(diagonal, "diagonal", ("variance", "volatility"))
    file = Path(path)
    (_, *names), rows = _read_table(file)
    values = [
        [_number(cell, file, line, name) for name, cell in zip(names, row[1:], strict=True)] for line, row in rows
    ]
    table = pd.DataFrame(values, [row[0] for _, row in rows], names)
    for labels in (table.index, table.columns):
        check_unique(labels, str(file))
    beside = [name for name in names if name.lower() == "volatility"]
    matrix = table.drop(columns=beside)
    if len(odd := matrix.columns.symmetric_difference(matrix.index)):
        raise InputError(
            f"{file} must have the same labels on its rows and columns, but {listing(odd)} is on only one."
        )
    matrix = finite_frame(matrix.fillna(matrix.T).loc[matrix.columns], str(file))
    ones = np.eye(len(matrix), dtype=bool)
    if np.allclose(np.diag(matrix), 1) != bool(beside):
        raise InputError(f"{file}: correlations need both ones on the diagonal and a column headed volatility.")
    if not beside and diagonal == "variance":
        return matrix
    volatilities = table.loc[matrix.index, beside[0]].to_numpy() if beside else np.diag(matrix)
    correlation = matrix.mask(ones, 1.0)
    if not (volatilities >= 0).all() or (correlation.abs() > 1).any(axis=None):
        raise InputError(f"{file} needs a volatility of 0 or more for each label, and correlations from -1 to 1.")
    return correlation * np.outer(volatilities, volatilities)


def _read_columns(file: Path, required: list[str]) -> pd.DataFrame:
    """The cells as text, by line number and lower-case header."""
    header, rows = _read_table(file)
    names = pd.Index([name.lower() for name in header])
    if not set(required) <= set(names):
        raise InputError(f"{file} must have the columns {listing(required)}; it has {listing(header)}.")
    check_unique(names, f"The header of {file}")
    return pd.DataFrame([cells for _, cells in rows], [line for line, _ in rows], names)


def _read_table(file: Path) -> tuple[list[str], list[_Row]]:
    """The header and the rows under it, all of one width, with blank lines skipped."""
    reader = csv.reader(io.StringIO(_read_text(file), newline=""), strict=True)
    try:
        rows = [(reader.line_num, cells) for row in reader if any(cells := [cell.strip() for cell in row])]
    except csv.Error as error:
        raise InputError(f"{file}, line {reader.line_num}, is not valid CSV: {error}.") from None
    if len(rows) < 2:
        raise InputError(f"{file} holds no data: it needs a header and at least one line under it.")
    (_, header), *rows = rows
    if len(header) < 2:
        raise InputError(f"{file} must start with a header of names separated by commas, got {header[0][:80]!r}.")
    for line, cells in rows:
        if len(cells) != len(header):
            raise InputError(
                f"{file}, line {line}, has {len(cells)} cells where the header has {len(header)}. "
                "Separate cells with commas, and write numbers as 1234.5."
            )
    return header, rows


def _read_text(file: Path) -> str:
    too_large = InputError(f"{file} is over the limit of {MAX_BYTES // 10**6} MB. Keep fewer assets or days in it.")
    try:
        if file.stat().st_size > MAX_BYTES:
            raise too_large
        with gzip.open(file) if file.suffix == ".gz" else file.open("rb") as stream:
            content = stream.read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"Cannot read {file}: {getattr(error, 'strerror', None) or error}.") from None
    if len(content) > MAX_BYTES:
        raise too_large
    try:
        return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{file} is not UTF-8 text. Save it as 'CSV UTF-8'.") from None


def _day(cell: str, file: Path, line: int) -> date:
    try:
        return date.fromisoformat(match[1] if (match := _ISO_DAY.fullmatch(cell)) else "")
    except ValueError:
        raise InputError(f"{file}, line {line}: {cell[:40]!r} is not a date. Write dates as YYYY-MM-DD.") from None


def _number(cell: str, file: Path, line: int, column: str) -> float:
    if cell.lower() in _MISSING:
        return math.nan
    try:
        if math.isfinite(number := float(cell)) and "_" not in cell:
            return number
    except ValueError:
        pass
    raise InputError(
        f"{file}, line {line}, column {column}: {cell[:40]!r} is not a number. Write it as 1234.5, or leave it empty."
    )
