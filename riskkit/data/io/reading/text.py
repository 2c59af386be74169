"""Delimited text: its encoding, its separator, and its cells."""

import codecs
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskkit.data.io.reading.options import Reader, require_size
from riskkit.data.io.reading.sheet import BLANKS, Rows, Sheet
from riskkit.data.words import kind_of
from riskkit.errors import InputError

_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Windows' Turkish code page is its Western one, but for six Icelandic letters.
_LEGACY = {"cp1254": "Windows (Western or Turkish)", "mac_roman": "Mac Roman", "cp850": "DOS (Western)"}
_NATIONAL = {
    "cp932": "Shift JIS",
    "gb18030": "GB 18030",
    "cp950": "Big5",
    "cp949": "Korean",
    "cp1251": "Windows Cyrillic",
}
_NATIONAL |= {"koi8_r": "KOI8-R", "cp866": "DOS Cyrillic", "cp1250": "Windows (Central European)"}
_LETTERS = "àáâãäåæçèéêëíîïñóôõöøùúûüœğş"
_LIKELY = set(f"{_LETTERS}{_LETTERS.upper()}ß\u0131İ€£¥¢°ºª©®™½¼§·«»…\xa0\u2013\u2014\u2018\u2019\u201c\u201d")
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces", ":": "colons"}
_SAMPLE_BYTES, _SAMPLE_LINES, _BLOCK_BYTES = 2**17, 300, 2**16
_QUOTE, _NEWLINE = b'"\n'


def text_sheet(file: Path, content: bytes, reader: Reader) -> Sheet:
    data, encoding = _as_utf8(file, content, reader)
    if b"\0" in data:
        raise InputError(f"{file} is not text, a workbook or Parquet. Save it as CSV or xlsx.")
    if b"\r" in data and b"\n" not in data:
        data = data.replace(b"\r", b"\n")
    stated = re.match(rb'"?sep=([,;|\t])"?[,;|\t]*\s*\n', data[:1000], re.IGNORECASE)
    separator = reader.separator or (stated[1].decode() if stated else _separator(data))
    if separator == " ":
        data = re.sub(rb"(?m)^ +| +(?=[ \r]|$)", b"", data.replace(b"\t", b" "))
    reader.note(f"{encoding} text, separated by {_SEPARATORS[separator]}.")
    return Sheet(file, "", *_split(file, data, ord(separator)), separator)


def _as_utf8(file: Path, content: bytes, reader: Reader) -> tuple[bytes, str]:
    if content.isascii() and b"\0" not in content[:1000] and not reader.encoding:
        return content, "Plain"
    encoding = reader.encoding or next((name for mark, name in _MARKS.items() if content.startswith(mark)), "")
    start = content[:1000]
    if not encoding and start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding or "utf-8").lstrip("\ufeff").encode(), (encoding or "utf-8").upper()
    except (UnicodeError, LookupError):
        if encoding:
            raise InputError(f"{file} is not valid {encoding} text. Save it as CSV in UTF-8, or as xlsx.") from None
    if named := _by_headers(content):
        return content.decode(named).encode(), _NATIONAL[named]
    words = b" ".join(set(re.findall(rb"(?<![\w\x80-\xff])\w*+[\x80-\xff][\w\x80-\xff]*", content)))
    if _is_russian(words):
        return content.decode("cp1251").encode(), _NATIONAL["cp1251"]
    likely = [name for name in _LEGACY if _is_likely(words.decode(name, "replace"))]
    if not likely or ("cp1254" not in likely and len({words.decode(name) for name in likely}) > 1):
        cause = f"{file} is not UTF-8, and its code page cannot be told from its letters."
        raise reader.ambiguous(cause, "encoding", *(likely or _other_code_pages(content)))
    return content.decode(likely[0]).encode(), _LEGACY[likely[0]]


def _by_headers(content: bytes) -> str:
    """The one national code page under which the top of the file shows most header words with letters of its own."""
    counts = {}
    for name in (*_NATIONAL, "cp1254"):
        with suppress(UnicodeError):
            cells = set(re.split(r'[,;\t|"\r\n]+', content.decode(name)[:3000]))
            counts[name] = sum(not cell.isascii() and bool(kind_of(cell)) for cell in cells)
    best = [name for name, count in counts.items() if count == max(counts.values()) > 0]
    return best[0] if len(best) == 1 and best[0] in _NATIONAL else ""


def _is_russian(words: bytes) -> bool:
    """Whether these are names of Cyrillic letters alone, with a capital first and a vowel in every few letters."""
    text = words.decode("cp1251", "replace")
    names = re.findall(r"\b[\u0410-\u042f][\u0430-\u044f]{4,}\b", text)
    vowels = sum(letter in "аеиоуыэюя" for letter in "".join(names)) / max(1, len("".join(names)))
    return 0.24 < vowels < 0.6 and not re.search(r"[a-z][^\0-\x7f]|[^\0-\x7f\u0401\u0410-\u0451«»№]", text)


def _other_code_pages(content: bytes) -> list[str]:
    """To suggest, and never to assume: a file of numbers has too few letters for charset-normalizer to be sure."""
    from charset_normalizer import from_bytes  # noqa: PLC0415 (for start-up time)

    guesses = [each.encoding for each in from_bytes(content)]
    return list(dict.fromkeys(["cp1252", "cp1250", "cp1251", *guesses[:2]]))


def _is_likely(words: str) -> bool:
    """Another alphabet shows as rare signs, signs inside words, or words of nothing but accents."""
    strange = r"\b[^\W\0-\x7f]{3,}\b|[a-z][^\w\s\u2019\u2013\u2014][a-z]|[a-z]{2}[À-Þ]|(?<![\dNn])[ªº]"
    return {char for char in words if not char.isascii()} <= _LIKELY and not re.search(strange, words)


def _separator(data: bytes) -> str:
    """The separator: of those that most lines with a digit have, the rarest in prose.

    A comma may be a decimal mark, so it comes last.
    """
    sample = data[:_SAMPLE_BYTES].split(b"\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    with_digits = [line for line in sample if re.search(rb"\d", line)]
    lines = [re.sub(rb'"[^"]*"', b"", line) for line in with_digits[-40:] or sample]
    counts = {mark: sum(mark.encode() in line for line in lines) for mark in "\t;|,"}
    for mark, count in counts.items():
        if count > max(counts.values()) / 2 and count >= len(lines) / 4:
            return mark
    return " "


def _split(file: Path, data: bytes, separator: int) -> tuple[Any, Rows]:
    """Cut at every separator and line end outside quotes. Each becomes a blank, which trimming then removes."""
    require_size(file, cells=(marks := data.count(separator) + data.count(_NEWLINE)))
    codes = np.concatenate([np.frombuffer(part, dtype=np.uint8) for part in (b"\n", data, b"\n\n")])
    quotes = _enclosing_quotes(codes, separator) if (has_quotes := _QUOTE in data) else np.zeros(0, dtype=np.intp)
    cuts, starts = _cut(codes, separator, quotes, marks + 3)
    codes[_outer_quotes(codes, quotes)] = ord(" ")
    cells = pa.LargeStringArray.from_buffers(len(cuts) - 1, pa.py_buffer(cuts), pa.py_buffer(codes))
    cells = pc.ascii_trim(cells, " \t\r\n\x1a") if data.isascii() else pc.utf8_trim(cells, BLANKS)
    if has_quotes and b'""' in data:
        cells = pc.replace_substring(cells, '""', '"')
    if has_quotes and b'="' in data:  # how a spreadsheet is made to keep the zeros of 007
        cells = pc.replace_substring_regex(cells, r'^="(.*)"$', r"\1")
    return cells, starts[:-1]


def _cut(codes: Any, separator: int, quotes: Rows, most: int) -> tuple[Any, Rows]:
    """Blank the cuts; give their places, and which of them start a row. Blocks keep the work in the cache."""
    cuts, starts, count = np.empty(most, dtype=np.int64), [], 0
    for start in range(0, len(codes), _BLOCK_BYTES):
        block = codes[start : start + _BLOCK_BYTES]
        found = np.flatnonzero((block == separator) | (block == _NEWLINE))
        if len(quotes):
            found = found[np.searchsorted(quotes, start + found) % 2 == 0]
        starts.append(count + np.flatnonzero(block[found] == _NEWLINE))
        block[found], cuts[count : count + len(found)] = ord(" "), start + found
        count += len(found)
    return cuts[:count], np.concatenate(starts)


def _enclosing_quotes(codes: Any, separator: int) -> Rows:
    """The quotes that open and close cells. If any stands elsewhere, those on its line are ordinary characters."""
    quotes, edges = np.flatnonzero(codes == _QUOTE), [separator, _QUOTE, _NEWLINE, *b"\r "]

    def in_place(opening: Any) -> Any:
        return np.isin(codes[np.where(opening, quotes - 1, quotes + 1)], edges)

    if len(quotes) % 2 == 0 and in_place(np.arange(len(quotes)) % 2 == 0).all():
        return quotes
    lines = np.searchsorted(np.flatnonzero(codes == _NEWLINE), quotes)
    ranks = np.arange(len(quotes)) - np.searchsorted(lines, lines)
    stray = ~in_place(ranks % 2 == 0) | (np.bincount(lines)[lines] % 2 == 1)
    return quotes[~np.isin(lines, lines[stray])]


def _outer_quotes(codes: Any, quotes: Rows) -> Rows:
    """The enclosing quotes less the doubled ones, which stand for a quote inside a cell."""
    opening, closing = quotes[::2], quotes[1::2]
    return np.r_[opening[codes[opening - 1] != _QUOTE], closing[codes[closing + 1] != _QUOTE]]
