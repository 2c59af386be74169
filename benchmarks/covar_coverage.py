"""How often each 95% interval holds the true CoVaR, on simulated CCC-GARCH data fitted over 3,000 days."""

from functools import partial

import numpy as np
import pandas as pd
from harness import report
from scipy import integrate, optimize, stats

import riskkit as rk

DAYS, REPLICATIONS, REFITS, RHO = 3000, 1000, 199, 0.5
PARAMS = pd.DataFrame({"mu": 0.03, "phi": [0.05, -0.05], "omega": [0.08, 0.02], "alpha": 0.08, "beta": [0.88, 0.9]})


def multiplier(degrees: int | None) -> float:
    """The true one. Given the market's Student t shock, the asset's is Student t with one more degree."""
    if degrees is None:
        return rk.risk.normal_covar(RHO)

    def both(u: float) -> float:
        def given(y: float) -> float:
            spread = np.sqrt((degrees + y**2) * (1 - RHO**2) / (degrees + 1))
            return stats.t.pdf(y, degrees) * stats.t.sf((u - RHO * y) / spread, degrees + 1)

        return integrate.quad(given, stats.t.ppf(0.9, degrees), np.inf)[0]

    return optimize.brentq(lambda u: both(u) - 0.05 * 0.1, 0, 20) * np.sqrt(1 - 2 / degrees)


def covered(interval: str, degrees: int | None, true: float, seed: int) -> bool:
    """On the first day after the fit, so that the replications are independent."""
    returns, volatility = rk.models.simulate_ccc(PARAMS, [[1, RHO], [RHO, 1]], DAYS + 1, seed, degrees=degrees)
    truth = true * volatility.iloc[-1, 0] - PARAMS["mu"][0] - PARAMS["phi"][0] * returns.iloc[-2, 0]
    row = rk.covar(returns[0], returns[1], interval=interval, seed=seed, fit_days=DAYS, refits=REFITS).iloc[0]
    return row["lower"] <= truth <= row["upper"]


if __name__ == "__main__":
    cases = [("gaussian", None), *((each, nu) for each in ("semiparametric", "bootstrap") for nu in (None, 8, 5))]
    with rk.Engines() as engines:
        for interval, degrees in cases:
            hits = list(engines.map(partial(covered, interval, degrees, multiplier(degrees)), range(REPLICATIONS)))
            name = f"Coverage of the {interval} interval, {f't({degrees})' if degrees else 'normal'} shocks"
            report(name, 100 * np.mean(hits), "%", at_least=91, at_most=98)
