"""Which rows of a table are positions, each counted once, and why the others are not."""

import re
from typing import Any

import numpy as np
import pandas as pd

from riskkit.common.checks import Array
from riskkit.data.currencies import cash_in
from riskkit.data.io.reading.sheet import Mask
from riskkit.data.io.statements.columns import Columns
from riskkit.data.io.statements.names import IDENTIFIERS
from riskkit.data.words import class_of, kind_of, mentions
from riskkit.errors import InputError

POSITION, CASH, TOTAL = "position", "cash", "a total"
REMARK, LOT, EMPTY = "a remark", "a lot, which its summary holds", "a line that holds nothing"


def sort_rows(columns: Columns) -> Any:
    """For each row under the header, one of the six names above. A faulty line counts as a position, to be refused."""
    grid, rows = columns.grid, columns.rows
    names, amounts, prices, values = _names(columns), *(columns.numbers(role) for role in ("amount", "price", "value"))
    has_amount, has_numbers = columns.words("amount") != "", np.asarray(grid.is_number[rows].any(axis=1))
    is_whole = (names != "") & has_amount & ~(columns.is_proved & np.isnan(prices + values))
    firsts = grid.text[rows, (grid.text[rows] != "").argmax(axis=1)]
    kinds = np.full(len(rows), POSITION, dtype=object)
    kinds[[first.startswith(("#", "`")) for first in firsts]] = REMARK
    for line in np.flatnonzero(~is_whole & (kinds == POSITION)).tolist():
        kinds[line] = _kind_of_odd_row(columns, line, names[line], has_amount[line], has_numbers[line], firsts[line])
    for line in np.flatnonzero(is_whole & (kinds == POSITION)).tolist():
        kinds[line] = CASH if _is_cash(columns, line, amounts[line], prices[line]) else POSITION
    kinds[_are_lots(columns, names, amounts, kinds == POSITION)] = LOT
    kept = np.flatnonzero(kinds == POSITION)
    kinds[kept[_are_totals(columns, kept, list(names[kept]), np.nan_to_num(amounts[kept]))]] = TOTAL
    if not columns.is_proved:
        _require_whole_rows(columns, np.isin(kinds, (POSITION, CASH)))
    return kinds


def says_total(text: str) -> bool:
    words = re.split(r"[\W_]+", text.strip(" :()"))
    return len(words) <= 6 and "total" in (kind_of(words[0]), kind_of(words[-1]))


def _names(columns: Columns) -> Any:
    names = columns.words("asset")
    for role in IDENTIFIERS if columns.is_proved or "currency" in map(str.lower, columns.header) else ():
        names = np.where(names == "", columns.words(role), names)
    return names


def _kind_of_odd_row(columns: Columns, line: int, name: str, has_amount: bool, has_numbers: bool, first: str) -> str:
    """A row that lacks a name, an amount, or in a table that has them, a price or a value."""
    grid, row = columns.grid, columns.rows[line]
    texts = list(grid.text[row][grid.is_word[row]])
    price, value = (grid.number[row, columns.of[role]] if role in columns.of else np.nan for role in ("price", "value"))
    if not has_numbers and not (name and has_amount):
        # A lone word may be an asset without an amount, unless numbers prove the other lines.
        is_text = len(first.split()) > 2 or ":" in first or says_total(first) or (class_of(first) and len(first) > 4)
        return REMARK if is_text or columns.is_proved or (not line and not name) else POSITION
    if np.isnan(price) and any(map(says_total, texts)) and not (has_amount and name and cash_in(name) is not None):
        return CASH if name and cash_in(name) is not None and np.isfinite(value) else TOTAL
    amount = grid.number[row, columns.of["amount"]]
    if (has_amount or np.isfinite(value)) and _is_cash(columns, line, amount, price):
        return CASH
    if not columns.is_proved:
        return POSITION
    if np.isnan(price) and np.isnan(value) and (not has_amount or first.endswith(":") or (~grid.blank[row]).sum() <= 2):
        return REMARK if ":" in first or len(first.split()) > 1 or not has_amount else POSITION
    if np.isnan(price) and np.isfinite(value) and not (name and has_amount):
        return TOTAL  # under a label that we do not know, or none. It must add up.
    return EMPTY if not has_amount and not np.nan_to_num(value) else POSITION


def _is_cash(columns: Columns, line: int, amount: float, price: float) -> bool:
    """Cash is named so. It has no price of its own, or that of its currency."""
    grid, row = columns.grid, columns.rows[line]

    def cell(role: str) -> str:
        return grid.text[row, columns.of[role]] if role in columns.of else ""

    labels = [cell(role) for role in ("asset", "name") if cell(role)]
    is_classed = class_of(cell("class") or cell("kind")) == "cash"
    if np.isnan(amount):
        texts = labels or grid.text[row][grid.is_word[row]]
        return is_classed or any(mentions(text, "cash") or cash_in(text) for text in texts)
    named = [text for text in labels if cash_in(text) is not None]
    is_code = all(len(text) == 3 for text in named)  # which may be a ticker too, so the loading of a book decides
    return bool(named) and (
        is_classed or price == 1 or (not is_code and (np.isnan(price) or len(named) == len(labels)))
    )


def _are_lots(columns: Columns, names: Any, amounts: Array, held: Mask) -> Mask:
    """A broker may list a position as a summary and again lot by lot.

    A column says which is which; or the lots follow their summary, add up to it, and have a date or no name.
    """
    grid, rows = columns.grid, columns.rows
    for column in np.flatnonzero(grid.is_word[rows].any(axis=0)):
        codes, distinct = pd.factorize(grid.text[rows, column])
        levels = np.array([cell.casefold() for cell in distinct])[codes] if len(distinct) < 8 else np.array([])
        if "summary" in levels and "lot" in levels:
            return held & (levels == "lot")

    lots, dates = np.zeros(len(rows), dtype=bool), grid.is_date[rows].sum(axis=1)
    unnamed = (columns.words("asset") == "") | grid.is_date[rows, columns.of["asset"]]
    summary, left = -1, 0.0
    for line in np.flatnonzero(held).tolist():
        if summary < 0 or not (unnamed[line] or (names[line] == names[summary] and dates[line] > dates[summary])):
            summary, left = line, amounts[line]
        elif abs(left := left - amounts[line]) <= 1e-6 * abs(amounts[summary]):
            lots[summary + 1 : line + 1], summary = True, -1
    return lots & held


def _are_totals(columns: Columns, lines: Any, names: list[str], amounts: Array) -> Mask:
    """Total is also a company, so a whole line must add up its section or the book, to within rounding."""

    def has_total(line: int) -> bool:
        return "total" in map(kind_of, columns.grid.text[columns.rows[lines[line]]])

    for line in reversed(range(1, len(names))):  # an asset's total over accounts says so in another column
        if names[line] == names[line - 1] and has_total(line) and not has_total(line - 1):
            names[line] = "Total"
    totals, section, book = np.zeros(len(names), dtype=bool), list[float](), 0.0
    for line, (name, amount) in enumerate(zip(names, amounts, strict=True)):
        if line and says_total(name):
            least = 1 if kind_of(name.split()[-1]) == "total" else 2  # Total SA may equal its one neighbour
            sums = [sum(section)] * (len(section) >= least) + [book] * (line >= least)
            totals[line] = np.isclose(amount, sums, 1e-3).any()
        if totals[line]:
            section = []
        else:
            section.append(amount)
            book += amount
    if len(names) > 2 and says_total(names[0]):
        totals[0] = np.isclose(amounts[0], book - amounts[0], 1e-3)
    return totals


def _require_whole_rows(columns: Columns, kept: Mask) -> None:
    """With no value to prove a line, one cell too many or too few may have moved its amount."""
    sheet, rows = columns.sheet, columns.rows[kept]
    width = sheet.widths[columns.table.header_rows[0]] if len(columns.table.header_rows) else len(columns.header)
    faulty = (columns.grid.text[rows, width:] != "").any(axis=1)
    for row in rows[faulty | (sheet.widths[rows] <= max(columns.of["asset"], columns.of["amount"]))][:1]:
        raise InputError(
            f"{sheet}, row {row + 1}, has {sheet.widths[row]} cells where the header has {width}. Give each line an "
            "amount; a number that holds the separator must be in quotes."
        )
