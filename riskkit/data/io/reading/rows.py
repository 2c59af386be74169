"""Which rows of a positions file are positions, each counted once."""

import re

import numpy as np

from riskkit.common.checks import Array
from riskkit.data.io.reading.amounts import scale_in
from riskkit.data.io.reading.columns import Columns
from riskkit.data.io.reading.numbers import CURRENCY, are_missing, are_numbers
from riskkit.data.io.reading.options import Reader
from riskkit.data.io.reading.sheet import Mask, Rows, Sheet, quoted
from riskkit.data.io.reading.words import folded, kind_of, side_of
from riskkit.errors import InputError

_SHORT = re.compile(r"\b(?:shorts?\b(?![- ](?:term|dated|duration|maturity))|leerverk)")
_OTHER_FIGURES = re.compile(r"(?i)\b(cap|capitali[sz]ation|volume|aum|revenues?)\b")
_LARGE = r"(?:thousand|[mb]illion)s?\b"
_SCALED = re.compile(
    rf"(?i)\bin (?:{CURRENCY} ?)?(?:{_LARGE}|'?000|tsd|mio)|{CURRENCY} ?(?:{_LARGE}|'000)|\({_LARGE}"
    rf"|{_LARGE} of (?:{CURRENCY}|shares|units|barrels|contracts|dollars|euros)|^[('x ]+000s?\)?$|^000s$"
    rf"|(?:^|\(){CURRENCY} ?(?:[km]|[mb]n|000s?)(?:\)|$)|(?-i:\b[TMk](?:EUR|USD|GBP|CHF|NOK|SEK|DKK)\b)"
)


def position_rows(columns: Columns, reader: Reader) -> Rows:
    """The rows that are not remarks, repeated headers or lots.

    A lone word may be an asset without an amount, so it stays.
    """
    sheet, rows, width = columns.sheet, columns.rows, len(columns.header)
    asset, amount, kept = columns.of["asset"], columns.of["amount"], []
    for row in rows:
        cells = sheet.row(row)
        name, size = (cells[column] if column < len(cells) else "" for column in (asset, amount))
        first, whole = next(filter(None, cells)), bool(name) and not are_missing([size])[0]
        remark = (len(first.split()) > 2 or ":" in first) and not are_numbers(cells).any() and not (name and size)
        total = _says_total(name or first) and not whole
        units = row == rows[0] and not name and not are_numbers(cells).any()
        if cells == columns.header or first.startswith(("#", "`")) or remark or total or units:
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
    _require_unscaled(columns, np.array(kept))
    _require_plain_remarks(columns, np.array(kept), reader)
    return _without_lots(sheet, np.array(kept), reader)


def are_totals(columns: Columns, amounts: Array) -> Mask:
    """Whether each line is a total.

    Total is also a company, so the line must add up its section or the whole book, to within rounding.
    """

    def has_total(line: int) -> bool:
        return "total" in map(kind_of, columns.sheet.row(columns.rows[line]))

    names = columns.cells("asset")
    for line in reversed(range(1, len(names))):  # an asset's total over accounts says so in another column
        if names[line] == names[line - 1] and has_total(line) and not has_total(line - 1):
            names[line] = "Total"
    totals, start = np.zeros(len(names), dtype=bool), 0
    for line in range(1, len(names)):
        if _says_total(names[line]):
            parts = amounts[start:line], amounts[:line][~totals[:line]]
            least = 1 if kind_of(names[line].split()[-1]) == "total" else 2  # Total SA may equal its one neighbour
            totals[line] = any(len(part) >= least and np.isclose(amounts[line], part.sum(), 1e-3) for part in parts)
            start = line + 1 if totals[line] else start
    below = amounts[1:][~totals[1:]]
    totals[0] = _says_total(names[0]) and len(below) > 1 and np.isclose(amounts[0], below.sum(), 1e-3)
    return totals


def _says_total(name: str) -> bool:
    words = re.split(r"[\W_]+", name.strip(" :"))
    return len(words) <= 4 and "total" in (kind_of(words[0]), kind_of(words[-1]))


def _require_unscaled(columns: Columns, kept: Rows) -> None:
    """A title, a row of units or a footnote may say "in thousands". With a currency, it does not touch a count."""
    sheet, amount = columns.sheet, columns.of["amount"]
    if columns.amount == "weight" or scale_in(columns.name("amount")) != 1:
        return
    for row in np.setdiff1d(sheet.used_rows, kept):
        for column, cell in enumerate(cells := sheet.row(row)):
            of_counts = column in (0, amount) and not re.search(rf"{CURRENCY}|(?i:dollar|euro|value|except)", cell)
            of_others = (row >= columns.rows[0] and column not in (0, amount)) or _OTHER_FIGURES.search(cell)
            may_apply = (columns.amount == "value" or of_counts) and not of_others
            if may_apply and cells != columns.header and _SCALED.search(cell):
                raise InputError(
                    f"{sheet}, row {row + 1}: {quoted(cell)} may scale the amounts. Write them in full, or put the "
                    "unit in their header, as in Market value (USD m)."
                )


def _require_plain_remarks(columns: Columns, kept: Rows, reader: Reader) -> None:
    """A remark that is left out must not change the meaning of the lines under it."""
    sheet, seen = columns.sheet, []
    for row in np.setdiff1d(sheet.used_rows[sheet.used_rows < kept[-1]], kept):
        if (cells := sheet.row(row)) == columns.header or cells in seen:
            continue
        seen.append(cells)
        text, below = " ".join(filter(None, cells)), sheet.column(columns.of["amount"], kept[kept > row]).to_pylist()
        unsigned = not ("side" in columns.of or reader.side or re.search("[-(\u2212]", below[0]))
        says_short = _SHORT.search(folded(text)) if row >= columns.rows[0] else len(text) > 1 and side_of(text) < 0
        if unsigned and says_short and not _says_total(text):
            fault = "may make the lines under it short. Give them minus signs, or give the option side=none"
        elif row > kept[0] and re.search(r"\b(19|20)\d\d\b", text) and sheet.row(row + 1) == columns.header:
            fault = "may start another day's positions. Keep one day's, or remove that row"
        else:
            continue
        raise InputError(f"{sheet}, row {row + 1}: {quoted(text)} {fault}.")


def _without_lots(sheet: Sheet, rows: Rows, reader: Reader) -> Rows:
    """The rows less those of single lots, since a broker may list each position as a summary and again lot by lot."""
    lines = [set(map(str.casefold, sheet.row(row))) for row in rows]
    summaries, lots = (np.array([word in cells for cells in lines]) for word in ("summary", "lot"))
    if not (summaries.any() and lots.any()):
        return rows
    reader.note("Rows of lots are left out, since the summaries hold them.")
    return rows[summaries | ~lots]
