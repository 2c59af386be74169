"""One sheet of a statement: which of its tables are holdings, and what becomes of every other row."""

import warnings
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from riskkit.data.currencies import currency_of
from riskkit.data.io.reading.options import Reader
from riskkit.data.io.reading.sheet import NoTableError, Rows, Sheet
from riskkit.data.io.statements.cash import Balance, loose_cash
from riskkit.data.io.statements.columns import Columns
from riskkit.data.io.statements.grid import Grid
from riskkit.data.io.statements.lines import Lines, lines_of
from riskkit.data.io.statements.money import stated_base
from riskkit.data.io.statements.remarks import require_plain_remarks
from riskkit.data.io.statements.rows import CASH, POSITION, REMARK, TOTAL, sort_rows
from riskkit.data.io.statements.tables import Table, find_tables
from riskkit.data.io.statements.totals import summary_checks, total_checks
from riskkit.data.io.statements.trades import lists_trades, nets_to_positions
from riskkit.data.words import kind_of, plain
from riskkit.errors import InputError, RiskkitWarning, listing

CHECKS = ["row", "what", "stated", "computed", "agrees"]

_TRADE, _OTHER, _REPEAT = "a trade or a transaction", "a table that is not of holdings", "a repeat of other lines"
_VAGUE = ("amount", "size", "position", "positions", "holdings")


class TradesError(NoTableError):
    """The file lists trades, from which the holdings cannot be told."""


class UnreconciledError(InputError):
    """The file's own values or totals contradict the reading."""


class SheetRead(NamedTuple):
    lines: pd.DataFrame
    skipped: pd.DataFrame
    checks: pd.DataFrame
    base: str


class _Holdings(NamedTuple):
    columns: Columns
    """With the rows that are lines."""
    lines: Lines
    totals: Rows


def read_sheet(sheet: Sheet, reader: Reader) -> SheetRead:
    grid = Grid.of(sheet, reader.decimal)
    tables = find_tables(grid)
    reasons = np.full(len(grid.text), REMARK, dtype=object)
    for table in tables:
        reasons[table.rows], reasons[table.header_rows] = _OTHER, "a header"
    attempts = (_read(columns, reasons, reader) for columns in _of_holdings(grid, tables, reasons, reader))
    if not (read := _without_repeats([each for each in attempts if each], reasons)):
        raise InputError(f"{sheet} has a header, and no positions under it.")
    if len(measures := {each.columns.amount for each in read}) > 1:
        raise InputError(f"{sheet} has tables of {listing(sorted(measures))}. Give every position in one of them.")

    used = sheet.used_rows
    loose = used[np.isin(reasons[used], (REMARK, _OTHER))]
    texts = loose[~grid.is_number[loose].any(axis=1) | (reasons[loose] == REMARK)]
    for each in read:
        require_plain_remarks(each.columns, texts, reader)
    lines = pd.concat([each.lines.table for each in read])
    base = stated_base(grid, loose, tables) or next(filter(None, (each.lines.base for each in read)), "")
    if measures == {"quantity"}:
        lines = _with_cash(lines, grid, loose_cash(grid, loose, tables), base)
        reasons[lines["row"].to_numpy()] = POSITION

    totals = [check for each in read for check in total_checks(each.columns, each.totals, each.lines.table, lines)]
    checks = pd.concat([each.lines.checks for each in read] + [pd.DataFrame(totals)]).reindex(columns=CHECKS)
    _require_agreement(checks, read[0].columns, reader)
    for check in (summaries := list(summary_checks(grid, loose[reasons[loose] != POSITION], lines))):
        if not check["agrees"]:
            found = f"gives {check['what']} {check['stated']:,.2f}, and the lines come to {check['computed']:,.2f}"
            warnings.warn(
                f"{sheet}, row {check['row']}, {found}. Something may be missing.", RiskkitWarning, stacklevel=4
            )
    checks = pd.concat([checks, pd.DataFrame(summaries)]).sort_values("row", kind="stable").reset_index(drop=True)
    others = used[~np.isin(reasons[used], (POSITION, CASH))]
    skipped = pd.DataFrame({"row": others + 1, "text": list(map(grid.line, others)), "reason": reasons[others]})
    return SheetRead(
        lines, skipped, checks.astype({"row": int, "stated": float, "computed": float, "agrees": bool}), base
    )


def _of_holdings(grid: Grid, tables: list[Table], reasons: Any, reader: Reader) -> list[Columns]:
    """The tables of holdings. The best evidence sets the standard: numbers that reconcile, or else plain headers."""
    found, trades = [], []
    for table in tables:
        is_trades = lists_trades(table, None)
        try:
            columns = Columns.find(table, reader)
        except InputError:
            if not is_trades:
                raise
            columns = None
        if is_trades or (columns and lists_trades(table, columns)):
            reasons[table.rows] = _TRADE
            trades.append(columns)
        elif columns and not _is_history(columns):
            found.append(columns)
    if not found and len(trades) == 1 and trades[0] and nets_to_positions(trades[0], reader.side):
        reader.note("The lines are trades, and are added up, so they must be all that were ever made.")
        return [trades[0]]
    if found:
        sure = [each for each in found if each.is_proved or _counts_plainly(each)]
        return sure or found[:1]
    if not reader.columns and (bare := Columns.without_header(grid, reader)):
        return [bare]
    if any(trades) or any(lists_trades(table, None) for table in tables):
        raise TradesError(
            f"{grid.sheet} is a list of trades, not of holdings. It need not start from an empty account, and may miss "
            "splits and transfers. Export the positions instead."
        )
    if reader.columns:
        headers = [header for table in tables for header in table.header if header]
        wanted = listing(reader.columns.values())
        raise NoTableError(f"{grid.sheet} has no table with the columns {wanted}. It has {listing(headers, 20)}.")
    raise NoTableError(
        f"{grid.sheet} has no positions. They need a column of assets and one headed quantity, market value or weight, "
        "or a quantity and a price that give a value; or name the columns with the option columns=, as in "
        "columns={'asset': 'Code', 'quantity': 'Units'}."
    )


def _counts_plainly(columns: Columns) -> bool:
    return columns.amount == "quantity" and plain(columns.name("amount")) not in _VAGUE


def _is_history(columns: Columns) -> bool:
    """Values on several days are a history, not a book."""
    days = (
        set(columns.cells_in(each)) - {""} for each, header in enumerate(columns.header) if kind_of(header) == "date"
    )
    return columns.amount == "value" and any(len(each) > 1 for each in days)


def _read(columns: Columns, reasons: Any, reader: Reader) -> _Holdings | None:
    reasons[columns.rows] = kinds = sort_rows(columns)
    if not (kept := np.isin(kinds, (POSITION, CASH))).any():
        return None
    own = replace(columns, rows=columns.rows[kept])
    return _Holdings(own, lines_of(own, kinds[kept] == CASH, reader), columns.rows[kinds == TOTAL])


def _without_repeats(read: list[_Holdings], reasons: Any) -> list[_Holdings]:
    """Leave out a table that gives the quantities of the others again, as one of lots or of all accounts does."""

    def held(each: _Holdings) -> pd.Series:
        table = each.lines.table
        return table.iloc[:, 1].groupby(table["asset"]).sum()

    suspects = sorted(read, key=lambda each: (each.columns.is_proved, -len(each.columns.rows)))
    for each in suspects[:20] if len(read) > 1 else ():
        others = [other for other in read if other is not each]
        if others and np.allclose(*pd.concat(map(held, others)).groupby(level=0).sum().align(held(each), "right")):
            reasons[each.columns.table.rows], read = _REPEAT, others
    return read


def _with_cash(lines: pd.DataFrame, grid: Grid, cash: dict[str, Balance], base: str) -> pd.DataFrame:
    """The lines with the cash from outside their tables, in the currencies of which they hold none."""
    held = set(lines["currency"][lines["class"] == "cash"])
    codes = {currency_of(each).code for each in lines["currency"]}
    added = {}
    for code, (row, amount) in cash.items():
        if code not in held and (code or not held) and "" not in held:
            code = code or base or (next(iter(codes)) if len(codes) == 1 else "")
            line = {"asset": code or "Cash", "quantity": amount, "class": "cash", "currency": code, "value": amount}
            added[f"{grid.sheet}, row {row + 1}"] = line | {"row": row, "price": 1.0, "multiplier": 1.0, "unit": 1.0}
    return pd.concat([lines, pd.DataFrame.from_dict(added, "index")]) if added else lines


def _require_agreement(checks: pd.DataFrame, columns: Columns, reader: Reader) -> None:
    if len(failed := checks[~checks["agrees"].astype(bool)]):
        shown = [
            f"Row {row}, {what[:40]}: the file has {stated:,.2f}, and we find {computed:,.2f}."
            for row, what, stated, computed, _ in failed.head(5).itertuples(index=False)
        ]
        roles = [
            f"the {role.replace('amount', columns.amount)} is {columns.name(role)!r}"
            for role in ("amount", "price", "value")
            if role in columns.of
        ]
        cause = (
            f"{columns.sheet} does not reconcile, if {listing(roles)}. {' '.join(shown)}"
            + f" {len(failed) - 5:,} more differ." * (len(failed) > 5)
            + " A line may be missing or wrong, or a column mistaken; with none as the value, nothing is checked."
        )
        raise UnreconciledError(reader.unsettled(cause, "value", "none"))
