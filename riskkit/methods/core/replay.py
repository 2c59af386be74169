"""Filtered historical simulation: past shocks, divided by their day's volatility, are replayed at today's."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from riskkit.common.checks import Array
from riskkit.methods.core.method import Method
from riskkit.methods.core.scenarios import Figures, Sample
from riskkit.methods.core.window import Window, floored, measure_sample, require_room
from riskkit.models.garch import LEAST_RETURNS

STALE = (
    "a price stands still ten times in a row or more, which shrinks its volatility and magnifies the moves that "
    "follow, so the figures may be far off; use a window without that run, or the method historical"
)


@dataclass(frozen=True)
class State:
    """A model at the end of a window. Arrays follow the assets in their last axis, or broadcast to them."""

    standardised: Array
    variances: Array
    next_variances: Callable[[Array, Array], Array]
    mu: Array | float = 0.0
    phi: Array | float = 0.0
    probabilities: Array | None = None
    """Of the standardised shocks; None if they are equally likely."""


class Filter(Method):
    """Filtered historical simulation under the volatility model that a subclass gives as its ``_state``."""

    paths: int

    @abstractmethod
    def _state(self, window: Window) -> State: ...

    def estimate(self, window: Window, confidence: float) -> Figures:
        figures = self._replayed(window, confidence)
        return replace(figures, note=f"{figures.note}; {STALE}".lstrip("; ")) if is_stale(window) else figures

    def _replayed(self, window: Window, confidence: float) -> Figures:
        state = self._state(window)
        previous, variances = window.shocks[-1], state.variances
        if window.horizon == 1:
            scenarios = state.standardised * np.sqrt(variances)
            if np.any(mean := state.mu + state.phi * previous):
                scenarios += mean
            return window.measure(scenarios, confidence, state.probabilities)

        require_room(window, self.paths)
        rng, total = window.generator(), np.zeros((self.paths, len(previous)))
        for _ in range(window.horizon):
            mean = state.mu + state.phi * previous
            drawn = state.standardised[rng.choice(len(state.standardised), self.paths, p=state.probabilities)]
            previous = floored(window, mean + np.sqrt(variances) * drawn)
            total += previous * (1 + total) if window.relative else previous
            variances = state.next_variances(previous - mean, variances)
        return measure_sample(window, total, confidence, Sample(groups=self.paths))

    @property
    def least_returns(self) -> int:
        return LEAST_RETURNS


def is_stale(window: Window) -> Any:
    """Whether any held price stands still for ten days, by window of a stack."""
    return stale_factors(window).any(axis=-1)


def stale_factors(window: Window) -> Any:
    """Whether each held price stands still for ten days. One that never moves is harmless cash."""
    still = window.shocks == 0
    moves = ~still.all(axis=-2)
    for step in (1, 2, 4, 2):  # each lengthens the run that a cell stands for, to ten days in all
        still = still[..., step:, :] & still[..., :-step, :]
    return still.any(axis=-2) & moves & (window.exposures != 0)
