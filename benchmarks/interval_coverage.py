"""How often risk_interval holds the true VaR and ES, on simulated histories where the method's model is true."""

import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

import riskkit as rk

DAYS, CONFIDENCE = 1000, 0.99
WORLDS = {  # the degrees of freedom, alpha and beta
    "independent normal": (1e6, 0, 0),
    "independent t(5)": (5, 0, 0),
    "GARCH-t(6)": (6, 0.08, 0.9),
}
CASES = [
    ("normal", "independent normal"),
    ("historical", "independent t(5)"),
    ("evt", "independent t(5)"),
    ("filtered_garch", "GARCH-t(6)"),
    ("adaptive", "GARCH-t(6)"),
    ("filtered", "GARCH-t(6)"),
]


def trial(method, world, seed):
    """Whether each interval holds the truth, and its width as a share of that."""
    (degrees, alpha, beta), rng = WORLDS[world], np.random.default_rng([seed, 17])
    shock = stats.t(degrees, scale=np.sqrt(1 - 2 / degrees))
    returns, variance = shock.rvs(DAYS + 200, rng), 1e-4
    for day in range(len(returns)):
        returns[day] *= np.sqrt(variance)
        variance = 1e-4 * (1 - alpha - beta) + alpha * returns[day] ** 2 + beta * variance
    prices = pd.DataFrame({"A": np.cumprod(1 + returns)}, pd.bdate_range("2000", periods=len(returns)))
    quantile = shock.ppf(CONFIDENCE)
    tail_mean = shock.pdf(quantile) * (degrees - 2 + quantile**2) / ((degrees - 1) * (1 - CONFIDENCE))
    truth = np.sqrt(variance) * prices["A"].iloc[-1] * np.array([quantile, tail_mean])
    with warnings.catch_warnings(action="ignore"):
        lower, upper = rk.methods.risk_interval(prices, {"A": 1}, method=method, window=DAYS, seed=seed).to_numpy().T
    return [*((lower <= truth) & (truth <= upper)), *((upper - lower) / truth)]


if __name__ == "__main__":
    samples = int(sys.argv[1]) if len(sys.argv) > 1 else 300
    print(f"95% intervals on {samples} histories; coverage has a standard error of {0.218 / samples**0.5:.1%}")
    for method, world in CASES:
        found = np.array(list(map(partial(trial, method, world), range(samples))))
        covered, widths = found[:, :2].mean(axis=0), np.median(found[:, 2:], axis=0)
        print(
            f"{method} on {world}: VaR {covered[0]:.1%}, ES {covered[1]:.1%}; median widths {widths.round(2)}",
            flush=True,
        )
