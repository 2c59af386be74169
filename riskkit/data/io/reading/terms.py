"""What a column that is not read may say about a line: that it is an option, or of another day or size."""

import re
import warnings

import pandas as pd

from riskkit.data.io.reading.columns import LOTS, Columns
from riskkit.data.io.reading.dates import are_dates
from riskkit.data.io.reading.numbers import are_missing
from riskkit.data.io.reading.options import Reader
from riskkit.data.io.reading.sheet import quoted
from riskkit.data.io.reading.words import plain
from riskkit.errors import InputError, RiskkitWarning

_DEALT = re.compile(
    "trade|transac|deal|acqui|purchase|bought|buy|added|since|grant|vest|open|entry|entered|execut|settle|booking|lot|islem"
    "|alis|kauf|achat|compra|kjop"
)
_LARGE_UNIT = re.compile(r"(?i)^([km]{1,2}(b|bbls?)|lots|contracts)$|000|thousand|million")
_OPTION = re.compile(
    r"(?i:^(opt|fop|(equity |stock |index |futures? )?options?)$)|\d{6}[CP]\d{8}$|^(PUT|CALL) .*\d"
    r"|\d \$?[\d.]+ (P|C|(?i:put|call))$"
)


def require_one_day(columns: Columns, reader: Reader) -> None:
    """Trades add up. The same book on several days does not, and nor do contracts with different expiries."""
    dated = {column: days for column in columns.unused() if (days := _days(columns, column)).nunique() > 1}
    dealt = [column for column in dated if _DEALT.search(plain(columns.header[column]))]
    terms = [columns.of[kind] for kind in ("asset", "strike", "expiry", "delivery") if kind in columns.of]
    lines = pd.MultiIndex.from_arrays([columns.cells_in(column) for column in terms + dealt]).to_flat_index()
    for column, days in dated.items():
        if (counts := days.groupby(lines).nunique()).max() > 1:
            raise InputError(
                f"{columns.sheet} lists {counts.idxmax()[0]} on several dates. Keep one day's positions; or head the "
                f"column {columns.header[column]!r} Trade date if the lines are trades to add up, or Expiry if they "
                "are contracts."
            )
        reader.note("The lines have different dates, and are all added up.")


def _days(columns: Columns, column: int) -> pd.Series:
    """A column's dates as written, without any time; all missing unless the column holds dates."""
    cells = columns.sheet.column(column, columns.rows)
    given = ~are_missing(cells)
    given &= column == columns.of.get("date") or (given.any() and are_dates(cells.filter(given)).all())
    return pd.Series([re.sub(r"[ T]\d\d?:\d\d.*", "", cell) for cell in cells.to_pylist()]).where(given)


def require_terms(columns: Columns) -> None:
    """An option needs its terms, unless it has a name, and so prices, of its own. Contracts need their size."""
    struck = ~are_missing(columns.cells("strike")) if "strike" in columns.of else [False] * len(columns.rows)
    assets = columns.cells("asset")
    for column in columns.unused():
        for row, asset, cell, has_terms in zip(columns.rows, assets, columns.cells_in(column), struck, strict=True):
            if not has_terms and cell != asset and _OPTION.search(cell) and not _OPTION.search(asset):
                raise InputError(
                    f"{columns.sheet}, row {row + 1}: {quoted(cell)} seems to be an option, and would count as {asset} "
                    "itself. Add columns headed type, strike and expiry; or, if it is none, empty that cell."
                )
    for column in columns.unused():
        if plain(columns.header[column]) in ("unit", "uom") and "multiplier" not in columns.of:
            for cell in filter(_LARGE_UNIT.search, columns.cells_in(column)):
                raise InputError(
                    f"{columns.sheet}: the unit {quoted(cell)} may scale its line. Add a multiplier column."
                )
    # In Turkish, a lot is one share.
    if plain(name := columns.name("amount")) in set(LOTS) - {"lot"} and "multiplier" not in columns.of:
        message = f"{name!r} counts contracts, and there is no column headed multiplier, so each is taken as one unit."
        warnings.warn(message, RiskkitWarning, stacklevel=5)
