"""The size and sign of the numbers in a positions file."""

import re

import numpy as np
import pandas as pd

from riskkit.common.checks import Array
from riskkit.data.io.reading.columns import Columns
from riskkit.data.io.reading.numbers import CURRENCY
from riskkit.data.io.reading.options import Reader
from riskkit.data.io.reading.sheet import Sheet, quoted
from riskkit.data.io.reading.words import folded, plain, side_of
from riskkit.errors import InputError

_SCALES = {
    1e3: r"1?[,. ]?000s?|k|thousands?|bin|tsd|tausend|milliers|milhares|tusen",
    1e6: r"1?[,. ]?000[,. ]?000s?|m|mi|mm|mn|mln|mio|millions?|millione[nr]|milyon|milhoes",
    1e9: r"bi|bn|bln|billions?|mrd|mia",
}
_UNCLEAR_SCALE = r"mil|[bt]|[km]{1,2}(?:b|bbls?)|cents?|pence|bps?|lakhs?|crores?"
_SHORT_FLAG, _NO = re.compile("short(quantity|qty|shares|flag)?|sign"), re.compile("(?i)|[-0n]|no|false")
_NEGATIVE = re.compile(r"\D{0,4}[-(\u2212]\D{0,4}[0.,]*[1-9]")
_FRACTIONS = {"volatility": (1, 3), "rate": (0.1, 1), "weight": (0, 20)}
"""Up to the first size a number is surely a fraction, and above the second surely in percent. Weights add up."""


def in_full(values: Array, cells: list[str], kind: str, header: str, sheet: Sheet, reader: Reader) -> Array:
    """The numbers once the unit in their header, such as thousands or percent, is applied."""
    source = f"{sheet}: {header!r}"
    if kind in _FRACTIONS:
        return _fractions(values, cells, kind, header, source, reader)
    if kind == "quantity" and any(re.search(CURRENCY, cell) for cell in cells):
        raise InputError(f"{source} mixes quantities and sums of money. Give one or the other.")
    if re.search(rf"\b(?:{_UNCLEAR_SCALE})\b", _unit(header)):
        raise InputError(f"{source} has a unit that may scale its numbers. Write them in full, and remove the unit.")
    if (scale := scale_in(header)) != 1:
        reader.note(f"The numbers under {header!r} are multiplied by {scale:,.0f}.")
    return values * scale


def scale_in(header: str) -> float:
    unit = _unit(header)
    named = (scale for scale, words in _SCALES.items() if re.search(rf"(?<![a-z\d])x?({words})(?![a-z\d])", unit))
    return max(named, default=1)


def _unit(header: str) -> str:
    """What stands in brackets, or beside a currency, or can only be a scale."""
    parts = re.findall(rf"[(\[].*?[)\]]|(?:\b[TMk])?{CURRENCY}.*|(?i:thousand|[mb]illion)s?\b|'000|\b000s", header)
    return folded(re.sub(CURRENCY, " ", " ".join(parts)))


def signed(amounts: Array, columns: Columns, places: pd.Index, reader: Reader) -> Array:
    """The amounts, made negative where a column of sides says short."""
    if "side" not in columns.of:
        if not reader.side and (amounts >= 0).all():
            _require_no_shorts(columns, reader)
        return amounts
    cells = columns.cells("side")
    for place, cell, amount in zip(places, cells, amounts, strict=True):
        if (cell and amount and not side_of(cell)) or amount < 0 < side_of(cell):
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
        cells = columns.cells_in(column)
        flagged = _SHORT_FLAG.fullmatch(plain(header)) and any(not _NO.fullmatch(cell) for cell in cells)
        if flagged or (plain(header) in ("marketvalue", "mv", "exposure") and any(map(_NEGATIVE.match, cells))):
            raise InputError(
                f"{columns.sheet}: the column {header!r} may mark short positions. Give those amounts minus signs, or "
                "give the option side=none."
            )
        sides = [side_of(cell) for cell in cells if cell]
        if column not in names and -1 in sides and 2 * np.count_nonzero(sides) >= len(sides):
            cause = f"{columns.sheet}: the column {header or column + 1!r} may say which positions are short."
            raise reader.ambiguous(cause, "side", *filter(None, (header, "none")))


def _fractions(values: Array, cells: list[str], kind: str, header: str, source: str, reader: Reader) -> Array:
    """Numbers as fractions. A spreadsheet shows 0.6 as 60%, so a percent sign in the header does not settle it."""
    bare = np.array(["%" not in cell for cell in cells]) & ~np.isnan(values)
    size = abs(values[bare]).sum() if kind == "weight" else abs(values[bare]).max(initial=0)
    fraction, percent = _FRACTIONS[kind]
    says_percent = re.search(r"%|per ?cent|\bpct\b|yuzde|pro[sz]ent", folded(header))
    if says_percent and size > percent:
        reader.note(f"The numbers under {header!r} are in percent.")
        return np.where(bare, values / 100, values)
    whole = kind == "weight" and abs(values.sum() - 1) < 0.02
    if (says_percent and size > fraction and not whole) or (size > percent and kind != "weight"):
        raise InputError(
            f"{source} may be in percent or in fractions. Give each number its percent sign, or write 5% as 0.05 "
            "under a header without one."
        )
    return values
