"""What a column that is not read may say about a line: that it is an option, or of another day or size."""

import re

import pandas as pd

from riskkit.data.io.reading.dates import are_dates
from riskkit.data.io.reading.options import Reader
from riskkit.data.io.reading.sheet import Mask, quoted
from riskkit.data.io.statements.columns import Columns
from riskkit.data.io.statements.money import is_currency_header
from riskkit.data.io.statements.symbols import looks_like_option
from riskkit.data.io.statements.trades import DEALT
from riskkit.data.words import kind_of, plain
from riskkit.errors import InputError

_LARGE_UNIT = re.compile(r"(?i)^([km]{1,2}(b|bbls?)|lots|contracts)$|000|thousand|million")
_OPTION_CLASS = re.compile(r"(?i)opt|fop|(equity |stock |index |futures? )?options?")


def require_one_day(columns: Columns, reader: Reader) -> None:
    """Trades add up. The same book on several days does not, and nor do contracts with different expiries."""
    dated = {column: days for column in columns.unused() if (days := _days(columns, column)).nunique() > 1}
    dealt = [column for column in dated if DEALT.search(plain(columns.header[column]))]
    if not dated:
        return
    terms = [columns.of[kind] for kind in ("asset", "strike", "expiry", "delivery") if kind in columns.of]
    lines = pd.MultiIndex.from_arrays([columns.cells_in(column) for column in terms + dealt]).to_flat_index()
    for column, days in dated.items():
        if (counts := days.groupby(lines).nunique()).max() > 1:
            raise InputError(
                f"{columns.sheet} lists {counts.idxmax()[0]} on several dates. Keep one day's positions; or head the "
                f"column {columns.header[column]!r} Trade date if the lines are lots or signed trades, or Expiry if "
                "they are contracts."
            )
        reader.note("The lines have different dates, and are all added up.")


def _days(columns: Columns, column: int) -> pd.Series:
    """A column's dates as written, without any time; all missing unless the column holds dates."""
    given = ~columns.grid.blank[columns.rows, column]
    cells = columns.sheet.column(column, columns.rows[given])
    if not given.any() or not (
        kind_of(columns.header[column]) == "date" or (are_dates(cells[:20]).all() and are_dates(cells).all())
    ):
        return pd.Series(dtype=object)
    return pd.Series(
        [
            re.sub(r"[ T;]\d\d?:?\d\d.*", "", cell) if ":" in cell or ";" in cell else cell
            for cell in columns.cells_in(column)
        ]
    ).where(given)


def require_counts(columns: Columns) -> None:
    """With no value to prove them, the quantities must plainly be counts of single units."""
    header, cells = columns.name("amount"), columns.cells("amount")
    in_cents = all(re.search(r"\d{3}[.,]\d\d\)?$", cell) for cell in cells)
    if (
        columns.amount == "quantity"
        and plain(header) == "amount"
        and (in_cents or any(map(is_currency_header, columns.header)))
    ):
        raise InputError(f"{columns.sheet}: {header!r} may be money or a count. Head it Quantity or Market value.")
    for column in columns.unused():
        if plain(columns.header[column]) in ("unit", "uom") and "multiplier" not in columns.of:
            for cell in filter(_LARGE_UNIT.search, columns.cells_in(column)):
                raise InputError(
                    f"{columns.sheet}: the unit {quoted(cell)} may scale its line. Add a multiplier column."
                )


def require_terms(columns: Columns, has_terms: Mask) -> None:
    """An option that is listed under its underlying needs its terms, or it would count as the underlying itself."""
    assets = columns.cells("asset")
    for column in columns.unused():
        for row, asset, cell, known in zip(columns.rows, assets, columns.cells_in(column), has_terms, strict=True):
            if (
                not known
                and cell != asset
                and (_OPTION_CLASS.fullmatch(cell) or looks_like_option(cell))
                and not looks_like_option(asset)
            ):
                raise InputError(
                    f"{columns.sheet}, row {row + 1}: {quoted(cell)} seems to be an option, and would count as {asset} "
                    "itself. Add columns headed type, strike and expiry; or, if it is none, empty that cell."
                )
