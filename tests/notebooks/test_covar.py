import numpy as np
import pandas as pd
from support import open_report, printed, riskkit, verdict

import riskkit as rk


def test_the_covar_study_on_ones_own_stocks(tmp_path, browser):
    rk.data.load_prices("us_stocks").loc["2005":"2012", ["JPM", "XOM", "KO"]].to_csv(tmp_path / "mine.csv")
    settings = "prices=mine.csv", "fit_days=1000", "portfolio_days=100", "refits=200", "replications=10"
    riskkit("run", "covar", *(f"-p{each}" for each in settings), "--engines", 0, "--out", "run", cwd=tmp_path)
    run = tmp_path / "run"

    multiples = pd.read_csv(run / "tables/multiples.csv")
    np.testing.assert_allclose(multiples["exact"], [2.576, 2.346, 1.645, 0.582], atol=5e-4)
    assert (abs(multiples["estimated"] - multiples["exact"]) < 4 * multiples["error"]).all()
    assert pd.read_csv(run / "tables/ranking.csv")["stock"].tolist() == ["JPM", "XOM", "KO"]
    assert verdict(run, "Conditional VaR beats") == verdict(run, "VaR misses") == "agrees"
    assert printed(run) == ""
    page = open_report(browser, run / "report.html")
    assert page.locator("div.figure .gtitle").count() == page.locator("div.figure").count() > 9
