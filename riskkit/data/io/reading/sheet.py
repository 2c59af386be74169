"""A grid of text cells, whatever file it came from."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from riskkit.errors import InputError

Rows: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

BLANKS = " \t\r\n\xa0\u2009\u202f\u200b\u200e\u200f\ufeff\x1a"


class NoTableError(InputError):
    """A sheet holds nothing of the kind wanted, as opposed to a faulty table."""


@dataclass(frozen=True)
class Sheet:
    file: Path
    name: str
    """Empty, unless the file has several sheets."""
    cells: Any
    """An Arrow array of trimmed text, row after row. Its last cell is empty, and stands for any that a row lacks."""
    starts: Rows
    """Where each row starts among the cells, and then where the last one ends."""
    separator: str = ""
    native: Mask | None = None
    """The cells that the file stores as numbers, which no style of writing affects."""
    marks: Mapping[tuple[int, int], str] = field(default_factory=dict)
    """By row and column, $ or % for a cell that a workbook shows as money or in percent."""

    @classmethod
    def of_grid(cls, file: Path, name: str, cells: Any, native: Mask) -> Self:
        """From all the cells of a rectangle, whose shape ``native`` gives."""
        text = pc.utf8_trim(pc.fill_null(cells.cast(pa.large_string()), ""), BLANKS)
        text = pa.concat_arrays([text, pa.array([""], text.type)])
        return cls(file, name, text, np.arange(len(native) + 1) * native.shape[1], native=np.append(native, False))

    def __str__(self) -> str:
        return f"{self.file}, sheet {self.name}" if self.name else str(self.file)

    @property
    def title(self) -> str:
        """What to call an instrument that the cells do not name."""
        return self.name or Path(self.file.name.removesuffix(".gz")).stem

    @cached_property
    def widths(self) -> Rows:
        return np.diff(self.starts)

    @cached_property
    def filled(self) -> Mask:
        return np.asarray(pc.greater(pc.binary_length(self.cells), 0))

    @cached_property
    def used_rows(self) -> Rows:
        """The rows that are not empty."""
        if not self.widths.any():
            return np.zeros(0, dtype=np.intp)
        return np.flatnonzero(np.logical_or.reduceat(self.filled, self.starts[:-1]))

    def row(self, row: Any) -> list[str]:
        return self.cells[self.starts[row] : self.starts[row + 1]].to_pylist()

    def places(self, rows: Rows, columns: Sequence[int] | Rows) -> Rows:
        """Rows by columns: where each cell is."""
        wanted = np.asarray(columns, dtype=np.intp)
        places = self.starts[rows, None] + wanted
        if (short := self.widths[rows] <= wanted.max(initial=0)).any():
            places[short] = np.where(wanted < self.widths[rows[short], None], places[short], len(self.cells) - 1)
        return places

    def column(self, column: int, rows: Rows) -> Any:
        return self.cells.take(self.places(rows, [column]).ravel())

    def shown_as(self, rows: Rows, columns: Iterable[int]) -> str:
        """The mark that all the stored numbers in these cells have, or empty."""
        if not self.marks or self.native is None:
            return ""
        cells = ((row, column) for column in columns for row in rows if self.native[self.starts[row] + column])
        found = {self.marks.get(cell, "") for cell in cells}
        return found.pop() if len(found) == 1 else ""

    def where(self, row: Any, column: object) -> str:
        return f"{self}, row {row + 1}, column {column}"


def quoted(cell: object) -> str:
    return repr(str(cell)[:40])
