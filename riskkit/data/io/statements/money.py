"""Where a statement names currencies: in columns, in headers, beside numbers and in remarks."""

import re
from functools import lru_cache

import numpy as np

from riskkit.data.currencies import currency_of, is_currency
from riskkit.data.io.reading.numbers import CURRENCY
from riskkit.data.io.reading.sheet import Rows
from riskkit.data.io.statements.grid import Grid
from riskkit.data.io.statements.tables import Table
from riskkit.data.words import folded, plain

_CURRENCY_HEADER = re.compile(
    "(local|quote|trading|price|instrument|asset|security|listing)?"
    "(currency|ccy|curr?|crncy|parabirimi|moeda|devise|wahrung|valuta|divisa|moneda|waluta)(code|primary)?"
)
_BASE = re.compile(r"(?i:\b(?:base|reporting|reference|account) ?(?:currency|ccy)\W+)([A-Z]{3})\b")
_PENCE = re.compile(r"\bpence\b|\(p\)|\dp$|\bgbx\b")


def is_currency_header(header: str) -> bool:
    return _CURRENCY_HEADER.fullmatch(plain(header)) is not None


def currency_columns(table: Table, rows: Rows) -> list[int]:
    """The columns that are headed as currencies, or mostly hold them; the plainly headed ones first."""
    grid, found = table.grid, []
    for column, header in enumerate(table.header):
        cells = grid.text[rows[:200], column][grid.is_word[rows[:200], column]]
        if len(cells) and (is_currency_header(header) or sum(map(is_currency, cells)) > 0.6 * len(cells)):
            found += [column] * (is_currency_header(header) or 2 * len(cells) > len(rows[:200]))
    return sorted(found, key=lambda column: not is_currency_header(table.header[column]))


@lru_cache(maxsize=2**12)
def sign_in(text: str) -> str:
    """The one currency that a header or a number names, as it is written there; GBX for pence. Otherwise empty."""
    if _PENCE.search(folded(text)):
        return "GBX"
    marks = [
        mark
        for mark in re.findall(rf"(?<![A-Za-z])(?:{CURRENCY}|[A-Z]{{2}}[A-Za-z])(?![A-Za-z])", text)
        if is_currency(mark)
    ]
    return marks[0] if len({currency_of(mark) for mark in marks}) == 1 else ""


def signs_in(grid: Grid, rows: Rows, column: int) -> np.ndarray:
    """The currency beside each number of a column, or empty."""
    return np.array([sign_in(re.sub(r"[\d.,]+", "0", cell)) for cell in grid.text[rows, column]], dtype=object)


def stated_base(grid: Grid, loose_rows: Rows, tables: list[Table]) -> str:
    """The base currency that a remark or a column of that name gives, or empty."""
    for row in loose_rows:
        if (found := _BASE.search(grid.line(row))) and is_currency(found[1]):
            return found[1]
    for table in tables:
        for column, header in enumerate(map(plain, table.header)):
            if re.fullmatch("(base|account|reporting)(currency|ccy)", header):
                codes = {currency_of(cell).code for cell in grid.text[table.rows, column] if is_currency(cell)}
                return codes.pop() if len(codes) == 1 else ""
    return ""
