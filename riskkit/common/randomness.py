"""The one scheme for random numbers: work is cut into chunks by its size alone, and each has its own stream."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from riskkit.common.checks import Array, check_count

_LEAST_DRAWS, _MOST_DRAWS = 2**20, 2**27
_UNIX_EPOCH = 719_163  # as date.toordinal counts


def generator(seed: int, *stream: int) -> np.random.Generator:
    """The generator for one of a seed's independent streams."""
    sequence = np.random.SeedSequence(check_count(seed, "seed", 0), spawn_key=stream)
    return np.random.Generator(np.random.SFC64(sequence))


def day_streams(dates: pd.Index, first_row: int) -> list[int]:
    """A stream for each day, which does not depend on the days around it: by its date, or else by its row."""
    if isinstance(dates, pd.DatetimeIndex):
        return (dates.tz_localize(None).to_numpy().astype("datetime64[D]").astype(int) + _UNIX_EPOCH).tolist()
    return list(range(first_row, first_row + len(dates)))


def normals(rng: np.random.Generator, *shape: int) -> Array:
    """Standard normal draws by the Box-Muller transform, which vectorises where NumPy's own sampler cannot.

    The radius has double precision, so the tails reach 8.5 deviations. The angle has single precision, which is
    what makes its sine fast, and moves a draw by under a millionth of its radius.
    """
    count = math.prod(shape)
    radius = rng.random((count + 1) // 2)
    np.log(np.subtract(1, radius, out=radius), out=radius)
    np.sqrt(np.multiply(radius, -2, out=radius), out=radius)
    angle = rng.random(len(radius), dtype=np.float32)
    angle *= np.float32(2 * math.pi)
    pairs = np.empty((2, len(radius)))
    np.multiply(radius, np.cos(angle), out=pairs[0])
    np.multiply(radius, np.sin(angle), out=pairs[1])
    return pairs.reshape(-1)[:count].reshape(shape)


@dataclass(frozen=True)
class Chunk:
    """A share of a simulation's paths, and the stream that they are drawn from."""

    paths: int
    seed: int
    stream: tuple[int, ...]

    def generator(self) -> np.random.Generator:
        return generator(self.seed, *self.stream)


def split_paths(paths: int, draws_per_path: float, seed: int, stream: int = 0) -> list[Chunk]:
    """Cut a simulation into chunks that do not depend on who will run them.

    Their number grows with the square root of the work, which balances the cost of sending a chunk against engines
    left idle at the end. It is a power of two, to share out evenly.
    """
    draws = paths * draws_per_path
    wanted = max(1, math.sqrt(draws / _LEAST_DRAWS), draws / _MOST_DRAWS)
    count = min(paths, 2 ** round(math.log2(wanted)))
    size, extra = divmod(paths, count)
    return [Chunk(size + (number < extra), seed, (stream, number)) for number in range(count)]
