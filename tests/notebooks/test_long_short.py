import pandas as pd
import pytest
from support import open_report, printed, results, riskkit

import riskkit as rk


def test_the_long_short_study_sorts_on_a_file_and_says_what_the_pairs_earned(tmp_path, browser):
    prices = rk.data.load_prices("us_stocks").loc["2016":"2019"]
    (-rk.portfolio.trailing_volatility(prices)).to_csv(tmp_path / "calm.csv")
    settings = "start=2016-01-01", "end=2019-12-31", "calibration=252", "cost=0", "characteristics={calm: calm.csv}"
    riskkit("run", "long_short", *(f"-p{each}" for each in settings), "--engines", 0, "--out", "run", cwd=tmp_path)
    run = tmp_path / "run"

    sorts = pd.read_csv(run / "tables/sorts.csv", index_col=0)
    assert sorts.loc["calm", "beta"] == pytest.approx(-sorts.loc["volatility", "beta"], rel=0.05)
    assert str(tmp_path / "calm.csv") in results(run)["inputs"]
    assert printed(run) == ""
    text, total = (
        open_report(browser, run / "report.html").inner_text("main"),
        pd.read_csv(run / "tables/trades_uncorrected.csv")["pnl"].sum(),
    )
    assert f"uncorrected screen, the strategy {'made' if total > 0 else 'lost'} {abs(total):.1%}" in text
    assert "survivors" in text
