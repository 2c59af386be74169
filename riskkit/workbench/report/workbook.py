"""A run's tables as one formatted xlsx workbook."""

import io
import re
from collections.abc import Mapping
from datetime import datetime
from typing import Any

import xlsxwriter

from riskkit.workbench.report.tables import Table, format_value

_MOST_ROWS, _MOST_COLUMNS, _WIDEST = 1_048_000, 16_384, 60
_HEADER_ROW = 2


def workbook(tables: Mapping[str, Table]) -> bytes:
    """A sheet for each table, under its caption. Numbers keep all their digits, and text is never a formula."""
    book = xlsxwriter.Workbook(content := io.BytesIO(), {"in_memory": True})
    for number, (name, table) in enumerate(tables.items(), start=1):
        _fill(
            book, book.add_worksheet(name if len(name) <= 31 and name != "history" else f"{name[:26]}~{number}"), table
        )
    book.close()
    return content.getvalue()


def _fill(book: Any, sheet: Any, table: Table) -> None:
    cut = len(table.rows) > _MOST_ROWS or len(table.header) > _MOST_COLUMNS
    caption = table.caption + " (cut short; the CSV file is whole)" * cut
    sheet.write_string(0, 0, caption, book.add_format({"bold": True, "font_size": 12}))
    heading = book.add_format({"bold": True, "bottom": 1, "bg_color": "#f2f4f6", "text_wrap": True, "valign": "bottom"})
    for column, (name, spec) in enumerate(zip(table.header[:_MOST_COLUMNS], table.formats, strict=False)):
        values = [row[column] for row in table.rows[:_MOST_ROWS]]
        width = max([8, *map(len, name.split()), *(len(format_value(value, spec)) for value in values[:1000])])
        style = book.add_format({"num_format": _number_format(spec), "valign": "top", "text_wrap": width > _WIDEST})
        sheet.set_column(column, column, min(width, _WIDEST) + 3)
        sheet.write_string(_HEADER_ROW, column, name, heading)
        for row, value in enumerate(values, start=_HEADER_ROW + 1):
            if spec == "date" and value and value >= "1900-03":
                sheet.write_datetime(row, column, datetime.fromisoformat(value), style)
            elif type(value) in (int, float):
                sheet.write_number(row, column, value, style)
            elif value is not None:
                sheet.write_string(row, column, str(value), style)
    sheet.freeze_panes(_HEADER_ROW + 1, 1)


def _number_format(spec: str) -> str:
    if not (parts := re.fullmatch(r"\+?(,?)\.(\d+)([f%])", spec)):
        return "yyyy-mm-dd" if spec == "date" else "General"
    return f"{'#,##' * bool(parts[1])}0.{'0' * int(parts[2])}".rstrip(".") + parts[3].strip("f")
