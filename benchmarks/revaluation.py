"""Full revaluation of a large book of options: beside a plain SciPy loop, and on two engines."""

import numpy as np
import pandas as pd
from harness import race, report_speed_up, require_close
from scipy.stats import norm

import riskkit as rk

OPTIONS, SCENARIOS = 2000, 20_000

rng = np.random.default_rng(0)
days = pd.date_range(end="2020-01-02", periods=SCENARIOS + 1)
prices = pd.DataFrame(65 + rng.normal(0, 1, (len(days), 12)), days).add_prefix("F")
terms = [(f"F{k % 12}", rng.uniform(50, 80), int(rng.integers(30, 400))) for k in range(OPTIONS)]
book = rk.risk.Book(
    {rk.risk.FuturesOption(f, "call", strike, days[-1] + pd.Timedelta(days=left), 0.3): 1 for f, strike, left in terms}
)


def black(price: np.ndarray, strike: float, years: float) -> np.ndarray:
    spread = 0.3 * np.sqrt(years)
    d1 = np.log(price / strike) / spread + spread / 2
    return price * norm.cdf(d1) - strike * norm.cdf(d1 - spread)


def with_scipy() -> float:
    today = prices.iloc[-1]
    moved = {future: price * (1 + prices[future].pct_change().to_numpy()[1:]) for future, price in today.items()}
    gains = sum(black(moved[f], k, left / 365 - 1 / 252) - black(today[f], k, left / 365) for f, k, left in terms)
    return -np.sort(gains)[SCENARIOS // 100 - 1]


def with_riskkit(engines: rk.Engines | None = None) -> float:
    return rk.estimate_risk(prices, book, "historical", engines=engines).var


if __name__ == "__main__":
    with rk.Engines(2) as engines:
        theirs, ours, spread = race(with_scipy, with_riskkit, lambda: with_riskkit(engines))
    require_close([ours.result, spread.result], theirs.result, 1e-7)
    report_speed_up(f"VaR of {OPTIONS:,} options against SciPy", ours, theirs)
    report_speed_up("  on two engines against none", spread, ours)
