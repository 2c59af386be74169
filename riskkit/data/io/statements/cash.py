"""The cash that a statement gives outside its tables of holdings."""

import re
import warnings
from typing import NamedTuple

import numpy as np

from riskkit.data.currencies import cash_in, currency_of, is_currency
from riskkit.data.io.reading.sheet import Rows
from riskkit.data.io.statements.grid import Grid
from riskkit.data.io.statements.money import sign_in
from riskkit.data.io.statements.tables import Table
from riskkit.data.words import folded, mentions, plain
from riskkit.errors import RiskkitWarning

_BALANCE = re.compile("(ending|closing|total|current)(cash)?(balance)?|(cash)?balance|amount|value|saldo|betrag|solde")


class Balance(NamedTuple):
    row: int
    amount: float


def loose_cash(grid: Grid, rows: Rows, tables: list[Table]) -> dict[str, Balance]:
    """The cash in these rows by currency, which may be empty.

    A statement gives its cash many times over: at the start and the end, settled, and all in the base currency. The
    plain or closing balance in each currency counts, and the one without a currency only if there is no other.
    """
    table_of = {row: table for table in tables for row in table.rows}
    is_amount, found = grid.is_number & ~grid.is_percent, dict[str, Balance]()
    unread = []
    for row in rows[is_amount[rows].any(axis=1) & (grid.is_word[rows].sum(axis=1) <= 8)]:
        table, texts = table_of.get(row), list(grid.text[row][grid.is_word[row]])
        codes = [currency_of(text).code for text in texts if is_currency(text)]
        named = [code for text in texts if not is_currency(text) and (code := cash_in(text)) is not None]
        amounts = np.flatnonzero(is_amount[row]).tolist()
        balances = [each for each in amounts if table and _heads_a_balance(table.header[each])]
        is_cash = named or (table and len(codes) == 1 and _is_bare_balance(table, row, balances))
        if is_cash and (columns := amounts if len(amounts) == 1 else balances):
            code = next(filter(None, [*named, *codes, currency_of(sign_in(grid.text[row, columns[0]])).code]), "")
            found.setdefault(code, Balance(row, grid.number[row, columns[0]]))
        elif is_cash:
            unread.append(row)
    if unread and not found:
        message = f"{grid.sheet}, row {unread[0] + 1}, names cash, but no one balance. Any cash there is left out."
        warnings.warn(message, RiskkitWarning, stacklevel=5)
    return {code: balance for code, balance in found.items() if code or len(found) == 1}


def _heads_a_balance(header: str) -> bool:
    return bool(_BALANCE.fullmatch(plain(header))) or cash_in(header) == ""


def _is_bare_balance(table: Table, row: int, balances: list[int]) -> bool:
    """Whether this is a currency and its amount, with at most an account's number, in a table of cash."""
    grid, labels = table.grid, [table.title, *(table.header[each] for each in balances)]
    others = [text for text in grid.text[row][grid.is_word[row]] if not is_currency(text)]
    return (
        any(mentions(label, "cash") or "balance" in folded(label) for label in labels)
        and len(others) <= 1
        and not grid.is_date[row].any()
        and all(text == table.title or text.isupper() for text in others)
    )
