import numpy as np
import pandas as pd
import pytest

import riskkit as rk
from riskkit import methods

PRICES = rk.data.load_prices("us_stocks").iloc[-1101:, :4]
RETURNS = rk.data.simple_returns(PRICES)
MODEL = rk.models.fit_ccc(RETURNS[:1000])


def quantities(prices):
    return rk.portfolio.rebalanced_weights(MODEL.forecasts(rk.data.simple_returns(prices))) / prices


def test_virtual_is_one_garch_on_the_past_pnl_of_each_days_weights():
    table = rk.forecast_risk(PRICES, quantities(PRICES), "virtual", window=1000, days=100)
    weights = quantities(PRICES) * PRICES
    np.testing.assert_allclose(table["pnl"], (weights.shift() * RETURNS).sum(axis=1)[-100:])
    for day in (-1, -50):
        pnl = RETURNS[day - 1000 : day] @ weights.iloc[day - 1]
        fit = rk.fit_garch(pnl, "ar1")
        expected = (
            fit.forecast().item() * rk.value_at_risk(fit.residuals)
            - fit.params["mu"]
            - fit.params["phi"] * pnl.iloc[-1]
        )
        assert table["var"].iloc[day] == pytest.approx(expected, rel=1e-4)
        today = rk.estimate_risk(PRICES[:day], quantities(PRICES).iloc[day - 1], "virtual", window=1000)
        assert today.var == pytest.approx(expected, rel=1e-4)


def test_multivariate_filtered_joins_the_assets_residuals_of_the_same_day():
    held = pd.Series([3.0, -1, 2], PRICES.columns[[2, 0, 1]])
    forecasts = MODEL.forecasts(RETURNS[:1000])
    scenarios = forecasts.mean.iloc[-1] + MODEL.residuals * forecasts.volatility.iloc[-1]
    expected = rk.expected_shortfall(scenarios[held.index] @ (held * PRICES.iloc[1000][held.index]))
    for method in ("multivariate_filtered", methods.MultivariateFiltered(MODEL)):
        assert rk.estimate_risk(PRICES[:1001], held, method).es == pytest.approx(expected)


@pytest.mark.parametrize("method", ["virtual", "normal", methods.MultivariateFiltered(MODEL)], ids=str)
def test_changing_future_prices_moves_no_earlier_forecast(method, engines):
    changed = PRICES.copy()
    changed.iloc[-20:] *= np.random.default_rng(0).uniform(0.9, 1.1, (20, 4))
    before = rk.forecast_risk(PRICES, quantities(PRICES), method, window=1000, days=100)["var"]
    after = rk.forecast_risk(changed, quantities(changed), method, window=1000, days=100, engines=engines)["var"]
    assert before[:-19].equals(after[:-19])
    assert (before[-19:] != after[-19:]).all()


def test_positions_must_cover_the_days():
    with pytest.raises(rk.InputError, match="positions has no row on 2022-12-27"):
        rk.forecast_risk(PRICES, quantities(PRICES)[:-2], "normal", days=5)
    with pytest.raises(rk.InputError, match="positions has NaN for AAPL on 2022-12-2"):
        rk.forecast_risk(PRICES, quantities(PRICES).assign(AAPL=np.nan), "normal", days=2)
