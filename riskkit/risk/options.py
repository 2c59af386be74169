"""European options, valued by Black and Scholes."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from riskkit._checks import Array, check_between, check_choice


@dataclass(frozen=True)
class Option:
    """A European option on one unit of an asset that pays no dividend.

    ``years`` is the time to expiry from the day on which the book is valued, and ``volatility`` and ``rate`` are
    annual. The volatility stays fixed in every scenario.
    """

    underlying: str
    kind: Literal["call", "put"]
    strike: float
    years: float
    volatility: float
    rate: float = 0.0

    def __post_init__(self) -> None:
        check_choice(self.kind, "kind of option", ("call", "put"))
        for name in ("strike", "years", "volatility"):
            check_between(getattr(self, name), f"An option's {name}", 0)
        check_between(self.rate, "An option's rate", -1, 1)

    def value(self, price: Array, elapsed: float = 0.0) -> Array:
        """The value after ``elapsed`` years; past expiry, the payoff. A price below zero counts as zero."""
        from scipy.special import ndtr

        price, left = np.maximum(price, np.finfo(float).tiny), self.years - elapsed
        if left <= 0:
            return np.maximum(self._sign * (price - self.strike), 0)
        d1, d2, strike = self._terms(price, left)
        return self._sign * (price * ndtr(self._sign * d1) - strike * ndtr(self._sign * d2))

    def greeks(self, price: float) -> tuple[float, float, float]:
        """Delta, gamma, and theta for a year."""
        from scipy.special import ndtr

        check_between(price, f"The price of {self.underlying}, on which the book has an option,", 0)
        d1, d2, strike = self._terms(np.asarray(price), self.years)
        gamma = np.exp(-(d1**2) / 2) / (price * self.volatility * np.sqrt(2 * np.pi * self.years))
        theta = -gamma * (price * self.volatility) ** 2 / 2 - self._sign * self.rate * strike * ndtr(self._sign * d2)
        return float(self._sign * ndtr(self._sign * d1)), float(gamma), float(theta)

    def __str__(self) -> str:
        return f"{self.underlying} {self.kind} {self.strike:g}, {self.years:.3g} years"

    @property
    def _sign(self) -> int:
        return 1 if self.kind == "call" else -1

    def _terms(self, price: Array, left: float) -> tuple[Array, Array, float]:
        strike, spread = self.strike * np.exp(-self.rate * left), self.volatility * np.sqrt(left)
        d1 = (np.log(price) - np.log(strike)) / spread + spread / 2
        return d1, d1 - spread, strike
