"""A statement is proved against its own values and totals, and gives its book or a refusal."""

import contextlib
import csv
import io
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import riskkit as rk

HOLDINGS = Path(__file__).with_name("layouts") / "holdings"
BOOK = "Symbol,Quantity,Price,Value\nXOM,300,108.20,32460.00\nKO,-120,61.50,-7380.00\nPG,45,160.10,7204.50\n"
TICKERS = ["XOM", "KO", "PG", "MSFT", "7203", "BRK.B", "SAP", "NESN", "T", "AAPL", "CVX", "GE"]
HEADERS = {
    "name": "Description",
    "ticker": "Symbol",
    "quantity": "Quantity",
    "price": "Last Price",
    "value": "Market Value",
    "cost": "Average Cost",
    "paid": "Cost Basis",
    "gain": "Gain/Loss",
    "change": "Day Change %",
}


def random_statement(rng):
    """The text of a book in a random layout, and its quantities and values by asset."""
    fields = ["ticker", "quantity", "price", "value", *rng.permutation(["name", "gain", "change"])[: rng.integers(4)]]
    fields = list(rng.permutation(fields + ["cost", "paid"] * rng.integers(2)))
    unknown = rng.choice([0, 0.3, 1])
    header = [
        "".join(rng.choice(list("bdfghjkwxz"), 6)) if rng.random() < unknown else HEADERS[each] for each in fields
    ]
    separator, marks = [(",", ",."), (";", ".,"), ("\t", " ,"), (";", "'.")][rng.integers(4)]
    style, has_totals = rng.choice([",.2f", ".2f"]), rng.random() < 0.6

    def cell(value):
        text = value if isinstance(value, str) else format(value, style if isinstance(value, float) else "d")
        return text if isinstance(value, str) else text.translate(str.maketrans(",.", marks))

    prices = dict(zip(TICKERS, rng.lognormal(4, 1, len(TICKERS)).round(2), strict=True))
    prices["XOM250321C00110000"] = 3.15
    rows, held = [["Statement of holdings"], []] * rng.integers(2), {}
    for account in range(rng.integers(1, 4)):
        rows += [[], [f"Account X{account}"], header] if account else [header]
        total = 0.0
        for ticker in map(str, rng.permutation(list(prices))[: rng.integers(3, 9)]):
            quantity = int(rng.integers(2, 3000) * rng.choice([1, 1, 1, -1]))
            units, cost = quantity * (100 if len(ticker) > 9 else 1), round(prices[ticker] * rng.lognormal(0, 0.3), 2)
            line = {"name": f"The {ticker[:4].title()} Company", "ticker": ticker, "quantity": quantity, "cost": cost}
            line |= {"price": prices[ticker], "value": units * prices[ticker], "paid": units * cost}
            line |= {"gain": line["value"] - line["paid"], "change": rng.normal()}
            rows.append([cell(line[each]) for each in fields])
            held[ticker], total = held.get(ticker, 0) + np.array([quantity, line["value"]]), total + line["value"]
        rows += [[cell({"ticker": "Total", "value": total}.get(each, "")) for each in fields]] * has_totals
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows)
    return text.getvalue(), held


@pytest.mark.slow
def test_a_random_book_in_a_random_layout_comes_back_or_is_refused(saved):
    read = 0
    for seed in range(150):
        text, held = random_statement(np.random.default_rng(seed))
        with contextlib.suppress(rk.InputError):
            positions = rk.read_statement(saved(text)).positions
            assert positions["quantity"].to_dict() == {asset: each[0] for asset, each in held.items()}, text
            assert positions["value"].to_dict() == pytest.approx({asset: each[1] for asset, each in held.items()}), text
            read += 1
    assert read > 120


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::riskkit.RiskkitWarning")
@settings(max_examples=150)
@given(
    st.sampled_from(sorted(HOLDINGS.glob("*.csv"))), st.integers(0, 1500), st.integers(0, 60), st.binary(max_size=40)
)
def test_any_bytes_give_a_table_or_our_own_error(saved, file, start, length, noise):
    content = file.read_bytes()
    for damaged in (noise, content[:start] + noise + content[start + length :], content[:start]):
        with contextlib.suppress(rk.RiskkitError):
            assert len(rk.read_statement(saved(damaged)).positions)


def test_every_row_is_a_position_or_has_a_reason(saved):
    statement = rk.read_statement(saved(f"My account\n{BOOK}Total,,,32284.50\nPrices are those of the close.\n"))
    assert statement.skipped.set_index("row")["reason"].to_dict() == {
        1: "a remark",
        2: "a header",
        6: "a total",
        7: "a remark",
    }
    assert statement.checks["row"].tolist() == [3, 4, 5, 6]
    assert statement.checks["computed"].tolist() == pytest.approx([32460, -7380, 7204.5, 32284.5])


@pytest.mark.parametrize(
    ("content", "shown"),
    [
        (BOOK.replace("45,", "54,"), "Row 4, PG: the file has 7,204.50, and we find 8,645.40"),
        (f"{BOOK}Total,,,40000.00\n", "Row 5, Total: the file has 40,000.00, and we find 32,284.50"),
    ],
)
def test_what_does_not_reconcile_is_shown_with_the_way_to_settle_it(saved, content, shown):
    with pytest.raises(rk.InputError, match=f"{shown}.*columns="):
        rk.read_statement(saved(content))
    unchecked = rk.read_statement(saved(content), columns={"value": None})
    assert unchecked.positions.loc["XOM", "quantity"] == 300
    assert "no values or totals to check" in unchecked.notes


def test_a_cost_and_a_price_that_nothing_tells_apart_are_left_to_the_user(saved):
    lines = "XOM,300,99.5,29850,108.2,32460", "KO,120,64.1,7692,61.5,7380", "PG,45,150.3,6763.5,160.1,7204.5"
    file = saved("\n".join(["qa,qb,qc,qd,qe,qf", *lines]))
    with pytest.raises(rk.InputError, match=r"either 'q[ce]' or 'q[ce]' as the price"):
        rk.read_statement(file)
    for columns in ({"price": "qe"}, {"price": 5}):
        assert rk.read_statement(file, columns).positions["value"].tolist() == pytest.approx([32460, 7380, 7204.5])


def test_values_alone_in_several_currencies_are_not_trusted_in_silence(saved):
    file = saved("Name,qa,qb,Market value,Currency\nVolvo,240,231.4,65352,SEK\nMicrosoft,12,352.1,55950.72,USD\n")
    with pytest.warns(rk.RiskkitWarning, match="own currency, which nothing confirms"):
        rk.read_statement(file)
    assert rk.read_statement(file, {"quantity": "qa"}).positions["value"].isna().all()


@pytest.mark.parametrize(
    "names", [["NA", "W"], ["CASH", "KO"], ["USD", "EUR"], ["GOLD", "BOND"], ["VOLV B", "ERIC B"], ["Best Buy", "KO"]]
)
@pytest.mark.parametrize(
    "layout", [",shares\n{},100\n{},-50\n", "Date,Ticker,Qty\n2020-01-02,{},100\n2020-01-02,{},-50\n"]
)
def test_assets_whose_names_look_like_something_else(saved, names, layout):
    assert rk.read_positions(saved(layout.format(*names))).to_dict() == dict(zip(names, [100, -50], strict=True))
