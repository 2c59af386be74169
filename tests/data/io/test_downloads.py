"""Against a loopback server for FRED, and a stand-in for yfinance."""

import json
import sys
import threading
import time
from datetime import date
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pandas as pd
import pytest

import riskkit as rk
from riskkit.data import load_prices
from riskkit.data.io import downloads

TABLE = "observation_date,X\n2020-01-02,1.5\n2020-01-03,\n2020-01-06,.\n2020-01-07,2\n"


@pytest.fixture(autouse=True)
def cache(monkeypatch, tmp_path):
    monkeypatch.delenv("RISKKIT_OFFLINE")
    monkeypatch.setenv("RISKKIT_CACHE", str(tmp_path))
    monkeypatch.setattr(downloads, "_PAUSES", (0, 0))
    monkeypatch.setattr(downloads, "_SECONDS", 0.3)
    return tmp_path


@pytest.fixture
def fred(monkeypatch):
    """Gives each ID its answers in turn, and the last one ever after."""
    answers, asked = {}, []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(symbol := self.path.partition("?id=")[2])
            queue = answers.get(symbol, [404])
            answer = queue.pop(0) if len(queue) > 1 else queue[0]
            if answer == "silence":
                return time.sleep(0.6)
            body = str(answer).replace("cut", TABLE).encode()
            self.send_response(answer if isinstance(answer, int) else 200)
            self.send_header("Content-Length", str(len(body) + 9 * (answer == "cut")))
            self.end_headers()
            return self.wfile.write(body)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        monkeypatch.setenv("RISKKIT_FRED_URL", f"http://127.0.0.1:{server.server_port}/fredgraph.csv")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield SimpleNamespace(answers=answers, asked=asked)
        server.shutdown()


def test_fred_is_retried_and_then_kept_for_the_day(fred):
    fred.answers.update(A=[503, "cut", TABLE], B=["silence", TABLE.replace("observation_date", "DATE")])
    for _ in range(2):
        prices = load_prices("fred:A as Oil, B")
        assert prices.to_dict("list") == {"Oil": [1.5, 2], "B": [1.5, 2]}
        assert f"fetched on {date.today()}" in prices.attrs["notes"]
    assert fred.asked == ["A", "B", "A", "B", "A"]


@pytest.mark.parametrize(
    ("answer", "tries", "cause"), [(404, 1, "HTTP 404"), (429, 3, "HTTP 429"), ("<html>", 1, "not a table")]
)
def test_a_failure_is_named_and_never_cached(fred, cache, answer, tries, cause):
    fred.answers.update(A=[TABLE], B=[answer])
    with pytest.raises(rk.DownloadError, match=f"no prices for B .*{cause}"):
        load_prices("fred:A,B")
    assert fred.asked.count("B") == tries
    assert [file.name for file in cache.rglob("*.*")] == ["A.json"]


def test_an_old_copy_is_renewed_or_else_used_with_a_warning(fred, cache, monkeypatch):
    (file := cache / "fred/A.json").parent.mkdir()
    file.write_text(json.dumps({"format": 1, "symbol": "A", "fetched": "2020-01-03", "prices": {"2020-01-02": 9.0}}))
    with pytest.warns(rk.RiskkitWarning, match="fetched on 2020-01-03"):
        assert load_prices("fred:A")["A"].tolist() == [9]
    fred.answers.update(A=[TABLE])
    with monkeypatch.context() as offline:
        offline.setenv("RISKKIT_OFFLINE", "1")
        assert load_prices("fred:A")["A"].tolist() == [9]
    assert load_prices("fred:A")["A"].tolist() == [1.5, 2]
    file.write_text('{"format": 2}')
    with pytest.raises(rk.InputError, match="from a later riskkit"):
        load_prices("fred:A")


def test_yahoo_names_the_tickers_that_come_back_empty(monkeypatch, cache):
    def download(ticker, *, end, auto_adjust, **_):
        days = pd.date_range(end=end, periods=3, tz="Asia/Istanbul")[:-1]
        bars = pd.DataFrame({("Close", ticker): [1.5, 2] if auto_adjust else 9, ("Open", ticker): 9}, days)
        return bars[:0] if "GONE" in ticker else bars

    monkeypatch.setitem(sys.modules, "yfinance", SimpleNamespace(download=download))
    with pytest.raises(rk.DownloadError, match=r"no prices for GONE\.IS, GONE2 \(an empty answer"):
        load_prices("yahoo:^XU100,GONE.IS,GONE2")
    assert [file.name for file in cache.rglob("*.*")] == ["%5EXU100.json"]
    with pytest.warns(rk.RiskkitWarning, match="GONE"):
        prices = load_prices("yahoo:^XU100,GONE", skip_failed=True)
    assert prices.to_dict("list") == {"^XU100": [1.5, 2]}
    assert (date.today() - prices.index[-1].date()).days == 1

    monkeypatch.setitem(sys.modules, "yfinance", None)
    with pytest.raises(rk.InputError, match="pip install yfinance"):
        load_prices("yahoo:OTHER")


@pytest.mark.parametrize("source", ["fred:", "fred:../x", "fred:A,,B", "fred:A,A"])
def test_a_bad_symbol_asks_nothing(fred, source):
    with pytest.raises(rk.InputError):
        load_prices(source)
    assert fred.asked == []
