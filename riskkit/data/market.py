"""Whatever prices a user names, as a table or as futures curves."""

from collections.abc import Mapping, Sequence
from datetime import date
from os import PathLike
from typing import Any

import pandas as pd

from riskkit.data.curves import Curves
from riskkit.data.datasets import load_prices
from riskkit.data.futures import BUNDLED_CURVES, load_curve
from riskkit.data.reading.files import Location
from riskkit.data.reading.layouts import CurveFileError
from riskkit.data.selection import cut_period


def load_market(
    sources: Location | Sequence[Location],
    start: date | str | None = None,
    end: date | str | None = None,
    reading: Mapping[str, Any] | None = None,
) -> pd.DataFrame | Curves:
    """Curves if the sources are bundled futures or files of contracts, and otherwise a table of prices."""
    named, options = [sources] if isinstance(sources, str | PathLike) else list(sources), dict(reading or {})
    if not any(str(source) in BUNDLED_CURVES for source in named):
        try:
            prices = load_prices(*named, **options)
        except CurveFileError:
            pass
        else:
            return cut_period(prices, start, end)
    return Curves(*(load_curve(source, start, end, **options) for source in named))
