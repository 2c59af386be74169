"""The cells that an xlsx workbook shows as money or in percent, where a bare number would pass for a count."""

import re
from xml.etree.ElementTree import Element, fromstring
from zipfile import ZipFile

from riskkit.data.io.reading.numbers import CURRENCY

_BUILT_IN = dict.fromkeys(("5", "6", "7", "8", "42", "44"), "$") | dict.fromkeys(("9", "10"), "%")


def marks_in(archive: ZipFile, sheet: str) -> dict[tuple[int, int], str]:
    """$ for any currency, or %, by row and column."""
    if not {"xl/styles.xml", "xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= set(archive.namelist()):
        return {}
    styles = fromstring(archive.read("xl/styles.xml"))
    custom = {each.get("numFmtId"): _mark(each.get("formatCode", "")) for each in styles.iterfind("{*}numFmts/*")}
    marks = [(_BUILT_IN | custom).get(each.get("numFmtId", ""), "") for each in styles.iterfind("{*}cellXfs/*")]
    if not (marked := {str(style).encode(): mark for style, mark in enumerate(marks) if mark}):
        return {}
    cells = re.finditer(
        rb'<(?:\w+:)?c (?=[^>]*\br="([A-Z]+)(\d+)")[^>]*\bs="(\d+)"', archive.read(_path(archive, sheet))
    )
    return {(int(cell[2]) - 1, column_number(cell[1]) - 1): marked[cell[3]] for cell in cells if cell[3] in marked}


def column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))


def _mark(code: str) -> str:
    if re.search(CURRENCY, re.sub(r"\[\$(?=.)|[_*].|\\", "", code)):
        return "$"
    return "%" * ("%" in re.sub(r'".*?"|[_*\\].', "", code))


def _path(archive: ZipFile, sheet: str) -> str:
    def entry(member: str, where: str, key: str, value: str) -> Element:
        return next(each for each in fromstring(archive.read(member)).iterfind(where) if each.get(key) == value)

    listed = entry("xl/workbook.xml", "{*}sheets/*", "name", sheet)
    link = next(value for key, value in listed.items() if key.endswith("}id"))
    target = entry("xl/_rels/workbook.xml.rels", "*", "Id", link).get("Target", "")
    return "xl/" + target.removeprefix("/").removeprefix("xl/")
