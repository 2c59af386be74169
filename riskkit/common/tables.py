"""Tables from polars, Arrow and other libraries, as the pandas objects that riskkit works on."""

from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np
import pandas as pd

Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")

_FOREIGN = ("polars", "pyarrow")


def as_pandas(table: Any, *, labelled: bool = True) -> Any:
    """A polars or Arrow table or column in pandas. Anything else comes back as it is.

    Those libraries have no index. So if ``labelled``, a table's one column of dates or of names becomes it, and the
    rows of a covariance matrix take its columns' names.
    """
    if type(table).__module__.partition(".")[0] not in _FOREIGN:
        return table
    import narwhals  # noqa: PLC0415 (for start-up time)

    wrapped: Any = narwhals.from_native(table, pass_through=True, allow_series=True)
    converted = (wrapped.collect() if isinstance(wrapped, narwhals.LazyFrame) else wrapped).to_pandas()
    if not (labelled and isinstance(converted, pd.DataFrame) and isinstance(converted.index, pd.RangeIndex)):
        return converted
    kinds = {name: pd.api.types.infer_dtype(column) for name, column in converted.items()}
    labels = [name for name, kind in kinds.items() if kind in ("date", "datetime", "datetime64", "string")]
    if len(labels) != 1:
        return converted.set_axis(converted.columns) if _is_symmetric(converted) else converted
    converted = converted.set_index(labels[0])
    if kinds[labels[0]] != "string" or converted.index.str.match(r"\d{4}-\d\d").all():
        with suppress(ValueError):
            converted.index = pd.to_datetime(converted.index, format="ISO8601")
    return converted


def takes_any_table(function: Callable[Arguments, Outcome]) -> Callable[Arguments, Outcome]:
    """Let a function that is written for pandas take polars and Arrow tables, as any of its arguments."""

    @wraps(function)
    def converting(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Outcome:
        call: Callable[..., Outcome] = function
        return call(*map(as_pandas, arguments), **{name: as_pandas(each) for name, each in keywords.items()})

    return converting


def _is_symmetric(table: pd.DataFrame) -> bool:
    numbers = table.select_dtypes("number").to_numpy()
    return numbers.shape == table.shape == table.shape[::-1] and len(table) > 1 and np.allclose(numbers, numbers.T)
