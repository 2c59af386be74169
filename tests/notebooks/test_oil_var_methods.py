import numpy as np
import pandas as pd
import pytest
from support import open_report, printed, results, riskkit, verdict

import riskkit as rk


@pytest.fixture(scope="module")
def crisis(tmp_path_factory):
    folder = tmp_path_factory.mktemp("crisis")
    riskkit("run", "oil_var_methods.2008", "-p", "paths=1000", "--out", folder, cwd=folder.parent)
    return folder


def test_his_errors_have_the_size_that_theory_gives(crisis):
    sizes = pd.read_csv(crisis / "tables/corrections.csv", index_col=[0, 1])["VaR over analytical"].loc[0.95]
    assert sizes["his t3"] / sizes["t3"] == pytest.approx(np.sqrt(3))
    assert sizes["t3"] == pytest.approx(2.3534 / np.sqrt(3) / 1.6449, rel=0.02)
    assert sizes["delta-gamma"] == pytest.approx(1, rel=0.005)
    assert verdict(crisis, "fail under stress") == "agrees"
    assert verdict(crisis, "overestimates") == verdict(crisis, "LSFO") == "differs"


def test_the_report_draws_its_figures_and_names_a_method(crisis, browser):
    page = open_report(browser, crisis / "report.html")
    assert "stand-in" in page.inner_text("header")
    assert page.locator("div.figure .gtitle").count() == page.locator("div.figure").count() > 15
    ranking = pd.read_csv(crisis / "tables/ranking.csv", index_col=0)
    assert ranking["score behind the best"].is_monotonic_increasing
    assert f"use {next(name for name in ranking.index if not name.startswith('his '))} with" in page.inner_text("main")
    assert printed(crisis) == ""
    assert {"wti_futures", "brent_futures"} < results(crisis)["inputs"].keys()


def test_his_exact_dates_on_eia_prices_against_a_calculation_from_scratch(reference_data, tmp_path):
    file = reference_data / "eia_spot.csv"
    settings = "-p", f"prices={file}", "-p", "windows=250", "-p", "paths=1000"
    riskkit("run", "oil_var_methods", *settings, "--out", "run", cwd=tmp_path)
    (data,) = results(tmp_path / "run")["data"]
    assert (data["assets"], data["end"]) == (9, "2008-12-31")

    closes = pd.read_csv(file, index_col=0).loc[:"2008-12-31"].drop(columns=["ULSD NYH", "ULSD USGC"]).dropna()
    held, returns = 1 / closes.iloc[-501].to_numpy(), closes.pct_change().to_numpy()
    covered = [
        (closes.iloc[day] - closes.iloc[day - 1]) @ held
        >= np.sort(returns[day - 250 : day] @ (held * closes.iloc[day - 1]))[2]
        for day in range(-500, 0)
    ]
    table = pd.read_csv(tmp_path / "run/tables/coverage_by_book.csv", index_col=[0, 1, 2, 3])["B"].sort_index()
    assert table[250, 0.99, "historical"].to_dict() == pytest.approx(
        {"all": np.mean(covered), "stress": np.mean(covered[-106:])}
    )


def test_two_assets_of_a_users_own_in_a_calm_period(tmp_path):
    rk.data.load_prices("us_stocks").loc["2016":"2017", ["KO", "PEP"]].to_csv(tmp_path / "mine.csv")
    settings = "-p", "prices=mine.csv", "--engines", 0
    assert "does not fit into 502 returns" in riskkit("run", "oil_var_methods", *settings, cwd=tmp_path, expect=2).err
    short = "-p", "windows=40", "-p", "days=60", "-p", "stress_days=20"
    riskkit("run", "oil_var_methods", *settings, *short, "--out", "run", cwd=tmp_path)
    assert verdict(tmp_path / "run", "shortest window") == "not testable on this data"
    assert printed(tmp_path / "run") == ""
