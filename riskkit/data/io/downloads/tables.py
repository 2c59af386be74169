"""From a source such as ``yahoo:PBR,VOD.L`` to a table of prices, by way of the cache."""

import os
import re
import warnings
from collections.abc import Callable, Hashable, Mapping
from datetime import date
from typing import Any, Self

import pandas as pd

from riskkit.common.checks import check_unique
from riskkit.data.io.downloads import cache
from riskkit.data.io.downloads.cache import Copy
from riskkit.data.io.downloads.providers import FetchError, PassingError, UnknownSymbolError, from_fred, from_yahoo
from riskkit.data.io.downloads.retries import failures_of
from riskkit.data.spacing import period_of
from riskkit.errors import DownloadError, InputError, RiskkitWarning, listing

_CREDITS = {"fred": "FRED", "yahoo": "Yahoo Finance"}
_SYMBOL = re.compile(r"[A-Za-z0-9^][A-Za-z0-9_.=^&-]{0,39}")
_MOST_SERIES = 2000
_LEAST_KEPT = 0.98  # of a copy's rows, since a provider does take out a wrong one now and then


class Currencies(dict[Hashable, str]):
    """By asset, the currency of its downloaded prices.

    pandas hands a table's ``attrs`` on to whatever is computed from it, such as pence divided by 100. So this keeps the
    prices that it describes, by which to tell whether it still does.
    """

    def __init__(self, copies: Mapping[Hashable, Copy]) -> None:
        self.copies = {asset: copy for asset, copy in copies.items() if copy.currency}
        super().__init__({asset: copy.currency for asset, copy in self.copies.items()})

    def __deepcopy__(self, _: object) -> Self:  # which pandas does at every step
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)

    @classmethod
    def of(cls, *tables: pd.DataFrame) -> Self:
        """Those of the tables' columns whose last price is still the downloaded one."""
        copies = {}
        for table in tables:
            if isinstance(known := table.attrs.get("currencies"), cls) and table.columns.is_unique:
                for asset in table.columns.intersection(list(known)):
                    day = table[asset].last_valid_index()
                    if day is not None and known.copies[asset].prices.get(day) == table[asset].dropna().iloc[-1]:
                        copies[asset] = known.copies[asset]
        return cls(copies)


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
    """Whole daily histories. A copy fetched today is used as it is, and an older one if fetching fails.

    ``skip_failed`` goes on without the symbols that the provider does not know, and never without any other.
    """
    provider, symbols = symbols_of(source)
    copies = {symbol: copy for symbol in symbols.values() if (copy := cache.read(provider, symbol))}
    today = date.today().isoformat()
    wanted = [each for each in dict.fromkeys(symbols.values()) if each not in copies or copies[each].fetched < today]
    if os.environ.get("RISKKIT_OFFLINE"):
        no_copy: FetchError = UnknownSymbolError("RISKKIT_OFFLINE is set, and there is no copy")
        failures = {symbol: no_copy for symbol in wanted if symbol not in copies}
    else:
        failures = _renew(provider, wanted, copies)

    failed = f"{_CREDITS[provider]} gave no prices for {_by_value(failures)}."
    lacking = [failure for symbol, failure in failures.items() if symbol not in copies]
    if not all(isinstance(failure, UnknownSymbolError) for failure in lacking):
        kept = f" The cache has {len(copies):,} of the {len(copies) + len(lacking):,} symbols, and resumes from there."
        raise DownloadError(f"{failed} Check the connection, or try again later.{kept * bool(copies)}")
    if lacking and not (skip_failed and copies):
        skip = ", or set skip_failed to go on without them" * bool(copies)
        raise DownloadError(f"{failed} Check the symbols{skip}.")

    named: dict[Hashable, Copy] = {name: copies[symbol] for name, symbol in symbols.items() if symbol in copies}
    table = pd.DataFrame({name: copy.prices for name, copy in named.items()}).sort_index().rename_axis("date")
    days = " and ".join(sorted({copy.fetched for copy in copies.values()}))
    notes = f"From {_CREDITS[provider]}, fetched on {days}." + " Closes are adjusted." * (provider == "yahoo")
    if currencies := Currencies(named):
        table.attrs["currencies"] = currencies
        notes += f" Their currencies are those of the exchanges: {_by_value(currencies)}."
    if failures:
        old = sorted({copies[symbol].fetched for symbol in failures if symbol in copies})
        failed += f" That leaves out {len(lacking):,} of {len(copies) + len(lacking):,} symbols." * bool(lacking)
        failed += f" An earlier copy, fetched on {' and '.join(old)}, is used where there is one." * bool(old)
        table.attrs["warnings"], notes = (failed,), f"{notes} {failed}"
        warnings.warn(failed, RiskkitWarning, stacklevel=3)
    table.attrs["notes"] = notes
    return table


def _renew(provider: str, symbols: list[str], copies: dict[str, Copy]) -> dict[str, FetchError]:
    """Fetch the symbols into ``copies`` and the cache, each as it comes, and give the failures."""
    ask: Callable[[str], Copy] = from_fred if provider == "fred" else from_yahoo
    unknown = cache.unknown_today(provider)

    def fetch(symbol: str) -> None:
        new = ask(symbol)
        if symbol in copies and (fault := _shortfall(new.prices, copies[symbol].prices)):
            raise PassingError(f"the answer {fault}; to accept it, delete {cache.file_of(provider, symbol)}")
        copies[symbol] = new
        cache.store(provider, symbol, new)

    failures: dict[str, FetchError] = {
        each: UnknownSymbolError(unknown.pop(each)) for each in symbols if each in unknown
    }
    failures |= failures_of(fetch, [symbol for symbol in symbols if symbol not in failures])
    found = {symbol: str(failure) for symbol, failure in failures.items() if isinstance(failure, UnknownSymbolError)}
    cache.note_unknown(provider, unknown | (found if len(found) < len(failures) else {}))
    return failures


def _shortfall(new: pd.Series, old: pd.Series) -> str:
    """How a reply is worse than the copy that it would replace. Its start may be later, as some series roll."""
    if len(new) < _LEAST_KEPT * len(old):
        return f"had {len(new):,} of the {len(old):,} rows of the copy"
    if new.index[-1] < old.index[-1]:
        return f"ended on {new.index[-1]:%Y-%m-%d}, before the copy does"
    step, before = (period_of(each.index).name for each in (new, old))
    return f"had a price each {step}, and the copy has one each {before}" * (step != before and len(old) > 2)


def _by_value(named: Mapping[Any, object]) -> str:
    """Names grouped under what is said of them: ``A, B (USD); C (GBp)``."""
    groups: dict[str, list[object]] = {}
    for name, value in named.items():
        groups.setdefault(str(value), []).append(name)
    return "; ".join(f"{listing(names, most=20)} ({value})" for value, names in groups.items())
