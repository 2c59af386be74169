"""Requests past the stated limits are refused before they can take memory."""

from support import Command

SETTING = """
import resource, sys
import numpy as np, pandas as pd
import riskkit as rk

HUGE = 10**13
prices = rk.data.load_prices("us_stocks")[["AAPL", "XOM"]].iloc[-1500:]
returns, book = rk.data.simple_returns(prices), {"AAPL": 1, "XOM": -1}
options = book | {rk.risk.Option("XOM", "call", 100, 1, 0.3): 1}
garch, ccc = rk.fit_garch(returns["XOM"]), rk.models.fit_ccc(returns)
factors = rk.models.fit_factor_model(rk.models.fit_pca(returns), "normal")
curve = rk.models.SchwartzSmith(1.5, 0.3, 0.15, 0.3)
forecasts = rk.forecast_risk(prices, book)

held = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (held + 10**9,) * 2)
for request in sys.argv[1:]:
    try:
        eval(request)
        print("accepted:", request)
    except rk.InputError:
        pass
    except Exception as error:
        print(type(error).__name__, request)
"""
SAMPLED = "MonteCarlo", "StudentT", "TCopula", "Importance", "Bootstrap", "Filtered", "Virtual", "MultivariateFiltered"
REQUESTS = [
    "rk.simulate_es([1], [[1]], paths=HUGE)",
    *(f"rk.estimate_risk(prices, book, rk.methods.{name}(paths=HUGE), horizon=2)" for name in SAMPLED),
    *(f"rk.estimate_risk(prices, options, rk.methods.{name}(paths=9 * 10**7), horizon=2)" for name in SAMPLED),
    "rk.estimate_risk(prices, book, rk.methods.Importance(strata=HUGE))",
    "rk.estimate_risk(prices, book, rk.methods.ScenarioGrid(states=(10**6 + 1,) * 2))",
    "rk.estimate_risk(prices, book, horizon=HUGE)",
    "rk.estimate_risk(prices, book, window=HUGE)",
    "rk.forecast_risk(prices, book, days=HUGE)",
    "rk.methods.risk_interval(prices, book, resamples=HUGE)",
    "rk.methods.sampling_error(prices, book, resamples=HUGE)",
    "rk.backtest(forecasts.pnl, forecasts['var'], simulations=HUGE)",
    "rk.backtests.most_violations(HUGE)",
    "rk.backtests.square_root_rule(returns['XOM'], simulations=HUGE)",
    "rk.covar(returns['AAPL'], returns['XOM'], interval='bootstrap', refits=HUGE)",
    "rk.fit_garch(returns['XOM'], p=HUGE)",
    "garch.forecast(HUGE)",
    "garch.simulate(10, HUGE)",
    "factors.simulate(prices.iloc[-1], 10, HUGE)",
    "curve.simulate([0, 4], [1], HUGE)",
    "rk.models.simulate_ccc(ccc.params, ccc.correlation, HUGE)",
    "rk.models.autocorrelations(returns, HUGE)",
    "rk.models.engle_granger(prices['XOM'], prices[['AAPL']], HUGE)",
    "rk.portfolio.cvar_frontier(returns, points=HUGE)",
    "rk.minimize_cvar(np.broadcast_to(0.0, (10**9, 100)))",
    "rk.simulate_es(np.ones(10**5), np.broadcast_to(0.0, (10**5, 10**5)))",
    "rk.Engines(HUGE)",
]


def test_no_request_reaches_a_memory_cap(tmp_path):
    assert Command("-c", SETTING, *REQUESTS, cwd=tmp_path, module=None).finish().out == ""
