"""The lines of one table of holdings: what each is, how much is held, and on what terms."""

import warnings
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from riskkit.common.checks import Array
from riskkit.data.io.reading.dates import is_month, read_dates
from riskkit.data.io.reading.numbers import read_numbers
from riskkit.data.io.reading.options import Reader
from riskkit.data.io.reading.sheet import Mask, quoted
from riskkit.data.io.reading.units import in_full
from riskkit.data.io.statements.classes import add_classes
from riskkit.data.io.statements.columns import DATES, TERMS, Columns
from riskkit.data.io.statements.headers import AMOUNTS
from riskkit.data.io.statements.names import IDENTIFIERS
from riskkit.data.io.statements.quotes import base_in, currencies_of, rate_columns
from riskkit.data.io.statements.reconciliation import prove
from riskkit.data.io.statements.sides import signed
from riskkit.data.io.statements.terms import require_counts, require_one_day, require_terms
from riskkit.data.io.statements.valuation import add_currencies, add_values
from riskkit.data.words import plain
from riskkit.errors import InputError, RiskkitWarning, listing


class Lines(NamedTuple):
    table: pd.DataFrame
    checks: pd.DataFrame
    base: str
    """The currency that the table brings its lines to, or empty."""


def lines_of(columns: Columns, is_cash: Mask, reader: Reader) -> Lines:
    """``columns.rows`` are the lines. Their ``value`` comes in the currency of their ``price``."""
    columns, measure = _without_placeholders(columns), AMOUNTS[columns.amount]
    lines, currencies = _named_amounts(columns, is_cash, reader), currencies_of(columns)
    _add_terms(lines, columns, reader)
    add_classes(lines, columns, is_cash)
    add_currencies(lines, currencies)
    if any(currencies.listing) and (rates := rate_columns(columns)):
        lines["listing_rate"] = rates[0]

    proof = prove(columns, lines, currencies) if measure == "quantity" else None
    is_proved = proof is not None and bool(proof.is_checked.any())
    lines[measure] = signed(lines[measure].to_numpy(), columns, lines.index, reader, is_proved)
    require_one_day(columns, reader)
    if not is_proved:
        require_counts(columns)
        require_terms(columns, np.isfinite(lines.reindex(columns=["strike"])["strike"].to_numpy()))
    unused = [each for each in columns.unused() if each not in columns.of.values()]
    if headers := [header for each in unused if (header := columns.header[each]) and not header.isdigit()]:
        reader.note(f"Columns not used for amounts: {listing(headers)}.")
    if proof is not None:
        checks = add_values(lines, columns, currencies, proof, reader)
        return Lines(lines, checks, base_in(columns, currencies, [proof.rate]))

    lines["value"] = lines.get("market_value", np.nan)
    is_export = columns.grid.is_number[columns.rows][:, unused].any(axis=0).sum() > 1
    if measure == "market_value" and is_export and not any(currencies.value) and lines["values_in"].nunique() > 1:
        warnings.warn(
            f"{columns.sheet}: each {columns.name('amount')!r} is taken to be in its line's own currency, which "
            "nothing confirms. If all are in the account's, name the column of quantities with the option columns=.",
            RiskkitWarning,
            stacklevel=6,
        )
    return Lines(lines, pd.DataFrame(), base_in(columns, currencies, []))


def _without_placeholders(columns: Columns) -> Columns:
    """One price or one value for all the lines is none of theirs."""
    roles = [role for role in ("price", "value") if columns.of.get(role, columns.of["amount"]) != columns.of["amount"]]
    if columns.is_proved or len(columns.rows) < 2 or all(len(set(columns.cells(role))) > 1 for role in roles):
        return columns
    return replace(columns, of={role: each for role, each in columns.of.items() if role not in ("price", "value")})


def _named_amounts(columns: Columns, is_cash: Mask, reader: Reader) -> pd.DataFrame:
    """The lines by their place in the file, each with its names and its amount."""
    amounts, places = _amounts(columns, is_cash, reader), [f"{columns.sheet}, row {row + 1}" for row in columns.rows]
    names, assets = (
        {role: columns.words(role) for role in (*IDENTIFIERS, "underlying", "exchange")},
        columns.words("asset"),
    )
    for role in IDENTIFIERS:
        assets = np.where(assets == "", names[role], assets)
    is_percent = columns.grid.is_percent[columns.rows, columns.of["amount"]] & (columns.amount != "weight")
    for line in np.flatnonzero((((assets == "") | np.isnan(amounts)) & ~is_cash) | is_percent)[:1]:
        given = f"{quoted(assets[line])} and {quoted(columns.cells('amount')[line])}"
        raise InputError(f"{places[line]} needs an asset and its {columns.amount}, got {given}.")
    reader.note(
        f"Assets are in the column {columns.name('asset')!r}, and each one's {columns.amount} in "
        f"{columns.name('amount')!r}."
    )
    others = {"row": columns.rows, "multiplier": np.nan, "price": columns.numbers("price")}
    return pd.DataFrame({"asset": assets, AMOUNTS[columns.amount]: amounts, **names, **others}, places)


def _amounts(columns: Columns, is_cash: Mask, reader: Reader) -> Array:
    """Numbers that the values confirm are read as they come. Others must be beyond doubt."""
    numbers = columns.numbers("amount")
    is_plain = (columns.grid.decimal or (numbers % 1 == 0).all()) and np.isfinite(numbers[~is_cash]).all()
    if not (columns.is_proved and is_plain):
        numbers = _strictly(columns, "amount", reader)
    cells = [] if columns.is_proved else columns.cells("amount")
    return in_full(numbers, cells, columns.amount, columns.name("amount"), columns.sheet, reader)


def _strictly(columns: Columns, role: str, reader: Reader) -> Array:
    sheet, header = columns.sheet, columns.name(role)
    for row, cell in zip(columns.rows, columns.cells(role), strict=True):
        if cell.startswith("#"):
            raise InputError(f"{sheet.where(row, header)}: {quoted(cell)} is a spreadsheet's error. Correct it.")
    return read_numbers(sheet, columns.rows, [columns.of[role]], [header], reader, percent=True).ravel()


def _add_terms(lines: pd.DataFrame, columns: Columns, reader: Reader) -> None:
    grid = columns.grid
    for role in filter(columns.of.__contains__, TERMS):
        # A volatility may name a column of the prices, in place of a number.
        named = grid.is_word[columns.rows, columns.of[role]] & (role == "volatility")
        named &= np.array([cell.lstrip("^.")[:1].isalpha() for cell in columns.cells(role)])
        numbers, own = np.full(len(lines), np.nan), replace(columns, rows=columns.rows[~named])
        if len(own.rows):
            written = _strictly(own, role, reader)
            numbers[~named] = in_full(written, own.cells(role), role, own.name(role), own.sheet, reader)
        lines[role] = np.where(numbers == 0, np.nan, numbers) if role == "strike" else numbers
        if named.any():
            lines["implied"] = np.where(named, columns.cells(role), "")
    lines["kind"] = [plain(cell) for cell in columns.words("kind")]
    for role in filter(columns.of.__contains__, DATES):
        lines[role] = pd.Series(_dates(columns, role, reader), lines.index, dtype=object)


def _dates(columns: Columns, role: str, reader: Reader) -> list[Any]:
    """A day, a month, or None. Futures may go by month beside options that go by day."""
    rows, cells = columns.rows, columns.words(role)
    given, months = cells != "", np.array([is_month(cell) for cell in cells])
    found: dict[int, Any] = {}
    for part, monthly in ((rows[given & ~months], False), (rows[given & months], True)):
        if len(part):
            days = read_dates(columns.sheet, part, columns.of[role], columns.name(role), reader)
            if not isinstance(days, pd.DatetimeIndex):
                raise InputError(f"{columns.sheet.where(part[0], columns.name(role))} needs a date.")
            found |= zip(part, days.to_period("M") if monthly else days, strict=True)
    return [found.get(row) for row in rows]
