"""Files in the layouts of real brokers and vendors, against their known readings."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import riskkit as rk

LAYOUTS = Path(__file__).with_name("layouts")
HOLDINGS = pd.read_csv(LAYOUTS / "holdings/expected.csv", dtype={"asset": str}).fillna({"currency": ""})
PRICES = pd.read_csv(LAYOUTS / "prices/expected.csv", index_col="file")
IS_TRADES = HOLDINGS["kind"] == "refuse"


@pytest.mark.parametrize("file", HOLDINGS["file"][~IS_TRADES].unique())
def test_a_statement_gives_its_positions(file):
    statement = rk.read_statement(LAYOUTS / "holdings" / file)
    expected = HOLDINGS[HOLDINGS["file"] == file].set_index("asset").drop(columns="file")
    found = statement.positions[expected.columns].copy()
    found["value"] = found["value"].where(expected["value"].notna())
    pd.testing.assert_frame_equal(
        found, expected, check_like=True, check_dtype=False, check_index_type=False, rtol=1e-4
    )
    assert statement.checks["agrees"].all()
    assert ("no values or totals to check" in statement.notes) == statement.checks.empty


@pytest.mark.parametrize("file", HOLDINGS["file"][IS_TRADES])
def test_a_list_of_trades_is_refused_as_one(file):
    with pytest.raises(rk.InputError, match="is a list of trades"):
        rk.read_statement(LAYOUTS / "holdings" / file)


@pytest.mark.parametrize("file", PRICES.index)
def test_one_instruments_file_gives_its_close(file):
    table, expected = rk.read_prices(LAYOUTS / "prices" / file), PRICES.loc[file]
    assert table.shape == (expected["rows"], 1)
    assert list(table.index[[0, -1]].strftime("%F")) == [expected["first_date"], expected["last_date"]]
    assert list(table.iloc[[0, -1], 0]) == pytest.approx([expected["first_price"], expected["last_price"]])


def bars(seed, days=60):
    """A price's path through each day, with a gap overnight."""
    rng = np.random.default_rng(seed)
    steps = rng.normal(0, 0.002, (days, 50))
    steps[:, 0] *= 2
    path = 100 * np.exp(steps.cumsum()).reshape(days, 50)
    fields = path[:, 0], path.max(axis=1), path.min(axis=1), path[:, -1], rng.lognormal(12, 0.4, days).round()
    return pd.DataFrame(np.transpose(fields).round(2), pd.bdate_range("2024", periods=days), list("OHLCV"))


@pytest.mark.parametrize("seed", range(10))
def test_the_close_is_found_in_any_order_under_unknown_headers(saved, seed):
    table = bars(seed)
    shuffled = table.sample(frac=1, axis=1, random_state=seed).iloc[:: 1 - 2 * (seed % 2)]
    file = saved(shuffled.set_axis(["wa", "we", "wi", "wo", "wu"], axis=1).to_csv(index_label="siku"))
    assert rk.read_prices(file).squeeze().tolist() == table["C"].tolist()


def test_bars_whose_close_cannot_be_told_are_refused_with_the_option(saved):
    table = bars(0).assign(X=bars(0)["C"] + 0.01 * (bars(0)["C"] < bars(0)["H"]))
    file = saved(table.set_axis(["wa", "we", "wi", "wo", "wu", "wy"], axis=1).to_csv(index_label="date"))
    with pytest.raises(rk.InputError, match="column=wo"):
        rk.read_prices(file)
    assert rk.read_prices(file, column="wo").squeeze().tolist() == table["C"].tolist()


@pytest.mark.parametrize("name", ["heating_oil_futures", "natural_gas_futures", "us_stocks"])
def test_assets_that_keep_their_order_are_not_bars(saved, name):
    prices, rng = rk.data.load_prices(name).dropna(), np.random.default_rng(0)
    for row, column in zip(rng.integers(len(prices) - 60, size=15), rng.integers(12, size=15), strict=True):
        window = prices.iloc[row : row + 60, column : column + 4]
        assert rk.read_prices(saved(window.to_csv())).shape == window.shape
