import numpy as np
import pandas as pd
from scipy import stats

import riskkit as rk


def test_dahls_degrees_follow_from_his_kurtoses():
    kurtoses = np.array([2.342, 16.088, 3.199, 1.071, 4.966, 3.064, 7.836, 4.128, 3.044])
    assert list(rk.models.degrees_from_kurtosis(kurtoses)) == [7, 4, 6, 10, 5, 6, 5, 5, 6]
    assert list(rk.models.degrees_from_kurtosis(np.array([0.1, 0, -1, np.nan]))) == [15] * 4


def test_the_description_matches_scipy():
    returns = pd.DataFrame(np.random.default_rng(0).gamma(9, size=(80, 2)))
    table, test = rk.models.describe_returns(returns), stats.jarque_bera(returns, axis=0)
    np.testing.assert_allclose(table["excess kurtosis"], stats.kurtosis(returns, bias=False))
    np.testing.assert_allclose(table[["Jarque-Bera", "p-value"]].T, [test.statistic, test.pvalue])
