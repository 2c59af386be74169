"""Rolling GARCH refits on 3,000 days of the S&P 500, beside arch started from its previous fit, on one core."""

from functools import partial

import numpy as np
import pandas as pd
from arch import arch_model
from harness import race, report, report_speed_up
from threadpoolctl import threadpool_limits

import riskkit as rk

WINDOW, REFITS = 3000, 500

returns = 100 * rk.data.log_returns(rk.data.load_prices("sp500")["SP500"]).iloc[-(WINDOW + REFITS - 1) :]


def with_arch(mean: str, dist: str, ours: pd.DataFrame) -> np.ndarray:
    """Each window's log-likelihood, from the same presample variance as ours: the mean squared residual."""
    values, start, likelihoods = returns.to_numpy(), None, []
    for first, mu in enumerate(ours["mu"] if mean == "constant" else np.zeros(REFITS)):
        window = values[first : first + WINDOW]
        model = arch_model(window, mean=mean, dist=dist)
        fit = model.fit(disp="off", starting_values=start, backcast=np.mean((window - mu) ** 2))
        start = fit.params
        likelihoods.append(fit.loglikelihood)
    return np.array(likelihoods)


if __name__ == "__main__":
    for mean, dist, target in (("zero", "normal", 100), ("constant", "t", 30)):
        roll = partial(rk.rolling_garch, returns, WINDOW, mean, dist)
        with threadpool_limits(1):
            ours, theirs = race(roll, partial(with_arch, mean, dist, roll()))
        report_speed_up(f"{REFITS} GARCH refits against arch, {mean} mean, {dist}", ours, theirs, target)
        shortfall = max(theirs.result - ours.result["loglikelihood"])
        report("  most that a log-likelihood is below arch's", shortfall, "", at_most=0.01)
