import gzip

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import riskkit as rk
from riskkit.data import files


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    def save(content, name="prices.csv"):
        file = folder / name
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return file

    folder = tmp_path_factory.mktemp("files")
    return save


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_dates_are_sorted_and_names_stay_themselves(saved, encoding):
    text = "Date,NA,007,Şişe\r\n2020-01-03 23:00:00-05:00, 2.5,,-1\r\n\r\n2020-01-02,1,#N/A,3\r\n2020-01-02,1,,3\r\n"
    prices = rk.read_prices(saved(text.encode(encoding)))
    assert list(prices.columns) == ["NA", "007", "Şişe"]
    assert list(prices.index) == [pd.Timestamp("2020-01-02"), pd.Timestamp("2020-01-03")]
    np.testing.assert_array_equal(prices, [[1, np.nan, 3], [2.5, np.nan, -1]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "holds no data"),
        ("date,A\n", "holds no data"),
        ("2020-01-02,1\n2020-01-03,2\n", "no header"),
        ("date;A\n2020-01-02;1\n", "separated by commas"),
        ("date,A\n2020-01-02,1,5\n", "line 2, has 3 cells"),
        ("date,A,B\n2020-01-02,1\n", "line 2, has 2 cells"),
        ("date,A,A\n2020-01-02,1,2\n", "repeats A"),
        ("date,A,\n2020-01-02,1,2\n", "column 3 has no name"),
        ("date,A\n01/02/2020,1\n", "line 2: '01/02/2020' is not a date"),
        ("date,A\n2020-02-30,1\n", "not a date"),
        ('date,A\n2020-01-02,"1,234"\n', "line 2, column A: '1,234' is not a number"),
        ("date,A\n2020-01-02,inf\n", "not a number"),
        ("date,A\n2020-01-02,1_0\n", "not a number"),
        ('date,A\n2020-01-02,"1\n', "not valid CSV"),
        ("date,A\n2020-01-02,1\n2020-01-02,2\n", "2020-01-02 twice"),
        ("date,Ş\n2020-01-02,1\n".encode("cp1254"), "not UTF-8"),
    ],
)
def test_what_is_not_certain_is_refused(saved, content, message):
    with pytest.raises(rk.InputError, match=message):
        rk.read_prices(saved(content))


def test_the_size_limit_counts_a_file_unpacked(saved, monkeypatch):
    monkeypatch.setattr(files, "MAX_BYTES", 1000)
    with pytest.raises(rk.InputError, match="over the limit"):
        rk.read_prices(saved(gzip.compress(b"date,A\n" + b"2020-01-02,1\n" * 100), "prices.csv.gz"))


@given(st.lists(st.tuples(*[st.floats(allow_infinity=False)] * 2), min_size=1, max_size=8))
def test_a_table_comes_back_to_the_last_bit(saved, rows):
    table = pd.DataFrame(rows, index=pd.date_range("2001-12-28", periods=len(rows)), columns=['a,"b"', "=1+1"])
    read = rk.read_prices(saved(table.to_csv()))
    np.testing.assert_array_equal(read, table)
    assert list(read.columns) == list(table.columns)
    assert list(read.index) == list(table.index)


@given(st.binary(max_size=40) | st.text('019-,."\n\r e\0', max_size=40).map(str.encode), st.booleans())
def test_any_bytes_give_a_table_or_a_clear_error(saved, junk, with_start):
    try:
        prices = rk.read_prices(saved(b"date,A\n2020-01-02," * with_start + junk))
    except rk.InputError:
        return
    assert prices.index.is_monotonic_increasing
    assert not np.isinf(prices.to_numpy()).any()


def test_holdings_take_their_kind_from_the_header_and_add_up(saved):
    holdings = rk.data.read_holdings(saved("asset,Market Value\nNA,2\n007,3\nNA,4\n"))
    assert (holdings.name, holdings.to_dict()) == ("market_value", {"NA": 6, "007": 3})


@pytest.mark.parametrize(("text", "message"), [("asset,size\nA,1\n", "headed shares"), ("a,shares\nA,\n", "line 2")])
def test_unclear_holdings_are_refused(saved, text, message):
    with pytest.raises(rk.InputError, match=message):
        rk.data.read_holdings(saved(text))
