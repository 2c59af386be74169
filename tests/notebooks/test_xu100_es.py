import nbformat
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import Command, open_report, printed, results, riskkit, verdict, wait_until

import riskkit as rk
from riskkit.workbench.records import records

QUICK = "-p", "paths=40000"
UNTESTABLE = "not testable on this data"


@pytest.fixture(scope="module")
def default(tmp_path_factory):
    folder = tmp_path_factory.mktemp("default")
    riskkit("run", "xu100_es", *QUICK, "--engines", 2, "--out", folder, cwd=folder.parent)
    return folder


def test_the_stand_in_gives_no_verdict_that_needs_real_prices(default):
    (data,) = results(default)["data"]
    assert (data["simulated"], data["assets"], data["days"]) == (True, 80, 252)
    for claim in ("exact daily return", "0.03 percentage", "as in Table 4.1", "most stocks", "as in Table 4.2"):
        assert verdict(default, claim) == UNTESTABLE
    assert verdict(default, "normal model") == "differs"
    assert printed(default) == ""
    assert all(pd.read_csv(table).columns[-1] == "data" for table in default.glob("tables/*.csv"))


def test_the_report_draws_its_figures_offline(default, browser):
    page = open_report(browser, default / "report.html")
    titles = page.locator("div.figure .gtitle").all_text_contents()
    assert len(titles) == page.locator("div.figure").count() == 10
    assert all("simulated" in title for title in titles)
    assert page.locator(".xtitle").count() == page.locator(".ytitle").count() == 10
    assert "These prices are simulated" in page.inner_text("header")
    tops = [page.locator(part).first.bounding_box()["y"] for part in (".source", ".headline", ".findings", "nav")]
    assert tops == sorted(tops)
    assert page.locator("math[display=block]").count() == 4
    assert (default / "report.html").read_text().count("* plotly.js v") == 1

    assert not page.locator("pre.code").first.is_visible()
    page.get_by_label("Show code").check()
    assert page.locator("pre.code").first.is_visible()


def test_its_params_repeat_the_run_without_engines(default, tmp_path):
    riskkit("run", default / "params.yaml", "--engines", 0, "--out", tmp_path, cwd=tmp_path.parent)
    for key in ("headline", "findings", "data", "inputs", "parameters"):
        assert results(tmp_path)[key] == results(default)[key]
    tables = [table for table in default.glob("tables/*.csv") if table.stem != "timings"]
    assert len(tables) == 11
    assert all(table.read_bytes() == (tmp_path / "tables" / table.name).read_bytes() for table in tables)


def test_plain_papermill_runs_the_us_preset_and_stops_its_engines(root, tmp_path):
    arguments = root / "notebooks/xu100_es.ipynb", "out.ipynb", "-f", root / "params/xu100_es.us.yaml"
    command = Command(*arguments, "-p", "paths", 20_000, cwd=tmp_path, module="papermill").finish()
    wait_until(lambda: not command.processes(), 20)
    notebook = nbformat.read(tmp_path / "out.ipynb", 4)
    (data,) = records(notebook, "data")
    assert (data["simulated"], data["assets"], data["start"], data["end"]) == (False, 20, "2008-07-01", "2009-07-02")
    verdicts = {finding["claim"]: finding["verdict"] for finding in records(notebook, "finding")}
    assert [value == UNTESTABLE for value in verdicts.values()] == ["as in Table" in c or "0.03" in c for c in verdicts]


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

    assert UNTESTABLE not in {finding["verdict"] for finding in results(tmp_path / "run")["findings"]}
    assert verdict(tmp_path / "run", "0.03 percentage") == "agrees"
    assert verdict(tmp_path / "run", "as in Table 4.1") == "differs"
    assert len(pd.read_csv(tmp_path / "run/tables/left_out.csv")) == 49 - 42


def test_a_users_own_prices_keep_their_names_as_text(tmp_path, browser):
    names = ["<b>x", "=1+1", "</script><img src=x>", "007", "NA", "<i>gap"]
    prices = rk.models.simulate_market(pd.Series(1.0, names), pd.bdate_range("2021", periods=30))
    prices.iloc[3, -1] = np.nan
    prices.to_csv(tmp_path / "<u>mine.csv")
    pd.Series([5, 4, 3, 2, -1, 1], names, name="shares").to_csv(tmp_path / "shares.csv")
    settings = "-p", "prices=<u>mine.csv", "-p", "weights=shares.csv", "-p", "confidence=0.975"
    riskkit("run", "xu100_es", *settings, *QUICK, "--engines", 0, cwd=tmp_path)

    (folder,) = (tmp_path / "outputs").glob("xu100_es-*")
    exported = pd.read_csv(folder / "tables/mes.csv", dtype=str, keep_default_na=False)["asset"]
    assert set(exported) == {"'=1+1" if name == "=1+1" else name for name in names[:-1]}
    page = open_report(browser, folder / "report.html")
    assert set(names[:-1]) <= set(page.locator(".xtick").all_text_contents())
    assert set(names) <= set(page.locator("td").all_text_contents())
    assert page.locator("main b, main i, main u, main img").count() == 0
    assert "<u>mine.csv" in open_report(browser, tmp_path / "outputs/index.html").inner_text("table")


def test_garch_covariance(tmp_path):
    riskkit("run", "xu100_es.us", "-p", "covariance=garch", *QUICK, "--engines", 0, "--out", "run", cwd=tmp_path)
    forms = pd.read_csv(tmp_path / "run/tables/thesis_forms.csv", index_col=0)["ES 95%"]
    figure = results(tmp_path / "run")["headline"]["es_95_first"]
    assert figure["value"] == pytest.approx(forms["Correct form, garch covariance"], abs=4 * figure["se"])


def test_one_stock_and_a_few_days(tmp_path):
    settings = "-p", "prices=sp500", "-p", "start=2022-12-20", "-p", "paths=1000", "-p", "timing_paths=0"
    riskkit("run", "xu100_es", *settings, "--engines", 0, "--out", "run", cwd=tmp_path)
    headline = results(tmp_path / "run")["headline"]
    assert headline["es_99_exact"]["value"] == pytest.approx(headline["es_99_first"]["value"])
    assert verdict(tmp_path / "run", "more accurate") == UNTESTABLE
