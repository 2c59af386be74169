"""The interface that every VaR method has."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from riskkit._checks import Array, place
from riskkit.errors import RiskkitError

if TYPE_CHECKING:
    from riskkit.methods.window import Window


@dataclass(frozen=True)
class Figures:
    """What a method gives for one day. Only ``var`` and ``es`` are required."""

    var: float
    es: float
    parts: Array | None = None
    """Contributions: a row for VaR and a row for ES, with a column for each position."""
    var_se: float = 0.0
    es_se: float = 0.0
    parts_se: Array | None = None
    note: str = ""
    """Why the figures need care. It reaches the user as a warning, and should not vary with the day."""


class Forecasts(NamedTuple):
    var: Array
    es: Array
    notes: list[str] | str = ""


class Method(ABC):
    """Subclass this and write :meth:`estimate`; the method then works in estimates, forecasts and comparisons."""

    @property
    def least_returns(self) -> int:
        """The shortest window that the method can use."""
        return 2

    @abstractmethod
    def estimate(self, window: "Window", confidence: float) -> Figures:
        """The figures for the horizon after the window's last day."""

    def _forecast(self, windows: "Window", confidence: float) -> Forecasts:
        """The same for a stack of days."""
        figures = []
        for window in windows.each_day:
            try:
                figures.append(self.estimate(window, confidence))
            except RiskkitError as error:
                raise type(error)(f"In the window that ends {place(window.dates[0])}: {error}") from None
        var, es = np.array([(each.var, each.es) for each in figures], dtype=float).T
        return Forecasts(var, es, [each.note for each in figures])


class Vectorised(Method):
    """A method that can forecast a linear book for all the days at once."""

    @abstractmethod
    def _forecast_linear(self, windows: "Window", confidence: float) -> Forecasts: ...

    def _forecast(self, windows: "Window", confidence: float) -> Forecasts:
        # The shortcut stands for one particular estimate(), so a subclass that replaces that must not inherit it.
        author = next(cls for cls in type(self).__mro__ if "estimate" in vars(cls))
        if windows.book.is_linear and not windows.book._changes and "_forecast_linear" in vars(author):
            return self._forecast_linear(windows, confidence)
        return super()._forecast(windows, confidence)
