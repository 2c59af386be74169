"""The real JupyterLab on loopback, driven in Chromium."""

import json
import os
import socket
from contextlib import suppress
from types import SimpleNamespace
from urllib.error import HTTPError
from urllib.request import ProxyHandler, build_opener

import psutil
import pytest
from playwright.sync_api import expect
from support import Command, results, riskkit, wait_until

import riskkit as rk

PRICES = rk.data.load_prices("us_stocks")
PATIENCE = 60_000
CHARTS_FIT = """[...document.querySelectorAll('.rk-charts')].filter(grid => grid.offsetWidth).every(grid =>
    grid.children.length && [...grid.children].every(box =>
        box.querySelector('.trace') && Math.abs(box.querySelector('.main-svg').clientWidth - box.clientWidth) < 3))"""

BARS_ADD_UP = """([chart, total]) =>
    chart.isConnected && Math.abs(chart.calcdata[0].reduce((sum, bar) => sum + bar.s, 0) - total) < 1e-6"""


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    (spec := folder / "data/kernels/python3").mkdir(parents=True)
    (spec / "kernel.json").write_text(json.dumps({"argv": ["false"], "display_name": "Other", "language": "python"}))
    env = {f"JUPYTER_{name.upper()}_DIR": str(folder / name) for name in ("config", "data", "runtime")}
    env |= {"IPYTHONDIR": str(folder / "ipython"), "RISKKIT_ENGINES": "1"}
    quiet = (
        "--no-browser",
        "--port=0",
        "--log-level=ERROR",
        "--LabApp.news_url=None",
        "--LabApp.extension_manager=readonly",
    )
    command = Command(
        "lab", *quiet, "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate", cwd=folder, env=env
    )
    try:
        wait_until(lambda: list(folder.glob("runtime/jpserver-*-open.html")))
        server = json.loads(next(folder.glob("runtime/jpserver-*.json")).read_text())
        url = f"http://127.0.0.1:{server['port']}"
        wait_until(lambda: is_listening(server["port"]))  # Jupyter writes those files first
        yield SimpleNamespace(command=command, url=url, token=server["token"], workspace=folder / "riskkit-workspace")
    finally:
        for process in command.processes():
            with suppress(psutil.NoSuchProcess):
                process.kill()
        command.process.wait()


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def opened(browser, lab, path):
    page = browser.new_context(viewport={"width": 1366, "height": 900}).new_page()
    page.set_default_timeout(PATIENCE)
    expect.set_options(timeout=PATIENCE)
    page.route(lambda url: not url.startswith((lab.url, "blob:", "data:")), lambda route: route.abort())
    page.goto(f"{lab.url}{path}{'&' if '?' in path else '?'}token={lab.token}")
    expect(page.get_by_text("Python 3 (riskkit) | Idle")).to_be_visible()
    page.add_style_tag(content=".Toastify { display: none }")  # Jupyter's offer of news
    return page


def menu(page, name, item):
    page.get_by_role("menuitem", name=name, exact=True).click()
    page.locator(".lm-Menu-itemLabel", has_text=item).first.click()


def snapshot(page, name):
    """For a look by eye, and for the README."""
    if folder := os.environ.get("RISKKIT_SCREENSHOTS"):
        page.wait_for_timeout(2000)
        page.screenshot(path=f"{folder}/{name}.png")


def upload(page, label, file):
    with page.expect_file_chooser() as chooser:
        page.locator(".rk-risk_report").get_by_role("button", name=label).click()
    chooser.value.set_files(file)


def engines_of(lab):
    found = []
    for process in lab.command.processes():
        with suppress(psutil.Error):
            found += [process] * ("IPP_PROFILE_DIR" in process.environ())
    return found


def test_it_asks_for_its_token(lab):
    with pytest.raises(HTTPError, match="403"):
        build_opener(ProxyHandler({})).open(f"{lab.url}/api/contents")


def test_it_opens_on_the_tour_which_runs_to_the_end(lab, browser):
    page = opened(browser, lab, "/")
    assert "start.ipynb" in page.url
    menu(page, "Run", "Run All Cells")
    expect(page.get_by_text("Largest ES: ")).to_have_count(1)
    assert page.locator("[data-mime-type='application/vnd.jupyter.stderr']").count() == 0
    assert page.locator(".js-plotly-plot").count() > 0
    snapshot(page, "start")
    page.close()


def test_a_statement_is_edited_hedged_explained_and_saved_for_the_same_var(lab, browser, tmp_path):
    page = opened(browser, lab, "/lab/workspaces/desk/tree/notebooks/explorer.ipynb?reset")
    page.set_viewport_size({"width": 1366, "height": 1300})
    menu(page, "Run", "Run All Cells")
    view, book, last = page.locator(".rk-risk_report"), {"XOM": 1000, "JPM": 400, "KO": -300}, PRICES.iloc[-1]

    def shows(book):
        var = rk.estimate_risk(PRICES, book, window=500).var
        expect(view.locator("b.rk-var")).to_have_text(f"{var:,.0f}")
        expect(view.locator(".rk-stale")).to_have_count(0)
        return var

    lines = [f"{name},{size},{last[name]:.2f},{size * round(last[name], 2):.2f}" for name, size in book.items()]
    (tmp_path / "statement.csv").write_text("\n".join(["Symbol,Shares,Price,Market value", *lines]))
    upload(page, "Upload statement", tmp_path / "statement.csv")
    shows(book)
    expect(view.locator(".rk-notes")).to_contain_text("3 of 3 reconcile")

    view.locator(".datagrid-container").dblclick(position={"x": 285, "y": 53})  # the second quantity, on a canvas
    page.locator("input.lm-DataGrid-cellEditorInput").fill("900")
    page.keyboard.press("Enter")
    shows(book := book | {"JPM": 900})

    view.get_by_role("button", name="Trade", exact=True).click()
    hedges = rk.methods.best_hedges(PRICES, book, window=500)["quantity"]
    view.get_by_label("Try a trade").fill(f"{hedges.index[0]}: {hedges.iloc[0]}")
    view.get_by_label("Try a trade").press("Enter")
    hedged = book | {hedges.index[0]: book.get(hedges.index[0], 0) + hedges.iloc[0]}
    expect(view.locator(".rk-tables")).to_contain_text(f"{rk.estimate_risk(PRICES, hedged, window=500).var:,.0f}")
    snapshot(page, "trade")
    view.get_by_role("button", name="Take this trade").click()
    shows(hedged)
    view.get_by_role("button", name="Undo").click()
    var = shows(book)

    for panel in ("Methods", "Stress", "Greeks", "Data") * bool(os.environ.get("RISKKIT_SCREENSHOTS")):
        view.get_by_role("button", name=panel, exact=True).click()
        page.wait_for_timeout(500)
        expect(view.get_by_role("button", name="Stop", exact=True)).to_be_disabled()
        snapshot(page, panel.lower())
    view.get_by_role("button", name="Overview").click()
    past = rk.forecast_risk(PRICES, book, window=500)
    day = past.index[-past["pnl"] > past["var"]][0]
    violation = view.locator(".js-plotly-plot").nth(2).locator(".scatterlayer .point").first
    violation.hover(force=True)
    violation.click(force=True)
    expect(view.locator(".rk-tables")).to_contain_text(f"on {day:%Y-%m-%d}")
    expect(view.locator(".rk-tables tr").last).to_contain_text(f"{past['pnl'][day]:,.0f}")
    view.evaluate("view => view.scrollIntoView()")
    page.mouse.move(0, 0)
    snapshot(page, "risk")

    view.get_by_role("button", name="Save settings").click()
    expect(view.locator(".rk-said")).to_contain_text("Saved the settings")
    riskkit("run", "risk_report.saved", "--engines", 0, "--out", tmp_path / "run", cwd=lab.workspace)
    assert results(tmp_path / "run")["headline"]["var"]["value"] == pytest.approx(var, rel=1e-12)

    page.keyboard.press("Control+b")  # closes the file browser
    page.set_viewport_size({"width": 390, "height": 2400})
    page.wait_for_function(CHARTS_FIT)
    snapshot(page, "phone")
    assert view.evaluate("view => view.scrollWidth <= view.clientWidth + 1")
    for tab in ("Allocation", "Curve", "Studies") * bool(os.environ.get("RISKKIT_SCREENSHOTS")):
        page.get_by_role("tablist").get_by_text(tab, exact=True).click(force=True)
        snapshot(page, f"phone_{tab.lower()}")
    page.close()


def test_the_explorer(lab, browser, tmp_path):
    page = opened(browser, lab, "/lab/workspaces/other/tree/notebooks/explorer.ipynb?reset")
    menu(page, "Run", "Run All Cells")
    view = page.locator(".rk-risk_report")
    contributions = view.locator(".js-plotly-plot").nth(1).element_handle()  # must stay, and be redrawn in place

    def shows(prices, **settings):
        var = rk.estimate_risk(prices, dict.fromkeys(prices, 100), window=500, **settings).var
        expect(view.locator("b.rk-var")).to_have_text(f"{var:,.0f}" if var >= 1000 else f"{var:,.2f}")
        page.wait_for_function(BARS_ADD_UP, arg=[contributions, var])

    shows(PRICES.iloc[:, :12])
    expect(view.locator(".js-plotly-plot")).to_have_count(3)
    page.wait_for_function(CHARTS_FIT)
    view.get_by_label("Confidence").fill("0.975")
    view.get_by_label("Confidence").press("Enter")
    shows(PRICES.iloc[:, :12], confidence=0.975)
    page.set_viewport_size({"width": 1280, "height": 900})
    page.wait_for_function(CHARTS_FIT)

    mine = PRICES.loc["2015":"2019", ["KO", "XOM"]]
    (tmp_path / "mine.csv").write_text(mine.to_csv(sep=";", decimal=",") + (" " * 999 + "\n") * 14_000)  # 14 MB
    upload(page, "Upload prices", tmp_path / "mine.csv")
    shows(mine, confidence=0.975)

    view.get_by_text("The book as text").click()
    view.get_by_label("Positions").fill("asset,quantity\nXON,5")
    view.get_by_label("Positions").blur()
    expect(view.locator(".rk-alarm")).to_contain_text("did you mean 'XOM'")
    expect(view.locator(".rk-stale")).to_have_count(2)
    shows(mine, confidence=0.975)
    snapshot(page, "stale")

    for tab in ("Allocation", "Curve", "Studies"):
        page.get_by_role("tablist").get_by_text(tab, exact=True).click()
        page.wait_for_function(CHARTS_FIT)
        snapshot(page, tab.lower())
    studies = page.locator(".rk-studies")
    studies.get_by_label("Study", exact=True).select_option("curve_mapping")
    studies.get_by_label("pillars").fill("30,90")
    studies.get_by_role("button", name="Run", exact=True).click()
    with page.expect_popup() as report:
        studies.get_by_role("link", name="Open the report").click()
    expect(report.value.locator("table.record")).to_contain_text("pillars=[30, 90]")

    assert engines_of(lab)
    menu(page, "Kernel", "Restart Kernel…")
    page.get_by_role("button", name="Confirm Kernel Restart").click()
    wait_until(lambda: not engines_of(lab), 30)
