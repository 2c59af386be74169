"""The unit in a header, such as thousands or percent, applied to the numbers under it."""

import re

import numpy as np

from riskkit.common.checks import Array
from riskkit.data.io.reading.numbers import CURRENCY
from riskkit.data.io.reading.options import Reader
from riskkit.data.io.reading.sheet import Sheet
from riskkit.data.words import folded
from riskkit.errors import InputError

_SCALES = {
    1e3: r"1?[,. ]?000s?|k|thousands?|bin|tsd|tausend|milliers|milhares|tusen",
    1e6: r"1?[,. ]?000[,. ]?000s?|m|mi|mm|mn|mln|mio|millions?|millione[nr]|milyon|milhoes",
    1e9: r"bi|bn|bln|billions?|mrd|mia",
}
_UNCLEAR_SCALE = r"mil|[bt]|[km]{1,2}(?:b|bbls?)|cents?|pence|bps?|lakhs?|crores?"
_FRACTIONS = {"volatility": (1, 3), "rate": (0.1, 1), "weight": (0, 20)}
"""Up to the first size a number is surely a fraction, and above the second surely in percent. Weights add up."""


def in_full(values: Array, cells: list[str], kind: str, header: str, sheet: Sheet, reader: Reader) -> Array:
    """The numbers once the unit in their header, such as thousands or percent, is applied."""
    source = f"{sheet}: {header!r}"
    if kind in _FRACTIONS:
        return _fractions(values, cells, kind, header, source, reader)
    if kind == "quantity" and any(re.search(CURRENCY, cell) for cell in cells):
        raise InputError(f"{source} mixes quantities and sums of money. Give one or the other.")
    if re.search(rf"\b(?:{_UNCLEAR_SCALE})\b", _unit(header)):
        raise InputError(f"{source} has a unit that may scale its numbers. Write them in full, and remove the unit.")
    if (scale := scale_in(header)) != 1:
        reader.note(f"The numbers under {header!r} are multiplied by {scale:,.0f}.")
    return values * scale


def scale_in(header: str) -> float:
    unit = _unit(header)
    named = (scale for scale, words in _SCALES.items() if re.search(rf"(?<![a-z\d])x?({words})(?![a-z\d])", unit))
    return max(named, default=1)


def _unit(header: str) -> str:
    """What stands in brackets, or beside a currency, or can only be a scale."""
    parts = re.findall(rf"[(\[].*?[)\]]|(?:\b[TMk])?{CURRENCY}.*|(?i:thousand|[mb]illion)s?\b|'000|\b000s", header)
    return folded(re.sub(CURRENCY, " ", " ".join(parts)))


def _fractions(values: Array, cells: list[str], kind: str, header: str, source: str, reader: Reader) -> Array:
    """Numbers as fractions. A spreadsheet shows 0.6 as 60%, so a percent sign in the header does not settle it."""
    bare = np.array(["%" not in cell for cell in cells]) & ~np.isnan(values)
    size = abs(values[bare]).sum() if kind == "weight" else abs(values[bare]).max(initial=0)
    fraction, percent = _FRACTIONS[kind]
    says_percent = re.search(r"%|per ?cent|\bpct\b|yuzde|pro[sz]ent", folded(header))
    if says_percent and size > percent:
        reader.note(f"The numbers under {header!r} are in percent.")
        return np.where(bare, values / 100, values)
    whole = kind == "weight" and abs(values.sum() - 1) < 0.02
    if (says_percent and size > fraction and not whole) or (size > percent and kind != "weight"):
        raise InputError(
            f"{source} may be in percent or in fractions. Give each number its percent sign, or write 5% as 0.05 "
            "under a header without one."
        )
    return values
