import numpy as np
import pytest

import riskkit as rk


@pytest.mark.parametrize(
    ("days", "passes", "reason"),
    [
        (range(50, 1000, 100), True, "neither the count"),
        (range(10, 1000, 37), False, "too many violations (p < 0.001)"),
        ([], False, "too few violations"),
        ([100, 101, 102, 300, 450, 600, 601, 750, 900, 980], False, "the violations cluster, with 3 straight after"),
    ],
)
def test_a_verdict_gives_its_reason(days, passes, reason):
    pnl = np.zeros(1000)
    pnl[list(days)] = -2
    result = rk.backtest(pnl, 1.0)
    assert result.passes is passes
    assert result.reason.startswith(reason)
    assert set(result.tests.index) <= rk.backtests.TEST_NAMES.keys()
