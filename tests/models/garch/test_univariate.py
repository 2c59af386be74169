import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from hypothesis import given, settings, strategies as st
from scipy import stats
from statsmodels.tools.numdiff import approx_fprime

import riskkit as rk
from riskkit.models.garch import kernel
from riskkit.models.garch.solver import Problem, in_use

RETURNS = 100 * rk.data.log_returns(rk.data.load_prices("sp500")["SP500"]).loc["2005":"2010"]
MODELS = [(mean, dist) for mean in ("zero", "constant", "ar1") for dist in ("normal", "t")]


def daily_likelihood(params, y, regressors, student):
    """The model written out plainly."""
    e = y - params[: len(regressors)] @ regressors
    omega, alpha, beta, nu = params[2:]
    h = [omega + (alpha + beta) * np.mean(e**2)]
    for shock in e[:-1]:
        h.append(omega + alpha * shock**2 + beta * h[-1])
    return (
        stats.t.logpdf(e, nu, scale=np.sqrt(np.array(h) * (nu - 2) / nu))
        if student
        else stats.norm.logpdf(e, 0, np.sqrt(h))
    )


def test_the_published_benchmark(reference_data):
    fit = rk.fit_garch(pd.read_csv(reference_data / "dem2gbp.csv")["DEM2GBP"])
    expected = {"mu": -0.00619041, "omega": 0.0107613, "alpha": 0.153134, "beta": 0.805974}
    assert fit.params.to_dict() == pytest.approx(expected, rel=1e-5)
    assert list(fit.errors) == pytest.approx([0.00846212, 0.00285271, 0.0265228, 0.0335527], rel=1e-5)
    assert fit.loglikelihood == pytest.approx(-1106.608, abs=5e-4)


@pytest.mark.parametrize(
    ("series", "first", "last", "unit", "archs"),
    [("Gasoline NYH", "2005-02-07", "2006-02-03", 100, -640.167), ("ULSD NYH", "2012-02-27", "2013-02-22", 1, 751.952)],
)
def test_the_higher_of_two_peaks_in_a_real_year(reference_data, series, first, last, unit, archs):
    prices = pd.read_csv(reference_data / "eia_spot.csv", index_col=0, parse_dates=True)[series].dropna()
    assert rk.fit_garch(unit * prices.pct_change()[first:last], "zero").loglikelihood == pytest.approx(archs, abs=1e-3)


@pytest.mark.parametrize("means", [0, 1, 2])
@pytest.mark.parametrize("student", [False, True])
def test_analytic_derivatives_match_differences(means, student):
    problem, used = Problem.of(RETURNS.to_numpy()[:150].copy(), means, student), in_use(means, student)
    params, data = np.array([0.1, -0.2, 0.07, 0.12, 0.8, 5.5]), (problem.y, problem.regressors)
    value, gradient, hessian, work = kernel.likelihood(*data, params, student)
    daily = approx_fprime(params, daily_likelihood, args=(*data, student), centered=True).T
    curvature = approx_fprime(params, lambda at: kernel.likelihood(*data, at, student)[1], centered=True)
    shocks = problem.y - params[:means] @ problem.regressors
    scores = kernel.scores(
        work, data[1], shocks, kernel.variance_path(shocks, *params[2:5])[:-1], 5.5 if student else None
    )

    assert value == pytest.approx(daily_likelihood(params, *data, student).sum(), rel=1e-12)
    np.testing.assert_allclose(gradient, daily.sum(axis=1), rtol=1e-6, atol=1e-7)
    np.testing.assert_allclose(scores, daily, rtol=1e-5, atol=1e-7)
    np.testing.assert_allclose(hessian[used][:, used], curvature[used][:, used], rtol=1e-6)


@pytest.mark.parametrize(("mean", "dist"), MODELS)
def test_fit_errors_and_forecast_match_arch(mean, dist):
    returns = RETURNS[:900]
    fit = rk.fit_garch(returns, mean, dist)
    model = arch_model(returns, mean="AR" if mean == "ar1" else mean, lags=1, dist=dist)
    theirs = model.fit(disp="off", backcast=float(((fit.residuals * fit.volatility) ** 2).mean()), tol=1e-12)
    assert fit.loglikelihood == pytest.approx(theirs.loglikelihood, abs=1e-3)
    assert (abs(fit.params.to_numpy() - theirs.params.to_numpy()) < 0.02 * fit.errors.to_numpy()).all()
    np.testing.assert_allclose(fit.robust_errors, theirs.std_err, rtol=0.02)
    np.testing.assert_allclose(fit.volatility, theirs.conditional_volatility.dropna(), rtol=2e-3)
    np.testing.assert_allclose(fit.forecast(20) ** 2, theirs.forecast(horizon=20).residual_variance.iloc[-1], rtol=5e-3)


@pytest.mark.parametrize(
    "options", [{}, {"mean": "ar1", "dist": "t"}, {"family": "gjr"}, {"family": "egarch", "dist": "skewt"}, {"p": 2}]
)
def test_units_do_not_matter_and_simulation_matches_the_forecast(options):
    percent, fraction = (rk.fit_garch(RETURNS / divisor, **options) for divisor in (1, 100))
    powers = percent.params.index.map({"mu": 1, "omega": 2}).fillna(0)
    expected = percent.params / 100.0**powers
    if options.get("family") == "egarch":
        expected["omega"] = percent.params["omega"] - 2 * np.log(100) * (1 - percent.params["beta"])
    np.testing.assert_allclose(fraction.params, expected, rtol=1e-3, atol=1e-8)
    np.testing.assert_allclose(100 * fraction.volatility, percent.volatility, rtol=1e-3)
    assert fraction.loglikelihood - percent.loglikelihood == pytest.approx(len(percent.volatility) * np.log(100))

    paths = fraction.simulate(5, paths=100_000, seed=1)
    assert paths.equals(fraction.simulate(5, paths=100_000, seed=1))
    np.testing.assert_allclose(paths.std(), fraction.forecast(5), rtol=0.025)


def test_gjr_is_the_fit_that_arch_gives():
    theirs = arch_model(RETURNS, o=1).fit(disp="off", backcast=float(RETURNS.var(ddof=0)))
    ours = rk.fit_garch(RETURNS / 100, family="gjr")
    assert list(ours.params.index) == ["mu", "omega", "alpha", "gamma", "beta"]
    np.testing.assert_allclose(ours.params * [100, 1e4, 1, 1, 1], theirs.params, atol=2e-4)
    np.testing.assert_allclose(ours.robust_errors["omega"] * 1e4, theirs.std_err["omega"], rtol=0.05)


def test_an_optimum_on_the_boundary():
    noise = np.random.default_rng(0).standard_normal(1000)
    swings = rk.fit_garch(noise * np.tile([1, 3], 500), "zero")  # a large shock is followed by a small one
    assert swings.params["alpha"] == 0
    assert np.isnan(swings.errors["alpha"])
    growth = rk.fit_garch(noise * np.exp(np.linspace(0, 4, 1000)), "zero")
    assert growth.params["alpha"] + growth.params["beta"] == pytest.approx(1, abs=1e-15)
    assert growth.errors["alpha"] == pytest.approx(growth.errors["beta"])


@settings(max_examples=150)
@given(
    st.integers(0, 10**6),
    st.integers(30, 300),
    st.sampled_from([1.5, 3, 50]),
    st.sampled_from([0, 0.3]),
    st.sampled_from(MODELS),
)
def test_any_sample_fits_no_worse_than_a_constant_variance(seed, days, tails, stale, model):
    rng = np.random.default_rng(seed)
    returns = rng.standard_t(tails, days) * (rng.random(days) > stale) * 10.0 ** rng.integers(-6, 6)
    fit, used = rk.fit_garch(returns, *model), returns[model[0] == "ar1" :]
    assert fit.params["omega"] > 0 <= fit.params["alpha"] <= fit.params["alpha"] + fit.params["beta"] <= 1 + 1e-15
    assert fit.loglikelihood >= stats.norm.logpdf(used, 0, np.sqrt(np.mean(used**2))).sum() - (
        0.3 if model[1] == "t" else 1e-6
    )


@pytest.mark.parametrize(("mean", "dist"), [("zero", "normal"), ("ar1", "t")])
def test_rolling_fits_are_the_fresh_fits_and_ignore_the_future(mean, dist):
    table = rk.rolling_garch(RETURNS[:1100], 800, mean, dist)
    assert list(table.index) == list(RETURNS.index[799:1100])
    for row in range(0, 301, 20):
        fit = rk.fit_garch(RETURNS[row : row + 800], mean, dist)
        assert table.iloc[row].to_dict() == pytest.approx({**fit.params, "loglikelihood": fit.loglikelihood}, rel=1e-3)
        assert table["loglikelihood"].iloc[row] == pytest.approx(fit.loglikelihood, abs=1e-6)
    changed = RETURNS[:1100] * np.where(np.arange(1100) < 1000, 1, 5)
    assert rk.rolling_garch(changed, 800, mean, dist)[:201].equals(table[:201])


def test_other_families_roll_too():
    table = rk.rolling_garch(RETURNS[:803], 800, family="gjr")
    assert table["loglikelihood"].iloc[-1] == pytest.approx(
        rk.fit_garch(RETURNS[3:803], family="gjr").loglikelihood, abs=1e-3
    )


def test_garch_covariance_joins_each_assets_forecast():
    returns = rk.data.log_returns(rk.data.load_prices("us_stocks").loc["2008", ["JPM", "XOM"]])
    first, second = (rk.fit_garch(returns[asset], "zero") for asset in returns)
    x, y = first.residuals, second.residuals
    expected = first.forecast()[1] * second.forecast()[1] * (x @ y) / np.sqrt((x @ x) * (y @ y))
    assert rk.models.estimate_covariance(returns, "garch").loc["JPM", "XOM"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rk.fit_garch(np.full(100, 0.01)), "constant"),
        (lambda: rk.fit_garch(RETURNS[:10]), "at least 30 returns"),
        (lambda: rk.fit_garch(RETURNS[::-1]), "ascending"),
        (lambda: rk.fit_garch(RETURNS.shift()), "NaN for SP500 on 2005-01-03"),
        (lambda: rk.fit_garch(RETURNS, dist="student"), "normal, t, skewt"),
        (lambda: rk.rolling_garch(RETURNS[:100]), "window must be a whole number from 30 to 100"),
        (lambda: rk.rolling_garch(RETURNS.mask(RETURNS.index.year == 2006, 0), 100), "end on 2006-05-25 are constant"),
        (lambda: rk.fit_garch(RETURNS).simulate(1000, 10**9), "paths must be"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(rk.InputError, match=message):
        call()
