"""Labels, order and times of day change no figure, or are refused."""

import numpy as np
import pandas as pd
import pytest

import riskkit as rk
from riskkit.data import Curve
from riskkit.risk import AveragePriceOption, Book, FuturesOption

PRICES = rk.data.load_prices("us_stocks").loc["2019"]
RETURNS = rk.data.simple_returns(PRICES)
WTI = rk.data.load_curve("wti_futures", "2011", "2012-06-15")
NEARBY = WTI.nearby(range(1, 13)).add_prefix("No. 2 oil, contract ")
EXPIRIES = pd.Series(WTI.prices.columns, WTI.deliveries)


def at_the_close(table):
    return table.shift(freq="16h").tz_localize("America/New_York")


@pytest.mark.parametrize(
    "fit",
    [
        lambda returns: rk.models.estimate_covariance(returns, "ewma"),
        lambda returns: rk.models.fit_factor_model(rk.models.fit_pca(returns)),
    ],
)
def test_a_model_with_a_memory_refuses_newest_first(fit):
    with pytest.raises(rk.InputError, match="ascending order"):
        fit(RETURNS[::-1])


def test_a_table_of_one_column_matches_by_label():
    covariance = pd.DataFrame(np.diag([1e-4, 25e-4]), ["A", "B"], ["A", "B"])
    weights, mean = pd.Series({"B": 0.1, "A": 0.9}), pd.Series({"A": 0.01, "B": 0})
    expected = 2.062713 * np.hypot(0.009, 0.005) - 0.009
    assert rk.risk.normal_es(weights.to_frame(), covariance, mean.to_frame()).es == pytest.approx(expected, rel=1e-5)
    chances = pd.Series({"mild": 0.999, "bad": 0.001}).to_frame()
    assert rk.value_at_risk(pd.Series({"bad": -10, "mild": -1}), probabilities=chances) == 1


@pytest.mark.parametrize(
    "nearby",
    [NEARBY.sort_index(axis=1), at_the_close(NEARBY), NEARBY.set_axis(range(12), axis=1), NEARBY.iloc[:, 1::4]],
)
def test_nearby_prices_find_their_contracts(nearby):
    pd.testing.assert_frame_equal(
        Curve.from_nearby(nearby, EXPIRIES, "WTI").nearby([2, 10]), WTI.nearby([2, 10]), check_freq=False
    )


def test_a_missing_expiry_is_refused():
    with pytest.raises(rk.InputError, match="skip a month before the one on 2011-10-20"):
        Curve.from_nearby(NEARBY, EXPIRIES.drop(pd.Period("2011-10")), "WTI")


def test_a_sort_uses_earlier_days_only_whatever_the_time_and_the_letter_case():
    expected = rk.portfolio.sorted_returns(PRICES, RETURNS, every=1)
    found = rk.portfolio.sorted_returns(at_the_close(PRICES), RETURNS.rename(columns={"KO": "ko"}), every=1)
    np.testing.assert_array_equal(found, expected)


def test_a_period_includes_all_of_its_last_day():
    assert len(rk.data.select_prices(at_the_close(PRICES), end=PRICES.index[5]).prices) == 6


def test_an_average_counts_weekdays_and_needs_nearly_all():
    fixings = pd.Series([70, 72, 74, 77, 80, 81.0], pd.bdate_range("2024-04-01", periods=6))

    def value(given, day):
        option = AveragePriceOption("F", "call", 80, "2024-04-01", "2024-04-30", 0.4, 0, given)
        return Book({option: 1}).value(pd.Series({"F": 80.0}, name=fixings.index[day])).item()

    assert value(fixings.asfreq("D").ffill(), 5) == value(fixings, 5)
    with pytest.raises(rk.InputError, match="give its fixings"):
        value(fixings[4:], 4)


def test_put_call_parity_holds_below_zero():
    put, call = (FuturesOption("F", kind, 12, "2020-05-14", 1.5) for kind in ("put", "call"))
    today, moves = pd.Series({"F": 13.0}, name=pd.Timestamp("2020-04-17")), pd.DataFrame({"F": [-55.0, -13, 5]})
    np.testing.assert_allclose(Book({put: 1, call: -1, "F": 1}).revalue(today, moves).sum(axis=1), 0, atol=1e-12)
