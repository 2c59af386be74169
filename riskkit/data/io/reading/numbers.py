"""Numbers, in the one style that a whole sheet allows."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskkit.common.checks import Array
from riskkit.data.io.reading.options import Reader
from riskkit.data.io.reading.sheet import Mask, Rows, Sheet, quoted
from riskkit.data.words import MISSING
from riskkit.errors import InputError

CURRENCY = r"(?:[A-Z]{0,2}[$€£¥₺₹]|[Kk]r\.?|Y?TL|USD|EUR|GBP|TRY|BRL|NOK|SEK|DKK|CHF|JPY|INR|CAD|AUD|CNY)"
_SPELLINGS = (
    ("[\xa0\u2009\u202f]", " "),
    ("[\u2212\u2013]", "-"),
    ("\u2019", "'"),
    (rf"^([-+(]? ?){CURRENCY} *", r"\1"),
    (rf" *{CURRENCY}( ?[-)]?)$", r"\1"),
    (r"^'|[.,]-+$", ""),  # a spreadsheet's mark for text, and the dash of "100,-"
)
_DECORATIONS = (
    (r"^[CH](\d+\.\d+)$", r"\1"),  # a flag for a closing or a halted price
    (r"(\d) ?(p|GB[pX]|zł|Kč|Ft|[₽円元₩株股口주]|St(k|ück)?\.?|sh(are)?s)$|(\d) [A-Z]{3}$", r"\1\5"),
    (r"^(?:[A-Z]{3} |₩)(-?\d+[.,]\d)", r"\1"),
)
_SIGNED = r"^(?:\( *{0} *%? *\) *%?|[-+]? *%? *{0}|[-+]? *{0} *%|{0} *-)$"
_STYLES = {
    ".": r"(?:(?:\d+|[1-9]\d{0,2}(?:(?:,\d{3})+|(?:,\d\d)+,\d{3}|(?: \d{3})+|(?:'\d{3})+))(?:\.\d*)?|\.\d+)",
    ",": r"(?:(?:\d+|[1-9]\d{0,2}(?:(?:\.\d{3})+|(?: \d{3})+|(?:'\d{3})+))(?:,\d+)?|,\d+)",
}
_PATTERNS = {mark: _SIGNED.format(rf"{style}(?:[eE][-+]?\d+)?") for mark, style in _STYLES.items()}
_SURELY_A_POINT = re.compile(r"(?m)\.(?:\d{1,2}|\d{4,})$|^-?(?:0|\d{4,})\.")
_BLOCK_CELLS = 2**17
_NAMES = {".": "point", ",": "comma"}


def read_numbers(
    sheet: Sheet, rows: Rows, columns: Sequence[int], names: Sequence[object], reader: Reader, *, percent: bool = False
) -> Array:
    """Rows by columns, with NaN for a missing value. With ``percent``, 5% is allowed, and is 0.05."""
    if (values := _plain(sheet, rows, columns, reader)) is not None:
        return values
    places = sheet.places(rows, columns)
    cells = sheet.cells.take(places.ravel())
    native = np.zeros(places.size, dtype=bool) if sheet.native is None else sheet.native[places.ravel()]

    def cell(where: Mask) -> str:
        row, column = divmod(int(where.argmax()), len(columns))
        return f"{sheet.where(rows[row], names[column])}: {quoted(cells[int(where.argmax())].as_py())}"

    written = _Written(cells)
    fits = {mark: written.fits(mark) | native for mark in _STYLES}
    if (unreadable := ~(written.missing | fits["."] | fits[","])).any():
        raise InputError(f"{cell(unreadable)} is not a number. Correct it, or leave it empty.")
    only = {".": fits["."] & ~fits[","], ",": fits[","] & ~fits["."]}
    if not reader.decimal and only["."].any() and only[","].any():
        rare, usual = sorted(only, key=lambda mark: only[mark].sum())
        raise InputError(f"{cell(only[rare])} has a decimal {_NAMES[rare]}, unlike {cell(only[usual])}. Use one style.")
    unsure = fits["."] & fits[","] & ~native & written.matches("[.,]")
    mark = reader.decimal or next((mark for mark in only if only[mark].any()), "" if unsure.any() else ".")
    if not (mark := mark or _from_context(sheet, rows, written, unsure, reader)):
        cause = f"{cell(unsure)} may have a decimal mark or a thousands mark, and no other cell tells which."
        raise reader.ambiguous(cause, "decimal", "point", "comma")
    if (unreadable := ~(written.missing | fits[mark])).any():
        raise InputError(f"{cell(unreadable)} is not a number with a decimal {_NAMES[mark]}.")
    if (percents := written.matches("%") & ~written.missing).any() and not percent:
        raise InputError(f"{cell(percents)} is a percentage, where an amount is needed. Are these returns?")

    values = written.values(mark)
    if native.any():
        values[native] = pc.cast(cells.filter(native), pa.float64()).to_numpy()
    if np.isinf(values).any():
        raise InputError(f"{cell(np.isinf(values))} is not a finite number.")
    if not native[~written.missing].all():
        of_percents = " Percentages are read as fractions." if percents.any() else ""
        reader.note(f"Numbers have a decimal {_NAMES[mark]}.{of_percents}")
    return np.where(percents, values / 100, values).reshape(places.shape)


def numbers_among(cells: Any, native: Mask | None, decimal: str) -> tuple[Array, str]:
    """Whatever numbers these cells hold, even with a unit or a flag beside them; and the decimal mark that they show.

    Nothing is refused, so this serves to find columns, and to read those that other numbers confirm.
    """
    written, stored = _Written(cells, _DECORATIONS), np.zeros(len(cells), dtype=bool) if native is None else native
    stored = stored & ~written.missing
    point, comma = written.fits(".") & ~stored, written.fits(",") & ~stored
    votes = int((point & ~comma).sum()) - int((comma & ~point).sum())
    decimal = decimal or ("." if votes > 0 else "," if votes else "")
    values = written.values(decimal or ".")
    if stored.any():
        values[stored] = pc.cast(cells.filter(stored), pa.float64()).to_numpy()
    return np.where(abs(values) < 1e100, values, np.nan), decimal


def are_numbers(cells: Any) -> Mask:
    """Whether each cell is a number, with either a decimal point or a decimal comma."""
    written = _Written(cells if isinstance(cells, pa.Array) else pa.array(cells, pa.large_string()))
    return written.fits(".") | written.fits(",")


def are_missing(cells: Any) -> Mask:
    lower = pc.ascii_lower(cells if isinstance(cells, pa.Array) else pa.array(cells, pa.large_string()))
    return np.asarray(pc.or_(pc.is_in(lower, pa.array(MISSING, lower.type)), pc.starts_with(lower, "#n/a")))


def _plain(sheet: Sheet, rows: Rows, columns: Sequence[int], reader: Reader) -> Array | None:
    """The quick way, for numbers as a program writes them. It needs one that cannot hold a thousands mark."""
    values, step, sure = np.empty((len(rows), len(columns))), max(1, _BLOCK_CELLS // max(1, len(columns))), False
    for start in range(0, len(rows), step):
        places = sheet.places(rows[start : start + step], columns).ravel()
        cells, empty = sheet.cells.take(places), ~sheet.filled[places]
        if not sure and not (empty if sheet.native is None else empty | sheet.native[places]).all():
            sample = cells.filter(~empty)
            sure = bool(_SURELY_A_POINT.search("\n".join(sample[:: len(sample) // 200 | 1].to_pylist())))
            if reader.decimal == "," or not sure:
                return None
        if (block := _cast(cells, empty)) is None and (block := _cast(cells, are_missing(cells))) is None:
            return None
        values[start : start + step] = block.reshape(-1, len(columns))
    if sure:
        reader.note("Numbers have a decimal point.")
    return values


def _cast(cells: Any, missing: Mask) -> Array | None:
    known = pa.py_buffer(np.packbits(~missing, bitorder="little"))
    try:
        values = pc.cast(pa.Array.from_buffers(cells.type, len(cells), [known, *cells.buffers()[1:]]), pa.float64())
    except pa.ArrowInvalid:
        return None
    return None if pc.any(pc.is_inf(values)).as_py() else values.to_numpy(zero_copy_only=False)


class _Written:
    """Cells as they are written. ``text`` has each distinct one once, without its currency, to match patterns fast."""

    def __init__(self, cells: Any, decorations: Sequence[tuple[str, str]] = ()) -> None:
        encoded = pc.dictionary_encode(cells)
        self.text, self.codes = encoded.dictionary, encoded.indices.to_numpy()
        self.missing = are_missing(self.text)[self.codes]
        if pc.any(pc.match_substring_regex(self.text, r"[^0-9.,]")).as_py():
            for pattern, replacement in (*_SPELLINGS, *decorations):
                self.text = pc.replace_substring_regex(self.text, pattern, replacement)

    def matches(self, pattern: str) -> Mask:
        return np.asarray(pc.match_substring_regex(self.text, pattern))[self.codes]

    def fits(self, mark: str) -> Mask:
        return self.matches(_PATTERNS[mark])

    def values(self, mark: str) -> Array:
        digits = pc.replace_substring_regex(self.text, rf"^[^0-9{mark}]+|[^0-9]+$|[^0-9eE+\-{mark}]", "")
        is_number = pc.match_substring_regex(self.text, _PATTERNS[mark])
        digits = pc.if_else(is_number, pc.replace_substring(digits, ",", "."), None)
        sizes = pc.cast(digits, pa.float64()).to_numpy(zero_copy_only=False)[self.codes]
        return np.where(self.matches(r"^[-(]|-$"), -sizes, sizes)


def _from_context(sheet: Sheet, rows: Rows, written: _Written, unsure: Mask, reader: Reader) -> str:
    """Every number is like 1.234 or 1,234. The decimal mark, if the rest of the sheet shows it; else empty."""
    rows = rows[:2000]
    places = sheet.places(rows, range(sheet.widths[rows].max())).ravel()
    others = _Written(sheet.cells.take(places if sheet.native is None else places[~sheet.native[places]]))
    point, comma = others.fits("."), others.fits(",")
    if (point & ~comma).any() != (comma & ~point).any():
        return "." if (point & ~comma).any() else ","
    marks = {mark for mark in _STYLES if (unsure & written.matches(re.escape(mark))).any()}
    if marks == {"."} and sheet.separator == ",":  # where the comma is decimal, programs separate by semicolons
        return "."
    # Quantities such as 1,500 and 300: three decimals with a zero at the end would have been given to all of them.
    whole = (unsure & written.matches("0[^0-9]*$")).any() and written.matches(r"^[-(]?[1-9]\d{0,2}\)?$").any()
    return (_STYLES.keys() - marks).pop() if whole and len(marks) == 1 and reader.is_book else ""
