"""Tests of ES forecasts. Each gives a statistic and a p-value that is small when the losses exceed the forecasts."""

import math

import numpy as np
from scipy.special import ndtr

from riskkit.backtests.simulation import TestResult, simulate, simulated_p_value
from riskkit.common.checks import Array
from riskkit.risk.measures import normal_measures, tail_measures


def acerbi_szekely(
    losses: Array, var: Array, es: Array, chance: float, rng: np.random.Generator, simulations: int
) -> TestResult:
    """Acerbi and Szekely's second statistic, ``1 - sum(loss / ES over violations) / (days chance)``: 0 if ES is right.

    Its distribution is simulated with an exponential excess over each VaR, whose mean makes that day's ES right.
    It depends on the count of violations far more than on the shape of the tail.
    """
    expected = len(losses) * chance
    statistic = 1 - (losses / es)[losses > var].sum() / expected

    def draw(size: int) -> Array:
        sample, day = np.nonzero(rng.random((size, len(losses))) < chance)
        ratios = (var[day] + (es - var)[day] * rng.standard_exponential(len(day))) / es[day]
        return 1 - np.bincount(sample, ratios, size) / expected

    return TestResult(statistic, simulated_p_value(-statistic, -simulate(draw, simulations, len(losses))))


def mcneil_frey(losses: Array, var: Array, es: Array, rng: np.random.Generator, simulations: int) -> TestResult:
    """The t statistic for ``(loss - ES) / ES`` having a mean of zero over the violations, with a bootstrap p-value."""
    residuals = (losses / es - 1)[losses > var]
    if len(residuals) < 3 or np.ptp(residuals) == 0:
        return TestResult()
    centred = residuals - residuals.mean()
    samples = simulate(lambda size: _t(rng.choice(centred, (size, len(centred)))), simulations, len(centred))
    statistic = float(_t(residuals))
    return TestResult(statistic, simulated_p_value(statistic, samples))


def kerkhof_melenberg(losses: Array, var: Array, es: Array, confidence: float) -> TestResult:
    """The standardised distance from the sample ES of the losses, as normal scores, to that of a standard normal.

    A forecast of VaR and ES is not a whole distribution, so the scores come from the normal with that VaR and ES.
    That leaves their ES right whatever the true shape. Their variance is the normal's, or the sample's if larger.
    """
    (z, k), chance = normal_measures(confidence), 1 - confidence
    scores = z + (losses - var) * (k - z) / (es - var)
    sample_var, sample_es = tail_measures(scores, confidence)
    normal_variance = chance * (1 - z * (k - z)) - (chance * (k - z)) ** 2
    variance = max(normal_variance, float((scores - sample_var).clip(min=0).var())) / chance**2
    statistic = float(sample_es - k) * math.sqrt(len(scores) / variance)
    return TestResult(statistic, float(ndtr(-statistic)))


def _t(samples: Array) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        return samples.mean(axis=-1) / samples.std(axis=-1, ddof=1) * math.sqrt(samples.shape[-1])
