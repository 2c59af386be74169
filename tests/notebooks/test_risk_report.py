import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook
from support import open_report, printed, results, riskkit

import riskkit as rk


def run(folder, prices, book, *settings):
    prices.to_csv(folder / "p.csv", sep=";", decimal=",", date_format="%d.%m.%Y")
    (folder / "b.csv").write_text(book)
    settings = [f"-p{each}" for each in ("prices=p.csv", "positions=b.csv", *settings)]
    riskkit("run", "risk_report", *settings, "--engines", 0, "--out", "run", cwd=folder)
    assert printed(folder / "run") == ""
    return results(folder / "run"), " ".join(results(folder / "run")["summary"])


def test_a_book_with_an_option_and_awkward_names(tmp_path, browser):
    prices = (
        rk.data.load_prices("us_stocks").loc["2019-06":"2020", ["XOM", "KO", "JPM"]].rename(columns={"KO": "=<b>KO"})
    )
    book = (
        "asset,quantity,type,strike,expiry,volatility\nxom,1000,,,,\n=<b>ko,-300,,,,\nXOM,500,put,35,2021-06-18,40%\n"
    )
    found, summary = run(tmp_path, prices, book, "days=100", "scenarios={banks: {JPM: -0.3}}", "currency=USD")

    held = {"XOM": 1000, "=<b>KO": -300, rk.risk.FuturesOption("XOM", "put", 35, "2021-06-18", 0.4): 500}
    expected = rk.estimate_risk(prices, held)
    assert found["headline"]["var"]["value"] == expected.var
    assert f"more than {expected.var:,.0f} USD" in summary
    assert "its one-day backtest" in summary

    workbook = CalamineWorkbook.from_path(tmp_path / "run/tables.xlsx")
    assert set(workbook.sheet_names) == {file.stem for file in (tmp_path / "run/tables").iterdir()}
    rows = workbook.get_sheet_by_name("positions").to_python()[3:]
    assert "=<b>KO" in [row[0] for row in rows]
    assert sum(row[3] for row in rows) == pytest.approx(expected.var)
    assert pd.read_csv(tmp_path / "run/tables/crises.csv")["period"].tolist() == ["Covid-19", "Negative oil"]
    page = open_report(browser, tmp_path / "run/report.html")
    assert "chance that it loses" in page.inner_text("header")
    assert page.locator("main b").count() == 0


@pytest.mark.parametrize(("assets", "quantity"), [(1, 10), (3, 0), (500, 10)], ids=["one", "flat", "more than days"])
def test_thirty_days_of_history(tmp_path, assets, quantity):
    values = 50 * np.exp(np.random.default_rng(0).normal(0, 0.01, (30, assets)).cumsum(axis=0))
    prices = pd.DataFrame(values, pd.bdate_range("2020-01-02", periods=30)).add_prefix("A")
    found, summary = run(tmp_path, prices, "asset,quantity\n" + "".join(f"{name},{quantity}\n" for name in prices))
    assert found["headline"]["var"]["value"] == pytest.approx(
        rk.estimate_risk(prices, dict.fromkeys(prices, quantity)).var
    )
    assert "could not be backtested" in summary
    assert ("no market risk" in summary) == (quantity == 0)
    remarks = pd.read_csv(tmp_path / "run/tables/methods.csv", index_col=0)["remark"]
    assert "at least 30 returns" in remarks["filtered_garch"]
