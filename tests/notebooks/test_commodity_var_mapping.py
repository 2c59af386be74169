import numpy as np
import pandas as pd
import pytest
from support import findings, open_report, printed, results, riskkit

import riskkit as rk

UNTESTABLE = "not testable on this data"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mapping")
    (folder / "c.csv").write_text(",Brent 30,Brent 360\nBrent 30,0.4,0.9\nBrent 360,0.9,0.3\n")
    settings = "days=90", "pillars=30,360", "positions={Brent 2020-03: 1000}", "covariance=c.csv", "diagonal=volatility"
    arguments = [part for each in (*settings, "covariance_days=252") for part in ("-p", each)]
    riskkit("run", "commodity_var_mapping", *arguments, "--engines", 0, "--out", "run", cwd=folder)
    return folder / "run"


def table(folder, name, levels=1):
    return pd.read_csv(folder / f"tables/{name}.csv", index_col=list(range(levels))).sort_index()


def test_a_book_and_a_covariance_of_ones_own(run):
    price = rk.data.load_prices("brent_futures").loc["2019-12-31", "BRN01"]  # with 31 days left
    near, far = 0.4 * 329 / 330, 0.3 / 330
    expected = 2.326348 * 1000 * price * np.sqrt((near**2 + far**2 + 1.8 * near * far) / 252)
    assert results(run)["headline"]["supplied"]["value"] == pytest.approx(expected)


def test_the_figures_that_the_thesis_prints(run):
    assert table(run, "example")["VaR"].min() == pytest.approx(0.477381, abs=1e-6)
    tests = table(run, "table_1")
    assert list(tests["z"]) == pytest.approx(list(tests["thesis z"]), abs=1e-3)
    assert list(tests["lower_bound"]) == pytest.approx(list(tests["thesis lower bound"]), abs=1e-4)
    quotes = table(run, "table_4").drop("Brent 2008-07")
    assert list(quotes["ours"]) == pytest.approx(list(quotes["thesis"]), abs=0.01)
    found = findings(run)
    assert (found["worked_example"]["verdict"], found["violation_limit"]["verdict"]) == ("differs", "agrees")


def test_the_square_root_rules_error_against_a_simulation_from_scratch(run):
    daily = np.random.default_rng(1).standard_normal((3000, 500))
    ten_days = np.lib.stride_tricks.sliding_window_view(daily, 10, axis=1).sum(axis=2)
    one, ten = (np.sort(each)[:, 4] for each in (daily, ten_days))  # the fifth worst
    expected = abs(ten / one / 10**0.5 - 1).mean()
    assert findings(run)["square_root_lognormal"]["estimate"] == pytest.approx(expected, rel=0.06)


def test_mapping_and_components_of_brent_against_plain_linear_algebra(run):
    days = np.arange(30, 1080, 30)
    returns = (
        rk.data.load_curve("brent_futures", "2017", "2019-12-31").constant_maturity_returns(days).to_numpy()[-500:]
    )
    places = [0, 11, 23, 34]
    interpolated = np.array([np.interp(days, days[places], day[places]) for day in returns])
    errors = [
        np.mean(
            [
                abs(
                    (interpolated[:, near] - interpolated[:, far]).std() / (returns[:, near] - returns[:, far]).std()
                    - 1
                )
                for far in range(near + 1, min(near + 7, len(days)))
            ]
        )
        for near in range(len(days) - 1)
    ]
    assert findings(run)["four_pillars_spread"]["estimate"] == pytest.approx(np.mean(errors), rel=0.15)
    left_out = np.linalg.eigvalsh(np.corrcoef(returns.T))[:-3].sum() / len(days)
    assert 1 - results(run)["headline"]["three_components"]["value"] == pytest.approx(left_out, rel=0.1)


def test_the_verdicts_follow_from_the_tables_and_brent_is_judged_on_the_thesiss_period(run):
    found, curves = findings(run), ["Brent", "WTI", "Gas"]
    violations = table(run, "table_2", 2)["violations"].unstack().loc[curves].sum()
    assert found["historical_valid"]["estimate"] == pytest.approx(violations["historical"] / 270)
    assert found["first_order_understates"]["estimate"] == pytest.approx(violations["first-order"] / 270)
    errors = table(run, "mean_errors", 2).xs("outright", level="books").loc[curves]
    ratios = errors["variance rule"] / errors["time rule"]
    assert found["time_rule_as_good"]["estimate"] == pytest.approx(ratios.prod() ** (1 / 3))
    assert found["more_pillars"]["verdict"] == "agrees"
    assert "September 2008" in found["variance_rule_unstable"]["ours"]
    assert found["same_maturity_and_season"]["verdict"] == UNTESTABLE  # 90 days are too few
    assert found["season_without_maturity"]["own"]


def test_the_report_draws_its_figures_and_names_the_stand_in(run, browser):
    assert printed(run) == ""
    page = open_report(browser, run / "report.html")
    assert "Gas stands in" in page.inner_text("header")
    assert page.locator("div.figure .gtitle").count() == page.locator("div.figure").count() > 20


def test_a_file_of_copper_brings_its_claims_and_exhibits(reference_data, tmp_path):
    source = f"prices={reference_data / 'copper_contracts.csv'}"
    riskkit(
        "run", "commodity_var_mapping", "-p", source, "-p", "days=239", "--engines", 0, "--out", "run", cwd=tmp_path
    )
    run = tmp_path / "run"
    assert set(table(run, "table_2")["most that pass"]) == {4}
    found = findings(run)
    assert found["three_components_copper"]["verdict"] == "agrees"
    assert found["three_components_brent"]["verdict"] == UNTESTABLE
    shown = {each["exhibit"] for each in results(run)["exhibits"] if each["ours"]}
    assert {"Figure 5", "Figure 9", "Figure 12", "Figure 16"} < shown
    assert printed(run) == ""
