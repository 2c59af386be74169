"""From a path to sheets, by what the file holds and not by its name."""

import gzip
import zlib
from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from typing_extensions import TypeAliasType

from riskkit.data.io.reading.binary import parquet_sheet, workbook_sheets
from riskkit.data.io.reading.options import Reader, require_size
from riskkit.data.io.reading.sheet import Sheet
from riskkit.data.io.reading.text import text_sheet
from riskkit.errors import InputError

Location = TypeAliasType("Location", str | PathLike[str])

_SUFFIXES = {".csv", ".tsv", ".tab", ".txt", ".gz", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".pq"}


def as_path(location: Location) -> Path:
    if location == "":  # as from an unset shell variable; Path would take it for the working folder
        raise InputError("The path is empty. Give a file or a folder.")
    return Path(location)


def files_in(paths: Location | Iterable[Location]) -> list[Path]:
    """The files named, and the tables directly inside any folders named."""
    files = []
    try:
        for path in map(as_path, [paths] if isinstance(paths, str | PathLike) else paths):
            if not path.is_dir():
                files.append(path)
                continue
            found = [each for each in path.iterdir() if each.suffix.lower() in _SUFFIXES and each.name[0] not in ".~"]
            if not found:
                raise InputError(f"The folder {path} holds no CSV file, workbook or Parquet file.")
            files += sorted(found)
        require_size(files[0] if len(files) == 1 else "This set of files", sum(file.stat().st_size for file in files))
    except InputError:
        raise
    except FileNotFoundError as error:
        raise InputError(f"There is no file {error.filename}.") from None
    except OSError as error:
        raise InputError(f"Cannot read {error.filename}: {error.strerror}.") from None
    except (TypeError, ValueError):
        raise InputError(f"Give the path of a file or folder, or a list of them; got {str(paths)[:80]!r}.") from None
    if not files:
        raise InputError("The list of files is empty.")
    return files


def sheets_of(file: Path, reader: Reader) -> list[Sheet]:
    content = _content(file)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        sheets = workbook_sheets(file, content, reader)
    elif content.startswith(b"PAR1") and content.endswith(b"PAR1"):
        sheets = [parquet_sheet(file, content, reader)]
    else:
        sheets = [text_sheet(file, content, reader)]
    if not (sheets := [sheet for sheet in sheets if len(sheet.used_rows)]):
        raise InputError(f"{file} is empty.")
    return sheets


def _content(file: Path) -> bytes:
    blocks, size = [], 0
    try:
        with file.open("rb") as raw:
            stream = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
            while block := stream.read(max(2**24, file.stat().st_size)):  # one block needs no copy to join
                require_size(file, size := size + len(block))
                blocks.append(block)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"Cannot read {file}: {getattr(error, 'strerror', None) or error}.") from None
    return b"".join(blocks)
