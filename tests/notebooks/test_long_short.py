import numpy as np
import pandas as pd
import pytest
from support import findings, open_report, printed, results, riskkit

import riskkit as rk

UNTESTABLE = "not testable on this data"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("long_short")
    prices = rk.data.load_prices("us_stocks").loc["2016":"2019"]
    (-rk.portfolio.trailing_volatility(prices)).to_csv(folder / "calm.csv")
    settings = "start=2016-01-01", "end=2019-12-31", "calibration=252", "cost=0", "enter=1.5"
    settings += ("characteristics={quality: calm.csv}",)
    riskkit("run", "long_short", *(f"-p{each}" for each in settings), "--engines", 0, "--out", "run", cwd=folder)
    assert printed(folder / "run") == ""
    return folder / "run"


def test_it_sorts_on_a_file_which_then_stands_for_quality(run):
    sorts = pd.read_csv(run / "tables/sorts.csv", index_col=0)
    assert sorts.loc["quality", "beta"] == pytest.approx(-sorts.loc["volatility", "beta"], rel=0.05)
    assert str(run.parent / "calm.csv") in results(run)["inputs"]
    assert "high minus low quality" in set(pd.read_csv(run / "tables/cycle.csv")["factor"])


def test_the_factors_are_judged_on_the_business_cycle(run):
    dates = """1926-10 1927-11 1929-08 1933-03 1937-05 1938-06 1945-02 1945-10 1948-11 1949-10 1953-07 1954-05 1957-08
    1958-04 1960-04 1961-02 1969-12 1970-11 1973-11 1975-03 1980-01 1980-07 1981-07 1982-11 1990-07 1991-03 2001-03
    2001-11 2007-12 2009-06"""
    french, found = rk.data.load_fama_french(), findings(run)
    slump = np.searchsorted(dates.split(), list(french.index.strftime("%Y-%m"))) % 2 == 1
    assert found["value_gap"]["estimate"] == pytest.approx(french["HML"][~slump].mean() - french["HML"][slump].mean())
    assert found["size_recessions"]["estimate"] == pytest.approx(french["SMB"][slump].mean())
    assert found["value_gap"]["verdict"] == found["size_recessions"]["verdict"] == "inconclusive"
    # The stocks' four years hold no recession.
    assert found["momentum_gap"]["verdict"] == found["quality_recessions"]["verdict"] == UNTESTABLE


def test_the_simulations_against_theory(run):
    found = findings(run)
    assert found["volatility_drag"]["estimate"] == pytest.approx(250 * (0.025**2 - 0.01**2) / 2, abs=0.008)
    passed = pd.read_csv(run / "tables/false_passes.csv", index_col=[0, 1])["value"]
    assert passed["given", "Dickey-Fuller"] == pytest.approx(0.05, abs=0.012)
    assert passed["fitted", "Engle-Granger"] == pytest.approx(0.05, abs=0.012)
    assert found["dickey_fuller_checks"]["verdict"] == found["fitted_slope_passes_too_often"]["verdict"] == "agrees"


def test_the_report_says_what_the_pairs_earned_and_shows_every_exhibit(run, browser):
    page = open_report(browser, run / "report.html")
    text, total = page.inner_text("main"), pd.read_csv(run / "tables/trades_uncorrected.csv")["pnl"].sum()
    assert f"uncorrected screen, the strategy {'made' if total > 0 else 'lost'} {abs(total):.1%}" in text
    assert "Opening a trade at 1.5 deviations" in text
    assert "survivors" in text
    assert page.locator("div.figure .gtitle").count() == page.locator("div.figure").count() > 10
    assert not any(each["reason"] for each in results(run)["exhibits"])
