import numpy as np
import pandas as pd
import pytest

import riskkit as rk

NAN = np.nan
DAYS = pd.bdate_range("2020-01-06", periods=5)
GAPPY = pd.DataFrame(
    {"whole": [1, 2, NAN, 4, 5], "hole": [1, NAN, NAN, 4, 5], "late": [NAN, 2, NAN, 4, 5], "none": NAN}, index=DAYS
)


@pytest.mark.parametrize(
    ("gaps", "kept", "days"),
    [("drop_assets", ["whole"], 4), ("drop_days", ["whole", "hole", "late"], 2), ("fill", ["whole", "hole"], 4)],
)
def test_each_policy_says_what_it_did(gaps, kept, days):
    selection = rk.data.select_prices(GAPPY, gaps=gaps)
    assert list(selection.prices.columns) == kept
    assert selection.prices.notna().all(axis=None)
    assert set(selection.left_out.index) == set(GAPPY) - set(kept)
    assert f"Kept {len(kept)} of 4 assets and {days} of 5 days" in selection.description


def test_filling_looks_back_only():
    selection = rk.data.select_prices(GAPPY, gaps="fill")
    assert list(selection.prices["hole"]) == [1, 1, 4, 5]
    assert "carried forward: 1." in selection.description


def test_gaps_of_an_unwanted_asset_cost_no_days():
    selection = rk.data.select_prices(
        GAPPY, end="2020-01-09", gaps="drop_days", held=["whole", "late", "gone"], exclude=["late", "gone"]
    )
    assert list(selection.prices["whole"]) == [1, 2, 4]
    assert selection.left_out["hole"] == "not in the holdings"
    assert selection.left_out["late"] == selection.left_out["gone"] == "excluded on request"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "2021-01-01"}, "they run from 2020-01-06 to 2020-01-10"),
        ({"start": "soon"}, "must be dates"),
        ({"held": ["WHOLE"]}, "did you mean 'whole'"),
        ({"exclude": ["whole"]}, "no asset has two days"),
        ({"gaps": "fil"}, "did you mean 'fill'"),
    ],
)
def test_a_selection_that_cannot_be_made_is_refused(options, message):
    with pytest.raises(rk.InputError, match=message):
        rk.data.select_prices(GAPPY, **options)


def stocks(count, days=60):
    moves = np.random.default_rng(0).normal(0, 0.01, (days, count))
    return pd.DataFrame(100 * np.exp(moves.cumsum(axis=0)), pd.bdate_range("2020", periods=days)).add_prefix("S")


@pytest.mark.parametrize("gaps", ["drop_assets", "drop_days", "fill"])
@pytest.mark.parametrize(
    ("count", "strays", "row", "is_repeat"),
    [
        (70, 6, 30, True),
        (70, 6, 30, False),
        (70, 50, 30, True),
        (2, 1, 30, True),
        (70, 6, 0, False),
        (70, 6, 59, False),
    ],
)
def test_a_day_on_which_nearly_nothing_traded_is_a_holiday(gaps, count, strays, row, is_repeat):
    prices = stocks(count)
    prices.iloc[row] = prices.iloc[row - is_repeat]
    prices.iloc[row, strays:] = NAN
    selection = rk.data.select_prices(prices, gaps=gaps)
    pd.testing.assert_frame_equal(selection.prices, prices.drop(index=prices.index[row]))
    assert f"holidays, since nearly nothing traded: {prices.index[row]:%Y-%m-%d}." in selection.description
    assert selection.warnings == []
    if gaps != "drop_assets":
        assert rk.load_holdings(prices, dict.fromkeys(prices, 1), gaps=gaps).dates.equals(selection.prices.index)


def test_a_period_may_start_on_a_holiday():
    prices = stocks(2)
    prices.iloc[30] = prices.iloc[29, 0], NAN
    assert rk.data.select_prices(prices, prices.index[30]).prices.shape == (29, 2)


@pytest.mark.parametrize(
    ("rows", "first"),
    [(slice(0, 5), 1), (slice(55, 60), 1), (slice(1, 199, 3), 1), (slice(20, 35), 1), ([30], 4)],
    ids=["late listings", "delistings", "slower series", "a suspension", "another calendar"],
)
def test_other_thin_days_are_no_holidays_and_a_large_loss_is_a_warning(rows, first):
    prices = stocks(10, 60 if rows == slice(55, 60) else 200)
    prices.iloc[rows, first:] = NAN
    selection = rk.data.select_prices(prices)
    assert selection.prices.shape == (len(prices), first)
    assert f"leaves out {10 - first} of the 10 assets" in selection.warnings[0]


def test_a_day_of_unchanged_prices_stays_and_many_lost_days_are_a_warning():
    prices = stocks(70)
    prices.iloc[30, 2:] = prices.iloc[29, 2:]
    prices.iloc[30, -1] = NAN
    selection = rk.data.select_prices(prices)
    assert (selection.prices.shape, selection.warnings) == ((60, 69), [])
    prices.iloc[10:19, 5] = NAN
    (warning,) = rk.load_holdings(prices, dict.fromkeys(prices, 1)).warnings
    assert "drops 10 of the 60 days (17%). The asset that lacks most prices is S5." in warning


def test_returns():
    prices = pd.Series([100, 110, 99], index=DAYS[:3], name="A")
    assert rk.data.simple_returns(prices).to_dict() == pytest.approx({DAYS[1]: 0.1, DAYS[2]: -0.1})
    np.testing.assert_allclose(rk.data.log_returns(prices.to_frame())["A"], np.log([1.1, 0.9]))


def test_returns_name_the_price_that_stops_them():
    with pytest.raises(rk.InputError, match=r"-37\.63 for CL01 on 2020-04-20\. Use absolute changes"):
        rk.data.log_returns(rk.data.load_prices("wti_futures"))
    with pytest.raises(rk.InputError, match="NaN for late on 2020-01-06"):
        rk.data.simple_returns(GAPPY)
    with pytest.raises(rk.InputError, match="ascending"):
        rk.data.simple_returns(GAPPY["whole"].dropna()[::-1])


def test_quality_finds_planted_faults_but_not_a_crash_of_the_whole_market():
    returns = np.random.default_rng(0).normal(0, 0.01, (200, 7))
    returns[50] -= 0.2
    prices = pd.DataFrame(np.exp(returns.cumsum(axis=0)), pd.bdate_range("2020", periods=200), list("ABCDEFG"))
    prices.iloc[100:, 0] /= 2
    prices.iloc[20:27, 1] = prices.iloc[19, 1]
    prices.iloc[70:73, 2] = NAN
    prices.iloc[73:, 2] *= 3
    prices.iloc[5, 3] = 0

    table = rk.data.quality_table(prices).stack()
    assert table[table > 0].to_dict() == {
        ("A", "suspect jumps"): 1,
        ("B", "unchanged"): 7,
        ("B", "longest stale run"): 7,
        ("C", "missing"): 3,
        ("C", "suspect jumps"): 1,
        ("D", "not positive"): 1,
    }
    assert list(rk.data.suspect_jumps(prices)["return"]) == pytest.approx([2, -0.5], rel=0.1)


def test_quality_of_real_istanbul_prices(reference_data):
    selection = rk.data.select_prices(rk.read_prices(reference_data / "bist_close.csv"), "2008-07-01", "2009-07-03")
    assert selection.prices.shape == (252, 46)
    table = rk.data.quality_table(selection.raw)
    assert (table.loc[["ARCLK", "EREGL", "MGROS", "IHLAS"], "longest stale run"] >= 5).all()
    assert (table.loc[["GUBRF", "IPEKE"], "suspect jumps"] > 0).all()
