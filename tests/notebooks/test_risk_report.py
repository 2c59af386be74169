import json
import re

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
    assert f"more than {round(expected.var, -1):,.0f} USD" in summary
    assert found["headline"]["var"]["low"] < expected.var < found["headline"]["var"]["high"]
    assert "The method adaptive puts VaR at" in summary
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
    assert page.locator("h1 + .headline").count() == page.locator("a[href='tables.xlsx']").count() == 1
    assert page.locator("header .light").count() == 1
    assert page.locator(".scrolls").count() > 0
    text = page.inner_text("main").partition("Parameters")[0]
    assert re.findall(r"\b[a-z]+_[a-z_]+\b|-0[.0]*(?![.,\d])\b(?!-)", text) == []

    tables = {file.stem: pd.read_csv(file, index_col=0) for file in (tmp_path / "run/tables").iterdir()}
    assert tables["totals"].loc["Total", "contribution to VaR"] == pytest.approx(expected.var)
    assert tables["positions"]["share of ES"].sum() == pytest.approx(1)
    assert len(tables["violations"]) == tables["ranking"].loc["filtered", "violations"]
    assert "mcneil_frey" in tables["backtest"].index
    change = expected.var - rk.estimate_risk(prices[:-1], held).var
    assert found["headline"]["var_change"]["value"] == pytest.approx(change)


def test_prices_far_outside_the_window_change_no_figure_and_raise_no_alarm(tmp_path):
    clean = rk.data.load_prices("us_stocks").loc["2018":"2019", ["XOM", "KO"]]
    prices = clean.copy()
    prices.iloc[:30, 1] *= 4
    prices.iloc[60, 0] = -37
    found, summary = run(tmp_path, prices, "asset,quantity\nXOM,100\nKO,-40\n", "window=250", "shocks=relative")
    assert found["headline"]["var"]["value"] == rk.estimate_risk(clean, {"XOM": 100, "KO": -40}, window=250).var
    assert "Take care" not in summary
    assert f"in {len(prices) - 62 - 250} days" in summary
    assert "from price changes" in found["headline"]["stressed_es"]["label"]
    assert "The backtest is cut to fit" in (tmp_path / "run/report.html").read_text()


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
    assert ("at least 30 returns" if assets < 100 else "it is slow") in remarks["filtered_garch"]


def test_a_real_book_opens_with_what_is_covered_and_left_out(tmp_path):
    prices = rk.data.load_prices("us_stocks").loc["2019":"2020", ["XOM", "KO", "JPM"]]
    prices.loc[:"2020-09-01", "JPM"] *= 4
    book = "asset,quantity,price,currency\nXOM,1000,,USD\nKO,9000,,GBp\nJPM,500,,USD\nNEW,100,300,EUR\nUSD,-9000,,USD\n"
    found, summary = run(tmp_path, prices, book, "currency=EUR", "unpriced=skip", "days=100")

    holdings = rk.load_holdings(prices, tmp_path / "b.csv", currency="EUR", unpriced="skip")
    assert found["summary"][1] == holdings.covers
    assert "split of JPM" in found["summary"][2]
    assert found["summary"][3] == f"Take care: {holdings.left_out[0]}"
    assert f"in EUR, leaving out {holdings.unpriced_share:.1%} of" in found["headline"]["var"]["label"]
    assert "a 4-for-1 split of JPM on 2020-09-02; without that move, VaR is" in summary
    kinds = pd.read_csv(tmp_path / "run/tables/kinds_of_risk.csv", index_col=0)["contribution to ES"]
    assert (list(kinds.index), kinds.sum()) == (
        ["price", "exchange rate"],
        pytest.approx(found["headline"]["es"]["value"]),
    )

    flags = "--positions", "b.csv", "--currency", "EUR", "--unpriced", "skip", "--json"
    quick = json.loads(riskkit("risk", "p.csv", *flags, cwd=tmp_path).out)
    assert (quick["var"], quick["left_out"]) == (found["headline"]["var"]["value"], holdings.left_out)
    assert "split of JPM" in quick["warnings"][0]


def test_monthly_returns_and_weights_never_speak_of_days(tmp_path, browser):
    returns = rk.data.load_prices("us_stocks")[["XOM", "KO"]].resample("ME").last().pct_change()[1:]
    found, _ = run(tmp_path, returns, "asset,weight\nXOM,0.6\nKO,0.4\n", "returns=true", "method=historical")
    assert found["headline"]["var"]["value"] == pytest.approx(rk.value_at_risk(returns @ [0.6, 0.4]))
    text = open_report(browser, tmp_path / "run/report.html").inner_text("main").partition("Parameters")[0]
    assert re.findall(r".*\bdays?\b.*", re.sub(r"\d+ days apart|Dates are day first", "", text)) == []


def test_the_example_of_a_real_book_reaches_its_report(tmp_path, browser):
    riskkit("run", "real_book", "--engines", 0, "--out", "run", cwd=tmp_path)
    kinds = pd.read_csv(tmp_path / "run/tables/kinds_of_risk.csv", index_col=0)["var"]
    assert set(kinds.index) == {"price", "exchange rate", "implied volatility"}
    assert kinds.sum() == pytest.approx(results(tmp_path / "run")["headline"]["var"]["value"])
    assert printed(tmp_path / "run") == ""
    open_report(browser, tmp_path / "run/report.html")
