"""Dates, in the one order that a whole column allows. A time or a zone after a date is ignored."""

import re
from calendar import monthrange
from contextlib import suppress
from datetime import date, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from riskkit.data.io.reading.options import Reader
from riskkit.data.io.reading.sheet import Mask, Rows, Sheet, quoted
from riskkit.data.words import folded, is_weekday, month_of
from riskkit.errors import InputError

_TIME = re.compile(
    r"(?:[ ,]+(?:at |as |a |um |kl\.? )?|t)\d{1,2}[:h]\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.?m\.?)?"
    r"(?: ?[a-z]{1,5})?(?: ?[-+]\d\d(?::?\d\d)?)?(?: ?[(\[].*[)\]])?"
)
_ISO = r"^[12]\d{3}-\d\d-\d\d(?:[ T]\d\d:\d\d[0-9:.+Z-]*)?$"
_FILLERS = {"de", "of", "st", "nd", "rd", "th", "er", "le", "den"}
_YEARS = range(1700, 2200)
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_FORMS = {"spreadsheet": "a spreadsheet's day numbers", "month": "months", "unix": "Unix times"}
_UNIX_TIME = re.compile(r"([1-9]\d{8}|[12]\d{9})(?:\d{3}|\d{6}|\d{9})?(?:\.\d+)?")  # seconds, or finer
_EAST_ASIAN = str.maketrans("年月년월", "----", "日일")
_EXCEL_DAY_ZERO, _EXCEL_DAYS = date(1899, 12, 30), range(7000, 80_000)


class _Cell(NamedTuple):
    form: str
    days: dict[str, date | None]
    """By order, or under the empty one if the order plays no part. None where it gives no valid day."""
    short: bool = False
    """Whether its year has two digits."""


def are_dates(cells: Any, *, serials: bool = False) -> Mask:
    """Whether each is written like a date, valid or not. ``serials`` allows a spreadsheet's day numbers."""
    found = np.asarray(pc.match_substring_regex(cells, _ISO))
    if not found.all():
        rest = pc.dictionary_encode(cells.filter(~found))
        parsed = [_parse(text) for text in rest.dictionary.to_pylist()]
        dated = np.array(
            [cell is not None and (serials or cell.form not in ("spreadsheet", "unix")) for cell in parsed]
        )
        found[~found] = dated[rest.indices.to_numpy()]
    return found


def are_unix_times(cells: Any) -> bool:
    """Whether nearly all count the time since 1970, in steps of an hour or more."""
    parsed = [_parse(text) for text in cells.to_pylist()]
    days = {each.days[""] for each in parsed if each and each.form == "unix"}
    return len(days) >= 5 and sum(bool(each and each.form == "unix") for each in parsed) > 0.8 * len(parsed)


def read_dates(sheet: Sheet, rows: Rows, column: int, name: object, reader: Reader) -> pd.Index:
    """The dates in a column. A month stands for its last day, and labels such as "Day 1" give whole numbers."""
    cells = sheet.column(column, rows)
    if pc.all(pc.match_substring_regex(cells, _ISO)).as_py():
        with suppress(pa.ArrowInvalid):
            days = pc.cast(pc.utf8_slice_codeunits(cells, 0, 10), pa.date32()).to_numpy(zero_copy_only=False)
            if _YEARS.start <= days.min().item().year <= days.max().item().year < _YEARS.stop:
                return _index(days)

    encoded = pc.dictionary_encode(cells)
    texts, codes = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()

    def cell(number: int) -> str:
        return f"{sheet.where(rows[np.argmax(codes == number)], name)}: {quoted(texts[number])}"

    parsed = []
    for number, text in enumerate(texts):
        if not (found := _parse(text)) or not any(found.days.values()):
            raise InputError(f"{cell(number)} is not a date. Correct it, or remove the row.")
        parsed.append(found)
    forms = {each.form for each in parsed}
    if forms == {"counted"}:
        reader.note("Days are numbered, and have no dates.")
        return pd.Index([int(re.sub(r"\D", "", text)) for text in texts], name="day")[codes]
    if len(forms) > 1 and (odd := forms & {"counted", "month"}):
        raise InputError(f"{cell([each.form in odd for each in parsed].index(True))} is not a day like the others.")

    order, days = _order(parsed, cell, reader)
    if forms == {"unix"} and set(pd.DatetimeIndex(days).day_name()) & {"Friday", "Saturday", "Sunday"} == {"Sunday"}:
        days = days + 1  # a day that starts east of Greenwich is stamped on the evening before
    steps = np.diff(days).astype(int)
    if (short := any(each.short for each in parsed)) and (abs(steps) > 80 * 365).any():
        raise InputError(
            f"{cell(int(abs(steps).argmax()) + 1)} may be in either century. Write years with four digits."
        )
    if short and forms == {"month"} and not reader.is_book and not (len(steps) and np.median(abs(steps)) < 300):
        raise InputError(f"{cell(0)} may be a month and its year, or a day. Write years with four digits.")
    typed = [day.day for each in parsed if (day := each.days.get(""))]
    if order and typed and max(typed) <= 12 and (steps < 0).any() and (steps > 0).any():
        raise InputError(
            f"{cell([bool(each.days.get('')) for each in parsed].index(True))} may have its day and month swapped: a "
            "spreadsheet seems to have converted only the dates that suited its own order. Use the original file."
        )
    kind = _ORDERS.get(order) or _FORMS.get(parsed[0].form)
    if kind and not (order and parsed[0].form == "named"):
        reader.note(f"Dates are {kind}.")
    if short:
        reader.note("Two-digit years lie from 1950 to 2049.")
    return _index(days[codes])


def is_month(text: str) -> bool:
    return (found := _parse(text)) is not None and found.form == "month"


def _order(parsed: list[_Cell], cell: Any, reader: Reader) -> tuple[str, Any]:
    """The one order of day, month and year that fits every cell, or empty if none is needed; and the days in it."""
    if all("" in each.days for each in parsed):
        return "", np.array([each.days[""] for each in parsed], dtype="datetime64[D]")
    readings = {}
    for order in [reader.date_order] if reader.date_order else _ORDERS:
        readings[order] = np.array([each.days.get(order, each.days.get("")) for each in parsed], "datetime64[D]")
    valid = {order: days for order, days in readings.items() if not np.isnat(days).any()}
    if not valid:
        order = min(readings, key=lambda order: np.isnat(readings[order]).sum())
        others = "as date_order says" if reader.date_order else "as the others are"
        raise InputError(f"{cell(int(np.isnat(readings[order]).argmax()))} is not a date {_ORDERS[order]}, {others}.")

    if len(valid) > 1 and all(each.form == "dotted" or "" in each.days for each in parsed):
        valid.pop("mdy", None)  # no convention puts the month first between points
    if len(valid) > 1 and (year_first := valid.pop("ymd", None)) is not None:
        steps, rest = np.diff(year_first).astype(int), [np.diff(days).astype(int) for days in valid.values()]
        # Taking the day for the year makes long jumps, and breaks the order at the end of each month.
        smoother = steps.any() and abs(steps).sum() <= min(abs(each).sum() for each in rest)
        if smoother and len(steps) >= 12 and _share_in_order(steps) > 0.9 and max(map(_share_in_order, rest)) < 1:
            return "ymd", year_first
        differ = year_first != next(iter(valid.values()))
        if (smoother or _is_yearly(year_first)) and parsed[0].form != "named" and differ.any():
            cause = f"{cell(int(differ.argmax()))} may have its year first or last, and no other date tells which."
            raise reader.ambiguous(cause, "date_order", *valid, "ymd")
    order, *rivals = valid
    if rivals and (differ := valid[order] != valid[rivals[0]]).any():
        cause = f"{cell(int(differ.argmax()))} may be day first or month first, and no other date tells which."
        raise reader.ambiguous(cause, "date_order", "dmy", "mdy")
    return order, valid[order]


def _is_yearly(days: Any) -> bool:
    """The first or last day of one month, year after year, looks like a run of days when the year is taken last."""
    index = pd.DatetimeIndex(days)
    return len(days) > 1 and index.month.nunique() == 1 and bool((index.is_month_start | index.is_month_end).all())


def _share_in_order(steps: Any) -> float:
    return max(np.mean(steps >= 0), np.mean(steps <= 0))


@lru_cache(maxsize=2**16)
def _parse(cell: str) -> _Cell | None:
    text = _TIME.sub("", folded(cell[:80].lstrip("'").translate(_EAST_ASIAN)), count=1).strip(" -")
    if len(cell) > 80 or not text.isascii():
        return None
    if re.fullmatch(r"(day|dag|tag|jour|dia|gun) ?#? ?\d{1,6}", text):
        return _Cell("counted", {"": date.min})
    if re.fullmatch(r"\d{4,5}(?:[.,]\d+)?", text) and (serial := int(re.split("[.,]", text)[0])) in _EXCEL_DAYS:
        return _Cell("spreadsheet", {"": _EXCEL_DAY_ZERO + timedelta(serial)})
    if stamp := _UNIX_TIME.fullmatch(text):
        return _Cell("unix", {"": date(1970, 1, 1) + timedelta(seconds=int(stamp[1]))})
    if taiwanese := re.fullmatch(r"(1[0-4]\d)[/-](\d\d)[/-](\d\d)", text):  # years are counted from 1912
        text = f"{int(taiwanese[1]) + 1911}-{taiwanese[2]}-{taiwanese[3]}"
    if monthly := re.fullmatch(r"(\d{4})m(\d\d?)", text):
        return _Cell("month", {"": _day(monthly[1], int(monthly[2]))})
    if compact := re.fullmatch(r"(1[89]\d\d|2[01]\d\d)([01]\d)([0-3]\d)?(?:\.0)?", text):
        text = "-".join(filter(None, compact.groups()))
    if not re.fullmatch(r"[a-z0-9 ,./-]+", text):
        return None
    tokens = [token for token in re.findall(r"\d+|[a-z]+", text) if token not in _FILLERS]
    words, numbers = [each for each in tokens if each.isalpha()], [each for each in tokens if each.isdigit()]
    months = [word for word in words if month_of(word)]
    if any(not is_weekday(word) for word in [*months[:-1], *(word for word in words if word not in months)]):
        return None
    if months and re.fullmatch(r"[a-z]+\.?-\d\d", text):  # as a spreadsheet shows a month
        return _Cell("month", {"": _day(numbers[0], month_of(months[0]) or 0)}, short=True)
    if months and not (len(numbers) == 3 and is_weekday(months[-1])):
        before = tokens[: tokens.index(months[-1])]
        return _named(month_of(months[-1]) or 0, numbers, month_first=not any(map(str.isdigit, before)))
    return _numeric(numbers, text)


def _named(month: int, numbers: list[str], *, month_first: bool) -> _Cell | None:
    match [len(each) if len(each) > 2 else 2 for each in numbers]:
        case [4]:
            return _Cell("month", {"": _day(numbers[0], month)})
        case [2, 4] | [4, 2]:
            day, year = sorted(numbers, key=len)
            return _Cell("named", {"": _day(year, month, day)})
        case [2, 2]:
            last, first = _day(numbers[1], month, numbers[0]), _day(numbers[0], month, numbers[1])
            return _Cell("named", {"dmy": last, "mdy": last, "ymd": None if month_first else first}, short=True)
    return None


def _numeric(numbers: list[str], text: str) -> _Cell | None:
    match [len(each) if len(each) > 2 else 2 for each in numbers]:
        case [4, 2] | [2, 4] if re.fullmatch(r"\d+[-/]\d+", text):
            month, year = sorted(numbers, key=len)
            return _Cell("month", {"": _day(year, int(month))})
        case [4, 2, 2]:
            return _Cell("iso", {"": _day(numbers[0], int(numbers[1]), numbers[2])})
        case [2, 2, 4 | 2 as digits]:
            a, b, c = numbers
            days = {"dmy": _day(c, int(b), a), "mdy": _day(c, int(a), b), "ymd": _day(a, int(b), c)}
            return _Cell("dotted" if text.count(".") >= 2 else "numeric", days, short=digits == 2)
    return None


def _day(year: str, month: int, day: str = "") -> date | None:
    number = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 50 else 1900)
    with suppress(ValueError):
        if len(year) in (2, 4) and number in _YEARS:
            return date(number, month, int(day) if day else monthrange(number, month)[1])
    return None


def _index(days: Any) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(days.astype("datetime64[s]"), name="date")
