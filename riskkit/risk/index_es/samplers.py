"""Ways to draw the worst paths of a portfolio whose assets have normal log returns."""

from dataclasses import dataclass
from functools import partial
from statistics import NormalDist

import numpy as np

from riskkit.common.checks import Array
from riskkit.common.compute import batches
from riskkit.common.randomness import Chunk, normals, split_paths
from riskkit.errors import InputError
from riskkit.parallel import Engines

_BLOCK_DRAWS = 2**17  # a megabyte, which stays in the processor's cache
_PILOT_LEAST, _PILOT_MOST = 2**14, 2**24


def blocks(paths: int, draws_per_path: float) -> list[int]:
    """The sizes in which to draw a chunk's paths: enough of them at a time to keep matrix products fast."""
    return batches(paths, min(draws_per_path, _BLOCK_DRAWS / 256), _BLOCK_DRAWS)


@dataclass(frozen=True)
class FullSampler:
    """Draws of the linear loss ``-w'Fz``, with a shock z for every asset on every path.

    ``factor`` is F, with ``FF'`` the covariance. The other samplers derive from this one, and its methods are what
    :func:`riskkit.risk.index_es.tail.simulate_tail` needs.
    """

    weights: Array
    factor: Array

    @property
    def draws_per_path(self) -> float:
        """The random numbers that a path needs on average, which sets the size of chunks and blocks."""
        return len(self.weights)

    def draw(self, rng: np.random.Generator, paths: int, floor: float) -> tuple[Array, Array]:
        """Draw paths, and for those that lose ``floor`` or more give the loss and its derivative by each weight."""
        shocks = normals(rng, paths, len(self.weights))
        losses = shocks @ -(self.weights @ self.factor)
        bad = losses >= floor
        return losses[bad], -shocks[bad] @ self.factor.T

    def pilot_paths(self, paths: int) -> float:
        """The size of the sample behind :meth:`quantiles`; infinite where they are exact."""
        return np.inf

    def quantiles(self, levels: Array, paths: int, seed: int, engines: Engines) -> Array:
        """The losses at these cumulative probabilities, all strictly between 0 and 1."""
        deviation = float(np.linalg.norm(self.weights @ self.factor))
        return np.array([NormalDist(0, deviation).inv_cdf(level) for level in levels])


@dataclass(frozen=True)
class TailSampler(FullSampler):
    """Direct draws of the linear loss. The assets are drawn given that loss, and only where it is large.

    The loss is one component of z, along ``F'w``. The other components are independent of it, so replacing that one in
    a fresh z gives the assets their exact conditional distribution.
    """

    tail_probability: float

    @property
    def draws_per_path(self) -> float:
        return 1 + self.tail_probability * len(self.weights)

    def draw(self, rng: np.random.Generator, paths: int, floor: float) -> tuple[Array, Array]:
        exposure = self.weights @ self.factor
        variance = exposure @ exposure
        losses = np.sqrt(variance) * normals(rng, paths)
        losses = losses[losses >= floor]
        shocks = normals(rng, len(losses), len(self.weights))
        shocks += np.outer(losses - shocks @ exposure, exposure / variance)
        return losses, shocks @ self.factor.T


@dataclass(frozen=True)
class ExactSampler(FullSampler):
    """Draws of the loss ``-ln(1 + w'(exp(r) - 1))`` with ``r = mean + Fz``, on the z of :class:`FullSampler`.

    Its quantiles have no formula, so they come from a pilot simulation on a stream of its own.
    """

    mean: Array

    def draw(self, rng: np.random.Generator, paths: int, floor: float) -> tuple[Array, Array]:
        returns = normals(rng, paths, len(self.weights)) @ self.factor.T
        returns += self.mean
        with np.errstate(over="ignore", invalid="ignore"):
            gains = np.expm1(returns, out=returns) @ self.weights
        if not (np.isfinite(gains) & (gains > -1)).all():
            raise InputError(
                "On some paths the portfolio loses all its value, so it has no exact log return. "
                "Check that returns are fractions, not percent; lower the leverage; or use order 1 or 2."
            )
        losses = -np.log1p(gains)
        bad = losses >= floor
        return losses[bad], returns[bad] / -(1 + gains[bad, None])

    def pilot_paths(self, paths: int) -> int:
        return min(max(paths // 16, _PILOT_LEAST), _PILOT_MOST)

    def quantiles(self, levels: Array, paths: int, seed: int, engines: Engines) -> Array:
        chunks = split_paths(self.pilot_paths(paths), self.draws_per_path, seed, stream=1)
        losses = np.concatenate(list(engines.map(partial(_losses, self), chunks)))
        if np.ptp(losses) <= 1e-12 * np.abs(self.weights) @ np.linalg.norm(self.factor, axis=1):
            raise InputError("The portfolio has the same return on every path, so it has no tail. Use order 1 or 2.")
        return np.quantile(losses, levels)


def _losses(sampler: FullSampler, chunk: Chunk) -> Array:
    """The loss on every path of a chunk."""
    rng = chunk.generator()
    return np.concatenate([sampler.draw(rng, size, -np.inf)[0] for size in blocks(chunk.paths, sampler.draws_per_path)])
