"""What the headers of a table suggest that its columns hold."""

import re

from riskkit.data.io.reading.numbers import CURRENCY
from riskkit.data.io.reading.options import Reader
from riskkit.data.io.reading.sheet import Rows
from riskkit.data.io.statements.grid import Grid
from riskkit.data.io.statements.tables import Table
from riskkit.data.words import folded, kind_of, mentions, plain, side_of

AMOUNTS = {"quantity": "quantity", "value": "market_value", "weight": "weight"}
SHOWN = {"": "quantity", "$": "value", "%": "weight"}
TOP_ROWS = 60

LOTS = ("lot", "lots", "contracts", "noofcontracts", "numberofcontracts")
_HOLDING = re.compile("(position|holding|contract|pozisyon|posicao|posisjon)s?")
_DEAL = re.compile("(position|trade|transaction|order)?(type|action)|trade|transaction|islem(tipi|turu)?|operacao")
_IN_A_BOOK = {"units": "quantity", "stucke": "quantity", "volym": "quantity", "vol": "volatility"}
"""Headers that mean something else over prices."""


def column_kinds(table: Table, named: dict[str, int | None], reader: Reader) -> list[str]:
    """What each column holds, or empty. A role that the user has ``named`` is in that column and no other."""
    kinds = [_resolved(table.grid, column, cell, table.rows, reader) for column, cell in enumerate(table.header)]
    kinds = ["unused" if kind in named else kind for kind in kinds]
    for role, column in named.items():
        if column is not None:
            kinds[column] = "ticker" if role == "asset" else role
    return kinds


def hint_of(header: str, kind: str) -> str:
    """What a header suggests that a column of numbers is."""
    if kind in ("quantity", "value", "price", "close"):
        return "price" if kind == "close" else kind
    if kind and kind not in ("open", "return", "volume", "unused", "total"):
        return "other"
    if mentions(header, "cost") or kind in ("open", "return"):
        return "cost"
    of_price = mentions(header, "price") or mentions(header, "close") or plain(header) in ("mark", "ltp", "px")
    if of_price or mentions(header, "value") or re.search(r"(?i)\bval\b", header):
        return "price" if of_price else "value"
    return "count" if re.search("quantity|qty|shares|units", plain(header)) else ""


def is_money(header: str, cells: list[str]) -> bool:
    """Whether the header, or every number, names a currency."""
    in_cells = _all_carry(CURRENCY, cells)
    return in_cells or bool(re.search(rf"(?<![A-Za-z]){CURRENCY}(?![A-Za-z]{{3}})", header, re.IGNORECASE))


def header_kind(header: str) -> str:
    word = plain(header)
    if re.search("multipl|(unit|share|barrel|bbl|gallon|ounce|oz|tonne)s?(per)?(contract|lot)|^contractunit", word):
        return "multiplier"
    if re.fullmatch(f"(?i)(net|current)?(exposure|notional|(market)?value)(in)?{CURRENCY}?", word):
        return "value"
    if word in LOTS or re.fullmatch("(net|open|noof)(quantity|qty|shares)", word):
        return "quantity"
    if word.startswith("strike"):
        return "strike"
    inside = re.fullmatch(r".+\((.+)\)", header)  # as in Mkt Val (Market Value)
    return _IN_A_BOOK.get(word) or kind_of(header) or ("value" if inside and kind_of(inside[1]) == "value" else "")


def _resolved(grid: Grid, column: int, header: str, rows: Rows, reader: Reader) -> str:
    """What a column holds. Some headers mean one thing over numbers, another over money, and a third over words."""
    kind, cells = header_kind(header), list(grid.text[rows[:TOP_ROWS], column])
    may_be_words = bool(_HOLDING.fullmatch(plain(header)))
    if reader.side:
        if header.casefold() == reader.side.casefold():
            return "side"
        kind = "unused" if kind == "side" else kind
    elif (kind == "kind" or may_be_words or _DEAL.fullmatch(plain(header))) and _are_sides(cells):
        return "side"
    if reader.column and header.casefold() == reader.column.casefold():
        kind = kind if kind in AMOUNTS else _chosen_kind(header)
    elif kind in AMOUNTS and (reader.column or (may_be_words and _is_text(grid, column, rows))):
        return "name" if plain(header) == "holding" else ""
    if kind == "multiplier" and plain(header).startswith("contractunit") and _is_text(grid, column, rows):
        return "attribute"
    if kind in AMOUNTS and "%" in header:
        return "weight"
    if kind == "quantity" and (may_be_words or plain(header) in ("amount", "size", "nominal")):
        kind = SHOWN["%" if _all_carry("%", cells) else grid.sheet.shown_as(rows[:TOP_ROWS], [column])]
    return "value" if kind == "quantity" and is_money(header, cells) else kind


def _chosen_kind(header: str) -> str:
    kinds = {kind_of(word) for word in re.split(r"[\W_]+", folded(header))}
    return next((kind for kind in AMOUNTS if kind in kinds), "quantity")


def _all_carry(mark: str, cells: list[str]) -> bool:
    numbers = [cell for cell in cells if re.search(r"\d", cell)]
    return bool(numbers) and all(re.search(mark, cell) for cell in numbers)


def _are_sides(cells: list[str]) -> bool:
    """Whether the cells say long or short. A lone S does not, since it may stand for stock."""
    sides = [cell for cell in cells if side_of(cell)]
    return any(len(cell) > 1 for cell in sides) or len(set(map(side_of, sides))) > 1


def _is_text(grid: Grid, column: int, rows: Rows) -> bool:
    rows = rows[:TOP_ROWS]
    numbers = grid.is_number[rows, column]
    return bool((~numbers & ~grid.blank[rows, column]).sum() > numbers.sum() + len(rows) // 4)
