"""What a symbol or a description shows a line to be: an option, a future or a bond, and on what terms."""

import re
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import pandas as pd

from riskkit.data.words import month_of

ISIN = re.compile(r"[A-Z]{2}[A-Z0-9]{9}\d")
CUSIP = re.compile(r"\d{3}[A-Z0-9]{5}\d")
COMMODITIES = {"CL": "WTI", "NG": "Gas", "HO": "Heating oil", "RB": "RBOB", "HG": "Copper", "GC": "Gold"}
COMMODITIES |= {"SI": "Silver", "XB": "RBOB", "BRN": "Brent", "BZ": "Brent", "CO": "Brent", "LCO": "Brent"}

_MONTH_CODES = "FGHJKMNQUVXZ"
_FUTURE = re.compile(rf"[/@]?([A-Z0-9]{{1,4}}?) ?([{_MONTH_CODES}])(\d\d?|20\d\d)(?: Comdty| Index|\.[A-Z]{{3}})?")
_SPELLED_FUTURE = re.compile(r"([A-Z0-9]{1,4}) (?:\d\d)?([A-Za-z]{3})(?:\d\d')?[ ']?(\d\d)(?: @\w+)?")
_OCC = re.compile(r"[-+.]?(?:O:)?([A-Z][A-Z0-9./]{0,5}?) *(\d\d)(\d\d)(\d\d)([CP])(\d+(?:\.\d+)?)")
_EXPIRIES = [
    re.compile(pattern)
    for pattern in (
        r"\b(?P<year>\d{4})-(?P<month>\d\d)-(?P<day>\d\d)\b",
        r"\b(?P<month>\d\d?)/(?P<day>\d\d?)/(?P<year>\d{4}|\d\d)\b",
        r"\b(?P<day>\d\d?)[./](?P<month>\d\d?)[./](?P<year>\d{4}|\d\d)\b",
        r"\b(?P<month>[A-Z]{3})[- ]?(?P<day>\d\d?)(?:,? ?'|,? (?=\d{4}\b)|-)(?P<year>\d{4}|\d\d)\b",
        r"\b(?P<day>\d\d?)[- ]?(?P<month>[A-Z]{3})[- ]?'?(?P<year>\d{4}|\d\d)\b",
    )
]
_RIGHT = re.compile(r"(?<![A-Z&])(CALL|PUT|C|P)(?![A-Z&])")
_STRIKE = re.compile(r"(?<![A-Z\d.])\d+(?:[.,]\d+)?")
_BOND = re.compile(r"(?i)\d ?%.*\d\d|\bT(reas(ury)?)?[- ]?(bills?|notes?|nts|bonds?)\b(?!.*ETF)|\d \d\d?/\d\d/\d\d")


class OptionTerms(NamedTuple):
    underlying: str
    right: str
    strike: float
    expiry: pd.Timestamp


class FutureCode(NamedTuple):
    root: str
    month: int
    year: str
    """As written, which may be its last digit alone."""

    def delivery(self, near: int) -> pd.Period:
        """The delivery month in the year that ends so, from two years before the year ``near``."""
        step = 10 ** len(self.year)
        year = int(self.year) if step > 100 else near - 2 + (int(self.year) - near + 2) % step
        return pd.Period(year=year - 100 * (year > near + 50), month=self.month, freq="M")


@lru_cache(maxsize=2**16)
def option_in(text: str) -> OptionTerms | None:
    """The terms in an OCC symbol, with or without its spaces, or in any spelled-out form."""
    text = text.upper()
    if len(text) > 100 or "%" in text or not re.search(r"\d\d", text):
        return None
    if occ := _OCC.fullmatch(text):
        root, year, month, day, right, strike = occ.groups()
        size = float(strike) / (1000 if re.fullmatch(r"\d{8}", strike) else 1)
        return OptionTerms(root, _right(right), size, expiry) if (expiry := _day(year, month, day)) else None
    for found in (found for pattern in _EXPIRIES for found in pattern.finditer(text)):
        if expiry := _day(found["year"], found["month"], found["day"]):
            rest = f"{text[: found.start()]} {text[found.end() :]}"
            # The first word is the underlying, even if that is the ticker C or P.
            words = [word for word in rest.split() if word not in ("CALL", "PUT")]
            rest = rest.replace(words[0], "", 1) if words else ""
            rights, strikes = _RIGHT.findall(rest), _STRIKE.findall(_RIGHT.sub(" ", rest))
            if rights and strikes and re.search("[A-Z]", words[0]):
                strike = next(iter(re.findall(r"\$(\d+(?:\.\d+)?)", rest)), strikes[0])
                return OptionTerms(
                    words[0].strip("-+."), _right(max(rights, key=len)), float(strike.replace(",", ".")), expiry
                )
    return None


def looks_like_option(text: str) -> bool:
    """Whether it names a call or a put, even if its terms cannot be told."""
    return bool(option_in(text) or re.search(r"(?i)^(put|call) .*\d|\d (put|call)$|\d \$?[\d.]+ [PC]$", text))


def future_in(text: str) -> FutureCode | None:
    """The parts of a code such as CLG25, or of "CL Feb'25". Some shares' tickers look the same."""
    if code := _FUTURE.fullmatch(text):
        return FutureCode(code[1], _MONTH_CODES.index(code[2]) + 1, code[3])
    if (code := _SPELLED_FUTURE.fullmatch(text)) and (month := month_of(code[2].lower())):
        return FutureCode(code[1], month, code[3])
    return None


def looks_like_bond(text: str) -> bool:
    return _BOND.search(text[:100]) is not None


def _right(word: str) -> str:
    return "call" if word.startswith("C") else "put"


def _day(year: str, month: str, day: str) -> pd.Timestamp | None:
    with suppress(ValueError):
        number = int(month) if month.isdigit() else month_of(month.lower()) or 0
        return pd.Timestamp(int(year) + 2000 * (len(year) == 2), number, int(day))
    return None
