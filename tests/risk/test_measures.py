import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import riskkit as rk

samples = st.lists(st.integers(-50, 50), min_size=1, max_size=120)
percents = st.integers(50, 99)


@pytest.mark.parametrize(
    ("outcomes", "confidence", "var", "es"),
    [(500, 0.99, 496, 498), (250, 0.99, 248, 249.2), (10, 0.9, 10, 10), (10, 0.99, 10, 10), (3, 2 / 3, 3, 3)],
)
def test_losses_of_one_to_n(outcomes, confidence, var, es):
    pnl = -np.arange(1, outcomes + 1)
    assert rk.value_at_risk(pnl, confidence) == var
    assert rk.expected_shortfall(pnl, confidence) == pytest.approx(es, rel=1e-14)


@given(samples, percents)
def test_against_exact_arithmetic(pnl, percent):
    size = Fraction(len(pnl) * (100 - percent), 100)
    assert rk.value_at_risk(pnl, percent / 100) == -sorted(pnl)[math.ceil(size) - 1]
    # Rockafellar and Uryasev: ES is the least of t + E[(loss - t)+] / (1 - c).
    least = min(-t + sum(max(t - x, 0) for x in pnl) / size for t in pnl)
    assert rk.expected_shortfall(pnl, percent / 100) == pytest.approx(float(least), abs=1e-10)


@given(samples, percents, st.randoms(use_true_random=False))
def test_expected_shortfall_is_subadditive_and_no_less_than_var(pnl, percent, random):
    other, level = random.sample(pnl, len(pnl)), percent / 100
    es = rk.expected_shortfall(pnl, level)
    assert rk.expected_shortfall(np.add(pnl, other), level) <= 2 * es + 1e-9
    assert es >= rk.value_at_risk(pnl, level)


def test_a_table_gives_a_series_and_is_left_as_it_was():
    table = pd.DataFrame({"a": [1.0, -4, 2, -2], "b": [4.0, 3, 2, 1]})
    before = table.copy()
    assert rk.value_at_risk(table, 0.5).to_dict() == {"a": 2, "b": -2}
    assert rk.expected_shortfall(table, 0.5).to_dict() == {"a": 3, "b": -1.5}
    assert rk.value_at_risk(table["a"], 0.5, interpolation="linear") == 0.5
    assert table.equals(before)


@pytest.mark.parametrize("measure", [rk.value_at_risk, rk.expected_shortfall])
@pytest.mark.parametrize(
    ("pnl", "confidence", "message"),
    [
        ([1], 99, r"did you mean 0\.99\?"),
        ([1], 0.01, r"did you mean 0\.99\?"),
        ([1], 1, r"\[0\.5, 1\), got 1\.$"),
        ([1], math.nan, "got nan"),
        ([1], "0.99", "must be a number"),
        ([], 0.99, "empty"),
        (["a"], 0.99, "numbers"),
        (3.0, 0.99, "series or table"),
        ([1, math.inf], 0.99, "inf at 1"),
        (pd.DataFrame({"WTI": [1, None]}, pd.date_range("2020", periods=2)), 0.99, "NaN for WTI on 2020-01-02"),
    ],
)
def test_bad_input_is_refused(measure, pnl, confidence, message):
    with pytest.raises(rk.InputError, match=message):
        measure(pnl, confidence)


@given(st.lists(st.tuples(st.integers(-9, 9), st.integers(0, 5)), min_size=1, max_size=30), percents)
def test_probabilities_act_like_repeated_outcomes(pairs, percent):
    pnl, repeats = np.array([*pairs, (-1, 1)]).T
    for measure, level in (
        (rk.value_at_risk, percent / 100),
        (rk.expected_shortfall, percent / 100),
        (rk.risk.omega_ratio, 0.5),
    ):
        assert measure(pnl, level, probabilities=repeats / repeats.sum()) == pytest.approx(
            measure(pnl.repeat(repeats), level)
        )


def test_omega_and_sharpe_by_hand():
    table = pd.DataFrame({"mixed": [4, -1, 0], "safe": [2, 3, 4], "flat": [1, 1, 1]})
    assert list(rk.risk.omega_ratio(table, 1)) == pytest.approx([1, math.inf, math.nan], nan_ok=True)
    assert list(rk.risk.sharpe_ratio(table, 4, periods=4)) == pytest.approx([0, 4, math.nan], nan_ok=True)
