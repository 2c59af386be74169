"""Workbooks and Parquet files, as sheets of text, with the cells that a workbook shows as money or in percent."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any
from xml.etree.ElementTree import fromstring

import numpy as np
import pandas as pd
import pyarrow as pa

from riskkit.data.io.reading.numbers import CURRENCY
from riskkit.data.io.reading.options import Reader, require_size
from riskkit.data.io.reading.sheet import Sheet
from riskkit.errors import InputError, unknown_name

_STYLES, _WORKBOOK, _LINKS = "xl/styles.xml", "xl/workbook.xml", "xl/_rels/workbook.xml.rels"
_BUILT_IN_MARKS = dict.fromkeys(("5", "6", "7", "8", "42", "44"), "$") | dict.fromkeys(("9", "10"), "%")


def workbook_sheets(file: Path, content: bytes, reader: Reader) -> list[Sheet]:
    """The visible sheets, or the one asked for."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum  # noqa: PLC0415 (for start-up time)

    with _damaged(file, "an xlsx, xls or ods workbook"):
        if archive := zipfile.ZipFile(io.BytesIO(content)) if content.startswith(b"PK") else None:
            _require_small(file, archive)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        found = [each for each in workbook.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        names = [each.name for each in found if each.visible == SheetVisibleEnum.Visible]
        if reader.sheet and reader.sheet not in [each.name for each in found]:
            raise unknown_name(f"sheet of {file}:", reader.sheet, [each.name for each in found])
        grids = {name: workbook.get_sheet_by_name(name) for name in ([reader.sheet] if reader.sheet else names)}
        grids = {name: grid for name, grid in grids.items() if grid.end}
        require_size(file, cells=sum((grid.end[0] + 1) * (grid.end[1] + 1) for grid in grids.values() if grid.end))
        sheets = []
        for name, grid in grids.items():
            sheet = _sheet(file, name * (len(grids) > 1), grid.to_python(skip_empty_area=False))
            sheets.append(replace(sheet, marks=_marks_in(archive, name)) if archive and reader.is_book else sheet)
    reader.note("A workbook." + " Its hidden sheets are left out." * (len(names) < len(found) and not reader.sheet))
    return sheets


def parquet_sheet(file: Path, content: bytes, reader: Reader) -> Sheet:
    import pyarrow.parquet as pq  # noqa: PLC0415 (for start-up time)

    with _damaged(file, "a Parquet file"):
        stored = pq.ParquetFile(pa.BufferReader(content))
        require_size(file, cells=stored.metadata.num_rows * stored.metadata.num_columns)
        frame = stored.read(use_pandas_metadata=True).to_pandas()
        frame = frame.reset_index(drop=isinstance(frame.index, pd.RangeIndex), allow_duplicates=True)
        heads = [each if isinstance(each, tuple) else (each,) for each in frame.columns]
        columns = [_with_heads(head, column) for head, (_, column) in zip(heads, frame.items(), strict=True)]
        order = np.arange(len(columns) * len(columns[0])).reshape(len(columns), -1).T
        native = np.zeros(order.shape, dtype=bool)
        native[len(heads[0]) :] = [_is_numeric(column) for _, column in frame.items()]
        reader.note("A Parquet file.")
        (cells := pa.concat_arrays(columns).take(order.ravel())).validate(full=True)
        return Sheet.of_grid(file, "", cells, native)


def _is_numeric(column: pd.Series) -> bool:
    return column.dtype.kind in "fiu" or pd.api.types.infer_dtype(column) == "decimal"


def _with_heads(heads: tuple[Any, ...], column: pd.Series) -> Any:
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.end_time.dt.normalize()
    if column.dtype.kind == "M":
        column = column.dt.tz_localize(None)
    cells = pa.chunked_array([pa.array(column, from_pandas=True)]).combine_chunks().cast(pa.large_string())
    return pa.concat_arrays([pa.array(map(str, heads), pa.large_string()), cells])


def _sheet(file: Path, name: str, rows: list[list[Any]]) -> Sheet:
    native = np.array([[type(cell) in (float, int) for cell in row] for row in rows])
    texts = ([repr(cell).removesuffix(".0") if type(cell) is float else str(cell) for cell in row] for row in rows)
    return Sheet.of_grid(file, name, pa.concat_arrays([pa.array(row, pa.large_string()) for row in texts]), native)


def _require_small(file: Path, archive: zipfile.ZipFile) -> None:
    """Refuse a workbook that is too large.

    A sheet is held as a full rectangle, so one far cell costs as much as filling all those before it.
    """
    require_size(file, sum(member.file_size for member in archive.infolist()))
    for name in archive.namelist():
        if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
            with archive.open(name) as stream:
                require_size(f"{file}, counted to its furthest cell,", cells=_extent(stream))


def _extent(stream: IO[bytes]) -> int:
    rows, letters, tail = 0, {b""}, b""
    while block := stream.read(2**22):
        text, tail = tail + block, block[-40:]
        rows = max([rows, *map(int, set(re.findall(rb' r="[A-Z]*(\d{1,9})"', text)))])
        letters.update(re.findall(rb' r="([A-Z]{1,4})\d', text))
    return rows * max(map(_column_number, letters))


def _marks_in(archive: zipfile.ZipFile, sheet: str) -> dict[tuple[int, int], str]:
    """By row and column, $ or % for each cell that is shown as money or in percent, and would pass for a count."""
    if not {_STYLES, _WORKBOOK, _LINKS} <= set(archive.namelist()):
        return {}
    styles = fromstring(archive.read(_STYLES))
    custom = {each.get("numFmtId"): _mark(each.get("formatCode", "")) for each in styles.iterfind("{*}numFmts/*")}
    marks = [(_BUILT_IN_MARKS | custom).get(each.get("numFmtId", ""), "") for each in styles.iterfind("{*}cellXfs/*")]
    if not (marked := {str(style).encode(): mark for style, mark in enumerate(marks) if mark}):
        return {}
    content = archive.read(_path(archive, sheet))
    cells = re.finditer(rb'<(?:\w+:)?c (?=[^>]*\br="([A-Z]+)(\d+)")[^>]*\bs="(\d+)"', content)
    return {(int(cell[2]) - 1, _column_number(cell[1]) - 1): marked[cell[3]] for cell in cells if cell[3] in marked}


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))


def _mark(code: str) -> str:
    if re.search(CURRENCY, re.sub(r"\[\$(?=.)|[_*].|\\", "", code)):
        return "$"
    return "%" * ("%" in re.sub(r'".*?"|[_*\\].', "", code))


def _path(archive: zipfile.ZipFile, sheet: str) -> str:
    """Where the archive keeps a sheet's cells. The workbook names a link, and a list of links names the file."""
    sheets = {each.get("name"): each for each in fromstring(archive.read(_WORKBOOK)).iterfind("{*}sheets/*")}
    link = next(value for key, value in sheets[sheet].items() if key.endswith("}id"))
    targets = {each.get("Id"): each.get("Target", "") for each in fromstring(archive.read(_LINKS))}
    return "xl/" + targets[link].removeprefix("/").removeprefix("xl/")


@contextmanager
def _damaged(file: Path, kind: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # these libraries have no common error, and a Rust panic is not an Exception
        raise InputError(f"{file} cannot be opened as {kind}: {str(error)[:200]}. Save it again.") from None
