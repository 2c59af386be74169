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
    """Today's book under each past day's shocks, scaled by the square root of the horizon.

    With a ``decay`` such as 0.98, each day is that much less likely than the next (Boudoukh, Richardson and Whitelaw).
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
    """Historical simulation on generated history: the horizon is filled with runs of ``block`` past days, at random.

    Runs keep the clustering of calm and stormy days. They wrap around the window, so every day is equally likely.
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
