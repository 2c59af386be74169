import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr
from support import findings, open_report, printed, riskkit

import riskkit as rk


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Five years: enough for most claims, and too few for those that need the longest blocks."""
    folder = tmp_path_factory.mktemp("forward_curve")
    options = "-p", "start=2015-01-01", "-p", "step=10", "--engines", 0, "--out", "run"
    riskkit("run", "forward_curve", *options, cwd=folder)
    return folder / "run"


@pytest.fixture(scope="module")
def nearby():
    """The raw quotes by rank, which the notebook's constant maturities should resemble."""
    return rk.data.load_prices("wti_futures").loc["2015":"2019"].dropna()


def table(folder, name, levels=1):
    return pd.read_csv(folder / f"tables/{name}.csv", index_col=list(range(levels))).sort_index()


def test_no_hedge_changes_the_producers_expected_revenue(run, nearby):
    revenue = table(run, "revenue")
    expected = 100_000 * nearby.loc["2019-12-31"][:12].sum()
    assert (abs(revenue["mean"] - expected) < 4 * revenue["mean error"]).all()
    assert revenue.loc["futures", "revenue at risk"] == pytest.approx(revenue.loc["unhedged", "revenue at risk"] / 4)


def test_a_claim_is_not_judged_on_fewer_than_two_of_its_blocks(run):
    found = findings(run)
    assert {name for name, each in found.items() if "not testable" in each["verdict"]} == {
        "backwardation_most_common",
        "no_forecast_year",
        "more_volatile_than_currencies_and_bonds",
        "hedging_costs_the_spread",
    }
    own = {name for name, each in found.items() if each["own"]}
    assert own == {"two_factors_price_the_curve", "two_factors_match_volatility"}
    assert found["models_equivalent"]["verdict"] == found["rate_redundant"]["verdict"] == "agrees"


def test_the_forecast_ratio_matches_raw_quotes_and_allows_for_overlap(run, nearby):
    logs, found = np.log(nearby.to_numpy()), findings(run)["no_forecast_quarter"]
    by_curve, by_spot = ((logs[63:, 1] - logs[:-63, rank]) ** 2 for rank in (4, 1))
    assert found["estimate"] == pytest.approx((by_curve.mean() / by_spot.mean()) ** 0.5, abs=0.02)
    days = np.random.default_rng(0).integers(len(by_curve), size=(200, len(by_curve)))
    if_independent = np.std((by_curve[days].mean(axis=1) / by_spot[days].mean(axis=1)) ** 0.5)
    assert found["high"] - found["low"] > 4 * (2 * 1.96 * if_independent)


def test_the_hedged_cash_flow_matches_raw_quotes(run, nearby):
    month_ends = nearby.resample("ME").last().to_numpy()
    spot, locked = month_ends[12:, 0], month_ends[:-12, 12]
    hedged, unhedged = (np.diff(np.log(price)).std() for price in (0.25 * spot + 0.75 * locked, spot))
    assert findings(run)["hedging_smooths"]["estimate"] == pytest.approx(hedged / unhedged, abs=0.02)


def test_option_styles_keep_to_their_closed_forms_and_bounds(run, nearby):
    premium, forward, years = table(run, "option_styles")["premium"], nearby.iloc[-1, 11], 356 / 365
    spread = rk.data.load_curve("wti_futures", "2015", "2019").constant_maturity_returns([150]).std().item()
    spread *= (252 * years) ** 0.5
    assert premium["European"] == pytest.approx(np.exp(-0.02 * years) * forward * (2 * ndtr(spread / 2) - 1), rel=0.03)
    # Early exercise of an option on a future earns at most the interest on it.
    assert premium["European"] < premium["Bermudan"] < premium["European"] * np.exp(0.02 * 30 / 365)
    assert premium["Bermudan"] < premium["American"] < premium["European"] * np.exp(0.02 * years)
    # An average over the last 30 days has a third of their variance.
    assert premium["Asian"] / premium["European"] == pytest.approx((1 - 20 / 356) ** 0.5, abs=0.002)


def test_the_report_draws_its_figures_and_prints_nothing(run, browser):
    assert printed(run) == ""
    assert open_report(browser, run / "report.html").locator("div.figure .gtitle").count() > 14
