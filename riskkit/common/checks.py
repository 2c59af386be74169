"""Argument checks shared by the numerical folders. Each names the argument, the rule and the value received."""

import math
import re
import unicodedata
import warnings
from collections.abc import Collection, Iterable
from datetime import date
from numbers import Integral, Real
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd
from numpy.typing import NDArray
from pandas.tseries.api import guess_datetime_format
from typing_extensions import TypeAliasType

from riskkit.common.tables import as_pandas
from riskkit.errors import InputError, closest, listing, unknown_name

# As aliases of this kind, they print in a signature by name, and not as NumPy's long private types.
Array = TypeAliasType("Array", NDArray[np.float64])
ArrayLike = TypeAliasType("ArrayLike", npt.ArrayLike)
Columns = NDArray[np.intp]


def check_confidence(confidence: Any, name: str = "confidence") -> float:
    """A level in [0.5, 1). For 99 or 0.01, the error suggests 0.99."""
    if isinstance(confidence, bool) or not isinstance(confidence, Real):
        raise InputError(f"{name} must be a number in [0.5, 1), got {confidence!r}.")
    level = float(confidence)
    if 0.5 <= level < 1:
        return level
    meant = level / 100 if level > 1 else 1 - level
    hint = f": did you mean {meant:.10g}?" if 0.5 <= meant < 1 else "."
    raise InputError(f"{name} must be in [0.5, 1), got {level:g}{hint}")


def check_count(value: Any, name: str, least: int, most: int | None = None) -> int:
    """A whole number within limits; 1e6 counts as one."""
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or value < least or (most is not None and value > most):
        limits = f"of at least {least:,}" if most is None else f"from {least:,} to {most:,}"
        raise InputError(f"{name} must be a whole number {limits}, got {value!r}.")
    return int(value)


def check_between(value: Any, name: str, above: float, below: float = math.inf) -> float:
    """A number strictly between two limits."""
    if isinstance(value, bool) or not isinstance(value, Real) or not above < float(value) < below:
        limits = f" between {above:g} and {below:g}" if below < math.inf else f" above {above:g}" * (above > -math.inf)
        raise InputError(f"{name} must be a finite number{limits}, got {value!r}.")
    return float(value)


def check_day(value: Any, name: str) -> pd.Timestamp:
    """A date or ISO text, as midnight of its own local day."""
    try:
        day = date.fromisoformat(value) if isinstance(value, str) else value
        return pd.Timestamp(day.year, day.month, day.day)
    except (AttributeError, TypeError, ValueError):
        raise InputError(f"{name} must be a date such as 2008-05-23, got {value!r}.") from None


def check_choice(value: Any, name: str, choices: Collection[object]) -> None:
    if isinstance(value, bool) or value not in list(choices):
        raise unknown_name(name, value, choices)


def check_unique(labels: pd.Index, name: str) -> None:
    if not labels.is_unique:
        raise InputError(f"{name} repeats {listing(labels[labels.duplicated()].unique())}: give each label once.")


def finite_frame(values: Any, name: str) -> pd.DataFrame:
    """One or more columns of finite numbers, as a float table with whatever labels they came with."""
    try:
        frame = pd.DataFrame(as_pandas(values))
        if any(dtype.kind in "mMc" for dtype in frame.dtypes):
            raise TypeError("it holds dates or complex numbers")
        frame = frame.astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a series or table of numbers: {error}") from None
    if frame.empty:
        raise InputError(f"{name} is empty.")
    if (unusable := ~np.isfinite(frame.to_numpy())).any():
        raise InputError(f"{name} has {first_cell(frame, unusable)}: fill or drop such values first.")
    return frame


def finite_series(values: Any, name: str) -> pd.Series:
    """One finite number for each of some distinct labels."""
    frame = finite_frame(pd.Series(values) if isinstance(values, dict) else values, name)
    if frame.shape[1] != 1:
        raise InputError(f"{name} must be a single column of numbers, got {frame.shape[1]} columns.")
    check_unique(frame.index, name)
    return frame.iloc[:, 0].rename(name)


def is_labelled(values: Any) -> bool:
    return isinstance(values, pd.Series | pd.DataFrame | dict)


def local_days(index: pd.Index) -> pd.Index:
    """Dates without their time and zone. Other labels stay as they are."""
    return index.tz_localize(None).normalize() if isinstance(index, pd.DatetimeIndex) else index


def check_probabilities(probabilities: Any, outcomes: pd.Index) -> Array | None:
    """One probability for each outcome, matched by label if they have labels. None stands for equal ones."""
    if probabilities is None:
        return None
    series = finite_series(probabilities, "probabilities")
    if len(series) != len(outcomes):
        raise InputError(f"There are {len(outcomes):,} scenarios and {len(series):,} probabilities: they must agree.")
    if is_labelled(probabilities) and not series.index.equals(outcomes):
        check_assets(outcomes, series.index, "probabilities")
        series = series.loc[outcomes]
    if series.min() < 0 or abs(series.sum() - 1) > 1e-6:
        raise InputError(f"probabilities must be non-negative and sum to 1; they sum to {series.sum():g}.")
    return series.to_numpy() / series.sum()


def first_cell(frame: pd.DataFrame, where: NDArray[np.bool_]) -> str:
    """The first marked cell in words, such as "-37.63 for WTI on 2020-04-20"."""
    row, column = np.argwhere(where)[0]
    label, asset = frame.index[row], frame.columns[column]
    value = f"{frame.iat[row, column]:g}".replace("nan", "NaN")
    unnamed = frame.shape[1] == 1 and asset == 0
    return f"{value} {place(label)}" if unnamed else f"{value} for {asset} {place(label)}"


def place(label: object) -> str:
    """A row's label in words, such as "on 2020-04-20" or "at 17"."""
    return f"on {label:%Y-%m-%d}" if isinstance(label, pd.Timestamp) else f"at {label}"


def check_in_order(index: pd.Index, name: str) -> None:
    """Refuse dates that repeat or do not ascend. Labels that cannot be read as dates pass."""
    if isinstance(index, pd.DatetimeIndex) and index.is_monotonic_increasing and index.is_unique:
        return  # pandas remembers both, which is quicker than comparing the dates again
    if (readings := _as_dates(index)) and not any((dates[1:] > dates[:-1]).all() for dates in readings):
        first = "" if readings[0] is index else "pandas.to_datetime on its index, and then "
        raise InputError(f"{name} must have each date once, in ascending order: try {first}.sort_index().")


def _as_dates(index: pd.Index) -> list[pd.Index]:
    """The ways in which labels can be dates, be they text such as 01/02/2020 or numbers such as 20200201."""
    if index.inferred_type in ("datetime64", "datetime", "date", "period"):
        return [index]
    if index.inferred_type not in ("string", "integer") or not len(index) or len(first := str(index[0])) < 6:
        return []
    with warnings.catch_warnings(action="ignore"):  # pandas remarks on a guess that goes against dayfirst
        forms = {guess_datetime_format(first, dayfirst=dayfirst) for dayfirst in (False, not first[:4].isdigit())}
    if re.fullmatch(r"\d\d?/\d\d?/\d\d", first):
        forms = {"%m/%d/%y", "%d/%m/%y", "%y/%m/%d"}
    readings = [pd.to_datetime(index.astype(str), format=form, errors="coerce", utc=True) for form in forms if form]
    return [dates for dates in readings if not dates.hasnans]


def check_assets(wanted: pd.Index, available: pd.Index, name: str) -> None:
    """Refuse an input called ``name`` whose ``available`` labels lack some that are ``wanted``."""
    if len(missing := wanted.difference(available, sort=False)):
        nearest = closest(missing[0], available)
        hint = f": did you mean {nearest!r}?" if nearest else "."
        raise InputError(f"{name} lacks {listing(missing)}{hint} It has {listing(available)}. Assets match by label.")


def match_labels(wanted: Iterable[Any], available: pd.Index, name: str, *, strict: bool = True) -> list[Any]:
    """Each label as ``available`` spells it, whatever its letter case and stray spaces."""
    labels, exact = list(wanted), set(available.tolist())
    if not exact.issuperset(labels):
        spellings: dict[str, list[Any]] = {}
        for label in available:
            spellings.setdefault(loosely(label), []).append(label)
        found = [[label] if label in exact else spellings.get(loosely(label), [label]) for label in labels]
        for label, rivals in zip(labels, found, strict=True):
            if len(rivals) > 1:
                raise InputError(f"{label!r} could be {' or '.join(map(repr, rivals))} in {name}. Write it exactly.")
        labels = [rivals[0] for rivals in found]
        if strict:
            check_assets(pd.Index(labels), available, name)
    return labels


def loosely(label: object) -> str:
    """A label without regard to its letter case or stray spaces.

    Turkish has an i with a dot and one without, in both cases; all four count as i.
    """
    text = unicodedata.normalize("NFC", str(label)).replace("\u0130", "i").replace("\u0131", "i")
    return " ".join(text.casefold().split())
