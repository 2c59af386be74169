from dataclasses import replace
from typing import get_args

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import stats
from support import prices_with_covariance

import riskkit as rk
from riskkit.data.sources import as_market
from riskkit.methods import DeltaGamma, Filtered, Importance, MonteCarlo, StudentT, TCopula
from riskkit.methods.copula import _change_degrees
from riskkit.methods.core.window import last_window, with_context
from riskkit.methods.quadratic import Expansion, Quadratic
from riskkit.methods.sampling import Sampling
from riskkit.risk import Book, Option

COVARIANCE = np.array([[4, 2.4, -1], [2.4, 9, 0], [-1, 0, 1]])
PRICES = prices_with_covariance(COVARIANCE)
LINEAR = {"A": 2, "B": -1, "C": 3}
CURVED = {"A": 1, Option("B", "call", 100, 0.1, 0.4): -4, Option("C", "put", 100, 0.1, 0.2): 3}
SAMPLINGS = get_args(Sampling)


def estimate(positions, method, confidence=0.99, **options):
    return rk.estimate_risk(PRICES, positions, method, confidence, shocks="absolute", **options)


def over_seeds(positions, method, seeds, horizon=1):
    """Figures and their stated errors at 95%: VaR, ES, then the contributions."""
    window = last_window(as_market(PRICES), Book(positions), None, "absolute", horizon)
    runs = [method.estimate(with_context(window, seed=seed), 0.95) for seed in range(seeds)]
    values = np.array([[run.var, run.es, *run.parts.ravel()] for run in runs])
    return values, np.array([[run.var_se, run.es_se, *run.parts_se.ravel()] for run in runs])


@pytest.mark.parametrize(
    ("method", "degrees"),
    [
        *[(MonteCarlo(sampling=sampling), np.inf) for sampling in SAMPLINGS],
        *[(StudentT(sampling=sampling, degrees=4), 4) for sampling in SAMPLINGS],
        *[(TCopula(sampling=sampling, degrees=dict.fromkeys("ABC", 5)), 5) for sampling in SAMPLINGS],
        *[(Importance(degrees=nu, strata=strata), nu or np.inf) for nu in (None, 3) for strata in (1, 20)],
    ],
    ids=repr,
)
def test_a_linear_book_matches_the_closed_form(method, degrees):
    exposures = np.array(list(LINEAR.values()))
    scale = np.sqrt(exposures @ COVARIANCE @ exposures * (1 - 2 / degrees))
    loss, result = stats.t(degrees, scale=scale), estimate(LINEAR, method)
    assert result.var == pytest.approx(loss.ppf(0.99), abs=5 * result.var_se)
    assert result.es == pytest.approx(loss.expect(lb=loss.ppf(0.99), conditional=True), abs=5 * result.es_se + 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "method",
    [
        *[MonteCarlo(sampling=sampling, paths=4096) for sampling in SAMPLINGS],
        StudentT(degrees=8, sampling="stratified", paths=4096),
        TCopula(degrees={"A": 6, "B": 12, "C": 8}, paths=4096),
        Importance(paths=2000),
        Importance(paths=2000, degrees=6, strata=4),
        Filtered(paths=4096),
    ],
    ids=repr,
)
def test_stated_errors_match_the_spread_over_seeds(method):
    values, errors = over_seeds(CURVED, method, seeds=200, horizon=5)
    ratios = values.std(axis=0) / np.sqrt((errors**2).mean(axis=0))
    np.testing.assert_allclose(ratios[:2], 1, atol=0.2)  # 200 seeds measure a spread to 5%
    np.testing.assert_allclose(ratios[2:], 1, atol=0.3)


@pytest.mark.slow
@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_the_error_of_var_holds_where_a_reduction_is_nearly_perfect(sampling):
    values, errors = over_seeds(LINEAR, MonteCarlo(sampling=sampling, paths=2048), seeds=200)
    distances = values[:, 0] - estimate(LINEAR, "normal", 0.95).var
    assert np.sqrt((distances**2).mean() / (errors[:, 0] ** 2).mean()) == pytest.approx(1, abs=0.25)


@pytest.mark.slow
@pytest.mark.parametrize("sampling", ["control_variate", "stratified", "latin_hypercube", "sobol"])
def test_variance_reduction_reduces_variance_without_bias(sampling):
    plain, reduced = (
        over_seeds(CURVED, MonteCarlo(sampling=way, paths=4096), 60)[0][:, 1] for way in ("plain", sampling)
    )
    assert reduced.std() < 0.8 * plain.std()
    truth = estimate(CURVED, Importance(paths=400_000), 0.95).es
    assert reduced.mean() == pytest.approx(truth, abs=4 * reduced.std() / np.sqrt(60) + 0.005)


def test_too_few_tail_paths_give_no_error_estimate():
    with pytest.warns(rk.RiskkitWarning, match="too few for a standard error"):
        assert np.isnan(estimate(LINEAR, MonteCarlo(paths=100)).es_se)


def test_the_copula_gives_each_asset_its_own_tail():
    method = TCopula(degrees={"A": 3, "B": 30, "C": 5}, paths=400_000, sampling="stratified")
    for asset, variance in (("A", 4), ("B", 9)):
        result, nu = estimate(dict.fromkeys("ABC", 0) | {asset: 1}, method), method.degrees[asset]
        assert result.var == pytest.approx(stats.t.ppf(0.99, nu) * np.sqrt(variance * (nu - 2) / nu), rel=0.003)
    draws = np.linspace(-40, 40, 1001)
    exact = np.sign(draws) * stats.t.isf(stats.t.sf(abs(draws), 7), 3)
    np.testing.assert_allclose(_change_degrees(draws, 7, 3), exact, rtol=1e-5, atol=1e-12)


@pytest.mark.slow
class TestTheOptionBookOfGlassermanHeidelbergerAndShahabuddin:
    prices = prices_with_covariance(np.eye(10) * 30**2 / 250)
    options = (("call", -10), ("put", -5))
    book = Book(
        {Option(a, kind, 100, 0.5, 0.3, 0.05): n for kind, n in options for a in "ABCDEFGHIJ"}, days_per_year=250
    )

    def estimate(self, method):
        return rk.estimate_risk(self.prices, self.book, method, horizon=10, shocks="absolute")

    def test_figures(self):
        methods = MonteCarlo(paths=400_000), Importance(paths=400_000), Importance(paths=400_000, strata=40)
        plain, twisted, stratified = map(self.estimate, methods)
        assert (stratified.var, stratified.es) == pytest.approx((185, 218), abs=0.5)
        assert plain.es == pytest.approx(stratified.es, abs=4 * plain.es_se)
        assert twisted.es == pytest.approx(stratified.es, abs=4 * twisted.es_se)

    @pytest.mark.parametrize(("strata", "ratio"), [(1, 30), (40, 280)])
    def test_the_variance_of_the_tail_probability_falls(self, strata, ratio):
        window = last_window(as_market(self.prices), self.book, None, "absolute", horizon=10)
        expansion = Expansion.of(window, window.covariance)
        factors, sample = Importance(paths=400_000, strata=strata)._draw(window.generator(), expansion.loss, 0.99)
        beyond = -window.pnl(factors @ expansion.loadings.T).sum(axis=1) > 185
        groups = (beyond * sample.probabilities).reshape(sample.groups, -1).sum(axis=1)
        assert groups.sum() == pytest.approx(0.01, rel=0.02)
        assert 0.01 * 0.99 / 400_000 / (groups.var() * sample.groups) == pytest.approx(ratio, rel=0.2)

    @pytest.mark.parametrize("strata", [1, 40])
    def test_student_t_factors_agree_with_plain_simulation(self, strata):
        plain, twisted = map(self.estimate, (StudentT(degrees=5, paths=400_000), Importance(degrees=5, strata=strata)))
        assert twisted.var == pytest.approx(plain.var, abs=4 * np.hypot(plain.var_se, twisted.var_se))
        assert twisted.es == pytest.approx(plain.es, abs=4 * np.hypot(plain.es_se, twisted.es_se))
        assert twisted.var_se < plain.var_se

    def test_delta_gamma_is_a_noncentral_chi_square(self):
        delta, gamma, theta = self.book.greeks(self.prices.iloc[-1]).sum()[:3] / 10
        linear, curvature = -6 * delta, -36 * gamma / 2
        shift = 10 * (-10 * theta - linear**2 / (4 * curvature))
        loss = stats.ncx2(10, 10 * (linear / (2 * curvature)) ** 2, loc=shift, scale=curvature)
        result = self.estimate(DeltaGamma())
        assert result.var == pytest.approx(loss.ppf(0.99), rel=1e-9)
        assert result.es == pytest.approx(loss.expect(lb=result.var, conditional=True), rel=1e-6)


@pytest.mark.parametrize("confidence", [0.5, 0.99, 0.9999])
def test_quadratic_quantiles_in_the_hard_cases(confidence):
    square = Quadratic(0, np.zeros(1), np.ones(1))
    assert square.quantile(confidence) == pytest.approx(stats.chi2.ppf(confidence, 1), rel=1e-7)
    bounded = replace(square, curvature=-np.ones(1))
    assert bounded.quantile(confidence) == pytest.approx(-stats.chi2.isf(confidence, 1), rel=1e-3)
    assert replace(square, degrees=4).quantile(confidence) == pytest.approx(stats.f.ppf(confidence, 1, 4), rel=1e-7)
    heavy = Quadratic(0, np.ones(1), np.zeros(1), 2.5)
    assert heavy.quantile(confidence) == pytest.approx(stats.t.ppf(confidence, 2.5), rel=1e-7, abs=1e-8)


@settings(max_examples=80)
@given(st.integers(0, 10**6), st.integers(1, 6), st.sampled_from([np.inf, 3.0, 30.0]), st.sampled_from([0.6, 0.99]))
def test_any_quadratic_quantile_matches_brute_force(seed, factors, degrees, confidence):
    rng = np.random.default_rng(seed)
    linear, curvature = rng.normal(size=(2, factors)) * rng.choice([0, 1e-12, 1e-6, 0.03, 1, 1], (2, factors))
    loss = Quadratic(0.0, linear, curvature, degrees)
    draws = rng.standard_normal((100_000, factors))
    draws /= 1 if np.isinf(degrees) else np.sqrt(rng.chisquare(degrees, (100_000, 1)) / degrees)
    rate = (loss(draws) > loss.quantile(confidence)).mean()
    assert rate == pytest.approx(
        (1 - confidence) * bool(loss.spread), abs=4.5 * np.sqrt(confidence * (1 - confidence) / 1e5)
    )
