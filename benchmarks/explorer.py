"""How long the Risk view takes to show its headline and first charts on 50 assets. Drawing them is extra."""

import statistics
import time

import numpy as np
import pandas as pd
from harness import report
from optimisers import scenarios

import riskkit as rk


def milliseconds(view: rk.explorer.RiskView, change) -> float:
    """From a change until the first figures go to the browser. The backtest follows, and is not counted."""
    shown: list[float] = []
    view._cards.observe(note := lambda _: shown.append(time.perf_counter()), "value")
    start = time.perf_counter()
    if change().error:
        raise SystemExit(view.error)
    view._cards.unobserve(note, "value")
    return 1000 * (shown[0] - start)


if __name__ == "__main__":
    days = pd.bdate_range("2010", periods=3000)
    prices = pd.DataFrame(100 * np.exp(scenarios(3000, 50).cumsum(axis=0)), days).add_prefix("asset ")
    view = rk.explorer.RiskView(prices, dict.fromkeys(prices, 100))
    changes = {
        "window": [lambda each=each: view.set(window=each) for each in range(300, 1000, 50)],
        "confidence": [lambda each=each: view.set(confidence=each) for each in [0.95, 0.99] * 7],
        "horizon": [lambda each=each: view.set(horizon=each) for each in (*range(2, 11), 1)],
        "a quantity": [lambda each=each: view.trade({each: 50}) for each in prices.columns[:10]],
    }
    for name, each in changes.items():
        times = [milliseconds(view, change) for change in each]
        worst = f"at worst {max(times):.0f} ms"
        report(f"Risk view, median for a change of {name}", statistics.median(times), "ms", worst, at_most=200)
