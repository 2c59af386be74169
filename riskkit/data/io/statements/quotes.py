"""The currencies that a table's prices and values are quoted in, and the rates between them."""

import re
from typing import NamedTuple

import numpy as np

from riskkit.common.checks import Array
from riskkit.data.currencies import currency_of, is_currency
from riskkit.data.io.statements.columns import Columns
from riskkit.data.io.statements.money import currency_columns, is_currency_header, sign_in, signs_in
from riskkit.data.io.statements.products import SLACK
from riskkit.data.words import kind_of, plain

_RATE_HEADER = re.compile("fx(rate)?(tobase)?|(exchange|conversion)rate|ratetobase|devisenkurs|wechselkurs|wisselkoers")
_OTHER_DOLLARS = ("CAD", "AUD", "NZD", "HKD", "SGD")


class Currencies(NamedTuple):
    """By line, the currency of its price, of its value and of its market, as written. Empty where it is not shown."""

    price: np.ndarray
    value: np.ndarray
    listing: np.ndarray


def codes_of(written: np.ndarray) -> np.ndarray:
    return np.array([currency_of(each).code for each in written], dtype=object)


def currencies_of(columns: Columns) -> Currencies:
    """A number's currency stands beside it, in its header, in a column without a header next to it, or in its own."""
    coded, unknown = _coded_columns(columns), np.full(len(columns.rows), "", dtype=object)
    price = _shown_with(columns, "price", coded)
    value = _shown_with(columns, "value" if columns.amount == "quantity" else "amount", coded)
    units = {columns.of[role] + 1 for role in ("amount", "value") if role in columns.of}
    listed = [_cells(columns, each) for each in coded if columns.header[each] or each not in units][:2]
    listed += [unknown] * (2 - len(listed))
    varied = [len(set(each) - {""}) > 1 for each in listed]
    of_prices, listing = listed
    if varied[0] and _values_add_up(columns) and _reconcile_as_they_stand(columns):
        of_prices, listing = np.where(listing == "", value, listing), of_prices  # a fund has converted them all
    elif varied[1] and not varied[0] and not _reconcile_as_they_stand(columns, listing != of_prices):
        of_prices, listing, value = listing, unknown, np.where(value == "", of_prices, value)

    # A column of codes knows better than a bare sign which dollar it is.
    price = np.where((price == "") | ((price == "$") & (of_prices != "")), of_prices, price)
    value = np.where((value == "$") & np.isin(price, _OTHER_DOLLARS), "", value)
    if len(shown := set(value) - {""}) == 1:
        value = np.where(value == "", shown.pop(), value)
    return Currencies(np.where(price == "", value, price), value, listing)


def rate_columns(columns: Columns) -> list[Array]:
    """The columns that are headed as exchange rates, or that are 1 for some lines and take few other values."""
    found = []
    for column in (each for each in columns.unused() if each not in columns.of.values()):
        numbers = columns.grid.number[columns.rows, column]
        known = numbers[np.isfinite(numbers)]
        is_shaped = columns.is_proved and (known == 1).any() and (known % 1 != 0).any() and len(set(known)) <= 40
        if len(known) and known.min() > 0 and (is_shaped or _RATE_HEADER.fullmatch(plain(columns.header[column]))):
            found.append(np.nan_to_num(numbers, nan=1))
    return found


def base_in(columns: Columns, currencies: Currencies, implied_rates: list[Array]) -> str:
    """The currency that the table brings its lines to: that of its values, or the one whose rate is 1."""
    if len(shown := set(codes_of(currencies.value))) == 1 and "" not in shown:
        return shown.pop()
    of_values = [each for each in columns.header if kind_of(re.sub(r"\W*(in )?[A-Z]{3}\W*$", "", each)) == "value"]
    named = {currency_of(sign_in(each)).code for each in of_values} - {""}
    for rates in (each for each in (*rate_columns(columns), *implied_rates) if (each != 1).any()):
        at_par = set(codes_of(currencies.price[rates == 1]))
        named = named or (at_par if len(at_par) == 1 else set())
    return named.pop() if len(named) == 1 else ""


def _coded_columns(columns: Columns) -> list[int]:
    """The columns that give each line's own currency, which a column of the account's does not."""
    if "currency" in columns.of:
        return [columns.of["currency"]]
    names = columns.of.get("asset"), columns.of.get("ticker")
    found = (each for each in currency_columns(columns.table, columns.rows) if each not in names)
    return [each for each in found if not re.search("base|account|report", plain(columns.header[each]))]


def _cells(columns: Columns, column: int) -> np.ndarray:
    """Under a plain header every word counts, so that a mistyped code is refused and not dropped."""
    cells = np.where(columns.grid.is_word[columns.rows, column], columns.grid.text[columns.rows, column], "")
    if is_currency_header(columns.header[column]):
        return cells
    return np.array([cell if is_currency(cell) else "" for cell in cells], dtype=object)


def _shown_with(columns: Columns, role: str, coded: list[int]) -> np.ndarray:
    found = np.full(len(columns.rows), "", dtype=object)
    if (column := columns.of.get(role)) is None:
        return found
    if column + 1 in coded and (not columns.header[column + 1] or len(coded) > 1) and "currency" not in columns.of:
        found = _cells(columns, column + 1)
    found = np.where(found == "", signs_in(columns.grid, columns.rows, column), found)
    return np.where(found == "", sign_in(columns.header[column]), found)


def _values_add_up(columns: Columns) -> bool:
    """Whether a column of weights is in proportion to the values, which must then share one currency."""
    numbers, values = columns.grid.number[columns.rows], columns.numbers("value")
    held, totals = np.nan_to_num(values) != 0, np.nansum(numbers, axis=0)
    if held.sum() < 2 or not values[held].sum():
        return False
    shares = values[held] / values[held].sum()
    for weights in numbers[held].T[(abs(totals / 100 - 1) < 0.03) | (abs(totals - 1) < 0.03)]:
        if np.mean(abs(shares - weights / (np.nansum(weights) or 1)) < 1e-4 + 0.05 * abs(shares)) > 0.8:
            return True
    return False


def _reconcile_as_they_stand(columns: Columns, lines: np.ndarray | slice = slice(None)) -> bool:
    with np.errstate(all="ignore"):
        ratios = (columns.numbers("value") / (columns.numbers("amount") * columns.numbers("price")))[lines]
    return bool(np.isnan(ratios).all() or np.mean(abs(ratios - 1) < SLACK) > 0.6)
