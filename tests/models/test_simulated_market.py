import numpy as np
import pandas as pd

import riskkit as rk

BETAS = pd.Series({"low": 0.5, "mid": 1.0, "high": 1.5})


def test_the_market_has_its_stated_covariance_fat_tails_and_changing_volatility():
    returns = rk.data.log_returns(rk.models.simulate_market(BETAS, pd.date_range("1900", periods=100_000)))
    np.testing.assert_allclose(returns.cov(), 0.02**2 * (np.outer(BETAS, BETAS) + np.eye(3)), rtol=0.08)
    assert (returns.kurt() > 2).all()
    assert returns["mid"].abs().autocorr() > 0.08


def test_the_seed_fixes_the_prices():
    one, again, other = (rk.models.simulate_market(BETAS, pd.date_range("2020", periods=9), seed=s) for s in (1, 1, 2))
    assert one.equals(again)
    assert not one.equals(other)
