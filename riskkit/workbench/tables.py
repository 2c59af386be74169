"""Tables for a page and for a spreadsheet. In both, the user's text stays text."""

from collections.abc import Mapping
from datetime import datetime
from numbers import Integral, Real
from typing import Any

import pandas as pd

from riskkit.errors import InputError
from riskkit.workbench.pages import render

Formats = str | Mapping[str, str]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_MOST_ROWS_SHOWN = 1_000


def flatten(table: pd.DataFrame) -> pd.DataFrame:
    """One header row, with any labelled index turned into leading columns."""
    if isinstance(table.columns, pd.MultiIndex):
        table = table.set_axis([" ".join(map(str, parts)).strip() for parts in table.columns], axis="columns")
    if isinstance(table.index, pd.RangeIndex) and table.index.name is None:
        return table
    return table.reset_index(names=[name or "" for name in table.index.names], allow_duplicates=True)


def to_html(table: pd.DataFrame, caption: str, formats: Formats = "") -> str:
    """``formats`` is a Python format, such as ``".2%"``, for every column of floats or by column name."""
    specs = [formats if isinstance(formats, str) else formats.get(name, "") for name in table.columns]
    shown = table.head(_MOST_ROWS_SHOWN)
    counts = [isinstance(formats, str) and dtype.kind in "iu" for dtype in table.dtypes]
    return render(
        "table.html",
        caption=caption,
        header=[str(name) for name in table.columns],
        numeric=[dtype.kind in "fiu" for dtype in table.dtypes],
        rows=[
            [format_value(value, "" if count else spec) for value, spec, count in zip(row, specs, counts, strict=True)]
            for row in shown.itertuples(index=False)
        ],
        hidden=len(table) - len(shown),
    )


def to_csv(table: pd.DataFrame, *, simulated: bool = False) -> str:
    """Every digit of every number. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    safe = table.apply(lambda column: column if column.dtype.kind in "fiubM" else column.map(_defused))
    if simulated:
        safe.insert(safe.shape[1], "data", "simulated", allow_duplicates=True)
    return safe.rename(columns=_defused).to_csv(index=False, lineterminator="\n")


def format_value(value: Any, spec: str = "") -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d}"
    if isinstance(value, bool) or not isinstance(value, Real):
        return str(value)
    try:
        return format(value, spec or ("," if isinstance(value, Integral) else ",.6g"))
    except ValueError:
        raise InputError(f"{spec!r} is not a Python number format. Try one such as '.2%' or ',.0f'.") from None


def _defused(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS) else value
