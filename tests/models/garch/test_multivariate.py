import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import riskkit as rk
from riskkit.models import fit_ccc, simulate_ccc

PARAMS = pd.DataFrame(
    {"mu": [0.05, 0], "phi": [0.1, -0.2], "omega": [0.1, 0.05], "alpha": [0.08, 0.12], "beta": [0.8, 0.83]}, ["A", "B"]
)
RHO = [[1, 0.6], [0.6, 1]]
SPILL = pd.DataFrame([[0, 0.07], [0, 0]], ["A", "B"], ["A", "B"])


@pytest.mark.parametrize("spillovers", [None, SPILL])
def test_known_parameters_are_recovered(spillovers):
    returns, volatility = simulate_ccc(PARAMS, RHO, 20_000, degrees=10, spillovers=spillovers)
    fit = fit_ccc(returns, spillovers=spillovers is not None)
    assert (abs(fit.params - PARAMS) < 3.5 * fit.errors).all(axis=None)
    assert fit.errors.max(axis=None) < 0.02
    assert fit.correlation.loc["A", "B"] == pytest.approx(0.6, abs=0.02)
    np.testing.assert_allclose(
        fit.spillovers.to_numpy()[[0, 1], [1, 0]], [0.07 * (spillovers is not None), 0], atol=0.02
    )
    assert abs(fit.forecasts(returns).volatility.shift() / volatility - 1).mean(axis=None) < 0.02


def test_each_equation_is_the_univariate_fit_with_errors_of_the_right_size():
    returns = simulate_ccc(PARAMS, RHO, 5000)[0]
    fit, alone = fit_ccc(returns), rk.fit_garch(returns["B"], "ar1")
    np.testing.assert_allclose(fit.params.loc["B"], alone.params)
    np.testing.assert_allclose(fit.residuals["B"], alone.residuals)
    np.testing.assert_allclose(fit.errors.loc["B"], alone.robust_errors, rtol=0.1)
    assert fit.forecasts(returns).volatility["B"].iloc[-1] == pytest.approx(alone.forecast().item())


def test_spillovers_reach_the_optimum_of_a_plain_loop():
    returns = simulate_ccc(PARAMS.assign(mu=0, phi=0), RHO, 600, spillovers=SPILL)[0] * [1, 50]
    fit, squares = fit_ccc(returns, "zero", spillovers=True), returns.to_numpy() ** 2

    def criterion(point):
        omega, own, other, beta = np.abs(point)
        total, variance, before = 0, squares[:, 0].mean(), squares.mean(axis=0)
        for today in squares:
            variance = omega + own * before[0] + other / 2500 * before[1] + beta * variance
            total, before = total + np.log(variance) + today[0] / variance, today
        return total

    found = [fit.params.loc["A", "omega"], *fit.spillovers.loc["A"] * [1, 2500], fit.params.loc["A", "beta"]]
    assert criterion(found) < optimize.minimize(criterion, [0.1, 0.08, 0.07, 0.8]).fun + 1e-4


def test_a_dynamic_correlation_is_recovered():
    rng, level, a, b = np.random.default_rng(0), np.array(RHO), 0.04, 0.93
    q, shocks, path = level, [], []
    for draw in rng.standard_normal((8000, 2)):
        path.append(rho := q[0, 1] / np.sqrt(q[0, 0] * q[1, 1]))
        shocks.append(z := np.array([draw[0], rho * draw[0] + np.sqrt(1 - rho**2) * draw[1]]))
        q = (1 - a - b) * level + a * np.outer(z, z) + b * q
    fit = fit_ccc(returns := pd.DataFrame(shocks), "zero", correlation="dynamic")
    assert (abs(fit.dynamics - [a, b]) < [0.015, 0.035]).all()  # three times their spread over seeds
    assert abs(fit.forecasts(returns).correlation(0, 1).shift() - path).mean() < 0.02


@pytest.mark.parametrize("options", [{}, {"spillovers": True}, {"correlation": "dynamic"}])
def test_no_forecast_or_weight_moves_with_later_returns(options):
    returns = simulate_ccc(PARAMS, RHO, 400)[0]
    fit, changed = fit_ccc(returns[:300], **options), returns.mul(np.where(returns.index >= 350, -3, 1), axis=0)
    before, after = (rk.portfolio.rebalanced_weights(fit.forecasts(each), 0.02) for each in (returns, changed))
    assert before[:350].equals(after[:350])
    assert (before[350:] != after[350:]).all(axis=None)


@pytest.mark.parametrize("target", [None, 0.0004])
def test_rebalanced_weights_against_an_optimiser(target):
    returns = rk.data.simple_returns(rk.data.load_prices("us_stocks").iloc[-600:, :4])
    forecasts = fit_ccc(returns).forecasts(returns)
    mean, volatility = forecasts.mean.iloc[-1].to_numpy(), forecasts.volatility.iloc[-1].to_numpy()
    covariance = forecasts.correlations[-1] * np.outer(volatility, volatility)
    rules = [{"type": "eq", "fun": lambda w: [w.sum() - 1, 1e3 * (w @ mean - (target or 0))][: 1 + bool(target)]}]
    best = optimize.minimize(lambda w: 1e4 * w @ covariance @ w, np.ones(4), constraints=rules, tol=1e-12)
    np.testing.assert_allclose(rk.portfolio.rebalanced_weights(forecasts, target).iloc[-1], best.x, atol=1e-5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: fit_ccc(r.assign(B=0)), "returns of B that end at 99 are constant"),
        (lambda r: fit_ccc(r.assign(B=r["A"]), correlation="dynamic"), "none a copy"),
        (lambda r: fit_ccc(r[:20]), "at least 30"),
        (lambda r: fit_ccc(r).forecasts(r[["A"]]), "returns lacks B"),
        (lambda r: simulate_ccc(PARAMS.assign(beta=0.95), RHO, 10), "sum at most 1"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(rk.InputError, match=message):
        call(simulate_ccc(PARAMS, RHO, 100)[0])
