"""Against a loopback server, which plays FRED for urllib and Yahoo for the real yfinance."""

import json
import re
import sys
import threading
import time
from datetime import date
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qs, unquote, urlsplit

import numpy as np
import pandas as pd
import pytest

import riskkit as rk
from riskkit.data import load_prices
from riskkit.data.io.downloads import providers, retries

UNKNOWN = {"chart": {"result": None, "error": {"code": "Not Found", "description": "No data found"}}}
OUTAGE = {"chart": {"result": None, "error": {"code": "Internal Server Error", "description": "Try later"}}}


def reply(body="", status=200, **headers):
    """A header of None is left out."""
    text = body if isinstance(body, str) else json.dumps(body)
    return status, {"Content-Length": len(text)} | {k.replace("_", "-"): v for k, v in headers.items()}, text


def table(symbol, days=None):
    rows = [f"{day:%Y-%m-%d},{i + 1}\n" for i, day in enumerate(days)] if days is not None else None
    return f"observation_date,{symbol}\n" + "".join(rows or "2020-01-02,1.5\n2020-01-03,\n2020-01-06,.\n2020-01-07,2\n")


def chart(symbol, closes=(1.5, 2), currency="USD", zone="America/New_York", times=None, step="1d"):
    times = times or pd.bdate_range("2020-01-06", periods=len(closes)) + pd.Timedelta(hours=10)
    stamps = [int(pd.Timestamp(each, tz=zone).timestamp()) for each in times]
    unadjusted = [close and 2 * close for close in closes]
    bars = dict.fromkeys(("open", "high", "low", "close"), unadjusted) | {"volume": [1] * len(closes)}
    meta = {"symbol": symbol, "currency": currency, "exchangeTimezoneName": zone, "dataGranularity": step}
    result = {
        "meta": meta | {"instrumentType": "EQUITY"},
        "timestamp": stamps,
        "indicators": {"quote": [bars], "adjclose": [{"adjclose": list(closes)}]},
    }
    return reply({"chart": {"result": [result], "error": None}})


@pytest.fixture(autouse=True)
def cache(monkeypatch, tmp_path):
    monkeypatch.delenv("RISKKIT_OFFLINE")
    monkeypatch.setenv("RISKKIT_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def server(monkeypatch):
    """Gives each symbol its answers in turn, and the last one ever after; or 429 once the ration is used up."""
    state = SimpleNamespace(answers={}, asked=[], crumbs=[], pauses=[], ration=np.inf)

    def answer(path, query):
        if "id" not in query and "/chart/" not in path:
            return reply("CRUMB" if path.endswith("getcrumb") else "")
        state.asked.append(symbol := query["id"][0] if "id" in query else unquote(path.rpartition("/")[2]))
        state.crumbs += query.get("crumb", [])
        state.ration -= 1
        queue = state.answers.get(symbol, [reply(UNKNOWN, 404)]) if state.ration >= 0 else [reply("Slow down", 429)]
        return queue.pop(0) if len(queue) > 1 else queue[0]

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            url = urlsplit(self.path)
            if (found := answer(url.path, parse_qs(url.query))) == "silence":
                return time.sleep(0.4)
            self.send_response(found[0])
            for name, value in found[1].items():
                if value is not None:
                    self.send_header(name, str(value))
            self.end_headers()
            return self.wfile.write(found[2].encode())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as listener:
        threading.Thread(target=listener.serve_forever, args=[0.01]).start()
        state.url = f"http://127.0.0.1:{listener.server_port}"
        monkeypatch.setenv("RISKKIT_FRED_URL", f"{state.url}/fredgraph.csv")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(retries, "time", SimpleNamespace(sleep=state.pauses.append))
        yield state
        listener.shutdown()


@pytest.fixture
def yahoo(server, monkeypatch, tmp_path_factory):
    """Every request of yfinance's, for cookies and crumbs too, passes through one method, and goes to the server."""
    yfinance = pytest.importorskip("yfinance")
    yfinance.set_tz_cache_location(str(tmp_path_factory.mktemp("yfinance")))
    monkeypatch.setattr(yfinance.data.SingletonMeta, "_instances", {})
    session = type(yfinance.data.YfData()._session)
    send = session.request

    def redirected(self, method, url, *args, **options):
        return send(self, method, f"{server.url}/{url.partition('://')[2]}", *args, **options)

    monkeypatch.setattr(session, "request", redirected)
    return server


def age(file):
    file.write_text(json.dumps(json.loads(file.read_text()) | {"fetched": "2020-01-03"}))


def test_fred_is_retried_and_then_kept_for_the_day(server, monkeypatch):
    monkeypatch.setattr(providers, "_SECONDS", 0.3)
    server.answers["A"] = [reply(status=503), reply(table("A"), Content_Length=999), reply(table("A"))]
    server.answers["B"] = ["silence", reply(table("B").replace("observation_date", "DATE"))]
    for _ in range(2):
        prices = load_prices("fred:A as Oil, B")
        assert prices.to_dict("list") == {"Oil": [1.5, 2], "B": [1.5, 2]}
        assert f"fetched on {date.today()}" in prices.attrs["notes"]
    assert server.asked == ["A", "B", "A", "B", "A"]


@pytest.mark.parametrize(
    ("answer", "tries", "cause"),
    [
        (reply(status=429), 3, "HTTP 429"),
        (reply(status=429, Retry_After=3600), 1, "3,600 s"),
        (reply(status=403), 1, "HTTP 403, a refusal"),
        (reply("<html>"), 1, "not a table"),
        (reply(table("C")), 1, "was for C"),
        (reply(table("B") + "2020-01-08,12", Content_Length=None), 3, "cut short"),
    ],
)
def test_a_failure_is_named_and_neither_cached_nor_skipped(server, cache, answer, tries, cause):
    server.answers.update(A=[reply(table("A"))], B=[answer])
    with pytest.raises(rk.DownloadError, match=f"no prices for B .*{cause}") as caught:
        load_prices("fred:A,B", skip_failed=True)
    assert "Check the symbols" not in str(caught.value)
    assert server.asked.count("B") == tries
    assert [file.name for file in cache.rglob("*.*")] == ["A.json"]


@pytest.mark.parametrize("as_date", [False, True])
def test_a_request_to_pause_holds_back_every_symbol(server, as_date):
    pause = reply(status=429, Retry_After=formatdate(time.time() + 30, usegmt=True) if as_date else 30)
    server.answers.update(A=[pause, reply(table("A"))], B=[reply(table("B"))])
    load_prices("fred:A,B")
    assert server.pauses == [pytest.approx(30, abs=5)]
    assert server.asked == ["A", "B", "A"]


def test_an_old_copy_is_renewed_or_else_used_with_a_warning(server, cache, monkeypatch):
    (file := cache / "fred/A.json").parent.mkdir(parents=True)
    file.write_text(json.dumps({"format": 1, "symbol": "A", "fetched": "2020-01-03", "prices": {"2020-01-02": 9.0}}))
    with pytest.warns(rk.RiskkitWarning, match="fetched on 2020-01-03"):
        assert load_prices("fred:A")["A"].tolist() == [9]
    server.answers.update(A=[reply(table("A"))])
    with monkeypatch.context() as offline:
        offline.setenv("RISKKIT_OFFLINE", "1")
        assert load_prices("fred:A")["A"].tolist() == [9]
    assert load_prices("fred:A")["A"].tolist() == [1.5, 2]
    file.write_text('{"format": 3}')
    with pytest.raises(rk.InputError, match="from a later riskkit"):
        load_prices("fred:A")


@pytest.mark.parametrize(
    ("days", "fault"),
    [
        (pd.bdate_range(end="2021-12-31", periods=1), "1 of the 522 rows"),
        (pd.bdate_range(end="2021-12-30", periods=521), "ended on 2021-12-30"),
        (pd.date_range(end="2022-01-31", periods=600, freq="ME"), "a price each month"),
        (pd.bdate_range(end="2022-06-30", periods=522), None),
    ],
)
def test_only_a_reply_as_full_as_the_copy_replaces_it(server, cache, days, fault):
    server.answers["A"] = [reply(table("A", pd.bdate_range(end="2021-12-31", periods=522))), reply(table("A", days))]
    full = load_prices("fred:A")
    age(file := cache / "fred/A.json")
    before = file.read_text()
    if fault is None:
        assert load_prices("fred:A").index[-1] == days[-1]
        return
    with pytest.warns(rk.RiskkitWarning, match=fault):
        assert load_prices("fred:A").equals(full)
    assert file.read_text() == before


@pytest.mark.parametrize("source", ["fred:", "fred:../x", "fred:A,,B", "fred:A,A"])
def test_a_bad_symbol_asks_nothing(server, source):
    with pytest.raises(rk.InputError):
        load_prices(source)
    assert server.asked == []


def test_yahoos_closes_are_those_that_yfinance_reads(yahoo):
    import yfinance

    times = ["2020-01-05 23:00", "2020-01-07 10:00", "2020-01-08 10:00", "2020-01-09 10:00", "2020-01-09 16:59"]
    yahoo.answers["^BVSP"] = [chart("^BVSP", [1, None, 3, 4, 4.5], "BRL", "America/Sao_Paulo", times)]
    ours = load_prices("yahoo:^bvsp as Index")["Index"]
    assert yahoo.crumbs == ["CRUMB"]
    theirs = yfinance.Ticker("^BVSP").history(start="1962-01-02", end="2021-01-01")["Close"]
    assert ours.to_dict() == theirs.dropna().tz_localize(None).to_dict()
    assert ours.index.day.tolist() == [6, 8, 9]


def test_a_bar_is_left_out_until_its_day_is_over_at_the_exchange(yahoo, monkeypatch):
    now = pd.Timestamp("2020-01-08 01:00", tz="Asia/Tokyo")  # the morning of the 7th in New York
    monkeypatch.setattr(providers, "time", SimpleNamespace(time=now.timestamp))
    yahoo.answers.update(NY=[chart("NY")], JP=[chart("JP", zone="Asia/Tokyo")])
    assert load_prices("yahoo:NY,JP").count().to_dict() == {"NY": 1, "JP": 2}


def test_dead_tickers_are_skipped_and_leave_the_live_ones_tried(yahoo, cache):
    stub = {"chart": {"result": [{"meta": {"currency": None}, "indicators": {"quote": [{}]}}], "error": None}}
    yahoo.answers.update(LIVE=[chart("LIVE")], DEAD0=[reply(stub)])
    source = f"yahoo:{','.join(f'DEAD{i}' for i in range(16))},LIVE"
    with pytest.raises(rk.DownloadError, match=r"DEAD15 \(an unknown .*Check the symbols, or set skip_failed"):
        load_prices(source)
    with pytest.warns(rk.RiskkitWarning, match="leaves out 16 of 17 symbols"):
        assert load_prices(source, skip_failed=True).to_dict("list") == {"LIVE": [1.5, 2]}
    assert [file.name for file in cache.rglob("*.*")] == ["LIVE.json"]
    assert yahoo.pauses == []


def test_a_rate_limit_is_no_delisting_and_the_download_resumes(yahoo, cache):
    live = [f"S{i}" for i in range(12)]
    yahoo.answers.update({symbol: [chart(symbol)] for symbol in live})
    source = f"yahoo:DEAD1,DEAD2,DEAD3,DEAD4,{','.join(live)}"
    for kept in (0, 8):  # the dead tickers alone use up the first ration
        yahoo.ration = 8
        with pytest.raises(rk.DownloadError, match="HTTP 429"):
            load_prices(source, skip_failed=True)
        assert len(list(cache.rglob("S*.json"))) == kept
    yahoo.ration = 4
    with pytest.warns(rk.RiskkitWarning, match="DEAD4"):
        assert list(load_prices(source, skip_failed=True)) == live
    assert len(list(cache.rglob("*.*"))) == 12


@pytest.mark.parametrize(
    ("answer", "cause", "is_retried"),
    [
        (reply(OUTAGE, 500), "HTTP 500", True),
        (reply("<html>Will be right back</html>"), "not a table", True),
        (reply(chart("B")[2][:-30]), "cut short", True),
        (chart("B", step="1mo"), "bars of 1mo", True),
        (chart("C"), "was for C", False),
        (reply("Forbidden", 403), "HTTP 403", False),
        (reply("<html>", 404), "HTTP 404", False),
    ],
)
def test_a_fault_at_yahoo_is_never_skipped_nor_remembered(yahoo, answer, cause, is_retried):
    yahoo.answers.update(A=[chart("A")], B=[answer])
    with pytest.raises(rk.DownloadError, match=f"no prices for B .*{cause}"):
        load_prices("yahoo:A,B", skip_failed=True)
    assert (yahoo.asked.count("B") >= 3) == is_retried
    yahoo.answers["B"] = [chart("B")]
    assert list(load_prices("yahoo:A,B")) == ["A", "B"]


def test_yahoo_needs_yfinance(monkeypatch):
    monkeypatch.setitem(sys.modules, "yfinance.data", None)
    with pytest.raises(rk.InputError, match="pip install --upgrade yfinance"):
        load_prices("yahoo:OTHER")


@pytest.fixture
def london(yahoo):
    yahoo.answers["VOD.L"] = [chart("VOD.L", [149, 151, 150], "GBp", "Europe/London")]
    yahoo.answers["KO"] = [chart("KO", [51, 49, 50])]
    yahoo.answers["GBPUSD=X"] = [chart("GBPUSD=X", [1.3, 1.2, 1.25], zone="Europe/London")]
    return "yahoo:VOD.L as VOD,KO"


def worth(*arguments, **options):
    holdings = rk.load_holdings(*arguments, **options)
    return holdings.currency, pytest.approx(holdings.book.value(holdings.today).sum())


def test_a_downloads_currency_reaches_the_holdings(london, tmp_path):
    prices, both = load_prices(london), {"vod": 100, "KO": 1}
    assert prices.attrs["currencies"] == {"VOD": "GBp", "KO": "USD"}
    assert worth(london, {"vod": 100}) == worth(prices[1:], {"VOD": 100}) == ("GBP", 150)
    assert worth(london, both, currency="USD", rates="yahoo:GBPUSD=X as GBP") == ("USD", 237.5)
    assert worth([london, prices[["KO"]].add_prefix("my ")], {"VOD": 100}) == ("GBP", 150)
    assert "GBp, USD, and are added up unconverted" in rk.load_holdings(london, both).warnings[0]
    prices.to_parquet(tmp_path / "prices.parquet")


def test_the_manuals_examples_run(london, server, root):
    """They are fenced as py, so that the test of the other pages, which has no server, leaves them alone."""
    server.answers |= {symbol: [reply(table(symbol))] for symbol in ("DCOILWTICO", "DCOILBRENTEU")}
    server.answers |= {symbol: [chart(symbol)] for symbol in ("PBR", "AKBNK.IS")}
    examples = re.findall(r"^```py\n(.*?)^```", (root / "docs/downloads.md").read_text(), re.MULTILINE | re.DOTALL)
    with pytest.warns(rk.RiskkitWarning, match="TEKST"):
        exec("\n".join(examples), {})


def test_pence_are_not_divided_twice(london):
    assert worth(load_prices(london) / 100, {"VOD": 100}) == ("", 150)
    assert worth(load_prices(london, factors={"VOD": 0.01}), {"VOD": 100}) == ("", 150)
    assert worth(london, {"VOD": 100}, multipliers={"VOD": 0.01}) == ("GBP", 150)
    assert worth(london, {"VOD": 100}, currencies="GBP") == ("GBP", 15_000)


@pytest.mark.parametrize(
    ("text", "dollars"),
    [
        ("asset,quantity\nVOD,100", 187.5),
        ("asset,quantity,currency\nVOD,100,GBP", 187.5),
        ("asset,quantity,price\nVOD,100,1.5", 187.5),
        ("asset,quantity,price,currency\nVOD,100,1.5,GBP", 187.5),
        ("asset,quantity,price,currency\nVOD,100,150,GBX", 187.5),
        ("asset,quantity,price,market value,currency\nVOD,100,150,150,GBP", 187.5),
        ("asset,market value,currency\nVOD,150,GBP", 187.5),
        ("asset,market value\nVOD,300", 300),
        ("asset,market value,currency\nVOD,300,USD", 300),
    ],
)
def test_a_file_of_positions_meets_prices_in_pence(london, saved, text, dollars):
    holdings = rk.load_holdings(london, saved(f"{text}\n"), currency="USD", rates="yahoo:GBPUSD=X as GBP")
    assert holdings.book.value(holdings.today).sum() == pytest.approx(dollars)
    assert "exchange rate of GBP" in holdings.covers
