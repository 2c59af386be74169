"""What a positions file says of money: each line's currency, price and value, and the book's base currency."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from riskkit.data.currencies import currency_of, is_currency
from riskkit.data.io.reading.amounts import scale_in
from riskkit.data.io.reading.columns import Columns
from riskkit.data.io.reading.numbers import CURRENCY, are_missing, read_numbers
from riskkit.data.io.reading.options import Reader
from riskkit.data.io.reading.words import plain
from riskkit.errors import InputError

_CURRENCY_HEADER = re.compile(
    "(local|quote|trading|price|instrument|asset|security|listing)?"
    "(currency|ccy|curr?|crncy|parabirimi|moeda|devise|wahrung|valuta)(code|primary)?"
)
_BASE = re.compile(r"(?i:\b(?:base|reporting|reference) ?(?:currency|ccy)\W+)([A-Z]{3})\b")


def add_money(lines: pd.DataFrame, columns: Columns, reader: Reader) -> set[int | None]:
    """Add the columns ``currency``, ``price`` and ``value`` that the file has, and give their places in it.

    The attribute ``base`` is the book's currency, and ``values_in`` that of all the market values, where stated.
    """
    named = next(
        (number for number, header in enumerate(columns.header) if _CURRENCY_HEADER.fullmatch(plain(header))), None
    )
    header, cells = columns.name("amount"), columns.cells("amount")
    in_cents = all(re.search(r"\d{3}[.,]\d\d\)?$", cell) for cell in cells)
    if (named is not None or in_cents) and plain(header) == "amount" and columns.amount == "quantity":
        raise InputError(f"{columns.sheet}: {header!r} may be money or a count. Head it Quantity or Market value.")
    for kind in ("price", "value") if columns.amount == "quantity" else ():
        if kind in columns.of:
            with suppress(InputError):  # neither is needed for an asset that has prices
                numbers = read_numbers(
                    columns.sheet, columns.rows, [columns.of[kind]], [kind], Reader(**_style(reader))
                )
                lines[kind] = numbers[:, 0] * scale_in(columns.name(kind))

    signs = [_sign(cell) for cell in columns.cells("value")] if "value" in columns.of else []
    if named is not None:
        texts = columns.cells_in(named)
        lines["currency"] = np.where(are_missing(texts), "", texts)
    elif len(set(signs) - {""}) > 1:
        lines["currency"] = signs
    values_in = _sign(columns.name("value")) if "value" in columns.of else ""
    if named is not None and len(marks := set(signs) - {""}) == 1 and all(signs):
        values_in = values_in or marks.pop()
    base = _stated_base(lines, columns)
    if "value" in columns.of and "base" in plain(columns.name("value")):
        values_in = base
    lines.attrs |= {"base": base or values_in, "values_in": values_in}
    return {named, columns.of.get("price"), columns.of.get("value")}


def _style(reader: Reader) -> dict[str, Any]:
    return {"decimal": reader.decimal, "holds": reader.holds}


def _sign(text: str) -> str:
    """The one currency that a header or a cell names."""
    marks = [*re.findall(rf"(?<![A-Za-z])(?:{CURRENCY}|[A-Z]{{3}})(?![A-Za-z])", text)]
    codes = {currency_of(mark).code for mark in marks if is_currency(mark)}
    return codes.pop() if len(codes) == 1 else ""


def _stated_base(lines: pd.DataFrame, columns: Columns) -> str:
    """From a remark, from a column of that name, or as the currency whose rate to the base is 1."""
    sheet = columns.sheet
    for row in np.setdiff1d(sheet.used_rows, columns.rows):
        if (found := _BASE.search(" ".join(sheet.row(row)))) and is_currency(found[1]):
            return found[1]
    for number, header in enumerate(map(plain, columns.header)):
        cells = pd.Series(columns.cells_in(number))
        if header in ("basecurrency", "baseccy") and cells.nunique() == 1 and is_currency(cells[0]):
            return currency_of(cells[0]).code
        if "currency" in lines and re.fullmatch("(fx|exchange)?rate(tobase)|fx(rate)?|exchangerate", header):
            at_par = set(lines["currency"].to_numpy()[cells.str.fullmatch(r"1([.,]0*)?")])
            if len(at_par) == 1 and is_currency(code := at_par.pop()):
                return currency_of(code).code
    return ""
