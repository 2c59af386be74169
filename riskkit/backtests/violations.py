"""Statistics of a sequence of VaR violations.

Each takes ``hits``, samples by days, and gives a statistic for each sample: NaN where it is undefined. So the same
code serves the data and the thousands of samples behind a finite-sample p-value.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import xlogy

from riskkit.common.checks import Array

Hits = NDArray[np.bool_]

QUANTILE_LAGS, PORTMANTEAU_LAGS = 4, 5


def kupiec(hits: Hits, chance: float) -> Array:
    """The likelihood ratio for the rate of violations."""
    count = hits.sum(axis=-1)
    rest = hits.shape[-1] - count
    return 2 * (_best_likelihood(count, rest) - xlogy(count, chance) - xlogy(rest, 1 - chance)).clip(min=0)


def independence(hits: Hits) -> Array:
    """Christoffersen's likelihood ratio for a rate that depends on whether the day before was a violation."""
    before, after = hits[..., :-1], hits[..., 1:]
    n11 = (before & after).sum(axis=-1)
    n10, n01 = before.sum(axis=-1) - n11, after.sum(axis=-1) - n11
    n00 = before.shape[-1] - n11 - n10 - n01
    ratio = 2 * (_best_likelihood(n01, n00) + _best_likelihood(n11, n10) - _best_likelihood(n01 + n11, n00 + n10))
    return np.where((n10 + n11 > 0) & (n00 + n01 > 0), ratio.clip(min=0), np.nan)


def conditional_coverage(hits: Hits, chance: float) -> Array:
    return kupiec(hits, chance) + np.nan_to_num(independence(hits))


def duration(hits: Hits) -> Array:
    """Christoffersen and Pelletier's likelihood ratio: Weibull against memoryless waits between violations.

    The waits before the first and after the last violation are censored. The shape is kept within [0.01, 10].
    """
    samples, days = hits.shape
    counts = hits.sum(axis=1)
    rows, columns = np.nonzero(hits)
    times = np.full((samples, counts.max() + 2), days)
    times[:, 0] = 0
    times[rows, 1 + np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]] = columns + 1
    waits = np.diff(times, axis=1)
    waits[hits[:, 0], 0] = 0
    position = np.arange(waits.shape[1])
    logs, present = np.log(waits.clip(min=1)), waits > 0
    complete = np.maximum(counts - 1, 1)
    mean_log = (logs * ((position > 0) & (position < counts[:, None]))).sum(axis=1) / complete
    present[counts < 3, 0] = True  # any wait, to keep the arithmetic of an undefined sample finite

    def powers(shape: Array) -> Array:
        return np.exp(shape[:, None] * logs) * present

    # With the scale profiled out, the likelihood is concave in the shape, and Newton's steps from below rise to it.
    shape = np.full(samples, 0.25)
    for _ in range(12):
        weights = powers(shape)
        weights /= weights.sum(axis=1, keepdims=True)
        centre = (weights * logs).sum(axis=1)
        curvature = 1 / shape**2 + (weights * logs**2).sum(axis=1) - centre**2
        shape = (shape + (1 / shape + mean_log - centre) / curvature).clip(0.01, 10)
    totals = powers(shape).sum(axis=1) / powers(np.ones(samples)).sum(axis=1)
    ratio = 2 * complete * (np.log(shape / totals) + (shape - 1) * mean_log)
    return np.where((counts >= 3) & (counts < days), ratio.clip(min=0), np.nan)


class Regression(NamedTuple):
    """For each sample: the statistic, and the rank of the regressors, which is its degrees of freedom."""

    statistic: Array
    rank: Array


def dynamic_quantile(hits: Hits, chance: float, var: Array) -> Regression:
    """Engle and Manganelli's regression of violations on a constant, the VaR and their own lags."""
    days = hits.shape[-1] - QUANTILE_LAGS
    if days < 2 * (QUANTILE_LAGS + 2):
        return Regression(np.full(len(hits), np.nan), np.ones(len(hits)))
    centred, spread = hits - chance, var.std()
    level = (var - var.mean()) / spread if spread > 1e-12 * abs(var).max() else np.zeros_like(var)
    lags = [centred[:, lag : lag + days] for lag in range(QUANTILE_LAGS)]
    regressors = np.stack(np.broadcast_arrays(1.0, level[QUANTILE_LAGS:], *lags), axis=1)
    sizes, directions = np.linalg.eigh(regressors @ regressors.mT)
    projections = (directions.mT @ (regressors @ centred[:, QUANTILE_LAGS:, None]))[..., 0]
    kept = sizes > 1e-11 * sizes[:, -1:]
    explained = (projections**2 / np.where(kept, sizes, np.inf)).sum(axis=1)
    return Regression(explained / (chance * (1 - chance)), kept.sum(axis=1))


def portmanteau(hits: Hits, chances: Array) -> Array:
    """Hurlin and Tokpavi's test for autocorrelation within and across levels. ``hits`` is samples by levels by days."""
    days = hits.shape[-1]
    centred = hits - chances[:, None]
    covariance = centred @ centred.mT / days
    varies = hits.any(axis=-1) & ~hits.all(axis=-1)
    defined = (np.linalg.eigvalsh(covariance)[:, 0] > 1e-12) & varies.all(axis=-1)
    factor = np.linalg.cholesky(np.where(defined[:, None, None], covariance, np.eye(len(chances))))
    whitened = np.linalg.solve(factor, centred)
    lagged = [whitened[..., lag:] @ whitened[..., :-lag].mT for lag in range(1, PORTMANTEAU_LAGS + 1)]
    return np.where(defined & (days > 2 * PORTMANTEAU_LAGS), (np.array(lagged) ** 2).sum(axis=(0, 2, 3)) / days, np.nan)


def _best_likelihood(ones: Array, zeros: Array) -> Array:
    total = np.maximum(ones + zeros, 1)
    return xlogy(ones, ones / total) + xlogy(zeros, zeros / total)
