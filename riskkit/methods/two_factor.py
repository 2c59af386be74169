"""Scenarios for a futures book from a two-factor model of its curve."""

import math
from dataclasses import dataclass, replace

import numpy as np

from riskkit.common.checks import Array
from riskkit.common.randomness import normals
from riskkit.errors import InputError, listing
from riskkit.methods.core import Figures, Method, Sample, Window, check_paths, context_of, measure_sample, require_room
from riskkit.models.matrices import covariance_factor, sample_covariance
from riskkit.models.two_factor.model import SchwartzSmith, draw_returns

CALM_SPREAD = (
    "this spread moved more in the window than two factors allow, and two contracts leave no noise to add, so its risk "
    "is understated; compare with the method normal"
)


@dataclass(frozen=True)
class TwoFactor(Method):
    """Monte Carlo simulation of one futures curve under Schwartz and Smith's two-factor model.

    The contracts get exact lognormal returns without drift, and the book is revalued in full. The prices must be a
    futures curve, and the shocks relative. The model is not refitted in a backtest. The figures come with a warning if
    a spread of two contracts is over a tenth less volatile here than in the window.

    Parameters
    ----------
    model : SchwartzSmith
        The model's parameters, such as the ``.model`` of :func:`riskkit.fit_schwartz_smith`.
    paths : int, default 100_000
        The number of scenarios.
    residual : bool, default True
        Two factors leave a butterfly almost riskless. If true, what no move of the factors can produce of the window's
        returns stays in as normal noise. That is judged on the book's own contracts, so a book of one or two gets none.

    Examples
    --------
    >>> import riskkit as rk
    >>> brent = rk.data.load_curve("brent_futures", start="2012-01-01", end="2012-06-15")
    >>> model = rk.models.SchwartzSmith(kappa=1.5, sigma_chi=0.3, sigma_xi=0.15, rho=0.3)
    >>> round(rk.estimate_risk(brent, {"Brent M2": 100}, rk.methods.TwoFactor(model)).var)
    439
    """

    model: SchwartzSmith
    paths: int = 100_000
    residual: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.model, SchwartzSmith):
            raise InputError("model must be a SchwartzSmith, such as the .model of a fit.")
        check_paths(self)

    def estimate(self, window: Window, confidence: float) -> Figures:
        basket = context_of(window).history.basket(context_of(window).rows[0])
        if basket is None or not window.relative:
            raise InputError("A two-factor model needs a futures curve as the prices, and relative shocks.")
        if len(others := window.book.assets.difference(basket.assets)):
            raise InputError(f"A two-factor model describes one curve, and cannot carry the risk of {listing(others)}.")
        columns = basket.assets.get_indexer(window.book.assets)
        held = basket.legs[:, columns].any(axis=1)
        if len(names := dict.fromkeys(np.array(basket.commodities)[held])) > 1:
            raise InputError(f"A two-factor model describes one curve, and the book holds {listing(names)}.")
        require_room(window, self.paths * math.ceil(held.sum() / len(window.book.positions)))

        rng, years, shares = window.generator(), basket.days[held] / 365, basket.shares[np.ix_(held, columns)]
        shocks = draw_returns(self.model, rng, years, window.horizon / window.book.days_per_year, self.paths) @ shares
        if self.residual:
            loadings = np.array([np.exp(-self.model.kappa * years), np.ones(len(years))]) @ shares
            unexplained = window.shocks - window.shocks @ np.linalg.pinv(loadings) @ loadings  # by least squares
            noise = covariance_factor(window.horizon * sample_covariance(unexplained))
            shocks += normals(rng, self.paths, len(noise)) @ noise.T
        figures = measure_sample(window, shocks, confidence, Sample(groups=self.paths))
        return replace(figures, note=CALM_SPREAD) if self.residual and _is_calm_spread(window, shocks) else figures


def _is_calm_spread(window: Window, shocks: Array) -> bool:
    """Whether the book is long one asset and short another, and over a tenth less volatile here than in the window."""
    if len(exposures := window.exposures) != 2 or exposures.prod() >= 0:
        return False
    return bool((shocks @ exposures).std() < 0.9 * math.sqrt(window.horizon) * (window.shocks @ exposures).std())
