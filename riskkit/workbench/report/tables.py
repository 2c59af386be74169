"""Tables for a page and for a spreadsheet. In both, the user's text stays text."""

import csv
import io
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
import pandas as pd

from riskkit.errors import InputError

Formats = str | Mapping[str, str]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_MOST_ROWS_SHOWN = 1_000


@dataclass(frozen=True)
class Table:
    """Plain values that JSON can carry: None for a missing one, and a day as ISO text."""

    header: list[str]
    rows: list[list[Any]]
    formats: list[str]
    """A Python format for each column, or ``"date"``."""
    caption: str = ""

    @classmethod
    def of(cls, table: pd.DataFrame, caption: str = "", formats: Formats = "") -> Self:
        """One header row, with any labelled index in front. A single format is for the columns of floats."""
        if isinstance(table.columns, pd.MultiIndex):
            table = table.set_axis([" ".join(map(str, parts)).strip() for parts in table.columns], axis="columns")
        if not isinstance(table.index, pd.RangeIndex) or table.index.name is not None:
            table = table.reset_index(names=[name or "" for name in table.index.names], allow_duplicates=True)
        specs = [
            "date"
            if dtype.kind == "M"
            else formats * (dtype.kind not in "iu")
            if isinstance(formats, str)
            else formats.get(name, "")
            for name, dtype in zip(table.columns, table.dtypes, strict=True)
        ]
        rows = [[_plain(value) for value in row] for row in table.itertuples(index=False)]
        return cls([str(name) for name in table.columns], rows, specs, caption)

    def html(self, labels: Mapping[str, str] | None = None) -> str:
        """``labels`` are the words to show for some of the columns' names, and of the rows' in the first column."""
        from riskkit.workbench.report.pages import render  # noqa: PLC0415 (for start-up time)

        names = labels or {}
        shown = [[*(names.get(first, first) for first in row[:1]), *row[1:]] for row in self.rows[:_MOST_ROWS_SHOWN]]
        columns = [[row[number] for row in shown if row[number] is not None] for number in range(len(self.header))]
        return render(
            "table.html",
            caption=self.caption,
            header=[names.get(name, name) for name in self.header],
            numeric=[all(type(value) in (int, float) for value in column) for column in columns],
            lights=[set(column) <= {"green", "yellow", "red"} for column in columns],
            rows=[list(map(format_value, row, self.formats)) for row in shown],
            hidden=len(self.rows) - len(shown),
        )

    def csv(self, *, simulated: bool = False) -> str:
        """Every digit of every number. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
        lines = [self.header + ["data"] * simulated, *(row + ["simulated"] * simulated for row in self.rows)]
        csv.writer(text := io.StringIO(), lineterminator="\n").writerows(map(_defused, line) for line in lines)
        return text.getvalue()


def prices_csv(prices: pd.DataFrame) -> str:
    return prices.rename(columns=_defused).to_csv(lineterminator="\n")


def format_value(value: Any, spec: str = "") -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, date):
        return f"{value:%Y-%m-%d}"
    if isinstance(value, bool) or not isinstance(value, Real):
        return str(value)
    try:
        text = format(value, spec or ("," if isinstance(value, Integral) else ",.6g"))
    except ValueError:
        raise InputError(f"{spec!r} is not a Python number format. Try one such as '.2%' or ',.0f'.") from None
    return re.sub(r"^-(?=[0.,]+%?$)", "+" * ("+" in spec), text)  # what rounds to zero is not negative


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.number | np.bool_) else value
    if isinstance(value, int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    return format_value(value) or None


def _defused(value: Any) -> Any:
    formula = isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS) and value != "-inf"
    return f"'{value}" if formula else value
