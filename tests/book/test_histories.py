"""Short, missing and faulty histories, against the whole and clean ones that they were made from."""

import re

import numpy as np
import pandas as pd
import pytest

import riskkit as rk

PRICES = rk.data.load_prices("us_stocks").loc["2008":"2019"]
HELD = {"XOM": 100, "CVX": -60, "JPM": 50}
YOUNG = PRICES.assign(CVX=PRICES["CVX"][-251:])


def risk_of(holdings, method="historical"):
    return rk.estimate_risk(holdings.prices, holdings.book, method)


def test_a_late_listing_says_how_much_history_it_costs():
    (warning,) = rk.load_holdings(YOUNG, HELD).warnings
    assert f"CVX, on 2019-01-03, which leaves out {len(PRICES) - 251:,} of the {len(PRICES):,} days (92%)" in warning
    assert "history=backfill" in warning


@pytest.mark.parametrize("assets", [3, 60])
@pytest.mark.parametrize("proxies", [None, {"young": 0}])
def test_a_backfill_restores_the_risk_of_a_hedged_book(assets, proxies):
    rng = np.random.default_rng(assets)
    returns = 0.01 * (rng.standard_normal((3000, 1)) + rng.standard_normal((3000, assets)))
    returns = pd.DataFrame(returns).assign(young=1.3 * returns[:, 0] + 0.008 * rng.standard_normal(3000))
    whole = np.exp(returns.cumsum() - returns.sum()).set_axis(pd.bdate_range("2005", periods=3000)).rename(columns=str)
    held = dict.fromkeys(whole, 1e-3) | {"young": 1, "0": -1.3}  # only the young asset's own risk is left
    filled = rk.load_holdings(
        whole.assign(young=whole["young"][-200:]), held, history="backfill", proxies=proxies and {"young": "0"}
    )
    assert risk_of(filled, "normal").var == pytest.approx(rk.estimate_risk(whole, held, "normal").var, rel=0.12)
    pd.testing.assert_series_equal(filled.prices["young"][-200:], whole["young"][-200:], check_freq=False)
    assert (len(filled.dates), filled.backfilled, filled.raw["young"].count()) == (
        3000,
        {"young": whole.index[-200]},
        200,
    )
    assert "2,800 days of young before its first price" in filled.warnings[0]


def test_a_backfill_of_real_prices_is_nearer_the_truth_and_repeats_with_its_seed():
    held, truth = (
        {"XOM": 100, "CVX": 60, "JPM": 50},
        rk.estimate_risk(PRICES, {"XOM": 100, "CVX": 60, "JPM": 50}, "historical").es,
    )
    first, again, other = (
        risk_of(rk.load_holdings(YOUNG, held, history="backfill", seed=seed)).es for seed in (0, 0, 1)
    )
    assert first == again != other
    assert abs(first / truth - 1) < 0.15 < abs(risk_of(rk.load_holdings(YOUNG, held)).es / truth - 1)


def test_too_few_returns_need_a_proxy():
    newest = PRICES.assign(CVX=PRICES["CVX"][-5:])
    with pytest.raises(rk.InputError, match="proxies"):
        rk.load_holdings(newest, HELD, history="backfill")
    filled = rk.load_holdings(newest, {"CVX": 1}, history="backfill", proxies={"cvx": "xom"})
    np.testing.assert_allclose(filled.prices["CVX"].pct_change()[:-5], PRICES["XOM"].pct_change()[:-5], atol=1e-12)


@pytest.mark.parametrize(
    "text", ["asset,quantity,price\nNEW,40,25\n", "asset,quantity,value\nNEW,40,1000\n", "asset,value\nNEW,1000\n"]
)
def test_a_proxy_moves_the_stated_value(saved, text):
    holdings = rk.load_holdings(PRICES, saved(text), proxies={"NEW": "KO"})
    assert risk_of(holdings).var == pytest.approx(1000 * rk.value_at_risk(PRICES["KO"].pct_change()[1:]))
    assert holdings.left_out == ["NEW has no prices, and moves as KO does, so its own risk is left out."]


def test_an_unpriced_position_is_refused_or_skipped_with_its_share(saved):
    file = saved("asset,quantity,price\nXOM,100,70\nNEW,-40,25\n")
    with pytest.raises(rk.InputError, match=r"row 3: prices lacks NEW.*unpriced=skip"):
        rk.load_holdings(PRICES, file)
    holdings, share = rk.load_holdings(PRICES, file, unpriced="skip"), 1000 / (1000 + 100 * PRICES["XOM"].iloc[-1])
    assert (holdings.unpriced.to_dict(), holdings.unpriced_share) == ({"NEW": -1000}, pytest.approx(share))
    assert f"{share:.1%} of the book's gross value: NEW" in holdings.left_out[0] == holdings.warnings[0]
    assert "is unknown" in rk.load_holdings(PRICES, {"XOM": 1, "NEW": 1}, unpriced="skip").left_out[0]


def spoiled(*changes):
    prices = PRICES["2017":].copy()
    for asset, days, factor in changes:
        prices.loc[days, asset] *= factor
    return prices


SPLITS = ("XOM", slice("2018-05-14"), 2), ("JPM", slice("2019-06-11"), 7)
FLIPS = (
    ("XOM", slice("2018-05-15", "2018-07-02"), 0.01),
    ("JPM", "2019-03-05", 100),
    ("JPM", slice("2019-12-30", None), 0.01),
)


@pytest.mark.parametrize("shocks", ["relative", "absolute"])
@pytest.mark.parametrize("changes", [SPLITS, FLIPS, [("XOM", "2018-05-15", 1.8)]], ids=["splits", "flips", "spike"])
def test_faults_that_drive_the_figure_are_named_with_the_figure_without_them(changes, shocks):
    with pytest.warns(rk.RiskkitWarning, match="of XOM on 2018-05-15"):
        found = rk.estimate_risk(spoiled(*changes), HELD, "historical", shocks=shocks)
    without = float(re.search(r"ES is ([\d,.]*\d)", found.caveats[0])[1].replace(",", ""))
    assert without == pytest.approx(rk.estimate_risk(spoiled(), HELD, "historical", shocks=shocks).es, rel=0.005)


def test_a_fault_that_moves_nothing_is_not_at_the_headline():
    assert rk.estimate_risk(spoiled(SPLITS[1]), HELD | {"JPM": 0.1}, "historical").note == ""


@pytest.mark.parametrize("changes", [SPLITS, FLIPS], ids=["splits", "flips"])
def test_the_repair_gives_back_the_clean_prices_and_lists_its_changes(changes):
    holdings = rk.load_holdings(spoiled(*changes), HELD, repair=True)
    pd.testing.assert_frame_equal(holdings.prices[PRICES.columns], spoiled())
    assert [warning[:8] for warning in holdings.warnings] == ["Repaired"] * 2
    assert "of XOM on 2018-05-15" in " ".join(holdings.warnings)


def require_no_repair(prices):
    for assets in [list(prices), *([asset] for asset in prices)]:
        repaired, plain = (
            rk.load_holdings(prices, dict.fromkeys(assets, 1), repair=each).raw for each in (True, False)
        )
        pd.testing.assert_frame_equal(repaired, plain)


def test_no_real_crash_is_repaired():
    require_no_repair(
        rk.data.load_prices("us_stocks")[["AAPL", "AMD", "BAC", "BBY", "PG", "RRC"]]
    )  # Apple halved in 2000
    require_no_repair(rk.data.load_prices("wti_futures")[["CL01", "CL02"]])


def test_nor_are_the_spot_prices_of_april_2020(reference_data):
    require_no_repair(rk.read_prices(reference_data / "eia_spot.csv"))


def test_a_spread_that_crosses_zero_has_no_splits():
    levels = np.random.default_rng(0).normal(size=1001).cumsum()
    prices = pd.DataFrame({"spread": levels}, pd.bdate_range("2000", periods=1001))
    assert rk.estimate_risk(prices, {"spread": 1}, "normal", shocks="absolute").note == ""
    assert rk.load_holdings(prices, {"spread": 1}, repair=True).prices["spread"].tolist() == levels.tolist()
