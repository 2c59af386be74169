"""What a column that is not read may say about a line: that it is an option, or of another day or size."""

import re
import warnings

import pandas as pd
import pyarrow as pa

from riskkit.data.reading.columns import LOTS, Columns
from riskkit.data.reading.dates import are_dates
from riskkit.data.reading.numbers import are_missing
from riskkit.data.reading.options import Reader
from riskkit.data.reading.sheet import quoted
from riskkit.data.reading.words import plain
from riskkit.errors import InputError, RiskkitWarning

_DEALT = re.compile("trade|transac|acqui|purchase|bought|open|entry|entered|execut|settle|lot|islem|kauf|achat|compra")
_LARGE_UNIT = re.compile(r"(?i)^([km]{1,2}(b|bbls?)|lots|contracts)$|000|thousand|million")
_OPTION = re.compile(
    r"(?i)^(opt|fop|(equity |stock |index |futures? )?options?)$|\d{6}[cp]\d|\d (put|call)\b|^(put|call) .*\d"
    r"|\d.* [\d.]+ ?[cp]$"
)


def require_one_day(columns: Columns, reader: Reader) -> None:
    """Trades add up. The same book on several days does not, and nor do contracts with different expiries."""
    kinds = [kind for kind in ("asset", "strike", "expiry", "delivery") if kind in columns.of]
    contracts = pd.MultiIndex.from_arrays(list(map(columns.cells, kinds)))
    for column in columns.unused():
        name, cells = columns.header[column], pa.array(columns.cells_in(column))
        given = cells.filter(dated := ~are_missing(cells))
        if len(given.unique()) < 2 or not (column == columns.of.get("date") or are_dates(given).all()):
            continue
        days = pd.Series(cells.to_pylist(), contracts).where(dated).groupby(contracts.to_flat_index()).nunique()
        if days.max() > 1 and not _DEALT.search(plain(name)):
            raise InputError(
                f"{columns.sheet} lists {days.idxmax()[0]} on several dates. Keep one day's positions; or head the "
                f"column {name!r} Trade date if the lines are trades to add up, or Expiry if they are contracts."
            )
        reader.note("The lines have different dates, and are all added up.")


def require_terms(columns: Columns) -> None:
    """An option needs its terms, unless it has a name, and so prices, of its own. Contracts need their size."""
    struck = ~are_missing(columns.cells("strike")) if "strike" in columns.of else [False] * len(columns.rows)
    for column in columns.unused():
        for row, asset, cell, has_terms in zip(
            columns.rows, columns.cells("asset"), columns.cells_in(column), struck, strict=True
        ):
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
