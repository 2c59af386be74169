"""Finding the tables in a sheet, whatever language their headers are in."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from riskkit.data.io.reading.sheet import Rows
from riskkit.data.io.statements.grid import Grid
from riskkit.data.words import kind_of


@dataclass(frozen=True)
class Table:
    """The rows under one header, which may stand several times, as it does for each account."""

    grid: Grid
    header: list[str]
    rows: Rows
    header_rows: Rows
    title: str
    """The section that its first column names, or the lone text above it."""


def find_tables(grid: Grid) -> list[Table]:
    used, starts = grid.sheet.used_rows, _header_rows(grid)
    found: dict[tuple[str, ...], list[Table]] = {}
    for start, stop in pairwise([*starts, len(grid.text)]):
        place, header = int(np.searchsorted(used, start)), list(grid.text[start])
        rows = used[place + 1 : np.searchsorted(used, stop)]
        above = grid.text[used[place - 1]][~grid.blank[used[place - 1]]] if place else []
        title = above[0] if len(above) == 1 else ""
        if header[0] and header[0] == grid.text[rows[0], 0]:
            title, rows = header[0], rows[grid.text[rows, 0] == header[0]]
        found.setdefault(tuple(header), []).append(Table(grid, header, rows, np.array([start]), title))
    return [
        replace(
            parts[0],
            rows=np.concatenate([part.rows for part in parts]),
            header_rows=np.concatenate([part.header_rows for part in parts]),
        )
        for parts in found.values()
    ]


def _header_rows(grid: Grid) -> list[int]:
    """The rows of words that stand over numbers.

    A line whose amount is mistyped looks the same. So inside a table a header must also repeat the last one, use
    words that we know, be wider, or follow a break.
    """
    used, words, numbers = grid.sheet.used_rows, grid.is_word.sum(axis=1), grid.is_number.sum(axis=1)
    if not len(data := np.flatnonzero(numbers)):
        return [row for row in used[:-1][:20] if _known(grid, row) >= 2][:1]
    # The column of names may have no header, as when pandas writes a Series.
    is_short = np.isin(used, [row for row in used[:20] if not grid.text[row, 0] and _known(grid, row)])
    rows = used[((words[used] >= 2) | is_short) & (4 * (numbers + grid.is_date.sum(axis=1))[used] < words[used])]
    rows = rows[rows < data[-1]]
    rivals: dict[int, list[int]] = {}
    for row, below in zip(rows, data[np.searchsorted(data, rows, "right")], strict=True):
        over_numbers = grid.is_word[row] & grid.is_number[below]
        if over_numbers.any() and (not numbers[row] or _known(grid, row) >= 3 <= over_numbers.sum() + 1):
            rivals.setdefault(below, []).append(row)

    found: list[int] = []
    for below, candidates in rivals.items():
        row = max(candidates[-20:], key=lambda each: (_known(grid, each), int(words[each]), each))
        before = used[max(int(np.searchsorted(used, candidates[0])) - 1, 0)]
        follows_break = before < candidates[0] - 1 or (~grid.blank[before]).sum() == 1
        names_section = grid.text[before, 0] != grid.text[row, 0] == grid.text[below, 0]
        covers = not (grid.is_number[below] & grid.blank[row] & (grid.text[row] != "")).any()
        is_new = (follows_break and words[row] > 2) or names_section or (found and words[row] > words[found[-1]])
        if not found or _known(grid, row) >= 2 or (grid.text[row] == grid.text[found[-1]]).all() or (covers and is_new):
            found.append(row)
    return found


def _known(grid: Grid, row: int) -> int:
    return len({kind_of(cell) for cell in grid.text[row][grid.is_word[row]]} - {"", "total"})
