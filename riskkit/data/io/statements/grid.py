"""A sheet as arrays: each cell's text, and the number in it if there is one."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pyarrow.compute as pc

from riskkit.common.checks import Array
from riskkit.data.io.reading.numbers import are_missing, numbers_among
from riskkit.data.io.reading.options import require_size
from riskkit.data.io.reading.sheet import Mask, Sheet

_MOST_COLUMNS = 200
_DATE = r"^(\d{1,4}[-/. ]\pL{3,9}[-/., ]+\d{2,4}|\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\pL{3,9}\.? \d\d?,? \d{4})($|[ ,;T]+\d)"


@dataclass(frozen=True)
class Grid:
    """Every array is the sheet's rows by its columns."""

    sheet: Sheet
    text: Any
    blank: Mask
    """Empty, or a mark for a missing value."""
    number: Array
    """As written, so that 5% is 5. NaN for any other cell."""
    is_percent: Mask
    is_date: Mask
    decimal: str
    """The decimal mark that was used, or empty if nothing showed it and a point was assumed."""

    @classmethod
    def of(cls, sheet: Sheet, decimal: str) -> Self:
        shape = len(sheet.widths), min(int(sheet.widths.max()), _MOST_COLUMNS)
        require_size(sheet, cells=10 * shape[0] * shape[1])  # a cell here takes ten times the room of a price
        places = sheet.places(np.arange(shape[0]), range(shape[1])).ravel()
        encoded = pc.dictionary_encode(cells := sheet.cells.take(places))
        distinct, codes = encoded.dictionary, encoded.indices.to_numpy().reshape(shape)
        number, decimal = numbers_among(cells, None if sheet.native is None else sheet.native[places], decimal)

        def matching(pattern: str) -> Mask:
            return np.asarray(pc.match_substring_regex(distinct, pattern))[codes]

        text, number = distinct.to_numpy(zero_copy_only=False)[codes], number.reshape(shape)
        is_percent = matching("%") & ~np.isnan(number)
        return cls(sheet, text, are_missing(distinct)[codes], number, is_percent, matching(_DATE), decimal)

    @cached_property
    def is_number(self) -> Mask:
        return ~np.isnan(self.number)

    @cached_property
    def is_word(self) -> Mask:
        return ~(self.blank | self.is_number | self.is_date)

    def has_name(self, rows: Any, column: int) -> Mask:
        """Whether each cell may name something. NA and W mark a missing number, but are also tickers."""
        is_ticker = [cell.isalpha() and len(cell) <= 3 for cell in self.text[rows, column]]
        return ~self.blank[rows, column] | np.array(is_ticker, dtype=bool)

    def line(self, row: Any) -> str:
        """A row's cells as one text, for messages."""
        return " | ".join(filter(None, self.text[row]))
