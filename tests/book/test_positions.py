import numpy as np
import pandas as pd
import pytest
import xlsxwriter

import riskkit as rk
from riskkit import load_holdings
from riskkit.risk import AveragePriceOption, FuturesOption
from riskkit.workbench.runner.targets import find_target, plan_job

PRICES = rk.data.load_prices("us_stocks").loc["2019", ["XOM", "KO", "GE"]].set_axis(["XOM", "007", "İŞ C"], axis=1)
HELD = {"XOM": 1500, "007": -300}


@pytest.mark.parametrize(
    "content",
    [
        "asset,quantity\nXOM,1500\n007,-300\n",
        "xom ,1000\n007,(300)\n XOM,500\n",
        "My book\nAs of: 2019-12-31\n\nName,Ticker,Price,Shares,Market Value\nExxon,xom,1,1500,9\nBond,007,2,-300,9\n"
        "Total,,,,18\nPrepared by the risk desk\n",
        "Hisse;Yön;Adet\nXOM;Uzun;1.500\n007;K\u0131sa;300\n".encode("cp1254"),
        'symbol,position,qty\nXOM,long,"1,500"\n007,short,300\n',
        "Instrument\tAnzahl\tMultiplikator\tVerfall\nXOM\t15\t100\t20.03.2020\n007\t-300\t\t\nSumme\t-285\t\t\n",
        "Name,XOM,007,Other\nPosition,1500,-300,\n2020-01-02,1,2,3\n2020-01-03,1,2,3\n",
        "Name,XOM,007\nPosition,1500,-300\n",
        "Ticker,Position,Quantity\nXOM,Long,1500\n007,Short,300\nXOM,Flat,0\n",
        "Ticker,Action,Quantity\nXOM,Buy to Open,1600\n007,Sell Short,300\nXOM,SLD,100\n",
        "Ticker,Quantity,Term\nXOM,1500,Short\n007,-300,Long\n",
        "Ticker,Quantity,Contract Multiplier\nXOM,15,100\n007,-300,n/a\n",
        "Ticker,Lots,Lot size\nXOM,15,100\n007,-3,100\n",
        "Ticker,Quantity ('000),Amount (USD)\nXOM,1.5,9\n007,-0.3,9\n",
        "Symbol,Quantity,LevelOfDetail\nXOM,1500,SUMMARY\nXOM,1000,LOT\nXOM,500,LOT\n007,-300,SUMMARY\n",
        "Symbol,Long Quantity,Short Quantity,Net Quantity,Market Value\nXOM,1500,0,1500,9\n007,0,300,-300,9\n",
        "Symbol,Shares\nLong equity positions,\nXOM,1000\nXOM,500\nTotal long,1500\nSecurities sold short,\n007,(300)\n"
        "Account Total,--\n",
        "Account,Ticker,Quantity\nA,XOM,1000\nB,XOM,500\nTotal,XOM,1500\nA,007,-300\n",
        "Ticker,Description,Quantity\nXOM,Total,750\nXOM,Total,750\n007,Nasdaq 100 Covered Call ETF,-300\n",
        "Long/Short ($ millions)\nTicker,Shares,Date acquired\nXOM,1000,2019-01-02\nXOM,500,2019-02-01\n007,-300,\n",
        "Ticker,Lots,bbl/lot,Expiry\nXOM,15,100,Mar-20\n007,-3,100,Jun-20\n",
        "Asset,Barrels,Bbl/contract\nXOM,1500,1000\n007,-300,1000\n",
        "Asset,Contracts,Contract unit,Multiplier\nXOM,15,barrels,100\n007,-3,barrels,100\n",
        "Ticker,Name,ISIN,Quantity\nXOM,S&P 500 Swap ETF 1C,US912828P469,1500\n007,Jet2 Ord 1.25p,912828C57,-300\n",
        "Ticker,Quantity\nXOM,1500\n007,-300\nNote: market cap in millions\n",
        "Buy date,Value date,Ticker,Qty\n1/2/19,1/4/19,XOM,1000\n1/3/19,1/7/19,XOM,500\n1/3/19,1/7/19,007,-300\n",
        "Updated,Ticker,Qty\n2019-06-28 10:00,XOM,1000\n2019-06-28 10:01,XOM,500\n2019-06-28 10:01,007,-300\n",
        "Trade date,Ticker,Quantity\n2019-06-27,XOM,1000\n2019-06-28,XOM,500\n2019-06-28,007,-300\n",
    ],
)
def test_books_as_people_write_them(saved, content):
    assert rk.read_positions(saved(content), PRICES).to_dict() == HELD


def test_a_column_that_may_hold_sides_is_left_to_the_user(saved):
    file = saved("Ticker,Quantity,Term\nXOM,100,Long\nXOM,40,Short\n")
    with pytest.raises(rk.InputError, match="side=Term or side=none"):
        rk.read_positions(file)
    assert rk.read_positions(file, side="term").to_dict() == {"XOM": 60}
    for options in (
        {"side": "none"},
        plan_job(find_target("risk_report"), ["positions_reading={side: none}"]).values["positions_reading"],
    ):
        assert rk.read_positions(file, **options).to_dict() == {"XOM": 140}


def test_a_multiplier_belongs_to_the_lots(saved):
    file = saved("Ticker,Contracts,Multiplier,Quantity\nXOM,2,1000,2000\n")
    assert [rk.read_positions(file, column=column)["XOM"] for column in ("Contracts", "Quantity")] == [2000, 2000]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ('Ticker,Amount\nXOM,"$20,000.00"\n', {}),
        ("XOM;20000 €\n", {}),
        ("Ticker,Position (USD)\nXOM,20000\n", {}),
        ("Name,XOM\nPosition ($k),20\n", {}),
        ("Ticker,Market value $m\nXOM,0.02\n", {"column": "Market value $m"}),
        ("In millions\nAtivo;Valor (R$ mi)\nXOM;0,02\n", {}),
        ("Ticker,Position\nXOM,50%\n", {"value": 40_000}),
        ("Ticker,Net Exposure\nXOM,20000\n", {}),
        ("Ticker,Base market value\nXOM,20000\n", {"column": "Base market value"}),
        ("Ticker,Market Value ($000)\nXOM,20\n", {}),
        ("Ticker,Market Value (MSEK)\nXOM,0.02\n", {}),
        ("Ticker,Market Value USD\nXOM,20000\n", {}),
        ("Ticker,Exposure (% NAV)\nXOM,50\n", {"value": 40_000}),
        ("Ticker,Market Value (USD m)\nXOM,0.02\n", {}),
        ("Ticker,Weight (%)\nXOM,50\n007,-49\n", {"value": 40_000}),
        ("Ticker,Weight (%)\nXOM,0.5\n007,0.5\n", {"value": 40_000}),
    ],
)
def test_money_is_not_taken_for_shares(saved, content, options):
    held = rk.read_positions(saved(content), PRICES, **options)
    assert held["XOM"] * PRICES["XOM"].iloc[-1] == pytest.approx(20_000)


@pytest.mark.parametrize(
    "content",
    [
        "Ticker,Market Value\nA,600\nTotal SA,400\nAccount Total,1000\n",
        "Ticker,Shares,Weight\nTotal,3,100.01%\nA,1,60%\nTotal SA,2,40%\n",
    ],
)
def test_weights_leave_out_totals(saved, content):
    assert rk.read_weights(saved(content)).to_dict() == {"A": 0.6, "Total SA": 0.4}


def test_an_option_is_not_taken_for_shares(saved):
    content = "Symbol,Type,Quantity,P/C,Strike Px,Exp Date,IV\nXOM,Option,10,P,60,2020-06-19,0.2\nXOM,Stock,100,,,,\n"
    held = rk.read_positions(saved(content), PRICES).to_dict()
    assert held == {FuturesOption("XOM", "put", 60, "2020-06-19", 0.2): 10, "XOM": 100}


def test_contracts_without_a_size_are_a_warning(saved):
    with pytest.warns(rk.RiskkitWarning, match="no column headed multiplier"):
        assert rk.read_positions(saved("Symbol,Contracts\nXOM,10\n")).to_dict() == {"XOM": 10}


@pytest.mark.parametrize(
    ("form", "number", "money"),
    [
        ("$#,##0.00", 20_000.125, 20_000.125),
        ("#,##0 [$€-407]", -1.234, -1.234),
        (44, 2e21, 2e21),
        ("0.0%", 0.07, 7),
        (9, -1e-5, -1e-3),
        ("[$-409]#,##0", 3, None),
        ('0"%"', 3, None),
    ],
)
def test_a_workbooks_cell_means_what_it_shows(tmp_path, form, number, money):
    with xlsxwriter.Workbook(file := tmp_path / "book.xlsx") as book:
        book.add_worksheet("Notes").write(0, 0, "Nothing here")
        sheet = book.add_worksheet("P&L")
        sheet.write_row(1, 27, ["Ticker", "Position"])
        sheet.write(2, 27, "XOM")
        sheet.write(2, 28, number, book.add_format({"num_format": form}))
    held = rk.read_positions(file, PRICES, value=100)["XOM"]
    assert held == pytest.approx(money / PRICES["XOM"].iloc[-1] if money else number)


@pytest.mark.parametrize(
    "rows",
    [
        [["Ticker", "Quantity"], ["XOM", 100]],
        [["Date", "XOM"], ["Position", 100], ["2019-12-30", 69], ["2019-12-31", 70]],
    ],
)
def test_a_whole_columns_currency_format_leaves_a_count_a_count(tmp_path, rows):
    with xlsxwriter.Workbook(file := tmp_path / "book.xlsx") as book:
        sheet, money = book.add_worksheet(), book.add_format({"num_format": "$0.00"})
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row, money)
    assert rk.read_positions(file, PRICES).to_dict() == {"XOM": 100}


def test_terms_in_percent(saved):
    content = "asset,quantity,type,strike,expiry,Volatility (%),Rate (%)\nXOM,1,call,60,2020-06-19,8.5,2\n"
    (option,) = rk.read_positions(saved(content), PRICES).index
    assert (option.volatility, option.rate) == (0.085, 0.02)


def test_names_match_whatever_their_case_and_spaces():
    exact, loose = (rk.estimate_risk(PRICES, book) for book in ({"XOM": 1, "İŞ C": 2}, {" xom": 1, "iş  c": 2}))
    assert exact.var == loose.var
    with pytest.raises(rk.InputError, match="could be 'ab' or 'AB'"):
        rk.estimate_risk(PRICES.set_axis(["ab", "AB", "c"], axis=1), {"Ab": 1})


def test_values_and_weights_become_quantities(saved):
    last = PRICES.iloc[-1]
    expected = {"XOM": 750 / last["XOM"], "007": 250 / last["007"]}
    values, weights = (
        saved("asset,market value\nXOM,$750\n007,$250\n", "v.csv"),
        saved("asset;weight\nXOM;75%\n007;25%\n"),
    )
    assert rk.read_positions(values, PRICES).to_dict() == pytest.approx(expected)
    assert rk.read_positions(weights, PRICES, value=1000).to_dict() == pytest.approx(expected)
    assert rk.read_weights(values).to_dict() == rk.read_weights(weights).to_dict() == {"XOM": 0.75, "007": 0.25}


def test_futures_and_options_find_their_contracts_on_a_curve(saved):
    curve = rk.data.load_curve("wti_futures", "2011", "2012-06-15")
    content = (
        "product,type,lots,multiplier,expiry,strike,vol,start\n"
        "wti,future,2,1000,Dec 2012,,,\nWTI,,1,1000,2012-11-16,,,\nwti m1,,-1,1000,,,,\nWTI cal 2013,,12,1000,,,,\n"
        "WTI,P,-3,1000,2012-08-16,80,35%,\nWTI 2012-09,Asian call,1,1000,2012-06-29,90,0.3,2012-06-01\n"
    )
    fixings = curve.prices["2012-08-21"]
    assert rk.read_positions(saved(content), curve).to_dict() == {
        "WTI 2012-12": 3000,
        "WTI M1": -1000,
        "WTI Cal 2013": 12_000,
        FuturesOption("WTI 2012-09", "put", 80, "2012-08-16", 0.35): -3000,
        AveragePriceOption("WTI 2012-09", "call", 90, "2012-06-01", "2012-06-29", 0.3, 0, fixings): 1000,
    }


def test_an_option_without_a_volatility_takes_the_last_years(saved):
    with pytest.warns(rk.RiskkitWarning, match="no volatility"):
        (option,) = rk.read_positions(
            saved("asset,quantity,type,strike,expiry\nXOM,1,call,60,2020-06-19\n"), PRICES
        ).index
    assert option.volatility == pytest.approx(np.log(PRICES["XOM"]).diff()[-250:].std() * 252**0.5)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("asset,quantity\nXOM,1\nXON,2\n", "row 3: prices lacks XON: did you mean 'XOM'"),
        ("asset,quantity\nXOM,\n", "row 2 needs an asset and its quantity"),
        ("asset,quantity\nXOM,1\n007\n", "row 3, has 1 cells"),
        ("asset,quantity\nXOM,1\n007,ten\n", "row 3, column quantity: 'ten' is not a number"),
        ("asset,quantity\nXOM,1,500\n", "row 2, has 3 cells"),
        ("asset;quantity\nXOM;1.500\n", "decimal=comma.*--read-positions"),
        ("asset,price\nXOM,1\n", "has no positions"),
        ("asset,side,quantity\nXOM,long,-5\n", "the side 'long' and the amount -5"),
        ("asset,C/V,quantity\nXOM,C,5\n007,V,5\n", "the side 'C'.*side=none"),
        ("asset,Is Short,quantity\nXOM,Y,5\n", "the side 'Y'"),
        ("asset,quantity,type\nXOM,1,S\n", "side=type or side=none"),
        ("asset,quantity,rating\nXOM,1,Buy\n007,1,Hold\nXOM,1,Sell\n", "side=rating or side=none"),
        ("asset,shares\nXOM,1\nShort equity positions,\n007,5\n", "row 3: 'Short equity.*may make the lines under"),
        ("asset,shares,short\nXOM,1,N\n007,5,Y\n", "may mark short positions"),
        ("asset,shares\nXOM,1\nAs of 28 June 2019\nasset,shares\nXOM,1\n", "another day's positions"),
        ("Holdings (in USD thousands)\nasset,value\nXOM,1\n", "may scale the amounts"),
        ("Portfolio ($ millions)\nasset,value\nXOM,1\n", "may scale the amounts"),
        ("asset,value\nXOM,1\nAll values in thousands of USD\n", "row 3.*may scale the amounts"),
        ("asset,quantity\n,(000s)\nXOM,1\n", "may scale the amounts"),
        ("asset,quantity,unit\nXOM,1,kbbl\n", "'kbbl' may scale"),
        ('asset,amount\nXOM,"20,000.00"\n', "money or a count"),
        ("Short positions\nasset,quantity\nXOM,1\n", "may make the lines under"),
        ("asset,shares,market value\nXOM,1,-60\n", "may mark short positions"),
        ("asset,quantity,book\nXOM,1,Long Book\n007,1,Short Book\n", "side=book"),
        ("COB,asset,quantity\n2019-06-27,XOM,1\n2019-06-28,XOM,1\n", "XOM on several dates"),
        ("asset,quantity,prompt\nXOM,1,2020-03\nXOM,-1,2020-06\n", "'prompt'.*Expiry if they are contracts"),
        ("underlying,description,quantity\nXOM,XOM 20MAR20 60 P,1\n", "seems to be an option"),
        ("symbol,quantity,asset class\nXOM,1,STK\nXOM,1,OPT\n", "row 3: 'OPT' seems to be an option"),
        ("asset,quantity,shares/lot\nXOM,800,400\n", "may count lots or units"),
        ("asset,value ($B)\nXOM,1\n", "may scale its numbers"),
        ("asset,amount,currency\nXOM,20000,USD\n", "money or a count"),
        ("asset,value,currency\nXOM,1,USD\n007,1,JPY\n", "values in JPY, USD"),
        ("asset,No. of Contracts,Size\nXOM,5,1000\n", "several columns"),
        ("asset,amount\nXOM,1\n007,$5\n", "mixes quantities and sums of money"),
        ("asset,quantity (kb)\nXOM,1\n", "may scale its numbers"),
        ("asset,quantity,multiplier\nXOM,1,#N/A\n", "'#N/A' is a spreadsheet's error"),
        ("asset,shares,lot size\nXOM,2000,100\n", "may count lots or units"),
        ("asset,weight (%)\nXOM,1.5\n007,-1.2\n", "in percent or in fractions"),
        ("asset,quantity,volatility\nXOM,1,8.5\n", "in percent or in fractions"),
        ("date,asset,quantity\n2019-06-27,XOM,1\n2019-06-28,XOM,1\n", "XOM on several dates"),
        ("asset,quantity,,asset,quantity\nXOM,1,,007,2\n", "in one table"),
        ("Date,XOM\nPosition,100\nSide,Short\n2020-01-02,1\n", "row 3, gives the Side"),
        ("asset,weight\nXOM,1\n", "a value for the whole book"),
        ("asset,quantity,expiry\nXOM,1,2020-03-20\nXOM,-1,2020-06-19\n", "two expiries"),
        ("asset,quantity,expiry\nXOM,1,2019-03-20\n", "has expired"),
        ("asset,quantity,type\nXOM,1,Option\n", "needs a type"),
        ("asset,quantity,strike,expiry\nXOM,1,50,2020-03-20\n", "needs a type"),
    ],
)
def test_what_is_wrong_in_a_book_is_named(saved, content, message):
    with pytest.raises(rk.InputError, match=message):
        rk.read_positions(saved(content), PRICES)


@pytest.mark.parametrize(("gaps", "days"), [("drop_days", 236), ("fill", 237)])
def test_only_the_held_assets_gaps_count_and_all_are_reported(gaps, days):
    prices = PRICES.copy()
    prices.iloc[[*range(10), 50], 0] = prices.iloc[-5:, 1] = prices.iloc[100, 2] = np.nan
    holdings = load_holdings(prices, HELD, gaps=gaps)
    assert holdings.prices.shape == (days, 2)
    assert "first price of XOM" in " ".join(holdings.notes)
    assert holdings.warnings == ["The prices of 007 end 5 days before others, so the risk is as of then."]


@pytest.mark.parametrize(("rule", "period", "per_year"), [("W-FRI", "week", 52), ("BME", "month", 12)])
def test_sparse_prices_give_the_risk_of_their_own_period(rule, period, per_year):
    holdings = load_holdings(PRICES.resample(rule).last(), HELD)
    assert (holdings.period, holdings.book.days_per_year) == (period, per_year)
    assert f"the risk is that of a {period}" in holdings.warnings[0]


def test_weekly_prices_give_an_option_its_annual_volatility(saved):
    days = pd.date_range(end="2019-12-27", periods=200, freq="W-FRI")
    prices = pd.DataFrame({"XOM": 60 * np.exp(np.resize([0, 0.2 / np.sqrt(52)], 200))}, days)
    with pytest.warns(rk.RiskkitWarning, match="no volatility"):
        (option,) = rk.read_positions(saved("asset,quantity,type,strike,expiry\nXOM,1,put,60,2020-06-19"), prices).index
    assert option.volatility == pytest.approx(0.2, rel=0.02)


def test_filled_weekends_do_not_dilute_the_risk_and_traded_ones_stay():
    weekdays = PRICES.asfreq("B").ffill()
    holdings = load_holdings(weekdays.asfreq("D").ffill(), HELD)
    assert list(holdings.dates) == list(weekdays.index)
    assert "104 days" in holdings.notes[-1]
    always = weekdays.asfreq("D").interpolate()
    assert len(load_holdings(always, HELD).dates) == len(always)


def test_a_long_gap_in_one_asset_is_a_warning():
    prices = PRICES.copy()
    prices.loc["2019-10":"2019-11", "XOM"] = np.nan
    loss, warning = load_holdings(prices, HELD).warnings
    assert "lacks most prices is XOM" in loss
    assert "between 2019-09-30 and 2019-12-02" in warning


def test_problems_are_told_apart():
    prices = PRICES.assign(zero=PRICES["XOM"], fine=PRICES["007"])
    prices.iloc[100:, 0] /= 2
    prices.iloc[20:30, 1] = prices.iloc[20, 1]
    prices.iloc[40:43, 2] = np.nan
    prices.iloc[7, 3] = 0
    found = rk.data.problems(prices)
    assert dict(zip(found["asset"], found["kind"], strict=True)) == {
        "zero": "not positive",
        "XOM": "split",
        "007": "stale",
        "İŞ C": "gap",
    }
    assert "on 2019-05-28, likely a 2-for-1 split" in found["problem"][1]
