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
