"""Which lines of a table of holdings are short."""

import re

import numpy as np
import pandas as pd

from riskkit.common.checks import Array
from riskkit.data.io.reading.numbers import are_missing
from riskkit.data.io.reading.options import Reader
from riskkit.data.io.reading.sheet import quoted
from riskkit.data.io.statements.columns import Columns
from riskkit.data.words import plain, side_of
from riskkit.errors import InputError

_SHORT_FLAG, _NO = re.compile("short(quantity|qty|shares|flag)?|sign"), re.compile("(?i)|[-0n]|no|false")
_NEGATIVE = re.compile(r"\D{0,4}[-(\u2212]\D{0,4}[0.,]*[1-9]")


def signed(amounts: Array, columns: Columns, places: pd.Index, reader: Reader, is_proved: bool) -> Array:
    """The amounts, made negative where a column of sides says short. Proved ones also take their value's sign."""
    if "side" not in columns.of:
        if not reader.side and not (amounts < 0).any() and not (is_proved and (columns.numbers("value") < 0).any()):
            _require_no_shorts(columns, reader)
        return amounts
    cells = columns.cells("side")
    for place, cell, amount in zip(places, cells, amounts, strict=True):
        if (cell and abs(amount) > 0 and not side_of(cell) and not are_missing([cell])[0]) or amount < 0 < side_of(
            cell
        ):
            raise InputError(
                f"{place} has the side {quoted(cell)} and the amount {amount:g}. Write long or short; or, if the "
                f"column {columns.name('side')!r} holds no sides, give the option side=none."
            )
    reader.note(f"The column {columns.name('side')!r} says which are short.")
    return np.where([side_of(cell) < 0 for cell in cells], -abs(amounts), amounts)


def _require_no_shorts(columns: Columns, reader: Reader) -> None:
    """Refuse a column that may mark short positions.

    It cannot simply be applied, since Short and Sell are also a holding period and a rating.
    """
    names = {columns.of.get(kind) for kind in ("asset", "name", "ticker")}
    for column, header in enumerate(columns.header):
        cells = list(set(columns.cells_in(column)))
        flagged = _SHORT_FLAG.fullmatch(plain(header)) and any(not _NO.fullmatch(cell) for cell in cells)
        if flagged or (plain(header) in ("marketvalue", "mv", "exposure") and any(map(_NEGATIVE.match, cells))):
            raise InputError(
                f"{columns.sheet}: the column {header!r} may mark short positions. Give those amounts minus signs, or "
                "give the option side=none."
            )
        sides = [side_of(cell) for cell in cells[:200] if cell]  # a column of sides has few words
        if column not in names and -1 in sides and 2 * np.count_nonzero(sides) >= len(sides):
            cause = f"{columns.sheet}: the column {header or column + 1!r} may say which positions are short."
            raise reader.ambiguous(cause, "side", *filter(None, (header, "none")))
