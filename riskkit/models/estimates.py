"""An estimate with its 95% interval, and what the interval says of a claim."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NamedTuple, Self

import numpy as np
import pandas as pd
import scipy

from riskkit.common.checks import Array, ArrayLike, check_count, finite_frame
from riskkit.common.randomness import generator
from riskkit.errors import InputError
from riskkit.parallel import Engines, as_engines

Verdict = Literal["agrees", "differs", "inconclusive"]

LEVEL = 0.95
_UPPER = (1 + LEVEL) / 2
_BLOCK_OVERLAPS = 3  # a block this many overlaps long keeps nine tenths of the variance of their mean
_CHUNKS = 8


@dataclass(frozen=True)
class Estimate:
    """A number with its 95% confidence interval, by which a claim about it can be judged.

    Build one with :meth:`normal`, :meth:`mean`, :meth:`share` or :meth:`bootstrap`, or give an interval of your own.
    ``Estimate(x)`` alone is an exact fact, such as the result of a formula.

    Parameters
    ----------
    value : float
        The point estimate. NaN stands for one that the data could not give.
    low, high : float, optional
        The ends of the interval, which may be infinite. Both are None for an exact fact.

    Examples
    --------
    >>> import riskkit as rk
    >>> gain = rk.Estimate.normal(1.6, 0.5)
    >>> gain.verdict(above=0), gain.verdict(above=1), gain.verdict(above=3)
    ('agrees', 'inconclusive', 'differs')
    """

    value: float
    low: float | None = None
    high: float | None = None

    def __post_init__(self) -> None:
        if (self.low is None) != (self.high is None) or self._ends[0] > self._ends[1]:
            raise InputError(f"An interval needs both its ends, the lower first; got {self.low} and {self.high}.")

    @classmethod
    def normal(cls, value: float, *errors: float, degrees: float = math.inf) -> Self:
        """An estimate whose independent errors, such as sampling error and simulation noise, are about normal.

        Parameters
        ----------
        value : float
            The point estimate.
        *errors : float
            Standard errors, in its unit. They add in squares.
        degrees : float, optional
            The degrees of freedom behind them, where they come from a few observations.

        Returns
        -------
        Estimate
            The value, give or take Student's 97.5% quantile times the combined error.
        """
        if not errors:
            raise InputError("Give at least one standard error. An exact fact is Estimate(value).")
        reach = _quantile(degrees) * math.hypot(*errors) if degrees > 0 else math.inf
        return cls(float(value), float(value - reach), float(value + reach))

    @classmethod
    def mean(cls, values: ArrayLike, *, overlap: int = 1, block: int | None = None, noise: float = 0) -> Self:
        """The mean of a series whose neighbours may depend on each other.

        The variance is that of the means of all blocks of neighbours, taken around a circle (Politis and Romano),
        and the interval is Student's for the number of blocks that fit, or fewer if a few of them hold the variance.
        Where the blocks are skewed it reaches further on the side of their long tail.

        Parameters
        ----------
        values : array_like
            In order of time.
        overlap : int, default 1
            How many neighbours share data, such as 20 for 20-day windows that start every day.
        block : int, optional
            The length of a block: 1 for independent values. By default it is the square root of their number, and at
            least three overlaps.
        noise : float, default 0
            A standard error from simulation that the spread of the values does not already show.

        Returns
        -------
        Estimate
            Its interval is infinite if fewer than two blocks fit.
        """
        series = _column(values)
        spread = _spread_of_mean(series, _block(len(series), overlap, block))
        low, high = cls.normal(series.mean(), spread.error, noise, degrees=spread.degrees)._ends
        return cls(float(series.mean()), low + min(spread.lean, 0), high + max(spread.lean, 0))

    @classmethod
    def share(cls, events: ArrayLike, *, overlap: int = 1, block: int | None = None) -> Self:
        """The share of days or trials on which something happened, be it rare or clustered.

        The interval is Clopper and Pearson's, for the number of independent trials that would be as informative (Korn
        and Graubard). So it has a width even if the event never happened, or always did.

        Parameters
        ----------
        events : array_like of bool
            In order of time.
        overlap : int, default 1
            How many neighbours share data.
        block : int, optional
            The length of the blocks that measure clustering, as in :meth:`mean`: 1 for independent trials.

        Returns
        -------
        Estimate
            A fraction, with an interval between 0 and 1.
        """
        series = _column(events)
        if not np.isin(series, (0, 1)).all():
            raise InputError("events must be true or false. For other values, use Estimate.mean.")
        share, block, trials = float(series.mean()), _block(len(series), overlap, block), len(series) / overlap
        if block > 1 and 0 < share < 1:
            spread = _spread_of_mean(series, block)
            if not spread.degrees:
                return cls(share, 0.0, 1.0)
            error = spread.error * _quantile(spread.degrees) / _quantile(math.inf)
            trials = min(len(series), share * (1 - share) / (error**2 or 1e-300))
        elif block > 1:
            trials /= 2  # with nothing to measure clustering on, allow for events that come in pairs
        hits, misses = share * trials, (1 - share) * trials
        low = scipy.special.betaincinv(hits, misses + 1, 1 - _UPPER) if hits else 0.0
        return cls(share, float(low), float(scipy.special.betaincinv(hits + 1, misses, _UPPER)) if misses else 1.0)

    @classmethod
    def bootstrap(
        cls,
        statistic: Callable[[Any], Any],
        history: pd.DataFrame | pd.Series,
        *,
        overlap: int = 1,
        block: int | None = None,
        noise: float | Mapping[Hashable, float] = 0,
        resamples: int = 400,
        seed: int = 0,
        engines: Engines | None = None,
    ) -> Any:
        """Any statistic of a history, with the interval that other histories like it would give.

        Blocks of neighbouring rows are drawn at random, around a circle (Politis and Romano). The interval reaches as
        far to each side as 95% of the resampled statistics lie from the observed one, so a bias widens it; and it is
        widened as Student's is where few blocks fit.

        Parameters
        ----------
        statistic : callable
            From a table like ``history`` to a number, or to a dict or Series of numbers. A resampled table keeps the
            original dates, so do not let it read them.
        history : DataFrame or Series
            Rows in order of time: returns or outcomes, and not prices.
        overlap : int, default 1
            How many neighbouring rows share data.
        block : int, optional
            The length of a block, as in :meth:`mean`.
        noise : float or dict, default 0
            A standard error from simulation that resampling does not show; by name for several statistics.
        resamples : int, default 400
            How many histories to draw.
        seed : int, default 0
            Of the draws.
        engines : Engines, optional
            Where to run a slow statistic.

        Returns
        -------
        Estimate or dict of Estimate
            By name, if the statistic gives several. A resample on which it is NaN counts as infinitely far off.

        Examples
        --------
        >>> import riskkit as rk
        >>> returns = rk.data.simple_returns(rk.data.load_prices("us_stocks").loc["2020"])
        >>> correlation = rk.Estimate.bootstrap(lambda days: days["XOM"].corr(days["CVX"]), returns)
        >>> round(correlation.value, 2), correlation.verdict(above=0.5)
        (0.87, 'agrees')
        """
        resamples, block = check_count(resamples, "resamples", 40, 100_000), _block(len(history), overlap, block)
        observed = statistic(history)
        several = isinstance(observed, Mapping | pd.Series)
        values, degrees = pd.Series(observed if several else [observed], dtype=float), _degrees(len(history), block)
        chunks = [range(first, resamples, _CHUNKS) for first in range(_CHUNKS)]
        drawn = pd.concat(as_engines(engines).map(partial(_resampled, statistic, history, block, seed), chunks))
        distances = (drawn.reindex(columns=values.index) - values).abs().fillna(math.inf)
        # Resampling, like a variance without Bessel's correction, misses one block's worth of the spread.
        errors = distances.quantile(LEVEL, interpolation="higher") / _quantile(math.inf)
        errors *= math.sqrt(1 + 1 / (degrees or 1))
        noises = noise if isinstance(noise, Mapping | pd.Series) else dict.fromkeys(values.index, noise)
        degrees /= 2  # returns have fat tails, so their blocks tell as much of a spread as half as many normal ones
        found = {key: cls.normal(values[key], errors[key], noises.get(key, 0), degrees=degrees) for key in values.index}
        return found if several else found[0]

    def map(self, function: Callable[[float], float]) -> Self:
        """The estimate of a rising or falling function of this number, such as ``exp`` or a change of unit.

        Parameters
        ----------
        function : callable
            It is applied to the value and to both ends. ``lambda x: min(x, 1)`` keeps a correlation within its limit.

        Returns
        -------
        Estimate
            With its ends in order.
        """
        ends = () if self.low is None else sorted(float(function(end)) for end in self._ends)
        return type(self)(float(function(self.value)), *ends)

    def verdict(self, above: float | None = None, below: float | None = None) -> Verdict:
        """Judge the claim that the true number lies in a region.

        A true claim is called ``"differs"`` only if the interval misses the truth, which it does in 5% of samples.

        Parameters
        ----------
        above, below : float, optional
            The region's edges, which are not part of it. A claim of no difference needs both: its margin.

        Returns
        -------
        str
            ``"agrees"`` if the whole interval is inside the region, ``"differs"`` if all of it is outside, and
            ``"inconclusive"`` if it crosses an edge or is unknown.
        """
        floor, ceiling = -math.inf if above is None else above, math.inf if below is None else below
        if (above is None and below is None) or not floor < ceiling:
            raise InputError(f"A claim needs above, below or both, with above the lower; got {above} and {below}.")
        low, high = self._ends
        if (above is None or low > floor) and (below is None or high < ceiling):
            return "agrees"
        return "differs" if high <= floor or low >= ceiling else "inconclusive"

    @property
    def _ends(self) -> tuple[float, float]:
        return (self.value, self.value) if self.low is None or self.high is None else (self.low, self.high)


def _quantile(degrees: float) -> float:
    return float(scipy.special.stdtrit(degrees, _UPPER))


def _column(values: ArrayLike) -> Array:
    if (frame := finite_frame(values, "values")).shape[1] != 1:
        raise InputError(f"values must be a single column, got {frame.shape[1]}.")
    return frame.to_numpy()[:, 0]


def _block(count: int, overlap: int, block: int | None) -> int:
    overlap = check_count(overlap, "overlap", 1)
    if block is not None:
        return check_count(block, "block", overlap)
    return max(1, math.isqrt(count), _BLOCK_OVERLAPS * overlap if overlap > 1 else 1)


def _degrees(count: int, block: int) -> float:
    """One fewer than the blocks that fit, or none if not even two do."""
    return count / block - 1 if count >= 2 * block else 0.0


class _Spread(NamedTuple):
    error: float
    degrees: float
    lean: float = 0.0
    """How far skewness moves the interval's ends, by the first term of the Cornish-Fisher expansion."""


def _spread_of_mean(series: Array, block: int) -> _Spread:
    if not (degrees := _degrees(len(series), block)):
        return _Spread(math.inf, 0)
    centred = series - series.mean()
    totals = np.cumsum(np.r_[0, centred, centred[: block - 1]])
    means = (totals[block:] - totals[:-block]) / block
    variance = float(np.mean(means**2))
    error = math.sqrt(variance / degrees)
    if block == 1 or not np.var(means**2):
        return _Spread(error, degrees)
    skewness = float(np.mean(means**3)) / variance**1.5 / math.sqrt(degrees + 1)
    satterthwaite = 2 * variance**2 / float(np.var(means**2))  # 1 for normal blocks, and less as their kurtosis rises
    return _Spread(error, degrees * min(1, satterthwaite), error * skewness * (2 * _quantile(math.inf) ** 2 + 1) / 6)


def _resampled(statistic: Callable[[Any], Any], history: Any, block: int, seed: int, numbers: range) -> pd.DataFrame:
    days, found = len(history), []
    for number in numbers:
        starts = generator(seed, number).integers(days, size=(days // block + 1, 1))
        outcome = statistic(history.iloc[(starts + np.arange(block)).ravel()[:days] % days].set_axis(history.index))
        found.append(dict(outcome) if isinstance(outcome, Mapping | pd.Series) else {0: outcome})
    return pd.DataFrame(found, dtype=float)
