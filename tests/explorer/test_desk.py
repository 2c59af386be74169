"""The Risk view as a desk: what is typed, the book and its trades, the panels, and the views that share the book."""

import json
import threading
from datetime import date

import numpy as np
import pandas as pd
import pytest
from support import results, riskkit

import riskkit as rk
from riskkit import explorer
from riskkit.explorer import studies, view
from riskkit.explorer.upload import Upload

PRICES = rk.data.load_prices("us_stocks").loc["2016":"2019", ["XOM", "KO", "JPM", "CVX"]]
PUT = rk.risk.FuturesOption("XOM", "put", 50, "2020-06-19", 0.3)


@pytest.fixture(autouse=True)
def _in_process(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for module in (view, studies):
        monkeypatch.setattr(module, "kernel_engines", lambda: rk.Engines(0))


def var_of(book, **settings):
    return pytest.approx(rk.estimate_risk(PRICES, book, window=500, **settings).var, rel=1e-12)


def edit(desk, row, value, column="quantity"):
    desk._editor._grid._cell_change_handlers({"row": row, "column": column, "value": value})
    return desk._settled()


def test_the_view_its_python_the_command_and_the_report_agree_on_random_settings(tmp_path):
    prices, rng = PRICES.copy(), np.random.default_rng(0)
    prices.iloc[100, 0] = -37  # far outside every window
    desk = explorer.RiskView(prices, {"XOM": 1000, "KO": -800})
    for turn in range(6):
        settings = {
            "method": str(rng.choice(["filtered", "historical", "normal", "evt", "monte_carlo"])),
            "confidence": round(rng.uniform(0.9, 0.99), 3),
            "window": int(rng.integers(201, 600)),
            "horizon": int(rng.integers(1, 70)),
            "shocks": str(rng.choice(["relative", "absolute"])),
        }
        assert desk.set(**settings, panel="Greeks").error == ""
        assert desk.headline["var"] == rk.estimate_risk(prices, {"XOM": 1000, "KO": -800}, **settings).var
        if turn < 2:
            flags = [f"--{name}={value}" for name, value in settings.items()]
            saved = desk._job_on_show().values
            answer = riskkit(
                "risk", *saved["prices"], "--positions", saved["positions"], *flags, "--json", cwd=tmp_path
            )
            assert json.loads(answer.out)["var"] == desk.headline["var"]
    desk.set(method="filtered", shocks="relative", trial="JPM: 5", moves="KO: -10%", day="2019-08-05")
    exec(desk.python(), found := {})
    assert found["risk"].var == desk.headline["var"] == found["trade"].loc["Total", "var_before"]
    report = desk.report()
    assert results(report.parent)["headline"]["var"]["value"] == desk.headline["var"]
    assert report.with_name("tables.xlsx").exists()


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ({"window": 252.5}, "whole number"),
        ({"horizon": 0}, "horizon must be"),
        ({"confidence": 99}, "did you mean 0.99"),
        ({"value": "1,5"}, "Book value takes a number"),
        ({"trial": "KO: 50%"}, "takes quantities, and not percentages"),
        ({"options": "proxy={A: B}"}, "did you mean 'proxies'"),
        ({"positions": "asset,weight\nXOM,50%"}, "Book value"),
        ({"positions": "asset,quantity\nXOM,5\nNEW,1"}, 'the control "Unpriced" set to skip'),
    ],
)
def test_what_cannot_be_used_is_refused_with_the_control_that_mends_it(setting, cause):
    error = explorer.RiskView(PRICES, {"KO": 1}, panel="Data").set(**setting).error
    assert cause in error
    assert "riskkit-views" not in error


def test_the_data_brings_its_own_positions_or_an_announced_sample(tmp_path):
    lines = PRICES[["XOM", "KO"]].to_csv().splitlines()
    (tmp_path / "both.csv").write_text("\n".join([lines[0], "Position,700,-300", *lines[1:]]))
    desk = explorer.RiskView("both.csv")
    assert desk.headline["var"] == var_of({"XOM": 700, "KO": -300})
    assert "those in the file of prices" in desk._notes.value
    assert (desk.set(data="factor_etfs").error, len(desk._editor._table)) == ("", 5)
    assert "a sample" in desk._notes.value


def test_a_file_arrives_whole_in_pieces_and_a_lost_piece_is_reported():
    upload = Upload("Upload", (taken := []).append)
    for start, piece in ((0, b"ab"), (3, b"d"), (0, b"ab"), (2, b"cd")):
        upload._receive(None, {"name": "..\\x/a.csv", "start": start, "size": 4}, [piece])
        assert ("a part was lost" in upload.error) == (start == 3)
    assert [(each.name, each.content) for each in taken] == [("a.csv", b"abcd")]


def test_figures_fade_during_work_and_save_waits_for_them_and_leaves_an_error_on_show():
    desk, busy = explorer.RiskView(PRICES, {"KO": 1}), threading.Event()
    view._WORKER.submit(busy.wait)
    desk._controls["method"].value = "normal"
    assert "rk-stale" in desk._results[0]._dom_classes
    threading.Timer(0.1, busy.set).start()
    assert "method: normal" in desk.save().read_text()
    desk.set(horizon=0)._save.click()
    assert "horizon must be" in desk._status.value
    assert "last good settings" in desk._said.value


def test_edits_hedges_and_options_change_the_book_and_are_undone_in_turn():
    desk = explorer.RiskView(PRICES, {"xom": 1000, "KO": 500}, panel="Trade", trial="cvx: -400")
    tried = desk.tables["trade"].loc["Total"]
    assert (tried["var_before"], tried["var_after"]) == (
        desk.headline["var"],
        var_of({"XOM": 1000, "KO": 500, "CVX": -400}),
    )
    promised = desk.tables["hedges"]["var"].iloc[0]
    desk._actions.children[1].click()
    assert desk._settled().headline["var"] == pytest.approx(promised)
    assert edit(desk.undo(), 1, 0).headline["var"] == var_of({"XOM": 1000})
    assert desk.trade({PUT: 300}).headline["var"] == var_of({"XOM": 1000, PUT: 300})
    for column, value, cause in (("price", 1, "follows from the prices"), ("quantity", None, "must be a number")):
        assert edit(desk, 0, value, column).headline["var"] == var_of({"XOM": 1000, PUT: 300})
        assert cause in desk._editor._said.value
    with pytest.raises(rk.InputError, match="did you mean 'XOM'"):
        desk.trade({"XON": 1})
    assert desk.undo().undo().headline["var"] == var_of({"XOM": 1000, "KO": 500})


def test_undo_never_discards_a_book_that_was_given_after_the_trade():
    desk = explorer.RiskView(PRICES, {"XOM": 100}, panel="Data").trade({"KO": 10}).set(positions="JPM,5")
    with pytest.raises(rk.InputError, match="has been replaced"):
        desk.undo()
    assert desk.headline["var"] == var_of({"JPM": 5})


def test_a_statement_shows_its_reconciliation_whatever_its_name(tmp_path):
    price = round(PRICES["XOM"].iloc[-1], 2)
    (tmp_path / "positions.csv").write_text(f"Symbol,Shares,Price,Market value\nXOM,100,{price},{100 * price:.2f}\n")
    desk = explorer.RiskView(PRICES, "positions.csv", panel="Data")
    assert "1 of 1 reconcile" in desk._notes.value
    assert "XOM,100" in desk.settings["positions"]


def test_an_edit_keeps_a_statements_currencies_multipliers_cash_and_what_it_leaves_out(tmp_path):
    def statement(shares):
        lines = f"XOM,{shares},,USD,,\nKO,2,future,USD,100,\nJPM,50,,GBp,,\nUSD,-900,cash,USD,,\nGONE,10,,EUR,,70\n"
        (file := tmp_path / f"{shares}.csv").write_text(f"asset,quantity,type,currency,multiplier,price\n{lines}")
        return file

    desk = explorer.RiskView(PRICES, statement(100), currency="EUR", unpriced="skip", panel="Data")
    expected = rk.load_holdings(PRICES, statement(300), currency="EUR", unpriced="skip")
    assert edit(edit(desk, 0, 200), 0, 300).headline["var"] == var_of_holdings(expected)
    assert desk._editor._table.loc[2, ["price", "currency"]].tolist() == [PRICES["JPM"].iloc[-1], "GBp"]
    assert f"{expected.unpriced_share:.1%} of the book's gross value: GONE" in desk._notes.value.replace("&#x27;", "'")


def var_of_holdings(holdings):
    return pytest.approx(rk.estimate_risk(holdings.prices, holdings.book, window=500).var, rel=1e-12)


@pytest.mark.parametrize("source", ["table", "curve"])
def test_a_days_pnl_adds_up_to_the_backtests(source):
    prices, book = PRICES, {"XOM": 100, "KO": -70, PUT: 300}
    if source == "curve":
        prices, book = rk.data.load_curve("wti_futures", "2018", "2019"), {"WTI M1": 100, "WTI M6": -70}
    for day, pnl in rk.forecast_risk(prices, book, "historical", days=45)["pnl"].items():
        assert rk.methods.day_pnl(prices, book, day).sum() == pytest.approx(pnl, abs=1e-9)


def test_the_panels_show_the_librarys_figures_as_of_a_date():
    book, past = {"XOM": 100, PUT: 50}, PRICES.loc[:"2019-06-28"]
    desk = explorer.RiskView(PRICES, book, window=250, end=date(2019, 6, 28), moves="XOM: -20%", day="2019-05-13")
    assert desk.tables["day"].loc["Total", "P&L"] == pytest.approx(rk.methods.day_pnl(past, book, "2019-05-13").sum())
    loss = rk.methods.what_if(past, book, {"XOM": -0.2}, window=250)["loss"].sum()
    assert desk.set(panel="Stress").tables["what_if"].loc["Total", "loss"] == pytest.approx(loss)
    pd.testing.assert_frame_equal(desk.set(panel="Greeks").tables["greeks"], rk.risk.Book(book).greeks(past.iloc[-1]))
    row = desk.set(positions="KO,100", panel="Methods").tables["methods"].loc["normal"]
    assert row["from"] < row["VaR"] == rk.estimate_risk(past, {"KO": 100}, "normal", window=250).var < row["to"]
    assert row["backtest"].startswith(("Passes: ", "Fails: "))


def test_one_book_serves_every_view():
    desk = explorer.RiskView(PRICES, {"XOM": 1000, "KO": 10, "JPM": 10}, panel="Data")
    allocation, form = (
        explorer.AllocationView(book=desk, max_turnover="40%", costs="0.1%"),
        explorer.StudiesView(book=desk),
    )
    before, saved = allocation.headline, allocation.save()
    assert results(allocation.report().parent)["headline"]["fresh_cvar"]["value"] == before["fresh_cvar"]
    allocation._actions.children[0].click()
    desk._settled()
    assert before["fresh_cvar"] - 0.0004 == pytest.approx(allocation._settled().headline["cvar_before"])

    assert str(saved) in form._choice.options
    assert "normal" in form._fields["method"].options
    assert not any("[" in getattr(field, "placeholder", "") for field in form._fields.values())
    form._fill_from(desk)
    assert form._job().values["positions"] == desk._job_on_show().values["positions"]

    curve, book = explorer.CurveView(book=desk), {"M3": 500, "M9": -400}
    desk.set(data="wti_futures", positions="WTI M3,500\nWTI M9,-400")
    assert curve._settled().headline == explorer.CurveView("wti_futures", book).headline
