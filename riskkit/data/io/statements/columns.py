"""Which column of a table of holdings holds what: by its header, and by its numbers where they can tell."""

import re
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from riskkit.common.checks import Array
from riskkit.data.io.reading.options import Reader
from riskkit.data.io.reading.sheet import Rows, Sheet
from riskkit.data.io.statements.grid import Grid
from riskkit.data.io.statements.headers import (
    AMOUNTS,
    LOTS,
    SHOWN,
    TOP_ROWS,
    column_kinds,
    header_kind,
    hint_of,
    is_money,
)
from riskkit.data.io.statements.money import currency_columns, sign_in
from riskkit.data.io.statements.names import name_columns
from riskkit.data.io.statements.products import Product, Undecided, best_product
from riskkit.data.io.statements.symbols import future_in, looks_like_option
from riskkit.data.io.statements.tables import Table
from riskkit.data.words import class_of, folded, plain
from riskkit.errors import InputError, unknown_name

TERMS = ("strike", "multiplier", "volatility", "rate")
DATES = ("expiry", "delivery", "start")
_CALL_OR_PUT = ("optiontype", "callput", "putcall", "cp", "pc", "right", "option")


@dataclass(frozen=True)
class Columns:
    table: Table
    rows: Rows
    """The rows under the header, or those of them that are lines."""
    of: dict[str, int]
    """The column of each role: ``asset``, ``amount``, and any other names, terms, ``price`` and ``value``."""
    amount: str
    """One of ``AMOUNTS``."""
    is_proved: bool = False
    """Whether the amount, the price and the value were seen to reconcile."""

    @classmethod
    def find(cls, table: Table, reader: Reader) -> Self | None:
        """None if the table has no amounts, or nothing that names them."""
        grid, header = table.grid, table.header
        if (named := _named(header, reader)) is None:
            return None
        sample = table.rows[grid.is_number[table.rows].any(axis=1)][:TOP_ROWS]
        sample = sample if len(sample) else table.rows[:TOP_ROWS]
        kinds = column_kinds(table, named, reader)
        hints = [hint_of(cell, kind) for cell, kind in zip(header, kinds, strict=True)]
        product = None if reader.holds == "weights" else _product(table, sample, hints, named, reader)
        if not (amount := "quantity" if product else _amount(kinds, named, reader)):
            return None

        found = {kind: kinds.index(kind) for kind in kinds if kind in ("side", "kind", "weight", *TERMS, *DATES)}
        if rights := [column for column, cell in enumerate(header) if plain(cell) in _CALL_OR_PUT]:
            found["kind"] = rights[0]
        found |= {role: hints.index(role) for role in ("price", "value") if role in hints}
        if product and "cost" not in (hints[product.price], hints[product.value]):
            found |= {"price": product.price, "value": product.value}
        found["amount"] = product.quantity if product else kinds.index(amount)
        found = {role: column for role, column in (found | named).items() if column is not None}
        taken = {column for role, column in found.items() if role not in ("kind", "asset")}
        if not (names := name_columns(table, sample, kinds, taken)):
            return None

        if reader.side.casefold() not in ("", "none", *map(str.casefold, header)):
            raise unknown_name("column", reader.side, header)
        if not product:
            _require_one(grid.sheet, [cell for cell, kind in zip(header, kinds, strict=True) if kind == amount], reader)
            if "multiplier" in found and not _multiplies(grid.sheet, header, found["amount"], found["multiplier"]):
                del found["multiplier"]
        names |= {"ticker": found["asset"]} if "asset" in found else {}
        return cls(table, table.rows, names | found, amount, product is not None)

    @classmethod
    def without_header(cls, grid: Grid, reader: Reader) -> Self | None:
        """Two columns, of names and of numbers, can only be amounts held."""
        used = grid.sheet.used_rows
        filled = np.flatnonzero((grid.text != "").any(axis=0))
        if len(filled) != 2 or grid.is_date[:, filled[0]].any() or reader.column:
            return None
        first = int(grid.is_number[used, filled[1]].argmax())
        if not grid.is_number[:, filled[1]].any() or any(grid.text[used[:first], filled[1]]):
            return None
        header, rows = [str(column + 1) for column in range(grid.text.shape[1])], used[first:]
        shown = (
            "value" if is_money("", list(grid.text[rows, filled[1]])) else SHOWN[grid.sheet.shown_as(rows, filled[1:])]
        )
        roles = {"asset": filled[0], "ticker": filled[0], "amount": filled[1]}
        return cls(Table(grid, header, rows, used[:0], ""), rows, roles, shown)

    @property
    def grid(self) -> Grid:
        return self.table.grid

    @property
    def sheet(self) -> Sheet:
        return self.grid.sheet

    @property
    def header(self) -> list[str]:
        return self.table.header

    def name(self, role: str) -> str:
        return self.header[self.of[role]] or str(self.of[role] + 1)

    def unused(self) -> list[int]:
        used = {self.of.get(role) for role in ("asset", "amount", "side", "kind", *TERMS, *DATES)}
        return [column for column in range(len(self.header)) if column not in used]

    def cells_in(self, column: int) -> list[str]:
        return list(self.grid.text[self.rows, column])

    def cells(self, role: str) -> list[str]:
        return self.cells_in(self.of[role])

    def words(self, role: str) -> Any:
        """The cells of a role that the table may lack, with nothing where one is blank."""
        if role not in self.of:
            return np.full(len(self.rows), "", dtype=object)
        grid, column = self.grid, self.of[role]
        is_given = grid.has_name(self.rows, column) if role in ("asset", "ticker") else ~grid.blank[self.rows, column]
        return np.where(is_given, grid.text[self.rows, column], "")

    def numbers(self, role: str) -> Array:
        """The numbers of a role that the table may lack, with NaN where there is none."""
        return self.grid.number[self.rows, self.of[role]] if role in self.of else np.full(len(self.rows), np.nan)


def _named(header: list[str], reader: Reader) -> dict[str, int | None] | None:
    """The columns that the option ``columns`` names, by role; or None if this table lacks one of them."""
    places: dict[str, int | None] = {str(column + 1): column for column in range(len(header))} | {"none": None}
    places |= {cell.casefold(): column for column, cell in reversed(list(enumerate(header)))}
    if any(name.casefold() not in places for name in reader.columns.values()):
        return None
    return {role: places[name.casefold()] for role, name in reader.columns.items()}


def _product(
    table: Table, sample: Rows, hints: list[str], named: dict[str, int | None], reader: Reader
) -> Product | None:
    if any(named.get(role, 0) is None for role in Product._fields) or (reader.column and "quantity" not in hints):
        return None
    if "quantity" not in named and ("weight" in named or ("value" in named and "price" not in {*named, *hints})):
        return None
    fixed = {role: column for role, column in named.items() if role in Product._fields and column is not None}
    fixed |= {"quantity": hints.index("quantity")} if reader.column else {}
    grid, sized = table.grid, np.zeros(len(table.rows), dtype=bool)
    for column in np.flatnonzero(grid.is_word[sample].any(axis=0)):
        cells = grid.text[table.rows, column]
        derivatives = [cell for cell in set(cells[:: len(cells) // 2000 + 1]) if _is_derivative(cell)]
        sized |= np.isin(cells, derivatives) if derivatives else False
    sized |= "multiplier" in map(header_kind, table.header) or any(plain(cell) in LOTS for cell in table.header)
    has_currencies = bool(currency_columns(table, sample)) or len(set(map(sign_in, table.header)) - {""}) > 1
    try:
        return best_product(table, hints, fixed, sized, has_currencies)
    except Undecided as tie:
        one, other = (table.header[column] or str(column + 1) for column in tie.columns)
        cause = f"{grid.sheet}: the numbers reconcile with either {one!r} or {other!r} as the {tie.role}."
        raise reader.unsettled(cause, tie.role, one) from None


def _is_derivative(cell: str) -> bool:
    return bool(looks_like_option(cell) or future_in(cell) or class_of(cell) in ("option", "future"))


def _amount(kinds: list[str], named: dict[str, int | None], reader: Reader) -> str | None:
    order = list(AMOUNTS)[:: -1 if reader.holds == "weights" else 1]
    chosen = [kind for kind in order if named.get(kind) is not None and (kind != "value" or "quantity" not in kinds)]
    return next(iter(chosen or [kind for kind in order if kind in kinds and kind not in named]), None)


def _require_one(sheet: Sheet, rivals: list[str], reader: Reader) -> None:
    if len(set(map(str.casefold, rivals))) < len(rivals):
        raise InputError(f"{sheet} has several columns headed {rivals[0]!r}. Put all the positions in one table.")
    if len(rivals) > 1:
        error = reader.ambiguous(f"{sheet} has several columns that may hold the amounts.", "column", *rivals)
        raise InputError(f"{error} The option columns= can name the other columns too.")


def _multiplies(sheet: Sheet, header: list[str], amount: int, multiplier: int) -> bool:
    """Whether the multiplier belongs to the chosen amounts, and not to a count of lots beside them."""
    if plain(header[amount]) in LOTS:
        return True
    if any(plain(cell) in LOTS for cell in header) or re.search(r"barrels|\bbbls?\b", folded(header[amount])):
        return False
    if re.search("^lotsize$|lot$", plain(header[multiplier])) and header_kind(header[amount]) == "quantity":
        raise InputError(
            f"{sheet}: {header[amount]!r} may count lots or units. For lots, head it Lots; for units, remove the "
            f"column {header[multiplier]!r}."
        )
    return True
