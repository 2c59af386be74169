import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from arch.univariate import backtest as peer
from hypothesis import given, settings, strategies as st
from scipy import optimize, stats

import riskkit as rk
from riskkit.backtests import summary


def with_violations(count, days, confidence=0.99, **options):
    return rk.backtest(np.where(np.arange(days) < count, -2.0, 0), np.ones(days), confidence, **options)


def test_kupiec_on_the_mathworks_example():
    result = with_violations(57, 1043, 0.95)
    assert result.violations == 57
    assert list(result.tests.loc["kupiec", ["statistic", "p_value"]]) == pytest.approx([0.46147, 0.49694], abs=5e-6)


def test_basel_zones():
    assert [with_violations(count, 250).zone for count in range(12)] == ["green"] * 5 + ["yellow"] * 5 + ["red"] * 2


def test_the_tables_of_the_ensimag_report():
    z = [with_violations(count, 250).tests.loc["binomial_normal", "statistic"] for count in range(1, 7)]
    assert z == pytest.approx([-0.953, -0.318, 0.318, 0.953, 1.589, 2.225], abs=1e-3)
    for days, most in {242: 4, 239: 4, 550: 9, 250: 5, 678: 11}.items():
        passes, fails = (
            with_violations(count, days).tests.loc["binomial_normal", "p_value"] for count in (most, most + 1)
        )
        assert passes > 0.05 > fails


def test_a_loss_equal_to_the_var_is_no_violation():
    assert rk.backtest([-1.0, -1.0000001, 5], 1).violations == 1


@pytest.mark.parametrize("seed", range(4))
def test_each_statistic_against_another_calculation(seed):
    rng = np.random.default_rng(seed)
    pnl, var = rng.normal(size=400), rng.uniform(1, 2, 400)
    pnl[0], pnl[-1] = -9 * (seed % 2), -9 * (seed // 2)  # with and without censored waits at the ends
    tests, hits = rk.backtest(pnl, var, 0.95, var + 0.5, other_levels={0.9: var - 0.4}).tests, -pnl > var

    for name, theirs in {
        "kupiec": peer.kupiec_pof(pnl, var, 0.05),
        "independence": peer.christoffersen_independence(pnl, var),
        "conditional_coverage": peer.christoffersen_conditional_coverage(pnl, var, 0.05),
    }.items():
        assert tests.loc[name, "statistic"] == pytest.approx(theirs.stat)
        assert tests.loc[name, "p_value"] == pytest.approx(theirs.pval, abs=0.1 if name == "independence" else None)
    exact = stats.binomtest(int(hits.sum()), 400, 0.05, alternative="greater")
    assert tests.loc["binomial", "p_value"] == pytest.approx(exact.pvalue)

    centred = pd.Series(hits - 0.05)
    regressors = pd.DataFrame({lag: centred.shift(lag) for lag in (1, 2, 3, 4)}).assign(var=var, one=1)[4:]
    quantile = (sm.OLS(centred[4:], regressors).fit().fittedvalues ** 2).sum() / (0.05 * 0.95)
    assert list(tests.loc["dynamic_quantile", ["statistic", "p_value"]]) == pytest.approx(
        [quantile, stats.chi2.sf(quantile, 6)]
    )

    days = np.flatnonzero(hits) + 1
    censored = [days[0]] * (not hits[0]) + [400 - days[-1]] * (not hits[-1])

    def cost(shape, scale):
        waits = stats.weibull_min(shape, scale=scale)
        return -waits.logpdf(np.diff(days)).sum() - waits.logsf(censored).sum()

    free = optimize.minimize(lambda logs: cost(*np.exp(logs)), [0, 2.5]).fun
    memoryless = optimize.minimize_scalar(lambda scale: cost(1, scale), bounds=(1, 100)).fun
    assert tests.loc["duration", "statistic"] == pytest.approx(2 * (memoryless - free), abs=1e-5)

    both = np.column_stack([hits - 0.05, (-pnl > var - 0.4) - 0.1])
    inverse, lagged = np.linalg.inv(both.T @ both), [both[lag:].T @ both[:-lag] for lag in range(1, 6)]
    portmanteau = 400 * sum(np.trace(each.T @ inverse @ each @ inverse) for each in lagged)
    assert tests.loc["hurlin_tokpavi", "statistic"] == pytest.approx(portmanteau)
    assert tests.loc["acerbi_szekely", "statistic"] == pytest.approx((pnl * hits / (var + 0.5)).sum() / 20 + 1)
    assert tests.loc["mcneil_frey", "statistic"] == pytest.approx(
        stats.ttest_1samp((-pnl / (var + 0.5))[hits], 1).statistic
    )


def test_simulated_p_values_match_the_exact_ones():
    counts = np.arange(251)
    ratios = 2 * (stats.binom.logpmf(counts, 250, counts / 250) - stats.binom.logpmf(counts, 250, 0.01))
    exact = stats.binom.pmf(counts, 250, 0.01)[ratios >= ratios[0]].sum()
    assert with_violations(0, 250).tests.loc["kupiec", "p_value"] < 0.05 < exact
    assert with_violations(0, 250, simulations=20_000).tests.loc["kupiec", "p_value"] == pytest.approx(exact, abs=0.008)


def rejection_rates(model, runs, days, simulations=0):
    """At 5%, on Student t returns whose volatility changes."""
    rng, shock, rejections = np.random.default_rng(0), stats.t(8, scale=np.sqrt(6 / 8)), []
    var, wider = shock.ppf([0.95, 0.9])
    es = shock.expect(lb=var, conditional=True)
    for seed in range(runs):
        volatility = np.exp(np.repeat(rng.normal(0, 0.6, days // 25), 25))
        pnl = volatility * rng.standard_t(8, days) * np.sqrt(6 / 8)
        assumed = {"true": volatility, "low": 0.75 * volatility, "constant": np.full(days, pnl.std())}[model]
        options = {"other_levels": {0.9: wider * assumed}, "simulations": simulations, "seed": seed}
        rejections.append(rk.backtest(pnl, var * assumed, 0.95, es * assumed, **options).tests["p_value"] <= 0.05)
    return pd.DataFrame(rejections).mean()


@pytest.fixture
def few_simulations(monkeypatch):
    monkeypatch.setattr(summary, "_USUAL_SIMULATIONS", 99)


@pytest.mark.slow
def test_every_test_rejects_a_true_model_at_about_its_nominal_rate(few_simulations):
    rates = rejection_rates("true", runs=800, days=2000)
    assert len(rates) == 11
    assert rates.between(0.025, 0.075).all(), rates


@pytest.mark.slow
def test_the_regression_keeps_its_rate_at_99_percent_where_chi_square_gives_15_percent(few_simulations):
    rng = np.random.default_rng(0)
    var = np.exp(rng.normal(0, 0.02, 500).cumsum())
    runs = (rk.backtest(-2 * var * (rng.random(500) < 0.01), var, seed=seed).tests for seed in range(300))
    assert 0.02 < np.mean([tests.loc["dynamic_quantile", "p_value"] <= 0.05 for tests in runs]) < 0.08


@pytest.mark.slow
def test_simulation_keeps_the_rate_in_a_short_sample(few_simulations):
    rates = rejection_rates("true", runs=500, days=250, simulations=99)
    assert (
        rates[["kupiec", "independence", "conditional_coverage", "dynamic_quantile", "hurlin_tokpavi"]]
        .between(0.02, 0.075)
        .all()
    )


def test_every_test_rejects_a_model_that_is_wrong_in_its_way(few_simulations):
    low, constant = (rejection_rates(model, runs=40, days=2000) for model in ("low", "constant"))
    clustering = ["independence", "duration", "dynamic_quantile", "hurlin_tokpavi", "mcneil_frey"]
    assert (constant[clustering] > 0.8).all()
    assert (low.drop(clustering) > 0.8).all()


@settings(max_examples=60)
@given(
    st.lists(st.booleans(), min_size=1, max_size=40) | st.sampled_from([[False] * 99, [True] * 99]),
    st.sampled_from([0, 20]),
)
def test_any_violations_give_a_p_value_or_a_stated_undefined(hits, simulations):
    pnl = -2.0 * np.array(hits)
    result = rk.backtest(pnl, 1, es=1.5, other_levels={0.95: 0.5}, simulations=simulations)
    undefined = result.tests["note"].str.startswith("undefined: needs")
    assert (result.tests["p_value"].between(0, 1) ^ undefined).all()
    assert (result.tests["statistic"].isna() == undefined).all()
    assert not undefined[["kupiec", "binomial", "conditional_coverage", "acerbi_szekely"]].any()
    assert result.zone == peer.traffic_light(pnl, np.ones(len(pnl)), window=len(pnl)).zone


DAYS = pd.bdate_range("2020", periods=3)
PNL = pd.Series([-2.0, 0, 0], DAYS)


def test_series_match_by_date():
    assert rk.backtest(PNL, pd.Series([3.0, 3, 1], DAYS[::-1])).violations == 1


@pytest.mark.parametrize(
    ("var", "message"),
    [
        (pd.Series(1.0, DAYS[1:]), "only one has a value on 2020-01-01"),
        ([1, 1], "pnl has 3 days and var has 2"),
        (pd.Series([1, np.nan, 1], DAYS), "NaN on 2020-01-02"),
        ([-1, -1, -1], "change its sign"),
    ],
)
def test_bad_forecasts_are_refused(var, message):
    with pytest.raises(rk.InputError, match=message):
        rk.backtest(PNL, var)


@pytest.mark.slow
@pytest.mark.parametrize("rate", [0.01, 0.04])
def test_independence_has_its_size_by_default_whether_or_not_the_rate_is_right(rate):
    samples = np.random.default_rng(0).random((300, 500)) < rate
    p_values = [rk.backtest(-2.0 * hits, 1.0).tests.loc["independence", "p_value"] for hits in samples]
    assert 0.02 <= np.mean(np.array(p_values) < 0.05) <= 0.08
