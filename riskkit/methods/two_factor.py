"""Scenarios for a futures book from a two-factor model of its curve."""

import math
from dataclasses import dataclass

import numpy as np

from riskkit._checks import Array, check_count
from riskkit._random import normals
from riskkit.errors import InputError, listing
from riskkit.methods.base import Figures, Method
from riskkit.methods.scenarios import Sample
from riskkit.methods.window import MAX_VALUES, Window
from riskkit.models.covariance import covariance_factor, sample_covariance
from riskkit.models.two_factor import SchwartzSmith


@dataclass(frozen=True)
class TwoFactor(Method):
    """Exact lognormal returns without drift for the contracts of one curve, with full revaluation.

    Two factors leave a butterfly almost riskless. So the part of the window's returns that no move of the factors can
    produce stays in as normal noise, unless ``residual`` is false. That is judged on the book's own contracts, so a
    book of one or two gets none. The model is not refitted in a backtest.
    """

    model: SchwartzSmith
    paths: int = 100_000
    residual: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.model, SchwartzSmith):
            raise InputError("model must be a SchwartzSmith, such as the .model of a fit.")
        object.__setattr__(self, "paths", check_count(self.paths, "paths", 2, MAX_VALUES))

    def estimate(self, window: Window, confidence: float) -> Figures:
        basket = window._history.basket
        if basket is None or not window.relative:
            raise InputError("A two-factor model needs a futures curve as the prices, and relative shocks.")
        columns = basket.assets.get_indexer(window.book.assets)
        held = basket.legs[:, columns].any(axis=1)
        if len(names := dict.fromkeys(np.array(basket.commodities)[held])) > 1:
            raise InputError(f"A two-factor model describes one curve, and the book holds {listing(names)}.")
        window._require_room(self.paths * math.ceil(held.sum() / len(window.book.positions)))

        rng, years, shares = window.generator(), basket.days[held] / 365, basket.shares[np.ix_(held, columns)]
        shocks = self.model._draw_returns(rng, years, window.horizon / window.book.days_per_year, self.paths) @ shares
        if self.residual:
            loadings = np.array([np.exp(-self.model.kappa * years), np.ones(len(years))]) @ shares
            noise = covariance_factor(window.horizon * sample_covariance(_outside(loadings, window.shocks)))
            shocks += normals(rng, self.paths, len(noise)) @ noise.T
        return window._measure(shocks, confidence, Sample(groups=self.paths))


def _outside(loadings: Array, shocks: Array) -> Array:
    """What is left of each day's shocks after the best-fitting move of the factors."""
    return shocks - shocks @ np.linalg.pinv(loadings) @ loadings
