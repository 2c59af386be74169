"""The judging rule, and the intervals behind it, on samples whose truth is known."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from scipy import signal, stats

import riskkit as rk
from riskkit import Estimate


def independent(rng):
    return rng.standard_t(5, 40)


def persistent(rng):
    return signal.lfilter([1], [1, -0.8], rng.standard_normal(800))[200:]


def overlapping(rng):
    """Sums of 20 days, starting on every day: only 16 of them are apart."""
    return np.convolve(rng.standard_normal(339), np.ones(20), "valid")


def wrongly_rejected(estimates, truth):
    """The worst rate of "differs" among true claims that the truth only just meets: above, below, and both."""
    claims = ({"above": truth - 1e-9}, {"below": truth + 1e-9}, {"above": truth - 1e-9, "below": truth + 1})
    return max(np.mean([each.verdict(**claim) == "differs" for each in estimates]) for claim in claims)


@pytest.mark.parametrize(
    ("draw", "options"), [(independent, {"block": 1}), (persistent, {}), (overlapping, {"overlap": 20})]
)
def test_a_true_claim_about_a_mean_differs_at_most_five_times_in_a_hundred(draw, options):
    estimates = [Estimate.mean(draw(np.random.default_rng(seed)), **options) for seed in range(1000)]
    assert wrongly_rejected(estimates, 0) <= 0.05
    assert np.mean([each.low < 0 < each.high for each in estimates]) == pytest.approx(0.95, abs=0.025)


def test_so_does_one_about_the_mean_of_skewed_values():
    estimates = [Estimate.mean(persistent(np.random.default_rng(seed)) ** 2) for seed in range(1000)]
    assert wrongly_rejected(estimates, 1 / (1 - 0.8**2)) <= 0.05


def test_ignoring_an_overlap_would_not_do():
    assert (
        wrongly_rejected([Estimate.mean(overlapping(np.random.default_rng(k)), block=1) for k in range(100)], 0) > 0.2
    )


@pytest.mark.parametrize("chance", [0.01, 0.05, 0.5])
def test_a_true_claim_about_clustered_events_differs_as_seldom(chance):
    edge = stats.norm.isf(chance) / math.sqrt(1 - 0.8**2)
    estimates = [Estimate.share(persistent(np.random.default_rng(seed)) > edge) for seed in range(1000)]
    assert wrongly_rejected(estimates, chance) <= 0.05


def test_a_true_claim_about_a_resampled_statistic_differs_as_seldom():
    samples = (pd.Series(persistent(np.random.default_rng(seed))) for seed in range(300))
    estimates = [
        Estimate.bootstrap(lambda days: np.log(days.to_numpy().std()), each, resamples=100) for each in samples
    ]
    assert wrongly_rejected(estimates, -math.log(1 - 0.8**2) / 2) <= 0.05
    assert all(each.verdict(above=0) == "agrees" for each in estimates)


def test_independent_data_get_the_textbook_intervals():
    values = independent(np.random.default_rng(0))
    mean, share = Estimate.mean(values, block=1), Estimate.share(values > 1, block=1)
    assert (mean.low, mean.high) == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval())
    assert (share.low, share.high) == pytest.approx(stats.binomtest(int(sum(values > 1)), 40).proportion_ci())
    assert Estimate.share([False] * 40, block=1).high == pytest.approx(1 - 0.025 ** (1 / 40))
    assert Estimate.normal(1, 3, 4).high == pytest.approx(1 + 5 * 1.959964)


def test_several_statistics_share_their_resamples_on_any_engines(engines):
    def moments(days):
        return {"mean": days.mean(), "deviation": days.std()}

    days = pd.Series(persistent(np.random.default_rng(0)))
    found = Estimate.bootstrap(moments, days, noise={"deviation": 10}, engines=engines)
    assert found["mean"] == Estimate.bootstrap(pd.Series.mean, days)
    assert found["mean"].high == pytest.approx(Estimate.mean(days).high, abs=0.05)
    assert found["deviation"].low < -15


def test_too_few_blocks_decide_nothing():
    days = pd.Series(np.arange(100.0) + 1000)
    for estimate in (
        Estimate.mean(days, overlap=20),
        Estimate.bootstrap(np.mean, days, overlap=20),
        Estimate(math.nan),
    ):
        assert estimate.verdict(above=0) == estimate.verdict(below=0) == "inconclusive"


@given(st.floats(-9, 9), st.floats(0.01, 9), st.floats(-9, 9))
def test_a_claim_and_its_opposite_never_both_agree_and_a_change_of_sign_changes_nothing(value, error, edge):
    estimate = Estimate.normal(value, error)
    verdicts = {estimate.verdict(above=edge), estimate.verdict(below=edge)}
    assert verdicts in ({"agrees", "differs"}, {"inconclusive"}) or edge in (estimate.low, estimate.high)
    assert estimate.map(lambda x: -x).verdict(below=-edge) == estimate.verdict(above=edge)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Estimate(1, 2, 0), "the lower first"),
        (lambda: Estimate(1, 0), "both its ends"),
        (lambda: Estimate(1).verdict(), "needs above, below or both"),
        (lambda: Estimate.normal(1), "at least one standard error"),
        (lambda: Estimate.share([0.5, 1]), "true or false"),
        (lambda: Estimate.mean([1, np.nan]), "NaN"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(rk.InputError, match=message):
        call()
