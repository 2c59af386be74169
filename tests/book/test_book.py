import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import riskkit as rk
from riskkit.risk import Book, Option


def test_hulls_example():
    book = Book({Option("S", kind, 40, 0.5, 0.2, 0.1): 1 for kind in ("call", "put")})
    assert list(book.value(pd.Series({"S": 42}))) == pytest.approx([4.76, 0.81], abs=0.005)


@given(st.floats(60, 160), st.floats(0.1, 3), st.floats(0.1, 0.8), st.floats(-0.02, 0.1))
def test_parity_holds_and_greeks_match_revaluation(strike, years, volatility, rate):
    call, put = (Option("S", kind, strike, years, volatility, rate) for kind in ("call", "put"))
    book, today = Book({"T": 5, call: 2, put: -2, "S": -2}), pd.Series({"S": 100.0, "T": 7})
    assert book.value(today).sum() == pytest.approx(35 - 2 * strike * np.exp(-rate * years))

    moves = pd.DataFrame({"S": [0.01, -0.01], "T": [0.01, -0.01]})
    up, down = book.revalue(today, moves, horizon=0).to_numpy()
    later, sooner = (book.revalue(today, 0 * moves, days).iloc[0] for days in (0.01, -0.01))
    differences = np.array([(up - down) / 0.02, (up + down) / 1e-4, (later - sooner) / 0.02]).T
    np.testing.assert_allclose(book.greeks(today).iloc[:, :3], differences, atol=1e-5)


def test_an_option_that_expires_within_the_horizon_pays_off():
    book, today = Book({Option("S", "put", 100, 0.01, 0.3): 1}), pd.Series({"S": 100})
    values = book.revalue(today, pd.DataFrame({"S": [-150, -10, 10]}), horizon=5) + book.value(today)
    assert list(values.iloc[:, 0]) == pytest.approx([150, 10, 0])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Book([1, 2]), "by label"),
        (lambda: Book({}), "empty"),
        (lambda: Book({"A": np.nan}), "NaN at A"),
        (lambda: Option("S", "cal", 1, 1, 1), "did you mean 'call'"),
        (lambda: Option("S", "call", 1, 0, 1), "years must be a finite number above 0"),
        (lambda: Book({"A": 1}).value(pd.Series({"B": 1})), "prices lacks A"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(rk.InputError, match=message):
        call()
