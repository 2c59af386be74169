"""Rolling GARCH refits on the S&P 500, beside arch started from its previous fit, on one core."""

from functools import partial

import numpy as np
import pandas as pd
from arch import arch_model
from harness import race, report, report_speed_up
from threadpoolctl import threadpool_limits

import riskkit as rk

RETURNS = 100 * rk.data.log_returns(rk.data.load_prices("sp500")["SP500"])
CASES = (
    # Each has a family, a mean, a distribution, a window, a count of refits and a target.
    ("garch", "zero", "normal", 3000, 500, 100),
    ("garch", "constant", "t", 3000, 500, 30),
    ("gjr", "constant", "skewt", 2000, 250, 30),
    ("egarch", "constant", "t", 2000, 250, 30),
)


def with_arch(returns: pd.Series, window: int, family: str, mean: str, dist: str, ours: pd.DataFrame) -> np.ndarray:
    """Each window's log-likelihood, from the same presample variance as ours: the mean squared residual."""
    values, start, likelihoods = returns.to_numpy(), None, []
    vol, leans = "EGARCH" if family == "egarch" else "GARCH", int(family != "garch")
    for first, mu in enumerate(ours["mu"] if mean == "constant" else np.zeros(len(ours))):
        sample = values[first : first + window]
        model = arch_model(sample, mean=mean, vol=vol, o=leans, dist=dist)
        fit = model.fit(disp="off", starting_values=start, backcast=np.mean((sample - mu) ** 2))
        start = fit.params
        likelihoods.append(fit.loglikelihood)
    return np.array(likelihoods)


if __name__ == "__main__":
    for family, mean, dist, window, refits, target in CASES:
        returns = RETURNS.iloc[-(window + refits - 1) :]
        roll = partial(rk.rolling_garch, returns, window, mean, dist, family=family)
        with threadpool_limits(1):
            ours, theirs = race(roll, partial(with_arch, returns, window, family, mean, dist, roll()))
        report_speed_up(f"{refits} {family.upper()} refits against arch, {mean} mean, {dist}", ours, theirs, target)
        shortfall = max(theirs.result - ours.result["loglikelihood"])
        report("  most that a log-likelihood is below arch's", shortfall, "", at_most=0.01)
