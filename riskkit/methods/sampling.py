"""Standard normal or Student t factors, drawn plainly or with a variance reduction.

The first factor is the one that matters most, and the reductions spend their effort on it. Each keeps independent
groups of paths, whose spread gives a valid standard error.
"""

import math
from typing import Literal

import numpy as np
import scipy

from riskkit.common.checks import Array
from riskkit.common.randomness import normals
from riskkit.methods.core import Sample
from riskkit.risk.measures import normal_measures

Sampling = Literal["plain", "antithetic", "control_variate", "stratified", "latin_hypercube", "sobol"]

_REPLICATES = 32


def draw_factors(
    rng: np.random.Generator, sampling: Sampling, paths: int, factors: int, degrees: float, confidence: float
) -> tuple[Array, Sample]:
    """Paths by factors. ``paths`` is rounded up to fill the groups, and for Sobol to a power of two."""
    if sampling == "plain":
        return _plain(rng, paths, factors, degrees), Sample(groups=paths)
    if sampling == "antithetic":
        half = _plain(rng, max(2, math.ceil(paths / 2)), factors, degrees)
        return np.stack([half, -half], axis=1).reshape(-1, factors), Sample(groups=len(half))
    if sampling == "control_variate":
        draws = _plain(rng, paths, factors, degrees)
        return draws, _controlled(draws[:, 0], degrees, confidence)
    size, columns = math.ceil(paths / _REPLICATES), factors + (factors > 1 and math.isfinite(degrees))
    uniforms = np.concatenate([_even_uniforms(rng, sampling, size, columns) for _ in range(_REPLICATES)])
    return _from_uniforms(uniforms.clip(2**-53, 1 - 2**-53), factors, degrees), Sample(groups=_REPLICATES)


def turned(factors: Array, direction: Array) -> Array:
    """Reflect spherical draws so that their first factor lies along ``direction``."""
    mirror = -direction / (np.linalg.norm(direction) or np.inf)
    mirror[0] += 1
    size = mirror @ mirror
    return factors - np.outer(factors @ mirror, 2 * mirror / size) if size > 1e-20 else factors


def standard_measures(degrees: float, confidence: float) -> tuple[float, float]:
    """VaR and ES of one factor."""
    if math.isinf(degrees):
        return normal_measures(confidence)
    quantile = float(scipy.special.stdtrit(degrees, confidence))
    area = math.sqrt(degrees) * scipy.special.beta(0.5, degrees / 2)
    density = (1 + quantile**2 / degrees) ** (-(degrees + 1) / 2) / area
    return quantile, density * (degrees + quantile**2) / ((degrees - 1) * (1 - confidence))


def _plain(rng: np.random.Generator, paths: int, factors: int, degrees: float) -> Array:
    draws = normals(rng, paths, factors)
    return draws if math.isinf(degrees) else draws * np.sqrt(degrees / rng.chisquare(degrees, (paths, 1)))


def _controlled(first: Array, degrees: float, confidence: float) -> Sample:
    """Reweight the paths so that the first factor's tail has exactly its known probability and mean."""
    var, es = standard_measures(degrees, confidence)
    controls = np.column_stack([first > var, (first - var).clip(min=0)])
    errors = controls.mean(axis=0) - (1 - confidence) * np.array([1, es - var])
    centred = controls - controls.mean(axis=0)
    probabilities = 1 / len(first) - centred @ np.linalg.lstsq(centred.T @ centred, errors)[0]
    return Sample(probabilities, len(first), controls * probabilities[:, None])


def _even_uniforms(rng: np.random.Generator, sampling: Sampling, size: int, columns: int) -> Array:
    if sampling == "stratified":
        uniforms = rng.random((size, columns))
        uniforms[:, 0] = (np.arange(size) + uniforms[:, 0]) / size
        return uniforms
    if sampling == "sobol":
        corners = scipy.stats.qmc.Sobol(columns, rng=rng).random_base2((size - 1).bit_length())
        return corners + 2**-31  # the middle of each cell
    return scipy.stats.qmc.LatinHypercube(columns, rng=rng).random(size)


def _from_uniforms(uniforms: Array, factors: int, degrees: float) -> Array:
    """Given the first of several Student t factors, the others are Student t with one more degree of freedom."""
    draws = scipy.special.ndtri(uniforms[:, :factors])
    if math.isfinite(degrees):
        draws[:, 0] = scipy.special.stdtrit(degrees, uniforms[:, 0])
        if factors > 1:
            draws[:, 1:] *= np.sqrt((degrees + draws[:, :1] ** 2) / scipy.special.chdtri(degrees + 1, uniforms[:, -1:]))
    return draws
