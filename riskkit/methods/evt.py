"""Extreme value theory: a generalised Pareto distribution for the losses over a threshold."""

import math
from dataclasses import dataclass, replace

import numpy as np

from riskkit.common.checks import Array, check_between
from riskkit.errors import InputError
from riskkit.methods.core import Figures, Method, Window, context_of, given_total
from riskkit.methods.core.window import losses_in_detail
from riskkit.risk.measures import tail_size

_LEAST_EXCESSES = 10
_LEAST_SHAPE, _MOST_SHAPE = -0.5, 0.9  # below, the likelihood is irregular; at 1, ES is infinite
_GRID = np.linspace(0, 1, 40)

HEAVY_TAIL = f"the tail's shape is held at its limit of {_MOST_SHAPE}, so the true ES may be far larger"
TIED_TAIL = "the largest losses are tied, so no tail could be fitted and the figures are historical"


@dataclass(frozen=True)
class ExtremeValue(Method):
    """Extreme value theory: a generalised Pareto distribution is fitted to the worst of the historical losses.

    The fit is by maximum likelihood (McNeil, Frey and Embrechts). With a share p of the losses strictly above the
    threshold u, the shape xi and the scale beta, at confidence c::

        VaR = u + beta ((p / (1 - c))^xi - 1) / xi
        ES = (VaR + beta - xi u) / (1 - xi)

    Shocks are scaled by the square root of the horizon. Contributions come from regressing each position's loss on the
    book's over the tail. The shape is kept within [-0.5, 0.9], with a warning at the upper limit. If ties leave too few
    losses above the threshold, the figures are historical, also with a warning.

    Parameters
    ----------
    tail : float, default 0.1
        The fraction of the losses to fit. It must be at least ``1 - confidence``, and hold ten of the window's days.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices, book = rk.data.load_prices("us_stocks"), {"XOM": 100, "KO": -50}
    >>> risk = rk.estimate_risk(prices, book, rk.methods.ExtremeValue(tail=0.1), window=500)
    >>> round(risk.var), round(risk.es)
    (533, 641)
    """

    tail: float = 0.1

    def __post_init__(self) -> None:
        check_between(self.tail, "tail", 0, 1)

    @property
    def least_returns(self) -> int:
        return max(math.ceil(_LEAST_EXCESSES / self.tail - 1e-9), math.ceil(1 / (1 - self.tail) - 1e-9))

    def estimate(self, window: Window, confidence: float) -> Figures:
        if 1 - confidence > self.tail + 1e-12:
            raise InputError(
                f"At confidence {confidence:g}, VaR is outside the fitted tail of {self.tail:g}. Widen it."
            )
        shocks = math.sqrt(window.horizon) * window.shocks
        losses = losses_in_detail(window, shocks)
        totals = losses.sum(axis=1)
        threshold = np.sort(totals)[-1 - math.floor(tail_size(len(totals), 1 - self.tail))]
        over = totals > threshold
        if over.sum() < _LEAST_EXCESSES / 2 or over.mean() < (1 - confidence) * (1 - 1e-9):
            return replace(window.measure(shocks, confidence), note=TIED_TAIL)

        shape, scale = fit_pareto(totals[over] - threshold)
        var = threshold + scale * math.expm1(shape * math.log(over.mean() / (1 - confidence))) / shape
        es = var + (scale + shape * (var - threshold)) / (1 - shape)
        contributions = None
        if context_of(window).detailed:
            contributions = np.array([given_total(losses[over], figure).expected for figure in (var, es)])
        return Figures(var, es, contributions, note=HEAVY_TAIL if shape == _MOST_SHAPE else "")


def fit_pareto(excesses: Array) -> tuple[float, float]:
    """The generalised Pareto's shape and scale, by maximum likelihood.

    Given their ratio, the best shape has a formula, so only that ratio is searched, on ever finer grids.
    """
    largest, low, high = excesses.max(), -5.0, 12.0
    for _ in range(5):
        grid = low + (high - low) * _GRID
        ratios = np.expm1(grid) / largest  # above -1 / largest, so every excess is possible; the grids miss zero
        logs = np.log1p(np.outer(ratios, excesses)).mean(axis=1)
        shapes = logs.clip(_LEAST_SHAPE, _MOST_SHAPE)
        best = int(np.argmax(np.log(ratios / shapes) - (1 + 1 / shapes) * logs))
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    return float(shapes[best]), float(shapes[best] / ratios[best])
