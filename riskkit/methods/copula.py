"""Monte Carlo under a t copula, in which each asset has its own degrees of freedom."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, get_args

import numpy as np
import pandas as pd
import scipy

from riskkit.common.checks import Array, check_assets, check_between, check_choice
from riskkit.methods.core import Figures, Method, Window, check_paths, measure_sample, require_room
from riskkit.methods.sampling import Sampling, draw_factors, turned
from riskkit.models.matrices import covariance_factor, split_covariance
from riskkit.models.moments import joint_degrees

_TABLE_STEP = 1 / 512


@dataclass(frozen=True, kw_only=True)
class TCopula(Method):
    """Monte Carlo simulation in which each asset is Student t with its own degrees of freedom, joined by a t copula.

    Each asset has zero mean and its sample variance times the horizon, and the copula has the sample correlation. The
    book is revalued in full on every path. The window must hold 4 returns.

    Parameters
    ----------
    degrees : mapping or "kurtosis", default "kurtosis"
        A number above 2 for each asset, or ``"kurtosis"`` for ``round(4 + 6 / excess kurtosis)``, at most 15.
    copula_degrees : float, optional
        The copula's degrees of freedom, above 2. By default the rounded mean of the assets', and at least 3.
    paths : int, default 50_000
        The number of scenarios. A variance reduction may round it up to fill its groups.
    sampling : str, default "plain"
        Either ``"plain"``, or one of the variance reductions of :class:`MonteCarlo`.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices, book = rk.data.load_prices("us_stocks"), {"XOM": 100, "KO": -50}
    >>> risk = rk.estimate_risk(prices, book, rk.methods.TCopula(degrees={"XOM": 4, "KO": 6}), window=500)
    >>> round(risk.var), round(risk.es)
    (560, 789)
    """

    degrees: Mapping[str, float] | Literal["kurtosis"] = "kurtosis"
    copula_degrees: float | None = None
    paths: int = 50_000
    sampling: Sampling = "plain"

    def __post_init__(self) -> None:
        check_paths(self)
        check_choice(self.sampling, "sampling", get_args(Sampling))
        if isinstance(self.degrees, Mapping | pd.Series):
            checked = {asset: check_between(nu, f"degrees for {asset}", 2) for asset, nu in self.degrees.items()}
            object.__setattr__(self, "degrees", checked)
        else:
            check_choice(self.degrees, "degrees (give a dict by asset)", ["kurtosis"])
        if self.copula_degrees is not None:
            check_between(self.copula_degrees, "copula_degrees", 2)

    least_returns = 4  # for a kurtosis

    def estimate(self, window: Window, confidence: float) -> Figures:
        require_room(window, self.paths)
        if isinstance(self.degrees, Mapping):
            check_assets(window.book.assets, pd.Index(self.degrees), "degrees")
            margins = np.array([self.degrees[asset] for asset in window.book.assets])
        else:
            margins = window.degrees
        joint = self.copula_degrees or max(3.0, float(joint_degrees(margins)))
        deviations, correlation = split_covariance(window.horizon * window.covariance)
        loadings = covariance_factor(correlation)

        factors, sample = draw_factors(window.generator(), self.sampling, self.paths, len(margins), joint, confidence)
        shocks = loadings @ turned(factors, -window.exposures * deviations @ loadings).T
        for row, margin, size in zip(shocks, margins, deviations, strict=True):
            row[:] = size * math.sqrt(1 - 2 / margin) * _change_degrees(row, joint, margin)
        return measure_sample(window, shocks.T, confidence, sample)


def _change_degrees(draws: Array, old: float, new: float) -> Array:
    """The Student t variates with the same ranks, by a table: the exact functions are too slow for every path."""
    if old == new:
        return draws
    levels, slopes = _degrees_table(old, new)
    position = np.arcsinh(abs(draws)) / _TABLE_STEP
    row = np.minimum(position.astype(np.intp), len(slopes) - 1)
    return np.copysign(levels[row] + slopes[row] * (position - row), draws)


@lru_cache(maxsize=256)
def _degrees_table(old: float, new: float) -> tuple[Array, Array]:
    chances = scipy.special.stdtr(old, -np.sinh(np.arange(0, 12, _TABLE_STEP)))
    levels = -scipy.special.stdtrit(new, chances[chances > 1e-15])
    return levels, np.diff(levels)
