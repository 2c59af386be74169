import json
from pathlib import Path

from support import results, riskkit, write_notebook

import riskkit as rk

STUDY = """
study = rk.Study()
selection = rk.data.select_prices(rk.data.load_prices(prices, skip_failed=True))
study.data(selection.prices, prices)
study.headline("last", "Last price", selection.prices.iloc[-1, 0])
"""


def keep(symbol, prices):
    days = {f"2020-01-0{day}": price for day, price in enumerate(prices, 6)}
    Path("cache/fred").mkdir(parents=True, exist_ok=True)
    Path(f"cache/fred/{symbol}.json").write_text(json.dumps({"format": 1, "fetched": "2020-02-01", "prices": days}))


def test_a_run_says_what_it_lost_and_repeats_on_the_downloads_that_it_keeps(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_notebook(tmp_path / "mine.ipynb", STUDY, parameters='prices: rk.Prices = "fred:A,B,GONE"')
    keep("A", [1, 2, 3])
    keep("B", [4, 5])

    def run(target, out):
        command = riskkit("run", target, "--engines", 0, "--out", out, cwd=tmp_path, env={"RISKKIT_CACHE": "cache"})
        return command.err, results(tmp_path / out)

    said, first = run("mine.ipynb", "first")
    top = Path("first/report.html").read_text(encoding="utf-8").partition("</header>")[0]
    for loss in ("leaves out 1 of 3 symbols", "leaves out 1 of the 2 assets"):
        assert loss in said
        assert loss in top
    assert {"fred:A", "fred:B"} < first["inputs"].keys()

    keep("A", [1, 2, 3, 9])
    said, changed = run("first/params.yaml", "changed")
    assert "The download of fred:A has changed" in said
    assert changed["headline"]["last"]["value"] == 9
    assert changed["inputs"]["fred:B"] == first["inputs"]["fred:B"]
    monkeypatch.setenv("RISKKIT_CACHE", said.partition("RISKKIT_CACHE=")[2].splitlines()[0])
    assert rk.data.load_prices("fred:A")["A"].tolist() == [1, 2, 3]
