"""Finding a dated table in a sheet, among titles, notes and empty rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from riskkit.data.io.reading.dates import are_dates, are_unix_times, read_dates
from riskkit.data.io.reading.numbers import are_missing, are_numbers
from riskkit.data.io.reading.options import Reader
from riskkit.data.io.reading.sheet import NoTableError, Rows, Sheet, quoted
from riskkit.data.words import kind_of
from riskkit.errors import InputError

_TOP_ROWS, _HEADER_ROWS, _LEAST_UNNAMED = 300, 15, 15


class _Row(NamedTuple):
    """A row of a table: the cell where its date would be, and the other cells."""

    label: str
    values: list[str]


@dataclass(frozen=True)
class Body:
    """The dated rows of some columns, and the rows of text above them."""

    sheet: Sheet
    rows: Rows
    date_column: int
    columns: list[int]
    """The others that hold anything, or that have a header."""
    headers: list[list[str]]
    """Top down, each as wide as the sheet."""
    beside_others: bool
    _dates: list[pd.Index] = field(default_factory=list, init=False, repr=False)

    def dates(self, reader: Reader) -> pd.Index:
        if not self._dates:
            self._dates.append(read_dates(self.sheet, self.rows, self.date_column, self.name(self.date_column), reader))
        return self._dates[0]

    def name(self, column: int) -> str:
        """A column's name in messages: its lowest header, or else its number."""
        return next((header[column] for header in self.headers[::-1] if header[column]), str(column + 1))

    def label(self, header: list[str]) -> str:
        """What a row of headers holds, such as tickers, going by its cell in the column of dates."""
        return kind_of(header[self.date_column])

    def is_filled(self, columns: Sequence[int]) -> Any:
        """Whether each column holds anything. The last row settles most, so it is looked at first."""
        filled = self.sheet.filled[self.sheet.places(self.rows[-1:], columns)[0]]
        filled[~filled] = self.sheet.filled[self.sheet.places(self.rows, np.array(columns)[~filled])].any(axis=0)
        return filled

    def headed(self, *kinds: str) -> int | None:
        """The first column of the first of these kinds that has one."""
        found = (column for kind in kinds for column in self.columns if kind_of(self.name(column)) == kind)
        return next(found, None)

    def require_whole_rows(self, last: int) -> None:
        """A row with too few cells may have lost any one of them, and so have the rest under the wrong names."""
        widths = self.sheet.widths[self.rows]
        if (short := (widths <= last) & (widths > self.date_column + 1)).any():
            raise InputError(
                f"{self.sheet}, row {self.rows[short][0] + 1}, has {widths[short][0]} cells where the header has "
                f"{last + 1}. Keep a separator for each missing value."
            )


def find_bodies(sheet: Sheet, reader: Reader) -> list[Body]:
    """One table, or several side by side if each has its own column of dates."""
    below, columns = _date_columns(sheet)
    edges = [0, *columns[1:], int(sheet.widths.max())]
    spans = [range(*ends) for ends in pairwise(edges)]
    return [_body(sheet, below, column, span, reader) for column, span in zip(columns, spans, strict=True)]


def _date_columns(sheet: Sheet) -> tuple[int, list[int]]:
    """The row under which to look, and the columns headed as dates; or else the first column, if it holds dates."""
    top = sheet.used_rows[:_TOP_ROWS]
    for number, row in enumerate(top[:-1]):
        cells, under = sheet.row(row), top[number + 1 : number + 1 + _HEADER_ROWS]
        if number and cells and are_dates(sheet.column(0, top[number - 1 : number + 1])).all() and any(cells[1:]):
            break
        headed = [column for column, cell in enumerate(cells) if not cell[:1].isdigit() and kind_of(cell) == "date"]
        found = [column for column in headed if are_dates(sheet.column(column, under), serials=True).any()]
        if found and sum(map(bool, cells)) > 1 and not are_dates(sheet.cells[sheet.starts[row] :][: len(cells)]).any():
            return row, [column for column in found if cells[column] == cells[found[0]] and column - 1 not in found]
    width = min(int(sheet.widths[top].max()), 50)
    for column in np.flatnonzero(sheet.filled[sheet.places(top[-20:], range(width))].mean(axis=0) >= 0.3)[:1]:
        above = set(sheet.column(column, top).to_pylist()[:_HEADER_ROWS])
        blank = "" in above or any(kind_of(cell) == "date" for cell in above)
        dated = are_dates(sheet.column(column, top), serials=blank).any() or are_unix_times(sheet.column(column, top))
        if dated and "expiry" not in map(kind_of, above):
            return -1, [int(column)]
    if len(top) > _LEAST_UNNAMED and len(header := sheet.row(top[0])) <= width:
        # Under a header that we do not know, a column is the dates if it has a different one in nearly every row.
        for column in (
            each for each, name in enumerate(header) if not kind_of(name) and "quantity" not in map(kind_of, header)
        ):
            cells = sheet.column(column, top[1:])
            if len(cells.unique()) > 0.9 * len(cells) and are_dates(cells).mean() > 0.9:
                return int(top[0]), [column]
    for row, below in pairwise(top[:_HEADER_ROWS]):
        for name, cell in zip(sheet.row(row), sheet.row(below), strict=False):
            if cell and kind_of(name) == "date":
                raise NoTableError(f"{sheet.where(below, name)}: {quoted(cell)} is not a date. Write it as 2024-01-31.")
    raise NoTableError(f"{sheet} has no column of dates. It needs one, first or headed Date, and a header of names.")


def _body(sheet: Sheet, below: int, date_column: int, span: range, reader: Reader) -> Body:
    others, used = [column for column in span if column != date_column], sheet.used_rows
    dated = are_dates(sheet.column(date_column, used), serials=True) & (used > below)

    def cells(row: int) -> _Row:
        padded = [*sheet.row(row), *[""] * span.stop]
        return _Row(padded[date_column], [padded[column] for column in others])

    first = int(dated.argmax())
    if below < 0 and not dated[first + 1 : first + 2].all() and dated[first + 1 :].any():  # a date as a title
        first += 0 if are_numbers(cells(used[first]).values).any() else 1 + int(dated[first + 1 :].argmax())
    header_rows = used[:first][-_HEADER_ROWS:]
    for row in header_rows[header_rows > below] if below >= 0 else header_rows[-1:]:
        label, values = cells(row)
        if (re.search(r"\d", label) or (below >= 0 and not label)) and are_numbers(values).any():
            raise _not_a_date(sheet, row, date_column, label)

    known, last = [cells(row) for row in header_rows], len(dated) - 1 - int(dated[::-1].argmax())
    skipped = []
    for number in first + np.flatnonzero(~dated[first:]):
        label, values = found = cells(used[number])
        is_other_header = label.isalpha() and used[number] > used[number - 1] + 1 and not are_numbers(values).any()
        if number > last and (found in known or is_other_header):
            reader.note(f"A further table from row {used[number] + 1} has no days, and is left out.")
            break
        if found in known and _starts_another(cells(used[number - 1]), found, known):
            raise InputError(
                f"{sheet}, row {used[number - 1] + 1}, starts a table for another subject. Give each a sheet or a file "
                "of its own, or add a column of tickers."
            )
        if found in known or not any([label, *values]):
            continue
        # Among the days any value needs its date. Below them, a row that starts with a word is a total or a note.
        has_data = not are_missing(values).all() if number < last else are_numbers(values).any()
        is_last = number == last + 1 == len(used) - 1 and not label  # as a quote of the moment, under the closes
        if has_data and not label.startswith("#") and not (number > last and label[:1].isalpha()) and not is_last:
            raise _not_a_date(sheet, used[number], date_column, label)
        skipped.append(f"{used[number] + 1} ({quoted(label or next(filter(None, values)))})")
    if skipped:
        reader.note(f"Rows without a date are left out: {', '.join(skipped[:5])}{', ...' * (len(skipped) > 5)}.")

    headers = [[*sheet.row(row), *[""] * span.stop][: span.stop] for row in header_rows]
    beside_others = len(span) < sheet.widths.max()
    return Body(sheet, used[first:][dated[first:]], date_column, others, headers, beside_others)


def _starts_another(above: _Row, header: _Row, known: list[_Row]) -> bool:
    """Whether a new title, other than a page's or a year's, stands over a repeated header without tickers."""
    kinds, title = set(map(kind_of, header.values)), [cell for cell in (above.label, *above.values) if cell]
    if kinds & {"ticker", "name"} or above in known or not title or are_numbers(title).any():
        return False
    return not re.match(r"(?i)page|seite|side|sayfa|p[aá]gina|\d+[-/.]\d", title[0])


def _not_a_date(sheet: Sheet, row: int, column: int, label: str) -> InputError:
    return InputError(f"{sheet.where(row, column + 1)}: {quoted(label)} is not a date. Correct it, or remove the row.")
