"""What every method must do, and each plain one against an independent calculation."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from support import prices_with_covariance

import riskkit as rk
from riskkit import methods
from riskkit.methods.evt import fit_pareto

pytestmark = pytest.mark.filterwarnings("ignore::riskkit.RiskkitWarning")

PRICES = rk.data.load_prices("us_stocks").loc["2010":"2012", ["XOM", "CVX", "JPM", "KO"]]
POSITIONS = pd.Series({"JPM": 40.0, "XOM": 100, "CVX": -80})
RETURNS = PRICES.pct_change()[1:][POSITIONS.index]
EXPOSURES = POSITIONS * PRICES.iloc[-1][POSITIONS.index]
PNL = RETURNS @ EXPOSURES
OPTIONS = {**POSITIONS, rk.risk.Option("JPM", "put", 30, 0.25, 0.35): -150}
Z, K = stats.norm.ppf(0.99), stats.norm.pdf(stats.norm.ppf(0.99)) / 0.01


def figures(result):
    return np.array([result.var, result.es])


@pytest.mark.parametrize("method", methods.METHODS)
class TestEveryMethod:
    @pytest.mark.parametrize("positions", [POSITIONS, -POSITIONS, OPTIONS], ids=["long", "short", "options"])
    @pytest.mark.parametrize(("horizon", "shocks"), [(1, "relative"), (10, "relative"), (5, "absolute")])
    def test_contributions_add_up(self, method, positions, horizon, shocks):
        result = rk.estimate_risk(PRICES, positions, method, 0.975, horizon, shocks=shocks)
        assert 0 < result.var < result.es
        np.testing.assert_allclose(result.contributions.sum(), figures(result), rtol=1e-8)
        assert list(result.contributions.index) == [str(key) for key in positions.keys()]  # noqa: SIM118
        sampled = method in ("monte_carlo", "student_t", "t_copula", "importance") or (
            ("filtered" in method or method in ("virtual", "bootstrap", "adaptive")) and horizon > 1
        )
        assert (result.var_se > 0) == (result.es_se > 0) == (result.contributions_se > 0).all(axis=None) == sampled

    def test_only_size_labels_and_the_window_matter(self, method):
        result = rk.estimate_risk(PRICES, POSITIONS, method, window=300)
        shuffled = PRICES.iloc[-301:, ::-1].assign(KO=np.nan) / 1000
        np.testing.assert_allclose(
            figures(rk.estimate_risk(shuffled, 3000 * POSITIONS, method)), 3 * figures(result), 1e-6
        )

    @pytest.mark.parametrize("horizon", [1, 3])
    def test_books_without_risk(self, method, horizon):
        prices = PRICES.assign(twin=PRICES["XOM"], cash=1.0)
        for positions in ({"XOM": 0}, {"cash": 5}, {"XOM": 1, "twin": -1}):
            result = rk.estimate_risk(prices, positions, method, horizon=horizon)
            np.testing.assert_allclose(figures(result), 0, atol=1e-6)
            assert np.isfinite(result.contributions).all(axis=None)

    def test_normal_returns_give_about_the_normal_answer(self, method):
        changes = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.6], [0.6, 4]], 30_000)
        slow = {
            "filtered": methods.Filtered(decay=0.9995),
            "ewma": methods.Ewma(0.9995),
            "age_weighted": methods.Historical(0.9999),
        }
        prices = pd.DataFrame(changes.cumsum(axis=0), columns=["A", "B"])
        result = rk.estimate_risk(prices, {"A": 3, "B": -1}, slow.get(method, method), 0.95, 4, shocks="absolute")
        deviation = 2 * np.sqrt(9 - 3.6 + 4)
        np.testing.assert_allclose(figures(result), deviation * np.array([1.645, 2.063]), rtol=0.05)
        np.testing.assert_allclose(result.contributions["es"] / result.es, [7.2 / 9.4, 2.2 / 9.4], atol=0.03)


def test_historical():
    result, worst = rk.estimate_risk(PRICES, POSITIONS, "historical", window=500), PNL[-500:].nsmallest(5)
    np.testing.assert_allclose(figures(result), [-worst.iloc[4], -worst.mean()])
    np.testing.assert_allclose(result.contributions["es"], -(RETURNS * EXPOSURES).loc[worst.index].mean())
    absolute = rk.estimate_risk(PRICES, POSITIONS, "historical", shocks="absolute")
    assert absolute.var == pytest.approx(rk.value_at_risk(PRICES.diff()[1:][POSITIONS.index] @ POSITIONS))


def test_age_weights_act_like_repeated_days():
    prices = pd.DataFrame({"A": np.cumsum([100, -9, -3, 2, -1])})
    result = rk.estimate_risk(prices, {"A": 1}, methods.Historical(decay=0.5), 0.75, shocks="absolute")
    repeated = np.repeat([-9, -3, 2, -1], [1, 2, 4, 8])
    np.testing.assert_allclose(
        figures(result), [rk.value_at_risk(repeated, 0.75), rk.expected_shortfall(repeated, 0.75)]
    )


def test_normal_and_ewma():
    np.testing.assert_allclose(
        figures(rk.estimate_risk(PRICES, POSITIONS, "normal", horizon=4)), 2 * PNL.std() * np.array([Z, K])
    )
    deviation = np.sqrt((PNL**2).ewm(alpha=0.06).mean().iloc[-1])
    np.testing.assert_allclose(figures(rk.estimate_risk(PRICES, POSITIONS, "ewma")), deviation * np.array([Z, K]))


@pytest.mark.parametrize("method", ["normal", "ewma", "cornish_fisher", "historical", "filtered", "delta_gamma"])
def test_contributions_are_size_times_the_derivative(method):
    book = pd.Series(OPTIONS)

    def risk(row, factor):
        return figures(rk.estimate_risk(PRICES, book * np.where(np.arange(4) == row, factor, 1), method))

    slopes = [(risk(row, 1 + 1e-5) - risk(row, 1 - 1e-5)) / 2e-5 for row in range(4)]
    exact = slice(1 if method in ("historical", "filtered") else 0, 2)  # of scenarios, VaR's own derivative is noise
    found = rk.estimate_risk(PRICES, book, method).contributions
    np.testing.assert_allclose(found.iloc[:, exact], np.array(slopes)[:, exact], rtol=1e-4)


@pytest.mark.parametrize("volatility", ["ewma", "garch"])
def test_filtered_rescales_each_day_to_todays_volatility(volatility):
    rescaled = {}
    for asset, returns in RETURNS.items():
        if volatility == "ewma":
            path = np.sqrt(
                pd.Series([(returns**2).mean(), *returns**2]).ewm(alpha=0.06, adjust=False).mean().to_numpy()
            )
        else:
            fit = rk.fit_garch(returns, "zero")
            path = np.array([*fit.volatility, *fit.forecast()])
        rescaled[asset] = returns * path[-1] / path[:-1]
    pnl = pd.DataFrame(rescaled) @ EXPOSURES
    result = rk.estimate_risk(PRICES, POSITIONS, methods.Filtered(volatility))
    np.testing.assert_allclose(figures(result), [rk.value_at_risk(pnl), rk.expected_shortfall(pnl)])


def test_filtered_paths_match_every_pair_of_days():
    returns = RETURNS["JPM"].to_numpy()
    variances = pd.Series([np.mean(returns**2), *returns**2]).ewm(alpha=0.2, adjust=False).mean().to_numpy()
    scores = returns / np.sqrt(variances[:-1])
    first = np.sqrt(variances[-1]) * scores[:, None]
    second = np.sqrt(0.8 * variances[-1] + 0.2 * first**2) * scores
    pnl = PRICES["JPM"].iloc[-1] * ((1 + first) * (1 + second) - 1).ravel()
    result = rk.estimate_risk(PRICES, {"JPM": 1}, methods.Filtered(decay=0.8, paths=2_000_000), horizon=2)
    assert result.var == pytest.approx(rk.value_at_risk(pnl), abs=4 * result.var_se)
    assert result.es == pytest.approx(rk.expected_shortfall(pnl), abs=4 * result.es_se)


def test_cornish_fisher_against_the_integral_of_its_quantiles():
    s, k = stats.skew(PNL), stats.kurtosis(PNL)

    def quantile(p):
        z = stats.norm.ppf(p)
        return PNL.std() * (z + (z**2 - 1) * s / 6 + (z**3 - 3 * z) * k / 24 - (2 * z**3 - 5 * z) * s**2 / 36)

    result = rk.estimate_risk(PRICES, POSITIONS, "cornish_fisher")
    np.testing.assert_allclose(figures(result), [-quantile(0.01), -integrate.quad(quantile, 0, 0.01)[0] / 0.01], 1e-6)
    assert result.note == ""


def test_cornish_fisher_says_when_it_is_invalid():
    crashed = PRICES.mul(np.where(np.arange(len(PRICES)) < 300, 1, 0.7), axis=0)
    with pytest.warns(rk.RiskkitWarning, match="expansion is invalid"):
        assert "invalid" in repr(rk.estimate_risk(crashed, {"KO": 1}, "cornish_fisher"))


@pytest.mark.parametrize("shape", [-0.3, 0, 0.2, 0.6])
def test_the_pareto_fit_matches_scipy(shape):
    excesses = stats.genpareto.rvs(shape, scale=1e4, size=300, random_state=1)
    ours, (their_shape, _, their_scale) = fit_pareto(excesses), stats.genpareto.fit(excesses, floc=0)
    assert ours == pytest.approx((their_shape, their_scale), rel=1e-3, abs=1e-4)


def test_evt_extends_the_fitted_tail():
    losses = np.sort(-PNL[-500:])
    shape, _, scale = stats.genpareto.fit(losses[-50:] - losses[-51], floc=0)
    tail = stats.genpareto(shape, losses[-51], scale)
    result = rk.estimate_risk(PRICES, POSITIONS, "evt", 0.999, window=500)
    np.testing.assert_allclose(
        figures(result), [tail.isf(0.01), tail.expect(lb=tail.isf(0.01), conditional=True)], 1e-3
    )


def test_the_scenario_grid_is_binomial_and_keeps_a_hedged_books_risk():
    single = rk.estimate_risk(
        prices_with_covariance([[1]]), {"A": 1}, methods.ScenarioGrid((7,)), 0.95, shocks="absolute"
    )
    assert single.var == pytest.approx(4 / np.sqrt(6))  # the second of seven states, with 1/64 and 6/64 of the chance
    assert single.es == pytest.approx((6 / 64 + 4 * (0.05 - 1 / 64)) / 0.05 / np.sqrt(6))

    prices, spread = prices_with_covariance([[1, 0.99], [0.99, 1]]), {"A": 1, "B": -1}
    var = {
        states: rk.estimate_risk(prices, spread, methods.ScenarioGrid((7,), states), shocks="absolute").var
        for states in (1, 999)
    }
    assert var == pytest.approx({1: 0, 999: Z * np.sqrt(0.02)}, abs=0.005)


def test_a_price_below_zero_needs_absolute_shocks():
    prices = rk.data.load_prices("wti_futures").loc["2019":"2020-04-20"]
    with pytest.raises(rk.InputError, match=r"-37\.63 for CL01 on 2020-04-20.*shocks='absolute'"):
        rk.estimate_risk(prices, {"CL01": 1})
    assert rk.estimate_risk(prices, {"CL01": 1}, "historical", 0.999, shocks="absolute").var == pytest.approx(55.9)


def test_a_method_of_ones_own():
    class Doubled(methods.Historical):
        def estimate(self, window, confidence):
            return window.measure(2 * window.shocks, confidence)

    class Constant(methods.Method):
        def estimate(self, window, confidence):
            return methods.Figures(var=1, es=2)

    for run in (rk.estimate_risk, rk.forecast_risk):
        np.testing.assert_allclose(run(PRICES, POSITIONS, Doubled()).es, 2 * run(PRICES, POSITIONS, "historical").es)
        assert np.all(run(PRICES, POSITIONS, Constant()).es == 2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rk.estimate_risk(PRICES, {"XON": 1}), "prices lacks XON"),
        (lambda: rk.estimate_risk(PRICES, POSITIONS, "historic"), "did you mean 'historical'"),
        (lambda: rk.estimate_risk(PRICES, POSITIONS, methods.Normal), "an object such as"),
        (lambda: rk.estimate_risk(PRICES, POSITIONS, confidence=99), r"did you mean 0\.99"),
        (lambda: rk.estimate_risk(PRICES, POSITIONS, horizon=0), "horizon must be"),
        (lambda: rk.estimate_risk(PRICES, POSITIONS, window=754), "needs 755 days of prices, and there are 754"),
        (lambda: rk.estimate_risk(PRICES, POSITIONS, "evt", window=50), "at least 100 returns"),
        (lambda: rk.estimate_risk(PRICES, POSITIONS, "evt", 0.8), "outside the fitted tail"),
        (lambda: rk.estimate_risk(PRICES[::-1], POSITIONS), "ascending"),
        (lambda: rk.estimate_risk(PRICES.shift(), POSITIONS), "NaN for JPM on 2010-01-04"),
        (lambda: rk.estimate_risk(PRICES.to_numpy(), POSITIONS), "must be a DataFrame"),
        (lambda: rk.estimate_risk(PRICES, OPTIONS, methods.MonteCarlo(paths=10**8)), "over the limit"),
        (lambda: rk.estimate_risk(PRICES, POSITIONS, methods.TCopula(degrees={"JPM": 4})), "degrees lacks XOM"),
        (lambda: methods.MonteCarlo(paths=10**13), "paths must be"),
        (lambda: methods.MonteCarlo(sampling="latin_cube"), "latin_hypercube"),
        (lambda: methods.StudentT(degrees=2), "above 2"),
        (lambda: methods.Importance(paths=100, strata=40), "strata"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(rk.InputError, match=message):
        call()
