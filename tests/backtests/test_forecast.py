from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import riskkit as rk
from riskkit import methods

pytestmark = pytest.mark.filterwarnings("ignore::riskkit.RiskkitWarning")

PRICES = rk.data.load_prices("us_stocks").loc["2008", ["XOM", "CVX", "JPM"]]
POSITIONS = {"JPM": 40.0, "XOM": 100, "CVX": -80}
QUICK = {name: replace(each, paths=1500) if hasattr(each, "paths") else each for name, each in methods.METHODS.items()}
QUICK["controlled"] = methods.StudentT(paths=1500, sampling="control_variate")


@pytest.mark.parametrize("method", QUICK.values(), ids=QUICK)
@pytest.mark.parametrize(("horizon", "shocks"), [(1, "relative"), (3, "absolute")])
def test_a_forecast_is_the_estimate_made_before_it(method, horizon, shocks):
    forecast = rk.forecast_risk(PRICES, POSITIONS, method, 0.95, 120, 70, seed=4, horizon=horizon, shocks=shocks)
    assert list(forecast.columns) == ["pnl", "var", "es"]
    assert forecast.index.equals(PRICES.index[-70:])
    np.testing.assert_allclose(forecast["pnl"], (PRICES @ pd.Series(POSITIONS)).diff(horizon)[-70:], atol=1e-9)
    for row in (-70, -7, -6, -1):
        known = PRICES[: len(PRICES) + row + 1 - horizon]
        estimate = rk.estimate_risk(known, POSITIONS, method, 0.95, horizon, 120, seed=4, shocks=shocks)
        assert (estimate.var, estimate.es) == pytest.approx(tuple(forecast.iloc[row][["var", "es"]]), rel=1e-9)


@pytest.mark.parametrize("method", QUICK.values(), ids=QUICK)
def test_changing_future_prices_moves_no_forecast(method):
    changed = PRICES.copy()
    changed.iloc[-10:] *= np.random.default_rng(0).uniform(0.7, 1.3, (10, 3))
    before, after = (rk.forecast_risk(prices, POSITIONS, method, window=120, days=30) for prices in (PRICES, changed))
    assert before[["var", "es"]][:21].equals(after[["var", "es"]][:21])  # the last of these is the first changed day's
    assert (before["es"][21:] != after["es"][21:]).all()


def test_an_options_pnl_includes_its_time_decay():
    book = rk.risk.Book({rk.risk.Option("XOM", "call", 50, 0.5, 0.4): 10})
    forecast = rk.forecast_risk(PRICES, book, "historical", window=100, days=3)
    assert forecast["pnl"].iloc[-1] == pytest.approx(book.revalue(PRICES.iloc[-2], PRICES.diff()[-1:]).iloc[0, 0])


def test_a_grid_holds_the_single_forecasts_on_any_engines(engines):
    books = {"spread": POSITIONS, "bank": {"JPM": -1}}
    chosen = {name: QUICK[name] for name in ("student_t", "importance", "filtered_garch", "historical")}
    grid = rk.backtests.forecast_grid(PRICES, books, chosen, [0.99, 0.95], [100, 50], days=70)
    assert grid.equals(rk.backtests.forecast_grid(PRICES, books, chosen, [0.99, 0.95], [100, 50], 70, engines=engines))
    for (book, window, level, name), part in grid.groupby(level=[0, 1, 2, 3]):
        alone = rk.forecast_risk(PRICES, books[book], chosen[name], level, window, 70)
        np.testing.assert_allclose(part[["pnl", "var", "es"]], alone, rtol=1e-12)


def test_each_day_has_its_own_random_numbers():
    simulated, exact = (
        rk.forecast_risk(PRICES, POSITIONS, each, window=50, days=200) for each in (QUICK["monte_carlo"], "normal")
    )
    errors = simulated["var"] / exact["var"] - 1
    assert abs(errors.mean()) < 4 * errors.sem()


def test_warnings_are_counted_and_a_short_history_is_refused():
    with pytest.warns(rk.RiskkitWarning, match=r"cornish_fisher, on \d+ of 200 days: .* invalid"):
        rk.forecast_risk(PRICES, POSITIONS, "cornish_fisher", window=50, days=200)
    with pytest.raises(rk.InputError, match="500 days with a window of 250 returns needs 751 days of prices"):
        rk.forecast_risk(PRICES, POSITIONS)


def test_the_default_method_holds_up_through_2008(reference_data):
    prices = (
        rk.read_prices(reference_data / "eia_spot.csv").loc[:"2008"].drop(columns=["ULSD NYH", "ULSD USGC"]).dropna()
    )
    prices.iloc[:, 2:] *= 42
    long = np.array([580, 450, 460, 400, 1000, 930, 450, 450, 450])  # the books are those of Dahl's Table 6-1
    books = [
        [600, 1800, -1560, 1240, 1100, -900, 500, -400, 1800],
        long,
        [-420, 420, 420, -300, -750, -700, 420, 420, -340],
        -long,
        [0, 2000, 2000, 1740, -4200, 0, 0, 0, 0],
    ]

    def covered(**options):
        forecasts = [rk.forecast_risk(prices, pd.Series(book, prices.columns), window=750, **options) for book in books]
        return np.array([-forecast["pnl"] <= forecast["var"] for forecast in forecasts])

    default, historical = covered(), covered(method="historical")
    assert 0.985 <= default.mean() <= 0.995
    assert default[:, -106:].mean() >= 0.975 > historical[:, -106:].mean()
