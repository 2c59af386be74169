import numpy as np
import pandas as pd
import pytest

import riskkit as rk
from riskkit.backtests import compare_methods


def test_hendricks_criteria_by_hand():
    pnl = [-4.0, 1, -3, 0]
    forecasts = {
        "a": pd.DataFrame({"pnl": pnl, "var": [2, 1, 2, 1]}),
        "b": pd.DataFrame({"pnl": pnl, "var": [6, 3, 6, 3]}),
    }
    table = compare_methods(forecasts, 0.9, size=None)
    assert table.loc["a"].dropna().to_dict() == pytest.approx(
        {
            "coverage": 0.5,
            "relative_bias": -0.5,
            "size_of_error": 1.5,
            "mean_tail_multiple": 1.75,
            "max_tail_multiple": 2,
            "correlation": 3 / np.sqrt(10),
            "quantile_loss": (0.9 * (2 + 1) + 0.1 * (2 + 1)) / 4,
        }
    )
    assert table.loc["b", "coverage"] == 1
    assert np.isnan(table.loc["b", "size_of_error"])


def test_the_true_forecasts_win_and_twins_share_their_place():
    rng = np.random.default_rng(0)
    volatility = np.exp(rng.normal(0, 0.5, 10_000))
    pnl = volatility * rng.standard_normal(10_000)

    def forecast(var, es):
        return pd.DataFrame({"pnl": pnl, "var": 1.645 * var, "es": 2.063 * es})

    table = compare_methods(
        {
            "low": forecast(0.8 * volatility, 0.8 * volatility),
            "true": forecast(volatility, volatility),
            "high es": forecast(volatility, 1.3 * volatility),
            "high": forecast(1.25 * volatility, 1.25 * volatility),
            "flat": forecast(pnl.std(), pnl.std()),
        },
        0.95,
    )
    assert table["quantile_loss"].idxmin() == table["fissler_ziegel_loss"].idxmin() == "true"
    assert list(table.index[table["in_mcs"]]) == ["true", "high es"]


def test_part_of_a_grid_compares_and_other_books_do_not():
    prices = rk.data.load_prices("us_stocks").loc["2008"]
    grid = rk.backtests.forecast_grid(
        prices, {"a": {"KO": 1}, "b": {"GE": 1}}, ["normal", "ewma"], windows=[50], days=99
    )
    assert list(compare_methods(grid.loc["a", 50, 0.99]).index) == ["normal", "ewma"]
    with pytest.raises(rk.InputError, match="one book"):
        compare_methods({book: grid.loc[book, 50, 0.99, "ewma"] for book in "ab"})
