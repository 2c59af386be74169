from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import riskkit as rk
from riskkit.risk import AveragePriceOption, Book, FuturesOption, Option

DAY = pd.Timestamp("2021-03-10")
TODAY = pd.Series({"F": 100.0}, name=DAY)
FIXINGS = pd.Series(np.linspace(90, 100, 8), pd.bdate_range("2021-03-01", DAY))


def value(option, today=TODAY):
    return Book({option: 1}).value(today).item()


def test_hulls_put_on_oil_futures():
    assert FuturesOption("F", "put", 20, DAY + pd.Timedelta(days=122), 0.25, 0.09).on(DAY).value(20) == pytest.approx(
        1.12, abs=0.005
    )


@st.composite
def calls(draw):
    """A call, and what it pays on average if always exercised, before discounting."""
    strike, volatility, rate = draw(st.floats(20, 160)), draw(st.floats(0.15, 0.8)), draw(st.floats(-0.02, 0.1))
    expiry = DAY + pd.Timedelta(days=draw(st.integers(20, 700)))
    years, form = (expiry - DAY).days / 365, draw(st.sampled_from(["stock", "european", "average", "begun"]))
    if form == "stock":
        return Option("F", "call", strike, years, volatility, rate), 100 * np.exp(rate * years) - strike, years
    if form == "european":
        return FuturesOption("F", "call", strike, expiry, volatility, rate), 100 - strike, years
    start = FIXINGS.index[0] if form == "begun" else expiry - pd.Timedelta(days=15)
    mean = FIXINGS.reindex(pd.bdate_range(start, expiry)).fillna(100).mean()
    return AveragePriceOption("F", "call", strike, start, expiry, volatility, rate, FIXINGS), mean - strike, years


@given(calls())
def test_put_call_parity(case):
    call, gain, years = case
    assert value(call) - value(replace(call, kind="put")) == pytest.approx(np.exp(-call.rate * years) * gain, abs=1e-9)


@given(calls(), st.sampled_from(["call", "put"]))
def test_greeks_match_finite_differences(case, kind):
    option = replace(case[0], kind=kind)
    book = Book({option: 1})
    up, down = book.revalue(TODAY, pd.DataFrame({"F": [0.003, -0.003]}), horizon=0).iloc[:, 0]
    later, sooner = (book.revalue(TODAY, pd.DataFrame({"F": [0]}), days).iloc[0, 0] for days in (0.01, -0.01))
    vega, rho = (
        np.subtract(*(value(replace(option, **{name: getattr(option, name) + h})) for h in (1e-5, -1e-5))) / 2e-5
        for name in ("volatility", "rate")
    )
    differences = [(up - down) / 0.006, (up + down) / 0.003**2, (later - sooner) / 0.02, vega, rho]
    np.testing.assert_allclose(book.greeks(TODAY).iloc[0], differences, atol=1e-5)


@pytest.mark.parametrize(
    ("start", "expiry", "tolerance"),
    [("2021-06-01", "2021-06-30", 0.003), ("2021-03-01", "2021-03-31", 0.006), ("2021-04-01", "2022-03-31", 0.15)],
)
@pytest.mark.parametrize("strike", [90, 100, 110])
def test_average_price_options_against_simulated_averages(start, expiry, tolerance, strike):
    days = pd.bdate_range(start, expiry)
    steps = np.diff((days[days > DAY] - DAY).days / 365, prepend=0)
    draws = np.random.default_rng(0).standard_normal((2_000_000 // len(steps), len(steps)))
    logs = (0.4 * np.sqrt(steps) * np.vstack([draws, -draws]) - 0.08 * steps).cumsum(axis=1)
    means = (100 * np.exp(logs).sum(axis=1) + FIXINGS[start:].sum()) / len(days)
    payoffs = (means - strike).clip(min=0)
    option = AveragePriceOption("F", "call", strike, start, expiry, 0.4, fixings=FIXINGS)
    assert value(option) == pytest.approx(payoffs.mean(), abs=tolerance + 3 * payoffs.std() / np.sqrt(len(means)))


def test_an_average_of_one_day_is_european_and_one_that_ends_in_the_horizon_pays_off():
    european = FuturesOption("F", "put", 105, "2021-06-30", 0.4, 0.03)
    assert value(AveragePriceOption("F", "put", 105, "2021-06-30", "2021-06-30", 0.4, 0.03)) == value(european)
    ending = AveragePriceOption("F", "call", 90, "2021-03-01", "2021-03-12", 0.4, fixings=FIXINGS)
    assert ending.on(DAY).value(np.array([110.0]), 0.1) == pytest.approx((FIXINGS.sum() + 220) / 10 - 90)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: value(FuturesOption("F", "put", 9, "2021-03-10", 0.3)), "has expired by the close of 2021-03-10"),
        (lambda: value(FuturesOption("F", "put", 9, "2022-03-10", 0.3), TODAY.rename(None)), "date of the prices"),
        (lambda: FuturesOption("F", "put", 9, 0.5, 0.3), "expiry must be a date"),
        (lambda: FuturesOption("F", "put", 9, "2022-03-10", 30), "as a fraction"),
        (lambda: AveragePriceOption("F", "put", 9, "2022-03-10", "2022-03-01", 0.3), "needs a weekday"),
        (lambda: value(AveragePriceOption("F", "put", 9, "2021-03-01", "2021-03-31", 0.3)), "give its fixings"),
        (lambda: value(AveragePriceOption("F", "put", 9, "2021-02-01", "2021-03-31", 0.3, 0, FIXINGS)), "its fixings"),
    ],
)
def test_bad_options_are_refused(call, message):
    with pytest.raises(rk.InputError, match=message):
        call()
