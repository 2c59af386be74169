"""Methods that replay the past. Each gives every asset its shock from the same day, which keeps their dependence."""

import math
from dataclasses import dataclass

import numpy as np

from riskkit.common.checks import Array, check_between, check_count
from riskkit.methods.core import Figures, Forecasts, Method, Sample, Vectorised, Window, check_paths
from riskkit.methods.core.window import floored, measure_sample, require_room
from riskkit.models.matrices import age_weights
from riskkit.risk.measures import tail_measures


@dataclass(frozen=True)
class Historical(Vectorised):
    """Historical simulation: today's book is revalued under each past day's shocks.

    Shocks are scaled by the square root of the horizon. Of n equally likely days at confidence c, VaR is the k-th worst
    loss, with ``k = ceil(n (1 - c))``, and ES is the mean of the worst ``n (1 - c)``.

    Parameters
    ----------
    decay : float, optional
        Between 0 and 1, such as 0.98: a shock k days old then has a probability in proportion to ``decay^k`` (Boudoukh,
        Richardson and Whitelaw). By default all days are equally likely.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices, book = rk.data.load_prices("us_stocks"), {"XOM": 100, "KO": -50}
    >>> risk = rk.estimate_risk(prices, book, rk.methods.Historical(decay=0.98), window=500)
    >>> round(risk.var), round(risk.es)
    (445, 566)
    """

    decay: float | None = None

    def __post_init__(self) -> None:
        if self.decay is not None:
            check_between(self.decay, "decay", 0, 1)

    def estimate(self, window: Window, confidence: float) -> Figures:
        return window.measure(math.sqrt(window.horizon) * window.shocks, confidence, self._probabilities(window))

    def _forecast_linear(self, windows: Window, confidence: float) -> Forecasts:
        shocks = windows.shocks
        if windows.horizon > 1:
            shocks = floored(windows, math.sqrt(windows.horizon) * shocks)
        losses = -np.einsum("dta,da->dt", shocks, windows.exposures)
        return Forecasts(*tail_measures(losses, confidence, self._probabilities(windows)))

    def _probabilities(self, window: Window) -> Array | None:
        return None if self.decay is None else age_weights(window.shocks.shape[-2], self.decay)


@dataclass(frozen=True)
class Bootstrap(Method):
    """Historical simulation on generated history: the horizon is filled with runs of past days, drawn at random.

    Runs keep the clustering of calm and stormy days. They wrap around the window, so every day is equally likely. For a
    horizon of one day nothing is drawn, and the figures are those of :class:`Historical`.

    Parameters
    ----------
    block : int, default 5
        The days in a run. The window must hold at least twice as many returns.
    paths : int, default 20_000
        The number of paths drawn for a horizon of more than one day.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices, book = rk.data.load_prices("us_stocks"), {"XOM": 100, "KO": -50}
    >>> risk = rk.estimate_risk(prices, book, rk.methods.Bootstrap(block=5), horizon=10, window=500)
    >>> round(risk.var), round(risk.es)
    (1366, 1591)
    """

    block: int = 5
    paths: int = 20_000

    def __post_init__(self) -> None:
        object.__setattr__(self, "block", check_count(self.block, "block", 1))
        check_paths(self)

    @property
    def least_returns(self) -> int:
        return 2 * self.block

    def estimate(self, window: Window, confidence: float) -> Figures:
        if window.horizon == 1:
            return window.measure(window.shocks, confidence)
        require_room(window, self.paths)
        rng, days, total = window.generator(), len(window.shocks), np.zeros((self.paths, len(window.prices)))
        for day in range(window.horizon):
            if day % self.block == 0:
                starts = rng.integers(days, size=self.paths)
            shocks = window.shocks[(starts + day % self.block) % days]
            total += shocks * (1 + total) if window.relative else shocks
        return measure_sample(window, total, confidence, Sample(groups=self.paths))
