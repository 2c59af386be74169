"""Which columns of a table name its lines, and what each line is called."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from riskkit.data.currencies import is_currency
from riskkit.data.io.reading.sheet import Rows
from riskkit.data.io.statements.symbols import CUSIP, ISIN, option_in
from riskkit.data.io.statements.tables import Table
from riskkit.data.words import class_of, plain, side_of

IDENTIFIERS = ("ticker", "isin", "cusip", "name")

_TICKER = re.compile(r"[-/@^.]?[A-Z0-9][A-Z0-9.:/&=*-]{0,11}( [A-Z]{1,2})?")
_EXCHANGE = re.compile("(listing|primary)?(exch(ange)?|market|venue|mic|borse|bourse|beurs|handelsplatz)")
_NO_NAME = re.compile("account|acct|konto|compte|portfolio|sector|industry|country|location|rating|note|comment|broker")


def name_columns(table: Table, rows: Rows, kinds: Sequence[str], taken: set[int]) -> dict[str, int]:
    """The columns of ``IDENTIFIERS``, ``underlying``, ``exchange`` and ``class``; and ``asset``, the one to go by.

    Headers decide where they are known, and otherwise the cells' own shapes do. ``rows`` are a sample of the lines.
    """
    grid, found = table.grid, dict[str, int]()
    may_name = [kind in IDENTIFIERS or not (kind or at) for at, kind in enumerate(kinds)]
    given = [grid.has_name(rows, at) if may else ~grid.blank[rows, at] for at, may in enumerate(may_name)]
    cells = {column: grid.text[rows, column][given[column]] for column in range(len(kinds))}
    cells = {column: each for column, each in cells.items() if len(each) and column not in taken}
    texts, headed = [], {"ticker": list[int](), "name": list[int]()}
    for column, each in cells.items():
        header, kind = plain(table.header[column]), kinds[column]
        is_text = grid.is_word[rows, column].sum() > len(each) / 2
        if header.startswith("underlying"):
            found.setdefault("underlying", column)
        if _share(each, ISIN.fullmatch) > 0.5 and "underlying" not in header:
            found.setdefault("isin", column)
        elif header == "cusip" or (kind != "ticker" and is_text and _share(each, CUSIP.fullmatch) > 0.8):
            found.setdefault("cusip", column)
        elif _EXCHANGE.fullmatch(header):
            found.setdefault("exchange", column)
        if kind in headed and (2 * len(each) >= len(rows) or kind == "ticker"):
            headed[kind].append(column)
        elif is_text and _share(each, lambda cell: class_of(cell) and len(cell) < 40) > 0.6 and not _is_free_text(each):
            found.setdefault("class", column)
        elif not kind and (is_text or _are_codes(each)) and not _NO_NAME.search(header) and 2 * len(each) >= len(rows):
            texts += [column] * (_share(each, lambda cell: is_currency(cell) or side_of(cell)) < 0.9)

    # A column such as ID may only number the rows, and the underlying is not the line's own symbol.
    tickers = sorted(
        headed["ticker"], key=lambda each: (2 * len(cells[each]) < len(rows), each == found.get("underlying"))
    )
    names = sorted(headed["name"], key=lambda each: not grid.is_word[rows, each].any())
    most = max((len(set(cells[each])) for each in (*tickers, *names, *texts)), default=0)
    texts = [each for each in texts if len(set(cells[each])) >= 0.7 * most and cells[each][0] != table.header[each]]
    if names and not grid.is_word[rows, names[0]].any() and _counts_rows(grid.number[rows, names[0]]) and texts:
        names = []
    if not (labels := [*tickers, *names, *texts]):
        # Assets may be called USD or Gold fund, which looks like something else only while another column names them.
        first = next((each for each in cells if not kinds[each] and _has_text(table, rows, each)), None)
        return {} if first is None else {"asset": first, "ticker": first}
    free = [each for each in labels if each not in (found.get("isin"), found.get("cusip"), found.get("exchange"))]
    free = [each for each in free if each in (*tickers, *texts) or grid.is_word[rows, each].any() or len(labels) == 1]
    coded = [each for each in free if each in tickers or _share(cells[each], _is_symbol) > 0.7]
    coded = [each for each in coded if plain(table.header[each]) not in ("sedol", "figi", "conid", "wkn")]
    found |= {"ticker": coded[0]} if coded else {}
    found |= {"name": described[0]} if (described := [each for each in free if each not in coded]) else {}
    return found | {"asset": labels[0] if tickers or names or not coded else coded[0]}


def assets_of(lines: pd.DataFrame) -> pd.Series:
    """Each line's symbol, else its ISIN or CUSIP, else its name. Where one symbol is two securities, more is added."""
    keys = lines["asset"]
    for column in IDENTIFIERS[::-1]:
        keys = lines[column].where(lines[column] != "", keys)
    spelled = lines["ticker"].map(lambda ticker: option_in(ticker) is None) & (lines["isin"] == "")
    if "strike" in lines and (terms := spelled & lines["strike"].notna()).any():
        parts = (lines.loc[terms, each].astype(str).str[:10] for each in ("expiry", "strike", "kind") if each in lines)
        keys = keys.mask(terms, keys[terms].str.cat(list(parts), sep=" "))
    for column in ("delivery", "expiry"):
        if column in lines and (several := lines[column].groupby(keys).transform("nunique") > 1).any():
            keys = keys.mask(several & lines[column].notna(), keys + " " + lines[column].astype(str).str[:10])

    def varies(column: str) -> pd.Series:
        return lines[column].mask(lines[column] == "").groupby(keys).transform("nunique") > 1

    prices = lines["price"].groupby(keys)
    apart = prices.transform("max") > 1.05 * prices.transform("min")
    two = (
        varies("isin") | varies("currency") | (varies("exchange") & (varies("name") | apart)) | (varies("name") & apart)
    )
    two &= lines["class"] != "cash"
    for column in ("exchange", "isin", "currency", "name"):
        tells = two & varies(column)
        keys, two = keys.mask(tells, keys + ":" + lines[column]), two & ~tells
    return keys


def _share(cells: Sequence[str], test: Callable[[str], object]) -> float:
    return float(np.mean([bool(test(cell)) for cell in cells]))


def _has_text(table: Table, rows: Rows, column: int) -> bool:
    return bool((~table.grid.is_number[rows, column] & ~table.grid.is_date[rows, column]).all())


def _is_symbol(cell: str) -> bool:
    return bool(_TICKER.fullmatch(cell) or (option_in(cell) and not re.search("[a-z]|CALL|PUT", cell)))


def _is_free_text(cells: Sequence[str]) -> bool:
    """Names of funds hold the word fund too, but mostly differ, and are long."""
    return len(set(cells)) > 0.6 * len(cells) and len(" ".join(cells).split()) > 2.5 * len(cells)


def _are_codes(cells: Sequence[str]) -> bool:
    """Whether these are tickers made of digits, as in Tokyo, Shanghai or Hong Kong."""
    return all(re.fullmatch(r"\d{4,6}", cell) for cell in cells) and len(set(map(len, cells))) == 1 < len(set(cells))


def _counts_rows(numbers: np.ndarray) -> bool:
    return bool((np.diff(numbers[np.isfinite(numbers)]) > 0).all())
