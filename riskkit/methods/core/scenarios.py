"""From scenarios' losses by position to VaR, ES, contributions and, for a random sample, their standard errors."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from riskkit.common.checks import Array
from riskkit.risk.measures import MIN_TAIL_PATHS, tail_measures

FEW_TAIL_PATHS = f"fewer than {MIN_TAIL_PATHS} paths lie in the tail, too few for a standard error; use more paths"


@dataclass(frozen=True)
class Figures:
    """The VaR and ES that a method gives for one day, with their contributions and standard errors.

    :meth:`Method.estimate` returns it. Only ``var`` and ``es`` are required.

    Attributes
    ----------
    var, es : float
        Value at risk and expected shortfall, in money. A loss is positive.
    parts : numpy.ndarray or None, default None
        The contributions: a row for VaR and a row for ES, with a column for each position.
    var_se, es_se : float, default 0.0
        The standard errors from simulation.
    parts_se : numpy.ndarray or None, default None
        The standard errors of the contributions, in the shape of ``parts``.
    note : str, default ""
        Why the figures need care. It reaches the user as a warning, and should not vary with the day.
    """

    var: float
    es: float
    parts: Array | None = None
    var_se: float = 0.0
    es_se: float = 0.0
    parts_se: Array | None = None
    note: str = ""


@dataclass(frozen=True)
class Sample:
    """How a set of scenarios came about."""

    probabilities: Array | None = None
    """None if they are equally likely."""
    groups: int = 0
    """For a random sample: into how many independent, equal, consecutive groups its rows fall."""
    controls: Array | None = None
    """Control variates, already allowed for in the probabilities."""


def measure(totals: Array, by_position: Callable[[Any], Array] | None, confidence: float, sample: Sample) -> Figures:
    """VaR and ES of the book's losses ``totals``, with contributions and standard errors.

    ``by_position`` splits the losses of chosen scenarios, and is asked for the tail alone; None skips the details.
    A position's contribution to ES is its mean loss over the book's tail, and to VaR its expected loss given the VaR.
    """
    var, es = map(float, tail_measures(totals, confidence, sample.probabilities))
    if by_position is None:
        return Figures(var, es)

    chance = 1 - confidence
    probabilities = np.full(len(totals), 1 / len(totals)) if sample.probabilities is None else sample.probabilities
    beyond, tied = totals > var, totals == var

    # The quantiles a little to each side give the density at the VaR, and enclose the paths that share it out.
    reach = min(0.69, 2 / math.sqrt(chance * len(totals)))
    low, high = (tail_measures(totals, 1 - chance * math.exp(side), probabilities).var for side in (reach, -reach))
    rows = totals >= np.minimum(low, var)
    losses, weights = by_position(rows), probabilities[beyond] / chance
    at_var, tail = losses[tied[rows]].mean(axis=0), losses[beyond[rows]]
    tail_means = weights @ tail + (1 - weights.sum()) * at_var
    is_exact = not sample.groups or tied.all()
    if is_exact or (beyond | tied).sum() < MIN_TAIL_PATHS:
        contributions = np.array([_around(totals, by_position, var, probabilities), tail_means])
        if is_exact:
            return Figures(var, es, contributions)
        return Figures(var, es, contributions, math.nan, math.nan, np.full_like(contributions, np.nan), FEW_TAIL_PATHS)

    near_var = given_total(losses[totals[rows] <= high], var)

    # To first order each estimate's error is a sum over the paths, so the spread of the groups' sums measures it.
    terms = np.column_stack([np.ones(len(tail)), totals[beyond] - var, tail - near_var.expected]) * weights[:, None]
    errors = _errors_of_sums(terms, np.flatnonzero(beyond) // (len(totals) // sample.groups), sample)
    grain = probabilities[tied].mean() / chance  # however good the design, VaR still moves from one path to the next
    var_se = float(math.hypot(errors[0], grain) * (high - low) / (2 * reach))
    contributions_se = np.array([np.hypot(near_var.slopes * var_se, near_var.scatter), errors[2:]])
    return Figures(var, es, np.array([near_var.expected, tail_means]), var_se, float(errors[1]), contributions_se)


def _around(totals: Array, by_position: Callable[[Any], Array], var: float, probabilities: Array) -> Array:
    """Each position's expected loss when the book loses ``var``, by a local linear regression with tricube weights.

    The one scenario at the VaR would be mostly noise. Of n scenarios the nearest n^0.8 count, which is the rate at
    which such a regression's bias and noise stay in balance.
    """
    distances = abs(totals - var)
    nearest = min(math.ceil(len(totals) ** 0.8), len(totals) - 1)
    reach = np.partition(distances, nearest)[nearest]
    rows = (distances < reach) | (distances == 0)
    weights = abs(probabilities[rows]) * (1 - (distances[rows] / (reach or 1)) ** 3) ** 3
    weights = weights / weights.sum()
    losses, offsets = by_position(rows), totals[rows] - weights @ totals[rows]
    spread = weights @ offsets**2
    slopes = (weights * offsets) @ losses / spread if spread > (1e-9 * var) ** 2 else 0
    return weights @ losses + slopes * (var - weights @ totals[rows])


class ConditionalLosses(NamedTuple):
    """By position: the expected loss, its slope on the book's loss, and its standard error from the scatter."""

    expected: Array
    slopes: Array
    scatter: Array


def given_total(losses: Array, total: float) -> ConditionalLosses:
    """Each position's expected loss when the book loses ``total``, by regression, so that they add up to it."""
    means = losses.mean(axis=0)
    centred = losses - means
    totals = centred.sum(axis=1)
    slopes = totals @ centred / (totals @ totals) if totals @ totals else np.full(len(means), 1 / len(means))
    scatter = np.linalg.norm(centred - np.outer(totals, slopes), axis=0) / max(1, len(losses) - 1)
    return ConditionalLosses(means + slopes * (total - means.sum()), slopes, scatter)


def _errors_of_sums(terms: Array, groups: Any, sample: Sample) -> Array:
    """The standard error of each column's sum. ``groups`` gives each row's group; other paths' terms are zero."""
    touched, starts = np.unique(groups, return_index=True)
    sums = np.add.reduceat(terms, starts)
    squares = (sums**2).sum(axis=0) - sums.sum(axis=0) ** 2 / sample.groups
    if sample.controls is not None:
        controls = sample.controls - sample.controls.mean(axis=0)
        moments = controls[touched].T @ sums
        squares -= (moments * np.linalg.lstsq(controls.T @ controls, moments)[0]).sum(axis=0)
    return np.sqrt(squares.clip(min=0) * sample.groups / (sample.groups - 1))
