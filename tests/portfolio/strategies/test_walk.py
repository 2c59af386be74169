import numpy as np
import pandas as pd
import pytest

import riskkit as rk
from riskkit.portfolio import holding_pnl, walk_forward

DAYS = pd.bdate_range("2020-01-06", periods=6)
CHANGES = pd.DataFrame({"other": 9.0, "A": [100.0, 1, 2, 4, 8, 16]}, DAYS)


def test_a_decision_sees_its_own_day_and_none_later(engines):
    for where in (None, engines):
        assert walk_forward(lambda past: past["A"].sum(), CHANGES, DAYS[[1, 3]], where) == {DAYS[1]: 101, DAYS[3]: 107}
    with pytest.raises(rk.InputError, match="Deciding on 2020-01-07: confidence"):
        walk_forward(lambda past: rk.value_at_risk(past, 99), CHANGES, DAYS[1:], engines)
    with pytest.raises(rk.InputError, match="history has no row on 2020-01-05"):
        walk_forward(len, CHANGES, [pd.Timestamp("2020-01-05")])


def test_pnl_by_hand():
    positions = pd.DataFrame({"A": [1.0, 5, -2]}, DAYS[:3])
    held = holding_pnl(CHANGES, positions, 4)
    np.testing.assert_allclose(held, [[1, 3, 7, 15], [10, 30, 70, 150]])  # the third date has only three days after it
    switched = holding_pnl(CHANGES, positions, 4, every=2, cost=0.1)
    assert list(switched.index) == [DAYS[0]]
    np.testing.assert_allclose(switched.iloc[0], np.cumsum([1 - 0.1, 2, -8 - 0.3, -16 - 0.2]))


def test_each_decision_is_handed_the_last_one_grown_by_the_returns_since():
    returns, seen = pd.DataFrame({"a": [0.5, 0.1, 0.1, -0.5], "b": 0.0}), []

    def add_one(past, held):
        seen.append(held["a"])
        return held + 1

    rk.portfolio.walk_forward(add_one, returns, [0, 2, 3], current={"a": 99, "b": 0}, drift=returns)
    rk.portfolio.walk_forward(add_one, returns, [0, 2], current={"a": 99})
    assert seen == pytest.approx([99, 121, 61, 99, 100])
    with pytest.raises(rk.InputError, match="must ascend"):
        rk.portfolio.walk_forward(add_one, returns, [2, 0], current={"a": 1})
