import numpy as np
import pandas as pd
import pytest
import yaml
from support import findings, open_report, printed, results, riskkit

import riskkit as rk

QUICK = "-p", "effort=0", "-p", "scenarios=300", "-p", "refit_every=10", "-p", "step=10", "--engines", 0
CASE_1 = {
    "garch_t_fits_best",
    "misses_the_crisis",
    "conservative_after_the_crisis",
    "loses_in_the_crisis",
    "profits_after_the_crisis",
    "later_portfolio_does_better",
}


@pytest.fixture(scope="module")
def case_2(tmp_path_factory):
    folder = tmp_path_factory.mktemp("oil_portfolio")
    riskkit("run", "oil_portfolio", *QUICK, "-p", "warm_up=400", "--out", "run", cwd=folder)
    return folder / "run"


def table(folder, name, levels):
    return pd.read_csv(folder / f"tables/{name}.csv", index_col=list(range(levels)))


def test_the_dropped_components_hide_a_hedged_books_risk(case_2):
    figures = {name: figure["value"] for name, figure in results(case_2)["headline"].items()}
    assert figures["fresh_thesis"] > 4 * max(figures["promised_thesis"], figures["fresh_residual"])
    hidden = findings(case_2)["hedged_risk_is_hidden"]
    assert hidden["verdict"] == "agrees"
    # Real prices in every window, and simulated ones on her last day, tell the same story.
    assert hidden["estimate"] == pytest.approx(1 - figures["promised_thesis"] / figures["fresh_thesis"], abs=0.2)


def test_only_the_claims_of_case_1_go_untested_and_one_window_decides_no_contest(case_2):
    found = findings(case_2)
    assert {name for name, each in found.items() if "not testable" in each["verdict"]} == CASE_1
    own = {name for name, each in found.items() if each["own"]}
    assert own == {"changes_are_noise", "hedged_risk_is_hidden", "var_covers_with_residual"}
    for contest in ("window_dynamic_beats_static", "window_static_beats_benchmark", "garch_earns_more"):
        assert found[contest]["verdict"] == "inconclusive"


def test_what_four_components_keep_matches_an_eigendecomposition(case_2):
    contracts = list(table(case_2, "allocation_cvar", 2).index.unique("asset"))
    prices = rk.data.rolled_futures(contracts, "2011-09-14", "2013-11-27").dropna()
    whole = np.log(prices).diff().cov().to_numpy()
    variances, vectors = np.linalg.eigh(whole)
    kept = vectors[:, -4:] * variances[-4:] @ vectors[:, -4:].T
    before, after = np.diag(whole) ** 0.5, np.diag(kept) ** 0.5
    expected = {
        "few_components": np.trace(kept) / np.trace(whole),
        "volatilities_kept": (after / before).min(),
        "correlations_kept": abs(kept / np.outer(after, after) - whole / np.outer(before, before)).max(),
    }
    assert {name: findings(case_2)[name]["estimate"] for name in expected} == pytest.approx(expected)


def test_a_roll_is_never_a_gain(case_2):
    # From 2013-11-27 to 2013-12-27, WTI and Brent each roll once, and the two products once, after 2013-11-29.
    positions, expected = table(case_2, "allocation_cvar", 2)["static"].droplevel(0), 0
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
    assert results(case_2)["headline"]["static_pnl"]["value"] == pytest.approx(expected, abs=1e-8)
    assert table(case_2, "allocation_cvar", 2)["benchmark"].sum() == pytest.approx(-3.2)  # her Table 7.2


def test_the_report_draws_its_figures_and_prints_nothing(case_2, browser):
    page = open_report(browser, case_2 / "report.html")
    assert "stand-in" in page.inner_text("header")
    assert "cf. Table 7.3" in page.inner_text("body")
    assert page.locator("div.figure .gtitle").count() == page.locator("div.figure").count() > 8
    assert printed(case_2) == ""


def test_case_1_on_spot_prices_and_petrobras(reference_data, tmp_path):
    files, run = [reference_data / "eia_spot.csv", reference_data / "petrobras.csv"], tmp_path / "run"
    settings = "-p", f"prices={files[0]},{files[1]}", "-p", "assets=Brent,WTI,Petrobras,RBOB LA"
    settings += "-p", "factors={RBOB LA: 42}", "-p", "warm_up=1500"
    riskkit("run", "oil_portfolio.case1", *settings, *QUICK, "--out", "run", cwd=tmp_path)
    weights, found = table(run, "allocation_cvar", 2), findings(run)
    assert weights.min(axis=None) >= 10 - 1e-6
    assert weights.groupby("fitted").sum().to_numpy() == pytest.approx(100)
    assert not any("not testable" in found[name]["verdict"] for name in CASE_1)
    assert found["misses_the_crisis"]["verdict"] == "agrees"

    # The verdict adds up each day's density; the table has the criteria of the fitted models.
    bic = table(run, "score_models", 2).loc["to 2008-08-08", "normal":"garch_t"].sum()
    assert found["garch_t_fits_best"]["estimate"] == pytest.approx(bic.drop("garch_t").min() - bic["garch_t"], abs=0.05)

    # All four assets fell by about as much, so the deepest loss hardly depends on the weights.
    held = weights.loc["to 2008-08-08", "static"]
    prices = pd.concat([pd.read_csv(file, index_col=0) for file in files], axis=1, sort=True)[held.index].dropna()
    value = prices.loc["2008-08-08":"2013-10-31"] / prices.loc["2008-08-08"] @ held
    assert found["loses_in_the_crisis"]["estimate"] == pytest.approx(100 - value.min(), abs=2)

    assert table(run, "crisis_risk", 3).at[("before the crisis", "CVaR", "hers"), "realised CVaR"] == 90
    assert yaml.safe_load((run / "params.yaml").read_text())["factors"] == {"RBOB LA": 42}
    assert len(results(run)["inputs"]) == 3
    assert printed(run) == ""


def test_counting_costs_and_limiting_turnover_each_cut_the_trading(case_2):
    rules = table(case_2, "trading_rules", 1)
    assert rules["traded at a refit"].round(6).is_monotonic_decreasing
    assert rules["traded at a refit"].iloc[-1] < rules["traded at a refit"].iloc[0] / 3
    assert list(rules["costs"]) == pytest.approx(list(rules["traded at a refit"] * 0.02 * 20 / 10), rel=0.05)
