import json
import time
from base64 import b64decode
from datetime import date

import numpy as np
import pytest
from support import results, riskkit, wait_until, write_notebook

import riskkit as rk
from riskkit import explorer
from riskkit.explorer import studies, view

PRICES = rk.data.load_prices("us_stocks").loc["2017":"2019", ["XOM", "KO", "JPM"]]


@pytest.fixture(autouse=True)
def _in_process(monkeypatch):
    for module in (view, studies):
        monkeypatch.setattr(module, "kernel_engines", lambda: rk.Engines(0))


def repeated(shown, folder):
    riskkit("run", shown.save(folder), "--engines", 0, "--out", "run", cwd=folder)
    return {name: figure["value"] for name, figure in results(folder / "run")["headline"].items()}


def test_saved_risk_settings_give_the_numbers_on_show(tmp_path):
    book = {"XOM": 1000, "KO": -0.1 - 0.2, rk.risk.FuturesOption("XOM", "put", 50, "2020-06-19", 0.3): 500}
    shown = explorer.RiskView(PRICES, book, confidence=0.96).set(window=600, horizon=3)
    assert shown.headline["es"] == rk.estimate_risk(PRICES, book, confidence=0.96, window=600, horizon=3).es
    found = repeated(shown, tmp_path)
    assert (found["var"], found["es"]) == (shown.headline["var"], shown.headline["es"])
    assert f"{shown.headline['violations']} violations in 153 days" in " ".join(results(tmp_path / "run")["summary"])
    assert [shown.save(tmp_path).name, shown.set(horizon=1).save(tmp_path).name] == [
        "risk_report.saved.yaml",
        "risk_report.saved-2.yaml",
    ]


def test_saved_allocation_settings_give_the_numbers_on_show(tmp_path):
    shown = explorer.AllocationView(PRICES, bounds=(-0.2, 0.7)).set(objective="omega", min_return="0.5%", components=1)
    found = repeated(shown, tmp_path)
    assert (shown.error, len(found)) == ("", 3)
    assert found == {name: shown.headline[name] for name in found}


def test_saved_curve_settings_give_the_numbers_on_show(tmp_path):
    curve = rk.data.load_curve("natural_gas_futures", "2011", "2012")
    shown = explorer.CurveView(curve, {"2012-12": 5e4, "Q1 2013": -4e4}, date=date(2012, 6, 16), rule="variance")
    assert shown.error == ""
    assert repeated(shown, tmp_path) == shown.headline


def test_bad_input_keeps_the_last_good_state_and_good_input_redraws():
    shown = explorer.RiskView(PRICES, {"KO": 1})
    good, charts = shown.headline, shown._charts.figures
    assert (
        "Positions, row 2, column quantity: '<i>' is not a number"
        in shown.set(positions="asset,quantity\nKO,<i>").error
    )
    assert "out of date" in shown._status.value
    assert "<i>" not in shown._status.value
    assert (shown.headline, shown._charts.figures) == (good, charts)

    assert shown.set(positions="ko,2").headline["var"] == 2 * good["var"]
    assert shown.error == ""
    line = json.loads(shown._charts.figures[2])["data"][1]["y"]
    drawn = np.frombuffer(b64decode(line["bdata"]), line["dtype"])
    assert drawn.tolist() == rk.forecast_risk(PRICES, {"KO": 2}, window=500, days=253)["var"].tolist()
    assert "violations" not in shown.set(window=2000).headline
    assert "most that" in explorer.AllocationView(PRICES, min_return="50%").error
    with pytest.raises(rk.InputError, match="did you mean 'historical'"):
        shown.set(method="histrical")


def test_long_work_can_be_stopped():
    shown = explorer.RiskView(PRICES, {"KO": 1, "XOM": 1}, window=250)
    shown._controls["method"].value = "t_copula"
    wait_until(lambda: 0 < shown._progress.value < 1)
    assert "rk-stale" not in shown._results[0]._dom_classes  # the headline came first
    shown.stop()
    shown._job.result()
    assert shown._progress.value < 1
    assert (shown.error, list(shown.headline)) == ("Stopped.", ["var", "es", "var_se"])


def test_the_form_runs_any_notebook_and_says_why_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cell = "kind: Literal['a', 'b'] = 'a'\nsizes: list[int] = [1]\nfail: bool = False\nnap: float | None = 0"
    code = (
        "import time; open('begun', 'w'); time.sleep(nap or 0); rk.Study().headline(kind, 'x', sum(sizes) / (not fail))"
    )
    form = explorer.StudiesView(
        write_notebook(
            tmp_path / "mine.ipynb",
            "from typing import Literal",
            code,
            parameters=f"from typing import Literal\n{cell}",
        )
    )
    assert results(form.set(kind="b", sizes=[2, 3], nap="").run().parent)["headline"]["b"]["value"] == 5
    with pytest.raises(rk.InputError, match="sizes takes list"):
        form.set(sizes="many").run()

    (tmp_path / "begun").unlink()
    thread, began = form.set(sizes="1", nap=200)._start(), time.monotonic()
    wait_until((tmp_path / "begun").exists)
    form.stop()
    thread.join()
    assert time.monotonic() - began < 150
    assert "interrupted" in form._status.value
    assert not form._run.disabled


def test_every_studys_form_gives_back_its_own_settings():
    for name in studies.presets():
        form = explorer.StudiesView(name)
        typed = [f"{key}={field.value}" for key, field in form._fields.items() if field.value != ""]
        assert studies.plan_job(form._target, typed).values == form._job().values, name
