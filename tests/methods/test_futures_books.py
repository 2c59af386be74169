"""Books of futures and options, with curves as their prices."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import riskkit as rk
from riskkit import methods
from riskkit.risk import AveragePriceOption, Book, FuturesOption

pytestmark = pytest.mark.filterwarnings("ignore::riskkit.RiskkitWarning")

CURVES = rk.data.Curves(
    rk.data.load_curve("wti_futures", "2010", "2012-06-15"),
    rk.data.load_curve("natural_gas_futures", "2010", "2012-06-15", match="season"),
)
WTI = CURVES["WTI"]
FUTURES = {"WTI 2012-09": 1000, "WTI Q1 2013": -600, "Gas M2": 9000}
OPTIONS = {
    FuturesOption("WTI 2012-09", "put", 80, "2012-08-16", 0.35, 0.01): -2000,
    AveragePriceOption("WTI 2012-11", "call", 88, "2012-09-01", "2012-09-30", 0.33): -1500,
}


@pytest.mark.parametrize("shocks", ["relative", "absolute"])
def test_a_strip_is_its_months_and_first_order_var_agrees_with_the_normal_method(shocks):
    months = dict.fromkeys(["WTI 2013-01", "WTI 2013-02", "WTI 2013-03"], -200)
    whole, split = (
        rk.estimate_risk(CURVES, each, "historical", shocks=shocks) for each in ({"WTI Q1 2013": -600}, months)
    )
    assert whole.es == pytest.approx(split.es)

    book = {"WTI M1": 500, "WTI Q1 2013": -600, **OPTIONS}
    exposures = Book(book).exposures(CURVES, shocks)
    covariance = CURVES.constant_maturity_returns(exposures.index, shocks)[-300:].cov()
    normal = rk.estimate_risk(CURVES, book, "normal", horizon=5, window=300, shocks=shocks)
    assert rk.risk.first_order_var(exposures, covariance, horizon=5) == pytest.approx(normal.var)


def test_historical_var_of_an_option_from_scratch():
    def black(price, years):
        d1 = np.log(price / 80) / (0.35 * np.sqrt(years)) + 0.35 * np.sqrt(years) / 2
        return np.exp(-0.01 * years) * (80 * stats.norm.cdf(0.35 * np.sqrt(years) - d1) - price * stats.norm.cdf(-d1))

    quote, table = WTI.quotes().loc["WTI 2012-09"], WTI.prices
    moves = [table.iloc[t] / table.iloc[t - 1] - 1 for t in range(-250, 0)]
    returns = [
        np.interp(quote["days"], (move.dropna().index - day).days, move.dropna())
        for move, day in zip(moves, table.index[-251:], strict=False)
    ]
    pnl = -2000 * (
        black(quote["price"] * (1 + np.array(returns)), 62 / 365 - 1 / 252) - black(quote["price"], 62 / 365)
    )
    found = rk.estimate_risk(WTI, dict([next(iter(OPTIONS.items()))]), "historical", window=250)
    assert found.var == pytest.approx(-np.sort(pnl)[2])


def test_second_order_and_importance_sampling_agree_with_full_revaluation():
    full, twisted, second, first = (
        rk.estimate_risk(CURVES, FUTURES | OPTIONS, method, window=400)
        for method in (methods.MonteCarlo(paths=400_000), "importance", "delta_gamma", "normal")
    )
    assert twisted.var == pytest.approx(full.var, abs=4 * np.hypot(full.var_se, twisted.var_se))
    assert abs(second.var / twisted.var - 1) < 0.02 < abs(first.var / twisted.var - 1)


@pytest.mark.parametrize(("method", "horizon"), [("historical", 1), ("filtered", 3), ("normal", 1)])
@pytest.mark.parametrize("book", [FUTURES, FUTURES | OPTIONS], ids=["linear", "options"])
def test_a_forecast_is_the_estimate_on_the_earlier_curves(method, horizon, book):
    table = rk.forecast_risk(CURVES, book, method, window=200, days=70 if horizon == 1 else 5, horizon=horizon)
    for row in (-1, -len(table)):
        earlier = CURVES.between(end=CURVES.dates[row - horizon])
        assert table["var"].iloc[row] == pytest.approx(rk.estimate_risk(earlier, book, method, 0.99, horizon, 200).var)


def test_a_rank_rolls_and_its_pnl_never_spans_two_contracts(engines):
    curve = rk.data.load_curve("rbob_futures", "2012", "2012-10-31")
    table = rk.forecast_risk(curve, {"RBOB M1": 1}, "historical", window=100, days=100, engines=engines)
    quotes = rk.data.load_prices("rbob_futures")
    assert table.loc["2012-10-01", "pnl"] == quotes.loc["2012-10-01", "RB01"] - quotes.loc["2012-09-28", "RB02"]
    assert table.loc["2012-09-28", "pnl"] == quotes["RB01"].diff()["2012-09-28"]


def test_wtis_negative_price_is_refused_by_day_or_taken_as_a_change():
    curve = rk.data.load_curve("wti_futures", "2019", "2020-06-15")
    with pytest.raises(rk.InputError, match=r"-37\.63 for WTI 2020-05 on 2020-04-20.*absolute"):
        rk.estimate_risk(curve, {"WTI M1": 1}, "historical", window=100)
    worst = rk.estimate_risk(curve, {"WTI M1": 1}, "historical", window=100, shocks="absolute").var
    assert worst == pytest.approx(np.interp(7, [4, 32], [18.27 + 37.63, 25.03 - 20.43]))


def test_a_large_book_is_revalued_on_the_engines_to_the_same_bits(engines):
    book = {
        FuturesOption(f"WTI 2013-0{1 + k % 9}", "call", 60 + k / 4, "2012-12-01", 0.3): (-1) ** k for k in range(150)
    }
    steps, method = [], methods.MonteCarlo(paths=20_000)
    assert engines.count == 2
    with rk.Engines.connect(engines.connection_file, progress=lambda *step: steps.append(step)) as guest:
        spread = rk.estimate_risk(CURVES, book, method, engines=guest)
    assert steps[-1] == (2, 2)
    assert spread.contributions.equals(rk.estimate_risk(CURVES, book, method).contributions)


class TestTwoFactorScenarios:
    model = rk.models.SchwartzSmith(1.49, 0.286, 0.145, 0.3)

    def test_one_contract_is_lognormal(self):
        quote = WTI.quotes().loc["WTI 2012-12"]
        found = rk.estimate_risk(WTI, {"WTI 2012-12": 1}, methods.TwoFactor(self.model), horizon=21)
        spread = self.model.volatility([quote["days"] / 365], 1 / 12).item() / np.sqrt(12)
        expected = -quote["price"] * np.expm1(spread * stats.norm.ppf(0.01) - spread**2 / 2)
        assert found.var == pytest.approx(expected, abs=4 * found.var_se)

    def test_the_residual_restores_a_butterflys_risk(self):
        fly = pd.Series([1, -2, 1], ["WTI M2", "WTI M3", "WTI M4"])
        bare, full = (rk.estimate_risk(WTI, fly, methods.TwoFactor(self.model, residual=r)).var for r in (False, True))
        assert 2 * bare < full == pytest.approx(rk.estimate_risk(WTI, fly, "normal").var, rel=0.25)

    def test_a_spread_gets_no_residual_so_it_warns_when_too_calm(self):
        spread = {"WTI M2": 1, "WTI M4": -1}
        calm, wild = (methods.TwoFactor(rk.models.SchwartzSmith(1.49, sigma, 0.145, 0.3)) for sigma in (0.1, 1))
        with pytest.warns(rk.RiskkitWarning, match="understated"):
            low = rk.estimate_risk(WTI, spread, calm)
        high = rk.estimate_risk(WTI, spread, wild)
        assert low.var < rk.estimate_risk(WTI, spread, "normal").var < high.var
        assert high.note == rk.estimate_risk(WTI, {"WTI M2": 1, "WTI M4": 1}, calm).note == ""

    def test_it_needs_one_curve(self):
        with pytest.raises(rk.InputError, match="one curve, and the book holds Gas, WTI"):
            rk.estimate_risk(CURVES, FUTURES, methods.TwoFactor(self.model))


@pytest.mark.parametrize(
    ("expiry", "message"), [("2012-06-14", "has expired by the close of 2012-06-15"), ("2012-09-15", "outlives")]
)
def test_an_option_must_be_alive_and_so_must_its_future(expiry, message):
    with pytest.raises(rk.InputError, match=message):
        rk.estimate_risk(CURVES, {FuturesOption("WTI 2012-09", "put", 80, expiry, 0.3): 1})


def test_generated_history_draws_whole_runs_of_days():
    prices = pd.DataFrame({"A": np.cumsum([100] + [1, -1] * 20)})
    options = {"confidence": 0.95, "horizon": 4, "shocks": "absolute"}
    assert rk.estimate_risk(prices, {"A": 1}, methods.Bootstrap(block=2), **options).es == 0
    assert rk.estimate_risk(prices, {"A": 1}, methods.Bootstrap(block=1), **options).var == 4  # one path in 16
