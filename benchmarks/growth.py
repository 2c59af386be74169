"""Each main computation at its usual size and at ten times that, on one core and on simulated prices.

A job that is linear in the size may cost 15 times as much, and a quadratic one 150. Memory under 10 MB counts as 10,
since less is lost in the allocator's noise.
"""

from collections.abc import Callable
from functools import cache, partial

import numpy as np
import pandas as pd
from harness import race, report, report_cost
from threadpoolctl import threadpool_limits

import riskkit as rk

Task = Callable[[], object]
LINEAR, QUADRATIC, NOISE = 15, 150, 10


@cache
def returns(days: int, assets: int) -> pd.DataFrame:
    params = pd.DataFrame({"mu": 0.03, "phi": 0.0, "omega": 0.05, "alpha": 0.08, "beta": 0.89}, range(assets))
    simulated = rk.models.simulate_ccc(params, 0.4 + 0.6 * np.eye(assets), days, degrees=6)[0] / 100
    return simulated.set_axis(pd.bdate_range("1900", periods=days)).add_prefix("A")


def book(days: int, assets: int) -> tuple[pd.DataFrame, pd.Series]:
    prices = 100 * (1 + returns(days, assets)).cumprod()
    return prices, 1000 / prices.iloc[-1]


def index_es(paths: int, assets: int) -> Task:
    return partial(rk.simulate_es, np.full(assets, 1 / assets), 1e-4 * (1 + np.eye(assets)), paths=paths)


def option_var(paths: int) -> Task:
    prices = book(1000, 10)[0]
    options = {rk.risk.Option(asset, "call", price, 0.5, 0.3): -1 for asset, price in prices.iloc[-1].items()}
    return partial(rk.estimate_risk, prices, options, rk.methods.Importance(paths=paths))


def backtest(days: int) -> Task:
    table = rk.forecast_risk(*book(days + 300, 10), days=days)
    return partial(rk.backtest, table["pnl"], table["var"], es=table["es"])


def scenarios(paths: int) -> Task:
    model = rk.models.fit_factor_model(rk.models.fit_pca(returns(1000, 12), 3))
    return partial(model.simulate, book(1000, 12)[0].iloc[-1], 60, paths)


def two_factors(weeks: int) -> Task:
    model, maturities = rk.models.SchwartzSmith(1.5, 0.3, 0.15, 0.3), np.array([1, 5, 9, 13, 17]) / 12
    factors = model.simulate(pd.Series({"chi": 0, "xi": 3}), np.arange(1, weeks + 1) / 52, paths=1)
    prices = model.futures_prices(factors.reset_index(drop=True), maturities)
    noisy = prices * np.exp(np.random.default_rng(0).normal(0, 0.005, prices.shape))
    return partial(rk.fit_schwartz_smith, noisy, maturities, 1 / 52)


def pillars(maturities: int) -> Task:
    days = np.linspace(30, 1080, maturities).round()
    covariance = pd.DataFrame(np.exp(-abs(days - days[:, None]) / 3000), days, days)
    return partial(rk.risk.choose_pillars, covariance, 4)


def covar(days: int, **settings: object) -> Task:
    return partial(rk.covar, returns(days, 2)["A0"], returns(days, 2)["A1"], **settings)


JOBS: list[tuple[str, int, int, Callable[[int], Task]]] = [
    ("simulate_es, paths", 10**6, LINEAR, lambda n: index_es(n, 80)),
    ("simulate_es, assets", 80, QUADRATIC, lambda n: index_es(10**6, n)),
    ("estimate_risk, assets", 200, LINEAR, lambda n: partial(rk.estimate_risk, *book(2500, n))),
    ("estimate_risk, horizon", 10, LINEAR, lambda n: partial(rk.estimate_risk, *book(2500, 20), horizon=n)),
    ("estimate_risk of options, paths", 20_000, LINEAR, option_var),
    ("forecast_risk, days", 500, LINEAR, lambda n: partial(rk.forecast_risk, *book(n + 300, 20), days=n)),
    ("forecast_risk, window", 250, LINEAR, lambda n: partial(rk.forecast_risk, *book(n + 550, 20), window=n)),
    ("forecast_risk, assets", 20, LINEAR, lambda n: partial(rk.forecast_risk, *book(800, n))),
    ("backtest, days", 500, LINEAR, backtest),
    ("fit_garch, days", 3000, LINEAR, lambda n: partial(rk.fit_garch, returns(n, 1)["A0"])),
    ("rolling_garch, refits", 500, LINEAR, lambda n: partial(rk.rolling_garch, returns(n + 999, 1)["A0"])),
    ("fit_ccc, assets", 20, LINEAR, lambda n: partial(rk.models.fit_ccc, returns(3000, n))),
    ("PCA scenarios, paths", 1000, LINEAR, scenarios),
    ("minimize_cvar, assets", 50, QUADRATIC, lambda n: partial(rk.minimize_cvar, returns(10_000, n))),
    ("maximize_omega, scenarios", 5000, LINEAR, lambda n: partial(rk.maximize_omega, returns(n, 50))),
    ("minimize_var, scenarios", 1000, LINEAR, lambda n: partial(rk.minimize_var, returns(n, 12))),
    ("fit_schwartz_smith, weeks", 268, LINEAR, two_factors),
    ("choose_pillars, maturities", 36, QUADRATIC, pillars),
    ("covar with its interval, days", 3000, LINEAR, partial(covar, interval="semiparametric")),
    ("covar's bootstrap, refits", 1000, LINEAR, lambda n: covar(3000, interval="bootstrap", refits=n)),
    ("screen_pairs, assets", 20, QUADRATIC, lambda n: partial(rk.models.screen_pairs, np.log(book(500, n)[0]))),
]

if __name__ == "__main__":
    for name, size, target, job in JOBS:
        with threadpool_limits(1):
            usual, large = race(job(size), job(10 * size), repeats=2)
        report_cost(f"{name} from {size:,}: time for ten times", large, usual, target)
        report("  memory", max(large.megabytes, NOISE) / max(usual.megabytes, NOISE), "x", at_most=target)
