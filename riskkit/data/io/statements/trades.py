"""Telling a list of trades from a list of holdings."""

import re

import numpy as np
import pandas as pd

from riskkit.data.io.statements.columns import Columns
from riskkit.data.io.statements.tables import Table
from riskkit.data.words import kind_of, mentions, plain, side_of

DEALT = re.compile(
    "trade|transac|deal|acqui|purchase|bought|buy|added|since|grant|vest|open|entry|entered|execut|settle|booking|lot|islem"
    "|alis|kauf|achat|compra|kjop"
)
"""In the header of a column of dates, a sign that they are those of trades, and not of the positions."""

_VALUED = re.compile("marketvalue|unreali[sz]ed|currentvalue|positionvalue|currentprice")


def lists_trades(table: Table, columns: Columns | None) -> bool:
    """Whether the rows are things that happened, and not things that are held."""
    grid = table.grid
    rows = table.rows[grid.is_number[table.rows].any(axis=1)][:2000]
    if not len(rows) or any(_VALUED.search(plain(header)) for header in table.header):
        return False
    dated = [
        each
        for each in np.flatnonzero(2 * grid.is_date[rows].sum(axis=0) > (~grid.blank[rows]).sum(axis=0))
        if not _is_term(table.header[each])
    ]
    has_actions = any(_are_actions(grid.text[rows, each]) for each in np.flatnonzero(grid.is_word[rows].any(axis=0)))
    if mentions(table.title, "trades") and (has_actions or dated):
        return True
    if has_actions and dated:
        return True
    if columns is None or not dated:
        return False
    # Without a word that we know: the money moves against the quantity, or one asset has a price for each date.
    lines = pd.DataFrame({role: columns.numbers(role) for role in ("amount", "price", "value")}).dropna(subset="amount")
    opposed = (lines["amount"] * lines["value"] < 0).mean() > 0.8
    repriced = (lines["price"].groupby(columns.words("asset")[lines.index]).nunique() > 1).any()
    is_foreign = columns.is_proved and not any(kind_of(header) for header in table.header)
    several_days = any(len(set(grid.text[rows, each]) - {""}) > 1 for each in dated)
    return bool(opposed or (several_days and (repriced or is_foreign)))


def nets_to_positions(columns: Columns, side: str) -> bool:
    """Whether trades may simply be added up: they are dated as trades, and their signs leave no doubt."""
    grid, rows = columns.grid, columns.rows[np.isfinite(columns.numbers("amount"))]
    dated = np.flatnonzero(grid.is_date[rows].any(axis=0))
    if columns.amount != "quantity" or not any(DEALT.search(plain(columns.header[each])) for each in dated):
        return False
    amounts = grid.number[rows, columns.of["amount"]]
    actions = [grid.text[rows, each] for each in range(len(columns.header)) if _are_actions(grid.text[rows, each])]
    if not actions:  # lots that were bought on several days, or signed trades
        return kind_of(columns.name("amount")) == "quantity" and ((amounts < 0).any() or not _has_code(columns))
    sides = np.array([side_of(cell) for cell in actions[0]])
    is_bare = "side" in columns.of and "price" not in columns.of and "value" not in columns.of
    return bool(sides.all() and (side or is_bare or ((amounts < 0).any() and (sides * amounts > 0).all())))


def _has_code(columns: Columns) -> bool:
    """Whether a column of few words varies within one asset, as one would that says buy or sell in its own way."""
    words = pd.DataFrame(columns.grid.text[columns.rows][:, columns.grid.is_word[columns.rows].all(axis=0)])
    return bool(((words.groupby(columns.words("asset")).nunique() > 1).any() & (words.nunique() <= 3)).any())


def _is_term(header: str) -> bool:
    return kind_of(header) in ("expiry", "delivery", "start") or bool(re.search("(?i)divid|earnings|accrual", header))


def _are_actions(cells: np.ndarray) -> bool:
    """Whether a good part of the cells say buy or sell. Analysts' ratings do too, but also say hold."""
    distinct, counts = np.unique(cells[:2000].astype(str), return_counts=True)
    # Within a text, a lone B is a class of shares, and one Best Buy is a company.
    texts = [re.sub(r"\b[A-Za-z]\b", "", cell[:80]) for cell in distinct]
    deals = np.array([mentions(text, "buy") or mentions(text, "sell") for text in texts])
    if counts[deals].sum() == 1 and not side_of(distinct[deals][0]) and counts.sum() > 1:
        return False
    if {plain(cell) for cell in distinct} - {""} == {"b", "s"}:
        return True
    return counts[deals].sum() > 0.25 * counts.sum() and "hold" not in map(plain, distinct)
