"""The copies of downloads on disk: a JSON file for each symbol, in a folder for each provider."""

import hashlib
import json
import os
import warnings
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

import numpy as np
import pandas as pd
from platformdirs import user_cache_path

from riskkit.errors import InputError, RiskkitWarning

CACHE_FORMAT = 2


class Copy(NamedTuple):
    """One symbol's prices, with the day on which they were fetched as ISO text, and their currency if it is known."""

    fetched: str
    prices: pd.Series
    currency: str = ""

    def text(self, symbol: str) -> str:
        heading = {"format": CACHE_FORMAT, "symbol": symbol, "fetched": self.fetched, "currency": self.currency}
        return json.dumps(heading | {"prices": self._by_day()})

    def digest(self) -> str:
        """SHA-256 of the currency and the prices, which is the same on whichever day they were fetched."""
        return hashlib.sha256(json.dumps([self.currency, self._by_day()]).encode()).hexdigest()

    def _by_day(self) -> dict[str, float]:
        return dict(zip(self.prices.index.strftime("%Y-%m-%d"), self.prices, strict=True))


def daily(series: pd.Series) -> pd.Series:
    """Finite prices in order of date, one a day. Anything else is a ValueError."""
    values = series.astype(float).dropna()
    values.index = pd.DatetimeIndex(values.index).as_unit("s")
    if values.empty or np.isinf(values).any() or values.index.hasnans or (values.groupby(level=0).nunique() > 1).any():
        raise ValueError
    return values[~values.index.duplicated()].sort_index()


def file_of(provider: str, symbol: str, folder: Path | None = None) -> Path:
    folder = folder or Path(os.environ.get("RISKKIT_CACHE") or user_cache_path("riskkit"))
    return folder / provider / f"{quote(symbol.upper(), safe='')}.json"


def read(provider: str, symbol: str) -> Copy | None:
    """The copy on disk, if there is one. A damaged copy counts as none, and format 1 has no currency."""
    file = file_of(provider, symbol)
    try:
        stored = json.loads(file.read_bytes())
        if stored["format"] <= CACHE_FORMAT:
            series = pd.Series(stored["prices"])
            series.index = pd.to_datetime(series.index, format="%Y-%m-%d")
            return Copy(date.fromisoformat(stored["fetched"]).isoformat(), daily(series), stored.get("currency", ""))
    except (OSError, ValueError, KeyError, TypeError):
        return None
    raise InputError(f"{file} has format {stored['format']}, from a later riskkit. Upgrade, or set RISKKIT_CACHE.")


def store(provider: str, symbol: str, copy: Copy) -> None:
    _write(file_of(provider, symbol), copy.text(symbol))


def unknown_today(provider: str) -> dict[str, str]:
    """The symbols that an unfinished download found unknown today, each with the provider's answer."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        stored = json.loads(file_of(provider, ".unknown").read_bytes())
        if stored["format"] == CACHE_FORMAT and stored["fetched"] == date.today().isoformat():
            return dict(stored["symbols"])
    return {}


def note_unknown(provider: str, symbols: dict[str, str]) -> None:
    """Keep these, so that a download that is resumed does not spend its ration of requests on them again."""
    file = file_of(provider, ".unknown")  # no symbol starts with a point
    if symbols:
        _write(file, json.dumps({"format": CACHE_FORMAT, "fetched": date.today().isoformat(), "symbols": symbols}))
    else:
        with suppress(OSError):
            file.unlink()


def _write(file: Path, text: str) -> None:
    partial = file.with_name(f".{file.name}.{os.getpid()}")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        partial.write_text(text)
        partial.replace(file)
    except OSError as error:
        warnings.warn(f"Cannot keep a copy in {file.parent}: {error.strerror}.", RiskkitWarning, stacklevel=4)
        with suppress(OSError):
            partial.unlink()
