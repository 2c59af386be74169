"""What each line is, as far as its words tell. Its numbers have the last say on bonds and futures."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from riskkit.data.io.reading.sheet import Mask
from riskkit.data.io.statements.columns import Columns
from riskkit.data.io.statements.symbols import COMMODITIES, future_in, looks_like_bond, looks_like_option, option_in
from riskkit.data.words import class_of


def add_classes(lines: pd.DataFrame, columns: Columns, is_cash: Mask) -> None:
    """Add the ``class``, and the terms that the symbol spells out: an ``option``'s, or a future's ``code``."""
    labels = zip(columns.words("class"), columns.words("kind"), strict=True)
    stated = np.array([class_of(label) or class_of(kind) for label, kind in labels], dtype=object)
    symbols, names = lines["ticker"].mask(lines["ticker"] == "", lines["asset"]).to_numpy(), lines["name"].to_numpy()
    # A description may be of a fund that holds options, so it counts only where a value or a label can confirm it.
    described = np.where(columns.is_proved | (stated == "option"), names, "")
    options = [option_in(symbol) or option_in(name) for symbol, name in zip(symbols, described, strict=True)]
    codes = [future_in(symbol) or future_in(name) for symbol, name in zip(symbols, described, strict=True)]

    def has(*terms: str) -> Mask:
        return lines.reindex(columns=terms).notna().any(axis=1).to_numpy()

    is_option = has("strike") | (stated == "option") | _where(bool, options) | _where(looks_like_option, described)
    has_coupon = _where(looks_like_bond, symbols) | _where(looks_like_bond, names)
    is_contract = _where(lambda code: code and code.root in COMMODITIES, codes) | (
        has("expiry", "delivery") & ~has_coupon
    )
    is_future = (stated == "future") | (is_contract & np.isin(stated, ("", "cash")))  # cash may be the account's type
    is_bond = (stated == "bond") | (has_coupon & (stated != "stock"))
    lines["class"] = np.select([is_cash, is_option, is_future, is_bond], ["cash", "option", "future", "bond"], "stock")
    lines["option"], lines["code"] = pd.Series(options, lines.index, object), pd.Series(codes, lines.index, object)


def _where(test: Callable[[Any], object], items: Iterable[Any]) -> Mask:
    return np.array([bool(test(each)) for each in items])
