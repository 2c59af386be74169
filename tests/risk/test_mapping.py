from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import riskkit as rk
from riskkit.risk import choose_pillars, first_order_var, interpolate_covariance, mapping_risk, mapping_weights

DAYS = [10, 30, 60, 100, 120, 200, 360]
RULES = st.sampled_from(["time", "variance"])
PILLARS = st.lists(st.sampled_from(DAYS), min_size=1, unique=True)
SEEDS = st.integers(0, 10**6)


def case(seed, index=DAYS):
    rng = np.random.default_rng(seed)
    loadings = rng.normal(size=(len(index), rng.integers(1, 10))) + rng.integers(3)
    return pd.Series(rng.normal(size=len(index)), index), pd.DataFrame(loadings @ loadings.T, index, index)


def test_the_reports_two_examples(tmp_path):
    mapped = rk.map_exposures(pd.Series([2, 12, 3], [30, 60, 120]), [30, 120])
    assert mapped.to_dict() == pytest.approx({30: 10, 120: 7})
    (tmp_path / "c.csv").write_text(",30,120\n30,0.4,-0.2\n120,-0.2,0.1\n")
    covariance = rk.data.read_covariance(tmp_path / "c.csv", diagonal="volatility")
    assert first_order_var(mapped, covariance, covariance_days=365) == pytest.approx(0.477381, abs=5e-7)


def test_flat_beyond_the_ends_and_repeated_maturities_add_up():
    assert rk.map_exposures(pd.Series([1, 2, 4, 8], [0, 999, 999, 30]), [120, 30]).to_dict() == {30: 9, 120: 6}


def test_the_interpolated_matrix_of_section_4_6_2():
    found = interpolate_covariance(pd.DataFrame([[8, 2], [2, 4]], [1, 3], [1, 3]), [1, 2, 3], [1, 3])
    np.testing.assert_allclose(found, [[8, 5, 2], [5, 4, 3], [2, 3, 4]])


@given(SEEDS, PILLARS, RULES)
def test_mapping_keeps_the_total_and_equals_interpolation(seed, pillars, rule):
    exposures, covariance = case(seed)
    mapped = rk.map_exposures(exposures, pillars, rule, covariance=covariance)
    assert mapped.sum() == pytest.approx(exposures.sum())
    interpolated = interpolate_covariance(covariance, DAYS, pillars, rule)
    assert first_order_var(mapped, covariance) == pytest.approx(first_order_var(exposures, interpolated), abs=1e-6)
    risk = mapping_risk(exposures, pillars, covariance, rule)
    assert abs(risk.full - risk.mapped) <= risk.hidden + 1e-6


@given(SEEDS, PILLARS)
def test_the_variance_rule_interpolates_variances_with_shares_from_0_to_1(seed, pillars):
    covariance, pillars = case(seed)[1], sorted(pillars)
    assert mapping_weights(DAYS, pillars, "variance", covariance=covariance).min(axis=None) >= 0
    expected = np.interp(DAYS, pillars, np.diag(covariance.loc[pillars, pillars]))
    np.testing.assert_allclose(np.diag(interpolate_covariance(covariance, DAYS, pillars, "variance")), expected)


@pytest.mark.parametrize(("correlation", "shares"), [(0.9, [1, 0]), (1, [0.75, 0.25])])
def test_pillars_of_equal_variance(correlation, shares):
    covariance = pd.DataFrame([[1, correlation], [correlation, 1]], [0, 40], [0, 40])
    assert mapping_weights([10, 30], [0, 40], "variance", covariance=covariance)[0].tolist() == shares


@pytest.mark.slow
@given(SEEDS, RULES, st.sampled_from(["covariance", "correlation"]))
def test_every_pillar_or_every_component_leaves_no_error(seed, rule, on):
    exposures, covariance = case(seed)
    risk = mapping_risk(exposures, DAYS, covariance, rule)
    assert (risk.mapped, risk.hidden) == pytest.approx((risk.full, 0))
    reduced = [first_order_var(exposures, rk.models.reduce_covariance(covariance, k, on)) for k in range(1, 8)]
    assert reduced[-1] == pytest.approx(risk.full)
    assert (np.diff(reduced) > -1e-9).all()


def test_a_butterfly_between_two_pillars_is_all_hidden():
    risk = mapping_risk(pd.Series({60: 1, 100: -3, 120: 2}), [30, 200], case(1)[1])
    assert (risk.mapped, risk.hidden) == pytest.approx((0, risk.full))


@settings(max_examples=15)
@given(SEEDS, st.integers(1, 7), RULES, st.booleans())
def test_chosen_pillars_beat_every_other_choice(seed, count, rule, weighted):
    exposures, covariance = case(seed)

    def unmapped(pillars):
        weights = mapping_weights(DAYS, pillars, rule, covariance=covariance).reindex(columns=DAYS, fill_value=0)
        left = np.eye(7) - weights.to_numpy()
        return np.diag(left @ covariance.to_numpy() @ left.T) @ exposures ** (2 * weighted)

    chosen = choose_pillars(covariance, count, rule, exposures=exposures if weighted else None)
    assert len(set(chosen)) == count
    assert unmapped(chosen) == pytest.approx(min(map(unmapped, combinations(DAYS, count))), abs=1e-9)


@pytest.mark.parametrize("rule", ["time", "variance"])
def test_several_commodities_keep_their_cross_covariance(rule):
    exposures, covariance = case(3, pd.MultiIndex.from_product([["WTI", "Gas"], DAYS]))
    exposures, pillars = exposures.sample(frac=1, random_state=0), {"Gas": [30, 200], "WTI": [10, 100, 360]}
    apart = pd.concat(
        {
            name: rk.map_exposures(exposures[name], days, rule, covariance=covariance.loc[name, name])
            for name, days in pillars.items()
        }
    )
    expected = 2.3263478740 * np.sqrt(apart @ covariance.loc[apart.index, apart.index] @ apart)
    labels = [f"{name} {days}" for name, days in covariance.index]
    as_read = covariance.set_axis(labels).set_axis(labels, axis=1)
    risk = mapping_risk(exposures, pillars, as_read, rule)
    assert risk.mapped == pytest.approx(expected)
    assert risk.hidden > abs(risk.full - risk.mapped)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x,B,007\n007,0.012,0.09\nB,0.04,0.012\n", None),
        ("x,B,007\nB,0.04,\n007,0.012,0.09\n", None),
        ("x,Volatility,B,007\n007,0.3,0.2,1\nB,0.2,1,0.2\n", None),
        ("x,B,007\nB,1,0.2\n007,0.2,1\n", "column headed volatility"),
        ("x,volatility,B,007\nB,0.2,1,20\n007,0.3,20,1\n", "from -1 to 1"),
        ("x,B,007\nB,0.04,0\nC,0,0.09\n", "007, C is on only one"),
    ],
)
def test_covariance_files(tmp_path, text, expected):
    (file := tmp_path / "c.csv").write_text(text)
    if expected:
        with pytest.raises(rk.InputError, match=expected):
            rk.data.read_covariance(file)
    else:
        found = rk.data.read_covariance(file).loc[["B", "007"], ["B", "007"]]
        np.testing.assert_allclose(found, [[0.04, 0.012], [0.012, 0.09]])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x, c: rk.map_exposures(x, [30, 60, 30.0]), "pillars repeats 30"),
        (lambda x, c: rk.map_exposures(x, []), "pillars is empty"),
        (lambda x, c: rk.map_exposures(x, 3), "list of days"),
        (lambda x, c: rk.map_exposures(x, [30], "variance"), "pass covariance="),
        (lambda x, c: rk.map_exposures(x.rename({10: -10}), [30]), "not negative"),
        (lambda x, c: rk.map_exposures(x.rename({10: "June"}), [30]), "maturities must be"),
        (lambda x, c: mapping_risk(x, [30, 45], c), "covariance lacks 45"),
        (lambda x, c: first_order_var(x, c.mask(np.eye(7) > 0, 0.01)), "not positive semi-definite"),
        (lambda x, c: choose_pillars(c, 8), "from 1 to 7"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(rk.InputError, match=message):
        call(*case(0))
