"""Remarks that would change the meaning of the lines, were they simply left out."""

import re

import numpy as np

from riskkit.data.io.reading.numbers import CURRENCY
from riskkit.data.io.reading.options import Reader
from riskkit.data.io.reading.sheet import Rows, quoted
from riskkit.data.io.reading.units import scale_in
from riskkit.data.io.statements.columns import Columns
from riskkit.data.io.statements.rows import says_total
from riskkit.data.words import folded, side_of
from riskkit.errors import InputError

_SHORT = re.compile(r"\b(?:shorts?\b(?![- ](?:term|dated|duration|maturity))|leerverk)")
_DAY = re.compile(
    r"(?i)\b(?:\d\d?\W+[a-z]{3,9}|[a-z]{3,9}\W+\d\d?|\d\d?[./-]\d\d?)\W+(?:19|20)\d\d\b|\b\d{4}-\d\d-\d\d"
)
_OTHER_FIGURES = re.compile(r"(?i)\b(cap|capitali[sz]ation|volume|aum|revenues?)\b")
_LARGE = r"(?:thousand|[mb]illion)s?\b"
_SCALED = re.compile(
    rf"(?i)\bin (?:{CURRENCY} ?)?(?:{_LARGE}|'?000|tsd|mio)|{CURRENCY} ?(?:{_LARGE}|'000)|\({_LARGE}"
    rf"|{_LARGE} of (?:{CURRENCY}|shares|units|barrels|contracts|dollars|euros)|^[('x ]+000s?\)?$|^000s$"
    rf"|(?:^|\(){CURRENCY} ?(?:[km]|[mb]n|000s?)(?:\)|$)|(?-i:\b[TMk](?:EUR|USD|GBP|CHF|NOK|SEK|DKK)\b)"
)


def require_plain_remarks(columns: Columns, remarks: Rows, reader: Reader) -> None:
    """``columns.rows`` are the lines, and ``remarks`` the rows of text that belong to no other table."""
    grid, lines, seen, days = columns.grid, columns.rows, set(), set[str]()
    is_negative = (columns.numbers("amount") < 0) | (columns.numbers("value") < 0) & columns.is_proved
    for row in remarks:
        if (text := " ".join(filter(None, grid.text[row]))) in seen:
            continue
        seen.add(text)
        below, is_inside = np.searchsorted(lines, row), row > columns.table.header_rows[:1].sum()
        unsigned = below < len(lines) and not ("side" in columns.of or reader.side or is_negative[below])
        says_short = _SHORT.search(folded(text)) if is_inside else len(text) > 1 and side_of(text) < 0
        new_days, days = set(_DAY.findall(text)) - days, days | set(_DAY.findall(text))
        if unsigned and says_short and not says_total(text):
            fault = "may make the lines under it short. Give them minus signs, or give the option side=none"
        elif new_days and below and row + 1 in columns.table.header_rows:
            fault = "may start another day's positions. Keep one day's, or remove that row"
        elif _may_scale(columns, row):
            fault = (
                "may scale the amounts. Write them in full, or put the unit in their header, as in Market value (USD m)"
            )
        else:
            continue
        raise InputError(f"{grid.sheet}, row {row + 1}: {quoted(text)} {fault}.")


def _may_scale(columns: Columns, row: int) -> bool:
    """A title, a row of units or a footnote may say "in thousands". With a currency, it does not touch a count."""
    if columns.amount == "weight" or scale_in(columns.name("amount")) != 1:
        return False
    own = (0, columns.of["amount"])
    for column, cell in enumerate(columns.grid.text[row]):
        if _SCALED.search(cell):
            of_counts = column in own and not re.search(rf"{CURRENCY}|(?i:dollar|euro|value|except)", cell)
            of_others = (row >= columns.table.rows[0] and column not in own) or _OTHER_FIGURES.search(cell)
            if (columns.amount == "value" or of_counts) and not of_others:
                return True
    return False
