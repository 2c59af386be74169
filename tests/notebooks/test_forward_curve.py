import pandas as pd
import pytest
from support import open_report, printed, riskkit

import riskkit as rk


def table(folder, name, levels=1):
    return pd.read_csv(folder / f"tables/{name}.csv", index_col=list(range(levels))).sort_index()


def test_no_hedge_changes_the_producers_expected_revenue(tmp_path, browser):
    riskkit("run", "forward_curve", "-p", "start=2015-01-01", "--engines", 0, "--out", "run", cwd=tmp_path)
    revenue = table(tmp_path / "run", "revenue")
    expected = 100_000 * rk.data.load_prices("wti_futures").loc["2019-12-31"][:12].sum()
    assert (abs(revenue["mean"] - expected) < 4 * revenue["mean error"]).all()
    assert revenue.loc["futures", "revenue at risk"] == pytest.approx(revenue.loc["unhedged", "revenue at risk"] / 4)
    assert printed(tmp_path / "run") == ""
    assert open_report(browser, tmp_path / "run/report.html").locator("div.figure .gtitle").count() > 9
