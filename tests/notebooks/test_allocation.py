import pandas as pd
import pytest
from support import open_report, results, riskkit

import riskkit as rk


def test_the_trades_lead_from_the_holdings_to_the_weights_within_the_turnover(tmp_path, browser):
    (tmp_path / "book.csv").write_text("asset,quantity\nxom,1000\nAMD,2000\nCash,5000\n")
    settings = "positions=book.csv", "candidates=KO,JNJ", "max_turnover=0.4", "costs=0.001", "fresh=4000"
    riskkit("run", "allocation", *(f"-p{each}" for each in settings), "--engines", 0, "--out", "run", cwd=tmp_path)
    open_report(browser, tmp_path / "run/report.html")
    trades, weights, change = (
        pd.read_csv(tmp_path / f"run/tables/{name}.csv", index_col=0)
        for name in ("trades", "weights", "before_and_after")
    )
    prices, held = rk.data.load_prices("us_stocks").iloc[-1][weights.index], pd.Series({"XOM": 1000, "AMD": 2000})
    worth = (held * prices).sum()
    after = trades["quantity to buy"].add(held, fill_value=0).reindex(weights.index, fill_value=0) * prices
    assert list(after / worth) == pytest.approx(list(weights["weight"]))
    assert trades["cost"].sum() == pytest.approx(0.001 * 0.4 * worth)
    assert change.loc["cvar", "change"] < -4 * change.loc["cvar", "error"]
    assert change.loc["cvar", "after"] / worth == pytest.approx(
        results(tmp_path / "run")["headline"]["fresh_cvar"]["value"]
    )
