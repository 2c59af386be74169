"""A variance that blends fast, slow and one-sided averages of past squares, with weights fitted to the series."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from riskkit.common.checks import Array
from riskkit.models import garch

# Four averages of all the squares, one of the falls, one of the rises, and last a constant: the mean square.
_DECAYS = np.array([0.6, 0.88, 0.96, 0.99, 0.9, 0.9, 1.0])
_FALLS, _RISES = 4, 5
_USUAL_WEIGHTS = np.array([0.1, 0.2, 0.25, 0.15, 0.1, 0.05, 0.15])
_PULL, _DEGREES, _FIRST_DAYS, _MOST_STEPS = 5.0, 8, 30, 30


@dataclass(frozen=True)
class Blend:
    """The variance is ``weights @ averages``, where each average is an EWMA of squares.

    GARCH, GJR and component models are all such sums, each with one or two decays. Here the decays are fixed and only
    the weights are fitted, so there is no search that could fail or jump from one peak to another.
    """

    weights: Array
    averages: Array
    """Averages by days, with one more column for the day after the last."""

    @classmethod
    def fit(cls, series: Array) -> Self:
        """Maximise the Student t likelihood times a gamma prior on each weight, by Fisher's scoring.

        The prior keeps the weights positive, and near the usual ones where the data says little.
        """
        if not (mean_square := np.mean(series**2)):
            return cls(_USUAL_WEIGHTS, np.zeros((len(_DECAYS), len(series) + 1)))
        news = (1 - _DECAYS[:, None]) * _squares(series)
        early = 0.9 * np.mean(series[:_FIRST_DAYS] ** 2) + 0.1 * mean_square
        first = np.where(_DECAYS < 0.98, early, mean_square)
        averages = np.column_stack([first, garch.decay_sums(news, _DECAYS, first)])

        weights, past, squares = _USUAL_WEIGHTS, averages[:, :-1], series**2
        for _ in range(_MOST_STEPS):
            variances = weights @ past
            slopes, surprises = past / variances, (_DEGREES + 1) * squares / ((_DEGREES - 2) * variances + squares)
            score = slopes @ (surprises - 1) / 2 + _PULL * (_USUAL_WEIGHTS / weights - 1)
            information = slopes @ slopes.T * _DEGREES / (2 * _DEGREES + 6) + np.diag(
                _PULL * _USUAL_WEIGHTS / weights**2
            )
            step = np.linalg.solve(information, score)
            weights = weights + step / max(1, 1.5 * (-step / weights).max())  # no weight falls by over two thirds
            if score @ step < 1e-4:
                break
        return cls(weights, averages)

    @property
    def variances(self) -> Array:
        """Each day's, and last the next day's."""
        return self.weights @ self.averages


def next_averages(averages: Array, moves: Array) -> Array:
    """The averages a day later, with a column for each path's move."""
    return _DECAYS[:, None] * averages + (1 - _DECAYS[:, None]) * _squares(moves)


def _squares(moves: Array) -> Array:
    """What each average takes in. The one-sided ones see half the days, and so count them twice."""
    squares = np.tile(moves**2, (len(_DECAYS), 1))
    squares[_FALLS] *= 2 * (moves < 0)
    squares[_RISES] *= 2 * (moves > 0)
    return squares
