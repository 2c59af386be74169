"""The interface that every VaR method has."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from riskkit.book.book import ledger_of
from riskkit.common.checks import Array, check_count, place
from riskkit.errors import RiskkitError
from riskkit.methods.core.scenarios import Figures
from riskkit.methods.core.window import MAX_VALUES, Window


class Forecasts(NamedTuple):
    var: Array
    es: Array
    notes: list[str] | str = ""


class Method(ABC):
    """The base class of every way to estimate VaR and ES.

    Subclass it and write :meth:`estimate`. The method then works in estimates, forecasts and comparisons.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices, book = rk.data.load_prices("us_stocks"), {"XOM": 100, "KO": -50}
    >>> class LastQuarter(rk.methods.Method):
    ...     def estimate(self, window, confidence):
    ...         return window.measure(window.shocks[-63:] * window.horizon**0.5, confidence)
    >>> risk = rk.estimate_risk(prices, book, LastQuarter(), window=500)
    >>> round(risk.var), round(risk.es)
    (433, 433)
    """

    @property
    def least_returns(self) -> int:
        """The fewest returns that a window must hold for this method."""
        return 2

    @abstractmethod
    def estimate(self, window: Window, confidence: float) -> Figures:
        """Estimate VaR and ES over the horizon that follows the window's last day.

        Parameters
        ----------
        window : Window
            The book, its last prices and the past shocks.
        confidence : float
            The confidence level, in [0.5, 1).

        Returns
        -------
        Figures
            VaR and ES as losses in money, with contributions and standard errors where the method has them.
        """


class Vectorised(Method):
    """A method that can forecast a linear book for all the days at once."""

    @abstractmethod
    def _forecast_linear(self, windows: Window, confidence: float) -> Forecasts: ...


def check_paths(method: Any) -> None:
    """Check a frozen method's ``paths``, and store them as an integer, since 1e6 is allowed."""
    object.__setattr__(method, "paths", check_count(method.paths, "paths", 2, MAX_VALUES))


def forecast(method: Method, windows: Window, confidence: float) -> Forecasts:
    """The method's figures for a stack of days, at once where it has a shortcut."""
    # A shortcut stands for one particular estimate(), so a subclass that replaces that must not inherit it.
    author = next(cls for cls in type(method).__mro__ if "estimate" in vars(cls))
    fixed = windows.book.is_linear and not ledger_of(windows.book).varies
    if fixed and isinstance(method, Vectorised) and "_forecast_linear" in vars(author):
        return method._forecast_linear(windows, confidence)
    return forecast_each_day(method, windows, confidence)


def forecast_each_day(method: Method, windows: Window, confidence: float) -> Forecasts:
    """The method's figures for a stack of days, one estimate at a time."""
    figures = []
    for window in windows.each_day:
        try:
            figures.append(method.estimate(window, confidence))
        except RiskkitError as error:
            raise type(error)(f"In the window that ends {place(window.dates[0])}: {error}") from None
    var, es = np.array([(each.var, each.es) for each in figures], dtype=float).T
    return Forecasts(var, es, [each.note for each in figures])
