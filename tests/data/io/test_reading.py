"""Price files. Every case either gives the right table or names the cause."""

import csv
import gzip
import io
import zipfile
from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from hypothesis import assume, example, given, settings, strategies as st

import riskkit as rk
from riskkit.data.io.reading import options

NAN = np.nan
DAYS = ["2020-01-02", "2020-01-13"]
MONTH_STARTS = pd.date_range("2020", periods=30, freq="MS")


def same(found, columns, days=DAYS):
    assert [f"{day:%Y-%m-%d}" for day in found.index] == days
    assert list(found) == list(columns)
    np.testing.assert_array_equal(found.to_numpy().T, list(columns.values()))


def xlsx(**sheets):
    book = xlsxwriter.Workbook(content := io.BytesIO(), {"default_date_format": "dd/mm/yy", "in_memory": True})
    for name, rows in sheets.items():
        sheet = book.add_worksheet(name)
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    book.close()
    return content.getvalue()


def test_real_exports_read_with_no_options(reference_data):
    for case in pd.read_csv(reference_data / "exports/expected.csv").itertuples():
        table = (rk.read_returns if "french" in case.file else rk.read_prices)(reference_data / "exports" / case.file)
        assert case.price_column in table or (table.shape[1] == 1 and repr(case.price_column) in table.attrs["notes"])
        series = table.get(case.price_column, table.iloc[:, 0]).dropna()
        found = len(series), *(each for end in (0, -1) for each in (f"{series.index[end]:%Y-%m-%d}", series.iloc[end]))
        assert found == case[3:8], case.file


AB = {"A": [1.5, 2.5], "B": [30, NAN]}
LAYOUTS = {
    "titles and notes": 'My 5" prices, daily\n2020-02-01\n\nDate,A,B\n\n2020-01-13,2.5,\n,,\n'
    "2020-01-02,1.5,30\nSource: x, 2020\n",
    "no date header": ",A,B\n2020-01-02,1.5,30\n2020-01-13,2.5,n/a\n",
    "row numbers": ",Date,A,B\n0,2020-01-02,1.5,30\n1,2020-01-13,2.5,\n",
    "stated separator": "sep=;\nDato;A;B;\n02.01.2020;1,5;30;\n13.01.2020;2,5;-;\n",
    "spaces": "Date   A   B\n20200102  1.5  30\n20200113  2.5  NA\n",
    "old Mac lines": "Date,A,B\r2020-01-02,1.5,30\r2020-01-13,2.5,.\r",
    "units": "Date,A,B\n,USD/bbl,USD/gal\n2020-01-02,1.5,30\n2020-01-13,2.5,-999\n",
    "currency row": "Name,A,B\nCurrency,USD,EUR\n2020-01-02,1.5,30\n2020-01-13,2.5,#N/A N/A\n",
    "repeated header and line": "Date,A,B\n2020-01-02,1.5,30\nDate,A,B\n2020-01-02,1.5,30\n2020-01-13,2.5,\n",
    "total and weekday": "Date,Weekday,A,B\n2020-01-02,Thu,1.5,30\n2020-01-13,Mon,2.5,\nAverage,,2,30\n",
    "long": "ticker,date,price\nA,2020-01-13,2.5\nA,2020-01-02,1.5\nB,2020-01-02,30\n",
    "long bars": "Tarih;Sembol;Aç\u0131l\u0131ş;Kapan\u0131ş\n"
    "2020-01-02;A;9;1,5\n2020-01-02;B;9;30\n2020-01-13;A;9;2,5\n",
    "long, unknown words": "x,y,z\n2020-01-02,A,1.5\n2020-01-02,B,30\n2020-01-13,A,2.5\n2020-01-13,B,\n",
    "long, in two spellings": "ticker,date,price\nA,2020-01-02,1.5\na,2020-01-13,2.5\nB,2020-01-02,30\n",
    "long, in angle brackets": "<TICKER>,<DATE>,<CLOSE>\nA,20200102,1.5\nA,20200113,2.5\nB,20200102,30\n",
    "fields over tickers": "Price,Close,Close,Open,Open\nTicker,A,B,A,B\nDate,,,,\n"
    "2020-01-02,1.5,30,9,9\n2020-01-13,2.5,,9,9\n",
    "merged fields": "Price,Close,,Open,,Low,\nTicker,A,B,A,B,A,B\n"
    "2020-01-02,1.5,30,9,9,9,9\n2020-01-13,2.5,,9,9,9,9\n",
    "two rows of fields": ",A,,B,\n,Last Price,Volume,Last Price,Volume\nDates,PX_LAST,PX_VOLUME,PX_LAST,PX_VOLUME\n"
    "2020-01-02,1.5,9,30,9\n2020-01-13,2.5,9,,9\n",
    "tickers joined to fields": "Index,A.Open,A.Close,A.Adjusted,B.Open,B.Close\n2020-01-02,9,9,1.5,9,30\n"
    "2020-01-13,9,9,2.5,9,\n",
    "long, beside holdings": "Date,Ticker,Market Price,Shares,Market Value\n2020-01-02,A,1.5,2,3\n"
    "2020-01-02,B,30,2,60\n2020-01-13,A,2.5,2,5\n",
    "described": "Date,A,B\n,Market price,Price USD\n2020-01-02,1.5,30\n2020-01-13,2.5,\n",
    "long, mid and value": "date,ticker,mid,value\n2020-01-02,A,1.5,9\n2020-01-02,B,30,9\n2020-01-13,A,2.5,9\n",
    "long, two prices": "date,ticker,mid price,last\n2020-01-02,A,9,1.5\n2020-01-02,B,9,30\n2020-01-13,A,9,2.5\n",
    "merged tickers": ",A,,B,\nDate,Close,Adj Close,Close,Adj Close\n2020-01-02,9,1.5,9,30\n2020-01-13,9,2.5,9,\n",
    "side by side": "A,,,B,\nDate,PX_LAST,,Date,PX_LAST\n2020-01-02,1.5,,2020-01-02,30\n2020-01-13,2.5,,,\n",
    "Dahl's sheet": "Name,A,B\nPosition,2000,-450\n2020-01-02,1.5,30\n2020-01-13,2.5,\n",
    "gzip": gzip.compress(b"Date,A,B\n2020-01-02,1.5,30\n2020-01-13,2.5,\n"),
    "workbook": xlsx(
        Contents=[["Sheet", "Latest"], ["One", "1/13/2020"]],
        One=[[], [None, "Title"], [None, "Date", "A"], [None, date(2020, 1, 2), 1.5], [None, date(2020, 1, 13), "2,5"]],
        Two=[["Date", "B"], [43832, 30]],
        Book=[["Date", "Ticker", "Quantity"], [date(2020, 1, 2), "A", 5]],
        Values=[["Date", "Ticker", "Market value"], [date(2020, 1, 14), "A", 5], [date(2020, 1, 14), "B", 5]],
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(saved, layout):
    same(rk.read_prices(saved(LAYOUTS[layout])), AB)


def test_one_numbered_ticker_numbered_fields_and_a_spreadsheets_months(saved):
    bars = "date,1. open,4. close,5. volume\n2020-01-02,9,1.5,9\n2020-01-13,9,2.5,9\n"
    same(rk.read_prices(saved(bars, "A.csv")), {"A": AB["A"]})
    same(rk.read_prices(saved("Date,Ticker,Close\n2020-01-02,7203,1.5\n2020-01-13,7203,2.5\n")), {"7203": AB["A"]})
    same(rk.read_prices(saved("Month,A\nDec-19,1.5\nJan-20,2.5\n")), {"A": AB["A"]}, ["2019-12-31", "2020-01-31"])
    same(rk.read_prices(saved("Date,Mar-20\n2020-01-02,1.5\n2020-01-13,2.5\n")), {"Mar-20": AB["A"]})


def test_assets_whose_names_end_in_fields_stay_apart(saved):
    names = ["SPY Close", "Gold Price", "Portfolio Value"]
    assert list(rk.read_prices(saved(f"Date,{','.join(names)}\n2020-01-02,1,2,3\n"))) == names


def test_an_ods_workbook(saved):
    def cell(value):
        kind = "date" if isinstance(value, date) else "string" if isinstance(value, str) else "float"
        stored = {"date": f' office:date-value="{value}"', "float": f' office:value="{value}"', "string": ""}[kind]
        return f'<table:table-cell office:value-type="{kind}"{stored}><text:p>{value}</text:p></table:table-cell>'

    rows = [["Date", "A", "B"], [date(2020, 1, 2), 1.5, 30], [date(2020, 1, 13), 2.5]]
    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml", f'<office:spreadsheet><table:table table:name="S">{body}</table:table></office:spreadsheet>'
        )
    same(rk.read_prices(saved(content.getvalue(), "p.ods")), AB)


def test_parquet_keeps_the_local_day_in_every_layout(tmp_path):
    wide = pd.DataFrame(AB, pd.DatetimeIndex([f"{day} 00:30" for day in DAYS], tz="Asia/Istanbul"))
    long = wide.rename_axis(index="date", columns="ticker").stack().rename("close").reset_index()
    for table in (wide, long, pd.concat({"Open": 2 * wide, "Close": wide}, axis=1)):
        table.to_parquet(tmp_path / "p")
        same(rk.read_prices(tmp_path / "p"), AB)


def test_parquet_periods_and_decimals(tmp_path):
    pd.DataFrame({"A": [Decimal("1.234")]}, pd.period_range("2020-02", periods=1, freq="M")).to_parquet(tmp_path / "p")
    same(rk.read_prices(tmp_path / "p"), {"A": [1.234]}, ["2020-02-29"])


@pytest.mark.parametrize(
    ("header", "price"), [("Adjusted Closing Price", 2), ("Cours de clôture ajusté**", 2), ("Unadjusted Close", 1)]
)
def test_the_adjusted_close_in_other_words(saved, header, price):
    assert rk.read_prices(saved(f"Date;Open;High;Close;{header}\n2020-01-02;9;9;1;2\n")).to_numpy() == price


def test_a_folder_of_bars_takes_the_adjusted_close_and_says_so(tmp_path):
    (tmp_path / "A.csv").write_text("Date,Open,Close,Adj Close,Volume\n2020-01-02,9,9,1.5,1M\n2020-01-13,9,9,2.5,2M\n")
    (tmp_path / "B.tsv").write_text("Datum\tHoch\tSchlusskurs\n2. Jan. 2020\t9,5\t30,00\n")
    (tmp_path / "notes.md").write_text("?")
    same(found := rk.read_prices(tmp_path), AB)
    assert all(repr(name) in found.attrs["notes"] for name in ("Adj Close", "Schlusskurs"))
    same(rk.read_prices([tmp_path / "A.csv"] * 2, column="open"), {"A": [9, 9]})
    (tmp_path / "C.csv").write_text("Date,A\n2020-01-13,2.6\n")
    with pytest.raises(rk.InputError, match="give A different values on 2020-01-13"):
        rk.read_prices(tmp_path)


@pytest.mark.parametrize(
    "names", [["NA", "007", "nan"], ["LOW", "OPEN", "DAY"], ["USD", "EUR", "NOK"], ["1e3", "7203", "x, y"]]
)
def test_tickers_stay_themselves(saved, names):
    wide = pd.DataFrame(dict.fromkeys(names, (1.5, 2.5)), pd.Index(DAYS, name="date"))
    for table in (wide, wide.rename_axis(columns="symbol").stack().rename("price")):
        same(rk.read_prices(saved(table.to_csv())), dict.fromkeys(names, (1.5, 2.5)))


@pytest.mark.parametrize(
    "text",
    [
        *("13/08/2020", "8/13/20", "13.08.20", "2020/8/13", "20200813", "44056", "44056,75", "13-Aug-20", "13AUG2020"),
        *("Aug 13, 2020", "Thursday, August 13th, 2020", "13 Ağu 2020", "13 de agosto de 2020", "jeu. 13 août 2020"),
        *("13. August 2020", "tor. 13. aug. 2020", "2020-08-13T23:59:00-05:00", "8/13/2020 11:30:00 PM EST"),
        "2020-08-13 00:00:00+03:00",
    ],
)
def test_spellings_of_a_date(saved, text):
    same(rk.read_prices(saved(f"Date\tA\n{text}\t1.5\n")), {"A": [1.5]}, ["2020-08-13"])


@pytest.mark.parametrize(
    ("texts", "days"),
    [
        (list(MONTH_STARTS.strftime("%y-%m-%d")), list(MONTH_STARTS.strftime("%Y-%m-%d"))),
        (list(MONTH_STARTS.strftime("%d.%m.%y")), list(MONTH_STARTS.strftime("%Y-%m-%d"))),
        (["31-Dec-21", "31-Dec-22"], ["2021-12-31", "2022-12-31"]),
        (["31/12/99", "03/01/00"], ["1999-12-31", "2000-01-03"]),
        (["02.01.2020", "03.01.2020"], ["2020-01-02", "2020-01-03"]),
        (["202001", "202002"], ["2020-01-31", "2020-02-29"]),
    ],
)
def test_the_whole_column_decides_the_order(saved, texts, days):
    same(rk.read_prices(saved("Date,A\n" + "".join(f"{text},1\n" for text in texts))), {"A": [1] * len(days)}, days)


@settings(max_examples=200)
@given(
    st.dates(date(2001, 1, 1), date(2015, 12, 31)),
    st.sampled_from(["B", "W", "MS", "BME", "QE", "YS", "YE", "BYE"]),
    st.integers(13, 30),
    st.sampled_from(["%d/%m/%y", "%m/%d/%y", "%y/%m/%d", "%d.%m.%y", "%y.%m.%d", "%d-%b-%y"]),
)
def test_two_digit_years_are_read_rightly_or_refused(saved, start, step, count, form):
    days = pd.date_range(start, periods=count, freq=step)
    assume(not (form.startswith("%y") and "Y" in step))  # spelled just like a month's days with the year last
    try:
        found = rk.read_prices(saved("Date,A\n" + "".join(f"{day:{form}},1\n" for day in days)))
    except rk.InputError as error:
        found = error
    assert "date_order=" in str(found) or list(found.index) == list(days)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *((text, 1234.5) for text in ("1,234.50", "1.234,50", "1 234,5", "1\u202f234,50 €", "1'234.5", "R$ 1.234,50")),
        *((text, -1234.5) for text in ("($1,234.50)", "-$1,234.50", "$ (1,234.50)", "1234,5-", "\u22121.2345e3")),
        *(("kr 1.234.567,-", 1234567), ("12,34,567.8", 1234567.8), ("1 234,567", 1234.567), ("0,125 TL", 0.125)),
    ],
)
def test_spellings_of_a_number(saved, text, value):
    same(rk.read_prices(saved(f"Date;A\n2020-01-02;{text}\n")), {"A": [value]}, DAYS[:1])


def test_an_unused_column_can_show_the_decimal_mark(saved):
    text = 'Data,Último,Var%\n02.01.2020,"118.573","2,53%"\n13.01.2020,"117.325","1,58%"\n'
    same(rk.read_prices(saved(text, "X.csv")), {"X": [118573, 117325]})
    same(rk.read_returns(saved(text, "X.csv")), {"X": [2.53 / 100, 1.58 / 100]})


@pytest.mark.parametrize(
    ("content", "choices"),
    [
        ("Date,A\n01/02/2020,1\n", {"date_order": {"dmy": ("2020-02-01", 1), "mdy": ("2020-01-02", 1)}}),
        ("Date;A\n2020-01-02;1.234\n", {"decimal": {"point": (DAYS[0], 1.234), "comma": (DAYS[0], 1234)}}),
        ('Date,A\n2020-01-02,"1,234"\n', {"decimal": {"point": (DAYS[0], 1234), "comma": (DAYS[0], 1.234)}}),
        ("Date,ticker,bid,ask\n2020-01-02,A,1,2\n", {"column": {"bid": (DAYS[0], 1), "ask": (DAYS[0], 2)}}),
        ("Plzeň Škoda Příbram\nDate,A\n2020-01-02,1\n".encode("cp1250"), {"encoding": {"cp1250": (DAYS[0], 1)}}),
        (xlsx(x=[["Date", "A"], [DAYS[0], 1]], y=[["Date", "A"], [DAYS[0], 2]]), {"sheet": {"x": (DAYS[0], 1)}}),
    ],
    ids=lambda value: next(iter(value)) if isinstance(value, dict) else "",
)
def test_an_ambiguous_file_is_refused_with_the_option_that_settles_it(saved, content, choices):
    ((option, readings),) = choices.items()
    for choice, (day, value) in readings.items():
        with pytest.raises(rk.InputError, match=f"{option}={choice}.*--read"):
            rk.read_prices(saved(content))
        same(rk.read_prices(saved(content), **{option: choice}), {"A": [value]}, [day])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("date,A\n", "no column of dates"),
        ("A,B\n45000,46000\n45100,46100\n", "no column of dates"),
        ("2020-01-02,1,5\n2020-01-03,2,6\n", "no header"),
        ("date,A\n2020-01-02,1,5\n", "row 2, column 3, has a value and no name"),
        ("date,ticker,price\n2020-01-02,A,1,5\n", "row 2, has more cells"),
        ("date,A,B\n2020-01-02,1\n", "row 2, has 2 cells"),
        ("date,A,A\n2020-01-02,1,2\n", "repeats 'A'"),
        ("date,A\n2020-02-28,1\n2020-02-30,1\n", "row 3, column date: '2020-02-30' is not a date"),
        ("date,A\n2020-01-0x,1\n2020-01-03,1\n", "row 2, column 1: '2020-01-0x' is not a date"),
        ("date,A\n2020-01-02,1\n,2\n2020-01-06,3\n", "row 3, column 1: '' is not a date"),
        ("date,A,B\n2020-01-02,1,2\ndate,B,A\n2020-01-03,2,1\n", "row 3, column 1: 'date' is not a date"),
        ("date,A\n13/01/2020,1\n14/01/2020,1\n01/15/2020,1\n", "'01/15/2020' is not a date day first"),
        ("date,A\n2020-11-01,1\n2020-12-01,1\n13/01/2020,1\n", "day and month swapped"),
        ("date,A\n31.12.21,1\n31.12.22,1\n", "year first or last.*date_order=dmy or date_order=ymd"),
        ("date,A\n15-12-31,1\n16-12-31,1\n17-12-31,1\n", "year first or last"),
        ("date,A\n15-01-01,1\n16-01-01,1\n17-01-01,1\n", "year first or last"),
        ("Date,A\n2020-01-02,9\nDividends\nDate,A\n2020-02-03,1\n", "row 3, starts a table for another"),
        ("date,A\nJan-24,1\n", "row 2, column date: 'Jan-24' may be a month and its year, or a day"),
        ("date,A\nJan-30,1\nJan-31,1\nFeb-01,1\n", "may be a month and its year, or a day"),
        ("date,ticker,shares,value\n2020-01-02,A,5,1\n2020-01-03,A,5,2\n", "seems to list positions"),
        ("A\nDate,Close\n2020-01-02,1\n\nB\nDate,Close\n2020-01-03,9\n", "row 5, starts a table for another"),
        ("date,A\n30/12/49,1\n13/01/50,1\n", "either century"),
        ("date,A,B\n2020-01-02,1,1.5\n2020-01-03,2,1.5x\n", "row 3, column B: '1.5x' is not a number"),
        ("date;A\n2020-01-02;1.5\n2020-01-03;1.5\n2020-01-06;1,5\n", "row 4, column A: '1,5' has a decimal comma"),
        ("date,A\n2020-01-02,1.5\n2020-01-03,inf\n", "'inf' is not a number"),
        ("date,A\n2020-01-02,1e999\n", "not a finite number"),
        ("date,A\n2020-01-02,5%\n", "percentage"),
        ("date,A\n2020-01-02,1\n2020-01-02,2\n", "rows 2 and 3 give A twice on 2020-01-02"),
        ("date,expiry,price\n2020-01-02,2020-02-01,1\n2020-01-02,2020-03-01,2\n", "as a curve"),
        (b"PK\x03\x04 broken", "cannot be opened"),
    ],
)
def test_what_is_wrong_is_named(saved, content, message):
    with pytest.raises(rk.InputError, match=message):
        rk.read_prices(saved(content))


def test_a_file_of_contracts_gives_all_of_one_curve(saved):
    beside = "Date,Expiry,Price,,Date,Expiry,Price\n2024-06-28,2024-07-22,81,,2024-06-28,2024-08-20,82\n"
    assert rk.read_curve(saved(beside)).quotes()["price"].tolist() == [81, 82]
    two = "date,commodity,expiry,price\n2024-06-28,WTI,2024-07-22,81\n2024-06-28,Brent,2024-08-30,85\n"
    with pytest.raises(rk.InputError, match="holds WTI, Brent"):
        rk.read_curve(saved(two))


def test_correlations_beside_volatilities_in_percent(saved):
    content = xlsx(a=[[None, None, "Volatility (%)", "A", "B"], [None, "A", 20, 1, 0.5], [None, "B", 30, 0.5, 1]])
    np.testing.assert_allclose(rk.data.read_covariance(saved(content)), [[0.04, 0.03], [0.03, 0.09]])


def test_the_limits_count_a_file_unpacked_and_a_sheet_to_its_furthest_cell(saved, monkeypatch):
    book = xlsxwriter.Workbook(content := io.BytesIO(), {"in_memory": True})
    sheet = book.add_worksheet()
    sheet.write(0, 0, "date"), sheet.write(1_000_000, 16_000, 1), book.close()
    with pytest.raises(rk.InputError, match="furthest cell, is over the limit"):
        rk.read_prices(saved(content.getvalue()))
    monkeypatch.setattr(options, "MAX_BYTES", 10_000)
    for packed in (gzip.compress(b"date,A\n" + b"2020-01-02,1\n" * 1000), xlsx(a=[[DAYS[0], 1]] * 200)):
        assert len(packed) < 10_000
        with pytest.raises(rk.InputError, match="over the limit"):
            rk.read_prices(saved(packed))


@given(st.lists(st.tuples(*[st.floats(-50, allow_infinity=False) | st.just(NAN)] * 2), max_size=8))
def test_a_table_comes_back_to_the_last_bit(saved, rows):
    table = pd.DataFrame([(1.5, 2.0), *rows], pd.date_range("2001-12-28", periods=len(rows) + 1), ['a,"b"', "=1+1"])
    same(rk.read_prices(saved(table.to_csv())), table.to_dict("list"), list(table.index.strftime("%Y-%m-%d")))


MONTHS = {
    "cp1252": ("Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec", "Date", "Société"),
    "cp1254": ("Oca Şub Mar Nis May Haz Tem Ağu Eyl Eki Kas Ara", "Tarih", "Şişecam"),
    "latin-1": ("jan fev mar abr mai jun jul ago set out nov dez", "Data", "Ações"),
    "mac_roman": ("janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.", "Date", "Crédit"),
    "cp850": ("Jan Feb März Apr Mai Juni Juli Aug Sep Okt Nov Dez", "Datum", "Münchener"),
    "iso8859-15": ("jan. feb. mars april mai juni juli aug. sep. okt. nov. des.", "Dato", "Sjømat"),
}


@settings(max_examples=300)
@given(st.integers(0, 10**9))
def test_random_tables_in_random_dialects_come_back(saved, seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    legacy = pick(*MONTHS)
    months, heading, name = MONTHS[legacy]
    days = pd.bdate_range(
        pd.Timestamp("1985") + pd.Timedelta(days=int(rng.integers(14_000))), periods=rng.integers(20, 40)
    )
    digits = pick(1, 2, 4)
    table = pd.DataFrame(
        (rng.lognormal(5, 3, (len(days), 3)) * [1, 1, pick(1, -1)]).round(digits), days, [name, "NA", "007"]
    )
    table = table.mask(rng.random(table.shape) < 0.1)

    form = pick(
        "%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y", "%Y%m%d", "%d @ %Y", "%Y-%m-%dT23:00:00-08:00", ""
    )
    decimal, groups = pick((".", ""), (".", ","), (",", ""), (",", "."), (",", " "), (".", "'"))
    wrap, minus, missing = pick("{}", "${}", "{} kr"), pick("-{}", "({})"), pick("", "NA", "#N/A", "-", "null")

    def day(each):
        return (
            each.strftime(form).replace("@", months.split()[each.month - 1]) or (each - pd.Timestamp("1899-12-30")).days
        )

    def number(value):
        text = wrap.format(f"{abs(value):_.{digits}f}".replace(".", decimal).replace("_", groups))
        return missing if np.isnan(value) else minus.format(text) if value < 0 else text

    rows = [[heading, *table], *([day(each), *map(number, row)] for each, row in table[:: pick(1, -1)].iterrows())]
    if pick(False, True):
        rows = [
            [heading, "Ticker", "Close"],
            *([row[0], *pair] for row in rows[1:] for pair in zip(table, row[1:], strict=True)),
        ]
    rows = [
        *pick([], [["Daily prices"], []], [["Report", "2024"], ["Source: a, b; c"]]),
        *rows,
        *pick([], [[], ["End of data"]]),
    ]
    dialect = {
        "delimiter": pick(*",;\t|"),
        "lineterminator": pick("\n", "\r\n"),
        "quoting": pick(csv.QUOTE_ALL, csv.QUOTE_MINIMAL),
    }
    csv.writer(text := io.StringIO(), **dialect).writerows(rows)
    encoding = pick("utf-8", "utf-8-sig", "utf-16", "utf-16-le", legacy)
    try:
        found = rk.read_prices(saved(text.getvalue().encode(encoding)))
    except rk.InputError as error:
        if encoding not in ("mac_roman", "cp850") or "encoding=" not in str(error):
            raise
        found = rk.read_prices(saved(text.getvalue().encode(encoding)), encoding=encoding)
    same(found, table.to_dict("list"), list(days.strftime("%Y-%m-%d")))


@pytest.mark.parametrize("size", [1, 2, 5, 11])
def test_a_quoted_cell_may_straddle_the_blocks_that_text_is_cut_in(saved, monkeypatch, size):
    monkeypatch.setattr("riskkit.data.io.reading.text._BLOCK_BYTES", size)
    found = rk.read_prices(saved(b'date,"A, ""x""",B\r\n2020-01-02,"1,234.5",\r\n2020-01-03,1.5,2\r\n'))
    same(found, {'A, "x"': [1234.5, 1.5], "B": [NAN, 2]}, ["2020-01-02", "2020-01-03"])


PIECES = [
    *',;\n\r\t" .-(%',
    "Date",
    "2020-01-02",
    "13/1/20",
    "1",
    "1,234",
    "Ticker",
    "Close",
    "Position",
    "Quantity",
    "A",
    "Expiry",
]


@settings(max_examples=400)
@given(
    st.sampled_from(
        [b"", b"date,A\n2020-01-02,", b"\xff\xfe", b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0", b"PAR1"]
    ),
    st.binary(max_size=40) | st.lists(st.sampled_from(PIECES), max_size=25).map(lambda parts: "".join(parts).encode()),
)
@example(b"PAR1", b"xxxxPAR1")
def test_any_bytes_give_a_table_or_a_clear_error(saved, start, junk):
    file = saved(start + junk)
    for read in (rk.read_prices, rk.read_positions, rk.read_curve, rk.data.read_covariance):
        try:
            found = read(file)
        except rk.InputError:
            continue
        assert not np.isinf(getattr(found, "prices", found).to_numpy()).any()


@pytest.mark.parametrize("read", [rk.read_prices, rk.read_positions, rk.read_curve, rk.data.load_prices])
def test_an_empty_path_is_not_the_working_folder(read):
    with pytest.raises(rk.InputError, match="The path is empty"):
        read("")


def test_an_unknown_code_page_is_suggested_and_never_assumed(saved):
    rows = "".join(f"2020-01-{day:02},{day}.5\n" for day in range(1, 29))
    file = saved(f"日経平均株価の推移です。\nDate,日本の株式の終値\n{rows}".encode("cp932"))
    with pytest.raises(rk.InputError, match="encoding=cp932"):
        rk.read_prices(file)
    assert list(rk.read_prices(file, encoding="cp932")) == ["日本の株式の終値"]
