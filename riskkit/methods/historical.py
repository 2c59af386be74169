"""Methods that replay the past. Each gives every asset its shock from the same day, which keeps their dependence."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from riskkit._checks import Array, check_between, check_choice, check_count
from riskkit.errors import FitError
from riskkit.methods.base import Figures, Forecasts, Method, Vectorised
from riskkit.methods.scenarios import Sample
from riskkit.methods.window import MAX_VALUES, Window
from riskkit.models.covariance import age_weights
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
        losses = -math.sqrt(windows.horizon) * np.einsum("dta,da->dt", windows.shocks, windows.exposures)
        return Forecasts(*tail_measures(losses, confidence, self._probabilities(windows)))

    def _probabilities(self, window: Window) -> Array | None:
        return None if self.decay is None else age_weights(window.shocks.shape[-2], self.decay)


@dataclass(frozen=True)
class Filtered(Method):
    """Historical simulation in which each asset's past shocks are rescaled from their day's volatility to today's.

    The volatility is an EWMA with this ``decay`` (Hull and White), or a zero-mean GARCH(1,1) fitted to the window.
    Beyond one day, ``paths`` sequences of past days are drawn, and the volatility reacts along each (Barone-Adesi,
    Giannopoulos and Vosper).
    """

    volatility: Literal["ewma", "garch"] = "ewma"
    decay: float = 0.94
    paths: int = 20_000

    def __post_init__(self) -> None:
        check_choice(self.volatility, "volatility model", ("ewma", "garch"))
        check_between(self.decay, "decay", 0, 1)
        object.__setattr__(self, "paths", check_count(self.paths, "paths", 2, MAX_VALUES))

    @property
    def least_returns(self) -> int:
        from riskkit.models.garch import LEAST_RETURNS

        return LEAST_RETURNS if self.volatility == "garch" else 2

    def estimate(self, window: Window, confidence: float) -> Figures:
        from riskkit.models.garch_kernel import variance_paths

        recursion = self._recursion(window)
        variances = variance_paths(np.ascontiguousarray(window.shocks.T), recursion).T
        volatilities = np.sqrt(variances)
        standardised = window.shocks / np.where(volatilities[:-1] > 0, volatilities[:-1], np.inf)
        if window.horizon == 1:
            return window.measure(standardised * volatilities[-1], confidence)

        window._require_room(self.paths)
        shocks = self._simulate(window, standardised, variances[-1], recursion)
        return window._measure(shocks, confidence, Sample(groups=self.paths))

    def _recursion(self, window: Window) -> Array:
        """Omega, alpha and beta, by asset. An EWMA is the GARCH with omega = 0 and alpha + beta = 1."""
        if self.volatility == "ewma":
            return np.outer([0, 1 - self.decay, self.decay], np.ones(len(window.prices)))
        fits = [
            window._once(("garch", asset, window._rows, len(shocks)), partial(_fit, asset, shocks))
            for asset, shocks in zip(window.book.assets, window.shocks.T, strict=True)
        ]
        return np.column_stack(fits)

    def _simulate(self, window: Window, standardised: Array, variances: Array, recursion: Array) -> Array:
        from riskkit.models.garch import next_variance

        rng, total = window.generator(), np.zeros((self.paths, len(variances)))
        for _ in range(window.horizon):
            shocks = np.sqrt(variances) * standardised[rng.integers(len(standardised), size=self.paths)]
            if window.relative:
                shocks = shocks.clip(min=-1)  # a price that has reached zero stays there
            total += shocks * (1 + total) if window.relative else shocks
            variances = next_variance(recursion, shocks, variances)
        return total


@dataclass(frozen=True)
class Bootstrap(Method):
    """Historical simulation on generated history: the horizon is filled with runs of ``block`` past days, at random.

    Runs keep the clustering of calm and stormy days. They wrap around the window, so every day is equally likely.
    """

    block: int = 5
    paths: int = 20_000

    def __post_init__(self) -> None:
        object.__setattr__(self, "block", check_count(self.block, "block", 1))
        object.__setattr__(self, "paths", check_count(self.paths, "paths", 2, MAX_VALUES))

    @property
    def least_returns(self) -> int:
        return 2 * self.block

    def estimate(self, window: Window, confidence: float) -> Figures:
        if window.horizon == 1:
            return window.measure(window.shocks, confidence)
        window._require_room(self.paths)
        rng, days, total = window.generator(), len(window.shocks), np.zeros((self.paths, len(window.prices)))
        for day in range(window.horizon):
            if day % self.block == 0:
                starts = rng.integers(days, size=self.paths)
            shocks = window.shocks[(starts + day % self.block) % days]
            total += shocks * (1 + total) if window.relative else shocks
        return window._measure(total, confidence, Sample(groups=self.paths))


def _fit(asset: object, shocks: Array) -> Array:
    from riskkit.models.garch import fit_recursion

    try:
        return fit_recursion(shocks) if shocks.any() else np.zeros(3)
    except FitError as error:
        raise FitError(f"For {asset}: {error}") from None
