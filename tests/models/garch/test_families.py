import math

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from arch.univariate import SkewStudent
from scipy import integrate, stats
from statsmodels.tools.numdiff import approx_fprime

import riskkit as rk
from riskkit.models import garch
from riskkit.models.garch import parts
from riskkit.models.garch.combined import Combined
from riskkit.models.garch.shocks import SkewedShocks

RETURNS = 100 * rk.data.log_returns(rk.data.load_prices("sp500")["SP500"]).loc["2005":"2010"]
STOCKS = 100 * rk.data.log_returns(rk.data.load_prices("us_stocks"))
MODELS = [
    ("garch", "skewt", "constant"),
    ("gjr", "normal", "zero"),
    ("gjr", "t", "ar1"),
    ("gjr", "skewt", "constant"),
    ("egarch", "normal", "ar1"),
    ("egarch", "t", "constant"),
    ("egarch", "skewt", "zero"),
]


def archs(returns, fit, family, dist, mean):
    """arch's model of the returns, and its fit from our starting value."""
    vol, start = "EGARCH" if family == "egarch" else "GARCH", ((fit.residuals * fit.volatility) ** 2).mean()
    model = arch_model(
        returns, mean="AR" if mean == "ar1" else mean, lags=1, vol=vol, o=int(family != "garch"), dist=dist
    )
    return model, model.fit(disp="off", backcast=float(start), tol=1e-10)


def instability(fit):
    (alpha, gamma, beta), z = fit.params[["alpha", "gamma", "beta"]], fit.residuals
    return np.log(abs(beta - (alpha * abs(z) + gamma * z) / 2)).sum()


@pytest.mark.parametrize(("family", "dist", "mean"), MODELS)
def test_likelihood_optimum_and_errors_match_arch(family, dist, mean):
    returns = STOCKS["JNJ"].loc["2005":"2009"]
    fit = rk.fit_garch(returns, mean, dist, family=family)
    model, theirs = archs(returns, fit, family, dist, mean)
    start = float(((fit.residuals * fit.volatility) ** 2).mean())
    e, variances = (fit.residuals * fit.volatility).to_numpy(), np.empty(len(fit.residuals))
    inner, shape = fit.params["omega":"beta"].to_numpy(), fit.params["beta":].to_numpy()[1:]
    process = model.volatility
    process.compute_variance(
        inner.copy(), e.copy(), variances, process.backcast_transform(start), process.variance_bounds(e)
    )
    np.testing.assert_allclose(fit.volatility**2, variances, rtol=1e-10)
    assert fit.loglikelihood == pytest.approx(model.distribution.loglikelihood(shape, e, variances), abs=1e-8)
    assert -1e-4 < fit.loglikelihood - theirs.loglikelihood < 0.01
    assert (abs(fit.params.to_numpy() - theirs.params.to_numpy()) < 0.05 * fit.errors.to_numpy()).all()

    # arch's differences straddle the kinks that EGARCH has in the mean, so the errors that they touch are left out.
    kept = ~fit.params.index.isin(["mu", "phi", "omega"] if family == "egarch" and mean != "zero" else [])
    plain = np.sqrt(np.diag(model.compute_param_cov(theirs.params.to_numpy(), robust=False)))
    np.testing.assert_allclose(fit.errors[kept], plain[kept], rtol=0.05)
    np.testing.assert_allclose(fit.robust_errors[kept], theirs.std_err[kept], rtol=0.05)


@pytest.mark.parametrize("means", [0, 1, 2])
@pytest.mark.parametrize("dist", ["normal", "skewt"])
@pytest.mark.parametrize("family", ["garch", "gjr", "egarch", "edge"])
def test_analytic_derivatives_match_differences(family, dist, means):
    problem = Combined.of(RETURNS.to_numpy()[:150].copy(), means, dist, family.replace("edge", "egarch"))
    used = problem.box().used
    point = np.where(used, [0.1, -0.1, 0.07, 0.12, 0.1, 0.8, 0.2, -0.2], [0, 0, 0, 0, 0, 0, 0.2, 0])
    if family == "edge":
        point[parts.OMEGA : parts.BETA] = 0, -0.02, 0.01
        while parts.penalty(problem.y, problem.regressors, point) < 0.1:
            point[parts.BETA] += 0.0002
    _, gradient, hessian = problem.at(point)
    slopes, curves = (approx_fprime(point, lambda at, i=i: problem.at(at)[i], 1e-7, centered=True) for i in (0, 1))
    np.testing.assert_allclose(gradient[used], slopes[used], rtol=1e-5)
    np.testing.assert_allclose(hessian[used][:, used], curves[used][:, used], rtol=1e-4)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"mean": "ar1", "dist": "t"},
        {"family": "gjr", "dist": "skewt", "mean": "ar1"},
        {"family": "egarch", "dist": "t"},
        {"family": "gjr", "p": 2, "q": 2},
        {"family": "egarch", "p": 2, "mean": "ar1"},
        {"p": 3, "q": 0},
    ],
)
def test_fit_filter_and_forecast_are_one_recursion(options):
    fit = rk.fit_garch(RETURNS[:1100], **options)
    longer = fit.filter(RETURNS[:1200])
    pd.testing.assert_series_equal(fit.filter(RETURNS[:1100]), fit.volatility, rtol=1e-12)
    assert longer[RETURNS.index[1100]] == pytest.approx(fit.forecast(1)[1], rel=1e-12)
    assert fit.filter(RETURNS[:1200] * np.where(np.arange(1200) < 1199, 1, 9)).equals(longer)


def test_a_higher_order_forecasts_as_arch_does_and_is_no_worse_than_the_first():
    fit = rk.fit_garch(RETURNS, family="gjr", p=2, q=2)
    theirs = arch_model(RETURNS, p=2, o=1, q=2).fix(fit.params.to_numpy())
    np.testing.assert_allclose(fit.forecast(10) ** 2, theirs.forecast(horizon=10).residual_variance.iloc[-1], rtol=1e-9)
    assert fit.loglikelihood > rk.fit_garch(RETURNS, family="gjr").loglikelihood - 0.01


def test_a_skewed_gjr_forecast_is_the_mean_of_its_paths():
    fit = rk.fit_garch(RETURNS, "zero", "skewt", family="gjr")
    np.testing.assert_allclose(fit.simulate(20, paths=100_000).std(), fit.forecast(20), rtol=0.025)


@pytest.mark.parametrize("year", ["2013", "2017", "2021"])
def test_every_year_of_every_stock_fits_and_egarch_is_stable(year):
    for _, returns in STOCKS.loc[year].items():
        plain, gjr, egarch = (rk.fit_garch(returns, family=family) for family in garch.FAMILIES)
        assert gjr.loglikelihood >= plain.loglikelihood - 1e-6
        assert instability(egarch) < 0


@pytest.mark.parametrize(
    "returns",
    [STOCKS["RRC"].loc["2015-01-21":][:500], STOCKS["WMT"].loc["2017"], STOCKS["JPM"][3000:3750]],
    ids=["hard for arch", "a peak on a kink", "two peaks in a long sample"],
)
def test_a_model_fits_no_worse_than_one_that_it_contains(returns):
    values = np.array(
        [
            [[rk.fit_garch(returns, mean, dist, family=family).loglikelihood for mean in ("zero", "constant")]]
            for family in garch.FAMILIES
            for dist in garch.DISTRIBUTIONS
        ]
    ).reshape(3, 3, 2)
    assert (values[1] >= values[0] - 1e-6).all()
    assert (values[:, 2] >= values[:, 1] - 1e-6).all()
    assert (values[:, 1] >= values[:, 0] - 0.3).all()
    assert (values[..., 1] >= values[..., 0] - 1e-6).all()


@pytest.mark.parametrize(("family", "dist"), [("gjr", "skewt"), ("egarch", "t"), ("garch", "t")])
def test_rolling_and_light_fits_are_the_full_fits(family, dist):
    table = rk.rolling_garch(RETURNS[:1040], 1000, dist=dist, family=family)
    for row in (7, 40):
        fit = rk.fit_garch(RETURNS[row : row + 1000], dist=dist, family=family)
        assert list(table) == [*fit.params.index, "loglikelihood"]
        assert table["loglikelihood"].iloc[row] == pytest.approx(fit.loglikelihood, abs=1e-4)
        assert (abs(table.iloc[row, :-1] - fit.params) < 0.02 * fit.errors).all()
    light = garch.fit_series(RETURNS[40:1040].to_numpy(), family, dist)
    np.testing.assert_allclose(light.volatility, [*fit.volatility, fit.forecast()[1]], rtol=1e-3)
    np.testing.assert_allclose(light.process.variances(3), fit.forecast(3) ** 2, rtol=1e-3)


@pytest.mark.parametrize(("skew", "confidence"), [(0, 0.99), (-0.3, 0.975), (0.4, 0.99), (0.6, 0.6), (-0.6, 0.5)])
def test_skewed_tails_and_draws_match_archs_density(skew, confidence):
    def moment(power, below):
        def weighted(z):
            return z**power * math.exp(SkewStudent().loglikelihood([5, skew], np.array([z]), np.ones(1)))

        return integrate.quad(weighted, -np.inf, below)[0]

    var, es = garch.shock_tail("skewt" if skew else "t", {"nu": 5, "skew": skew or 0.5}, confidence)
    assert moment(0, -var) == pytest.approx(1 - confidence, rel=1e-6)
    assert -moment(1, -var) / (1 - confidence) == pytest.approx(es, rel=1e-6)
    assert SkewedShocks(5, skew).downside() == pytest.approx(moment(2, 0), rel=1e-6)
    draws = SkewedShocks(5, skew).draw(np.random.default_rng(0), 1, 20_000)[0]
    assert stats.kstest(draws, lambda z: SkewStudent().cdf(z, [5, skew])).pvalue > 0.01


def test_the_normal_tail():
    assert garch.shock_tail("normal", {}, 0.99) == pytest.approx((2.326348, 2.665214))


def test_filter_warns_when_egarch_runs_away():
    fits = (rk.fit_garch(returns, family="egarch") for _, returns in STOCKS.loc["2017"].items())
    fit = next(fit for fit in fits if fit.params["alpha"] < -abs(fit.params["gamma"]))
    with pytest.warns(rk.RiskkitWarning, match="unstable on these returns of AMD"):
        assert np.isfinite(fit.filter(STOCKS["AMD"].loc["2020"])).all()


@pytest.mark.parametrize("options", [{}, {"family": "gjr"}, {"family": "egarch", "dist": "t"}, {"p": 2}])
def test_errors_name_the_asset_and_the_cause(options):
    with pytest.raises(rk.InputError, match="at least 30 returns of SP500, got 10"):
        rk.fit_garch(RETURNS[:10], **options)
    with pytest.raises(rk.InputError, match=r"returns of SP500 that end .* are constant"):
        rk.fit_garch(0 * RETURNS, **options)


def test_a_fit_that_fails_names_the_asset():
    stale = RETURNS[:200].where(np.arange(200) < 3, 0)
    with pytest.raises(rk.FitError, match=r"For SP500: .* no maximum .* stale"):
        rk.fit_garch(stale, "zero", family="egarch")
    with pytest.raises(rk.FitError, match="For SP500: In the window that ends"):
        rk.rolling_garch(stale, 200, "zero", family="egarch")
