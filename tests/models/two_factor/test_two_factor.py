from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from scipy import integrate, stats

import riskkit as rk
from riskkit.models import GibsonSchwartz, SchwartzSmith

MODEL = SchwartzSmith(1.49, 0.286, 0.145, 0.3, 0.157, -0.0125, 0.0115)
STATE = pd.Series({"chi": 0.2, "xi": 3.0})


def history(dates, seed=0):
    """Weekly quotes of contracts whose maturities shorten and roll, with 1% of pricing error."""
    factors = MODEL.simulate(STATE, np.arange(1, dates + 1) / 52, 1, seed).reset_index(drop=True)
    years = pd.DataFrame(np.add.outer(-np.arange(dates) % 4 / 52, [0.05, 0.4, 1, 2]))
    exact = np.array([MODEL.futures_prices(factors.loc[day], years.loc[day]) for day in range(dates)])
    return pd.DataFrame(exact * np.exp(np.random.default_rng(seed).normal(0, 0.01, exact.shape))), years, factors


def test_the_published_estimates(reference_data):
    prices = rk.read_prices(reference_data / "wti_weekly_1990_1995.csv")
    fit = rk.fit_schwartz_smith(prices, np.array([1, 5, 9, 13, 17]) / 12, 1 / 52)
    assert fit.params[["kappa", "rho"]].tolist() == pytest.approx([1.50, 0.43], abs=0.005)
    assert fit.params[["sigma_chi", "sigma_xi", "mu_xi_star"]].tolist() == pytest.approx([0.32, 0.161, 0.009], abs=5e-4)


def test_known_parameters_are_recovered_with_missing_quotes_and_shortening_maturities():
    prices, years, factors = history(500)
    prices = prices.mask(np.random.default_rng(1).random(prices.shape) < 0.15)
    prices.loc[100] = np.nan
    fit = rk.fit_schwartz_smith(prices, years[[3, 2, 1, 0]], 1 / 52)
    assert (abs(fit.params - pd.Series(asdict(MODEL))) < 3 * fit.errors).all()
    assert fit.errors["mu_xi"] == pytest.approx(0.145 / np.sqrt(500 / 52), rel=0.1)
    assert fit.noise.mean() == pytest.approx(0.01, rel=0.1)
    assert (fit.factors - factors).std().max() < 0.025
    np.testing.assert_allclose(fit.fitted.loc[100], fit.model.futures_prices(fit.factors.loc[100], years.loc[100]))


def test_the_likelihood_is_the_joint_normal_density_of_all_the_quotes():
    prices, years, _ = history(40)
    fit = rk.fit_schwartz_smith(prices, years, 1 / 52, noise="common")
    m, t, wide = fit.model, np.repeat(np.arange(40) / 52, 4), 1e5
    short, first = np.exp(-m.kappa * years.to_numpy().ravel()), np.minimum.outer(t, t)
    reach = short[:, None] * np.exp(-m.kappa * (t[:, None] - first))
    both = m.rho * m.sigma_chi * m.sigma_xi * (1 - np.exp(-m.kappa * first)) / m.kappa
    covariance = reach * reach.T * m.sigma_chi**2 * (1 - np.exp(-2 * m.kappa * first)) / (2 * m.kappa)
    covariance += (reach + reach.T) * both + m.sigma_xi**2 * first + np.eye(160) * fit.noise[0] ** 2
    covariance += wide * (1 + np.outer(*[short * np.exp(-m.kappa * t)] * 2))
    mean = np.log(m.futures_prices(0 * STATE, years.to_numpy().ravel())) + m.mu_xi * t
    factor = stats.Covariance.from_cholesky(np.linalg.cholesky(covariance))
    density = stats.multivariate_normal(mean, factor).logpdf(np.log(prices).to_numpy().ravel())
    assert fit.loglikelihood == pytest.approx(density + np.log(wide), abs=1e-3)


@pytest.mark.slow
def test_the_highest_of_two_peaks_is_found():
    curve, ranks = rk.data.load_curve("wti_futures", end="2019"), [1, 3, 6, 12, 24, 36]
    fit = rk.fit_schwartz_smith(curve.nearby(ranks)[::5], curve.nearby_days(ranks)[::5] / 365, 5 / 252)
    assert fit.loglikelihood > 10862  # the best of climbs from all 15 pairs of columns; a single climb ends at 10734


@given(*[st.floats(0.05, 2)] * 3, st.floats(-0.95, 0.95), *[st.floats(-0.3, 0.3)] * 5)
def test_both_forms_give_the_same_futures_prices(kappa, spot, ratio, rho, alpha, premium, mu, rate, delta):
    model = GibsonSchwartz(kappa, spot, ratio * kappa, rho, alpha, premium, mu, rate)
    other, chi = model.to_schwartz_smith(), (delta - alpha) / kappa
    factors = pd.Series({"chi": chi, "xi": np.log(50) - chi})
    expected = model.futures_prices(pd.Series({"spot": 50, "convenience_yield": delta}), [0, 0.1, 1, 5])
    np.testing.assert_allclose(other.futures_prices(factors, [0, 0.1, 1, 5]), expected)
    assert expected[0] == pytest.approx(50)
    assert other.convenience_yield(factors, rate) == pytest.approx(delta, abs=1e-9)
    assert asdict(other.to_gibson_schwartz(rate)) == pytest.approx(asdict(model), abs=1e-9)


@pytest.mark.parametrize("years", [[2], [0.1, 0.5, 2]])
def test_without_risk_premia_a_futures_price_is_the_mean_simulated_spot(years):
    model = SchwartzSmith(1.49, 0.286, 0.145, 0.3, 0, 0.05, 0.05)
    spot = np.exp(model.simulate(STATE, years, 200_000).loc[2].sum(axis=1))
    assert spot.mean() == pytest.approx(model.futures_prices(STATE, [2])[2], abs=4 * spot.sem())
    assert np.log(spot).std() == pytest.approx(model.volatility([2], expiry=2)[2] * np.sqrt(2), rel=0.007)


def test_simulated_contracts_stop_at_their_expiry():
    def covariance(a, b):
        def instant(t):
            x, y = 0.286 * np.exp(-1.49 * (np.array([a, b]) - t))
            return x * y + 0.3 * 0.145 * (x + y) + 0.145**2

        return integrate.quad(instant, 0, min(a, b, 1))[0]

    years = pd.Series({"near": 0.3, "middle": 1.2, "far": 3})
    paths = MODEL.simulate_futures(0 * years + 50, years[::-1], 1, 400_000)
    np.testing.assert_allclose(paths.mean(), 50, rtol=0.002)
    np.testing.assert_allclose(np.log(paths).cov(), [[covariance(a, b) for a in years] for b in years], rtol=0.02)
    assert MODEL.volatility([0.3], 0.3).item() ** 2 * 0.3 == pytest.approx(covariance(0.3, 0.3))
    assert MODEL.volatility([1]).item() == pytest.approx(MODEL.volatility([1], 1e-7).item())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda p, y: (p.assign(far=np.nan), [1, 2, 3, 4, 5]), "maturity far has no quotes"),
        (lambda p, y: (p.mask(p == p.iloc[5, 1], -37.63), y), r"-37\.63 for 1 at 5"),
        (lambda p, y: (p, y * 365), "maturity in years"),
        (lambda p, y: (p, y[1:]), "NaN for 0 at 0"),
        (lambda p, y: (p, [1, 2]), "each of the 4 columns"),
        (lambda p, y: (p[[0]], [1]), "two maturities"),
        (lambda p, y: (0 * p + 1, y), "never move"),
    ],
)
def test_bad_input_is_refused(change, message):
    with pytest.raises(rk.InputError, match=message):
        rk.fit_schwartz_smith(*change(*history(40)[:2]), 1 / 52)
