import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import findings, open_report, printed, results, riskkit

import riskkit as rk


def run_on(prices, folder, *settings):
    prices.to_csv(folder / "mine.csv")
    settings = "prices=mine.csv", "fit_days=1000", "refits=200", "replications=2", *settings
    riskkit("run", "covar", *(f"-p{each}" for each in settings), "--engines", 0, "--out", "run", cwd=folder)
    assert printed(folder / "run") == ""
    return folder / "run"


def test_the_covar_study_on_ones_own_stocks(tmp_path, browser):
    prices = rk.data.load_prices("us_stocks").loc["2005":"2012", ["JPM", "XOM", "KO"]]
    run = run_on(prices, tmp_path, "portfolio_days=100")
    found = findings(run)

    multiples = pd.read_csv(run / "tables/multiples.csv")
    np.testing.assert_allclose(multiples["exact"], [2.576, 2.346, 1.645, 0.582], atol=5e-4)
    assert (abs(multiples["estimated"] - multiples["exact"]) < 4 * multiples["error"]).all()
    assert found["covar_rises_with_correlation"]["estimate"] == pytest.approx(2.576 - 2.346, abs=1e-3)
    assert pd.read_csv(run / "tables/ranking.csv")["stock"].tolist() == ["JPM", "XOM", "KO"]
    assert found["var_misses_comovement"]["verdict"] == "agrees"
    assert found["conditional_beats_unconditional_scaled"]["verdict"] == "agrees"

    market = rk.data.load_prices("sp500", "wti_spot").loc["2005":"2012"].dropna()["SP500"].pct_change().to_numpy()[1:]
    quantiles = [np.sort(market[day - 1000 : day])[49] for day in range(1000, len(market), 250)]
    misses = market[1000:] - np.repeat(quantiles, 250)[: len(market) - 1000]
    unconditional = 1e4 * np.maximum(0.05 * misses, -0.95 * misses).mean()
    conditional = pd.read_csv(run / "tables/conditioning.csv")["quantile loss, basis points"][1]
    assert found["conditional_beats_unconditional"]["estimate"] == pytest.approx(unconditional - conditional)

    # Sixteen samples cannot confirm an interval, even if it held the truth on every day of them.
    assert pd.read_csv(run / "tables/coverage.csv")["samples of each law"].tolist() == [16, 16, 6]
    covers = found["gaussian_covers"]
    assert covers["verdict"] == "inconclusive"
    hits = 16 * covers["estimate"]
    least, most = (stats.binomtest(int(each), 16).proportion_ci().low for each in (np.floor(hits), np.ceil(hits)))
    assert least - 1e-9 <= covers["low"] <= most + 1e-9

    page = open_report(browser, run / "report.html")
    assert page.locator("div.figure .gtitle").count() == page.locator("div.figure").count() > 10
    text = page.inner_text("main")
    assert "Each fit on 1,000 days" in text
    draws = stats.multivariate_t(shape=[[1, 0.5], [0.5, 1]], df=6, seed=0).rvs(2_000_000) * (4 / 6) ** 0.5
    simulated = np.quantile(draws[draws[:, 1] > np.quantile(draws[:, 1], 0.9), 0], 0.95)
    assert float(re.search(r"([\d.]+) under t shocks", text)[1]) == pytest.approx(simulated, abs=0.03)
    assert [each["exhibit"] for each in results(run)["exhibits"] if each["reason"]] == ["Slide “CoVaR Sensitivity” 5/5"]


def test_a_short_history_gets_a_shorter_fit_and_says_what_it_cannot_test(tmp_path):
    run = run_on(rk.data.load_prices("us_stocks").loc["2020-09":, ["KO"]], tmp_path)  # the bundled oil ends in 2019
    found = findings(run)

    report = (run / "report.html").read_text()
    assert "so each fit uses 439" in report
    assert "so no shock is tested" in report
    assert found["covar_holds_given_shock"]["basis"].startswith("It needs a shock")
    assert found["covar_holds"]["verdict"] not in ("agrees", "differs")
    assert "end" not in results(run)["choices"]
