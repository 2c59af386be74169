import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import riskkit as rk
from riskkit.data import Curve, Curves, load_curve

EXPIRIES = pd.Series(pd.date_range("2019-01-01", periods=48, freq="MS") + pd.Timedelta(days=19))
EXPIRIES.index = pd.period_range("2019-02", periods=48, freq="M")
DAYS = pd.bdate_range("2019-01-02", "2020-12-10")


def quotes(move, ranks=20):
    """Contracts at very different levels, whose daily return is move(day number, days to expiry before, delivery)."""
    rows = []
    for number, (delivery, expiry) in enumerate(EXPIRIES.items()):
        before = (expiry - DAYS[:-1]).days.to_numpy()
        path = (10 + 7 * (number % 5)) * np.cumprod([1, *(1 + move(np.arange(1, len(DAYS)), before, delivery))])
        listed = (expiry >= DAYS) & (number - EXPIRIES.searchsorted(DAYS) < ranks)
        rows.append(pd.DataFrame({"date": DAYS, "expiry": expiry, "delivery": delivery, "price": path})[listed])
    return pd.concat(rows)


MARKET = np.random.default_rng(0).normal(0, 0.02, len(DAYS))
ALIKE = quotes(lambda day, *_: MARKET[day])


@pytest.fixture(scope="module")
def brent():
    return load_curve("brent_futures", end="2008-05-23")


@settings(max_examples=20)
@given(st.integers(0, 180), st.integers(1, 6), st.sampled_from(["maturity", "season", "contract"]))
def test_no_return_spans_two_contracts(days, rank, match):
    curve = Curve.from_contracts(ALIKE, "X", match)
    np.testing.assert_allclose(curve.constant_maturity_returns([days])[days], MARKET[1:], atol=1e-12)
    np.testing.assert_allclose(curve.rolled(rank).pct_change()[1:], MARKET[1:], atol=1e-12)
    np.testing.assert_allclose(curve.returns().max(axis=1), MARKET[1:], atol=1e-12)
    history = Curves(curve).history([f"X M{rank}", "X Q2 2021"], 200)
    np.testing.assert_allclose(history, np.tile(MARKET[-200:, None], 2), atol=1e-12)


def test_nearby_columns_and_shuffled_contract_rows_give_one_curve():
    curve = Curve.from_contracts(ALIKE.sample(frac=1, random_state=0), "X")
    nearby = ALIKE.assign(rank=ALIKE.groupby("date").cumcount()).pivot(index="date", columns="rank", values="price")
    other = Curve.from_nearby(nearby[::-1], EXPIRIES[::-1], "X")
    pd.testing.assert_frame_equal(other.quotes(), curve.quotes(), check_dtype=False)
    np.testing.assert_array_equal(other.nearby(range(1, 21)), nearby)
    assert curve.nearby_days([1, 2]).loc["2019-02-20"].tolist() == [0, 28]


def test_each_way_of_matching_takes_the_right_past():
    table = quotes(lambda _, days, __: 1e-6 * days)
    by_maturity = Curves(Curve.from_contracts(table, "X")).history(["X 2021-04"])
    np.testing.assert_allclose(by_maturity, 1e-6 * (pd.Timestamp("2021-03-20") - DAYS[-1]).days)

    table = quotes(lambda day, _, delivery: 0 * day + 1e-8 * (100 * delivery.year + delivery.month))
    by_season = Curves(Curve.from_contracts(table, "X", "season")).history(["X 2021-01", "X 2021-04"])
    used = (1e8 * by_season).round()
    assert used.loc["2019-12-20"].tolist() == [202001, 202004]  # the last day of January 2020's contract
    assert used.loc["2019-12-23"].tolist() == used.iloc[-1].tolist() == [202101, 202104]


def test_constant_maturity_prices_interpolate_the_days_quotes(brent):
    today = brent.quotes()
    expected = np.interp([0, 45, 400], today["days"], today["price"])
    np.testing.assert_allclose(brent.constant_maturity([0, 45, 400]).iloc[-1], expected)


def test_table_4_of_the_report_and_its_strips(brent):
    today = brent.quotes()
    assert today.loc["Brent 2008-08"].tolist() == [pd.Timestamp("2008-07-16"), 54, 131.87]
    prices = Curves(brent).prices(["Brent M3", "Brent 2008-08-14", "Brent Q3 2008", "Brent Cal 2009"])
    assert prices.tolist() == pytest.approx([132.13, 132.13, 131.86, 131.77], abs=0.005)


def test_the_rbob_roll_of_october_2012_is_no_jump():
    curve = load_curve("rbob_futures", "2012-09-28", "2012-10-01")
    assert curve.nearby([1]).pct_change().iloc[1, 0] < -0.12
    assert abs(curve.constant_maturity_returns([0, 15, 30])).max(axis=None) < 0.01
    assert abs(Curves(curve).history(["RBOB M1"]).iloc[0, 0]) < 0.01


def test_curves_keep_their_common_days_and_say_so():
    brent, wti = (load_curve(name, "2010", "2010") for name in ("brent_futures", "wti_futures"))
    curves, holidays = Curves(brent, wti), brent.prices.index.difference(wti.prices.index)
    assert curves.description.endswith(f": {len(holidays)}.")
    before, after = curves.dates[curves.dates.searchsorted(holidays[0]) + np.array([-1, 0])]
    expected = brent.prices.loc[after] / brent.prices.loc[before] - 1
    np.testing.assert_allclose(curves["Brent"].returns().loc[after], expected)


def test_files_of_contracts_and_of_nearby_ranks(tmp_path):
    ALIKE.rename(columns=str.title).to_csv(tmp_path / "long.csv", index=False)
    long = load_curve(tmp_path / "long.csv")
    long.nearby([1, 2, 3]).to_csv(tmp_path / "wide.csv")
    EXPIRIES.rename("expiry").rename_axis("delivery").to_csv(tmp_path / "expiries.csv")
    wide = load_curve(tmp_path / "wide.csv", expiries=tmp_path / "expiries.csv", name="long")
    assert list(wide.quotes().index) == ["long 2021-01", "long 2021-02", "long 2021-03"]
    np.testing.assert_allclose(wide.quotes()["price"], long.quotes()["price"][:3])


def test_symbols_and_files_may_split_one_curve_but_not_hold_two(tmp_path):
    def written(name, table):
        table.to_csv(tmp_path / name, index=False)
        return tmp_path / name

    whole = load_curve(written("a.csv", ALIKE)).prices
    for form in ("CL%b%y", "%b %Y", "CL %Y-%m", "%B"):
        split = ALIKE.assign(symbol=ALIKE["expiry"].dt.strftime(form))
        np.testing.assert_array_equal(load_curve(written("a.csv", split)).prices, whole)
    other = ALIKE.assign(expiry=ALIKE["expiry"] + pd.Timedelta(days=5))
    with pytest.raises(rk.InputError, match=r"\(CO\) list different contracts"):
        load_curve(written("a.csv", pd.concat([ALIKE.assign(symbol="CL"), other.assign(symbol="COH21")])))
    written("a.csv", ALIKE), written("b.csv", other)
    with pytest.raises(rk.InputError, match=r"b\.csv list different contracts"):
        load_curve(tmp_path)


FEW = ALIKE[ALIKE["date"] < "2019-03-01"]
NEARBY = Curve.from_contracts(FEW, "X").nearby([1, 2])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda c: c.constant_maturity_returns([30, 2000]), "no quotes near 2000 days to expiry on 2007-01-02"),
        (lambda c: c.constant_maturity([30, 30]), "days repeats 30"),
        (lambda c: Curves(c).prices(["Brent 2008-06"]), "Brent 2008-06 expired on 2008-05-15"),
        (lambda c: Curves(c).prices(["Brent Cal 2008"]), "Brent 2008-01 expired"),
        (lambda c: Curves(c).prices(["Brent Cal 2011"]), "no quotes on 2008-05-23.*2008-07 to Brent 2011-06"),
        (lambda c: Curves(c).prices(["Brant M1"]), "did you mean 'Brent'"),
        (lambda c: Curves(c).prices(["BRN01"]), "names no contract"),
        (lambda c: Curves(c, c), "repeats Brent"),
        (lambda c: load_curve("wti_futures").returns(), r"-37\.63 for WTI 2020-05 on 2020-04-20"),
        (lambda c: load_curve("us_stocks"), "not a futures curve"),
        (lambda c: Curve.from_contracts(pd.concat([FEW, FEW[:1].assign(price=1)]), "X"), "two prices on 2019-01-02"),
        (lambda c: Curve.from_contracts(FEW.assign(date=pd.Timestamp("2019-02-01"))[:1], "X"), "still has a price"),
        (lambda c: Curve.from_contracts(FEW.assign(expiry="1/2/2020"), "X"), "Each expiry must be a date"),
        (lambda c: Curve.from_nearby(NEARBY, EXPIRIES[:2], "X"), "end too soon"),
        (lambda c: Curve.from_nearby(NEARBY, EXPIRIES[2:], "X"), "Add earlier ones"),
    ],
)
def test_bad_requests_are_refused(brent, call, message):
    with pytest.raises(rk.InputError, match=message):
        call(brent)


def test_a_curve_travels_whole_and_no_larger_than_its_quotes():
    curve = rk.data.load_curve("brent_futures", match="season")
    returns = curve.constant_maturity_returns([60, 200])
    copy = pickle.loads(sent := pickle.dumps(curve))
    pd.testing.assert_frame_equal(copy.prices, curve.prices, check_exact=True)
    pd.testing.assert_frame_equal(copy.constant_maturity_returns([60, 200]), returns, check_exact=True)
    assert (copy.match, list(copy.contracts)) == ("season", list(curve.contracts))
    assert len(sent) < 12 * curve.prices.count().sum()
