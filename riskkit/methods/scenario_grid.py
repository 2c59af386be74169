"""Scenario simulation, after Jamshidian and Zhu (1997)."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from riskkit.common.checks import Array, check_count
from riskkit.errors import InputError
from riskkit.methods.core import Figures, Method, Window, require_room
from riskkit.models.components.pca import principal_axes


@dataclass(frozen=True)
class ScenarioGrid(Method):
    """Scenario simulation: every combination of a few binomial states of the leading principal components.

    The book is revalued in each combination, which has its own probability (Jamshidian and Zhu, 1997). With n states a
    factor moves in steps of ``2 / sqrt(n - 1)`` deviations, and so can the VaR. ``ScenarioGrid((7, 5, 3), residual=1)``
    is the published form.

    Parameters
    ----------
    states : tuple of int, default (31, 9, 5)
        The number of states of each leading component, from 2 to 1,000.
    residual : int, default 9
        A hedged book's risk lies in the components left out, so these stay in as one more factor with this many states,
        along the book's own exposure to them. 1 drops them.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices, book = rk.data.load_prices("us_stocks"), {"XOM": 100, "KO": -50}
    >>> risk = rk.estimate_risk(prices, book, rk.methods.ScenarioGrid((31, 9)), window=500)
    >>> round(risk.var), round(risk.es)
    (492, 564)
    """

    states: tuple[int, ...] = (31, 9, 5)
    residual: int = 9

    def __post_init__(self) -> None:
        if not isinstance(self.states, tuple | list) or not self.states:
            raise InputError(f"states must give a count for each component, such as (7, 5, 3), got {self.states!r}.")
        object.__setattr__(self, "states", tuple(check_count(count, "states", 2, 1000) for count in self.states))
        object.__setattr__(self, "residual", check_count(self.residual, "residual", 1, 1000))

    def estimate(self, window: Window, confidence: float) -> Figures:
        variances, axes = principal_axes(window.horizon * window.covariance)
        components = axes * np.sqrt(variances)
        loadings, rest = components[:, : len(self.states)], components[:, len(self.states) :]
        states = self.states[: loadings.shape[1]]
        exposure = window.exposures @ rest
        if self.residual > 1 and exposure.any():
            loadings = np.column_stack([loadings, rest @ exposure / np.linalg.norm(exposure)])
            states += (self.residual,)
        require_room(window, math.prod(states))
        points, probabilities = _grid(states)
        return window.measure(points @ loadings.T, confidence, probabilities)


@lru_cache(maxsize=4)
def _grid(states: tuple[int, ...]) -> tuple[Array, Array]:
    """Independent binomial factors with zero mean and unit variance."""
    levels = [np.linspace(-1, 1, count) * math.sqrt(count - 1) for count in states]
    chances = [[math.comb(count - 1, ups) / 2 ** (count - 1) for ups in range(count)] for count in states]
    points = np.column_stack([axis.ravel() for axis in np.meshgrid(*levels, indexing="ij")])
    return points, np.prod(np.meshgrid(*chances, indexing="ij"), axis=0).ravel()
