"""Prices from FRED and Yahoo Finance, fetched only when asked for, and kept on disk."""

import io
import json
import os
import re
import time
import warnings
from collections.abc import Callable
from datetime import date
from http.client import HTTPException
from pathlib import Path
from typing import NamedTuple
from urllib.error import HTTPError
from urllib.parse import quote
from urllib.request import urlopen

import numpy as np
import pandas as pd
from platformdirs import user_cache_path

from riskkit.common.checks import check_unique
from riskkit.errors import DownloadError, InputError, RiskkitWarning

CACHE_FORMAT = 1

_FRED = "https://fred.stlouisfed.org/graph/fredgraph.csv"
_CREDITS = {"fred": "FRED", "yahoo": "Yahoo Finance"}
_SYMBOL = re.compile(r"[A-Za-z0-9^][A-Za-z0-9_.=^&-]{0,39}")
_SECONDS, _PAUSES, _MOST_BYTES, _MOST_SERIES = 20, (1, 4), 50_000_000, 2000


class _TransientError(Exception):
    """A failure that another attempt may not meet."""


class _Copy(NamedTuple):
    """One symbol's prices, with the day on which they were fetched, as ISO text."""

    fetched: str
    prices: pd.Series


def is_download(source: object) -> bool:
    return isinstance(source, str) and ":" in source and source.partition(":")[0].lower() in _CREDITS


def symbols_of(source: str) -> tuple[str, dict[str, str]]:
    """The provider, and its symbols by the names to give them: ``fred:DCOILWTICO as WTI,DGASNYH``."""
    provider, _, listed = source.partition(":")
    parts = [[word.strip() for word in part.split(" as ", 1)] for part in listed.split(",")]
    for symbol, *_ in parts:
        if not _SYMBOL.fullmatch(symbol) or len(parts) > _MOST_SERIES:
            raise InputError(f"{symbol[:40]!r} is no symbol. Write {provider}:A,B with up to {_MOST_SERIES:,} of them.")
    check_unique(pd.Index([part[-1] for part in parts]), source[:80])
    return provider.lower(), {part[-1]: part[0] for part in parts}


def download(source: str, *, skip_failed: bool = False) -> pd.DataFrame:
    """Whole daily histories. A copy fetched today is used as it is, and an older one if fetching fails."""
    provider, symbols = symbols_of(source)
    today, offline = date.today().isoformat(), bool(os.environ.get("RISKKIT_OFFLINE"))
    copies = {symbol: copy for symbol in symbols.values() if (copy := _cached(provider, symbol))}
    wanted = [each for each in dict.fromkeys(symbols.values()) if each not in copies or copies[each].fetched < today]
    if offline:
        failures = dict.fromkeys(set(wanted) - copies.keys(), "RISKKIT_OFFLINE is set, and there is no copy")
    else:
        found, failures = _with_retries(_from_fred if provider == "fred" else _from_yahoo, wanted)
        for symbol, series in found.items():
            copies[symbol] = _Copy(today, series)
            _store(provider, symbol, today, series)

    days = " and ".join(sorted({copy.fetched for copy in copies.values()}))
    notes = f"From {_CREDITS[provider]}, fetched on {days}." + " Closes are adjusted." * (provider == "yahoo")
    if failures:
        causes = {cause: ", ".join(each for each in failures if failures[each] == cause) for cause in failures.values()}
        failed = f"{_CREDITS[provider]} gave no prices for " + "; ".join(f"{b} ({a})" for a, b in causes.items()) + "."
        if not copies or (failures.keys() - copies.keys() and not skip_failed):
            raise DownloadError(f"{failed} Check the symbols and try again, or set skip_failed to go on without them.")
        notes += f" {failed} An earlier copy is used where there is one."
        warnings.warn(notes, RiskkitWarning, stacklevel=3)
    table = pd.DataFrame({name: copies[symbol].prices for name, symbol in symbols.items() if symbol in copies})
    table = table.sort_index().rename_axis("date")
    table.attrs["notes"] = notes
    return table


def _with_retries(fetch: Callable[[str], pd.Series], symbols: list[str]) -> tuple[dict[str, pd.Series], dict[str, str]]:
    """Fetch the symbols, and give the prices found and the cause of each failure.

    Retries go in rounds, so that the pauses do not grow with the number of symbols. Five failures in a row end a round.
    """
    found: dict[str, pd.Series] = {}
    failures, waiting = dict.fromkeys(symbols, "not tried, as those before it failed"), list(symbols)
    for pause in (0, *_PAUSES):
        time.sleep(pause if waiting else 0)
        streak = 0
        for symbol in list(waiting):
            waiting.remove(symbol)
            try:
                found[symbol], streak = fetch(symbol), 0
            except DownloadError as error:
                failures[symbol] = str(error)
            except _TransientError as error:
                failures[symbol], streak = str(error), streak + 1
                waiting.append(symbol)
                if streak == 5:
                    break
    return found, {symbol: cause for symbol, cause in failures.items() if symbol not in found}


def _from_fred(symbol: str) -> pd.Series:
    deadline, content = time.monotonic() + 3 * _SECONDS, bytearray()
    try:
        with urlopen(f"{os.environ.get('RISKKIT_FRED_URL') or _FRED}?id={quote(symbol)}", timeout=_SECONDS) as answer:
            while block := answer.read1(2**20):
                content += block
                if len(content) > _MOST_BYTES or time.monotonic() > deadline:
                    raise DownloadError("the answer was too long or too slow")
            if answer.length:
                raise _TransientError("the answer was cut short")
    except HTTPError as error:
        may_pass = error.code == 429 or error.code >= 500  # too many requests, or the server's own fault
        raise (_TransientError if may_pass else DownloadError)(f"HTTP {error.code}") from None
    except (OSError, HTTPException) as error:
        raise _TransientError(getattr(error, "reason", None) or error) from None
    try:
        table = pd.read_csv(io.BytesIO(content), index_col=0, na_values=".")
        if table.index.name not in ("observation_date", "DATE"):
            raise ValueError
        return _checked(table.iloc[:, 0].set_axis(pd.to_datetime(table.index, format="%Y-%m-%d")), DownloadError)
    except (ValueError, IndexError):
        raise DownloadError("the answer was not a table of dates and values") from None


def _from_yahoo(symbol: str) -> pd.Series:
    try:
        import yfinance  # noqa: PLC0415 (for start-up time, and it is optional)
    except ImportError:
        raise InputError("Yahoo's prices need the yfinance package: pip install yfinance.") from None
    try:  # its end is exclusive, which leaves out today's unfinished bar
        period = {"start": "1962-01-02", "end": date.today().isoformat()}
        bars = yfinance.download(symbol, **period, auto_adjust=True, progress=False, threads=False, timeout=_SECONDS)
    except Exception as error:
        raise _TransientError(f"{type(error).__name__}: {str(error)[:100]}") from None
    closes = pd.DataFrame(bars["Close"]).iloc[:, 0] if bars is not None and "Close" in bars else pd.Series()
    return _checked(closes, _TransientError)


def _checked(series: pd.Series, failure: type[Exception]) -> pd.Series:
    values = series.astype(float).dropna()
    if values.empty or np.isinf(values).any():
        raise failure("an empty answer: the symbol is unknown, or requests are being limited")
    values.index = pd.DatetimeIndex(values.index).tz_localize(None).normalize().as_unit("s")
    if (values.groupby(level=0).nunique() > 1).any():
        raise DownloadError("the answer repeats a date with different values")
    return values[~values.index.duplicated()]


def _cache_file(provider: str, symbol: str) -> Path:
    folder = Path(os.environ.get("RISKKIT_CACHE") or user_cache_path("riskkit"))
    return folder / provider / f"{quote(symbol.upper(), safe='')}.json"


def _cached(provider: str, symbol: str) -> _Copy | None:
    """The copy on disk, if there is one. A damaged copy counts as none."""
    file = _cache_file(provider, symbol)
    try:
        stored = json.loads(file.read_bytes())
        if stored["format"] <= CACHE_FORMAT:
            series = pd.Series(stored["prices"])
            series.index = pd.to_datetime(series.index, format="%Y-%m-%d")
            return _Copy(date.fromisoformat(stored["fetched"]).isoformat(), _checked(series, ValueError))
    except (OSError, ValueError, KeyError, TypeError):
        return None
    raise InputError(f"{file} has format {stored['format']}, from a later riskkit. Upgrade, or set RISKKIT_CACHE.")


def _store(provider: str, symbol: str, today: str, series: pd.Series) -> None:
    file, prices = _cache_file(provider, symbol), dict(zip(series.index.strftime("%Y-%m-%d"), series, strict=True))
    partial = file.with_name(f".{file.name}.{os.getpid()}")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        partial.write_text(json.dumps({"format": CACHE_FORMAT, "symbol": symbol, "fetched": today, "prices": prices}))
        partial.replace(file)
    except OSError as error:
        warnings.warn(f"Cannot keep a copy in {file.parent}: {error.strerror}.", RiskkitWarning, stacklevel=4)
