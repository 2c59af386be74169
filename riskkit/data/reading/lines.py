"""The lines of a positions file."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any, Unpack

import numpy as np
import pandas as pd

from riskkit._checks import Array, match_labels
from riskkit.data.reading.body import find_bodies
from riskkit.data.reading.dates import are_dates, is_month, read_dates
from riskkit.data.reading.files import Location, files_in, sheets_of
from riskkit.data.reading.layouts import named_columns
from riskkit.data.reading.numbers import are_missing, are_numbers, read_numbers
from riskkit.data.reading.options import Reader, ReadOptions
from riskkit.data.reading.sheet import NoTableError, Rows, Sheet, quoted
from riskkit.data.reading.words import SIDES, kind_of, plain
from riskkit.errors import InputError, listing

AMOUNTS = {"quantity": "quantity", "value": "market_value", "weight": "weight"}

_TOP_ROWS = 60


def read_lines(path: Location, **options: Unpack[ReadOptions]) -> pd.DataFrame:
    """``asset``, one of ``quantity``, ``market_value`` and ``weight``, and the terms given. The index names each row.

    The terms are ``kind``, ``strike``, ``expiry``, ``delivery``, ``start``, ``multiplier``, ``volatility``, ``rate``.
    """
    reader, found, without = Reader.of(options, "positions"), {}, []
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


def read_holdings(path: Location, assets: Iterable[str] = (), **options: Unpack[ReadOptions]) -> pd.Series:
    """Amounts by asset, named for what the file gives: ``quantity``, ``market_value`` or ``weight``.

    A name that differs from one of the ``assets`` only by letter case or spaces takes its spelling.
    """
    lines, known = read_lines(path, **options), pd.Index(assets)
    lines["asset"] = [match_labels([name], known, "assets", strict=False)[0] for name in lines["asset"]]
    if terms := {"strike", "expiry", "delivery"} & set(lines.dropna(axis="columns", how="all")):
        raise InputError(f"{path} lists contracts with {listing(sorted(terms))}. Use riskkit.read_positions for those.")
    amounts = lines.iloc[:, 1] * (lines["multiplier"].fillna(1) if {"multiplier", "quantity"} <= set(lines) else 1)
    return amounts.groupby(lines["asset"], sort=False).sum().rename(lines.columns[1]).rename_axis(None)


def read_weights(path: Location, assets: Iterable[str] = (), **options: Unpack[ReadOptions]) -> pd.Series:
    """Fractions by asset. Weights stay as written, with 5% as 0.05; market values are divided by their sum."""
    holdings = read_holdings(path, assets, **options)
    if holdings.name == "quantity" or (holdings.name == "market_value" and holdings.sum() <= 0):
        raise InputError(f"{path} needs a column headed weight, or market values that add up to more than zero.")
    return (holdings if holdings.name == "weight" else holdings / holdings.sum()).rename("weight")


def _lines(sheet: Sheet, reader: Reader) -> pd.DataFrame:
    if (across := _across(sheet, reader)) is not None:
        return across
    header, rows, columns = _header(sheet, reader)
    amount = next(kind for kind in AMOUNTS if kind in columns)
    rows = _without_notes(sheet, rows, columns["asset"], columns[amount], len(header), reader)
    places = pd.Index([f"{sheet}, row {row + 1}" for row in rows])
    table: dict[str, Any] = {"asset": sheet.column(columns["asset"], rows).to_pylist()}

    numeric = [kind for kind in (amount, "strike", "multiplier", "volatility", "rate") if kind in columns]
    chosen = [columns[kind] for kind in numeric]
    values = read_numbers(sheet, rows, chosen, [header[column] for column in chosen], reader, percent=True)
    table |= {AMOUNTS.get(kind, kind): column for kind, column in zip(numeric, values.T, strict=True)}
    for row, cell, size, asset in zip(
        places, sheet.column(chosen[0], rows).to_pylist(), values[:, 0], table["asset"], strict=True
    ):
        if not asset or np.isnan(size) or ("%" in cell and amount != "weight"):
            raise InputError(f"{row} needs an asset and its {amount}, got {quoted(asset)} and {quoted(cell)}.")
    if "side" in columns:
        table[AMOUNTS[amount]] = _signed(values[:, 0], sheet.column(columns["side"], rows).to_pylist(), places)
    if "kind" in columns:
        table["kind"] = [plain(cell) for cell in sheet.column(columns["kind"], rows).to_pylist()]
    lines = pd.DataFrame(table, places)
    for kind in {"expiry", "delivery", "start"} & columns.keys():
        lines[kind] = _dates(sheet, rows, columns[kind], header[columns[kind]], reader)
    reader.note(
        f"Assets are in the column {header[columns['asset']]!r}, and each one's {amount} in {header[chosen[0]]!r}."
    )
    used = {columns.get(kind) for kind in ("asset", *numeric, "side", "kind", "expiry", "delivery", "start")}
    if unused := [name for column, name in enumerate(header) if name and column not in used and len(columns) > 2]:
        reader.note(f"Columns not used: {listing(unused)}.")
    last = lines.iloc[-1]
    is_total = kind_of(last["asset"]) == "total" and np.isclose(lines.iloc[:-1, 1].sum(), last.iloc[1])
    return lines[:-1] if is_total and len(lines) > 1 else lines


def _header(sheet: Sheet, reader: Reader) -> tuple[list[str], Rows, dict[str, int]]:
    """The header, the rows under it, and the column for each kind."""
    used = sheet.used_rows
    for number, row in enumerate(used[: min(_TOP_ROWS, len(used) - 1)]):
        header, rows = sheet.row(row), used[number + 1 :]
        if not (reader.column or any(_kind(cell) in AMOUNTS for cell in header)):
            continue
        kinds = [_resolved(sheet, column, cell, rows, reader) for column, cell in enumerate(header)]
        named = [column for wanted in ("ticker", "name") for column, kind in enumerate(kinds) if kind == wanted]
        named += [column for column, kind in enumerate(kinds) if not kind and _is_text(sheet, column, rows)]
        amount = next((kind for kind in AMOUNTS if kind in kinds), None)
        if not (named and amount) or (amount == "value" and _is_history(sheet, kinds, rows)):
            continue
        if kinds.count(amount) > 1:
            rivals = [cell for cell, kind in zip(header, kinds, strict=True) if kind == amount]
            raise reader.ambiguous(f"{sheet} has several columns that may hold the {amount}.", "column", *rivals)
        if _is_history(sheet, kinds, rows) and "side" not in kinds:
            reader.note("The lines have different dates, and are all added up.")
        return header, rows, {kind: kinds.index(kind) for kind in kinds} | {"asset": named[0]}
    return _without_header(sheet, reader)


def _without_header(sheet: Sheet, reader: Reader) -> tuple[list[str], Rows, dict[str, int]]:
    """Two columns, of names and of numbers, can only be quantities."""
    used = sheet.used_rows
    filled = np.flatnonzero(sheet.filled[sheet.places(used, range(min(50, sheet.widths.max())))].any(axis=0))
    if len(filled) == 2 and not are_dates(sheet.column(filled[0], used)).any() and not reader.column:
        amounts = sheet.column(filled[1], used)
        first = int(are_numbers(amounts).argmax())
        if are_numbers(amounts).any() and not any(amounts[:first].to_pylist()):
            names = [str(column + 1) for column in range(filled[1] + 1)]
            return names, used[first:], {"asset": filled[0], "quantity": filled[1]}
    raise NoTableError(
        f"{sheet} has no positions. They need a column of assets and one headed quantity, market value or weight; or "
        "give that column's header as the option column=NAME."
    )


def _is_history(sheet: Sheet, kinds: list[str], rows: Rows) -> bool:
    return "date" in kinds and len(set(sheet.column(kinds.index("date"), rows).to_pylist()) - {""}) > 1


def _kind(header: str) -> str:
    return {"units": "quantity", "stucke": "quantity", "vol": "volatility"}.get(plain(header)) or kind_of(header)


def _resolved(sheet: Sheet, column: int, header: str, rows: Rows, reader: Reader) -> str:
    """Some headers mean one thing over numbers and another over words."""
    kind = _kind(header)
    if reader.column and header.casefold() == reader.column.casefold():
        return kind if kind in AMOUNTS else "quantity"
    if kind in ("", "kind", *AMOUNTS) and header:
        words = {plain(cell) for cell in sheet.column(column, rows[:_TOP_ROWS]).to_pylist()} - {""}
        if words and words <= SIDES.keys():
            return "side"
    may_name = plain(header).removesuffix("s") in ("position", "holding", "contract", "pozisyon", "posicao", "posisjon")
    if kind in AMOUNTS and (reader.column or (may_name and _is_text(sheet, column, rows))):
        return ""
    return kind


def _is_text(sheet: Sheet, column: int, rows: Rows) -> bool:
    cells = sheet.column(column, rows[:_TOP_ROWS])
    numbers = are_numbers(cells)
    return bool((~numbers & ~are_missing(cells)).sum() > numbers.sum() + len(cells) // 4)


def _without_notes(sheet: Sheet, rows: Rows, asset: int, amount: int, width: int, reader: Reader) -> Rows:
    """Drop remarks and repeated headers. A lone word may be an asset without an amount, so it stays."""
    header, kept = sheet.row(rows[0] - 1) if rows[0] else [], []
    for row in rows:
        cells = sheet.row(row)
        name, size = (cells[column] if column < len(cells) else "" for column in (asset, amount))
        first = next(filter(None, cells))
        remark = (len(first.split()) > 2 or ":" in first) and not are_numbers(cells).any() and not (name and size)
        total = kind_of(name or first) == "total" and not (name and size)
        units = row == rows[0] and not name and not are_numbers(cells).any()
        if cells == header or first.startswith(("#", "`")) or remark or total or units:
            reader.note("Rows of remarks and totals are left out.")
        elif any(cells[width:]) or len(cells) <= max(asset, amount):
            raise InputError(
                f"{sheet}, row {row + 1}, has {len(cells)} cells where the header has {width}. Give each line an "
                "amount; a number that holds the separator must be in quotes."
            )
        else:
            kept.append(row)
    if not kept:
        raise InputError(f"{sheet} has a header, and no positions under it.")
    return np.array(kept)


def _signed(amounts: Array, sides: Sequence[str], places: pd.Index) -> Array:
    for place, side, amount in zip(places, sides, amounts, strict=True):
        if (side and plain(side) not in SIDES) or (amount < 0 < SIDES.get(plain(side), 0)):
            raise InputError(f"{place} has the side {quoted(side)} and the amount {amount:g}. Write long or short.")
    return np.where([SIDES.get(plain(side)) == -1 for side in sides], -abs(amounts), amounts)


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
    top = sheet.used_rows[:_TOP_ROWS]
    for above, row in pairwise(top):
        cells = sheet.row(row)
        label = next(column for column, cell in enumerate(cells) if cell)
        if (kind := kind_of(cells[label])) in ("quantity", "weight") and are_numbers(cells[label + 1 :]).any():
            try:
                columns, names = named_columns(find_bodies(sheet, reader)[0], reader)
            except NoTableError:
                columns = [column for column, name in enumerate(sheet.row(above)) if name and column > label]
                names = [sheet.row(above)[column] for column in columns]
            amounts = read_numbers(sheet, np.array([row]), columns, names, reader, percent=kind == "weight")[0]
            reader.note(f"Positions are in row {row + 1}; an asset with none there is not held.")
            return pd.DataFrame({"asset": names, kind: amounts}, [f"{sheet}, row {row + 1}"] * len(names)).dropna()
    return None
