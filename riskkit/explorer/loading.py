"""From the Risk view's controls to its holdings, and from a trade back to the controls."""

import math
import re
from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from riskkit.book.book import Book, held_in, quoted_book, quoting_of, with_trades
from riskkit.book.holdings import Holdings, load_holdings
from riskkit.common.checks import finite_series
from riskkit.data.io.reading.options import Reader
from riskkit.data.io.reading.sheet import NoTableError
from riskkit.data.io.statements.statement import read_book
from riskkit.data.market import Market
from riskkit.errors import InputError, unknown_name
from riskkit.explorer.book import BookEditor, text_of
from riskkit.explorer.parts import DataPicker
from riskkit.explorer.upload import Attachment
from riskkit.workbench.parameters import Parameter, read_parameters
from riskkit.workbench.runner.targets import find_target

_OF_THE_FILE = ("multipliers", "columns", "positions_reading")
"""These say how to read a file, and are spent once the book is written out afresh."""
OPTIONS = ("start", "currencies", "rates", "proxies", "history", "repair", *_OF_THE_FILE)


@dataclass(frozen=True, eq=False)
class Loaded:
    holdings: Holdings
    parameters: dict[str, Any]
    """Those that lead the risk report to the same holdings."""
    text: str
    """The book as the editor is to show it."""
    notes: list[str]
    names: list[Hashable]


class Loader:
    """Reads the book that some settings describe, and remembers the last."""

    def __init__(self, data: DataPicker, editor: BookEditor) -> None:
        self._data, self._editor = data, editor
        self._last: tuple[Market, Loaded] | None = None
        self._following = {""}  # texts that came with the data, so that nothing of the user's is lost in replacing them

    @staticmethod
    def attached(path: str | PathLike[str]) -> Attachment:
        try:
            return Attachment(Path(path).name, Path(path).read_bytes())
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from None

    def load(self, settings: Mapping[str, Any]) -> Loaded:
        market, source = self._data.load(settings["data"])
        text, loading, notes = settings["positions"], _loading(settings), list[str]()
        file = self._editor.file(text)
        if follows := text in self._following:
            file, notes = self._with_the_data(market, source["prices"])
        parameters = source | {"positions": file} | loading
        if (last := self._last) and last[0] is market and last[1].parameters == parameters:
            return last[1]
        loading["currency"] = loading["currency"] or None
        holdings = load_holdings(market, file.file(), **loading)
        if file.content != text.encode() or follows:
            text = self._editor.stand_for(file, text_of(holdings.book, holdings.unpriced, holdings.currency))
            self._following = {"", text} if follows else self._following - {text}
        if (statement := holdings.statement) and file.content != text.encode():
            notes.append(f"{file.name}: {statement.notes}")
        self._last = market, Loaded(holdings, parameters, text, notes, market.names)
        return self._last[1]

    def traded(self, settings: Mapping[str, Any], trades: Mapping[Any, float]) -> dict[str, Any]:
        """The settings of the book after some trades. It is read again, and refused unless it is the same book."""
        before, (market, _) = self.load(settings).holdings, self._data.load(settings["data"])
        held, sizes = held_in(before.book), finite_series(dict(trades), "trades")
        book = with_trades(before.book, {_as_held(key, held, market): size for key, size in sizes.items()})
        if not (
            open_ones := {key: size for key, size in held_in(book).items() if abs(size) > 1e-12 * abs(held.get(key, 0))}
        ):
            raise InputError("That would close every position, and leave no book.")
        book = quoted_book(open_ones, quoting_of(book), book.days_per_year)
        lines = [
            line for line in settings["options"].splitlines() if line.partition("=")[0].strip() not in _OF_THE_FILE
        ]
        text = text_of(book, before.unpriced, before.currency)
        edited = {"positions": text, "options": "\n".join(lines), "currency": before.currency}
        self._editor.forget(text)
        self._following.discard(text)
        after = self.load({**settings, **edited}).holdings
        values = after.book.value(after.today).to_numpy(), book.value(after.today).to_numpy()
        if len(values[0]) != len(values[1]) or not np.allclose(*values, rtol=1e-9, atol=0):
            raise InputError("This book would not be read the same once rewritten. Edit its file, and upload it again.")
        return edited

    def _with_the_data(self, market: Market, sources: list[str | Attachment]) -> tuple[Attachment, list[str]]:
        """The positions inside the file of prices, or else a sample."""
        source = sources[0]
        if len(sources) == 1 and (isinstance(source, Attachment) or Path(source).is_file()):
            file = source if isinstance(source, Attachment) else self.attached(source)
            with suppress(NoTableError):
                read_book(file.file(), Reader.of({}, "positions"))
                return file, ["The positions are those in the file of prices."]
        sample = text_of(Book(dict.fromkeys(market.examples(), 100)))
        return Attachment("positions.csv", sample.encode()), ["The positions are a sample: 100 of each asset."]


def amounts_in(text: str, label: str, *, percent: bool = False) -> dict[str, float]:
    """Amounts by name, from text such as ``XOM: -50; KO: 20``, with semicolons or new lines between them."""
    amounts: dict[str, float] = {}
    for entry in filter(str.strip, re.split(r"[;\n]", text)):
        name, _, written = entry.rpartition(":")
        if "%" in written and not percent:
            raise InputError(f"{label} takes quantities, and not percentages; got {entry.strip()!r}.")
        amounts[name.strip()] = amounts.get(name.strip(), 0) + number_in(written if name.strip() else "", label, entry)
    return amounts


def number_in(text: str, label: str, entry: str = "") -> float:
    """A number, which may end in a percent sign. A comma is refused, since it may mark thousands or decimals."""
    with suppress(ValueError):
        if math.isfinite(number := float(text.strip().removesuffix("%")) / (100 if "%" in text else 1)):
            return number
    form = "a name, a colon and a number, as in XOM: -50" if entry else "a number such as 0.02 or 2%, or nothing"
    raise InputError(f"{label} takes {form}; got {(entry or text).strip()!r}.")


def _as_held(key: Any, held: Mapping[Any, float], market: Market) -> Any:
    """An asset or an option as the book or the prices spell it."""
    if key in held:
        return key
    if hasattr(key, "underlying"):
        return replace(key, underlying=market.factor_for(key.underlying))
    return market.factor_for(key)


def _loading(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords for ``load_holdings``, as the risk report takes them."""
    loading = {name: settings[name] for name in ("gaps", "unpriced")} | {"currency": settings["currency"].strip()}
    loading["end"] = settings["end"] and f"{settings['end']:%Y-%m-%d}"
    loading["value"] = number_in(settings["value"], "Book value") if settings["value"].strip() else None
    for line in filter(str.strip, settings["options"].splitlines()):
        name, _, text = (part.strip() for part in line.partition("="))
        if name not in OPTIONS:
            raise unknown_name("name in Options", name, OPTIONS)
        loading[name] = _parameters()[name].parse(text)
    return loading


@cache
def _parameters() -> dict[str, Parameter]:
    return read_parameters(find_target("risk_report").notebook)
