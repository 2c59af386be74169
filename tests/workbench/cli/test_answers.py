import json
import warnings

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import riskkit as rk
from riskkit.workbench.cli import app

PRICES = rk.data.load_prices("us_stocks").loc["2019", ["XOM", "KO"]]


def answer(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def test_inspect_says_how_a_file_was_read_and_what_looks_wrong(saved):
    prices = PRICES.rename(columns={"KO": "=KO\x1b[2J"})
    prices.iloc[100:, 0] /= 2
    file = saved(prices[::-1].to_csv(sep=";", decimal=",", date_format="%d/%m/%Y").encode("utf-16"))
    text = answer("inspect", file)
    assert all(
        words in text
        for words in ("2 assets on 252 days", "UTF-16", "day first", "comma", "2019-05-28, likely a 2-for-1")
    )
    assert "\x1b" not in text
    assert answer("inspect", file, "--csv") == prices.to_csv().replace("=KO\x1b[2J", "'=KO")


def test_inspect_takes_options_positions_and_curves(saved):
    assert "2020-02-01,1.0" in answer("inspect", saved("date,A\n01/02/2020,1\n"), "--read", "date_order=dmy", "--csv")
    assert answer("inspect", saved("Ticker;Qty\nNA;1,5\n"), "--csv") == "asset,quantity\nNA,1.5\n"
    curve = saved("date,expiry,price\n2020-01-02,2020-02-03,1\n2020-01-02,2020-03-03,2\n", "x.csv")
    assert answer("inspect", curve, "--csv") == "date,x 2020-02,x 2020-03\n2020-01-02,1.0,2.0\n"


def test_risk_gives_the_librarys_figures(saved):
    prices, book = saved(PRICES.to_csv(), "p.csv"), saved("asset,quantity\nxom,100\nKO,-40\n", "b.csv")
    options = "--positions", book, "--method", "student_t", "--confidence", 0.975, "--horizon", 5
    found, expected = (
        json.loads(answer("risk", prices, *options, "--json")),
        rk.estimate_risk(PRICES, {"XOM": 100, "KO": -40}, "student_t", 0.975, 5),
    )
    assert [found[name] for name in ("var", "es", "var_se", "date")] == [
        expected.var,
        expected.es,
        expected.var_se,
        "2019-12-31",
    ]
    assert f"{expected.var:,.2f}  (standard error" in answer("risk", prices, *options)


def test_risk_totals_its_table_and_gives_intervals_on_request(saved):
    prices, book = saved(PRICES.to_csv(), "p.csv"), saved("asset,quantity\nXOM,100\nKO,-40\n", "b.csv")
    text = answer("risk", prices, "--positions", book, "--interval")
    held = {"XOM": 100, "KO": -40}
    risk, value = rk.estimate_risk(PRICES, held), PRICES.iloc[-1][list(held)] @ pd.Series(held)
    assert f"Total {value:,.2f} {risk.var:,.2f} {risk.es:,.2f} 100.0%" in " ".join(text.split())
    assert f"(95% interval {rk.methods.risk_interval(PRICES, held).loc['var', 'lower']:,.2f} to" in text


def test_risk_agrees_with_the_reports_preparation_on_random_settings(saved):
    prices, rng = PRICES.copy(), np.random.default_rng(0)
    prices.loc[prices.index[-150], "XOM"] = -37
    files = saved(prices.to_csv(), "p.csv"), saved("asset,quantity\nXOM,100\nKO,-40\n", "b.csv")
    holdings = rk.load_holdings(*files)
    for window in (None, 148, 149, *rng.integers(100, 240, 5).tolist()):
        given = {"method": str(rng.choice(["filtered", "historical", "evt", "student_t"])), "window": window}
        given |= {
            "confidence": rng.uniform(0.9, 0.999),
            "horizon": int(rng.integers(1, 4)),
            "seed": int(rng.integers(9)),
        }
        given |= {"shocks": "absolute" if rng.random() < 0.2 else None}
        flags = [f"--{name}={value}" for name, value in given.items() if value is not None]
        found = json.loads(answer("risk", files[0], "--positions", files[1], *flags, "--json"))
        settings = rk.methods.risk_settings(holdings, **given)
        with warnings.catch_warnings(action="ignore", category=rk.RiskkitWarning):
            risk = rk.estimate_risk(holdings.prices, holdings.book, **settings.keywords)
        assert (found["var"], found["es"], found["returns"]) == (risk.var, risk.es, settings.returns)
        assert found["warnings"] == rk.methods.risk_alerts(holdings, settings, risk)
        assert found["shocks"] == (given["shocks"] or ("relative" if window and window < 149 else "absolute"))
    with pytest.raises(rk.InputError, match=r"\(--shocks absolute\)"):
        answer("risk", files[0], "--positions", files[1], "--shocks", "relative")


def test_risk_on_dahls_sheet_with_numbered_days(saved):
    days = "".join(f"Day #{day},{100 + day % 2}\n" for day in range(1, 22))
    found = json.loads(answer("risk", saved(f"Name,Oil\nPosition,-2000\n{days}"), "--method", "historical", "--json"))
    assert found["var"] == pytest.approx(2000 * 101 * 0.01)
    assert "too few" in found["warnings"][0]
    with pytest.raises(rk.InputError, match="There are no positions"):
        answer("risk", saved(PRICES.to_csv()))
