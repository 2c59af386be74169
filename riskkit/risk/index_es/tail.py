"""The tail of a simulation that is too large to keep: exact sample VaR, ES and MES from small reductions.

The sample VaR almost surely falls in a narrow band about the true quantile. So a chunk returns only sums over its
paths beyond the band, and the few paths inside it. Ranking those finds the very path that sorting everything would
find. Should the VaR fall outside the band after all, the simulation is run again with a wider one.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from riskkit.common.checks import Array
from riskkit.common.randomness import Chunk, split_paths
from riskkit.errors import InputError
from riskkit.parallel import Engines
from riskkit.risk.index_es.samplers import FullSampler, blocks
from riskkit.risk.measures import tail_size

_BAND_ERRORS = 5.0  # half the band's width in standard errors of the VaR: missed about once in two million runs
_MAX_BAND_VALUES = 10**8

# A path is a row: its loss, the weighted sum of its marginal losses, then each asset's marginal loss.
LOSS, TOTAL, ASSETS = 0, 1, slice(2, None)


@dataclass(frozen=True)
class Tail:
    """The VaR, and the mean over the tail of each column of a path, with their sampling errors.

    Attributes
    ----------
    variances : numpy.ndarray
        The sampling variance of each mean.
    covariances : numpy.ndarray
        The sampling covariance of each mean with that of the ``TOTAL`` column.
    """

    var: float
    var_se: float
    means: Array
    variances: Array
    covariances: Array


@dataclass(frozen=True)
class _Reduction:
    """What is kept of some paths: the count and :func:`_sums` of those beyond the band, and the rows inside it."""

    beyond: int
    sums: Array
    band: Array


def simulate_tail(sampler: FullSampler, confidence: float, paths: int, seed: int, engines: Engines) -> Tail:
    """Simulate the paths and estimate their tail, doubling the band until it holds the sample VaR."""
    chunks = split_paths(paths, sampler.draws_per_path, seed)
    size = tail_size(paths, confidence)
    margin = _BAND_ERRORS * math.sqrt(confidence * (1 - confidence) * (1 / paths + 1 / sampler.pilot_paths(paths)))
    if 2 * margin * paths * len(sampler.weights) > _MAX_BAND_VALUES:
        raise InputError(f"{paths:,} paths of {len(sampler.weights):,} assets need too much memory. Use fewer paths.")
    while True:
        levels, edges = np.array([confidence - margin, confidence + margin]), np.array([-np.inf, np.inf])
        inside = (levels > 0) & (levels < 1)
        edges[inside] = sampler.quantiles(levels[inside], paths, seed, engines)

        beyond, sums, bands = 0, np.zeros(1), []
        for reduction in engines.map(partial(_reduce, sampler, *edges), chunks):
            beyond, sums = beyond + reduction.beyond, sums + reduction.sums
            bands.append(reduction.band)
        band = np.concatenate(bands)
        if beyond < size <= beyond + len(band) and len(band) > 1:
            return _estimate(_Reduction(beyond, sums, band), size, confidence)
        margin *= 2


def _reduce(sampler: FullSampler, floor: float, ceiling: float, chunk: Chunk) -> _Reduction:
    """Draw one chunk's paths, and reduce them for the band of losses from ``floor`` to ``ceiling``."""
    rng = chunk.generator()
    beyond, sums, bands = 0, np.zeros(1), []
    for size in blocks(chunk.paths, sampler.draws_per_path):
        losses, marginals = sampler.draw(rng, size, floor)
        rows = np.column_stack([losses, marginals @ sampler.weights, marginals])
        far = losses > ceiling
        beyond, sums = beyond + int(far.sum()), sums + _sums(rows, far.astype(float))
        bands.append(rows[~far])
    return _Reduction(beyond, sums, np.concatenate(bands))


def _sums(rows: Array, weights: Array) -> Array:
    """Weighted sums of each column, of its square, and of its product with the ``TOTAL`` column."""
    return np.array([weights @ rows, weights @ (rows * rows), (weights * rows[:, TOTAL]) @ rows])


def _estimate(sample: _Reduction, size: float, confidence: float) -> Tail:
    """Complete the tail from the band, and attach standard errors.

    A tail mean of x has the sampling variance ``(Var[x | tail] + confidence (E[x | tail] - E[x | VaR])^2) / size``.
    The second term is the effect of the VaR being estimated too; ``E[x | VaR]`` and the density of the loss there
    come from the paths ranked next to it.
    """
    band = sample.band[np.argsort(-sample.band[:, LOSS], kind="stable")]
    needed = size - sample.beyond
    rank = math.ceil(needed) - 1
    means, squares, products = (sample.sums + _sums(band, np.clip(needed - np.arange(len(band)), 0, 1))) / size

    rank_deviation = math.sqrt(size * confidence)
    reach = math.ceil(1.5 * rank_deviation)
    neighbours = band[max(0, rank - reach) : rank + reach + 1]
    var_se = rank_deviation * np.ptp(neighbours[:, LOSS]) / (len(neighbours) - 1)
    at_var = neighbours.mean(axis=0)
    at_var[LOSS] = band[rank, LOSS]

    excess = means - at_var
    variances = (squares - means**2 + confidence * excess**2).clip(min=0) / size
    covariances = (products - means * means[TOTAL] + confidence * excess * excess[TOTAL]) / size
    return Tail(float(at_var[LOSS]), float(var_se), means, variances, covariances)
