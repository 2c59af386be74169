import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import findings, open_report, printed, results, riskkit

import riskkit as rk

DAYS, STRESS_DAYS = 110, 106
T3 = "Dahl's Student t, 3 degrees"


@pytest.fixture(scope="module")
def crisis(tmp_path_factory):
    folder = tmp_path_factory.mktemp("crisis")
    settings = "-p", "paths=1000", "-p", f"days={DAYS}", "--engines", 0
    riskkit("run", "oil_var_methods.2008", *settings, "--out", folder, cwd=folder.parent)
    return folder


def table(folder, name, labels):
    return pd.read_csv(folder / f"tables/{name}.csv", index_col=list(range(labels))).sort_index()


def book_and_prices(folder, name):
    values = pd.read_csv(folder / "tables/books.csv", index_col=0)[name][:9]
    closes = rk.data.rolled_futures(list(values.index), "2007", "2008").dropna()
    return (values / closes.iloc[-DAYS - 1]).to_numpy(), closes


def test_his_errors_have_the_size_that_theory_gives(crisis):
    sizes = table(crisis, "corrections", 2)["VaR over analytical"].loc[0.95]
    assert sizes[T3] / sizes["Student t, 3 degrees"] / sizes["Dahl's analytical"] == pytest.approx(3**0.5, rel=0.01)
    assert sizes["Student t, 3 degrees"] == pytest.approx(2.3534 / np.sqrt(3) / 1.6449, rel=0.02)
    assert sizes["importance sampling"] == pytest.approx(1, rel=0.005)

    quantile = stats.t(7).ppf(0.99)
    error = np.sqrt(0.99 * 0.01 / 1000) / stats.t(7).pdf(quantile) / quantile
    measured = table(crisis, "convergence", 3).loc[(0.99, "Dahl's Student t, 7 degrees", 1000), "VaR"]
    assert measured == pytest.approx(error, rel=0.2)


def test_the_hedged_books_var_against_a_calculation_from_scratch(crisis):
    held, closes = book_and_prices(crisis, "C")
    quotes = rk.data.quoted_futures(list(closes)).loc[closes.index].to_numpy()
    prices, returns = closes.to_numpy(), closes.pct_change().to_numpy()
    rows = []
    for day in range(len(prices) - DAYS, len(prices)):
        past, values = returns[day - 50 : day], held * prices[day - 1]
        risks = values * past.std(axis=0, ddof=1)
        his = stats.norm.ppf(0.95) * np.sqrt(risks @ np.corrcoef(quotes[day - 51 : day].T) @ risks)
        correct = stats.norm.ppf(0.95) * (past @ values).std(ddof=1)
        rows.append((-returns[day] @ values, his, correct, -np.sort(past @ values)[2]))
    loss, his, correct, historical = np.array(rows).T

    found = table(crisis, "level_correlation", 2).loc["C", 50]
    assert list(found) == pytest.approx([np.mean(his / correct), np.mean(loss <= his), np.mean(loss <= correct)])
    covered = table(crisis, "coverage_by_book", 4)["C"][50, 0.95, "historical"].to_dict()
    assert covered == pytest.approx(
        {"all": np.mean(loss <= historical), "stress": np.mean((loss <= historical)[-STRESS_DAYS:])}
    )
    size = table(crisis, "size_of_error", 3)["C"][50, 0.95, "Dahl's analytical"]
    assert size == pytest.approx((loss - his)[loss > his].mean())


def test_the_estimates_follow_from_the_coverage_that_is_printed_beside_his(crisis):
    found, coverage = findings(crisis), table(crisis, "coverage", 4)
    assert list(coverage.loc[(50, 0.95, "stress", T3), ["his high", "his mean", "his low"]]) == [0.981, 0.949, 0.934]

    stress = coverage["mean"].xs("stress", level="period").unstack("method")
    rate = (1 - stress["historical"]).mean()
    assert found["historical_fails_under_stress"]["estimate"] == pytest.approx(rate / 0.03)
    assert found["historical_fails_under_stress"]["thesis"].startswith("4.07")  # by hand, from his six mean coverages
    distances = 100 * (stress.loc[50, 0.95] - 0.95).abs()
    rivals = ["Dahl's analytical", "historical", "Dahl's Student t, 7 degrees", "Dahl's Student t, automatic degrees"]
    assert found["t3_best_at_95"]["estimate"] == pytest.approx(distances[rivals].min() - distances[T3])

    # The books, windows and levels share their days, so they must not count as 20 independent trials a day.
    interval = found["historical_fails_under_stress"]
    independent = 2 * 1.96 * np.sqrt(rate * (1 - rate) / (20 * STRESS_DAYS)) / 0.03
    assert interval["high"] - interval["low"] > 1.5 * independent
    assert interval["verdict"] == found["corrected_importance_is_analytical"]["verdict"] == "agrees"
    assert (round(found["lsfo_is_normal"]["estimate"]), found["lsfo_is_normal"]["verdict"]) == (619, "differs")
    assert found["corrected_importance_is_analytical"]["own"]
    assert not found["importance_overestimates"]["own"]


def test_the_report_draws_its_figures_and_names_a_method(crisis, browser):
    page = open_report(browser, crisis / "report.html")
    assert "stand-in" in page.inner_text("header")
    assert page.locator("div.figure .gtitle").count() == page.locator("div.figure").count() > 15
    ranking = pd.read_csv(crisis / "tables/ranking.csv", index_col=0)
    assert ranking["score behind the best"].is_monotonic_increasing
    assert f"“{next(name for name in ranking.index if 'Dahl' not in name)}” with" in page.inner_text("header")
    worse = (ranking.loc[~ranking.index.str.contains("Dahl"), "in confidence set"][1:] == "no").sum()
    assert f"shows {worse or 'none'} of the others to be worse" in page.inner_text("header")
    assert printed(crisis) == ""
    assert {"wti_futures", "brent_futures"} < results(crisis)["inputs"].keys()


def test_a_file_that_covers_his_years_gives_its_nine_fullest_columns_to_the_end_of_2008(reference_data, tmp_path):
    file = reference_data / "eia_spot.csv"
    closes = pd.read_csv(file, index_col=0).loc[:"2008-12-31"].drop(columns=["ULSD NYH", "ULSD USGC"]).dropna()
    settings = "-p", f"prices={file}", "-p", "days=5000", "--engines", 0
    refusal = riskkit("run", "oil_var_methods", *settings, cwd=tmp_path, expect=2).err
    assert f"does not fit into {len(closes) - 1} returns" in refusal


def test_two_assets_of_a_users_own_in_a_calm_period(tmp_path):
    rk.data.load_prices("us_stocks").loc["2017-07":"2017", ["KO", "PEP"]].to_csv(tmp_path / "mine.csv")
    settings = "-p", "prices=mine.csv", "-p", "windows=40", "-p", "days=50", "-p", "stress_days=20", "--engines", 0
    riskkit("run", "oil_var_methods", *settings, "--out", "run", cwd=tmp_path)
    found = findings(tmp_path / "run")
    assert "more than one window" in found["short_window_is_best"]["basis"]
    assert "times as volatile" in found["historical_fails_under_stress"]["basis"]
    assert found["strong_correlation"]["verdict"] == "inconclusive"
    assert printed(tmp_path / "run") == ""
