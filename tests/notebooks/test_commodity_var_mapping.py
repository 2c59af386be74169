import numpy as np
import pandas as pd
import pytest
from support import open_report, printed, results, riskkit, verdict

import riskkit as rk


def table(folder, name, levels=1):
    return pd.read_csv(folder / f"tables/{name}.csv", index_col=list(range(levels))).sort_index()


def test_the_mapping_study_with_a_book_and_a_covariance_of_ones_own(tmp_path, browser):
    (tmp_path / "c.csv").write_text(",Brent 30,Brent 360\nBrent 30,0.4,0.9\nBrent 360,0.9,0.3\n")
    settings = "days=90", "pillars=30,360", "positions={Brent 2020-03: 1000}", "covariance=c.csv", "diagonal=volatility"
    arguments = [part for each in (*settings, "covariance_days=252") for part in ("-p", each)]
    riskkit("run", "commodity_var_mapping", *arguments, "--engines", 0, "--out", "run", cwd=tmp_path)
    run = tmp_path / "run"

    price = rk.data.load_prices("brent_futures").loc["2019-12-31", "BRN01"]  # with 31 days left
    near, far = 0.4 * 329 / 330, 0.3 / 330
    expected = 2.326348 * 1000 * price * np.sqrt((near**2 + far**2 + 1.8 * near * far) / 252)
    assert results(run)["headline"]["supplied"]["value"] == pytest.approx(expected)
    assert table(run, "example")["VaR"].min() == pytest.approx(0.477381, abs=1e-6)
    assert verdict(run, "More pillars") == "agrees"
    assert printed(run) == ""
    page = open_report(browser, run / "report.html")
    assert "Gas stands in" in page.inner_text("header")
    assert page.locator("div.figure .gtitle").count() == page.locator("div.figure").count() > 20


def test_the_mapping_study_on_copper(reference_data, tmp_path):
    source = f"prices={reference_data / 'copper_contracts.csv'}"
    riskkit(
        "run", "commodity_var_mapping", "-p", source, "-p", "days=239", "--engines", 0, "--out", "run", cwd=tmp_path
    )
    assert set(table(tmp_path / "run", "table_2")["most that pass"]) == {4}
    assert verdict(tmp_path / "run", "Copper") == "agrees"
    assert verdict(tmp_path / "run", "Brent") == "not testable on this data"
