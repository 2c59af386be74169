import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from scipy import linalg, stats

import riskkit as rk
from riskkit.common.randomness import normals, split_paths
from riskkit.parallel import limited_to
from riskkit.risk.index_es import tail
from riskkit.risk.index_es.samplers import blocks

NAMES = list("ABCD")
SIGMA = np.array([0.02, 0.05, 0.08, 0.03])
CORRELATION = np.array([[1, 0.5, 0.3, -0.2], [0.5, 1, 0.6, 0.1], [0.3, 0.6, 1, 0], [-0.2, 0.1, 0, 1]])
COVARIANCE = pd.DataFrame(CORRELATION * np.outer(SIGMA, SIGMA), NAMES, NAMES)
WEIGHTS = pd.Series([0.6, 0.5, -0.2, 0.1], NAMES)
MEAN = pd.Series([0.001, -0.002, 0.004, 0], NAMES)
MODEL = WEIGHTS, COVARIANCE, MEAN
WAYS = [(1, "full"), (1, "tail"), (2, "full"), (2, "tail"), ("exact", "full")]


def figures(result):
    return np.array([result.var, result.es, *result.mes, *result.shares])


def errors(result):
    return np.array([result.var_se, result.es_se, *result.mes_se, *result.shares_se])


def portfolio_return(returns, weights, order):
    if order == "exact":
        return np.log(1 + (np.exp(returns) - 1) @ weights)
    return returns @ weights + (order - 1) * (weights @ SIGMA**2 - weights @ COVARIANCE.to_numpy() @ weights) / 2


def test_the_closed_form_against_numerical_integration():
    returns = stats.norm(WEIGHTS @ MEAN, np.sqrt(WEIGHTS @ COVARIANCE @ WEIGHTS))
    result = rk.risk.normal_es(*MODEL, confidence=0.99)
    assert result.var == pytest.approx(-returns.ppf(0.01), rel=1e-12)
    assert result.es == pytest.approx(-returns.expect(ub=returns.ppf(0.01), conditional=True), rel=1e-7)


@pytest.mark.parametrize("order", [1, 2])
def test_closed_form_mes_is_the_derivative_of_es(order):
    def es(weights):
        return rk.risk.normal_es(weights, COVARIANCE, MEAN, order=order).es

    slopes = [(es(WEIGHTS + step) - es(WEIGHTS - step)) / 2e-6 for step in 1e-6 * np.eye(4)]
    np.testing.assert_allclose(rk.risk.normal_es(*MODEL, order=order).mes, slopes, rtol=1e-6)


@pytest.mark.parametrize("order", [1, 2, "exact"])
@pytest.mark.parametrize(("paths", "confidence"), [(1_000_003, 0.95), (1000, 0.99), (21, 0.5)])
def test_reductions_give_what_sorting_every_path_gives(order, paths, confidence):
    shocks = []
    for chunk in split_paths(paths, 4, seed=7):
        rng = chunk.generator()
        shocks += [normals(rng, size, 4) for size in blocks(chunk.paths, 4)]
    returns = MEAN.to_numpy() + np.concatenate(shocks) @ linalg.sqrtm(CORRELATION) * SIGMA

    def es(weights):
        return rk.expected_shortfall(portfolio_return(returns, weights, order), confidence)

    result, w = rk.simulate_es(*MODEL, confidence, order, paths=paths, seed=7), WEIGHTS.to_numpy()
    assert result.var == pytest.approx(rk.value_at_risk(portfolio_return(returns, w, order), confidence), rel=1e-9)
    assert result.es == pytest.approx(es(w), rel=1e-11)
    np.testing.assert_allclose(result.mes, [(es(w + h) - es(w - h)) / 2e-8 for h in 1e-8 * np.eye(4)], rtol=1e-4)


@pytest.mark.parametrize(("order", "sampler"), WAYS[:4])
@pytest.mark.parametrize("confidence", [0.95, 0.99])
def test_simulation_matches_the_closed_form_within_its_errors(order, sampler, confidence):
    result = rk.simulate_es(*MODEL, confidence, order, sampler, paths=2_000_000)
    assert (abs(figures(result) - figures(rk.risk.normal_es(*MODEL, confidence, order))) < 4 * errors(result)).all()


@pytest.mark.slow
@pytest.mark.parametrize(("order", "sampler"), [(1, "full"), (2, "tail"), ("exact", "full")])
def test_stated_errors_match_the_spread_over_seeds(order, sampler):
    runs = [rk.simulate_es(*MODEL, 0.95, order, sampler, paths=20_000, seed=seed) for seed in range(600)]
    values, stated = np.array([figures(run) for run in runs]), np.array([errors(run) for run in runs])
    np.testing.assert_allclose(values.std(axis=0) / stated.mean(axis=0), 1, atol=0.1)  # 600 seeds measure it to 3%
    if order != "exact":
        covered = abs(values - figures(rk.risk.normal_es(*MODEL, 0.95, order))) < 1.96 * stated
        np.testing.assert_allclose(covered.mean(axis=0), 0.95, atol=0.03)


def test_exact_revaluation_of_one_asset_is_its_own_log_return():
    exact, first = (rk.simulate_es([1], [[0.04]], [0.01], order=order, paths=50_000) for order in ("exact", 1))
    assert exact.es == pytest.approx(first.es, rel=1e-12)


@pytest.mark.parametrize(("order", "sampler"), WAYS)
def test_the_bits_do_not_depend_on_the_engines(engines, order, sampler):
    places = [None, rk.Engines(0), limited_to(engines, 1), engines]
    runs = [rk.simulate_es(*MODEL, 0.9, order, sampler, paths=4_000_000, engines=place) for place in places]
    assert len({(figures(run).tobytes(), errors(run).tobytes()) for run in runs}) == 1


@pytest.mark.parametrize("order", [1, "exact"])
def test_a_band_that_misses_the_var_is_widened(monkeypatch, order):
    usual = rk.simulate_es(*MODEL, order=order, paths=30_000)
    monkeypatch.setattr(tail, "_BAND_ERRORS", 0.001)
    np.testing.assert_allclose(figures(rk.simulate_es(*MODEL, order=order, paths=30_000)), figures(usual), rtol=1e-10)


@settings(max_examples=40)
@given(st.integers(1, 6), st.integers(1, 6), st.integers(0, 999), st.sampled_from(WAYS[:4]))
def test_weighted_mes_adds_up_on_any_covariance(assets, rank, seed, way):
    rng = np.random.default_rng(seed)
    loadings, weights = rng.normal(0, 0.02, (assets, rank)), rng.normal(size=assets)
    covariance = loadings @ loadings.T
    result = rk.simulate_es(weights, covariance, rng.normal(0, 0.001, assets), 0.9, *way, paths=1000, seed=seed)
    assert weights @ result.mes == pytest.approx(result.es + (way[0] - 1) * weights @ covariance @ weights / 2)
    assert result.shares.sum() == pytest.approx(1)
    assert result.es > result.var


@pytest.mark.parametrize("sampler", ["full", "tail"])
def test_a_perfect_hedge_has_only_its_mean(sampler):
    result = rk.simulate_es([3, -1], [[0.01, 0.03], [0.03, 0.09]], [0.01, 0.02], sampler=sampler)
    assert (result.var, result.es, result.es_se) == pytest.approx((-0.01, -0.01, 0))
    assert list(result.mes) == pytest.approx([-0.01, -0.02])


def test_assets_match_by_label():
    wider = COVARIANCE.assign(E=0.0).reindex([*"DEBAC"], fill_value=0.0)[[*"CABED"]]
    shuffled = rk.simulate_es(WEIGHTS, wider, MEAN[::-1], paths=1000)
    assert shuffled.mes.equals(rk.simulate_es(*MODEL, paths=1000).mes)
    assert shuffled.es == rk.simulate_es(*(part.to_numpy() for part in MODEL), paths=1000).es


def test_a_result_shows_names_as_text():
    result = rk.risk.normal_es({"<b>x": 1}, [[1]])
    assert "ES 2.06271" in repr(result)
    assert "&lt;b&gt;x" in result._repr_html_()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"weights": WEIGHTS.rename({"A": "Z"})}, "covariance lacks Z"),
        ({"weights": WEIGHTS.rename({"A": "B"})}, "repeats B"),
        ({"weights": [1, 2]}, "weights has 2 assets and covariance has 4"),
        ({"weights": WEIGHTS.replace(0.5, np.nan)}, "NaN at B"),
        ({"mean": MEAN[:2]}, "mean lacks C, D"),
        ({"weights": WEIGHTS[::-1], "mean": MEAN.to_numpy()}, "mean has no labels"),
        ({"covariance": np.triu(COVARIANCE)}, "symmetric"),
        ({"covariance": -COVARIANCE}, "A a negative variance"),
        ({"covariance": COVARIANCE[:2]}, "square"),
        ({"confidence": 95}, r"did you mean 0\.95"),
        ({"paths": 10**13}, "from 1 to 1,000,000,000"),
        ({"paths": 100}, "Use 200 or more"),
        ({"seed": None}, "seed must be a whole number"),
        ({"order": 3}, "Unknown order 3"),
        ({"order": "exact", "sampler": "tail"}, "only for orders 1 and 2"),
        ({"order": "exact", "weights": 50 * WEIGHTS}, "loses all its value"),
        ({"order": "exact", "weights": 0 * WEIGHTS}, "same return on every path"),
        ({"engines": 2}, "Engines object"),
    ],
)
def test_bad_input_is_refused(changes, message):
    with pytest.raises(rk.InputError, match=message):
        rk.simulate_es(**{"weights": WEIGHTS, "covariance": COVARIANCE, "paths": 1000} | changes)
