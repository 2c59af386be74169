"""Positions in a row under the assets' names, as in Dahl's sheet of prices."""

from itertools import pairwise

import numpy as np
import pandas as pd

from riskkit.data.io.reading.body import find_bodies
from riskkit.data.io.reading.layouts import named_columns
from riskkit.data.io.reading.numbers import are_numbers, read_numbers
from riskkit.data.io.reading.options import Reader
from riskkit.data.io.reading.sheet import NoTableError, Rows, Sheet
from riskkit.data.io.reading.units import in_full
from riskkit.data.io.statements.headers import AMOUNTS, SHOWN, TOP_ROWS, is_money
from riskkit.data.words import kind_of
from riskkit.errors import InputError


def lines_across(sheet: Sheet, reader: Reader) -> pd.DataFrame | None:
    """The lines of a row headed Position, or None if there is none."""
    top = sheet.used_rows[:TOP_ROWS]
    for above, row in pairwise(top):
        cells = sheet.row(row)
        label = next(column for column, cell in enumerate(cells) if cell)
        if (
            (kind := kind_of(cells[label])) in ("quantity", "weight")
            and are_numbers(cells[label + 1 :]).any()
            and not cells[label].endswith(":")
        ):
            try:
                columns, names = named_columns(find_bodies(sheet, reader)[0], reader)
            except NoTableError:
                columns = [column for column, name in enumerate(sheet.row(above)) if name and column > label]
                names = [sheet.row(above)[column] for column in columns]
                if _is_a_list(sheet, top[top < row], label):
                    continue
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
            return pd.DataFrame({"asset": names, AMOUNTS[kind]: amounts, "row": row}, places).dropna()
    return None


def _is_a_list(sheet: Sheet, above: Rows, label: int) -> bool:
    """Whether the row is one line of a list, for an asset with a name like SIZE, and not a row of all the positions.

    It is if a header above it names a column of amounts, or if the row before is another name with its number.
    """
    if any(kind_of(cell) in AMOUNTS for row in above for cell in sheet.row(row)[label + 1 :]):
        return True
    name, *others = sheet.row(above[-1])[label:]
    return bool(name) and not kind_of(name) and bool(are_numbers([cell for cell in others if cell]).all())


def _require_no_terms(sheet: Sheet, rows: Rows, column: int) -> None:
    for row, label in zip(rows, sheet.column(column, rows).to_pylist(), strict=True):
        if kind_of(label) in ("side", "multiplier", "strike") and sum(map(bool, sheet.row(row))) > 1:
            raise InputError(
                f"{sheet}, row {row + 1}, gives the {label}, which is read only where each position has a line of its "
                "own. List them so, or give signed quantities in the units of the prices."
            )
