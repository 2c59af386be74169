"""Which column of a positions file holds what."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np

from riskkit.data.io.reading.dates import are_dates
from riskkit.data.io.reading.numbers import CURRENCY, are_missing, are_numbers
from riskkit.data.io.reading.options import Reader
from riskkit.data.io.reading.sheet import NoTableError, Rows, Sheet
from riskkit.data.io.reading.words import folded, kind_of, plain, side_of
from riskkit.errors import InputError, unknown_name

AMOUNTS = {"quantity": "quantity", "value": "market_value", "weight": "weight"}
TERMS = ("strike", "multiplier", "volatility", "rate")
DATES = ("expiry", "delivery", "start")
SHOWN = {"": "quantity", "$": "value", "%": "weight"}
TOP_ROWS = 60

LOTS = ("lot", "lots", "contracts", "noofcontracts", "numberofcontracts")
_CALL_OR_PUT = ("optiontype", "callput", "putcall", "cp", "pc", "right", "option")
_HOLDING = re.compile("(position|holding|contract|pozisyon|posicao|posisjon)s?")
_DEAL = re.compile("(position|trade|transaction|order)?(type|action)|trade|transaction|islem(tipi|turu)?|operacao")


@dataclass(frozen=True)
class Columns:
    sheet: Sheet
    header: list[str]
    rows: Rows
    """The rows under the header."""
    of: dict[str, int]
    """The column of each kind: ``asset``, ``amount``, and any terms."""
    amount: str
    """One of ``AMOUNTS``."""

    @classmethod
    def find(cls, sheet: Sheet, reader: Reader) -> Self:
        used = sheet.used_rows
        for number, row in enumerate(used[: min(TOP_ROWS, len(used) - 1)]):
            header, rows = sheet.row(row), used[number + 1 :]
            if not (reader.column or any(_kind(cell) in AMOUNTS for cell in header)):
                continue
            kinds = [_resolved(sheet, column, cell, rows, reader) for column, cell in enumerate(header)]
            named = [column for wanted in ("ticker", "name") for column, kind in enumerate(kinds) if kind == wanted]
            named += [column for column, kind in enumerate(kinds) if not kind and _is_text(sheet, column, rows)]
            order = reversed(AMOUNTS) if reader.holds == "weights" else AMOUNTS
            amount = next((kind for kind in order if kind in kinds), None)
            days = sheet.column(kinds.index("date"), rows).to_pylist() if amount == "value" and "date" in kinds else []
            if not (named and amount) or len(set(days) - {""}) > 1:  # values on several days are a history, not a book
                continue
            if reader.side.casefold() not in ("", "none", *map(str.casefold, header)):
                raise unknown_name("column", reader.side, header)
            _require_one(sheet, [cell for cell, kind in zip(header, kinds, strict=True) if kind == amount], reader)
            found = {kind: kinds.index(kind) for kind in kinds if kind}
            if rights := [column for column, cell in enumerate(header) if plain(cell) in _CALL_OR_PUT]:
                found["kind"] = rights[0]
            if "multiplier" in found and not _multiplies(sheet, header, found[amount], found["multiplier"]):
                del found["multiplier"]
            return cls(sheet, header, rows, found | {"asset": named[0], "amount": found[amount]}, amount)
        return cls._without_header(sheet, reader)

    @classmethod
    def _without_header(cls, sheet: Sheet, reader: Reader) -> Self:
        """Two columns, of names and of numbers, can only be amounts held."""
        used = sheet.used_rows
        filled = np.flatnonzero(sheet.filled[sheet.places(used, range(min(50, sheet.widths.max())))].any(axis=0))
        if len(filled) == 2 and not are_dates(sheet.column(filled[0], used)).any() and not reader.column:
            amounts = sheet.column(filled[1], used)
            first = int(are_numbers(amounts).argmax())
            if are_numbers(amounts).any() and not any(amounts[:first].to_pylist()):
                names = [str(column + 1) for column in range(filled[1] + 1)]
                shown = SHOWN[sheet.shown_as(used[first:], filled[1:])]
                amount = "value" if is_money("", amounts[first:].to_pylist()) else shown
                return cls(sheet, names, used[first:], {"asset": filled[0], "amount": filled[1]}, amount)
        raise NoTableError(
            f"{sheet} has no positions. They need a column of assets and one headed quantity, market value or weight; "
            "or give the header of a column of quantities as the option column=NAME."
        )

    def name(self, kind: str) -> str:
        return self.header[self.of[kind]]

    def unused(self) -> list[int]:
        used = {self.of.get(kind) for kind in ("asset", "amount", "side", "kind", *TERMS, *DATES)}
        return [column for column in range(len(self.header)) if column not in used]

    def cells_in(self, column: int) -> list[str]:
        return self.sheet.column(column, self.rows).to_pylist()

    def cells(self, kind: str) -> list[str]:
        return self.cells_in(self.of[kind])


def is_money(header: str, cells: list[str]) -> bool:
    """Whether the header, or every number, names a currency."""
    in_cells = _all_carry(CURRENCY, cells)
    return in_cells or bool(re.search(rf"(?<![A-Za-z]){CURRENCY}(?![A-Za-z]{{3}})", header, re.IGNORECASE))


def _kind(header: str) -> str:
    word = plain(header)
    if re.search("multipl|(unit|share|barrel|bbl|gallon|ounce|oz|tonne)s?(per)?(contract|lot)|^contractunit", word):
        return "multiplier"
    if re.fullmatch(f"(?i)(net|current)?(exposure|notional|(market)?value)(in)?{CURRENCY}?", word):
        return "value"
    if word in LOTS or re.fullmatch("(net|open|noof)(quantity|qty|shares)", word):
        return "quantity"
    if word.startswith("strike"):
        return "strike"
    return {"units": "quantity", "stucke": "quantity", "vol": "volatility"}.get(word) or kind_of(header)


def _resolved(sheet: Sheet, column: int, header: str, rows: Rows, reader: Reader) -> str:
    """What a column holds. Some headers mean one thing over numbers, another over money, and a third over words."""
    kind, cells = _kind(header), sheet.column(column, rows[:TOP_ROWS]).to_pylist()
    may_be_words = bool(_HOLDING.fullmatch(plain(header)))
    if reader.side:
        if header.casefold() == reader.side.casefold():
            return "side"
        kind = "unused" if kind == "side" else kind
    elif (kind == "kind" or may_be_words or _DEAL.fullmatch(plain(header))) and _are_sides(cells):
        return "side"
    if reader.column and header.casefold() == reader.column.casefold():
        kind = kind if kind in AMOUNTS else _chosen_kind(header)
    elif kind in AMOUNTS and (reader.column or (may_be_words and _is_text(sheet, column, rows))):
        return ""
    if kind == "multiplier" and plain(header).startswith("contractunit") and _is_text(sheet, column, rows):
        return "attribute"
    if kind in AMOUNTS and "%" in header:
        return "weight"
    if kind == "quantity" and (may_be_words or plain(header) in ("amount", "size", "nominal")):
        kind = SHOWN["%" if _all_carry("%", cells) else sheet.shown_as(rows, [column])]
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


def _require_one(sheet: Sheet, rivals: list[str], reader: Reader) -> None:
    if len(set(map(str.casefold, rivals))) < len(rivals):
        raise InputError(f"{sheet} has several columns headed {rivals[0]!r}. Put all the positions in one table.")
    if len(rivals) > 1:
        raise reader.ambiguous(f"{sheet} has several columns that may hold the amounts.", "column", *rivals)


def _multiplies(sheet: Sheet, header: list[str], amount: int, multiplier: int) -> bool:
    """Whether the multiplier belongs to the chosen amounts, and not to a count of lots beside them."""
    if plain(header[amount]) in LOTS:
        return True
    if any(plain(cell) in LOTS for cell in header) or re.search(r"barrels|\bbbls?\b", folded(header[amount])):
        return False
    if re.search("^lotsize$|lot$", plain(header[multiplier])) and _kind(header[amount]) == "quantity":
        raise InputError(
            f"{sheet}: {header[amount]!r} may count lots or units. For lots, head it Lots; for units, remove the "
            f"column {header[multiplier]!r}."
        )
    return True


def _is_text(sheet: Sheet, column: int, rows: Rows) -> bool:
    cells = sheet.column(column, rows[:TOP_ROWS])
    numbers = are_numbers(cells)
    return bool((~numbers & ~are_missing(cells)).sum() > numbers.sum() + len(cells) // 4)
