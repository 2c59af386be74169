"""Remake the manual's pictures from run folders.

    make reports
    riskkit run risk_report -p prices=us_stocks -p positions=docs/samples/statement.csv -p method=adaptive \
        -p window=1000
    python scripts/pictures.py outputs

Each picture comes from the latest run of its study in the folders given. One whose run is missing is left as it is.
"""

import json
import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright
from plotly.offline import get_plotlyjs

IMAGES = Path(__file__).parents[1] / "docs/images"
# For the gallery: the start of the title of one chart in each study.
CHARTS = {
    "xu100_es": "Each approximation less the exact return",
    "oil_var_methods": "Coverage of 95% VaR, as he programmed it and corrected",
    "oil_portfolio": "P&amp;L over 20 days in every window",
    "commodity_var_mapping": "Mapping error: Brent, spread books",
    "forward_curve": "The model's spot price and its long-term level",
    "covar": "95% VaR and CoVaR of AAPL",
    "long_short": "The factors over the business cycle",
}
# For the tutorial, beside the top of its report.
TUTORIAL_CHARTS = {
    "tutorial-contributions": "The largest contributions",
    "tutorial-backtest": "The 99% VaR by",
    "tutorial-crises": "Today's book in past crises",
}


def latest_runs(folders):
    """By study. Of the risk reports, only one on the tutorial's statement counts."""
    runs = {file.parent: json.loads(file.read_text()) for each in folders for file in Path(each).rglob("results.json")}
    return {
        run["name"]: folder.resolve()
        for folder, run in sorted(runs.items(), key=lambda item: item[1]["started"])
        if run["name"] in CHARTS or str(run["parameters"].get("positions")).endswith("samples/statement.csv")
    }


def chart(run, title):
    cells = json.loads((run / "notebook.ipynb").read_text())["cells"]
    for output in (output for cell in cells for output in cell.get("outputs", ())):
        figure = output.get("data", {}).get("application/vnd.plotly.v1+json")
        if figure and figure["layout"].get("title", {}).get("text", "").startswith(title):
            return figure
    raise SystemExit(f"{run} has no chart whose title starts with {title!r}.")


def draw(page, figure, name):
    height = figure["layout"].get("height", 450)
    page.set_content(f'<div id="chart" style="width: 940px; height: {height}px"></div>')
    page.add_script_tag(content=get_plotlyjs())
    page.evaluate("async f => { await Plotly.newPlot('chart', f.data, f.layout, {staticPlot: true}) }", figure)
    page.locator("#chart").screenshot(path=IMAGES / f"{name}.png")


def main(folders):
    runs = latest_runs(folders)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1000, "height": 770}, device_scale_factor=1.25)
        for study in CHARTS.keys() & runs.keys():
            draw(page, chart(runs[study], CHARTS[study]), study)
        if report := runs.get("risk_report"):
            for name, title in TUTORIAL_CHARTS.items():
                draw(page, chart(report, title), name)
            page.goto((report / "report.html").as_uri())
            page.screenshot(path=IMAGES / "report.png")
    if missing := {*CHARTS, "risk_report"} - runs.keys():
        print(f"Kept the old pictures, for want of a run: {', '.join(sorted(missing))}.")


if __name__ == "__main__":
    main(sys.argv[1:] or ["outputs"])
