import numpy as np
import pandas as pd
import pytest

import riskkit as rk
from riskkit import models, portfolio
from riskkit.common.results import Result


@pytest.mark.filterwarnings("ignore::riskkit.RiskkitWarning")
def test_every_result_shows_a_summary_and_has_a_figure_with_titles(saved):
    prices = rk.data.load_prices("us_stocks").iloc[-1100:, :3].rename(columns={"AMD": "<b>"})
    returns, curve = rk.data.simple_returns(prices), rk.data.load_curve("wti_futures", "2012", "2012")
    first, index = returns["AAPL"], prices.mean(axis=1)
    forecasts, ccc, pca = rk.forecast_risk(prices, {"<b>": 1}), models.fit_ccc(returns), models.fit_pca(returns, 1)
    exposures = rk.risk.Book({"WTI M3": 1}).exposures(curve)
    days = [30, 180, *exposures["WTI"].index]
    found = [
        *(prices, first, forecasts, curve, ccc, pca, ccc.forecasts(returns), rk.data.Curves(curve)),
        *(rk.covar(first, returns["BAC"], interval=each) for each in (None, "gaussian")),
        rk.data.select_prices(prices),
        rk.load_holdings(prices, {"<b>": 1}),
        rk.read_statement(saved("asset,quantity\n<b>,3\n")),
        rk.estimate_risk(prices, {"<b>": 1}),
        rk.backtest(forecasts["pnl"], forecasts["var"]),
        rk.simulate_es(pd.Series(1 / 3, prices.columns), returns.cov(), paths=1000),
        rk.risk.market_index(prices, "equal"),
        rk.risk.mapping_risk(exposures, [30, 180], rk.data.Curves(curve).constant_maturity_returns(days).cov()),
        rk.fit_garch(first),
        models.repair_covariance(returns.cov()),
        models.fit_factor_model(pca, "normal"),
        rk.fit_schwartz_smith(
            curve.nearby([1, 9, 24])[::5], curve.nearby_days([1, 9, 24])[::5] / 365, 0.02, noise="common"
        ),
        models.engle_granger(np.log(index), np.log(prices)),
        models.fit_ornstein_uhlenbeck(first.rolling(5).mean().dropna()),
        rk.minimize_cvar(returns),
        portfolio.cvar_frontier(returns, points=3),
        portfolio.replicate_index(prices, index, stocks=2),
        portfolio.trade_pairs(prices, index),
    ]
    assert set(Result.__subclasses__()) <= set(map(type, found))
    for result in found:
        layout = (figure := rk.plot(result)).layout
        assert all([figure.data, layout.title.text, layout.xaxis.title.text, layout.yaxis.title.text]), type(result)
        if isinstance(result, Result):
            assert "<b>" not in result._repr_html_()
            assert len(repr(result).splitlines()) < 70
    with pytest.raises(rk.InputError, match="no figure for a float"):
        rk.plot(1.5)
