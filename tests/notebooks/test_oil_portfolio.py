import pandas as pd
import pytest
import yaml
from support import open_report, printed, results, riskkit, verdict

import riskkit as rk

QUICK = "-p", "effort=0", "-p", "scenarios=300", "-p", "refit_every=10", "-p", "step=10"


def table(folder, name, levels):
    return pd.read_csv(folder / f"tables/{name}.csv", index_col=list(range(levels)))


def test_case_2_shows_the_trap_and_books_no_roll(tmp_path, browser):
    riskkit("run", "oil_portfolio", *QUICK, "--out", tmp_path, cwd=tmp_path.parent)
    figures = {name: figure["value"] for name, figure in results(tmp_path)["headline"].items()}
    assert figures["fresh_thesis"] > 4 * max(figures["promised_thesis"], figures["fresh_residual"])
    assert verdict(tmp_path, "enough to choose") == "differs"

    # From 2013-11-27 to 2013-12-27, WTI and Brent each roll once, and the two products once, after 2013-11-29.
    positions, expected = table(tmp_path, "allocation_cvar", 2)["static"].droplevel(0), 0
    for product, name, unit, expiry in (
        ("CL", "wti", 1, "2013-12-19"),
        ("BRN", "brent", 1, "2013-12-16"),
        ("HO", "heating_oil", 42, "2013-11-29"),
        ("RB", "rbob", 42, "2013-11-29"),
    ):
        curve = unit * rk.data.load_prices(f"{name}_futures")
        for rank in (1, 3, 6):
            old, new = f"{product}{rank:02}", f"{product}{rank + 1:02}"
            gain = (
                curve.at[expiry, old]
                - curve.at["2013-11-27", old]
                + curve.at["2013-12-27", old]
                - curve.at[expiry, new]
            )
            expected += positions[old] * gain
    assert figures["static_pnl"] == pytest.approx(expected, abs=1e-8)
    assert table(tmp_path, "allocation_cvar", 2)["benchmark"].sum() == pytest.approx(-3.2)  # her Table 7.2

    page = open_report(browser, tmp_path / "report.html")
    assert "stand-in" in page.inner_text("header")
    assert page.locator("div.figure .gtitle").count() == page.locator("div.figure").count() > 8
    assert printed(tmp_path) == ""


def test_case_1_on_spot_prices_and_petrobras(reference_data, tmp_path):
    files = f"prices={reference_data / 'eia_spot.csv'},{reference_data / 'petrobras.csv'}"
    settings = (
        "-p",
        files,
        "-p",
        "assets=Brent,WTI,Petrobras,RBOB LA",
        "-p",
        "factors={RBOB LA: 42}",
        "-p",
        "warm_up=1400",
    )
    riskkit("run", "oil_portfolio.case1", *settings, *QUICK, "--out", "run", cwd=tmp_path)
    weights = table(tmp_path / "run", "allocation_cvar", 2)
    assert weights.min(axis=None) >= 10 - 1e-6
    assert weights.groupby("fitted").sum().to_numpy() == pytest.approx(100)
    assert verdict(tmp_path / "run", "misses it") == "agrees"
    assert yaml.safe_load((tmp_path / "run/params.yaml").read_text())["factors"] == {"RBOB LA": 42}
    assert len(results(tmp_path / "run")["inputs"]) == 3
    assert printed(tmp_path / "run") == ""
