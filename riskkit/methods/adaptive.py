"""The method that learns from the book itself how its volatility moves."""

from dataclasses import dataclass, replace

import numpy as np

from riskkit.common.checks import Array
from riskkit.methods.core import Figures, Window, check_paths
from riskkit.methods.core.replay import Filter, State
from riskkit.methods.filtered import Filtered
from riskkit.models.blend import Blend, next_averages

_LEAST_RETURNS, _MIRRORED = 100, 0.25
SHORT = (
    f"fewer than {_LEAST_RETURNS} returns are too few to adapt to, so these figures are those of the method filtered"
)


@dataclass(frozen=True)
class Adaptive(Filter):
    """Filtered historical simulation under a blend of volatility filters, fitted to the book's own P&L.

    The variance of the P&L that today's positions would have had is a weighted sum of a constant, four EWMAs from fast
    to slow, one of the losses and one of the gains. The weights are fitted to each window by a Student t likelihood.
    All past shocks are rescaled alike, so the method sees a hedge tighten or loosen. Each past day also counts, with a
    quarter of its probability, the other way round, which steadies the thin tail.

    Where a book of options is far from linear, each risk factor gets a blend of its own. Beyond one day, sequences of
    days are drawn, and the blend reacts along each. With under 100 returns the method is ``filtered``, and says so.

    Parameters
    ----------
    paths : int, default 20_000
        The number of paths drawn for a horizon of more than one day.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices, book = rk.data.load_prices("us_stocks"), {"XOM": 100, "KO": -50}
    >>> risk = rk.estimate_risk(prices, book, "adaptive", window=1000)
    >>> round(risk.var), round(risk.es)
    (426, 523)
    """

    paths: int = 20_000

    def __post_init__(self) -> None:
        check_paths(self)

    @property
    def least_returns(self) -> int:
        return 2

    def estimate(self, window: Window, confidence: float) -> Figures:
        if len(window.shocks) >= _LEAST_RETURNS:
            return super().estimate(window, confidence)
        figures = Filtered(paths=self.paths).estimate(window, confidence)
        return replace(figures, note=f"{SHORT}; {figures.note}".rstrip("; "))

    def _state(self, window: Window) -> State:
        drivers = drivers_of(window)
        blends = [Blend.fit(series) for series in (window.shocks @ drivers).T]
        variances = np.column_stack([blend.variances for blend in blends])
        standardised = window.shocks / np.sqrt(np.where(variances[:-1] > 0, variances[:-1], np.inf))
        averages = [blend.averages[:, -1:] for blend in blends]

        def step(moves: Array, _: Array) -> Array:
            """The paths' next variances. They rest on all the averages, which are therefore carried along here."""
            averages[:] = map(next_averages, averages, (moves @ drivers).T)
            return np.column_stack([blend.weights @ each for blend, each in zip(blends, averages, strict=True)])

        probabilities = np.repeat([1 - _MIRRORED, _MIRRORED], len(standardised)) / len(standardised)
        return State(np.vstack([standardised, -standardised]), variances[-1], step, probabilities=probabilities)


def drivers_of(window: Window) -> Array:
    """Assets by series: what turns shocks into the series whose volatility is to be followed.

    That is the book's first-order P&L if it explains four fifths of the whole, and otherwise each factor by itself.
    """
    linear = window.shocks @ window.exposures
    whole = linear if window.book.is_linear else window.pnl(window.shocks).sum(axis=1)
    is_explained = np.var(whole - linear) <= 0.2 * np.var(whole) and np.ptp(linear) > 0
    return window.exposures[:, None] if is_explained else np.eye(len(window.exposures))
