"""In which currency and unit each asset of a book is quoted."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple


class Quote(NamedTuple):
    """How one asset's price, and that of any option on it, becomes money in the base currency."""

    rate: Hashable | None = None
    """The risk factor that gives its currency's value in the base, or None if it is in the base."""
    unit: float = 1.0
    """A hundredth, for a price in pence or cents."""
    is_future: bool = False
    """A future is not paid for, so only its gain is exposed to the exchange rate."""


@dataclass(frozen=True)
class Quoting:
    """The currencies of a book. An asset without a quote is in whole units of the base."""

    base: str = ""
    quotes: Mapping[Hashable, Quote] = field(default_factory=dict)
    rates: Mapping[str, Hashable] = field(default_factory=dict)
    """By currency, the risk factor that is its value in the base. Cash is a position in that factor."""
