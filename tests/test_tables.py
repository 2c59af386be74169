"""polars and Arrow tables serve wherever a DataFrame does: each example in the help gives the same with them."""

import doctest
import inspect
import re
from functools import wraps

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import riskkit as rk

FOLDERS = [rk, rk.data, rk.models, rk.risk, rk.methods, rk.backtests, rk.portfolio, rk.plots]
FUNCTIONS = {
    function: (folder, name)
    for folder in FOLDERS[::-1]
    for name in folder.__all__
    if inspect.isfunction(function := getattr(folder, name))
    and re.search("DataFrame|MarketData|Labelled", str(inspect.signature(function)).partition("->")[0])
}
PRICES = rk.data.load_prices("us_stocks").iloc[-300:, :3]


def foreign(value):
    """A table with its dates or names as a column. One that needs pandas for its labels stays as it is."""
    if not isinstance(value, pd.DataFrame) or value.columns.inferred_type != "string":
        return value
    if value.index.inferred_type in ("datetime64", "string"):
        return pl.from_pandas(value.rename_axis(value.index.name or "").reset_index().rename(columns={"index": ""}))
    return pl.from_pandas(value) if value.index.equals(pd.RangeIndex(len(value))) else value


@pytest.mark.slow
@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_the_examples_give_the_same_on_polars(function, monkeypatch, tmp_path):
    @wraps(function)
    def on_polars(*arguments, **keywords):
        return function(*map(foreign, arguments), **{name: foreign(value) for name, value in keywords.items()})

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(*FUNCTIONS[function], on_polars)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for examples in doctest.DocTestFinder().find(function, globs={}):
        runner.run(examples)
    assert runner.failures == 0


@pytest.mark.parametrize(
    "table",
    [
        pa.Table.from_pandas(PRICES),
        pa.Table.from_pandas(PRICES.reset_index()),
        foreign(PRICES).lazy(),
        foreign(PRICES).with_columns(pl.col("date").dt.date()),
        foreign(PRICES).with_columns(pl.col("date").dt.strftime("%Y-%m-%d")),
    ],
    ids=["Arrow with an index", "Arrow", "lazy", "dates", "text"],
)
def test_the_column_of_dates_becomes_the_index(table):
    holdings = rk.load_holdings(table, pl.DataFrame({"asset": ["AMD"], "quantity": [10]}), end="2022-06-30")
    assert rk.estimate_risk(holdings.prices, holdings.book).var == rk.estimate_risk(PRICES[:"2022-06"], {"AMD": 10}).var
