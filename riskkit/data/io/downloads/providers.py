"""One request to FRED or Yahoo Finance, whose answer is either the prices asked for or a failure of a known kind."""

import io
import os
import time
from contextlib import suppress
from datetime import date
from email.utils import parsedate_to_datetime
from http.client import HTTPException
from typing import Any
from urllib.error import HTTPError
from urllib.parse import quote
from urllib.request import urlopen

import pandas as pd

from riskkit.data.io.downloads.cache import Copy, daily
from riskkit.errors import InputError

_FRED = "https://fred.stlouisfed.org/graph/fredgraph.csv"
_YAHOO = "https://query2.finance.yahoo.com/v8/finance/chart"
_SECONDS, _MOST_BYTES = 20, 50_000_000
_YAHOO_START = int(pd.Timestamp("1962-01-02").timestamp())


class FetchError(Exception):
    """A failure that says nothing about the symbol, and that asking again at once would not mend."""


class UnknownSymbolError(FetchError):
    """The provider says that it has no prices under this symbol."""


class PassingError(FetchError):
    """A failure that another attempt may not meet. With a ``wait``, in seconds, all requests must pause."""

    def __init__(self, cause: object, wait: float | None = None) -> None:
        super().__init__(cause)
        self.wait = wait


def from_fred(symbol: str) -> Copy:
    deadline, content = time.monotonic() + 3 * _SECONDS, bytearray()
    try:
        with urlopen(f"{os.environ.get('RISKKIT_FRED_URL') or _FRED}?id={quote(symbol)}", timeout=_SECONDS) as answer:
            while block := answer.read1(2**20):
                content += block
                if len(content) > _MOST_BYTES or time.monotonic() > deadline:
                    raise FetchError("the answer was too long or too slow")
            is_cut = answer.length or not content.endswith(b"\n")  # FRED ends every line, and may state no length
    except HTTPError as error:
        if error.code == 404:
            raise UnknownSymbolError("HTTP 404, an unknown symbol") from None
        raise _http_failure(error.code, error.headers) from None
    except (OSError, HTTPException) as error:
        raise PassingError(getattr(error, "reason", None) or error) from None
    try:
        if content and not content.startswith((b"observation_date,", b"DATE,")):
            raise ValueError
        if is_cut:
            raise PassingError("the answer was cut short")
        table = pd.read_csv(io.BytesIO(content), index_col=0, na_values=".")
        if (found := ", ".join(table.columns)).upper() != symbol.upper():
            raise FetchError(f"the answer was for {found[:40]}")
        days = pd.to_datetime(table.index, format="%Y-%m-%d")
        return Copy(date.today().isoformat(), daily(table.iloc[:, 0].set_axis(days)))
    except ValueError:
        raise FetchError("the answer was not a table of dates and values") from None


def from_yahoo(symbol: str) -> Copy:
    """Ask through yfinance's session, which has the cookie and the crumb that Yahoo wants.

    Its ``download`` and ``history`` hide the HTTP status, so that an outage reads as a delisting, and they remember an
    error reply, so that a retry sends nothing.
    """
    try:
        from yfinance.data import YfData  # noqa: PLC0415 (for start-up time, and it is optional)
        from yfinance.exceptions import YFRateLimitError  # noqa: PLC0415 (for start-up time)
    except ImportError:
        raise InputError("Yahoo's prices need the yfinance package: pip install --upgrade yfinance.") from None
    now = pd.Timestamp(time.time(), unit="s", tz="UTC")
    query = {"period1": _YAHOO_START, "period2": int(now.timestamp()), "interval": "1d", "events": "div,splits"}
    try:
        address = f"{_YAHOO}/{quote(symbol.upper(), safe='=')}"
        answer = YfData(session=None).get(url=address, params=query, timeout=_SECONDS)
    except YFRateLimitError:
        raise _http_failure(429, {}) from None
    except Exception as error:  # the classes depend on which HTTP library yfinance found
        raise PassingError(f"{type(error).__name__}: {str(error)[:100]}") from None
    with suppress(ValueError, LookupError, TypeError, AttributeError):
        chart = answer.json()["chart"]
        if answer.status_code == 200:
            return _finished_closes(chart["result"][0], symbol, now)
        reason = chart["error"]["description"]
        if answer.status_code == 404 or (answer.status_code == 400 and reason.startswith("Data doesn't exist")):
            raise UnknownSymbolError("an unknown or delisted symbol")
    if answer.status_code == 200:
        raise PassingError("the answer was cut short, or was not a table of dates and values")
    raise _http_failure(answer.status_code, answer.headers)


def _finished_closes(chart: dict[str, Any], symbol: str, now: pd.Timestamp) -> Copy:
    """The adjusted closes of the days that are over where the exchange is."""
    about, bars = chart["meta"], chart["indicators"]
    if not chart.get("timestamp"):
        raise UnknownSymbolError("a symbol with no history")
    if about["symbol"].upper() != symbol.upper() and not symbol.upper().endswith("=X"):  # a rate has several names
        raise FetchError(f"the answer was for {about['symbol'][:40]}")
    if about["dataGranularity"] != "1d":
        raise PassingError(f"the answer had bars of {about['dataGranularity'][:10]}, and not of a day")
    zone = about["exchangeTimezoneName"]
    times = pd.to_datetime(chart["timestamp"], unit="s", utc=True).tz_convert(zone).tz_localize(None)
    is_early = (times.hour >= 22) & (times.minute == 0)  # a midnight that Yahoo stamped under the wrong summer time
    days = times.normalize() + pd.to_timedelta(is_early.astype(int), unit="D")
    values = bars["adjclose"][0]["adjclose"] if "adjclose" in bars else bars["quote"][0]["close"]
    closes = pd.Series(values, days, float).groupby(level=0).last()  # the latest quote may repeat the last day
    closes = closes[(closes.index < now.tz_convert(zone).tz_localize(None).normalize()) & (closes.fillna(0) != 0)]
    if closes.empty:
        raise UnknownSymbolError("a symbol with no history")
    return Copy(date.today().isoformat(), daily(closes), about.get("currency") or "")


def _http_failure(status: int, headers: Any) -> FetchError:
    if status not in (408, 429) and status < 500:
        return FetchError(f"HTTP {status}, a refusal by the provider or by a proxy on the way")
    cause = f"HTTP {status}, {'too many requests' if status == 429 else 'a fault of the server'}"
    with suppress(ValueError, OverflowError):
        asked = (headers.get("Retry-After") or "").strip()
        wait = max(0, int(asked) if asked.isdigit() else parsedate_to_datetime(asked).timestamp() - time.time())
        return PassingError(f"{cause}, with a pause of {wait:,.0f} s asked for", wait)
    return PassingError(cause, 0 if status == 429 else None)
