"""Today's risk of a book, by any method."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
import pandas as pd

from riskkit.book.book import Book, Positions, as_book
from riskkit.common.checks import check_confidence
from riskkit.common.compute import one_blas_thread
from riskkit.common.results import Result
from riskkit.data.market import Market
from riskkit.data.returns import Shocks
from riskkit.data.sources import MarketData, as_market
from riskkit.data.spacing import period_of
from riskkit.errors import FitError, InputError, RiskkitWarning, unknown_name
from riskkit.methods.adaptive import Adaptive
from riskkit.methods.caveats import caveats
from riskkit.methods.copula import TCopula
from riskkit.methods.core import Figures, Method, Window, context_of, last_window, with_context
from riskkit.methods.evt import ExtremeValue
from riskkit.methods.filtered import Filtered, MultivariateFiltered, Virtual
from riskkit.methods.historical import Bootstrap, Historical
from riskkit.methods.importance import Importance
from riskkit.methods.monte_carlo import MonteCarlo, StudentT
from riskkit.methods.parametric import CornishFisher, DeltaGamma, Ewma, Normal
from riskkit.methods.scenario_grid import ScenarioGrid
from riskkit.parallel import Engines, as_engines

BEYOND_ZERO = "a long position loses more than its value, since this method lets a price fall below zero"

METHODS: Mapping[str, Method] = MappingProxyType(
    {
        "filtered": Filtered(),
        "filtered_garch": Filtered("garch"),
        "multivariate_filtered": MultivariateFiltered(),
        "virtual": Virtual(),
        "historical": Historical(),
        "age_weighted": Historical(decay=0.98),
        "bootstrap": Bootstrap(),
        "normal": Normal(),
        "ewma": Ewma(),
        "cornish_fisher": CornishFisher(),
        "evt": ExtremeValue(),
        "monte_carlo": MonteCarlo(),
        "student_t": StudentT(),
        "t_copula": TCopula(),
        "scenario_grid": ScenarioGrid(),
        "importance": Importance(),
        "delta_gamma": DeltaGamma(),
        "adaptive": Adaptive(),
    }
)

METHOD_NAMES: Mapping[str, str] = MappingProxyType(
    {name: name.replace("_", " ") for name in METHODS}
    | {
        "filtered_garch": "filtered GARCH",
        "age_weighted": "age-weighted",
        "ewma": "EWMA",
        "cornish_fisher": "Cornish-Fisher",
        "evt": "EVT",
        "monte_carlo": "Monte Carlo",
        "student_t": "Student t",
        "delta_gamma": "delta-gamma",
    }
)
"""How each name in ``METHODS`` is written for a reader."""


@dataclass(frozen=True, repr=False)
class RiskEstimate(Result):
    """A book's VaR and ES, as losses in its currency, with each position's contribution.

    :func:`riskkit.estimate_risk` returns it.

    Attributes
    ----------
    var, es : float
        Value at risk and expected shortfall over the horizon. A loss is positive.
    var_se, es_se : float
        The standard errors from simulation: zero for a method that draws nothing, and NaN if fewer than ten paths lie
        in the tail. :func:`riskkit.methods.risk_interval` gives the error from having one history.
    contributions : pandas.DataFrame
        Columns ``var`` and ``es``, by position. Each sums to its total, or is NaN if the method gives none.
    contributions_se : pandas.DataFrame
        The standard errors of the contributions, from simulation.
    note : str
        Why the figures need care, or empty: the method's own reason, and then the ``caveats``.
    method : Method
        The method used, with its settings.
    confidence : float
        The confidence level.
    horizon : int
        The number of periods covered.
    period : str
        What one row of the prices spans: a day, week, month, quarter or year, or else just a "period".
    caveats : tuple of str
        What concerns the book and its prices, and not the method: suspect prices that move VaR or ES by more than a
        tenth, with the figures without them; and options whose volatility stays fixed, with the worth of one point.
    """

    var: float
    es: float
    var_se: float
    es_se: float
    contributions: pd.DataFrame
    contributions_se: pd.DataFrame
    note: str
    method: Method
    confidence: float
    horizon: int
    period: str = "day"
    caveats: tuple[str, ...] = ()

    @property
    def method_note(self) -> str:
        """What the method says of itself: the ``note`` without the ``caveats``."""
        return self.note.removesuffix("; ".join(self.caveats)).rstrip("; ")

    def _summary(self) -> tuple[str, pd.DataFrame]:
        var, es = (
            f"{name} {value:,.6g}" + (f" (standard error {error:.2g})" if error else "")
            for name, value, error in (("VaR", self.var, self.var_se), ("ES", self.es, self.es_se))
        )
        heading = f"{self.horizon}-{self.period} risk at {100 * self.confidence:g}% by {self.method!r}: {var}, {es}"
        return heading + (f". Note: {self.note}." if self.note else ""), self.contributions


def estimate_risk(
    prices: MarketData,
    positions: Positions,
    method: str | Method = "filtered",
    confidence: float = 0.99,
    horizon: int = 1,
    window: int | None = None,
    seed: int = 0,
    *,
    shocks: Shocks = "relative",
    engines: Engines | None = None,
) -> RiskEstimate:
    """Estimate the VaR and ES of a book over the days after the last price.

    Value at risk (VaR) is the loss that is exceeded with a probability of ``1 - confidence``. Expected shortfall (ES)
    is the mean loss in that tail.

    Parameters
    ----------
    prices : pandas.DataFrame, Curve or Curves
        Prices as dates by assets, oldest first, or futures curves.
    positions : mapping, pandas.Series or Book
        Quantities by asset or instrument, negative for short.
    method : str or Method, default "filtered"
        A name in ``riskkit.methods.METHODS``, or an object such as ``riskkit.methods.StudentT(degrees=5)``.
    confidence : float, default 0.99
        The confidence level, in [0.5, 1).
    horizon : int, default 1
        The number of days ahead, up to 1,000. One row of prices counts as one day.
    window : int, optional
        How many of the latest returns to use; by default all.
    seed : int, default 0
        The seed of the random numbers.
    shocks : {"relative", "absolute"}, default "relative"
        ``"relative"`` applies past simple returns to today's prices. ``"absolute"`` applies past price changes, and
        works with prices at or below zero.
    engines : Engines, optional
        Where a large book of options is revalued; by default in this process.

    Returns
    -------
    RiskEstimate
        VaR and ES as positive losses in money, with contributions by position and standard errors.

    Raises
    ------
    InputError
        If a position has no prices, a setting is out of range, or the window is too short for the method.
    FitError
        If the method's model cannot be fitted, or its VaR or ES is not finite.

    Warns
    -----
    RiskkitWarning
        If an assumption behind the figures fails, or suspect prices drive them. The ``note`` keeps the reason.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices, book = rk.data.load_prices("us_stocks"), {"XOM": 100, "KO": -50}
    >>> risk = rk.estimate_risk(prices, book, "historical", confidence=0.99, window=500)
    >>> round(risk.var), round(risk.es)
    (533, 658)
    >>> risk.contributions["var"].round().to_dict()
    {'XOM': 524.0, 'KO': 9.0}
    """
    market, confidence = as_market(prices), check_confidence(confidence)
    book = as_book(positions, market)
    chosen, today, figures = bare_estimate(
        market, book, method, confidence, horizon, window, seed, shocks=shocks, engines=engines
    )
    if not figures.note and _loses_more_than_all(today, figures):
        figures = replace(figures, note=BEYOND_ZERO)
    with one_blas_thread():
        suspect, left_out = caveats(chosen, today, confidence, figures)
    for failure in filter(None, (figures.note, suspect)):
        warnings.warn(f"{chosen!r}: {failure}.", RiskkitWarning, stacklevel=2)

    values = np.full((2, len(book.positions)), np.nan) if figures.parts is None else np.asarray(figures.parts)
    values_se = 0 * values if figures.parts_se is None else figures.parts_se
    contributions = pd.DataFrame(values.T + 0.0, book.positions.index, ["var", "es"])  # adding 0.0 turns -0.0 into 0.0
    errors = pd.DataFrame(values_se.T + 0.0, book.positions.index, ["var", "es"])
    var, es, var_se, es_se = (float(each) + 0.0 for each in (figures.var, figures.es, figures.var_se, figures.es_se))
    said = tuple(filter(None, (suspect, left_out)))
    note, period = (
        "; ".join(filter(None, (figures.note, *said))),
        period_of(context_of(today).history.dates[-100:]).name,
    )
    return RiskEstimate(
        var, es, var_se, es_se, contributions, errors, note, chosen, confidence, today.horizon, period, said
    )


class BareEstimate(NamedTuple):
    method: Method
    window: Window
    figures: Figures


def bare_estimate(
    market: Market,
    book: Book,
    method: str | Method = "filtered",
    confidence: float = 0.99,
    horizon: int = 1,
    window: int | None = None,
    seed: int = 0,
    *,
    shocks: Shocks = "relative",
    engines: Engines | None = None,
) -> BareEstimate:
    """:func:`estimate_risk` without its tables, caveats and warnings, for those who make many."""
    today = with_context(last_window(market, book, window, shocks, horizon, seed), engines=as_engines(engines))
    chosen = as_method(method, len(today.shocks))
    with one_blas_thread():
        figures = chosen.estimate(today, check_confidence(confidence))
    if not (math.isfinite(figures.var) and math.isfinite(figures.es)):
        raise FitError(f"{chosen!r} gave VaR {figures.var} and ES {figures.es}. Look for extreme prices.")
    return BareEstimate(chosen, today, figures)


def _loses_more_than_all(window: Window, figures: Figures) -> bool:
    """Whether a long position contributes more to ES than it is worth."""
    if figures.parts is None or not (window.relative and window.book.is_linear):
        return False
    values = window.exposures
    return bool(((values > 0) & (np.asarray(figures.parts)[1] > values * (1 + 1e-9))).any())


def as_method(method: str | Method, returns: int) -> Method:
    """The method itself, once it is known that a window of this many returns is enough for it."""
    if isinstance(method, str) and method not in METHODS:
        raise unknown_name("method", method, METHODS)
    chosen = METHODS[method] if isinstance(method, str) else method
    if not isinstance(chosen, Method):
        raise InputError(f"method must be a name, or an object such as riskkit.methods.Normal(), got {method!r}.")
    if returns < chosen.least_returns:
        raise InputError(f"{method!r} needs a window of at least {chosen.least_returns} returns, got {returns}.")
    return chosen
