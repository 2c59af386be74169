"""Proving the lines together: the totals that a file states must be their sums."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from riskkit.data.currencies import currency_of, is_currency
from riskkit.data.io.reading.sheet import Rows
from riskkit.data.io.statements.columns import Columns
from riskkit.data.io.statements.grid import Grid
from riskkit.data.words import plain

_WHOLE_BOOK = re.compile("(total|account|portfolio|stock|securities|holdings)+(market)?value|netliquidation(value)?")


def check(row: int, what: str, stated: float, computed: float, agrees: bool) -> dict[str, object]:
    return {"row": row + 1, "what": what, "stated": stated, "computed": computed, "agrees": bool(agrees)}


def total_checks(
    columns: Columns, totals: Rows, lines: pd.DataFrame, book: pd.DataFrame
) -> Iterator[dict[str, object]]:
    """A check for each total that the lines can give: that of a section, of an account, or of the whole ``book``.

    ``lines`` are the table's. A total in another currency than its lines, at a rate that is not given, has none.
    """
    role = "value" if columns.amount == "quantity" else "amount"
    if role not in columns.of or not len(totals):
        return
    grid, rows, column = columns.grid, lines["row"].to_numpy(), columns.of[role]
    values, rates = np.nan_to_num(grid.number[rows, column]), _other_rates(columns, rows)
    # A total may leave out futures or cash, be gross, long or short, be converted, or take in the other tables.
    factors = [1, lines["class"] != "future", lines["class"] != "cash", np.sign(values), values > 0, values < 0, *rates]
    sums = np.cumsum([np.r_[0, values * factor] for factor in factors], axis=1)
    outside = book.loc[~book["row"].isin(rows)]
    extras = np.array([0, outside["value"].sum(), outside["value"][outside["class"] == "cash"].sum()])
    rounding, codes = 0.0051 if (values % 1).any() else 0.51, lines["values_in"].to_numpy()
    changes = np.cumsum(np.r_[False, codes[1:] != codes[:-1]])
    accounts = np.searchsorted(rows, columns.table.header_rows)
    edges = np.sort(np.r_[np.searchsorted(rows, totals), accounts])

    for row in totals[np.isfinite(grid.number[totals, column])]:
        stated, labels = grid.number[row, column], grid.text[row][grid.is_word[row]]
        label = " ".join(each for each in labels if each != columns.table.title) or "Total"
        starts, stops = _spans(int(np.searchsorted(rows, row)), edges, accounts, len(rows))
        candidates = (sums[:, stops] - sums[:, starts])[..., None] + extras
        misses = abs(candidates - stated) - rounding * (stops - starts + 1)[:, None]
        named = {currency_of(cell).code for cell in grid.text[row] if is_currency(cell)}
        is_mixed = changes[stops[0] - 1] != changes[starts[0]] and not rates
        is_converted = named and codes[starts[0]] not in ("", *named)
        if misses.min() <= 1e-6 * abs(stated):
            yield check(row, label, stated, candidates.flat[misses.argmin()], True)
        elif not (is_mixed or is_converted):
            yield check(row, label, stated, candidates[0, 0, 0], False)


def _spans(place: int, edges: Rows, accounts: Rows, count: int) -> np.ndarray:
    """The starts and stops of the runs of lines that a total at this place may add up, the likeliest first."""
    before, after = edges[: np.searchsorted(edges, place)][-12:], edges[np.searchsorted(edges, place, "right") :][:12]
    above = [(start, place) for start in (*before[::-1], *accounts[: np.searchsorted(accounts, place)][-1:], 0)]
    below = [(place, stop) for stop in (*after, count)]
    return np.array([(start, stop) for start, stop in (*above, *below, (0, count)) if start < stop]).T


def _other_rates(columns: Columns, rows: Rows) -> list[np.ndarray]:
    """The table's exchange rates, each way round."""
    named = [each for each, header in enumerate(columns.header) if re.match("fx|exchangerate", plain(header))]
    rates = [np.nan_to_num(columns.grid.number[rows, each], nan=1) for each in named]
    return [each for rate in rates if rate.min() > 0 for each in (rate, 1 / rate)]


def summary_checks(grid: Grid, rows: Rows, book: pd.DataFrame) -> Iterator[dict[str, object]]:
    """Checks of a label and one number, such as "Total value" above the table, for a book in one currency."""
    if book["currency"].map(lambda each: currency_of(each).code).nunique() > 1 or book["value"].isna().any():
        return
    values, classes = book["value"], book["class"]
    sums = np.array(
        [values[kept].sum() for kept in (classes != "future", ~classes.isin(["future", "cash"]), classes != "")]
    )
    for row in rows[(grid.is_number[rows].sum(axis=1) == 1) & (grid.is_word[rows].sum(axis=1) == 1)]:
        (label,), (stated,) = grid.text[row][grid.is_word[row]], grid.number[row][grid.is_number[row]]
        if _WHOLE_BOOK.fullmatch(plain(label)):
            nearest = sums[abs(sums - stated).argmin()]
            yield check(row, label, stated, nearest, abs(nearest - stated) <= 0.002 * abs(stated))
