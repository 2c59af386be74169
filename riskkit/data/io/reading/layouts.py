"""From a dated table to dates by assets, whether it is wide, long, or one instrument's bars."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from riskkit.common.checks import Array, place
from riskkit.data.io.reading.bars import are_volumes, closes_among
from riskkit.data.io.reading.body import Body
from riskkit.data.io.reading.numbers import are_missing, are_numbers, numbers_among, read_numbers
from riskkit.data.io.reading.options import Reader, require_size
from riskkit.data.io.reading.sheet import NoTableError, Rows, quoted
from riskkit.data.words import kind_of, plain
from riskkit.errors import InputError, listing, unknown_name

PRICE_KINDS = ("adjusted", "close", "price", "value")

_FIELDS = (*PRICE_KINDS, "return", "open", "high", "low", "volume")
_UNIT = re.compile(r"[(\[]?(?:[A-Z]{3}|[$€£%])(?: ?(?:/|per ).{1,12})?[)\]]?|[(\[].*[)\]]")
_QUOTED = re.compile(
    "(market|unit|mark|settle|mid|share|eod)(price|px)|(price|close)(usd|eur|gbp)|mid|mark|px|unitvalue"
)
_PLAIN_VALUES = ("value", "obsvalue", "deger", "valor", "valeur", "wert", "verdi")
_MOST_FIELDS, _SAMPLE_ROWS = 30, 120
_ROW_NUMBERS = ("#", "no", "index", "unnamed: 0")
_SENTINELS = (-99.99, -999, -9999, -99999)


class CurveFileError(InputError):
    """The file lists contracts by expiry, and has no single price for an asset."""


def table_of(body: Body, reader: Reader) -> pd.DataFrame:
    dates = body.dates(reader)
    if body.headed("expiry") is not None and not dates.is_unique:
        raise CurveFileError(f"{body.sheet} lists futures by expiry. Read it as a curve, with riskkit.read_curve.")
    if body.headers and (ticker := ticker_column(body, dates)) is not None:
        return _long(body, dates, ticker, reader)
    columns, names = named_columns(body, reader)
    values = values_in(body, columns, names, reader)
    if dates.is_unique:
        return pd.DataFrame(values, dates, names, copy=False).sort_index()
    rows, assets = (each.ravel() for each in np.indices(values.shape))
    return _pivot(body, dates, rows, assets, names, values.ravel())


def named_columns(body: Body, reader: Reader) -> tuple[list[int], list[str]]:
    """The columns to read in a table that is not long, and the asset in each."""
    filled = dict(zip(body.columns, body.is_filled(body.columns), strict=True))
    columns = [column for column in body.columns if filled[column] and not _is_aside(body, column, reader)]
    if not columns:
        raise NoTableError(f"{body.sheet} has dates, and no numbers beside them.")
    headers = [header for header in body.headers if body.label(header) != "quantity"]
    if not body.headers:
        if not (found := _by_numbers(body, columns, reader)):
            raise InputError(f"{body.sheet} has no header. Add a first row such as date,ASSET1,ASSET2.")
        return found
    if headers and (parts := _tickers_and_fields(headers[-1], columns)):
        ticker_row, field_row = parts
        return _bars(body, columns, field_row, [ticker_row], reader)
    if fields := [header for header in headers if _are_fields([header[each] for each in columns], reader)]:
        others = [each for each in headers if each not in fields or body.label(each) == "ticker"]
        return _bars(body, columns, fields[-1], [each for each in others if each is not fields[-1]], reader)

    def merit(header: list[str]) -> tuple[object, ...]:
        label, cells = body.label(header), [header[column] for column in columns]
        plausible = label != "attribute" and not all(map(_UNIT.fullmatch, cells))
        tickers = all(re.fullmatch("[A-Z]{3}", cell) for cell in cells) and label in ("date", "ticker")
        return all(cells), len(set(cells)), plausible or tickers, label == "ticker", label == "date", label == "name"

    if not headers:
        raise InputError(f"{body.sheet} has no row of names. Add one such as date,ASSET1,ASSET2.")
    header = max(headers[::-1], key=merit)
    if not reader.column and reader.holds == "prices" and (found := _by_numbers(body, columns, reader)):
        return found
    if traded := [each for each in columns if _is_volume(header[each])] * (not reader.column):
        reader.note(
            f"Volumes and market values are no prices, and are left out: {listing(header[each] for each in traded)}."
        )
        columns = [each for each in columns if each not in traded] or columns
    for column in columns:
        if not header[column]:
            row = body.rows[body.sheet.filled[body.sheet.places(body.rows, [column])].argmax()]
            raise InputError(
                f"{body.sheet.where(row, column + 1)}, has a value and no name above it. Name the column or remove it; "
                "a number that holds the separator must be in quotes."
            )
    columns = sorted({*columns, *(each for each in body.columns if header[each] and not filled[each])})
    body.require_whole_rows(max(columns + traded))
    names = [header[column] for column in columns]
    if len(set(names)) < len(names) and (above := headers[: headers.index(header)]):
        names = [f"{group} {name}".strip() for group, name in zip(_spread(above[-1], columns), names, strict=True)]
    if reader.column:
        return [columns[_asked_for(names, reader)]], [body.sheet.title]
    reader.note("Each column is an asset.")
    if not (tidy := pd.Index([_tidy(name) for name in names])).is_unique:
        raise InputError(f"The header of {body.sheet} repeats {quoted(tidy[tidy.duplicated()][0])}. Name each once.")
    return columns, list(tidy)


def _by_numbers(body: Body, columns: list[int], reader: Reader) -> tuple[list[int], list[str]] | None:
    """The one instrument's close, if the numbers show bars; or None if the columns may all be assets."""
    names = [body.name(column) for column in columns]
    if not body.headers and (reader.column or len(columns) == 1):
        return [columns[_asked_for(names, reader) if reader.column else 0]], [body.sheet.title]
    if not 2 <= len(columns) <= _MOST_FIELDS:
        return None
    values = _sample(body, columns, reader)
    if closes := closes_among(values):
        known = [each for each in closes if kind_of(names[each]) in ("adjusted", "close")]
        closes = sorted(known, key=lambda each: kind_of(names[each]))[:1] or closes
        if len(closes) == 1:
            reader.note(f"The numbers are one instrument's bars, and its close is the column {names[closes[0]]!r}.")
            return [columns[closes[0]]], [body.sheet.title]
    elif (
        len(columns) <= 6 and 0 < len(volumes := are_volumes(values)) < len(columns) and not any(map(_is_volume, names))
    ):
        closes = [each for each in range(len(columns)) if each not in volumes]
    else:
        return None
    cause = f"{body.sheet} seems to hold one instrument's prices and volumes, and its close cannot be told."
    raise reader.ambiguous(cause, "column", *(names[each] for each in closes[:4]))


def _sample(body: Body, columns: list[int], reader: Reader) -> Array:
    """Whatever numbers a run of rows holds, oldest first."""
    part = replace(body, rows=body.rows[-_SAMPLE_ROWS:])
    places = body.sheet.places(part.rows, columns)
    native = None if body.sheet.native is None else body.sheet.native[places.ravel()]
    cells = body.sheet.cells.take(places.ravel())
    try:  # the quick way, for numbers as a program writes them
        values = pc.cast(cells, "float64").to_numpy()
    except ValueError:
        values = numbers_among(cells, native, reader.decimal)[0]
    return values.reshape(places.shape)[np.argsort(body.dates(reader)[-len(places) :], kind="stable")]


def _is_volume(header: str) -> bool:
    """VOL alone is also a ticker, and short for volatility."""
    return kind_of(header) == "volume" and len(plain(header)) > 3


def ticker_column(body: Body, dates: pd.Index) -> int | None:
    """The column that names each row's asset, if the table is long."""
    sample = body.rows[:: max(1, len(body.rows) // 50)]

    def is_text(column: int) -> bool:
        cells = body.sheet.column(column, sample)
        return bool(np.mean(are_numbers(cells) | are_missing(cells)) < 0.5)

    def is_one_code(column: int) -> bool:
        codes = body.sheet.column(column, body.rows).unique()
        return kind_of(body.name(column)) == "ticker" and len(codes) == 1 and not are_missing(codes)[0]

    repeating = dates.nunique() <= 0.75 * len(dates)
    for kind in ("ticker", "name"):
        if (column := body.headed(kind)) is not None and (repeating or is_text(column) or is_one_code(column)):
            return column
    if len(body.columns) < 20 and repeating:
        return next((each for each in body.columns if kind_of(body.name(each)) != "attribute" and is_text(each)), None)
    return None


def value_column(body: Body, columns: Sequence[int], headers: Sequence[str], reader: Reader) -> int:
    """Of one instrument's columns: the one asked for, the adjusted close, the close, or the only one."""
    kinds = [_price_kind(header) for header in headers]
    is_named = reader.column or reader.holds != "prices" or {"adjusted", "close", "price"} & set(kinds)
    if not is_named and len(headers) >= 3 and body.dates(reader).is_unique:
        closes = closes_among(_sample(body, list(columns), reader))
        kinds = ["close" if number in closes else kind for number, kind in enumerate(kinds)]
    order = ["return"] if reader.holds == "returns" else ["adjusted", "close", "price", "quoted", "value"]
    wanted = next((kind for kind in order if kind in kinds), None)
    matches = [number for number, kind in enumerate(kinds) if kind == wanted or (not wanted and not kind)]
    if reader.column:
        matches = [_asked_for(headers, reader)]
    if not matches:
        raise NoTableError(f"{body.sheet} has no column of {reader.holds} among {listing(headers)}. Set column=NAME.")
    if len(matches) > 1:
        cause = f"{body.sheet} has several columns that may hold the {reader.holds}."
        raise reader.ambiguous(cause, "column", *(headers[number] for number in matches[:4]))
    reader.note(f"The {reader.holds} are from the column {headers[matches[0]]!r}.")
    return columns[matches[0]]


def _price_kind(header: str) -> str:
    """Some words name a price only among one instrument's columns; elsewhere they may name an asset."""
    return "quoted" if _QUOTED.fullmatch(plain(header)) else kind_of(header)


def _long(body: Body, dates: pd.Index, ticker: int, reader: Reader) -> pd.DataFrame:
    columns = [column for column in body.columns if column != ticker and any(each[column] for each in body.headers)]
    require_no_extra_cells(body, max([ticker, body.date_column, *columns]))
    column = value_column(body, columns, [body.name(column) for column in columns], reader)
    if not reader.column:
        _require_price(body, column, columns, dates, reader)
    encoded = pc.dictionary_encode(body.sheet.column(ticker, body.rows))
    assets, names = pd.factorize(pd.Index([_tidy(name) for name in encoded.dictionary.to_pylist()]))
    assets = assets[encoded.indices.to_numpy()]
    if "" in names:
        row = body.rows[np.argmax(assets == names.get_loc(""))]
        raise InputError(f"{body.sheet.where(row, body.name(ticker))} is empty. Name the asset, or remove the row.")
    reader.note(f"Each row is one day of the asset in the column {body.name(ticker)!r}.")
    values = values_in(body, [column], [body.name(column)], reader)[:, 0]
    return _pivot(body, dates, np.arange(len(dates)), assets, list(names), values)


def _require_price(body: Body, chosen: int, columns: list[int], dates: pd.Index, reader: Reader) -> None:
    """A value is what a position is worth, unless the table is a plain series by date and name."""
    name, others = body.name(chosen), [body.name(column) for column in columns if column != chosen]
    if (kind := _price_kind(name)) not in ("value", ""):
        return
    if "quantity" in map(kind_of, others) or (kind and (plain(name) not in _PLAIN_VALUES or dates.nunique() == 1)):
        raise NoTableError(
            f"{body.sheet} seems to list positions, so {name!r} may not hold {reader.holds}. If a column does, set "
            "column=NAME."
        )


def require_no_extra_cells(body: Body, last: int) -> None:
    body.require_whole_rows(last)
    if extra := [column for column in body.columns if column > last]:
        for row in body.rows[body.sheet.filled[body.sheet.places(body.rows, extra)].any(axis=1)][:1]:
            raise InputError(
                f"{body.sheet}, row {row + 1}, has more cells than the header. A number that holds the separator must "
                "be in quotes."
            )


def _bars(
    body: Body, columns: list[int], fields: list[str], others: list[list[str]], reader: Reader
) -> tuple[list[int], list[str]]:
    """Columns such as open and close, under a row of tickers if there are several instruments."""
    if any(body.label(each) == "ticker" and all(each[column] for column in columns) for each in others):
        merged = dict(zip(columns, _spread(fields, columns), strict=True))
        fields = [merged.get(column, field) for column, field in enumerate(fields)]
    require_no_extra_cells(body, max(column for column in body.columns if fields[column]))
    several = len({fields[column] for column in columns}) < len(columns)
    rows = [each for each in others if body.label(each) in ("ticker", "name") or not each[body.date_column]]
    rows = [_spread(each, columns) for each in sorted(rows, key=lambda each: body.label(each) == "ticker")]
    rows = [each for each in rows if all(each) and (len(set(each)) > 1) == several and not all(map(_is_unit, each))]
    beside = [each[body.date_column] for each in others if not any(each[column] for column in columns)]
    alone = beside[-1] if beside and body.beside_others else ""
    names = rows[-1] if rows else [alone or body.sheet.title] * len(columns)
    if several and not rows:
        raise InputError(f"{body.sheet} repeats its headers, with no row of tickers above them. Add one.")
    chosen = {}
    for name in dict.fromkeys(names):
        own = [column for column, each in zip(columns, names, strict=True) if each == name]
        chosen[_tidy(name)] = value_column(body, own, [fields[column] for column in own], reader)
    return list(chosen.values()), list(chosen)


def _tickers_and_fields(header: list[str], columns: list[int]) -> list[list[str]]:
    """As two rows, a header whose every name is like AAPL.Close, with several fields; otherwise no rows."""
    tickers, fields = [""] * len(header), [""] * len(header)
    for column in columns:
        name = header[column]
        cuts = [found.start() for found in re.finditer("[._ ]", name) if kind_of(name[found.end() :]) in _FIELDS]
        if not cuts or kind_of(name):
            return []
        tickers[column], fields[column] = name[: cuts[0]], name[cuts[0] + 1 :]
    kinds, counts = {kind_of(fields[column]) for column in columns}, Counter(tickers[column] for column in columns)
    return [tickers, fields] if min(counts.values()) > 1 and {"open", "close"} <= kinds else []


def _is_unit(cell: str) -> bool:
    return cell in ("USD", "EUR", "GBP", "TRY", "BRL", "NOK") or (bool(_UNIT.fullmatch(cell)) and not cell.isalpha())


def _are_fields(cells: list[str], reader: Reader) -> bool:
    """Whether headers name fields such as open and close, and not assets.

    LOW and OPEN are tickers too, so this takes a price among nothing but fields, or among three of them.
    """
    kinds = [kind_of(cell) for cell in cells]
    fields = set(kinds) & set(_FIELDS)
    priced = fields & set(PRICE_KINDS) or (reader.holds == "returns" and "return" in fields)
    return bool(priced) and (set(kinds) <= {*_FIELDS, "attribute"} or (len(fields) >= 3 and len(set(cells)) < 30))


def _is_aside(body: Body, column: int, reader: Reader) -> bool:
    """Whether a column numbers the rows, or holds times or remarks."""
    sample = body.sheet.cells[int(body.sheet.places(body.rows[-1:], [column])[0, 0])].as_py()
    if column > body.date_column and re.fullmatch(r"[-0-9.,]+", sample):
        return False
    cells = body.sheet.column(column, body.rows)
    counting = column < body.date_column and body.name(column).lower() in (str(column + 1), *_ROW_NUMBERS)
    wordy = not pc.any(pc.match_substring_regex(cells, r"^[^:]*\d[^:]*$")).as_py() and not are_missing(cells).all()
    if counting or wordy:
        reader.note(f"The column {body.name(column)!r} holds no {reader.holds}, and is left out.")
    return bool(counting or wordy)


def values_in(body: Body, columns: list[int], names: list[str], reader: Reader) -> Array:
    values = read_numbers(body.sheet, body.rows, columns, names, reader, percent=reader.holds == "returns")
    if np.fmin.reduce(values, axis=None, initial=0) <= max(_SENTINELS):
        marked = np.isin(values, _SENTINELS)
        marked &= ~((values < -50) & ~marked).any(axis=0)
        for value in np.unique(values[marked]):
            reader.note(f"{value:g} is taken as a mark for a missing value.")
        values[marked] = np.nan
    return values


def _pivot(body: Body, dates: pd.Index, rows: Rows, assets: Rows, names: list[str], values: Array) -> pd.DataFrame:
    """Dates by assets, from a list of values. A value may be given twice, but not differently."""
    days, index = pd.factorize(dates, sort=True)
    require_size(f"{body.sheet}, as dates by assets,", cells=len(index) * len(names))
    known = ~np.isnan(values)
    rows, assets, values = rows[known], assets[known], values[known]
    table = np.full((len(index), len(names)), np.nan)
    table[days[rows], assets] = values
    for at in np.flatnonzero(table[days[rows], assets] != values)[:1]:
        other = rows[(days[rows] == days[rows[at]]) & (assets == assets[at])][-1]
        raise InputError(
            f"{body.sheet} repeats a date with different values: rows {body.rows[rows[at]] + 1} and "
            f"{body.rows[other] + 1} give {names[assets[at]]} twice {place(dates[other])}. Keep one row a day."
        )
    return pd.DataFrame(table, index.rename(dates.name), names, copy=False)


def _asked_for(headers: Sequence[str], reader: Reader) -> int:
    if reader.column.casefold() not in (lower := [header.casefold() for header in headers]):
        raise unknown_name("column", reader.column, headers)
    return lower.index(reader.column.casefold())


def _spread(header: list[str], columns: list[int]) -> list[str]:
    """A header's cells with each gap filled from the left, since a merged cell is written over its first column."""
    return pd.Series([header[column] or None for column in columns], dtype=object).ffill().fillna("").tolist()


def _tidy(name: str) -> str:
    return unicodedata.normalize("NFC", re.sub(r"\s*[\r\n]\s*|\xa0", " ", name))
