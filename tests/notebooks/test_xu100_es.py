import nbformat
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import Command, findings, open_report, printed, results, riskkit, wait_until

import riskkit as rk
from riskkit.workbench.records import records

QUICK = "-p", "paths=5000", "-p", "timing_paths=5000"
UNTESTABLE = "not testable on this data"
NEED_HER_STOCKS = {"es_level", "shift_size", "mes_ranking"}


def untestable(found):
    return {each["id"] for each in found if each["verdict"] == UNTESTABLE}


def ewma(returns):
    ages = 0.94 ** np.arange(len(returns))[::-1]
    return returns.T @ (returns * ages[:, None]) / ages.sum()


@pytest.fixture(scope="module")
def default(tmp_path_factory):
    folder = tmp_path_factory.mktemp("default")
    riskkit("run", "xu100_es", *QUICK, "--engines", 1, "--out", folder, cwd=folder.parent)
    return folder


@pytest.fixture(scope="module")
def us_prices():
    return rk.data.load_prices("us_stocks").loc["2008-07-01":"2009-07-03"].to_numpy()


def test_real_stocks_decide_the_claims_about_the_method_and_simulated_ones_decide_none(default):
    markets = [(each["simulated"], each["assets"], each["days"]) for each in results(default)["data"]]
    assert markets == [(True, 80, 252), (False, 20, 254)]
    found = findings(default)
    assert untestable(found.values()) == NEED_HER_STOCKS
    assert all("stand-in" in found[key]["ours"] for key in found.keys() - NEED_HER_STOCKS - {"normal_model"})
    assert found["normal_model"]["verdict"] == "differs"
    assert found["normal_model"]["estimate"] == pytest.approx(2.0627 * 0.0048 / 0.6025 - 0.032774, abs=1e-5)
    assert printed(default) == ""

    tables = {table.stem: pd.read_csv(table) for table in default.glob("tables/*.csv")}
    real = {"approximation_errors_us", "es_two_matrices", "es_accuracy", "mes_lowered"}
    assert {name for name, table in tables.items() if table.columns[-1] != "data"} == real
    assert set(tables["findings"]["data"]) == {"real"}
    assert set(tables["summary"]["data"]) == {"simulated"}
    assert tables["mes_two_matrices"].set_index("asset").loc["YKBNK", "second order in Table 4.2"] == 0.03593


def test_daily_errors_against_a_calculation_from_scratch(default, us_prices):
    returns, value = np.diff(np.log(us_prices), axis=0), us_prices.sum(axis=1)
    first, second = [], []
    for day in range(20, len(returns)):
        weights, matrix = us_prices[day] / value[day], ewma(returns[:day])
        first.append(np.log(value[day + 1] / value[day]) - weights @ returns[day])
        second.append(first[-1] - (weights @ np.diag(matrix) - weights @ matrix @ weights) / 2)
    found = findings(default)
    assert found["first_order_gap"]["estimate"] == pytest.approx(1e4 * np.mean(first))
    assert found["daily_accuracy"]["estimate"] == pytest.approx(1e4 * np.mean(np.abs(first) - np.abs(second)))


def test_the_shocks_take_one_matrix_and_the_term_the_other(default, us_prices):
    returns, found = np.diff(np.log(us_prices), axis=0), findings(default)
    term = ewma(returns)
    shift = (np.diag(term).mean() - term.mean()) / 2
    assert found["most_mes_lower"]["estimate"] == np.mean(np.diag(term) / 2 > term.mean(axis=1))
    for key, shocks in {"es_accuracy": np.cov(returns.T), "es_accuracy_one_matrix": term}.items():
        draws = np.random.default_rng(1).multivariate_normal(returns.mean(axis=0), shocks, 200_000)
        first, exact = np.sort([draws.mean(axis=1), np.log(np.exp(draws).mean(axis=1))])[:, :10_000].mean(axis=1)
        assert found[key]["estimate"] == pytest.approx(shift / (exact - first), rel=0.06)
        assert found[key]["high"] - found[key]["low"] > 0.2  # far more than the simulation's noise alone gives


def test_the_report_draws_its_figures_offline(default, browser):
    page = open_report(browser, default / "report.html")
    titles = page.locator("div.figure .gtitle").all_text_contents()
    assert len(titles) == page.locator("div.figure").count() == 11
    assert all(("simulated" in title) != ("US stocks as a stand-in" in title) for title in titles)
    assert page.locator(".xtitle").count() == page.locator(".ytitle").count() == 11
    assert "These prices are simulated" in page.inner_text("header")
    tops = [page.locator(part).first.bounding_box()["y"] for part in (".source", ".findings", ".headline", "nav")]
    assert tops == sorted(tops)
    assert page.locator("math[display=block]").count() == 7
    assert (default / "report.html").read_text().count("* plotly.js v") == 1

    assert not page.locator("pre.code").first.is_visible()
    page.get_by_label("Show code").check()
    assert page.locator("pre.code").first.is_visible()


def test_its_params_repeat_the_run_without_engines(default, tmp_path):
    riskkit("run", default / "params.yaml", "--engines", 0, "--out", tmp_path, cwd=tmp_path.parent)
    for key in ("headline", "findings", "data", "inputs", "parameters"):
        assert results(tmp_path)[key] == results(default)[key]
    tables = [table for table in default.glob("tables/*.csv") if table.stem != "timings"]
    assert len(tables) == 17
    assert all(table.read_bytes() == (tmp_path / "tables" / table.name).read_bytes() for table in tables)


def test_plain_papermill_runs_one_stock_for_a_few_days_and_stops_its_engines(root, tmp_path):
    arguments = root / "notebooks/xu100_es.ipynb", "out.ipynb", "-f", root / "params/xu100_es.us.yaml"
    settings = "-p", "prices", "sp500", "-p", "start", "2009-06-22", "-p", "paths", 1000
    command = Command(*arguments, *settings, cwd=tmp_path, module="papermill").finish()
    wait_until(lambda: not command.processes(), 20)
    notebook = nbformat.read(tmp_path / "out.ipynb", 4)
    (data,) = records(notebook, "data")
    assert (data["simulated"], data["assets"], data["start"], data["end"]) == (False, 1, "2009-06-22", "2009-07-02")
    headline = {each["name"]: each["value"] for each in records(notebook, "headline")}
    assert headline["es_99_exact"] == pytest.approx(headline["es_99_first"])
    assert [each["id"] for each in records(notebook, "finding") if each["verdict"] != UNTESTABLE] == ["normal_model"]
    (choices,) = records(notebook, "choices")
    assert list(choices["options"]["covariance"]) == ["ewma", "sample"]  # too few days for GARCH


def test_real_istanbul_prices_against_a_calculation_from_scratch(reference_data, tmp_path):
    prices, values = reference_data / "bist_close.csv", reference_data / "bist_market_value.csv"
    settings = "-p", f"prices={prices}", "-p", f"weights={values}", "-p", "covariance=sample", "-p", "sampler=tail"
    riskkit("run", "xu100_es", *settings, *QUICK, "--engines", 0, "--out", "run", cwd=tmp_path)

    value = pd.read_csv(values, index_col=0)["market_value"]
    close = pd.read_csv(prices, index_col=0).loc["2008-07-01":"2009-07-03", value.index].dropna(axis=1)
    daily = np.log(close).diff()[1:] @ (value[close.columns] / value[close.columns].sum())
    expected = daily.std() * stats.norm.pdf(stats.norm.ppf(0.95)) / 0.05 - daily.mean()
    figure = results(tmp_path / "run")["headline"]["es_95_first"]
    assert figure["value"] == pytest.approx(expected, abs=4 * figure["se"])

    found = findings(tmp_path / "run")
    assert untestable(found.values()) == set()
    assert (found["es_level"]["estimate"], found["es_level"]["verdict"]) == (pytest.approx(expected), "differs")
    # Fat tails and clustered volatility make the interval wider than that of independent normal days.
    assert 1 < np.log(found["es_level"]["high"] / expected) / (1.96 / np.sqrt(2 * len(daily))) < 5
    assert found["shift_size"]["estimate"] == pytest.approx(0.00029, abs=5e-6)
    by_matrix = pd.read_csv(tmp_path / "run/tables/es_by_matrix.csv", index_col=0)
    assert by_matrix.loc["Ours, sample covariance"].tolist() == pytest.approx([expected, 0.00029], abs=5e-6)
    assert found["most_mes_lower"]["estimate"] == pytest.approx(17 / 42)
    lowered = pd.read_csv(tmp_path / "run/tables/mes_lowered.csv")
    assert lowered["stocks with lower MES"].tolist() == [33, 17, 52]
    mes = pd.read_csv(tmp_path / "run/tables/mes_two_matrices.csv")
    ranks = stats.spearmanr(mes["first order"], mes["first order in Table 4.2"])
    assert found["mes_ranking"]["estimate"] == pytest.approx(ranks.statistic)
    assert len(pd.read_csv(tmp_path / "run/tables/left_out.csv")) == 49 - 42


def test_a_users_own_prices_run_with_garch_and_keep_their_names_as_text(tmp_path, browser):
    names = ["<b>x", "=1+1", "</script><img src=x>", "007", "NA", "<i>gap"]
    prices = rk.models.simulate_market(pd.Series(1.0, names), pd.bdate_range("2021", periods=70))
    prices.iloc[3, -1] = np.nan
    prices.to_csv(tmp_path / "<u>mine.csv")
    pd.Series([5, 4, 3, 2, -1, 1], names, name="shares").to_csv(tmp_path / "shares.csv")
    settings = "-p", "prices=<u>mine.csv", "-p", "weights=shares.csv", "-p", "confidence=0.975"
    riskkit("run", "xu100_es", *settings, "-p", "covariance=garch", *QUICK, "--engines", 0, cwd=tmp_path)

    (folder,) = (tmp_path / "outputs").glob("xu100_es-*")
    exported = pd.read_csv(folder / "tables/mes.csv", dtype=str, keep_default_na=False)["asset"]
    assert set(exported) == {"'=1+1" if name == "=1+1" else name for name in names[:-1]}
    page = open_report(browser, folder / "report.html")
    assert set(names[:-1]) <= set(page.locator(".xtick").all_text_contents())
    assert set(names) <= set(page.locator("td").all_text_contents())
    assert page.locator("main b, main i, main u, main img").count() == 0
    assert "<u>mine.csv" in open_report(browser, tmp_path / "outputs/index.html").inner_text("table")

    forms = pd.read_csv(folder / "tables/thesis_forms.csv", index_col=0)["ES 95%"]
    figure = results(folder)["headline"]["es_95_first"]
    assert figure["value"] == pytest.approx(forms["Correct form, garch covariance"], abs=4 * figure["se"])
    assert untestable(findings(folder).values()) == NEED_HER_STOCKS | {"lower_es"}  # one position is short
    assert printed(folder) == ""
